"""The interface that every kind of look has."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from lutbox.colour.display import Display
from lutbox.colour.grade import Grade
from lutbox.support.arrays import Floats, Ints
from lutbox.support.errors import LutboxError, warn
from lutbox.transforms.chain import Chain


@dataclass(frozen=True)
class CodeModel:
    """A look as hardware runs it, from whole codes to whole codes. `taken` and `given` are each a depth and a range."""

    run: Callable[[Ints], Ints]
    taken: tuple[int, str]
    given: tuple[int, str]

    @classmethod
    def of_floats(cls, run: Callable[[Floats], Floats], bits: int, input_range: str, output_range: str) -> "CodeModel":
        """Wrap a function that takes and gives rows of whole codes as floats."""
        return cls(partial(_on_codes, run), (bits, input_range), (bits, output_range))


def _on_codes(run: Callable[[Floats], Floats], codes: Ints) -> Ints:
    return run(codes.reshape(-1, 3).astype(float)).astype(np.uint16).reshape(codes.shape)


class Look(ABC):
    """A transform from a camera's signals to a display's: a `Lut`, a `Reference`, a `Bundle` or a `DeviceLook`.

    Call it with signals shaped (..., 3).

    Attributes:
        display: What its output means, or None if it does not say.
        chain: What it is made of, or None for a LUT that is known only by its tables.
        fingerprint: A SHA-256 of what it does, which does not depend on how its files are spelt.
    """

    _KIND: ClassVar[str] = "a look"  # what messages call one
    _SOURCE: ClassVar[str] = "`load_reference` reads one"  # and how they say that one is made

    if TYPE_CHECKING:  # each is a field of some kinds, and a property of the others

        @property
        def display(self) -> Display | None: ...
        @property
        def chain(self) -> Chain | None: ...

    @classmethod
    def of(cls, look: object) -> Self:
        """Return `look` as this kind, or raise `LutboxError` to say why it cannot be one."""
        if isinstance(look, cls):
            return look
        kind = getattr(look, "_KIND", f"of type {type(look).__name__}")
        raise LutboxError(f"{cls._KIND} is needed here, and this is {kind}; {cls._SOURCE}")

    @abstractmethod
    def __call__(self, signal: ArrayLike, /) -> Floats: ...

    @abstractmethod
    def describe(self) -> Mapping[str, Any]:
        """Return what `lutbox info` shows, as a dict."""

    def with_grade(self, grade: Grade, *, strict: bool = False) -> Self:
        """Return the look with `grade` in place of any that it has.

        A grade from an AMF is held against the look's camera and creative looks. If they disagree, that is a warning,
        or an error if it is `strict`.
        """
        graded = self._with_grade(replace(grade, _check=None))
        try:
            if grade._check:
                grade._check(graded)
        except LutboxError as error:
            if strict:
                raise
            warn(f"{error}. Only its CDL is used")
        return graded

    @abstractmethod
    def _with_grade(self, grade: Grade) -> Self: ...

    @property
    def takes_grades(self) -> bool:
        """Whether `with_grade` works. A fitted look needs a stage or nodes for that."""
        return True

    @property
    def output_on_cable(self) -> str:
        """The range in which its output travels as Y′CbCr."""
        return "legal"

    @property
    def fingerprint(self) -> str:
        return str(self._as_lut().fingerprint)

    @abstractmethod
    def _as_lut(self) -> Any:
        """Return the look in floating point, for `Lut.of`."""

    def _with_fixed_grade(self) -> Self:
        """Return the look, such that a further grade goes ahead of a CDL that it has on the camera's signal."""
        return self

    @property
    def code_model(self) -> CodeModel | None:
        """How hardware runs it, if it is meant for some."""
        return None

    @property
    def resume_key(self) -> object:
        """All that its pictures depend on, for a resume key."""
        return self._as_lut().resume_key


AnyLook = TypeVar("AnyLook", bound=Look)


def chain_of(look: Look) -> Chain:
    """Return a look's chain, which is empty if nothing is known of it."""
    return look.chain or Chain()


def for_shot(look: AnyLook, grade: Grade | None) -> AnyLook:
    """Return a show's look under a shot's grade. A LUT's own CDL on the camera's signal is a part of the show."""
    return look._with_fixed_grade().with_grade(grade) if grade else look
