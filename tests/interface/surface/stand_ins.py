"""Stand-ins for the public functions that run a simulator, Yosys or nextpnr, or that never end.

Each returns the class that the real function is annotated to return, which mypy holds it to. So the keys that a
command prints are its own, and only the values are made up.
"""

import dataclasses
import itertools
import sys
import types
import typing
from contextlib import ExitStack, contextmanager, nullcontext

import lutbox
import lutbox_rtl
import lutbox_sim

CLOCKS = "pixel", "serial", "crossing"  # the keys of the one dict among the results; tests/rtl/test_board.py has them


def example(annotation):
    """A value of this type, with nothing in it left empty."""
    origin, parts = typing.get_origin(annotation), typing.get_args(annotation)
    if dataclasses.is_dataclass(annotation):
        return annotation(**{name: example(kind) for name, kind in typing.get_type_hints(annotation).items()})
    if origin in (types.UnionType, typing.Union):
        return example(parts[0])
    if origin is list:
        return [example(parts[0])]
    if origin is dict:
        return dict.fromkeys(CLOCKS, example(parts[1]))
    return annotation(1)


def returning(function, **fields):
    result = dataclasses.replace(example(typing.get_type_hints(function)["return"]), **fields)
    return lambda *arguments, **options: result


def rebind(old, new):
    for name, module in list(sys.modules.items()):
        if name.startswith("lutbox"):
            vars(module).update({key: new for key, value in vars(module).items() if value is old})


@contextmanager
def without_slow_tools():
    box = types.SimpleNamespace(port="port", wait=lambda: None, press_button=lambda: None)
    passed = {"mismatches": 0, "failures": []}
    stand_ins = {
        lutbox_rtl.synthesise: returning(lutbox_rtl.synthesise, target="ecp5-45f"),
        lutbox_rtl.build_board: returning(lutbox_rtl.build_board),
        lutbox_sim.simulate: returning(lutbox_sim.simulate, **passed),
        lutbox_sim.simulate_exhaustively: returning(lutbox_sim.simulate_exhaustively, **passed),
        lutbox_sim.simulated_box: lambda bundle: nullcontext(box),
    }
    with standing_in(stand_ins):
        yield


def watching_one_save():
    """Within this, `load --watch` sends the grade that its file holds, and ends without waiting for Ctrl-C."""
    watch = lutbox.watch_grade
    return standing_in({watch: lambda *arguments, **options: itertools.islice(watch(*arguments, **options), 1)})


@contextmanager
def standing_in(stand_ins):
    """Replaces functions by identity, in whichever modules hold them, and that includes any imported meanwhile."""
    with ExitStack() as stack:
        for real, stand_in in stand_ins.items():
            rebind(real, stand_in)
            stack.callback(rebind, stand_in, real)
        yield
