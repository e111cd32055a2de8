"""Making a report's fits on the workers, and reading them back as its entries."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from lutbox.hardware.bundle import read_bundle
from lutbox.jobs.request import Request
from lutbox.looks.reference import Reference
from lutbox.optimisers.measuring.report_evaluator import ReportEvaluator
from lutbox.optimisers.settings import Settings
from lutbox.workers.batch import Workers
from lutbox_cli.output.batches import batch_progress
from lutbox_cli.report.budgets import budget_method, budget_request, method_of
from lutbox_cli.report.results import SweepPoint
from lutbox_cli.report.sweep import SweepRequest


@dataclass(frozen=True)
class Fits:
    """Each fit is kept in a folder of `work`, so that a run that was stopped carries on from those that finished."""

    reference: Reference
    base: Settings
    methods: Sequence[str]
    work: Path
    jobs: int | None
    scheduler: str | None

    def run(self, label: str, swept: Sequence[tuple[str, Settings]], budgets: Sequence[int]) -> None:
        """Budgets go first, the largest of them leading, since they take longest."""
        requests: dict[str, Request] = {
            _budget_name(bits): budget_request(self.base, method, bits) for bits, method in self._asked(budgets)[::-1]
        }
        requests |= {_name(method, fit): SweepRequest(fit) for method, fit in swept if method != "uniform"}
        tasks = [request.task(name, lambda: self.reference, self.work / name) for name, request in requests.items()]
        tasks = [replace(task, subject=self.reference.name) for task in tasks]  # so that its warnings come once
        with batch_progress(label) as progress:
            Workers(self.jobs, self.scheduler, progress).run(tasks).raise_failures()

    def swept(self, evaluator: ReportEvaluator, method: str, fit: Settings) -> SweepPoint:
        if method == "uniform":
            return SweepPoint(method, evaluator.uniform(fit.size, fit.format.vertex_bits))
        return SweepPoint(method, read_bundle(self.work / _name(method, fit)).tables)

    def within(self, budgets: Sequence[int]) -> list[SweepPoint]:
        """What each budget chose. One in which nothing fits has no entry."""
        entries = []
        for bits, method in self._asked(budgets):
            bundle = read_bundle(self.work / _budget_name(bits))
            entries.append(SweepPoint(method_of(bundle), bundle.tables, budget=bits, asked=method))
        return entries

    def _asked(self, budgets: Sequence[int]) -> list[tuple[int, str]]:
        return [(bits, method) for bits in budgets if (method := budget_method(self.base, self.methods, bits))]


def _name(method: str, fit: Settings) -> str:
    return f"{method}-{fit.size}-{fit.vertex_bits}bit"


def _budget_name(bits: int) -> str:
    return f"budget-{bits}"
