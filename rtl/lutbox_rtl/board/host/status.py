"""Asking a box what it has on show, by reading its live tables back."""

import hashlib
import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from lutbox.colour.grade import Grade
from lutbox.hardware.bundle import Bundle
from lutbox.hardware.format import Format
from lutbox.hardware.stages.grade import AT, GradeStage
from lutbox.hardware.stages.working_grade import SPACES
from lutbox.hardware.words import to_words
from lutbox.support.errors import LutboxError
from lutbox.support.stopping import StoppingPoint
from lutbox_rtl.board.host.link import Link, open_link
from lutbox_rtl.board.host.survey import BoxRegisters, survey
from lutbox_rtl.board.host.waiting import read_status
from lutbox_rtl.board.protocol import MOST_WORDS
from lutbox_rtl.registers import CONTROL, WORD_BYTES, table_bases

Match: TypeAlias = Literal["same", "other_grade", "other_look", "other_format"]
_Words: TypeAlias = dict[str, list[int]]  # of each memory, by its name
_ID_DIGITS = 16
_GRADE_DECIMALS = 4  # as many as its words hold


@dataclass(frozen=True)
class BoxStatus:
    """What a box has on show. The wipe of its button cannot be read over the link.

    Attributes:
        bypassed: The picture passes the look by. The other fields tell of the look all the same.
        swap_pending: Another look or grade is waiting for the next frame.
        look_id: A hash of the look's tables, without its grade.
        grade: To four decimals. None without a grade stage, or if the stage's words make no sense.
        match: How the box compares with the bundle, if one was given.
    """

    format: Format
    input_range: str
    output_range: str
    bypassed: bool
    swap_pending: bool
    look_id: str
    grade: Grade | None
    match: Match | None


def box_status(
    port: str, bundle: Bundle | None = None, *, progress: Callable[[float], None] = lambda done: None
) -> BoxStatus:
    """Read back what a box has on show, and whether that is `bundle`. It changes nothing. Needs the `board` extra."""
    bundle = None if bundle is None else Bundle.of(bundle)
    with StoppingPoint("The look on show has not changed").noted_on_interrupt(), open_link(port) as link:
        found = survey(link)
        fmt = found.known_format()
        if fmt is None:
            raise LutboxError(f"{port}: the box has a format that is not known here; upgrade lutbox")
        with _reading_live(link, found.control):
            status, words = found.status, _read_tables(link, fmt, progress)
            # A swap that was pending may have come meanwhile, and then the words are a mixture of two looks.
            while (later := read_status(link)) != status:
                status, words = later, _read_tables(link, fmt, progress)
    return BoxStatus(
        format=fmt,
        input_range=found.ranges["input_range"],
        output_range=found.ranges["output_range"],
        bypassed=bool(status["bypassed"]),
        swap_pending=bool(status["swap_pending"]),
        look_id=_look_id(fmt, words),
        grade=_grade(fmt.grade_stage, words) if fmt.grade_stage else None,
        match=None if bundle is None else _match(found, words, bundle),
    )


@contextmanager
def _reading_live(link: Link, control: dict[str, int]) -> Iterator[None]:
    """Turn table reads to the look on show. Afterwards CONTROL is put back, if the box can still be reached."""
    try:
        link.write(CONTROL.offset, [CONTROL.pack(**control | {"read_live": 1})])
        yield
        link.write(CONTROL.offset, [CONTROL.pack(**control)])
    except BaseException:
        with suppress(LutboxError):
            link.greet()  # which passes over any reply that is still on its way
            link.write(CONTROL.offset, [CONTROL.pack(**control)])
        raise


def _read_tables(link: Link, fmt: Format, progress: Callable[[float], None]) -> _Words:
    bases, words = table_bases(fmt), {}
    done, total = 0, sum(2 * memory.depth for memory in fmt.memories)
    for memory in fmt.memories:
        halves: list[int] = []
        while count := min(2 * memory.depth - len(halves), MOST_WORDS):
            halves += link.read(bases[memory.name] + len(halves) * WORD_BYTES // 2, count)
            done += count
            progress(done / total)
        words[memory.name] = [low | high << 32 for low, high in zip(halves[::2], halves[1::2], strict=True)]
    return words


def _without_grade(fmt: Format, words: _Words) -> list[int]:
    of_grade = {memory.name for stage in fmt.stages if stage.swap for memory in stage.memories}
    return [word for memory in fmt.memories if memory.name not in of_grade for word in words[memory.name]]


def _look_id(fmt: Format, words: _Words) -> str:
    look = _without_grade(fmt, words)
    return hashlib.sha256(struct.pack(f"<{len(look)}Q", *look)).hexdigest()[:_ID_DIGITS]


def _match(found: BoxRegisters, words: _Words, bundle: Bundle) -> Match:
    if found.differences(bundle):
        return "other_format"
    wanted = {name: values.tolist() for name, values in to_words(bundle.tables).items()}
    if _without_grade(bundle.format, words) != _without_grade(bundle.format, wanted):
        return "other_look"
    return "same" if words == wanted else "other_grade"


def live_space(link: Link, control: dict[str, int], fmt: Format) -> str | None:
    """The working space of the look on show, in a box that has one. None if its grade names none that is known."""
    with _reading_live(link, control):
        (place,) = link.read(table_bases(fmt)["grade"] + AT.signal_range * WORD_BYTES)
    return SPACES[place] if place < len(SPACES) else None


def _grade(stage: GradeStage, words: _Words) -> Grade | None:
    def rounded(values: Sequence[float]) -> list[float]:
        return [round(value, _GRADE_DECIMALS) + 0.0 for value in values]  # the sum turns −0 into 0

    (memory,) = stage.memories
    content = stage.from_words({memory.name: np.array(words[memory.name])})
    try:
        stage.check(content)
        held = stage.grade(content)
        return Grade(rounded(held.slope), rounded(held.offset), rounded(held.power), *rounded([held.saturation]))
    except LutboxError:  # other software may have written any words
        return None
