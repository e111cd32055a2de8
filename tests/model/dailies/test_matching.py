"""Which grade is whose. Most clips are not opened here, but told what they would say of themselves."""

import warnings
from contextlib import nullcontext
from fractions import Fraction
from pathlib import Path, PurePosixPath
from types import SimpleNamespace

import pytest

from lutbox import Grade, LutboxError
from lutbox.dailies import matching
from lutbox.dailies.matching import Recording, match_grades, plain_name
from lutbox.formats.cdl import CdlEntry
from lutbox.formats.grade_lists.finding import Listed
from lutbox.pictures.cards import CardClip, read_card
from lutbox.pictures.pixels.timecodes import Span


def span(seconds):
    """From one second of the day up to another."""
    return seconds and Span.of(*(f"{each // 3600 % 24:02}:{each // 60 % 60:02}:{each % 60:02}:00" for each in seconds))


def clip(file, reel="", seconds=None, take=""):
    path = PurePosixPath(file)
    found = CardClip(Path(file), (Path(file),), (path.stem, path.name), path.with_suffix(""), take)
    return found, Recording(reel, span(seconds))


def row(name, saturation, reel="", seconds=None, space=None):
    grade = Grade(saturation=saturation, space=space) if isinstance(saturation, int) else saturation
    return Listed(f"{name}={saturation}", (name,), CdlEntry(name, reel=reel, span=span(seconds)), grade)


@pytest.fixture
def match(monkeypatch):
    """Gives the matches. They gain `each`: for each clip its saturation, or None, or the cause of its refusal."""

    def run(clips, rows):
        monkeypatch.setattr(matching, "recording_of", lambda each, rate: dict(clips)[each])
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = match_grades(list(dict(clips)), rows, None)
        assert not found.grades.keys() & found.refused.keys()
        given = {each: grade.saturation for each, grade in found.grades.items()} | found.refused
        found.each, found.warned = [given.get(each) for each, _ in clips], [str(each.message) for each in caught]
        return found

    return run


@pytest.mark.parametrize(
    ("listed", "plain"),
    [
        (" A001.MOV ", "a001"),
        ("D:\\cards\\A001.mxf", "a001"),
        ("/cards/A001/", "a001"),
        ("\\\\server\\A001\\", "a001"),
        ("FILE:///cards/A%20B.mov", "a b"),
        ("50%20.mov", "50%20"),
        ("cards/A001.[1-9].dpx", "a001"),
        ("cards/A001/frame.####.exr", "a001"),
        ("cards/A001/frame_%04d.exr", "a001"),
        ("cards/A001/wide.mov", "wide"),
        ("frame.0001.dpx", "frame"),
        ("day/cards/A001/frame.0001.dpx", "a001"),
        ("12.5", "12.5"),
        ("TAKEX", "takex"),
    ],
)
def test_a_name_is_found_in_a_path(listed, plain):
    assert plain_name(listed) == plain


@pytest.mark.parametrize(
    ("own", "listed", "same"),
    [
        ("A001", "a001", True),
        ("A0011", "A001", False),
        ("A001R1AB", "A001", False),
        ("A001", "A001R1AB", False),
        ("A001R1AB_2", "A001R1AB", True),  # as an EDL cuts it
        ("A001R1AB_2", "A001R1A", False),
        ("A001R1AB_2", "A001R1AB_", False),
    ],
)
def test_a_reel_is_matched_whole_or_cut_to_eight_characters(match, own, listed, same):
    found = match([clip("x.mov", own, (0, 10))], [row("14B", 2, listed, (2, 4))])
    assert found.each == [2 if same else None] and len(found.unused) == (not same)


@pytest.mark.parametrize(
    ("file", "same"),
    [
        ("A001/x.mov", True),
        ("A001C003.mov", True),
        ("a001_day/B/x.mov", True),
        ("A0011/x.mov", False),
        ("xA001.mov", False),
    ],
)
def test_a_clip_that_states_no_reel_goes_by_its_path(match, file, same):
    assert match([clip(file, "", (0, 10))], [row("14B", 2, "A001", (2, 4))]).each == [2 if same else None]


