"""Clips are made and read back by the system's ffmpeg, and not by the PyAV that lutbox uses."""

import json
import resource
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import OpenImageIO as oiio
import pytest

from lutbox import LutboxWarning, Wire, apply_clip, load_footage, read_bundle
from lutbox.hardware.wire import to_samples
from lutbox.pictures.pixels.timecodes import as_text
from lutbox.pictures.stills.reading import read_image

av = pytest.importorskip("av")

WIDTH, HEIGHT, FRAMES = 256, 128, 12
TAGS = ["-colorspace", "bt709", "-color_range", "tv"]
SOURCES = {
    "prores.mov": ["-c:v", "prores_ks", "-pix_fmt", "yuv422p10le"],
    "dnxhr.mxf": ["-c:v", "dnxhd", "-profile:v", "dnxhr_hqx", "-pix_fmt", "yuv422p10le"],
    "v210.mov": ["-c:v", "v210"],
    "ffv1.mkv": ["-c:v", "ffv1", "-level", "3", "-pix_fmt", "yuv422p10le"],
    "h264.mp4": ["-c:v", "libx264", "-pix_fmt", "yuv420p"],
    "h265.mp4": ["-c:v", "libx265", "-x265-params", "log-level=none", "-pix_fmt", "yuv422p10le"],
}


@pytest.fixture
def ffmpeg(need):
    def run(*arguments):
        command = [need("ffmpeg"), "-v", "error", "-y", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, check=True).stdout

    return run


@pytest.fixture
def clip(ffmpeg, tmp_path):
    def make(name, *options, frames=FRAMES, tags=TAGS, sound=False):
        inputs = ["-f", "lavfi", "-i", f"testsrc2=s={WIDTH}x{HEIGHT}:r=24000/1001,trim=end_frame={frames}"]
        inputs += ["-f", "lavfi", "-i", "sine=r=48000:d=0.5"] if sound else []
        ffmpeg(*inputs, *SOURCES.get(name, []), *tags, *options, tmp_path / name)
        return tmp_path / name

    return make


