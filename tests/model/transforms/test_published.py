"""Transforms that lutbox puts together itself, against colour-science and the numbers in the Academy's CTL files."""

import pickle
import re
from dataclasses import replace

import colour
import numpy as np
import pytest
from colour import models

from lutbox import Format, Lut, read_lut, write_lut
from lutbox.colour.cameras import encoding_of
from lutbox.hardware.working_space import with_working_space
from lutbox.transforms.aces_ids import find_transform, scene_space, stage_of
from lutbox.transforms.published.catalogue import recipes

SPACES = colour.RGB_COLOURSPACES
SIGNALS = np.random.default_rng(0).uniform(64 / 1023, 940 / 1023, (500, 3))
GREYS = np.linspace(0, 1, 1024)[:, None].repeat(3, axis=1)
LIGHT = 0.18 * np.exp2(np.random.default_rng(0).uniform(-4, 7, (200, 1)) + SIGNALS[:200] * 3 - 1.5)
INPUTS = [each for each in recipes().values() if each.kind == "space" and each.name != "ACES2065-1"]
ACES_2_OUTPUTS = [each.ids[0] for each in recipes().values() if ":Output." in each.ids[0]]


def run(name, signals):
    return stage_of(find_transform(name))(np.asarray(signals, dtype=float))


def to_aces(gamut):
    return colour.matrix_RGB_to_RGB(SPACES[gamut], SPACES["ACES2065-1"], "CAT02")


def assert_same_light(got, wanted, within):
    """Within that share of a pixel's brightest channel, or of 18% grey."""
    assert (np.abs(got - wanted) / np.maximum(np.abs(wanted).max(axis=1, keepdims=True), 0.18)).max() < within


@pytest.mark.parametrize("index", [160, 200, 250, 320, 400, 500, 640, 800, 1000, 1280, 1600])
def test_logc3_is_colour_sciences_at_each_exposure_index(index):
    """Its table ends at EI 1600, and has no shoulder."""
    wanted = models.log_decoding_ARRILogC3(SIGNALS, EI=index) @ to_aces("ARRI Wide Gamut 3").T
    assert_same_light(run(f"IDT.ARRI.Alexa-v3-logC-EI{index}.a1.v1", SIGNALS), wanted, 2e-4)
    below = (SIGNALS.max(axis=1) < 0.8) | (index < 1600)
    for name in (f"IDT.ARRI.Alexa-v3-logC-EI{index}.a1.v2", f"CSC.Arri.LogC3-EI{index}_to_ACES.a2.v1"):
        assert_same_light(run(name, SIGNALS[below]), wanted[below], 2e-4)


@pytest.mark.parametrize("index", [1600, 2000, 2560, 3200])
def test_the_shoulder_of_logc3_leads_from_the_plain_curve_to_the_sensors_white(index):
    plain, shouldered = (run(f"IDT.ARRI.Alexa-v3-logC-EI{index}.a1.v{version}", GREYS)[:, 1] for version in (1, 2))
    assert np.allclose(shouldered[:819], plain[:819], rtol=1e-5, atol=1e-6) and np.diff(shouldered).min() > 0
    assert shouldered[-1] == pytest.approx((1 - 16 / 4095) * 0.18 / (0.01 * 400 / index), rel=1e-4)


def test_logc3_at_ei_3200_has_the_academys_numbers():
    """Version 1 states six constants, and version 2 a table of 65536 entries."""
    curve = np.where(
        GREYS > 0.170749, (10 ** ((GREYS - 0.388671) / 0.228372) - 0.02383) / 5.555556, (GREYS - 0.09284) / 4.95904
    )
    assert_same_light(run("IDT.ARRI.Alexa-v3-logC-EI3200.a1.v1", GREYS), curve, 2e-4)
    entries = run("IDT.ARRI.Alexa-v3-logC-EI3200.a1.v2", np.array([[58981] * 3, [59741] * 3]) / 65535)
    assert entries[:, 1] == pytest.approx([34.924010592775, 40.453597124156], rel=5e-5)


