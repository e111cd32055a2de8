"""From a reference to a measured bundle."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from lutbox.colour.grade import Grade
from lutbox.colour.ranges import at_levels
from lutbox.hardware.bundle import Bundle, graded_range
from lutbox.hardware.records import Figures, FitError
from lutbox.hardware.stages.grade import GradeStage
from lutbox.hardware.tables import Tables
from lutbox.looks.reference import Reference
from lutbox.optimisers.drafts.draft import Draft, uniform_tables
from lutbox.optimisers.drafts.problem import Problem, problem_of
from lutbox.optimisers.measuring.seams import worst_seam
from lutbox.optimisers.measuring.validation import CUBE, ValidationSet
from lutbox.optimisers.settings import Settings
from lutbox.pictures.footage import Frame
from lutbox.support.arrays import Ints
from lutbox.support.errors import LutboxError, warn
from lutbox.transforms.look import for_shot
from lutbox.transforms.steps import lattice

if TYPE_CHECKING:
    from lutbox.optimisers.joint.schedule import JointFit

Progress = Callable[[float], None]
DEFAULT_HEADROOM = 1 / 16
_CUBE_GOAL = 0.42  # of the uniform LUT's error on the whole cube, which is worth about 3.5 times the memory
_CUBE_GOAL_WITH_DETAIL = 0.25
_CUBE_GOAL_IF_COMPRESSED = 0.2  # with detail, behind a gamut compression, where the cube is the camera's


def fit_bundle(
    reference: Reference,
    settings: Settings,
    footage: Sequence[Frame],
    progress: Progress,
    *,
    drop_idle_matrix: bool = False,
) -> Bundle:
    """One fit, in just the format that `settings` asks for.

    Raises:
        IdleMatrixError: With `drop_idle_matrix`, as soon as the format's matrix is found to be of no use.
    """
    if settings.grade and reference.cdl:
        raise LutboxError(
            f"{reference.name}: with a grade stage, load the reference without its CDL, and use `with_grade`"
        )
    signal_range = at_levels(settings.input_range, reference.chain.camera_levels)
    grade_range = graded_range(signal_range) if settings.grade and not settings.working_space else ""
    problem = problem_of(reference, settings.format, signal_range, settings.output_range)
    if problem.camera:
        problem.camera.bare  # noqa: B018  # which refuses a camera that the core cannot hold, before the long fit
    result = fit(problem, settings, footage, progress, drop_idle_matrix=drop_idle_matrix)
    tables, error = result.tables, result.error
    # As a manifest holds them, so that no default keeps its mark.
    options = json.loads(json.dumps(asdict(settings))) | {"footage": [frame.name for frame in footage]}
    for record in options, options["fixed_format"] or {}:
        if not record.get("gamut_compress"):  # so that a bundle without that stage is as every release wrote it
            record.pop("gamut_compress", None)
    if problem.camera:
        tables, problem = problem.camera.whole(tables), problem.camera.problem
        error = _measured_again(error, problem, tables, footage)
    error = {**error, "seam": worst_seam(problem, tables)}
    if settings.grade and not tables.format.grade:
        words = GradeStage(settings.format.input_bits).words(Grade(), grade_range)
        tables = replace(tables, format=replace(tables.format, grade=True), grade=words)
    return Bundle(
        tables,
        reference.display,
        input_range=options["input_range"],
        output_range=options["output_range"],
        reference=reference.identity,
        options=options,
        error=error,
        cdl=reference.cdl,
        cdl_space=reference.cdl_space,
    )


def measured_with_grade(show: Bundle, reference: Reference, grade: Grade, footage: Sequence[Frame]) -> Bundle:
    """`with_grade`, and the error measured again, against `reference` under that grade."""
    shot = show.with_grade(grade)
    problem = Problem(for_shot(reference, grade), shot.format.ungraded, shot.signal_range, shot.output_range)
    options = {name: value for name, value in shot.options.items() if name != "measured_with"}
    return replace(shot, error=_measured_again(shot.error, problem, shot.tables, footage), options=options)


def _measured_again(error: FitError, problem: Problem, tables: Tables, footage: Sequence[Frame]) -> FitError:
    """`error` with the figures of `tables`, and of the uniform LUT, for `problem`."""
    judge = split_footage(problem, footage)[1]
    ours, baked = (judge.measure(partial(problem.shown, each)) for each in (tables, uniform_tables(problem)))
    return {**error, **ours, "uniform": baked}


def split_footage(problem: Problem, footage: Sequence[Frame]) -> tuple[list[Ints], ValidationSet]:
    """Half of each frame's pixels to train on, and a judge that holds the other half."""
    outer = problem.camera.problem if problem.camera else problem
    frames = [(frame.kind, frame.codes(outer.format.input_bits, outer.input_range)) for frame in footage]
    if tiny := next((frame.path for frame, (_, codes) in zip(footage, frames, strict=True) if len(codes) < 2), None):
        raise LutboxError(f"{tiny}: one pixel is too little to both train and measure on")
    judged = [(kind, np.round(problem.from_camera(codes[1::2])).astype(int)) for kind, codes in frames]
    return [codes[::2] for _, codes in frames], ValidationSet(problem, judged)


