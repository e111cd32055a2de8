import doctest
import importlib

import pytest


@pytest.mark.parametrize("name", ["colour.display", "colour.metric", "colour.ranges", "hardware.format"])
def test_examples(name):
    outcome = doctest.testmod(importlib.import_module(f"lutbox.{name}"))
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("package", ["lutbox", "lutbox_rtl", "lutbox_sim"])
def test_every_public_name_exists_and_is_documented(package):
    module = importlib.import_module(package)
    assert all(callable(getattr(module, name)) and getattr(module, name).__doc__ for name in module.__all__)
