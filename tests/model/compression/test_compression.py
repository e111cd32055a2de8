import contextlib
import json
import struct
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from lutbox import (
    Bounds,
    Display,
    Lut,
    LutboxError,
    LutboxWarning,
    compress,
    delta_itp,
    mean3std,
    read_keypoints,
    read_lut,
    write_keypoints,
)
from lutbox.compression import diffusion, encoding
from lutbox.compression.rbf import ROUND_METRICS, Rbf
from lutbox.transforms.steps import Cube, Curves, lattice

DATA = Path(__file__).parents[2] / "data"


def distances(a, b):
    return 255 * np.linalg.norm(a - b, axis=-1)


@pytest.fixture(scope="module")
def compressed(look):
    return {method: compress(look, method=method, name=method) for method in ("auto", "diffusion")}


@pytest.mark.parametrize("method", ["auto", "diffusion"])
def test_the_written_file_holds_the_bounds(look, compressed, tmp_path, method):
    write_keypoints([compressed[method].keypoints], tmp_path / "a.lutk")
    errors = distances(read_lut(tmp_path / "a.lutk").sample(17), look.sample(17))
    assert errors.max() <= 8 and errors.mean() <= 2
    assert (errors.max(), errors.mean()) == pytest.approx((compressed[method].error.max, compressed[method].error.mean))
    assert distances(compressed[method].keypoints.table(30), look.sample(30)).mean() < 3.5


def test_fitted_keypoints_are_far_fewer(compressed):
    assert compressed["auto"].keypoints.method == "rbf"
    assert 5 * len(compressed["auto"].keypoints) < len(compressed["diffusion"].keypoints)


def test_a_lut_too_large_to_watch_whole_holds_the_bound_at_every_vertex(look):
    table = look.sample(48)
    table[20:23, 30:33, 7:10, 0] += 0.045
    assert distances(compress(Lut.from_table(table), method="rbf").keypoints.table(), table).max() <= 8


def test_diffusion_takes_over_where_the_rbf_cannot(monkeypatch):
    monkeypatch.setattr("lutbox.compression.compress.MOST_RBF_KEYPOINTS", 12)
    noise = np.random.default_rng(0).random((4, 4, 4, 3))
    keypoints = compress(Lut.from_table(noise), max_keypoints=100).keypoints
    assert keypoints.method == "diffusion" and distances(keypoints.table(), noise).max() <= 8


def test_bounds_that_cannot_be_met_are_an_error():
    with pytest.raises(LutboxError, match="noise: the bounds cannot be met within 20 keypoints"):
        compress(Lut.from_table(np.random.default_rng(0).random((9, 9, 9, 3))), name="noise", max_keypoints=20)


def test_hdr_bounds_and_wide_keypoints(look):
    table, pq = 0.1 + 0.6 * look.sample(11), Display("pq")
    bounds = Bounds(max_error=None, mean_error=None, mean3std=1, display=pq)
    done = compress(Lut.from_table(table), bounds, method="rbf")
    error = mean3std(delta_itp(done.keypoints.table(), table, pq))
    assert error <= 1 and done.error.mean3std == pytest.approx(error) and done.keypoints.colour_bits > 8


@pytest.mark.parametrize("method", ["rbf", "diffusion", "dct"])
def test_domains_and_values_outside_0_to_1_are_kept(tmp_path, method):
    lut = Lut((Cube(lattice(5) * 1.5 - 0.2, np.array([[-1.0] * 3, [2.0, 3, 4]])),))
    write_keypoints([compress(lut, method=method).keypoints], tmp_path / "a.lutk")
    np.testing.assert_allclose(read_lut(tmp_path / "a.lutk")([[-1, 3, 4]]), [[-0.2, 1.3, 1.3]], atol=8 / 255)
    assert read_lut(tmp_path / "a.lutk").domain.tolist() == [[-1, -1, -1], [2, 3, 4]]


def test_tricubic_sampling_is_exact_on_quadratics():
    def field(p):
        return np.stack([p[..., 0] ** 2, p[..., 1] * p[..., 2], p[..., 2] - 2 * p[..., 0], 0 * p[..., 0]], axis=-1)

    flat = field(lattice(9) * 8 - 1).astype(np.float32).ravel()
    for point in np.random.default_rng(0).random((20, 3)) * 5:
        np.testing.assert_allclose(diffusion.sample(flat, 6, *point), field(point)[:3], atol=1e-4)


def test_the_gradient_takes_the_larger_difference():
    ridge = np.broadcast_to(np.array([0.0, 1, 2, 0.5, 0.25])[:, None, None], (5, 2, 2))
    assert diffusion.directions(ridge)[:, 0, 0].tolist() == [[1, 0, 0], [1, 0, 0], [-1, 0, 0], [-1, 0, 0], [-1, 0, 0]]


def test_diffusion_keeps_keypoints_and_runs_straight_between_them():
    table = diffusion.diffuse(np.array([[0, 0.5, 0.5], [1, 0.5, 0.5]]), np.array([[0.2, 0.3, 1], [0.8, 0.3, 0]]), 17)
    np.testing.assert_allclose(table[:, 8, 8], np.linspace([0.2, 0.3, 1], [0.8, 0.3, 0], 17), atol=0.02)
    np.testing.assert_allclose(table[[0, -1], 8, 8], [[0.2, 0.3, 1], [0.8, 0.3, 0]], atol=1e-5)


