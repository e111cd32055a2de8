"""Loading a look into a box over its serial link, and having the box prove the result."""

import random
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

from lutbox.colour.display import is_sdr
from lutbox.hardware.bundle import Bundle
from lutbox.support.errors import LutboxError, setting, warn
from lutbox.support.stopping import StoppingPoint
from lutbox_rtl import registers
from lutbox_rtl.board import protocol
from lutbox_rtl.board.host.link import Link, open_link
from lutbox_rtl.board.host.status import live_space
from lutbox_rtl.board.host.survey import BoxRegisters, survey
from lutbox_rtl.board.host.waiting import counting_down, wait_for_status


@dataclass(frozen=True)
class Loaded:
    """How many registers were written and read back, and how many pixels the box proved, with their CRC.

    Attributes:
        was_bypassed: Bypass was on before the load.
    """

    writes: int
    verified_pixels: int = 0
    crc: int | None = None
    was_bypassed: bool = False


def warn_of_hdr(bundle: Bundle) -> None:
    if not is_sdr(bundle.display):
        warn(f"this look is for {bundle.display.name}, but DVI is 8-bit SDR, so it will look flat on the monitor")


def load_box(
    bundle: Bundle,
    port: str,
    *,
    grade_only: bool = False,
    verify_pixels: int = 0,
    bypass: bool = False,
    progress: Callable[[float], None] = lambda done: None,
) -> Loaded:
    """Check the box's format, write the look to its standby buffer, read that back, and swap. Needs the `board` extra.

    Args:
        grade_only: Load just the grade, over whichever look is on show.
        verify_pixels: Then have the box run so many pseudo-random pixels, and compare their CRC with the model's.
        bypass: Leave the box bypassed, with the look behind that. Otherwise bypass goes off with the swap.

    Raises:
        LutboxError: If anything fails. The box then shows either the old look or the new one, and never a mixture.
        KeyboardInterrupt: As ever, but with a note that says which look is on show.
    """
    if not 0 <= verify_pixels < 1 << 32:
        raise LutboxError(f"the pixels to verify must be fewer than 2^32, not {verify_pixels}")
    if bypass and verify_pixels:
        raise LutboxError(f"a bypassed box cannot verify a look: verify it first, without {setting('bypass', True)}")
    what, share = "grade" if grade_only else "look", 0.7 if verify_pixels else 1.0
    outcome, crc = StoppingPoint("The look on show has not changed"), None
    with outcome.noted_on_interrupt():
        *writes, swap = registers.register_writes(Bundle.of(bundle).tables, grade_only=grade_only)
        with open_link(port) as link:
            found = survey(link)
            _check_box(link, found, bundle, outcome.told_on_error(), grade_only=grade_only)
            was_bypassed = bool(found.control["bypass"])
            with outcome.told_on_error():
                if found.control["read_live"]:
                    _write_control(link, bypass=was_bypassed)
                _write_and_read_back(link, writes, lambda done: progress(share * done))
                outcome.so_far = (
                    f"The new {what} was loaded whole, but may not be on show: "
                    "the swap was asked for, and may have happened"
                )
                _swap(link, *swap, was_bypassed=was_bypassed, bypass=bool(bypass))
                outcome.so_far = f"The new {what} is {'behind the bypass' if bypass else 'on show'}"
                if verify_pixels:
                    outcome.so_far = f"The new {what} is on show, but has not been verified"
                    crc = _verify(
                        link, bundle, verify_pixels, lambda done: progress(share + (1 - share) * done), grade_only
                    )
                    outcome.so_far = f"The new {what} is on show"
        return Loaded(len(writes), verify_pixels, crc, was_bypassed)


def follow_grades(looks: Iterable[Bundle], port: str) -> Iterator[Bundle]:
    """Keep the link to a box open, and load the grade of each of `looks`, which is given back once it is on show.

    They are one look under many grades, as from `lutbox.watch_grade`. The bypass is left as it is.
    """
    outcome = StoppingPoint("The last grade is still on show")
    with open_link(port) as link, outcome.noted_on_interrupt(), outcome.told_on_error():
        found = survey(link)
        for number, look in enumerate(map(Bundle.of, looks)):
            *writes, (address, request) = registers.register_writes(look.tables, grade_only=True)
            if number == 0:
                _check_box(link, found, look, nullcontext(), grade_only=True)
                _write_control(link, bypass=bool(found.control["bypass"]))
            _write_and_read_back(link, writes, lambda done: None)
            outcome.so_far = "The new grade was loaded whole, but may not be on show"
            link.write(address, [request])
            wait_for_status(link, swap_pending=0)
            outcome.so_far = "The last grade is still on show"
            yield look


