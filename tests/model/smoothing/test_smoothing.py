import colour
import numpy as np
import pytest

from lutbox import Display, Lut, LutboxError, Smoothing, delta_itp, smooth_lut
from lutbox.smoothing.ciede2000 import delta_e_2000, srgb_to_lab
from lutbox.transforms.steps import Curves, lattice

EVERY_WAY = [
    Smoothing(method=m, radius=r, weights=w) for m in ("lpath", "3d") for r in (1, 3, 9) for w in ("equal", "falling")
]


@pytest.fixture(scope="module")
def noisy(look):
    return Lut.from_table(look.sample(17) + np.random.default_rng(0).normal(0, 0.004, (17, 17, 17, 3)))


def test_ciede2000_agrees_with_colour_science():
    a, b = np.random.default_rng(0).random((2, 5000, 3))
    b[:2500] = np.clip(a[:2500] + 0.03 * b[:2500], 0, 1)
    np.testing.assert_allclose(srgb_to_lab(a), colour.XYZ_to_Lab(colour.sRGB_to_XYZ(a)), atol=0.03)
    first, second = srgb_to_lab(a), srgb_to_lab(b)
    np.testing.assert_allclose(delta_e_2000(first, second), colour.delta_E(first, second, "CIE 2000"), atol=1e-3)


@pytest.mark.parametrize("how", EVERY_WAY)
def test_a_linear_lut_is_unchanged_and_black_and_white_stay_put(noisy, how):
    linear = lattice(8) @ np.random.default_rng(0).normal(size=(3, 3)) + 0.2
    np.testing.assert_allclose(smooth_lut(Lut.from_table(linear), how)[0].stages[0].table, linear, atol=1e-12)
    assert smooth_lut(noisy, how)[0]([[0] * 3, [1] * 3]).tolist() == noisy([[0] * 3, [1] * 3]).tolist()


@pytest.mark.parametrize(
    ("how", "indexed_by", "spread"),
    [
        (Smoothing(), "rgb", {(3, 3, 3): 1 / 3, (4, 4, 4): 1 / 3, (5, 5, 5): 1 / 3}),
        (Smoothing(radius=2), "lab", {(n, 4, 4): 1 / 5 for n in range(2, 7)}),
        (Smoothing(weights="falling"), "lab", {(3, 4, 4): 1 / 4, (4, 4, 4): 1 / 2, (5, 4, 4): 1 / 4}),
        (Smoothing(method="3d"), "rgb", {tuple(np.add(at, 3)): 1 / 27 for at in np.ndindex(3, 3, 3)}),
    ],
)
def test_which_neighbours_take_part(how, indexed_by, spread):
    spike = np.zeros((9, 9, 9, 3))
    spike[4, 4, 4] = 1
    table = smooth_lut(Lut.from_table(spike), how, indexed_by=indexed_by)[0].stages[0].table[..., 0]
    assert {tuple(at): table[tuple(at)] for at in np.argwhere(table > 1e-12)} == pytest.approx(spread)


def test_lightness_paths_cost_less_than_3d_and_still_smooth(noisy):
    lpath, full = (smooth_lut(noisy, Smoothing(method=method))[1] for method in ("lpath", "3d"))
    assert lpath.change.median < full.change.median
    assert lpath.path_roughness[1] < 0.7 * lpath.path_roughness[0]
    assert lpath.gamut_coverage[0] == lpath.gamut_coverage[1]


@pytest.mark.parametrize("display", [None, Display("pq")])
def test_max_change_bounds_every_vertex(noisy, display):
    lut, outcome = smooth_lut(noisy, Smoothing(method="3d", radius=2, max_change=0.5), display=display)
    a, b = lut.sample(17), noisy.sample(17)
    change = delta_itp(a, b, display) if display else delta_e_2000(srgb_to_lab(a), srgb_to_lab(b))
    assert 0.49 < change.max() <= 0.5 and outcome.change.max == pytest.approx(change.max())


def test_a_shaper_and_an_output_curve_are_kept_and_curves_alone_are_refused(noisy):
    shaper = Curves.even(np.linspace(0, 1, 5)[:, None].repeat(3, axis=1) ** 2)
    first, _, last = smooth_lut(Lut((shaper, *noisy.stages, shaper)))[0].stages
    assert first is shaper and last is shaper
    with pytest.raises(LutboxError, match="needs one 3D table"):
        smooth_lut(Lut((shaper,)))


def test_roughness_is_the_rms_second_difference_in_8_bit_units():
    _, outcome = smooth_lut(Lut.from_table(lattice(5) ** 2))
    bend = 255 * 2 / 4**2  # of one channel along its own axis
    assert (outcome.axis_roughness[0], outcome.path_roughness[0]) == pytest.approx((bend, bend * 3**0.5))
