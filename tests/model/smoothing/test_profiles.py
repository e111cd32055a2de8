"""ICC profiles of every kind, made here from a toy printer, and checked with the Little CMS inside Pillow."""

import contextlib
import hashlib
import io
import struct
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from PIL import Image, ImageCms

from lutbox import LutboxError, LutboxWarning, Smoothing, smooth_profile
from lutbox.smoothing.icc import Profile
from lutbox.transforms.steps import lattice

TO_LAB = np.array([[0.3, 0.35, 0.2], [0.55, -0.35, 0.15], [0.15, 0, -0.35]])
GREY = np.array([0, 128 / 255, 128 / 255])


def table_tag(kind, table, to_device):
    inputs, outputs, width = table.ndim - 1, table.shape[-1], 1 if kind == "mft1" else 2

    def raw(values):
        return np.round(np.clip(values, 0, 1) * (256**width - 1)).astype(f">u{width}").tobytes()

    if kind.startswith("mft"):
        head = struct.pack(
            ">4s4x3Bx9i", kind.encode(), inputs, outputs, len(table), *(np.eye(3, dtype=int).ravel() << 16)
        )
        ramp = raw(np.linspace(0, 1, 256))
        return (
            head + (struct.pack(">HH", 256, 256) if width == 2 else b"") + ramp * inputs + raw(table) + ramp * outputs
        )
    b_curves = struct.pack(">4s4xHHi", b"para", 0, 0, 65536) * 3
    a_curves = struct.pack(">4s4xI3H2x", b"curv", 3, 0, 32768, 65535) * (outputs if to_device else inputs)
    grid = bytes(table.shape[:-1]).ljust(16, b"\0") + b"\2\0\0\0" + raw(table)
    offsets = 32, 0, 0, 32 + len(b_curves + a_curves), 32 + len(b_curves)
    return (
        struct.pack(">4s4xBB2x5I", b"mBA " if to_device else b"mAB ", inputs, outputs, *offsets)
        + b_curves
        + a_curves
        + grid
    )


def toy_profile(kind, space):
    rgb = (lattice(9) - GREY) @ np.linalg.inv(TO_LAB)
    rgb[1:-1] += np.random.default_rng(0).normal(0, 0.01, rgb[1:-1].shape)
    forward, backward = lattice(2) @ TO_LAB + GREY, rgb
    if space == "CMYK":
        forward = np.stack([(1 - lattice(2)) @ TO_LAB + GREY, np.broadcast_to(GREY, (2, 2, 2, 3))], axis=3)
        backward = np.concatenate([1 - rgb, np.zeros((9, 9, 9, 1))], axis=-1)
    white = b"XYZ \0\0\0\0" + struct.pack(">3i", 63190, 65536, 54061)
    bodies = {
        ("wtpt",): white,
        ("A2B0", "A2B1"): table_tag(kind, forward, False),
        ("B2A0", "B2A1"): table_tag(kind, backward, True),
    }
    directory, data = b"", b""
    for names, body in bodies.items():
        directory += b"".join(struct.pack(">4sII", name.encode(), 192 + len(data), len(body)) for name in names)
        data += body + bytes(-len(body) % 4)
    version = 4 if kind == "mBA" else 2
    head = struct.pack(
        ">I4xB3x4s4s4s12x4s28x", 192 + len(data), version, b"prtr", space.ljust(4).encode(), b"Lab ", b"acsp"
    )
    return (
        (head + white[8:] + bytes(4) + bytes([version == 4]) * 16).ljust(128, b"\0")
        + struct.pack(">I", 5)
        + directory
        + data
    )


def through_lcms(data, lab):
    """8-bit Lab, with a and b offset by 128, to the device."""
    profile = ImageCms.ImageCmsProfile(io.BytesIO(data))
    mode = profile.profile.xcolor_space.strip()
    transform = ImageCms.buildTransform(
        ImageCms.createProfile("LAB"), profile, "LAB", mode, 1, ImageCms.Flags.NOOPTIMIZE
    )
    planes = [Image.fromarray(lab[None, :, c].astype(np.uint8)) for c in range(3)]
    return np.asarray(transform.apply(Image.merge("LAB", planes)))[0].astype(int)


LAB = np.concatenate([[[255, 128, 128]], np.random.default_rng(0).integers([60, 110, 110], [200, 146, 146], (300, 3))])


