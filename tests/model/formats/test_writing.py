import subprocess
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st

from lutbox import (
    Bundle,
    Display,
    Format,
    Lut,
    LutboxError,
    LutboxWarning,
    Settings,
    convert,
    optimise,
    read_lut,
    write_lut,
)
from lutbox.transforms.steps import Cube, Curves, lattice

RGB = np.random.default_rng(0).random((3000, 3))
CODES = np.random.default_rng(1).integers(0, 4096, (20_000, 3))


@given(
    suffix=st.sampled_from([".cube", ".csp", ".clf", ".ctf", ".cube.gz", ".cube.zip"]),
    size=st.integers(2, 6),
    stages=st.sampled_from(["1", "3", "13"]),
    low=st.sampled_from([0, -0.5]),
    high=st.sampled_from([(1, 1, 1), (4, 4, 4), (1, 2, 3)]),
    title=st.text(max_size=20),
)
def test_round_trips_keep_every_stage(tmp_path_factory, suffix, size, stages, low, high, title):
    rng, domain = np.random.default_rng(size), np.array([[low] * 3, high], dtype=float)
    kinds = {
        "1": Curves.even(rng.random((size + 3, 3)), domain),
        "3": Cube(rng.normal(size=(size,) * 3 + (3,)), domain),
    }
    lut, path = Lut(tuple(kinds[kind] for kind in stages), title), tmp_path_factory.mktemp("trip") / f"a{suffix}"
    assert not write_lut(lut, path)
    np.testing.assert_allclose(
        read_lut(path)(RGB * 5 - 1), lut(RGB * 5 - 1), atol=2e-5 if len(set(high)) == 1 else 5e-3
    )


@pytest.mark.parametrize(
    ("suffix", "step"), [(".cube", 0), (".csp", 0), (".clf", 0), (".ctf", 0), (".spi3d", 0), (".3dl", 1 / 4095)]
)
@pytest.mark.parametrize("size", [2, 3, 4, 17])
def test_opencolorio_reads_what_is_written(tmp_path, look, through_ocio, suffix, step, size):
    write_lut(look, tmp_path / f"a{suffix}", size=size)
    wanted = Lut.from_table(look.sample(size))(RGB)
    np.testing.assert_allclose(through_ocio(tmp_path / f"a{suffix}", RGB), wanted, atol=1e-5 + step / 2)
    np.testing.assert_allclose(read_lut(tmp_path / f"a{suffix}")(RGB), wanted, atol=1e-6 + step / 2)


def test_spi1d_holds_curves_only(tmp_path, look, through_ocio):
    curves = Lut((Curves.even(np.sort(RGB[:9], axis=0), np.array([[-1.0] * 3, [2.0] * 3])),))
    write_lut(curves, tmp_path / "a.spi1d")
    np.testing.assert_allclose(through_ocio(tmp_path / "a.spi1d", RGB), curves(RGB), atol=1e-6)
    with pytest.raises(LutboxError, match="cannot hold a 3D"):
        write_lut(look, tmp_path / "b.spi1d")
    assert not (tmp_path / "b.spi1d").exists()


@pytest.mark.parametrize("suffix", [".png", ".tif"])
def test_hald_round_trip_and_clipping(tmp_path, suffix):
    table = lattice(9)[..., [2, 0, 1]] * 1.1
    with pytest.warns(LutboxWarning, match="243 values were clipped"):
        assert not write_lut(Lut.from_table(table), tmp_path / f"a{suffix}")
    np.testing.assert_allclose(read_lut(tmp_path / f"a{suffix}").sample(9), table.clip(0, 1), atol=1e-5)


@pytest.fixture(scope="module")
def without_curve(hdr):
    return optimise(hdr, Settings(size=9, effort="quick", output_curve=False))


@pytest.mark.parametrize("suffix", [".clf", ".ctf", ".cube", ".csp"])
def test_opencolorio_shows_what_the_box_shows(tmp_path, fitted, without_curve, through_ocio, suffix):
    bundle = fitted if suffix in (".clf", ".ctf") else without_curve
    done = convert(bundle, tmp_path / f"a{suffix}")
    assert not done.resampled and done.size == 9
    # Half a code of rounding; and before a curve, an eighth of a vertex step times the curve's slope.
    slope = 0 if bundle.tables.curve is None else np.diff(bundle.tables.curve).max() / 4 / (4096 / 64)
    miss = np.abs(through_ocio(tmp_path / f"a{suffix}", CODES / 4095) * 4095 - bundle.tables(CODES))
    assert miss.max() <= 0.55 + slope / 8


@pytest.mark.parametrize("shapers", [0, 1, 3])
@pytest.mark.parametrize("curve", [0, 16])
def test_any_format_and_range_exports(random_tables, shapers, curve):
    tables = random_tables(
        Format(size=5, input_bits=10, vertex_bits=13, output_bits=10, shapers=shapers, curve_segments=curve)
    )
    bundle = Bundle(tables, Display("pq"), input_range="legal", output_range="extended")
    slope = np.diff(tables.curve).max() / 4 / (8192 / 16) if curve else 0
    positions = 0 if shapers else 3 * 8192 / 2**tables.format.fraction_bits * (slope or 1 / 8)
    signal = np.round(RGB * 876) / 876
    assert np.abs(Lut.of(bundle)(signal) - bundle(signal)).max() * 1015 < 0.51 + slope / 8 + positions


def test_a_stage_that_cannot_be_held_is_resampled_and_its_cost_measured(tmp_path, fitted, through_ocio):
    done = convert(fitted, tmp_path / "a.cube")
    assert done.resampled and done.size == 65 and "LUT_1D_SIZE 4096" in (tmp_path / "a.cube").read_text()[:200]
    miss = np.abs(through_ocio(tmp_path / "a.cube", CODES / 4095) - fitted.tables(CODES) / 4095).max()
    assert done.largest_difference == pytest.approx(miss, rel=0.5)
    assert done.error.mean3std < convert(fitted, tmp_path / "b.cube", size=17).error.mean3std / 3


@pytest.mark.parametrize(("name", "size"), [("a.cube", 17), ("a.csp", None)])
def test_ffmpeg_reads_the_export(tmp_path, without_curve, need, name, size):
    convert(replace(without_curve, reference={"title": 'A "title"\nEND METADATA'}), tmp_path / name, size=size)
    planes = RGB.T[[1, 2, 0]].astype("<f4")
    raw = ["-f", "rawvideo", "-pix_fmt", "gbrpf32le"]
    command = [need("ffmpeg"), "-v", "error", *raw, "-s", "100x30", "-i", "-", "-vf", f"lut3d={name}", *raw, "-"]
    done = subprocess.run(command, input=planes.tobytes(), cwd=tmp_path, capture_output=True, check=True)
    got = np.frombuffer(done.stdout, "<f4").reshape(3, -1)[[2, 0, 1]].T
    np.testing.assert_allclose(
        got, read_lut(tmp_path / name)(RGB), atol=2e-4 if size else 2e-3
    )  # it steps through a pre-LUT
