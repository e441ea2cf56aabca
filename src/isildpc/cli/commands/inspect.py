"""`isildpc inspect`."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from isildpc.cli.options import (
    NO_CHANNEL,
    NO_CODE,
    USUAL_RUN,
    ChannelOptions,
    CodeOptions,
    RunOptions,
    flag,
)
from isildpc.cli.output import INTERRUPTED, print_json, print_table, progress_bar
from isildpc.cli.outputs import write_each
from isildpc.ensembles.ensemble import COUPLING
from isildpc.errors import InputError
from isildpc.formats.atomic import check_output
from isildpc.formats.codes.sources import code_rate
from isildpc.numerals import parse_integers
from isildpc.reports.figures import FIGURE_SUFFIXES, save_figure

if TYPE_CHECKING:
    from isildpc.codes.code import Code
    from isildpc.ensembles.ensemble import Ensemble


def inspect(
    *,
    code: CodeOptions = NO_CODE,
    channel: ChannelOptions = NO_CHANNEL,
    distance: Annotated[
        bool, Parameter(help="Search for light codewords, which bound the minimum distance from above.")
    ] = False,
    tries: Annotated[
        int | None, flag("How long that search is. Default: 3000, or fewer for a long code.")
    ] = None,
    trapping_sets: Annotated[
        str | None, flag("Count the trapping sets of up to a variables and b odd checks, given as a,b: 8,4.")
    ] = None,
    max_time: Annotated[
        float | None, flag("Seconds for that count. It then shows the sizes that are complete.")
    ] = None,
    out: Annotated[
        Path | None,
        flag("Draw the matrix, or the response, its spectrum and any measured loss: .png, .svg or .pdf."),
    ] = None,
    run: RunOptions = USUAL_RUN,
) -> int:
    """Show how a code or a channel was read, and its main figures.

    Example: isildpc inspect --code code.alist --out matrix.png
    """
    has_code, has_channel = code != NO_CODE, channel != NO_CHANNEL
    if not has_code and not has_channel:
        raise InputError("There is nothing to inspect. Give --code, --channel or both.")
    if (searches := distance or tries is not None) and not has_code:
        raise InputError("--distance is of a code. Give --code too.")
    depth = _depth(trapping_sets, max_time, has_code)
    if out is not None:
        check_output(out, FIGURE_SUFFIXES)
        if has_code and has_channel:
            raise InputError("--out draws one picture, so give either --code or --channel with it.")
    from isildpc.reports import inspection

    facts: dict[str, Any] = {}
    notes: list[str] = []
    sets = None
    finite, ensemble, code_notes = _code_and_ensemble(code) if has_code else (None, None, [])
    if has_channel:
        loaded, notes, measured = channel.describe(
            partial(code_rate, finite or ensemble) if has_code else None
        )
        facts = inspection.channel_facts(loaded) | (measured.facts if measured else {})
        draw = partial(inspection.response_figure, loaded, measured)
    if has_code:
        from isildpc.codes.graph.light_words import search_light_words
        from isildpc.codes.graph.trapping import trapping_sets as count_sets

        notes = code_notes + notes
        if (searches or depth) and finite is None:
            sought = "codewords" if searches else "trapping sets"
            raise InputError(f"An ensemble has no {sought}. Make a code of it with `isildpc construct`.")
        if finite is not None:
            with progress_bar(run.quiet) as progress:
                if depth:
                    sets = count_sets(
                        finite, *depth, max_time=max_time, workers=run.workers, progress=progress
                    )
                    searches = searches and sets.stopped != "interrupt"
                if searches:
                    found = search_light_words(finite, tries, run.seed, run.workers, progress)
                figures, own_notes = inspection.code_facts(finite)
            if searches:
                distance_figures, distance_notes = inspection.distance_facts(found)
                figures, own_notes = figures | distance_figures, own_notes + distance_notes
            facts = figures | (inspection.analysed_facts(ensemble) if ensemble else {}) | facts
            notes += own_notes
            draw = partial(inspection.code_figure, finite)
        elif ensemble is not None:
            facts = inspection.ensemble_facts(ensemble) | facts
            draw = partial(inspection.base_figure, ensemble)
    if out is not None:
        write_each([out], partial(save_figure, draw()))
    if run.json:
        print_json(
            {**facts, **(sets.to_dict() if sets else {}), "notes": notes + (sets.notes if sets else [])}
        )
    else:
        print_table(replace(inspection.facts_table(facts), notes=notes))
        if sets and sets.classes:
            print()
            print_table(sets.table())
        elif sets:
            print("", *sets.notes, sep="\n")
    return INTERRUPTED if sets and sets.stopped == "interrupt" else 0


def _depth(text: str | None, max_time: float | None, has_code: bool) -> tuple[int, int] | None:
    """The limits a and b of --trapping-sets, checked before any file is read."""
    if text is None:
        if max_time is not None:
            raise InputError("--max-time limits the count of trapping sets. Give --trapping-sets too.")
        return None
    if not has_code:
        raise InputError("--trapping-sets is of a code. Give --code too.")
    if len(limits := parse_integers("--trapping-sets", text)) != 2:
        raise InputError(
            f"--trapping-sets takes the most variables and the most odd checks, as in 8,4; not {text[:60]!r}."
        )
    from isildpc.codes.graph.trapping import checked_depth

    return checked_depth(*limits)


def _code_and_ensemble(options: CodeOptions) -> tuple["Code | None", "Ensemble | None", list[str]]:
    from isildpc.formats.codes.sources import analysed, resolve_contents

    if any(getattr(options, name) is not None for name in COUPLING):
        return None, *options.load_ensemble()
    flags = {name: value for name, value in vars(options).items() if name not in COUPLING}
    contents = resolve_contents(**flags)
    try:
        ensemble, notes = analysed(contents)
    except InputError as error:  # the code itself can still be shown
        return contents.code, None, [*contents.notes, f"For thresholds: {error}"]
    if contents.question and not contents.code:
        notes = [*notes, contents.question]
    return contents.code, ensemble, notes
