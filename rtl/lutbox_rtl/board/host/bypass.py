"""Turning a box's bypass on and off."""

from lutbox.support.stopping import StoppingPoint
from lutbox_rtl.board.host.link import open_link
from lutbox_rtl.board.host.survey import survey
from lutbox_rtl.board.host.waiting import wait_for_status
from lutbox_rtl.registers import CONTROL


def set_bypass(port: str, bypass: bool) -> None:
    """Have a box pass its picture by the look, or through it again, and wait until it does. Needs the `board` extra.

    The look stays loaded. The wipe of the box's button comes after the core, and is not moved by this.
    """
    outcome = StoppingPoint("Bypass has not changed")
    with outcome.noted_on_interrupt(), open_link(port) as link:
        control = survey(link).control | {"bypass": bool(bypass)}
        with outcome.told_on_error():
            outcome.so_far = f"Bypass may have been turned {'on' if bypass else 'off'}"
            link.write(CONTROL.offset, [CONTROL.pack(**control)])
            wait_for_status(link, bypassed=bool(bypass))
