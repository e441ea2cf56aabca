"""Codes to files, in the format that the name's ending asks for."""

from isildpc.codes.code import Code
from isildpc.formats.atomic import check_output, replacing
from isildpc.formats.codes.readers.alist import write_alist
from isildpc.formats.codes.readers.matrix_market import write_matrix_market
from isildpc.formats.codes.readers.qc import write_qc
from isildpc.formats.codes.readers.saved_code import write_saved_code
from isildpc.formats.files import MAX_FILE_BYTES, PathLike
from isildpc.notes import warn_of

CODE_SUFFIXES = (".npz", ".alist", ".qc", ".mtx")


def write_code(code: Code, path: PathLike) -> None:
    """Save a code, in the format that the ending of the name asks for.

    The file appears whole or not at all. Only .npz keeps all that a `Code` knows.

    Parameters
    ----------
    code : Code or array-like
        The code, or its parity-check matrix as a NumPy array or a SciPy sparse matrix.
    path : str or path-like
        A name that ends in .npz, .alist, .qc or .mtx. A .qc file needs one circulant in each block.

    Warns
    -----
    UserWarning
        If the format cannot hold the code's puncturing, its positions or its order.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_code(Code([[1, 0, 1]]), path := pathlib.Path(folder, "h.mtx"))
    ...     path.read_text().splitlines()[1:]
    ['1 3 2', '1 1', '1 3']
    """
    warn_of(save_code(code if isinstance(code, Code) else Code(code), path))


def save_code(code: Code, path: PathLike) -> list[str]:
    """`write_code`, which returns its notes for the caller to show."""
    suffix = check_output(path, CODE_SUFFIXES).suffix.lower()
    with replacing(path) as file:
        if suffix == ".npz":
            write_saved_code(code, file)
        elif suffix == ".qc":
            write_qc(code, file)
        else:
            (write_alist if suffix == ".alist" else write_matrix_market)(code.matrix, file)
        size = file.tell()
    notes = [] if suffix == ".npz" else _losses(code, suffix)
    if size > MAX_FILE_BYTES:
        notes.append(f"The file takes {size:,} bytes, and isildpc reads back at most {MAX_FILE_BYTES:,}.")
    return notes


def _losses(code: Code, suffix: str) -> list[str]:
    loses_puncturing = len(code.punctured) > 0 and suffix != ".qc"
    lost = [f"which {len(code.punctured):,} bits are punctured"] if loses_puncturing else []
    lost += ["the positions of the coupled chain"] if code.positions is not None else []
    lost += ["the order in which bits are sent"] if code.order is not None else []
    notes = [f"A {suffix} file cannot say {', or '.join(lost)}. Save as .npz to keep that."] if lost else []
    if code.m > code.n and suffix != ".qc":
        notes.append("The code has more checks than bits, so read this file with --read-as as-written.")
    return notes
