from dataclasses import replace

import numpy as np
import pytest

from lutbox import (
    Budget,
    Display,
    Lut,
    LutboxError,
    LutboxWarning,
    Reference,
    Settings,
    delta_itp,
    load_footage,
    load_reference,
    mean3std,
    optimise,
    optimise_within,
)
from lutbox.colour.metric import itp
from lutbox.hardware.words import to_words
from lutbox.optimisers.descent import objective
from lutbox.optimisers.drafts.problem import Problem
from lutbox.optimisers.joint import starts
from lutbox.optimisers.samples.pool import Pool
from lutbox.transforms.steps import lattice

QUICK = Settings(size=9, effort="quick")
GREYS = np.arange(4096)[:, None].repeat(3, axis=1)
CODES = np.random.default_rng(7).integers(0, 4096, (30_000, 3))


def error_on(bundle, reference, codes=CODES):
    return mean3std(delta_itp(bundle.tables(codes) / 4095, reference(codes / 4095), reference.display))


def test_joint_beats_paper_beats_uniform_and_prints_what_an_outsider_measures(hdr, fitted):
    paper, uniform = (optimise(hdr, replace(QUICK, method=method)) for method in ("paper", "uniform"))
    errors = [error_on(bundle, hdr) for bundle in (fitted, paper, uniform)]
    assert errors[0] < 0.7 * errors[1] and errors[1] < 0.9 * errors[2]
    for bundle, error in zip((fitted, paper, uniform), errors, strict=True):
        assert bundle.error["sets"]["cube"]["mean3std"] == pytest.approx(error, rel=0.05)
        assert bundle.error["uniform"]["sets"] == uniform.error["sets"]
    assert (paper.format.shapers, uniform.format.shapers, fitted.format.shapers) == (3, 0, 1)


def test_paper_vertices_are_samples_of_the_reference(hdr):
    tables = optimise(hdr, replace(QUICK, method="paper")).tables
    knots = np.linspace(0, 4096, tables.shapers.shape[1]) / 4095
    nodes = [np.interp(np.arange(9) * 4096, shaper, knots) for shaper in tables.shapers]
    np.testing.assert_allclose(tables.vertices, 4095 * hdr(np.stack(np.meshgrid(*nodes, indexing="ij"), -1)), atol=3)


@pytest.mark.parametrize("options", [{}, {"shapers": 0}, {"output_curve": False}, {"vertex_bits": 9}, {"size": 4}])
def test_picture_guarantees(hdr, options):
    bundle = optimise(hdr, replace(QUICK, **options))
    greys = bundle.tables(GREYS).astype(int)
    assert bundle.error["method"] == "joint"
    assert greys[0].tolist() == np.round(hdr([0, 0, 0]) * 4095).tolist()
    assert np.ptp(greys, axis=1).max() == 0
    assert np.diff(greys[:, 0]).min() >= 0
    assert bundle.error["ripple"] < bundle.error["uniform"]["ripple"]


def test_a_shaper_per_channel_keeps_greys_neutral_too(hdr):
    bundle = optimise(hdr, replace(QUICK, shapers=3))
    assert bundle.format.shapers == 3 and bundle.error["grey_tint"] <= 0.5 and bundle.error["grey_reversal"] <= 0.2


def strongly_graded(rgb):
    return np.clip(0.06 + (rgb @ [[0.9, 0.2, 0], [0.3, 0.7, 0.1], [-0.1, 0, 0.7]]).clip(0) ** [1.6, 1.3, 0.8], 0, 1)


