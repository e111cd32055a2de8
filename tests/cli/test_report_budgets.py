"""A report gives the same advice as `optimise --budget`."""

import csv
import io
import shlex

import numpy as np
import pytest

from lutbox import Settings
from lutbox.workers.batch import _Here
from lutbox.workers.processes import Processes
from lutbox_cli.report import plots
from lutbox_cli.report.answer import command, recommended
from lutbox_cli.report.budgets import budget_method, budget_request, method_of
from lutbox_cli.report.results import to_csv
from lutbox_cli.report.sweep import DEFAULT_METHODS


@pytest.fixture
def figures_only(monkeypatch):
    """Jobs run in this process, no equivalent size is looked for, and nothing is drawn."""
    monkeypatch.setattr(Processes, "submit", _Here.submit)
    monkeypatch.setattr("lutbox_cli.report.report_files", lambda *_: {})
    monkeypatch.setattr("lutbox.optimisers.measuring.report_evaluator.ReportEvaluator.equivalent", lambda *_: None)


def test_a_shape_that_a_budget_beats_is_not_recommended(cli, tmp_path, figures_only):
    """The sweep's best has needlessly wide vertices, and the curve's only budget is half of its memory."""
    rows = "".join(f"{0.1 + 0.3 * x + 0.5 * x * x} " * 3 + "\n" for x in np.linspace(0, 1, 256))
    (look := tmp_path / "bowed.cube").write_text(f"LUT_1D_SIZE 256\n{rows}")
    options = "--display", "pq", "--sizes", 10, "--vertex-bits", "8,16", "--methods", "uniform", "--input-bits", 8
    results = cli("report", look, *options, "-o", tmp_path / "report", "--json").json
    swept, (small, chosen) = recommended(results["rows"]), results["budgets"]
    assert chosen["budget"] == swept["table_bits"] == 2 * small["budget"] and chosen["mean3std"] < swept["mean3std"]
    assert results["command"] == chosen["command"] and results["answer"].startswith(f"The {chosen['size']}³")
    made = cli(*shlex.split(results["command"])[1:-1], tmp_path / "look", "--json").json
    assert (made["table_bits"], made["error"]["mean3std"]) == (chosen["table_bits"], chosen["mean3std"])

    worst = results["worst_frame"]
    assert worst["name"] is None and worst["mean3std"] == chosen["sets"][worst["class"]]["mean3std"]
    assert worst["mean3std"] == chosen["mean3std"]
    lines = csv.DictReader(io.StringIO(to_csv(results).decode()))
    assert {line["budget"] for line in lines} == {"", str(small["budget"]), str(chosen["budget"])}
    (axes,) = plots.error_against_memory(results["rows"] + results["budgets"], 8, "synthetic").axes
    (stars,) = (line for line in axes.lines if line.get_label() == "chosen by --budget")
    assert stars.get_xydata().tolist() == [[row["table_bits"] / 1000, row["mean3std"]] for row in (small, chosen)]


@pytest.mark.parametrize(
    ("methods", "bits", "expected"),
    [
        (DEFAULT_METHODS, 200_000, "matrix+detail"),
        (DEFAULT_METHODS, 3000, "detail"),
        (["paper", "joint"], 200_000, "joint"),
        ([], 200_000, "uniform"),
        (DEFAULT_METHODS, 100, None),
    ],
)
def test_a_budget_uses_the_method_with_the_most_stages_that_fits(methods, bits, expected):
    assert budget_method(Settings(), methods, bits) == expected


def test_a_budget_chooses_its_own_width_and_its_command_names_the_stages_asked_for():
    assert budget_request(Settings(vertex_bits=12), "matrix+detail", 9000).settings == Settings(
        matrix=True, detail=True
    )
    row = {"method": "detail", "size": 5, "vertex_bits": 10, "budget": 9000}
    words = command(row, "matrix+detail", ["a.cube"], Settings())
    assert words == "lutbox optimise a.cube --budget 9000 --matrix --detail -o look"


def test_a_budgets_choice_is_named_for_the_stages_that_it_has(fitted):
    assert method_of(fitted) == "joint"
