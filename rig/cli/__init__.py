"""The `saltrig` command. Each module here adds its commands in `register`, and imports its work late."""

import atexit
import gc
import io
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from rig.cli import (
    amend,
    calibrate,
    commission,
    examples,
    fit,
    live,
    manual,
    reduce,
    reduce_run,
    results,
    revise,
    run,
    salt,
    sim,
    study,
)
from rig.errors import Failure, InputError

EXIT_FAILED, EXIT_REFUSED = 1, 2
#: Python's default of 700 new objects between collections goes through the libraries time and again.
COLLECT_AFTER_OBJECTS = 5000
#: In the order in which `--help` lists their commands.
MODULES = (
    run,
    amend,
    results,
    revise,
    study,
    live,
    commission,
    manual,
    calibrate,
    reduce,
    reduce_run,
    fit,
    salt,
    sim,
    examples,
)


def build_app() -> typer.Typer:
    """Returns the command line, with every module's commands."""
    app = typer.Typer(
        help="Run a molten-salt rig: surface tension, density and cell EMF.",
        no_args_is_help=True,
        add_completion=False,
        context_settings={"help_option_names": ["-h", "--help"]},
        rich_markup_mode=None,  # importing rich would double the time that --help takes
        pretty_exceptions_enable=False,
    )
    for module in MODULES:
        module.register(app)
    app.command()(version)
    app.callback()(_options)
    return app


def version() -> None:
    """Print the software's version."""
    from importlib import metadata

    print(metadata.version("saltrig"))


def _version_and_exit(is_asked: bool) -> None:
    """Print the version and exit, if `--version` was given."""
    if is_asked:
        version()
        raise typer.Exit


def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_version_and_exit, is_eager=True, help=version.__doc__)
    ] = False,
) -> None:
    pass


def _exit_quickly() -> None:
    """Finalise what has been dropped, and spare Python a fifth of a second of taking the libraries apart."""
    gc.collect()
    gc.freeze()


def main(arguments: Sequence[str] | None = None) -> None:
    """Runs one command and exits, with status 1 if it failed and 2 if its input was refused."""
    gc.set_threshold(COLLECT_AFTER_OBJECTS)
    atexit.register(_exit_quickly)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a Windows code page has no γ
    try:
        build_app()(arguments, prog_name="saltrig")
    except (InputError, Failure) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(EXIT_REFUSED if isinstance(error, InputError) else EXIT_FAILED)
    except MemoryError:
        print("error: there is not enough free memory for this input; split it", file=sys.stderr)
        sys.exit(EXIT_REFUSED)
