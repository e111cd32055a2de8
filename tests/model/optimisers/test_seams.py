"""No ramp has a step that stands out: the search for such seams, their repair, and what a bundle says of them."""

from dataclasses import replace

import numpy as np
import pytest
from few_samples import few_samples

from lutbox import Display, Lut, Reference, Settings, optimise, read_bundle, write_bundle
from lutbox.colour.metric import itp
from lutbox.hardware.stages.matrix import full_matrix
from lutbox.optimisers.drafts.axes import BLACK_UNIT, BuiltMatrix, FreeMatrix, nearest_inputs
from lutbox.optimisers.drafts.draft import Detail
from lutbox.optimisers.drafts.problem import Problem
from lutbox.optimisers.joint import schedule, starts
from lutbox.optimisers.measuring.seams import find_seams, seam_bound, worst_seam

SETTINGS = Settings(size=9, effort="quick", matrix=True, detail=True)
MIXER = FreeMatrix(np.array([0, 0, -0.2, 0, 0, 0, 9.5, 0.14]), 0.09)
GREYS = np.arange(4096)[:, None].repeat(3, axis=1)


def seams_along(tables, reference, ramps):
    """The worst of each whole ramp, worked out apart from the search."""
    ours, theirs = (
        np.linalg.norm(np.diff(itp(signal, reference.display), axis=1), axis=2)
        for signal in (tables(ramps) / 4095, reference(ramps / 4095))
    )
    allowed = np.max([ours[:, :-2], ours[:, 2:], theirs[:, :-2], theirs[:, 1:-1], theirs[:, 2:]], axis=0)
    return (ours[:, 1:-1] - allowed).max(axis=1)


def ramps_through(colours):
    """Every code of each channel in turn, and then of all three together."""
    directions = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 1]])[:, None, None]
    along = np.arange(4096)[:, None] - (colours[:, None] * directions).max(axis=3, keepdims=True)
    return np.clip(colours[:, None] + directions * along, 0, 4095).reshape(-1, 4096, 3)


def as_reference(tables):
    def run(signal):
        return tables(np.round(np.clip(signal, 0, 1) * 4095).astype(int)) / 4095

    return Reference(Lut((run,)), Display("bt1886"), name="smooth")


@pytest.fixture(scope="module")
def draft():
    """Sampled and not fitted, so that it is the same on any processor. Its reference is its own tables."""

    def look(log):
        light = MIXER.to_linear(log) @ full_matrix(MIXER.coefficients).T + 0.06
        light = np.maximum(light + 0.4 * light.mean(axis=-1, keepdims=True), 0)
        return (light / (light + 6)) ** (1 / 2.4)

    problem = Problem(Reference(Lut((look,)), Display("bt1886")), SETTINGS.format)
    sampled = starts.by_density_with_matrix(
        problem, np.linspace(0, 1, problem.format.curve_segments + 1), MIXER, 1
    ).built()
    fine = (2 * problem.format.size - 1) ** 3
    problem = replace(problem, reference=as_reference(sampled.tables()))
    return replace(sampled, problem=problem, detail=Detail(np.zeros((fine, 3)), np.zeros(fine, bool)))


@pytest.fixture(scope="module")
def problem(draft):
    return draft.problem


@pytest.fixture(scope="module", params=["vertices", "detail"])
def faulty(draft, request):
    """A bright magenta is given a tint on the plane where green is zero. Green crosses that in a code."""
    tables = draft.tables()
    words = getattr(tables, request.param).copy()
    words[(4, 1, 8, 0) if request.param == "vertices" else (14, 2, 16, 0)] -= 320
    return replace(tables, **{request.param: words})


def test_a_fit_records_a_seam_that_ramps_through_pictures_do_not_pass(aces, detailed, tmp_path):
    rng = np.random.default_rng(0)
    colours = rng.integers(500, 3400, (40, 1)) + rng.integers(-400, 400, (40, 3))
    write_bundle(detailed, tmp_path / "look")
    recorded = read_bundle(tmp_path / "look").error["seam"]
    assert 0.2 < seams_along(detailed.tables, aces, ramps_through(colours)).max() < recorded + 0.1


