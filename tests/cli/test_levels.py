"""From a maker's published codes on the cable to OpenColorIO's answer, by every path, given only the camera's name."""

import json
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import PyOpenColorIO as ocio
import pytest
from few_samples import few_samples

import lutbox as lb
from lutbox import LutboxError, LutboxWarning
from lutbox.colour.cameras import camera_encodings, encoding_of
from lutbox.pictures.pixels.image import Image
from lutbox.pictures.stills.reading import read_image
from lutbox.pictures.stills.writing import write_image
from lutbox.transforms.ocio import STUDIO_CONFIG
from lutbox_rtl import Build, write_rtl
from lutbox_rtl.registers import STATED_SWAP

DATA = Path(__file__).parents[1] / "data"
CONFIG = ocio.Config.CreateFromFile(STUDIO_CONFIG)
DISPLAY, VIEW = "Rec.1886 Rec.709 - Display", "ACES 2.0 - SDR 100 nits (Rec.709)"
# Each camera's colour space, its codes on SDI for black, 18% grey and 90% white, and the code of its curve's 0 and 1.
CAMERAS = {
    "logc3": ("ARRI LogC3 (EI800)", (145, 407, 554), (64, 940)),
    "slog3": ("S-Log3 S-Gamut3.Cine", (95, 420, 598), (0, 1023)),
    "vlog": ("V-Log V-Gamut", (128, 433, 602), (0, 1023)),
    "clog2": ("CanonLog2 CinemaGamut D55", (95, 407, 575), (0, 1023)),
}
PLAIN = "--method", "uniform", "--size", 65
pytestmark = pytest.mark.usefixtures("here")


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with few_samples():
        yield


def shown(space, values, *steps):
    """The legal 10-bit codes that OpenColorIO gives for greys in `space`."""
    group = ocio.GroupTransform([*steps, ocio.DisplayViewTransform(space, DISPLAY, VIEW)])
    processor = CONFIG.getProcessor(group).getDefaultCPUProcessor()
    return np.array([64 + 876 * np.clip(processor.applyRGB([value] * 3)[1], 0, 1) for value in values])


def sent(camera):
    """Thirteen more greys follow the maker's three."""
    return np.array([*CAMERAS[camera][1], *range(160, 930, 60)])


def right(camera):
    space, _, (zero, one) = CAMERAS[camera]
    return np.append(shown("ACES2065-1", [0, 0.18, 0.9]), shown(space, (sent(camera)[3:] - zero) / (one - zero)))


def through_core(bundle, codes, wire=None):
    samples = np.stack([np.repeat(codes, 2), np.full(2 * len(codes), 512)], axis=-1)
    return (wire or lb.Wire.for_bundle(bundle)).run(bundle.tables, samples[None])[0, ::2, 0]


def clip(path, codes, tag="tv"):
    """FFmpeg stores the codes as they are, in two columns each."""
    planes = np.full((3, 2, 2 * len(codes)), 512, "<u2")
    planes[0] = np.repeat(codes, 2)
    raw = f"-f rawvideo -pix_fmt yuv444p10le -s {2 * len(codes)}x2 -color_range {tag} -colorspace bt709 -i - -c:v ffv1"
    subprocess.run(["ffmpeg", "-v", "error", "-y", *raw.split(), path], input=planes.tobytes(), check=True)
    return path


def luma(path, count=16):
    command = ["ffmpeg", "-v", "error", "-i", path, "-f", "rawvideo", "-"]
    return np.frombuffer(subprocess.run(command, capture_output=True, check=True).stdout, "<u2")[: 2 * count : 2]


@pytest.fixture
def graded(cli, need):
    """The luma that `apply` gives for a clip of those codes, which it must grade without a word."""
    need("ffmpeg")

    def run(look, codes, *options, tag="tv"):
        done = cli("apply", look, clip("in.mkv", codes, tag), "out.mkv", *options)
        assert done.code == 0 and "warning" not in done.err, done.err
        return luma("out.mkv", len(codes))

    return run


