# The public interface. Type checkers read this file, and lazy_loader imports each name from it on first use.
from .box import simulated_box
from .frames import simulate_exhaustively, simulate_pixels
from .result import SimResult
from .runner import simulate

__all__ = [
    "SimResult",
    "simulate",
    "simulate_exhaustively",
    "simulate_pixels",
    "simulated_box",
]
