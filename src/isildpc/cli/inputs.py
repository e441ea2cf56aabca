"""From flags to channels, ensembles and codes."""

from isildpc.channels.channel import Channel
from isildpc.cli.options import ChannelOptions, CodeOptions
from isildpc.ensembles.ensemble import Ensemble, Uncoupled
from isildpc.ensembles.irregular import Irregular, parse_fractions
from isildpc.ensembles.regular import Regular
from isildpc.errors import InputError
from isildpc.numerals import parse_integers


def load_channel(options: ChannelOptions) -> tuple[Channel, list[str]]:
    """The channel that the flags describe, and notes on how it was read."""
    if options.channel is None:
        raise InputError("No channel was given. Use --channel with a name (CH-II), taps (1,2,1) or a file.")
    return Channel(options.channel, options.noise, precoder=options.precoder), []


def load_ensemble(options: CodeOptions) -> tuple[Ensemble, list[str]]:
    """The ensemble that the flags describe, and notes on how it was read."""
    base: Uncoupled
    if options.lambda_ and options.rho:
        base = Irregular(parse_fractions("--lambda", options.lambda_), parse_fractions("--rho", options.rho))
    elif options.code:
        base = Regular(*parse_integers("--code", options.code))
    else:
        raise InputError("No code was given. Use --code 3,6, a file, or --lambda with --rho.")
    if options.memory is None and options.spread is None:
        return base, []
    spread = None if options.spread is None else parse_integers("--spread", options.spread)
    return base.coupled(options.memory, spread=spread, length=options.length), []
