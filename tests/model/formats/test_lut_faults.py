"""LUT files and tables that are easy to misread, each with its right value."""

import warnings

import numpy as np
import PyOpenColorIO as ocio
import pytest

from lutbox import Lut, LutboxError, LutboxWarning, load_device, load_reference, read_lut, write_lut
from lutbox.examples.pairs import read_examples
from lutbox.transforms.steps import lattice

pytestmark = pytest.mark.filterwarnings("error::lutbox.LutboxWarning")
COLOURS = np.random.default_rng(0).random((200, 3))


def edited(faults, tmp_path, name, *changes, save_as=None):
    text = (faults / name).read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (path := tmp_path / (save_as or name)).write_text(text)
    return path


def graded(rgb):
    values = np.clip(rgb * [1.1, 0.95, 0.9] + [-0.02, 0.01, 0.03], 0, 1) ** [1.05, 1, 0.9]
    luma = values @ [[0.2126], [0.7152], [0.0722]]
    return np.clip(luma + 0.85 * (values - luma), 0, 1)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("asc_tags.cc", []),
        ("decimal_comma.cc", []),
        ("asc_tags.cc", [("ASC_SOP", "sopnode"), ("ASC_SAT", "SATNode"), ("Slope", "SLOPE")]),
        ("asc_tags.cc", [("<ASC_SAT>", ""), ("</ASC_SAT>", ""), ("Night", "Day & night")]),
        ("asc_tags.cc", [(' id="', ' xmlns="urn:ASC:CDL:v1.2" id="'), ("1.1 0.95 0.9", "1.1, 0.95,\n0.9")]),
    ],
)
def test_a_cdl_is_read_whole(faults, tmp_path, name, changes):
    np.testing.assert_allclose(read_lut(edited(faults, tmp_path, name, *changes))(COLOURS), graded(COLOURS), atol=5e-5)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (("Saturation", "Sat"), "<Sat> holds numbers"),
        (("Slope", "Gain"), "<Gain> holds numbers"),
        (("<Power>1.05 1.0 0.9</Power>", ""), "Power is missing"),
        (("<Saturation>0.85</Saturation>", ""), "Saturation is missing"),
        (("<ASC_SAT>", "<Slope>1 1 1</Slope><ASC_SAT>"), "Slope is given twice"),
        (("1.1 0.95 0.9", "1.1 0.95"), "line 4: 3 numbers"),
        (("1.1 0.95 0.9", "-1 1 1"), "slope"),
        (("</ColorCorrection>", ""), "cut off"),
    ],
)
def test_a_cdl_is_never_read_in_part(faults, tmp_path, change, cause):
    with pytest.raises(LutboxError, match=f"asc_tags.cc.*{cause}"):
        read_lut(edited(faults, tmp_path, "asc_tags.cc", change))


def test_a_cdl_that_only_refers_to_another_says_so(faults):
    with pytest.raises(LutboxError, match=r"reference_only\.cdl.*only a reference.*'A'"):
        read_lut(faults / "reference_only.cdl")


def test_a_clf_is_never_read_in_part_and_its_warnings_name_it(faults, tmp_path, capfd):
    start = '<ProcessList id="a" compCLFversion="3"><ASC_CDL inBitDepth="32f" outBitDepth="32f" style="Fwd">'
    path = tmp_path / "mine.clf"
    path.write_text(f"{start}<ASC_SAT><Saturation>0.5</Saturation></ASC_SAT></ASC_CDL></ProcessList>")
    with pytest.raises(LutboxError, match=r"mine\.clf"):
        read_lut(path)
    path.write_text(f"{start}<SatNode><Saturation>0.5</Saturation></SatNode></ASC_CDL><Odd/></ProcessList>")
    with pytest.warns(LutboxWarning, match=r"mine\.clf.*Odd") as caught:
        read_lut(path)
    assert "lut.clf" not in str(caught[0].message) + capfd.readouterr().err


@pytest.mark.parametrize("mesh", ["0 4096 8192 12287 16383", "0 4096 8192 12288 16384", "0 64 128 191 255"])
def test_an_even_mesh_of_any_depth_is_no_shaper(faults, tmp_path, mesh):
    lut = read_lut(edited(faults, tmp_path, "mesh14.3dl", ("0 4096 8192 12287 16383", mesh)))
    np.testing.assert_allclose(lut(COLOURS), COLOURS, atol=3e-4)


@pytest.mark.parametrize(
    "statement",
    [
        "# OUTPUT RANGE: 12",
        "#Output range: 0 4095",
        "# output [0..4095]",
        "# Output bit depth = 12",
        "# OUT_BITS 12",
        "# 10-bit input, 12-bit output",
        "# input 10 bit output 12 bit",
    ],
)
def test_a_stated_depth_is_obeyed(faults, tmp_path, statement):
    lut = read_lut(edited(faults, tmp_path, "stated12_dark.3dl", ("# OUTPUT RANGE: 12", statement)))
    np.testing.assert_allclose(lut([1, 1, 1]), 0.3, atol=3e-4)