@pytest.mark.parametrize(
    ("own", "listed", "overlap"),
    [
        ((10, 20), (20, 30), False),
        ((20, 30), (10, 20), False),
        ((10, 20), (19, 30), True),
        ((50, 4000), (3700, 3710), True),
        ((3700, 3710), (50, 4000), True),
        ((86390, 86410), (5, 8), True),
        ((5, 8), (86390, 86410), True),
        ((10, 18), (86390, 86410), False),
        (None, (0, 10), False),
        ((0, 10), None, False),
    ],
)
def test_time_codes_must_share_a_frame(match, own, listed, overlap):
    assert match([clip("x.mov", "A", own)], [row("14B", 2, "A", listed)]).each == [2 if overlap else None]


def test_a_time_code_alone_matches_nothing(match):
    assert match([clip("x.mov", "", (0, 10))], [row("14B", 2, "", (2, 4))]).each == [None]


@pytest.mark.parametrize(
    ("own", "listed", "given", "warning"),
    [
        (
            ("B9", (0, 9)),
            ("B3", (60, 69)),
            None,
            "on reel B9 at 00:00:00:00, but C1=2 is on reel B3 at 00:01:00:00. It does not",
        ),
        (("B9", (0, 9)), ("B9", (60, 69)), 2, "It has that grade, by its name alone"),
        (("", (0, 9)), ("B3", (60, 69)), 2, "C1.mov: it is at 00:00:00:00, but"),
        (("B9", (0, 9)), ("B3", None), 2, "C1=2 is on reel B3. It has"),
        (("B9", None), ("B3", (60, 69)), 2, "it is on reel B9, but"),
        (("B9", (0, 9)), ("C1", (60, 69)), 2, "by its name alone"),
        (("B9", (0, 9)), ("B3", (2, 4)), 2, "on reel B3 at 00:00:02:00. It has that grade, by its name and time code"),
        (("B9R1AB", (0, 9)), ("b9", (2, 4)), 2, None),
        (("B9", (0, 9)), ("B9R1AB", (2, 4)), 2, None),
        (("B9", (0, 9)), ("C1", (2, 4)), 2, None),
        (("B9", (0, 9)), ("B9", None), 2, None),
        (("", None), ("B3", (2, 4)), 2, None),
    ],
)
def test_a_name_is_believed_unless_reel_and_time_code_both_deny_it(match, own, listed, given, warning):
    found = match([clip("C1.mov", *own)], [row("C1", 2, *listed)])
    assert found.each == [given] and found.named
    assert [warning in each for each in found.warned] == [True] * bool(warning)


def test_a_clip_whose_name_misleads_is_still_found_by_its_reel(match):
    rows = [row("C1", 2, "B3", (60, 69)), row("14B", 3, "B9", (0, 9))]
    found = match([clip("C1.mov", "B9", (0, 9))], rows)
    assert (found.each, found.unused, found.warned) == ([3], rows[:1], [])


def test_a_grade_that_names_a_clip_is_no_other_clips(match):
    assert match([clip("C1.mov", "A", (0, 9)), clip("C2.mov", "A", (9, 19))], [row("C1", 2, "A", (0, 19))]).each == [
        2,
        None,
    ]


def test_a_whole_name_wins_over_the_cameras_id(match):
    clips = [clip("A001C003_0101_R1AB.mov"), clip("A001C004_0101_R1AB.mov"), clip("A001C0050.mov")]
    rows = [row("A001C003", 2), row("A001C003_0101_R1AB", 3), row("A001C004", 4), row("A001C005", 5)]
    found = match(clips, rows)
    assert (found.each, found.unused) == ([3, 4, None], [rows[0], rows[3]])
    assert not match(clips, rows[3:]).named


def test_namesakes_are_told_apart_by_time_code_and_then_by_reel(match):
    clips = [clip("A/C1.mov", "A", (0, 9)), clip("B/C1.mov", "B", (0, 9)), clip("C/C1.mov", "", (60, 69))]
    rows = [row("C1", 2, "A", (0, 9)), row("C1", 3, "B", (0, 9)), row("C1", 4, "", (60, 69))]
    assert match(clips, rows).each == [2, 3, 4]
    assert match(clips[:2], [row("C1", 3, "B"), row("C1", 2, "A")]).each == [2, 3]
    found = match(clips, rows[:1])
    assert (found.each, found.warned) == ([2, None, None], [])


