"""`compress`, `fit` and `smooth` on HDR and measured data."""

from pathlib import Path

import numpy as np
import pytest

from lutbox import Lut, read_lut, write_lut
from lutbox.pictures.stills.reading import read_image

PIXELS = np.random.default_rng(0).integers(20_000, 30_000, (32, 48, 3), dtype=np.uint16)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch, save_image):
    monkeypatch.chdir(tmp_path)
    save_image(tmp_path / "before.png", PIXELS)


def test_an_hdr_lut_is_compressed_measured_on_footage_and_used(cli, hdr_cube):
    options = "--display", "pq", "--mean3std", 1, "--method", "dct", "--footage", "before.png"
    made = cli("compress", hdr_cube, "-o", "a.lutk", *options, "--json").json
    assert made["method"] == "dct" and made["mean3std"] <= 1 and len(made["worst_input"]) == 3
    compared = cli("compare", hdr_cube, "a.lutk", "--display", "pq", "--footage", "before.png", "--json").json["sets"]
    assert made["footage"] and all(stats == pytest.approx(compared[kind]) for kind, stats in made["footage"].items())
    assert cli("decompress", "a.lutk", "-o", "a.cube").code == 0 and read_lut("a.cube").size == 21
    assert "needs --display" in cli("compress", hdr_cube, "-o", "b.lutk", "--footage", "before.png").err


def test_fit_keeps_a_base_draws_its_coverage_and_warns_of_a_shift(cli, look, save_image, monkeypatch):
    monkeypatch.setattr("lutbox.examples.fitting._MOST_KEYPOINTS", 100)
    write_lut(look, "show.cube")
    after = np.round((look(PIXELS / 65535) + 0.02) * 65535).astype(np.uint16)
    options = "--size", 17, "--base", "show.cube", "--footage", "before.png", "--plot", "covered.png", "--json"
    done = cli("fit", "before.png", save_image(Path("after.png"), after), "-o", "a.cube", *options)
    assert done.json["held_out"]["mean_error"] < 0.2 and done.json["unexplained"] is None and "warning" not in done.err
    assert done.json["cube_covered"] < 0.03 and done.json["footage_covered"] == 1
    np.testing.assert_allclose(read_lut("a.cube")([0.9, 0.1, 0.9]), look([0.9, 0.1, 0.9]), atol=1e-5)
    assert read_image("covered.png").rgb.std() > 0
    shifted = cli("fit", "before.png", save_image(Path("moved.png"), np.roll(after, 3, 1)), "-o", "b.cube", "--size", 9)
    assert "moved.png: no LUT can explain" in shifted.err and "3 pixels across" in shifted.err


def test_smooth_prints_the_noise_that_it_finds(cli, look):
    write_lut(Lut.from_table(look.sample(17) + np.random.default_rng(0).normal(0, 2 / 255, (17, 17, 17, 3))), "a.cube")
    (table,) = cli("smooth", "a.cube", "-o", "b.cube", "--auto", "--json").json["tables"]
    assert table["strength"]["noise"] == pytest.approx(2, rel=0.1) and table["strength"]["radius"] > 0.5
    assert (
        "found noise of" in cli("smooth", Path(__file__).parents[1] / "data/printer.icc", "-o", "a.icc", "--auto").out
    )
