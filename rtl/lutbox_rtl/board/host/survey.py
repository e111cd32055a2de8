"""What a box says of itself as a conversation starts: which looks it takes, and how its switches stand."""

from collections.abc import Mapping
from dataclasses import dataclass

from lutbox.colour.ranges import RANGES
from lutbox.hardware.bundle import Bundle
from lutbox.hardware.format import Format
from lutbox.support.errors import LutboxError
from lutbox_rtl.board import protocol
from lutbox_rtl.board.host.link import Link
from lutbox_rtl.registers import (
    CONTROL,
    EXTRAS,
    EXTRAS_3,
    EXTRAS_4,
    FORMAT,
    STAGES,
    STAGES_2,
    STATUS,
    Register,
    format_registers,
)

_SIDES = "input_range", "output_range"
# Each version of EXTRAS, and what a format with it has that the earlier ones lack.
_NEWEST_FIRST = {
    EXTRAS_4: "a gamut compression stage",
    EXTRAS_3: "a working space for its grade",
    EXTRAS: "a matrix, detail or a grade stage",
}


@dataclass(frozen=True)
class BoxRegisters:
    """The box's registers, as they were found.

    Attributes:
        telling: Those that tell its format, as `format_registers` gives a look's.
        ranges: Its `input_range` and `output_range`.
        control, status: The fields of CONTROL and of STATUS.
    """

    telling: dict[Register, int]
    ranges: dict[str, str]
    control: dict[str, int]
    status: dict[str, int]

    def differences(self, bundle: Bundle) -> list[str]:
        """Each reason that `bundle` does not load into this box."""
        told, needed = [], format_registers(bundle.format)
        for register, wanted in needed.items():
            if register not in self.telling:
                newer = next(each for each in _NEWEST_FIRST if each in needed or each in self.telling)
                told.append(f"only {'the box' if newer in self.telling else 'the look'} has {_NEWEST_FIRST[newer]}")
                break
            told += _differing(register.unpack(self.telling[register]), register.unpack(wanted))
        return told + _differing(self.ranges, {side: getattr(bundle, side) for side in _SIDES})

    def known_format(self) -> Format | None:
        """The inverse of `format_registers`, or None if no format of this lutbox gives the box's values."""
        fields: dict[str, int] = {}
        for register, value in self.telling.items():
            fields |= register.unpack(value)
        matrix_segments = fields.get("input_curve_segments", 0)
        try:
            fmt = Format(
                size=fields["size"],
                input_bits=fields["input_bits"],
                vertex_bits=fields["vertex_bits"],
                output_bits=fields["output_bits"],
                shapers=fields["shapers"],
                shaper_segments=matrix_segments or fields["shaper_segments"] or Format.shaper_segments,
                curve_segments=fields["curve_segments"],
                fraction_bits=fields["fraction_bits"],
                matrix=bool(matrix_segments),
                detail_vertices=fields.get("detail_vertices", 0),
                grade=bool(fields.get("grade")),
                working_space=bool(fields.get("working_space")),
                gamut_compress=bool(fields.get("gamut_compress")),
            )
        except LutboxError:
            return None
        return fmt if format_registers(fmt) == self.telling else None


def _differing(box: Mapping[str, object], look: Mapping[str, object]) -> list[str]:
    names = [name for name in look if box[name] != look[name]]
    return [f"its {name.replace('_', ' ')} is {box[name]} and the look's is {look[name]}" for name in names]


def _extras_register(value: int) -> Register:
    """Return the version of EXTRAS that a box's value of it belongs to."""
    fields = EXTRAS_4.unpack(value)
    return EXTRAS if not fields["working_space"] else EXTRAS_4 if fields["gamut_compress"] else EXTRAS_3


def survey(link: Link) -> BoxRegisters:
    """Read a box's registers, and write none. Neighbours are read together, so it takes three requests."""
    box = protocol.BOX.unpack(link.greet())
    if box["version"] != protocol.VERSION:
        raise LutboxError(f"{link.name}: the box speaks version {box['version']} of the link; upgrade lutbox")
    if any(box[side] >= len(RANGES) for side in _SIDES):
        raise LutboxError(f"{link.name}: the box has a signal range that is not known here; upgrade lutbox")
    sizes, stages, _, control = link.read(FORMAT.offset, 4)
    status, *extras = link.read(STATUS.offset, 1 + STAGES_2.unpack(stages)["has_extras"])
    telling = {FORMAT: sizes, STAGES_2 if extras else STAGES: stages}
    telling |= {_extras_register(value): value for value in extras}
    ranges = {side: RANGES[box[side]] for side in _SIDES}
    return BoxRegisters(telling, ranges, CONTROL.unpack(control), STATUS.unpack(status))
