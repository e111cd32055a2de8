"""Simulation of the lutbox core's Verilog against the bit-accurate model.

The names in `__all__` are the public interface. Each is imported on first use.
"""

from lutbox.support.lazy import lazy_exports

__getattr__, __all__ = lazy_exports(
    __name__,
    {"SimResult": "result", "simulate": "runner", "simulate_exhaustively": "frames", "simulate_pixels": "frames"},
)
