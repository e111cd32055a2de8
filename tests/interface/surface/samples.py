"""Small inputs for the gatherers, and the way that they run a command."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import lutbox
from lutbox_cli.main import main

DATA = Path(__file__).parents[2] / "data"


def stored_bundle(version):
    """Version 1 is a plain look, version 2 has a matrix and detail, and version 3 has a grade in ACEScct."""
    return lutbox.read_bundle(DATA / f"bundle-v{version}")


def run(*arguments):
    """The exit code, standard output and standard error of `lutbox ARGUMENTS`, in this process."""
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            return stop.code or 0, out.getvalue(), err.getvalue()
    raise AssertionError("a command ends by exiting")


def run_for_json(*arguments, exit_code=0):
    (result,) = run_for_json_lines(*arguments, exit_code=exit_code)
    return result


def run_for_json_lines(*arguments, exit_code=0):
    """Each object that the command prints with `--json`. Only `load --watch` prints more than one."""
    code, out, err = run(*arguments, "--json")
    assert code == exit_code, f"lutbox {' '.join(map(str, arguments))}: {err}"
    return [json.loads(line) for line in out.splitlines()]