def check_smoothing(data, tmp_path, how):
    (tmp_path / "in.icc").write_bytes(data)
    outcomes = smooth_profile(tmp_path / "in.icc", tmp_path / "out.icc", how)
    new = (tmp_path / "out.icc").read_bytes()
    before, after = Profile(data, "in"), Profile(new, "out")
    assert len(new) == len(data) and after.tags == before.tags
    for name, (start, length) in before.tags.items():
        assert (new[start : start + length] == data[start : start + length]) != name.startswith("B2A"), name
    assert new[:84] == data[:84] and new[100:192] == data[100:192]
    device = through_lcms(new, LAB)
    assert device[0].tolist() == through_lcms(data, LAB)[0].tolist()  # paper white
    tag = after.table_tag("B2A1")
    ours = 255 * tag(after.from_lab(tag, LAB * [100 / 255, 1, 1] - [0, 128, 128]))
    np.testing.assert_allclose(ours, device, atol=1.1)
    assert all(outcome.path_roughness[1] < outcome.path_roughness[0] for outcome in outcomes)
    return new, outcomes


@pytest.mark.parametrize("kind", ["mft1", "mft2", "mBA"])
@pytest.mark.parametrize("space", ["RGB", "CMYK"])
@pytest.mark.parametrize("method", ["lpath", "3d"])
def test_only_the_btoa_tables_change_and_little_cms_agrees(tmp_path, kind, space, method):
    new, (outcome,) = check_smoothing(toy_profile(kind, space), tmp_path, Smoothing(method=method, max_change=2))
    assert outcome.table == "B2A0, B2A1" and 1.5 < outcome.change.max <= 2
    assert new[84:100] == (hashlib.md5(new[:84] + bytes(16) + new[100:]).digest() if kind == "mBA" else bytes(16))


def test_real_profiles_show_the_papers_finding(shared_data, tmp_path):
    for path in sorted(shared_data.glob("icc/*.icc")):
        lpath, full = (check_smoothing(path.read_bytes(), tmp_path, Smoothing(method=m))[1][1] for m in ("lpath", "3d"))
        assert lpath.change.p95 < full.change.p95 and lpath.round_trip[1].median < full.round_trip[1].median


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"not a profile" * 20, "not an ICC profile"),
        (toy_profile("mft2", "RGB")[:-100], "cut off"),
        (ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes(), "no BToA table"),
    ],
    ids=["text", "cut", "matrix"],
)
def test_bad_profiles(tmp_path, data, message):
    (tmp_path / "in.icc").write_bytes(data)
    with pytest.raises(LutboxError, match=f"in.icc.*{message}"):
        smooth_profile(tmp_path / "in.icc", tmp_path / "out.icc")
    assert not (tmp_path / "out.icc").exists()


@settings(max_examples=150)
@given(
    kind=st.sampled_from(["mft2", "mBA"]), edits=st.dictionaries(st.integers(128, 520), st.integers(0, 255), max_size=3)
)
def test_fuzzed_profiles_are_read_or_refused(kind, edits):
    data = bytes(edits.get(at, byte) for at, byte in enumerate(toy_profile(kind, "RGB")))
    with contextlib.suppress(LutboxError):
        tags = filter(None, map(Profile(data, "fuzzed").table_tag, ("A2B0", "B2A0")))
        assert all(np.isfinite(tag(lattice(2).reshape(-1, 3))).all() for tag in tags)


def smoothed_table(tmp_path, table, how=None):
    """What smoothing makes of a Lab-indexed lut16 table that holds `table`."""
    profile = Profile(toy_profile("mft2", "RGB"), "in")
    (tmp_path / "in.icc").write_bytes(profile.with_tables([replace(profile.table_tag("B2A0"), table=table)]))
    smooth_profile(tmp_path / "in.icc", tmp_path / "out.icc", how)
    return Profile((tmp_path / "out.icc").read_bytes(), "out").table_tag("B2A0").table


def test_a_lab_table_is_smoothed_along_constant_a_and_b(tmp_path):
    spike = np.zeros((9, 9, 9, 3))
    spike[4, 2, 6] = 1
    assert np.argwhere(smoothed_table(tmp_path, spike)[..., 0]).tolist() == [[3, 2, 6], [4, 2, 6], [5, 2, 6]]


def test_the_vertices_that_white_and_black_are_blended_from_are_kept(tmp_path):
    noise = np.random.default_rng(0).integers(0, 65536, (9, 9, 9, 3)) / 65535
    kept = (smoothed_table(tmp_path, noise, Smoothing(method="3d")) == noise).all(axis=-1)
    # In lut16, white lies just short of the last plane.
    assert np.flatnonzero(kept[:, 4, 4]).tolist() == [0, 7, 8]


def test_btod_tags_are_left_with_a_warning(tmp_path):
    (tmp_path / "in.icc").write_bytes(toy_profile("mft2", "RGB").replace(b"wtpt", b"B2D0"))
    with pytest.warns(LutboxWarning, match="BToD tags are left"):
        smooth_profile(tmp_path / "in.icc", tmp_path / "out.icc")