def probe(path):
    command = ["ffprobe", "-v", "error", "-count_frames", "-show_streams", "-show_format", "-of", "json", path]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def samples(ffmpeg, path):
    """A 10-bit 4:2:2 clip as it would be on the wire."""
    values = np.frombuffer(ffmpeg("-i", path, "-f", "rawvideo", "-"), np.uint16).reshape(-1, 4, HEIGHT * WIDTH // 2)
    planes = values[:, :2], values[:, 2], values[:, 3]
    return to_samples(Wire(), [plane.reshape(len(values), HEIGHT, -1) for plane in planes]).astype(int)


@pytest.mark.parametrize("name", [name for name in SOURCES if name != "h264.mp4"])
def test_a_clip_goes_through_the_cores_own_stages(cli, clip, ffmpeg, bundle_path, tmp_path, name):
    source, bundle = clip(name), read_bundle(bundle_path)
    assert cli("apply", bundle_path, source, tmp_path / "out.mkv", "--json").json["frames"] == FRAMES
    wanted = Wire.for_bundle(bundle).run(bundle.tables, samples(ffmpeg, source))
    np.testing.assert_array_equal(samples(ffmpeg, tmp_path / "out.mkv"), wanted)


@pytest.mark.parametrize(
    ("name", "sound", "output", "codec", "pixels"),
    [
        ("v210.mov", "pcm_s24le", "out.mov", "v210", "yuv422p10le"),
        ("dnxhr.mxf", "pcm_s16le", "out.mov", "prores", "yuv422p10le"),
        ("prores.mov", "pcm_s16be", "out.mkv", "ffv1", "yuv422p10le"),
        ("ffv1.mkv", "flac", "out.mov", "prores", "yuv422p10le"),
        ("h264.mp4", "aac", "out.mkv", "ffv1", "yuv420p"),
    ],
)
def test_rate_time_code_and_sound_are_kept(
    cli, clip, ffmpeg, bundle_path, tmp_path, name, sound, output, codec, pixels
):
    source = clip(name, "-c:a", sound, "-timecode", "01:02:03:04", sound=True)
    assert cli("apply", bundle_path, source, tmp_path / output).code == 0
    facts = probe(tmp_path / output)
    video = facts["streams"][0]
    assert (video["codec_name"], video["pix_fmt"], video["r_frame_rate"]) == (codec, pixels, "24000/1001")
    assert (video["color_primaries"], video["color_transfer"], video["color_space"]) == (
        "bt2020",
        "smpte2084",
        "bt2020nc",
    )
    assert int(video["nb_read_frames"]) == FRAMES
    assert facts["streams"][1]["codec_name"] == ("pcm_s24le" if sound == "flac" else sound)
    tags = {key.lower(): value for key, value in (facts["format"]["tags"] | video["tags"]).items()}
    assert tags["timecode"] == "01:02:03:04"
    before, after = (ffmpeg("-i", path, "-vn", "-f", "s16le", "-") for path in (source, tmp_path / output))
    assert len(before) >= 48000 and (after == before or (sound == "aac" and len(after) >= 48000))


@pytest.mark.parametrize("pixels", ["yuv420p", "yuv422p12le", "yuva444p10le", "gbrp10le", "yuv420p16le"])
def test_an_identity_keeps_a_clips_sampling_depth_and_levels(cli, clip, ffmpeg, tmp_path, pixels):
    (tmp_path / "same.cube").write_text("LUT_1D_SIZE 2\n0 0 0\n1 1 1\n")
    smooth = "eq=saturation=0.5:contrast=0.6,gblur=sigma=10" + ",format=yuva444p,geq=p(X\\,Y):a=X" * ("yuva" in pixels)
    source = clip("in.mkv", "-vf", smooth, "-c:v", "ffv1", "-pix_fmt", pixels, frames=2, tags=TAGS * ("yuv" in pixels))
    assert cli("apply", tmp_path / "same.cube", source, tmp_path / "out.mkv").code == 0
    assert probe(tmp_path / "out.mkv")["streams"][0]["pix_fmt"] == pixels
    kind, step = (np.uint8, 1) if pixels == "yuv420p" else (np.uint16, 1 << int(pixels[-4:-2]) - 8)
    before, after = (
        np.frombuffer(ffmpeg("-i", p, "-f", "rawvideo", "-"), kind) for p in (source, tmp_path / "out.mkv")
    )
    assert np.abs(before.astype(int) - after).max() <= (step if "42" in pixels else 0)


def test_tags_are_obeyed_assumed_aloud_or_overridden(cli, clip, ffmpeg, bundle_path, tmp_path):
    def graded(source, *options):
        outcome = cli("apply", bundle_path, source, tmp_path / "out.mkv", *options)
        return samples(ffmpeg, tmp_path / "out.mkv").tobytes(), outcome.err

    bare = clip("v210.mov", frames=1, tags=[])
    ffmpeg(
        "-i",
        bare,
        "-c:v",
        "ffv1",
        "-vf",
        "setparams=range=pc",
        "-colorspace",
        "bt2020nc",
        "-color_range",
        "pc",
        tmp_path / "tagged.mkv",
    )
    assumed, said = graded(bare)
    assert "BT.709 is assumed" in said and "legal range is assumed" in said
    assert graded(tmp_path / "tagged.mkv", "--input-matrix", 709, "--clip-range", "legal") == (assumed, "")
    obeyed = graded(tmp_path / "tagged.mkv")
    assert probe(tmp_path / "out.mkv")["streams"][0]["color_range"] == "tv"
    assert obeyed == graded(bare, "--input-matrix", 2020, "--clip-range", "full") and obeyed[0] != assumed
    assert graded(bare, "--clip-range", "full")[0] != assumed != graded(bare, "--input-matrix", 2020)[0]
    assert graded(bare, "--output-matrix", 709)[0] != assumed
    assert probe(tmp_path / "out.mkv")["streams"][0]["color_space"] == "bt709"


@pytest.mark.parametrize("name", SOURCES)
def test_a_cut_off_clip_names_its_frame_and_leaves_the_old_output(cli, clip, bundle_path, tmp_path, name):
    source, output = clip(name, *["-movflags", "faststart"] * (name[-3:] in ("mov", "mp4"))), tmp_path / "o" / "out.mkv"
    source.write_bytes(source.read_bytes()[: source.stat().st_size * 4 // 5])
    output.parent.mkdir()
    output.write_text("old")
    outcome = cli("apply", bundle_path, source, output)
    assert outcome.code == 1 and f"{name}: damaged or cut off at frame " in outcome.err
    assert list(output.parent.iterdir()) == [output] and output.read_text() == "old"


@pytest.mark.parametrize(("name", "cut"), [("ffv1.mkv", False), ("prores.mov", False), ("v210.mov", True)])
def test_the_frame_that_is_named_is_the_damaged_one(cli, clip, bundle_path, tmp_path, name, cut):
    source = clip(name, *["-movflags", "faststart"] * cut)
    command = ["ffprobe", "-v", "error", "-show_entries", "packet=pos", "-of", "csv=p=0", source]
    at, data = int(subprocess.run(command, capture_output=True).stdout.split()[6]), source.read_bytes()
    source.write_bytes(data[:at] if cut else data[: at + 30] + bytes(300) + data[at + 330 :])
    outcome = cli("apply", bundle_path, source, tmp_path / "stills")
    assert outcome.code == 1 and "at frame 7:" in outcome.err and not (tmp_path / "stills").exists()


def test_a_clip_that_was_trimmed_without_decoding_is_whole(cli, clip, ffmpeg, bundle_path, tmp_path):
    ffmpeg("-ss", 0.3, "-i", clip("h264.mp4", frames=30), "-t", 0.5, "-c", "copy", tmp_path / "trim.mp4")
    frames = cli("apply", bundle_path, tmp_path / "trim.mp4", tmp_path / "out.mkv", "--json").json["frames"]
    assert frames == int(probe(tmp_path / "trim.mp4")["streams"][0]["nb_read_frames"])


def test_a_full_disk_leaves_nothing(clip, bundle_path, tmp_path):
    command = [sys.executable, "-m", "lutbox_cli", "apply", bundle_path, clip("v210.mov"), tmp_path / "o" / "out.mov"]
    limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000))  # noqa: E731
    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=limit)
    assert done.returncode == 1 and "out.mov: cannot write" in done.stderr and not (tmp_path / "o").exists()


