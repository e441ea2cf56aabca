"""The gap that keeps decoding going at each entropy of the messages, and how the degrees move it.

Hold the messages at an entropy by spoiling them after each iteration: mix in a share of erasures, or if they
are too poor, of perfect messages. Where that margin is 0, the state is a true fixed point. BP decodes if
the margin is positive at every entropy. Its derivatives come from one linear solve for each state.
"""

from typing import NamedTuple

import numpy as np

from isildpc.designs.degrees.polynomials import Degrees, polynomial, weighted_powers
from isildpc.designs.goal import Aim

_DENSITY_STATES, _ERASURE_STATES = 48, 400
_NEWTON_STEPS = 6
_NUDGE = 1e-4


class Needs(NamedTuple):
    """Gaps that a design needs, of which the largest counts; and their gradients in its shares."""

    gaps: np.ndarray
    gradients: np.ndarray


class _Pass(NamedTuple):
    """One iteration from each state."""

    checks: np.ndarray
    priors: np.ndarray
    others: np.ndarray
    extrinsic: np.ndarray
    slope: np.ndarray
    following: np.ndarray
    """The next state, brought to the entropy that is held."""
    margin: np.ndarray
    """The share of erasures that was mixed in to hold the entropy.

    If negative, it is that of perfect messages.
    """
    direction: np.ndarray
    """The derivative of `following` in the margin."""


