"""How input codes reach the shaper while a fit runs: directly, or through a matrix.

Both ends are floats. Inputs are codes over 2^bits, and what the shaper takes runs from 0 at its first knot to 1 at its
last.

A matrix is fitted in two forms. `FreeMatrix` has eight parameters that a descent can move. It ends by undoing its own
input curve, so that greys stay where they were whatever the parameters are, and the shaper need not chase them.
`BuiltMatrix` is the hardware's stage, which the last rounds of a fit work behind.
"""

from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from lutbox.colour import gamut
from lutbox.hardware.stages import matrix
from lutbox.hardware.stages.base import run
from lutbox.hardware.tables import Tables
from lutbox.support.arrays import Floats, Ints
from lutbox.support.jit import inline, kernel
from lutbox.support.threads import in_slices

# Behind either form, black lies this far along the shaper, on a knot. The rest is for light below it.
BLACK_UNIT = matrix.ZERO_LEVEL / matrix.LEVELS
_ABOVE_WHITE = 1.07  # a free matrix's results reach this far, as a share of the inputs from black to the top
_LOG_RATE = 20.0  # a free matrix's results below black are compressed logarithmically, at this rate
_LAST_UNIT = 1 - 1e-6
# The parameters are each channel's p and q, then the input curve's steepness and its cut.
_LEAST, _MOST = np.array([-1.9] * 6 + [0.5, 0.0]), np.array([1.9] * 6 + [13.0, 0.4])
TYPICAL_CHANGES = np.array([0.05] * 6 + [0.2, 0.01])


class Direct:
    """No matrix."""

    def forward(self, inputs: Floats) -> Floats:
        return inputs

    def backward(self, units: Floats) -> Floats:
        return units


@dataclass(frozen=True, eq=False)
class FreeMatrix:
    """The input curve is (e^(steepness·t) − 1) / steepness, where t is the input less the cut; below the cut it is t.

    That is the shape of every camera's log encoding. With a low steepness it comes near a power law, or a straight
    line.
    """

    parameters: Floats
    black: float

    @classmethod
    def of(cls, rows: Floats, steepness: float, cut: float, black: float) -> "FreeMatrix":
        """From a 3×3 matrix whose rows sum to one."""
        coefficients = [rows[row, (row + step) % 3] for row in range(3) for step in (1, 2)]
        return cls(np.clip([*coefficients, steepness, cut], _LEAST, _MOST), black)

    @property
    def constants(self) -> tuple[float, ...]:
        """What the kernels take: the parameters, black, and the units that an input of 1 spans."""
        return *self.parameters.tolist(), float(self.black), (1 - BLACK_UNIT) / (_ABOVE_WHITE * (1 - self.black))

    @property
    def coefficients(self) -> Floats:
        return self.parameters[:6].reshape(3, 2)

    def moved(self, change: Floats) -> "FreeMatrix":
        return FreeMatrix(np.clip(self.parameters + change, _LEAST, _MOST), self.black)

    def to_linear(self, inputs: Floats) -> Floats:
        steepness, cut = self.parameters[6:]
        return np.where(inputs > cut, np.expm1(steepness * (inputs - cut)) / steepness, inputs - cut)

    def from_linear(self, light: Floats) -> Floats:
        """Undo the input curve: the inverse of `to_linear`."""
        steepness, cut = self.parameters[6:]
        return cut + np.where(light > 0, np.log1p(steepness * np.maximum(light, 0)) / steepness, light)

    def forward(self, inputs: Floats) -> Floats:
        out = np.empty(inputs.shape, dtype=np.float32)
        rows = np.ascontiguousarray(inputs, dtype=np.float32)
        in_slices(lambda part: mix(rows[part], 0, self.constants, out[part]), len(rows))
        return out

    def backward(self, units: Floats) -> Floats:
        above = (units - BLACK_UNIT) / self.constants[9]
        results = self.black + np.where(above < 0, -np.expm1(-_LOG_RATE * np.minimum(above, 0)) / _LOG_RATE, above)
        return self.from_linear(_unmixed(self.to_linear(results), self.coefficients))


