"""A floating-point LUT: steps that run in turn."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from lutbox.colour.display import Display
from lutbox.colour.grade import Grade, check_space
from lutbox.colour.ranges import FILE_BITS, to_levels, to_signal
from lutbox.support.arrays import Floats, rounded
from lutbox.transforms.chain import Chain
from lutbox.transforms.grade_step import grade_step
from lutbox.transforms.look import CodeModel, Look, chain_of
from lutbox.transforms.steps import UNIT_DOMAIN, Cube, Curves, Step, describe_step, lattice


@dataclass(frozen=True)
class CubeUse:
    """How a device uses a bare cube that was fitted for it: in which ranges of codes, and with which interpolation."""

    bits: int
    input_range: str
    output_range: str
    interpolation: str

    def __str__(self) -> str:
        return f"{self.input_range} range in, {self.output_range} range out, {self.bits} bits, {self.interpolation}"


class LutFacts(TypedDict):
    """What `describe` gives for a LUT. `black`, `middle` and `white` are its outputs for those greys of its domain.

    `made_for` says how a device is to use it, if it is a bare cube that records that.
    """

    kind: Literal["LUT"]
    title: str
    size: int | None
    stages: list[str]
    chain: list[str]
    video_range: list[str]
    made_for: str | None
    domain: list[list[float]]
    output_min: list[float]
    output_max: list[float]
    black: list[float]
    middle: list[float]
    white: list[float]
    greys_neutral: bool
    greys_rising: bool


@dataclass(frozen=True, eq=False)
class Lut(Look):
    """A colour transform as stages that run in turn. Call it with RGB shaped (..., 3).

    `video_range` holds `input`, `output` or both, if its file marks those as legal range. That changes no value.
    Nor does `made_for`, which is what a device's bare cube says of itself. But whatever takes a LUT as a look, such as
    `compare` or a `Reference`, honours that. `chain` says where among the stages a CDL belongs; without it, a CDL
    goes ahead of them all.
    """

    stages: tuple[Step, ...]
    title: str = ""
    video_range: tuple[str, ...] = field(default=(), kw_only=True)
    made_for: CubeUse | None = field(default=None, kw_only=True)
    chain: Chain | None = field(default=None, kw_only=True, repr=False)
    display: Display | None = field(default=None, kw_only=True, repr=False)
    _KIND = "a LUT"

    def __call__(self, rgb: ArrayLike) -> Floats:
        values = np.asarray(rgb, dtype=float)
        if values.shape[-1:] != (3,):
            raise ValueError(f"expected RGB shaped (..., 3), not {values.shape}")
        rows: Floats = values.reshape(-1, 3)
        for stage in self.stages:
            rows = stage(rows)
        return rows.reshape(values.shape)

    @classmethod
    def from_table(cls, table: ArrayLike, title: str = "") -> "Lut":
        """A plain 3D LUT over 0..1, from a table indexed [r, g, b, channel]."""
        values = np.asarray(table, dtype=float)
        if values.ndim != 4 or values.shape[3] != 3 or min(values.shape) < 2:
            raise ValueError(f"expected a table shaped (n, n, n, 3) with n at least 2, not {values.shape}")
        return cls((Cube(values),), title)

    @classmethod
    def of(cls, look: object) -> "Lut":
        """Return any look in floating point. A fitted one differs from its model only by the model's roundings."""
        lut: Lut = Look.of(look)._as_lut()
        return lut

    @classmethod
    def from_chain(cls, chain: Chain) -> "Lut":
        """Join the chain's steps, with its grade between them if it has one."""
        grade = [grade_step(chain.grade, clamped=chain.space is None)] if chain.grade else []
        title = f"{chain.grade.label} over {chain.title or 'a LUT'}" if chain.grade else chain.title
        return cls((*chain.into, *grade, *chain.onward), title, chain=chain)

    @classmethod
    def from_steps(cls, steps: Sequence[Step], title: str, source: Look) -> "Lut":
        """Join steps that stand in for the look `source`, and so have its camera, its levels and its display."""
        chain = chain_of(source).around((), tuple(steps), title)
        return cls(tuple(steps), title, chain=chain if chain.record() else None, display=source.display)

    @property
    def size(self) -> int | None:
        """The vertices a side of its 3D table, or None if it has none."""
        return max((max(stage.table.shape[:3]) for stage in self.stages if isinstance(stage, Cube)), default=None)

    @property
    def domain(self) -> Floats:
        """The least and the greatest input that it tells apart, as two rows of RGB; 0..1 if that is not known."""
        return self.stages[0].domain if self.stages and isinstance(self.stages[0], Curves | Cube) else UNIT_DOMAIN

    @property
    def fingerprint(self) -> str:
        """A SHA-256 of its 3D tables and of sampled outputs, which does not depend on how a file is spelt."""
        probes = self.domain[0] + np.random.default_rng(0).random((1 << 16, 3)) * np.ptp(self.domain, axis=0)
        digest = hashlib.sha256()
        for values in (self.domain, self(probes), *(stage.table for stage in self.stages if isinstance(stage, Cube))):
            digest.update((values + 0.0).astype("<f4").tobytes())  # adding zero takes the sign off −0
        return digest.hexdigest()

    def sample(self, size: int) -> Floats:
        """Return the LUT's outputs on a uniform lattice over 0..1, indexed [r, g, b, channel]."""
        return self(lattice(size))

    def describe(self) -> LutFacts:
        only = self.stages[0] if len(self.stages) == 1 else None
        low, high = self.domain
        # A plain cube is described from its table, exactly and at once; any other LUT from samples.
        if isinstance(only, Cube) and len(set(only.table.shape[:3])) == 1:
            outputs, greys = only.table, np.einsum("iiic->ic", only.table)
        else:
            outputs, greys = self(lattice(33, self.domain)), self(np.linspace(low, high, 1025))
        outputs, greys = (np.nan_to_num(values, posinf=3e38, neginf=-3e38) for values in (outputs, greys))
        return {
            "kind": "LUT",
            "title": self.title,
            "size": self.size,
            "stages": list(map(describe_step, self.stages)),
            "chain": chain_of(self).parts(),
            "video_range": list(self.video_range),
            "made_for": str(self.made_for) if self.made_for else None,
            "domain": self.domain.tolist(),
            "output_min": rounded(outputs.min(axis=(0, 1, 2))),
            "output_max": rounded(outputs.max(axis=(0, 1, 2))),
            "black": rounded(greys[0]),
            "middle": rounded((greys[len(greys) // 2] + greys[(len(greys) - 1) // 2]) / 2),
            "white": rounded(greys[-1]),
            "greys_neutral": bool(np.ptp(greys, axis=1).max() < 1e-4),
            "greys_rising": bool(np.diff(greys, axis=0).min() > -1e-6),
        }

    def _as_lut(self) -> "Lut":
        return self

    def _with_grade(self, grade: Grade, input_range: str = "full") -> "Lut":
        """Put a grade into the chain, or else ahead of the LUT, on the camera's signal in any range."""
        is_scaled = input_range != "full" or self.made_for
        chain = self.chain if self.chain and (self.chain.grade or not is_scaled) else self._bare(input_range)
        check_space(grade, chain.space)
        graded = Lut.from_chain(replace(chain, grade=grade))
        return replace(graded, video_range=self.video_range, made_for=self.made_for, display=self.display)

    def _bare(self, input_range: str) -> Chain:
        """Return a chain that has the whole LUT as its output transform."""
        bits, input_range = (use.bits, use.input_range) if (use := self.made_for) else (FILE_BITS, input_range)
        if input_range == "full":
            return chain_of(self).around((), self.stages, self.title)
        top = (1 << bits) - 1
        into = Curves(UNIT_DOMAIN, to_signal(UNIT_DOMAIN * top, input_range, bits))
        back = Curves(UNIT_DOMAIN, to_levels(UNIT_DOMAIN, input_range, bits) / top)
        return chain_of(self).around((into,), (back, *self.stages), self.title)

    def _with_fixed_grade(self) -> "Lut":
        chain = chain_of(self)
        return (
            replace(self, chain=chain.around((), self.stages, self.title)) if chain.grade and not chain.space else self
        )

    @property
    def code_model(self) -> CodeModel | None:
        if not (use := self.made_for):
            return None
        table, top = interpolated_as_used(self), (1 << use.bits) - 1

        def run(codes: Floats) -> Floats:
            return np.floor(np.clip(table(codes / top), 0, 1) * top + 0.5)

        return CodeModel.of_floats(run, use.bits, use.input_range, use.output_range)

    @property
    def resume_key(self) -> object:
        chain = chain_of(self)
        return self.fingerprint, self.made_for, chain.space, *["data"] * (chain.camera_levels == "data")


def whole_chain(lut: Lut) -> Chain:
    """Return a LUT's chain, or for a plain LUT, a chain that has all of it as its output transform."""
    return lut.chain or Chain(None, (), lut.stages, lut.title)


def interpolated_as_used(lut: Lut) -> Lut:
    """Return a bare cube with the interpolation that it was made for, and its values as they are."""
    trilinear = bool(lut.made_for and lut.made_for.interpolation == "trilinear")
    stages = (replace(stage, trilinear=trilinear) if isinstance(stage, Cube) else stage for stage in lut.stages)
    return replace(lut, stages=tuple(stages))
