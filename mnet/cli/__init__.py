"""The `mnet` command. Each subcommand is the function `command` of the module that has its name."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from mnet.cli.common import METHODS, guarded
from mnet.report.text import SPELL_OUT
from mnet.version import __version__

__all__ = ["main"]

_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line, and exit with its status."""
    # The matrices are small: more threads only wait for each other. BLAS reads this once, as NumPy loads.
    if not any(name in os.environ for name in _THREAD_SETTINGS):
        os.environ.update(dict.fromkeys(_THREAD_SETTINGS, "1"))
    # Imports make many objects and no garbage. Searching them, now and at exit, is a fifth of a small job.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=SPELL_OUT)
    words = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    _application(words[0])(args=words, prog_name="mnet")


def _application(wanted: str) -> typer.Typer:
    application = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    application.callback()(_overview)
    names = ("init", *METHODS)
    for name in [wanted] if wanted in names else names:
        application.command(name)(guarded(import_module(f"mnet.cli.{name}").command))
    return application


def _show_version(asked: bool) -> None:
    if asked:
        print(f"mnet {__version__}")
        raise typer.Exit


def _overview(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """Results from vibration measurements, with defensible uncertainties.

    To begin, run 'mnet init' and then 'mnet identify study.toml --report report.html'.
    """
