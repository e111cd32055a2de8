"""A program written against a release keeps working: every line of released.txt must still be true.

That file only grows. At a release, `python tests/interface/test_promise.py` adds what is new, and removes nothing.
"""

import dataclasses
import importlib
import inspect
import re
import tempfile
import typing
from pathlib import Path

import numpy as np
import typer.main

import lutbox
from lutbox_cli.main import make_app
from lutbox_rtl import Build, write_rtl

RECORD = Path(__file__).with_name("released.txt")
PACKAGES = "lutbox", "lutbox_rtl", "lutbox_sim", "lutbox_cli.report"
# The packages need these of each other. docs/python.md says that they are not public.
INTERNAL = "Format.stages", "Format.before_lattice", "Format.lattice", "Format.after_lattice", "Format.grid"
INTERNAL += "Format.lattice_stage", "Tables.content"
BUILDS = {
    "plain": Build(),
    "video": Build(interface="video", pixels_per_clock=2),
    "live": Build(pixels_per_clock=4, control="axi-lite", control_clock=True, double_buffer=True),
}


def command_facts():
    root = typer.main.get_command(make_app())
    for name, command in {"": root, **root.commands}.items():
        prefix = f"command: lutbox {name}".strip()
        arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
        required = [option.opts[-1] for option in command.params if option.required and option not in arguments]
        yield f"{prefix} requires {sum(argument.required for argument in arguments)} arguments and {sorted(required)}"
        for position, argument in enumerate(arguments):
            yield f"{prefix} takes argument {position}" + (", repeated" if argument.nargs == -1 else "")
        for option in command.params:
            if option not in arguments:
                for flag in (*option.opts, *option.secondary_opts):
                    yield f"{prefix} {flag}" + ("" if option.is_flag else " VALUE")
                if option.default not in (None, False):
                    yield f"{prefix} {option.opts[-1]} defaults to {option.default!r}"


def parameter_facts(name, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    required = [p.name for p in parameters if p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    yield f"python: {name} requires {required}"
    for position, parameter in enumerate(parameters):
        yield f"python: {name} takes {parameter.name}"
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"python: {name} takes {parameter.name} at position {position}"
        if isinstance(parameter.default, int | float | str | tuple | None):
            yield f"python: {name} takes {parameter.name}, by default {parameter.default!r}"


def member_facts(cls):
    fields = [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    for member in (*fields, *vars(cls)):
        name = f"{cls.__name__}.{member}"
        if (member.startswith("_") and member not in ("__call__", "__len__")) or name in INTERNAL:
            continue
        yield f"python: {name} exists"
        if member not in fields and inspect.isroutine(getattr(cls, member)):
            yield from parameter_facts(name, getattr(cls, member))


def result_classes(annotation):
    """The dataclasses in a return type. Programs read their fields without ever naming the class."""
    if dataclasses.is_dataclass(annotation):
        yield annotation
    for part in typing.get_args(annotation):
        yield from result_classes(part)


def python_facts():
    for package in PACKAGES:
        module = importlib.import_module(package)
        for name in module.__all__:
            thing = getattr(module, name)
            yield f"python: {package}.{name} exists"
            if inspect.isclass(thing) and issubclass(thing, Exception):
                continue
            yield from parameter_facts(f"{package}.{name}", thing.__init__ if inspect.isclass(thing) else thing)
            for cls in [thing] if inspect.isclass(thing) else result_classes(thing.__annotations__["return"]):
                yield from member_facts(cls)


def core_facts():
    """The ports and the register map, read from the files that `rtl` writes for the default format."""
    fmt = lutbox.Settings().format
    yield from (f"default format: {name} is {value}" for name, value in dataclasses.asdict(fmt).items())
    knots = np.arange(fmt.shaper_segments + 1)
    tables = lutbox.Tables(fmt, np.zeros((fmt.size,) * 3 + (3,), int), knots[None], knots)
    for label, build in BUILDS.items():
        with tempfile.TemporaryDirectory() as folder:
            files = write_rtl(lutbox.Bundle(tables, lutbox.Display("pq")), folder, build)
            texts = {file.name: file.read_text(errors="replace") for file in files}
        yield from (f"{label} core: file {name}" for name in texts)
        top = texts["lutbox_core.v"].split("module lutbox_core")[1:]
        top = next(text for text in top if text.lstrip().startswith("(")).split("endmodule")[0]
        for way, high, port in re.findall(r"^\s*(input|output)\s+(?:wire\s+)?(?:\[\s*(\d+):0\]\s+)?(\w+)", top, re.M):
            yield f"{label} core: {way} {port} of {int(high or 0) + 1} bits"
        header = texts.get("lutbox_core.h", "")
        yield from (f"{label} core: {line}" for line in re.findall(r"^#define \w+ \w+", header, re.M))
        yield from (f"{label} core: {line}" for line in re.findall(r"^enum \w+ \w+\(.*\);", header, re.M))


def current_facts():
    return {*command_facts(), *python_facts(), *core_facts()}


def recorded_facts():
    return set(RECORD.read_text(encoding="utf-8").splitlines())


def test_everything_that_was_released_is_still_there():
    recorded = recorded_facts()
    assert len(recorded) >= 1189, "the record has shrunk"
    assert sorted(recorded - current_facts()) == []


def test_a_change_that_would_break_a_caller_loses_a_fact():
    released = set(parameter_facts("f", lambda a, b=1: None))
    assert released <= set(parameter_facts("f", lambda a, b=1, c=2: None))
    renamed, moved, changed = lambda a, c=1: None, lambda a, c=2, b=1: None, lambda a, b=2: None
    for broken in (renamed, moved, changed, lambda a, *, b=1: None, lambda a, b=1, *, c: None):
        assert released - set(parameter_facts("f", broken))


if __name__ == "__main__":
    RECORD.write_text("".join(f"{fact}\n" for fact in sorted(recorded_facts() | current_facts())), encoding="utf-8")
