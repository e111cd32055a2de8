"""The control port's address map, and the writes that load a look. Plain Python, apart from any hardware.

Map and stream have four versions. A format without a matrix, detail or a grade keeps version 1 of both. Version 2 adds
the register EXTRAS, and sets the top bit of STAGES, so that software which knows only version 1 refuses such a core.
Version 3, for a working space, sets a bit of EXTRAS that was always clear, which does the same for version 2.
Version 4, for a gamut compression stage, sets another.
A core with Y′CbCr ports adds MATRICES and WIRE to any version. Its loader holds a look's ranges against WIRE.
One with SDI ports also adds SDI_STATUS and SDI_RASTER, and reads more of a write to SWAP.
"""

import struct
import zlib
from dataclasses import dataclass, replace

from lutbox.colour.display import Display, usual_matrix
from lutbox.colour.ranges import RANGES
from lutbox.hardware.format import Format
from lutbox.hardware.sdi.packets import Signalled
from lutbox.hardware.stages.base import Swap
from lutbox.hardware.stages.grade import AT
from lutbox.hardware.tables import Tables
from lutbox.hardware.wire import Wire
from lutbox.hardware.words import to_words
from lutbox.support.arrays import Ints
from lutbox.support.errors import LutboxError
from lutbox_rtl.build import Build

IDENTITY = 0x4C555442  # "LUTB"
WORD_BYTES = 8  # a table word is two registers: low, then high
STREAM_MAGIC = b"LUTW"


@dataclass(frozen=True)
class Field:
    name: str
    bits: int
    meaning: str


@dataclass(frozen=True)
class Register:
    """The one statement of a register's bits. The gateware, the C header and the map's page all derive from it."""

    name: str
    offset: int
    access: str
    fields: tuple[Field, ...]  # from bit 0 up

    @property
    def layout(self) -> dict[str, int]:
        """Each field's width, by its name in lower case."""
        return {field.name.lower(): field.bits for field in self.fields}

    def shift(self, field: Field) -> int:
        return sum(lower.bits for lower in self.fields[: self.fields.index(field)])

    def mask(self, *names: str) -> int:
        """The bits of the fields that are named, as in `layout`."""
        return self.pack(**{name: (1 << self.layout[name]) - 1 for name in names})

    def pack(self, **values: int) -> int:
        """The register's value, from fields named as in `layout`. The others are zero."""
        fields = {field.name.lower(): field for field in self.fields}
        return sum(int(value) << self.shift(fields[name]) for name, value in values.items())

    def unpack(self, value: int) -> dict[str, int]:
        """The inverse of `pack`."""
        return {field.name.lower(): value >> self.shift(field) & (1 << field.bits) - 1 for field in self.fields}


def define_register(name: str, offset: int, access: str, *fields: Field) -> Register:
    return Register(name, offset, access, fields)


