"""The README's picture, from lutbox's own test picture: `python benchmarks/figure.py docs/before-and-after.png`."""

import sys
from pathlib import Path

import lutbox as lb
from lutbox.optimisers.drafts.problem import Problem
from lutbox.optimisers.measuring.report_evaluator import ReportEvaluator
from lutbox_cli.output.plotting import picture_row, save, style


def main(path: Path) -> None:
    reference = lb.load_reference("logc3-pq1000")
    ours = lb.optimise_within(reference, lb.Settings(matrix=True, detail=True), budget=lb.Budget(177_000)).tables
    evaluator = ReportEvaluator(Problem(reference, lb.Settings().format, "full", "full"), [])
    looks = {"Uniform 17³": evaluator.uniform(17, 12), "lutbox": ours}
    picture, results = evaluator.picture(evaluator.sample_picture(), list(looks.values()))
    maps = {
        f"{name}, {tables.format.table_bits / 1000:.0f} kbit: error {lb.mean3std(errors):.1f}": errors
        for (name, tables), (_, errors) in zip(looks.items(), results, strict=True)
    }
    with style():
        save(picture_row({"The look": picture}, maps), path)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