def _check_box(
    link: Link, found: BoxRegisters, bundle: Bundle, told: AbstractContextManager[None], *, grade_only: bool
) -> None:
    """Refuse a box that cannot take `bundle`, and wait for any pending swap. `told` surrounds what uses the link."""
    if differences := found.differences(bundle):
        raise LutboxError(
            f"{link.name}: the box was built for another format: {'; '.join(differences)}. Nothing was loaded. Fit the "
            f"look again with `optimise()`, and give {setting('like')} the folder of the box's bitstream, or any "
            "bundle that loads into it. Or run `build_board()` for this look"
        )
    with told:
        if found.status["swap_pending"]:
            wait_for_status(link, swap_pending=0)
        needs_space = grade_only and bundle.format.working_space
        if needs_space and (on_show := live_space(link, found.control, bundle.format)) != bundle.cdl_space:
            raise LutboxError(
                f"{link.name}: this grade is for {bundle.cdl_space}, but the look on show works in "
                f"{on_show or 'another space'}; load the whole look"
            )


def _write_control(link: Link, *, bypass: bool) -> None:
    """This also turns table reads to the standby look."""
    link.write(registers.CONTROL.offset, [registers.CONTROL.pack(bypass=bypass)])


def _swap(link: Link, address: int, request: int, *, was_bypassed: bool, bypass: bool) -> None:
    """Bypass goes on before the swap and off after it, so that no frame shows a look that was not asked for."""
    if bypass and not was_bypassed:
        _write_control(link, bypass=True)
    link.write(address, [request])
    if was_bypassed and not bypass:
        _write_control(link, bypass=False)
    wait_for_status(link, swap_pending=0, bypassed=bypass)


def _runs(writes: list[tuple[int, int]]) -> Iterator[tuple[int, list[int]]]:
    """As few requests as will hold them: each one's first address, and its values."""
    start = writes[0][0]
    values: list[int] = []
    for address, value in writes:
        if address != start + 4 * len(values) or len(values) == protocol.MOST_WORDS:
            yield start, values
            start, values = address, []
        values.append(value)
    yield start, values


def _write_and_read_back(link: Link, writes: list[tuple[int, int]], progress: Callable[[float], None]) -> None:
    runs = list(_runs(writes))
    for done, (address, values) in enumerate(runs, 1):
        link.write(address, values)
        progress(done / len(runs) / 2)
    for done, (address, values) in enumerate(runs, len(runs) + 1):
        for at, (got, wanted) in enumerate(zip(link.read(address, len(values)), values, strict=True)):
            if got != wanted:
                raise LutboxError(f"{link.name}: {address + 4 * at:#x} reads back as {got:#x}, and not as {wanted:#x}")
        progress(done / len(runs) / 2)


def _verify(link: Link, bundle: Bundle, pixels: int, progress: Callable[[float], None], grade_only: bool) -> int:
    from lutbox_rtl.board.host.prediction import expected_crc  # numba is slow to import

    seed = random.getrandbits(32)  # so that each run tries new pixels
    link.write(protocol.TEST_SEED.offset, [seed, pixels])
    wanted = expected_crc(bundle.tables, seed, pixels)
    for left in counting_down(link, lambda: link.read(protocol.TEST_PIXELS.offset)[0]):
        progress(1 - left / pixels)
    (got,) = link.read(protocol.TEST_CRC.offset)
    if got != wanted:
        cause = "The look under the grade may not be this bundle's" if grade_only else "Do not trust this box's picture"
        found = f"for {pixels} pixels from seed {seed:#010x}, the box's CRC is {got:08X} and the model's {wanted:08X}"
        raise LutboxError(f"{link.name}: verification failed: {found}. {cause}")
    return got
