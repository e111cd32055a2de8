"""The rule for replacing a file, and the record that it goes by."""

import errno
import json
import os
import shutil
import threading
import warnings
from pathlib import Path

import pytest

from lutbox import LutboxError
from lutbox.files.originals import note_input, protecting_inputs
from lutbox.files.output_folder import RECORD, output_folder
from lutbox.files.ownership import Written, checksum_of, obstacle, sampled_checksum, source_name, stamp_of

OURS = Written(checksum_of(b"ours"), "card")


def write(path, files, source=""):
    with output_folder(path) as folder:
        for name, text in files.items():
            (folder.scratch / name).parent.mkdir(parents=True, exist_ok=True)
            (folder.scratch / name).write_text(text)
        folder.commit_all(source)


def texts(path):
    files = (file for file in path.rglob("*") if file.is_file() and file.name != RECORD)
    return {file.relative_to(path).as_posix(): file.read_text() for file in files}


@pytest.mark.parametrize(
    ("content", "written", "source", "new", "reason"),
    [
        (None, None, "", None, None),
        (b"ours", OURS, "card", None, None),
        (b"ours", OURS, "other", None, "lutbox made it from another source"),
        (b"mine", OURS, "card", None, "it has changed since lutbox wrote it"),
        (b"ours", Written(None, "card"), "card", None, "it has changed since lutbox wrote it"),
        (b"mine", None, "card", b"ours", "lutbox has no record of writing it"),
        (b"mine", None, "card", b"mine", None),
    ],
)
def test_the_rule(tmp_path, content, written, source, new, reason):
    if content:
        (tmp_path / "a").write_bytes(content)
    assert obstacle(tmp_path / "a", written, source, new=new and checksum_of(new)) == reason


def test_a_link_a_folder_and_an_input_are_never_replaced(tmp_path):
    (tmp_path / "a").write_bytes(b"ours")
    (tmp_path / "link").symlink_to("a")
    (tmp_path / "broken").symlink_to("nowhere")
    reasons = [obstacle(tmp_path / name, OURS, "card", new=OURS.checksum) for name in ("link", "broken", ".")]
    assert reasons == ["it is a link", "it is a link", "it is a folder"]
    with protecting_inputs():
        note_input(tmp_path / "link")
        assert obstacle(tmp_path / "a", OURS, "card") == "it is also an input"


def test_a_stamp_is_proof_only_when_asked_for_or_when_there_is_no_other(tmp_path):
    (file := tmp_path / "a").write_bytes(b"mine")
    stamped = Written(OURS.checksum, stamp=stamp_of(file))
    assert stamped.describes(file, quickly=True) and not stamped.describes(file)
    assert Written(None, stamp=stamp_of(file)).describes(file)
    os.utime(file, (0, 0))
    assert not stamped.describes(file, quickly=True) and not stamped.describes(tmp_path / "gone", quickly=True)
    file.write_bytes(b"ours")
    assert stamped.describes(file, quickly=True)


def test_a_sampled_checksum_sees_every_byte_of_a_small_file_and_both_ends_of_a_large_one(tmp_path):
    sums = []
    for size, changed in (1 << 20, range(0, 1 << 20, 30000)), (9 << 20, (0, -1)), (9 << 20 | 1, ()):
        for at in (None, *changed):
            data = bytearray(size)
            data[at or 0] = at is not None
            (tmp_path / "a").write_bytes(data)
            sums.append(sampled_checksum(tmp_path / "a"))
    assert len(set(sums)) == len(sums)


def test_a_sources_name_holds_when_both_are_moved(tmp_path):
    assert source_name(tmp_path / "day/card", tmp_path / "day/out") == "../card"


def test_what_the_rule_protects_is_renamed(tmp_path):
    write(tmp_path, {"same": "1", "edited": "1", "deep/er/other": "1"}, "first")
    (tmp_path / "edited").write_text("mine")
    (tmp_path / "foreign").write_text("mine")
    (tmp_path / "equal").write_text("2")
    with pytest.warns() as caught:
        write(tmp_path, dict.fromkeys(["same", "edited", "foreign", "equal"], "2"), "first")
        write(tmp_path, {"deep/er/other": "2"}, "second")
    assert str(caught[0].message).endswith("edited: it has changed since lutbox wrote it, so it is renamed edited.kept")
    kept = {"edited.kept": "mine", "foreign.kept": "mine", "deep/er/other.kept": "1"}
    assert texts(tmp_path) == dict.fromkeys(["same", "edited", "foreign", "equal", "deep/er/other"], "2") | kept


def test_a_folder_in_the_way_stops_every_file(tmp_path):
    (tmp_path / "b").mkdir()
    with pytest.raises(LutboxError, match="b: is a folder"):
        write(tmp_path, {"a": "1", "b": "1"})
    assert os.listdir(tmp_path) == ["b"]


