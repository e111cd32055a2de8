"""Finding the clips and the sequences on a camera's card, or in any folder of them."""

import os
import re
from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, count
from pathlib import Path, PurePosixPath

from lutbox.files.folders import folded, real_path, some_of
from lutbox.files.reading_once import read_once
from lutbox.pictures.clips.video import is_clip
from lutbox.pictures.stills.reading import IMAGE_SUFFIXES
from lutbox.pictures.stills.sequences import NUMBERED
from lutbox.support.errors import LutboxError, warn

_RAW_CLIPS = ".braw", ".crm", ".nev", ".cine", ".mlv", ".zraw"
RAW_SUFFIXES = ".ari", ".arx", ".dng", ".r3d", ".rmf", *_RAW_CLIPS
_PHOTOGRAPHS = (
    ".arw",
    ".cr2",
    ".cr3",
    ".heic",
    ".heif",
    ".hif",
    ".nef",
    ".orf",
    ".raf",
    ".rw2",
)  # some start as an MP4 does
_FRAME_SUFFIXES = {*IMAGE_SUFFIXES, *RAW_SUFFIXES} - {".jpg", ".jpeg"}  # numbered JPEGs are photographs and thumbnails
# Files that are known to hold no picture to grade: cameras' notes and thumbnails, sound, checksums, grades and LUTs.
_SIDECAR = re.compile(
    r"\.(xml|xmp|bim|bin|bmp|thm|ppn|smi|cpi|mpl|bdm|cif|xmf|mif|ctg|ind|inp|int|rmd|rtn|sidecar|srt|wav|bwf|aiff?|mp3"
    r"|txt|csv|log|pdf|html?|json|ini|db|mhl|md5|sha1|xxh|ale|edl|cc|ccc|cdl|amf|aml|alf[24]|cube|clf|ctf|3dl|vlt)",
    re.IGNORECASE,
)
_SYSTEM_FOLDER = re.compile(r"\..*|\$RECYCLE\.BIN|System Volume Information|lost\+found", re.IGNORECASE | re.DOTALL)
_SONY_PROXY = re.compile(r"(.+)S\d\d")  # Sub/C0001S03.MP4, of Clip/C0001.MXF
_RED_PART = re.compile(r"([A-Z]\d{3}_[A-Z]\d{3}_\w+)_\d{3}", re.IGNORECASE)  # A001_C002_0314M2_001
STILLS = "stills in no sequence"


@dataclass(frozen=True)
class CardClip:
    """A clip or a sequence.

    Attributes:
        source: The file, or the sequence's pattern.
        names: What a list may call it. A sequence alone in a folder also goes by that folder's name.
        place: Its path below the card, without a suffix, unless it needs one to be unlike another's.
        take: The name of the whole take, if this is a numbered part of it, or the camera's proxy.
    """

    source: Path
    files: tuple[Path, ...] = field(compare=False)
    names: tuple[str, ...]
    place: PurePosixPath
    take: str = ""

    @property
    def is_sequence(self) -> bool:
        return self.source != self.files[0]

    @property
    def is_raw(self) -> bool:
        return self.source.suffix.lower() in RAW_SUFFIXES


@dataclass
class Card:
    """All that a card holds.

    Attributes:
        passed_over: Whatever else might be taken for a clip, with what it is, as a plural that can head a list.
        folders: The device and inode of each folder, linked ones included.
    """

    path: Path
    clips: list[CardClip] = field(default_factory=list)
    passed_over: dict[Path, str] = field(default_factory=dict)
    folders: set[tuple[int, int]] = field(default_factory=set)

    def holds(self, file: Path) -> bool:
        """Whether `file`, which need not exist, lies on the card by any of its paths."""
        return any(_identity(each) in self.folders for each in real_path(file).parents if each.exists())


def is_card(source: Path, *, asked: bool) -> bool:
    """Whether a folder is a card, and not one run of stills. With stills at its top, only if it is `asked` for."""
    if any(file.suffix.lower() in IMAGE_SUFFIXES and not file.name.startswith(".") for file in source.iterdir()):
        clips = read_card(source).clips if asked else []
        return len(clips) > 1 or any(not clip.is_sequence or clip.source.parent != source for clip in clips)
    return bool(read_card(source).clips)


def warn_of_clips(folder: Path) -> None:
    """Name the clips below a folder of which only the stills are being graded."""
    try:
        clips = [clip.source.relative_to(folder) for clip in read_card(folder).clips if not clip.is_sequence]
    except LutboxError:
        return  # a folder below cannot be read, and the stills do not need it
    if clips:
        advice = "To grade it as a card, give a codec"
        warn(f"{folder}: only the stills at its top are graded, and not {some_of(clips, len(clips))}. {advice}")