@pytest.mark.parametrize("bits", [10, 12])
@pytest.mark.parametrize(
    ("stem", "curve", "red"),
    [
        ("SLog1_SGamut", models.log_decoding_SLog, (0.754338638, 0.021198141, -0.009756991)),
        ("SLog2_SGamut_Daylight", models.log_decoding_SLog2, (0.8764457030, 0.0774075345, 0.0573564351)),
        ("SLog2_SGamut_Tungsten", models.log_decoding_SLog2, (1.0110238740, 0.1011994504, 0.0600766530)),
    ],
)
def test_s_log_is_colour_sciences_curve_and_sonys_matrix(stem, curve, red, bits):
    black = models.log_encoding_SLog(0, bits)
    for name in (f"IDT.Sony.{stem}_{bits}i.a1.v1", f"CSC.Sony.{stem}_{bits}i_to_ACES.a2.v1"):
        assert_same_light(run(name, GREYS), curve(GREYS, bits), 2e-4)
        assert_same_light(run(name, [[0.6, black, black]]), curve(0.6, bits) * np.array([red]), 2e-4)


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("CSC.Canon.CLog{}_BT2020_to_ACES.a1.v1", to_aces("ITU-R BT.2020")),
        ("CSC.Canon.CLog{}_BT2020_to_ACES.a2.v1", to_aces("ITU-R BT.2020")),
        ("IDT.Canon.CanonLog{}_BT2020_D55.a1.v2", to_aces("ITU-R BT.2020")),
        ("IDT.Canon.CanonLog{}_CinemaGamut_D55.a1.v2", to_aces("Cinema Gamut")),
    ],
)
def test_canon_log_in_daylight_is_colour_sciences(name, rows, version):
    curve = getattr(models, f"log_decoding_CanonLog{version}")
    assert_same_light(run(name.format(version), SIGNALS), curve(SIGNALS) @ rows.T, 2e-4)


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize(
    ("gamut", "green"),
    [("BT2020", (0.115140904, 0.839605344, -0.028562057)), ("CinemaGamut", (0.090755698, 1.065690585, -0.299271107))],
)
def test_canon_log_in_tungsten_has_canons_matrix(gamut, green, version):
    name, curve = f"IDT.Canon.CanonLog{version}_{gamut}_Tng.a1.v2", getattr(models, f"log_decoding_CanonLog{version}")
    black = encoding_of(name).black
    assert_same_light(run(name, GREYS), curve(GREYS), 2e-4)
    assert_same_light(run(name, [[black, 0.6, black]]), curve(0.6) * np.array([green]), 2e-4)


@pytest.mark.parametrize("bits", [10, 12])
def test_aces_proxy_is_colour_sciences(bits):
    codes = np.round(np.concatenate([SIGNALS, GREYS]) * 1023) * (1 << bits - 10)
    signals = codes / ((1 << bits) - 1)
    wanted = models.log_decoding_ACESproxy(codes, bits, in_int=True) @ to_aces("ACEScg").T
    for name in ("ACEScsc.Academy.{}.a1.0.3", "CSC.Academy.{}.a2.v1", "ACEScsc.{}.a1.0.1"):
        assert_same_light(run(name.format(f"ACESproxy{bits}i_to_ACES"), signals), wanted, 2e-4)
    assert np.abs(run(f"CSC.Academy.ACES_to_ACESproxy{bits}i.a2.v1", wanted) - signals).max() < 1e-3


@pytest.mark.parametrize("recipe", INPUTS, ids=lambda recipe: recipe.name)
def test_an_input_has_its_row_among_the_cameras_and_is_kept_by_clf(recipe, tmp_path):
    (row,) = {encoding_of(name) for name in recipe.ids}
    assert row.cable == ("video" if "ARRI" in recipe.name else "data")
    stage = stage_of(find_transform(recipe.ids[0]))
    black, grey = stage(np.array([[row.black] * 3, [row.grey] * 3]))
    assert np.abs(black).max() < 0.0013 and grey == pytest.approx(0.18, rel=0.005)
    assert not write_lut(Lut((stage,)), tmp_path / "input.clf")
    for again in (read_lut(tmp_path / "input.clf"), pickle.loads(pickle.dumps(stage))):
        assert_same_light(again(SIGNALS), stage(SIGNALS), 1e-4)


@pytest.mark.parametrize("recipe", [*INPUTS[:-2:4], *INPUTS[-2:]], ids=lambda recipe: recipe.name)
def test_the_core_can_hold_an_input_ahead_of_a_live_grade(recipe, random_tables):
    into = Lut((stage_of(find_transform(recipe.ids[0])), stage_of(replace(scene_space("ACEScct"), inverse=True))))
    assert with_working_space(random_tables(Format(size=3, input_bits=14)), into, "ACEScct", 12, "full")


@pytest.mark.parametrize(
    ("name", "space"),
    [
        ("ACEScsc.ACEScct_to_ACES.a1.0.3", "ACEScct"),
        ("ACEScsc.Log3G10_RWG_to_ACES.a1.v1", "Log3G10 REDWideGamutRGB"),
        ("ACEScsc.Academy.LogC_EI800_AWG_to_ACES.a1.1.0", "ARRI LogC3 (EI800)"),
        ("urn:ampas:aces:transformId:v2.0:CSC.Canon.CLog3_CGamut_to_ACES.a2.v1", "CanonLog3 CinemaGamut D55"),
        ("IDT.Canon.CanonLog2_CinemaGamut_D55.a1.v2", "CanonLog2 CinemaGamut D55"),
    ],
)
def test_another_id_finds_the_same_colour_space_and_camera(name, space):
    assert find_transform(name).name == scene_space(space).name and encoding_of(name) is encoding_of(space)


