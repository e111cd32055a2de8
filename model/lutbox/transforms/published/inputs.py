"""Input transforms that a maker or the Academy gives as a curve and a matrix.

The constants are those of the Academy's CTL files, in aces-aswf/aces-input-and-colorspaces and ampas/aces-core.
"""

import math
from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import PyOpenColorIO as ocio

from lutbox.transforms.published.recipe import V1, V2, Recipe, Rows, builtin, matrix

# Each matrix leads from a camera's linear light to ACES2065-1.
_ARRI_WIDE_GAMUT_3 = (
    (0.6802055051, 0.2361366016, 0.0836578933),
    (0.0854149797, 1.0174708786, -0.1028858583),
    (0.0020565217, -0.0625625004, 1.0605059787),
)
_SONY = {
    ("1", ""): (
        (0.754338638, 0.133697046, 0.111968437),
        (0.021198141, 1.005410934, -0.026610548),
        (-0.009756991, 0.004508563, 1.005253201),
    ),
    ("2", "Daylight"): (
        (0.8764457030, 0.0145411681, 0.1090131290),
        (0.0774075345, 0.9529571767, -0.0303647111),
        (0.0573564351, -0.1151066335, 1.0577501984),
    ),
    ("2", "Tungsten"): (
        (1.0110238740, -0.1362526051, 0.1252287310),
        (0.1011994504, 0.9562196265, -0.0574190769),
        (0.0600766530, -0.1010185315, 1.0409418785),
    ),
}
_CANON = {
    ("BT2020", "D55"): (
        (0.678891151, 0.158868422, 0.162240427),
        (0.045570831, 0.860712772, 0.093716397),
        (-0.000485710, 0.025060196, 0.975425515),
    ),
    ("BT2020", "Tng"): (
        (0.724488568, 0.115140904, 0.160370529),
        (0.010659276, 0.839605344, 0.149735380),
        (0.014560161, -0.028562057, 1.014001897),
    ),
    ("CinemaGamut", "Tng"): (
        (0.817416293, 0.090755698, 0.091828009),
        (-0.035361374, 1.065690585, -0.030329211),
        (0.010390366, -0.299271107, 1.288880741),
    ),
}
_EXPOSURE_INDEXES = 160, 200, 250, 320, 400, 500, 640, 1000, 1280, 1600, 2000, 2560, 3200  # the configs have 800
_SHOULDERED_FROM = 1600  # the least EI at which the sensor's white would lie above a signal of 1
_KNEE = 0.8  # the signal at which that shoulder starts
_SHOULDER_ENTRIES = 1001  # one of which is at the knee


def input_recipes() -> Iterator[Recipe]:
    yield from _arri()
    yield from _sony()
    yield from _canon()
    for bits in (10, 12):
        name = f"ACESproxy{bits}i"
        ids, back = (
            (f"{V2}CSC.Academy.{way}.a2.v1", f"{V1}ACEScsc.Academy.{way}.a1.0.3")
            for way in (f"{name}_to_ACES", f"ACES_to_{name}")
        )
        yield Recipe("space", f"ACESproxy ({bits} bits)", ids, partial(_aces_proxy, bits), inverse_ids=back)


def _arri() -> Iterator[Recipe]:
    """Yield LogC3 at each exposure index. Version 1 of ARRI's transforms leaves out the shoulder."""
    for index in _EXPOSURE_INDEXES:
        name, first = f"ARRI LogC3 (EI{index})", f"{V1}IDT.ARRI.Alexa-v3-logC-EI{index}.a1.v1"
        ids = f"{V2}CSC.Arri.LogC3-EI{index}_to_ACES.a2.v1", f"{V1}IDT.ARRI.Alexa-v3-logC-EI{index}.a1.v2"
        plain = partial(_log_c3, index, shouldered=False)
        if index < _SHOULDERED_FROM:
            yield Recipe("space", name, (*ids, first), plain)
        else:
            yield Recipe("space", name, ids, partial(_log_c3, index, shouldered=True))
            yield Recipe("space", f"{name} without its shoulder", (first,), plain)


