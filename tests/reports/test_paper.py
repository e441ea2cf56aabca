import csv
import re
from dataclasses import replace

import pytest

import isildpc as il
from isildpc import Channel, Threshold
from isildpc.compute.progress import silent
from isildpc.reports.paper import reasons, threshold_sheets
from isildpc.reports.paper.claims import claims_of
from isildpc.reports.paper.files import write_report
from isildpc.reports.paper.iteration import iterate
from isildpc.reports.paper.printed import CHANNELS, DEGREES, PRINTED
from isildpc.reports.paper.report import compute_report
from isildpc.reports.paper.sheets import Entry, agree
from isildpc.reports.paper.solving import BP, MAP, SIR, Case, Column, cases_of, open_solver
from tests.reference import REFERENCE
from tests.reports.browser import inks, opened_offline

ODD_NAME = "=<b>$a_b$"
COLUMNS = {"BP": "bp", "MAP": "map", "m = 1, protograph": "spread"}
COLUMNS |= {f"m = {memory}, uniform": f"uniform_{memory}" for memory in (1, 3, 6)}


def written(folder, **options):
    with open_solver() as solve:
        report = compute_report(solve, own=Channel([2, 1], name=ODD_NAME), **options)
    return report, write_report(report, folder)


def entries_of(report, name):
    return {(e.row, e.column): e for sheet in report.sheets if sheet.name == name for e in sheet.entries}


def assert_complete(report):
    for sheet in report.sheets:
        assert all(None not in row for row in sheet.grid()), sheet.name
        for entry in sheet.entries:
            assert (entry.printed is None) == (ODD_NAME in entry.row + entry.column)
            assert (entry.agrees is False) == bool(entry.reason) == bool(entry.evidence)
            assert entry.reason != reasons.UNEXPLAINED


@pytest.fixture(scope="module")
def erasures(tmp_path_factory):
    return written(tmp_path_factory.mktemp("report"), only="erasure")


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return written(tmp_path_factory.mktemp("report"))


def test_the_erasure_half(erasures):
    report, page = erasures
    assert_complete(report)
    assert [claim.holds for claim in report.claims] == [None, None, True]
    table, reference = entries_of(report, "table-5-erasure"), REFERENCE["erasure"]
    for name in CHANNELS:
        for column, key in COLUMNS.items():
            ours = [table[f"({dv},{2 * dv}) {name}", column].ours for dv in DEGREES]
            tolerance = reference["tolerance_coupled" if "m =" in column else "tolerance"]
            assert ours == pytest.approx(reference[name][key], abs=tolerance)

    # The corrections that docs/paper.md states.
    assert table["(6,12) CH-I", "BP"].reason == reasons.REPEATED_ROW
    assert table["(3,6) CH-III", "BP"].reason == reasons.FOLLOWS_TRANSFER
    for row in (f"({dv},{2 * dv}) {name}" for dv in DEGREES for name in CHANNELS[:2]):
        assert table[row, "m = 1, protograph"].agrees
        assert table[row, "m = 1, uniform"].reason == reasons.OTHER_COUPLING
    for entry in table.values():
        if "plain iteration" in entry.evidence:
            assert ("decodes" in entry.evidence) == (float(entry.printed) < entry.ours)
    assert "45/64" in entries_of(report, "table-3-transfer-functions")["CH-III", "g(δ, ε)"].evidence
    for entry in entries_of(report, "figure-3-transfer-functions").values():
        if entry.agrees is False:
            simulated, error = map(float, re.findall(r"\d\.\d+", entry.evidence))
            assert simulated == pytest.approx(entry.ours, abs=2 * error)
    for name, count in (("table-2-observations", 3), ("dicode-matrices", 2), ("statements", 2)):
        assert sum(not entry.agrees for entry in entries_of(report, name).values()) == count

    # A user's name stays text.
    assert "<b>" not in page.read_text() and "=&lt;b&gt;$a_b$" in page.read_text()
    latex = (page.parent / "table-1-channels.tex").read_text()
    assert r"=\textless{}b\textgreater{}\$a\_b\$" in latex
    assert all(path.read_text().isascii() for path in page.parent.glob("*.tex"))
    rows = csv.DictReader((page.parent / "table-1-channels.csv").read_text().splitlines())
    assert list(rows)[-1]["row"] == "'" + ODD_NAME


