import ast
import doctest
import importlib
import inspect
from dataclasses import dataclass

import pytest


@pytest.mark.parametrize("name", ["colour.display", "colour.metric", "colour.ranges", "hardware.format"])
def test_examples(name):
    outcome = doctest.testmod(importlib.import_module(f"lutbox.{name}"))
    assert outcome.attempted and not outcome.failed


def written_docstring(thing):
    """From the source, since `__doc__` will not do: a dataclass makes its own."""
    return ast.get_docstring(ast.parse(inspect.getsource(thing)).body[0])


@dataclass
class Undocumented:
    size: int


def test_a_dataclass_does_not_pass_on_its_generated_docstring():
    assert Undocumented.__doc__ and written_docstring(Undocumented) is None


@pytest.mark.parametrize("package", ["lutbox", "lutbox_rtl", "lutbox_sim", "lutbox_cli.report"])
def test_every_public_name_exists_and_is_documented(package):
    module = importlib.import_module(package)
    assert module.__all__
    assert [name for name in module.__all__ if not written_docstring(getattr(module, name))] == []
