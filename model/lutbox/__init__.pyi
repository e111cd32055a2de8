# The public interface. Type checkers read this file, and lazy_loader imports each name from it on first use.
from .applying.clip import AppliedClip as AppliedClip, apply_clip as apply_clip
from .applying.image import apply_image as apply_image
from .colour.display import Display as Display
from .colour.grade import Grade as Grade
from .colour.metric import ErrorStats as ErrorStats, delta_itp as delta_itp, mean3std as mean3std
from .compression.compress import Compression as Compression, compress as compress
from .compression.keypoints import Keypoints as Keypoints
from .compression.target import Bounds as Bounds
from .dailies.card import Dailies as Dailies, apply_card as apply_card
from .devices.folder import write_device_look as write_device_look
from .devices.look import DeviceFacts as DeviceFacts, DeviceLook as DeviceLook
from .devices.profile import Device as Device, list_devices as list_devices, load_device as load_device
from .devices.reading import read_device_look as read_device_look
from .examples.checking import ExampleCheck as ExampleCheck, check_examples as check_examples
from .examples.fitting import example_errors as example_errors, fit_examples as fit_examples
from .examples.pairs import read_examples as read_examples
from .formats.grade_lists.finding import read_grades as read_grades
from .formats.luts.lutk import read_keypoints as read_keypoints, write_keypoints as write_keypoints
from .formats.luts.reading import read_lut as read_lut
from .formats.luts.writing import write_lut as write_lut
from .hardware.bundle import Bundle as Bundle, read_bundle as read_bundle, write_bundle as write_bundle
from .hardware.format import Format as Format
from .hardware.records import BundleFacts as BundleFacts
from .hardware.tables import Tables as Tables
from .hardware.wire import Wire as Wire
from .jobs.compressing import compress_many as compress_many
from .jobs.decompressing import decompress as decompress
from .jobs.optimising import optimise_many as optimise_many
from .jobs.shot_looks import write_shots as write_shots
from .live.colorbox import ColorBox as ColorBox, ColorBoxLoad as ColorBoxLoad
from .live.patches import ColorBoxCheck as ColorBoxCheck
from .live.watching import watch_grade as watch_grade
from .looks.any_kind import describe as describe, with_grade as with_grade
from .looks.comparison import compare as compare
from .looks.conversion import Conversion as Conversion, convert as convert
from .looks.loading import load_reference as load_reference
from .looks.reference import Reference as Reference
from .looks.sources import builtin_references as builtin_references
from .looks.wire_cost import WireCost as WireCost, wire_cost as wire_cost
from .optimisers.entry import optimise as optimise, optimise_within as optimise_within
from .optimisers.for_device import optimise_for_device as optimise_for_device
from .optimisers.settings import Settings as Settings
from .optimisers.sizing.candidates import Budget as Budget
from .pictures.footage import Frame as Frame, load_footage as load_footage
from .smoothing.filters import Smoothing as Smoothing
from .smoothing.luts import smooth_lut as smooth_lut
from .smoothing.outcome import Outcome as Outcome
from .smoothing.profiles import smooth_profile as smooth_profile
from .support.errors import LutboxError as LutboxError, LutboxWarning as LutboxWarning
from .transforms.chain import Chain as Chain
from .transforms.look import Look as Look
from .transforms.lut import Lut as Lut, LutFacts as LutFacts
from .workers.tally import Tally as Tally

__version__: str
