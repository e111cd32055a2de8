# The public interface. Type checkers read this file, and lazy_loader imports each name from it on first use.
from .applying.clip import AppliedClip, apply_clip
from .applying.image import apply_image
from .colour.display import Display
from .colour.grade import Grade
from .colour.lut import Lut
from .colour.metric import ErrorStats, delta_itp, mean3std
from .compression.compress import Compression, compress
from .compression.keypoints import Keypoints
from .compression.target import Bounds
from .dailies.card import Dailies, apply_card
from .devices.folder import write_device_look
from .devices.look import DeviceLook
from .devices.profile import Device, list_devices, load_device
from .devices.reading import read_device_look
from .examples.checking import ExampleCheck, check_examples
from .examples.fitting import example_errors, fit_examples
from .examples.pairs import read_examples
from .formats.grade_lists.finding import read_grades
from .formats.luts.lutk import read_keypoints, write_keypoints
from .formats.luts.reading import read_lut
from .formats.luts.writing import write_lut
from .hardware.bundle import Bundle, read_bundle, write_bundle
from .hardware.format import Format
from .hardware.tables import Tables
from .hardware.wire import Wire
from .jobs.compressing import compress_many
from .jobs.decompressing import decompress
from .jobs.optimising import optimise_many
from .jobs.shot_looks import with_grade, write_shots
from .live.colorbox import ColorBox, ColorBoxLoad
from .live.patches import ColorBoxCheck
from .live.watching import watch_grade
from .looks.comparison import compare
from .looks.description import BundleFacts, DeviceFacts, LutFacts, describe
from .looks.export import Conversion, convert
from .looks.reference import Reference, builtin_references, load_reference
from .looks.wire_cost import WireCost, wire_cost
from .optimisers.entry import optimise, optimise_within
from .optimisers.for_device import optimise_for_device
from .optimisers.settings import Settings
from .optimisers.sizing.candidates import Budget
from .pictures.footage import Frame, load_footage
from .smoothing.filters import Smoothing
from .smoothing.luts import smooth_lut
from .smoothing.outcome import Outcome
from .smoothing.profiles import smooth_profile
from .support.errors import LutboxError, LutboxWarning
from .workers.tally import Tally

__version__: str

__all__ = [
    "AppliedClip",
    "Bounds",
    "Budget",
    "Bundle",
    "BundleFacts",
    "ColorBox",
    "ColorBoxCheck",
    "ColorBoxLoad",
    "Compression",
    "Conversion",
    "Dailies",
    "Device",
    "DeviceFacts",
    "DeviceLook",
    "Display",
    "ErrorStats",
    "ExampleCheck",
    "Format",
    "Frame",
    "Grade",
    "Keypoints",
    "Lut",
    "LutFacts",
    "LutboxError",
    "LutboxWarning",
    "Outcome",
    "Reference",
    "Settings",
    "Smoothing",
    "Tables",
    "Tally",
    "Wire",
    "WireCost",
    "apply_card",
    "apply_clip",
    "apply_image",
    "builtin_references",
    "check_examples",
    "compare",
    "compress",
    "compress_many",
    "convert",
    "decompress",
    "delta_itp",
    "describe",
    "example_errors",
    "fit_examples",
    "list_devices",
    "load_device",
    "load_footage",
    "load_reference",
    "mean3std",
    "optimise",
    "optimise_for_device",
    "optimise_many",
    "optimise_within",
    "read_bundle",
    "read_device_look",
    "read_examples",
    "read_grades",
    "read_keypoints",
    "read_lut",
    "smooth_lut",
    "smooth_profile",
    "watch_grade",
    "wire_cost",
    "with_grade",
    "write_bundle",
    "write_device_look",
    "write_keypoints",
    "write_lut",
    "write_shots",
]