def test_two_grades_for_one_clip_are_refused_and_one_twice_is_not(match):
    rows = [row("C1", each) for each in range(2, 8)]
    (cause,) = match([clip("C1.mov")], rows).each
    assert cause.startswith("C1.mov: C1=2 and C1=3 and C1=4 and C1=5 give it different grades")
    found = match([clip("C1.mov")], [row("C1", 2), row("C1", 2, space="ACEScct"), row("C1", 2)])
    assert [grade.space for grade in found.grades.values()] == ["ACEScct"] and not found.unused
    assert match([clip("C1.mov")], [row("C1", LutboxError("unreadable"))]).each == ["unreadable"]


@pytest.mark.parametrize(
    ("first", "second", "listed", "shared"),
    [
        (("A/C1.mov", "A", (0, 9)), ("B/c1.mp4", "", (0, 9)), ("C1", 2), True),  # a clip and its proxy
        (("A/C1.mov", "a", (0, 9)), ("B/C1.mov", "A", (0, 9)), ("C1", 2), True),
        (("A/C1.mov", "A", (0, 9)), ("B/C1.mov", "B", (0, 9)), ("C1", 2), False),
        (("A/C1.mov", "A", (0, 9)), ("B/C1.mov", "A", (0, 8)), ("C1", 2), False),
        (("A/C1.mov", "A", (0, 9)), ("B/C1.mov", "A", (9, 19)), ("C1", 2, "A"), False),
        (("A/C1.mov", "A", (0, 9)), ("B/C1.mov", "A"), ("C1", 2), False),
        (("A/C1.mov",), ("B/C1.mov",), ("C1", 2), False),
        (("A/T_1.mov", "", None, "T"), ("A/T_2.mov", "", None, "T"), ("T", 2), True),  # the parts of a take
        (("A/T_1.mov", "", None, "T"), ("B/T_2.mov", "", None, "T"), ("T", 2), False),
        (("A/T.mov", "", (0, 9)), ("B/TS03.mov", "", (0, 9), "T"), ("T", 2), True),
        (("C2.mov", "A", (9, 19)), ("C1.mov", "A", (0, 9)), ("14B", 2, "A", (5, 15)), True),  # an event through both
        (("C1.mov", "A", (0, 9)), ("C2.mov", "A", (8, 19)), ("14B", 2, "A", (5, 15)), False),
        (("C1.mov", "A", (0, 9)), ("C2.mov", "A", (0, 9)), ("14B", 2, "A", (5, 15)), False),
        (("A/C1.mov", "", (0, 9)), ("B/C1.mov", "", (9, 19)), ("C1", 2, "", (5, 15)), False),
    ],
)
def test_only_one_take_or_one_event_shares_a_grade(match, first, second, listed, shared):
    each = match([clip(*first), clip(*second)], [row(*listed)]).each
    if shared:
        assert each == [2, 2]
    else:
        assert all(
            f"{a[0]}: {listed[0]}=2 fits {b[0]} too" in cause
            for cause, a, b in zip(each, (first, second), (second, first), strict=True)
        )


def test_a_rival_is_found_among_many_clips(match):
    clips = [clip("C1.mov", "A", (0, 9)), clip("C2.mov", "A", (20, 29)), clip("C3.mov", "A", (8, 19))]
    assert all("fits" in each for each in match(clips, [row("14B", 2, "A", (0, 29))]).each)


def test_camera_raw_is_no_rival(match):
    clips = [clip("C1.braw", "B", (60, 69)), clip("A/C1.mov"), clip("B/C1.mov")]
    found = match(clips[:2], [row("C1", 2, "", (0, 9))])
    assert (found.each[1], found.warned) == (2, []) and match(clips, [row("C1", 2)]).each[0] == 2


def test_a_row_without_a_cdl_is_its_clips_but_grades_nothing(match):
    rows = [row("C1", None), row("C1", 2), row("C2", None), row("C9", None)]
    found = match([clip("C1.mov"), clip("C2.mov")], rows)
    assert (found.each, found.unused, list(found.rows.values())) == ([2, None], [], [[rows[1], rows[0]], [rows[2]]])


