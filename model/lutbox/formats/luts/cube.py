""".cube: Adobe's Cube LUT Specification 1.0, and Resolve's dialect, which adds input ranges and a shaper."""

import re

import numpy as np

from lutbox.colour.ranges import is_data
from lutbox.files.source import Source
from lutbox.formats.text import Line, Text, format_rows, from_red_fastest, one_line, red_fastest
from lutbox.support import limits
from lutbox.support.arrays import Floats
from lutbox.support.errors import LutboxError, warn
from lutbox.transforms.lut import CubeUse, Lut
from lutbox.transforms.steps import UNIT_DOMAIN, Cube, Curves, Step
from lutbox.transforms.video_range import advise

_COUNTS = {
    "LUT_1D_SIZE": 1,
    "LUT_3D_SIZE": 1,
    "DOMAIN_MIN": 3,
    "DOMAIN_MAX": 3,
    "LUT_1D_INPUT_RANGE": 2,
    "LUT_3D_INPUT_RANGE": 2,
}
_VIDEO_RANGES = {"LUT_IN_VIDEO_RANGE": "input", "LUT_OUT_VIDEO_RANGE": "output"}
# A comment, since boxes refuse keywords that they do not know, and grading programs would act on those above.
_USE_MARK = "# lutbox cube,"
_USE = re.compile(
    r"version [12]: (full|extended|legal|data(?:/full)?) range in, (full|extended|legal) range out, "
    r"([89]|1[0-6]) bits, "
    r"(tetrahedral|trilinear)"
)


class _Header:
    def __init__(self) -> None:
        self.title = ""
        self.lines: dict[str, Line] = {}

    def add(self, line: Line) -> None:
        keyword = line.keyword
        if keyword == "TITLE":
            rest = line.raw.strip()[len(keyword) :].strip()
            quoted = rest[:1] in ('"', "“") and len(rest) > 1
            self.title = (
                rest[1:].replace("”", '"').rsplit('"', 1)[0] if quoted else line.content[len(keyword) :].strip()
            )
        elif keyword in _COUNTS:
            if line.numbers(_COUNTS[keyword]) != self.lines.setdefault(keyword, line).numbers(_COUNTS[keyword]):
                raise line.error(f"{keyword} is given twice, with different values")
            self.size("1D"), self.size("3D")
        elif keyword in _VIDEO_RANGES:
            self.lines[keyword] = line
        else:
            warn(f"{line.where}: ignoring the unknown keyword {keyword[:30]}")

    def size(self, kind: str) -> int:
        line = self.lines.get(f"LUT_{kind}_SIZE")
        check = limits.check_curve_entries if kind == "1D" else limits.check_lattice_size
        return check(line.where, line.integers(1)[0]) if line else 0

    def domain(self, kind: str, first: bool) -> Floats:
        """DOMAIN_MIN and DOMAIN_MAX describe the input of whichever table comes first."""
        domain, line = UNIT_DOMAIN.copy(), self.lines.get(f"LUT_{kind}_INPUT_RANGE")
        if ranged := line:
            domain[:] = np.array(ranged.numbers(2))[:, None]
        for row, keyword in enumerate(("DOMAIN_MIN", "DOMAIN_MAX")):
            if first and keyword in self.lines:
                line = self.lines[keyword]
                if ranged and line.numbers(3) != domain[row].tolist():
                    raise line.error(f"{keyword} disagrees with {ranged.keyword}")
                domain[row] = line.numbers(3)
        if line and (domain[0] >= domain[1]).any():
            raise line.error("the input range must rise from its minimum to its maximum")
        return domain


def read(source: Source, advising: bool = False) -> Lut:
    text, header = Text(source), _Header()
    for line in text.keywords():
        header.add(line)
    rows = text.table(3, header.add)
    entries, size = header.size("1D"), header.size("3D")
    if not entries and not size:
        raise LutboxError(f"{source.path}: no LUT_3D_SIZE or LUT_1D_SIZE line, so this is not a .cube file")
    stated = [f"LUT_{kind}_SIZE {header.size(kind)}" for kind in ("1D", "3D") if header.size(kind)]
    text.require_rows(rows, entries + size**3, " with ".join(stated))
    for kind in ("1D", "3D"):
        if not header.size(kind) and (stray := header.lines.get(f"LUT_{kind}_INPUT_RANGE")):
            warn(f"{stray.where}: ignoring {stray.keyword}, since the file has no {kind} table")
    stages: list[Step] = []
    if entries:
        stages.append(Curves.even(rows[:entries], header.domain("1D", first=True)))
    if size:
        stages.append(Cube(from_red_fastest(rows[entries:], size, size, size), header.domain("3D", first=not entries)))
    marked = tuple(side for keyword, side in _VIDEO_RANGES.items() if keyword in header.lines)
    lut = Lut(tuple(stages), header.title, video_range=marked, made_for=_stated_use(source))
    if marked and advising:
        advise(lut, next(line.where for keyword, line in header.lines.items() if keyword in _VIDEO_RANGES))
    return lut


def _stated_use(source: Source) -> CubeUse | None:
    letters = re.sub(rb"[^ -~\s]", b"", source.data[:2048].replace(b"\xa0", b" "))  # ASCII, whatever the encoding
    head = " ".join(letters.decode().split())
    if _USE_MARK not in head:
        return None
    if not (found := _USE.search(head)):
        raise LutboxError(f"{source.path}: its comment `{_USE_MARK} ...` is damaged, or needs a later lutbox")
    return CubeUse(int(found[3]), found[1], found[2], found[4])


def write(
    shaper: Curves | None,
    cube: Cube | None,
    title: str,
    video_range: tuple[str, ...] = (),
    made_for: CubeUse | None = None,
) -> bytes:
    """One table is written in Adobe's dialect, and a shaper with a cube in Resolve's."""
    lines, tables = [], []
    if shaper:
        shaper = shaper.evened(same_domain=cube is not None)
        lines.append(f"LUT_1D_SIZE {len(shaper.outputs)}\n")
        tables.append(format_rows(cube.to_unit(shaper.outputs) if cube else shaper.outputs))
    if cube:
        lines.append(f"LUT_3D_SIZE {len(cube.table)}\n")
        tables.append(format_rows(red_fastest(cube.table)))
    domain = (shaper or cube).domain  # type: ignore[union-attr]
    if shaper and cube:
        lines.insert(1, f"LUT_1D_INPUT_RANGE {format_rows(domain[:, :1].T)}")
    elif (domain != UNIT_DOMAIN).any():
        lines += [f"DOMAIN_MIN {format_rows(domain[:1])}", f"DOMAIN_MAX {format_rows(domain[1:])}"]
    lines += [f"{keyword}\n" for keyword, side in _VIDEO_RANGES.items() if side in video_range]
    if one_line(title):  # OpenColorIO refuses TITLE in Resolve's dialect
        lines.insert(0, f"# {one_line(title)}\n" if shaper and cube else f'TITLE "{one_line(title)}"\n')
    if made_for:
        lines.insert(0, f"{_USE_MARK} version {2 if is_data(made_for.input_range) else 1}: {made_for}\n")
    return "".join(lines + tables).encode()
