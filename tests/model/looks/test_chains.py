"""A CDL in an ACES working space, with looks after it, against OpenColorIO's own chain."""

import pickle
from dataclasses import replace

import numpy as np
import PyOpenColorIO as ocio
import pytest

from lutbox import (
    Grade,
    Lut,
    LutboxError,
    LutboxWarning,
    Settings,
    delta_itp,
    load_device,
    load_reference,
    mean3std,
    optimise,
    optimise_many,
    read_device_look,
    with_grade,
    write_lut,
)
from lutbox.colour.working import decoded, encoded
from lutbox.hardware import spec
from lutbox.optimisers.drafts.axes import working_axes
from lutbox.transforms.ocio import STUDIO_CONFIG
from lutbox.transforms.steps import Curves, Matrix

LOGC3, PQ, VIEW = "ARRI LogC3 (EI800)", "Rec.2100-PQ - Display", "ACES 2.0 - HDR 1000 nits (Rec.2020)"
GRADE = Grade((1.1, 0.95, 0.9), (-0.09, -0.06, 0.02), (1.2, 0.9, 1.05), 1.2)
MILD = Grade((1.05, 1, 0.95), (0.01, 0, -0.01), (1.05, 1, 1), 0.85)
RNG = np.random.default_rng(0)
# Brighter saturated colours overflow 32-bit floats under that grade, and OpenColorIO then disagrees with itself.
SHADOWS, SATURATED = RNG.uniform(0, 0.16, (2000, 3)), RNG.uniform(0, 0.75, (2000, 3))
NATURAL = np.round((RNG.uniform(0.2, 0.65, (4000, 1)) + RNG.normal(0, 0.02, (4000, 3))) * 4095) / 4095


def by_ocio(signals, space, grade, *looks):
    cdl = ocio.CDLTransform(slope=grade.slope, offset=grade.offset, power=grade.power, sat=grade.saturation)
    cdl.setStyle(ocio.CDL_NO_CLAMP)
    files = [ocio.FileTransform(str(look), interpolation=ocio.INTERP_BEST) for look in looks]
    steps = [ocio.ColorSpaceTransform(LOGC3, space), cdl, *files, ocio.DisplayViewTransform(space, PQ, VIEW)]
    processor = ocio.Config.CreateFromFile(STUDIO_CONFIG).getProcessor(ocio.GroupTransform(steps))
    shown = np.array(signals, dtype=np.float32)
    processor.getOptimizedCPUProcessor(ocio.OPTIMIZATION_NONE).applyRGB(shown)
    return np.clip(shown, 0, 1)


def error(look, signals, *chain):
    return mean3std(delta_itp(look(signals), by_ocio(signals, *chain), look.display))


@pytest.fixture
def looks(tmp_path):
    """Two whose order matters."""
    write_lut(Lut((Matrix(np.array([[0.9, 0.1, 0], [0, 1, 0], [0.05, 0, 0.95]])),)), tmp_path / "mix.clf")
    write_lut(Lut((Curves.even(np.linspace(0, 1, 64)[:, None] ** [1.2, 1, 0.9]),)), tmp_path / "tint.cube")
    return tmp_path / "mix.clf", tmp_path / "tint.cube"


@pytest.mark.parametrize("space", ["ACEScct", "ACEScc"])
def test_the_float_chain_is_opencolorios(space, looks):
    for files in (), looks:
        reference = pickle.loads(pickle.dumps(load_reference("logc3-pq1000", cdl=GRADE, cdl_space=space, looks=files)))
        assert max(error(reference, signals, space, GRADE, *files) for signals in (SHADOWS, SATURATED)) < 0.3
    assert error(reference, NATURAL, space, GRADE, *reversed(looks)) > 1
    assert error(load_reference("logc3-pq1000", cdl=GRADE), NATURAL, space, GRADE) > 5


@pytest.mark.parametrize("space", ["ACEScct", "ACEScc"])
def test_the_spaces_formulas_are_opencolorios(space):
    light = np.array([-1, -1e-3, 0, 1e-5, 3e-5, 1e-4, 0.005, 0.18, 400], dtype=np.float32).repeat(3).reshape(-1, 3)
    signals = light.copy()
    ocio.Config.CreateFromFile(STUDIO_CONFIG).getProcessor("ACEScg", space).getDefaultCPUProcessor().applyRGB(signals)
    np.testing.assert_allclose(encoded(space, light), signals, atol=1e-5)
    np.testing.assert_allclose(decoded(space, encoded(space, light[2:])), light[2:], rtol=1e-6, atol=1e-9)