class Tunnel:
    """The gaps that one channel needs without a limit on iterations.

    Its states seed those of the next design.
    """

    def __init__(self, aim: Aim, degrees: Degrees) -> None:
        self._aim, self._degrees, self._algebra = aim, degrees, aim.model.algebra
        features = len(self._algebra.check_entropy)
        count = _DENSITY_STATES if features > 1 else _ERASURE_STATES
        # High degrees act near the start of decoding and degree 2 near its end, so both get more states.
        self._places = np.sin(np.linspace(0, np.pi / 2, count + 1)[1:]) ** 2
        self._states, self._settling = np.ones((count, features)), 20
        self.priors = np.empty(0)

    def needs(self, shares: np.ndarray, gap: float) -> Needs:
        """The gap that each held entropy needs, and that stability needs, linearised about `gap`."""
        noise_level, algebra = self._aim.noise_level(gap), self._algebra
        first = self._aim.transfer.respond(np.ones((1, len(algebra.entropy))), noise_level)[0][0]
        entropies = self._places * min(max(float(first @ algebra.entropy), 1e-6), 0.999)
        states = self._states
        for _ in range(self._settling):
            states = self._iterate(shares, noise_level, states, entropies).following
        for step in range(_NEWTON_STEPS + 1):
            done = self._iterate(shares, noise_level, states, entropies)
            system, rise = self._linearised(shares, noise_level, states, done)
            residual = done.following - states
            if step == _NEWTON_STEPS or (np.abs(residual).max(axis=1) < 1e-4 * entropies).all():
                break
            newton = np.linalg.solve(system, -np.pad(residual, ((0, 0), (0, 1)))[..., None])
            moved = states + newton[:, :-1, 0]
            is_sane = (np.abs(moved - 0.5) < 0.51).all(axis=1, keepdims=True)
            states = np.where(is_sane, moved.clip(0, 1), done.following)
            states = self._iterate(shares, noise_level, states, entropies).following
        self._states, self._settling, self.priors = states, 3, done.priors
        last = np.broadcast_to(np.eye(system.shape[1])[:, -1:], (*system.shape[:2], 1))
        adjoint = -np.linalg.solve(system.transpose(0, 2, 1), last)[:, :-1, 0]
        margins = done.margin + (adjoint * residual).sum(axis=1)
        weights = (1 - np.abs(done.margin))[:, None] * adjoint @ algebra.to_check.T
        least = 1e-4 * entropies / self._aim.model.stride
        by_gap = np.maximum(-(weights * done.others * done.slope).sum(axis=1), least)
        by_share = self._by_share(shares, states, done, weights, rise)
        stable_gap, stable_gradient = self._stability(shares, gap)
        gaps = np.append(gap - margins / by_gap, stable_gap)
        return Needs(gaps, np.vstack([-by_share / by_gap[:, None], stable_gradient]))

    def _iterate(
        self, shares: np.ndarray, noise_level: float, states: np.ndarray, entropies: np.ndarray
    ) -> _Pass:
        degrees, algebra = self._degrees, self._algebra
        lambda_, rho = degrees.split(shares)
        checks = degrees.check_update(algebra, rho, states)
        priors = polynomial(degrees.node_shares(lambda_), degrees.variables, checks)
        others = polynomial(lambda_, degrees.variables - 1, checks)
        extrinsic, slope = self._aim.transfer.respond(priors, noise_level)
        said = (extrinsic * others @ algebra.to_check).clip(0, 1)
        shortfall = entropies - said @ algebra.check_entropy
        direction = np.where(shortfall[:, None] > 0, 1 - said, said)
        margin = shortfall / (direction @ algebra.check_entropy)
        following = said + margin[:, None] * direction
        return _Pass(checks, priors, others, extrinsic, slope, following, margin, direction)

    def _linearised(
        self, shares: np.ndarray, noise_level: float, states: np.ndarray, done: _Pass
    ) -> tuple[np.ndarray, np.ndarray]:
        """The matrix of Newton's method, whose unknowns are the state and the margin.

        Also returns `rise`: the derivative of the variables' messages with respect to the entropy of the
        detector's priors.
        """
        algebra, size = self._algebra, states.shape[1]
        nudged = self._aim.transfer.respond(done.priors * (1 - _NUDGE), noise_level)[0]
        nudge = (_NUDGE * done.priors @ algebra.entropy).clip(1e-30)[:, None]
        rise = done.others * (done.extrinsic - nudged) / nudge
        direct, through_priors, at_checks = self._derivatives(shares, states, done)
        jacobian = (algebra.to_check.T * direct[:, None]) @ algebra.to_variable.T
        jacobian += (rise @ algebra.to_check)[:, :, None] * (through_priors @ algebra.to_variable.T)[:, None]
        system = np.zeros((len(states), size + 1, size + 1))
        unspoiled = (1 - np.abs(done.margin))[:, None] * at_checks
        system[:, :size, :size] = jacobian * unspoiled[:, None] - np.eye(size)
        system[:, :size, size], system[:, size, :size] = done.direction, algebra.check_entropy
        return system, rise

    def _derivatives(self, shares: np.ndarray, states: np.ndarray, done: _Pass) -> tuple[np.ndarray, ...]:
        """Three factors of the chain rule through one iteration, feature by feature.

        The first two are the derivatives of the variables' messages, and of the priors' entropy, with respect
        to the checks' messages. The third is that of the checks' messages with respect to the state.
        """
        degrees = self._degrees
        (lambda_, rho), dv, dc = degrees.split(shares), degrees.variables, degrees.checks
        return (
            done.extrinsic * polynomial(lambda_ * (dv - 1), dv - 2, done.checks),
            self._algebra.entropy * done.others / (lambda_ / dv).sum(),
            polynomial(rho * (dc - 1), dc - 2, 1 - states),
        )

    def _by_share(
        self, shares: np.ndarray, states: np.ndarray, done: _Pass, weights: np.ndarray, rise: np.ndarray
    ) -> np.ndarray:
        """The derivative of each margin with respect to each share of lambda and of rho.

        `weights` are the derivatives of the margins with respect to the variables' messages.
        """
        degrees, algebra = self._degrees, self._algebra
        dv, on_priors = degrees.variables, (weights * rise).sum(axis=1, keepdims=True)
        own = weighted_powers(np.ones(weights.shape) * algebra.entropy, dv, done.checks)
        nodes = (degrees.split(shares)[0] / dv).sum()
        by_node = (own - (done.priors @ algebra.entropy)[:, None]) / dv / nodes
        by_lambda = weighted_powers(weights * done.extrinsic, dv - 1, done.checks) + on_priors * by_node
        direct, through_priors, _ = self._derivatives(shares, states, done)
        on_checks = (weights * direct + on_priors * through_priors) @ algebra.to_variable.T
        powers = weighted_powers(on_checks, degrees.checks - 1, 1 - states)
        return np.hstack([by_lambda, on_checks.sum(axis=1, keepdims=True) - powers])

    def _stability(self, shares: np.ndarray, gap: float) -> tuple[float, np.ndarray]:
        """The decoded state is stable while lambda_2 rho'(1) times the Bhattacharyya parameter is below 1."""
        aim, degrees = self._aim, self._degrees
        lambda_, rho = degrees.split(shares)
        perfect = np.zeros((1, len(self._algebra.entropy)))
        transfer = aim.model.decoded_end.transfer or aim.transfer
        value, slope = (side[0, 0] for side in transfer.respond(perfect, aim.noise_level(gap)))
        twos, spread = lambda_[0], rho @ (degrees.checks - 1)
        by_gap = max(slope / max(value, 1e-30), 1e-3 / aim.model.stride)
        gradient = np.append((degrees.variables == 2) * spread, twos * (degrees.checks - 1))
        return gap + (twos * spread * value - 1) / by_gap, gradient * value / by_gap