@dataclass(frozen=True)
class Fit:
    """Tables and their error, with the uniform tables that they were set beside and the judge that measured both."""

    tables: Tables
    error: FitError
    uniform: Tables
    judge: ValidationSet


def fit(
    problem: Problem,
    settings: Settings,
    footage: Sequence[Frame],
    progress: Progress,
    *,
    drop_idle_matrix: bool = False,
) -> Fit:
    _report_clipping(problem.reference)
    training, judge = split_footage(problem, footage)

    def measure(tables: Tables) -> Figures:
        return judge.measure(partial(problem.shown, tables))

    uniform = uniform_tables(problem)
    baseline = measure(uniform)

    def result(method: str, tables: Tables, figures: Figures, shortfall: float = 0.0) -> Fit:
        progress(1.0)
        pixels = "synthetic" if judge.synthetic else "footage"
        error: FitError = {"metric": "ΔICtCp", "method": method, "pixels": pixels, **figures, "uniform": baseline}
        if shortfall:
            error["shortfall"] = round(shortfall, 4)
        return Fit(tables, error, uniform, judge)

    if settings.method == "paper":
        from lutbox.optimisers.paper import fit_paper

        tables = fit_paper(problem, progress)
        return result("paper", tables, measure(tables))
    if settings.method == "joint" and not _is_exact(problem, uniform, judge):
        for joint in _joint_fits(
            problem, settings, training, baseline["sets"][CUBE]["mean3std"], progress, drop_idle_matrix
        ):
            if _no_worse(figures := measure(joint.tables), baseline):
                if joint.idle_matrix:
                    warn(
                        f"{problem.reference.name}: a matrix gains nothing on this look, so it is left as the identity"
                    )
                return result("joint", joint.tables, figures, joint.shortfall)
    if settings.fixed_format or (settings.method == "joint" and settings.keep_format):
        tables = Draft.sampled(problem).tables()
        return result("uniform", tables, measure(tables))
    return result("uniform", uniform, baseline)


def _no_worse(ours: Figures, theirs: Figures) -> bool:
    return all(ours["sets"][kind]["mean3std"] <= figures["mean3std"] for kind, figures in theirs["sets"].items())


def _is_exact(problem: Problem, uniform: Tables, judge: ValidationSet) -> bool:
    """Whether rounding is all that is wrong with the uniform LUT."""
    fmt, codes = problem.format, judge.frames[-1][1]
    misses = abs(problem.levels(problem.shown(uniform, codes)) - problem.levels(problem.wanted(codes)))
    return bool(misses.max() <= 0.75 + 2.0 ** (fmt.output_bits - fmt.vertex_bits - 1))


def _joint_fits(
    problem: Problem,
    settings: Settings,
    footage: list[Ints],
    uniform_error: float,
    progress: Progress,
    drop_idle_matrix: bool,
) -> "Iterator[JointFit]":
    """The fit asked for; then, in case that lost to the uniform LUT somewhere, a more careful one."""
    from lutbox.optimisers.joint.schedule import fit_joint
    from lutbox.optimisers.joint.trainer import EFFORTS, Trainer

    fmt, effort = problem.format, EFFORTS[settings.effort]
    headroom = DEFAULT_HEADROOM if settings.headroom is None else settings.headroom
    with_detail = _CUBE_GOAL_IF_COMPRESSED if problem.compressed else _CUBE_GOAL_WITH_DETAIL
    goal = uniform_error * (with_detail if fmt.detail_vertices else _CUBE_GOAL)
    yield fit_joint(
        problem,
        Trainer(effort, footage, goal, 0.15, progress, settings.seed),
        headroom,
        drop_idle_matrix=drop_idle_matrix,
    )
    yield fit_joint(
        problem, Trainer(effort, footage, goal / 2, 0.5, progress, settings.seed), headroom, start_uniform=True
    )


def _report_clipping(reference: Reference) -> None:
    outputs = reference.unclipped(lattice(17))
    if outputs.min() < -1e-3 or outputs.max() > 1 + 1e-3:
        warn(
            f"{reference.name}: its outputs run from {outputs.min():.4g} to {outputs.max():.4g}; "
            "those outside 0..1 are clipped, as the display would clip them"
        )
