"""The gamut compression stage, against OpenColorIO's built-in transform."""

import hashlib
import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from lutbox import (
    Bundle,
    Display,
    Format,
    Grade,
    Lut,
    LutboxError,
    Tables,
    read_bundle,
    read_lut,
    write_bundle,
    write_lut,
)
from lutbox.colour import gamut
from lutbox.colour.ranges import to_codes, to_signal
from lutbox.colour.working import WINDOWS, decoded
from lutbox.formats.luts import clf
from lutbox.hardware import spec
from lutbox.hardware.built import built_for, built_record
from lutbox.hardware.kernels.gamut import CURVES, compress
from lutbox.hardware.kernels.pipeline import CompiledTables
from lutbox.hardware.stages.gamut import DEPTH_CURVE, DEPTH_KNOTS, LOG_CURVE, LOG_KNOTS, GamutStage
from lutbox.hardware.stages.matrix import level_light, to_level
from lutbox.hardware.stages.working_grade import WINDOW_TOP
from lutbox.hardware.working_space import with_working_space
from lutbox.transforms.ocio import ACES, GamutCompression, around_space
from lutbox.transforms.steps import Matrix, lattice

DATA = Path(__file__).parents[2] / "data"
LOGC3, LOGC4, SLOG3 = "ARRI LogC3 (EI800)", "ARRI LogC4", "S-Log3 S-Gamut3.Cine"
STAGE = GamutStage(5)
BARE = Tables(Format(size=2, input_bits=14, vertex_bits=14, output_bits=14), lattice(2).astype(int) * WINDOW_TOP)


@cache
def compressing(camera, space):
    return Lut((around_space(camera, ACES)[0], GamutCompression(), around_space(ACES, space)[0]))


def show(camera, space="ACEScct", signal_range="full"):
    """A look that gives the window's codes as they are."""
    into = around_space(camera, space)[0]
    return with_working_space(BARE, into, space, 12, signal_range, compressing=compressing(camera, space))


def academy_error(got, wanted):
    """The Academy's measure, whose tolerance is 0.002."""
    return np.abs(got - wanted) / np.maximum(np.abs(wanted), 0.1)


def stage_errors(light, unit):
    got = level_light(STAGE.evaluate({}, light), STAGE.further_octaves) / unit
    return academy_error(got, compressing("ACEScg", "ACEScg")(light / unit))


def test_the_float_formula_is_opencolorios_and_can_be_undone(any_light):
    light = any_light(5000) / 2**22
    np.testing.assert_allclose(gamut.compressed(light), compressing("ACEScg", "ACEScg")(light), atol=2e-5)
    light = np.random.default_rng(0).uniform((0.5, -0.4, -0.4), 1, (1000, 3))
    np.testing.assert_allclose(gamut.expanded(gamut.compressed(light)), light, atol=1e-9)
    assert np.isfinite(gamut.expanded(any_light(1000).astype(float))).all()


@pytest.mark.parametrize("camera", [LOGC3, LOGC4, SLOG3])
def test_the_stage_is_within_the_academys_tolerance_on_a_cameras_light(camera):
    tables, codes = show(camera), np.random.default_rng(0).integers(0, 4096, (100_000, 3))
    mixer = tables.format.stages[0]
    unit = mixer.light(tables.content, np.array(4095)) / around_space(camera, "ACEScg")[0](np.ones((1, 3))).mean()
    assert stage_errors(mixer.evaluate(tables.content, codes), unit).max() < 0.002


def test_the_stage_is_within_the_tolerance_on_any_light_up_to_200_and_where_it_crosses_zero(any_light):
    rng = np.random.default_rng(0)
    shares = 1 - gamut.LIMITS + rng.uniform(-0.003, 0.003, (30_000, 3))
    shares[np.arange(len(shares)), rng.integers(0, 3, len(shares))] = 1
    crossing = (shares * 2 ** rng.uniform(20, 25, (len(shares), 1))).astype(int)
    assert stage_errors(np.concatenate([any_light(30_000), crossing]), 2**25 / 200).max() < 0.002


def test_greys_and_colours_within_the_thresholds_are_not_touched():
    rng = np.random.default_rng(0)
    colours = (2 ** rng.uniform(8, 25, (20_000, 1)) * rng.uniform(0.23, 1, (20_000, 3))).astype(int)
    greys = np.concatenate([np.arange(-300, 300), rng.integers(-(2**25), 2**25, 1000)])[:, None].repeat(3, axis=1)
    for light in colours, greys:
        np.testing.assert_array_equal(STAGE.evaluate({}, light), to_level(light, 5))


@pytest.mark.parametrize("channel", range(3))
def test_a_channels_result_rises_with_it_without_a_step(channel):
    light = np.full((200_000, 3), 50_000)
    light[:, channel] = np.arange(-150_000, 50_000)
    assert set(np.diff(STAGE.light(light)[:, channel])) <= {0, 1, 2}


