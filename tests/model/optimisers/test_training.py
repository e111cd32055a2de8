"""What a fit trains on, and what it is measured on."""

from dataclasses import replace

import numpy as np
import pytest

from lutbox import Display, Grade, Lut, LutboxError, Reference, Settings, delta_itp, load_footage, optimise
from lutbox.optimisers.drafts.draft import Draft
from lutbox.optimisers.drafts.problem import Problem
from lutbox.optimisers.joint import trainer
from lutbox.optimisers.samples.pool import Pool
from lutbox.optimisers.samples.regrading import regraded
from lutbox.optimisers.samples.scenes import FRAME_PIXELS, SCENES, scene_codes

QUICK = Settings(size=5, effort="quick")


def test_footage_is_measured_on_just_the_pixels_that_were_not_trained_on(hdr, tmp_path, save_image, monkeypatch):
    pixels = np.random.default_rng(0).integers(500, 3000, (20, 20, 3))
    save_image(tmp_path / "set_1.tif", np.round(pixels * 65535 / 4095).astype(np.uint16))
    trained = set()

    def watched(start, count, footage, *rest):
        trained.update(tuple(pixel) for frame in footage for pixel in frame.tolist())
        return Pool(start, count, footage, *rest)

    monkeypatch.setattr(trainer, "Pool", watched)
    bundle = optimise(hdr, QUICK, footage=load_footage(tmp_path))
    unseen = np.array([pixel for pixel in pixels.reshape(-1, 3).tolist() if tuple(pixel) not in trained])
    assert len(trained) == len(unseen) == 200
    errors = delta_itp(bundle.tables(unseen) / 4095, hdr(unseen / 4095), hdr.display)
    assert bundle.error["sets"]["set"]["mean"] == pytest.approx(errors.mean(), abs=1e-3)


def test_random_grades_reach_as_far_as_a_dit_dials(hdr):
    codes = np.tile([1800.0, 1600.0, 1400.0], (128 * 400, 1))
    graded = regraded(Problem(hdr, QUICK.format, graded=True), codes, np.random.default_rng(0))
    frames = graded.reshape(400, 128, 3)
    assert not np.ptp(frames, axis=1).any()  # a frame has one grade
    brighter, vivid = Grade(slope=[1.2] * 3)(codes[0] / 4095) * 4095, Grade(saturation=1.4)(codes[0] / 4095) * 4095
    assert 0.03 < (frames[:, 0].mean(axis=1) > brighter.mean()).mean() < 0.3
    assert 0.03 < (np.ptp(frames[:, 0], axis=1) > np.ptp(vivid)).mean() < 0.3


def test_a_fit_behind_a_grade_stage_trains_on_graded_pictures(hdr):
    def spread_of_natural_pictures(graded):
        pool = Pool(Draft.sampled(Problem(hdr, QUICK.format, graded=graded)), 200_000, [], 10, 0.1)
        return pool.classes(10**6, 4095)[2].std()

    assert spread_of_natural_pictures(True) > 1.05 * spread_of_natural_pictures(False)


def test_another_seed_gives_other_tables_and_is_recorded(hdr, fitted):
    other = optimise(hdr, Settings(size=9, effort="quick", seed=1))
    assert not np.array_equal(other.tables.vertices, fitted.tables.vertices)
    assert (fitted.options["seed"], other.options["seed"]) == (0, 1)
    with pytest.raises(LutboxError, match="seed must be a whole number from 0 up"):
        replace(QUICK, seed=-1)


def scene(reference, name, frames=300):
    """Its signals, shaped (frames, pixels, 3)."""
    problem, rng = Problem(reference, QUICK.format), np.random.default_rng(0)
    return scene_codes(problem, SCENES[name], frames * FRAME_PIXELS, rng).reshape(frames, FRAME_PIXELS, 3) / 4095


def test_narrow_bands_drive_one_channel_to_the_floor_while_another_is_bright(aces):
    def frames_at_the_floor(name):
        signals = scene(aces, name)
        return (((signals.max(axis=2) > 0.5) & (signals.min(axis=2) < 0.05)).mean(axis=1) > 0.1).mean()

    assert frames_at_the_floor("leds") > max(0.1, 3 * frames_at_the_floor("stage"), frames_at_the_floor("saturated"))


@pytest.mark.parametrize("edge", [0.13, 0.2])
def test_the_creases_that_are_trained_on_are_the_references_own(edge):
    def look(log):
        return np.clip(log - 3 * np.maximum(log.max(axis=-1, keepdims=True) - log - edge, 0), 0, 1) ** 1.5

    signals = scene(Reference(Lut((look,)), Display("bt1886")), "creases").reshape(-1, 3)
    lit = signals[signals.max(axis=1) > 0.5]
    below_brightest = lit.max(axis=1, keepdims=True) - lit
    assert (np.abs(below_brightest - edge).min(axis=1) < 0.025).mean() > 0.35


def test_a_round_weighs_most_the_frames_on_which_the_draft_is_worst(aces):
    draft = Draft.sampled(Problem(aces, replace(QUICK, detail=True).format))
    pool = Pool(draft, 100_000, [], 10, 0.1)
    found = pool._statistics(draft)
    for name, attends in ("creases", True), ("leds", True), ("natural", False):
        frames = pool._classes == 2 + list(SCENES).index(name)
        influence = found.influence[frames][np.argsort((found.mean + 3 * found.deviation)[frames])]
        assert (influence[-1] > 2 * influence[0]) == attends


def test_one_wild_vertex_does_not_decide_between_rough_drafts(aces):
    draft = Draft.sampled(Problem(aces, replace(QUICK, size=33).format))
    pool, vertices = Pool(draft, 100_000, [], 4, 0.1), draft.vertices.copy()
    vertices[np.ravel_multi_index((15, 16, 22), (33,) * 3)] = 1, 0, 0  # a bright blue lamp
    wild = replace(draft, vertices=vertices)
    rise, rough_rise = (
        pool.objective(wild, rough=rough) - pool.objective(draft, rough=rough) for rough in (False, True)
    )
    assert rise > 0.1 and rough_rise < 0.01
