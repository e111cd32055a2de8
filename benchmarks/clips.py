"""Whole `apply` commands beside ffmpeg's `lut3d`, with equal threads: `python benchmarks/clips.py [FRAME]`.

`python benchmarks/clips.py dailies [FRAME]` times a card of clips instead.
The clips pan across FRAME, a log picture, or across lutbox's own test picture. They need about 6 GB of temporary room.
"""

import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from common import heading, lutbox, row, run

from lutbox.pictures.pixels.image import Image
from lutbox.pictures.pixels.sample import sample_picture
from lutbox.pictures.stills.writing import write_image
from lutbox.support.threads import thread_count

FFMPEG = "ffmpeg", "-v", "error", "-y", "-threads", thread_count(), "-filter_threads", thread_count()
V210 = "-c:v", "v210", "-colorspace", "bt709", "-color_range", "tv"
PRORES = "-c:v", "prores_aw", "-pix_fmt", "yuv422p10le", "-colorspace", "bt709", "-color_trc", "bt709"
CLIPS, CLIP_FRAMES = 20, 48
RAW_TIFF = "-pix_fmt", "rgb48le", "-compression_algo", "raw"


def footage(frame: Path, path: Path, height: int, frames: int, *options: str) -> Path:
    width = height * 16 // 9
    moving = f"scale={width + 200}:{height + 200},loop=-1:1,crop={width}:{height}:mod(n\\,200):mod(n\\,200)"
    path.parent.mkdir(exist_ok=True)
    run(*FFMPEG, "-i", frame, "-vf", f"format=gbrp16le,{moving}", "-frames:v", frames, *options, path)
    return path


def dailies(folder: Path, frame: Path, cube: Path) -> None:
    bundle, card, out = folder / "look", folder / "card", folder / "out"
    lutbox("optimise", "logc3-pq1000", "--grade", "--effort", "quick", "-o", bundle)
    names = [f"A001C{number:03}" for number in range(1, CLIPS + 1)]
    first = footage(frame, card / f"{names[0]}.mov", 1080, CLIP_FRAMES, *PRORES, "-profile:v", "3")
    for name in names[1:]:
        shutil.copy(first, card / f"{name}.mov")
    run(*FFMPEG, "-stream_loop", CLIPS - 1, "-i", first, "-c", "copy", long := folder / "long.mov")
    rows = "".join(f"{name}\t(1.{number:02} 1 0.95)(0 0 0)(1 1 1.1)\t0.9\n" for number, name in enumerate(names))
    (ale := folder / "day.ale").write_text(f"Heading\n\nColumn\nName\tASC_SOP\tASC_SAT\n\nData\n{rows}")

    def ffmpeg_loop() -> tuple[str, float, float]:
        options = "-vf", f"lut3d={cube}", *PRORES, "-profile:v", "0"
        runs = [run(*FFMPEG, "-i", card / f"{name}.mov", *options, out / f"{name}.mov") for name in names]
        return "", sum(each[1] for each in runs), max(each[2] for each in runs)

    apply = partial(lutbox, "apply", "--codec", "prores-proxy", bundle)
    works = {
        f"One clip of {CLIPS * CLIP_FRAMES} frames": partial(apply, long, out / "a.mov", "--cdl", f"{ale}#{names[0]}"),
        f"A card of {CLIPS} clips": partial(apply, card, out, "--cdl", ale),
        "A loop over `ffmpeg`": ffmpeg_loop,
    }
    results = {label: best(out, work) for label, work in works.items()}
    heading(f"{thread_count()} threads", "Seconds", "Over the one clip's", "Peak MB")
    for label, (seconds, memory) in results.items():
        row([label, seconds, f"{seconds / next(iter(results.values()))[0]:.2f}×", round(memory)])


def best(
    out: Path, work: Callable[..., tuple[str, float, float]], *arguments: object, repeats: int = 2
) -> tuple[float, float]:
    """Seconds and peak MB. Each run writes new files into `out`."""
    results = []
    for _ in range(repeats):
        out.mkdir()
        os.sync()  # or this run would pay for the last one's writes
        results.append(work(*arguments)[1:])
        shutil.rmtree(out)
    return min(results)


def single_clips(folder: Path, frame: Path, cube: Path) -> None:
    bundle, out = folder / "look", folder / "out"
    lutbox("optimise", "logc3-pq1000", "--size", 33, "--effort", "quick", "-o", bundle)
    heading(f"Seconds, {thread_count()} threads", "ffmpeg", "Bundle", "Its rate", ".cube", "Its rate")
    for label, name, height, frames, theirs, ours in (
        ("One UHD 16-bit TIFF", "a.tif", 2160, 1, RAW_TIFF, ()),
        ("1080p v210, 96 frames", "a.mov", 1080, 96, V210, ()),
        ("UHD v210, 24 frames", "a.mov", 2160, 24, V210, ()),
        ("1080p 10-bit DPX, 96 frames", "a.%04d.dpx", 1080, 96, ("-pix_fmt", "gbrp10le"), ("--bits", 10)),
    ):
        source, output = footage(frame, folder / "in" / name, height, frames, *theirs), out / name
        repeats = 2 if frames > 1 else 7
        peer, _ = best(out, run, *FFMPEG, "-i", source, "-vf", f"lut3d={cube}", *theirs, output, repeats=repeats)
        times = [best(out, lutbox, "apply", look, source, output, *ours, repeats=repeats)[0] for look in (bundle, cube)]
        row([label, peer, *(cell for seconds in times for cell in (seconds, f"{peer / seconds:.2f}×"))])
        shutil.rmtree(folder / "in")

    heading("1080p v210 through a bundle", "Peak MB")
    for frames in (24, 240):
        source = footage(frame, folder / "in" / "a.mov", 1080, frames, *V210)
        row([f"{frames} frames", round(best(out, lutbox, "apply", bundle, source, out / "a.mov", repeats=1)[1])])


def main(folder: Path) -> None:
    cube, frame, given = (
        folder / "look.cube",
        folder / "frame.tif",
        [each for each in sys.argv[1:] if each != "dailies"],
    )
    lutbox("convert", "logc3-pq1000", cube, "--size", 33)
    write_image(frame, Image(np.round(sample_picture().rgb * 65535).astype(np.uint16), bits=16))
    (dailies if "dailies" in sys.argv else single_clips)(folder, Path(given[0]) if given else frame, cube)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
