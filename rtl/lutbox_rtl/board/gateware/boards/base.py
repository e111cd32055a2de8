"""What the box needs to know of a board."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from lutbox_rtl.targets import FpgaPart


@dataclass(frozen=True, kw_only=True)
class Pins:
    """Ports from Amaranth's `platform.request(..., dir="-")`.

    Attributes:
        dvi: Blue, green, red and the clock.
        pulled_up: Inputs that the box does not read, and has only for the pull-ups that their resources ask for.
    """

    clock: Any
    rx: Any
    tx: Any
    button: Any
    dvi: Sequence[Any]
    leds: Sequence[Any] = ()
    pulled_up: Sequence[Any] = ()


@dataclass(frozen=True, kw_only=True)
class Board:
    """A board with an ECP5.

    Attributes:
        platform: The module and the class of its platform in `amaranth_boards`, which give its part, pins and clock.
        pins: Requests its pins from that platform.
        programmer: The command that loads a bitstream, without the file's name.
    """

    label: str
    platform: tuple[str, str]
    part: FpgaPart
    pins: Callable[[Any], Pins]
    programmer: list[str]
