"""What is found on a card. A clip is known by its name here, so the files are empty."""

import os
from pathlib import Path

import pytest

from lutbox import LutboxError
from lutbox.pictures.cards import is_card, read_card, warn_of_clips


@pytest.fixture
def card(tmp_path, monkeypatch):
    """Puts files into the folder `card`, and reads it."""
    monkeypatch.chdir(tmp_path)
    Path("card").mkdir()

    def make(*names):
        for name in names:
            Path("card", name).parent.mkdir(parents=True, exist_ok=True)
            Path("card", name).touch()
        return read_card(Path("card"))

    return make


def places(found):
    return [str(clip.place) for clip in found.clips]


def passed_over(found):
    return {path.relative_to("card").as_posix(): what for path, what in found.passed_over.items()}


def test_clips_are_found_at_any_depth_and_in_order(card):
    found = card("z.MOV", "$day/deep/C1.mxf", "A/b_1.braw", "A/b_2.braw", "A/notes.XML", "A/still.ARI")
    assert places(found) == ["$day/deep/C1", "A/b_1", "A/b_2", "A/still", "z"] and not found.passed_over
    assert [clip.is_raw for clip in found.clips] == [False, True, True, True, False]
    last = found.clips[-1]
    assert (last.source, last.files, last.names) == (Path("card/z.MOV"), (last.source,), ("z", "z.MOV"))
    assert not last.is_sequence and last.take == ""


@pytest.mark.parametrize(
    ("stem", "others", "place", "names"),
    [
        ("A001/frame.", (), "A001", ("A001", "frame")),
        ("A001_x/A001.", (), "A001_x", ("A001_x", "A001")),
        ("day/A001.", (), "day/A001", ("A001",)),
        ("day/_wide - ", ("day/z.mov",), "day/wide", ("wide",)),
        ("day/a.", ("day/z.1.exr", "day/z.2.exr"), "day/a", ("a",)),
        ("wide.", (), "wide", ("wide",)),
        ("", (), "card", ("card",)),
    ],
)
def test_a_sequence_is_called_after_its_stills_or_its_folder(card, stem, others, place, names):
    files = [f"{stem}{number}_left.DPX" for number in (100, 99)]
    first = card(*files, *others).clips[0]
    assert (str(first.place), first.names, first.source) == (place, names, Path(f"card/{stem}%02d_left.DPX"))
    assert first.is_sequence and first.files == tuple(Path("card", file) for file in files)


def test_whatever_is_not_graded_is_named(card):
    os.mkfifo("card/pipe.mov")
    Path("card/gone").symlink_to("nowhere")
    stills = "one.1.dpx", "photo_1.jpg", "photo_2.jpg", "slate.png"
    hidden = ".Trashes/501/old.mov", ".c.R3D", "$RECYCLE.BIN/b.mp4"
    found = card(*stills, *hidden, "a.xyz", "raw.1.ARI", "._a.mov", ".DS_Store", ".lutbox-unfinished_1/a.mov")
    assert places(found) == ["raw"] and passed_over(found) == {
        **dict.fromkeys(stills, "stills in no sequence"),
        **dict.fromkeys(hidden, "hidden or deleted clips"),
        "a.xyz": "files of no kind that lutbox reads",
        "gone": "links to nothing",
        "pipe.mov": "pipes and devices",
    }


def test_a_linked_folder_is_read_once_and_is_part_of_the_card(card):
    Path("elsewhere").mkdir()
    Path("elsewhere/b.mov").touch()
    for name, target in {"0": "A", "1": "..", "B": "../elsewhere", "C": "../elsewhere", "z": "A"}.items():
        Path("card", name).symlink_to(target)
    found = card("A/a.mov")
    assert places(found) == ["A/a", "B/b"] and list(passed_over(found)) == ["0", "1", "C", "z"]
    assert set(found.passed_over.values()) == {"links to folders that are read already, or that hold the card"}
    assert [found.holds(Path(file)) for file in ("card/new/x", "elsewhere/x", "out/x")] == [True, True, False]


