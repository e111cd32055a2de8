import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from lutbox import check_examples, fit_examples, load_footage
from lutbox.transforms.steps import lattice


def distances(a, b):
    return 255 * np.linalg.norm(a - b, axis=-1)


@pytest.fixture(scope="module")
def still():
    """Soft shapes with some texture, in colours near grey."""
    rng = np.random.default_rng(0)
    shapes = gaussian_filter(rng.normal(size=(96, 144, 4)), (5, 5, 0))
    shapes /= shapes.std()
    texture = gaussian_filter(rng.normal(size=(96, 144, 1)), (0.7, 0.7, 0))
    return np.clip(0.45 + 0.1 * shapes[..., :1] + 0.012 * shapes[..., 1:] + 0.04 * texture, 0, 1)


@pytest.fixture(autouse=True)
def few_centres(request, monkeypatch):
    """Tests of what is said about a fit to the still do not need the finest fit."""
    if "still" in request.fixturenames:
        monkeypatch.setattr("lutbox.examples.fitting._MOST_KEYPOINTS", 100)


@pytest.mark.parametrize("noise", [0, 0.01])
def test_examples_recover_a_look_where_they_are_and_stay_sane_elsewhere(look, noise):
    rng = np.random.default_rng(0)
    before = np.clip(rng.uniform(0.1, 0.9, (20_000, 1)) + rng.normal(0, 0.06, (20_000, 3)), 0, 1)
    lut = fit_examples(before, look(before) + rng.normal(0, noise, before.shape))
    assert distances(lut(before), look(before)).mean() < 0.7
    assert distances(lut.sample(9), look.sample(9)).mean() < distances(lattice(9), look.sample(9)).mean()
    assert all((np.diff(lut.sample(5)[..., c], axis=c) > -0.02).all() for c in range(3))


@pytest.mark.parametrize("count", [1, 2, 24])
def test_a_few_grey_examples_leave_colour_alone(count):
    greys = np.linspace(0.2, 0.8, count)[:, None].repeat(3, axis=1)
    lut = fit_examples(greys, greys + 0.05, size=9)
    np.testing.assert_allclose(lut(greys), greys + 0.05, atol=0.005)
    np.testing.assert_allclose(lut([0.7, 0.2, 0.4]), [0.75, 0.25, 0.45], atol=0.02)


def test_the_noise_in_a_small_chart_is_smoothed_away(look):
    rng = np.random.default_rng(0)
    before = rng.random((300, 3))
    measured = look(before) + rng.normal(0, 0.04, before.shape)
    lut = fit_examples(before, measured, size=17)
    assert distances(lut(before), look(before)).mean() < 0.55 * distances(measured, look(before)).mean()


def checked(before, after, **options):
    return check_examples(fit_examples(before, after, size=17), before, after, **options)


def test_a_base_is_kept_in_colours_that_the_still_lacks(look, still):
    graded = look(still) + np.array([0.04, 0, -0.03])
    lut = fit_examples(still, graded, size=17, base=look)
    assert distances(lut(still), graded).mean() < 0.2
    far = np.array([[0.9, 0.1, 0.1], [0.1, 0.8, 0.2], [0.2, 0.1, 0.9]])
    np.testing.assert_allclose(lut(far), look(far), atol=1e-9)
    assert distances(fit_examples(still, graded, size=17)(far), look(far)).min() > 10
    assert np.abs(np.diff(lut.sample(17) - look.sample(17), axis=0)).max() < 0.035  # it fades, with no step


def test_the_held_out_error_tells_what_unseen_colours_get(look):
    before, unseen = np.random.default_rng(0).random((2, 60, 3))
    lut = fit_examples(before, look(before), size=17)
    mean, most = check_examples(lut, before, look(before)).held_out
    truth = distances(lut(unseen), look(unseen)).mean()
    assert distances(lut(before), look(before)).mean() < truth / 2 < mean < 2.5 * truth and most > mean
    assert checked(before[:1], before[:1]).held_out is None


def test_coverage_is_the_share_near_an_example(look, still, tmp_path, save_image):
    frame = still.copy()
    frame[:24] = 0.9, 0.1, 0.1
    footage = load_footage(save_image(tmp_path / "a.png", np.round(frame * 65535).astype(np.uint16)))
    check = checked(still, look(still), footage=footage)
    assert 0.005 < check.cube_covered < 0.06 and check.footage_covered == pytest.approx(0.75, abs=0.02)
    assert check.covers([[0.45] * 3, [0.9, 0.1, 0.1]]).tolist() == [True, False]
    assert checked(lattice(8).reshape(-1, 3), look.sample(8).reshape(-1, 3)).cube_covered > 0.99


@pytest.mark.parametrize("grain", [0, 0.008])
def test_a_pair_that_a_lut_explains_is_not_warned_of(look, still, grain):
    after = np.round(255 * (look(still) + np.random.default_rng(0).normal(0, grain, still.shape))) / 255
    assert checked(still, after).unexplained is None


def vignette(picture):
    down, across = np.indices(picture.shape[:2]) / np.reshape(picture.shape[:2], (2, 1, 1)) - 0.5
    return picture * (1 - 0.15 * (down**2 + across**2))[..., None]


def window(picture):
    lifted = picture.copy()
    lifted[5:30, 110:140] += 0.03
    return lifted


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (vignette, "vignette"),
        (window, "top right"),
        (lambda picture: np.roll(picture, (-1, 2), (0, 1)), "2 pixels across and -1 down"),
        (lambda picture: picture[::-1, ::-1], "the same colours come out"),
    ],
)
def test_a_pair_that_no_lut_explains_is_told(look, still, fault, message):
    assert message in checked(still, fault(look(still))).unexplained
