"""Smoothing a LUT."""

from dataclasses import replace

import numpy as np

from lutbox.colour.display import Display
from lutbox.colour.metric import delta_itp
from lutbox.smoothing.ciede2000 import delta_e_2000, srgb_to_lab
from lutbox.smoothing.filters import LIGHTNESS_PATHS, Smoothing, limit_change, smoothed
from lutbox.smoothing.outcome import Outcome, Spread, depth_inside, ramps, roughnesses
from lutbox.support.arrays import Floats
from lutbox.support.errors import LutboxError, setting
from lutbox.support.threads import in_slices
from lutbox.transforms.look import Look
from lutbox.transforms.lut import Lut
from lutbox.transforms.steps import Cube, Step


def smooth_lut(
    lut: Look,
    how: Smoothing | None = None,
    *,
    display: Display | None = None,
    indexed_by: str = "rgb",
    name: str = "LUT",
) -> tuple[Lut, Outcome]:
    """The LUT with its 3D table smoothed and its other stages as they were, and what that cost and gained.

    Args:
        display: Measure change as ΔICtCp on this display. Without one it is ΔE2000, with the output taken as sRGB.
        indexed_by: `rgb`, or `lab` if the table's axes are L*, a* and b*.
        name: What errors call the LUT.
    """
    lut, how = Lut.of(lut), how or Smoothing()
    if indexed_by not in LIGHTNESS_PATHS:
        raise LutboxError(f"a table is indexed by {' or '.join(LIGHTNESS_PATHS)}, not {indexed_by!r}")
    cubes = [(at, stage) for at, stage in enumerate(lut.stages) if isinstance(stage, Cube)]
    if len(cubes) != 1:
        raise LutboxError(
            f"{name}: smoothing needs one 3D table, not {len(cubes)}; `convert()` with {setting('size')} makes one"
        )
    ((at, cube),), path = cubes, LIGHTNESS_PATHS[indexed_by]
    finish = Lut(lut.stages[at + 1 :])

    def difference(a: Floats, b: Floats) -> Floats:
        first, second = finish(a).reshape(-1, 3), finish(b).reshape(-1, 3)

        def part(rows: slice) -> Floats:
            if display:
                return delta_itp(first[rows], second[rows], display)
            return delta_e_2000(srgb_to_lab(first[rows]), srgb_to_lab(second[rows]))

        return np.concatenate(in_slices(part, len(first), 1 + len(first) // 16384)).reshape(a.shape[:-1])

    old, (new, strength) = cube.table, smoothed(cube.table, path, how)
    if how.max_change is not None:
        new = limit_change(old, new, how.max_change * (1 - 1e-4), difference)  # a margin for a file's rounding
    surface = np.ones(old.shape[:3], dtype=bool)
    surface[1:-1, 1:-1, 1:-1] = False
    along_paths, along_axes = roughnesses(old, new, path)
    return _with_step(lut, cube, replace(cube, table=new)), Outcome(
        table="LUT",
        metric="ΔICtCp" if display else "ΔE2000",
        change=Spread.of(difference(old, new)),
        path_roughness=along_paths,
        axis_roughness=along_axes,
        gamut_coverage=(depth_inside(finish(old[surface])), depth_inside(finish(new[surface]))),
        ramps=ramps(old, new, path),
        strength=strength,
    )


def _with_step(lut: Lut, old: Step, new: Step) -> Lut:
    """Replace a step in the LUT and in its chain, from which another grade would bring the old one back."""

    def swapped(steps: tuple[Step, ...]) -> tuple[Step, ...]:
        return tuple(new if step is old else step for step in steps)

    chain = lut.chain and replace(lut.chain, into=swapped(lut.chain.into), onward=swapped(lut.chain.onward))
    return replace(lut, stages=swapped(lut.stages), chain=chain)
