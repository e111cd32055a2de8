"""Writing an Avid Log Exchange file (ALE) of graded clips."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from lutbox.colour.grade import Grade
from lutbox.pictures.pixels import timecodes

_FIRST_COLUMNS = "Name", "Tracks", "Start", "End", "Tape", "FPS", "Source File", "ASC_SOP", "ASC_SAT"
# These would contradict what is written of the clip's time, and of its grade.
_DROPPED_COLUMNS = "duration", "cdl", "asc_cc_xml", "clip start"
_VIDEO_FORMATS = {(1080, 1920): "1080", (720, 1280): "720"}
_TIME_CODE_RATES = 24, 25, 30, 48, 50, 60  # and those that are slower by 1000/1001


@dataclass(frozen=True)
class LoggedClip:
    """What an ALE says of a file, in values that JSON holds. `rate` is a ratio, and `size` the height and the width."""

    frames: int
    rate: str
    size: Sequence[int]
    channels: int
    timecode: str | None
    reel: str | None


@dataclass(frozen=True)
class Row:
    """One clip of an ALE. `columns` holds its name, its files, and any other cells, by their headings."""

    clip: LoggedClip
    grade: Grade | None
    columns: Mapping[str, str]


def encode_ale(rows: Sequence[Row]) -> bytes:
    """Return an ALE whose heading has the size and the frame rate that most of the clips have."""
    [(size, _)] = Counter(tuple(row.clip.size) for row in rows).most_common(1)
    rate = _list_rate([Fraction(row.clip.rate) for row in rows])
    heading = {
        "FIELD_DELIM": "TABS",
        "VIDEO_FORMAT": _VIDEO_FORMATS.get((size[0], size[1]), "CUSTOM"),
        "AUDIO_FORMAT": "48khz",
        "FPS": _fps(rate),
    }
    titles, cells = {title.lower(): title for title in _FIRST_COLUMNS}, []
    for row in rows:
        kept = {title: cell for title, cell in row.columns.items() if title and title.lower() not in _DROPPED_COLUMNS}
        named = [*kept.items(), *_measured_cells(row, rate).items()]
        cells.append({titles.setdefault(title.lower(), title): cell for title, cell in named})
        cells[-1]["Tape"] = cells[-1].get("Tape") or row.clip.reel or ""
    data = ([each.get(title, "") for title in titles.values()] for each in cells)
    lines = [["Heading"], *heading.items(), [], ["Column"], titles.values(), [], ["Data"], *data]
    text = "".join(
        "\t".join(re.sub(r"[\x00-\x1f\x85\u2028\u2029]", " ", cell) for cell in line) + "\n" for line in lines
    )
    return text.encode(errors="replace")


def _list_rate(rates: Sequence[Fraction]) -> Fraction:
    """Return the commonest of `rates` at which time code is counted, or failing that one which suits the commonest."""
    ranked = [rate for rate, _ in Counter(rates).most_common()]
    counted = [rate for rate in ranked if rate in (base := round(rate), Fraction(1000 * base, 1001))]
    related = [Fraction(base) for base in _TIME_CODE_RATES if round(ranked[0]) % base == 0]
    return next(iter([rate for rate in counted if round(rate) in _TIME_CODE_RATES] + related), timecodes.USUAL_RATE)


def _measured_cells(row: Row, rate: Fraction) -> dict[str, str]:
    """Return what lutbox knows of a clip. Readers count all of a list's time codes at its one `rate`."""
    clip, own_rate = row.clip, Fraction(row.clip.rate)
    own_start = clip.timecode or "00:00:00:00"
    start = timecodes.counted_at(own_start, own_rate, rate)
    end = timecodes.later(start, math.ceil(clip.frames * round(rate) / max(round(own_rate), 1)), rate)
    if end < start:  # through midnight, the hours count on, or else its length would be negative
        end = f"{int(end[:2]) + 24}{end[2:]}"
    groups = [
        " ".join(np.format_float_positional(each, trim="0") for each in values)
        for values in (row.grade or Grade()).parameters.values()
    ]
    return {
        "Tracks": "V" + "".join(f"A{number + 1}" for number in range(clip.channels)),
        "Start": start,
        "End": end,
        "FPS": _fps(own_rate),
        "ASC_SOP": "".join(f"({group})" for group in groups[:3]) if row.grade else "",
        "ASC_SAT": groups[3] if row.grade else "",
        **({"Clip Start": own_start} if own_rate != rate or own_start != start else {}),
    }


def _fps(rate: Fraction) -> str:
    return f"{float(rate):.3f}".rstrip("0").rstrip(".")
