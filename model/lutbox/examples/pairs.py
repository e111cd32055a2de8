"""Examples of a look: images, or tables of colours as spreadsheets save them."""

import csv
import re
from pathlib import Path

import numpy as np

from lutbox.examples.headings import named_columns, names_columns
from lutbox.files.source import open_source
from lutbox.formats.text import Line, is_number
from lutbox.pictures.stills.reading import IMAGE_SUFFIXES, read_image
from lutbox.support.arrays import Floats
from lutbox.support.errors import LutboxError, setting

_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")


def read_examples(
    before: str | Path, after: str | Path | None = None, scale: float | None = None, *, flat: bool = True
) -> tuple[Floats, Floats]:
    """The colours before and after a look, each shaped (N, 3), for `fit_examples`.

    They come from two images of one size, two tables of three columns, or one table of six. Tables are divided by
    `scale`, their value of white. Unless they are to be `flat`, images keep their shape, for `check_examples`.
    """
    before, after = Path(before), None if after is None else Path(after)
    if scale is not None and not 0 < scale < np.inf:
        raise LutboxError(f"the scale must be above 0, not {scale}")
    if after is None:
        if before.suffix.lower() in IMAGE_SUFFIXES:
            raise LutboxError(f"{before}: an image needs its partner: give BEFORE and AFTER")
        rows = _table(before, 6, scale)
        return rows[:, :3], rows[:, 3:]
    a, b = (read_image(p).unit if p.suffix.lower() in IMAGE_SUFFIXES else _table(p, 3, scale) for p in (before, after))
    if a.shape != b.shape:
        first, second = ("×".join(map(str, rows.shape[-2::-1])) for rows in (a, b))
        raise LutboxError(f"{before} has {first} colours and {after} has {second}; they must pair up one to one")
    return (a.reshape(-1, 3), b.reshape(-1, 3)) if flat else (a, b)


def _table(path: Path, columns: int, scale: float | None) -> Floats:
    """Lines of words may come first. Columns of words, and a first column of patch numbers, are labels.

    Headings that name the columns are obeyed.
    """
    lines = open_source(path, (".csv", ".tsv", ".txt")).text().split("\n")
    rows: list[list[float]] = []
    taken: list[int] = []
    above: list[str] = []
    for number, raw in enumerate(lines, 1):
        where, text = f"{path}, line {number}", raw.strip(" ")
        if not text.strip(',;"\t #'):
            continue
        if text.startswith("#") and not _SPREADSHEET_ERROR.match(text):
            above += [] if taken else [text.lstrip("# ")]
            continue
        cells, separator = _cells(where, text, columns)
        if not taken:
            numeric = [index for index, cell in enumerate(cells) if is_number(cell)]
            if 2 * len(numeric) <= columns:
                above.append(text)
                continue
            taken = numeric[1:] if len(numeric) == columns + 1 and numeric[0] == 0 else numeric
            headings = _headings([_split(where, line, separator) for line in above], cells)
            if len(numeric) >= columns:
                taken = named_columns(str(path), headings, numeric, columns) or taken
        found = [cells[index] for index in taken if index < len(cells) and is_number(cells[index])]
        if len(found) != columns:
            raise LutboxError(f"{where}: {columns} numbers are needed here, not {len(found)}: {text[:80]}")
        rows.append(Line(where, " ".join(found)).numbers(columns))
    if not rows:
        raise LutboxError(f"{path}: holds no rows of {columns} numbers")
    values = np.array(rows)
    if scale is None and values[:, :3].max() > 1.5:
        raise LutboxError(
            f"{path}: values reach {values.max():g}; give the value of white, as in {setting('scale', 255)}"
        )
    return values / (scale or 1)


def _headings(rows: list[list[str]], cells: list[str]) -> list[list[str]]:
    """The rows up to the last one with a heading for each of `cells`. A column of labels may lack its heading."""
    fitting = [index for index, row in enumerate(rows) if names_columns(row) and abs(len(row) - len(cells)) <= 1]
    if not fitting:
        return []
    last = rows[fitting[-1]]
    label_first = len(last) < len(cells) and last[0] and is_number(cells[-1])
    return [*rows[: fitting[-1]], ["", *last] if label_first else last]


def _split(where: str, text: str, separator: str) -> list[str]:
    try:
        cells = [cell.strip() for cell in next(csv.reader([text], delimiter=separator, skipinitialspace=True))]
    except csv.Error as error:
        raise LutboxError(f"{where}: {error}") from error
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _cells(where: str, text: str, columns: int) -> tuple[list[str], str]:
    """Split at the first separator that gives enough cells. Commas may be decimal points, so they come last."""
    for separator in "\t;| ,":
        cells = _split(where, text, separator)
        if 2 * sum(map(is_number, cells)) > columns:
            break
    return cells, separator
