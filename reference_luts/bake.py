"""Bake the example LUT from its built-in reference: `python reference_luts/bake.py`."""

from pathlib import Path

import lutbox
from lutbox.transforms.steps import lattice

NAME, SIZE = "logc3-pq1000", 33

if __name__ == "__main__":
    reference = lutbox.load_reference(NAME)
    baked = lutbox.Lut.from_table(reference(lattice(SIZE)).round(5), reference.lut.title)
    lutbox.write_lut(baked, Path(__file__).with_name(f"{NAME}.cube"))
