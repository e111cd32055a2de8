"""What a ColorBox is told: its settings, as in AJA's OpenAPI file, and its messages, as in AJA's public demos."""

import base64
import json
from typing import Any

import numpy as np

from lutbox.devices import nodes
from lutbox.devices.look import DeviceLook
from lutbox.devices.sheet import output_flags
from lutbox.formats.text import red_fastest
from lutbox.support.arrays import Floats, Ints
from lutbox.transforms.steps import Cube, Curves, Matrix, Step

STAGES, CONFIG, ROUTING, FRAME_STORE = "/pipelineStages", "/system/config", "/routing", "/frameStore"
BITS, SIZE, ENTRIES = 12, 33, 4096
# The box's nodes in their order, each with the tag of its messages.
TAGS = {
    "lut1d_1": b"1DL1",
    "m3x3_2": b"MTX2",
    "lut1d_2": b"1DL2",
    "lut3d_1": b"3DL1",
    "lut1d_3": b"1DL3",
    "m3x3_3": b"MTX3",
    "lut1d_4": b"1DL4",
}
GRADE_FILES = nodes.GRADE_CURVES, nodes.GRADE_MATRIX
NODE_OF = dict(zip((*GRADE_FILES, nodes.PRE, nodes.CUBE, nodes.POST), TAGS, strict=False))
FRAME_SHAPE, FRAME_FORMAT, GRAB = (1080, 1920, 3), "1080p23.98", "FRAMEGRAB_OUTPUT"
GRABBED_BYTES = 8 * int(np.prod(FRAME_SHAPE)) // 3  # two a sample, in base 64
_TOP, _UNUSED_BITS = (1 << BITS) - 1, 16 - BITS


def suits(look: DeviceLook) -> bool:
    """The oldest records name no nodes."""
    device = look.device
    shape = device.size, device.bits, device.pre_entries, device.post_entries
    named = device.nodes == tuple(TAGS)[2:5] if device.nodes else "ColorBox" in device.label
    return named and shape == (SIZE, BITS, ENTRIES, ENTRIES) and device.grade_nodes in ((), tuple(TAGS)[:2])


def wanted_stages(look: DeviceLook, sent: list[str]) -> dict[str, Any]:
    """The settings for a look of which the files `sent` go over the socket. Its other nodes are left as they are."""
    used = [NODE_OF[name] for name in look.files]
    stages: dict[str, Any] = {node: {"enabled": False} for node in TAGS if node not in used}
    stages |= {NODE_OF[name]: {"enabled": True, "dynamic": True} for name in sent}
    if look.levels.mode:
        stages |= dict.fromkeys(("inRange", "outRange"), look.levels.mode_on_device)
    if look.display:
        stages["outColorimetry"], stages["transferCharacteristic"] = output_flags(look.display)
    return stages


def differences(found: Any, wanted: dict[str, Any]) -> dict[str, tuple[Any, Any]]:
    """What was found and what is wanted, by each setting's dotted name, where those differ."""
    different: dict[str, tuple[Any, Any]] = {}
    for name, value in wanted.items():
        there = found.get(name) if isinstance(found, dict) else None
        if isinstance(value, dict):
            different |= {f"{name}.{inner}": pair for inner, pair in differences(there, value).items()}
        elif there != value:
            different[name] = there, value
    return different


def table_message(file: str, step: Step) -> bytes:
    if isinstance(step, Matrix):
        rows = np.eye(4, dtype="<f4")  # the last column holds the offsets
        rows[:3, :3] = step.rows
        return TAGS[NODE_OF[file]] + rows.tobytes()
    if isinstance(step, Cube):
        return TAGS[NODE_OF[file]] + (_codes(red_fastest(step.table)) << _UNUSED_BITS).tobytes()
    assert isinstance(step, Curves)
    return TAGS[NODE_OF[file]] + _codes(step(np.linspace(0, 1, ENTRIES)[:, None].repeat(3, axis=1))).tobytes()


def _codes(values: Floats) -> Ints:
    return np.round(np.clip(values, 0, 1) * _TOP).astype("<u2")


def frame_message(codes: Ints) -> bytes:
    return b"FS02" + (codes << _UNUSED_BITS).astype("<u2").tobytes()


def grabbed_frame(reply: bytes) -> Ints | None:
    """Its codes, or None if the reply is no frame of `FRAME_SHAPE`."""
    try:
        samples = np.frombuffer(base64.b64decode(json.loads(reply)["image"]), "<u2")
        return samples.reshape(FRAME_SHAPE) >> _UNUSED_BITS
    except (ValueError, KeyError, TypeError, RecursionError):
        return None
