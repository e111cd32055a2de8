"""Whole `apply` commands beside ffmpeg's `lut3d`, with equal threads: `python benchmarks/clips.py [FRAME]`.

The clips pan across FRAME, a log picture, or across lutbox's own test picture. They need about 6 GB of temporary room.
"""

import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from common import heading, lutbox, row, run

from lutbox.pictures.images import Image
from lutbox.pictures.sample import sample_picture
from lutbox.pictures.writing import write_image
from lutbox.support.threads import thread_count

FFMPEG = "ffmpeg", "-v", "error", "-y", "-threads", thread_count(), "-filter_threads", thread_count()
V210 = "-c:v", "v210", "-colorspace", "bt709", "-color_range", "tv"
RAW_TIFF = "-pix_fmt", "rgb48le", "-compression_algo", "raw"


def footage(frame: Path, path: Path, height: int, frames: int, *options: str) -> Path:
    width = height * 16 // 9
    moving = f"scale={width + 200}:{height + 200},loop=-1:1,crop={width}:{height}:mod(n\\,200):mod(n\\,200)"
    path.parent.mkdir(exist_ok=True)
    run(*FFMPEG, "-i", frame, "-vf", f"format=gbrp16le,{moving}", "-frames:v", frames, *options, path)
    return path


def main(folder: Path) -> None:
    bundle, cube, frame = folder / "look", folder / "look.cube", folder / "frame.tif"
    lutbox("optimise", "logc3-pq1000", "--size", 33, "--effort", "quick", "-o", bundle)
    lutbox("convert", "logc3-pq1000", cube, "--size", 33)
    write_image(frame, Image(np.round(sample_picture().rgb * 65535).astype(np.uint16), bits=16))
    frame = Path(sys.argv[1]) if sys.argv[1:] else frame

    def best(
        work: Callable[..., tuple[str, float, float]], *arguments: object, repeats: int = 2
    ) -> tuple[float, float]:
        """Seconds and peak MB. Each run writes new files."""
        results = []
        for _ in range(repeats):
            (folder / "out").mkdir()
            os.sync()  # or this run would pay for the last one's writes
            results.append(work(*arguments)[1:])
            shutil.rmtree(folder / "out")
        return min(results)

    heading(f"Seconds, {thread_count()} threads", "ffmpeg", "Bundle", "Its rate", ".cube", "Its rate")
    for label, name, height, frames, theirs, ours in (
        ("One UHD 16-bit TIFF", "a.tif", 2160, 1, RAW_TIFF, ()),
        ("1080p v210, 96 frames", "a.mov", 1080, 96, V210, ()),
        ("UHD v210, 24 frames", "a.mov", 2160, 24, V210, ()),
        ("1080p 10-bit DPX, 96 frames", "a.%04d.dpx", 1080, 96, ("-pix_fmt", "gbrp10le"), ("--bits", 10)),
    ):
        source, output = footage(frame, folder / "in" / name, height, frames, *theirs), folder / "out" / name
        repeats = 2 if frames > 1 else 7
        peer, _ = best(run, *FFMPEG, "-i", source, "-vf", f"lut3d={cube}", *theirs, output, repeats=repeats)
        times = [best(lutbox, "apply", look, source, output, *ours, repeats=repeats)[0] for look in (bundle, cube)]
        row([label, peer, *(cell for seconds in times for cell in (seconds, f"{peer / seconds:.2f}×"))])
        shutil.rmtree(folder / "in")

    heading("1080p v210 through a bundle", "Peak MB")
    for frames in (24, 240):
        source = footage(frame, folder / "in" / "a.mov", 1080, frames, *V210)
        row([f"{frames} frames", round(best(lutbox, "apply", bundle, source, folder / "out" / "a.mov", repeats=1)[1])])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
