"""The serial protocol, as `lutbox load` speaks it to a released box.

tests/sim/test_box.py has the same host speak to today's gateware, which holds that to the protocol too.
"""

import itertools
import termios
from dataclasses import replace

from lutbox import Grade, LutboxError, with_grade
from lutbox_rtl import box_status, follow_grades, load_box, register_writes, set_bypass
from surface.released_box import (
    BOX,
    DAMAGED,
    READ,
    REFUSED,
    ReleasedBox,
    WorkingSpaceBox,
    first_look,
    framed,
    unframed,
    working_look,
)

ESCAPED_COUNT = 0xC0DB  # pixels: both of the bytes that SLIP must escape
RANGES = "full", "extended", "legal"
TABLES = 0x100  # the core's registers lie below this address, and its tables above


def complaint(box, bundle, **options):
    """Why `bundle` does not load into `box`; or nothing, if it does."""
    with box.plugged_in() as port:
        try:
            load_box(bundle, port, **options)
        except LutboxError as error:
            return str(error)
    return ""


def load_facts(bundle):
    box = ReleasedBox()
    if cause := complaint(box, bundle, verify_pixels=ESCAPED_COUNT):
        raise AssertionError(f"a look no longer loads into a released box: {cause}")
    yield "the self-test's pixels and CRC are those of link version 1"
    if box.speed == termios.B2000000:
        yield "the port runs at 2000000 baud"
    if set(register_writes(bundle.tables)) <= set(box.registers.items()):
        yield "a load makes the register writes of its look"
    header, *rest = unframed(box.frames[0])
    yield f"the first request, given tag 0, is {framed([header & ~0xFF00, *rest]).hex(' ')}"
    escaped = bytes.fromhex("db dd db dc 00 00")
    if any(escaped in frame for frame in box.frames):
        yield f"the word {ESCAPED_COUNT:#x} is sent as {escaped.hex(' ')}"
    for command, address in box.accesses:
        if address >= BOX:
            yield f"command {command} {'reads' if command == READ else 'writes'} the box's register {address:#x}"


def status_facts(bundle):
    for status in (DAMAGED, REFUSED):
        cause = complaint(ReleasedBox(write_status=status), bundle)
        yield from (f"status {status} means {meaning}" for meaning in ("damaged", "refused") if meaning in cause)


def range_facts(bundle):
    for (side, shift), number, name in itertools.product((("input_range", 8), ("output_range", 16)), range(3), RANGES):
        box = ReleasedBox(identity=1 | number << shift)
        verdict = "refuses" if complaint(box, replace(bundle, **{side: name})) else "takes"
        yield f"a box whose register BOX is {box.registers[BOX]:#08x} {verdict} a look with {side} {name}"


def control_facts():
    """What each way of driving a box writes to the core's registers, and what the host makes of what it reads."""
    shot = with_grade(working_look(), Grade(saturation=0.5))
    actions = {
        "turning bypass on": lambda port: set_bypass(port, True),
        "turning bypass off": lambda port: set_bypass(port, False),
        "asking for the status": box_status,
        "a load with a working space": lambda port: load_box(shot, port),
        "a load behind the bypass": lambda port: load_box(shot, port, bypass=True),
        "a load of a grade alone": lambda port: load_box(shot, port, grade_only=True),
        "following a grade": lambda port: list(follow_grades([shot], port)),
    }
    for name, action in actions.items():
        box = WorkingSpaceBox()
        with box.plugged_in() as port:
            action(port)
            writes, found = list(box.writes), box_status(port, shot)
        yield from (f"{name} writes {value:#x} to {address:#x}" for address, value in writes if address < TABLES)
        yield f"after {name}, the status has match {found.match} and bypassed {found.bypassed}"
    for box, label in (ReleasedBox, "without"), (WorkingSpaceBox, "with"):
        for look, kind in (first_look(), "without"), (shot, "with"):
            yield f"a box {label} a working space {'refuses' if complaint(box(), look) else 'takes'} a look {kind} one"


def serial_facts():
    yield from (f"serial: {fact}" for fact in control_facts())
    for gather in (load_facts, status_facts, range_facts):
        yield from (f"serial: {fact}" for fact in gather(first_look()))
