"""What a simulation found."""

from dataclasses import dataclass, field

import numpy as np

from lutbox.support.arrays import Ints


@dataclass
class SimResult:
    """The outcome of comparing the Verilog with the model.

    Attributes:
        pixels: Pixels compared.
        mismatches: Those that differed.
        first_mismatch: The first of them, in words.
        checks: The cocotb tests that ran.
        failures: Those that failed for a cause other than a wrong pixel, each with the cause.
        pixels_per_second: The whole-frame harness's rate, model and comparison included, compilation not.
    """

    pixels: int = 0
    mismatches: int = 0
    first_mismatch: str | None = None
    checks: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    pixels_per_second: float | None = None

    @property
    def passed(self) -> bool:
        return self.pixels > 0 and not self.mismatches and not self.failures

    def add(self, other: "SimResult") -> None:
        """Count another run of the same checks."""
        self.pixels, self.mismatches = self.pixels + other.pixels, self.mismatches + other.mismatches
        self.first_mismatch = self.first_mismatch or other.first_mismatch
        self.checks, self.failures = other.checks, self.failures + other.failures

    def tally(self, codes: Ints, wanted: Ints, got: Ints) -> None:
        """Count rows of input codes, with the model's output for them and the Verilog's."""
        self.pixels += len(codes)
        if not np.array_equal(wanted, got):
            wrong = np.flatnonzero((wanted != got).any(axis=1))
            self.mismatches += len(wrong)
            given, model, verilog = (rows[wrong[0]].tolist() for rows in (codes, wanted, got))
            self.first_mismatch = (
                self.first_mismatch or f"input {given}: the model gives {model}, the Verilog {verilog}"
            )