def test_a_caller_may_refuse_instead(tmp_path):
    write(tmp_path, {"a": "1", "b": "1", "c": "1"}, "first")
    with protecting_inputs(), output_folder(tmp_path) as folder:
        note_input(tmp_path / "c")
        for name, text in {"a": "2", "b": "1", "c": "2"}.items():
            (folder.scratch / name).write_text(text)
        for name, source in ("a", "first"), ("b", "second"), ("c", "second"), ("new", "second"):
            folder.check_made(name, source)
        for refusing in folder.check_made, folder.commit:
            with pytest.raises(LutboxError, match="a: is not replaced, since lutbox made it from another source"):
                refusing("a", "second")
    assert texts(tmp_path) == dict.fromkeys("abc", "1")


def test_a_run_that_writes_nothing_leaves_nothing(tmp_path):
    with pytest.raises(LutboxError, match=r"new/out/a: bad"), output_folder(tmp_path / "new/out") as folder:
        raise LutboxError(f"{folder.scratch / 'a'}: bad")
    assert not os.listdir(tmp_path)


def test_a_killed_run_forgets_no_file_and_its_scratch_is_cleared(tmp_path):
    write(tmp_path / "out", {"a": "1"})
    with output_folder(tmp_path / "out") as folder:
        for name in "abc":
            (folder.scratch / name).write_text("22")
        folder.commit("a", notes={"key": 2})
        folder.commit("b")
        shutil.copytree(tmp_path / "out", tmp_path / "killed")
    (tmp_path / "killed/a").write_text("1")  # as if the kill had come just before it was moved
    with output_folder(tmp_path / "killed") as folder:
        assert [folder.obstacle(name) for name in "ab"] == [None, None] and folder.files["a"].notes == {}
    assert texts(tmp_path / "killed") == {"a": "1", "b": "22"}
    for name, notes in ("killed", {}), ("out", {"key": 2}):
        with output_folder(tmp_path / name) as folder:
            assert list(folder.files) == ["a", "b"] and folder.files["a"].notes == notes


def test_a_file_goes_to_another_disk_whole(tmp_path, monkeypatch):
    def replace(source, target, move=os.replace):
        if ".lutbox-unfinished" in str(source):
            raise OSError(errno.EXDEV if Path(target).name == "a" else errno.EIO, "cannot be moved")
        move(source, target)

    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises(LutboxError, match="b: cannot write: cannot be moved"):
        write(tmp_path, {"a": "1", "b": "1"})
    assert texts(tmp_path) == {"a": "1"}


@pytest.mark.parametrize(
    "files", [[], {"a": 1}, {"a": {"checksum": "", "stamp": 1}}, {"a": {"checksum": "", "notes": 1}}]
)
def test_a_damaged_record_is_kept_and_proves_nothing(tmp_path, files):
    (tmp_path / RECORD).write_text(json.dumps({"format_version": 2, "files": files}))
    with pytest.warns(match="it is damaged"), output_folder(tmp_path) as folder:
        assert folder.files == {}
    assert os.listdir(tmp_path) == [f"{RECORD}.kept"]


def test_a_stored_record_opens(tmp_path, faults):
    shutil.copy(faults.with_name("files-v2.json"), tmp_path / RECORD)
    (tmp_path / "a").write_text("ours")
    with output_folder(tmp_path) as folder:
        assert folder.obstacle("a", "../card") is None


def test_a_record_that_cannot_be_read_is_an_error_that_names_it(tmp_path):
    (tmp_path / RECORD).mkdir()
    with pytest.raises(LutboxError, match=f"{RECORD}: cannot read: Is a directory"):
        write(tmp_path, {"a": "1"})
    assert os.listdir(tmp_path) == [RECORD]


def test_a_second_run_waits_for_the_first_and_says_so(tmp_path):
    second = threading.Thread(target=write, args=(tmp_path, {"b": "2"}))
    waiting = threading.Event()
    with warnings.catch_warnings(action="always"), output_folder(tmp_path) as folder:
        warnings.showwarning = lambda message, *where: "so this one waits" in str(message) and waiting.set()
        second.start()
        assert waiting.wait(30) and not (tmp_path / "b").exists()
        (folder.scratch / "a").write_text("1")
        folder.commit("a")
    second.join()
    with output_folder(tmp_path) as folder:
        assert list(folder.files) == ["a", "b"]


def test_a_record_of_a_later_version_is_refused_and_stays(tmp_path):
    (tmp_path / RECORD).write_text('{"format_version": 3}')
    with pytest.raises(LutboxError, match="version 3 needs a later lutbox"):
        write(tmp_path, {"a": "1"})
    assert os.listdir(tmp_path) == [RECORD]


def test_a_file_on_another_drive_of_windows_is_named_in_full(tmp_path, monkeypatch):
    def relpath(path, start):
        raise ValueError("path is on another mount")

    with monkeypatch.context() as patch:
        patch.setattr(os.path, "relpath", relpath)
        assert source_name(tmp_path / "card", tmp_path / "out") == (tmp_path / "card").as_posix()


def test_a_run_that_only_amends_the_record_saves_it(tmp_path):
    write(tmp_path, {"a": "1"})
    with output_folder(tmp_path) as folder:
        folder.amend("a", OURS)
    with output_folder(tmp_path) as folder:
        assert folder.files == {"a": OURS}
