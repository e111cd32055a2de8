"""The profiles of cameras and monitors, which have rules for their files."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from few_samples import few_samples

from lutbox import (
    Grade,
    LutboxError,
    Settings,
    load_device,
    optimise_for_device,
    read_device_look,
    read_lut,
    write_device_look as write,
)
from lutbox.devices.folder import write_device_folder
from lutbox.devices.names import short_names
from lutbox.devices.record import read_record

DATA = Path(__file__).parents[2] / "data"


@pytest.fixture(scope="module")
def varicam(hdr):
    with few_samples():
        return optimise_for_device(hdr, load_device("varicam"), Settings(effort="quick"))


def test_each_has_its_size_its_file_type_and_its_assumptions():
    found = {name: load_device(name) for name in ("sony", "smallhd", "varicam", "lumix")}
    assert [(each.size, each.file_type) for each in found.values()] == [(33, ".cube")] * 2 + [
        (17, ".vlt"),
        (33, ".cube"),
    ]
    assert all("assumed" in each.source for each in found.values())


def test_a_varicam_gets_a_vlt_with_a_short_name_and_black_at_64(varicam, tmp_path):
    write(replace(varicam, cdl=Grade(name="A001C003_240101_R1AB")), tmp_path)
    assert "A001C003.vlt" in (tmp_path / "loading.txt").read_text() and read_record(tmp_path)["format_version"] == 5
    table = read_lut(tmp_path / "A001C003.vlt").stages[0].table
    assert np.allclose(table, varicam.steps["look.cube"].table) and np.allclose(table[0, 0, 0] * 4095, 256, atol=1)
    rgb = np.random.default_rng(0).random((100, 3))
    assert np.array_equal(read_device_look(tmp_path)(rgb), varicam(rgb))
    write(varicam, tmp_path)
    assert [file.name for file in tmp_path.glob("*.vlt")] == ["look.vlt"]


@pytest.mark.parametrize(("name", "cause"), [("show.cube", "only a .vlt"), ("our show 1.vlt", "such as ourshow1.vlt")])
def test_a_file_that_the_camera_would_pass_over_is_refused_before_the_fit(cli, tmp_path, name, cause):
    done = cli("optimise", "logc3-rec709", "--device", "varicam", "-o", tmp_path / name)
    assert done.code == 1 and cause in done.err and not list(tmp_path.iterdir())


def test_names_that_are_cut_stay_apart():
    names = "Scene 12 take 1", "Scene 12 take 2", "A001_C003_0101AB", "夜", "day", "1-12", "11-2", "1é", "1è"
    names = [next(short_names(name, 8)) for name in names]
    assert len(set(names)) == 9 and names[2] == "A001C003" and all(name.isalnum() and len(name) <= 8 for name in names)


def test_the_shots_of_a_batch_never_share_a_short_name(varicam, tmp_path):
    names = "1-12", "11-2", "1.12", "1x12", "14B-2", "14b2", "A001C003_0101", "A001C003_0102"
    for _ in range(2):
        for name in names:
            write_device_folder(varicam, tmp_path / name, {}, name)
        files = [file.name for name in names for file in (tmp_path / name).glob("*.vlt")]
        assert len({file.lower() for file in files}) == len(files) == 8 and files[:2] == ["1x12.vlt", "11x2.vlt"]


def test_stored_files_of_these_versions_open():
    device = load_device(DATA / "device-v3.toml")
    assert (device.file_type, device.name_length, device.output_range) == (".cube", 8, "legal")
    look = read_device_look(DATA / "device-folder-v4")
    assert look.device == device and np.allclose(look([[0, 0, 0], [1, 1, 1]]), [[0], [1]], atol=0.01)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (("format_version = 3", "format_version = 2"), "needs format_version = 3"),
        ((".cube", ".vlt"), "file_type must be"),
        (('"legal"', '"video"'), "must each be one of"),
        (("name_length = 8", "name_length = 8\npre_entries = 1024"), "for a bare cube"),
    ],
)
def test_bad_rules(tmp_path, change, cause):
    (tmp_path / "mine.toml").write_text((DATA / "device-v3.toml").read_text().replace(*change))
    with pytest.raises(LutboxError, match=f"mine.toml.*{cause}"):
        load_device(tmp_path / "mine.toml")
