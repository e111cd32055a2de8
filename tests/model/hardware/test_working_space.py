"""The stages into a working space, and the grade there, against OpenColorIO."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import PyOpenColorIO as ocio
import pytest

from lutbox import Bundle, Display, Format, Grade, LutboxError, Tables, read_bundle, with_grade, write_bundle
from lutbox.colour.ranges import to_codes, to_signal
from lutbox.colour.working import WINDOWS, decoded, encoded
from lutbox.hardware import spec
from lutbox.hardware.built import built_for, built_record
from lutbox.hardware.kernels.pipeline import CompiledTables
from lutbox.hardware.stages.base import run
from lutbox.hardware.stages.grade import AT
from lutbox.hardware.stages.working_grade import BELOW_WINDOW, GAINS_AT, WINDOW_TOP, WorkingGrade, wide_signals
from lutbox.hardware.working_space import with_working_space
from lutbox.looks.conversion import convert
from lutbox.optimisers.settings import Settings
from lutbox.optimisers.sizing.like import settings_like
from lutbox.transforms.grade_step import grade_step
from lutbox.transforms.ocio import around_space
from lutbox.transforms.steps import lattice

DATA = Path(__file__).parents[2] / "data"
LOGC3, LOGC4 = "ARRI LogC3 (EI800)", "ARRI LogC4"
# Each camera's signal for no light, from its maker's formula.
BLACKS = {
    LOGC3: 0.092809,
    LOGC4: 95 / 1023,
    "S-Log3 S-Gamut3.Cine": 95 / 1023,
    "V-Log V-Gamut": 0.125,
    "Log3G10 REDWideGamutRGB": 0.091551,
    "ACEScct": 0.0729055,
}
CODES = 1 << 18
GRADE = Grade((1.2, 0.9, 1.05), (-0.03, 0.02, 0), (1.2, 0.8, 1), 0.8)
BARE = Tables(Format(size=2, input_bits=14, vertex_bits=14, output_bits=14), lattice(2).astype(int) * WINDOW_TOP)


@cache
def into(camera, space="ACEScct"):
    return around_space(camera, space)[0]


def show(camera, space="ACEScct", signal_range="full", bits=12):
    """A look that gives the window's codes as they are."""
    tables = with_working_space(BARE, into(camera, space), space, bits, signal_range)
    return Bundle(tables, Display("pq"), input_range=signal_range, cdl_space=space)


def window_codes(space, signal):
    low, high = WINDOWS[space]
    return np.clip((signal - low) / (high - low), 0, 1) * WINDOW_TOP


def graded_codes(bundle, codes):
    return run(bundle.format.grading, bundle.tables.content, codes)


def near_grey(spread, least=0, most=1):
    rng = np.random.default_rng(0)
    return rng.uniform(least, most, (4000, 1)) + rng.uniform(-spread, spread, (4000, 3))


def stage_misses(grade, space, codes):
    stage, (least, most) = WorkingGrade(), wide_signals(space)
    wanted = grade_step(grade, clamped=False)(least + codes / (CODES - 1) * (most - least))
    return np.abs(stage.evaluate({"grade": stage.words(grade, space)}, codes) - window_codes(space, wanted))


