"""Fits with all of their steps and rounds but few samples, for tests of what is done with a fit."""

from contextlib import contextmanager
from dataclasses import replace

import pytest

from lutbox.optimisers.joint.trainer import EFFORTS
from lutbox.optimisers.measuring import seams, validation
from lutbox.workers import processes

_THIN_EFFORTS = {name: replace(effort, samples=effort.samples / 10) for name, effort in EFFORTS.items()}
_COUNTS = {validation: ("_CUBE_SAMPLES", "_SCENE_SAMPLES", "_RAMPS"), seams: ("_ANYWHERE", "_IN_THIN_CELLS")}
_THIN_COUNTS = [(module, name, getattr(module, name) // 8) for module, names in _COUNTS.items() for name in names]
_serve = processes._serve


def _thin(patch):
    for name, effort in _THIN_EFFORTS.items():
        patch.setitem(EFFORTS, name, effort)
    for module, name, count in _THIN_COUNTS:
        patch.setattr(module, name, count)


def _serve_thinly(pipe):
    """A batch's processes import this by name, which is why it is not in conftest.py."""
    _thin(pytest.MonkeyPatch())
    _serve(pipe)


@contextmanager
def few_samples():
    """Holds in this process and in the local workers of a batch. Make no fixture within it that other tests share."""
    with pytest.MonkeyPatch.context() as patch:
        _thin(patch)
        patch.setattr(processes, "_serve", _serve_thinly)
        yield
