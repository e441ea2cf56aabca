"""From flags to channels, ensembles and codes. Each comes with notes on what was read and how."""

from dataclasses import asdict
from typing import TYPE_CHECKING

from isildpc.channels.channel import Channel
from isildpc.cli.options import ChannelOptions, CodeOptions, EnsembleOptions
from isildpc.ensembles.ensemble import Ensemble
from isildpc.errors import InputError
from isildpc.formats.channels.sources import resolve_channel
from isildpc.formats.codes.hints import Contents
from isildpc.formats.codes.sources import (
    only_an_ensemble,
    resolve_code,
    resolve_contents,
    resolve_ensemble,
)

if TYPE_CHECKING:
    from isildpc.codes.code import Code

_COUPLING = ("memory", "spread", "components", "length")


def load_channel(options: ChannelOptions) -> tuple[Channel, list[str]]:
    """The channel that the flags describe."""
    return resolve_channel(**asdict(options))


def load_ensemble(options: EnsembleOptions) -> tuple[Ensemble, list[str]]:
    """The ensemble that the flags describe."""
    return resolve_ensemble(**asdict(options))


def load_code(options: CodeOptions) -> tuple["Code", list[str]]:
    """The finite code in the file that --code names."""
    from isildpc.codes.code import check_sent

    flags = asdict(options)
    for name in ("lambda_", "rho", *_COUPLING):
        if flags.pop(name) is not None:
            raise InputError(only_an_ensemble(f"What --{name.rstrip('_')} describes"))
    code, notes = resolve_code(**flags)
    check_sent(code, code.n - code.m)
    return code, notes


def load_contents(options: CodeOptions) -> Contents:
    """The code or the ensemble that the flags name, before any coupling."""
    return resolve_contents(
        **{name: value for name, value in asdict(options).items() if name not in _COUPLING}
    )
