import contextlib
import hashlib
import json
import struct
import tracemalloc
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
from lutbox.colour.display import DISPLAY_NAMES
from lutbox.compression import encoding, entropy, exact_maths, spectrum

DATA = Path(__file__).parents[2] / "data"
STORED = (DATA / "library-v2.lutk").read_bytes()


def invisible(display="pq"):
    return Bounds(max_error=None, mean_error=None, mean3std=1, display=Display(display))


def signed(body):
    return body + struct.pack("<I", zlib.crc32(body))


@pytest.fixture(scope="module")
def creased(hdr):
    return Lut.from_table(hdr.lut.sample(17))


@pytest.mark.parametrize("display", DISPLAY_NAMES)
def test_the_file_holds_the_bound_and_keeps_the_greys(creased, tmp_path, display):
    done = compress(creased, invisible(display), method="dct")
    write_keypoints([done.keypoints], tmp_path / "a.lutk")
    table, original = read_lut(tmp_path / "a.lutk").sample(17), creased.sample(17)
    errors = delta_itp(table, original, Display(display))
    assert 0.97 < mean3std(errors) <= 1 and (tmp_path / "a.lutk").stat().st_size < 8500
    assert errors[tuple(np.round(np.multiply(done.worst_input, 16)).astype(int))] == pytest.approx(errors.max())
    greys = np.linspace(0, 1, 50)[:, None].repeat(3, axis=1)
    np.testing.assert_allclose(read_lut(tmp_path / "a.lutk")(greys), creased(greys), rtol=1e-7, atol=1e-12)


def test_the_default_is_the_smaller_file_and_only_a_spectrum_takes_version_2(creased, look, tmp_path):
    hard, easy = compress(creased, invisible()).keypoints, compress(look).keypoints
    assert (hard.method, easy.method) == ("dct", "rbf")
    assert len(encoding.encode([easy])) < len(encoding.encode([compress(look, method="dct").keypoints]))
    assert encoding.encode([easy])[4] == 1 and encoding.encode([hard])[4] == 2
    write_keypoints([easy, replace(hard, name="hard")], tmp_path / "both.lutk")
    np.testing.assert_array_equal(read_keypoints(tmp_path / "both.lutk")[1].table(), hard.table())
    with pytest.warns(LutboxWarning, match="other programs"):
        write_keypoints([hard], tmp_path / "a.png")
    np.testing.assert_array_equal(read_keypoints(tmp_path / "a.png")[0].table(9), hard.table(9))


@pytest.mark.parametrize(("pattern", "display", "ceiling"), [("*C3*St2084*", "pq", 12_500), ("*C4*", "pq", 6200)])
def test_real_hdr_luts(shared_data, pattern, display, ceiling):
    lut = read_lut(next((shared_data / "luts").glob(pattern)))
    assert len(encoding.encode([compress(lut, invisible(display), method="dct").keypoints])) < ceiling


@pytest.mark.parametrize("table", [np.zeros((2, 2, 2, 3)), np.random.default_rng(0).random((5, 5, 5, 3))])
def test_a_maximum_holds_on_the_flattest_and_the_roughest_table(table):
    done = compress(Lut.from_table(table), Bounds(max_error=0.1, mean_error=None), method="dct")
    assert 255 * np.linalg.norm(done.keypoints.table() - table, axis=-1).max() <= 0.1


def test_version_2_still_opens_and_gives_the_same_bits():
    expected = json.loads((DATA / "expected.json").read_text())["library-v2"]
    looks = read_keypoints(DATA / "library-v2.lutk")
    assert {look.name: hashlib.sha256(look.table().astype("<f8").tobytes()).hexdigest() for look in looks} == expected


def test_no_cosine_is_so_near_a_tie_that_another_machine_could_round_it_otherwise():
    for size in range(2, spectrum.LARGEST_SIZE + 1):
        frequencies, places = np.ogrid[:size, :size]
        exact = np.cos(np.pi * frequencies * (places + 0.5) / size) * np.sqrt((1 + (frequencies > 0)) / size)
        assert 4096 * np.abs(spectrum.basis(size) - exact).max() < 0.5 - 1e-8


def test_the_portable_powers_are_accurate():
    x = np.geomspace(1e-20, 1e3, 500)
    np.testing.assert_allclose(exact_maths.power(x, 0.159), x**0.159, rtol=1e-10)


@given(seed=st.integers(0, 1 << 30), octaves=st.integers(0, 30), shape=st.tuples(*[st.integers(1, 6)] * 3))
def test_any_coefficients_come_back(seed, octaves, shape):
    rng = np.random.default_rng(seed)
    numbers = rng.integers(-entropy.LARGEST, entropy.LARGEST, (3, *shape)) >> rng.integers(octaves, 31, (3, *shape))
    data = entropy.encode(numbers)
    np.testing.assert_array_equal(entropy.decode(data, numbers.shape), numbers)
    assert entropy.decode(data + b"\0", numbers.shape) is None


@settings(max_examples=300)
@given(edits=st.dictionaries(st.integers(4, len(STORED) - 5), st.integers(0, 255), max_size=4))
def test_fuzzed_files_with_a_good_checksum_are_read_or_refused(edits):
    with contextlib.suppress(LutboxError):
        for look in encoding.decode(signed(bytes(edits.get(at, byte) for at, byte in enumerate(STORED[:-4]))), "a"):
            assert np.isfinite(look.table()).all()


def test_a_size_over_the_limit_is_refused_before_memory_is_taken():
    header = b"LUTK\2\1\0\1a" + struct.pack("<6BI", 16 | 32, 254, 0, 255, 255, 255, 4)
    tracemalloc.start()
    with pytest.raises(LutboxError, match=r"huge.lutk.*claims a size of 255"):
        encoding.decode(signed(header + bytes(36 + 4 * 255 + 4)), "huge.lutk")[0].table()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1_000_000


def test_coefficients_that_are_cut_short_are_refused_under_a_good_checksum():
    look = encoding.decode(STORED, "a")[0]
    with pytest.raises(LutboxError, match=r"cut.lutk: damaged"):
        encoding.decode(encoding.encode([replace(look, coded=look.coded[:-9])]), "cut.lutk")[0].table()
