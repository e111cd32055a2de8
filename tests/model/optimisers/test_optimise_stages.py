"""Fits with a matrix, with detail, and with both."""

from dataclasses import replace

import numpy as np
import pytest
from few_samples import few_samples

from lutbox import (
    Budget,
    Display,
    Lut,
    LutboxError,
    LutboxWarning,
    Reference,
    Settings,
    delta_itp,
    describe,
    load_footage,
    load_reference,
    mean3std,
    optimise,
    optimise_within,
)
from lutbox.hardware.words import to_words
from lutbox.optimisers.descent import objective
from lutbox.optimisers.drafts import greys
from lutbox.optimisers.drafts.draft import Detail, Draft
from lutbox.optimisers.drafts.problem import Problem
from lutbox.optimisers.joint import matrix_search, starts
from lutbox.optimisers.joint.clamps import clamping_matrix
from lutbox.optimisers.joint.trainer import EFFORTS, Trainer
from lutbox.optimisers.samples import scenes
from lutbox.optimisers.samples.pool import Pool
from lutbox.optimisers.sizing import candidates
from lutbox.transforms.steps import lattice

BOTH = Settings(size=7, effort="quick", matrix=True, detail=True)
GREYS = np.arange(4096)[:, None].repeat(3, axis=1)
CODES = np.random.default_rng(7).integers(0, 4096, (30_000, 3))
# ARRI Wide Gamut 3 to ACES AP1, in which the ACES 2.0 output transform clamps.
TO_AP1 = [[0.9666, 0.1155, -0.0821], [0.0482, 1.1849, -0.2331], [0.0071, -0.0666, 1.0595]]


def error_on(bundle, reference, codes=CODES):
    return mean3std(delta_itp(bundle.tables(codes) / 4095, reference(codes / 4095), reference.display))


def assert_picture_guarantees(bundle, reference):
    shown = bundle(np.linspace(0, 1, 4096)[:, None].repeat(3, axis=1))
    assert bundle.error["method"] == "joint"
    assert np.abs(shown[0] - reference([0, 0, 0])).max() <= 0.5 / 4095
    assert np.ptp(shown, axis=1).max() == 0 and np.diff(shown[:, 0]).min() >= 0


def test_both_stages_beat_the_same_bits_without_them(aces):
    detailed = optimise(aces, Settings(size=11, effort="quick", matrix=True, detail=True))
    plain = optimise_within(aces, Settings(effort="quick", vertex_bits=12), budget=Budget(detailed.format.table_bits))
    assert detailed.error["mean3std"] < 0.6 * plain.error["mean3std"] and error_on(detailed, aces) < error_on(
        plain, aces
    )
    assert detailed.error["sets"]["cube"]["mean3std"] == pytest.approx(error_on(detailed, aces), rel=0.05)
    assert_picture_guarantees(detailed, aces)
    np.testing.assert_allclose(describe(detailed)["matrix"], TO_AP1, atol=0.02)


@pytest.mark.parametrize(
    "options",
    [
        {"detail": False, "size": 9},
        {"matrix": False},
        {"matrix": False, "shapers": 0, "vertex_bits": 9},
        {"output_curve": False, "output_range": "legal", "input_range": "legal", "input_bits": 10},
        {"size": 3, "output_bits": 16, "input_bits": 16},
    ],
    ids=str,
)
def test_each_stage_alone_and_with_other_options(aces, options):
    settings = replace(BOTH, keep_format=True, **options)
    bundle = optimise(aces, settings)
    assert bundle.format == settings.format and bundle.error["mean3std"] < 0.5 * bundle.error["uniform"]["mean3std"]
    assert_picture_guarantees(bundle, aces)
    signals = bundle(CODES / 4095)
    assert signals.min() >= 0 and signals.max() <= 1


def tinted_and_lifted(rgb):
    return np.clip(0.06 + (rgb**2.2 @ [[1.4, -0.1, 0], [-0.3, 1.1, -0.2], [-0.2, -0.1, 1]]).clip(0) ** 0.45, 0, 1)


@pytest.mark.parametrize("name", ["logc3-rec709", "logc4-hlg", "gamma", "monochrome"])
@pytest.mark.filterwarnings("ignore::lutbox.LutboxWarning")
def test_other_displays_and_inputs(name):
    made = {"gamma": tinted_and_lifted, "monochrome": lambda rgb: (rgb @ [0.3, 0.6, 0.1])[..., None].repeat(3, -1) ** 2}
    reference = Reference(Lut((made[name],)), Display("bt1886")) if name in made else load_reference(name)
    bundle = optimise(reference, replace(BOTH, size=5, keep_format=True))
    assert bundle.error["method"] == "joint" and bundle.error["grey_reversal"] <= 0.2
    assert np.abs(bundle.tables([0, 0, 0]) - reference([0, 0, 0]) * 4095).max() <= 0.5
    assert bundle.error["mean3std"] < 0.5 * bundle.error["uniform"]["mean3std"]


