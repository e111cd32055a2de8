"""What each vendor's tools want of the Verilog. It follows their documents; none of those tools has been run on it."""

from collections.abc import Mapping
from dataclasses import dataclass

from lutbox.hardware.packing import PACKED_ORDER

Attributes = Mapping[str, str | int]


@dataclass(frozen=True)
class Vendor:
    """One vendor's conventions.

    Attributes:
        tool: Its design tool, as FuseSoC names it.
        constraints: The suffix of its timing constraints.
        block, logic, distributed: The attributes that put a memory in block RAM, in plain logic, or in LUT RAM.
        synchroniser: The attributes of a register that takes a signal from another clock.
        channel_order: Of a pixel on its video streams, from bit 0 up, for every pixel format. `c` is 4:2:2's chroma.
        pads_pixels: Whether each pixel of a beat starts on a byte, and not only the beat.
    """

    tool: str
    constraints: str
    block: Attributes
    logic: Attributes
    distributed: Attributes
    synchroniser: Attributes
    channel_order: tuple[str, ...] = (*PACKED_ORDER, "y", "c", "cb", "cr")
    pads_pixels: bool = False


# `no_rw_check`: a word that is written while it is read may read as anything, so no logic need be added for that case.
VENDORS = {
    "amd": Vendor(
        tool="vivado",
        constraints=".xdc",
        block={"ram_style": "block", "rom_style": "block", "no_rw_check": 1},
        logic={"ram_style": "registers", "rom_style": "distributed"},
        distributed={"ram_style": "distributed"},
        synchroniser={"ASYNC_REG": "TRUE"},
    ),
    "intel": Vendor(
        tool="quartus",
        constraints=".sdc",
        block={"ramstyle": "M10K, no_rw_check", "romstyle": "M10K", "no_rw_check": 1},
        logic={"ramstyle": "logic", "romstyle": "logic"},
        distributed={"ramstyle": "MLAB, no_rw_check"},
        synchroniser={"altera_attribute": "-name SYNCHRONIZER_IDENTIFICATION FORCED", "preserve": 1},
        channel_order=("b", "g", "r", "c", "cb", "y", "cr"),
        pads_pixels=True,
    ),
    "lattice": Vendor(
        tool="diamond",
        constraints=".sdc",
        block={"syn_ramstyle": "block_ram", "syn_romstyle": "EBR", "no_rw_check": 1},
        logic={"syn_ramstyle": "registers", "syn_romstyle": "logic"},
        distributed={"syn_ramstyle": "distributed"},
        synchroniser={"syn_preserve": 1},
    ),
}
# Without a vendor, the Verilog carries an attribute for each, in forms that tie it to no family. Yosys reads the first.
ANY_VENDOR = Vendor(
    tool="vivado",
    constraints="",
    block={"ram_style": "block", "ramstyle": "no_rw_check", "syn_ramstyle": "block_ram", "no_rw_check": 1},
    logic={"ram_style": "registers", "ramstyle": "logic", "syn_ramstyle": "registers"},
    distributed={"ram_style": "distributed", "ramstyle": "no_rw_check", "syn_ramstyle": "distributed"},
    synchroniser={name: value for vendor in VENDORS.values() for name, value in vendor.synchroniser.items()},
)
