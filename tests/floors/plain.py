"""Plain importance sampling without ISI, in NumPy and `il.decode`. It shares no sampler with `floor`."""

import numpy as np
import scipy.sparse
from scipy.special import logsumexp

import isildpc as il
from isildpc.codes.graph.harmful_sets import orbit_lift, small_sets


def sets_of(code, classes):
    """[set, column], for every set of these classes (a, b)."""
    lift, found = orbit_lift(code), set()
    for kind in small_sets(code, 1e9):
        for columns in kind.members if (kind.a, kind.b) in classes else ():
            found |= {
                tuple(np.sort(columns - columns % lift + (columns + turn) % lift)) for turn in range(lift)
            }
    return as_matrix(sorted(found), code.n)


def as_matrix(sets, n):
    starts = np.cumsum([0, *map(len, sets)])
    return scipy.sparse.csr_array(
        (np.ones(starts[-1], np.float32), np.concatenate(sets), starts), (len(sets), n)
    )


def plain_estimate(code, receiver, ebn0, sets, shift, frames):
    """The frame error rate and its standard error. The zero word is sent, with a set lowered by `shift`."""
    random, sigma = np.random.default_rng(0), (2 * code.rate * 10 ** (ebn0 / 10)) ** -0.5
    energies = np.diff(sets.indptr) * shift**2 / (2 * sigma**2)
    log_odds = -0.5 * energies - logsumexp(-0.5 * energies)
    weights = []
    for _ in range(frames // 5000):
        chosen = random.choice(len(energies), 5000, p=np.exp(log_odds))
        noise = random.normal(0, sigma, (5000, code.n)).astype(np.float32) - shift * sets[chosen].toarray()
        fails = il.decode(code, 1 + noise, il.Channel([1]), sigma=sigma, receiver=receiver).messages.any(
            axis=1
        )
        log_ratios = (log_odds - energies)[:, None] - shift * (sets @ noise[fails].T) / sigma**2
        weights.append(np.exp(-logsumexp(log_ratios, axis=0)))
    weights = np.concatenate(weights)
    return weights.sum() / frames, np.sqrt((weights**2).sum()) / frames
