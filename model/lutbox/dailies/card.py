"""Grading every clip of a card, each with its own CDL."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path

from lutbox.applying.delivery import Delivery
from lutbox.colour.display import Display
from lutbox.colour.grade import Grade
from lutbox.dailies.matching import Matches, match_grades
from lutbox.dailies.record import RECORD
from lutbox.dailies.run import CardRun, keep_off
from lutbox.files.folders import some_of
from lutbox.files.originals import note_input, protecting_inputs
from lutbox.files.output_folder import output_folder
from lutbox.formats.grade_lists.finding import Listed, is_one_grade, list_grades, split_source
from lutbox.looks.loading import ungraded_look
from lutbox.looks.options import LookOptions
from lutbox.pictures.cards import STILLS, Card, CardClip, is_card, read_card
from lutbox.pictures.clips.codecs import CODECS, codec_named, parse_size
from lutbox.pictures.clips.reading import Overrides, holds_only_sound
from lutbox.pictures.clips.video import names_clip
from lutbox.pictures.pixels import timecodes
from lutbox.pictures.stills.sequences import Pattern
from lutbox.support.errors import LutboxError, warn
from lutbox.transforms.levels import warn_of_levels
from lutbox.transforms.look import Look, for_shot
from lutbox.workers.batch import BatchProgress, Workers
from lutbox.workers.tally import Tally


@dataclass
class Dailies(Tally):
    """How a card went. Clips are named by their paths below the card, without a suffix.

    Attributes:
        files, cdls: For each clip that is done or was done before, its file, and its CDL if it has one.
        ungraded: The clips that no grade was listed for. They go through the look as it is.
        unused: The listed grades that have no clip.
        ale: The list of all the dailies in the folder, unless there are none.
        clips: The number of clips. Each is done, reused or failed; but `failed` also holds unreadable grades.
        passed_over: The other files that might be taken for clips, by their paths below the card, with what they are.
        stale: For each clip that failed, any dailies of it that earlier runs left.
    """

    files: dict[str, Path] = field(default_factory=dict)
    cdls: dict[str, Grade] = field(default_factory=dict)
    ungraded: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    ale: Path | None = None
    clips: int = 0
    passed_over: dict[str, str] = field(default_factory=dict)
    stale: dict[str, list[Path]] = field(default_factory=dict)


@protecting_inputs()
def apply_card(
    look: Look,
    card: str | Path,
    folder: str | Path,
    *,
    cdl: Iterable[str | Path] | str | Path = (),
    codec: str | None = None,
    size: str | None = None,
    rate: Fraction | float | str | None = None,
    input_matrix: int | None = None,
    clip_range: str | None = None,
    output_matrix: int | None = None,
    layer: str | None = None,
    display: Display | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: BatchProgress = lambda done, news: None,
) -> Dailies:
    """Grade every clip and sequence below `card` into `folder`, under its own name, and list them there in an ALE.

    One that fails does not stop the others. What an earlier run finished is kept, unless its clip, its grade, the look
    or the options have changed. Nothing is written onto the card, and no file is replaced but a clip's own earlier
    daily. Many cards may go into one folder. The other options are those of `apply_clip`.

    Args:
        cdl: Lists of grades: an ALE, an EDL, a .ccc, or a folder of CDLs or AMFs. A lone .cc, .cdl or `FILE#ID` that
            names no clip is for them all.
        rate: That of the sequences. Clips keep their own.
        jobs, scheduler: Grade so many clips at once, or on a Dask cluster whose workers see the card and `folder` at
            these same paths. By default one clip at a time has every core.
        progress: Is given the share of the card that is done, and any line of news.
    """
    folder, display = Path(folder), Look.of(look).display or display
    sources = (cdl,) if isinstance(cdl, str | Path) else tuple(cdl)
    suffix = CODECS[codec_named(codec, display)].suffixes[0] if codec else ".mov"
    found = _with_pictures(read_card(Path(card)))
    keep_off(found, folder / RECORD)
    if not found.clips:
        raise LutboxError(f"{card}: has no clips and no sequences of stills")
    delivery = Delivery(
        destination=folder / f"daily{suffix}",
        display=display,
        output_matrix=output_matrix,
        codec=codec,
        rate=timecodes.as_rate(rate),
        room=parse_size(size) if size else None,
    )
    overrides, workers = Overrides(input_matrix, clip_range), Workers(jobs, scheduler, here=jobs is None)
    if sources:
        look.with_grade(Grade())  # which refuses a look that takes none
    _warn_of_passed_over(found)
    if clip_range != "full" and not all(clip.is_sequence for clip in found.clips):
        warn_of_levels(look, card)
    matches = _matched(found.clips, sources, delivery.rate)
    _check_amfs(look, matches)
    for file in (file for clip in found.clips for file in clip.files):
        note_input(file)
    with output_folder(folder, RECORD) as output:
        run = CardRun(look, found, output, matches, delivery, overrides, layer, progress)
        try:
            done = _outcome(run, run.on(workers))
        finally:
            ale = run.folder.write_ale()  # also of a run that is stopped
    ungraded = [clip for clip in found.clips if sources and clip not in matches.grades and clip not in matches.refused]
    return replace(done, ale=ale, ungraded=[str(clip.place) for clip in ungraded])


def asks_for_dailies(source: Path, destination: Path, cdl: Iterable[str], *, asked: bool) -> bool:
    """Whether the folder `source` is to be graded as a card. `asked` says that an option for clips was given."""
    if names_clip(destination) or Pattern.of(destination):
        return False
    return is_card(source, asked=asked or not all(map(is_one_grade, cdl)))


def look_for_card(source: str, options: LookOptions) -> Look:
    """Load a look with a place for the CDLs of `options`, in their working space if all that state one agree."""
    listed = list_grades(options.cdl) if options.cdl else []
    spaces = {each.grade.space for each in listed if isinstance(each.grade, Grade)} - {None}
    return ungraded_look(source, options, spaces.pop() if len(spaces) == 1 else None)


def _with_pictures(card: Card) -> Card:
    """Return `card` without the files that hold only sound, as a P2 card has beside each clip."""
    sounds = {clip for clip in card.clips if not (clip.is_sequence or clip.is_raw) and holds_only_sound(clip.source)}
    what = "files of sound alone, which is left out of the dailies"
    return replace(
        card,
        clips=[clip for clip in card.clips if clip not in sounds],
        passed_over=card.passed_over | {clip.source: what for clip in card.clips if clip in sounds},
    )


def _warn_of_passed_over(card: Card) -> None:
    kinds = defaultdict(list)
    for file, what in card.passed_over.items():
        kinds[what].append(file.relative_to(card.path))
    for what, files in kinds.items():
        warn(f"{card.path}: passed over {what}: {some_of(files, 5 if what == STILLS else len(files))}")


def _matched(clips: list[CardClip], sources: tuple[str | Path, ...], rate: Fraction | None) -> Matches:
    listed = list_grades(sources) if sources else []
    matches = match_grades(clips, listed, rate)
    if len(listed) == len(sources) == len(matches.unused) == 1 and is_one_grade(sources[0]) and not matches.named:
        (only,) = listed
        if (split_source(sources[0])[1] is not None or not only.entry.media) and (grade := only.load()):
            row = replace(only, entry=only.entry._replace(columns={}))
            return Matches(dict.fromkeys(clips, grade), rows={clip: [row] for clip in clips})
    return matches


def _check_amfs(look: Look, matches: Matches) -> None:
    """Refuse each clip whose AMF disagrees with `look`, and warn once of each thing that cannot be checked."""
    doubted: dict[str, dict[Path, None]] = defaultdict(dict)
    for clip, rows in matches.rows.items():
        if clip in matches.refused or not (amfs := {row.entry.amf: None for row in rows if row.entry.amf}):
            continue
        from lutbox.formats.amf.agreement import check_amf

        if grade := matches.grades.get(clip):
            grade = matches.grades[clip] = replace(grade, _check=None)
        try:
            for amf in amfs:
                for doubt in check_amf(amf, for_shot(look, grade)):
                    doubted[doubt][amf] = None
        except LutboxError as error:
            matches.refused[clip] = f"{clip.source}: is not graded, because of {error}"
    for doubt, files in doubted.items():
        warn(f"{some_of(list(files), 3)}: only its CDL is used, and {doubt}")


def _outcome(run: CardRun, tally: Tally) -> Dailies:
    card = run.card
    done = Dailies(**vars(tally), clips=len(card.clips))
    done.passed_over = {file.relative_to(card.path).as_posix(): what for file, what in card.passed_over.items()}
    for clip in card.clips:
        name = str(clip.place)
        if daily := run.finished.get(clip):
            done.files[name] = run.output.path / daily.name
            done.cdls |= {name: daily.grade} if daily.grade else {}
        elif stale := run.stale_files(clip):
            done.stale[name] = stale
            done.failed[name] += f". Stale, from an earlier run: {some_of(stale)}"
    for unused in run.matches.unused:
        _note_unused(done, unused)
    return done


def _note_unused(done: Dailies, listed: Listed) -> None:
    """Record a grade that has no clip. One that cannot be read may have been some clip's, and so is a failure."""
    if isinstance(listed.grade, LutboxError):
        done.failed[listed.label] = str(listed.grade)
    else:
        done.unused.append(listed.label)
