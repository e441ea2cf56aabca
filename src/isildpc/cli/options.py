"""The flags that several commands share. Importing this module loads nothing numerical."""

from dataclasses import dataclass
from typing import Annotated

from cyclopts import Parameter


def flag(help: str, *, name: str | None = None) -> Parameter:
    """A flag whose value may begin with a minus sign."""
    return Parameter(name=name, help=help, allow_leading_hyphen=True)


Seed = Annotated[int, flag("The seed of all sampling; one seed gives one result. Default 0.")]
Workers = Annotated[int | None, flag("Threads to use; they never change the result. Default: every core.")]
Precision = Annotated[float | None, flag("Work until the 95% half-width is at most this.")]
Json = Annotated[bool, Parameter(name="--json", help="Print one JSON document and nothing else.")]
Quiet = Annotated[bool, Parameter(help="Show no progress.")]


@dataclass(frozen=True, kw_only=True)
class _OneChannel:
    channel: Annotated[
        str | None,
        flag(
            "A name (CH-II, EPR4, ...), taps (1,2,1 or 1+2D+D^2), ftn:0.7,0.3, lorentzian:2.5 or a file; "
            "1 has no ISI."
        ),
    ] = None


@Parameter(name="*", group="Channel")
@dataclass(frozen=True, kw_only=True)
class LinkOptions:
    noise: Annotated[str, flag("awgn (the default) or erasure.")] = "awgn"
    precoder: Annotated[bool, Parameter(help="Put the 1/(1+D) precoder before the filter.")] = False
    precoder_delay: Annotated[int, flag("2 for the precoder 1/(1+D^2), which goes with PR4 and EPR4.")] = 1
    pam: Annotated[int, flag("The number of levels: 2 (the default), 4 or 8, Gray labelled.")] = 2
    noise_filter: Annotated[
        str | None, flag("Colour the Gaussian noise by these taps, typed or in a file.")
    ] = None
    baud: Annotated[
        str | None, flag("The symbol rate, for a Touchstone file or samples with times: 25e9 or 25G.")
    ] = None
    ports: Annotated[
        str | None, flag("Of a Touchstone file: in,out or in+,in-,out+,out-. Default: told from the data.")
    ] = None
    response: Annotated[
        str | None, flag("What a file's samples are: pulse (the default), impulse or step.")
    ] = None
    samples_per_symbol: Annotated[
        float | None, flag("The response is oversampled by this factor; take one sample a symbol.")
    ] = None
    phase: Annotated[
        float | None, flag("The first sample to take, counted from 0. Default: the phase of the peak.")
    ] = None
    max_memory: Annotated[
        int | None, flag("Keep the strongest window of this memory, and ignore the rest.")
    ] = None


@Parameter(name="*", group="Channel")
@dataclass(frozen=True, kw_only=True)
class ChannelOptions(LinkOptions, _OneChannel):
    pass


Target = Annotated[
    float,
    flag(
        "The bit error probability that a window, or an error floor, must reach: 1e-15 to 0.1. Default 1e-6."
    ),
]
Iterations = Annotated[
    int | None, flag("Reach the target in so many flooding iterations; with a window, at each of its places.")
]
Inner = Annotated[int | None, flag("With --iterations: those between two detector passes. Default 1.")]
DetectorName = Annotated[
    str | None, flag("bcjr, shortened or lmmse. Default: bcjr where it fits, else shortened with 16 states.")
]
DetectorMemory = Annotated[
    int | None, flag("The memory of the shortened detector; 0 is a fixed linear filter.")
]
NoTurbo = Annotated[bool, Parameter(help="Run the detector once, as most hardware does.")]


@Parameter(name="*", group="Code")
@dataclass(frozen=True, kw_only=True)
class EnsembleOptions:
    """For `construct`, whose own --n is the length to build."""

    code: Annotated[
        str | None,
        flag('dv,dc; a base matrix "[1 2 1; 2 1 1]"; or a file: base matrix, qc, alist, degrees, ...'),
    ] = None
    lambda_: Annotated[
        str | None, flag("Variable edge fractions by degree: 2:0.3,3:0.7.", name="--lambda")
    ] = None
    rho: Annotated[
        str | None, flag("Check edge fractions by degree: 6:1. Also completes a file of variable degrees.")
    ] = None
    memory: Annotated[int | None, flag("Couple, drawing every edge uniformly over memory + 1 positions.")] = (
        None
    )
    spread: Annotated[
        str | None, flag("Couple as a protograph: edges from each variable to positions t, t + 1, ...: 5,1.")
    ] = None
    components: Annotated[
        str | None,
        flag('Couple by B_0 ... B_m: typed "2 2 | 1 1", files b0.txt,b1.txt, or one file of blocks.'),
    ] = None
    length: Annotated[int | None, flag("Terminate the coupled chain after this many positions.")] = None
    lift: Annotated[int | None, flag("Z, the size of the circulants, where the file does not say.")] = None
    puncture: Annotated[
        str | None,
        flag("Columns not sent, counted from 1: 1,2 or 17-20. Of a quasi-cyclic code, its block columns."),
    ] = None
    puncture_bits: Annotated[
        str | None, flag("Single bits that are not sent, counted from 1: 17281-17664, or last:384.")
    ] = None
    shorten: Annotated[
        str | None,
        flag("Bits that are 0, known and not sent, such as filler bits; spelled as --puncture-bits."),
    ] = None
    scale_from: Annotated[
        int | None, flag("The Z that the shifts were made for. They are scaled to --lift, as in 802.16e: 96.")
    ] = None
    read_as: Annotated[
        str | None,
        flag(
            "Where a file can be read two ways: shifts, multiplicities or parity-check; "
            "edge or node (fractions); transposed or as-written; checks, addresses or labelled."
        ),
    ] = None


@Parameter(name="*", group="Code")
@dataclass(frozen=True, kw_only=True)
class CodeOptions(EnsembleOptions):
    n: Annotated[
        int | None, flag("The code's length, where the file does not say, as for DVB addresses.")
    ] = None
