"""`isildpc transfer`."""

from typing import Annotated, Any

from cyclopts import Parameter

from isildpc.cli.options import ChannelOptions, Json, Quiet, flag
from isildpc.cli.output import note, print_json, progress_bar
from isildpc.errors import InputError, real_number
from isildpc.numerals import parse_real, split_list

_ERASURES = ChannelOptions(noise="erasure")  # type: ignore[call-arg]


def transfer(
    *,
    channel: ChannelOptions = _ERASURES,
    at: Annotated[str | None, flag("Evaluate at delta,epsilon, such as 0.5,0.8, with no formula.")] = None,
    latex: Annotated[bool, Parameter(help="Write LaTeX, not Python's syntax.")] = False,
    steps: Annotated[
        bool, Parameter(help="Also show the metrics, transition matrices, stationary laws and T.")
    ] = False,
    json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Derive the detector's transfer function under erasures, g(delta, epsilon), from the taps.

    g is the probability that an extrinsic message is not certain, when priors are erased with probability
    delta and channel outputs with probability epsilon. --noise has no effect here.

    Example: isildpc transfer --channel CH-III --latex
    """

    point = None if at is None else _point(at)
    loaded, notes = channel.load()
    from isildpc.analysis.curves.transfer import NOT_TERNARY, TransferFunction
    from isildpc.channels.channel import channel_summary
    from isildpc.reports import formulas

    g = TransferFunction(loaded)
    notes = notes + ([NOT_TERNARY] if not g.ternary else [])
    document: dict[str, Any] = {"channel": channel_summary(g.channel), "ternary": g.ternary}
    lines = []
    with progress_bar(quiet) as progress:
        if steps:
            derived = g.steps(progress)
            document["steps"] = formulas.steps_document(derived)
            lines.append(formulas.steps_latex(derived) if latex else formulas.steps_text(derived))
        if point is None or latex:
            formula = g.formula(progress)
            document |= {"expression": str(formula), "latex": formula.latex()}
            equation = rf"g(\delta, \varepsilon) = {formula.latex()}"
            if latex:
                lines.append(rf"\[ {equation} \]" if steps else equation)
            else:
                lines.append(f"g(delta, epsilon) = {formula}")
        if point is not None:
            document |= {"delta": point[0], "epsilon": point[1], "value": float(g(*point))}
            lines.append(f"g({point[0]:.12g}, {point[1]:.12g}) = {document['value']:.12g}")
    if json:
        print_json(document | {"notes": notes})
        return
    print(*lines, sep="\n")
    note(*notes)


def _point(text: str) -> tuple[float, float]:
    try:
        delta, epsilon = (parse_real(item) for item in split_list(text))
    except ValueError:
        raise InputError(
            f"--at takes two numbers, delta,epsilon, such as 0.5,0.8; not {text[:60]!r}."
        ) from None
    return real_number("delta", delta, 0, 1), real_number("epsilon", epsilon, 0, 1)