def test_a_pre_lut_may_repeat_its_inputs(faults, tmp_path, through_ocio):
    pre = read_lut(faults / "repeated_input.csp").stages[0]
    np.testing.assert_allclose(pre(np.array([[0, 0.25, 0.75]])), [[0, 0.3, 0.75]], atol=1e-6)
    baker = ocio.Baker()
    baker.setConfig(ocio.Config.CreateFromFile("ocio://studio-config-v4.0.0_aces-v2.0_ocio-v2.5"))
    baker.setFormat("cinespace"), baker.setInputSpace("sRGB Encoded Rec.709 (sRGB)"), baker.setCubeSize(9)
    baker.setShaperSpace("ACEScct"), baker.setInputSpace("ACEScg"), baker.setTargetSpace("ACEScct")
    (path := tmp_path / "baked.csp").write_text(baker.bake())
    np.testing.assert_allclose(read_lut(path)(COLOURS), through_ocio(path, COLOURS), atol=2e-3)


def test_vlt_is_read_and_written(faults, tmp_path):
    lut = read_lut(faults / "camera.vlt")
    np.testing.assert_allclose(lut([[0, 0, 0], [1 / 16, 0, 0]]) * 4095, [[205, 82, 0], [218, 82, 13]])
    assert not write_lut(lut, tmp_path / "again.vlt")
    assert (tmp_path / "again.vlt").read_text() == (faults / "camera.vlt").read_text()
    with pytest.raises(LutboxError, match="always 17"):
        write_lut(lut, tmp_path / "big.vlt", size=33)


@pytest.mark.parametrize("suffix", [".cube", ".csp", ".clf", ".3dl", ".spi3d", ".vlt", ".png"])
@pytest.mark.parametrize("misleading", [".cube", ".3dl", ".txt"])
def test_a_format_is_known_by_its_content(look, tmp_path, suffix, misleading):
    write_lut(Lut.from_table(look.sample(9)), path := tmp_path / f"a{suffix}")
    wanted = read_lut(path)(COLOURS)
    np.testing.assert_array_equal(read_lut(path.rename(tmp_path / f"b{misleading}"))(COLOURS), wanted)


def test_a_truelight_file_named_cube(faults):
    np.testing.assert_allclose(read_lut(faults / "truelight.cube")([0.25, 0, 0]), [0.1, 0.02, 0.0125], atol=1e-6)


def test_a_tiled_identity(faults):
    np.testing.assert_allclose(read_lut(faults / "tiled_identity.png")(COLOURS), COLOURS, atol=3e-3)


