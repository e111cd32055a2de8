"""Fit HDR looks into small FPGA 3D LUTs, and model the hardware bit for bit.

The public interface is `__all__`, which `__init__.pyi` lists. The modules behind it may be rearranged. Each name is
imported on first use, so that importing the package is instant.
"""

import lazy_loader

__version__ = "0.3.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
