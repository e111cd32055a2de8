"""The looks that one call makes: each reference that it is given, under each grade."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path

from lutbox.colour.grade import Grade, check_space
from lutbox.devices.look import DeviceLook
from lutbox.devices.profile import Device
from lutbox.files.atomic import check_writable
from lutbox.files.originals import protecting_inputs
from lutbox.files.output_folder import locked
from lutbox.hardware.built import built_for
from lutbox.hardware.bundle import Bundle
from lutbox.hardware.stages.grade import check_limits
from lutbox.jobs.days import shows_of_amfs
from lutbox.jobs.fits import fit_many
from lutbox.jobs.request import Request, store
from lutbox.jobs.shows import fit_shows_and_shots, joined, shows_under
from lutbox.jobs.sources import check_names, is_look_folder, look_from
from lutbox.looks.reference import Reference
from lutbox.optimisers.fitting import measured_with_grade
from lutbox.optimisers.for_device import held_by
from lutbox.optimisers.settings import Settings
from lutbox.optimisers.sizing.candidates import Budget
from lutbox.optimisers.sizing.like import settings_like
from lutbox.pictures.footage import Frame
from lutbox.support.errors import LutboxError, setting, warn
from lutbox.transforms.look import Look, for_shot
from lutbox.transforms.lut import Lut
from lutbox.workers.batch import BatchProgress, Job, Task, Workers
from lutbox.workers.tally import Tally


@protecting_inputs()
def optimise_many(
    references: Look | Mapping[str, Look | Callable[[], Look]],
    folder: str | Path,
    settings: Settings | None = None,
    *,
    grades: Grade | Mapping[str, Grade] | None = None,
    footage: Sequence[Frame] = (),
    like: Bundle | str | Path | None = None,
    budget: Budget | None = None,
    max_error: float | None = None,
    device: Device | None = None,
    range_mode: str | None = None,
    smooth: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: BatchProgress = lambda done, news: None,
) -> Tally:
    """Fit each reference under each grade, and write every look into a folder of its name: REFERENCE/GRADE.

    A look that fails does not stop the others, and one that an earlier call finished is not fitted again. With
    `Settings.keep_format`, all the looks share a format. With `Settings.grade`, each reference is fitted just once,
    and a device's is kept as `show`; and AMFs that differ only in their CDLs share a fit, each with its own CDL live.
    Fits run in other processes, so a script must call this under `if __name__ == "__main__":`, and a budget's `cost`
    must pickle.

    Args:
        references: By name. A function is called when its turn comes, so that a bad file fails only its own look.
        grades: By name, as `read_grades` gives them; or one grade for every reference.
        footage, like, budget, max_error: As for `optimise` and `optimise_within`.
        device, range_mode: As for `optimise_for_device`.
        smooth: Smooth each reference first. Errors are then against the smoothed one.
        jobs, scheduler: The number of local processes, or the address of a Dask cluster.
        progress: Called with the share done of the batch's present step, and a line of news.
    """
    settings = settings or Settings()
    if like is not None:
        settings = settings_like(like, settings)
    request = Request(settings, footage, budget, max_error, device, range_mode)
    workers, folder = Workers(jobs, scheduler, progress), Path(folder)
    if not isinstance(references, Mapping) and not isinstance(grades, Mapping):
        raise LutboxError("one reference under one grade makes no batch; name the references or the grades")
    check_names(*(names for names in (references, grades) if isinstance(names, Mapping)))
    check_writable(folder, folder=True)
    sources = references if isinstance(references, Mapping) else {"": Reference.of(references)}
    shots = grades if isinstance(grades, Mapping) else {"": grades} if grades else {}

    @lru_cache(maxsize=1)  # a reference's shots come one after another
    def loaded(name: str) -> Reference:
        return Reference.of(look_from(sources[name]))

    def load(name: str, grade: Grade | None = None) -> Reference:
        reference = _as_show(loaded(name), smooth) if request.settings.grade else loaded(name)
        return _prepared(reference, grade, smooth, progress)

    for name in sources if device and settings.grade else ():
        with suppress(LutboxError):  # which is told when that look's turn comes
            request = replace(request, settings=held_by(device, request.settings, loaded(name)))
    shows, loaders = {}, {name: partial(load, name) for name in sources}
    if request.settings.grade and shots:
        shows, loaders = shows_under(loaders, shots, for_device=device is not None), {}
    elif request.settings.grade and grades is None and not smooth:
        shows = shows_of_amfs({name: partial(loaded, name) for name in sources})
        taken = {name for show in shows.values() for name in show.shots}
        loaders = {name: each for name, each in loaders.items() if name not in taken}
    with locked(folder):
        if shows:
            tally = fit_shows_and_shots(request, shows, loaders, folder, workers)
        else:
            fitted_in: Mapping[str, Grade | None] = {"": None} if grades is None else shots
            looks = {joined(name, shot): partial(load, name, fitted_in[shot]) for name in sources for shot in fitted_in}
            tally = fit_many(request, looks, folder, workers)
    if isinstance(grades, Mapping):
        _warn_of_old_shots(folder, sources, {*tally.done, *tally.reused})
    if not device:
        _warn_of_mixed_formats(folder, sorted([*tally.done, *tally.reused]))
    return tally


def optimise_one(
    request: Request, reference: Reference, grade: Grade | None, path: Path, workers: Workers, *, smooth: bool = False
) -> tuple[Bundle | DeviceLook, Reference]:
    """Fit one look, in this process or on the cluster, and store it. Returns also what it was measured against."""
    live, request = None, replace(request, settings=held_by(request.device, request.settings, reference))
    if request.settings.grade:
        live, reference = grade or reference.cdl, _as_show(reference, smooth)
    if live:
        check_space(live, reference.cdl_space)
    if live and not request.device:
        check_limits(live)
    reference = _prepared(reference, None if live else grade, smooth, workers.progress)
    if workers.scheduler:
        results: list[Bundle | DeviceLook] = []
        job = Job(partial(request.fit, reference), results.append)
        workers.run([Task(reference.name, lambda: job)]).raise_failures()
        (look,) = results
    else:
        look = request.fit(reference, lambda done: workers.progress(done, ""))
    if live and isinstance(look, Bundle):
        look = measured_with_grade(look, reference, live, request.footage)
    elif live:
        look = look.with_grade(live)
    store(look, path, {"smoothed": True} if smooth else {})
    return look, for_shot(reference, live)


def _as_show(reference: Reference, smooth: bool) -> Reference:
    """What is fitted behind a live grade. An AMF's own CDL is no part of it."""
    if smooth and reference.cdl_space:
        raise LutboxError(
            f"{reference.name}: smoothing bakes the whole chain, which leaves no place for a live grade in "
            f"{reference.cdl_space}; leave out {setting('smooth', True)}"
        )
    if not (chain := reference.chain).is_from_amf:
        return reference
    return replace(reference, lut=Lut.from_chain(replace(chain, grade=None)), cdl=None)


