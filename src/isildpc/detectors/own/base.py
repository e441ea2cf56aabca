"""The base class of a user's own detector."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from isildpc.channels.channel import Channel, alphabet_of, response_of
from isildpc.channels.spectra import SHORT_MEMORY


class Detector(ABC):
    """The base class of a detector of your own. A subclass needs only `equalise`.

    Symbol t has one of the `levels`, x[t], and its sample is y[t] = sum_k taps[k] x[t - k] plus white
    Gaussian noise. Each thread gets an instance of its own. For a channel that it cannot take, `__init__`
    should raise `InputError`.

    Parameters
    ----------
    channel : Channel
        The channel to detect on. Its noise is Gaussian.
    memory : int, optional
        The `detector_memory` that was asked for, if the class `takes_memory`.

    Attributes
    ----------
    taps : numpy.ndarray
        The response at unit energy; with coloured noise, as it is once the noise has been whitened.
    levels : numpy.ndarray
        The M amplitudes, highest first, with unit mean energy. Binary levels are +1 and -1.
    labels : numpy.ndarray
        `labels[u]` holds the bits that pick the number u, in the order sent.
    precoder_delay : int
        0 without a precoder: the level is then `levels[u[t]]`. With a delay d it is `levels[v[t]]`, where
        v[t] = u[t] - v[t - d] modulo M.
    reach : int
        The symbols at each end of a row whose LLRs are dropped. Raise it if your detector takes longer to
        forget how a row began.
    states : int
        The size of your trellis, for tables to show. It is 1 unless you set it.
    takes_memory : bool
        Set it in the class, to accept a `detector_memory`.

    Examples
    --------
    >>> class Slicer(Detector):
    ...     def equalise(self, samples, priors, sigma):
    ...         return 2 * self.taps[0] * samples / sigma**2
    >>> from isildpc import equalise
    >>> equalise([0.5, -1.0], Channel([1]), sigma=1, detector=Slicer).round(3).tolist()
    [1.0, -2.0]
    """

    takes_memory: ClassVar[bool] = False

    def __init__(self, channel: Channel, memory: int | None = None) -> None:
        alphabet = alphabet_of(channel)
        self.channel, self.memory, self.states = channel, memory, 1
        self.taps, self.levels = response_of(channel).copy(), alphabet.amplitudes.copy()
        self.labels = np.array(alphabet.labels)[:, None] >> np.arange(alphabet.bits)[::-1] & 1
        self.precoder_delay = alphabet.precoder_delay
        settling = 24 + 5 * min(len(self.taps) - 1, SHORT_MEMORY)
        self.reach = len(self.taps) + settling * (6 if alphabet.precoder_delay else 1)

    @abstractmethod
    def equalise(self, samples: np.ndarray, priors: np.ndarray, sigma: float) -> np.ndarray:
        """Give the extrinsic LLR of each bit: ln P(0) / P(1), with the bit's own prior left out.

        Each row is a frame of its own, cut from a longer stream, so nothing is known before or after it.

        Parameters
        ----------
        samples : numpy.ndarray
            One row for each frame, with one sample a symbol. Do not change it.
        priors : numpy.ndarray
            One row for each frame, with the prior LLR of each bit, within ±25. The bits of a symbol are
            neighbours. Do not change it.
        sigma : float
            The standard deviation of the noise.

        Returns
        -------
        numpy.ndarray
            Finite LLRs, of the shape of `priors`.
        """
