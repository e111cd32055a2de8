"""Keypoints as Tschumperlé et al. store them: a PNG 2 wide and N high, with a position beside each colour.

That image says nothing of how to rebuild the LUT, so a bare one is taken to mean the paper's diffusion. lutbox adds a
text chunk with the look as a .lutk, and trusts it for as long as the pixels agree with it.
"""

import base64
import binascii
from pathlib import Path

import numpy as np

from lutbox.compression import encoding
from lutbox.compression.keypoints import MOST_KEYPOINTS, Keypoints
from lutbox.pictures.pixels.image import Image
from lutbox.pictures.stills.reading import read_image
from lutbox.pictures.stills.writing import write_image
from lutbox.support.arrays import Ints
from lutbox.support.errors import LutboxError, setting, warn

_CHUNK = "lutbox"
_BARE_SIZE = 64


def _pixels(look: Keypoints) -> tuple[Ints, int]:
    """At full 16-bit scale, and the depth that holds them."""
    depth = 8 if look.colour_bits == 8 else 16
    colours = np.round(np.clip(look.values, 0, 1) * ((1 << depth) - 1)) * (257 if depth == 8 else 1)
    return np.stack([look.positions * 257, colours], axis=1).astype(np.uint16), depth


def write_png(look: Keypoints, path: Path) -> None:
    if look.method != "diffusion":
        warn(
            f"{path}: other programs will not rebuild these keypoints as lutbox does; "
            f"{setting('method', 'diffusion')} is the paper's"
        )
    pixels, depth = _pixels(look)
    write_image(path, Image(pixels, bits=depth), {_CHUNK: base64.b64encode(encoding.encode([look])).decode()})


def read_png(path: Path) -> Keypoints:
    image = read_image(path, most_pixels=2 * MOST_KEYPOINTS)
    pixels = image.rgb if image.rgb.shape[1] == 2 else image.rgb.swapaxes(0, 1)
    if pixels.shape[1] != 2:
        raise LutboxError(f"{path}: keypoints are an image 2 pixels wide, not {image.rgb.shape[1]}×{len(image.rgb)}")
    if text := image.note(_CHUNK):
        try:
            look = encoding.decode(base64.b64decode(text), path)[0]
        except binascii.Error as error:
            raise LutboxError(f"{path}: damaged: its {_CHUNK} chunk cannot be read") from error
        if np.array_equal(_pixels(look)[0], pixels):
            return look
        warn(f"{path}: its pixels were edited after lutbox wrote it, so they are rebuilt by diffusion")
    positions, bits = np.round(pixels[:, 0] / 257).astype(int), 16 if image.bits == 16 else 8
    colours = pixels[:, 1].astype(int) >> (16 - bits)
    return Keypoints(name=path.stem, size=_BARE_SIZE, positions=positions, colours=colours, colour_bits=bits)
