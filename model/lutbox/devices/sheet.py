"""The loading sheet: what a DIT must set on the device for a look's files to be right."""

import textwrap
from collections.abc import Iterable
from pathlib import Path

from lutbox.colour.cameras import encoding_of
from lutbox.colour.display import Display, encoding, is_sdr, usual_matrix
from lutbox.colour.ranges import code_limits
from lutbox.devices import nodes
from lutbox.devices.look import DeviceLook
from lutbox.devices.profile import Device
from lutbox.formats.text import one_line
from lutbox.transforms.exposure import exposed

SHEET = "loading.txt"
# The gamuts and curves that SDI has no flag for, as the sheet words them.
_BY_HAND = {
    "P3-D65": " The look's primaries are P3-D65, which has no flag, so set the monitor to those by hand.",
    "DCI-P3": " The look's primaries and white are DCI-P3, which has no flag, so set the monitor to those by hand.",
    "sRGB": " The look's curve is sRGB's, which has no flag, so set the monitor to that by hand.",
    "gamma 2.6": " The look's curve is gamma 2.6, which has no flag, so set the monitor to that by hand.",
}


def settings_lines(look: DeviceLook) -> list[str]:
    """The range, the interpolation, and the output's colorimetry and transfer."""
    device, levels = look.device, look.levels
    sides = [
        "black at {} and white at {}".format(*code_limits(name, 10))
        for name in (levels.input_range, levels.output_range)
    ]
    if levels.camera == "data":
        sides[0] = "the camera's own codes"
    signal = f"the signal has {sides[0]}" + (f" going in, and {sides[1]} coming out" if sides[0] != sides[1] else "")
    if levels.mode:
        lines = [
            f"Set the range to {levels.mode_on_device}, going in and coming out. "
            f"The files assume that {signal}, in 10-bit codes."
        ]
    elif device.has_file_rules and (levels.input_range, levels.output_range) == (
        device.input_range,
        device.output_range,
    ):
        lines = ["The file is made for the ranges that this device is taken to use; see below."]
    elif levels.stretches:
        lines = ["Set the device to stretch the signal's black and white over the whole LUT, going in and coming out."]
    else:
        lines = [
            f"Set the device to pass every code to the LUT unscaled. The files assume that {signal}, in 10-bit codes."
        ]
    lines.append(f"Set the interpolation to {device.interpolation}, if there is a choice.")
    return [*lines, _output_line(look.display), *_scope_line(look)]


def _scope_line(look: DeviceLook) -> list[str]:
    """Say where black and 18% grey lie on either side of the device, if the camera is known."""
    chain = look.chain
    if not (
        (camera := encoding_of(chain.stated_camera)) and look.display and look.files.keys() & {nodes.CUBE, nodes.BARE}
    ):
        return []
    black, grey = (
        f"comes in at code {each.code_in} and leaves at {each.code_out}"
        for each in exposed(look, {"black": camera.black, "grey": camera.grey})
    )
    return [f"On a waveform monitor, in 10 bits, {camera.label}'s black {black}. Its 18% grey {grey}."]


def output_flags(display: Display) -> tuple[str, str]:
    """The colorimetry and the transfer that a box is to signal."""
    return f"BT.{usual_matrix(display)}", "SDR" if is_sdr(display) else encoding(display).curve


def _output_line(display: Display | None) -> str:
    why = "so that the monitor is told what it gets. If the device has no such setting, set the monitor to them."
    if display is None:
        return f"Set the output colorimetry and transfer to those of the show LUT's display, {why}"
    gamut, curve = encoding(display).gamut, encoding(display).curve
    colorimetry, transfer = output_flags(display)
    line = f"Set the output colorimetry to {colorimetry} and the transfer to {transfer}, {why}"
    return line + _BY_HAND.get(gamut, "") + _BY_HAND.get(curve, "")


def why_fitted_in(device: Device, space: str) -> str:
    """Why a grade in a working space cannot be live on a box."""
    reason = "has no nodes for a live grade"
    if device.grade_nodes:
        reason = f"would need linear light to reach {space}, and its {device.bits} bits are too few for that"
    return f"The CDL works in {space}. {one_line(device.label)} {reason}, so each shot gets a cube of its own."


def loading_sheet(look: DeviceLook, twins: dict[str, str], remarks: Iterable[str] = ()) -> bytes:
    """`twins` has any second name of each file. `remarks` are further paragraphs."""
    device, cdl = look.device, look.cdl
    loads = "\n".join(_load_line(name, twins.get(name), _node_names(device)[name]) for name in look.files)
    paragraphs = [
        *([f"The CDL is {one_line(cdl.label)}: {cdl}."] if cdl else []),
        *([why_fitted_in(device, look.cdl_space)] if look.cdl_space else []),
        *settings_lines(look),
        *remarks,
        "Turn off every other node and colour control. After loading, check black and white on a scope.",
        f"None of these files has been tried on the device itself. What lutbox knows of it: {device.source}",
    ]
    wrapped = (textwrap.fill(paragraph, 100) for paragraph in paragraphs)
    return "\n\n".join([f"Loading sheet: {one_line(device.label)}", f"Load\n{loads}", *wrapped]).encode() + b"\n"


def _load_line(name: str, twin: str | None, place: str) -> str:
    if twin and Path(twin).suffix != Path(name).suffix:  # the device takes only that kind
        return f"  {twin:20} into {place}"
    return f"  {name:20} into {place}" + (f"\n    or {twin}, which is the same" if twin else "")


def _node_names(device: Device) -> dict[str, str]:
    show = [nodes.PRE] * bool(device.pre_entries) + [nodes.CUBE] + [nodes.POST] * bool(device.post_entries)
    names = {nodes.PRE: "the 1D LUT before the 3D LUT", nodes.CUBE: "the 3D LUT", nodes.POST: "the 1D LUT after it"}
    names |= dict(zip(show, device.nodes, strict=False))
    names |= dict(zip((nodes.GRADE_CURVES, nodes.GRADE_MATRIX), device.grade_nodes, strict=False))
    return names | {nodes.BARE: names[nodes.CUBE]}
