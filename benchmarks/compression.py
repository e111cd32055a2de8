"""`lutbox compress` beside G'MIC, whole commands, at maximum 8 and mean 2.

python benchmarks/compression.py [--diffusion | --alone] LUT...
python benchmarks/compression.py --hdr [--footage=FOLDER] LUT...

G'MIC's bytes are its keypoints as a 2×N PNG, the smallest form that it keeps them in. `--alone` leaves G'MIC out.
`--hdr` compresses to a mean3std of 1 on a PQ display, or on HLG if the file's name says so, beside `xz`.
"""

import json
import lzma
import sys
import tempfile
from pathlib import Path

import numpy as np
from common import best_time, heading, lutbox, row, run

import lutbox as lb
from lutbox.pictures.stills.reading import read_image


def ours(path: Path, folder: Path, *options: str) -> tuple[dict, float, float]:
    output, seconds, memory = lutbox("compress", path, "-o", folder / "a.lutk", "--json", *options)
    return json.loads(output), seconds, memory


def gmic(path: Path, folder: Path) -> list[float]:
    (folder / "in.cube").write_bytes(path.read_bytes())
    script = "input_cube", folder / "in.cube", "compress_clut", "8,2,2048,0,0,1", "s", "c,2", "a", "x", "round"
    seconds = run("gmic", "-v", "0", *script, "o", folder / "k.png")[1]
    return [len(read_image(folder / "k.png").rgb), (folder / "k.png").stat().st_size, seconds]


def differenced(table: np.ndarray) -> bytes:
    """Rounded to 12 bits, and differenced along each axis in turn."""
    codes = np.round(np.moveaxis(table, -1, 0) * 4095)
    for axis in (1, 2, 3):
        codes = np.diff(codes, axis=axis, prepend=0)
    return codes.astype("<i2").tobytes()


def hdr(paths: list[Path], folder: Path) -> None:
    sizes = "kB", "`xz`, kB", "12-bit differences and `xz`, kB"
    heading("LUT", "Size", *sizes, "Worst vertex", "Footage, mean3std", "Seconds", "Seconds to decode")
    footage = [word for word in sys.argv if word.startswith("--footage=")]
    for path in paths:
        bounds = "--display", "hlg" if "HLG" in path.name else "pq", "--mean3std", "1"
        seconds = ours(path, folder, *bounds)[1]
        made, lut = ours(path, folder, *bounds, *footage)[0], lb.read_lut(path)
        peers = [len(lzma.compress(data, preset=9)) for data in (path.read_bytes(), differenced(lut.sample(lut.size)))]
        kinds = [stats["mean3std"] for stats in made.get("footage", {}).values()]
        on_footage = f"{min(kinds):.1f}–{max(kinds):.1f}" if kinds else ""
        decoding = best_time(lambda: lb.read_lut(folder / "a.lutk"), 3)
        kilobytes = [f"{count / 1000:.1f}" for count in (made["bytes"], *peers)]
        row([path.stem[:24], lut.size, *kilobytes, made["max_error"], on_footage, seconds, decoding])


def main(folder: Path) -> None:
    paths = [Path(word) for word in sys.argv[1:] if not word.startswith("--")]
    lb.compress(lb.Lut.from_table(lb.load_reference("logc3-rec709").lut.sample(5)))  # compiles the kernels
    if "--hdr" in sys.argv:
        hdr(paths, folder)
        return
    if "--diffusion" in sys.argv or "--alone" in sys.argv:
        heading("Look", "Keypoints", "Bytes", "PSNR, dB", "Seconds", "Peak MB", "Seconds to rebuild 64³")
        for path in paths:
            made, seconds, memory = ours(path, folder, "--method", "diffusion" if "--diffusion" in sys.argv else "auto")
            rebuild = best_time(lambda: lb.read_keypoints(folder / "a.lutk")[0].table(64), 3)
            row(
                [
                    path.stem,
                    made["keypoints"],
                    made["bytes"],
                    f"{made['psnr']:.1f}",
                    round(seconds),
                    round(memory),
                    rebuild,
                ]
            )
        return
    heading("Look", "Keypoints", "Bytes", "Seconds", "G'MIC keypoints", "G'MIC bytes", "G'MIC seconds")
    rows = []
    for path in paths:
        made, seconds, _ = ours(path, folder)
        rows.append([made["keypoints"], made["bytes"], seconds, *gmic(path, folder)])
        row([path.stem, *rows[-1]])
    row(["Total", *map(sum, zip(*rows, strict=True))])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