def test_results_do_not_come_from_the_printed_values(monkeypatch):
    monkeypatch.setitem(PRINTED, "thresholds", None)
    monkeypatch.setitem(PRINTED, "entropies", None)
    case = Case(Channel("CH-I", "erasure"), 3, BP)
    with open_solver(workers=1) as solve:
        found = solve([case], 0, silent)[case].value
    assert found == pytest.approx(
        REFERENCE["erasure"]["CH-I"]["bp"][0], abs=REFERENCE["erasure"]["tolerance"]
    )


def test_agreement_allows_rounding_and_cutting_and_no_more():
    assert agree(0.638659, 0, 0.6387, 4) and agree(0.638659, 0, 0.6386, 4)
    assert not agree(0.638659, 0, 0.6385, 4) and not agree(0.63864, 0, 0.6387, 4)
    assert agree(1.700, 0.006, 1.705, 3) and not agree(1.700, 0.006, 1.707, 3)
    assert Entry("", "", 1.7024, 0.0078).concise == "1.702(8)"


@pytest.mark.parametrize(
    ("memory", "spread", "key"), [(0, None, "bp"), (1, None, "uniform_1"), (1, (5, 1), "spread")]
)
def test_plain_iteration_changes_its_outcome_at_the_reference_threshold(memory, spread, key):
    limit = REFERENCE["erasure"]["CH-II"][key][3]
    outcomes = [iterate(Channel("CH-II"), limit + offset, 6, memory, spread) for offset in (-3e-5, 3e-5)]
    assert [outcome.decoded for outcome in outcomes] == [True, False]


def test_each_claim_can_fail():
    def invented(case):
        rank = CHANNELS.index(case.channel.name) + 1
        value = rank if case.channel.noise == "awgn" else rank / 4
        shares = {"entropy": case.channel.h_max * rank / 4, "entropy_ratio": rank / 4, "entropy_error": 1e-6}
        return Threshold(value=value, error=1e-6, method="exact", **shares)

    channels = [Channel(name, noise) for name in CHANNELS for noise in ("erasure", "awgn")]
    results = {case: invented(case) for case in cases_of(channels, [3])}
    assert [claim.holds for claim in claims_of(results)] == [True, True, True]
    for column, change, expected in [
        (BP, {"value": 2.5}, [False, True, True]),
        (BP, {"error": 5.0}, [False, True, True]),
        (SIR, {"entropy": 1.4}, [True, False, True]),
        (Column("coupled", 10), {"value": 1.1}, [True, True, False]),
    ]:
        case = Case(Channel("CH-I"), 3, column)
        changed = results | {case: replace(results[case], **change)}
        assert [claim.holds for claim in claims_of(changed)] == expected


@pytest.mark.verify
def test_the_whole_report(whole):
    report, _ = whole
    assert_complete(report)
    assert [claim.holds for claim in report.claims] == [True, True, True]
    table, reference = entries_of(report, "table-5-awgn"), REFERENCE["awgn"]
    assert table["(3,6) CH-I", "MAP"].reason == reasons.ABOVE_WRONG_MAP
    for name in CHANNELS:
        for column, tolerance in (("BP", "tolerance_bp"), ("MAP", "tolerance")):
            ours = [table[f"({dv},{2 * dv}) {name}", column].ours for dv in DEGREES]
            assert ours == pytest.approx(reference[name][COLUMNS[column]], abs=reference[tolerance])
    for entry in table.values():
        if "plain iteration" in entry.evidence and "undecided" not in entry.evidence:
            assert ("decodes" in entry.evidence) == (float(entry.printed) > entry.ours)


@pytest.mark.verify
def test_the_page_in_a_browser(whole):
    report, page = whole
    with opened_offline(page) as browser:
        assert len(inks(browser)) == len(report.plots) == 4
        assert min(inks(browser)) > 1000
        assert browser.execute_script("return [...document.links].every(a => document.querySelector(a.hash))")
        assert browser.find_elements("tag name", "b") == []
        assert ODD_NAME in browser.find_element("tag name", "main").text


def test_a_reason_follows_the_printed_numbers_and_not_the_name(monkeypatch):
    erasures, awgn = (Case(il.Channel("CH-II", noise), 3, MAP) for noise in ("erasure", "awgn"))
    assert not threshold_sheets._has_a_wrong_transfer(erasures)
    assert not threshold_sheets._map_contradicts_its_entropy(awgn)
    monkeypatch.setitem(PRINTED["figure"], "CH-II", PRINTED["figure"]["CH-I"])
    monkeypatch.setitem(PRINTED["entropies"]["awgn"], "h_map", [1.5] * 3)
    assert threshold_sheets._has_a_wrong_transfer(erasures) and threshold_sheets._map_contradicts_its_entropy(
        awgn
    )