ID = define_register("ID", 0x00, "read", Field("IDENTITY", 32, f"0x{IDENTITY:08X}, which spells LUTB"))
FORMAT = define_register(
    "FORMAT",
    0x04,
    "read",
    Field("SIZE", 8, "Vertices a side"),
    Field("INPUT_BITS", 8, "Bits of an input channel"),
    Field("VERTEX_BITS", 8, "Bits of a vertex channel"),
    Field("OUTPUT_BITS", 8, "Bits of an output channel"),
)
STAGES = define_register(
    "STAGES",
    0x08,
    "read",
    Field("FRACTION_BITS", 5, "Bits of the position inside a cell"),
    Field("SHAPERS", 3, "0, 1 or 3"),
    Field("SHAPER_SEGMENTS", 12, "Segments of a shaper, or 0"),
    Field("CURVE_SEGMENTS", 12, "Segments of the output curve, or 0"),
)
BUILD = define_register(
    "BUILD",
    0x0C,
    "read",
    Field("MAP_VERSION", 8, "The version of this register map"),
    Field("PIXELS_PER_CLOCK", 8, "1, 2, 4 or 8"),
    Field("LATENCY", 8, "Clocks from a pixel in to that pixel out"),
    Field("DOUBLE_BUFFER", 1, "The core holds two looks"),
    Field("CONTROL_CLOCK", 1, "This port has its own clock"),
    Field("VIDEO", 1, "The pixel ports are DE, HS and VS"),
    Field("SDI", 1, "The pixel ports carry SDI's words, and the core has SDI_STATUS and SDI_RASTER"),
)
CONTROL = define_register(
    "CONTROL",
    0x10,
    "read, write",
    Field("BYPASS", 1, "Pass pixels through, from the next frame start"),
    Field("READ_LIVE", 1, "Table reads give the look on show, not the standby one"),
)
SWAP = define_register(
    "SWAP",
    0x14,
    "write",
    Field("REQUEST", 1, "Show the standby look from the next frame start; idle with one buffer"),
)
STATUS = define_register(
    "STATUS",
    0x18,
    "read",
    Field("SWAP_PENDING", 1, "A swap has yet to finish. Meanwhile table writes and further swaps are refused"),
    Field("LIVE_LOOK", 1, "The buffer on show"),
    Field("BYPASSED", 1, "Pixels are passing through"),
)
STAGES_2 = replace(
    STAGES,
    fields=(*STAGES.fields[:-1], replace(STAGES.fields[-1], bits=11), Field("HAS_EXTRAS", 1, "Always 1")),
)
EXTRAS = define_register(
    "EXTRAS",
    0x1C,
    "read",
    Field("INPUT_CURVE_SEGMENTS", 12, "Segments of the curve ahead of the matrix, or 0 without a matrix"),
    Field("DETAIL_VERTICES", 19, "The room for corrections, or 0 without detail"),
    Field("GRADE", 1, "The core has a grade stage, and the register SWAP_GRADE"),
)
EXTRAS_3 = replace(
    EXTRAS,
    fields=(
        replace(EXTRAS.fields[0], bits=11),
        Field("WORKING_SPACE", 1, "Always 1: the grade works in ACEScct or ACEScc, behind stages of its own"),
        *EXTRAS.fields[1:],
    ),
)
EXTRAS_4 = replace(
    EXTRAS,
    fields=(
        replace(EXTRAS.fields[0], bits=10),
        Field("GAMUT_COMPRESS", 1, "Always 1: the ACES Reference Gamut Compression comes ahead of the grade"),
        *EXTRAS_3.fields[1:],
    ),
)
MATRICES = define_register(
    "MATRICES",
    0x20,
    "read, write",
    Field("INPUT_2020", 1, "The input is BT.2020, and not BT.709, from the next frame start"),
    Field("OUTPUT_2020", 1, "The output is BT.2020, and not BT.709, from the next frame start"),
)
WIRE = define_register(
    "WIRE",
    0x24,
    "read",
    Field("BITS", 8, "Bits of a Y′CbCr sample"),
    Field("SUBSAMPLED", 8, "1 for 4:2:2, and 0 for 4:4:4"),
    Field("INPUT_RANGE", 8, "The input range that a look must have: 0 for full, 1 for extended, 2 for legal"),
    Field("OUTPUT_RANGE", 8, "The output range that a look must have, by the same numbers"),
)
SWAP_GRADE = define_register(
    "SWAP_GRADE",
    0x28,
    "write",
    Field("REQUEST", 1, "Show the standby grade from the next frame start, and leave the rest of the look"),
)
SDI_STATUS = define_register(
    "SDI_STATUS",
    0x2C,
    "read",
    Field("CRC_ERRORS", 16, "Input lines with a bad CRC since the pixel side's reset. It wraps round"),
    Field("LOCKED", 1, "The last frame was whole, and no timing word has been out of place since"),
    Field("CANNOT_GRADE", 1, "The stream is of a kind that the core passes on unchanged"),
    Field("NO_PAYLOAD_ID", 1, "The stream has none, so nothing tells a monitor of the look"),
    Field("INTERLACED", 1, "A frame has two fields, as in 1080i and PsF"),
    Field("FULL_RANGE", 1, "CANNOT_GRADE is set only because the payload id says full range. Set the source to legal"),
)
SDI_RASTER = define_register(
    "SDI_RASTER",
    0x30,
    "read",
    Field("WIDTH", 16, "Pixels in the last line"),
    Field("HEIGHT", 16, "Lines of picture in the last frame"),
)
SDI_SWAP = replace(
    SWAP,
    fields=(
        *SWAP.fields,
        Field("HAS_DISPLAY", 1, "The next three fields take effect with the swap"),
        Field("TRANSFER", 2, "For the payload id: 0 for SDR, 1 for HLG, 2 for PQ, 3 for unspecified"),
        Field("COLORIMETRY", 2, "For the payload id: 0 for BT.709, 2 for BT.2020, 3 for unknown"),
        Field("OUTPUT_2020", 1, "The new value of that field of MATRICES"),
    ),
)
# The value of a stream's last write, to SWAP or SWAP_GRADE. A core ignores the bits that it has no field for, and no
# loader reads it back. So it can state the look's display and ranges, and still suit cores and loaders that know
# nothing of them. No core may use the bits of the ranges.
STATED_SWAP = replace(
    SWAP,
    fields=(
        *SDI_SWAP.fields,
        Field("UNUSED", 8, "Always 0"),
        Field("HAS_RANGES", 1, "The next two fields are filled in"),
        *WIRE.fields[-2:],
    ),
)
_BY_NAME = {register.name: register for register in (SWAP_GRADE, SDI_STATUS, SDI_RASTER)}


