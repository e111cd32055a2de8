"""A joint fit is never worse than the uniform LUT."""

from dataclasses import replace

import numpy as np
import pytest

from lutbox import LutboxError, Settings, load_footage, optimise
from lutbox.optimisers.joint import schedule

QUICK = Settings(size=5, effort="quick")


@pytest.fixture
def spoil(monkeypatch):
    """Makes the first so many fits lose to the uniform LUT on the whole cube, and on no class of picture."""

    def first(count):
        fit_joint, calls = schedule.fit_joint, []

        def spoiled(*arguments, start_uniform=False, **options):
            calls.append(start_uniform)
            fit = fit_joint(*arguments, start_uniform=start_uniform, **options)
            vertices = fit.tables.vertices.copy()
            vertices[0, -1], vertices[-1, 0] = [4000, 0, 0], [0, 4000, 0]  # two edges of the cube
            return replace(fit, tables=replace(fit.tables, vertices=vertices)) if len(calls) <= count else fit

        monkeypatch.setattr(schedule, "fit_joint", spoiled)
        return calls

    return first


def test_a_fit_that_loses_on_one_set_is_made_again_with_more_care(hdr, spoil):
    calls, error = spoil(1), optimise(hdr, QUICK).error
    assert calls == [False, True] and error["method"] == "joint"
    assert all(error["sets"][kind]["mean3std"] < sets["mean3std"] for kind, sets in error["uniform"]["sets"].items())


def test_if_that_loses_too_the_bundle_holds_the_uniform_lut(hdr, spoil):
    spoil(2)
    bundle, uniform = optimise(hdr, QUICK), optimise(hdr, replace(QUICK, method="uniform"))
    assert bundle.error["method"] == "uniform" and np.array_equal(bundle.tables.vertices, uniform.tables.vertices)


def test_a_frame_too_small_to_split_is_refused(hdr, tmp_path, save_image):
    save_image(tmp_path / "dot.tif", np.full((1, 1, 3), 20_000, np.uint16))
    with pytest.raises(LutboxError, match=r"dot\.tif: one pixel is too little"):
        optimise(hdr, QUICK, footage=load_footage(tmp_path))
