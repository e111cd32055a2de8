"""Full disks, outputs that are inputs, files that users have edited, and places that cannot be written."""

import os
import resource
import shutil
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from few_samples import few_samples

from lutbox import load_device, read_bundle, read_lut, write_bundle, write_lut
from lutbox.devices.folder import write_device_look
from lutbox.hardware.bundle import remove_bundles
from lutbox.optimisers.for_device import DeviceLook


@pytest.fixture
def work(tmp_path, monkeypatch, bundle_path, look, save_image):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(bundle_path, "look")
    write_lut(look, "grade.cube")
    save_image(tmp_path / "frame.tif", np.random.default_rng(0).integers(0, 65536, (64, 64, 3), np.uint16))
    return tmp_path


def contents(folder):
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@contextmanager
def size_limit(most_bytes):
    """A real limit on every file that this process and its children write."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize(
    "command",
    [
        *(f"apply look frame.tif out.{suffix}" for suffix in ("png", "tif", "dpx", "exr")),
        *(f"convert grade.cube out.{suffix}" for suffix in ("cube", "clf", "vlt", "cube.gz", "png")),
        "smooth grade.cube -o out.cube",
        "writes look -o out.bin",
        "rtl look -o out",
        "optimise grade.cube --display srgb --method uniform -o out",
        "compare look look --error-map out.png",
    ],
)
def test_a_full_disk_costs_nothing(cli, work, command):
    assert cli(*command.split()).code == 0
    before = contents(work)
    largest = max(len(data) for name, data in before.items() if name.parts[0].startswith("out") and data)
    for most_bytes in (4096, largest - 3):
        with size_limit(most_bytes):
            outcome = cli(*command.split())
        assert outcome.code == 1 and "lutbox: error: out" in outcome.err and contents(work) == before


@pytest.mark.parametrize(
    ("command", "original", "kept"),
    [
        ("apply look frame.tif frame.tif", "frame.tif", "frame.original.tif"),
        ("apply look frame.tif link.tif", "frame.tif", "frame.original.tif"),
        ("convert grade.cube ./grade.cube --size 5", "grade.cube", "grade.original.cube"),
        ("smooth grade.cube -o grade.cube", "grade.cube", "grade.original.cube"),
        ("fit frame.tif frame.tif --size 4 -o frame.tif", "frame.tif", "frame.original.tif"),
        (
            "optimise grade.cube --display srgb --device cube17 --effort quick -o grade.cube",
            "grade.cube",
            "grade.original.cube",
        ),
        ("optimise look --size 3 --method uniform -o look", "look/bank0.bin", "look.original/bank0.bin"),
        ("writes look -o look/bank0.bin", "look/bank0.bin", "look/bank0.original.bin"),
    ],
)
def test_an_output_that_is_an_input_keeps_the_original(cli, work, command, original, kept):
    (work / "link.tif").symlink_to("frame.tif")
    data = (work / original).read_bytes()
    outcome = cli(*command.split())
    assert outcome.code == 0 and "original is kept as" in outcome.err
    assert (work / kept).read_bytes() == data != (work / original).read_bytes()


def test_an_earlier_original_is_not_replaced_and_a_plain_output_is(cli, work):
    data = (work / "frame.tif").read_bytes()
    for output in ("out.tif", "out.tif", "frame.tif", "frame.tif"):
        cli("apply", "look", "frame.tif", output)
    assert {path.name for path in work.glob("*original*")} == {"frame.original.tif", "frame.original-2.tif"}
    assert (work / "frame.original.tif").read_bytes() == data


def test_rtl_removes_its_own_stale_files_and_keeps_edited_ones(cli, work):
    assert not cli("rtl", "look", "-o", "core", "--double-buffer", "--vendor", "amd").err
    for name in ("lutbox_loader.c", "lutbox_core_example.v"):
        (work / "core" / name).write_text("mine")
    outcome = cli("rtl", "look", "-o", "core")
    assert "lutbox_loader.c" in outcome.err and "lutbox_core_example.v.kept" in outcome.err
    left = {file.name for file in (work / "core").glob("[!.]*")} - {
        os.path.basename(line) for line in outcome.out.split()
    }
    assert left == {"lutbox_loader.c", "lutbox_core_example.v.kept"}
    assert all((work / "core" / name).read_text() == "mine" for name in left)


def test_a_version_1_record_tells_which_files_are_as_written(cli, work, faults):
    shutil.copy(faults.with_name("core-files-v1.json"), ".lutbox_core.files.json")
    (work / "lutbox_loader.c").write_text("as written")
    assert not cli("rtl", "look", "-o", ".").err and not (work / "lutbox_loader.c").exists()


def test_a_device_folder_holds_one_look_at_a_time(work):
    lut = read_lut("grade.cube")
    three = DeviceLook(load_device("boxio"), dict.fromkeys(["1_pre_1d.cube", "2_3d.cube", "3_post_1d.cube"], lut), {})
    write_device_look(three, "box")
    (work / "box" / "2_3d.cube").write_text("mine")
    (work / "box" / "notes.txt").write_text("mine too")
    with pytest.warns(match="renamed 2_3d.cube.kept"):
        write_device_look(replace(three, files={"look.cube": lut}), "box")
    assert set(os.listdir("box")) == {"look.cube", "device.json", "loading.txt", "2_3d.cube.kept", "notes.txt"}


@pytest.mark.parametrize(
    "command",
    [
        "optimise unread.cube -o OUT",
        "optimise unread.cube --device boxio -o OUT",
        "optimise logc3-pq1000 logc3-hlg -o OUT",
        "report logc3-pq1000 -o OUT",
        "compress unread.cube -o OUT.lutk",
        "fit unread.tif unread.tif -o OUT.cube",
        "rtl look -o OUT",
        "synth look --keep OUT",
        "sim look --waves OUT.vcd",
    ],
)
def test_an_output_that_cannot_be_written_is_refused_first_and_by_name(cli, work, command):
    """An input that does not exist would be the error, if the output were not checked even before reading it."""
    arguments = command.replace("OUT", "/proc/out").split()  # which not even root may write to
    outcome = cli(*arguments)
    assert outcome.code == 1 and outcome.err.startswith(f"lutbox: error: {arguments[-1]}: cannot write")


def test_it_runs_with_nowhere_to_keep_a_cache(work):
    nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], "/proc/nowhere")
    env = os.environ | nowhere | {"NUMBA_CACHE_LOCATOR_CLASSES": "UserWideCacheLocator"}
    for command in ("apply look frame.tif out.tif", "rtl look -o core"):
        done = subprocess.run([sys.executable, "-m", "lutbox_cli", *command.split()], env=env, capture_output=True)
        assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.parametrize(
    "command",
    [
        "smooth grade.cube -o h.png --plot h.png",
        "smooth grade.cube -o h.png --plot ./sub/../H.png",
        "smooth grade.cube -o h.png --plot link.png",
        "smooth grade.cube -o h.png --plot h.png/plot.png",
        "fit frame.tif frame.tif --size 4 -o h.png --plot h.png",
        "sim look --image frame.tif -o h.png --waves h.png",
    ],
)
def test_two_outputs_that_are_one_file_are_refused(cli, work, command):
    (work / "link.png").symlink_to("h.png")
    before, outcome = contents(work), cli(*command.split())
    assert outcome.code == 1 and "name another file" in outcome.err and contents(work) == before


def test_stills_replace_only_their_own_earlier_results(cli, work):
    for folder in "first", "second", "backup":
        os.mkdir(folder)
        for number in 1, 2:
            shutil.copy("frame.tif", f"{folder}/a.{number}.tif")
    other = "grade.cube", "--display", "srgb"
    assert cli("apply", "look", "first", "out").code == cli("apply", *other, "first", "out").code == 0
    before = contents(work)
    assert "no record of writing it" in cli("apply", "look", "first", "backup").err
    assert "made it from another source" in cli("apply", "look", "second", "out").err
    assert contents(work) == before
    (work / "out/a.2.tif").write_text("retouched")
    before = contents(work)
    assert "out/a.2.tif: is not replaced, since it has changed" in cli("apply", "look", "first", "out").err
    assert contents(work) == before


def test_a_librarys_looks_do_not_replace_the_files_that_they_came_from(cli, work, faults):
    library = faults.with_name("library-v1.lutk")
    for size in 3, 5:
        assert cli("decompress", library, "-o", "cubes", "--size", size).code == 0
    shutil.copytree("cubes", "mine", ignore=shutil.ignore_patterns(".*"))
    before, outcome = contents(work), cli("decompress", library, "-o", "mine", "--size", 3)
    assert outcome.code == 1 and "no record of writing it" in outcome.err and contents(work) == before


def test_a_bundle_keeps_a_file_of_its_own_that_was_edited(cli, work, fitted):
    (work / "look/bank0.coe").write_text("mine")
    with pytest.warns(match="renamed bank0.coe.kept"):
        write_bundle(fitted, "look")
    assert (work / "look/bank0.coe.kept").read_text() == "mine" and read_bundle("look")
    (work / "look/bank1.coe").write_text("mine too")
    remove_bundles(work)
    assert sorted(os.listdir("look")) == ["bank0.coe.kept", "bank1.coe"]


def test_a_shot_of_another_list_with_the_same_name_is_kept(cli, work, show_path):
    def grade(listed, saturation):
        (work / listed).write_text(f"Heading\n\nColumn\nName\tASC_SAT\n\nData\nC0001\t{saturation}\n")
        return cli("grade", show_path, "--cdl", listed, "-o", "shots").err

    assert not grade("monday.ale", 0.5) and not grade("monday.ale", 0.6) and not grade("copy.ale", 0.6)
    assert "another source, so it is renamed C0001.kept" in grade("tuesday.ale", 0.7)
    assert [read_bundle(f"shots/{name}").cdl.saturation for name in ("C0001.kept", "C0001")] == [0.6, 0.7]


@few_samples()
def test_a_batch_keeps_a_look_that_only_has_the_same_name(cli, work):
    def optimise(folder, size):
        os.makedirs(folder, exist_ok=True)
        shutil.copy("grade.cube", folder)
        options = "--display", "srgb", "--method", "uniform", "--size", size, "--jobs", 1
        return cli("optimise", folder, *options, "-o", "looks").err

    shutil.copytree("look", "looks/grade")
    assert ["renamed" in optimise(*each) for each in (("a", 3), ("a", 4), ("b", 5))] == [True, False, True]
    assert [read_bundle(f"looks/{name}").format.size for name in ("grade.kept", "grade.kept-2", "grade")] == [9, 4, 5]
