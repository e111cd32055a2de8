"""Fit HDR looks into small FPGA 3D LUTs, and model the hardware bit for bit.

The names in `__all__` are the public interface; the modules behind them may be rearranged. Each name is imported on
first use, so that `import lutbox` is instant.
"""

from lutbox.support.lazy import lazy_exports

__version__ = "0.1.0"

__getattr__, __all__ = lazy_exports(
    __name__,
    {
        "Bounds": "compression.target",
        "Budget": "optimisers.sizing",
        "Bundle": "hardware.bundle",
        "Device": "devices.profile",
        "Display": "colour.display",
        "Format": "hardware.format",
        "Keypoints": "compression.keypoints",
        "Lut": "colour.lut",
        "LutboxError": "support.errors",
        "LutboxWarning": "support.errors",
        "Reference": "looks.reference",
        "Settings": "optimisers.settings",
        "Smoothing": "smoothing.filters",
        "Tables": "hardware.tables",
        "apply_image": "looks.apply",
        "compare": "looks.comparison",
        "compress": "compression.compress",
        "convert": "looks.export",
        "delta_itp": "colour.metric",
        "describe": "looks.comparison",
        "fit_examples": "compression.examples",
        "load_device": "devices.profile",
        "load_footage": "pictures.footage",
        "load_reference": "looks.reference",
        "mean3std": "colour.metric",
        "optimise": "optimisers.run",
        "optimise_for_device": "devices.fitting",
        "optimise_within": "optimisers.sizing",
        "read_bundle": "hardware.bundle",
        "read_keypoints": "formats.lutk",
        "read_lut": "formats",
        "smooth_lut": "smoothing.luts",
        "smooth_profile": "smoothing.profiles",
        "write_bundle": "hardware.bundle",
        "write_device_look": "devices.fitting",
        "write_keypoints": "formats.lutk",
        "write_lut": "formats.writing",
    },
)
