"""How much memory does this look need? A sweep, its plots, and one page."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from lutbox.colour.ranges import at_levels
from lutbox.files.atomic import check_writable
from lutbox.files.output_folder import output_folder
from lutbox.hardware.bundle import remove_bundles
from lutbox.looks.reference import Reference
from lutbox.optimisers.drafts.problem import Problem
from lutbox.optimisers.measuring.report_evaluator import ReportEvaluator
from lutbox.optimisers.measuring.worst_ramp import worst_ramp
from lutbox.optimisers.settings import Settings, with_room_for_camera
from lutbox.pictures.footage import Frame
from lutbox.support.errors import LutboxError, warn
from lutbox.transforms.look import Look
from lutbox_cli.output.console import note
from lutbox_cli.output.plotting import write_error_map
from lutbox_cli.report.answer import recommended
from lutbox_cli.report.budgets import curve_budgets
from lutbox_cli.report.fits import Fits
from lutbox_cli.report.page import report_files
from lutbox_cli.report.results import Results, SweepPoint, measured, tabulate
from lutbox_cli.report.sweep import DEFAULT_METHODS, sweep

__all__ = ["Results", "write_error_map", "write_report"]


def write_report(
    reference: Look,
    folder: str | Path,
    *,
    sizes: Sequence[int] = (5, 9, 13, 17, 21, 25, 29, 33),
    vertex_bits: Sequence[int] = (12, 10),
    methods: Sequence[str] = DEFAULT_METHODS,
    settings: Settings | None = None,
    footage: Sequence[Frame] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    source_arguments: Sequence[str] = (),
) -> Results:
    """Write report.html, results.csv, results.json and the plots into `folder`, and return what results.json holds.

    Fits run in other processes, so a script must call this under `if __name__ == "__main__":`. Those that finish are
    kept until the page is written, and a run that was stopped carries on from them.

    Args:
        vertex_bits: The first is the main width, and the only one for methods other than `uniform` and `joint`.
        methods: Any of `paper`, `joint`, `matrix`, `detail` and `matrix+detail`. The last three take a few sizes only.
            The one with the most stages is also fitted by `optimise_within`, at a few budgets.
        settings: The ranges, the input and output widths, and the effort.
        footage: Measured on, never trained on.
        source_arguments: How the command that the report recommends is to name the reference.
    """
    reference = Reference.of(reference)
    folder, sizes, widths = Path(folder), sorted(set(sizes)), list(dict.fromkeys(vertex_bits))
    if not sizes or not widths:
        raise LutboxError("a report needs at least one size and one vertex width")
    base = with_room_for_camera(reference, replace(settings or Settings(), keep_format=False))
    swept, budgets = sweep(base, sizes, widths, methods), curve_budgets(base, sizes, widths[0])
    check_writable(folder, folder=True)
    fits = Fits(reference, base, methods, folder / ".fits", jobs, scheduler)
    fits.run("Sweeping", swept, budgets)

    note("Measuring ...")
    signal_range = at_levels(base.input_range, reference.chain.camera_levels)
    problem = Problem(reference, replace(base, vertex_bits=widths[0]).format, signal_range, base.output_range)
    evaluator = ReportEvaluator(problem, footage)
    entries = [fits.swept(evaluator, method, fit) for method, fit in sorted(swept, key=lambda pair: pair[1].size)]
    entries += [SweepPoint("trilinear", evaluator.uniform(size, widths[0])) for size in sizes]
    entries += fits.within(budgets)
    rows = [measured(evaluator, entry) for entry in entries]

    # A shape of the sweep is recommended only once a budget of its own bits has failed to beat it.
    best = recommended(rows)
    if best["budget"] is None and best["table_bits"] not in budgets:
        fits.run("Checking the answer", [], [best["table_bits"]])
        for entry in fits.within([best["table_bits"]]):
            entries.append(entry)
            rows.append(measured(evaluator, entry))

    note("Drawing ...")
    best = recommended(rows)
    tables = entries[rows.index(best)].tables
    ramp = worst_ramp(problem, tables, evaluator.picture_colours())
    source = source_arguments or [reference.name, "--display", reference.display.name]
    results = tabulate(evaluator, entries, rows, ramp, source, base)
    for caution in results["cautions"]:
        warn(caution)
    files = report_files(evaluator, entries, rows, results, ramp)
    with output_folder(folder) as output:
        for name, data in files.items():
            (output.scratch / name).parent.mkdir(exist_ok=True)
            (output.scratch / name).write_bytes(data)
        output.commit_all()
        remove_bundles(fits.work)
    return results
