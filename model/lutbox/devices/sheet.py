"""The loading sheet: what a DIT must set on the device for a look's files to be right."""

import textwrap
from collections.abc import Iterable

from lutbox.colour.grade import Grade
from lutbox.colour.ranges import code_limits
from lutbox.devices import nodes
from lutbox.devices.nodes import Levels
from lutbox.devices.profile import Device
from lutbox.formats.text import one_line

SHEET = "loading.txt"


def settings_lines(device: Device, levels: Levels) -> list[str]:
    """The range and the interpolation to set."""
    sides = [
        "black at {} and white at {}".format(*code_limits(name, 10))
        for name in (levels.input_range, levels.output_range)
    ]
    signal = f"the signal has {sides[0]}" + (f" going in, and {sides[1]} coming out" if sides[0] != sides[1] else "")
    if levels.mode:
        lines = [
            f"Set the range to {levels.mode}, going in and coming out. The files assume that {signal}, in 10-bit codes."
        ]
    elif levels.input_range == levels.output_range == "full":
        lines = ["Set the device to stretch the signal's black and white over the whole LUT, going in and coming out."]
    else:
        lines = [
            f"Set the device to pass every code to the LUT unscaled. The files assume that {signal}, in 10-bit codes."
        ]
    return [*lines, f"Set the interpolation to {device.interpolation}, if there is a choice."]


def loading_sheet(
    device: Device, levels: Levels, files: Iterable[str], cdl: Grade | None, remarks: Iterable[str] = ()
) -> bytes:
    """`remarks` are further paragraphs."""
    places = _node_names(device)
    loads = "\n".join(f"  {name:20} into {places[name]}" for name in files)
    paragraphs = [
        *([f"The CDL is {one_line(cdl.label)}: {cdl}."] if cdl else []),
        *settings_lines(device, levels),
        *remarks,
        "Turn off every other node and colour control. After loading, check black and white on a scope.",
        f"None of these files has been tried on the device itself. What lutbox knows of it: {device.source}",
    ]
    wrapped = (textwrap.fill(paragraph, 100) for paragraph in paragraphs)
    return "\n\n".join([f"Loading sheet: {one_line(device.label)}", f"Load\n{loads}", *wrapped]).encode() + b"\n"


def _node_names(device: Device) -> dict[str, str]:
    show = [nodes.PRE] * bool(device.pre_entries) + [nodes.CUBE] + [nodes.POST] * bool(device.post_entries)
    names = {nodes.PRE: "the 1D LUT before the 3D LUT", nodes.CUBE: "the 3D LUT", nodes.POST: "the 1D LUT after it"}
    names |= dict(zip(show, device.nodes, strict=False))
    names |= dict(zip((nodes.GRADE_CURVES, nodes.GRADE_MATRIX), device.grade_nodes, strict=False))
    return names | {nodes.BARE: names[nodes.CUBE]}
