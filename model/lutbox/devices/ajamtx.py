""".ajamtx: the 3×3 matrix of an AJA ColorBox, as AJA's public demos write it."""

from pathlib import Path

import numpy as np

from lutbox.files.source import open_source
from lutbox.formats.text import format_rows, one_line
from lutbox.support.errors import LutboxError
from lutbox.transforms.lut import Lut
from lutbox.transforms.steps import Matrix

_NO_OFFSETS = "".join(f"3X3_{which}_OFFSET\n0.0 0.0 0.0\n" for which in ("PRE", "POST"))


def write(matrix: Matrix, title: str) -> bytes:
    return f"# {one_line(title)}\n{_NO_OFFSETS}3X3_SIZE 3\n{format_rows(matrix.rows, '%.6f')}".encode()


def read(path: Path) -> Lut:
    """One without offsets, which is all that lutbox writes."""
    lines = [line.strip() for line in open_source(path, (".ajamtx",)).text().splitlines()]
    titles = [line[1:].strip() for line in lines if line.startswith("#")]
    try:
        rows = np.array([line.split() for line in lines if line and not line.startswith(("#", "3X3_"))], dtype=float)
    except ValueError:
        rows = np.empty(0)
    if rows.shape != (5, 3) or rows[:2].any() or not np.isfinite(rows).all():
        raise LutboxError(f"{path}: is not two offsets of zero and then a 3×3 matrix")
    return Lut((Matrix(rows[2:]),), titles[0] if titles else "")
