"""A batch of fits, each into a folder of its name."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from lutbox.hardware.bundle import read_bundle, remove_bundles
from lutbox.jobs.request import Request
from lutbox.looks.reference import Reference
from lutbox.optimisers.sizing.shared import shared_settings
from lutbox.workers.batch import Workers
from lutbox.workers.tally import Tally

Loaders: TypeAlias = Mapping[str, Callable[[], Reference]]
_SIZING_FOLDER = ".sizing"


def fit_many(request: Request, looks: Loaders, folder: Path, workers: Workers) -> Tally:
    """Looks that must share a format are each sized first, and then all fitted in the one that wins."""

    def run(request: Request, names: Iterable[str], folder: Path) -> Tally:
        return workers.run([request.task(name, looks[name], folder / name) for name in names])

    if not (request.settings.keep_format and request.chooses_size):
        return run(request, looks, folder)
    trials, limit = folder / _SIZING_FOLDER, request.max_error
    sizing = run(request, looks, trials)
    if not (sized := [name for name in looks if name not in sizing.failed]):
        return sizing
    choices = [read_bundle(trials / name) for name in sized]
    settings = shared_settings(request.settings, choices, within_error=limit is not None)
    tally = run(replace(request, settings=settings, budget=None, max_error=None), sized, folder)
    tally.failed |= sizing.failed
    for name in (*tally.done, *tally.reused):
        if limit and (error := read_bundle(folder / name).error["mean3std"]) > limit:
            tally.failed[name] = f"in the shared format it reaches only {error:.2f}; ask for a little less error"
    if not tally.failed:
        remove_bundles(trials)
    return tally
