"""Images that are easy to misread, and what must survive in the ones that are written."""

import io
import struct
import subprocess

import numpy as np
import OpenImageIO as oiio
import pytest
from PIL import Image as Pillow, ImageCms

from lutbox import Display, LutboxError, LutboxWarning, apply_image, read_lut
from lutbox.colour.display import preview
from lutbox.pictures.stills.reading import read_image


@pytest.fixture
def identity(faults):
    return read_lut(faults / "identity.cube")


def spec_of(path):
    return oiio.ImageInput.open(str(path)).spec()


def channels_of(path, part=0):
    image = oiio.ImageBuf(str(path), part, 0)
    return dict(zip(image.spec().channelnames, image.getpixel(0, 0), strict=True))


def save_exr(path, parts):
    """`parts` has each part's channels by name. Every value is 0.5."""
    specs = [oiio.ImageSpec(2, 2, len(names), "float") for names in parts.values()]
    for spec, (name, names) in zip(specs, parts.items(), strict=True):
        spec.channelnames = tuple(names)
        if name:
            spec.attribute("oiio:subimagename", name)
    sink = oiio.ImageOutput.create(str(path))
    assert sink.open(str(path), tuple(specs))
    for index, spec in enumerate(specs):
        assert index == 0 or sink.open(str(path), spec, "AppendSubimage")
        assert sink.write_image(np.full((2, 2, spec.nchannels), 0.5, np.float32))
    sink.close()
    return path