def test_a_playlist_is_no_clip(cli, clip, bundle_path, tmp_path):
    (tmp_path / "list.mov").write_text(f"ffconcat version 1.0\nfile {clip('v210.mov').name}\n")
    assert "not a clip that can be read" in cli("apply", bundle_path, tmp_path / "list.mov", tmp_path / "o.mkv").err


def test_without_pyav_the_extra_is_named(cli, bundle_path, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "av", None)
    outcome = cli("apply", bundle_path, tmp_path / "in.mov", tmp_path / "out.mkv")
    assert outcome.code == 1 and "`video` extra" in outcome.err


def test_stills_of_a_sequence_are_graded_as_each_is_alone(cli, clip, ffmpeg, bundle_path, tmp_path):
    (tmp_path / "in").mkdir()
    clip("in/a.%04d.dpx", "-pix_fmt", "gbrp10le", "-start_number", 998, frames=4, tags=[])
    (tmp_path / "in/a.1000.dpx").unlink()
    assert cli("apply", bundle_path, tmp_path / "in/a.1001.dpx", tmp_path / "one.dpx").code == 0
    assert "frame 1000 is missing" in cli("apply", bundle_path, tmp_path / "in", tmp_path / "all").err
    assert cli("apply", bundle_path, tmp_path / "in/a.####.dpx", tmp_path / "all/b_%05d.tif").code == 0
    names = [path.name for path in sorted((tmp_path / "all").glob("[!.]*"))]
    assert names == ["a.0998.dpx", "a.0999.dpx", "a.1001.dpx", "b_00998.tif", "b_00999.tif", "b_01001.tif"]
    for name in ("a.1001.dpx", "b_01001.tif"):
        np.testing.assert_array_equal(read_image(tmp_path / "all" / name).rgb, read_image(tmp_path / "one.dpx").rgb)

    assert cli("apply", bundle_path, tmp_path / "in", tmp_path / "out.mkv", "--rate", 29.97).code == 0
    video = probe(tmp_path / "out.mkv")["streams"][0]
    assert (video["pix_fmt"], video["r_frame_rate"], video["nb_read_frames"]) == ("gbrp10le", "30000/1001", "3")

    (tmp_path / "in/a.1001.dpx").write_bytes((tmp_path / "in/a.1001.dpx").read_bytes()[:9000])
    outcome = cli("apply", bundle_path, tmp_path / "in", tmp_path / "none")
    assert outcome.code == 1 and "a.1001.dpx: damaged" in outcome.err and not (tmp_path / "none").exists()


def test_ten_bit_dpx_is_read_and_written_as_ffmpeg_does(cli, clip, ffmpeg, tmp_path):
    def by_ffmpeg(path):
        planes = np.frombuffer(ffmpeg("-i", path, "-f", "rawvideo", "-"), np.uint16).reshape(3, HEIGHT, WIDTH)
        return planes[[2, 0, 1]].transpose(1, 2, 0)

    (tmp_path / "same.cube").write_text("LUT_1D_SIZE 2\n0 0 0\n1 1 1\n")
    source = clip("in.dpx", "-pix_fmt", "gbrp10be", frames=1, tags=[])
    assert cli("apply", tmp_path / "same.cube", source, tmp_path / "out.dpx", "--bits", 10).code == 0
    np.testing.assert_array_equal(read_image(source).rgb >> 6, by_ffmpeg(source))
    np.testing.assert_array_equal(by_ffmpeg(tmp_path / "out.dpx"), by_ffmpeg(source))


