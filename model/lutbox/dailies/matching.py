"""Which grade is whose: by a clip's name, its reel and its time code. It never guesses between two."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from itertools import pairwise
from urllib.parse import unquote

from lutbox.colour.grade import Grade
from lutbox.files.folders import folded
from lutbox.formats.grade_lists.finding import Listed
from lutbox.pictures.cards import RAW_SUFFIXES, CardClip
from lutbox.pictures.clips.reading import Overrides
from lutbox.pictures.clips.video import CLIP_SUFFIXES
from lutbox.pictures.pixels import timecodes
from lutbox.pictures.pixels.clip_names import clip_id
from lutbox.pictures.pixels.timecodes import Span
from lutbox.pictures.shots import open_shot
from lutbox.pictures.stills.reading import IMAGE_SUFFIXES
from lutbox.support.errors import LutboxError, gathered_warnings, warn

_MEDIA = "|".join(suffix[1:] for suffix in (*CLIP_SUFFIXES, *IMAGE_SUFFIXES, *RAW_SUFFIXES))
_FILE_ENDING = re.compile(rf"([._]?(\[\d+-\d+\]|#+|%\d*d)|\.\d+)?\.({_MEDIA})$")  # with a sequence's frame numbers
_CUT_REEL = 8  # an EDL may keep only so many characters
_REEL_END = re.compile(rf"(?<=^.{{{_CUT_REEL}}})(?!\d)|(?<=[\d_])(?!\d)|(?![^\W_])")  # not within a word or a number


@dataclass
class Matches:
    """What the lists say of a card's clips.

    Attributes:
        grades: For each clip that has one.
        refused: For each clip that cannot be given one, why not.
        rows: For each clip, the entries that are its own, with a CDL or without.
        unused: The grades with no clip.
        named: Whether any grade has a clip's name, even if it then turned out to be another clip's.
    """

    grades: dict[CardClip, Grade] = field(default_factory=dict)
    refused: dict[CardClip, str] = field(default_factory=dict)
    rows: dict[CardClip, list[Listed]] = field(default_factory=dict)
    unused: list[Listed] = field(default_factory=list)
    named: bool = False


@dataclass(frozen=True)
class Recording:
    """Where a clip says that it was recorded. Its reel may be empty."""

    reel: str = ""
    span: Span | None = None

    def __str__(self) -> str:
        return " ".join([f"on reel {self.reel}"] * bool(self.reel) + [f"at {self.span}"] * bool(self.span))


def match_grades(clips: Sequence[CardClip], listed: Sequence[Listed], rate: Fraction | None) -> Matches:
    """Give each clip its grade. A clip is opened, for its reel and time code, only if a list states some."""
    recording = cache(lambda clip: recording_of(clip, rate))
    graded = [each for each in listed if each.grade is not None]
    bare = _Matcher(clips, [each for each in listed if each.grade is None], recording)
    matcher, matches = _Matcher(clips, graded, recording, bare.on_time), Matches()
    for clip, rows in matcher.found.items():
        try:
            matches.grades[clip], matches.rows[clip] = _one_grade(clip, rows), rows
            matcher.check_unshared(clip)
        except LutboxError as error:
            matches.refused[clip] = str(error)
            matches.grades.pop(clip, None)
    matches.unused, matches.named = [each for each in graded if each not in matcher.owners], matcher.any_named
    for clip in (clip for clip in clips if clip not in matches.refused):
        matcher.warn_of_doubts(clip)
    for clip, rows in bare.found.items():
        matches.rows.setdefault(clip, []).extend(each for each in rows if not matcher.is_of_another_take(each, clip))
    return matches


def _one_grade(clip: CardClip, rows: list[Listed]) -> Grade:
    grades = [grade for each in rows if (grade := each.load())]
    if len(set(grades)) > 1 or len({grade.space for grade in grades} - {None}) > 1:
        labels = " and ".join(each.label for each in rows[:4])
        raise LutboxError(f"{clip.source}: {labels} give it different grades; remove one, since it is not guessed")
    return next((grade for grade in grades if grade.space), grades[0])  # an AMF says more than a list


def plain_name(name: str) -> str:
    """Return the clip's name in what a list gives, which may be a name, a path or a URI.

    Stills that are called only `frame` or the like go by their folder's name.

    >>> plain_name("file:///A001/Take%201.MOV"), plain_name("A001C003/frame.[1-9].dpx")
    ('take 1', 'a001c003')
    """
    name = folded(unquote(name) if name.lower().startswith("file:") else name).strip().rstrip("/\\")
    *folders, last = re.split(r"[/\\]", name)
    ending = _FILE_ENDING.search(last)
    stem = last[: ending.start()] if ending else last
    return folders[-1] if folders and ending and ending[1] and not re.search(r"\d", stem) else stem


def _names_in_turn(clip: CardClip) -> list[str]:
    """Return what a clip may be listed as: its whole names, then its take's, then the camera's id at their start."""
    names = [folded(name) for name in (*clip.names, clip.take) if name]
    return names + [found for found in map(clip_id, names) if found and found not in names]


class _ByTime:
    """Entries that have time codes, which can be looked up by a key and a span without going through them all."""

    def __init__(self, keyed: Iterable[tuple[str, Listed]]) -> None:
        self._entries: dict[tuple[str, int], list[tuple[int, Listed, Span]]] = defaultdict(list)
        for order, (key, each) in enumerate(keyed):
            if span := each.entry.span:
                for minute in span.minutes:
                    self._entries[key, minute].append((order, each, span))

    def __bool__(self) -> bool:
        return bool(self._entries)

    def overlapping(self, keys: Iterable[str], span: Span | None) -> list[Listed]:
        """Return those under any of `keys` that share a frame with `span`, in the order of their lists."""
        if span is None:
            return []
        near = (each for key in keys for minute in span.minutes for each in self._entries.get((key, minute), ()))
        found = {order: each for order, each, own in near if own.overlaps(span)}
        return [found[order] for order in sorted(found)]


class _Matcher:
    """Finds each clip's entries: those with its name, and failing that those with its reel and time code.

    Attributes:
        found: The entries of each clip that has any.
        owners: The clips of each entry that has any.
        on_time: The clips that are listed under their own name and time code, here or among other entries.
    """

    def __init__(
        self,
        clips: Sequence[CardClip],
        listed: Sequence[Listed],
        recording: Callable[[CardClip], Recording],
        on_time: Iterable[CardClip] = (),
    ) -> None:
        self._recording, self.on_time = recording, set(on_time)
        self._by_name: dict[str, list[Listed]] = defaultdict(list)
        for each in listed:
            for name in {*map(plain_name, each.names), plain_name(each.entry.reel)} - {""}:
                self._by_name[name].append(each)
        self._name = {
            clip: name for clip in clips if (name := next(filter(self._by_name.get, _names_in_turn(clip)), ""))
        }
        self.any_named = bool(self._name)
        self.found = self._by_their_names()
        used = {each for rows in self.found.values() for each in rows}
        spare = _ByTime((folded(each.entry.reel), each) for each in listed if each.entry.reel and each not in used)
        for clip in (clip for clip in clips if spare and clip not in self.found):
            if rows := spare.overlapping(self._reels(clip), recording(clip).span):
                self.found[clip] = rows
        self.owners: dict[Listed, list[CardClip]] = defaultdict(list)
        for clip, rows in self.found.items():
            for each in rows:
                self.owners[each].append(clip)
        self._rivals = {each: self._two_takes(each, clips) for each, clips in self.owners.items()}

    def _by_their_names(self) -> dict[CardClip, list[Listed]]:
        """Where clips or entries share a name, time codes and then reels say which go together."""
        timed = _ByTime((name, each) for name in set(self._name.values()) for each in self._by_name[name])
        found: dict[CardClip, list[Listed]] = {}
        for clip, name in self._name.items():
            rows = timed.overlapping([name], self._recording(clip).span) if timed else []
            if rows := [each for each in rows if self._same_reel(each, clip) is not False]:
                found[clip] = rows
        self.on_time.update(found)
        for agrees in self._same_reel, lambda each, clip: not self._contradicts(each, clip):
            free = self._free(found)
            for clip, name in self._name.items():
                possible = (each for each in free[name] if not self.is_of_another_take(each, clip))
                if clip not in found and (rows := [each for each in possible if agrees(each, clip)]):
                    found[clip] = rows
        free = self._free(found)
        for clip, rows in found.items():  # an entry that says less, as an AMF does, must still be heard
            rows += [each for each in free[self._name[clip]] if not self._differs(each, clip)]
        return found

    def _free(self, found: dict[CardClip, list[Listed]]) -> dict[str, list[Listed]]:
        """Return, for each name that a clip goes by, the entries that no clip has yet."""
        taken = {each for rows in found.values() for each in rows}
        return {name: [each for each in self._by_name[name] if each not in taken] for name in {*self._name.values()}}

    def _reels(self, clip: CardClip) -> set[str]:
        """Return the reels that a list may give for `clip`. If it states none, they start its name or a folder's."""
        if own := folded(self._recording(clip).reel):
            return {own, own[:_CUT_REEL]}
        parts = map(folded, clip.place.parts)
        return {part[: end.start()] for part in parts for end in _REEL_END.finditer(part)}

    def _same_reel(self, listed: Listed, clip: CardClip) -> bool | None:
        """Whether the two have one reel, or None if either does not say. The clip's name is no reel."""
        if not (listed.entry.reel and self._recording(clip).reel):
            return None
        if folded(listed.entry.reel) in self._reels(clip):
            return True
        return None if plain_name(listed.entry.reel) in _names_in_turn(clip) else False

    def _on_unlike_reels(self, listed: Listed, clip: CardClip) -> bool:
        """Whether their reels differ by more than an ending, which a list may leave out, as in A001 for A001R1AB."""
        one, other = folded(listed.entry.reel), folded(self._recording(clip).reel)
        return self._same_reel(listed, clip) is False and not (one.startswith(other) or other.startswith(one))

    def _same_time(self, listed: Listed, clip: CardClip) -> bool | None:
        """Whether their time codes overlap, or None if either has none."""
        span = listed.entry.span and self._recording(clip).span
        return span.overlaps(listed.entry.span) if span and listed.entry.span else None

    def _differs(self, listed: Listed, clip: CardClip) -> bool:
        """Whether they state different reels or different times."""
        return False in (self._same_time(listed, clip), self._same_reel(listed, clip))

    def _contradicts(self, listed: Listed, clip: CardClip) -> bool:
        """Cameras reuse names, so a name is not believed against both the reel and the time code."""
        return self._same_reel(listed, clip) is False and self._same_time(listed, clip) is False

    def is_of_another_take(self, listed: Listed, clip: CardClip) -> bool:
        """Whether an entry is at another time than `clip`, which is also listed at its own."""
        return clip in self.on_time and self._same_time(listed, clip) is False

    def check_unshared(self, clip: CardClip) -> None:
        """Raise `LutboxError` if an entry of `clip` fits another take too."""
        for each in () if clip.is_raw else self.found[clip]:
            if rivals := self._rivals[each]:
                other = rivals[rivals[0] == clip]
                raise LutboxError(
                    f"{clip.source}: {each.label} fits {other.source} too, and no time code tells them apart"
                )

    def _two_takes(self, listed: Listed, clips: list[CardClip]) -> tuple[CardClip, CardClip] | None:
        """Return two of an entry's `clips` that cannot both have it. Camera raw is never graded, and so is no rival."""
        if len(clips := [clip for clip in clips if not clip.is_raw]) < 2:
            return None
        clips.sort(key=lambda clip: self._recording(clip).span or Span((), ()))
        return next((pair for pair in pairwise(clips) if not self._may_share(listed, *pair)), None)

    def _may_share(self, listed: Listed, clip: CardClip, other: CardClip) -> bool:
        """Whether they are parts or copies of one take, as a proxy is; or one event runs through both."""
        if clip.take and (clip.take, clip.place.parent) == (other.take, other.place.parent):
            return True
        first, second = self._recording(clip), self._recording(other)
        if not (first.span and second.span):
            return False
        if first.span == second.span:
            one_reel = len({folded(first.reel), folded(second.reel)} - {""}) < 2
            return one_reel and folded(clip.take or clip.names[0]) == folded(other.take or other.names[0])
        on_its_reel = all(folded(listed.entry.reel) in self._reels(each) for each in (clip, other))
        runs_through = all(self._same_time(listed, each) for each in (clip, other))
        return on_its_reel and runs_through and not first.span.overlaps(second.span)

    def warn_of_doubts(self, clip: CardClip) -> None:
        """Warn where a grade has the name of `clip` but another reel or time code, and is no other clip's."""
        if clip.is_raw or clip not in self._name:
            return
        own = self.found.get(clip, [])
        if any(self._same_time(each, clip) and not self._on_unlike_reels(each, clip) for each in own):
            return
        for each in own or (each for each in self._by_name[self._name[clip]] if each not in self.owners):
            if self._differs(each, clip):
                grounds = "and time code" if self._same_time(each, clip) else "alone"
                verdict = f"It has that grade, by its name {grounds}" if own else "It does not get that grade"
                listed = Recording(each.entry.reel, each.entry.span)
                warn(f"{clip.source}: it is {self._recording(clip)}, but {each.label} is {listed}. {verdict}")
                return


def recording_of(clip: CardClip, rate: Fraction | None) -> Recording:
    """Open `clip` for its reel and time codes. What is wrong with it is told when it is graded."""
    with suppress(LutboxError, OSError), gathered_warnings():
        with open_shot(clip.source, Overrides(709, "legal")) as shot:
            rate = (rate if clip.is_sequence else None) or shot.facts.rate or timecodes.USUAL_RATE
            facts = shot.facts_at(rate)
        start = facts.timecode
        return Recording(
            facts.reel or "", Span.of(start, timecodes.later(start, shot.count or 1, rate)) if start else None
        )
    return Recording()