def test_the_table_covers_the_configs_cameras_with_their_black_and_grey():
    spaces = CONFIG.getColorSpaces(ocio.SEARCH_REFERENCE_SPACE_SCENE, ocio.COLORSPACE_ALL)
    cameras = [
        each.getName() for each in spaces if each.getFamily().startswith("Input") and each.getEncoding() == "log"
    ]
    assert len(cameras) >= 14
    for name in *cameras, "ACEScct", "Camera Rec.709":
        to_camera, row = CONFIG.getProcessor("ACES2065-1", name).getDefaultCPUProcessor(), encoding_of(name)
        assert [to_camera.applyRGB([light] * 3)[1] for light in (0, 0.18)] == pytest.approx(
            [row.black, row.grey], abs=1e-5
        )
    # A look has one kind of levels, for a cable and for a clip alike.
    assert all(row.source and row.cable == row.files in ("video", "data") for row in camera_encodings())


@pytest.mark.parametrize("camera", CAMERAS)
def test_in_floats(cli, graded, camera):
    look, wanted = f"{camera}-rec709", right(camera)
    assert graded(look, sent(camera)) == pytest.approx(wanted, abs=2)
    zero, one = CAMERAS[camera][2]  # a clip that is tagged full range has the curve over all its codes
    assert graded(look, np.round((sent(camera) - zero) / (one - zero) * 1023), tag="pc") == pytest.approx(wanted, abs=2)
    assert cli("convert", look, "shot.amf", "--cdl-space", "ACEScct").code == 0
    assert graded("shot.amf", sent(camera)) == pytest.approx(wanted, abs=2)
    rows = {row["name"]: row for row in cli("info", "shot.amf", "--json").json["look"]["exposure"]}
    assert (rows["black"]["code_in"], rows["18% grey"]["code_in"]) == CAMERAS[camera][1][:2]
    assert rows["18% grey"]["code_out"] == pytest.approx(wanted[1], abs=1) and 9.8 < rows["18% grey"]["nits"] < 10.2


@pytest.mark.parametrize("camera", CAMERAS)
def test_a_bundle_on_a_cable_in_a_clip_and_in_a_still(cli, graded, camera):
    assert cli("optimise", f"{camera}-rec709", *PLAIN, "-o", "look").err.count("warning") == 0
    bundle, (zero, one), wanted = lb.read_bundle("look"), CAMERAS[camera][2], right(camera)
    # An even lattice rounds off the corner at black.
    assert through_core(bundle, sent(camera))[1:] == pytest.approx(wanted[1:], abs=2.5)
    assert graded("look", sent(camera))[1:] == pytest.approx(wanted[1:], abs=2.5)
    values = (sent(camera) - zero) / (one - zero)
    write_image(Path("in.tif"), Image(np.round(values * 65535).astype(np.uint16)[None, :, None].repeat(3, 2), bits=16))
    lb.apply_image(bundle, "in.tif", "out.tif")
    assert 64 + 876 * read_image("out.tif").unit[0, 1:, 1] == pytest.approx(wanted[1:], abs=2.5)
    footage = "--footage", clip("greys.mkv", sent(camera)[1:])
    assert cli("compare", "look", f"{camera}-rec709", *footage, "--json").json["sets"]["footage"]["mean3std"] < 1.5


def test_the_verilog_of_an_sdi_core_takes_sonys_codes(cli, need):
    need("verilator"), need("ffmpeg")
    cli("optimise", "slog3-rec709", "--size", 9, "--effort", "quick", "-o", "look")
    codes = np.resize([*sent("slog3")[:15], 1000], 64)
    core = "--interface", "sdi", "--pixel-format", "ycbcr422"
    done = cli("sim", "look", *core, "--image", clip("in.mkv", codes), "-o", "out.mkv")
    assert done.code == 0 and "warning" not in done.err, done.err
    assert luma("out.mkv") == pytest.approx([*right("slog3")[:15], *shown(CAMERAS["slog3"][0], [1000 / 1023])], abs=4)


