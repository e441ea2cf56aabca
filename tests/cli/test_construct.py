import pytest

import isildpc as il


def test_a_chain_is_saved_with_its_positions_and_exported(cli, tmp_path):
    paths = [tmp_path / f"chain.{suffix}" for suffix in ("npz", "alist", "qc")]
    flags = ["--code", "4,8", "--spread", "1,1,1,1", "--length", 10, "--n", 400, "--quasi-cyclic"]
    facts = cli("construct", *flags, *(f"--out={path}" for path in paths), "--json").json
    assert [facts[key] for key in ("n", "m", "positions", "design_rate", "girth")] == [4000, 2600, 10, 0.5, 8]
    saved, *exported = map(il.read_code, paths)
    assert facts["rate"] == saved.k / 4000 == pytest.approx(0.35, abs=0.002)
    assert saved.positions.tolist() == [column // 400 for column in range(4000)]
    assert all((code.matrix != saved.matrix).nnz == 0 for code in exported)
    assert any("cannot say the positions" in note for note in facts["notes"])


def test_a_punctured_protograph_is_lifted(cli, tmp_path):
    flags = ["--code", "[0 0 1 0 2; 1 1 0 1 3; 1 2 0 2 1]", "--puncture", 5, "--lift", 40, "--n", 801]
    outcome = cli("construct", *flags, "--out", tmp_path / "code.qc")
    assert "Rounded --n 801 to 800" in outcome.out
    code = il.read_code(tmp_path / "code.qc")
    assert (code.lift, len(code.punctured), code.design_rate) == (40, 160, 0.5)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--out", "a.qc"], "--quasi-cyclic"),
        (["--out", "a.bin"], ".npz"),
        (["--out", "a.npz", "--memory", 2], "--length"),
        ([], "--out"),
    ],
)
def test_bad_input_leaves_no_file(cli, tmp_path, monkeypatch, flags, cause):
    monkeypatch.chdir(tmp_path)
    outcome = cli("construct", "--code", "3,6", "--n", 100, *flags)
    assert outcome.status == 2
    assert cause in outcome.err
    assert not list(tmp_path.iterdir())
