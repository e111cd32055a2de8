"""The entry point: gathers the commands, and turns bad input into one line and an exit code."""

import os
import sys
import warnings
from importlib import import_module
from typing import Annotated, Any

import typer

from lutbox import __version__
from lutbox.support.errors import LutboxError, LutboxWarning
from lutbox.support.originals import protecting_inputs
from lutbox_cli.console import note
from lutbox_cli.help import TASKS, GroupedByTask

_ABOUT = """Fit HDR looks into small FPGA 3D LUTs, and check the hardware bit for bit.

A look is a colour transform from a camera's log picture to a display, such as a .cube file. `optimise` fits a look into
small tables and saves them as a bundle, which is the folder that the other commands take.

`lutbox COMMAND --help` describes a command's options.
"""

app = typer.Typer(
    help=_ABOUT,
    cls=GroupedByTask,
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,  # rich's help alone would take longer to import than all the rest
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for _name in (name for names in TASKS.values() for name in names):
    _module = "listing" if _name == "list" else _name
    _command = getattr(import_module(f"lutbox_cli.commands.{_module}"), _module)
    app.command(_name)(_command)
    if _name == "optimise":
        app.command("optimize", hidden=True)(_command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"lutbox {__version__}")
        raise typer.Exit


@app.callback()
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
