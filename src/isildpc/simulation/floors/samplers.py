"""The two samplers as steps, on the error events that are known so far."""

from dataclasses import dataclass, field

from isildpc.simulation.floors import steps
from isildpc.simulation.floors.evidence import Annealing, Evidence, descent_from
from isildpc.simulation.floors.sampling.events import Events, merged
from isildpc.simulation.floors.sampling.failures import failures_from
from isildpc.simulation.floors.sampling.scouting import Sets
from isildpc.simulation.floors.stages import Step
from isildpc.simulation.floors.steps import Json

_LITTLE_LEFT_OUT = 0.15


@dataclass
class Samplers:
    start: float
    target: float | None
    events: Events = field(default_factory=lambda: merged([]))
    left_out: float = 0.0
    """The share of the known events' mass that had no room."""
    lessons: Sets = field(default_factory=list)
    """The sets that went wrong in runs that learn."""
    _were_brief: dict[float, list[bool]] = field(default_factory=dict)
    """For each annealing at each point, whether a brief receiver served."""

    def anneal(
        self, evidence: Evidence, point: float, repeats: int = 1, learns: bool = False, care: int = 1
    ) -> list[Step]:
        """Without events there are no steps."""

        def keep(result: Json) -> None:
            found = Annealing(result["log_bar"], failures_from(result["failures"]), result["growth"], care)
            evidence.annealings.setdefault(point, []).append(found)
            self._were_brief.setdefault(point, []).append(result["is_brief"])
            self.lessons += result["sets"]

        arguments = self.events, point, learns, care, learns or self._is_brief_near(point)
        return [Step(steps.anneal, arguments, keep)] * repeats if self.events.size else []

    def _is_brief_near(self, point: float) -> bool:
        """Where a brief receiver mostly does not serve, trying it first would double the work."""
        nearest = min(self._were_brief, key=lambda tried: abs(tried - point), default=point)
        verdicts = self._were_brief.get(nearest, [])
        return 2 * sum(verdicts) >= len(verdicts)

    def split(
        self,
        evidence: Evidence,
        stop: float,
        guide: Evidence,
        repeats: int,
        learns: bool = False,
        care: int = 1,
    ) -> list[Step]:
        def keep(result: Json) -> None:
            evidence.descents.append(descent_from(result, stop, care))
            self.lessons += result["sets"]

        # A trial for a target does not know its point yet, so it ends at the rate.
        least = (self.target or 0) / 3 if learns else 0
        # Only splitting can tell what the events that had no room would add.
        trusts_events = self.left_out < _LITTLE_LEFT_OUT
        way = self.start, stop, least, guide.annealed_curve()
        return [Step(steps.split, (self.events, *way, learns, trusts_events, care), keep)] * repeats
