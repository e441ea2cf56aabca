"""The detector's transfer function under erasures, as numbers and as a formula."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from isildpc.channels.channel import Channel, deinterleaved, trellis_of, varied
from isildpc.compute.progress import Progress, silent
from isildpc.errors import InputError
from isildpc.transfer.erasure.function import erasure_transfer

if TYPE_CHECKING:
    from isildpc.transfer.erasure.derivation import Derivation
    from isildpc.transfer.erasure.rational import Rational

NOT_TERNARY = (
    "This channel's messages are not ternary: the detector also gives soft values. Here g is the probability "
    "that a message is not certain, which is more than its entropy; thresholds use the sampled detector."
)


class TransferFunction:
    r"""The probability $g(\delta, \varepsilon)$ that the BCJR's extrinsic message is not certain.

    Priors are erased with probability $\delta$, and channel outputs with probability $\varepsilon$. The sets
    of states that the forward and the backward recursion leave possible are Markov chains. With their
    stationary laws $\pi_f$ and $\pi_b$,

    $$g(\delta, \varepsilon) = \pi_f \, T \, \pi_b^\mathsf{T},$$

    where $T$ holds the probability that a bit stays open between two such sets. Call the object for numbers;
    `formula` and `steps` derive it in symbols.

    Parameters
    ----------
    channel : Channel
        Its outputs are erased, whatever its `noise` is.

    Attributes
    ----------
    channel : Channel
        The same channel, with erasures.

    Examples
    --------
    >>> g = TransferFunction(Channel("CH-I"))
    >>> round(float(g(1, 0.5)), 6), g.ternary
    (0.444444, True)
    >>> g.formula()
    4*epsilon**2/(delta*epsilon - delta + 2)**2
    >>> g.steps().forward.transitions[0][2]
    delta*epsilon
    """

    def __init__(self, channel: Channel) -> None:
        if not isinstance(channel, Channel):
            raise InputError(f"Give a Channel, such as Channel('CH-II'), not {type(channel).__name__}.")
        self.channel = varied(channel, noise="erasure")
        self._transfer = erasure_transfer(channel)
        self._formula: Rational | None = None

    @property
    def ternary(self) -> bool:
        """Whether every message that is not certain is an erasure, so that g is also their entropy."""
        return self.channel.ternary

    def __call__(self, delta: ArrayLike, epsilon: ArrayLike) -> np.ndarray:
        """Evaluate g.

        Parameters
        ----------
        delta : array_like
            The probability that a prior is erased.
        epsilon : array_like
            The probability that a channel output is erased. It must broadcast with `delta`.

        Returns
        -------
        numpy.ndarray
            The values of g, exact to rounding.
        """
        deltas, epsilons = _probabilities("delta", delta), _probabilities("epsilon", epsilon)
        try:
            deltas, epsilons = np.broadcast_arrays(deltas, epsilons)
        except ValueError:
            raise InputError(f"delta has shape {deltas.shape} and epsilon {epsilons.shape}.") from None
        return self._transfer.exact(deltas, epsilons)[()]

    def formula(self, progress: Progress | None = None) -> "Rational":
        """Derive g as a ratio of polynomials with integer coefficients.

        Parameters
        ----------
        progress : callable, optional
            Called as `progress(stage, share_done)` while the work goes on.

        Returns
        -------
        Rational
            Take `str(...)`, `.latex()` or `.sympy()` of it, or call it for an exact fraction.
        """
        from isildpc.transfer.erasure.closed_form import closed_form

        if self._formula is None:
            self._formula = closed_form(self._transfer.chains, progress or silent)
        return self._formula

    def steps(self, progress: Progress | None = None) -> "Derivation":
        """Derive the two Markov chains and the matrix T, in symbols.

        Taps h(D^k) are k interleaved copies of h(D), and the steps are those of h(D).

        Parameters
        ----------
        progress : callable, optional
            Called as `progress(stage, share_done)` while the work goes on.

        Returns
        -------
        Derivation
            The chains `forward` and `backward`, and `T`.
        """
        from isildpc.transfer.erasure.derivation import derivation

        return derivation(trellis_of(deinterleaved(self.channel)), progress or silent)

    def __reduce__(self) -> tuple[Any, ...]:
        """The chains are quick to build again, and a formula may not be."""
        return TransferFunction, (self.channel,), {"_formula": self._formula}

    def __repr__(self) -> str:
        return f"TransferFunction({self.channel!r})"

    def _repr_latex_(self) -> Any:
        """The formula in notebooks, where it is at hand or takes no time."""
        if self._formula is None and len(self._transfer.chains.forward) > 20:
            return None
        return rf"$g(\delta, \varepsilon) = {self.formula().latex()}$"


def _probabilities(what: str, values: ArrayLike) -> np.ndarray:
    array = np.asarray(values)
    if array.dtype.kind not in "iuf" or not ((array >= 0) & (array <= 1)).all():
        shown = f", not {values!r}" if array.ndim == 0 else ""
        raise InputError(f"{what} is a probability, so it must be a number from 0 to 1{shown}.")
    return array.astype(float)
