"""References: the transform to be matched, and what its numbers mean."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from lutbox.colour.display import Display
from lutbox.colour.grade import Grade
from lutbox.colour.ranges import FILE_BITS, FILE_TOP, code_limits, to_levels, to_signal
from lutbox.hardware.records import ReferenceIdentity
from lutbox.support.arrays import Floats
from lutbox.support.errors import LutboxError
from lutbox.transforms.chain import Chain
from lutbox.transforms.levels import with_levels
from lutbox.transforms.look import Look, chain_of
from lutbox.transforms.lut import Lut, LutFacts
from lutbox.transforms.video_range import as_used, with_ranges


@dataclass(frozen=True, eq=False)
class Reference(Look):
    """A look to be matched. Call it with camera signals, shaped (..., 3), for display signals in 0..1.

    Attributes:
        lut: The transform.
        display: What its output means.
        name: What messages and manifests call it.
        input_range, output_range: Where black and white lie in the LUT's own 0..1: `full`, `extended` or `legal`.
        cdl: The grade that `lut` holds, if it was loaded with one.
    """

    lut: Lut
    display: Display
    name: str = field(default="reference", kw_only=True)
    input_range: str = field(default="full", kw_only=True)
    output_range: str = field(default="full", kw_only=True)
    cdl: Grade | None = field(default=None, kw_only=True)
    _file: Path | None = field(default=None, kw_only=True, repr=False)  # that it was loaded from
    _KIND = "a reference"

    def __post_init__(self) -> None:
        code_limits(self.input_range, FILE_BITS)
        code_limits(self.output_range, FILE_BITS)
        object.__setattr__(self, "lut", Lut.of(self.lut))
        if self.input_range != "full":
            object.__setattr__(self, "lut", with_levels(self.lut, None, has_range=True))
        if self.lut.made_for:
            object.__setattr__(self, "lut", as_used(self.lut, self.input_range, self.output_range))
            object.__setattr__(self, "input_range", "full")
            object.__setattr__(self, "output_range", "full")

    @classmethod
    def of(cls, look: object) -> "Reference":
        """Return any look that knows its display as a reference."""
        if isinstance(look, Reference):
            return look
        if not (lut := Lut.of(look)).display:
            raise LutboxError("this look does not say what its output means; give it a `Display` in a `Reference`")
        return cls(lut, lut.display, name=lut.title or "reference", cdl=chain_of(lut).grade)

    def __call__(self, signal: ArrayLike) -> Floats:
        return np.clip(self.unclipped(signal), 0, 1)

    def unclipped(self, signal: ArrayLike) -> Floats:
        """The output signals, with any that lie below black or above white kept."""
        if self.input_range != "full":
            signal = to_levels(signal, self.input_range, FILE_BITS) / FILE_TOP
        out = self.lut(signal)
        if np.isnan(out).any():
            where = np.asarray(signal)[np.isnan(out).any(axis=-1)][0]
            raise LutboxError(f"{self.name}: gives NaN for the input {where.round(4).tolist()}")
        return out if self.output_range == "full" else to_signal(out * FILE_TOP, self.output_range, FILE_BITS)

    @property
    def identity(self) -> ReferenceIdentity:
        """What a manifest records."""
        identity: ReferenceIdentity = {
            "name": self.name,
            "title": self.lut.title,
            "size": self.lut.size,
            "input_range": self.input_range,
            "output_range": self.output_range,
            "fingerprint": self.lut.fingerprint,
        }
        if record := self.chain.record():
            identity["chain"] = record
        return identity

    @property
    def cdl_space(self) -> str | None:
        """Where it applies a CDL: `ACEScct`, `ACEScc`, or None for the camera's own signal."""
        return self.lut.chain.space if self.lut.chain else self.cdl.space if self.cdl else None

    @property
    def chain(self) -> Chain:
        chain = self.lut.chain or Chain(self.cdl_space, title=self.lut.title, grade=self.cdl)
        return replace(chain, input_range=self.input_range, output_range=self.output_range)

    def describe(self) -> LutFacts:
        return {**self._as_lut().describe(), "chain": self.chain.parts()}

    def _with_grade(self, grade: Grade) -> "Reference":
        return replace(self, lut=self.lut._with_grade(grade, self.input_range), cdl=grade)

    def _with_fixed_grade(self) -> "Reference":
        return replace(self, lut=self.lut._with_fixed_grade())

    def _as_lut(self) -> Lut:
        return replace(with_ranges(self.lut, self.input_range, self.output_range), display=self.display)


def signals_at(reference: Reference, inputs: Floats) -> Floats:
    """The camera signals that inputs of the reference's LUT stand for."""
    return to_signal(inputs * FILE_TOP, reference.input_range, FILE_BITS)
