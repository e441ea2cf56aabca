import pytest


def test_half_a_report_with_a_channel_file(cli, tmp_path):
    taps, folder = tmp_path / "=<b>$a_b$.txt", tmp_path / "new" / "report"
    taps.write_text("0.5 1 0.3\n")
    document = cli("reproduce", "--only", "erasure", "--channel", taps, "--out", folder, "--json").json
    assert len(document["tables"]["table-5-erasure"]) == 4 * 4 * 9
    assert "table-5-awgn" not in document["tables"]
    for name in document["tables"]:
        assert (folder / f"{name}.csv").is_file() and (folder / f"{name}.tex").is_file()
    assert "=&lt;b&gt;$a_b$.txt" in (folder / "index.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--only", "erasures"], "'erasure'"),
        (["--precision", "0"], "precision"),
        (["--seed", "-1"], "seed"),
        (["--workers", "0"], "workers"),
        (["--channel", "CH-II"], "already"),
    ],
)
def test_bad_input_writes_nothing(cli, tmp_path, arguments, cause):
    outcome = cli("reproduce", "--out", tmp_path / "report", *arguments)
    assert outcome.status == 2
    assert cause in outcome.err
    assert list(tmp_path.iterdir()) == []


def test_a_file_in_the_way_is_refused(cli, tmp_path):
    (tmp_path / "report").write_text("mine")
    outcome = cli("reproduce", "--out", tmp_path / "report" / "inner")
    assert outcome.status == 2
    assert "not a folder" in outcome.err