def own_swaps(fmt: Format) -> dict[Swap, Register]:
    """The swap of each stage that declares one, with the register that asks for it."""
    return {stage.swap: _BY_NAME[stage.swap.register] for stage in fmt.stages if stage.swap}


def _format_fields(fmt: Format) -> dict[str, int]:
    fields = {"input_bits": fmt.input_bits, "output_bits": fmt.output_bits}
    for stage in fmt.stages:
        # The working space's own matrix and shaper are the same in every core with WORKING_SPACE.
        if not (stage.instance and stage in fmt.into_working_space):
            fields |= stage.identity
    return fields


def version(fmt: Format) -> int:
    """That of the register map, and of the streams that load it."""
    if fmt.working_space:
        return 4 if fmt.gamut_compress else 3
    return 2 if _format_fields(fmt).keys() & EXTRAS.layout.keys() else 1


def _telling(fmt: Format) -> tuple[Register, ...]:
    extras = {2: EXTRAS, 3: EXTRAS_3, 4: EXTRAS_4}.get(version(fmt))
    return (FORMAT, STAGES_2, extras) if extras else (FORMAT, STAGES)


def status_registers(build: Build) -> list[Register]:
    """Return the registers in which the video interface tells of its stream."""
    return [_BY_NAME[name] for name in build.interface_spec.status_registers]


def register_map(fmt: Format, build: Build | None = None) -> tuple[Register, ...]:
    build = build or Build()
    of_wire = (MATRICES, WIRE) if build.wire else ()
    swap = SDI_SWAP if build.interface_spec.states_display else SWAP
    _, stages, *extras = _telling(fmt)
    optional = *extras, *of_wire, *own_swaps(fmt).values(), *status_registers(build)
    return ID, FORMAT, stages, BUILD, CONTROL, swap, STATUS, *optional


def built_matrices(wire: Wire) -> int:
    """The value of MATRICES after a reset."""
    return MATRICES.pack(input_2020=wire.input_matrix == 2020, output_2020=wire.output_matrix == 2020)


def format_registers(fmt: Format) -> dict[Register, int]:
    """The registers that tell a format, with their values. A look loads into any core that shows the same ones."""
    fields, telling = _format_fields(fmt), _telling(fmt)
    # A field that was left out would let a look load into a core of another format.
    if untold := fields.keys() - {name for register in telling for name in register.layout}:
        raise LutboxError(f"the register map has no field for this format's {min(untold)}")
    fields["has_extras"] = 1
    return {register: register.pack(**{name: fields.get(name, 0) for name in register.layout}) for register in telling}


