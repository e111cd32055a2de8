"""Time codes in formats that have no field for one. PNG gets a text chunk, and TIFF a line of its description."""

import re
from typing import Any

import OpenImageIO as oiio

_NAME = "TimeCode"
_TEXT = r"(\d\d):(\d\d):(\d\d)([:;])(\d\d)"
_DROP_FRAME = 1 << 6


def write_as_text(spec: Any, suffix: str) -> None:
    packed = spec.getattribute("smpte:TimeCode")
    if packed is None or suffix not in (".png", ".tif", ".tiff"):
        return
    hours, minutes, seconds, frames = (packed[0] & 0x3F7F7F3F).to_bytes(4, "big")  # in binary-coded decimal
    text = f"{hours:02x}:{minutes:02x}:{seconds:02x}{';' if packed[0] & _DROP_FRAME else ':'}{frames:02x}"
    if suffix == ".png":
        spec.attribute(_NAME, text)
    else:
        spec.attribute("ImageDescription", f"{spec.get_string_attribute('ImageDescription')}\n{_NAME}={text}".strip())


def read_from_text(spec: Any) -> None:
    """The inverse of `write_as_text`."""
    description = spec.get_string_attribute("ImageDescription")
    described = re.search(rf"\n?{_NAME}={_TEXT}$", description)
    if described:
        spec.attribute("ImageDescription", description[: described.start()])
    if found := described or re.fullmatch(_TEXT, spec.get_string_attribute(_NAME)):
        packed = int(found[1] + found[2] + found[3] + found[5], 16) | (_DROP_FRAME if found[4] == ";" else 0)
        spec.attribute("smpte:TimeCode", oiio.TypeTimeCode, (packed, 0))