@pytest.mark.parametrize(
    "name", ["IDT.ARRI.Alexa-v3-logC-EI900.a1.v2", "IDT.ARRI.Alexa-v3-logC-EI400.a1.v9", "ACEScsc.Mine_to_ACES.a1.v1"]
)
def test_an_id_that_is_only_like_a_known_one_is_not_guessed(name):
    assert find_transform(name) is None


GAMUTS = {"Rec709-D65": "ITU-R BT.709", "P3-D65": "P3-D65", "Rec2100-D65": "ITU-R BT.2020"}
EOTFS = {
    "BT1886": lambda signal: np.abs(signal) ** 2.4,
    "Gamma2pt2": lambda signal: np.abs(signal) ** 2.2,
    "Gamma2pt6": lambda signal: np.abs(signal) ** 2.6,
    "sRGB-Piecewise": models.eotf_sRGB,
    "ST2084": lambda signal: models.eotf_ST2084(np.abs(signal)) / 100,
    "HLG": lambda signal: models.eotf_BT2100_HLG(np.abs(signal)) / 100,
}


def shown(name, light):
    """The XYZ that an ACES 2 output's signals stand for, by its id's words. SDR's white is at 1, as 100 nits are."""
    gamut, curve = re.search(r"_in_([^_]+)_([^.]+)", name).groups()
    linear = EOTFS[curve](run(name, light))
    if gamut == "XYZ-E":
        return linear * (52.37 / 48 if curve == "Gamma2pt6" else 1)
    return linear @ colour.normalised_primary_matrix(SPACES[GAMUTS[gamut]].primaries, (0.3127, 0.329)).T


@pytest.mark.parametrize("name", ACES_2_OUTPUTS, ids=lambda name: name.split(".")[3])
def test_an_aces_2_output_shows_what_its_id_says(name):
    """Its greys have the white that it names, up to its peak, and its colours reach the edge of its limiting gamut."""
    primaries, white, nits = re.search(r"Academy\.(\w+)-(D6\d)_(\d+)nit", name).groups()
    white, peak = {"D60": (0.32168, 0.33767), "D65": (0.3127, 0.329)}[white], max(int(nits) / 100, 1)
    greys = shown(name, [[0.18] * 3, [1e4] * 3])
    assert np.abs(colour.XYZ_to_xy(greys) - white).max() < 3e-4 and 0.95 < greys[1, 1] / peak < 1.002
    limit = colour.normalised_primary_matrix(SPACES[GAMUTS[f"{primaries}-D65"]].primaries, white)
    green = np.linalg.solve(limit, shown(name, [[0, 0.5, 0]])[0])
    assert abs(green.min() / green.max()) < 0.02


@pytest.mark.parametrize("name", ["P3-D65_100nit_in_P3-D65_Gamma2pt2", "P3-D65_48nit_in_XYZ-E_Gamma2pt6"])
def test_another_encoding_of_a_listed_rendering_shows_the_same_light(name):
    listed = shown("Output.Academy.P3-D65_48nit_in_P3-D65_Gamma2pt6.a2.v1", LIGHT)
    assert_same_light(shown(f"Output.Academy.{name}.a2.v1", LIGHT), listed, 1e-3)


def test_the_inverse_of_an_output_undoes_it():
    name = "Output.Academy.Rec709-D60_100nit_in_Rec709-D65_BT1886.a2.v1"
    assert find_transform(f"Inv{name}") == replace(find_transform(name), inverse=True)
    assert np.allclose(run(name, run(f"Inv{name}", [[0.5, 0.4, 0.3]])), [0.5, 0.4, 0.3], atol=1e-3)


@pytest.mark.parametrize(
    ("name", "projector", "white"),
    [
        ("DCDM.a1.0.3", "P3D60_48nits.a1.0.3", (0.32168, 0.33767)),
        ("DCDM_P3D60.a1.0.3", "P3D60_48nits.a1.0.3", (0.32168, 0.33767)),
        ("DCDM_P3D65limited.a1.1.0", "P3D65_48nits.a1.1.0", (0.3127, 0.329)),
    ],
)
def test_aces_1_in_xyz_is_what_its_projector_shows(name, projector, white):
    signals = run(f"ODT.Academy.{projector}", LIGHT)
    to_xyz = colour.normalised_primary_matrix(SPACES["P3-D65"].primaries, white)
    wanted = models.eotf_inverse_DCDM(48 * np.clip(signals, 0, 1) ** 2.6 @ to_xyz.T)
    errors = np.abs(run(f"ODT.Academy.{name}", LIGHT) - wanted).max(axis=1)
    clipped = ((signals <= 0) | (signals >= 1)).any(axis=1)
    assert errors[~clipped].max() < 1e-4 and (errors[clipped].max() < 1e-4) == ("P3" in name)
