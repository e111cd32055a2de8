"""The entry point: gathers the commands, and turns bad input into one line and an exit code."""

import atexit
import gc
import os
import sys
import warnings
from collections.abc import Iterable
from contextlib import suppress
from importlib import import_module
from typing import Annotated, Any

import typer

from lutbox import __version__
from lutbox.files.originals import protecting_inputs
from lutbox.support.errors import LutboxError, LutboxWarning
from lutbox_cli.help import TASKS, GroupedByTask
from lutbox_cli.options.groups import with_flags
from lutbox_cli.output.console import note

_ABOUT = """Fit HDR looks into small FPGA 3D LUTs, and check the hardware bit for bit.

A look is a colour transform from a camera's log picture to a display, such as a .cube file. `optimise` fits a look into
small tables and saves them as a bundle, which is the folder that the other commands take.

`lutbox COMMAND --help` describes a command's options.
"""

_COMMANDS = [name for names in TASKS.values() for name in names]


def make_app(names: Iterable[str] = _COMMANDS) -> typer.Typer:
    app = typer.Typer(
        help=_ABOUT,
        cls=GroupedByTask,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,  # rich's help alone would take longer to import than all the rest
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback()(_options)
    for name in names:
        function = "listing" if name == "list" else name
        module = import_module(f"lutbox_cli.commands.{function}")
        command = with_flags(getattr(module, function))
        app.command(name, cls=getattr(module, "Parser", None))(command)
        if name == "optimise":
            app.command("optimize", hidden=True)(command)
    return app


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"lutbox {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    pass


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    note(f"lutbox: warning: {message}")


def main(arguments: list[str] | None = None) -> None:
    """Run one command, and exit: 0 for success, 1 for bad input or a failed check, 2 for bad usage."""
    # lutbox runs its own threads, and BLAS's would spin on the same cores between calls.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    first = (sys.argv[1:] if arguments is None else arguments)[:1]
    app = make_app(first if first and first[0] in _COMMANDS else _COMMANDS)
    with warnings.catch_warnings(), protecting_inputs():
        warnings.simplefilter("default", LutboxWarning)
        warnings.showwarning = _show_warning
        try:
            app(arguments, prog_name="lutbox")
        except LutboxError as error:
            cause = str(error)
        except OSError as error:
            cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        except MemoryError:
            cause = "out of memory"
    note(f"lutbox: error: {cause}")
    sys.exit(1)


def run() -> None:
    """`main`, as a process's only task. Collecting garbage among the imports, and taking them apart again at the exit,
    would add a fifth to a short command's time."""
    codes: list[int] = []

    def leave() -> None:  # it is registered first, so every other exit handler has run
        with suppress(OSError, ValueError):
            sys.stdout.flush()
            sys.stderr.flush()
            if codes:
                os._exit(codes[0])

    gc.set_threshold(100_000)
    atexit.register(leave)
    try:
        main()
    except SystemExit as stop:
        codes += [stop.code] if isinstance(stop.code, int) else []
        raise