def _prepared(reference: Reference, grade: Grade | None, smooth: bool, progress: BatchProgress) -> Reference:
    """With the grade fitted in, and then smoothed."""
    reference = for_shot(reference, grade)
    if not smooth:
        return reference
    from lutbox.smoothing.luts import smooth_lut

    lut, outcome = smooth_lut(reference.lut, display=reference.display, name=reference.name)
    change = f"smoothed by a median of {outcome.change.median:.2f} ΔICtCp"
    progress(0.0, f"{reference.name}: {change}; errors are against the result")
    return replace(reference, lut=lut, cdl=reference.cdl and replace(reference.cdl, space=reference.cdl_space))


def _warn_of_old_shots(folder: Path, references: Iterable[str], made: set[str]) -> None:
    """They are not removed, since lutbox cannot know that the show has no more use for them."""
    for home in (folder / name for name in references):
        looks = (path for path in sorted(home.glob("[!.]*")) if is_look_folder(path))
        if old := [path.name for path in looks if path.relative_to(folder).as_posix() not in made]:
            warn(f"{home}: these looks are left from an earlier run, and may be of another show LUT: {', '.join(old)}")


def _warn_of_mixed_formats(folder: Path, names: list[str]) -> None:
    cores = {name: built_for(folder / name) for name in names}
    if not (other := next((name for name, core in cores.items() if core != cores[names[0]]), None)):
        return
    if cores[other].format != cores[names[0]].format:
        why = f"a core, as their formats differ; give {setting('keep_format', True)}"
    else:
        why = f"a Y′CbCr core, as their cameras' levels differ; give {setting('Settings.input_range', 'legal')}"
    warn(f"{folder}: {names[0]} and {other} cannot share {why}")
