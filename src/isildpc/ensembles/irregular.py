"""Irregular ensembles, from degree distributions."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from isildpc.ensembles.edge_types import EdgeTypes, NodeTypes
from isildpc.ensembles.ensemble import MAX_DEGREE, Uncoupled
from isildpc.errors import InputError, one_of, real_number, whole_number
from isildpc.numerals import parse_real

ROUNDING_TOLERANCE = 0.011
"""Fractions that sum to within this of 1 were rounded, and are rescaled. Others are refused."""

Distribution = tuple[tuple[int, float], ...]


@dataclass(frozen=True, init=False)
class Irregular(Uncoupled):
    r"""The ensemble of a pair of degree distributions.

    If the shares $\lambda_i$ and $\rho_i$ of the edges meet variables and checks of degree $i$, the design
    rate is

    $$R = 1 - \frac{\sum_i \rho_i / i}{\sum_i \lambda_i / i}.$$

    Parameters
    ----------
    lambda_ : mapping of int to float
        {degree: fraction} for the variables. Fractions that sum to within 0.011 of 1 are rescaled.
    rho : mapping of int to float
        The same for the checks.
    perspective : {"edge", "node"}
        Whether the fractions are of edges or of nodes.

    Attributes
    ----------
    lambda_, rho : tuple of (int, float)
        Each degree with its fraction of the edges, in rising order.

    Examples
    --------
    >>> round(Irregular({2: 0.3, 3: 0.7}, {6: 1}).rate, 4)
    0.5652
    """

    lambda_: Distribution
    rho: Distribution

    def __init__(
        self, lambda_: Mapping[int, float], rho: Mapping[int, float], *, perspective: str = "edge"
    ) -> None:
        by_node = one_of("perspective", perspective, ("edge", "node")) == "node"
        object.__setattr__(self, "lambda_", _edge_fractions("lambda", lambda_, by_node))
        object.__setattr__(self, "rho", _edge_fractions("rho", rho, by_node))
        self._require_positive_rate()

    @cached_property
    def _edge_types(self) -> EdgeTypes:
        def side(distribution: Distribution) -> NodeTypes:
            degrees, fractions = map(np.array, zip(*distribution, strict=True))
            return NodeTypes(fractions / degrees, degrees[:, None])

        sent = np.ones(len(self.lambda_), dtype=bool)
        return EdgeTypes(side(self.lambda_), side(self.rho), sent, np.ones((1, 1)))

    def __str__(self) -> str:
        def span(distribution: Distribution) -> str:
            lowest, highest = distribution[0][0], distribution[-1][0]
            return str(lowest) if lowest == highest else f"{lowest}-{highest}"

        return f"degree distribution (dv {span(self.lambda_)}, dc {span(self.rho)})"


def parse_fractions(what: str, text: str) -> dict[int, float]:
    """{degree: fraction} from text such as `2:0.3,3:0.7` or `2:0,3; 3:0,7`."""
    fractions: dict[int, float] = {}
    for item in re.split(r"[\s,;]+(?=\d+\s*:)", text.strip().strip("{},; ")):
        match = re.fullmatch(r"(\d{1,9})\s*:(.+)", item)
        if not match:
            raise InputError(f"{what} must be degree:fraction pairs such as 2:0.3,3:0.7, not {item[:40]!r}.")
        if int(match[1]) in fractions:
            raise InputError(f"{what} gives degree {match[1]} twice.")
        try:
            fractions[int(match[1])] = parse_real(match[2])
        except InputError as error:
            raise InputError(f"{what}, degree {match[1]}: {error}") from None
    return fractions


def _edge_fractions(what: str, fractions: Mapping[int, float], by_node: bool) -> Distribution:
    try:
        pairs = dict(fractions).items()
    except (TypeError, ValueError):
        raise InputError(f"{what} must map degrees to fractions, such as {{2: 0.3, 3: 0.7}}.") from None
    checked = {}
    for given, fraction in pairs:
        degree = whole_number(f"A degree of {what}", given, 1, MAX_DEGREE)
        checked[degree] = real_number(f"The fraction of degree {given} in {what}", fraction, 0)
    if abs(sum(checked.values()) - 1) > ROUNDING_TOLERANCE:
        raise InputError(f"The fractions of {what} sum to {sum(checked.values()):.6g}; they must sum to 1.")
    edges = {degree: share * (degree if by_node else 1) for degree, share in checked.items() if share > 0}
    return tuple((degree, edges[degree] / sum(edges.values())) for degree in sorted(edges))
