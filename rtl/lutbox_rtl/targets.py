"""FPGA families and parts, and how many block RAMs a core needs on them."""

from dataclasses import dataclass, replace

from lutbox.hardware.format import Format
from lutbox.support.errors import LutboxError
from lutbox_rtl.build import Build
from lutbox_rtl.gateware.core import video_interface
from lutbox_rtl.gateware.pipeline import buffer_count, fixed_memories, table_reads, tables_in_logic
from lutbox_rtl.gateware.ram import page_depths


@dataclass(frozen=True)
class Family:
    """A family's block RAM: the (depth, width) shapes of one block with two full ports, and its one wider shape."""

    label: str
    block: str
    block_bits: int
    shapes: tuple[tuple[int, int], ...]
    wide_shape: tuple[int, int]


_SHAPES_18K = (16384, 1), (8192, 2), (4096, 4), (2048, 9), (1024, 18)
ECP5 = Family("ECP5", "DP16KD", 18432, _SHAPES_18K, (512, 36))
XILINX = Family("Xilinx 7-series", "RAMB18", 18432, _SHAPES_18K, (512, 36))
INTEL = Family("Intel Cyclone V", "M10K", 10240, ((8192, 1), (4096, 2), (2048, 5), (1024, 10), (512, 20)), (256, 40))
FAMILIES = {"ecp5": ECP5, "xilinx": XILINX, "intel": INTEL}
_LEAST_M10K_BITS = INTEL.block_bits // 20  # Yosys builds a smaller memory from flip-flops


@dataclass(frozen=True)
class FpgaPart:
    """A part, with its block RAMs (in the family's blocks) and multipliers. Only a board needs its LUTs."""

    label: str
    family: Family
    block_rams: int
    multipliers: int
    luts: int = 0


ECP5_PARTS = {
    "12f": FpgaPart("ECP5 12F", ECP5, 32, 28, 12_000),  # on a board, but no target of its own
    "25f": FpgaPart("ECP5 25F", ECP5, 56, 28, 24_000),
    "45f": FpgaPart("ECP5 45F", ECP5, 108, 72, 44_000),
    "85f": FpgaPart("ECP5 85F", ECP5, 208, 156, 84_000),
}
TARGETS = {
    "ecp5-25f": ECP5_PARTS["25f"],
    "ecp5-45f": ECP5_PARTS["45f"],
    "ecp5-85f": ECP5_PARTS["85f"],
    "xilinx-7": FpgaPart("Artix-7 100T", XILINX, 270, 240),
    "cyclone-v": FpgaPart("Cyclone V 5CEA5", INTEL, 446, 300),
}
_ALIASES = {
    "xc7": "xilinx-7",
    "xilinx": "xilinx-7",
    "xilinx7": "xilinx-7",
    "intel": "cyclone-v",
    "cyclonev": "cyclone-v",
}


def target_name(name: str) -> str:
    """The key of `TARGETS` that `name` stands for."""
    key = _ALIASES.get(name.lower(), name.lower())
    if key not in TARGETS:
        raise LutboxError(f"unknown target {name!r}: choose from {', '.join(TARGETS)}")
    return key


def _blocks(depth: int, width: int, shapes: tuple[tuple[int, int], ...]) -> int:
    return min(-(-depth // rows) * -(-width // columns) for rows, columns in shapes)


def family_block_rams(fmt: Format, family: Family, build: Build) -> int:
    total, reads = 0, table_reads(fmt, build)
    # For a Cyclone V, Yosys puts a fixed curve into block RAM whatever it is asked, just as it does a loadable one.
    in_logic = tables_in_logic(fmt, replace(build, control="axi-lite") if family is INTEL else build)
    buffers = {memory.name: buffer_count(stage, build) for stage in fmt.stages for memory in stage.memories}
    for memory in (memory for memory in fmt.memories if memory.name not in in_logic):
        for depth in page_depths(memory.depth * buffers[memory.name]):
            one_read = _blocks(depth, memory.width, (*family.shapes, family.wide_shape))
            # Yosys gives an M10K only one read port, so there a second read costs a copy.
            two_reads = 2 * one_read
            if family is not INTEL:
                two_reads = min(two_reads, _blocks(depth, memory.width, family.shapes))
            pairs = 1 if build.controlled else reads[memory.name] // 2
            total += pairs * two_reads + (reads[memory.name] - pairs * build.reads_per_copy) * one_read
    total += sum(_blocks(memory.depth, memory.width, (family.wide_shape,)) for memory in fixed_memories(fmt, build))
    if family is INTEL and build.controlled:  # the copy that the port reads has initial values, so Yosys takes no MLAB
        sizes = (each.depth * buffers[each.name] * each.width for each in fmt.memories if each.name in in_logic)
        total += sum(bits >= _LEAST_M10K_BITS for bits in sizes)
    if family is INTEL:  # there Yosys puts any output queue into block RAM too
        depth = video_interface(fmt, build).queue_depth()
        pixel_bits = len(build.channels) * build.port_bits(fmt)[1]
        total += _blocks(depth, pixel_bits * build.pixels_per_clock + 2, (family.wide_shape,))
    return total


def estimate_block_rams(fmt: Format, target: str, build: Build | None = None) -> int:
    """The block RAMs that `synthesise` should report. It may be fewer if some bit of a fixed table never varies."""
    return family_block_rams(fmt, TARGETS[target_name(target)].family, build or Build())
