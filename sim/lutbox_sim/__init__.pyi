# The public interface. Type checkers read this file, and lazy_loader imports each name from it on first use.
from .bundles import simulate_bundle as simulate_bundle, simulate_pictures as simulate_pictures
from .cocotb_bench.runner import simulate as simulate
from .emulator.box import SimulatedBox as SimulatedBox, simulated_box as simulated_box
from .frames import simulate_exhaustively as simulate_exhaustively, simulate_pixels as simulate_pixels
from .result import SimResult as SimResult