def _log_c3(index: int, *, shouldered: bool) -> list[Any]:
    """Return the operators of LogC3, which is gain · log₁₀(light / 0.18 + flare) + offset above a straight toe.

    The gain falls with the exposure index. The flare and the offset keep black at 95 of 1023, and grey at 400.
    """
    gain, bend = 0.525 * 500 / 1023 * (1 - 0.11 * math.log2(index / 400) / 3), 1 / 9
    flare, offset = 0.0, 400 / 1023
    for _ in range(3):  # as many rounds as ARRI takes
        flare = bend * (1 + math.log(10) * ((95 / 1023 - offset) / gain - math.log10(bend)))
        offset = 400 / 1023 - gain * math.log10(1 + flare)
    white = gain * math.log10((1 - 16 / 4095) * index / 4 + flare) + offset  # the sensor's, were there no shoulder
    curve = _log_to_light(gain, offset, 1 / 0.18, flare, toe_end=0.18 * (bend - flare))
    return [*([_shoulder_undone(white)] if shouldered else []), curve, matrix(_ARRI_WIDE_GAMUT_3)]


def _shoulder_undone(white: float) -> Any:
    """Return the table that stretches signals above the knee, by a cubic, so that 1 becomes `white`."""
    signal, span = np.linspace(0, 1, _SHOULDER_ENTRIES), 1 - _KNEE
    along, rise, last_slope = np.maximum(signal - _KNEE, 0) / span, white - 1, ((white - _KNEE) / span) ** 2
    stretched = signal + along**2 * (rise * (3 - 2 * along) + span * (last_slope - 1) * (along - 1))
    table = ocio.Lut1DTransform(length=_SHOULDER_ENTRIES)
    table.setData(stretched.repeat(3).astype(np.float32))
    table.setFileOutputBitDepth(ocio.BIT_DEPTH_F32)
    return table


def _sony() -> Iterator[Recipe]:
    for ((version, light), rows), bits in product(_SONY.items(), (10, 12)):
        stem = "_".join(filter(None, [f"SLog{version}", "SGamut", light, f"{bits}i"]))
        ids = f"{V2}CSC.Sony.{stem}_to_ACES.a2.v1", f"{V1}IDT.Sony.{stem}.a1.v1"
        name = f"{f'S-Log{version} S-Gamut {light}'.strip()} ({bits} bits)"
        yield Recipe("space", name, ids, partial(_s_log, 155 / 219 if version == "2" else 1, bits, rows))


def _s_log(exposure: float, bits: int, rows: Rows) -> list[Any]:
    """Return the operators of S-Log, which spans legal range. S-Log2 is the same curve at a lower `exposure`."""
    black, span = (code * (1 << bits - 10) / ((1 << bits) - 1) for code in (64, 876))
    return [_log_to_light(span * 0.432699, black + span * 0.646596, exposure / 0.9, 0.037584, toe_end=0), matrix(rows)]


def _canon() -> Iterator[Recipe]:
    """Yield what the configs lack, which is all but Cinema Gamut in daylight. ACES 2 keeps the daylight matrices."""
    for ((gamut, light), rows), version in product(_CANON.items(), (2, 3)):
        ids = (f"{V1}IDT.Canon.CanonLog{version}_{gamut}_{light}.a1.v2",)
        operators = partial(_canon_log, version, rows)
        recipe = Recipe("space", f"CanonLog{version} {gamut} {light.replace('Tng', 'Tungsten')}", ids, operators)
        if light == "D55":
            there, back = f"CLog{version}_{gamut}_to_ACES", f"ACES_to_CLog{version}_{gamut}"
            recipe = recipe._replace(
                ids=(f"{V2}CSC.Canon.{there}.a1.v1", *ids), inverse_ids=(f"{V2}CSC.Canon.{back}.a1.v1",)
            )
        yield recipe


def _canon_log(version: int, rows: Rows) -> list[Any]:
    return [builtin(f"CURVE - CANON_CLOG{version}_to_LINEAR"), matrix(rows)]


def _aces_proxy(bits: int) -> list[Any]:
    """Return the operators of ACESproxy. Unlike OpenColorIO's own, the Academy's does not clip to legal range."""
    stop, middle = (code * (1 << bits - 10) / ((1 << bits) - 1) for code in (50, 425))  # the light 2^−2.5 is at 425
    curve = ocio.LogAffineTransform([stop] * 3, [middle + 2.5 * stop] * 3, direction=ocio.TRANSFORM_DIR_INVERSE)
    curve.setBase(2)
    return [curve, builtin("ACEScg_to_ACES2065-1")]


def _log_to_light(gain: float, offset: float, scale: float, flare: float, *, toe_end: float) -> Any:
    """Return the inverse of gain · log₁₀(scale · light + flare) + offset, which is its tangent below `toe_end`."""
    return ocio.LogCameraTransform(
        linSideBreak=[toe_end] * 3,
        base=10,
        logSideSlope=[gain] * 3,
        logSideOffset=[offset] * 3,
        linSideSlope=[scale] * 3,
        linSideOffset=[flare] * 3,
        direction=ocio.TRANSFORM_DIR_INVERSE,
    )