@dataclass(frozen=True, eq=False)
class BuiltMatrix:
    """The matrix stage's integers, run without its roundings. The names are those of `Tables`.

    With `compresses`, the gamut compression follows the matrix, as it may in a working space.
    """

    input_curve: Ints
    matrix: Ints
    compresses: bool = False
    _inputs: Floats = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_inputs", np.linspace(0, 1, len(self.input_curve)))

    @classmethod
    def of(cls, free: FreeMatrix, segments: int, floor: float = 0.0) -> "BuiltMatrix":
        """Light is zero at black, since levels are finest near zero. The curve is flat below the knot at `floor`."""
        inputs = np.linspace(0, 1, segments + 1)
        light = free.to_linear(np.maximum(inputs, floor)) - np.interp(free.black, inputs, free.to_linear(inputs))
        room = min(2**matrix.LIGHT_BITS / np.abs(light).max(), matrix.GREATEST_RISE / np.diff(light).max())
        light *= 7 / 8 * room  # which puts the top input on a knot of the shaper
        coefficients = np.round(free.coefficients * (1 << matrix.COEFFICIENT_POINT)).astype(np.int64)
        flat = round(floor * segments)  # these knots must all be rounded alike
        return cls(np.pad(matrix.rounded_input_curve(light[flat:]), (flat, 0), mode="edge"), coefficients)

    @property
    def coefficients(self) -> Floats:
        return self.matrix / (1 << matrix.COEFFICIENT_POINT)

    def forward(self, inputs: Floats) -> Floats:
        def part(rows: slice) -> Floats:
            light = np.interp(inputs[rows], self._inputs, self.input_curve)
            light = np.einsum("nc,oc->no", light, matrix.full_matrix(self.coefficients))
            levels = matrix.light_level(gamut.compressed(light) if self.compresses else light)
            return np.clip((levels - 0.5) / matrix.LEVELS, 0, _LAST_UNIT)  # the hardware rounds levels down

        return np.concatenate(in_slices(part, len(inputs), 1 + len(inputs) // 32768))

    def backward(self, units: Floats) -> Floats:
        light = matrix.level_light(units * matrix.LEVELS)
        light = _unmixed(gamut.expanded(light) if self.compresses else light, self.coefficients)
        return np.interp(light, self.input_curve, self._inputs)


Axes: TypeAlias = Direct | FreeMatrix | BuiltMatrix


def working_axes(tables: Tables) -> tuple[BuiltMatrix, Floats]:
    """The matrix of the tables' working space, and where in the lattice greys lie at even steps of its results."""
    fmt, content = tables.format, tables.content
    mixer = fmt.stages[0]
    assert isinstance(mixer, matrix.LightMatrix)
    light = np.round(matrix.level_light(np.linspace(0, matrix.LEVELS - 1, 193))).astype(np.int64)
    levels = matrix.to_level(light, mixer.further_octaves)[:, None].repeat(3, axis=1)
    shaper = len(fmt.into_working_space) - 1  # a gamut compression ahead of it leaves greys alone
    positions = run(fmt.stages[shaper : fmt.stages.index(fmt.lattice_stage)], content, levels)[:, 0]
    axes = BuiltMatrix(content[mixer.named("input_curve")], content[mixer.named("matrix")], fmt.gamut_compress)
    return axes, np.maximum.accumulate(positions) / (1 << fmt.fraction_bits)


def grey_units(axes: Axes, inputs: Floats) -> Floats:
    """Where greys reach the shaper."""
    return axes.forward(inputs[:, None].repeat(3, axis=1))[:, 0].astype(float)


def grey_inputs(axes: Axes, units: Floats) -> Floats:
    """The inverse of `grey_units`. What no grey reaches is given the nearest one that exists."""
    return np.clip(axes.backward(units[:, None].repeat(3, axis=1))[:, 0], 0, 1)


def nearest_inputs(axes: Axes, units: Floats) -> Floats:
    """The inverse of `axes.forward`, within the inputs that exist.

    Where one channel would have to leave them, it alone misses its unit. Clipping it would move all three, and so
    leave the faces of the cube with no inputs in thin cells.
    """
    inputs = np.clip(axes.backward(units), 0, 1)
    stuck = (inputs <= 0) | (inputs >= 1)
    on_face = np.flatnonzero(stuck.any(axis=1))
    stuck, units = stuck[on_face], units[on_face]
    for _ in range(3 if len(on_face) else 0):
        units = np.where(stuck, axes.forward(inputs[on_face]), units)
        inputs[on_face] = np.clip(axes.backward(units), 0, 1)
    return inputs


def free_units(free: FreeMatrix, built: BuiltMatrix, units: Floats, floor: float = 0.0) -> Floats:
    """Where the light that `built` gives at `units` lies in `free`, from which it was made with `floor`."""
    ends = free.to_linear(np.array([floor, 1.0]))
    share = (matrix.level_light(units * matrix.LEVELS) - built.input_curve[0]) / np.ptp(built.input_curve)
    return np.array([_to_unit(result, free.constants) for result in free.from_linear(ends[0] + share * np.ptp(ends))])


def _unmixed(light: Floats, coefficients: Floats) -> Floats:
    return np.einsum("nc,oc->no", light, np.linalg.pinv(matrix.full_matrix(coefficients)))


@inline
def _to_unit(result: float, parameters: Any) -> float:
    above = result - parameters[8]
    if above < 0:
        above = -np.log(np.float32(1 - _LOG_RATE * above)) / _LOG_RATE
    return min(max(BLACK_UNIT + above * parameters[9], 0.0), _LAST_UNIT)


@inline
def _to_linear(value: float, steepness: float, cut: float) -> float:
    past = value - cut
    return (np.exp(np.float32(steepness * past)) - 1) / steepness if past > 0 else past


@inline
def _from_linear(light: float, steepness: float, cut: float) -> float:
    return cut + (np.log(np.float32(1 + steepness * light)) / steepness if light > 0 else light)


@inline
def _mixed_unit(own: float, first: float, second: float, row: int, parameters: Any) -> float:
    light = own + parameters[2 * row] * (first - own) + parameters[2 * row + 1] * (second - own)
    return _to_unit(_from_linear(light, parameters[6], parameters[7]), parameters)


@kernel
def mix(rows: Floats, column: int, parameters: Any, out: Floats) -> None:
    """`FreeMatrix.forward`, from three columns of `rows` to the first three of `out`."""
    steepness, cut = parameters[6], parameters[7]
    for n in range(len(rows)):
        r = _to_linear(rows[n, column], steepness, cut)
        g = _to_linear(rows[n, column + 1], steepness, cut)
        b = _to_linear(rows[n, column + 2], steepness, cut)
        out[n, 0] = _mixed_unit(r, g, b, 0, parameters)
        out[n, 1] = _mixed_unit(g, b, r, 1, parameters)
        out[n, 2] = _mixed_unit(b, r, g, 2, parameters)


@inline
def _curve_slopes(value: float, light: float, steepness: float, cut: float) -> tuple[float, float]:
    """Return the input curve's derivatives by its input and its steepness. That by the cut is minus the first."""
    d_input = 1 + steepness * max(light, 0.0)
    return d_input, ((value - cut) * d_input - light) / steepness


@inline
def _curve_at(value: float, steepness: float, cut: float) -> tuple[float, float, float]:
    light = _to_linear(value, steepness, cut)
    d_input, d_steepness = _curve_slopes(value, light, steepness, cut)
    return light, d_input, d_steepness


@inline
def _chain(
    own: Any, first: Any, second: Any, row: int, parameters: Any, unit: float, slope: float, out: Floats
) -> None:
    """Add one channel's part of `mix_gradient`. `own` is `_curve_at` of that channel, the others of the next two."""
    if unit <= 0 or unit >= np.float32(_LAST_UNIT):
        return
    p, q, steepness, cut = parameters[2 * row], parameters[2 * row + 1], parameters[6], parameters[7]
    rest = 1 - p - q
    light = rest * own[0] + p * first[0] + q * second[0]
    result = _from_linear(light, steepness, cut)
    d_result, d_steepness = _curve_slopes(result, light, steepness, cut)
    d_light = slope * parameters[9] / (d_result * (1 - _LOG_RATE * min(result - parameters[8], 0.0)))
    out[2 * row] += d_light * (first[0] - own[0])
    out[2 * row + 1] += d_light * (second[0] - own[0])
    out[6] += d_light * (rest * own[2] + p * first[2] + q * second[2] - d_steepness)
    out[7] -= d_light * (rest * own[1] + p * first[1] + q * second[1] - d_result)


@kernel
def mix_gradient(rows: Floats, column: int, parameters: Any, d_units: Floats, out: Floats) -> None:
    """The chain rule through `mix`, whose results are the first three columns of `rows`. It adds to `out`."""
    steepness, cut = parameters[6], parameters[7]
    for n in range(len(rows)):
        r = _curve_at(rows[n, column], steepness, cut)
        g = _curve_at(rows[n, column + 1], steepness, cut)
        b = _curve_at(rows[n, column + 2], steepness, cut)
        _chain(r, g, b, 0, parameters, rows[n, 0], d_units[n, 0], out)
        _chain(g, b, r, 1, parameters, rows[n, 1], d_units[n, 1], out)
        _chain(b, r, g, 2, parameters, rows[n, 2], d_units[n, 2], out)
