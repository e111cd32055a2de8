"""What follows the descent: the grey rules, rounding, refinement, and the check of the tables against their draft."""

from dataclasses import replace

import numpy as np
import pytest

from lutbox import (
    Budget,
    LutboxWarning,
    Settings,
    delta_itp,
    load_device,
    mean3std,
    optimise,
    optimise_for_device,
    optimise_within,
    read_bundle,
    write_bundle,
)
from lutbox.devices.nodes import Nodes
from lutbox.optimisers.descent import objective
from lutbox.optimisers.drafts import greys
from lutbox.optimisers.drafts.draft import Draft
from lutbox.optimisers.drafts.problem import Problem
from lutbox.optimisers.joint import schedule, starts
from lutbox.optimisers.samples.pool import Pool
from lutbox.optimisers.sizing import search

QUICK = Settings(size=9, effort="quick")
GREYS = np.arange(4096)[:, None].repeat(3, axis=1)
RNG = np.random.default_rng(3)
SHADOWS = RNG.integers(350, 900, (5000, 1)) + RNG.integers(-30, 30, (5000, 3))


def error_on(tables, reference, codes):
    return mean3std(delta_itp(tables(codes) / 4095, reference(codes / 4095), reference.display))


def shadow_error(tables, reference):
    return error_on(tables, reference, SHADOWS)


@pytest.fixture(scope="module")
def problem(hdr):
    return Problem(hdr, replace(QUICK, size=17).format)


def settled(draft):
    """With its vertices fitted."""
    batch = Pool(draft, 50_000, [], 10, 0.1).batch(draft, 20_000)
    return objective.descend(draft, batch, 20, objective.RoundOptions())


@pytest.fixture(scope="module")
def at_the_edge(problem):
    """Two drafts whose second grey vertex lies just above the reference's last black code, and just below it.

    As in a real fit, that vertex is all but black, at the far end of a foot of the curve that is all but flat.
    """

    def shapers(second):
        codes = second + np.array([-second, -40, 40, 200, 2700, 4096 - second])
        return np.tile(np.interp(np.linspace(0, 4096, 129), codes, [0, 0.8, 1.2, 2, 14, 16]), (3, 1))

    edge = greys.last_black_code(problem) + 0.5
    curve = starts.first_curve(problem, 8 / 128) + 1e-5 * np.minimum(np.arange(129) / 8, 1)
    before = Draft.sampled(problem, shapers(edge + 0.1), curve)
    before.vertices[before.diagonal[1]] = 8 / 128
    before = settled(before)
    return before, replace(before, shapers=shapers(edge - 0.1))


def ending_with(draft, monkeypatch):
    """Have every round that moves the knots end at `draft`."""
    improved = schedule._Schedule._improved

    def rounds(self, start, count, samples, evaluations, options):
        return draft if options.knots else improved(self, start, count, samples, evaluations, options)

    monkeypatch.setattr(schedule._Schedule, "_improved", rounds)
    monkeypatch.setattr("lutbox.optimisers.fitting._no_worse", lambda ours, theirs: True)


def test_a_last_round_that_slips_a_lit_vertex_under_black_is_repaired(hdr, at_the_edge, monkeypatch):
    before, crossed = at_the_edge
    sound = shadow_error(greys.enforce(before, before.tables()), hdr)
    assert shadow_error(greys.enforce(crossed, crossed.tables()), hdr) > 2 * sound  # so the draft has the fault
    ending_with(crossed, monkeypatch)
    bundle = optimise(hdr, replace(QUICK, size=17))
    assert shadow_error(bundle.tables, hdr) < 1.05 * sound and "shortfall" not in bundle.error
    assert not bundle.tables([0, 0, 0]).any()


@pytest.mark.parametrize("repairable", [True, False])
def test_a_round_ends_within_the_rules_of_its_own_knots(hdr, at_the_edge, monkeypatch, repairable):
    (before, crossed), draft_at = at_the_edge, objective._Round.draft_at
    monkeypatch.setattr(
        objective._Round, "draft_at", lambda self, at: crossed if self.options.knots else draft_at(self, at)
    )
    if not repairable:
        monkeypatch.setattr("lutbox.optimisers.descent.constraints._with_plane_above_black", lambda draft, plane: draft)
    batch = Pool(before, 20_000, [], 10, 0.1).batch(before, 8000)
    after = objective.descend(before, batch, 1, objective.RoundOptions(knots=True))
    assert np.array_equal(after.shapers, before.shapers) != repairable
    assert shadow_error(greys.enforce(after, after.tables()), hdr) < 1.05 * shadow_error(before.tables(), hdr)