def test_rbf_slopes_match_differences():
    rng = np.random.default_rng(0)
    function = Rbf(rng.random((5, 3)), rng.normal(size=(5, 3)), ROUND_METRICS + rng.normal(0, 0.3, (3, 6)))
    points, step = rng.random((30, 3)), rng.normal(0, 1e-7, 5 + 15 + 6)
    moved = Rbf(
        function.centres + step[5:20].reshape(5, 3), function.weights + step[:5, None], function.metrics + step[20:]
    )
    foreseen = function.slopes(points, 1, np.arange(5)) @ step
    np.testing.assert_allclose((moved(points) - function(points))[:, 1], foreseen, atol=1e-11)


def test_a_library_names_its_looks(compressed, tmp_path):
    write_keypoints([done.keypoints for done in compressed.values()], tmp_path / "all.lutk")
    np.testing.assert_allclose(
        read_lut(f"{tmp_path}/all.lutk#diffusion").sample(17), compressed["diffusion"].keypoints.table()
    )
    with pytest.raises(LutboxError, match=r"is a library.*auto, diffusion"):
        read_lut(tmp_path / "all.lutk")


def test_version_1_still_opens():
    expected = json.loads((DATA / "expected.json").read_text())["library-v1"]
    looks = read_keypoints(DATA / "library-v1.lutk")
    assert {look.method for look in looks} == {"rbf", "diffusion"}
    for look in looks:
        np.testing.assert_allclose(look.decode()(expected["inputs"]), expected[look.name], atol=1e-4)


@pytest.mark.parametrize("version", [1, 2])
def test_any_changed_or_missing_byte_is_refused(version):
    data = (DATA / f"library-v{version}.lutk").read_bytes()
    for at in range(len(data)):
        for harmed in (data[:at], data[:at] + bytes([data[at] ^ 0x10]) + data[at + 1 :]):
            with pytest.raises(LutboxError, match="harmed"):
                encoding.decode(harmed, "harmed")


@settings(max_examples=300)
@given(edits=st.dictionaries(st.integers(4, 90), st.integers(0, 255), max_size=3))
def test_fuzzed_files_with_a_good_checksum_are_read_or_refused(edits):
    body = bytes(edits.get(at, byte) for at, byte in enumerate((DATA / "library-v1.lutk").read_bytes()[:-4]))
    with contextlib.suppress(LutboxError):
        assert np.isfinite(encoding.decode(body + struct.pack("<I", zlib.crc32(body)), "fuzzed")[0].table(3)).all()


def test_the_papers_png(compressed, tmp_path, save_image):
    plain = compressed["diffusion"].keypoints
    bare = save_image(tmp_path / "bare.png", np.stack([plain.positions, plain.colours], axis=1).astype(np.uint8))
    np.testing.assert_array_equal(read_keypoints(bare)[0].table(17), plain.table())
    write_keypoints([plain], tmp_path / "ours.png")
    assert (tmp_path / "ours.png").read_bytes()[16:25] == struct.pack(">IIB", 2, len(plain), 8)
    fitted = replace(compressed["auto"].keypoints, name="é")
    with pytest.warns(LutboxWarning, match="other programs"):
        write_keypoints([fitted], tmp_path / "fitted.png")
    np.testing.assert_array_equal(read_keypoints(tmp_path / "fitted.png")[0].table(), fitted.table())


def test_a_real_look(shared_data):
    lut = read_lut(shared_data / "looks" / "Fusion 88.CUBE")
    keypoints = compress(lut).keypoints
    assert len(keypoints) <= 0.75 * 37 and distances(keypoints.table(), lut.sample(32)).max() <= 8


def test_a_lut_that_is_not_one_cube_is_sampled_first():
    curves = Lut((Curves.even(np.array([[0.0] * 3, [0.5, 1, 1]])),))
    with pytest.warns(LutboxWarning, match="sampled at 33³"):
        keypoints = compress(curves, method="rbf").keypoints
    assert keypoints.size == 33 and distances(keypoints.table(), curves.sample(33)).max() <= 8


def test_the_optional_fields_lie_where_the_docs_put_them(tmp_path):
    look = (
        b"\1a"
        + struct.pack("<3BH", 2 | 4 | 8, 4, 8, 1)
        + struct.pack("<10f", -1, 3, -2, 4, 0, 0, 0, 5, 6, 7)
        + bytes(6)
    )
    clip_only = b"\1b" + struct.pack("<3BH2f", 4, 4, 8, 1, -2, 4) + bytes(6)
    wide_only = b"\1c" + struct.pack("<3BH2f", 2, 4, 8, 1, -1, 3) + bytes(6)
    body = b"LUTK\1\3\0" + look + clip_only + wide_only
    (tmp_path / "a.lutk").write_bytes(body + struct.pack("<I", zlib.crc32(body)))
    a, b, c = read_keypoints(tmp_path / "a.lutk")
    assert (a.size, a.colour_range, a.clip, a.domain[1].tolist()) == (5, (-1, 3), (-2, 4), [5, 6, 7])
    assert (b.colour_range, b.clip, c.colour_range, c.clip) == ((0, 1), (-2, 4), (-1, 3), (0, 1))
