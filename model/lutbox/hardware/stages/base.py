"""What every stage states about itself."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import ClassVar, TypeAlias

from numpy.typing import ArrayLike

from lutbox.support.arrays import Floats, Ints
from lutbox.support.errors import LutboxError
from lutbox.transforms.steps import Step

# A look's arrays, by the names that its stages give them.
Content: TypeAlias = Mapping[str, Ints]
# Turns the integers between two stages into the floats that pass between their float twins.
Meaning: TypeAlias = Callable[[ArrayLike], Floats]


@dataclass(frozen=True)
class Memory:
    """One table as the hardware stores it. The ROM images are named after `name`."""

    name: str
    depth: int
    width: int


@dataclass(frozen=True)
class Swap:
    """Declares that a stage's tables can change apart from the rest of the look.

    In any core with a control port they then have two buffers. The one on show is picked by `look` XOR `level`, so that
    a swap of the look and a swap of this stage alone are each one level crossing between the clocks.

    Attributes:
        buffer: The name of the signals that pick the buffer.
        level: The name of the level that changes when the stage is swapped alone.
        register: The name of the register that asks for that.
        loader: The name of the templates that add the stage to the C loader, its header and the register map's page.
    """

    buffer: str
    level: str
    register: str
    loader: str


@dataclass(frozen=True)
class Stage(ABC):
    """One step of the pipeline, with its widths but without any look's content.

    A stage takes integers shaped (..., 3) and gives integers of the same shape. The defaults suit one with no tables.

    Attributes:
        instance: Tells apart two stages of one kind in a pipeline. Every name that the stage gives to anything, be it
            an array, a memory or a field of its identity, goes through `named`.
    """

    kind: ClassVar[str]
    instance: str = field(default="", kw_only=True)

    def named(self, name: str) -> str:
        """This stage's own name for something that every stage of its kind has."""
        return f"{self.instance}_{name}" if self.instance else name

    @property
    def label(self) -> str:
        """The stage's name in a data sheet."""
        return f"{self.instance} {self.kind}".capitalize() if self.instance else self.kind

    @property
    @abstractmethod
    def summary(self) -> str:
        """A few words on its size, for a data sheet."""

    @property
    def identity(self) -> dict[str, int]:
        """The stage's fields of the registers by which a core tells which looks it can load."""
        return {}

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """The arrays of `Tables` that belong to it."""
        return {}

    @property
    def memories(self) -> tuple[Memory, ...]:
        """Where the hardware keeps those arrays."""
        return ()

    @property
    def swap(self) -> Swap | None:
        """The stage's own swap, or None if it changes only with the look."""
        return None

    @property
    def loader_facts(self) -> dict[str, object]:
        """What the templates of `swap.loader` need to know."""
        return {}

    def check(self, content: Content) -> None:  # noqa: B027
        """Raise `LutboxError` unless its arrays fit its memories."""

    def to_words(self, content: Content) -> dict[str, Ints]:
        """The words of each of `memories`, by name."""
        return {}

    def from_words(self, words: Mapping[str, Ints]) -> dict[str, Ints]:
        """The inverse of `to_words`."""
        return {}

    @abstractmethod
    def evaluate(self, content: Content, values: Ints) -> Ints:
        """Run the stage: its specification, in plain integer numpy."""

    @abstractmethod
    def meaning(self, taken: Meaning) -> Meaning:
        """What its output stands for when another stage follows, given what its input stands for."""

    @abstractmethod
    def float_twin(self, content: Content, taken: Meaning, given: Meaning) -> list[Step]:
        """Return the stage's mapping without its roundings, as steps of a float LUT."""


def run(stages: Iterable[Stage], content: Content, values: Ints) -> Ints:
    """Take `values` through each stage in turn."""
    for stage in stages:
        values = stage.evaluate(content, values)
    return values


def check_width(what: str, values: Ints, bits: int) -> None:
    if values.size and ((values.dtype.kind == "i" and values.min() < 0) or int(values.max()) >> bits):
        raise LutboxError(f"{what} must be from 0 to {(1 << bits) - 1}, not {values.min()} to {values.max()}")
