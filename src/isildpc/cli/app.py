"""The `isildpc` command: finds the subcommands, and turns errors into exit statuses."""

import gc
import importlib
import os
import pkgutil
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from cyclopts import App, CycloptsError, Parameter

from isildpc.cli import commands
from isildpc.cli.arguments import checked_arguments
from isildpc.cli.output import BAD_INPUT, CLOSED_PIPE, INTERRUPTED, note, use_any_encoding
from isildpc.cli.outputs import guarding
from isildpc.errors import InputError


def build_app(only: str | None = None) -> App:
    """The application with every command, or with just the one named, which starts sooner."""
    app = App(
        name="isildpc",
        help="How good is this LDPC code on this ISI channel, and how far is it from the limit?",
        help_format="plaintext",
        version=_version,
        default_parameter=Parameter(negative=(), show_default=False),
    )
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in [only] if only in names else names:
        module = importlib.import_module(f"{commands.__name__}.{name}")
        app.command(getattr(module, str(name)), name=name)
    return app


def run(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit status. A command may return a status of its own."""
    use_any_encoding()
    try:
        app = build_app(arguments[0] if arguments else None)
        if arguments and arguments[0] in app and not arguments[0].startswith("-"):
            arguments = [arguments[0], *checked_arguments(app, arguments[0], arguments[1:])]
        command, bound, _ = app.parse_args(list(arguments), exit_on_error=False, print_error=False)
        with guarding(bound.arguments):
            status = int(command(*bound.args, **bound.kwargs) or 0)
        sys.stdout.flush()
        return status
    except (InputError, CycloptsError) as error:
        note(f"Error: {error}")
        return BAD_INPUT
    except MemoryError:
        note("Error: There is not enough memory. Try fewer --workers, or a smaller problem.")
        return BAD_INPUT
    except BrokenPipeError:
        return CLOSED_PIPE
    except OSError as error:
        place = f"{error.filename}: " if error.filename else "Cannot write the result: "
        note(f"Error: {place}{error.strerror or error}.")
        return BAD_INPUT
    except KeyboardInterrupt:
        note("Interrupted.")
        return INTERRUPTED


def main() -> NoReturn:
    # Our matrices are small and our own threads fill the cores; BLAS threads would only compete.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)  # importing Numba and SciPy makes many objects and little garbage
    signal.signal(signal.SIGINT, signal.default_int_handler)
    warnings.showwarning = lambda message, *_, **__: print(message, file=sys.stderr)
    status = CLOSED_PIPE
    try:
        status = run(sys.argv[1:])
        sys.stdout.flush()
    except OSError:
        os._exit(status)  # a normal exit would try the stream again, and print a traceback
    if status == INTERRUPTED:
        sys.stderr.flush()
        os._exit(status)  # a normal exit would wait for the kernels still running in other threads
    gc.freeze()  # which spares the exit a last collection
    sys.exit(status)


def _version() -> str:
    from importlib.metadata import version

    return version("isildpc")
