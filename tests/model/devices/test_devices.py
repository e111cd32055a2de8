import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from lutbox import (
    Device,
    Display,
    Lut,
    LutboxError,
    Reference,
    Settings,
    delta_itp,
    load_device,
    mean3std,
    optimise_for_device,
    read_lut,
    write_device_look,
    write_lut,
)
from lutbox.devices.profile import device_files
from lutbox.devices.record import read_record, read_show
from lutbox.transforms.steps import Cube, lattice

RGB = np.random.default_rng(0).integers(0, 4096, (30_000, 3)) / 4095
QUICK = Settings(effort="quick")


def test_shipped_profiles_load_and_name_their_source():
    assert all(len(load_device(name).source) > 40 for name in device_files())
    assert load_device("teranex-mini") == load_device("cube33") != load_device("cube17")
    box = load_device("ColorBox")
    assert (box.size, box.bits, box.pre_entries, box.post_entries) == (33, 12, 4096, 4096)
    assert (load_device("fsi-boxio").size, load_device("fsi-boxio-dual").size) == (33, 17)


def test_a_users_version_1_profile(monkeypatch):
    monkeypatch.setenv("LUTBOX_DEVICES", str(Path(__file__).parents[2] / "data"))
    assert load_device("device-v1") == Device(label="Test box", source="Made up", size=9, bits=10, pre_entries=1024)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("size = 9", "format_version"),
        ("format_version = 1\nsise = 9", "unknown entry 'sise'"),
        ("format_version = 1\nlabel = 'a'\nsource = 'b'\nsize = '9'", "size must be a whole number"),
        ("format_version = ", "line 1|end of document"),
    ],
)
def test_bad_profiles(tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(LutboxError, match=f"mine.toml.*({message})"):
        load_device(tmp_path / "mine.toml")


def test_a_box_gets_three_files_that_give_the_stated_error(hdr, tmp_path, through_ocio):
    look = optimise_for_device(hdr, replace(load_device("aja-colorbox"), size=9), QUICK)
    files, shown = write_device_look(look, tmp_path), RGB
    assert [file.name for file in files] == ["1_pre_1d.cube", "2_3d.cube", "3_post_1d.cube"]
    assert "LUT_1D_SIZE 4096" in files[0].read_text()[:100]
    for file in files:
        shown = np.round(through_ocio(file, shown) * 4095) / 4095
    error = mean3std(delta_itp(shown, hdr(RGB), hdr.display))
    assert error == pytest.approx(look.error["sets"]["cube"]["mean3std"], rel=0.05)
    assert error < 0.5 * look.error["uniform"]["sets"]["cube"]["mean3std"]


@pytest.mark.parametrize("interpolation", ["tetrahedral", "trilinear"])
def test_a_bare_cube_beats_a_plain_bake(hdr, tmp_path, interpolation):
    look = optimise_for_device(hdr, replace(load_device("cube17"), size=10, interpolation=interpolation), QUICK)
    (cube,) = read_lut(write_device_look(look, tmp_path / "a.cube")[0]).stages
    assert cube.table.shape == (10, 10, 10, 3) and 0 <= cube.table.min() <= cube.table.max() <= 1
    ours, baked = (
        mean3std(delta_itp(Lut((Cube(table, trilinear=interpolation == "trilinear"),))(RGB), hdr(RGB), hdr.display))
        for table in (cube.table, hdr.lut.sample(10))
    )
    assert ours < 0.7 * baked
    assert baked == pytest.approx(look.error["uniform"]["sets"]["cube"]["mean3std"], rel=0.05)


def test_a_profile_of_version_2_has_nodes_and_ranges(faults):
    device = load_device(faults.with_name("device-v2.toml"))
    assert (device.nodes, device.grade_nodes) == (("Pre", "Cube", "Post"), ("CDL", "Matrix"))
    assert device.ranges == {"Video": (64, 940), "Data": (0, 1023)}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 2", "version = 1", "format_version = 2"),
        ("[64, 940]", "[256, 3760]", "two 10-bit codes"),
        ("bits = 10", 'interpolation = "trilinear"', "only for a bare cube"),
        ('"Pre", ', "", "nodes must be a list of 3"),
    ],
)
def test_bad_nodes_and_ranges(faults, tmp_path, old, new, message):
    (tmp_path / "mine.toml").write_text(faults.with_name("device-v2.toml").read_text().replace(old, new))
    with pytest.raises(LutboxError, match=f"mine.toml.*{message}"):
        load_device(tmp_path / "mine.toml")


