"""Shows with live grades: one fit of each show LUT, and then every shot's grade put in front of it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, cast

from lutbox.colour.grade import Grade, check_space
from lutbox.devices.folder import write_shot
from lutbox.devices.record import read_show
from lutbox.hardware.bundle import Bundle, read_bundle, remove_bundles
from lutbox.hardware.records import FitError, ReferenceIdentity
from lutbox.jobs.fits import Loaders, fit_many
from lutbox.jobs.keys import job_key, stored_key
from lutbox.jobs.origins import keep_other_look
from lutbox.jobs.request import Request, store, store_in_batch
from lutbox.looks.reference import Reference
from lutbox.optimisers.fitting import measured_with_grade
from lutbox.support.errors import LutboxError
from lutbox.workers.batch import Job, Task, Workers
from lutbox.workers.tally import Tally

_SHOWS = ".shows"  # where bundles wait until their shots are made


@dataclass(frozen=True)
class ShotGrade:
    """`identity` is what its own reference has in place of the show's, such as the name of its AMF."""

    grade: Grade
    identity: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Show:
    """A reference without a grade, and its shots by the names of their folders."""

    load: Callable[[], Reference]
    shots: dict[str, ShotGrade]


def shows_under(looks: Loaders, grades: Mapping[str, Grade], *, for_device: bool) -> dict[str, Show]:
    """Every look under every grade. A shot is named LOOK/GRADE, and either part may be empty."""
    names, unnamed = _show_names(looks, grades), "shot" if for_device else ""
    return {
        names[look]: Show(load, {joined(look, shot or unnamed): ShotGrade(grade) for shot, grade in grades.items()})
        for look, load in looks.items()
    }


def fit_shows_and_shots(
    request: Request, shows: Mapping[str, Show], others: Loaders, folder: Path, workers: Workers
) -> Tally:
    """`others` are looks that have no shots, and so are kept as they are fitted."""
    if request.device:
        return _for_device(request, shows, others, folder, workers)
    return _as_bundles(request, shows, others, folder, workers)


def _for_device(request: Request, shows: Mapping[str, Show], others: Loaders, folder: Path, workers: Workers) -> Tally:
    """The show LUT is kept, since its shots are loaded over it."""
    tally = fit_many(request, {**{name: show.load for name, show in shows.items()}, **others}, folder, workers)
    for show_name in [name for name in shows if name not in tally.failed]:
        show = read_show(folder / show_name)
        for name, shot in shows[show_name].shots.items():
            key = job_key(show.record["job"], show.show_checksums, show_name, shot.grade, shot.grade.space)
            try:
                if stored_key(folder / name) == key:
                    tally.reused.append(name)
                else:
                    keep_other_look(folder / name, shot.grade)
                    write_shot(show, shot.grade, folder / name, name, {"job": key})
                    tally.done.append(name)
            except LutboxError as error:
                tally.failed[name] = str(error)
    return tally


def _as_bundles(request: Request, shows: Mapping[str, Show], others: Loaders, folder: Path, workers: Workers) -> Tally:
    """Each shot is a whole bundle, measured under its own grade. The show LUT itself is not kept."""
    home, tasks = folder / _SHOWS, []
    for name, show in shows.items():
        _recover_show([folder / shot for shot in show.shots], home / name)
    loaders = {name: show.load for name, show in shows.items()}
    # Other looks are fitted in the same batch, since all may have to share a format. Their folders lie further out.
    prefix, root = (f"{_SHOWS}/", folder) if others else ("", home)
    fitted = fit_many(request, {**{prefix + name: load for name, load in loaders.items()}, **others}, root, workers)
    for name, show in shows.items():
        if prefix + name not in fitted.failed:
            bundle = read_bundle(home / name)
            for shot_name, shot in show.shots.items():
                tasks.append(Task(shot_name, partial(_shot_job, bundle, show.load, shot, request, folder / shot_name)))
    tally = workers.run(tasks)
    tally.done += [name for name in fitted.done if name in others]
    tally.reused += [name for name in fitted.reused if name in others]
    tally.failed |= {name.removeprefix(prefix): cause for name, cause in fitted.failed.items()}
    if not tally.failed:
        remove_bundles(home)
    return tally


def _shot_job(show: Bundle, load: Callable[[], Reference], shot: ShotGrade, request: Request, path: Path) -> Job | None:
    """A shot notes its show's key and error, so that `_recover_show` can make the show from it."""
    check_space(shot.grade, show.cdl_space)
    of_show = {"job": show.options["job"], "mean3std": show.error["mean3std"]}
    if stored_key(path) == (key := job_key(of_show, shot.grade, shot.identity)):
        return None
    show = replace(show, reference=cast(ReferenceIdentity, {**show.reference, **shot.identity}))
    work = partial(measured_with_grade, show, reference := load(), shot.grade, request.footage)
    return Job(work, partial(store_in_batch, reference, path, {"job": key, "show": of_show}, ""))


def _recover_show(shots: Iterable[Path], path: Path) -> None:
    """A shot's tables are its show's but for the grade, so one from an earlier run saves fitting the show again."""
    if path.exists():
        return
    for shot in filter(Path.exists, shots):
        try:
            stored = read_bundle(shot)
        except LutboxError:
            continue
        if of_show := stored.options.get("show"):
            error: FitError = {**stored.error, "mean3std": of_show["mean3std"]}
            store(replace(stored, error=error), path, {"job": of_show["job"]})
            return


def joined(*names: str) -> str:
    return "/".join(name for name in names if name)


def _show_names(looks: Iterable[str], grades: Iterable[str]) -> dict[str, str]:
    """For each look, the name of its show LUT, which no shot has."""
    show, taken = "show", {name.casefold() for name in grades}
    while show in taken:
        show += "_"
    return {name: joined(name, show) for name in looks}
