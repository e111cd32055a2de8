import pickle
from pathlib import Path

import numpy as np
import PyOpenColorIO as ocio
import pytest

from lutbox import Display, Lut, LutboxError, Reference, load_reference, read_lut
from lutbox.colour.cameras import encoding_of
from lutbox.colour.display import _OCIO_DISPLAYS, is_sdr
from lutbox.looks.sources import builtin_references
from lutbox.transforms.steps import lattice

CONFIG = "ocio://studio-config-v2.2.0_aces-v1.3_ocio-v2.4"
VIEW = {
    "input_space": "ARRI LogC4",
    "ocio_display": "ST2084-P3-D65 - Display",
    "view": "ACES 1.1 - HDR Video (1000 nits & P3 lim)",
}
RGB = np.random.default_rng(0).random((500, 3))


@pytest.mark.parametrize("name", builtin_references())
def test_builtins_render_mid_grey_and_reach_their_peak(name):
    reference, peak = load_reference(name), {"pq4000": 4000, "rec709": 100}.get(name.partition("-")[2], 1000)
    grey, white = reference.display.light(reference([[encoding_of(reference.chain.camera).grey] * 3, [1] * 3]))
    assert 9 < grey.min() <= grey.max() < 18
    least = 0.7 if name.startswith("logc") else 0.4  # Canon Log 3 ends only 6.3 stops above grey
    assert least * peak < white.min() <= white.max() < 1.001 * peak


def test_the_example_lut_is_the_builtin_baked():
    baked = read_lut(Path(__file__).parents[3] / "reference_luts" / "logc3-pq1000.cube")
    np.testing.assert_allclose(baked.sample(baked.size), load_reference("logc3-pq1000")(lattice(baked.size)), atol=2e-3)


@pytest.mark.parametrize("version", ["studio-config-v2.2.0_aces-v1.3_ocio-v2.4", "studio-config-latest"])
def test_the_displays_of_the_aces_configs_state_what_opencolorio_decodes(version):
    name = f"ocio://{version}"
    config, unstated = ocio.Config.CreateFromFile(name), set()
    for each in config.getDisplays():
        if each not in _OCIO_DISPLAYS:
            unstated.add(each.removesuffix(" - Display"))
            continue
        display, xyz = Display(_OCIO_DISPLAYS[each]), RGB.astype(np.float32)
        processor = config.getProcessor(each, "cie_xyz_d65_interchange")
        processor.getOptimizedCPUProcessor(ocio.OPTIMIZATION_NONE).applyRGB(xyz)
        ours = display.light(RGB) @ Display("pq").to_xyz.T / (display.peak if is_sdr(display) else 100)
        np.testing.assert_allclose(ours, xyz, rtol=1e-3, atol=1e-5, err_msg=each)
    assert unstated <= {"P3-D60", "Gamma 2.2 Rec.709", "Display P3 HDR"}


def test_a_config_gives_opencolorios_values_and_travels_without_files():
    reference, wanted = load_reference(CONFIG, **VIEW), RGB.astype(np.float32)
    processor = ocio.Config.CreateFromFile(CONFIG).getProcessor(*VIEW.values(), ocio.TRANSFORM_DIR_FORWARD)
    processor.getOptimizedCPUProcessor(ocio.OPTIMIZATION_NONE).applyRGB(wanted)
    assert reference.display == Display("pq-p3")
    np.testing.assert_allclose(reference(RGB), np.clip(wanted, 0, 1), atol=1e-3)
    np.testing.assert_allclose(pickle.loads(pickle.dumps(reference))(RGB), reference(RGB), atol=1e-4)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (CONFIG, {}, "(?s)needs `input_space=`.*ARRI LogC4"),
        (CONFIG, VIEW | {"view": "Nope"}, "no 'Nope' for `view=`"),
        ("missing.ocio", VIEW, "missing.ocio"),
        ("logc3-hlg", {"display": "pq"}, "its output is hlg"),
        ("logc5", {}, "logc3-pq1000"),
    ],
)
def test_what_is_missing_or_wrong_is_named(source, options, message):
    with pytest.raises(LutboxError, match=message):
        load_reference(source, **options)


def test_the_display_is_never_guessed(hdr_cube):
    with pytest.raises(LutboxError, match="give `display=`"):
        load_reference(hdr_cube)


def test_a_legal_range_lut_is_read_at_video_levels():
    identity = Lut.from_table(lattice(2))
    np.testing.assert_allclose(
        Reference(identity, Display("pq"), input_range="legal")([0, 1, 1]) * 1023, [64, 940, 940]
    )
    extended = Reference(identity, Display("pq"), output_range="extended")
    np.testing.assert_allclose(extended(np.array([4, 1019, 0]) / 1023), [0, 1, 0], atol=1e-12)


def test_a_cdl_comes_first(hdr_cube, tmp_path):
    (tmp_path / "grade.CC").write_text(
        "<ColorCorrection id='a'><SOPNode><Slope>1.1 1 0.9</Slope><Offset>0.02 0 -0.03</Offset><Power>1 1.2 1</Power>"
        "</SOPNode><SatNode><Saturation>0.8</Saturation></SatNode></ColorCorrection>",
        encoding="utf-16",
    )
    graded = np.clip(RGB * [1.1, 1, 0.9] + [0.02, 0, -0.03], 0, 1) ** [1, 1.2, 1]
    luma = (graded @ [0.2126, 0.7152, 0.0722])[:, None]
    wanted = load_reference(hdr_cube, "pq")(luma + 0.8 * (graded - luma))
    np.testing.assert_allclose(load_reference(hdr_cube, "pq", cdl=tmp_path / "grade.CC")(RGB), wanted, atol=1e-5)


def test_the_fingerprint_notices_any_one_vertex():
    table = lattice(70)
    before = Lut.from_table(table.copy()).fingerprint
    assert Lut.from_table(table.copy(), "Another title").fingerprint == before
    table[69, 0, 69, 1] += 1e-4
    assert Lut.from_table(table).fingerprint != before


@pytest.mark.parametrize(("name", "display"), [("sRGB", "srgb"), ("Rec.1886 Rec.709", "bt1886")])
def test_an_aces_configs_sdr_displays_state_themselves(name, display):
    view = VIEW | {"ocio_display": f"{name} - Display", "view": "Un-tone-mapped"}
    assert load_reference(CONFIG, **view).display == Display(display)