@pytest.mark.parametrize("space", WINDOWS)
def test_the_grade_follows_opencolorio_below_zero_and_above_one(space):
    rng = np.random.default_rng(0)
    codes = rng.integers(BELOW_WINDOW, CODES, (3000, 3))
    codes[::3, 0] = rng.integers(CODES // 2, BELOW_WINDOW, 1000)  # no slope here takes these past the levels' limit
    for _ in range(30):
        grade = Grade(*rng.uniform((0.5, -0.2, 0.7), (1.6, 0.2, 2), (3, 3)).T, rng.uniform(0, 2))
        misses = stage_misses(grade, space, codes)
        assert np.percentile(misses[1::3], 99) < 2 and misses.max() < 7, grade


@pytest.mark.parametrize("saturation", [1, 4])
def test_the_most_extreme_grades_do_not_wrap(saturation):
    greys = np.arange(0, CODES, 7)[:, None].repeat(3, axis=1)
    for slope, offset, power in (4, 1, 4), (4, -1, 4), (4, -1, 1), (0, 1, 0.1), (0, -1, 0.1), (3, 1, 0.1):
        grade = Grade([slope] * 3, [offset] * 3, [power] * 3, saturation)
        assert np.percentile(stage_misses(grade, "ACEScct", greys), 99) < 10, grade


@pytest.mark.parametrize("space", WINDOWS)
def test_no_grade_changes_no_code_of_the_window(space):
    stage, codes = WorkingGrade(), np.random.default_rng(0).permutation(np.arange(3 * CODES) % CODES).reshape(-1, 3)
    got = stage.evaluate({"grade": stage.words(Grade(), space)}, codes)
    np.testing.assert_array_equal(got, np.maximum(codes - BELOW_WINDOW, 0))


@pytest.mark.parametrize("word", [AT.black, AT.span, AT.signal_range, *GAINS_AT, AT.power])
def test_words_that_disagree_are_refused(word):
    tables = with_grade(show(LOGC3), GRADE).tables
    with pytest.raises(LutboxError, match="do not agree on a working space"):
        replace(tables, grade=tables.grade + (np.arange(len(tables.grade)) == word))


@pytest.mark.parametrize("signal_range", ["full", "legal"])
@pytest.mark.parametrize("camera", BLACKS)
def test_each_camera_reaches_acescct_as_in_opencolorio(camera, signal_range):
    bundle, codes = show(camera, signal_range=signal_range), to_codes(near_grey(0.05), signal_range, 12)
    for grade in Grade(), GRADE:
        wanted = grade_step(grade, clamped=False)(into(camera)(to_signal(codes, signal_range, 12)))
        misses = np.abs(graded_codes(with_grade(bundle, grade), codes) - window_codes("ACEScct", wanted))
        assert misses.mean() < 1.1 and misses.max() < 25
        assert misses[wanted.min(axis=1) > 0.3].max() < 5


@pytest.mark.parametrize("space", WINDOWS)
@pytest.mark.parametrize("camera", BLACKS)
def test_greys_stay_grey_and_rise_and_black_lands_on_black(camera, space):
    for signal_range, bits in ("full", 12), ("legal", 10), ("extended", 8):
        bundle = show(camera, space, signal_range, bits)
        greys = graded_codes(bundle, np.arange(1 << bits)[:, None].repeat(3, axis=1))
        assert (greys == greys[:, :1]).all() and np.diff(greys[:, 0]).min() >= 0
        assert greys[to_codes(BLACKS[camera], signal_range, bits), 0] == round(window_codes(space, encoded(space, 0)))


def test_the_ripple_of_straight_segments_is_balanced():
    greys = np.arange(1200, 4096)[:, None].repeat(3, axis=1)
    misses = graded_codes(show(LOGC3), greys) - window_codes("ACEScct", into(LOGC3)(greys / 4095))
    assert abs(misses.mean()) < 0.35 and np.abs(misses).max() < 2.8


@pytest.mark.parametrize("camera", [LOGC3, LOGC4])
def test_acescc_keeps_the_shadows_and_sees_channels_below_black(camera):
    """The comparison is in light, and by way of ACEScct, since OpenColorIO's ACEScc also clips to AP0."""
    codes, (low, high) = to_codes(near_grey(0.08, 0.05, 0.2), "full", 12), WINDOWS["ACEScc"]
    got = decoded("ACEScc", low + graded_codes(show(camera, "ACEScc"), codes) / WINDOW_TOP * (high - low))
    np.testing.assert_allclose(got, np.maximum(decoded("ACEScct", into(camera)(codes / 4095)), 0), 3e-3, 2e-4)


def test_a_colour_far_outside_ap1_reaches_the_saturation():
    codes, grade = to_codes(np.random.default_rng(0).uniform(0.3, 0.8, (4000, 3)), "full", 12), Grade(saturation=0.97)
    signal = into(LOGC3)(codes / 4095)
    far = (signal.min(axis=1) < -5) & (signal.min(axis=1) > -15)
    wanted = window_codes("ACEScct", grade_step(grade, clamped=False)(signal[far]))
    assert far.sum() > 100 and np.abs(graded_codes(with_grade(show(LOGC3), grade), codes[far]) - wanted).mean() < 6


def _through_light(change):
    return lambda signal: encoded("ACEScct", change(decoded("ACEScct", signal)))


@pytest.mark.parametrize(
    ("transform", "cause"),
    [
        (_through_light(lambda light: light * [1.1, 1, 0.9]), "not a curve, a matrix that keeps greys, and a curve"),
        (grade_step(Grade(saturation=1.3), clamped=False), "not a curve, a matrix that keeps greys, and a curve"),
        (_through_light(lambda light: 4 * light - 3 * light[:, ::-1]), "entries beyond"),
        (lambda signal: 1 - signal, "does not rise"),
        (lambda signal: signal * np.nan, "does not rise"),
        (lambda signal: np.where(signal > 0.9, 1, signal * 0.6), "too steep"),
    ],
)
def test_a_transform_that_the_core_cannot_hold_is_refused(transform, cause):
    with pytest.raises(LutboxError, match=f"{cause}.*each CDL can still be fitted in"):
        with_working_space(BARE, transform, "ACEScct", 12, "full")


def test_what_does_not_belong_together_is_refused(random_tables):
    with pytest.raises(LutboxError, match="needs a grade stage"):
        Format(size=2, working_space=True)
    with pytest.raises(LutboxError, match="must take 14-bit codes"):
        with_working_space(random_tables(Format(size=2)), into(LOGC3), "ACEScct", 12, "full")
    with pytest.raises(LutboxError, match="working space is ACEScct, but the bundle's CDL space is ACEScc"):
        replace(show(LOGC3), cdl_space="ACEScc")


@pytest.mark.parametrize(
    "stages",
    [
        {"input_bits": 8},
        {"input_bits": 16, "shapers": 3},
        {"shapers": 1, "curve_segments": 16, "matrix": True, "detail_vertices": 40},
    ],
)
def test_the_fast_model_equals_the_specification(random_tables, stages):
    fmt = Format(size=4, grade=True, working_space=True, **stages)
    tables, codes = random_tables(fmt), to_codes(np.tile(near_grey(0.1), (5, 1)), "full", fmt.input_bits)
    assert isinstance(tables._compiled, CompiledTables) and fmt.stages[3:] == fmt.fitted.stages
    np.testing.assert_array_equal(tables(codes), spec.evaluate(tables, codes))
    if fmt.input_bits < 16:
        with pytest.raises(LutboxError, match="input codes must be"):
            tables(np.array([0, 1 << fmt.input_bits, 0], np.uint16))


def test_a_clf_keeps_the_cdl_unclamped_and_matches_the_model(tmp_path):
    bundle = with_grade(show(LOGC3, signal_range="legal"), GRADE)
    assert not convert(bundle, tmp_path / "look.clf").resampled
    processor = ocio.Config.CreateRaw().getProcessor(ocio.FileTransform(str(tmp_path / "look.clf")))
    (cdl,) = (step for step in processor.createGroupTransform() if isinstance(step, ocio.CDLTransform))
    assert cdl.getStyle() == ocio.CDL_NO_CLAMP
    np.testing.assert_allclose([cdl.getSlope(), cdl.getOffset()], [GRADE.slope, GRADE.offset], atol=1e-4)
    signal = to_signal(to_codes(near_grey(0.05), "legal", 12), "legal", 12)
    got = signal.astype(np.float32)
    processor.getOptimizedCPUProcessor(ocio.OPTIMIZATION_LOSSLESS).applyRGB(got)
    assert np.abs(got - bundle(signal)).max() < 4 / WINDOW_TOP


def test_version_3_still_opens_and_is_written_again_as_it_was(tmp_path):
    bundle, expected = read_bundle(DATA / "bundle-v3"), json.loads((DATA / "expected.json").read_text())["bundle-v3"]
    assert spec.evaluate(bundle.tables, expected["inputs"]).tolist() == expected["outputs"]
    assert (bundle.cdl, bundle.cdl_space) == (GRADE, "ACEScct")
    write_bundle(with_grade(with_grade(bundle, Grade()), GRADE), tmp_path / "again")
    old, new = (json.loads((at / "manifest.json").read_text()) for at in (DATA / "bundle-v3", tmp_path / "again"))
    assert (new["format_version"], new["format"], new["files"]) == (3, old["format"], old["files"])


@pytest.mark.parametrize(("stored", "record"), [("bundle-v2-grade", "record-v1"), ("bundle-v3", "record-v2")])
def test_only_a_working_space_changes_what_is_written(tmp_path, stored, record):
    bundle = read_bundle(DATA / stored)
    write_bundle(bundle, tmp_path / "again")
    old, new = (json.loads((at / "manifest.json").read_text()) for at in (DATA / stored, tmp_path / "again"))
    assert (new["format_version"], new["format"]) == (old["format_version"], old["format"])
    assert built_record(bundle) == (DATA / "cores" / record / "lutbox_core_format.json").read_bytes()
    assert built_for(DATA / "cores" / record) == built_for(bundle)


def test_info_names_the_space_and_its_stages(cli):
    facts = cli("info", DATA / "bundle-v3", "--json").json
    assert facts["cdl_space"] == "ACEScct" and facts["format"]["working_space"]
    assert [stage.split(":")[0] for stage in facts["stages"][:3]] == ["Working matrix", "Working shaper", "Grade"]


def test_a_bundle_with_a_working_space_can_be_the_pattern_for_a_fit():
    like = DATA / "bundle-v3"
    assert settings_like(like, Settings(method="uniform")).format == read_bundle(like).format
    paper = replace(Settings(size=2, method="paper", grade=True).format, working_space=True)
    shapers = np.zeros((3, paper.shaper_segments + 1), int)
    tables = with_working_space(Tables(paper.fitted, 0 * BARE.vertices, shapers), into(LOGC3), "ACEScct", 12, "full")
    assert settings_like(Bundle(tables, Display("pq"), cdl_space="ACEScct"), Settings(method="paper")).format == paper
