"""What the text formats share: lines, numbers as people write them, and errors that name the line."""

import io
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from lutbox.files.source import Source
from lutbox.support.arrays import Floats
from lutbox.support.errors import LutboxError, warn

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_NOT_FINITE = re.compile(r"[-+]?(1\.#|(nan|inf|infinity)(?![a-z_]))", re.IGNORECASE)
_COMMENT = re.compile(r"#(?!(?<=1\.#)[IQS])")  # but not in 1.#INF or 1.#QNAN, as Windows prints them
_LARGEST = 3e38  # as a 32-bit float holds
_LOOKALIKES = str.maketrans({"−": "-", "–": "-", "\u200b": "", ";": " "})


@dataclass(frozen=True)
class Line:
    """A line that is neither blank nor a comment. `where` names its file and number."""

    where: str
    raw: str

    @property
    def content(self) -> str:
        return _COMMENT.split(self.raw, maxsplit=1)[0].translate(_LOOKALIKES).strip()

    @property
    def keyword(self) -> str:
        """The first word in capitals, or nothing if the line starts with a number."""
        word = self.content.split(maxsplit=1)[0] if self.content else ""
        if word.upper() != "3DMESH" and (word[:1] in "0123456789+-.," or _NOT_FINITE.match(word)):
            return ""
        return word.upper()

    def error(self, cause: str) -> LutboxError:
        return LutboxError(f"{self.where}: {cause}")

    def numbers(self, count: int | None = None) -> list[float]:
        """The numbers after any keyword. Commas are decimal points, unless only as separators do they make sense."""
        words = self.content.split()[bool(self.keyword) :]
        if not all(map(_NUMBER.fullmatch, words)) or count not in (None, len(words)):
            parted = " ".join(words).replace(",", " ").split()
            words = parted if count in (None, len(parted)) else words
        for word in words:
            if _NOT_FINITE.match(word) or (_NUMBER.fullmatch(word) and abs(float(word.replace(",", "."))) > _LARGEST):
                raise self.error(f"{word[:30]} is not a finite number (NaN and infinity cannot be interpolated)")
            if not _NUMBER.fullmatch(word):
                raise self.error(f"{word[:30]!r} is not a number")
        if count not in (None, len(words)):
            raise self.error(f"{count} number{'s are' if count != 1 else ' is'} needed here, not {len(words)}")
        return [float(word.replace(",", ".")) for word in words]

    def integers(self, count: int) -> list[int]:
        values = self.numbers(count)
        if any(value != math.floor(value) for value in values):
            raise self.error("whole numbers are needed here")
        return [int(value) for value in values]


class Text:
    """A cursor over a text file: header lines one by one, and then the rest as a table."""

    def __init__(self, source: Source) -> None:
        self.path, self.text = source.path, source.text()
        self._at, self._number = 0, 1

    def _lines(self, at: int, number: int) -> Iterator[tuple[Line, int, int]]:
        while at < len(self.text):
            end = self.text.find("\n", at)
            end = len(self.text) if end < 0 else end
            line = Line(f"{self.path}, line {number}", self.text[at:end])
            at, number = end + 1, number + 1
            if line.content:
                yield line, at, number

    def peek(self) -> Line | None:
        return next(self._lines(self._at, self._number), (None,))[0]

    def next(self, what: str) -> Line:
        for line, self._at, self._number in self._lines(self._at, self._number):  # noqa: B020
            return line
        raise self.cut_off(f"before {what}")

    def keywords(self) -> Iterator[Line]:
        """The lines up to the next one of numbers."""
        while (line := self.peek()) and line.keyword:
            yield self.next("a keyword")

    def cut_off(self, when: str) -> LutboxError:
        last = self.text.rstrip().count("\n") + 1
        return LutboxError(f"{self.path}, line {last}: the file ends {when}; it may be cut off")

    def table(self, columns: int, on_keyword: Callable[[Line], None] | None = None) -> Floats:
        """All remaining rows. Lines of keywords among them go to `on_keyword`; without one they are errors."""
        self._warn_if_last_number_is_short()
        body = self.text[self._at :]
        if self.peek() is None:
            return np.empty((0, columns))
        try:  # the usual case, many times faster than the general one below
            rows = np.loadtxt(io.BytesIO(body.replace(",", ".").encode("ascii", "replace")), ndmin=2)
            if rows.shape[1] == columns and np.abs(rows).max() <= _LARGEST and "1.#" not in body:
                return rows
        except ValueError:
            pass
        values: list[float] = []
        for line, _, _ in self._lines(self._at, self._number):
            words = line.content.split()
            if not line.keyword:
                values += line.numbers(columns)
            elif on_keyword is None or (
                len(words) == columns > 2 and all(map(_NUMBER.fullmatch, words[1:])) and "_" not in words[0]
            ):
                raise line.error(f"{words[0][:30]!r} is not a number")
            else:
                on_keyword(line)
        return np.array(values).reshape(-1, columns)

    def row(self, index: int) -> Line:
        """The line of a row of `table`."""
        return next(
            islice((line for line, _, _ in self._lines(self._at, self._number) if not line.keyword), index, None)
        )

    def require_rows(self, rows: Floats, count: int, why: str) -> None:
        if len(rows) > count:
            raise self.row(count).error(f"{len(rows)} rows, where {why} needs only {count}")
        if len(rows) < count:
            raise self.cut_off(f"after {len(rows)} rows, where {why} needs {count}")

    def _warn_if_last_number_is_short(self) -> None:
        """A file cut inside its last number has the right count of everything, so only that number's length tells."""
        *earlier, last = [len(word.partition(".")[2]) for word in self.text[-400:].split()[-13:]] or [0]
        if self.text[-1:] in "0123456789." and len(earlier) == 12 and len(set(earlier)) == 1 and last < earlier[0] > 3:
            warn(f"{self.path}: the last number is shorter than those before it; the file may be cut off")


def is_number(word: str) -> bool:
    return _NUMBER.fullmatch(word.translate(_LOOKALIKES)) is not None


def one_line(title: str) -> str:
    """A title that can neither end its line nor its quotes, and that fits other programs' line buffers."""
    return " ".join("".join(c if c.isprintable() else " " for c in title).replace('"', "'").split())[:100]


def format_rows(rows: Floats, number: str = "%.9g") -> str:
    """Nine digits hold a 32-bit float exactly."""
    line = " ".join([number] * rows.shape[1]) + "\n"
    blocks = (rows[start : start + 65536] for start in range(0, len(rows), 65536))
    return "".join(line * len(block) % tuple(block.ravel().tolist()) for block in blocks)


def red_fastest(table: Floats) -> Floats:
    """A table indexed [r, g, b] as rows in which red changes fastest."""
    return table.transpose(2, 1, 0, 3).reshape(-1, 3)


def from_red_fastest(rows: Floats, red: int, green: int, blue: int) -> Floats:
    return np.ascontiguousarray(rows.reshape(blue, green, red, 3).transpose(2, 1, 0, 3), dtype=float)