@pytest.mark.filterwarnings("ignore:.*a seam of")
def test_a_shaper_too_steep_for_its_words_is_repaired(hdr, problem, monkeypatch):
    shaper = np.interp(np.arange(129), [0, 12, 13, 128], [0, 1, 7, 16])
    steep = settled(Draft.sampled(problem, np.tile(shaper, (3, 1)), starts.first_curve(problem, 0)))
    ending_with(steep, monkeypatch)
    monkeypatch.setattr(schedule, "refine", lambda draft, tables, batch: tables)
    bundle = optimise(hdr, replace(QUICK, size=17))
    assert "shortfall" not in bundle.error
    assert shadow_error(bundle.tables, hdr) < 0.8 * shadow_error(greys.enforce(steep, steep.tables()), hdr)


def spoil_refinement(monkeypatch):
    def spoil(draft, tables, batch):
        return replace(tables, vertices=np.minimum(tables.vertices + 6 * (tables.vertices > 300), 4095))

    monkeypatch.setattr(schedule, "refine", spoil)
    monkeypatch.setattr("lutbox.optimisers.fitting._no_worse", lambda ours, theirs: True)


@pytest.mark.parametrize(
    "fit",
    [
        lambda hdr: optimise(hdr, QUICK),
        lambda hdr: optimise_within(hdr, replace(QUICK, vertex_bits=12, shapers=1), budget=Budget(31_000)),
    ],
)
def test_tables_that_stay_much_worse_than_their_draft_come_with_a_warning(hdr, monkeypatch, tmp_path, fit):
    spoil_refinement(monkeypatch)
    with pytest.warns(LutboxWarning, match="hdr: the finished tables are worse than the fit"):
        write_bundle(fit(hdr), tmp_path / "look")
    assert read_bundle(tmp_path / "look").error["shortfall"] > 0.3


def test_so_do_a_devices_files_that_are_much_worse_than_their_tables(hdr, monkeypatch):
    run = Nodes.run
    monkeypatch.setattr(Nodes, "run", lambda self, files, codes: run(self, files, codes) + 30)
    with pytest.warns(LutboxWarning, match="hdr: the finished tables are worse than the fit"):
        look = optimise_for_device(hdr, replace(load_device("aja-colorbox"), size=9), Settings(effort="quick"))
    assert look.error["shortfall"] > 1


@pytest.mark.parametrize("options", [{"output_bits": 8}, {"vertex_bits": 8}, {"input_bits": 8, "output_curve": False}])
def test_the_rounding_that_narrow_words_must_have_is_no_shortfall(hdr, options):
    assert "shortfall" not in optimise(hdr, replace(QUICK, **options)).error


def test_a_budgets_full_fit_must_bear_out_the_quick_one_that_chose_it(hdr, monkeypatch):
    fit_bundle = search.fit_bundle

    def failing_at_full_effort(reference, settings, *rest, **_):
        return fit_bundle(
            reference, settings if settings.effort == "quick" else Settings(size=3, method="uniform"), *rest
        )

    monkeypatch.setattr(search, "fit_bundle", failing_at_full_effort)
    bundle = optimise_within(hdr, Settings(vertex_bits=12), budget=Budget(5000))
    assert bundle.error["method"] == "joint" and bundle.options["effort"] == "quick"


@pytest.mark.parametrize("fault", ["lifted black", "tint", "reversal"])
def test_each_grey_rule_is_enforced_on_the_integers(problem, fault):
    draft = Draft.sampled(problem)
    vertices = draft.tables().vertices.copy()
    place, change = {"lifted black": (1, 5), "tint": (8, [3, 0, -2]), "reversal": (9, -600)}[fault]
    vertices[place, place, place] += change

    def broken_rules(tables):
        shown = tables(GREYS).astype(int)
        broken = shown[:256].any(), np.ptp(shown, axis=1).any(), np.diff(shown[:, 1]).min() < 0
        return {name for name, flag in zip(("lifted black", "tint", "reversal"), broken, strict=True) if flag}

    faulty = replace(draft.tables(), vertices=vertices)
    assert broken_rules(faulty) == {fault} and broken_rules(greys.enforce(draft, faulty)) == set()


def test_vertices_that_rounding_left_a_step_out_are_moved_back(hdr, monkeypatch):
    """Plain rounding is nearly right already, so here it is made to miss by one in every red value."""
    settings, codes = replace(QUICK, vertex_bits=8, output_curve=False), RNG.integers(0, 4096, (30_000, 3))
    rounded_vertices, enforce, unrefined = Draft.rounded_vertices, greys.enforce, []
    monkeypatch.setattr(Draft, "rounded_vertices", lambda self: np.add(rounded_vertices(self), [1, 0, 0]).clip(0, 255))
    monkeypatch.setattr(greys, "enforce", lambda *given: unrefined.append(enforce(*given)) or unrefined[-1])
    monkeypatch.setattr(schedule.DraftCheck, "shortfall", lambda self, tables: 0)
    tables = optimise(hdr, settings).tables
    moves = tables.vertices.astype(int) - unrefined[-1].vertices
    assert (moves[..., 0] < 0).sum() > max(100, 3 * (moves[..., 0] > 0).sum())
    assert error_on(tables, hdr, codes) < 0.99 * error_on(unrefined[-1], hdr, codes)
