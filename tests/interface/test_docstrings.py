import ast
import doctest
import importlib
import inspect
import re
import typing
from dataclasses import dataclass
from pathlib import Path

import pytest

PACKAGES = ["lutbox", "lutbox_rtl", "lutbox_sim", "lutbox_cli.report"]
ROOTS = [Path(__file__).parents[2] / name for name in ("cli", "sim", "rtl", "model")]


def modules_with_examples():
    """The name and the file of each. They are found by their text, so that no other module is imported."""
    for root in ROOTS:
        for file in sorted(root.rglob("*.py")):
            if re.search(r'^ *(r?""")?>>> ', file.read_text(encoding="utf-8"), re.MULTILINE):
                yield ".".join(file.relative_to(root).with_suffix("").parts).removesuffix(".__init__"), file


EXAMPLES = dict(modules_with_examples())


def test_the_search_for_examples_covers_every_package():
    packages = {file.parent.name for root in ROOTS for file in root.glob("*/__init__.py")}
    assert packages == {"lutbox", "lutbox_rtl", "lutbox_sim", "lutbox_cli"} and "lutbox.colour.metric" in EXAMPLES


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_example_gives_what_it_shows(name):
    """They are taken from the source: doctest's own search misses nested functions, and some decorated ones."""
    file, runner, names = EXAMPLES[name], doctest.DocTestRunner(verbose=False), vars(importlib.import_module(name))
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant) and isinstance(node.value.value, str):
            runner.run(doctest.DocTestParser().get_doctest(node.value.value, names, name, str(file), node.lineno - 1))
    assert runner.tries > 0 and runner.failures == 0


def written_docstring(thing):
    """From the source, since `__doc__` will not do: a dataclass makes its own."""
    return ast.get_docstring(ast.parse(inspect.getsource(thing)).body[0])


@dataclass
class Undocumented:
    size: int


def test_a_dataclass_does_not_pass_on_its_generated_docstring():
    assert Undocumented.__doc__ and written_docstring(Undocumented) is None


@pytest.mark.parametrize("package", PACKAGES)
def test_every_public_name_exists_and_is_documented(package):
    module = importlib.import_module(package)
    assert module.__all__
    assert [name for name in module.__all__ if not written_docstring(getattr(module, name))] == []


def own_classes(annotation):
    if inspect.isclass(annotation) and annotation.__module__.startswith("lutbox"):
        yield annotation
    for part in typing.get_args(annotation):
        yield from own_classes(part)


def test_whatever_a_public_function_returns_can_be_imported():
    public = [getattr(module, name) for module in map(importlib.import_module, PACKAGES) for name in module.__all__]
    returned = [function.__annotations__["return"] for function in public if inspect.isfunction(function)]
    assert {cls.__name__ for annotation in returned for cls in own_classes(annotation) if cls not in public} == set()