def test_the_same_input_gives_the_same_bundle_on_any_number_of_threads(aces, detailed, monkeypatch):
    monkeypatch.setenv("LUTBOX_THREADS", "3")
    again = to_words(optimise(aces, BOTH).tables)
    assert all(np.array_equal(words, again[name]) for name, words in to_words(detailed.tables).items())


def test_footage_is_trained_on(aces, detailed, tmp_path, save_image):
    def frame(seed):
        rng = np.random.default_rng(seed)
        return 4095 * (
            np.array([0.7, 0.3, 0.62]) + rng.normal(0, 0.04, (80, 80, 1)) + rng.normal(0, 0.015, (80, 80, 3))
        )

    save_image(tmp_path / "neon_1.tif", np.round(frame(1) * 65535 / 4095).astype(np.uint16))
    bundle, unseen = optimise(aces, BOTH, footage=load_footage(tmp_path)), frame(2).astype(int)
    assert error_on(bundle, aces, unseen) < 0.8 * error_on(detailed, aces, unseen)


def test_a_table_is_matched_on_its_own_planes_and_the_idle_matrix_is_reported(aces):
    table = Reference(Lut.from_table(aces.lut.sample(13)), aces.display, name="small.cube")
    with pytest.warns(LutboxWarning, match="small.cube: a matrix gains nothing"):
        bundle = optimise(table, replace(BOTH, detail_vertices=1400))
    assert bundle.format.matrix and describe(bundle)["matrix"] == np.eye(3).tolist()
    assert bundle.error["mean3std"] < 0.1 * bundle.error["uniform"]["mean3std"]


@pytest.mark.parametrize("keep_format", [False, True])
def test_a_budget_leaves_an_idle_matrix_out_unless_the_format_is_pinned(aces, keep_format):
    table = Reference(Lut.from_table(aces.lut.sample(11)), aces.display, name="small.cube")
    settings, budget = replace(BOTH, vertex_bits=12, keep_format=keep_format), Budget(21_000)
    with pytest.warns(LutboxWarning, match="a matrix gains nothing on this look, so it is left") as said:
        fmt = optimise_within(table, settings, budget=budget).format
    assert fmt.matrix == keep_format != ("left out" in str(said[0].message))
    assert fmt.detail_vertices and fmt.table_bits > 0.97 * budget.amount


def test_a_gentler_matrix_is_tried_on_a_look_made_in_log(aces, monkeypatch):
    def look(log):
        return aces(log + 0.25 * (np.roll(log, 1, axis=-1) - log) * np.sin(5 * log))

    problem, tried = Problem(Reference(Lut((look,)), aces.display), BOTH.format), []
    monkeypatch.setattr(matrix_search, "_tried", lambda _, __, layout, *rest: tried.append(layout) or (layout, 0.0))
    trainer = Trainer(EFFORTS["quick"], [], 10, 0.15, lambda done: None)
    trainer.draw_pool(matrix_search.Layout(matrix_search.identity_matrix(problem), 0).start(problem, None), 40_000)
    matrix_search.search(problem, starts.first_curve(problem, 0), trainer)
    full, gentle = tried[0].matrix, tried[-1].matrix
    assert 0 < np.abs(gentle.coefficients).max() < 0.7 * np.abs(full.coefficients).max()
    assert gentle.black == 0 < full.black  # so the codes below black stay apart


@pytest.mark.parametrize("keep_format", [False, True])
@pytest.mark.filterwarnings("ignore:.*gains nothing")
def test_never_worse_than_the_same_bits_without_the_stages(aces, keep_format):
    """The budget would hold this table as it is, which no fit can better."""
    table = Reference(Lut.from_table(aces.lut.sample(8)), aces.display)
    settings = replace(BOTH, vertex_bits=12, keep_format=keep_format)
    with pytest.warns(LutboxWarning, match="a plain 8³ in the same bits does better without (the matrix and )?detail"):
        bundle = optimise_within(table, replace(settings, output_curve=True), budget=Budget(25_000))
    assert bundle.format.matrix == keep_format and (keep_format or bundle.error["mean3std"] < 0.5)


@few_samples()
def test_an_identity_can_keep_the_format():
    identity = Reference(Lut.from_table(lattice(2)), Display("bt1886"))
    with pytest.warns(LutboxWarning, match="The format is kept"):
        bundle = optimise(identity, replace(BOTH, keep_format=True))
    assert bundle.format == BOTH.format and np.abs(bundle.tables(CODES) - CODES).max() < 4


@pytest.mark.parametrize("bits", [3000, 30_000, 200_000, 400_000, 5_000_000])
def test_a_budget_is_split_between_dense_vertices_and_detail_and_filled(bits):
    (chosen,) = candidates.largest(replace(BOTH, matrix=bits > 5000), Budget(bits))
    fmt = chosen.format
    assert 0.97 * bits < fmt.table_bits <= bits
    assert 0.6 <= fmt.detail_vertices / fmt.size**3 < 8


