"""Coverage-guided fuzzing of the parsers. Any exception but InputError is a finding.

    pip install atheris
    python -m tests.formats.fuzz FAMILY CORPUS_FOLDER -max_total_time=120 -timeout=10

FAMILY is text, numpy, mat, mat73, workbook, response, touchstone, components or study.
"""

import contextlib
import sys
import warnings
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["isildpc"]):
    from isildpc.codes import code
    from isildpc.errors import InputError
    from tests.formats.samples import FAMILIES


def main():
    parse, seeds = FAMILIES[sys.argv.pop(1)]
    corpus = Path(sys.argv[1])
    corpus.mkdir(parents=True, exist_ok=True)
    for index, seed in enumerate(seeds):
        (corpus / f"seed{index}").write_bytes(seed)
    # A few bytes can rightly describe a huge code; lower limits keep every run short.
    code.MAX_NODES = code.MAX_EDGES = 20_000
    warnings.simplefilter("error")

    def try_one(data):
        with contextlib.suppress(InputError):
            parse(data)

    atheris.Setup(sys.argv, try_one)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
