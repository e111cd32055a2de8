"""What a batch or a report reuses, and what it must do again. Jobs run in this process, since workers start slowly."""

import json
import re
import sys

import numpy as np
import pytest

from lutbox import LutboxError, __version__, read_bundle, read_keypoints
from lutbox.workers.batch import _Here
from lutbox.workers.processes import Processes

UNIFORM = "--display srgb --method uniform"
SMALL = f"{UNIFORM} --size 3"
BOX = "--display srgb --device box.toml"
PROFILE = """format_version = 2
label = "Box"
source = "Made up"
size = 3
pre_entries = 256
post_entries = 256
[ranges]
Video = [64, 940]
Data = [0, 1023]
"""


def ramp(black, white):
    return f"LUT_1D_SIZE 2\n{black} {black} {black}\n{white} {white} {white}\n"


def cube(top=1):
    return "LUT_3D_SIZE 2\n" + "".join(f"{r} {g} {b}\n" for b in (0, top) for g in (0, top) for r in (0, top))


def cdl(name, slope):
    sop = f"<Slope>{slope} 1 1</Slope><Offset>0 0 0</Offset><Power>1 1 1</Power>"
    return f"<ColorCorrection id='{name}'><SOPNode>{sop}</SOPNode></ColorCorrection>"


@pytest.fixture(autouse=True)
def work(tmp_path, monkeypatch, save_image):
    monkeypatch.setattr(Processes, "submit", _Here.submit)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()
    (tmp_path / "in/day.cube").write_text(cube())
    (tmp_path / "box.toml").write_text(PROFILE)
    for name, level in (("a/sky_1.tif", 0), ("a/sky_2.tif", 15000), ("b/sky_1.tif", 9000), ("c/sea_1.tif", 0)):
        save_image(tmp_path / name, np.full((8, 8, 3), level, np.uint16))
    return tmp_path


@pytest.fixture
def done(cli):
    """Runs the batch, and returns the looks that it did not reuse."""
    return lambda options: cli("optimise", "in", *options.split(), "-o", "out", "--json").json["done"]


@pytest.mark.parametrize(
    ("same", "before", "after"),
    [
        (UNIFORM, "--size 3", "--size 4"),
        (SMALL, "", "--output-range legal"),
        (SMALL, "--footage a/sky_1.tif", "--footage b/sky_1.tif"),
        (SMALL, "--footage a/sky_1.tif", "--footage c/sea_1.tif"),
        (f"{UNIFORM} --vertex-bits 12", "--budget 1k", "--budget 3k"),
        (f"{UNIFORM} --vertex-bits 12 --budget 8 --target ecp5-25f", "", "--double-buffer"),
        (f"{UNIFORM} --vertex-bits 12", "--max-error 5", "--max-error 4"),
        ("--display srgb --device cube17", "", "--interpolation trilinear"),
        (BOX, "--device-range Video", "--device-range Data"),
        ("--method uniform --size 3", "--display srgb", "--display pq"),
        (SMALL, "", "--peak 200"),
        (SMALL, "", "--reference-input-range legal"),
    ],
)
def test_a_look_is_reused_until_an_option_changes(done, same, before, after):
    assert [done(f"{same} {options}") for options in (before, before, after)] == [["day"], [], ["day"]]


@pytest.mark.parametrize(
    ("options", "name", "text"),
    [
        (SMALL, "in/day.cube", cube(0.5)),
        (BOX, "box.toml", PROFILE.replace("size = 3", "size = 4")),
        (BOX, "out/day/2_3d.cube", cube()[:30]),
    ],
    ids=["the look", "the profile", "a device's file"],
)
def test_a_look_is_reused_until_a_file_changes(done, work, options, name, text):
    assert (done(options), done(options)) == (["day"], [])
    (work / name).write_text(text)
    assert (done(options), done(options)) == (["day"], [])


def test_a_changed_cdl_is_recorded_even_where_the_look_hides_it(done, work):
    (work / "in/day.cube").write_text(ramp(0.5, 0.5))
    for slope in (1.25, 1.5):
        (work / "shot.cc").write_text(cdl("shot", slope))
        assert done(f"{SMALL} --cdl shot.cc") == ["day"] and read_bundle("out/day").cdl.slope[0] == slope


def test_another_version_of_lutbox_reuses_nothing(done, monkeypatch):
    assert done(SMALL) == ["day"]
    for name, module in list(sys.modules.items()):
        if name.startswith("lutbox") and vars(module).get("__version__") == __version__:
            monkeypatch.setattr(module, "__version__", "99.0.0")
    assert done(SMALL) == ["day"]


