"""Telling other programs which display a picture is for, in the way that each format has."""

import struct
from dataclasses import dataclass
from typing import Any

import numpy as np
import OpenImageIO as oiio

from lutbox.colour.display import Display, adaptation, encoding
from lutbox.colour.ranges import code_limits, to_signal
from lutbox.support.arrays import Floats

UNSPECIFIED = 2  # in ITU-T H.273


@dataclass(frozen=True)
class _Codes:
    cicp: int  # in ITU-T H.273, for clips, PNG and ICC profiles
    dpx: int  # in SMPTE ST 268-2


_GAMUTS = {"BT.2020": _Codes(9, 14), "BT.709": _Codes(1, 6), "P3-D65": _Codes(12, 15), "DCI-P3": _Codes(11, 16)}
_CURVES = {
    "PQ": _Codes(16, 17),
    "HLG": _Codes(18, 19),
    "gamma 2.4": _Codes(1, 6),
    "sRGB": _Codes(13, 22),
    "gamma 2.6": _Codes(UNSPECIFIED, 21),  # H.273's 17 is the curve of X′Y′Z′ masters, whose white is below full scale
}
_DPX_BT2020_TRANSFER = 14  # DPX names an SDR curve after its standard, so gamma 2.4 has two codes
# The Color Interop Forum's names, for OpenEXR. It has none for the other displays.
_INTEROP = {
    "pq": "pq_rec2020_display",
    "pq-p3": "pq_p3d65_display",
    "hlg": "hlg_rec2020_display",
    "bt1886": "g24_rec709_display",
    "srgb": "srgb_rec709_display",
    "display-p3": "srgb_p3d65_display",
    "p3-d65": "g26_p3d65_display",
}
_DIFFUSE_WHITE = {"PQ": 0.0203, "HLG": 0.265}  # as a share of `Display.linear`'s full scale (ITU-R BT.2408)
_D50 = np.array([0.9642, 1.0, 0.8249])


def tag(spec: Any, suffix: str, display: Display | None, signal_range: str) -> None:
    """Without a display the picture is left untagged, where OpenImageIO would call a PNG sRGB."""
    if suffix == ".png":
        spec.attribute("oiio:ColorSpace", "unknown")
    if display is None:
        return
    primaries, transfer = cicp_codes(display)
    cicp = None if transfer == UNSPECIFIED else (primaries, transfer, 0, int(signal_range != "legal"))
    if suffix == ".png" and cicp:
        spec.attribute("CICP", "int[4]", cicp)
    elif suffix == ".exr":
        corners = np.column_stack([display.to_xyz, display.to_xyz.sum(axis=1)])
        if display.name in _INTEROP:
            spec.attribute("oiio:ColorSpace", _INTEROP[display.name])
        spec.attribute("chromaticities", "float[8]", tuple((corners[:2] / corners.sum(axis=0)).T.ravel().tolist()))
    elif suffix in (".tif", ".tiff", ".png"):
        profile = _icc_profile(display, signal_range, cicp)
        spec.attribute("ICCProfile", oiio.TypeDesc(f"uint8[{len(profile)}]"), np.frombuffer(profile, np.uint8))


def cicp_codes(display: Display) -> tuple[int, int]:
    """Return the display's primaries and transfer function, as codes of ITU-T H.273."""
    return _GAMUTS[encoding(display).gamut].cicp, _CURVES[encoding(display).curve].cicp


def dpx_fields(display: Display | None, signal_range: str, bits: int) -> dict[str, int]:
    if display is None:
        return {}
    gamut, curve = encoding(display).gamut, encoding(display).curve
    colorimetry, (black, white) = _GAMUTS[gamut].dpx, code_limits(signal_range, bits)
    transfer = _DPX_BT2020_TRANSFER if (gamut, curve) == ("BT.2020", "gamma 2.4") else _CURVES[curve].dpx
    return {"colorimetry": colorimetry, "transfer": transfer, "low_code": black, "high_code": white}


def _icc_profile(display: Display, signal_range: str, cicp: tuple[int, ...] | None) -> bytes:
    """An ICC 4.4 display profile. Its `cicp` tag, if it has one, names the encoding exactly. Programs that do not know
    that tag use the curves and the matrix, which clip HDR at diffuse white."""
    to_d50, white = adaptation(display.to_xyz.sum(axis=1), _D50), _DIFFUSE_WHITE.get(encoding(display).curve, 1.0)
    light = display.linear(to_signal(np.arange(1024), signal_range, 10)) / white
    curve = struct.pack(">I", len(light)) + np.round(np.minimum(light, 1) * 65535).astype(">u2").tobytes()
    tags = {
        "desc": ("mluc", _text(_INTEROP.get(display.name, display.name))),
        "cprt": ("mluc", _text("No copyright")),
        "wtpt": ("XYZ ", _fixed(_D50)),
        "chad": ("sf32", _fixed(to_d50)),
    }
    if cicp:
        tags["cicp"] = "cicp", bytes(cicp)
    for channel, primary in zip("rgb", (to_d50 @ display.to_xyz).T, strict=True):
        tags |= {f"{channel}XYZ": ("XYZ ", _fixed(primary)), f"{channel}TRC": ("curv", curve)}
    table, body, start = struct.pack(">I", len(tags)), b"", 132 + 12 * len(tags)
    for name, (kind, content) in tags.items():
        table += struct.pack(">4sII", name.encode(), start + len(body), 8 + len(content))
        body += kind.encode() + bytes(4) + content + bytes(-len(content) % 4)
    header = struct.pack(
        ">I4xI12s6H4s28x", start + len(body), 0x04400000, b"mntrRGB XYZ ", 2026, 1, 1, 0, 0, 0, b"acsp"
    )
    return (header + _fixed(_D50)).ljust(128, b"\0") + table + body


def _fixed(values: Floats) -> bytes:
    return np.round(values * 65536).astype(">i4").tobytes()


def _text(words: str) -> bytes:
    return struct.pack(">II4sII", 1, 12, b"enUS", 2 * len(words), 28) + words.encode("utf-16-be")