@pytest.mark.parametrize("entry", [{"ranges": {"Video": (64, 940)}}, {"grade_nodes": ("CDL", "Matrix")}])
def test_ranges_and_grade_nodes_need_both_1d_luts(entry):
    with pytest.raises(LutboxError, match="need 1D LUTs before and after"):
        Device(label="Box", source="Made up", size=9, pre_entries=1024, **entry)


def test_stored_records_of_both_versions_are_read(faults, tmp_path):
    (tmp_path / "device.json").write_bytes(faults.with_name("device-record-v1.json").read_bytes())
    record = read_record(tmp_path)
    assert Device(**record["device"]).label == "Test box" and record["files"] == ["1_pre_1d.cube", "2_3d.cube"]
    (tmp_path / "device.json").write_bytes(faults.with_name("device-record-v2.json").read_bytes())
    show = read_show(tmp_path)
    assert show.device == load_device(faults.with_name("device-v2.toml")) and show.levels.mode == "Video"


def test_a_devices_folder_says_what_was_fitted_and_what_is_assumed(cli, tmp_path):
    write_lut(Lut.from_table(lattice(3) ** 2), tmp_path / "a.cube")
    (tmp_path / "box.toml").write_text('format_version = 2\nlabel = "Box"\nsource = "A guess"\nsize = 3\nbits = 8')
    (tmp_path / "a.cc").write_text("<ColorCorrection><SatNode><Saturation>0.5</Saturation></SatNode></ColorCorrection>")
    command = (
        "optimise",
        tmp_path / "a.cube",
        "--display",
        "srgb",
        "--effort",
        "quick",
        "--device",
        tmp_path / "box.toml",
    )
    outcome = cli(*command, "--cdl", tmp_path / "a.cc", "--output-range", "legal", "-o", tmp_path / "out")
    assert "plain bake" in outcome.out and "not been tried on the device" in outcome.out
    record = json.loads((tmp_path / "out/device.json").read_text())
    assert record["format_version"] == 3 and record["cdl"]["saturation"] == 0.5
    assert record["levels"] == {"mode": None, "input_range": "full", "output_range": "legal"}
    assert read_lut(tmp_path / "out/look.cube")([0, 0, 0]) * 255 == pytest.approx([16] * 3, abs=1)
    sheet = " ".join((tmp_path / "out/loading.txt").read_text().split())
    assert "has been tried on the device itself. What lutbox knows of it: A guess" in sheet
    own, trilinear = re.search(r"is ([\d.]+), and with trilinear interpolation it would be ([\d.]+)\.", sheet).groups()
    assert own == f"{record['error']['mean3std']:.2f}" != trilinear


def test_the_signal_is_taken_to_be_in_the_widest_range_that_the_mode_holds():
    identity, box = Reference(Lut.from_table(lattice(2)), Display("pq")), replace(load_device("colorbox"), size=2)
    signals = {mode: optimise_for_device(identity, box, range_mode=mode).levels.input_range for mode in box.ranges}
    assert signals == {
        "SMPTENarrow": "legal",
        "SMPTEFull": "full",
        "SMPTESDIFull": "extended",
        "SMPTENarrow/unscaled": "legal",
    }


def test_a_cube_that_is_fitted_for_trilinear_does_best_under_trilinear(hdr):
    tetrahedral, trilinear = (
        optimise_for_device(hdr, replace(load_device("cube17"), size=10, interpolation=kind), QUICK)
        for kind in ("tetrahedral", "trilinear")
    )
    assert trilinear.error["mean3std"] < 0.97 * tetrahedral.trilinear_error
