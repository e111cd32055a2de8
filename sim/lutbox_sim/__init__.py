"""Simulation of the lutbox core's Verilog against the bit-accurate model.

The public interface is `__all__`, which `__init__.pyi` lists. The modules behind it may be rearranged. Each name is
imported on first use, so that importing the package is instant.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
