"""Output transforms that OpenColorIO has as built-in transforms, and that its studio configs leave out.

Each is a rendering to CIE XYZ and a display's encoding, paired as in the Academy's reference config.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import PyOpenColorIO as ocio

from lutbox.transforms.published.recipe import V1, V2, Recipe, builtin, matrix

_RENDERING, _ENCODING = "ACES-OUTPUT - ACES2065-1_to_CIE-XYZ-D65 - ", "DISPLAY - CIE-XYZ-D65_to_"
_P3_CINEMA, _DCDM = "G2.6-P3-D65 - MIRROR NEGS", "DCDM-D65"
_HDR = 500, 1000, 2000, 4000
_ACES_TO_XYZ = (0.9525523959, 0, 0.0000936786), (0.3439664498, 0.7281660966, -0.0721325464), (0, 0, 1.0088251844)

# By the encoding in an ACES 2 id: the display's name, its built-in transform, and what the ids show on it.
_ACES_2: dict[str, tuple[str, str, list[tuple[str, int]]]] = {
    "Rec709-D65_BT1886": ("Rec.1886 Rec.709", "REC.1886-REC.709 - MIRROR NEGS", [("Rec709-D60", 100)]),
    "Rec709-D65_Gamma2pt2": ("Gamma 2.2 Rec.709", "G2.2-REC.709 - MIRROR NEGS", [("Rec709-D60", 100)]),
    "Rec709-D65_sRGB-Piecewise": ("sRGB", "sRGB - MIRROR NEGS", [("Rec709-D60", 100)]),
    "P3-D65_sRGB-Piecewise": ("Display P3", "DisplayP3", [("Rec709-D60", 100), ("P3-D60", 100), ("P3-D60", 1000)]),
    "P3-D65_Gamma2pt2": ("Gamma 2.2 P3-D65", _P3_CINEMA, [("P3-D60", 100), ("P3-D65", 100)]),
    "P3-D65_Gamma2pt6": ("P3-D65", _P3_CINEMA, [("Rec709-D60", 48), ("P3-D60", 48)]),
    "P3-D65_ST2084": (
        "ST2084-P3-D65",
        "ST2084-P3-D65",
        [("Rec709-D60", 100), *(("P3-D60", nits) for nits in (108, *_HDR))],
    ),
    "Rec2100-D65_HLG": ("Rec.2100-HLG", "REC.2100-HLG-1000nit", [("P3-D60", 1000)]),
    "Rec2100-D65_ST2084": (
        "Rec.2100-PQ",
        "REC.2100-PQ",
        [("Rec709-D60", 100), *((limit, nits) for limit in ("P3-D60", "Rec2100-D60") for nits in _HDR)],
    ),
    "XYZ-E_Gamma2pt6": ("DCDM", _DCDM, [("P3-D60", 48), ("P3-D65", 48)]),
    "XYZ-E_ST2084": ("ST2084-DCDM", "ST2084-DCDM-D65", [("P3-D60", 300), ("P3-D65", 300)]),
}


def output_recipes() -> Iterator[Recipe]:
    for encoding, (display, style, shown) in _ACES_2.items():
        for limit, nits in shown:
            stem = f"Output.Academy.{limit}_{nits}nit_in_{encoding}.a2.v1"
            name = f"{display}{' HDR' * (display == 'Display P3' and nits > 100)} - Display"
            view = f"ACES 2.0 - {'HDR' if nits > 100 else 'SDR'} {nits} nits ({limit.replace('-', ' ')})"
            operators = partial(_aces_2, limit, nits, encoding, style)
            yield Recipe("output", name, (V2 + stem,), operators, view, (f"{V2}Inv{stem}",))
    for stem, white, limited in [
        ("DCDM.a1.0.3", "D60", False),
        ("DCDM_P3D60.a1.0.3", "D60", True),
        ("DCDM_P3D65limited.a1.1.0", "D65", True),
    ]:
        view = f"ACES 1.0 - SDR Cinema ({f'P3 {white} lim' if limited else white})"
        operators = partial(_aces_1_dcdm, white, limited=limited)
        yield Recipe("output", "DCDM - Display", (f"{V1}ODT.Academy.{stem}",), operators, view)


def _aces_2(limit: str, nits: int, encoding: str, style: str) -> list[Any]:
    """Return the operators of an ACES 2 output. A D60 white is scaled to fit the primaries that encode it."""
    gamuts = f"{limit}-in-{encoding.partition('_')[0]}" if limit.endswith("D60") else limit
    tone = f"HDR-{nits}nit" if nits > 100 else "SDR-100nit"  # cinema's 48 nits are the same rendering, shown dimmer
    rendering = f"{_RENDERING}{tone}-{gamuts.replace('Rec2100', 'REC2020').replace('Rec709', 'REC709')}_2.0"
    operators = [builtin(rendering), builtin(_ENCODING + style)]
    if encoding == "P3-D65_Gamma2pt2":  # which OpenColorIO has only with a gamma of 2.6
        operators.append(ocio.ExponentTransform([2.6 / 2.2] * 3 + [1], ocio.NEGATIVE_MIRROR))
    return operators


def _aces_1_dcdm(white: str, *, limited: bool) -> list[Any]:
    """Return the operators of ACES 1's cinema rendering as X′Y′Z′, which may be `limited` to a P3 projector."""
    operators = [builtin(f"{_RENDERING}SDR-CINEMA_1.0")]
    if limited:
        projector = f"{_ENCODING}G2.6-P3-{'D60-BFD' if white == 'D60' else 'D65'}"
        operators += [builtin(projector), ocio.RangeTransform(0.0, 1.0, 0.0, 1.0), builtin(projector, inverse=True)]
    if white == "D60":  # the built-in rendering adapts it to D65
        operators += [builtin("UTILITY - ACES-AP0_to_CIE-XYZ-D65_BFD", inverse=True), matrix(_ACES_TO_XYZ)]
    return [*operators, builtin(_ENCODING + _DCDM)]
