"""The flags of the receiver, which `decode` and `simulate` share."""

from dataclasses import dataclass
from typing import Annotated

from cyclopts import Parameter

from isildpc.cli.options import DetectorMemory, DetectorName, NoTurbo, flag
from isildpc.link.receiver import Receiver

Interleave = Annotated[
    bool,
    Parameter(help="Send the bits of each position in a fixed random order; for structured codes on ISI."),
]


@Parameter(name="*", group="Receiver")
@dataclass(frozen=True, kw_only=True)
class ReceiverOptions:
    detector: DetectorName = None
    detector_memory: DetectorMemory = None
    no_turbo: NoTurbo = False
    decoder: Annotated[str, flag("sum-product (the default) or min-sum.")] = Receiver.decoder
    schedule: Annotated[str, flag("flooding (the default) or layered, which needs half the iterations.")] = (
        Receiver.schedule
    )
    iterations: Annotated[
        int, flag("The most decoder iterations; with a window, at each of its places. Default 100.")
    ] = Receiver.iterations
    inner: Annotated[int, flag("Decoder iterations between detector passes. Default 1.")] = Receiver.inner
    stop: Annotated[
        str | None,
        flag("When a frame ends: settled (the default where the detector iterates), checks or never."),
    ] = None
    no_early_stop: Annotated[bool, Parameter(help="The same as --stop never.")] = False
    window: Annotated[int | None, flag("Decode a coupled code in a window of this many positions.")] = None
    scaling: Annotated[float, flag("Min-sum: multiply messages by this. Default 1.")] = Receiver.scaling
    offset: Annotated[float, flag("Min-sum: take this LLR off each message. Default 0.")] = Receiver.offset
    bits: Annotated[int, flag("Min-sum: messages of 8 or 16 bits, or 32-bit floats (the default).")] = (
        Receiver.bits
    )


def load_receiver(options: ReceiverOptions) -> Receiver:
    settings = dict(vars(options))
    return Receiver(
        early_stop=not settings.pop("no_early_stop"), turbo=not settings.pop("no_turbo"), **settings
    )
