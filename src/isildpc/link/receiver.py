"""The settings of a receiver. Importing this module loads no kernel."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from isildpc.detectors.registry import Detection
from isildpc.errors import InputError, one_of, real_number, whole_number

if TYPE_CHECKING:
    from isildpc.channels.channel import Channel

DECODERS = ("sum-product", "min-sum")
SCHEDULES = ("flooding", "layered")
STOP_RULES = ("settled", "checks", "never")
MAX_ITERATIONS = 1_000_000
MAX_OFFSET = 8
ALWAYS_NAMED = (
    "decoder",
    "schedule",
    "iterations",
    "inner",
    "early_stop",
    "window",
    "scaling",
    "offset",
    "bits",
)
"""A stored task spells these out even at their defaults. Adding to them would orphan every one."""


@dataclass(frozen=True, kw_only=True)
class Receiver:
    """A detector and a belief-propagation decoder in a loop.

    The detector runs before every `inner` of the decoder's `iterations`. A frame may `stop` early: when its
    "checks" first hold, when it has also "settled" on that word, or "never", which `early_stop=False` means
    too. The default is "settled" where the detector iterates, and else "checks".

    `window` slides that many positions along a coupled code, and `iterations` is then
    the limit at each of its places. Min-sum sends max(`scaling` * minimum - `offset`, 0), in LLR units,
    and can keep its messages in 8 or 16 `bits` in place of 32-bit floats.

    `detector` is "bcjr", "shortened" (with a `detector_memory`) or "lmmse"; by default the BCJR where its
    trellis fits, and else shortened with 16 states. Without `turbo`, it runs once.

    >>> print(Receiver(decoder="min-sum", scaling=0.75, schedule="layered", bits=8))
    min-sum (scaling 0.75, offset 0) in 8 bits, layered, at most 100 iterations, detector every 1, no window
    """

    decoder: str = "sum-product"
    schedule: str = "flooding"
    iterations: int = 100
    inner: int = 1
    early_stop: bool = True
    window: int | None = None
    scaling: float = 1.0
    offset: float = 0.0
    bits: int = 32
    detector: str | None = None
    detector_memory: int | None = None
    turbo: bool = True
    stop: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.early_stop, bool):
            raise InputError(f"early_stop must be true or false, not {self.early_stop!r}.")
        stop = None if self.stop is None else one_of("rule for stopping", self.stop, STOP_RULES)
        if not self.early_stop and stop not in (None, "never"):
            raise InputError(f"--no-early-stop means --stop never, so it cannot go with --stop {stop}.")
        vars(self).update(
            vars(detection_of(self)),
            stop=stop,
            early_stop=self.early_stop and stop != "never",
            decoder=one_of("decoder", self.decoder, DECODERS),
            schedule=one_of("schedule", self.schedule, SCHEDULES),
            iterations=whole_number("The number of iterations", self.iterations, 0, MAX_ITERATIONS),
            inner=whole_number("The iterations between detector passes", self.inner, 1, MAX_ITERATIONS),
            window=None if self.window is None else whole_number("The window", self.window, 1),
            scaling=real_number("The scaling of min-sum", self.scaling, 0.01, 1),
            offset=real_number("The offset of min-sum", self.offset, 0, MAX_OFFSET),
            bits=whole_number("The bits of a message", self.bits, 1),
        )
        if self.bits not in (8, 16, 32):
            raise InputError(f"A message has 8, 16 or 32 bits, not {self.bits}.")
        if self.decoder != "min-sum" and (self.scaling, self.offset, self.bits) != (1, 0, 32):
            raise InputError("A scaling, an offset and messages of 8 or 16 bits need the min-sum decoder.")

    def __str__(self) -> str:
        rule = self.decoder
        if rule == "min-sum":
            rule += f" (scaling {self.scaling:g}, offset {self.offset:g}) in {self.bits} bits"
        limit = f"{'at most' if self.early_stop else 'exactly'} {self.iterations} iterations"
        window = f"window {self.window}" if self.window else "no window"
        passes = f"detector every {self.inner}" if self.turbo else "detector once"
        stop = f", stop: {self.stop}" if self.stop and self.early_stop else ""
        return f"{rule}, {self.schedule}, {limit}, {passes}, {window}{stop}"


def resolved(receiver: Receiver, channel: "Channel | None") -> Receiver:
    """The receiver with the rule for stopping that it follows on this channel, or on LLRs."""
    from isildpc.channels.channel import is_plain

    usual = "settled" if receiver.turbo and channel is not None and not is_plain(channel) else "checks"
    return replace(receiver, stop=receiver.stop or (usual if receiver.early_stop else "never"))


def detection_of(receiver: Receiver) -> Detection:
    return Detection(receiver.detector, receiver.detector_memory, receiver.turbo)
