"""The layouts of what passes between stages, and through ports."""

from typing import Any

from amaranth.lib import data, wiring

from lutbox.hardware.packing import PACKED_ORDER
from lutbox.hardware.stages.grid import Grid

Ports = dict[str, tuple[Any, str]]  # each port's member, as the sender sees it, and its meaning in the data sheet


def signature_of(ports: Ports) -> Any:
    return wiring.Signature({name: member for name, (member, _) in ports.items()})


def pixel(channel: Any) -> Any:
    """Fields `r`, `g` and `b` of the shape `channel`, in the order of the ports and of the tables' words."""
    return data.StructLayout(dict.fromkeys(PACKED_ORDER, channel))


def beat(channel: Any, pixels: int) -> Any:
    return data.ArrayLayout(pixel(channel), pixels)


def place(grid: Grid) -> Any:
    """Where one channel lies in a lattice. `fraction` has a bit more than the grid's, for the far side of a cell."""
    return data.StructLayout({"fraction": grid.fraction_bits + 1, "cell": range(grid.size)})