def test_codes_beyond_video_black_and_white_reach_the_look(cli, graded):
    lb.write_lut(lb.Lut.from_table(np.indices((2, 2, 2)).transpose(1, 2, 3, 0)), "same.cube")
    codes, options = np.array([8, 40, 64, 940, 980, 1016]), ("--display", "bt1886", "--camera-levels", "data")
    cli("optimise", "same.cube", *options, "--size", 2, "-o", "look")
    assert graded("same.cube", codes, *options) == pytest.approx(64 + 876 * codes / 1023, abs=0.6)
    assert through_core(lb.read_bundle("look"), codes) == pytest.approx(64 + 876 * codes / 1023, abs=1.1)


@pytest.mark.parametrize("space", [None, "ACEScct"])
def test_a_live_grade_works_on_the_cameras_signal_or_in_its_working_space(space):
    reference = lb.load_reference("slog3-rec709", cdl_space=space)
    show = lb.optimise(reference, lb.Settings(method="uniform", size=65, grade=True))
    shot = show.with_grade(lb.Grade((1.1,) * 3, (0.02,) * 3, (1.2,) * 3))
    camera, cdl = CAMERAS["slog3"][0], ocio.CDLTransform(slope=[1.1] * 3, offset=[0.02] * 3, power=[1.2] * 3)
    wanted = shown(space or camera, sent("slog3") / 1023, ocio.ColorSpaceTransform(camera, space or camera), cdl)
    assert through_core(shot, sent("slog3"))[3:] == pytest.approx(wanted[3:], abs=3)


def test_a_grade_alone_states_the_range_that_the_loader_finds_on_show(cli):
    cli("optimise", "slog3-rec709", "--method", "uniform", "--size", 3, "--grade", "-o", "look")
    cli("writes", "look", "-o", "look.bin"), cli("writes", "look", "--grade-only", "-o", "grade.bin")
    whole, alone = (STATED_SWAP.unpack(int(np.fromfile(name, "<u4")[-2])) for name in ("look.bin", "grade.bin"))
    assert (whole["input_range"], alone["input_range"]) == (2, lb.read_bundle("look").tables.grade[13])


def on_device(folder, codes, through_ocio, ends, given):
    """A device that stretches the codes `ends` over its LUTs, and their outputs over the codes `given`."""
    values = np.clip((codes - ends[0]) / (ends[1] - ends[0]), 0, 1)[:, None].repeat(3, axis=1)
    for name in json.loads(Path(folder, "device.json").read_text())["files"]:
        values = through_ocio(Path(folder, name), values)
    return given[0] + values[:, 1] * (given[1] - given[0])


@pytest.fixture
def baking(monkeypatch):
    """A device's fit gives the plain bake, which has the same levels and takes no time."""
    monkeypatch.setattr("lutbox.optimisers.fitting._is_exact", lambda *_: True)


EVERY, VIDEO = (0, 1023), (64, 940)
BOXES = [(device, camera) for device in ("aja-colorbox", "fsi-boxio", "cube33", "smallhd") for camera in CAMERAS]


@pytest.mark.parametrize(
    ("device", "camera"),
    [
        *BOXES,
        ("fsi-boxio-dual", "slog3"),
        ("cube17", "vlog"),
        ("sony", "slog3"),
        ("lumix", "vlog"),
        ("varicam", "vlog"),
    ],
)
def test_every_device(cli, graded, baking, through_ocio, device, camera):
    assert cli("optimise", f"{camera}-rec709", "--device", device, "-o", "box").code == 0
    profile, sheet = lb.load_device(device), " ".join(Path("box/loading.txt").read_text().split())
    in_mode = [ends for name, ends in profile.ranges.items() if f"Set the range to {name}," in sheet]
    bare = {"smallhd": (EVERY, EVERY), "sony": (EVERY, VIDEO), "lumix": (EVERY, VIDEO), "varicam": (EVERY, EVERY)}
    ends = in_mode * 2 or bare.get(device, (VIDEO, VIDEO))
    wanted, near = right(camera), 4 if profile.size == 33 else 12
    assert on_device("box", sent(camera), through_ocio, *ends)[1:] == pytest.approx(wanted[1:], abs=near)
    for look in ["box", *map(str, Path("box").glob("look.cube"))]:
        named = () if look == "box" else ("--display", "bt1886", *["--camera-levels", "video"] * (camera == "logc3"))
        assert graded(look, sent(camera), *named)[1:] == pytest.approx(wanted[1:], abs=near)
    black, grey, _ = CAMERAS[camera][1]
    assert f"black comes in at code {black} " in sheet and f"grey comes in at code {grey} " in sheet
    assert int(sheet.split("and leaves at ")[2].split(".")[0]) == pytest.approx(wanted[1], abs=near)


