"""From a length and a target to a built code, and its measurement beside a rival's."""

import math
import time
from collections.abc import Sequence

import numpy as np

from isildpc.channels.channel import Channel, noise_model
from isildpc.codes.building.construction import grown_once
from isildpc.codes.code import Code, check_sent
from isildpc.compute.progress import Progress, portion
from isildpc.compute.threads import resolve_workers
from isildpc.errors import InputError, real_number, whole_number
from isildpc.link.receiver import Receiver, detection_of
from isildpc.simulation.batches import prepare
from isildpc.simulation.floors.goal import HIGHEST_TARGET, LOWEST_RATE, Goal, checked_goal
from isildpc.simulation.floors.results import Floor
from isildpc.simulation.target_fer import with_limit
from isildpc.tailoring.blueprint import baked
from isildpc.tailoring.family import Size, checked_size, ensemble_of_degrees, families, regular_degrees
from isildpc.tailoring.judges import Task, floors_of, needed, point_at_target, worst_of
from isildpc.tailoring.results import CodeDesign, limit_of, required_of
from isildpc.tailoring.search import OutOfTime, Search

_SEARCH_SHARE = 0.6
_ENDINGS = {
    "done": "This is the best code found, and not a proven optimum.",
    "max-time": "This is the best code found until --max-time ran out.",
    "interrupt": "This is the best code found until the interrupt.",
}


def checked_task(
    channels: Sequence[Channel], fer: float | None, ber: float | None, receiver: Receiver, interleave: bool
) -> Task:
    if not noise_model(channels[0]).is_additive:
        raise InputError(
            "A code is designed for its length with Gaussian noise. With erasures, leave out --n."
        )
    if (fer is None) == (ber is None):
        raise InputError(
            "A finite code is designed for one error rate: give --fer or --ber, as in --fer 1e-12."
        )
    measure, target = ("ber", ber) if fer is None else ("fer", fer)
    target = real_number(f"--{measure}", target)
    if not LOWEST_RATE <= target <= HIGHEST_TARGET:
        nearest = min(max(target, LOWEST_RATE), HIGHEST_TARGET)
        raise InputError(f"The nearest --{measure} that can be designed for is {nearest:g}, not {target:g}.")
    for channel in channels:
        detection_of(receiver).on(channel)
    return Task(channels, receiver, Goal((), measure, target), interleave)


def design_code(
    task: Task,
    n: int | None,
    rate: float | None,
    start: Code | None,
    limits: tuple[int | None, float | None],
    max_time: float | None,
    seed: int,
    workers: int | None,
    progress: Progress,
) -> CodeDesign:
    """The `limits` are the largest degree, and the largest share of variables of degree 2."""
    seed, workers, began = whole_number("The seed", seed, 0), resolve_workers(workers), time.monotonic()
    seconds = math.inf if max_time is None else real_number("--max-time", max_time, 0)
    search_seed, own_seed, limit_seed = np.random.SeedSequence([seed, 2]).generate_state(3).tolist()
    if start is None:
        size = checked_size(n, rate)
        degrees, rival = families(size, *_checked_limits(*limits)), _regular(size, search_seed)
    else:
        rival = _checked_start(task, start, n, rate, limits)
    prepare(task.experiment(rival, task.channels[0]), portion(progress, 0, 0))
    searching = portion(progress, 0, _SEARCH_SHARE)
    search, stopped = (
        Search(task, rival, search_seed, workers, began + _SEARCH_SHARE * seconds, searching),
        "done",
    )
    try:
        search.among(size, degrees) if start is None else search.improve()
    except OutOfTime:
        stopped = "max-time"
    except KeyboardInterrupt:
        stopped = "interrupt"
    code = search.best if start else baked(search.best)

    def measuring(_: str, done: float) -> None:
        progress("Measuring on fresh seeds", _SEARCH_SHARE + (1 - _SEARCH_SHARE) * done)

    deadline = began if stopped == "interrupt" else began + seconds
    codes = [code] + [rival] * (code is not rival)
    floors = floors_of(task, codes, own_seed, workers, measuring, deadline, keeps_interrupted=True)
    own, others = floors[0], floors[-1]
    cuts = {floor.stopped for floor in own + others}
    stopped = (
        "interrupt"
        if "interrupted" in cuts
        else "max-time"
        if "max-time" in cuts and stopped == "done"
        else stopped
    )
    notes = [_ENDINGS[stopped]]
    if _is_clearly_behind(own, others):
        code, own = rival, others
        notes.append(
            "The search found nothing that holds up better on fresh seeds, so this is the rival itself."
        )
    worst = worst_of(own)
    notes += _notes(task, code, rate if start is None else None) + list(worst.notes)
    required, point = required_of(worst), point_at_target(worst)
    if not point and stopped != "done":
        notes.append("The code was not measured. `isildpc floor` can do that.")
    if point and stopped != "interrupt":
        experiment = task.experiment(code, worst.counted.channel)
        required = with_limit(required, experiment, required.fer or point.fer, limit_seed, workers, 0.02)
    return CodeDesign(
        code=code,
        required=required,
        floors=tuple(own),
        rival="regular" if start is None else "start",
        rivals=tuple(others),
        limited_by=limit_of(worst),
        stopped=stopped,
        seed=seed,
        notes=tuple(dict.fromkeys(notes)),
    )


def _checked_limits(max_degree: int | None, max_degree_two: float | None) -> tuple[int | None, float | None]:
    return (
        None if max_degree is None else whole_number("--max-degree of a finite code", max_degree, 3),
        None if max_degree_two is None else real_number("--max-degree-two", max_degree_two, 0, 1),
    )


def _regular(size: Size, seed: int) -> Code:
    """Without circulants, as `construct` builds it."""
    plain = Size(size.rows * size.lift, size.n, 1)
    return grown_once(ensemble_of_degrees(regular_degrees(plain), plain), size.n, 1, seed)


def _checked_start(
    task: Task, start: Code, n: int | None, rate: float | None, limits: tuple[object, ...]
) -> Code:
    check_sent(start, start.n - start.m)
    checked_goal(task.experiment(start, task.channels[0]), {}, task.goal.target, None)
    if n not in (None, start.n):
        raise InputError(f"The start keeps its length, which is {start.n:,} and not {n:,}. Leave out --n.")
    if rate is not None and min(abs(rate - own) for own in (start.rate, start.design_rate)) > 0.005:
        raise InputError(
            f"The start keeps its rate, which is {start.rate:.4g} and not {rate:g}. Leave out --rate."
        )
    if limits != (None, None):
        raise InputError("The start keeps its degrees, so leave out --max-degree and --max-degree-two.")
    return start


def _is_clearly_behind(own: Sequence[Floor], others: Sequence[Floor]) -> bool:
    errors = [required_of(worst_of(floors)).error for floors in (own, others)]
    return needed(own) - needed(others) > math.hypot(*errors) / 2


def _notes(task: Task, code: Code, rate: float | None) -> list[str]:
    notes = detection_of(task.receiver).notes(task.channels[0])
    if rate is not None and code.design_rate > rate + 0.5 / code.n:
        notes.append(f"The rate was raised from {rate:g} to {code.design_rate:.4g}, so that circulants fit.")
    if code.order is not None:
        notes.append(
            "The order in which its bits are sent is part of the code, and only a .npz file keeps it."
        )
    return notes
