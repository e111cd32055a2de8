"""The tables that take a camera's codes to an ACES working space, worked out from the float transform.

That transform is a curve to linear light, a matrix whose rows sum to one, and the space's own curve. The last is known,
so greys show the first, and colours then show the matrix.
"""

from dataclasses import replace

import numpy as np

from lutbox.colour.grade import Grade
from lutbox.colour.ranges import to_levels, to_signal
from lutbox.colour.working import WINDOWS, decoded, encoded, working_space
from lutbox.hardware.format import Format
from lutbox.hardware.stages import matrix
from lutbox.hardware.stages.arithmetic import minimax_knots
from lutbox.hardware.stages.base import run
from lutbox.hardware.stages.matrix import LightMatrix
from lutbox.hardware.stages.shaper import Shaper
from lutbox.hardware.stages.working_grade import WINDOW_BITS, WorkingGrade, wide_signals
from lutbox.hardware.tables import Tables, tables_of
from lutbox.support.arrays import Floats, Ints
from lutbox.support.errors import LutboxError, setting
from lutbox.transforms.steps import Step, grid

_DARKEST = 2.0**-13  # light that every space still tells from none
_GREY = 0.18
# How far the tables may be from the transform, as a share of a colour's brightest channel or of grey.
_TOLERANCE = 0.01
_TIE = 0.002  # of a code. A black that lies midway between two goes to the upper, as in `to_codes`
_BRIGHTEST = 0.99 * (1 << matrix.LIGHT_BITS)  # leaves room to round the last knot


def with_working_space(
    tables: Tables, into: Step, space: str, input_bits: int, input_range: str, *, compressing: Step | None = None
) -> Tables:
    """`tables`, which are in a `Format.fitted`, behind a working space and a neutral grade.

    `into` takes rows of the camera's signals to those of `space`. Camera codes above white count as white, near enough.
    `compressing` is the same transform with the gamut compression in it, for a core that is to have that stage.
    """
    if tables.format.grade or tables.format.input_bits != WINDOW_BITS:
        raise LutboxError(f"the look behind a working space must take {WINDOW_BITS}-bit codes, and have no grade stage")
    fmt = replace(
        tables.format, input_bits=input_bits, grade=True, working_space=True, gamut_compress=compressing is not None
    )
    space = working_space(space)
    mixer, *_, shaper = fmt.into_working_space
    assert isinstance(mixer, LightMatrix) and isinstance(shaper, Shaper)
    camera = _Camera(into, space)
    curve, unit = _input_curve(camera, mixer, input_range)
    content = {
        mixer.named("input_curve"): curve,
        mixer.named("matrix"): camera.coefficients,
        shaper.named("shapers"): _encoding(mixer, shaper, space, unit)[None],
        "grade": WorkingGrade().words(Grade(), space),
    }
    try:
        mixer.check(content)
    except LutboxError as error:
        raise _refusal(space, "is too steep for the core's tables") from error
    _check(compressing or into, space, fmt, content, unit, input_range)
    return tables_of(fmt, {**tables.content, **content})


class _Camera:
    """`into`, taken apart."""

    def __init__(self, into: Step, space: str) -> None:
        self._into, self.space = into, space
        ramp = np.linspace(0, 1, 257)
        greys = self._greys(ramp)
        if not np.isfinite(greys).all() or np.diff(greys).min() < -1e-6 or greys[-1] < _GREY:
            raise _refusal(space, "does not rise from black to white")
        # Colours of low saturation, of which no transform clips any.
        signals = np.interp(_GREY * np.array([0.6, 0.8, 1.0, 1.3, 1.7]), greys, ramp)
        self._grey_signal, probes = signals[2], grid(signals, signals, signals).reshape(-1, 3)
        taken, given = self._greys(probes.ravel()).reshape(-1, 3), self.mixed(probes)
        others = [np.roll(taken, -row, axis=1)[:, 1:] - taken[:, [row]] for row in range(3)]
        shares = np.array([np.linalg.lstsq(others[row], (given - taken)[:, row], rcond=None)[0] for row in range(3)])
        if not np.abs(shares).max() < 1.999:
            raise _refusal(space, "has a matrix with entries beyond ±2")
        self._rows = matrix.full_matrix(shares)
        self.coefficients = np.round(shares * (1 << matrix.COEFFICIENT_POINT)).astype(np.int64)

    def mixed(self, signals: Floats) -> Floats:
        """The AP1 light of rows of signals."""
        return decoded(self.space, self._into(signals))

    def _greys(self, signals: Floats) -> Floats:
        return np.asarray(self.mixed(signals[:, None].repeat(3, axis=1)).mean(axis=1))

    def light(self, signals: Floats) -> Floats:
        """The camera's curve."""
        light = self._greys(signals)
        if self.space == "ACEScc" and (hidden := light < _DARKEST).any():
            light[hidden] = self._by_mixing(signals[hidden])
        return light

    def _by_mixing(self, signals: Floats) -> Floats:
        """ACEScc has nothing below zero. But a channel that is there still moves the others, through the matrix."""
        ramp = np.linspace(0, 1, 4097)
        known = np.array([self._grey_signal, ramp[np.argmax(self._greys(ramp) >= _DARKEST)]])
        grey, darkest = self._greys(known)
        found = []
        for row, column in np.argwhere(np.abs(self._rows) * (1 - np.eye(3)) > 0.01):
            probes = np.full((len(signals) + 2, 3), self._grey_signal)
            probes[:, column] = np.concatenate([known, signals])
            moved = self.mixed(probes)[:, row] / self._rows[row, column]
            found.append((abs(moved[0] - moved[1] - (grey - darkest)), darkest + moved[2:] - moved[1]))
        if found:  # the transform may clip some of these colours, so the pair that best tells the known light counts
            return np.asarray(min(found, key=lambda each: each[0])[1])
        # With no matrix to show it, any light below zero will do. A straight line spares the segments a corner.
        slope = (self._greys(known[1:] + ramp[4]) - darkest) / ramp[4]
        return np.asarray(darkest + slope * (signals - known[1]))


