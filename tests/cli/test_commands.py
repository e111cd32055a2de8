import json
import subprocess
import sys

import numpy as np
import pytest

from lutbox import Lut, Smoothing, delta_itp, read_bundle, read_keypoints, read_lut, smooth_lut, write_bundle, write_lut
from lutbox.pictures.stills.reading import read_image
from lutbox.transforms.steps import lattice

PIXELS = np.random.default_rng(0).integers(0, 65536, (30, 41, 3)).astype(np.uint16)
SMALL = "--display", "pq", "--size", 5, "--effort", "quick"


def main_job(cli, reference, frame, folder, *options):
    made = cli("optimize", reference, *options, "-o", folder / "look", "--json").json
    assert made["table_bits"] == json.loads((folder / "look" / "manifest.json").read_text())["table_bits"]
    assert made["error"]["mean3std"] < made["error"]["uniform"]["mean3std"]
    assert cli("apply", folder / "look", frame, folder / "model.tif").code == 0
    assert cli("rtl", folder / "look", "-o", folder / "rtl", "--json").json["latency"] <= 21
    assert "module lutbox_core(" in (folder / "rtl" / "lutbox_core.v").read_text()
    simulated = cli("sim", folder / "look", "--image", frame, "-o", folder / "rtl.tif", "--json").json
    model = read_image(folder / "model.tif").rgb
    assert (simulated["pixels"], simulated["mismatches"]) == (model.size // 3, 0)
    np.testing.assert_array_equal(read_image(folder / "rtl.tif").rgb, model)


def test_the_main_job(cli, hdr_cube, tmp_path, save_image):
    main_job(cli, hdr_cube, save_image(tmp_path / "frame é.tif", PIXELS), tmp_path, *SMALL)


def test_optimise_prints_its_worst_class_and_its_worst_seam(cli, hdr_cube, tmp_path):
    said = cli("optimise", hdr_cube, "--display", "pq", *SMALL, "-o", tmp_path / "look").out
    error = json.loads((tmp_path / "look" / "manifest.json").read_text(encoding="utf-8"))["error"]
    assert f"Worst class: {error['worst_class']}, at {error['mean3std']:.2f}. Worst seam: {error['seam']:.2f}" in said


def test_help_imports_nothing_heavy():
    program = "import sys, lutbox_cli.main; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert "typer" in loaded and not {"numpy", "numba", "amaranth", "colour", "rich.console"} & set(loaded)


def test_a_mismatch_exits_non_zero(cli, bundle_path, random_tables, monkeypatch, need):
    from lutbox_rtl import to_verilog

    need("iverilog")
    monkeypatch.setattr(
        "lutbox_sim.bundles.verilog_from_roms", lambda _, fmt, build: to_verilog(random_tables(fmt), build)
    )
    outcome = cli("sim", bundle_path, "--simulator", "icarus", "--json")
    assert outcome.code == 1 and json.loads(outcome.out)["mismatches"] > 0 and "the model gives" in outcome.err


def test_info_convert_compare_and_writes(cli, bundle_path, hdr_cube, tmp_path):
    assert (
        cli("info", bundle_path, "--json").json["format"]["size"] == 9 and "grey tint" in cli("info", bundle_path).out
    )
    facts = cli("info", hdr_cube, "--json").json
    assert (facts["size"], facts["greys_neutral"], facts["greys_rising"]) == (21, True, True)
    assert not cli("convert", bundle_path, tmp_path / "a.clf", "--json").json["resampled"]
    assert "1D, 4096 entries; 3D, 9×9×9, tetrahedral; 1D, 65 entries" in cli("info", tmp_path / "a.clf").out
    assert 0 < cli("compare", bundle_path, tmp_path / "a.clf", "--json").json["sets"]["cube"]["mean3std"] < 0.4
    assert cli("compare", hdr_cube, hdr_cube, "--display", "pq", "--json").json["sets"]["greys"]["max"] == 0
    count = cli("writes", bundle_path, "-o", tmp_path / "a.txt", "--json").json["writes"]
    lines = (tmp_path / "a.txt").read_text().splitlines()
    assert len(lines) == count + 1 and lines[-1] == "00000014 0000006B"  # the swap, for a PQ display
    assert "logc4-hlg" in cli("list").out and "aja-colorbox" in cli("list", "--json").json["devices"]


def test_info_convert_and_compare_know_a_matrix_and_detail(cli, detailed, through_ocio, tmp_path):
    write_bundle(detailed, tmp_path / "look")
    facts = cli("info", tmp_path / "look", "--json").json
    assert 300 < facts["detail_used"] <= 340 and f"{facts['matrix'][1][2]:7.4f}" in cli("info", tmp_path / "look").out
    assert not cli("convert", tmp_path / "look", tmp_path / "a.clf", "--json").json["resampled"]
    text = (tmp_path / "a.clf").read_text()
    assert (
        text.count("<Matrix") == 1
        and 'dim="13 13 13 3"' in text
        and "3×3 matrix" in cli("info", tmp_path / "a.clf").out
    )
    inputs = np.random.default_rng(0).integers(0, 4096, (50_000, 3)) / 4095
    errors = delta_itp(through_ocio(tmp_path / "a.clf", inputs), detailed(inputs), detailed.display)
    assert errors.mean() < 0.15 and errors.max() < 1.5
    assert 0 < cli("compare", tmp_path / "look", tmp_path / "a.clf", "--json").json["sets"]["cube"]["mean3std"] < 0.4
    assert cli("convert", tmp_path / "look", tmp_path / "a.cube", "--json").json["resampled"]


def test_compress_decompress_and_use_as_a_reference(cli, look, tmp_path):
    write_lut(look, tmp_path / "Look 1.CUBE")
    made = cli("compress", tmp_path / "Look 1.CUBE", "-o", tmp_path / "a.lutk", "--max-error", 6, "--json").json
    assert made["keypoints"] == cli("info", tmp_path / "a.lutk", "--json").json["looks"][0]["keypoints"]
    assert cli("decompress", tmp_path / "a.lutk", "-o", tmp_path / "back.cube").code == 0
    back = read_lut(tmp_path / "back.cube")
    assert back.size == 17 and 255 * np.linalg.norm(back.sample(17) - look.sample(17), axis=-1).max() <= 6
    assert cli("decompress", tmp_path / "a.lutk", "-o", tmp_path / "all", "--size", 5).code == 0
    assert read_lut(tmp_path / "all" / "Look 1.cube").size == 5
    assert cli("decompress", tmp_path / "a.lutk", "-o", tmp_path / "k.png", "--keypoints").code == 0
    assert len(read_keypoints(tmp_path / "k.png")[0]) == made["keypoints"]
    assert (
        cli("optimise", tmp_path / "a.lutk", "--display", "srgb", "--method", "uniform", "-o", tmp_path / "b").code == 0
    )


def test_fit_from_images_and_tables(cli, look, tmp_path, save_image):
    after = np.round(look(PIXELS / 65535) * 65535).astype(np.uint16)
    pair = save_image(tmp_path / "before.png", PIXELS), save_image(tmp_path / "after.tif", after)
    assert cli("fit", *pair, "-o", tmp_path / "a.cube", "--json").json["mean_error"] < 0.5
    rows = 255 * np.concatenate([lattice(6), look.sample(6)], axis=-1).reshape(-1, 6)
    table = "Patch;R;G;B;R';G';B'\r\n" + "".join(
        f"A{n};" + ";".join(f"{v:.2f}" for v in r) + "\r\n" for n, r in enumerate(rows)
    )
    (tmp_path / "pairs.csv").write_text(table.replace(".", ","), encoding="utf-8-sig")
    assert "--scale 255" in cli("fit", tmp_path / "pairs.csv", "-o", tmp_path / "b.cube").err
    assert cli("fit", tmp_path / "pairs.csv", "-o", tmp_path / "b.cube", "--scale", 255).code == 0
    for name in ("a.cube", "b.cube"):
        assert np.abs(read_lut(tmp_path / name).sample(9) - look.sample(9)).mean() < 1 / 255


def test_smooth_and_optimise_smooth(cli, hdr_cube, tmp_path):
    arguments = "--display", "pq", "--max-change", 3, "--plot", tmp_path / "ramps.png", "--json"
    (table,) = cli("smooth", hdr_cube, "-o", tmp_path / "a.cube", *arguments).json["tables"]
    assert table["metric"] == "ΔICtCp" and 0 < table["change"]["max"] <= 3
    assert read_image(tmp_path / "ramps.png").rgb.std() > 0
    cli("smooth", hdr_cube, "-o", tmp_path / "b.cube")
    cli("optimise", hdr_cube, "--smooth", *SMALL, "--method", "uniform", "-o", tmp_path / "smoothed")
    vertices = read_bundle(tmp_path / "smoothed").tables.vertices
    np.testing.assert_allclose(vertices, 4095 * read_lut(tmp_path / "b.cube").sample(5), atol=0.51)


def test_a_budget_of_block_rams(cli, hdr_cube, tmp_path):
    options = "--display", "pq", "--method", "uniform", "--vertex-bits", 12, "-o", tmp_path / "a", "--json"
    assert cli("optimise", hdr_cube, "--budget", 8, "--target", "ecp5-25f", *options).json["size"] == 16
    assert cli("optimise", hdr_cube, "--budget", "177k", *options).json["size"] == 17
    assert cli("optimise", hdr_cube, "--budget", "176k", *options).json["size"] == 16
    assert (
        cli("optimise", hdr_cube, "--budget", 8, "--target", "ecp5-25f", "--double-buffer", *options).json["size"] < 16
    )
    whole, counted = (
        cli("optimise", hdr_cube, "--budget", *budget, *options).json["size"]
        for budget in (["ecp5-25f"], [56, "--target", "ecp5-25f"])
    )
    assert whole == counted > 16
    assert "nearest" in cli("optimise", hdr_cube, "--budget", 3, "--target", "xilinx-7", *options).err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("optimise CUBE -o out", "give --display"),
        ("optimise none.cube --display pq -o out", "none.cube: cannot read"),
        ("optimise CUBE --display pq --size 66 -o out", "size must be from 2 to 65"),
        ("optimise CUBE --display pq --size 0 -o out", "size must be from 2 to 65"),
        ("optimise CUBE --display pq -o taken", "taken is a file"),
        ("optimise CUBE --display pq -o .", "not a bundle"),
        ("optimise CUBE --display pq --footage . -o out", "no images or clips in this folder"),
        ("optimise CUBE --display pq --budget lots -o out", "unknown target"),
        ("optimise CUBE --display pq --device toaster -o out", "aja-colorbox"),
        ("optimise CUBE --display pq --device cube33 --size 9 -o out", "--device sets the size"),
        ("optimise CUBE --display pq --device cube33 --matrix -o out", "--device sets the size"),
        ("optimise CUBE --display pq --matrix --no-shaper -o out", "--matrix needs a shaper"),
        ("optimise CUBE --display pq --detail --size 40 -o out", "at most 33 with detail"),
        ("optimise CUBE --display pq --detail-vertices 30 -o out", "a multiple of 4"),
        ("optimise CUBE --display pq --detail --method paper -o out", "joint's options"),
        ("apply BUNDLE none.tif out.tif", "none.tif: no such file"),
        ("apply BUNDLE taken out.tif", "taken: not an image"),
        ("apply . taken out.tif", "not a bundle"),
        ("rtl CUBE -o out", "not a bundle"),
        ("rtl BUNDLE -o taken", "a file stands where a folder is needed"),
        ("rtl BUNDLE -o out --pixels-per-clock 3", "1, 2, 4, 8"),
        ("sim BUNDLE --simulator modelsim", "verilator, icarus"),
        ("synth BUNDLE --target ice40", "ecp5-25f"),
        ("convert CUBE out.jpg", "LUTs are written as"),
        ("convert CUBE out.cube --size 1", "from 2 to 256"),
        ("convert CUBE out.clf --size 130", "up to 129"),
        ("convert CUBE out.png --size 33", "such as 36"),
        ("compare CUBE CUBE", "give --display"),
        ("compare BUNDLE logc3-hlg", "cannot be compared"),
        ("compress CUBE -o out.cube", "written as .lutk"),
        ("compress CUBE -o out.lutk --max-error -1", "above 0"),
        ("compress CUBE -o out.lutk --max-error 0.1 --max-keypoints 12", "cannot be met"),
        ("decompress CUBE -o out.cube", "not a .lutk"),
        ("smooth CUBE -o out.cube --radius 0", "radius"),
        ("report CUBE --display pq --sizes 9,x -o out", "whole numbers"),
        ("report CUBE --display pq --sizes 9,99 -o out", "from 2 to 65"),
    ],
)
def test_bad_input_gets_one_clear_error_and_leaves_nothing(
    cli, hdr_cube, bundle_path, tmp_path, monkeypatch, arguments, message
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken").write_text("mine")
    outcome = cli(*({"CUBE": hdr_cube, "BUNDLE": bundle_path}.get(word, word) for word in arguments.split()))
    assert outcome.code == 1 and message in outcome.err and not outcome.out
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("taken", "mine")]


