"""Which column of a table of examples holds what, going by the headings above it."""

import re
from collections.abc import Sequence

from lutbox.support.errors import LutboxError

_CHANNELS = {"r": 0, "red": 0, "g": 1, "green": 1, "b": 2, "blue": 2}
_BEFORE = "in|input|src|source|before|from|orig|original|old|log"
_AFTER = "out|output|dst|dest|destination|target|tgt|after|to|graded|result|new"


def _words(heading: str) -> list[str]:
    """R_in, inputRed, Rin and "Input R" all come apart into a side and a channel."""
    words: list[str] = []
    for word in re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower()):
        sides, channels = f"({_BEFORE}|{_AFTER})", f"({'|'.join(_CHANNELS)})"
        joined = re.fullmatch(sides + channels, word) or re.fullmatch(channels + sides, word)
        words += joined.groups() if joined else [word]
    return words


def _channel(heading: str) -> int | None:
    named = {_CHANNELS[word] for word in _words(heading) if word in _CHANNELS}
    return named.pop() if len(named) == 1 else None


def _side(heading: str) -> int | None:
    named = {side for side, names in enumerate((_BEFORE, _AFTER)) if set(_words(heading)) & set(names.split("|"))}
    return named.pop() if len(named) == 1 else None


def names_columns(row: Sequence[str]) -> bool:
    """Whether a row above the numbers is one of headings, and not a title or a row of units."""
    return sum(_channel(cell) is not None or _side(cell) is not None for cell in row) >= 3


def named_columns(where: str, above: Sequence[Sequence[str]], numeric: Sequence[int], count: int) -> list[int] | None:
    """The columns of red, green and blue before the look, and then after it. None if the headings do not say.

    Args:
        above: The rows of headings. An upper one may name a side once, over its three columns.
        numeric: The columns that hold numbers.
        count: 6, or 3 for a table of one side.
    """
    if not above:
        return None
    names = dict(enumerate(above[-1]))
    channels = {column: _channel(names.get(column, "")) for column in numeric}
    sides = {column: _side(names.get(column, "")) if count == 6 else None for column in numeric}
    if count == 6 and len(above) > 1 and {_side(name) for name in above[-2]} >= {0, 1}:
        spanning = [name for name in above[-2] if _side(name) is not None]
        coloured = [column for column in numeric if channels[column] is not None]
        sides |= {column: _side(spanning[n * len(spanning) // len(coloured)]) for n, column in enumerate(coloured)}
    chosen = [column for column in numeric if channels[column] is not None]
    if len(chosen) < 3:  # then only the sides may be named, as in out1, out2, out3, in1, in2, in3
        chosen = sorted(
            (column for column in numeric if sides[column] is not None), key=lambda column: sides[column] or 0
        )
        return chosen if [sides[column] for column in chosen] == [0, 0, 0, 1, 1, 1] else None

    # A column that names no side belongs to the one that its channel still lacks.
    places: dict[tuple[int, int | None], int] = {}
    for column in sorted(chosen, key=lambda column: sides[column] is None):
        free = [side for side in range(count // 3) if (side, channels[column]) not in places]
        if side_left := [side for side in free if sides[column] in (None, side)]:
            places[side_left[0], channels[column]] = column
    if not len(places) == len(chosen) == count:
        raise LutboxError(f"{where}: the headings must name red, green and blue once{' on each side' * (count == 6)}")
    return [places[side, channel] for side in range(count // 3) for channel in range(3)]
