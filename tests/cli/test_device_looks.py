"""Whatever `optimise --device` writes, lutbox reads again, and a show can be run twice."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import OpenImageIO as oiio
import pytest
from few_samples import few_samples

from lutbox import (
    Display,
    Grade,
    LutboxError,
    LutboxWarning,
    Settings,
    compare,
    load_device,
    load_reference,
    optimise_for_device,
    read_bundle,
    read_device_look,
    read_lut,
    with_grade,
    write_device_look,
    write_shots,
)
from lutbox.devices.profile import device_files

DATA = Path(__file__).parents[1] / "data"
RGB = np.random.default_rng(0).integers(0, 4096, (20_000, 3)) / 4095
PQ = "--display", "pq", "--effort", "quick"
LEGAL = "--input-range", "legal", "--output-range", "legal"
WARM = Grade(slope=(1.1, 1, 0.9), saturation=0.8, name="warm")


@pytest.fixture
def small(tmp_path):
    """A shipped profile with a small cube."""

    def profile(name):
        text = device_files()[name].read_text().replace("size = 33", "size = 5").replace("size = 17", "size = 5")
        (tmp_path / f"{name}.toml").write_text(text)
        return "--device", tmp_path / f"{name}.toml"

    return profile


@pytest.fixture
def day(tmp_path):
    def write(*shots):
        rows = [f"{name}\t({slope} 1 1)(0 0 0)(1 1 1)\t0.9" for name, slope in shots]
        lines = ["Heading", "FIELD_DELIM\tTABS", "", "Column", "Name\tASC_SOP\tASC_SAT", "", "Data", *rows]
        (tmp_path / "day.ale").write_text("\n".join(lines) + "\n")
        return tmp_path / "day.ale"

    return write


@pytest.fixture(scope="module")
def show(hdr):
    box = replace(load_device("aja-colorbox"), size=5)
    return optimise_for_device(hdr, box, Settings(effort="quick", grade=True))


@pytest.mark.parametrize(
    ("device", "options"),
    [("fsi-boxio", ["--device-range", "64-1019"]), ("cube17", LEGAL), ("cube17", ["--interpolation", "trilinear"])],
)
def test_a_devices_folder_is_a_look_like_any_other(cli, hdr_cube, small, save_image, tmp_path, device, options):
    box = tmp_path / "box"
    printed = cli("optimise", hdr_cube, *PQ, *small(device), *options, "-o", box, "--json").json["error"]
    facts = cli("info", box, "--json").json
    assert (facts["kind"], facts["display"]["name"], facts["error"]) == ("device", "pq", printed)

    measured = cli("compare", hdr_cube, box, "--json").json["sets"]["cube"]["mean3std"]
    assert measured == pytest.approx(printed["sets"]["cube"]["mean3std"], rel=0.12)  # the cube's ends differ by range

    look, (black, white) = read_device_look(box), (256, 3760) if "legal" in facts["levels"].values() else (0, 4095)
    codes = np.round(black + RGB * (white - black))  # as for a bundle, a still's pixels are the device's own codes
    save_image(tmp_path / "in.tif", np.round(codes[None] * 65535 / 4095).astype(np.uint16))
    assert cli("apply", box, tmp_path / "in.tif", tmp_path / "out.tif").code == 0
    shown = (oiio.ImageBuf(str(tmp_path / "out.tif")).get_pixels()[0] * 4095 - black) / (white - black)
    np.testing.assert_allclose(shown, look((codes - black) / (white - black)), atol=2e-5)
    wanted = look(RGB).clip(0, 1)

    assert cli("convert", box, tmp_path / "twin.clf", "--json").json["error"]["mean3std"] < 1
    assert np.percentile(np.abs(load_reference(box)(RGB) - wanted), 99) < 0.002


def test_a_shot_is_its_grade_over_its_show(cli, show, tmp_path):
    write_device_look(show, tmp_path / "box" / "show")
    write_shots(tmp_path / "box" / "show", {"far": WARM}, tmp_path / "elsewhere")
    shot = read_device_look(tmp_path / "elsewhere" / "far")
    assert shot.cdl == WARM and np.abs(shot(RGB) - with_grade(show, WARM)(RGB)).max() < 1e-9
    assert np.abs(shot(RGB) - show(RGB)).max() > 0.05

    (tmp_path / "box").rename(tmp_path / "moved")
    with pytest.raises(LutboxError, match="far: holds only a shot's grade; put the folder of its show LUT beside it"):
        read_device_look(tmp_path / "elsewhere" / "far")
    shutil.move(tmp_path / "elsewhere" / "far", tmp_path / "moved")
    (tmp_path / "a.cc").write_text("<ColorCorrection><SatNode><Saturation>0</Saturation></SatNode></ColorCorrection>")
    assert cli("convert", tmp_path / "moved" / "far", tmp_path / "grey.clf", "--cdl", tmp_path / "a.cc").code == 0
    assert np.ptp(read_lut(tmp_path / "grey.clf")(RGB), axis=1).max() < 1e-3


def test_a_new_show_lut_names_the_shots_that_it_leaves_behind(show, hdr, tmp_path):
    write_device_look(show, tmp_path / "show")
    write_shots(tmp_path / "show", {"a": WARM}, tmp_path)
    other = optimise_for_device(hdr, show.device, Settings(effort="quick", grade=True, seed=1))
    with pytest.warns(LutboxWarning, match="made over its last show LUT, so make them again: a"):
        write_device_look(other, tmp_path / "show")
    with pytest.raises(LutboxError, match="a: was made over another show LUT"):
        read_device_look(tmp_path / "a")


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("2_3d.cube", "SIZE 5", "SIZE 4", "2_3d.cube"),
        ("0b_grade.ajamtx", "0.0 0.0 0.0", "0.1 0.0 0.0", "0b_grade.ajamtx: is not two offsets of zero"),
        ("device.json", '"2_3d.cube",', '"../2_3d.cube",', "device.json: damaged"),
        ("device.json", '"mode": "SMPTENarrow"', '"mode": "Other"', "device.json: damaged"),
        ("device.json", '"format_version": 3', '"format_version": 6', "needs a later lutbox"),
    ],
)
def test_a_damaged_folder_is_refused_with_the_files_name(cli, show, tmp_path, file, old, new, message):
    write_device_look(show, tmp_path)
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
    outcome = cli("info", tmp_path)
    assert outcome.code == 1 and message in outcome.err


def test_an_edited_file_is_read_with_a_warning(show, tmp_path):
    write_device_look(show, tmp_path)
    (tmp_path / "2_3d.cube").write_text("# mine\n" + (tmp_path / "2_3d.cube").read_text())
    with pytest.warns(LutboxWarning, match=r"2_3d\.cube: has changed since lutbox wrote it"):
        read_device_look(tmp_path)


def test_stored_folders_and_cubes_give_their_look():
    with pytest.warns(LutboxWarning, match="too old to record its ranges"):
        first = read_device_look(DATA / "device-folder-v1")
    third = read_device_look(DATA / "device-folder-v3")
    assert (first.display, third.display) == (None, Display("bt1886"))
    for look in (first, third, load_reference(DATA / "device-folder-v3" / "look.cube", "bt1886")):
        np.testing.assert_allclose(look([[0] * 3, [0.5] * 3])[:, 1], [0, 0.25], atol=0.06)


@pytest.mark.parametrize("options", [LEGAL, ["--output-range", "extended"], ["--interpolation", "trilinear"]])
def test_a_bare_cube_remembers_how_it_is_to_be_used(cli, hdr_cube, small, through_ocio, tmp_path, options):
    fit, cube = ("optimise", hdr_cube, *PQ, *small("cube17"), *options), tmp_path / "m.cube"
    assert cli(*fit, "-o", cube).code == cli(*fit, "-o", tmp_path / "box").code == 0
    model, alone = read_device_look(tmp_path / "box"), read_lut(cube)
    np.testing.assert_allclose(through_ocio(cube, RGB), alone(RGB), atol=1e-5)  # other readers see only the table
    assert compare(model, alone, Display("pq"))["cube"].mean3std < 0.4
    given = [word.replace("--", "--reference-") for word in options] * ("legal" in options)
    for pair in ([cube, tmp_path / "box", *given], [tmp_path / "box", cube]):
        assert cli("compare", *pair, "--json").json["sets"]["cube"]["mean3std"] < 0.4
    assert np.percentile(np.abs(load_reference(cube, "pq")(RGB) - model(RGB).clip(0, 1)), 99) < 0.001

    assert cli("convert", cube, tmp_path / "copy.cube").code == 0
    assert read_lut(tmp_path / "copy.cube").made_for == alone.made_for and options[1] in cli("info", cube).out
    assert "so that is applied" in cli("convert", cube, tmp_path / "m.clf").err
    assert compare(model, read_lut(tmp_path / "m.clf"), Display("pq"))["cube"].mean3std < 0.4


def test_a_legal_cube_compares_on_footage_as_its_fit_said(cli, hdr_cube, small, save_image, tmp_path):
    frame = save_image(tmp_path / "a.tif", np.round((0.1 + 0.7 * RGB[None]) * 65535).astype(np.uint16))
    given = "--display", "pq", "--footage", frame, "--json"
    fit = cli("optimise", hdr_cube, *given, "--effort", "quick", *small("cube17"), *LEGAL, "-o", tmp_path / "m.cube")
    measured = cli("compare", hdr_cube, tmp_path / "m.cube", *given).json["sets"]["footage"]["mean3std"]
    assert measured == pytest.approx(fit.json["error"]["mean3std"], rel=0.03)
    (tmp_path / "m.cube").write_text((tmp_path / "m.cube").read_text().replace(" ", "\xa0", 6), encoding="utf-8")
    assert read_lut(tmp_path / "m.cube").made_for.input_range == "legal"


def test_a_bare_cube_may_be_any_lut_file_that_holds_it(cli, hdr_cube, small, tmp_path):
    fit = "optimise", hdr_cube, *PQ, *small("cube17")
    assert cli(*fit, "-o", tmp_path / "m.cube").code == cli(*fit, "-o", tmp_path / "m.3dl").code == 0
    np.testing.assert_allclose(read_lut(tmp_path / "m.3dl")(RGB), read_lut(tmp_path / "m.cube")(RGB), atol=1e-5)
    assert "only a .cube can say" in cli(*fit, *LEGAL, "-o", tmp_path / "m.csp").err
    for name in ("m.png", "m.vlt", "m.lutk"):
        assert cli(*fit, "-o", tmp_path / name).code == 1 and not (tmp_path / name).exists()
    assert "takes several files" in cli("optimise", hdr_cube, *PQ, *small("fsi-boxio"), "-o", tmp_path / "n.3dl").err
    uniform = "--method", "uniform", "--size", 3
    assert "will be a bundle" in cli("optimise", hdr_cube, *PQ, *uniform, "-o", tmp_path / "b.cube").err


@pytest.mark.parametrize(
    ("display", "words"),
    [
        ("pq", "colorimetry to BT.2020 and the transfer to PQ"),
        ("hlg", "colorimetry to BT.2020 and the transfer to HLG"),
        ("bt1886", "colorimetry to BT.709 and the transfer to SDR"),
        ("pq-p3", "P3-D65, which has no flag"),
        ("rec2020", "colorimetry to BT.2020 and the transfer to SDR"),
        ("hlg-p3", "colorimetry to BT.2020 and the transfer to HLG"),
        ("dci-p3", "DCI-P3, which has no flag, so set the monitor to those by hand. The look's curve is gamma 2.6"),
    ],
)
def test_the_sheet_says_how_to_flag_the_output(show, tmp_path, display, words):
    write_device_look(replace(show, display=Display(display)), tmp_path / "show")
    write_shots(tmp_path / "show", {"a": WARM}, tmp_path)
    assert all(words in " ".join((tmp_path / name / "loading.txt").read_text().split()) for name in ("show", "a"))


def test_each_shots_cube_has_a_name_and_a_title_of_its_own(cli, hdr_cube, small, day, tmp_path):
    shots, box = day(("A001", 1.1), ("take 2", 0.9)), tmp_path / "box"
    assert cli("optimise", hdr_cube, *PQ, *small("cube17"), "--cdl", shots, "--jobs", 1, "-o", box).code == 0
    for shot, file in (("A001", "A001.cube"), ("take 2", "take_2.cube")):
        named, promised = read_lut(box / shot / file), read_lut(box / shot / "look.cube")
        assert named.title == shot and np.array_equal(named(RGB), promised(RGB))
        assert file in (box / shot / "loading.txt").read_text()


@pytest.mark.parametrize("for_a_box", [False, True])
@few_samples()
def test_a_show_resumes_and_tells_of_its_old_shots(cli, hdr_cube, small, day, tmp_path, for_a_box):
    shape, out = small("aja-colorbox") if for_a_box else ("--size", 3), tmp_path / "out"

    def run(shots, *options):
        return cli("optimise", hdr_cube, *PQ, *shape, "--grade", "--cdl", shots, *options, "-o", out, "--json")

    first = run(day(("a", 1.1), ("b", 0.9)))
    again = run(day(("a", 1.1), ("b", 0.9)))
    assert again.json["done"] == [] and {"a", "b"} <= set(again.json["reused"]) and "warning" not in again.err
    assert again.json["looks"] == first.json["looks"] and "show: already done" in again.err

    changed = run(day(("a", 1.2), ("c", 0.9)))
    assert sorted(changed.json["done"]) == ["a", "c"] and "show: already done" in changed.err
    assert "left from an earlier run, and may be of another show LUT: b\n" in changed.err
    assert not list(out.glob(".*"))
    if not for_a_box:
        assert read_bundle(out / "c").error == read_bundle(out / "b").error  # they have the same grade
    assert run(day(("a", 1.2), ("c", 0.9)), "--seed", 1).json["reused"] == []


def test_info_lists_a_days_cdls(cli, day, tmp_path):
    shots = day(("A001", 1.1), ("A002", 0.95))
    assert cli("info", shots).out.split("\n")[2].split() == [
        "A002",
        "0.95",
        "1",
        "1",
        "0",
        "0",
        "0",
        "1",
        "1",
        "1",
        "0.9",
    ]
    assert list(cli("info", f"{shots}#A002", "--json").json["cdls"]) == ["A002"]
    assert cli("info", tmp_path, "--json").json["cdls"]["A001"]["slope"] == [1.1, 1, 1]
    outcome = cli("info", day(("A001", 1.1), ("A002", -1)))
    assert outcome.code == 1 and "A001" in outcome.out and "A002" in outcome.err


@pytest.mark.parametrize("name", ["logc3-hlg", "logc4-hlg"])
def test_no_built_in_warns_of_itself(cli, name, tmp_path):
    assert cli("optimise", name, "--method", "uniform", "--size", 3, "-o", tmp_path / "look").err == ""
