"""How the time grows with a list's rows and with a card's clips: `python benchmarks/cards.py`.

The clips are tiny, so that what is timed is lutbox's own book-keeping. Imports are left out of every figure.
"""

import gc
import shutil
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

from common import heading, row

from lutbox import Display, Lut, apply_card, read_grades
from lutbox.pictures.pixels.timecodes import USUAL_RATE, later
from lutbox.transforms.steps import lattice

ROWS, CLIPS = (2_000, 20_000), (200, 2_000)
SOP = "(1.{:05} 1 1)(0 0 0)(1 1 1)"


def times(number: int) -> str:
    return "\t".join(later("01:00:00:00", 24 * number + frame, USUAL_RATE) for frame in (0, 2))


def ale(count: int, name: str = "C{:05}") -> str:
    rows = (f"{name.format(number)}\tA001\t{times(number)}\t{SOP.format(number)}\n" for number in range(count))
    return "Heading\n\nColumn\nName\tTape\tStart\tEnd\tASC_SOP\n\nData\n" + "".join(rows)


def edl(count: int, note: str = f"ASC_SOP {SOP}") -> str:
    return "".join(f"{each + 1} A001 V C {times(each)} {times(each)}\n* {note.format(each)}\n" for each in range(count))


def ccc(count: int) -> str:
    nodes = "<SOPNode><Slope>1.{0:05} 1 1</Slope><Offset>0 0 0</Offset><Power>1 1 1</Power></SOPNode>"
    corrections = (f'<ColorCorrection id="C{{0:05}}">{nodes}</ColorCorrection>\n'.format(each) for each in range(count))
    return f"<ColorCorrectionCollection>\n{''.join(corrections)}</ColorCorrectionCollection>"


def seconds(work: Callable[[], object], runs: int, prepare: Callable[[], object] = lambda: None) -> float:
    """Return the mean processor time. A small size is run more often, so that both meet as much noise."""
    taken = 0.0
    for _ in range(runs):
        prepare()
        start = time.process_time()
        work()
        taken += time.process_time() - start
    return taken / runs


def lists(folder: Path) -> dict[str, list[float]]:
    """The sizes take turns, so that a slow spell of the machine falls on both."""
    results = {}
    for label, name, text in (
        ("An ALE", "day.ale", ale),
        ("An EDL, all of one reel", "day.edl", edl),
        ("A .ccc", "day.ccc", ccc),
        ("An EDL that refers to that .ccc", "day.edl", partial(edl, note="ASC_CC_XML C{:05}")),
    ):
        paths = {count: folder / f"rows {count}" / name for count in ROWS}
        for count, path in paths.items():
            path.parent.mkdir(exist_ok=True)
            path.write_text(text(count))
        turns = [
            [seconds(partial(read_grades, path), max(ROWS) // count) for count, path in paths.items()] for _ in range(3)
        ]
        results[label] = list(map(min, zip(*turns, strict=True)))
    return results


def make_card(card: Path, count: int) -> None:
    """Each clip is a copy of the first, with its own time code."""
    card.mkdir()
    making = (
        "ffmpeg -v error -f lavfi -i color=gray:s=32x32:r=24 -frames:v 2 -c:v ffv1 -colorspace bt709 -color_range tv"
    )
    tags = "-metadata TIMECODE=23:59:59:23 -metadata REEL_NAME=A001 -write_crc32 0 -f matroska"
    subprocess.run([*making.split(), *tags.split(), first := card / "first"], check=True)
    clip = first.read_bytes()
    first.unlink()
    for number in range(count):
        (card / f"C{number:05}.mkv").write_bytes(clip.replace(b"23:59:59:23", times(number)[:11].encode()))


def cards(folder: Path) -> dict[str, list[float]]:
    results: dict[str, list[float]] = {}
    card, out, listed = folder / "card", folder / "out", folder / "day.ale"

    def grade() -> None:
        done = apply_card(Lut.from_table(lattice(2)), card, out, cdl=listed, codec="ffv1", display=Display("bt1886"))
        if len(done.cdls) != done.clips:
            raise SystemExit(f"only {len(done.cdls)} of {done.clips} clips were graded")

    for count in CLIPS:
        make_card(card, count)
        listed.write_text(ale(count))
        runs = max(CLIPS) // count
        first = seconds(grade, runs, lambda: shutil.rmtree(out, ignore_errors=True))
        results.setdefault("A card, by names", []).append(first)
        results.setdefault("The same again, with nothing to do", []).append(seconds(grade, runs))
        listed.write_text(ale(count, "scene {}"))
        results.setdefault("Again, by reel and time code", []).append(seconds(grade, runs))
        shutil.rmtree(card)
    return results


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    gc.set_threshold(100_000)  # as the command has it
    with tempfile.TemporaryDirectory() as scratch:
        for measure, sizes, unit in (lists, ROWS, "rows"), (cards, CLIPS, "clips"):
            heading("Seconds", *(f"{size:,} {unit}" for size in sizes), "Ratio")
            for label, (small, large) in measure(Path(scratch)).items():
                row([label, small, large, f"{large / small:.1f}×"])
