from dataclasses import replace

import numpy as np
import PyOpenColorIO as ocio
import pytest
from hypothesis import given, strategies as st

from lutbox import Format, Grade, LutboxError
from lutbox.colour.ranges import RANGES, code_limits, to_levels, to_signal
from lutbox.hardware import spec
from lutbox.hardware.stages.grade import AT, LIMITS, GradeStage


def by_opencolorio(grade, signal):
    step = ocio.CDLTransform(slope=grade.slope, offset=grade.offset, power=grade.power, sat=grade.saturation)
    step.setStyle(ocio.CDL_ASC)
    out = np.array(signal, np.float32)
    ocio.Config.CreateRaw().getProcessor(step).getOptimizedCPUProcessor(ocio.OPTIMIZATION_NONE).applyRGB(out)
    return out


def grades(**limits):
    numbers = {name: st.floats(*limits[name]) for name in LIMITS}
    triples = (st.tuples(*[numbers[name]] * 3) for name in ("slope", "offset", "power"))
    return st.builds(Grade, *triples, numbers["saturation"])


def pixels(bits):
    """Every code of each channel, among random ones."""
    rng = np.random.default_rng(0)
    return np.column_stack([rng.permutation(np.arange(1 << 16) % (1 << bits)) for _ in range(3)])


def through(grade, codes, bits=12, signal_range="full"):
    stage = GradeStage(bits)
    return stage.evaluate({"grade": stage.words(grade, signal_range)}, codes)


@given(grades(slope=(0.25, 3), offset=(-0.3, 0.3), power=(0.5, 3), saturation=(0, 2)), st.sampled_from(RANGES))
def test_ordinary_grades_are_within_a_code_of_opencolorio(grade, signal_range):
    codes = np.clip(pixels(12), *code_limits(signal_range, 12))
    wanted = to_levels(by_opencolorio(grade, to_signal(codes, signal_range, 12)), signal_range, 12)
    assert np.abs(through(grade, codes, 12, signal_range) - wanted).max() < 1


@given(grades(**LIMITS), st.sampled_from([8, 10, 12, 16]))
def test_no_grade_within_the_limits_overflows(grade, bits):
    top = (1 << bits) - 1
    misses = np.abs(through(grade, pixels(bits), bits) / top - grade(pixels(bits) / top))
    assert np.percentile(misses, 99) < 0.5 / top + 2.5 / 4095


@pytest.mark.parametrize("bits", [8, 10, 12, 16])
@pytest.mark.parametrize("signal_range", RANGES)
def test_no_grade_changes_no_code(bits, signal_range):
    np.testing.assert_array_equal(through(Grade(), pixels(bits), bits, signal_range), pixels(bits))


@pytest.mark.parametrize(("offset", "dropped"), [(0.05, True), (0.07, False)])
def test_only_from_four_stops_down_does_the_power_miss_the_logarithms_low_three_bits(offset, dropped):
    stage, codes = GradeStage(16), np.arange(4096)
    words = stage.words(Grade([0.01] * 3, [offset] * 3, [0.33] * 3), "full")
    logarithms = stage.stops(words[AT.slope] * codes + words[AT.offset]) - words[AT.span_stops]
    levels = stage.levels({"grade": words}, codes[:, None].repeat(3, axis=1))[:, 0]
    assert np.diff(levels)[np.diff(logarithms >> 3) == 0].any() != dropped


def test_a_neutral_grade_keeps_greys_grey_and_rising():
    out = through(Grade([1.2] * 3, [-0.02] * 3, [0.8] * 3, 1.7), np.arange(4096)[:, None].repeat(3, axis=1))
    assert not np.ptp(out, axis=1).any() and (np.diff(out[:, 0]) >= 0).all() and (out.min(), out.max()) == (0, 4095)


@pytest.mark.parametrize("fmt", [Format(size=5, input_bits=16), Format(size=3, shapers=1, matrix=True, input_bits=9)])
def test_the_kernel_equals_the_specification(random_tables, fmt):
    tables, codes = random_tables(replace(fmt, grade=True)), pixels(fmt.input_bits)
    np.testing.assert_array_equal(tables(codes), spec.evaluate(tables, codes))
    with pytest.raises(LutboxError, match="input codes"):
        tables(codes + 1)


@pytest.mark.parametrize(
    ("name", "value"), [("slope", (1, 4.1, 1)), ("offset", (0, 0, -1.5)), ("power", (0.05, 1, 1)), ("saturation", 5)]
)
def test_a_grade_beyond_the_limits_is_refused_by_name(name, value):
    with pytest.raises(LutboxError, match=f"day.ccc#A001: its {name} is"):
        GradeStage(12).words(Grade(**{name: value}, name="A001", file="day.ccc"), "full")