@pytest.mark.parametrize(
    "reference",
    [
        "logc3-rec709",
        "logc4-hlg",
        lambda rgb: (rgb @ [0.3, 0.6, 0.1])[..., None].repeat(3, axis=-1) ** 2,
        strongly_graded,
        lambda rgb: 1 - rgb**2,
    ],
    ids=["sdr", "hlg", "monochrome", "graded", "negative"],
)
def test_other_kinds_of_reference(reference):
    if isinstance(reference, str):
        reference = load_reference(reference)
    else:
        reference = Reference(Lut.from_table(reference(lattice(40))), Display("bt1886"))
    bundle = optimise(reference, QUICK)
    assert error_on(bundle, reference) < 0.8 * error_on(
        optimise(reference, replace(QUICK, method="uniform")), reference
    )
    assert np.abs(bundle.tables([0, 0, 0]) - reference([0, 0, 0]) * 4095).max() <= 0.5
    assert bundle.error["grey_reversal"] <= 0.2
    if np.ptp(reference(GREYS / 4095), axis=1).max() < 5e-5:
        assert np.abs(itp(bundle.tables(GREYS) / 4095, reference.display)[:, 1:]).max() < 1e-6


@pytest.mark.parametrize(
    "table", [np.random.default_rng(0).random((9, 9, 9, 3)), np.full((2, 2, 2, 3), 0.3), lattice(2)]
)
@pytest.mark.parametrize("keep_format", [False, True])
def test_a_reference_that_fits_exactly_comes_out_at_rounding_error(table, keep_format):
    reference = Reference(Lut.from_table(table), Display("pq"))
    bundle = optimise(reference, replace(QUICK, keep_format=keep_format))
    assert np.abs(bundle.tables(CODES) - reference(CODES / 4095) * 4095).max() < (4 if keep_format else 2)
    assert (bundle.format == QUICK.format) == keep_format


def test_the_same_input_gives_the_same_bundle_on_any_number_of_threads(hdr, fitted, monkeypatch):
    monkeypatch.setenv("LUTBOX_THREADS", "3")
    again = optimise(hdr, QUICK)
    assert all(np.array_equal(words, to_words(fitted.tables)[name]) for name, words in to_words(again.tables).items())
    assert again.error == fitted.error


def test_footage_helps_on_unseen_frames_and_leaves_the_cube_sound(hdr, fitted, tmp_path, save_image):
    def frame(seed):
        rng = np.random.default_rng(seed)
        return np.round(
            4095 * (np.array([0.6, 0.25, 0.45]) + rng.normal(0, 0.06, (80, 80, 1)) + rng.normal(0, 0.02, (80, 80, 3)))
        )

    save_image(tmp_path / "neon_1.tif", np.round(frame(1).clip(0) * 65535 / 4095).astype(np.uint16))
    bundle, unseen = optimise(hdr, QUICK, footage=load_footage(tmp_path)), frame(2).clip(0).astype(int)
    assert error_on(bundle, hdr, unseen) < 0.8 * error_on(fitted, hdr, unseen)
    assert error_on(bundle, hdr) < bundle.error["uniform"]["sets"]["cube"]["mean3std"]
    assert list(bundle.error["sets"]) == ["neon", "cube"]


