import struct
import zlib

import numpy as np
import OpenImageIO as oiio
import pytest

from lutbox import Display, Lut, LutboxError, LutboxWarning, Reference, Settings, apply_image, load_footage, optimise
from lutbox.pictures.stills.reading import read_image
from lutbox.transforms.steps import lattice

PIXELS = np.random.default_rng(0).integers(0, 65536, (9, 14, 4)).astype(np.uint16)
RGB = PIXELS[..., :3]


def modelled(bundle, unit):
    return bundle.tables(np.round(unit.astype(float) * 4095).astype(int)) / 4095


@pytest.mark.parametrize("suffix", [".tif", ".dpx", ".png"])
def test_16_bit_files_go_through_the_model_and_keep_alpha(fitted, tmp_path, save_image, suffix):
    apply_image(fitted, save_image(tmp_path / f"in{suffix}", PIXELS, UnassociatedAlpha=1), tmp_path / f"out{suffix}")
    image = read_image(tmp_path / f"out{suffix}")
    np.testing.assert_array_equal(image.rgb, np.round(modelled(fitted, RGB / 65535) * 65535))
    np.testing.assert_array_equal(image.extra, PIXELS[..., 3:])


@pytest.mark.parametrize(("suffix", "dtype"), [(".exr", np.float16), (".exr", np.float32), (".tif", np.float32)])
def test_floats_stay_floats(fitted, tmp_path, save_image, suffix, dtype):
    pixels = (RGB / 50000 - 0.1).astype(dtype)
    apply_image(fitted, save_image(tmp_path / f"in{suffix}", pixels), tmp_path / f"out{suffix}")
    assert oiio.ImageBuf(str(tmp_path / f"out{suffix}")).nativespec().format == oiio.FLOAT
    np.testing.assert_allclose(
        read_image(tmp_path / f"out{suffix}").rgb, modelled(fitted, pixels.clip(0, 1)), atol=1e-7
    )


def test_one_8_bit_channel(fitted, tmp_path, save_image):
    grey = (PIXELS[..., :1] >> 8).astype(np.uint8)
    apply_image(fitted, save_image(tmp_path / "in.png", grey), tmp_path / "out.exr")
    np.testing.assert_allclose(
        read_image(tmp_path / "out.exr").rgb, modelled(fitted, grey.repeat(3, axis=2) / 255), atol=1e-7
    )


def test_10_bit_video_levels_keep_their_place(tmp_path, save_image):
    settings = Settings(size=33, method="uniform", input_range="legal", output_range="legal")
    identity = optimise(Reference(Lut.from_table(lattice(2)), Display("pq")), settings)
    codes = np.array([[[64, 502, 700]]])
    save_image(tmp_path / "in.dpx", np.round(codes * 65535 / 1023).astype(np.uint16), BitsPerSample=10)
    for bits, wanted in ((10, codes), (12, codes * 4)):
        apply_image(identity, tmp_path / "in.dpx", tmp_path / "out.dpx", bits=bits)
        image = read_image(tmp_path / "out.dpx")
        assert image.bits == bits and np.round(image.unit * (2**bits - 1)).tolist() == wanted.tolist()


def test_a_lut_goes_through_floats_and_clipping_is_reported(tmp_path, save_image):
    lut, source = Lut.from_table(lattice(2) * 2 - 0.5), save_image(tmp_path / "in.tif", RGB)
    apply_image(lut, source, tmp_path / "out.exr")
    np.testing.assert_allclose(read_image(tmp_path / "out.exr").rgb, RGB / 65535 * 2 - 0.5, atol=1e-6)
    with pytest.warns(LutboxWarning, match="clipped"):
        apply_image(lut, source, tmp_path / "out.tif")
    np.testing.assert_allclose(read_image(tmp_path / "out.tif").rgb, np.clip(RGB * 2.0 - 32767.5, 0, 65535), atol=0.51)


def test_nans_are_named(fitted, tmp_path, save_image):
    pixels = np.zeros((4, 5, 3), np.float32)
    pixels[2, 3, 1] = np.nan
    with pytest.raises(LutboxError, match=r"in.exr: 1 pixels hold NaN, the first at x=3, y=2"):
        apply_image(fitted, save_image(tmp_path / "in.exr", pixels), tmp_path / "out.exr")
    assert not (tmp_path / "out.exr").exists()


@pytest.mark.parametrize("suffix", [".tif", ".dpx", ".png", ".exr"])
def test_a_cut_off_image_is_refused(tmp_path, save_image, suffix):
    path = save_image(
        tmp_path / f"in{suffix}", np.random.default_rng(0).integers(0, 65536, (90, 90, 3)).astype(np.uint16)
    )
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(LutboxError, match=path.name):
        read_image(path)


def test_a_huge_image_is_refused_from_its_header(tmp_path, save_image):
    data = bytearray(save_image(tmp_path / "in.png", RGB).read_bytes())
    data[16:24] = struct.pack(">II", 30_000, 30_000)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    (tmp_path / "in.png").write_bytes(data)
    with pytest.raises(LutboxError, match=r"in\.png.*(over the limit|header claims)"):
        read_image(tmp_path / "in.png")
    with pytest.raises(LutboxError, match=r"14×9.*over the limit of 100 pixels"):
        read_image(save_image(tmp_path / "in.tif", RGB), most_pixels=100)


def test_footage_classes_come_from_folders_or_prefixes(tmp_path, save_image):
    for name in ("night/a_1.tif", "day_1.png", "day_2.TIF", "loose.tif", "._day_3.tif"):
        save_image(tmp_path / name, RGB)
    assert [frame.kind for frame in load_footage(tmp_path)] == ["day", "day", "footage", "night"]


def test_16_bit_files_are_scaled_and_not_shifted_even_at_video_levels(tmp_path, save_image):
    settings = Settings(size=5, method="uniform", input_range="legal", output_range="legal")
    bundle = optimise(Reference(Lut.from_table(lattice(2)), Display("pq")), settings)
    apply_image(bundle, save_image(tmp_path / "in.tif", RGB), tmp_path / "out.tif")
    np.testing.assert_array_equal(read_image(tmp_path / "out.tif").rgb, np.round(modelled(bundle, RGB / 65535) * 65535))


def test_an_image_with_too_many_samples_is_refused(tmp_path, save_image, monkeypatch):
    monkeypatch.setattr("lutbox.support.limits.IMAGE_SAMPLES", RGB.size)
    assert read_image(save_image(tmp_path / "three.tif", RGB)).size == (9, 14)
    with pytest.raises(LutboxError, match="4 channels is over the limit"):
        read_image(save_image(tmp_path / "four.tif", PIXELS))


def test_from_python_too_an_image_graded_in_place_keeps_its_original(fitted, tmp_path, save_image):
    data = (path := save_image(tmp_path / "a.tif", RGB)).read_bytes()
    with pytest.warns(LutboxWarning, match="original is kept"):
        apply_image(fitted, path, path)
    assert (tmp_path / "a.original.tif").read_bytes() == data != path.read_bytes()
