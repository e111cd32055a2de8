"""Replacing one set of files by another."""

import pytest

from lutbox import LutboxError
from lutbox.files.filesets import checksums, replace_set
from lutbox.files.originals import note_input, protecting_inputs


def put(folder, **files):
    for name, data in files.items():
        (folder / name).write_bytes(data)
    return checksums(files)


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.is_file()}


def test_a_file_in_the_way_is_replaced_only_if_nothing_is_lost(tmp_path, recwarn):
    earlier = put(tmp_path, same=b"1", edited=b"1") | {"unknown": None}
    put(tmp_path, edited=b"mine", unknown=b"mine", foreign=b"mine", equal=b"2", read=b"mine")
    files = dict.fromkeys(["same", "edited", "unknown", "foreign", "equal", "read", "new"], b"2")
    with protecting_inputs():
        note_input(tmp_path / "read")
        replace_set(tmp_path, files, earlier, leave_changed=True)
    kept = dict.fromkeys(["edited.kept", "unknown.kept", "foreign.kept", "read.original"], b"mine")
    assert contents(tmp_path) == files | kept
    assert "edited: it has changed since lutbox wrote it" in str(recwarn[0].message)


@pytest.mark.parametrize(("leave_changed", "left"), [(True, "edited"), (False, "edited.kept")])
def test_the_rest_of_the_earlier_set_is_removed_unless_it_was_changed(tmp_path, leave_changed, left):
    (folder := tmp_path / "set").mkdir()
    earlier = {"gone": None, "../outside": put(tmp_path, outside=b"1")["outside"]} | put(folder, old=b"1", edited=b"1")
    put(folder, edited=b"mine")
    with pytest.warns(match="edited: does not belong .* it has changed") as caught:
        replace_set(folder, {"new": b"2"}, earlier, leave_changed=leave_changed)
    assert contents(folder) == {"new": b"2", left: b"mine"} and (tmp_path / "outside").exists() and len(caught) == 1


def test_a_folder_in_the_way_stops_the_whole_set(tmp_path):
    earlier = put(tmp_path, a=b"1")
    (tmp_path / "b").mkdir()
    with pytest.raises(LutboxError, match="b: is a folder"):
        replace_set(tmp_path, {"a": b"2", "b": b"2"}, earlier, leave_changed=False)
    assert contents(tmp_path) == {"a": b"1"}