@pytest.mark.parametrize("method", ["uniform", "joint"])
@pytest.mark.parametrize(
    ("bits", "ranges", "codes_in", "codes_out"),
    [
        (10, ("legal", "extended"), [64, 940], [4, 1019]),
        (12, ("extended", "legal"), [16, 4079], [256, 3760]),
        (12, ("legal", "full"), [256, 3760], [0, 4095]),
        (10, ("full", "legal"), [0, 1023], [64, 940]),
    ],
)
def test_ranges_are_folded_into_the_tables(method, bits, ranges, codes_in, codes_out):
    reference = Reference(Lut.from_table(lattice(33) ** 1.3), Display("bt1886"))
    signals = {"input_bits": bits, "output_bits": bits, "input_range": ranges[0], "output_range": ranges[1]}
    tables = optimise(reference, replace(QUICK, method=method, size=33 if method == "uniform" else 7, **signals)).tables
    greys, span = tables(np.arange(1 << bits)[:, None].repeat(3, axis=1))[:, 0], codes_out[1] - codes_out[0]
    assert [greys.min(), greys.max()] == pytest.approx(codes_out, abs=0.002 * span) and greys[0] == codes_out[0]
    wanted = codes_out[0] + span * np.array([0, 0.5**1.3, 1])
    np.testing.assert_allclose(greys[[codes_in[0], sum(codes_in) // 2, codes_in[1]]], wanted, atol=0.012 * span)


def test_vertices_are_widened_to_match_the_output():
    assert [Settings(output_bits=bits).format.vertex_bits for bits in (8, 12, 14)] == [12, 12, 14]


def test_clipping_is_reported():
    with pytest.warns(LutboxWarning, match=r"-0\.1 to 1\.1.*clipped"):
        optimise(Reference(Lut.from_table(lattice(2) * 1.2 - 0.1), Display("pq")), replace(QUICK, method="uniform"))


@pytest.mark.parametrize(("display", "shapers"), [("pq", 1), ("hlg", 3)])
def test_the_gradient_is_the_slope_of_the_loss(hdr, display, shapers):
    problem = Problem(replace(hdr, display=Display(display)), replace(QUICK, shapers=shapers).format)
    draft = starts.by_density(problem, starts.first_curve(problem, 0), 0.2, 1)
    draft = replace(draft, vertices=0.05 + 0.9 * draft.vertices)
    loss = objective._Round(
        draft, Pool(draft, 20_000, [], 10, 0.1).batch(draft, 8000), objective.RoundOptions(knots=True, damping=0.1)
    )
    point = np.random.default_rng(0).normal(0, 1e-4, loss.count)
    for part in (slice(loss.knots.count), slice(loss.knots.count, None)):
        step = np.zeros(loss.count)
        step[part] = 1e-7 * np.sign(loss(point)[1][part])
        assert (loss(point + step)[0] - loss(point - step)[0]) / 2 == pytest.approx(loss(point)[1] @ step, rel=0.01)


def test_a_budget_is_filled_but_not_passed(hdr):
    bundle = optimise_within(hdr, QUICK, budget=Budget(20_000))
    assert bundle.format.table_bits <= 20_000 < replace(bundle.format, size=bundle.format.size + 1).table_bits
    with pytest.raises(LutboxError, match=r"nothing fits in 10 bits: the nearest is 2³"):
        optimise_within(hdr, QUICK, budget=Budget(10))


@pytest.mark.parametrize("method", ["uniform", "joint"])
def test_max_error_finds_the_smallest(hdr, method):
    settings = replace(QUICK, method=method, vertex_bits=12)
    bundle = optimise_within(hdr, settings, max_error=12)
    smaller = optimise(hdr, replace(settings, size=bundle.format.size - 1))
    assert bundle.error["mean3std"] <= 12 < smaller.error["mean3std"]
    with pytest.raises(LutboxError, match=r"nothing reaches a mean3std of 0.1 in 6000 bits: the nearest is \d³"):
        optimise_within(hdr, settings, max_error=0.1, budget=Budget(6000))


@pytest.mark.parametrize(
    "wrong", [{"method": "best"}, {"effort": "x"}, {"headroom": 0.7}, {"shapers": 0, "headroom": 0.1}, {"size": -3}]
)
def test_bad_settings_are_refused(wrong):
    with pytest.raises(LutboxError):
        Settings(**wrong)


def test_arris_lut_gains_on_real_footage(shared_data):
    reference = load_reference(next(shared_data.glob("luts/ARRI_LogC3-to-St2084*")), "pq")
    joint, uniform = optimise(reference), optimise(reference, Settings(size=25, method="uniform"))
    frames = [frame.codes(12, "full") for frame in load_footage(shared_data / "footage")]
    assert sum(error_on(joint, reference, f) for f in frames) < 0.7 * sum(
        error_on(uniform, reference, f) for f in frames
    )
