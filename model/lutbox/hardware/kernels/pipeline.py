"""The compiled form of `spec`: the stages before and after the sum become look-ups, and the sum a threaded kernel."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from lutbox.hardware.format import Format
from lutbox.hardware.kernels.gamut import CURVES, compress
from lutbox.hardware.kernels.grade import grade, grade_constants
from lutbox.hardware.kernels.mixing import mix, mix_light, mixing_constants, to_levels
from lutbox.hardware.stages.arithmetic import round_off
from lutbox.hardware.stages.base import Content, Stage, run
from lutbox.hardware.stages.curve import OutputCurve
from lutbox.hardware.stages.detail import DetailedLattice
from lutbox.hardware.stages.gamut import GamutStage
from lutbox.hardware.stages.grade import GradeStage
from lutbox.hardware.stages.lattice import Lattice
from lutbox.hardware.stages.matrix import LEVELS, LightMatrix
from lutbox.hardware.stages.scaling import Scaling
from lutbox.hardware.stages.shaper import Shaper
from lutbox.hardware.stages.working_grade import WorkingGrade
from lutbox.support.arrays import Ints
from lutbox.support.jit import kernel
from lutbox.support.threads import in_slices

# A code's look-up holds, from the top down, its fraction, its axis's stride and its cell's offset. So sorting the three
# of a pixel sorts their strides along with their fractions, and adding them adds their offsets.
_FRACTION_AT, _STRIDE_AT = 40, 24
_BLOCK = 3 << 14  # codes at a time through a grade or a matrix, so that their results are still in the cache
# The pipelines that `CompiledTables` runs, by their kinds of stage.
_FUSED = {
    (*grading, *placing, lattice, *curve)
    for grading in (
        (),
        (GradeStage,),
        (LightMatrix, Shaper, WorkingGrade),
        (LightMatrix, GamutStage, Shaper, WorkingGrade),
    )
    for placing in ((Scaling,), (Shaper,), (LightMatrix, Shaper))
    for lattice in (Lattice, DetailedLattice)
    for curve in ((), (OutputCurve,))
}


def fastest_model(fmt: Format, content: Content) -> Callable[[Ints], Ints | None]:
    """`CompiledTables` where it can run this pipeline, and otherwise the specification, called in the same way."""
    named = {stage for stage in fmt.stages if stage.instance}
    if tuple(map(type, fmt.stages)) in _FUSED and named <= set(fmt.into_working_space):
        return CompiledTables(fmt, content)
    return partial(_by_specification, fmt, content)


def _by_specification(fmt: Format, content: Content, codes: Ints) -> Ints | None:
    if int(codes.max(initial=0)) >> fmt.input_bits:
        return None
    return run(fmt.stages, content, codes.astype(np.int64)).astype(np.uint16)


def _ramp(count: int) -> Ints:
    return np.arange(count)[:, None].repeat(3, axis=1)


def _first_matrix(stages: Iterable[Stage], content: Content) -> tuple[Ints, Any, Any] | None:
    return next((mixing_constants(stage, content) for stage in stages if isinstance(stage, LightMatrix)), None)


def _mix_and_compress(codes: Ints, scratch: Ints, levels: Ints, light: Ints, coefficients: Any, scale: Any) -> bool:
    """Do what `mix` does, with the gamut compression ahead of the levels."""
    mixed = scratch[: len(codes)]
    if not mix_light(codes, mixed, light, coefficients):
        return False
    compress(mixed, *CURVES)
    to_levels(mixed, levels, scale)
    return True


class CompiledTables:
    """Look-ups derived from one set of tables."""

    def __init__(self, fmt: Format, content: Content) -> None:
        *ahead, placement = fmt.before_lattice
        lattice, lattice_content = fmt.lattice_stage.plain(content)
        self._mixing, self._working = _first_matrix(ahead, content), _first_matrix(fmt.into_working_space, content)
        self._grading, self._working_mix = None, _mix_and_compress if fmt.gamut_compress else mix
        if stage := fmt.grade_stage:  # the working space's shaper becomes part of the grade's look-ups
            codes = _ramp(1 << fmt.input_bits)
            for shaper in (each for each in fmt.into_working_space if isinstance(each, Shaper)):
                codes = shaper.evaluate(content, _ramp(shaper.table.inputs))
            self._grading = grade_constants(stage, content, codes)
        ramp = _ramp(LEVELS if self._mixing else 1 << fmt.fitted.input_bits)
        cell, fraction = lattice.grid.cells_and_fractions(placement.evaluate(content, ramp))
        strides, one = lattice.grid.size ** np.array([2, 1, 0]), 1 << lattice.grid.fraction_bits
        axes = (fraction << _FRACTION_AT | strides << _STRIDE_AT | cell * strides).T.astype(np.uint64, order="C")
        vertices = np.pad(lattice.widen(lattice_content["vertices"]), [(0, 0)] * 3 + [(0, 1)]).astype(np.uint16).ravel()
        shift = lattice.dropped_bits
        greatest = round_off(np.array(((1 << lattice.sum_bits) - 1) * one), shift)
        output = run(fmt.after_lattice, content, lattice.rounded(np.arange(int(greatest) + 1) << shift))
        self._constants = axes, vertices, output.astype(np.uint16), *map(np.uint64, (strides.sum(), one, shift))

    def __call__(self, codes: Ints) -> Ints | None:
        """The output for `uint16` codes, or None if one of them is too large."""
        rows = np.ascontiguousarray(codes).reshape(-1, 3)
        out = np.empty(rows.shape, dtype=np.uint16)
        fine = in_slices(lambda part: self._run(rows[part].ravel(), out[part].ravel()), len(rows))
        return out.reshape(codes.shape) if all(fine) else None

    def _run(self, codes: Ints, out: Ints) -> bool:
        if self._mixing is None and self._grading is None:
            return bool(_run(codes, out, *self._constants))
        scratch, (graded, levels) = np.empty(_BLOCK, dtype=np.int32), np.empty((2, _BLOCK), dtype=np.uint16)
        for start in range(0, len(codes), _BLOCK):
            block = codes[start : start + _BLOCK]
            if self._working:
                if not self._working_mix(block, scratch, levels, *self._working):
                    return False
                block = levels[: len(block)]
            if self._grading:
                if not grade(block, graded, *self._grading):
                    return False
                block = graded[: len(block)]
            if self._mixing:
                if not mix(block, scratch, levels, *self._mixing):
                    return False
                block = levels[: len(block)]
            _run(block, out[start : start + _BLOCK], *self._constants)
        return True


@intrinsic
def _blend(_context: Any, vertices: Any, places: Any, weights: Any, shift: Any) -> Any:
    """The rounded, weighted sum of four vertices, with all channels in one vector. 32 bits hold any format's sum."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, at, weight, dropped = arguments
        word = ir.IntType(32)
        vector = ir.VectorType(word, 4)
        data = context.make_array(signature.args[0])(context, builder, array).data
        rows = builder.bitcast(data, ir.VectorType(ir.IntType(16), 4).as_pointer())

        def spread(value: Any) -> Any:
            one = builder.insert_element(vector(ir.Undefined), builder.trunc(value, word), word(0))
            return builder.shuffle_vector(one, one, vector([0] * 4))

        total, ones = vector([0] * 4), vector([1] * 4)
        for k in range(4):
            vertex = builder.load(builder.gep(rows, [builder.extract_value(at, k)]), align=2)
            term = builder.mul(builder.zext(vertex, vector), spread(builder.extract_value(weight, k)))
            total = builder.add(total, term)
        # Adding the half first could overflow.
        total = builder.lshr(builder.add(builder.lshr(total, builder.sub(spread(dropped), ones)), ones), ones)
        rgb = [builder.extract_element(total, word(c)) for c in range(3)]
        return context.make_tuple(builder, signature.return_type, rgb)

    return types.UniTuple(types.uint32, 3)(vertices, places, weights, shift), generate