@pytest.mark.parametrize("flipped", [False, True])
@pytest.mark.parametrize(("size", "across"), [(16, 4), (16, 16), (16, 1), (32, 8), (17, 17)])
def test_tiles_in_a_grid_a_row_or_a_column(look, save_image, tmp_path, size, across, flipped):
    table, pixels = look.sample(size), np.zeros((size * size // across, size * across, 3), np.float32)
    for blue in range(size):
        top, left = size * (blue // across), size * (blue % across)
        pixels[top : top + size, left : left + size] = table[:, :, blue].swapaxes(0, 1)
    lut = read_lut(save_image(tmp_path / "tiles.tif", pixels[::-1] if flipped else pixels))
    np.testing.assert_allclose(lut.sample(size), table, atol=1e-6)


def test_an_unclear_layout_is_asked_for(save_image, tmp_path):
    no_green = (lattice(16) * [1, 0, 1]).transpose(1, 2, 0, 3).reshape(16, 256, 3).astype(np.float32)
    with pytest.raises(LutboxError, match=r"`read_lut\.layout=`"):
        read_lut(strip := save_image(tmp_path / "strip.tif", no_green))
    np.testing.assert_allclose(read_lut(strip, layout="tiles")(COLOURS), COLOURS * [1, 0, 1], atol=1e-6)
    with pytest.warns(LutboxWarning, match=r"`read_lut\.layout=`"):
        read_lut(save_image(tmp_path / "noise.tif", np.random.default_rng(0).random((64, 64, 3), np.float32)))


def test_a_video_range_mark_is_kept_or_applied(cli, faults, tmp_path):
    source = faults / "video_range.cube"
    assert not cli("convert", source, tmp_path / "kept.cube").err
    assert "LUT_IN_VIDEO_RANGE" in (tmp_path / "kept.cube").read_text()
    assert "is applied" in cli("convert", source, tmp_path / "applied.clf").err
    assert not cli("convert", source, tmp_path / "asked.cube", "--reference-input-range", "legal").err
    for name in ("applied.clf", "asked.cube"):
        lut = read_lut(tmp_path / name)
        assert not lut.video_range and lut([0, 0.5, 1]) * 1023 == pytest.approx([64, 502, 940], abs=0.01)


def test_advice_on_ranges_stops_once_it_is_followed(cli, faults, tmp_path, save_image):
    source, legal = faults / "video_range.cube", ("--reference-input-range", "legal")
    frame = save_image(tmp_path / "in.tif", np.zeros((2, 2, 3), np.uint16))
    fit = "optimise", source, "--display", "srgb", "--size", 3, "--method", "uniform", "-o", tmp_path / "look"
    for command in (fit, ("apply", source, frame, tmp_path / "out.tif"), ("compare", tmp_path / "look", source)):
        assert " ".join(legal) in cli(*command).err and not cli(*command, *legal).err
    for pair in ((tmp_path / "look", source), (source, tmp_path / "look")):
        assert cli("compare", *pair, *legal, "--json").json["sets"]["cube"]["mean3std"] < 0.5


def test_extended_range_is_questioned_for_a_file_only(faults):
    with pytest.warns(LutboxWarning, match="0 to 1023, which is `full`"):
        load_reference(faults / "identity.cube", "pq", output_range="extended")
    with warnings.catch_warnings(record=True) as caught:
        load_reference("logc3-pq1000", input_range="extended")
    assert not caught


@pytest.mark.parametrize(
    "heading",
    [
        "B_out,G_out,R_out,B_in,G_in,R_in,Patch",
        "outBlue,outGreen,outRed,inBlue,inGreen,inRed",
        "# Target B,Target G,Target R,Source B,Source G,Source R,Name",
        "Bout,Gout,Rout,B,G,R,",
        "B_out,G_out,R_out,B_in,G_in,R_in,Patch\n(0-1),(0-1),(0-1),(0-1),(0-1),(0-1),name",
        "A title\nAfter,,,Before,,,\nB,G,R,B,G,R,Patch",
    ],
)
def test_headings_that_name_the_columns_are_obeyed(faults, tmp_path, heading):
    path = edited(faults, tmp_path, "reversed_columns.csv", ("B_out,G_out,R_out,B_in,G_in,R_in,Patch", heading))
    before, after = read_examples(path, None, None)
    assert before[1].tolist() == [0.5, 0.1, 0.1] and after[1].tolist() == [0.26, 0.1, 0.1123]


def test_headings_that_contradict_themselves_are_refused(faults, tmp_path):
    with pytest.raises(LutboxError, match="red, green and blue once on each side"):
        read_examples(edited(faults, tmp_path, "reversed_columns.csv", ("G_in", "R_in")), None, None)


def test_a_spreadsheets_error_is_no_comment(faults, tmp_path):
    with pytest.raises(LutboxError, match="line 2: 6 numbers are needed"):
        read_examples(edited(faults, tmp_path, "reversed_columns.csv", ("0.0923,", "#DIV/0!,")), None, None)


def test_a_profile_may_be_in_any_case(tmp_path):
    (path := tmp_path / "a.toml").write_text(
        'format_version=1\nLabel="A"\nsource="B"\nsize=9\ninterpolation="TriLinear"'
    )
    assert load_device(path).interpolation == "trilinear"


def test_lut_bits_overrides_a_stated_depth(faults):
    np.testing.assert_allclose(read_lut(faults / "stated12_dark.3dl", bits=14)([1, 1, 1]), 0.3 / 4, atol=1e-4)


def test_a_mark_of_video_range_on_the_output_is_applied_to_the_output(cli, faults, tmp_path):
    source = edited(faults, tmp_path, "video_range.cube", ("LUT_IN_", "LUT_OUT_"))
    assert "output as video range" in cli("convert", source, tmp_path / "applied.clf").err
    assert not cli("convert", source, tmp_path / "asked.cube", "--reference-output-range", "legal").err
    for name in ("applied.clf", "asked.cube"):
        assert read_lut(tmp_path / name)(np.array([64, 502, 940]) / 1023) == pytest.approx([0, 0.5, 1], abs=1e-5)


def test_a_clf_table_that_names_no_interpolation_is_tetrahedral(tmp_path):
    table = '<LUT3D inBitDepth="32f" outBitDepth="32f"><Array dim="2 2 2 3">' + "0 0 0\n" * 7 + "1 1 1</Array></LUT3D>"
    (tmp_path / "a.clf").write_text(f'<ProcessList id="a" compCLFversion="3">{table}</ProcessList>')
    assert read_lut(tmp_path / "a.clf")([0.5, 0.5, 0.5]).tolist() == [0.5, 0.5, 0.5]


def test_opencolorios_other_formats_are_read(tmp_path):
    rows = "".join(f"{r} {g} {b}\n" for b in (0, 0.5) for g in (0, 1) for r in (0, 1))
    (tmp_path / "a.itx").write_text(f"LUT_3D_SIZE 2\n{rows}")
    (tmp_path / "a.spimtx").write_text("1 0 0 0\n0 1 0 0\n0 0 0.5 0\n")
    for name in ("a.itx", "a.spimtx"):
        np.testing.assert_allclose(read_lut(tmp_path / name)(COLOURS), COLOURS * [1, 1, 0.5], atol=1e-6)