def test_the_fixed_curves_fit_their_words_and_are_the_same_on_every_machine():
    """They are in no bundle, so a change would alter what a stored look gives."""
    LOG_CURVE.check("logarithm", LOG_KNOTS)
    DEPTH_CURVE.check("depth curve", DEPTH_KNOTS)
    digest = hashlib.sha256(np.concatenate([LOG_KNOTS, *DEPTH_KNOTS]).astype("<i8").tobytes()).hexdigest()
    assert digest[:16] == "818788371c90ab54"


def test_the_fast_model_equals_the_specification(random_tables, any_light):
    light = any_light(50_000)
    compress(flat := light.astype(np.int32).ravel(), *CURVES)
    np.testing.assert_array_equal(flat.reshape(-1, 3), STAGE.light(light))
    fmt = Format(size=4, shapers=1, matrix=True, grade=True, working_space=True, gamut_compress=True)
    codes = np.random.default_rng(0).integers(0, 4096, (40_000, 3))
    for tables in random_tables(fmt), show(SLOG3):
        assert isinstance(tables._compiled, CompiledTables)
        np.testing.assert_array_equal(tables(codes), spec.evaluate(tables, codes))
        with pytest.raises(LutboxError, match="input codes must be"):
            tables(np.array([0, 4096, 0], np.uint16))


@pytest.mark.parametrize("space", WINDOWS)
@pytest.mark.parametrize(("camera", "signal_range"), [(LOGC3, "full"), (SLOG3, "data/legal")])
def test_a_cameras_codes_reach_the_working_space_compressed(camera, signal_range, space):
    """The matrix ahead of the stage errs by a share of the brightest channel, so that is the measure here."""
    codes = to_codes(np.random.default_rng(0).uniform(0.1, 0.85, (20_000, 3)), signal_range, 12)
    (low, high), signal = WINDOWS[space], to_signal(codes, signal_range, 12)
    got = decoded(space, low + show(camera, space, signal_range)(codes) / WINDOW_TOP * (high - low))
    wanted, plain = (
        decoded(space, np.maximum(into(signal), low))
        for into in (compressing(camera, space), around_space(camera, space)[0])
    )
    scale = np.maximum(wanted.max(axis=1, keepdims=True), 0.1)
    assert (np.abs(got - wanted) / scale).max() < 0.003 and (np.abs(plain - wanted) / scale).max() > 0.03


def test_the_stage_takes_no_table_bits_and_needs_a_working_space():
    fmt = show(LOGC3).format
    assert fmt.memories == replace(fmt, gamut_compress=False).memories
    with pytest.raises(LutboxError, match="needs a working space"):
        Format(size=2, grade=True, gamut_compress=True)


def test_a_matrix_after_the_compression_is_refused_and_not_moved_ahead_of_it():
    to_aces, compression, onward = compressing(LOGC3, "ACEScct").stages
    paler = Matrix(0.7 * np.eye(3) + 0.1)
    into, whole = Lut((to_aces, paler, onward)), Lut((to_aces, compression, paler, onward))
    with pytest.raises(LutboxError, match=r"the gamut compression, and a curve.*can still be fitted in"):
        with_working_space(BARE, into, "ACEScct", 12, "full", compressing=whole)


def test_a_ctf_holds_the_compression_exactly_and_a_clf_cannot(tmp_path):
    bundle = Bundle(show(LOGC3), Display("pq"), cdl_space="ACEScct").with_grade(Grade(slope=(1.1, 1, 0.9)))
    assert not write_lut(bundle, tmp_path / "look.ctf")
    signal = np.random.default_rng(0).integers(400, 2400, (5000, 3)) / 4095
    assert np.abs(read_lut(tmp_path / "look.ctf")(signal) - bundle(signal)).max() < 8 / WINDOW_TOP
    assert not clf.can_write(Lut.of(bundle), ".clf")


def test_the_stored_bundle_and_record_still_open_and_are_written_again_as_they_were(tmp_path):
    stored, core = DATA / "bundle-v4-gamut", DATA / "cores" / "record-v3"
    bundle, expected = read_bundle(stored), json.loads((DATA / "expected.json").read_text())[stored.name]
    assert spec.evaluate(bundle.tables, expected["inputs"]).tolist() == expected["outputs"]
    assert bundle.format.gamut_compress and bundle.chain.gamut_compress
    write_bundle(bundle, tmp_path / "again")
    old, new = (json.loads((at / "manifest.json").read_text()) for at in (stored, tmp_path / "again"))
    assert (new["format_version"], new["format"], new["files"]) == (4, old["format"], old["files"])
    assert built_record(bundle) == (core / "lutbox_core_format.json").read_bytes()
    assert built_for(core) == built_for(bundle)