@read_once
def read_card(path: Path) -> Card:
    """Walk every folder below `path` once, following links."""
    card, waiting, links = Card(path), [path], deque[Path]()
    above = {_identity(each) for each in real_path(path).parents if each.exists()}
    while waiting or links:
        folder = waiting.pop() if waiting else links.popleft()  # last, so that a folder goes by its own name if it can
        try:
            identity, entries = _identity(folder), sorted(folder.iterdir())
        except OSError as error:
            raise LutboxError(f"{folder}: cannot read: {error.strerror}") from error
        if identity in card.folders or identity in above:
            card.passed_over[folder] = "links to folders that are read already, or that hold the card"
            continue
        card.folders.add(identity)
        files = []
        for each in entries:
            if _SYSTEM_FOLDER.fullmatch(each.name):
                card.passed_over |= dict.fromkeys(_hidden_clips(each), "hidden or deleted clips")
            elif each.is_dir():
                (links if each.is_symlink() else waiting).append(each)
            elif each.exists() and not each.is_file():
                card.passed_over[each] = "pipes and devices"
            else:
                files.append(each)
        _add_files(card, files, PurePosixPath(folder.relative_to(path).as_posix()))
    _pass_over_proxies(card)
    card.clips = sorted(_with_distinct_places(card), key=lambda clip: clip.place)
    return card


def _identity(folder: Path) -> tuple[int, int]:
    status = folder.stat()
    return status.st_dev, status.st_ino


def _hidden_clips(path: Path) -> Iterator[Path]:
    """Yield the clips that `path` is or holds, and the folders of its sequences.

    The clips of a killed run of lutbox, and macOS's ._ files, are left out.
    """
    inside = [Path(folder, name) for folder, _, names in os.walk(path) for name in names]
    for file in () if path.name.startswith(".lutbox-") else inside or [path]:
        if file.name.startswith("._"):
            continue
        if _holds_a_clip(file):
            yield file
        elif file.suffix.lower() in _FRAME_SUFFIXES and NUMBERED.fullmatch(file.stem):
            yield file.parent if inside else file


def _holds_a_clip(file: Path) -> bool:
    suffix = file.suffix.lower()
    return suffix in RAW_SUFFIXES or (suffix not in _PHOTOGRAPHS and is_clip(file))


def _add_files(card: Card, files: list[Path], place: PurePosixPath) -> None:
    """Sort one folder's files into clips, sequences and the rest."""
    runs: dict[tuple[str, str], dict[Path, str]] = defaultdict(dict)
    clips = []
    for file in files:
        suffix, parts = file.suffix.lower(), NUMBERED.fullmatch(file.stem)
        if suffix in _FRAME_SUFFIXES and suffix not in _RAW_CLIPS and parts:
            runs[parts[1], parts[3] + file.suffix][file] = parts[2]
        elif _holds_a_clip(file):
            take = _RED_PART.fullmatch(file.stem) or (place.name.lower() == "sub" and _SONY_PROXY.fullmatch(file.stem))
            clips.append(CardClip(file, (file,), (file.stem, file.name), place / file.stem, take[1] if take else ""))
        elif suffix in IMAGE_SUFFIXES or suffix in _PHOTOGRAPHS:
            card.passed_over[file] = STILLS
        elif not _SIDECAR.fullmatch(suffix):
            card.passed_over[file] = "files of no kind that lutbox reads" if file.exists() else "links to nothing"
    for key in [key for key, run in runs.items() if len(run) == 1 and not key[1].lower().endswith(RAW_SUFFIXES)]:
        card.passed_over |= dict.fromkeys(runs.pop(key), STILLS)
    card.clips += clips
    for (head, tail), run in runs.items():
        folder, own = next(iter(run)).parent, re.sub(r"^[ ._-]+|[ ._-]+$", "", head)
        source = folder / f"{head}%0{min(map(len, run.values()))}d{tail}"
        if len(runs) == 1 and not clips and place.name and (place.name.startswith(own) or not re.search(r"\d", own)):
            card.clips.append(CardClip(source, tuple(run), (place.name, own), place))  # such as A001C003/frame.0001.dpx
        else:
            name = own or real_path(folder).name
            card.clips.append(CardClip(source, tuple(run), (name,), place / name))


def _pass_over_proxies(card: Card) -> None:
    """Leave out each of a Sony camera's proxies whose own clip is there."""
    originals = {(clip.place.parent.parent, clip.names[0]) for clip in card.clips if not clip.is_raw}
    proxies = {
        clip
        for clip in card.clips
        if clip.place.parent.name.lower() == "sub" and (clip.place.parent.parent, clip.take) in originals
    }
    card.passed_over |= {
        clip.source: "the camera's proxies of clips that are graded" for clip in card.clips if clip in proxies
    }
    card.clips = [clip for clip in card.clips if clip not in proxies]


def _with_distinct_places(card: Card) -> Iterator[CardClip]:
    """Yield the clips. Where several have one place, each is called after its whole file, and numbered if need be."""
    wanted = Counter(folded(str(clip.place)) for clip in card.clips)
    taken = {place for place, clips in wanted.items() if clips == 1}
    for clip in card.clips:
        if wanted[folded(str(clip.place))] > 1:
            in_full = clip.files[0].relative_to(card.path).as_posix()
            choices = chain([in_full], (f"{in_full}-{number}" for number in count(2)))
            place = next(each for each in choices if folded(each) not in taken)
            taken.add(folded(place))
            clip = replace(clip, place=PurePosixPath(place))
        yield clip
