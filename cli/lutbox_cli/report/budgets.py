"""The fits that a report leaves to `optimise --budget`, so that the two give the same advice."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from lutbox.hardware.bundle import Bundle
from lutbox.jobs.request import Request
from lutbox.looks.reference import Reference
from lutbox.optimisers.entry import optimise_within
from lutbox.optimisers.fitting import Progress
from lutbox.optimisers.settings import Settings
from lutbox.optimisers.sizing.candidates import Budget, largest
from lutbox.support.errors import gathered_warnings
from lutbox_cli.report.sweep import method_settings

_RICHEST_FIRST = "matrix+detail", "detail", "matrix", "joint", "paper", "uniform"
_UNIFORM_SIZES = 13, 17, 21  # the budgets on the curve are the memory of the sweep's uniform LUTs nearest to these


@dataclass(frozen=True)
class BudgetRequest(Request):
    """Just what `optimise --budget` does. It does not warn of the stages that it drops, since the page shows those."""

    def fit(self, reference: Reference, progress: Progress = lambda done: None) -> Bundle:
        with gathered_warnings():
            return optimise_within(reference, self.settings, budget=self.budget, progress=progress)


def curve_budgets(base: Settings, sizes: Sequence[int], vertex_bits: int) -> list[int]:
    """In table bits, from the least up."""
    chosen = {min(sizes, key=lambda size: abs(size - best)) for best in _UNIFORM_SIZES}
    uniform = replace(method_settings(base, "uniform"), vertex_bits=vertex_bits)
    return sorted(replace(uniform, size=size).format.table_bits for size in chosen)


def budget_method(base: Settings, methods: Sequence[str], bits: int) -> str | None:
    """Of `methods` and `uniform`, the one with the most stages that has a LUT within `bits`."""
    allowed = [method for method in _RICHEST_FIRST if method in (*methods, "uniform")]
    return next((method for method in allowed if largest(_open(base, method), Budget(bits))), None)


def budget_request(base: Settings, method: str, bits: int) -> BudgetRequest:
    return BudgetRequest(_open(base, method), budget=Budget(bits))


def method_of(bundle: Bundle) -> str:
    """The method of the sweep that has the bundle's stages, which may be fewer than were asked for."""
    fmt = bundle.format
    stages = "+".join(["matrix"] * fmt.matrix + ["detail"] * bool(fmt.detail_vertices))
    return stages or str(bundle.error["method"])


def _open(base: Settings, method: str) -> Settings:
    return replace(method_settings(base, method), vertex_bits=None)
