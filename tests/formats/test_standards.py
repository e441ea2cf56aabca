"""The standards' layouts, structure in plain matrices, shortening and puncturing."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse

import isildpc as il
from isildpc.codes.circulants import shift_table
from isildpc.codes.graph.structure import find_lift
from tests.codes.shifts import expand_shifts
from tests.formats.samples import code_of, saved
from tests.formats.test_layouts import lines, padded

BEC, AWGN = il.Channel([1], "erasure"), il.Channel([1])
AR4JA = il.Protograph([[0, 0, 1, 0, 2], [1, 1, 0, 1, 3], [1, 2, 0, 2, 1]], punctured=[4])
SETS = "Row;Column;Set;\n;;0;1\n0;0;5;2\n;1;3;7\n;2;0;0\n1;0;1;4\n;2;6;1\n;3;0;0\n"
DENSE = np.array([[0, 0, 0, 0, 0, 0, 0], [0, 1, 2, 3, 4, 5, 6], [0, 9, 20, 31, 4, 17, 50]])


def bp(ensemble, channel=BEC):
    return il.thresholds(ensemble, channel, only="bp").bp.value


def as_alist(code, folder):
    il.write_code(il.Code(code.matrix), path := folder / "plain.alist")
    return path


def test_3gpps_table_takes_its_set_from_z():
    filled = "0 0 5 2\n0 1 3 7\n0 2 0 0\n1 0 1 4\n1 2 6 1\n1 3 0 0\n"
    table = np.loadtxt(filled.splitlines(), int)
    others = "i j 0 1\n" + filled, lines(table[::-1]), lines([range(4), *table], ","), saved(np.save, table)
    for text in SETS, filled, *others:
        assert shift_table(code_of(text, lift=4).code).tolist() == [[1, 3, 0, -1], [1, -1, 2, 0]]
        assert shift_table(code_of(text, lift=12).code).tolist() == [[2, 7, 0, -1], [4, -1, 1, 0]]
    with pytest.raises(il.InputError, match="nearest sizes are 8 and 12"):
        code_of(SETS, lift=10)


def test_dvb_addresses_encode_as_the_standard_says():
    table = [[0, 500, 710, 33], [1, 402, 17, 650], [0, 95, 301], [1, 640, 222]]
    message, parity = np.random.default_rng(0).integers(0, 2, 1440), np.zeros(720, int)
    for index, bit in enumerate(message):
        parity[(np.array(table[index // 360]) + index % 360 * 2) % 720] ^= bit
    word = il.Encoder(code_of(lines(table), n=2160).code).encode(message)
    assert word.tolist() == [*message, *np.cumsum(parity) % 2]


@pytest.mark.parametrize("lengths", [[12] + [3] * 32, [3] * 35, [8] * 5 + [3] * 15])
def test_short_dvb_frames_need_no_length(lengths):
    random, m = np.random.default_rng(0), 16_200 - 360 * len(lengths)
    table = [random.choice(m, length, replace=False) for length in lengths]
    for rows in table, padded(table, -1), ([len(row), *row] for row in table):
        code = code_of(lines(rows)).code
        assert (code.n, code.m) == (16_200, m) and set(code.matrix[:, [360]].nonzero()[0]) == set(table[1])


def test_atsc_type_a_encodes_as_the_standard_says():
    text = Path(__file__).with_name("cases").joinpath("atsc_type_a.txt").read_text()
    table, (k, first, second) = (
        [np.array(line.split(), int) for line in text.splitlines()],
        (3240, 1080, 11880),
    )
    message, parity = np.random.default_rng(0).integers(0, 2, k), np.zeros(first + second, int)

    def accumulate(bits, lines_above):
        for index in np.flatnonzero(bits):
            x, j = table[lines_above + index // 360], index % 360
            parity[np.where(x < first, (x + 3 * j) % first, first + (x - first + 33 * j) % second)] ^= 1

    accumulate(message, 0)
    accumulate(staircase := (np.cumsum(parity[:first]) % 2).reshape(360, 3).T.ravel(), 9)
    word = [*message, *staircase, *parity[first:].reshape(360, 33).T.ravel()]
    for found in code_of(text), code_of(text, n=16_200):
        assert (found.code.k, found.ensemble.rate) == (k, pytest.approx(0.2))
        assert il.Encoder(found.code).encode(message).tolist() == word
    with pytest.raises(il.InputError, match=r"do not fit n = 16,200.*ATSC's type A"):
        code_of(text + "2000 3000 4000\n", n=16_200)


def test_the_shifts_of_802_16e_are_scaled():
    table = "90 -1 45 0 -1\n-1 60 12 0 0\n33 75 -1 -1 0\n"
    for text in table, f"5 3 96\n{table}":
        assert shift_table(code_of(text, lift=48, scale_from=96).code)[:, :3].tolist() == [
            [45, -1, 22],
            [-1, 30, 6],
            [16, 37, -1],
        ]
    assert "--scale-from 96" in code_of(table, lift=48).notes[0]


@pytest.mark.parametrize("lift", [2, 13, 64, 360])
def test_circulants_are_found_and_one_stray_entry_is_seen(lift):
    matrix = expand_shifts(DENSE, lift)
    assert find_lift(matrix) == lift
    rows = matrix.toarray()
    rows[-1] = np.roll(rows[-1], 3 * lift + 1)
    assert find_lift(scipy.sparse.csr_array(rows)) is None


def test_a_plain_matrix_with_degree_1_is_analysed_by_its_protograph(cli, tmp_path):
    code = il.construct(AR4JA, 1300, lift=26)
    flags = (
        "threshold",
        "--code",
        as_alist(code, tmp_path),
        "--channel",
        1,
        "--noise",
        "erasure",
        "--only",
        "bp",
    )
    notes = " ".join(cli(*flags, "--json").json["notes"])
    assert "circulants of 26" in notes and "--puncture 1041-1300" in notes
    found = cli(*flags, "--puncture", "1041-1300", "--json").json["thresholds"]["bp"]["value"]
    assert found == pytest.approx(bp(AR4JA), abs=1e-6)
    shuffled = il.Code(code.matrix[:, np.random.default_rng(0).permutation(code.n)])
    with pytest.warns(match="far too pessimistic"):
        il.read_ensemble(as_alist(shuffled, tmp_path))


def test_other_plain_matrices_keep_their_degrees_and_name_the_flag(cli, tmp_path):
    facts = cli("inspect", "--code", as_alist(il.Code(expand_shifts(DENSE, 53)), tmp_path), "--json").json
    assert (
        facts["analysed"] == "(3,7) ensemble"
        and facts["lift"] is None
        and "--lift 53" in " ".join(facts["notes"])
    )


def test_a_banded_matrix_is_a_chain(tmp_path):
    base = np.kron(sum(np.eye(62, 60, -k, int) for k in range(3)), [1, 1])
    (path := tmp_path / "base.txt").write_text(lines(base))
    assert il.read_ensemble(path) == il.Protograph(base)
    chain = il.Regular(3, 6).coupled(spread=[1, 1, 1], length=10)
    expected = il.thresholds(chain, BEC, only="coupled").coupled.value
    lifted = il.construct(chain, 60, lift=30, method="random")
    assert bp(il.ensemble_of(lifted.matrix)) == pytest.approx(expected, abs=2e-5)
    with pytest.warns(match="banded.*far too pessimistic"):
        il.read_ensemble(as_alist(il.construct(chain, 100), tmp_path))


@pytest.mark.parametrize("channel", [BEC, il.Channel("CH-I", "erasure"), AWGN])
def test_parts_of_blocks_against_plain_iteration(tmp_path, channel):
    (path := tmp_path / "base.txt").write_text("0 1 -1 2 0 0\n3 -1 1 0 5 2\n2 4 6 -1 1 7\n")
    ours = il.read_ensemble(path, lift=8, shortened=range(2), punctured_bits=range(44, 48))
    base, found = np.array(ours.base), il.thresholds(ours, channel)
    assert ours.rate == pytest.approx(22 / 42) and found.bp.converged and found.map.converged
    assert channel.noise == "awgn" or found.bp.value < found.map.value < found.sir.value

    def decodes(epsilon):
        erased, said = np.array([0.75 * epsilon, *[epsilon] * 4, (1 + epsilon) / 2]), base * 0.999
        for _ in range(3000):
            heard = np.where(base, 1 - np.prod(1 - said, 1, keepdims=True) / (1 - said).clip(1e-300), 1)
            said = base * erased * np.array([np.prod(np.delete(heard, row, 0), 0) for row in range(3)])
        return said.max() < 1e-6

    assert channel != BEC or (decodes(found.bp.value - 1e-3) and not decodes(found.bp.value + 1e-3))


def test_a_shortened_code_goes_through_every_command(cli, tmp_path):
    il.write_code(mother := il.construct(il.Regular(3, 6), 960, lift=40), path := tmp_path / "mother.qc")
    code = "--code", path, "--shorten", "101-250", "--puncture-bits", "last:60"
    link, sent, samples = ("--channel", "CH-I", "--ebn0", 6), tmp_path / "u.npy", tmp_path / "y.npy"
    assert cli("encode", *code, "--random", 2, "--save-messages", sent, *link, "--out", samples).status == 0
    assert cli("decode", samples, *code, *link, "--out", tmp_path / "v.npy").status == 0
    assert np.load(samples).shape == (2, 750) and np.array_equal(np.load(sent), np.load(tmp_path / "v.npy"))
    run = cli("simulate", *code, *link, "--max-frames", 16, "--json").json
    assert (run["n"], run["rate"]) == (810, (mother.k - 150) / 750)
    assert cli("threshold", *code, "--channel", 1, "--only", "bp", "--json").json["rate"] == pytest.approx(
        330 / 750
    )
    short = il.read_code(path, shortened=range(100, 250))
    word = np.insert(il.Encoder(short).encode(np.load(sent)[0]), 100, np.zeros(150))
    assert not (mother.matrix @ word % 2).any()
    for one, version in (short, 2), (mother, 1):
        il.write_code(one, tmp_path / "saved.npz")
        assert json.loads(np.load(tmp_path / "saved.npz")["isildpc"].item())["version"] == version
        assert il.read_code(tmp_path / "saved.npz").ensemble == one.ensemble


@pytest.mark.verify
def test_a_long_trimmed_code_has_its_waterfall_at_its_threshold(tmp_path):
    il.write_code(il.construct(il.Regular(3, 6), 120_000, lift=5000), path := tmp_path / "mother.qc")
    code, channel = (
        il.read_code(path, shortened=range(17_000), punctured_bits=range(112_000, 120_000)),
        il.Channel("CH-II"),
    )
    threshold = bp(il.ensemble_of(code), channel)
    options = {
        "receiver": il.Receiver(schedule="layered", iterations=200),
        "interleave": True,
        "max_frames": 16,
    }
    below, above = il.simulate(
        code, channel, ebn0=[threshold - 0.1, threshold + 0.1], coset=True, **options
    ).points
    assert below.frame_errors > 8 > above.frame_errors


@pytest.mark.parametrize(
    ("name", "options", "figures", "ebn0"),
    [
        ("5G_bg1.csv", {"lift": 384}, (26112, 17664, 121344, 17664), 1.5),
        ("ldpc_table_FECFRAME_NORMAL_C1_2.csv", {}, (64800, 32400, 226799, 32400), 1.2),
        ("LDPC_AR4JA_2048b_R12.txt", {"punctured": range(2048, 2560)}, (2560, 1536, 7680, 1536), 2.5),
        ("N1944_R12.qc", {}, (1944, 972, 6966, 972), 2.5),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_standards_files(public_files, name, options, figures, ebn0):
    code = il.read_code(public_files / "standards" / name, **options)
    assert (code.n, code.m, code.edges, code.rank) == figures
    word = il.Encoder(code).encode(np.random.default_rng(0).integers(0, 2, code.k))
    assert word.any() and not (code.matrix @ word % 2).any()
    assert not il.simulate(code, AWGN, ebn0=ebn0, max_frames=16).points[0].frame_errors
    assert ebn0 - 2.2 < bp(il.ensemble_of(code), AWGN) < ebn0


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_5g_and_ar4ja_need_no_lift(public_files, tmp_path):
    table = il.read_code(public_files / "standards" / "5G_bg1.csv", lift=384, punctured=[0, 1])
    plain = il.read_code(as_alist(table, tmp_path), punctured=range(768))
    assert il.ensemble_of(plain) == il.ensemble_of(table)
    first, second = (il.simulate(code, AWGN, ebn0=0.35, max_frames=16).points[0] for code in (table, plain))
    assert (first.bit_errors, first.iterations) == (second.bit_errors, second.iterations)
    ar4ja = il.read_ensemble(
        public_files / "standards" / "LDPC_AR4JA_2048b_R12.txt", punctured=range(2048, 2560)
    )
    assert bp(ar4ja, AWGN) == pytest.approx(0.624, abs=0.002)


def test_a_study_shortens_and_stores(tmp_path):
    il.write_code(il.construct(il.Regular(3, 6), 240, lift=10), path := tmp_path / "mother.qc")
    code = {"code": str(path), "shorten": "1-25", "channel": "1", "noise": "erasure"}
    study = {"threshold": code | {"only": "bp"}, "simulate": code | {"epsilon": 0.3, "max_frames": 16}}
    assert not il.sweep(study, tmp_path / "s.db", workers=1).failed
    values = [row["value"] for row in il.read_results(tmp_path / "s.db").rows if row["kind"] == "bp"]
    assert values == pytest.approx([bp(il.read_ensemble(path, shortened=range(25)))])