def test_a_folder_that_cannot_be_read_is_an_error(card):
    with pytest.raises(LutboxError, match="missing: cannot read: No such file"):
        read_card(Path("missing"))


def test_a_proxy_is_passed_over_only_beside_its_own_clip(card):
    proxies = "A/Sub/C1S03.MP4", "A/Sub/C2S03.MP4", "B/Sub/C1S03.MP4"
    found = card(*proxies, "A/Clip/C1.MXF", "A/Clip/C2.braw", "A/Clip/C1S03.MP4", "A/Clip/A001_C002_03M2_001.mov")
    assert passed_over(found) == {proxies[0]: "the camera's proxies of clips that are graded"}
    assert [clip.take for clip in found.clips] == ["A001_C002_03M2", "", "", "", "C2", "C1"]


def test_clips_that_would_share_a_daily_get_places_of_their_own(card):
    found = card("a.mov", "A.mp4", "b.mov", "c.mov", "c.mp4", "c.mov.mxf", "c.mov-2.mxf", "d.mov", "d.mp4", "d.mov.mxf")
    assert places(found) == ["A.mp4", "a.mov", "b", "c.mov", "c.mov-2", "c.mov-3", "c.mp4", "d.mov", "d.mov-2", "d.mp4"]
    assert [clip.source.name for clip in found.clips[3:6]] == ["c.mov.mxf", "c.mov-2.mxf", "c.mov"]
    assert places(card("\u00e9.mov", "e\u0301.mov"))[-2:] == ["e\u0301.mov", "\u00e9.mov-2"]


@pytest.mark.parametrize(
    ("files", "unasked", "asked"),
    [
        (("notes.txt",), False, False),
        (("a.mov", ".hidden.png"), True, True),
        (("a.1.DPX", "a.2.DPX"), False, False),
        (("a.1.dpx", "a.2.dpx", "b.1.dpx", "b.2.dpx"), False, True),
        (("slate.png", "a.mov"), False, True),
        (("slate.png", "A/a.1.dpx", "A/a.2.dpx"), False, True),
    ],
)
def test_a_folder_with_stills_at_its_top_is_a_card_only_if_asked_for(card, files, unasked, asked):
    card(*files)
    assert [is_card(Path("card"), asked=each) for each in (False, True)] == [unasked, asked]


def test_clips_beside_a_run_of_stills_are_all_named(card, recwarn):
    card("a.1.dpx", "a.2.dpx")
    warn_of_clips(Path("card"))
    warn_of_clips(Path("missing"))
    card(*(f"B/{name}.mov" for name in "abcdef"))
    warn_of_clips(Path("card"))
    (warning,) = recwarn
    assert "and not B/a.mov, B/b.mov, B/c.mov, B/d.mov, B/e.mov, B/f.mov. To grade" in str(warning.message)


def test_a_hidden_sequence_is_named_once_by_its_folder(card):
    found = card(".Trashes/A001/f.1.DPX", ".Trashes/A001/f.2.DPX", ".Trashes/B/._f.1.dpx", ".thumbs/1.jpg", ".f.1.dpx")
    assert passed_over(found) == dict.fromkeys([".Trashes/A001", ".f.1.dpx"], "hidden or deleted clips")


def test_a_sequence_has_a_name_when_the_card_is_the_working_folder(card, monkeypatch):
    card("1.dpx", "2.dpx")
    monkeypatch.chdir("card")
    assert [clip.names for clip in read_card(Path()).clips] == [("card",)]


def test_a_raw_photograph_is_a_still_though_it_starts_as_a_clip_does(card):
    for name in "card/IMG_0001.CR3", "card/.Trashes/IMG_0002.CR3", "card/unnamed.dat":
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_bytes(b"\0\0\0\x18ftypcrx \0\0\0\x01")
    found = card("DSC_0001.NEF")
    assert places(found) == ["unnamed"]
    assert passed_over(found) == dict.fromkeys(["IMG_0001.CR3", "DSC_0001.NEF"], "stills in no sequence")