@few_samples()
def test_limits_that_cannot_be_met_name_the_nearest(aces):
    with pytest.raises(LutboxError, match=r"nothing fits in 900 bits: the nearest is 2³"):
        optimise_within(aces, BOTH, budget=Budget(900))
    with pytest.raises(LutboxError, match=r"nothing reaches a mean3std of 0.2 in 7000 bits"):
        optimise_within(aces, BOTH, budget=Budget(7000), max_error=0.2)


def test_the_gamut_of_a_clamp_is_found_from_a_rough_guess(aces):
    problem = Problem(aces, BOTH.format)
    guess = matrix_search.identity_matrix(problem).moved(np.array([0.08, -0.07, -0.2, 0.06, 0.02, -0.1, 0, 0]))
    found = clamping_matrix(problem, guess)
    np.testing.assert_allclose(found.coefficients, [np.roll(row, -c)[1:] for c, row in enumerate(TO_AP1)], atol=0.002)
    assert found.parameters[6] == pytest.approx(np.log(10) / 0.24719, abs=0.05)  # LogC3's own steepness


@pytest.mark.parametrize("built", [False, True])
def test_the_gradient_is_the_slope_of_the_loss(aces, built):
    """With a free matrix, and with a built one and its pairs of samples; each with detail."""
    problem, rng = Problem(aces, BOTH.format), np.random.default_rng(0)
    matrix = matrix_search.identity_matrix(problem).moved(np.array([0.1, -0.07, -0.2, 0.05, 0.02, -0.06, 0, 0]))
    draft = starts.by_density_with_matrix(problem, starts.first_curve(problem, 0), matrix, 2)
    chosen = rng.random(13**3) < 0.3
    detail = Detail(rng.normal(0, 0.003, (13**3, 3)) * chosen[:, None], chosen)
    draft = replace(draft.built() if built else draft, vertices=0.05 + 0.9 * draft.vertices, detail=detail)
    batch = Pool(draft, 30_000, [], 10, 0.1).batch(draft, 8000)
    loss = objective._Round(
        draft, batch, objective.RoundOptions(knots=True, matrix=True, shrinkage=np.full(13**3, 0.2))
    )
    assert (len(batch.pair_targets) > 0, loss.edges[0]) == (built, 0 if built else 8)
    point = rng.normal(0, 1e-4, loss.count)
    for part in np.split(np.arange(loss.count), loss.edges)[built:]:
        step = np.zeros(loss.count)
        # A smaller step is lost in the rounding of the batch's 32-bit floats.
        step[part] = 2e-4 * np.sign(loss(point)[1][part]) / len(part) ** 0.5
        assert (loss(point + step)[0] - loss(point - step)[0]) / 2 == pytest.approx(loss(point)[1] @ step, rel=0.01)


def test_corrections_that_would_break_a_grey_rule_are_shrunk(aces):
    draft = Draft.sampled(Problem(aces, replace(BOTH, matrix=False).format))
    tables, detail = draft.tables(), np.zeros((13, 13, 13, 3), int)
    detail[0, 0, 0], detail[5, 5, 5], detail[7, 7, 7], detail[9, 9, 9] = 9, [3, 5, -2], 15 << 6, -16 << 6
    repaired = greys.enforce(draft, replace(tables, detail=detail))
    shown = repaired(GREYS).astype(int)
    assert shown[0].tolist() == [0, 0, 0] and np.ptp(shown, axis=1).max() == 0 and np.diff(shown[:, 0]).min() >= 0
    assert repaired.detail[5, 5, 5].tolist() == [3, 3, 3] and 0 < repaired.detail[7, 7, 7, 0] < 15 << 6


def test_the_rare_scenes_go_where_the_common_ones_do_not(aces):
    problem, rng = Problem(aces, BOTH.format), np.random.default_rng(0)
    codes = {name: scenes.scene_codes(problem, scene, 40_000, rng) / 4095 for name, scene in scenes.SCENES.items()}
    lit_without_blue = {name: ((rgb[:, 0] > 0.16) & (rgb[:, 2] <= 0.093)).mean() for name, rgb in codes.items()}
    assert lit_without_blue["firelight"] > max(0.05, 10 * lit_without_blue["dark"])
    assert (codes["night"].min(axis=1) < 0.08).mean() > 5 * (codes["dark"].min(axis=1) < 0.08).mean()
    assert np.median(np.ptp(codes["stage"], axis=1)) > 2 * np.median(np.ptp(codes["natural"], axis=1))


@pytest.mark.parametrize(
    "wrong",
    [
        {"method": "paper", "matrix": True},
        {"detail_vertices": 0},
        {"detail": True, "size": 40},
        {"matrix": True, "shapers": 0},
    ],
)
def test_bad_settings_are_refused(wrong):
    with pytest.raises(LutboxError):
        Settings(**wrong)
