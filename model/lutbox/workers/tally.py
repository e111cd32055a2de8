"""How a batch went."""

from dataclasses import dataclass, field

from lutbox.support.errors import LutboxError


@dataclass
class Tally:
    """The names of the tasks that were done now, that were done before, and that failed, with the cause."""

    done: list[str] = field(default_factory=list)
    reused: list[str] = field(default_factory=list)
    failed: dict[str, str] = field(default_factory=dict)

    def __str__(self) -> str:
        return f"{len(self.done)} done, {len(self.reused)} already done, {len(self.failed)} failed"

    def raise_failures(self) -> None:
        """Raise one `LutboxError` that lists every failure, if there is any."""
        if self.failed:
            causes = (cause if name in cause else f"{name}: {cause}" for name, cause in self.failed.items())
            raise LutboxError(f"{len(self.failed)} failed:\n  " + "\n  ".join(causes))
