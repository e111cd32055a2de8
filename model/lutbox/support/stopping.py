"""Telling the user what a box shows when a job stops early."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from lutbox.support.errors import LutboxError


@dataclass
class StoppingPoint:
    """`so_far` is a sentence on how the box would be left if the job stopped now. Set it ahead of each change."""

    so_far: str

    @contextmanager
    def told_on_error(self) -> Iterator[None]:
        try:
            yield
        except LutboxError as error:
            raise LutboxError(f"{error}. {self.so_far}") from error

    @contextmanager
    def noted_on_interrupt(self) -> Iterator[None]:
        try:
            yield
        except KeyboardInterrupt as interrupt:
            interrupt.add_note(self.so_far)
            raise
