"""What the runner hands to the simulator's process."""

from dataclasses import dataclass

from lutbox.hardware.tables import Tables
from lutbox.support.arrays import Ints
from lutbox_rtl.build import Build


@dataclass(frozen=True)
class BenchSetup:
    """The model's tables, the core's build, rows of input pixels, and the control clock beside a 10 ns pixel clock.

    The check `pixels` sends lines of `line_beats` beats, if that is given.
    """

    tables: Tables
    build: Build
    pixels: Ints
    control_period_ns: int = 14
    line_beats: int | None = None
