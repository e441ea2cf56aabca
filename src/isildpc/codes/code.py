"""A finite code: its parity-check matrix and what is known of its structure."""

import hashlib
import threading
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from isildpc.compute.progress import Progress, silent
from isildpc.ensembles.ensemble import Ensemble
from isildpc.errors import InputError, whole_number

if TYPE_CHECKING:
    from isildpc.codes.encoding.stages import Stage

MAX_NODES = 50_000_000
"""The most columns, and the most rows."""
MAX_EDGES = 250_000_000
_PLANNING = threading.Lock()


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Code:
    """A binary linear code: the words $x$ with $H x = 0$ over GF(2).

    Parameters
    ----------
    matrix : array_like or scipy.sparse array
        The parity-check matrix $H$, of 0 and 1, with a row for each check. Checks may be redundant.
    punctured : array_like of int
        The columns that are not sent, counted from 0.
    lift : int, optional
        $Z$, if the matrix is made of $Z$ by $Z$ circulants.
    positions : array_like of int, optional
        For a coupled code, the position of each column. They must never decrease.
    ensemble : Ensemble, optional
        The ensemble that the code was drawn from.
    order : array_like of int, optional
        All the columns, in the order that they are sent. It takes the place of any interleaver.

    Attributes
    ----------
    matrix : scipy.sparse.csr_array
        A copy of $H$, with entries as uint8 and sorted indices as int32.
    punctured : numpy.ndarray
        The punctured columns, in rising order.
    lift, positions, ensemble, order
        As they were given, or None.

    Examples
    --------
    >>> code = Code([[1, 1, 0], [0, 1, 1], [1, 0, 1]])
    >>> code.n, code.m, code.k, code.girth
    (3, 3, 1, 6)
    """

    matrix: scipy.sparse.csr_array
    punctured: np.ndarray
    lift: int | None
    positions: np.ndarray | None
    ensemble: Ensemble | None
    order: np.ndarray | None

    def __init__(
        self,
        matrix: Any,
        punctured: ArrayLike = (),
        lift: int | None = None,
        positions: ArrayLike | None = None,
        ensemble: Ensemble | None = None,
        order: ArrayLike | None = None,
    ) -> None:
        if ensemble is not None and not isinstance(ensemble, Ensemble):
            raise InputError(f"The ensemble of a code must be an Ensemble, not {type(ensemble).__name__}.")
        matrix = _checked_matrix(matrix)
        vars(self).update(
            matrix=matrix,
            punctured=_checked_punctured(punctured, matrix.shape[1]),
            lift=None if lift is None else _checked_lift(lift, matrix),
            positions=None if positions is None else _checked_positions(positions, matrix.shape[1]),
            ensemble=ensemble,
        )
        vars(self)["order"] = None if order is None else _checked_order(order, self.n, self.positions)
        check_sent(self, self.n - self.m)

    @property
    def n(self) -> int:
        """The number of columns, punctured ones included."""
        return int(self.matrix.shape[1])

    @property
    def m(self) -> int:
        """The number of checks, redundant ones included."""
        return int(self.matrix.shape[0])

    @property
    def edges(self) -> int:
        """The number of ones in H, which are the edges of the Tanner graph."""
        return int(self.matrix.nnz)

    @cached_property
    def rank(self) -> int:
        """The rank of H over GF(2). Raises `TooLargeToEncode` where finding it would cost too much."""
        return sum(len(stage.parity_columns) for stage in stages_of(self))

    @property
    def k(self) -> int:
        """The number of information bits, n - rank."""
        return self.n - self.rank

    @property
    def rate(self) -> float:
        """Information bits for each bit sent."""
        check_sent(self, self.k)
        return self.k / (self.n - len(self.punctured))

    @property
    def design_rate(self) -> float:
        """The rate if no check were redundant: n - m over the bits sent. It is never above `rate`."""
        return (self.n - self.m) / (self.n - len(self.punctured))

    @cached_property
    def girth(self) -> int | None:
        """The length of the shortest cycle of the Tanner graph; None if it has no cycle."""
        from isildpc.codes.girth import girth_of

        return girth_of(self.matrix, self.lift or 1)

    def __repr__(self) -> str:
        return f"Code(n={self.n}, m={self.m}, edges={self.edges})"

    def __getstate__(self) -> dict[str, Any]:
        # These can be far larger than the code, and are the same wherever they are made again.
        derived = "_stages", "_encoder", "_layout"
        return {name: value for name, value in vars(self).items() if name not in derived}


def stages_of(code: Code, progress: Progress = silent) -> list["Stage"]:
    """The plan that solves the code's checks, made once. A refusal is remembered too."""
    from isildpc.codes.encoding.stages import TooLargeToEncode, plan_stages

    known = vars(code)
    with _PLANNING:
        if "_stages" not in known:
            try:
                known["_stages"] = plan_stages(code.matrix, code.positions, progress)
            except TooLargeToEncode:
                known["_stages"] = None
    if known["_stages"] is None:
        raise TooLargeToEncode
    return known["_stages"]


def fingerprint(code: Code) -> str:
    """A hash of all that decides how the code performs: H, the puncturing, the positions and the order."""
    digest = hashlib.sha256()
    positions = () if code.positions is None else code.positions
    parts = code.matrix.shape, code.matrix.indptr, code.matrix.indices, code.punctured, positions
    for part in parts if code.order is None else (*parts, code.order):
        digest.update(len(part).to_bytes(8, "little"))
        digest.update(np.ascontiguousarray(part, dtype="<i4").data)
    return digest.hexdigest()