def test_stills_from_a_clip_count_its_time_code_on(cli, clip, bundle_path, tmp_path):
    source = clip("prores.mov", "-timecode", "01:02:03:20")
    assert cli("apply", bundle_path, source, tmp_path / "s.%02d.dpx").code == 0
    assert as_text(read_image(tmp_path / "s.06.dpx").origin.spec) == "01:02:04:01"
    assert "one image cannot hold many frames" in cli("apply", bundle_path, source, tmp_path / "s.dpx").err


@pytest.mark.parametrize("name", ["h264.mp4", "ffv1.mkv", "dnxhr.mxf"])
def test_footage_is_sampled_across_a_clip(clip, name):
    frames = load_footage(clip(name, "-vf", "geq=16+4*N:128:128", frames=48))
    assert [frame.name for frame in frames] == [f"{name}, frame {number}" for number in range(3, 48, 4)]
    levels = [frame.codes(8, "legal").mean() for frame in frames]
    np.testing.assert_allclose(levels, 16 + 4 * np.arange(2, 48, 4), atol=1.5)


def test_compare_shows_what_the_wire_costs(cli, clip, bundle_path, tmp_path):
    arguments = "compare", bundle_path, bundle_path, "--pixel-format", "ycbcr422", "--json"
    (ten,), (twelve,) = (cli(*arguments, "--wire-bits", bits).json["wire"]["sets"].values() for bits in (10, 12))
    assert ten["rgb"]["max"] == 0 < twelve["unsampled"]["mean"] < ten["unsampled"]["mean"] < ten["on_wire"]["mean"]
    found = cli(*arguments, "--footage", clip("v210.mov"), "--error-map", tmp_path / "map.png").json
    assert list(found["wire"]["sets"]) == ["footage"] and (tmp_path / "map.png").exists()


def test_a_clip_through_the_verilog_is_what_apply_gives(cli, clip, ffmpeg, bundle_path, tmp_path, need, quick_build):
    source, _ = clip("v210.mov"), need("c++")
    arguments = "--pixel-format", "ycbcr422", "--image", source, "--frames", 3, "-o", tmp_path / "sim.mkv", "--json"
    result = cli("sim", bundle_path, *arguments).json
    assert (result["pixels"], result["mismatches"]) == (3 * WIDTH * HEIGHT, 0)
    assert cli("apply", bundle_path, source, tmp_path / "out.mkv").code == 0
    np.testing.assert_array_equal(samples(ffmpeg, tmp_path / "sim.mkv"), samples(ffmpeg, tmp_path / "out.mkv")[:3])


def test_without_pyav_a_folder_of_stills_and_clips_still_gives_its_stills(clip, tmp_path, monkeypatch):
    clip("v210.mov"), clip("a.png", frames=1, tags=[])
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.warns(LutboxWarning, match="left out"):
        assert [frame.name for frame in load_footage(tmp_path)] == ["a.png"]


def test_a_shorter_sequence_warns_of_the_frames_that_it_leaves(cli, clip, bundle_path, tmp_path):
    assert cli("apply", bundle_path, clip("v210.mov", frames=3), tmp_path / "s.%d.tif").code == 0
    assert "s.3.tif" in cli("apply", bundle_path, clip("v210.mov", frames=2), tmp_path / "s.%d.tif").err


def test_a_pixels_shape_is_kept_and_a_stream_without_an_index_is_sampled(cli, clip, bundle_path, tmp_path):
    source = clip("in.ts", "-c:v", "libx264", "-g", 10, "-vf", "setsar=2", frames=36)
    assert len(load_footage(source)) == 12
    assert cli("apply", bundle_path, source, tmp_path / "out.mkv").err == ""
    assert probe(tmp_path / "out.mkv")["streams"][0]["sample_aspect_ratio"] == "2:1"
    assert cli("apply", bundle_path, source, tmp_path / "out.mov").code == 0
    video = probe(tmp_path / "out.mov")["streams"][0]
    assert video["sample_aspect_ratio"] == "2:1" and float(video["start_time"]) == 0


