"""A batch replaces a look of the same name only if both came from one source."""

from dataclasses import replace
from pathlib import Path

import pytest

from lutbox import DeviceLook, Display, Grade, Lut, Reference, load_device, load_reference, read_bundle, write_bundle
from lutbox.devices.folder import write_device_look
from lutbox.jobs.origins import keep_other_look, origin_of

DATA = Path(__file__).parents[2] / "data"
MONDAY = Grade(saturation=0.5, file="monday.ale")


@pytest.fixture(params=["bundle", "device"])
def store(request, tmp_path, faults):
    """Writes a look with these notes and this grade, and gives its folder."""

    def write(notes, grade):
        if request.param == "bundle":
            write_bundle(replace(read_bundle(DATA / "bundle-v1"), options=notes, cdl=grade), tmp_path / "look")
        else:
            files = {"look.cube": load_reference(faults / "identity.cube", "srgb").lut}
            write_device_look(DeviceLook(load_device("cube17"), files, {}, cdl=grade), tmp_path / "look", notes)
        return tmp_path / "look"

    return write


@pytest.mark.parametrize(
    ("notes", "own", "grade", "origin", "kept"),
    [
        ({"origin": "a"}, None, None, "a", False),
        ({"origin": "a", "job": "1"}, None, None, "b", True),
        ({"job": "1"}, None, None, "b", False),  # from a batch that noted no origin
        ({}, None, None, "b", True),  # from no batch
        ({"origin": "a"}, None, MONDAY, None, True),  # a fit, where a shot is to go
        ({"origin": "a"}, None, MONDAY, "a", False),
        ({"origin": "a"}, MONDAY, None, "a", False),
        ({"origin": "a"}, MONDAY, replace(MONDAY, saturation=0.6), None, False),
        ({}, MONDAY, replace(MONDAY, file="copy.ale"), None, False),
        ({}, MONDAY, Grade(file="tuesday.ale"), None, True),
    ],
)
def test_a_look_from_another_source_is_renamed(store, recwarn, notes, own, grade, origin, kept):
    path = store(notes, own)
    keep_other_look(path, grade, origin)
    assert [each.name for each in path.parent.iterdir()] == ["look.kept" if kept else "look"]
    assert sum("another source" in str(each.message) for each in recwarn) == kept


def test_a_folder_that_holds_no_look_stays(tmp_path):
    keep_other_look(tmp_path, MONDAY, "a")
    assert tmp_path.is_dir()


def test_an_origin_tells_files_apart_and_holds_when_the_whole_day_is_moved(tmp_path, faults):
    def origin(file, folder):
        (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / file).write_bytes((faults / "identity.cube").read_bytes())
        return origin_of(load_reference(tmp_path / file, "srgb"), tmp_path / folder)

    assert origin("day/a/x.cube", "day/out") == origin("moved/a/x.cube", "moved/out") == "7718528e1a276fef"
    assert origin("day/b/x.cube", "day/out") != origin("day/a/x.cube", "day/out")
    unfiled = [Reference(Lut(()), Display("srgb"), name=name) for name in ("a", "\udcff")]
    assert len({origin_of(each, tmp_path) for each in unfiled}) == 2