def check_size(rows: int, columns: int, edges: int = 0) -> None:
    """Refuse a matrix beyond the limits. Call it before allocating one."""
    whole_number("The number of columns of a code", columns, 1, MAX_NODES)
    whole_number("The number of checks of a code", rows, 1, MAX_NODES)
    whole_number("The number of edges of a code", edges, 0, MAX_EDGES)


def restored(code: Code, punctured: ArrayLike) -> Code:
    """Give a new code the puncturing that a file saved for it, even if that leaves a rate above 1.

    An earlier release saved such codes, and stored files always open. Their users call `check_sent`.
    """
    vars(code)["punctured"] = _checked_punctured(punctured, code.n)
    return code


def check_sent(code: Code, k: int) -> None:
    """Refuse a code whose messages, of at least k bits, cannot all be told apart by the bits sent."""
    if k > (sent := code.n - len(code.punctured)):
        raise InputError(
            f"Fewer bits are sent ({sent:,}) than the message has ({k:,}), so the rate would be "
            f"{k / sent:.4g}. Puncture fewer than {code.n - k:,} bits, not {len(code.punctured):,}."
        )


def _checked_matrix(matrix: Any) -> scipy.sparse.csr_array:
    if not scipy.sparse.issparse(matrix):
        matrix = _array("The parity-check matrix", matrix)
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
        raise InputError("The parity-check matrix must have rows and columns of 0 and 1.")
    is_dense = isinstance(matrix, np.ndarray)
    check_size(matrix.shape[0], matrix.shape[1], int(np.count_nonzero(matrix) if is_dense else matrix.nnz))
    if is_dense and matrix.dtype == np.float16:  # which SciPy does not take
        matrix = matrix.astype(np.float32)
    if matrix.dtype.kind == "b" and not is_dense:  # so that an entry given twice adds up, and is refused
        matrix = matrix.astype(np.uint8)
    try:
        rows = scipy.sparse.csr_array(matrix, copy=True)
        rows.check_format(full_check=True)
    except ValueError as error:
        raise InputError(f"The parity-check matrix is damaged: {error}.") from None
    rows.sum_duplicates()
    rows.eliminate_zeros()
    if len(wrong := np.flatnonzero(rows.data != 1)):
        row = np.searchsorted(rows.indptr, wrong[0], side="right") - 1
        raise InputError(
            f"The parity-check matrix must hold only 0 and 1, but row {row}, column {rows.indices[wrong[0]]} "
            f"(counted from 0) is {rows.data[wrong[0]]:g}."
        )
    indices, starts = (part.astype(np.int32, copy=False) for part in (rows.indices, rows.indptr))
    return scipy.sparse.csr_array((np.ones(rows.nnz, dtype=np.uint8), indices, starts), shape=rows.shape)


def _checked_punctured(punctured: ArrayLike, n: int) -> np.ndarray:
    columns = np.unique(_indices("The punctured columns", punctured, n))
    if len(columns) == n:
        raise InputError("Every column is punctured, so nothing is sent.")
    return columns.astype(np.int64)


def _checked_positions(positions: ArrayLike, n: int) -> np.ndarray:
    checked = _indices("The positions", positions, MAX_NODES)
    if len(checked) != n:
        raise InputError(f"There are {len(checked):,} positions for {n:,} columns; each column needs one.")
    if (np.diff(checked) < 0).any():
        raise InputError("The positions must never decrease: order the columns by position.")
    return checked


def _checked_order(order: ArrayLike, n: int, positions: np.ndarray | None) -> np.ndarray:
    checked = _indices("The order", order, n)
    if len(checked) != n or np.bincount(checked).max() > 1:
        raise InputError(f"The order must hold each of the {n:,} columns once.")
    if positions is not None and (np.diff(positions[checked]) < 0).any():
        raise InputError("The order must send a chain position by position.")
    return checked


def _checked_lift(lift: int, matrix: scipy.sparse.csr_array) -> int:
    lift = whole_number("The circulant size", lift, 1, MAX_NODES)
    if matrix.shape[0] % lift or matrix.shape[1] % lift:
        raise InputError(f"A matrix of shape {matrix.shape} is not made of {lift} by {lift} blocks.")
    next_row, next_column = (
        np.roll(np.arange(size).reshape(-1, lift), 1, 1).ravel() for size in matrix.shape
    )
    if (matrix[next_row][:, next_column] != matrix).nnz:
        raise InputError(f"The {lift} by {lift} blocks of the matrix are not all circulants.")
    return lift


def _indices(what: str, values: ArrayLike, stop: int) -> np.ndarray:
    array = _array(what, sorted(values) if isinstance(values, set | frozenset) else values)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise InputError(f"{what} must be a list of whole numbers.")
    if array.size and not 0 <= array.min() <= array.max() < stop:
        raise InputError(f"{what} must lie between 0 and {stop - 1:,}.")
    return array.astype(np.int32)


def _array(what: str, values: ArrayLike) -> np.ndarray:
    try:
        return np.asarray(values)
    except ValueError:
        raise InputError(f"{what} must not have rows of different lengths.") from None
