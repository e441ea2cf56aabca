"""The noise levels of commands, in any of their spellings."""

from functools import partial
from typing import TYPE_CHECKING, Annotated

from isildpc.channels.channel import alphabet_of, noise_model
from isildpc.channels.noise import QUANTITIES, esn0_from_ebn0, sigma_from_esn0
from isildpc.cli.options import ChannelOptions, Flags, flag
from isildpc.errors import InputError, real_number
from isildpc.numerals import parse_range

if TYPE_CHECKING:
    from isildpc.channels.channel import Channel
    from isildpc.codes.code import Code
    from isildpc.formats.channels.sources import Described


class NoiseOptions(Flags, group="Noise level, with AWGN (give one)"):
    ebn0: Annotated[float | None, flag("Eb/N0 in dB, at the code's true rate.")] = None
    esn0: Annotated[float | None, flag("Es/N0 in dB.")] = None
    sigma: Annotated[float | None, flag("The standard deviation, with the taps at unit energy.")] = None


NO_NOISE = NoiseOptions()


def load_levels(
    described: "Described", has_target: bool = False, **texts: str | None
) -> dict[str, list[float]]:
    """The points that were typed, by their flags. Without any, a link in volts runs at its own noise."""
    levels = {name: parse_range(f"--{name}", text) for name, text in texts.items() if text is not None}
    return (
        {"esn0": [described.own_esn0]}
        if described.own_esn0 is not None and not (levels or has_target)
        else levels
    )


def load_channel(options: ChannelOptions, code: "Code") -> "Described":
    """The channel that this code is sent over."""
    from isildpc.formats.codes.sources import code_rate

    return options.describe(partial(code_rate, code))


def load_sigma(options: NoiseOptions, described: "Described | None", code: "Code") -> float | None:
    """The standard deviation that the flags give, or None unless the channel has AWGN."""
    given = sum(level is not None for level in vars(options).values())
    channel = described.channel if described else None
    if described and described.own_esn0 is not None and not given:
        return sigma_from_esn0(described.own_esn0)
    if channel is None or not noise_model(channel).is_additive:
        if given:
            raise InputError("--ebn0, --esn0 and --sigma go only with a --channel that has AWGN.")
        return None
    if given != 1:
        raise InputError("Give the noise level once: by --ebn0, --esn0 or --sigma.")
    if options.ebn0 is not None:
        ebn0 = real_number("--ebn0", options.ebn0, *QUANTITIES["ebn0"][1:3])
        return sigma_from_esn0(esn0_from_ebn0(ebn0, code.k / symbols_of(code, channel)))
    if options.esn0 is not None:
        return sigma_from_esn0(real_number("--esn0", options.esn0, *QUANTITIES["esn0"][1:3]))
    return options.sigma


def symbols_of(code: "Code", channel: "Channel | None") -> int:
    """How many samples a frame has, without its tail."""
    return -(-(code.n - len(code.punctured)) // (1 if channel is None else alphabet_of(channel).bits))
