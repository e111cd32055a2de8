"""Named text in a still, for the facts that its format has no field for.

In OpenEXR and PNG each note is an attribute. Notes are lines `Name=text` at the end of a TIFF's description, and in a
DPX's user data.
"""

from typing import Any

import numpy as np
import OpenImageIO as oiio

# The time code comes last, where earlier releases look for it in a TIFF.
_NAMES = "FrameRate", "FieldOrder", "CleanAperture", "ReelName", "CameraKeys", "TimeCode"
_USER_ID = b"lutbox".ljust(32, b"\0")  # with which SMPTE ST 268 has user data begin
MOST_CHARACTERS = 500_000  # of one note. A DPX's user data may be a megabyte


def text_of(spec: Any, name: str) -> str:
    """An attribute that is text or one number, as text. For any other, nothing. What is not UTF-8 is Latin-1."""
    try:
        value = spec.getattribute(name)
        if isinstance(value, str):
            return value.encode(errors="surrogateescape").decode()
    except UnicodeDecodeError as error:  # which some releases of OpenImageIO raise themselves
        return error.object.decode("latin-1")
    return f"{value:.7g}" if isinstance(value, float) else str(value) if isinstance(value, int) else ""


def write_notes(spec: Any, suffix: str, notes: dict[str, str]) -> None:
    lines = "\n".join(f"{name}={notes[name]}" for name in _NAMES if name in notes)
    if suffix in (".exr", ".png"):
        for name, text in notes.items():
            spec.attribute(name, text)
    elif lines and suffix == ".dpx":
        data = np.frombuffer(_USER_ID + lines.encode(), np.uint8)
        spec.attribute("dpx:UserData", oiio.TypeDesc(f"uint8[{len(data)}]"), data)
    elif lines:
        spec.attribute("ImageDescription", f"{text_of(spec, 'ImageDescription')}\n{lines}".lstrip())


def read_notes(spec: Any) -> dict[str, str]:
    notes = {name: text for name in _NAMES if (text := text_of(spec, name))}
    data = spec.getattribute("dpx:UserData")
    if isinstance(data, np.ndarray) and data.tobytes().startswith(_USER_ID):
        notes |= _split(data.tobytes().removeprefix(_USER_ID).decode(errors="replace"))[1]
    return _split(text_of(spec, "ImageDescription"))[1] | notes


def description_without_notes(spec: Any) -> str:
    return _split(text_of(spec, "ImageDescription"))[0]


def _split(text: str) -> tuple[str, dict[str, str]]:
    """What comes before the notes, and the notes."""
    lines, notes = text.split("\n"), {}
    while lines and lines[-1].startswith(tuple(f"{name}=" for name in _NAMES)):
        name, _, note = lines.pop().partition("=")
        notes[name] = note
    return "\n".join(lines), notes
