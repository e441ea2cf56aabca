"""Systematic encoding for any parity-check matrix."""

import numpy as np
from numpy.typing import ArrayLike

from isildpc.codes.code import Code, check_sent, stages_of
from isildpc.codes.encoding.stages import TooLargeToEncode as TooLargeToEncode
from isildpc.compute.jit import kernel
from isildpc.compute.progress import Progress, silent
from isildpc.errors import InputError

MAX_BATCH_BITS = 4_000_000_000


class Encoder:
    """A systematic encoder: `encode(messages)[..., information_positions]` gives the messages back.

    The checks are ordered so that nearly all can be solved one after another, each for one new bit. The few
    that are left are solved by dense algebra. H may have redundant checks and any order of columns. Several
    threads may use one encoder.

    Parameters
    ----------
    code : Code
        The code to encode.
    progress : callable, optional
        Called as `progress(stage, share_done)` while the work goes on.

    Attributes
    ----------
    k : int
        The number of information bits.
    information_positions : numpy.ndarray
        The columns that carry the message, in rising order.

    Raises
    ------
    InputError
        If the dense algebra would take more than 65,536 checks.

    Examples
    --------
    >>> Encoder(Code([[1, 1, 1, 0], [0, 1, 0, 1]])).encode([0, 1]).tolist()
    [0, 1, 1, 1]
    """

    k: int
    information_positions: np.ndarray

    def __init__(self, code: Code, *, progress: Progress = silent) -> None:
        if not isinstance(code, Code):
            raise InputError(f"An encoder needs a Code, not {type(code).__name__}. Use Code(matrix).")
        self._n = code.n
        self._stages = stages_of(code, progress)
        is_information = np.ones(code.n, dtype=bool)
        for stage in self._stages:
            is_information[stage.parity_columns] = False
        self.information_positions = np.flatnonzero(is_information)
        self.information_positions.flags.writeable = False
        self.k = len(self.information_positions)
        check_sent(code, self.k)

    def encode(self, messages: ArrayLike) -> np.ndarray:
        """Turn messages into codewords.

        Parameters
        ----------
        messages : array_like
            Bits, of shape (k,) or (frames, k).

        Returns
        -------
        numpy.ndarray
            Codewords as uint8, of shape (n,) or (frames, n). Punctured bits are included.
        """
        bits = self._checked(messages)
        batch = np.atleast_2d(bits)
        codewords = np.empty((len(batch), self._n), dtype=np.uint8)
        for start in range(0, len(batch), 64):
            words = np.zeros(self._n, dtype=np.uint64)
            words[self.information_positions] = pack_words(batch[start : start + 64])
            fill_parity(self, words)
            unpack_words(words, codewords[start : start + 64])
        return codewords if bits.ndim == 2 else codewords[0]

    def _checked(self, messages: ArrayLike) -> np.ndarray:
        try:
            bits = np.asarray(messages)
        except ValueError:
            raise InputError(f"The messages differ in length; each must have k = {self.k:,} bits.") from None
        if bits.ndim not in (1, 2) or bits.dtype.kind not in "biuf":
            raise InputError("The messages must be bits: one vector of 0 and 1, or one row for each frame.")
        if bits.shape[-1] != self.k:
            raise InputError(f"A message of this code has k = {self.k:,} bits, not {bits.shape[-1]:,}.")
        if bits.ndim == 2 and len(bits) * self._n > MAX_BATCH_BITS:
            raise InputError(
                f"{len(bits):,} codewords of {self._n:,} bits pass the limit of {MAX_BATCH_BITS:,} bits "
                "in one batch. Encode fewer at a time."
            )
        if bits.size and not (0 <= bits.min() <= bits.max() <= 1 and _are_whole(bits)):
            raise InputError("The messages must hold only 0 and 1.")
        return np.require(bits, np.uint8, ["C", "W"])


def fill_parity(encoder: Encoder, words: np.ndarray) -> None:
    """Make codewords of 64 frames in place. words[column] holds that bit of each; parity bits may be any."""
    for stage in encoder._stages:
        stage.fill(words)


def encoder_of(code: Code, progress: Progress = silent) -> Encoder:
    """The code's own encoder, made once."""
    if "_encoder" not in vars(code):
        vars(code)["_encoder"] = Encoder(code, progress=progress)
    return vars(code)["_encoder"]


def _are_whole(bits: np.ndarray) -> bool:
    return bits.dtype.kind != "f" or bool((bits == np.rint(bits)).all())


@kernel
def pack_words(bits: np.ndarray) -> np.ndarray:
    words = np.zeros(bits.shape[1], dtype=np.uint64)
    for frame in range(len(bits)):
        for column in range(len(words)):
            words[column] |= np.uint64(bits[frame, column]) << np.uint64(frame)
    return words


@kernel
def unpack_words(words: np.ndarray, bits: np.ndarray) -> None:
    for frame in range(len(bits)):
        for column in range(len(words)):
            bits[frame, column] = (words[column] >> np.uint64(frame)) & np.uint64(1)