def test_a_compressed_look_is_reused_until_it_or_its_bounds_change(cli, work):
    def compressed(*options):
        return json.loads(cli("compress", "in", "-o", "out", "--json", *options).out)["done"]

    (work / "in/broken.cube").write_text("nonsense")  # so that the batch stays unfinished
    assert [compressed(), compressed(), compressed("--max-error", 7)] == [["day"], [], ["day"]]
    for text in (cube(0.5), "LUT_OUT_VIDEO_RANGE\n" + cube(0.5)):
        (work / "in/day.cube").write_text(text)
        assert compressed() == ["day"]
    assert [look.name for look in read_keypoints("out/day.lutk")] == ["day"]


def test_looks_are_named_by_lut_and_cdl_and_keep_extensions_that_tell_them_apart(done, work):
    (work / "in/day.txt.cube").write_text(cube())
    (work / "in/day.spi1d").write_text("Version 1\nFrom 0 1\nLength 2\nComponents 1\n{\n0\n1\n}\n")
    for name in ("warm", "cool"):
        (work / f"{name}.cc").write_text(cdl(name, 1.1))
    wanted = {f"{lut}/{shot}" for lut in ("day.cube", "day.spi1d", "day.txt") for shot in ("warm", "cool")}
    assert set(done(f"{SMALL} --cdl warm.cc --cdl cool.cc")) == wanted


def test_jobs_or_else_the_thread_limit_sets_the_number_of_processes(done, work, monkeypatch):
    counts, start = [], Processes.__init__
    monkeypatch.setattr(Processes, "__init__", lambda pool, n: counts.append(n) or start(pool, n))
    for name in "abcd":
        (work / f"in/{name}.cube").write_text(cube())
    for threads, options in (("1", ""), ("3", ""), ("3", "--jobs 4")):
        monkeypatch.setenv("LUTBOX_THREADS", threads)
        done(f"{SMALL} {options}")
    assert counts == [1, 3, 4]


def test_a_stopped_report_resumes_and_never_trains_on_the_frames_that_it_shows(cli, work, monkeypatch):
    def stop(*_, **__):
        raise LutboxError("stopped")

    (work / "in/day.cube").write_text("LUT_1D_SIZE 3\n0 0 0\n0.2 0.3 0.45\n1 1 1\n")
    # The budget on the curve is enough here. The one that checks the answer would afford an exact 3³.
    monkeypatch.setattr("lutbox_cli.report.fits.budget_method", lambda *given: "joint" if given[-1] < 500 else None)
    command = "report in/day.cube --display srgb --sizes 2 --vertex-bits 12 --methods joint --effort quick --footage a"
    with monkeypatch.context() as patch:
        patch.setattr("matplotlib.figure.Figure.__init__", stop)
        assert "joint-2-12bit: done" in cli(*command.split(), "-o", "out").err
    manifests = (work / "out").rglob("manifest.json")
    assert {read_bundle(manifest.parent).error["pixels"] for manifest in manifests} == {"synthetic"}
    outcome = cli(*command.split(), "-o", "out")
    assert outcome.code == 0 and "joint-2-12bit: already done" in outcome.err and ": done" not in outcome.err
    page = (work / "out/report.html").read_text()
    assert re.search(r"--budget \d+ --effort quick", page)
    assert "sky: sky_2.tif" in page and "sky_1.tif" not in page
    results = json.loads((work / "out/results.json").read_text())
    rows = [row for row in results["rows"] if row["method"] != "trilinear"]
    least, *_, most = sorted(row["mean3std"] for row in rows + results["budgets"])
    assert f"the best tried, at {least:.1f} just" in results["answer"] and most > least + 0.1
    assert [row["sets"]["sky"]["equivalent_size"] for row in rows if row["method"] == "uniform"] == [2]


def test_a_report_gives_a_warning_about_its_look_once_for_all_of_its_fits(cli, monkeypatch):
    monkeypatch.setattr("lutbox.workers.batch._guarded", lambda *_: (None, "not now", ["looks odd"]))
    assert cli("report", "in/day.cube", "--display", "srgb", "-o", "out").err.count("looks odd") == 1


def test_a_report_tries_the_slow_methods_at_few_points(cli, monkeypatch):
    monkeypatch.setattr("lutbox.workers.batch._guarded", lambda *_: (None, "not now", []))
    tried = re.findall(r"\] (\S+?)(?:bit)?: failed", cli("report", "in/day.cube", "--display", "srgb", "-o", "out").err)
    everywhere = {fit for n in range(5, 34, 4) for fit in (f"joint-{n}-12", f"joint-{n}-10", f"paper-{n}-12")}
    staged = {"matrix-17-12", "detail-13-12", *(f"matrix+detail-{size}-12" for size in (9, 13, 17))}
    assert set(tried) == everywhere | staged | {"budget-79200", "budget-176976", "budget-333504"}