def test_padded_rows_and_no_time_code_made_of_pixels(faults, identity, tmp_path):
    assert (read_image(faults / "red_8bit_30wide.dpx").rgb // 257 == [200, 40, 10]).all()
    apply_image(identity, faults / "red_8bit_30wide.dpx", tmp_path / "out.exr")
    assert spec_of(tmp_path / "out.exr").getattribute("smpte:TimeCode") is None


@pytest.mark.parametrize("width", [5, 6, 1998])
@pytest.mark.parametrize("layout", ["rgb24", "gray", "rgb48le", "rgb48be", "gray16le", "gbrp10le", "gbrp12le"])
def test_ffmpegs_dpx_of_any_width_and_depth(need, tmp_path, width, layout):
    ramp = (np.arange(3 * width).reshape(3, width, 1) * 37 % 250).astype(np.uint8)
    pixels = ramp if "gray" in layout else ramp + np.uint8([0, 2, 5])
    command = (
        f"-v error -f rawvideo -pix_fmt {'gray' if 'gray' in layout else 'rgb24'} -s {width}x3 -i - -pix_fmt {layout}"
    )
    subprocess.run([need("ffmpeg"), *command.split(), tmp_path / "a.dpx"], input=pixels.tobytes(), check=True)
    assert np.abs(read_image(tmp_path / "a.dpx").unit * 255 - pixels).max() < 2


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_dpx_rows_without_padding_still_read(save_image, tmp_path, dtype):
    pixels = np.random.default_rng(0).integers(0, 256, (9, 5, 3)).astype(dtype)
    image = read_image(save_image(tmp_path / "a.dpx", pixels))
    np.testing.assert_allclose(image.unit * np.iinfo(dtype).max, pixels)


@pytest.mark.parametrize("name", ["red_444_8bit.dpx", "red_422_8bit.dpx"])
def test_ycbcr_is_refused(faults, name):
    with pytest.raises(LutboxError, match=f"{name}.*Y′CbCr"):
        read_image(faults / name)


@pytest.mark.parametrize("orientation", range(8))
def test_every_dpx_orientation_is_kept(faults, identity, tmp_path, orientation):
    data = bytearray((faults / "bottom_up.dpx").read_bytes())
    struct.pack_into(">H" if data[:4] == b"SDPX" else "<H", data, 768, orientation)
    (tmp_path / "in.dpx").write_bytes(data)
    apply_image(identity, tmp_path / "in.dpx", tmp_path / "out.dpx")
    out = (tmp_path / "out.dpx").read_bytes()
    assert struct.unpack_from(">H" if out[:4] == b"SDPX" else "<H", out, 768) == (orientation,)


def test_the_colour_layer_is_graded_and_the_rest_kept(faults, tmp_path):
    apply_image(read_lut(faults / "half_red.cube"), faults / "layers.exr", tmp_path / "out.exr")
    wanted = channels_of(faults / "layers.exr") | {"rgba.R": 0.3, "rgba.G": 0.4, "rgba.B": 0.2}
    assert channels_of(tmp_path / "out.exr") == pytest.approx(wanted)
    with pytest.warns(LutboxWarning, match="no floats|no place for the channels AO.R"):
        apply_image(read_lut(faults / "half_red.cube"), faults / "layers.exr", tmp_path / "out.png")
    assert channels_of(tmp_path / "out.png") == pytest.approx({"R": 0.3, "G": 0.4, "B": 0.2}, abs=1e-4)


def test_an_unclear_layer_is_asked_for(cli, faults, tmp_path):
    source = save_exr(tmp_path / "in.exr", {"": [f"{eye}.{c}" for eye in ("left", "right") for c in "RGB"]})
    command = "apply", faults / "half_red.cube", source, tmp_path / "out.exr"
    assert "left, right" in cli(*command).err and "no colour layer" in cli(*command, "--layer", "up").err
    assert cli(*command, "--layer", "right").code == 0
    assert channels_of(tmp_path / "out.exr") == channels_of(source) | {"right.R": 0.25}


def test_the_other_parts_of_an_exr_are_kept(faults, tmp_path):
    source = save_exr(tmp_path / "in.exr", {"depth": "Z", "diffuse": "RGB", "beauty": "RGBA"})
    apply_image(read_lut(faults / "half_red.cube"), source, tmp_path / "out.exr")
    wanted = [channels_of(source, 0), channels_of(source, 1), channels_of(source, 2) | {"R": 0.25}]
    assert [channels_of(tmp_path / "out.exr", part) for part in range(3)] == wanted


@pytest.mark.parametrize("suffix", [".png", ".tif", ".exr", ".dpx"])
def test_a_time_code_survives_every_format(faults, identity, tmp_path, suffix):
    apply_image(identity, faults / "timecode.dpx", between := tmp_path / f"a{suffix}")
    apply_image(identity, between, tmp_path / "b.dpx", bits=10)
    assert spec_of(tmp_path / "b.dpx").get_string_attribute("dpx:TimeCode") == "01:48:36:20"
    assert suffix in (".exr", ".dpx") or b"01:48:36:20" in between.read_bytes()


def test_outputs_are_tagged_with_their_display(faults, fitted, tmp_path):
    for suffix in ("png", "dpx", "exr", "tif"):
        apply_image(fitted, faults / "timecode.dpx", tmp_path / f"a.{suffix}")
    png = (tmp_path / "a.png").read_bytes()
    assert b"cICP\x09\x10\x00\x01" in png and b"sRGB" not in png and b"gAMA" not in png
    assert list((tmp_path / "a.dpx").read_bytes()[801:803]) == [17, 14]
    assert spec_of(tmp_path / "a.exr").getattribute("chromaticities")[:2] == pytest.approx((0.708, 0.292))
    assert b"cicp\0\0\0\0\x09\x10\x00\x01" in bytes(spec_of(tmp_path / "a.tif").getattribute("ICCProfile"))


def test_an_unknown_display_is_not_called_srgb(faults, identity, tmp_path):
    apply_image(identity, faults / "timecode.dpx", tmp_path / "a.png")
    assert not any(chunk in (tmp_path / "a.png").read_bytes() for chunk in (b"sRGB", b"gAMA", b"cICP", b"cHRM"))


def test_littlecms_takes_the_srgb_tag_for_srgb(identity, save_image, tmp_path):
    pixels = np.random.default_rng(0).integers(0, 256, (8, 8, 3), np.uint8)
    apply_image(identity, save_image(tmp_path / "a.tif", pixels), tmp_path / "b.tif", bits=8, display=Display("srgb"))
    with Pillow.open(tmp_path / "b.tif") as image:
        shown = ImageCms.profileToProfile(image, io.BytesIO(image.info["icc_profile"]), ImageCms.createProfile("sRGB"))
    assert np.abs(np.asarray(shown, int) - pixels).max() <= 1


@pytest.mark.parametrize("suffix", ["png", "tif"])
@pytest.mark.parametrize("name", ["p3-d65", "dci-p3"])
def test_littlecms_shows_gamma_2_6_as_the_preview_does(identity, save_image, tmp_path, name, suffix):
    pixels, output = np.random.default_rng(0).integers(100, 180, (8, 8, 3), np.uint8), tmp_path / f"b.{suffix}"
    apply_image(identity, save_image(tmp_path / "a.tif", pixels), output, bits=8, display=Display(name))
    with Pillow.open(output) as image:
        shown = ImageCms.profileToProfile(image, io.BytesIO(image.info["icc_profile"]), ImageCms.createProfile("sRGB"))
    assert np.abs(np.asarray(shown) - 255 * preview(pixels / 255, Display(name))).max() <= 1.5


def test_an_exr_for_dci_states_dcis_own_white(faults, identity, tmp_path):
    apply_image(identity, faults / "timecode.dpx", tmp_path / "a.exr", display=Display("dci-p3"))
    stated = spec_of(tmp_path / "a.exr").getattribute("chromaticities")
    assert stated == pytest.approx((0.68, 0.32, 0.265, 0.69, 0.15, 0.06, 0.314, 0.351))


@pytest.mark.parametrize(
    ("display", "cicp", "dpx", "interop"),
    [
        ("pq", [9, 16], [17, 14], "pq_rec2020_display"),
        ("pq-p3", [12, 16], [17, 15], "pq_p3d65_display"),
        ("hlg", [9, 18], [19, 14], "hlg_rec2020_display"),
        ("bt1886", [1, 1], [6, 6], "g24_rec709_display"),
        ("hlg-p3", [12, 18], [19, 15], None),
        ("rec2020", [9, 1], [14, 14], None),
        ("display-p3", [12, 13], [22, 15], "srgb_p3d65_display"),
        ("p3-d65", None, [21, 15], "g26_p3d65_display"),
        ("dci-p3", None, [21, 16], None),
    ],
)
def test_a_luts_output_is_tagged_with_the_display_that_is_given(cli, faults, tmp_path, display, cicp, dpx, interop):
    for suffix in ("png", "dpx", "exr", "tif"):
        cli("apply", faults / "identity.cube", faults / "timecode.dpx", tmp_path / f"a.{suffix}", "--display", display)
    png, profile = (tmp_path / "a.png").read_bytes(), bytes(spec_of(tmp_path / "a.tif").getattribute("ICCProfile"))
    if cicp:
        assert b"cICP" + bytes(cicp) in png and b"cicp" + bytes([0, 0, 0, 0, *cicp]) in profile
    else:
        assert b"cICP" not in png and b"sRGB" not in png and b"cicp" not in profile
    assert list((tmp_path / "a.dpx").read_bytes()[801:803]) == dpx
    assert spec_of(tmp_path / "a.exr").getattribute("colorInteropID") == interop
