"""Speed and memory beside OpenColorIO and colour-science: `python benchmarks/speed.py [FRAME]`.

FRAME, a log picture, is tiled up to UHD. Without one the pixels are noise, which is harder on every cache.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import PyOpenColorIO as ocio
from common import best_time, heading, lutbox, row

import lutbox as lb
from lutbox.pictures.stills.reading import read_image
from lutbox.support.threads import in_slices, thread_count

HEIGHT, WIDTH = 2160, 3840


def commands(folder: Path) -> None:
    heading("Command", "Seconds", "Peak MB")
    for label, arguments in {
        "--help": ["--help"],
        "info, 129³ .cube": ["info", folder / "129.cube"],
        "smooth, 65³ .cube": ["smooth", folder / "65.cube", "-o", folder / "out.cube"],
    }.items():
        _, seconds, memory = min((lutbox(*arguments) for _ in range(3)), key=lambda result: result[1])
        row([label, seconds, round(memory)])


def pixel_rates(bundle: lb.Bundle, frame: np.ndarray) -> list[float]:
    """Mpixel/s. The peers get the bare cube, as floats and as 16-bit integers; lutbox runs all its stages."""
    import colour

    table = (bundle.tables.vertices / 4096).astype(np.float32)
    transform = ocio.Lut3DTransform(interpolation=ocio.INTERP_TETRAHEDRAL)
    transform.setData(table.ravel())
    processor, rows = ocio.Config.CreateRaw().getProcessor(transform), frame.reshape(-1, 3)
    floats, codes = (rows / 65535).astype(np.float32), rows >> 4

    def opencolorio(source: np.ndarray, depth: ocio.BitDepth) -> None:
        cpu, out = processor.getOptimizedCPUProcessor(depth, depth, ocio.OPTIMIZATION_DEFAULT), np.empty_like(source)

        def describe(pixels: np.ndarray) -> ocio.PackedImageDesc:
            size = pixels.itemsize
            return ocio.PackedImageDesc(pixels, WIDTH, len(pixels) // WIDTH, 3, depth, size, 3 * size, 3 * size * WIDTH)

        def lines(part: slice) -> None:
            span = slice(part.start * WIDTH, part.stop * WIDTH)
            cpu.apply(describe(source[span]), describe(out[span]))

        in_slices(lines, HEIGHT, thread_count())

    tetrahedral, some = colour.algebra.table_interpolation_tetrahedral, floats[:: HEIGHT // 135]
    seconds = [
        best_time(lambda: bundle.tables(codes)),
        best_time(lambda: opencolorio(floats, ocio.BIT_DEPTH_F32)),
        best_time(lambda: opencolorio(rows, ocio.BIT_DEPTH_UINT16)),
        best_time(lambda: in_slices(lambda part: tetrahedral(some[part], table), len(some)), 1) * len(rows) / len(some),
    ]
    return [len(rows) / 1e6 / each for each in seconds]


def main(folder: Path) -> None:
    reference = lb.load_reference("logc3-pq1000")
    if sys.argv[1:]:
        tile = np.round(read_image(sys.argv[1]).unit * 65535).astype(np.uint16)
        frame = np.tile(tile, (HEIGHT // len(tile) + 1, WIDTH // tile.shape[1] + 1, 1))[:HEIGHT, :WIDTH].copy()
    else:
        frame = np.random.default_rng(0).integers(0, 65536, (HEIGHT, WIDTH, 3), dtype=np.uint16)
    for size in (17, 33):
        lutbox("optimise", "logc3-pq1000", "--size", size, "--effort", "quick", "-o", folder / str(size))
    lutbox("optimise", "logc3-pq1000", "--budget", "200k", "--matrix", "--detail", "-o", folder / "detailed")
    for size in (65, 129):
        lutbox("convert", "logc3-pq1000", folder / f"{size}.cube", "--size", size)
    commands(folder)

    heading(
        f"Mpixel/s, {thread_count()} threads", "lutbox", "OpenColorIO, float", "OpenColorIO, 16-bit", "colour", "Ratio"
    )
    for label, name in {"17³": "17", "33³": "33", "15³, matrix and detail": "detailed"}.items():
        rates = pixel_rates(lb.read_bundle(folder / name), frame)
        row([label, *(round(rate) for rate in rates), f"{rates[0] / max(rates[1:3]):.2f}×"])

    def read_with_opencolorio() -> None:
        ocio.ClearAllCaches()
        ocio.Config.CreateRaw().getProcessor(ocio.FileTransform(str(folder / "129.cube")))

    ours, theirs = best_time(lambda: lb.read_lut(folder / "129.cube"), 2), best_time(read_with_opencolorio, 2)
    lut = lb.Lut.from_table(reference.lut.sample(65))
    heading("Function", "Seconds")
    row(["read_lut, 129³ .cube", f"{ours:.2f}, {ours / theirs:.1f}× OpenColorIO's time"])
    row(["smooth_lut, 65³, with its figures", best_time(lambda: lb.smooth_lut(lut), 2)])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