def _input_curve(camera: _Camera, mixer: LightMatrix, input_range: str) -> tuple[Ints, float]:
    """Return the input curve's knots, and how many of their units make a light of 1."""
    shift, bits = mixer.table.shift, mixer.input_bits
    signals = to_signal(np.arange(2 * mixer.segments + 1) * (1 << shift) / 2, input_range, bits)
    # Room for light above white would be taken from the shadows.
    lit = min(int(np.searchsorted(signals[::2], 1)), mixer.segments)
    exact = camera.light(signals[: 2 * lit + 1])
    light = np.pad(minimax_knots(exact), (0, mixer.segments - lit), mode="edge")
    if not np.isfinite(light).all():
        raise _refusal(camera.space, "is not finite for every code")
    unit = _BRIGHTEST / np.abs(light).max()
    knots = light * unit + 0.5  # the stage rounds down
    if not light[0] < -_DARKEST < light[-1]:  # then no code is the camera's black
        return matrix.rounded_input_curve(knots), unit
    # The segment that holds the camera's black moves, so that the nearest code gives no light at all.
    black = int(to_levels(np.interp(0, exact, signals[: len(exact)]), input_range, bits) + 0.5 + _TIE)
    ends = slice(black >> shift, (black >> shift) + 2)
    knots[ends] = np.round(knots[ends])
    knots[ends] -= mixer.table.interpolate(np.round(knots).astype(np.int64), np.array(black)) >> shift
    return matrix.rounded_input_curve(knots), unit


def _encoding(mixer: LightMatrix, shaper: Shaper, space: str, unit: float) -> Ints:
    """The knots that take levels to wide codes of `space`."""
    (least, most), top, shift = wide_signals(space), shaper.grid.top_position, shaper.shift
    levels = np.arange(2 * shaper.segments + 1) * (1 << shift) / 2
    light = matrix.level_light(levels, mixer.further_octaves) / unit
    codes = (encoded(space, light) - least) / (most - least) * top
    black = mixer.zero_level >> shift
    # Both spaces are straight below black. The stage rounds down, and black lies on a knot.
    knots = np.concatenate([codes[: 2 * black + 1 : 2], minimax_knots(codes[2 * black :])[1:] + 0.5])
    return np.maximum.accumulate(np.clip(np.round(knots), 0, top).astype(np.int64))


def _check(into: Step, space: str, fmt: Format, content: dict[str, Ints], unit: float, input_range: str) -> None:
    """On greys, and on colours at every exposure that stay well inside AP1, since a transform may clip the others."""
    stages = fmt.into_working_space[:-1]
    mixer = stages[0]
    assert isinstance(mixer, LightMatrix)
    rng, top = np.random.default_rng(0), (1 << mixer.input_bits) - 1
    spread = rng.uniform(-1, 1, (4096, 3)) * rng.choice([0, 0.05, 0.2], (4096, 1))
    codes = np.round(np.clip(rng.random((4096, 1)) + spread, 0, 1) * top).astype(np.int64)
    signals = to_signal(codes, input_range, mixer.input_bits)
    got = matrix.level_light(run(stages, content, codes), mixer.further_octaves) / unit
    judged = (got.min(axis=1) > 0) & (signals.min(axis=1) >= 0) & (signals.max(axis=1) <= 1)
    ceiling = decoded(space, WINDOWS[space][1])
    wanted, got = np.minimum(decoded(space, into(signals[judged])), ceiling), np.minimum(got[judged], ceiling)
    worst = (np.abs(got - wanted).max(axis=1) / np.maximum(wanted.max(axis=1), _GREY)).max(initial=0)
    if not worst <= _TOLERANCE:
        compression = " the gamut compression," * fmt.gamut_compress
        raise _refusal(
            space, f"is not a curve, a matrix that keeps greys,{compression} and a curve: it is {worst:.0%} off"
        )


def _refusal(space: str, problem: str) -> LutboxError:
    return LutboxError(
        f"the core cannot hold this camera's transform to {space}, which {problem}. Without {setting('grade', True)}, "
        "each CDL can still be fitted in as part of the look"
    )
