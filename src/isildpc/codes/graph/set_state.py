"""The arrays that the kernels of the search for trapping sets read and write."""

from typing import NamedTuple

import numpy as np

BARRED = 1 << 32
"""Added to a variable's `touches` for each reason that keeps it out of the set."""


class Graph(NamedTuple):
    """A Tanner graph, as the checks of each variable and the variables of each check."""

    check_starts: np.ndarray
    checks: np.ndarray
    variable_starts: np.ndarray
    variables: np.ndarray
    degrees: np.ndarray
    least_degree: int
    """The least degree above 1, since no variable of degree 1 is in a leafless set."""
    lift: int


class Goal(NamedTuple):
    """What one walk seeks: the sets of one size, whose shortest cycles have `cycle` variables.

    The excess of some variables is the sum of their degrees, less 2 for each.
    """

    size: int
    most_odd: int
    cycle: int
    most_cycle_excess: int
    most_excess: int
    most_links: np.ndarray
    """For each number of variables, the most checks that can join two of them without a shorter cycle."""
    window: np.ndarray
    """For each size, the range of draws, within 0 to 1, whose sets are visited. It splits or thins a walk."""


class Walk(NamedTuple):
    """A depth-first walk over growing sets, which can be left and taken up again."""

    size: np.ndarray
    """One number: the members that the set has now, or -1 when the walk is over."""
    members: np.ndarray
    links: np.ndarray
    """For each member, its checks that meet the set twice."""
    neighbours: np.ndarray
    """For each member, a mask of the members that share a check with it."""
    hits: np.ndarray
    """For each check, the members that it meets."""
    owner: np.ndarray
    """For each check that meets the set, the place of its first member."""
    touches: np.ndarray
    """For each variable, its checks that meet the set."""
    candidates: np.ndarray
    """A stack with the variables that may join the set at each size."""
    lost: np.ndarray
    """For each candidate, the checks known to stay odd if it joins; -1 if it is not worth a visit."""
    levels: np.ndarray
    """For each size, the columns named below."""
    distance: np.ndarray
    """For each variable in `ball`, its distance from the first member, and otherwise 0."""
    ball: np.ndarray
    ball_extent: np.ndarray
    """The number of variables in `ball`, and its radius."""
    trail: np.ndarray
    untried: np.ndarray
    """Scratch space for a path among the members, and for the mask of the ways on from each of its places."""
    spare: np.ndarray
    """Scratch space for the checks that each member can still leave odd without being a leaf."""
    odd_checks: np.ndarray
    """Scratch space with a zero for each variable."""


FIRST, NEXT, CLOSERS_END, END, ODD, EXCESS, HASH = range(7)
"""A level's candidates start at FIRST, and those from NEXT to END are still to be tried. Those before
CLOSERS_END touch the set twice or more, so they close a cycle. The last three describe the set itself."""


class Tally(NamedTuple):
    """What a walk has found, by b, and what that took, by the size of the set in hand."""

    counts: np.ndarray
    """For each b, the columns named below."""
    samples: np.ndarray
    """For each b, an even sample of the orbits, with one set for each."""
    offered: np.ndarray
    """The sets that were reached, inside the window or not."""
    steps: np.ndarray


SETS, ORBITS, ABSORBING, FULLY_ABSORBING = range(4)