@kernel
def _run(codes: Ints, out: Ints, axes: Any, vertices: Ints, output: Ints, across: Any, one: Any, shift: Any) -> bool:
    # Indices are unsigned throughout, which spares numba's checks for negative ones.
    u = np.uint64
    reds, greens, blues, count = axes[0], axes[1], axes[2], axes.shape[1]
    for pixel in range(len(codes) // 3):
        n = u(3) * u(pixel)
        if max(codes[n], codes[n + u(1)], codes[n + u(2)]) >= count:
            return False
        r, g, b = reds[codes[n]], greens[codes[n + u(1)]], blues[codes[n + u(2)]]
        first, last, total = max(r, g, b), min(r, g, b), r + g + b
        f1, f2, f3 = first >> u(_FRACTION_AT), (total - first - last) >> u(_FRACTION_AT), last >> u(_FRACTION_AT)
        start = total & u((1 << _STRIDE_AT) - 1)
        end = start + across
        places = start, start + np.uint16(first >> u(_STRIDE_AT)), end - np.uint16(last >> u(_STRIDE_AT)), end
        red, green, blue = _blend(vertices, places, (one - f1, f1 - f2, f2 - f3, f3), shift)
        out[n], out[n + u(1)], out[n + u(2)] = output[red], output[green], output[blue]
    return True