def test_a_colorboxs_live_grade_works_on_the_cameras_signal(cli, baking):
    cli("optimise", "slog3-rec709", "--device", "colorbox", "--grade", "-o", "show")
    assert cli("grade", "show", "--slope", 1.1, "--offset", 0.02, "-o", "shot").code == 0
    signals, cdl = sent("slog3")[3:] / 1023, ocio.CDLTransform(slope=[1.1] * 3, offset=[0.02] * 3)
    shot = lb.read_device_look("shot")
    given = 1023 * shot.nodes.through(shot.steps, signals[:, None].repeat(3, axis=1))[:, 1]
    assert shot.levels.mode == "SMPTEFull" and given == pytest.approx(shown(CAMERAS["slog3"][0], signals, cdl), abs=4)


def test_a_box_that_is_kept_narrow_is_right_within_that_and_says_so(cli, baking, through_ocio):
    done = cli("optimise", "slog3-rec709", "--device", "colorbox", "--device-range", "SMPTENarrow", "-o", "box")
    assert "codes beyond those are lost" in done.err
    assert on_device("box", sent("slog3"), through_ocio, VIDEO, VIDEO)[1:] == pytest.approx(right("slog3")[1:], abs=4)


def test_whoever_corrected_the_levels_by_hand_gets_no_second_correction(cli, graded, baking, through_ocio):
    codes, wanted, legal = sent("slog3"), right("slog3"), ("--reference-input-range", "legal")
    cli("optimise", "slog3-rec709", *PLAIN, "--input-range", "legal", *legal, "-o", "by_hand")
    assert through_core(lb.read_bundle("by_hand"), codes)[1:] == pytest.approx(wanted[1:], abs=2.5)
    assert graded("slog3-rec709", codes, *legal) == pytest.approx(wanted, abs=2)
    assert graded("slog3-rec709", codes, "--clip-range", "full") == pytest.approx(wanted, abs=2)
    assert cli("compare", "by_hand", "slog3-rec709", "--json").json["sets"]["greys"]["mean"] < 1
    assert replace(lb.load_reference("slog3-rec709"), input_range="legal").chain.camera_levels == "video"
    for device, mode in ("colorbox", ["--device-range", "SMPTEFull"]), ("cube33", []):
        cli("optimise", "slog3-rec709", "--device", device, *mode, "--output-range", "legal", "-o", device)
        assert on_device(device, codes, through_ocio, EVERY, EVERY)[1:] == pytest.approx(wanted[1:], abs=4)
    with pytest.raises(LutboxError, match="would each correct"):
        lb.load_reference("slog3-rec709", input_range="legal", camera_levels="data")


def test_a_bare_lut_takes_its_levels_from_the_user_or_says_what_it_assumes(cli, graded, baking):
    cli("convert", "slog3-rec709", "sony.cube", "--size", 65)
    look = "sony.cube", "--display", "bt1886"
    for named in ("--camera-levels", "data"), ("--input-space", "S-Log3 S-Gamut3.Cine"):
        assert graded(look[0], sent("slog3"), *look[1:], *named)[1:] == pytest.approx(right("slog3")[1:], abs=2.5)
    cli("optimise", *look, "--method", "uniform", "--size", 3, "-o", "look")
    Path("card").mkdir(), clip("card/a.mkv", sent("slog3")), clip("card/b.mkv", sent("slog3"))
    for words in (
        ("apply", *look, "in.mkv", "out.mkv"),
        ("apply", "look", "in.mkv", "out.mkv"),
        ("apply", "look", "card", "dailies", "--codec", "ffv1"),
        ("optimise", *look, "--device", "cube17", "-o", "box"),
        ("rtl", "look", "--pixel-format", "ycbcr422", "-o", "core"),
    ):
        told = cli(*words).err
        assert told.count("video levels are assumed") == 1 and "--camera-levels" in told
    assert "warning" not in cli("rtl", "look", "-o", "rgb").err
    assert "Log3G10 is assumed to have video levels" in cli("apply", "log3g10-rec709", "in.mkv", "out.mkv").err
    assert "choose from video, data" in cli("info", "sony.cube", "--camera-levels", "legal").err