def constant_registers(fmt: Format, build: Build, latency: int) -> dict[Register, int]:
    built = BUILD.pack(
        map_version=version(fmt),
        pixels_per_clock=build.pixels_per_clock,
        latency=latency,
        double_buffer=build.double_buffer,
        control_clock=build.control_clock,
        **dict.fromkeys(build.interface_spec.flags, 1),
    )
    constants = {ID: IDENTITY, **format_registers(fmt), BUILD: built}
    if wire := build.wire:
        ranges = {"input_range": RANGES.index(wire.input_range), "output_range": RANGES.index(wire.output_range)}
        constants[WIRE] = WIRE.pack(bits=wire.bits, subsampled=wire.subsampled, **ranges)
    return constants


def window_bits(fmt: Format) -> int:
    """The map is a row of equal windows: the registers, and then each table."""
    return max((max(memory.depth for memory in fmt.memories) * WORD_BYTES - 1).bit_length(), 8)


def address_bits(fmt: Format) -> int:
    return window_bits(fmt) + len(fmt.memories).bit_length()


def table_bases(fmt: Format) -> dict[str, int]:
    return {memory.name: (index + 1) << window_bits(fmt) for index, memory in enumerate(fmt.memories)}


def register_writes(tables: Tables, *, grade_only: bool = False) -> list[tuple[int, int]]:
    """The (byte address, value) writes that load `tables` into a core of their format, ending with the swap.

    With `grade_only` they load and swap just the grade, and leave the rest of whichever look is on show.
    """
    fmt = tables.format
    if not grade_only:
        return _writes(fmt, to_words(tables), SWAP)
    if not (stage := fmt.grade_stage):
        raise LutboxError("this look has no grade stage, so there is no grade to load by itself")
    return _writes(fmt, stage.to_words(tables.content), own_swaps(fmt)[stage.swap])


def _writes(fmt: Format, images: dict[str, Ints], swap: Register) -> list[tuple[int, int]]:
    bases, writes = table_bases(fmt), []
    for name, words in images.items():
        for index, word in enumerate(words.tolist()):
            address = bases[name] + index * WORD_BYTES
            writes += [(address, word & 0xFFFF_FFFF), (address + 4, word >> 32)]
    return [*writes, (swap.offset, swap.pack(request=1))]


def stated_display(display: Display) -> int:
    """The bits of a write to SWAP that tell an SDI core of the new look's display."""
    return SDI_SWAP.pack(has_display=1, **Signalled.of(display)._asdict(), output_2020=usual_matrix(display) == 2020)


def binary_stream(
    tables: Tables, *, grade_only: bool = False, ranges: tuple[str, str] | None = None, display: Display | None = None
) -> bytes:
    """Little-endian 32-bit words: magic, version, the format's registers, a count, that many writes, and a CRC-32.

    `ranges` are the look's input and output range, for the last write to state. Without them a loader checks none.
    A grade in a working space suits any range, but not another space. Alone, it states that space as its input range.
    That write also states a whole look's `display`.
    """
    fmt, writes = tables.format, register_writes(tables, grade_only=grade_only)
    if ranges:
        input_range, output_range = map(RANGES.index, ranges)
        if grade_only and fmt.working_space:
            input_range = int(tables.content["grade"][AT.signal_range])
        stated = STATED_SWAP.pack(request=1, has_ranges=1, input_range=input_range, output_range=output_range)
        writes[-1] = writes[-1][0], stated
    if display and not grade_only:
        writes[-1] = writes[-1][0], writes[-1][1] | stated_display(display)
    header = version(fmt), *format_registers(fmt).values(), len(writes)
    body = STREAM_MAGIC + struct.pack(f"<{len(header)}I", *header)
    body += b"".join(struct.pack("<2I", *write) for write in writes)
    return body + struct.pack("<I", zlib.crc32(body))