def test_bad_usage_exits_with_2(cli, hdr_cube):
    outcome = cli("info", hdr_cube, "--no-such-option")
    assert outcome.code == 2 and "--no-such-option" in outcome.err and not outcome.out


def test_smooth_passes_on_its_options(cli, look, tmp_path):
    write_lut(look, tmp_path / "a.cube", size=7)
    for method, indexed_by in (("3d", "rgb"), ("lpath", "lab")):
        options = "--method", method, "--radius", 2, "--weights", "falling", "--indexed-by", indexed_by
        assert cli("smooth", tmp_path / "a.cube", "-o", tmp_path / "b.cube", *options).code == 0
        how = Smoothing(method=method, radius=2, weights="falling")
        wanted, _ = smooth_lut(read_lut(tmp_path / "a.cube"), how, indexed_by=indexed_by)
        np.testing.assert_allclose(read_lut(tmp_path / "b.cube").sample(7), wanted.sample(7), atol=1e-7)


def test_mean3std_alone_lifts_the_other_bounds_on_compression(cli, tmp_path):
    write_lut(Lut.from_table(np.random.default_rng(0).random((4, 4, 4, 3))), tmp_path / "noise.cube")
    options = "--mean3std", 900, "--method", "diffusion", "--max-keypoints", 12, "-o", tmp_path / "a.lutk"
    made = cli("compress", tmp_path / "noise.cube", *options, "--json").json
    assert made["max_error"] > 8 and made["mean_error"] > 2
    assert "cannot be met" in cli("compress", tmp_path / "noise.cube", *options, "--max-error", 8).err


def test_a_bare_png_of_keypoints_becomes_a_lutk_of_size_64(cli, tmp_path, save_image):
    corners = (255 * lattice(2).reshape(-1, 1, 3).repeat(2, axis=1)).astype(np.uint8)
    assert cli("decompress", save_image(tmp_path / "a.png", corners), "-o", tmp_path / "a.lutk").code == 0
    (look,) = read_keypoints(tmp_path / "a.lutk")
    assert (look.method, look.size, len(look)) == ("diffusion", 64, 8)