def test_a_cameras_own_levels_can_be_overridden(graded):
    transcoded = np.round(64 + sent("slog3") * 876 / 1023)
    assert graded("slog3-rec709", transcoded, "--camera-levels", "video") == pytest.approx(right("slog3"), abs=2)


def test_a_core_that_stretches_its_input_gets_a_look_that_undoes_that(cli):
    cli("optimise", "logc3-rec709", *PLAIN, "-o", "arri")
    arri = lb.read_bundle("arri")
    done = cli("optimise", "slog3-rec709", "--method", "uniform", "--like", "arri", "-o", "sony")
    sony = lb.read_bundle("sony")
    assert "codes beyond them are lost" in done.err and sony.input_range == "full"
    assert through_core(sony, sent("slog3"), lb.Wire.for_bundle(arri))[1:] == pytest.approx(right("slog3")[1:], abs=2.5)


def test_a_look_for_data_levels_does_not_go_into_a_core_that_would_stretch_it(cli):
    plain = lb.Settings(method="uniform", size=3)
    arri, sony = (lb.optimise(lb.load_reference(f"{name}-rec709"), plain) for name in ("logc3", "slog3"))
    with pytest.raises(LutboxError, match="ranges are not the bundle's"):
        write_rtl(sony, "core", Build(wire=lb.Wire.for_bundle(arri)))
    write_rtl(arri, "rgb")  # whose ports convert no levels
    assert lb.optimise(lb.load_reference("slog3-rec709"), plain, like="rgb").signal_range == sony.signal_range
    both = cli(
        "optimise", "logc3-rec709", "slog3-rec709", "--method", "uniform", "--size", 3, "--jobs", 1, "-o", "both"
    )
    assert "their cameras' levels differ; give --input-range legal" in both.err


def test_a_sony_look_from_before_levels_were_known_means_what_it_did_and_says_so():
    old = lb.read_bundle(DATA / "bundle-v1-slog3")
    assert old.signal_range == "full" and old([0.5] * 3) == pytest.approx(old.tables([2048] * 3) / 4095)
    with pytest.warns(LutboxWarning, match="fitted without the data levels of Sony S-Log3"):
        write_rtl(old, "core", Build(wire=lb.Wire.for_bundle(old)))


def test_the_stored_forms_of_data_levels_open(monkeypatch):
    bundle, box = lb.read_bundle(DATA / "bundle-v4-levels"), lb.read_device_look(DATA / "device-folder-v5")
    cube, grey = lb.read_lut(DATA / "device-folder-v5/look.cube"), [420 / 1023] * 3
    assert (bundle.signal_range, box.nodes.input_range, cube.made_for.input_range) == ("data/legal", "data", "data")
    assert [look.chain.camera_levels for look in (bundle, box, cube)] == ["data"] * 3
    assert bundle(grey) == pytest.approx(bundle.tables([1680] * 3) / 4095) and box(grey) == pytest.approx(
        cube(grey), abs=2e-3
    )
    assert box.device == lb.load_device(DATA / "device-v4.toml") and box.device.in_camera


def test_the_exposure_table_is_printed_and_drawn(cli):
    done = cli("info", "slog3-pq1000", "--plot", "curve.svg")
    assert ["18%", "grey", "420", "353", "14.51"] in [line.split() for line in done.out.splitlines()]
    assert "grey at 420" in Path("curve.svg").read_text()
    cli("convert", "slog3-rec709", "sony.cube", "--size", 5)
    assert "--input-space" in cli("info", "sony.cube").out and cli("info", "sony.cube", "--plot", "a.png").code == 1
    rows = cli("info", "sony.cube", "--input-space", "S-Log3 S-Gamut3", "--json").json["exposure"]
    assert (rows[0]["code_in"], rows[0]["nits"]) == (95, None)
