"""Random short links, each with an estimate that counted nothing below 1e-2, and a plain count beside it."""

import math
from typing import NamedTuple

import numpy as np

import isildpc as il
from isildpc.simulation.experiment import Experiment
from isildpc.simulation.floors.goal import Goal
from isildpc.studies.floors import find_floor
from tests.codes.shifts import array_matrix

IRREGULAR = [({2: 0.2, 3: 0.5, 6: 0.3}, {6: 0.5, 7: 0.5}), ({2: 0.1, 3: 0.6, 4: 0.3}, {8: 1})]
PROTOGRAPHS = [
    il.Protograph([[0, 0, 1, 0, 2], [1, 1, 0, 1, 3], [1, 2, 0, 2, 1]], punctured=[4]),
    il.Protograph([[1, 2, 1, 1, 2, 1], [2, 1, 1, 2, 2, 2]]),
]


def random_link(seed):
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    n, built = int(random.integers(8, 21)) * 12, {"seed": int(random.integers(2**31))}
    code = pick(
        lambda: il.construct(il.Regular(*pick((3, 6), (3, 12), (4, 8))), n, **built),
        lambda: il.construct(il.Irregular(*pick(*IRREGULAR)), n, **built),
        lambda: il.Code(
            array_matrix(pick(3, 3, 4), lift := pick(11, 13, 17), int(random.integers(7, lift + 1)))
        ),
        lambda: il.construct(pick(*PROTOGRAPHS), n, **built),
    )()
    taps = pick("1", "1", "CH-I", "CH-II", "EPR4", [1, *random.uniform(-0.6, 0.6, 2).round(2)])
    pam = 2 if isinstance(taps, str) and taps == "EPR4" else pick(2, 2, 2, 4)
    channel = il.Channel(taps, pam=pam, precoder=taps != "1" and pick(False, False, False, True))
    rule = pick(
        {}, {}, {"decoder": "min-sum", "offset": 0.5}, {"decoder": "min-sum", "scaling": 0.75, "bits": 8}
    )
    receiver = il.Receiver(schedule=pick("flooding", "layered"), iterations=pick(10, 20, 50), **rule)
    return Experiment(code, channel, receiver, interleave=pick(False, True))


class Trial(NamedTuple):
    estimate: object
    count: object

    @property
    def covers(self):
        """Whether the two differ by no more than their intervals allow together."""
        lower, upper = sorted(self, key=lambda one: one.fer)
        if not lower.fer:
            return lower.fer_interval[1] >= upper.fer_interval[0]
        reach = math.hypot(
            math.log(lower.fer_interval[1] / lower.fer), math.log(upper.fer / upper.fer_interval[0])
        )
        return math.log(upper.fer / lower.fer) <= reach

    @property
    def is_silently_low(self):
        return self.estimate.settled and self.count.fer > 3 * self.estimate.fer


def blind_trial(seed, fer, errors):
    return trial_of(random_link(seed), seed, fer, errors)


def trial_of(link, seed, fer, errors):
    found = find_floor(link, Goal(target=fer, checks_by_counting=False), seed)
    estimate = min(found.points, key=lambda point: abs(point.ebn0 - found.required.ebn0))
    limits = {
        "max_errors": errors,
        "max_frames": round(3 * errors / fer),
        "seed": seed + 1,
        "coset": link.coset,
    }
    count = il.simulate(
        link.code,
        link.channel,
        ebn0=estimate.ebn0,
        receiver=link.receiver,
        interleave=link.interleave,
        **limits,
    )
    return Trial(estimate, count.points[0])
