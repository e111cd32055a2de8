"""A shot's facts in a still's header: each in the format's own field where it has one, and otherwise in a note."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import astuple, fields
from fractions import Fraction
from typing import Any

import OpenImageIO as oiio

from lutbox.pictures.pixels import timecodes
from lutbox.pictures.pixels.facts import Aperture, FieldOrder, ShotFacts
from lutbox.pictures.stills.notes import MOST_CHARACTERS, read_notes, text_of, write_notes

# Keys that are attributes of their own in OpenEXR and PNG: OpenEXR's standard ones, and those named for a maker.
CAMERA_KEY = re.compile(r"(camera|lens)[A-Z]\w{1,60}|(com|org|net)\.[\w.-]{1,70}", re.ASCII)
_TIFF_KEYS = {"com.apple.quicktime.make": "Make", "com.apple.quicktime.model": "Model"}
_DPX_DEVICE_BYTES = 31  # of the input device's name, where finishing systems put the reel
_RATIO = re.compile(r"-?[0-9]{1,10}(/[1-9][0-9]{0,9}|\.[0-9]{1,10})?")


def read_facts(spec: Any) -> ShotFacts:
    """What an OpenImageIO description says. A field that is unset, or makes no sense, says nothing."""
    notes = read_notes(spec)
    rate, orientation = _rate(spec, notes), spec.get_int_attribute("Orientation", 1)
    return ShotFacts(
        rate=rate,
        timecode=read_timecode(spec, rate),
        pixel_aspect=_pixel_aspect(spec),
        orientation=orientation if 1 <= orientation <= 8 else 1,
        field_order=_field_order(spec, notes),
        aperture=_aperture(notes),
        reel=text_of(spec, "reelName") or notes.get("ReelName") or text_of(spec, "dpx:InputDevice").strip() or None,
        keys=_keys(spec, notes),
    )


def read_timecode(spec: Any, rate: Fraction | None) -> str | None:
    """The time code of a still that is shown at `rate`, counting every frame."""
    notes = read_notes(spec)
    noted, in_field = notes.get("TimeCode", ""), timecodes.as_text(spec, rate)
    if not timecodes.is_timecode(noted):
        return in_field
    if in_field:  # the note only adds which frame of a group it is, and another program may have changed the field
        packed = timecodes.pack(noted, rate)
        return noted if packed is not None and timecodes.unpack(packed, rate) == in_field else in_field
    if "FrameRate" not in notes and (packed := timecodes.pack(noted, None)) is not None:
        return timecodes.unpack(packed, rate)  # earlier releases noted no rate, and counted as the field does
    return noted


def _rate(spec: Any, notes: dict[str, str]) -> Fraction | None:
    if isinstance(ratio := spec.getattribute("FramesPerSecond"), tuple) and len(ratio) == 2 and min(ratio) > 0:
        return Fraction(ratio[0]) / Fraction(ratio[1])
    for name in ("dpx:FrameRate", "dpx:TemporalFrameRate"):  # of the film header, and of the television header
        if 0.01 <= (rate := spec.get_float_attribute(name)) <= 1000:
            return timecodes.exact_rate(Fraction(rate))
    if _RATIO.fullmatch(noted := notes.get("FrameRate", "")) and 0.01 <= Fraction(noted) <= 1000:
        return timecodes.exact_rate(Fraction(noted)) if "." in noted else Fraction(noted)
    return None


def _pixel_aspect(spec: Any) -> Fraction:
    """FFmpeg leaves it unset in odd ways, and rounded resolutions can put it a hair from 1."""
    aspect = spec.get_float_attribute("PixelAspectRatio", 1)
    return Fraction(aspect).limit_denominator(5000) if 1e-3 < aspect < 1e3 and abs(aspect - 1) > 1e-3 else Fraction(1)


def _field_order(spec: Any, notes: dict[str, str]) -> FieldOrder | None:
    if spec.get_int_attribute("dpx:Interlace") == 1:
        return "bottom" if spec.get_int_attribute("dpx:FieldNumber") == 2 else "top"
    orders: dict[str, FieldOrder] = {"top": "top", "bottom": "bottom"}
    return orders.get(notes.get("FieldOrder", ""))


def _aperture(notes: dict[str, str]) -> Aperture | None:
    numbers = notes.get("CleanAperture", "").split()
    if len(numbers) != 4 or not all(map(_RATIO.fullmatch, numbers)):
        return None
    aperture = Aperture(*map(Fraction, numbers))
    return aperture if min(aperture.width, aperture.height) > 0 else None


def _keys(spec: Any, notes: dict[str, str]) -> dict[str, str]:
    names = _TIFF_KEYS | {each.name: each.name for each in spec.extra_attribs if CAMERA_KEY.fullmatch(each.name)}
    keys = {key: text for key, name in names.items() if (text := text_of(spec, name))}
    with suppress(ValueError, RecursionError):
        if isinstance(noted := json.loads(notes.get("CameraKeys", "{}")), dict):
            keys |= {key: text for key, text in noted.items() if isinstance(text, str)}
    return keys


def write_facts(spec: Any, suffix: str, facts: ShotFacts, source: Any = None) -> set[str]:
    """Add them to the description of a file that is to be written. Returns the names of those that it then holds.

    The time code keeps the flags and the user bits that it has in the description `source`.
    """
    kept, notes = {each.name for each in fields(facts)}, dict[str, str]()
    if facts.rate:
        notes |= _write_rate(spec, suffix, facts.rate)
    if facts.timecode and timecodes.is_timecode(facts.timecode):
        notes |= _write_timecode(spec, suffix, facts.timecode, facts.rate, source)
    else:
        kept.remove("timecode")
    if facts.pixel_aspect != 1:
        _write_pixel_aspect(spec, suffix, facts.pixel_aspect)
    if facts.orientation != 1:
        spec.attribute("Orientation", facts.orientation)
    if facts.field_order and suffix == ".dpx":
        spec.attribute("dpx:Interlace", 1)
        spec.attribute("dpx:FieldNumber", 1 if facts.field_order == "top" else 2)
    elif facts.field_order:
        notes["FieldOrder"] = facts.field_order
    if facts.aperture:
        notes["CleanAperture"] = " ".join(map(str, astuple(facts.aperture)))
    if facts.reel and facts.reel.isprintable() and len(facts.reel) < 1000:
        notes |= _write_reel(spec, suffix, facts.reel)
    else:
        kept.remove("reel")
    if len(json.dumps(dict(facts.keys))) <= MOST_CHARACTERS:
        notes |= _write_keys(spec, suffix, facts.keys)
    else:
        kept.remove("keys")
    write_notes(spec, suffix, notes)
    return kept


# Each of these fills the fields that the format has, and returns the notes that are still needed.


def _write_rate(spec: Any, suffix: str, rate: Fraction) -> dict[str, str]:
    if suffix == ".exr":
        spec.attribute("FramesPerSecond", oiio.TypeRational, rate.limit_denominator(1 << 20).as_integer_ratio())
    elif suffix == ".dpx":
        spec.attribute("dpx:FrameRate", float(rate))
        spec.attribute("dpx:TemporalFrameRate", float(rate))
    else:
        return {"FrameRate": str(rate)}
    return {}


def _write_timecode(spec: Any, suffix: str, timecode: str, rate: Fraction | None, source: Any) -> dict[str, str]:
    packed = timecodes.pack(timecode, rate, sixty_field_flags=suffix == ".exr")
    if packed is None or suffix not in (".exr", ".dpx"):
        return {"TimeCode": timecode}
    user_bits = 0
    if source and (in_source := timecodes.as_text(source, rate)):
        as_it_came, user_bits = source.getattribute("smpte:TimeCode")
        flags_move = rate == 50 and (suffix == ".dpx") != bool(text_of(source, "dpx:Version"))
        if in_source == timecode and not flags_move:
            packed = as_it_came
    spec.attribute("smpte:TimeCode", oiio.TypeTimeCode, (packed, user_bits))
    return {"TimeCode": timecode} if timecodes.frames_a_count(rate) > 2 else {}


def _write_reel(spec: Any, suffix: str, reel: str) -> dict[str, str]:
    if suffix == ".exr":
        spec.attribute("reelName", reel)
    elif suffix == ".dpx" and reel.isascii() and len(reel) <= _DPX_DEVICE_BYTES:
        spec.attribute("dpx:InputDevice", reel)
    else:
        return {"ReelName": reel}
    return {}


def _write_keys(spec: Any, suffix: str, keys: Mapping[str, str]) -> dict[str, str]:
    rest = {}
    for key, text in keys.items():
        plain = text and text.isascii() and text.isprintable()
        if plain and suffix in (".exr", ".png") and CAMERA_KEY.fullmatch(key):
            if text_of(spec, key) != text:  # a number that came from another OpenEXR file stays a number
                spec.attribute(key, text)
        elif plain and suffix in (".tif", ".tiff") and key in _TIFF_KEYS:
            spec.attribute(_TIFF_KEYS[key], text)
        else:
            rest[key] = text
    return {"CameraKeys": json.dumps(rest)} if rest else {}


def _write_pixel_aspect(spec: Any, suffix: str, aspect: Fraction) -> None:
    if suffix != ".png":  # for which OpenImageIO would round it to hundredths
        spec.attribute("PixelAspectRatio", float(aspect))
    if suffix not in (".exr", ".dpx"):
        down, across = aspect.limit_denominator(5000).as_integer_ratio()  # wide pixels are fewer to the unit
        spec.attribute("XResolution", float(across))
        spec.attribute("YResolution", float(down))
        spec.attribute("ResolutionUnit", "none")
