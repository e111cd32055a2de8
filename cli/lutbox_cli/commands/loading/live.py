"""What `load` prints while a box is live: each grade that is saved, and how Ctrl-C left it."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import typer

from lutbox_cli.output.console import note, show

if TYPE_CHECKING:
    from lutbox.transforms.look import AnyLook, Look

_INTERRUPTED = 130


def _how_left(interrupt: KeyboardInterrupt, otherwise: str) -> str:
    """While the library is at work, it notes on the exception how the box was left."""
    return getattr(interrupt, "__notes__", [otherwise])[-1]


@contextmanager
def telling_of_interrupt(otherwise: Callable[[], str]) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt as interrupt:
        note(f"lutbox: interrupted. {_how_left(interrupt, otherwise())}")
        raise typer.Exit(_INTERRUPTED) from None


def saved_grades(look: "AnyLook", source: str, idle: Callable[[], None] = lambda: None) -> "Iterator[AnyLook]":
    from lutbox.live.watching import watch_grade

    return watch_grade(look, source, idle=idle, refused=lambda cause: note(f"lutbox: warning: {cause}"))


def tell_of_grades(on_show: "Iterable[Look]", box: str, as_json: bool) -> None:
    """A line for each, until Ctrl-C. That is how a watch ends, and so is no failure."""
    from lutbox.colour.grade import grade_record
    from lutbox.transforms.look import chain_of

    try:
        note("Watching for grades. Ctrl-C stops it")
        for look in on_show:
            grade = chain_of(look).grade
            assert grade
            show({"cdl": grade_record(grade)}, f"{box}: {grade.label} is on show: {grade}", as_json=as_json)
    except KeyboardInterrupt as interrupt:
        note(f"Stopped. {_how_left(interrupt, 'The last grade stays on show')}")
