"""Grading a card's clips into an open folder: one job for each clip that is not finished."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate
from pathlib import Path

from lutbox.applying.delivery import Delivery, deliver
from lutbox.applying.grader import Grader
from lutbox.dailies.matching import Matches, plain_name
from lutbox.dailies.record import DailiesFolder, Daily, source_of
from lutbox.files.atomic import naming_errors, without_scratch
from lutbox.files.folders import folded, real_path
from lutbox.files.output_folder import OutputFolder
from lutbox.files.ownership import stamp_of
from lutbox.formats.grade_lists.ale_writing import LoggedClip
from lutbox.formats.grade_lists.edit_lists import SPACE_COLUMN
from lutbox.jobs.keys import job_key
from lutbox.pictures.cards import Card, CardClip
from lutbox.pictures.clips.reading import Overrides
from lutbox.pictures.shots import open_shot
from lutbox.support.errors import LutboxError, gathered_warnings, setting
from lutbox.transforms.look import Look, chain_of, for_shot
from lutbox.workers.batch import BatchProgress, Job, Task, Workers
from lutbox.workers.tally import Tally

_ONE_AT_A_TIME = threading.Lock()  # on a Dask worker: FFmpeg has one log, by which a damaged clip is known
_WROTE_VERSION_1 = "0.2.0"  # the release whose record knew a daily only by its key


@dataclass
class CardRun:
    """One run. Workers write only into the scratch folder, and this process alone moves their files into place.

    Attributes:
        delivery: How clips are written. Only the suffix of its destination counts.
        finished: The dailies that this run made, or found made.
    """

    look: Look
    card: Card
    output: OutputFolder
    matches: Matches
    delivery: Delivery
    overrides: Overrides
    layer: str | None
    progress: BatchProgress

    def __post_init__(self) -> None:
        clips = self.card.clips
        self.folder = DailiesFolder(self.output, map(self._wanted_name, clips))
        self.finished: dict[CardClip, Daily] = {}
        self._look_key = self.look.resume_key
        weights = [1 + sum(file.stat().st_size for file in clip.files if file.exists()) for clip in clips]
        sums = list(accumulate(weights, initial=0))
        self._shares = [each / sums[-1] for each in sums]  # of the card, before each clip

    def on(self, workers: Workers) -> Tally:
        """Run every clip's job on `workers`."""

        def tell(settled: float, news: str) -> None:
            self.progress(self._shares[round(settled * len(self.card.clips))], news)

        tasks = [
            Task(str(clip.place), partial(self._job, clip, number if workers.in_this_process else None))
            for number, clip in enumerate(self.card.clips)
        ]
        return replace(workers, progress=tell).run(tasks)

    def stale_files(self, clip: CardClip) -> list[Path]:
        """Return the dailies of `clip` from earlier runs, unless this run has finished it."""
        if clip in self.finished:
            return []
        try:
            return self.folder.earlier(clip, source_of(clip))
        except OSError:
            return self.folder.earlier(clip, None)

    def _wanted_name(self, clip: CardClip) -> str:
        return f"{clip.place}{self.delivery.destination.suffix}"

    def _job(self, clip: CardClip, number: int | None) -> Job | None:
        """Build one clip's job, unless it is finished. Given `number`, it runs in this process and reports progress."""
        if clip in self.matches.refused:
            raise LutboxError(self.matches.refused[clip])
        if clip.is_raw:
            raise LutboxError(f"{clip.files[0]}: is camera raw, which only its maker's software develops")
        keep_off(self.card, self.output.path / self._wanted_name(clip))
        grade = self.matches.grades.get(clip)
        rate, overrides = (self.delivery.rate, Overrides()) if clip.is_sequence else (None, self.overrides)
        options = vars(self.delivery) | {"destination": None, "rate": rate}
        stamps = [(each.name, stamp_of(each)) for each in clip.files]
        parts = self._look_key, grade and [grade.parameters, grade.space], options, overrides, self.layer, stamps
        source = source_of(clip)
        name = self.folder.name_for(self._wanted_name(clip), source, job_key(*parts, version=_WROTE_VERSION_1))
        daily = Daily(clip, name, source, job_key(*parts), grade or chain_of(self.look).grade, self._columns(clip))
        if self.folder.reuse(daily):
            self.finished[clip] = daily
            return None
        self.output.require_free(name, source)
        given, made = clip.source, self.output.scratch / name
        if number is None:
            given, made = given.absolute(), made.absolute()
        with naming_errors(self.output.path / name):
            made.parent.mkdir(parents=True, exist_ok=True)
            delivery = replace(self.delivery, destination=made, rate=rate)
        work = partial(_grade_clip, for_shot(self.look, grade), given, delivery, overrides, self.layer)
        if number is not None:
            work = partial(work, progress=partial(self._tell_of_frames, number))
        return Job(work, partial(self._store, daily))

    def _columns(self, clip: CardClip) -> dict[str, str]:
        """Return a clip's cells in the ALE: its name, its file, and those that its rows came with."""
        cells: dict[str, tuple[str, str]] = {}
        for row in self.matches.rows.get(clip, ()):
            for title, cell in row.entry.columns.items():
                if cell and title.lower() not in cells:
                    cells[title.lower()] = title, cell
        if "name" not in cells or folded(clip.names[0]).startswith(plain_name(cells["name"][1])):
            cells["name"] = "Name", clip.names[0]
        cells.setdefault("source file", ("Source File", clip.files[0].name))
        cells.pop(SPACE_COLUMN.lower(), None)
        if space := chain_of(self.look).space:
            cells[SPACE_COLUMN.lower()] = SPACE_COLUMN, space
        on_card = Path(real_path(self.card.path).name, clip.files[0].relative_to(self.card.path))
        return dict((cells | {"camera file": ("Camera File", on_card.as_posix())}).values())

    def _tell_of_frames(self, number: int, frames: int, total: int | None) -> None:
        before, after = self._shares[number : number + 2]
        self.progress(before + (after - before) * min(frames / total if total else 0, 1), "")

    def _store(self, daily: Daily, result: tuple[LoggedClip, int]) -> None:
        (logged, size), made = result, self.output.scratch / daily.name
        if not made.is_file() or made.stat().st_size != size:
            raise LutboxError(
                f"{self.output.path / daily.name}: the worker's output is not visible here. With "
                f"{setting('scheduler')}, workers must share this folder"
            )
        self.folder.add(daily, logged)
        self.finished[daily.clip] = daily


def keep_off(card: Card, file: Path) -> None:
    """Refuse to write `file` if it lies on the card."""
    if card.holds(file):
        raise LutboxError(f"{file.parent}: lies on the card {card.path}, where nothing is written; name another folder")


def _grade_clip(
    look: Look,
    source: Path,
    delivery: Delivery,
    overrides: Overrides,
    layer: str | None,
    progress: Callable[[int, int | None], None] = lambda done, total: None,
) -> tuple[LoggedClip, int]:
    """Grade one clip. Return what an ALE says of the result, and its size in bytes."""
    try:
        with _ONE_AT_A_TIME, open_shot(source, overrides, layer) as shot:
            frames = deliver(Grader(look), shot, delivery, progress)
            with gathered_warnings():  # which have just been given
                facts = shot.facts_at(delivery.rate_of(shot))
            sounds = [each for each in shot.clip.container.streams.audio if each.codec_context] if shot.clip else []
            channels = sum(each.layout.nb_channels for each in sounds)
    except LutboxError as error:
        raise LutboxError(without_scratch(str(error))) from error
    logged = LoggedClip(frames, str(facts.rate), delivery.size_of(shot), channels, facts.timecode, facts.reel)
    return logged, delivery.destination.stat().st_size
