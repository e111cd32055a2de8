"""What a look's files are called in a device's library."""

from pathlib import Path

import pytest

from lutbox import DeviceLook, LutboxError, load_device
from lutbox.devices.names import check_file_name, twin_names

VARICAM, BOXIO = load_device("varicam"), load_device("boxio")


def names(device, name, files=("look.cube",), taken=()):
    return twin_names(DeviceLook(device, dict.fromkeys(files), {}), name, taken.__contains__)


@pytest.mark.parametrize(
    ("name", "short"),
    [
        ("1-12", "1x12"),
        ("11-2", "11x2"),
        ("a", "a"),
        ("1A2b3", "1A2b3"),
        ("1A2", "1A2"),
        ("Day 2, ext.", "Day2ext"),
        ("Interior", "Interior"),
        ("A001_C003_240101_R1AB", "A001C003"),
        ("", "look"),
    ],
)
def test_a_short_name_is_as_plain_as_it_can_be(name, short):
    assert names(VARICAM, name) == {"look.cube": f"{short}.vlt"}


def test_names_that_lose_letters_end_in_a_checksum_that_never_changes():
    cut = [names(VARICAM, name)["look.cube"] for name in ("Interiors", "Interior 2", "Forêt", "--", "\udcff")]
    assert cut == ["Interb2e.vlt", "Inter57f.vlt", "Fort56d.vlt", "d81.vlt", "8a8.vlt"]


def test_a_name_that_is_taken_gives_way_to_another():
    taken = []
    for _ in range(60):
        taken += names(VARICAM, "A001C003_1", taken=taken).values()
    assert taken[0] == "A001C003.vlt" and len(set(taken)) == 60 and {len(each) for each in taken} == {12}


@pytest.mark.parametrize(
    ("name", "stem"),
    [
        ("Day 1/a-b.2", "Day_1_a-b.2"),
        ("_X.", "X"),
        ("a" * 100, "a" * 100),
        ("a" * 101, "a" * 100 + "_9d0"),
        ("Forêt", "For_t_56d"),
    ],
)
def test_a_box_gets_each_file_again_under_its_looks_name(name, stem):
    assert names(BOXIO, name, ["look.cube", "2_3d.cube"]) == {
        "look.cube": f"{stem}.cube",
        "2_3d.cube": f"{stem}_2_3d.cube",
    }


@pytest.mark.parametrize("name", ["", "夜", "LOOK", "2_3d"])
def test_no_second_name_is_empty_or_one_of_the_folders_own(name):
    assert names(BOXIO, name) == {}


def test_one_file_must_have_a_name_that_its_device_takes():
    check_file_name(VARICAM, Path("Interior.VLT"))
    check_file_name(BOXIO, Path("any name at all.clf"))
    with pytest.raises(LutboxError, match=r"takes only a \.vlt"):
        check_file_name(VARICAM, Path("a.cube"))
    with pytest.raises(LutboxError, match=r"up to 8 letters and digits, such as 1x12\.vlt"):
        check_file_name(VARICAM, Path("1-12.vlt"))


def test_a_device_that_runs_out_of_names_says_so():
    with pytest.raises(LutboxError, match="Interiors: other looks have every name"):
        twin_names(DeviceLook(VARICAM, {}, {}), "Interiors", lambda name: True)
