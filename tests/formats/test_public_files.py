"""Real files from public repositories, against figures computed without this package."""

import numpy as np
import pytest

import isildpc as il

CODES = {
    "alist/MACKAY_504_1008.alist": (1008, 504, 3024, 504),
    "alist/MACKAY_4000_8000.alist": (8000, 4000, 24000, 4000),
    "alist/WIMAX_288_576.alist": (576, 288, 1824, 288),
    "alist/WIFI_540_648.alist": (648, 108, 2376, 108),
    "alist/CCSDS_64_128.alist": (128, 64, 512, 64),
    "alist/10GBPS-ETHERNET_1723_2048.alist": (2048, 384, 12288, 325),
    "alist/DEBUG_6_3.alist": (6, 3, 8, 3),
    "alist/96.3.963.txt": (96, 48, 288, 46),
    "alist/jpl.1024.4.5_H.alist": (1408, 384, 4992, 384),
    "qc/AR4JA_4096_8192.qc": (10240, 6144, 30720, 6144),
    "qc/N648_R56.qc": (648, 108, 2376, 108),
    "base/NR_2_6_52.txt": (2704, 2184, 10244, 2184),
}


@pytest.mark.parametrize("name", CODES)
def test_codes_have_their_known_figures(cli, public_files, name):
    facts = cli("inspect", "--code", public_files / name, *["--lift", 52] * ("NR" in name), "--json").json
    assert (facts["n"], facts["m"], facts["edges"], facts["rank"]) == CODES[name]
    assert any("transposed" in note for note in facts["notes"]) == ("jpl" in name)


def test_right_shifts_give_the_alist_of_the_same_code(public_files):
    qc, alist = (il.read_code(public_files / name) for name in ("qc/N648_R56.qc", "alist/WIFI_540_648.alist"))
    assert (qc.matrix != alist.matrix).nnz == 0


def test_the_last_line_of_a_qc_file_punctures(public_files):
    code = il.read_code(public_files / "qc/AR4JA_4096_8192.qc")
    assert code.punctured.tolist() == list(range(8192, 10240))
    assert code.rate == il.ensemble_of(code).rate == 0.5


def test_mackays_matrix_stands_for_the_regular_ensemble(public_files):
    assert il.read_ensemble(public_files / "alist/MACKAY_504_1008.alist") == il.Regular(3, 6)


def test_dense_and_sparse_protograph_files_agree(public_files):
    dense, sparse = (
        il.read_ensemble(public_files / f"base/ar4ja_n_0_rate_1_2{end}") for end in ("", "_sparse")
    )
    assert dense == sparse
    assert (np.shape(dense.base), np.sum(dense.base), dense.punctured, dense.rate) == ((3, 5), 15, (4,), 0.5)


def test_edge_and_node_fractions_give_one_ensemble(public_files):
    with pytest.warns(UserWarning, match="fractions of edges"):
        by_edge = il.read_ensemble(public_files / "degree/rate0.50_dv02-15_dc08-09.ens")
    with pytest.warns(UserWarning, match="fractions of nodes"):
        by_node = il.read_ensemble(public_files / "degree/DenEvl_15.deg", rho=dict(by_edge.rho))
    assert by_edge.rate == pytest.approx(0.500013, abs=1e-6)
    assert dict(by_node.lambda_) == pytest.approx(dict(by_edge.lambda_), abs=2e-6)
    assert 1 / sum(share / degree for degree, share in by_node.lambda_) == pytest.approx(4.00874, abs=1e-5)


def test_an_oversampled_pulse_gives_its_symbol_spaced_taps(cli, public_files):
    path = public_files / "channel/channel_pulse_response_test.csv"
    facts = cli("inspect", "--channel", path, "--samples-per-symbol", 128, "--max-memory", 6, "--json").json
    assert "8,026 samples" in facts["notes"][0]
    assert facts["taps"][1] == pytest.approx(2.337e-3, abs=5e-7)
    relative = np.divide(facts["taps"], facts["taps"][1])
    assert relative == pytest.approx([0.055, 1, 0.003, 0.011, 0.022, 0.020, 0.013], abs=5e-4)


def test_an_impulse_with_bare_returns_and_rounded_times(cli, public_files):
    path = public_files / "channel/Channel_Impulse.csv"
    refusal = cli("inspect", "--channel", path)
    assert refusal.status == 2 and "--samples-per-symbol" in refusal.err and "--max-memory" in refusal.err
    facts = cli("inspect", "--channel", path, "--max-memory", 0, "--json").json
    assert facts["taps"] == [2.32e9]
    assert "12,448 samples" in facts["notes"][0] and "taps 200 to 200" in facts["notes"][-1]