def test_a_clip_is_opened_for_its_time_codes_and_keeps_its_own_rate(tmp_path, faults):
    pytest.importorskip("av")
    (tmp_path / "R1_a.mov").symlink_to(faults.parent / "dailies-folder-v2/card/a.mov")  # two frames from 10:00:00:00
    (tmp_path / "R1_damaged.mov").touch()
    clips = read_card(tmp_path).clips
    for start, owners in ("10:00:00:01", clips[:1]), ("10:00:00:02", []):
        listed = Listed("14B", (), CdlEntry("14B", reel="R1", span=Span.of(start, "11:00:00:00")), Grade())
        assert list(match_grades(clips, [listed], Fraction(1)).grades) == owners


def test_a_time_code_does_not_hide_another_entry_that_fits_the_clip(match):
    """An AMF or a .cc has no time code, and is often given beside an ALE that has."""
    clips, timed = [clip("C1.mov", "A", (0, 9))], row("C1", 2, "A", (0, 9))
    for first in timed, row("C1", 2, "A"):
        assert "different grades" in match(clips, [first, row("C1", 3)]).each[0]
    found = match(clips, rows := [timed, row("C1", 2, space="ACEScct")])
    assert [grade.space for grade in found.grades.values()] == ["ACEScct"] and list(found.rows.values()) == [rows]
    others = [row("C1", 3, "B"), row("C1", 4, "A", (60, 69))]
    found = match(clips, [timed, *others])
    assert (found.each, found.unused) == ([2], others)


def test_a_row_at_a_clips_own_time_shows_that_rows_at_other_times_are_not_its_own(match):
    clips = [clip("C1.mov", "", (0, 9))]
    rows = [row("C1", None, "", (0, 9)), row("C1", 2, "", (60, 69))]
    found = match(clips, rows)
    assert (found.each, list(found.rows.values())) == ([None], [rows[:1]])
    assert match(clips, [rows[0], row("C1", 2)]).each == [2]
    rows = [row("C1", 2, "", (0, 9)), row("C1", None, "", (60, 69))]
    assert list(match(clips, rows).rows.values()) == [rows[:1]]


@pytest.mark.parametrize(
    ("file", "reel", "same"),
    [("CLIP/x.mov", "C", False), ("C/x.mov", "C", True), ("INTERVIEWS/x.mov", "INTERVIE", True)],
)
def test_a_reel_is_not_found_in_the_first_letters_of_a_word(match, file, reel, same):
    assert match([clip(file, "", (0, 10))], [row("14B", 2, reel, (2, 4))]).each == [2 if same else None]


def test_the_same_numbers_in_two_working_spaces_are_two_grades(match):
    rows = [row("C1", 2, space=space) for space in ("ACEScct", "ACEScc")]
    assert "different grades" in str(match([clip("C1.mov")], rows).each[0])


def test_namesakes_without_reels_are_told_apart_by_time_code(match):
    clips = [clip("A/C1.mov", "", (0, 9)), clip("B/C1.mov", "", (60, 69))]
    assert match(clips, [row("C1", 3, "", (60, 69)), row("C1", 2, "", (0, 9))]).each == [2, 3]


def test_no_clip_is_opened_for_a_list_of_names_alone(monkeypatch):
    monkeypatch.setattr(matching, "recording_of", None)
    clips = [clip(name)[0] for name in ("C1.mov", "C2.mov")]
    assert list(match_grades(clips, [row("C1", 2)], None).grades) == clips[:1]


@pytest.mark.parametrize(
    ("file", "own_rate", "start", "end"),
    [
        ("R1.mov", 25, "10:00:00:00", "10:00:02:00"),
        ("R1.%d.dpx", 25, "10:00:00:00", "10:00:01:00"),
        ("R1.mov", None, "10:00:00:00", "10:00:02:02"),
        ("R1.mov", 25, None, None),
    ],
)
def test_fifty_frames_last_as_long_as_their_rate_says(monkeypatch, file, own_rate, start, end):
    facts = SimpleNamespace(rate=own_rate, timecode=start, reel="R1")
    shot = SimpleNamespace(facts=facts, facts_at=lambda rate: facts, count=50)
    monkeypatch.setattr(matching, "open_shot", lambda *arguments: nullcontext(shot))
    found = CardClip(Path(file), (Path(file.replace("%d", "1")),), ("R1",), PurePosixPath("R1"))
    assert matching.recording_of(found, Fraction(50)) == Recording("R1", start and Span.of(start, end))
