"""The command line. Its modules import the rest of Pathform only inside commands, so that `--help` is quick."""

import logging
import os
import sys
import textwrap
import threading
import warnings
from typing import Annotated, Any

import typer

from .. import __version__
from . import bench, describe, many, single
from .options import with_flags
from .streams import surviving_closed_pipes

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)
for command in (
    single.solve,
    describe.describe,
    many.compare,
    many.batch,
    many.report,
    single.export,
    bench.show,
    bench.verify,
    single.check,
    single.generate,
    single.methods,
    single.warm_up,
):
    plugins = command not in (many.report, single.generate, single.warm_up)
    app.command()(with_flags(command, plugins))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"pathform {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Proven optima for constrained path and routing problems."""


class _Messages(logging.Handler):
    """Prints to whatever standard error is at the time, and each of Pathform's notices once."""

    def __init__(self) -> None:
        super().__init__()
        self.seen: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if record.getMessage() not in self.seen:
            self.seen.add(record.getMessage())
            print(record.getMessage(), file=sys.stderr)


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def run(arguments: list[str] | None = None) -> int:
    """Run a command and return its exit code: 0 for an answer, 2 for bad input, 1 for a failure."""
    with surviving_closed_pipes() as output:
        code = _run(arguments)
        output.flush()
        if output.failure:
            print(f"error: standard output was not written: {output.failure}", file=sys.stderr)
        return code or int(bool(output.failure))


def _run(arguments: list[str] | None) -> int:
    handler = _Messages()
    logging.getLogger("pathform").addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = _show_warning
            app(arguments, prog_name="pathform")
    except SystemExit as stop:
        return int(stop.code or 0)
    except Exception as error:
        return _report(error)
    finally:
        logging.getLogger("pathform").removeHandler(handler)
    return 0


def _report(error: Exception) -> int:
    from ..output.files import NotWritten
    from ..problems import InputError, Unsupported
    from ..problems.formats.text import out_of_memory

    if isinstance(error, NotWritten):
        print(textwrap.indent(str(error), "error: "), file=sys.stderr)
        return 1
    if isinstance(error, InputError | Unsupported):
        print(f"error: {'this method cannot take ' * isinstance(error, Unsupported)}{error}", file=sys.stderr)
        return 2
    if os.environ.get("PATHFORM_DEBUG"):
        raise error
    if isinstance(error, MemoryError):
        print(f"error: {out_of_memory(error, 'the command')}", file=sys.stderr)
    elif isinstance(error, OSError):
        print(f"error: {error}", file=sys.stderr)
    else:
        print(f"a fault in Pathform: {type(error).__name__}: {error} (PATHFORM_DEBUG=1 shows where)", file=sys.stderr)
    return 1


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    code = run()
    if any(thread.name == "pathform" for thread in threading.enumerate()):
        sys.stdout.flush()
        os._exit(code)  # a solver that did not stop in time is still at work, and would crash an orderly exit
    sys.exit(code)
