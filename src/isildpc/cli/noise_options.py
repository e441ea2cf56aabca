"""The noise level of `encode` and `decode`, in any of its three spellings."""

from typing import TYPE_CHECKING, Annotated

from isildpc.channels.channel import alphabet_of, noise_model
from isildpc.channels.noise import QUANTITIES, esn0_from_ebn0, sigma_from_esn0
from isildpc.cli.options import Flags, flag
from isildpc.errors import InputError, real_number

if TYPE_CHECKING:
    from isildpc.channels.channel import Channel
    from isildpc.codes.code import Code


class NoiseOptions(Flags, group="Noise level, with AWGN (give one)"):
    ebn0: Annotated[float | None, flag("Eb/N0 in dB, at the code's true rate.")] = None
    esn0: Annotated[float | None, flag("Es/N0 in dB.")] = None
    sigma: Annotated[float | None, flag("The standard deviation, with the taps at unit energy.")] = None


NO_NOISE = NoiseOptions()


def load_sigma(options: NoiseOptions, channel: "Channel | None", code: "Code") -> float | None:
    """The standard deviation that the flags give, or None unless the channel has AWGN."""
    given = sum(level is not None for level in vars(options).values())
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
