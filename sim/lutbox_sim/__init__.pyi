# The public interface. Type checkers read this file, and lazy_loader imports each name from it on first use.
from .bundles import simulate_bundle, simulate_pictures
from .cocotb_bench.runner import simulate
from .emulator.box import SimulatedBox, simulated_box
from .frames import simulate_exhaustively, simulate_pixels
from .result import SimResult

__all__ = [
    "SimResult",
    "SimulatedBox",
    "simulate",
    "simulate_bundle",
    "simulate_exhaustively",
    "simulate_pictures",
    "simulate_pixels",
    "simulated_box",
]
