"""Fits behind a working space with the gamut compression."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from few_samples import few_samples

from lutbox import Grade, LutboxError, Settings, load_reference, optimise, read_bundle
from lutbox.colour.metric import delta_itp
from lutbox.hardware.stages.matrix import LEVELS, level_light
from lutbox.optimisers.drafts.axes import nearest_inputs, working_axes
from lutbox.optimisers.drafts.problem import problem_of
from lutbox.optimisers.settings import settings_for

DATA = Path(__file__).parents[2] / "data"
SETTINGS = Settings(size=9, effort="quick", grade=True, matrix=True, keep_format=True)
UNIFORM = Settings(method="uniform")
# Blue and violet light, at exposures where the compression moves it far.
LAMPS = np.random.default_rng(0).uniform((0.1, 0.1, 0.4), (0.25, 0.2, 0.55), (3000, 3))


def reference(compress=True, space="ACEScct"):
    return load_reference("logc3-pq1000", cdl_space=space, gamut_compress=compress)


@pytest.fixture(scope="module")
def live():
    with few_samples():
        return optimise(reference(), SETTINGS)


def test_one_fit_serves_any_cdl_after_the_compression(live):
    assert live.format.gamut_compress and live.chain.gamut_compress and live.error["method"] == "joint"
    for grade in Grade(), Grade((1.1, 1, 0.9), saturation=0.8):
        shown = live.with_grade(grade)(LAMPS)
        near, far = (delta_itp(shown, reference(on).with_grade(grade)(LAMPS), live.display) for on in (True, False))
        assert near.mean() < far.mean() / 2


def test_the_search_for_seams_knows_where_compressed_colours_lie(live):
    (axes, _), mixer = working_axes(live.tables), live.format.stages[0]
    codes = np.round(LAMPS * 4095).astype(int)
    wanted = live.format.stages[1].light(mixer.evaluate(live.tables.content, codes))
    units = axes.forward(codes / 4096)
    np.testing.assert_allclose(level_light(units * LEVELS), wanted, rtol=2e-3, atol=20)
    np.testing.assert_allclose(nearest_inputs(axes, units) * 4096, codes, atol=3)


def test_the_input_curve_clamps_where_the_look_does(live, hdr_cube):
    curve = live.tables.input_curve
    assert len(set(curve[: len(curve) // 7])) == 1
    in_camera_gamut = load_reference(
        hdr_cube, display="pq", input_space="ARRI LogC3 (EI800)", cdl_space="ACEScct", gamut_compress=True
    )
    for look in in_camera_gamut, reference(False):
        assert problem_of(look, settings_for(look, SETTINGS).format, "full", "full").floor == 0


@pytest.mark.parametrize(
    ("stored", "compress", "message"),
    [
        ("bundle-v4-gamut", False, "has a gamut compression stage, so give"),
        ("bundle-v3", True, "has no gamut compression stage, so build one for this look, or leave out"),
    ],
)
def test_like_refuses_a_core_of_the_other_kind(stored, compress, message):
    with pytest.raises(LutboxError, match=message):
        optimise(reference(compress), UNIFORM, like=DATA / stored)


def test_like_gives_a_look_in_either_space_for_a_core_with_the_stage():
    made = optimise(reference(space="ACEScc"), UNIFORM, like=DATA / "cores" / "record-v3")
    assert made.format == read_bundle(DATA / "bundle-v4-gamut").format and made.cdl_space == "ACEScc"


def test_without_a_grade_stage_the_compression_is_fitted_in():
    made = optimise(reference(), replace(UNIFORM, size=2))
    assert not made.format.gamut_compress and "gamut_compress" not in made.options and made.chain.gamut_compress


def test_an_amf_whose_first_look_is_the_compression_gets_the_stage(tmp_path):
    ids = {
        "input": "CSC.Arri.LogC3_to_ACES",
        "look": "Look.Academy.ReferenceGamutCompress",
        "output": "Output.Academy.Rec2100-D65_1000nit_in_Rec2100-D65_ST2084",
    }
    parts = "".join(
        f'<{kind}Transform applied="false"><transformId>urn:ampas:aces:transformId:v2.0:{name}.a2.v1</transformId>'
        f"</{kind}Transform>"
        for kind, name in ids.items()
    )
    root = '<acesMetadataFile xmlns="urn:ampas:aces:amf:v2.0" version="2.0">'
    (path := tmp_path / "shot.amf").write_text(f"{root}<pipeline>{parts}</pipeline></acesMetadataFile>")
    assert optimise(load_reference(path), replace(UNIFORM, size=2, grade=True)).format.gamut_compress
