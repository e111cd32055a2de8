"""Fitting within a device's limits."""

from collections.abc import Sequence
from dataclasses import replace

from lutbox.colour.grade import Grade
from lutbox.colour.ranges import code_limits, to_signal
from lutbox.devices.look import DeviceLook
from lutbox.devices.nodes import Levels, Nodes, as_trilinear, camera_range, choose_levels
from lutbox.devices.profile import Device
from lutbox.devices.sheet import why_fitted_in
from lutbox.hardware.bundle import Bundle
from lutbox.hardware.records import Figures, FitError
from lutbox.hardware.tables import Tables
from lutbox.looks.reference import Reference
from lutbox.optimisers.drafts.problem import Problem
from lutbox.optimisers.fitting import Progress, fit
from lutbox.optimisers.measuring.shortfall import shortfall, warn_of_shortfall
from lutbox.optimisers.settings import Settings
from lutbox.pictures.footage import Frame
from lutbox.support.errors import LutboxError, setting, warn
from lutbox.transforms.levels import warn_of_levels
from lutbox.transforms.look import Look
from lutbox.transforms.lut import Lut
from lutbox.transforms.steps import Step


def check_settings(device: Device, settings: Settings, range_mode: str | None, camera: str = "video") -> Levels:
    if settings.grade and not device.grade_nodes:
        advice = f"leave out {setting('grade', True)}, and each CDL is fitted in"
        raise LutboxError(f"{device.label} has no nodes for a live grade; {advice}")
    return choose_levels(device, range_mode, settings.input_range, settings.output_range, camera)


def held_by(device: Device | None, settings: Settings, reference: Reference) -> Settings:
    """`settings`, but without the live grade if that is in a working space, which no device can hold."""
    if not (device and settings.grade and reference.cdl_space):
        return settings
    warn(f"{reference.name}: {why_fitted_in(device, reference.cdl_space)}")
    return replace(settings, grade=False)


def optimise_for_device(
    reference: Look,
    device: Device,
    settings: Settings | None = None,
    *,
    footage: Sequence[Frame] = (),
    progress: Progress = lambda done: None,
    range_mode: str | None = None,
) -> DeviceLook:
    """Like `optimise`, but the device sets the size, the widths and the stages.

    `range_mode` is one of `device.ranges`. With `settings.grade`, the device's grade nodes get files too, unless the
    reference takes its CDL in a working space.
    """
    reference = Reference.of(reference)
    settings = held_by(device, settings or Settings(), reference)
    camera, live = reference.chain.camera_levels or "video", settings.grade
    levels = check_settings(device, settings, range_mode, camera)
    _warn_of_camera(reference, device, levels)
    settings = replace(
        settings,
        size=device.size,
        method="joint",
        keep_format=False,
        fixed_format=None,
        matrix=False,
        detail=False,
        detail_vertices=None,
        grade=False,
        working_space=False,
        gamut_compress=False,
        input_bits=device.bits,
        vertex_bits=device.bits,
        output_bits=device.bits,
        shapers=int(device.pre_entries > 0),
        output_curve=device.post_entries > 0,
    )
    nodes, trilinear = Nodes(device, levels), device.interpolation == "trilinear"
    problem = Problem(reference, settings.format, nodes.input_range, nodes.output_range, trilinear, graded=live)
    result = fit(problem, settings, footage, progress)

    def files_of(tables: Tables) -> dict[str, Step]:
        show = nodes.show_files(Lut.of(Bundle(tables, reference.display)).stages, live)
        return nodes.grade_files(Grade()) | show if live else show

    def measure(files: dict[str, Step]) -> Figures:
        return result.judge.measure(lambda codes: to_signal(nodes.run(files, codes), problem.output_range, device.bits))

    files, title = files_of(result.tables), reference.lut.title or reference.name
    error: FitError = {**result.error, **measure(files), "uniform": measure(files_of(result.uniform))}
    if lost := shortfall(_by_class(error), _by_class(result.error)):
        error["shortfall"] = round(lost + result.error.get("shortfall", 0), 4)
    warn_of_shortfall(reference.name, error)
    return DeviceLook(
        device,
        {name: Lut((step,), title) for name, step in files.items()},
        error,
        levels=levels,
        cdl=reference.cdl,
        cdl_space=reference.cdl_space,
        display=reference.display,
        reference=reference.identity,
        trilinear_error=None if trilinear else measure(as_trilinear(files))["mean3std"],
    )


def _warn_of_camera(reference: Reference, device: Device, levels: Levels) -> None:
    if device.in_camera:
        return
    warn_of_levels(reference, reference.name)
    is_narrow = levels.mode and device.ranges[levels.mode] == code_limits("legal", 10)
    if camera_range(device, levels) == "data/full" or (levels.camera == "data" and is_narrow):
        remedy = setting("range_mode") if levels.mode else setting("Settings.output_range", "legal")
        warn(
            f"{reference.name}: {device.label} is taken to stretch codes 64 to 940, so the camera's codes beyond those "
            f"are lost. If it can be set to pass more, say so with {remedy}"
        )


def _by_class(figures: Figures) -> list[float]:
    return [each["mean3std"] for each in figures["sets"].values()]
