"""Whatever the bytes, a parser gives a result or an input error, within its size limits."""

import contextlib
import gzip
import io
import struct
import subprocess
import sys
import zipfile
import zlib

import h5py
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import isildpc as il
from isildpc.codes import code
from tests.formats.samples import ALIST, FAMILIES, MAT_CODES, H, code_of, mat_73, saved, with_sheet

PIECES = st.binary(max_size=3) | st.sampled_from([b"\n", b"-1", b"0", b",", b" 9999", b"1e400", b"\xff" * 4])


@pytest.fixture(autouse=True)
def small_limits(monkeypatch):
    monkeypatch.setattr(code, "MAX_EDGES", 100_000)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_file_cut_anywhere(family):
    parse, samples = FAMILIES[family]
    for sample in samples:
        for length in range(
            0, len(sample), len(sample) // 4 if family == "mat73" else 1 + len(sample) // 2000
        ):
            with contextlib.suppress(il.InputError):
                parse(sample[:length])


def test_a_cut_alist_never_passes_for_a_code():
    for length in range(len("7 3\n3 4\n2"), len(ALIST) - 1):
        with pytest.raises(il.InputError, match="Line"):
            code_of(ALIST[:length])


# Each try of a -v7.3 file starts a process.
@pytest.mark.parametrize(
    "family", [pytest.param(name, marks=[pytest.mark.verify] * (name == "mat73")) for name in FAMILIES]
)
@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(data=st.data())
def test_a_mutated_file(family, data):
    parse, samples = FAMILIES[family]
    mutant = bytearray(data.draw(st.sampled_from(samples)))
    for piece in data.draw(st.lists(PIECES, min_size=1, max_size=3)):
        at = data.draw(st.integers(0, len(mutant)))
        mutant[at : at + data.draw(st.sampled_from([0, len(piece), 1]))] = piece
    with contextlib.suppress(il.InputError):
        parse(bytes(mutant))


def test_nothing_is_unpickled(tmp_path):
    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "sprung"), "w")

    for write in (np.save, np.savez):
        with pytest.raises(il.InputError, match="pickled"):
            code_of(saved(write, np.array([Trap()])))
    assert not (tmp_path / "sprung").exists()


def npy_header(shape):
    return saved(
        np.lib.format.write_array_header_1_0, {"descr": "|u1", "fortran_order": False, "shape": shape}
    )


def archive_of_zeros(megabytes, name="H.npy"):
    buffer = io.BytesIO()
    with (
        zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open(name, "w") as member,
    ):
        member.write(npy_header((megabytes, 1 << 20)))
        for _ in range(megabytes):
            member.write(bytes(1 << 20))
    return buffer.getvalue()


def bombs():
    packed = zlib.compress(struct.pack("<II", 14, 4_000_000_000) + bytes(1000))
    yield ALIST.replace("7 3", f"{10**12} 3").encode()
    yield ALIST.replace("7 3", "49000000 48000000").encode()
    yield f"2 1 {10**12}\n0 0\n".encode()
    yield f"{10**6} {10**12}\nsparse\n1 1 1\n".encode()
    yield b"40000 50000\nsparse\n1 1 1\n"
    yield f"%%MatrixMarket matrix coordinate pattern general\n3 {10**12} 1\n1 1\n".encode()
    yield npy_header((3, 10**12))
    yield saved(np.savez, format="coo", shape=[3, 10**12], data=[1], row=[0], col=[0])
    yield MAT_CODES[0][:128] + struct.pack("<II", 15, len(packed)) + packed
    yield archive_of_zeros(1100)
    yield archive_of_zeros(300, "xl/workbook.xml")
    yield gzip.compress(bytes(2**24)) * 300
    yield with_sheet(lambda xml: xml.replace(b'<row r="1"', b'<row r="999999999999"'))
    yield mat_73(lambda file: file.create_dataset("H", (10**5, 10**5), "f8", compression="gzip"))
    with contextlib.suppress(OSError):  # an older HDF5 cannot write this one
        yield mat_73(overfull_chunk)
    yield b"\x80P\0\0" + struct.pack("<5i", 2**31 - 1, 2**31 - 1, -1, 1, 0)


def overfull_chunk(file):
    dataset = file.create_dataset("H", (4, 4), "u1", chunks=(4, 4), compression="gzip")
    dataset.id.write_direct_chunk((0, 0), zlib.compress(bytes(2**27), 1))


def test_no_file_leads_to_another(tmp_path):
    (secret := tmp_path / "secret").write_bytes(H.astype("u1").tobytes())
    with h5py.File(other := tmp_path / "other.h5", "w") as file:
        file["H"] = H.T
    layout = h5py.VirtualLayout(H.T.shape, int)
    layout[:] = h5py.VirtualSource(str(other), "H", H.T.shape)
    entity = f'<!DOCTYPE x [<!ENTITY e SYSTEM "{secret.as_uri()}">]><worksheet'.encode()
    for data, cause in [
        (mat_73(lambda file: file.update(H=h5py.ExternalLink(str(other), "H"))), "link"),
        (
            mat_73(lambda file: file.create_dataset("H", (7, 3), "u1", external=[(secret, 0, 21)])),
            "another file",
        ),
        (mat_73(lambda file: file.create_virtual_dataset("H", layout)), "another file"),
        (with_sheet(lambda xml: xml.replace(b"<worksheet", entity)), "entities"),
    ]:
        with pytest.raises(il.InputError, match=cause):
            code_of(data)


UNDER_A_CAP = """
import pathlib, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))
import isildpc as il
for path in pathlib.Path(sys.argv[1]).iterdir():
    try:
        il.read_code(path)
    except il.InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_size_bombs_are_refused_under_a_cap_of_1_gb(tmp_path):
    for index, bomb in enumerate(bombs()):
        (tmp_path / str(index)).write_bytes(bomb)
    command, one_thread = [sys.executable, "-c", UNDER_A_CAP, tmp_path], {"OPENBLAS_NUM_THREADS": "1"}
    messages = subprocess.check_output(command, env=one_thread, text=True).splitlines()
    assert len(messages) == len(list(tmp_path.iterdir()))
    assert not any("enough memory" in message for message in messages)