def test_the_search_finds_a_seam_that_whole_ramps_bear_out(problem, faulty):
    found = find_seams(problem, faulty)
    whole = seams_along(faulty, problem.reference, ramps_through(found.ramps[:1, 1]))
    assert found.worst > 2 and whole.max() == pytest.approx(worst_seam(problem, faulty), rel=0.05)


@pytest.mark.parametrize("repairable", [True, False])
def test_every_fit_is_repaired_or_comes_with_a_warning(problem, draft, faulty, monkeypatch, recwarn, repairable):
    def fit_joint(problem, trainer, *_, **__):
        trainer.draw_pool(draft, 5000)
        return schedule.JointFit(schedule._Schedule(problem, trainer)._rounded(draft))

    monkeypatch.setattr(schedule, "fit_joint", fit_joint)
    monkeypatch.setattr(schedule, "round_detail", lambda draft, *_: draft)
    monkeypatch.setattr(schedule.greys, "enforce", lambda *_: faulty)
    monkeypatch.setattr("lutbox.optimisers.fitting._no_worse", lambda ours, theirs: True)
    if not repairable:
        monkeypatch.setattr("lutbox.optimisers.joint.seam_repair._LEAST_GAIN", np.inf)
    bundle = optimise(problem.reference, replace(SETTINGS, fixed_format=SETTINGS.format))
    seam = bundle.error["seam"]
    warned = [each for each in recwarn if f"smooth: a seam of {seam:.2f}" in str(each.message)]
    assert (seam <= 1) == repairable != bool(warned) and np.array_equal(bundle.tables(GREYS), faulty(GREYS))


@pytest.mark.parametrize(("seam", "warnings"), [(7.5, 1), (0.5, 0)])
@few_samples()
def test_a_seam_is_warned_of_once_under_a_budget(cli, hdr_cube, tmp_path, monkeypatch, seam, warnings):
    """The search's result is made up, since no look has a seam that cannot be repaired on every processor."""
    monkeypatch.setattr("lutbox.optimisers.fitting.worst_seam", lambda problem, tables: seam)
    options = "--display", "pq", "--effort", "quick", "--budget", "12kbit"
    done = cli("optimise", hdr_cube, *options, "-o", tmp_path / "look", "--json")
    assert (done.json["error"]["method"], done.json["error"]["seam"]) == ("joint", seam)
    assert done.err.count(f"a seam of {seam:.2f} ΔICtCp could not be brought under") == warnings


def test_a_step_of_the_references_own_is_no_seam(problem, faulty):
    assert worst_seam(replace(problem, reference=as_reference(faulty)), faulty) == 0


@pytest.mark.parametrize(
    ("name", "bits", "bound"),
    [("output_bits", 10, 4), ("output_bits", 16, 1), ("vertex_bits", 8, 4), ("input_bits", 10, 4)],
)
def test_other_widths_stay_within_their_own_bound(hdr, name, bits, bound):
    bundle = optimise(hdr, Settings(size=7, effort="quick", **{name: bits}))
    assert bundle.error["seam"] <= seam_bound(bundle.format) == bound


def test_a_bundle_names_its_worst_class(fitted):
    pictures = {kind: figures["mean3std"] for kind, figures in fitted.error["sets"].items() if kind != "cube"}
    assert pictures[fitted.error["worst_class"]] == max(pictures.values()) == fitted.error["mean3std"]


def test_thin_cells_are_reached_on_the_faces_of_the_cube_too():
    """Green at zero light, beside a blue that no input is bright enough for."""
    built = BuiltMatrix.of(MIXER, 128)
    wanted = built.forward(np.array([[0.8, 0.9, 1.0], [0.5, 0.6, 0.7]]))
    wanted[:, 1], wanted[0, 2] = BLACK_UNIT + 0.05, 0.999
    inputs = nearest_inputs(built, wanted)
    assert inputs[0, 2] > 0.999 and np.abs(built.forward(inputs) - wanted)[:, :2].max() < 1e-3
    assert abs(built.forward(built.backward(wanted)) - wanted)[0, 1] > 0.02  # which is what clipping would give