def test_a_matrix_that_only_the_container_states_is_obeyed(cli, clip, ffmpeg, bundle_path, tmp_path):
    bare, tags = clip("prores.mov", frames=1, tags=[]), ["-colorspace", 9, "-color_primaries", 9, "-color_trc", 1]
    ffmpeg("-i", bare, "-c", "copy", *tags, tmp_path / "tagged.mov")
    assert cli("apply", bundle_path, tmp_path / "tagged.mov", tmp_path / "a.mkv").err == ""
    assert cli("apply", bundle_path, bare, tmp_path / "b.mkv", "--input-matrix", 2020).code == 0
    np.testing.assert_array_equal(samples(ffmpeg, tmp_path / "a.mkv"), samples(ffmpeg, tmp_path / "b.mkv"))


@pytest.mark.parametrize(
    ("pixels", "options", "wanted"),
    [
        ("yuv422p10le", [], ("prores", "HQ", "yuv422p10le")),
        ("yuv422p10le", ["--codec", "v210"], ("v210", None, "yuv422p10le")),
        ("yuv444p10le", [], ("prores", "4444", "yuv444p12le")),  # FFmpeg decodes every 4444 to 12 bits
        ("gbrp10le", [], ("prores", "4444", "yuv444p12le")),
        ("yuva422p10le", [], ("prores", "4444", "yuva444p12le")),
    ],
)
def test_a_movs_codec_follows_the_input_or_the_option(cli, clip, bundle_path, tmp_path, pixels, options, wanted):
    source = clip("in.mkv", "-c:v", "ffv1", "-pix_fmt", pixels, frames=1, tags=TAGS * ("yuv" in pixels))
    assert cli("apply", bundle_path, source, tmp_path / "out.mov", *options).code == 0
    video = probe(tmp_path / "out.mov")["streams"][0]
    assert (video["codec_name"], video.get("profile"), video["pix_fmt"]) == wanted


def test_the_field_order_and_the_rotation_are_kept(cli, clip, ffmpeg, bundle_path, tmp_path):
    fields = clip("v210.mov", "-vf", "setfield=bff", "-field_order", "bb", frames=2)
    ffmpeg("-i", fields, "-c", "copy", "-metadata:s:v", "rotate=90", tmp_path / "in.mov")
    assert cli("apply", bundle_path, tmp_path / "in.mov", tmp_path / "out.mov").code == 0
    before, after = (probe(tmp_path / name)["streams"][0] for name in ("in.mov", "out.mov"))
    assert after["field_order"] == before["field_order"] != "progressive"
    assert after["side_data_list"][0]["rotation"] == before["side_data_list"][0]["rotation"] != 0


def test_a_clip_from_stills_takes_the_rate_that_they_state(cli, bundle_path, tmp_path):
    still = oiio.ImageBuf(oiio.ImageSpec(16, 16, 3, "half"))
    still.specmod().attribute("FramesPerSecond", oiio.TypeRational, (25, 1))
    assert still.write(str(tmp_path / "a.1.exr"))
    assert cli("apply", bundle_path, tmp_path / "a.#.exr", tmp_path / "out.mkv").err == ""
    with av.open(tmp_path / "out.mkv") as container:
        assert container.streams.video[0].guessed_rate == 25


@pytest.mark.parametrize(
    ("name", "given", "kept"), [("v210.mov", "v210.mov", "v210.original.mov"), ("a.1.tif", ".", "a.1.original.tif")]
)
def test_a_clip_or_a_sequence_graded_in_place_keeps_the_original(cli, clip, bundle_path, tmp_path, name, given, kept):
    data = clip(name, *["-pix_fmt", "rgb24"] * name.endswith("tif"), frames=1, tags=[]).read_bytes()
    assert "original is kept as" in cli("apply", bundle_path, tmp_path / given, tmp_path / given).err
    assert (tmp_path / kept).read_bytes() == data != (tmp_path / name).read_bytes()


def test_only_a_few_frames_are_read_ahead_of_those_written(clip, fitted, tmp_path, monkeypatch):
    monkeypatch.setenv("LUTBOX_THREADS", "2")
    source, ahead = clip("v210.mov"), []
    started, submit = [], ThreadPoolExecutor.submit
    monkeypatch.setattr(ThreadPoolExecutor, "submit", lambda *work: started.append(work) or submit(*work))
    apply_clip(fitted, source, tmp_path / "out.mov", progress=lambda done, _: ahead.append(len(started) - done))
    assert len(started) == len(ahead) == FRAMES and max(ahead) <= 3
