"""Telling other programs which display a picture is for, in the way that each format has."""

import struct
from dataclasses import dataclass
from typing import Any

import numpy as np
import OpenImageIO as oiio

from lutbox.colour.display import Display
from lutbox.colour.ranges import code_limits, to_signal
from lutbox.support.arrays import Floats


@dataclass(frozen=True)
class _Codes:
    interop: str  # the Color Interop Forum's name, for OpenEXR
    cicp: tuple[int, int]  # primaries and transfer in ITU-T H.273, for PNG and ICC profiles
    dpx: tuple[int, int]  # colorimetry and transfer in SMPTE ST 268-2
    white: float = 1.0  # diffuse white, as a share of `Display.linear`'s full scale (ITU-R BT.2408)


_CODES = {
    "pq": _Codes("pq_rec2020_display", (9, 16), (14, 17), 0.0203),
    "pq-p3": _Codes("pq_p3d65_display", (12, 16), (15, 17), 0.0203),
    "hlg": _Codes("hlg_rec2020_display", (9, 18), (14, 19), 0.265),
    "bt1886": _Codes("g24_rec709_display", (1, 1), (6, 6)),
    "srgb": _Codes("srgb_rec709_display", (1, 13), (6, 22)),
}
_D50 = np.array([0.9642, 1.0, 0.8249])
_BRADFORD = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])


def tag(spec: Any, suffix: str, display: Display | None, signal_range: str) -> None:
    """Without a display the picture is left untagged, where OpenImageIO would call a PNG sRGB."""
    if suffix == ".png":
        spec.attribute("oiio:ColorSpace", "unknown")
    if display is None:
        return
    codes = _CODES[display.name]
    cicp = (*codes.cicp, 0, int(signal_range != "legal"))
    if suffix == ".png":
        spec.attribute("CICP", "int[4]", cicp)
    elif suffix == ".exr":
        corners = np.column_stack([display.to_xyz, display.to_xyz.sum(axis=1)])
        spec.attribute("oiio:ColorSpace", codes.interop)
        spec.attribute("chromaticities", "float[8]", tuple((corners[:2] / corners.sum(axis=0)).T.ravel().tolist()))
    elif suffix in (".tif", ".tiff"):
        profile = _icc_profile(display, signal_range, cicp)
        spec.attribute("ICCProfile", oiio.TypeDesc(f"uint8[{len(profile)}]"), np.frombuffer(profile, np.uint8))


def cicp_codes(display: Display) -> tuple[int, int]:
    """Its primaries and its transfer function in ITU-T H.273."""
    return _CODES[display.name].cicp


def dpx_fields(display: Display | None, signal_range: str, bits: int) -> dict[str, int]:
    if display is None:
        return {}
    (colorimetry, transfer), (black, white) = _CODES[display.name].dpx, code_limits(signal_range, bits)
    return {"colorimetry": colorimetry, "transfer": transfer, "low_code": black, "high_code": white}


def _icc_profile(display: Display, signal_range: str, cicp: tuple[int, ...]) -> bytes:
    """An ICC 4.4 display profile. Its `cicp` tag names the encoding exactly. Programs that do not know that tag use the
    curves and the matrix, which clip HDR at diffuse white."""
    cone_gains = _BRADFORD @ _D50 / (_BRADFORD @ display.to_xyz.sum(axis=1))
    adaptation = np.linalg.solve(_BRADFORD, cone_gains[:, None] * _BRADFORD)
    light = display.linear(to_signal(np.arange(1024), signal_range, 10)) / _CODES[display.name].white
    curve = struct.pack(">I", len(light)) + np.round(np.minimum(light, 1) * 65535).astype(">u2").tobytes()
    tags = {
        "desc": ("mluc", _text(_CODES[display.name].interop)),
        "cprt": ("mluc", _text("No copyright")),
        "wtpt": ("XYZ ", _fixed(_D50)),
        "chad": ("sf32", _fixed(adaptation)),
        "cicp": ("cicp", bytes(cicp)),
    }
    for channel, primary in zip("rgb", (adaptation @ display.to_xyz).T, strict=True):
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