def test_a_lut_file_needs_its_camera_named(hdr_cube):
    with pytest.raises(LutboxError, match=r"\.cube: does not say which camera.*input_space"):
        load_reference(hdr_cube, "pq", cdl=MILD, cdl_space="ACEScct")
    with pytest.raises(LutboxError, match=r"has no 'Alexa' for `input_space=`(?s:.*)ARRI LogC4"):
        load_reference(hdr_cube, "pq", cdl_space="ACEScct", input_space="Alexa")
    named = load_reference(hdr_cube, "pq", cdl=MILD, cdl_space="acescct", input_space=LOGC3)
    baked = error(load_reference(hdr_cube, "pq"), NATURAL, "ACEScct", Grade())
    assert named.cdl_space == "ACEScct" and error(named, NATURAL, "ACEScct", MILD) < 1.3 * baked


def test_a_lut_files_own_range_comes_after_the_grade_and_the_looks(tmp_path, looks):
    write_lut(Lut((Curves.even(np.array([[0.0] * 3, [1.0] * 3])),)), tmp_path / "pass.cube")
    plain, legal = (
        load_reference(tmp_path / "pass.cube", "pq", cdl=MILD, looks=looks, input_range=each)
        for each in ("full", "legal")
    )
    np.testing.assert_allclose(legal(NATURAL), (64 + 876 * plain(NATURAL)) / 1023, atol=1e-5)


@pytest.mark.parametrize("joined", [True, False])
def test_a_config_without_the_space_is_joined_by_its_role(tmp_path, joined):
    config = ocio.Config.CreateFromFile(STUDIO_CONFIG)
    text = config.serialize().replace("ACEScct", "Other").replace("acescct", "other").replace("Other_to", "ACEScct_to")
    if not joined:
        text = text.replace("  aces_interchange: ACES2065-1\n", "")
    (path := tmp_path / "show.ocio").write_text(text, encoding="utf-8")
    options = {"input_space": LOGC3, "ocio_display": PQ, "view": VIEW, "cdl": GRADE, "cdl_space": "ACEScct"}
    if joined:
        reference = load_reference(path, **options)
        assert error(reference, SATURATED, "ACEScct", GRADE) < 0.3 and str(tmp_path) not in str(reference.identity)
    else:
        with pytest.raises(LutboxError, match=r"show\.ocio: has no colour space ACEScct, and no role"):
            load_reference(path, **options)


@pytest.fixture(scope="module")
def live():
    reference = load_reference("logc3-pq1000", cdl_space="ACEScct")
    return optimise(reference, Settings(size=11, effort="quick", grade=True))


def test_a_live_grade_follows_opencolorio_with_no_new_fit(live):
    assert live.format.working_space and live.cdl_space == "ACEScct" and live.error["method"] == "joint"
    assert error(live, NATURAL, "ACEScct", Grade()) == pytest.approx(live.error["sets"]["natural"]["mean3std"], rel=0.4)
    assert all(error(with_grade(live, grade), NATURAL, "ACEScct", grade) < 5 for grade in (MILD, GRADE))
    greys = live.tables(np.arange(4096)[:, None].repeat(3, axis=1)).astype(int)
    assert not greys[:300].any() and not np.ptp(greys, axis=1).any() and np.diff(greys[:, 0]).min() >= 0


def test_seams_behind_a_working_space_are_sought_on_the_cameras_ramps(live):
    """The search must know where in the lattice each colour of the camera's falls, to find the thin cells."""
    axes, cells = working_axes(live.tables)
    codes = np.round(NATURAL * 4095).astype(int)
    expected = spec.positions(live.tables, codes) / 2**live.format.fraction_bits
    np.testing.assert_allclose(
        np.interp(axes.forward(codes / 4096), np.linspace(0, 1, len(cells)), cells), expected, atol=0.05
    )


def test_a_core_and_a_reference_must_agree_on_the_kind_of_grade(live, aces):
    with pytest.raises(LutboxError, match="grade works on an ACES working space, so give `cdl_space=`"):
        optimise(aces, like=live)


def test_a_box_gets_a_cube_for_each_shot_and_its_sheet_says_why(tmp_path):
    reference, box = load_reference("logc3-pq1000", cdl_space="ACEScct"), replace(load_device("aja-colorbox"), size=7)
    with pytest.warns(LutboxWarning, match="12 bits are too few"):
        optimise_many(
            reference, tmp_path, Settings(grade=True, effort="quick"), grades={"a": GRADE}, device=box, jobs=1
        )
    look, sheet = read_device_look(tmp_path / "a"), (tmp_path / "a" / "loading.txt").read_text(encoding="utf-8")
    assert [path.name for path in tmp_path.iterdir()] == ["a"] and "each shot gets a cube" in " ".join(sheet.split())
    assert look.cdl_space == "ACEScct"
    assert error(look, NATURAL, "ACEScct", GRADE) < 0.3 * error(look, NATURAL, "ACEScct", Grade())
