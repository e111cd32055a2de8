""".3dl: Autodesk's integer format. Blue changes fastest, and the bit depth is often left unsaid."""

import re

import numpy as np

from lutbox.files.source import Source
from lutbox.formats.luts.quantise import quantise
from lutbox.formats.text import Line, Text, format_rows, one_line
from lutbox.support import limits
from lutbox.support.arrays import Floats
from lutbox.support.errors import LutboxError, warn
from lutbox.transforms.lut import Lut
from lutbox.transforms.steps import Cube, Curves, Step

_DEPTHS = 8, 10, 12, 16
_OVERSHOOT = 1.25  # values may pass white by this much before a deeper depth is the better guess
# How writers state a depth, as bits or as a range of values.
_NOUNS = r"(?:[ _-]*(?:range|bits?|depth|scale|max(?:imum)?|values?|is))+"
_FROM_ZERO = r"(?:0[ \t]*(?:\.\.+|-|to|,| )[ \t]*)?"
_STATEMENTS = (
    rf"\bSIDE(?:{_NOUNS}|(?= *[:=\[(]))[ \t:=\[(]*{_FROM_ZERO}(\d+)(?!\d|\.\d)",  # OUTPUT RANGE: 12; output [0..4095]
    r"\b(\d\d?)[ -]*bits?[ _-]+SIDE\b(?![ \t]+\d+[ -]*bits?[ \t]*$)",  # 12-bit output
    r"\bSIDE +(\d\d?)[ -]*bit",  # output 12 bits
)


def _likely_depth(largest: float, least: int = 8) -> int:
    if 0.75 * (1 << 14) < largest <= 1 << 14:  # a rare depth, so guessed only for values that come near its white
        return 14
    return next((bits for bits in _DEPTHS if bits >= least and largest <= _OVERSHOOT * (1 << bits)), 16)


def _stated_depth(text: Text, side: str) -> int | None:
    """What the header's comments say of the depth of the `in` or the `out` side."""
    for pattern in _STATEMENTS:
        for match in re.finditer(pattern.replace("SIDE", f"{side}(?:put)?"), text.text[:4096], re.I | re.M):
            number = int(match[1][:9])
            bits = number if number <= 16 else (number - 1).bit_length()
            if bits in (8, 10, 12, 14, 16) and number in (bits, (1 << bits) - 1, 1 << bits):
                return bits
    return None


def read(source: Source, bits: int | None, bits_setting: str) -> Lut:
    """`bits_setting` is what warnings call `bits`."""
    text, stated = Text(source), {}

    def on_keyword(line: Line) -> None:
        if line.keyword == "MESH":
            power, stated["bits"] = line.integers(2)
            stated["size"] = limits.check_lattice_size(line.where, 2 ** min(max(power, 0), 20) + 1)
            if not 8 <= stated["bits"] <= 16:
                raise line.error(f"the bit depth must be from 8 to 16, not {stated['bits']}")

    for line in text.keywords():
        on_keyword(line)
    first = text.peek()
    mesh = np.array(text.next("the input mesh").numbers()) if first and len(first.numbers()) != 3 else None
    rows = text.table(3, on_keyword)
    if len(fractions := np.flatnonzero((rows != np.floor(rows)).any(axis=1))):
        raise text.row(fractions[0]).error("a .3dl holds whole numbers only")
    if mesh is None and len(rows) == 3**3 + 1:
        mesh, rows = rows[0], rows[1:]
    size = round(len(rows) ** (1 / 3))
    if size**3 != len(rows) or size < 2:
        size = max(size, 2) if mesh is None else len(mesh)
    size = limits.check_lattice_size(source.path, stated.get("size", size))
    text.require_rows(rows, size**3, f"a cube of size {size}")
    if mesh is not None and size < len(mesh) <= 65 and _is_even(mesh):  # cut off just where a smaller cube would end
        text.require_rows(rows, len(mesh) ** 3, f"an input mesh of {len(mesh)} points")

    bits = bits or stated.get("bits") or _stated_depth(text, "out")
    if bits and rows.max() > 2 << bits:
        warn(
            f"{source.path}: its values reach {rows.max():.0f}, too high for {bits} bits; {bits_setting} sets the depth"
        )
    if bits is None:
        bits = _likely_depth(rows.max(), least=8 if mesh is None else min(_likely_depth(mesh.max()), 10))
        warn(
            f"{source.path}: the file states no bit depth; guessing {bits} bits from its largest value, "
            f"{rows.max():.0f}. A dark LUT may be deeper: {bits_setting} sets it"
        )
    stages: list[Step] = [Cube(rows.reshape(size, size, size, 3) / ((1 << bits) - 1))]
    if mesh is not None and not _is_even(mesh):  # then it is a shaper, as OpenColorIO has it
        if len(mesh) < 2:
            raise LutboxError(f"{source.path}: the input mesh needs at least two points")
        mesh_bits = _stated_depth(text, "in") or _likely_depth(mesh.max())
        stages.insert(0, Curves.even(mesh[:, None].repeat(3, axis=1) / ((1 << mesh_bits) - 1)))
    return Lut(tuple(stages))


def _is_even(mesh: Floats) -> bool:
    ramps = (np.linspace(0, (1 << bits) - 1, len(mesh)) for bits in range(8, 17, 2))
    return len(mesh) > 1 and any(np.abs(mesh - ramp).max() < 2 for ramp in ramps)


def write(cube: Cube, title: str, name: object) -> bytes:
    """12 bits, stated in a comment and, for the sizes that it can express, in a Mesh line."""
    size, rows = len(cube.table), quantise(cube.table, 12, name).reshape(-1, 3)
    if rows.max() < 2048:
        warn(f"{name}: this LUT is so dark that programs which ignore a .3dl's header will guess its depth wrong")
    header = f"# {one_line(title)}\n# output [0..4095]\n"
    if (size - 1).bit_count() == 1:
        header += f"3DMESH\nMesh {(size - 1).bit_length() - 1} 12\n"
    if size > 3:  # a shorter mesh would pass for a row
        header += format_rows(np.round(np.linspace(0, 1023, size))[None], "%d")
    return (header + format_rows(rows, "%d")).encode()
