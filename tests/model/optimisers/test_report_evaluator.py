"""What a report shows beside its figures: the worst frame, the worst ramp, and a uniform LUT of equal memory."""

import numpy as np
import pytest

from lutbox import Display, Format, Lut, Reference, load_footage
from lutbox.optimisers.drafts.draft import uniform_tables
from lutbox.optimisers.drafts.problem import Problem
from lutbox.optimisers.measuring.report_evaluator import ReportEvaluator
from lutbox.optimisers.measuring.worst_ramp import worst_ramp
from lutbox.transforms.steps import lattice

SMOOTH = Problem(Reference(Lut.from_table(0.2 + 0.6 * lattice(9) ** 2), Display("pq")), Format(size=3, input_bits=8))
COLOURS = np.array([[100, 120, 90]])


class Stepped:
    """Tables whose green output jumps where the green input passes 150."""

    def __init__(self, tables):
        self.tables, self.format = tables, tables.format

    def __call__(self, codes):
        return self.tables(codes) + 100 * (codes > 150) * [0, 1, 0]


class SteppedLook(Problem):
    """A reference with that very jump."""

    def wanted(self, codes):
        return self.shown(Stepped(uniform_tables(SMOOTH)), codes)


def test_the_worst_ramp_has_the_line_that_a_lut_draws():
    tables = uniform_tables(SMOOTH)
    assert worst_ramp(SMOOTH, tables, COLOURS).step < 1
    ramp = worst_ramp(SMOOTH, Stepped(tables), COLOURS)
    assert ramp.step > 5 and ramp.codes[ramp.place : ramp.place + 2, 1].tolist() == [150, 151]


def test_a_step_that_the_reference_has_too_is_no_line():
    problem = SteppedLook(SMOOTH.reference, SMOOTH.format)
    assert worst_ramp(problem, Stepped(uniform_tables(SMOOTH)), COLOURS).step == 0


@pytest.fixture(scope="module")
def evaluator(tmp_path_factory, save_image):
    """A uniform 3³ is right at its vertices, and furthest out between them."""
    folder = tmp_path_factory.mktemp("frames")
    for name, level in (("a_1.tif", 0), ("a_2.tif", 3000), ("b_1.tif", 0), ("b_2.tif", 49000)):
        save_image(folder / name, np.full((4, 4, 3), level, np.uint16))
    return ReportEvaluator(SMOOTH, load_footage(folder))


def test_the_worst_frame_of_all_comes_first(evaluator):
    tables = evaluator.uniform(3, 12)
    assert [frame.name for frame in evaluator.worst_frames(tables)] == ["b_2.tif", "a_2.tif"]
    name, kind, error = evaluator.worst(tables)
    assert (name, kind) == ("b_2.tif", "b") and error > 1.5 * evaluator.measure(tables)["mean3std"]


@pytest.mark.parametrize("bits", [30_064, 58_676, 157_404, 199_980, 341_056, 1_309_200])
def test_a_uniform_lut_of_equal_memory_has_no_fewer_bits_and_not_many_more(evaluator, bits):
    assert bits <= evaluator.equal_memory(bits).format.table_bits < 1.1 * bits
