"""What a clip carries besides its pixels. The system's ffmpeg makes each input, and reads each result."""

import json
import struct
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from lutbox import LutboxWarning, load_footage
from lutbox.pictures.clips.reading import Overrides, holds_only_sound, open_clip
from lutbox.pictures.clips.video import Storage, is_clip, names_clip
from lutbox.pictures.clips.writing import ClipFormat, writing_clip
from lutbox.pictures.pixels.facts import Aperture, ShotFacts
from lutbox.pictures.pixels.image import Image
from lutbox.pictures.pixels.ycbcr import SITINGS, from_420, to_420

pytest.importorskip("av")

TAGS = "-color_primaries bt709 -color_trc bt709 -colorspace bt709 -color_range tv"
OUTPUTS = [("out.mov", "prores"), ("out.mov", "v210"), ("out.mkv", "prores"), ("out.mkv", "ffv1")]


@pytest.fixture
def ffmpeg(need, tmp_path, monkeypatch):
    """Runs in the test's own folder, as does all that follows."""
    monkeypatch.chdir(tmp_path)

    def run(arguments):
        command = [need("ffmpeg"), "-nostdin", "-v", "error", "-y", *arguments.split()]
        return subprocess.run(command, capture_output=True, check=True).stdout

    return run


@pytest.fixture
def apply(cli, ffmpeg):
    """Applies an identity, and gives the warnings."""
    Path("same.cube").write_text("LUT_1D_SIZE 2\n0 0 0\n1 1 1\n")

    def run(source, output, *options, display="bt1886", code=0):
        outcome = cli("apply", "same.cube", source, output, "--display", display, "--camera-levels", "video", *options)
        assert outcome.code == code, outcome.err
        return outcome.err

    return run


def video(rate=25, seconds=0.08, size="64x48"):
    return f"-f lavfi -i testsrc2=s={size}:r={rate}:d={seconds}"


def probe(path, what="streams"):
    command = ["ffprobe", "-v", "quiet", f"-show_{what}", "-of", "json", path]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)[what]


def tags(path):
    found = [each.get("tags", {}) for each in (probe(path, "format"), *probe(path))]
    return {name.lower(): value for each in found for name, value in each.items()}


def facts(path):
    with open_clip(Path(path)) as clip:
        return clip.facts


def pixels(ffmpeg, path, kind="yuv444p"):
    return np.frombuffer(ffmpeg(f"-i {path} -vsync passthrough -f rawvideo -pix_fmt {kind} -"), np.uint8).astype(int)


def write(path, stated, rgb):
    """A clip of one frame from no source, as stills give one."""
    fmt = ClipFormat("ffv1", Storage(sampling="rgb", bits=16), (48, 64), (48, 64), None, stated)
    with writing_clip(Path(path), fmt) as writer:
        writer.write(writer.frame(Image(rgb * 257, bits=16)))


@pytest.mark.parametrize("top", [True, False])
@pytest.mark.parametrize(
    ("name", "coder", "output", "codec"),
    [("in.mov", "prores_ks", *each) for each in OUTPUTS]
    + [("in.ts", "mpeg2video", *OUTPUTS[0]), ("in.mp4", "libx264", *OUTPUTS[3]), ("in.avi", "mpeg4", *OUTPUTS[0])],
)
def test_fields_keep_their_order(ffmpeg, apply, top, name, coder, output, codec):
    order = "tff" if top else "bff"
    ffmpeg(f"{video(50, 0.24)} -vf interlace={order} -flags +ildct+ilme -c:v {coder} -q:v 2 {TAGS} {name}")
    assert apply(name, output, "--codec", codec, "--input-matrix", 709, "--clip-range", "legal") == ""
    assert probe(output)[0]["field_order"][0] == order[0]
    assert {(each["interlaced_frame"], each["top_field_first"]) for each in probe(output, "frames")} == {(1, top)}
    before, after = (pixels(ffmpeg, each, "gray") for each in (name, output))
    assert np.abs(before - after).mean() < 3


@pytest.mark.parametrize("output", ["out.mov", "out.mkv"])
@pytest.mark.parametrize("shape", ["2:1", "10:11"])
def test_a_pixels_shape_is_kept(ffmpeg, apply, output, shape):
    ffmpeg(f"{video()} -vf setsar={shape.replace(':', '/')} -c:v libx264 {TAGS} in.mp4")
    assert apply("in.mp4", output) == ""
    assert probe(output)[0]["sample_aspect_ratio"] == shape


@pytest.mark.parametrize("orientation", range(1, 9))
def test_an_orientation_is_shown_as_exif_means_it(ffmpeg, apply, orientation):
    stored = np.array([[0, 80], [160, 240]], np.uint16).repeat(24, 0).repeat(32, 1)
    write("in.mkv", ShotFacts(rate=Fraction(25), orientation=orientation), np.dstack([stored] * 3))
    assert apply("in.mkv", "a.mov") == apply("a.mov", "b.mov") == ""
    turned = stored if orientation < 5 else stored.T
    shown = [turned, turned[:, ::-1], turned[::-1, ::-1], turned[::-1]][(orientation - 1) % 4]
    assert np.abs(pixels(ffmpeg, "b.mov", "gray") - shown.ravel()).max() < 5


@pytest.mark.parametrize("output", ["out.mov", "out.mkv"])
@pytest.mark.parametrize(
    ("name", "rate", "timecode"),
    [
        ("in.mov", "50/1", "10:00:00:44"),
        ("in.mov", "120/1", "10:00:00:110"),
        ("in.mp4", "60000/1001", "00:00:59;58"),
        ("in.mxf", "30000/1001", "01:00:59;28"),
        ("in.mxf", "50/1", "10:00:00:44"),
        ("in.ts", "25/1", "02:00:00:10"),
    ],
)
def test_rate_and_time_code_are_kept(ffmpeg, apply, name, rate, timecode, output):
    option = "-gop_timecode" if name == "in.ts" else "-timecode"
    ffmpeg(f"{video(rate, 0.2)} -c:v mpeg2video {option} {timecode} {TAGS} {name}")
    assert apply(name, output) == ""
    assert tags(output)["timecode"] == timecode and facts(output).rate == Fraction(rate)
    assert Fraction(probe(output)[0]["r_frame_rate"]) == pytest.approx(Fraction(rate), rel=1e-6)


def test_a_time_code_that_a_mov_cannot_hold_is_reported(ffmpeg, apply):
    write("in.mkv", ShotFacts(rate=Fraction(25), timecode="01:00:00;00"), np.zeros((48, 64, 3), np.uint16))
    assert "lost, the time code" in apply("in.mkv", "out.mov") and "timecode" not in tags("out.mov")


@pytest.mark.parametrize(("output", "codec"), [("out.mov", "ffv1"), ("out.mkv", "v210")])
def test_a_codec_that_the_container_does_not_take_is_refused(ffmpeg, apply, output, codec):
    ffmpeg(f"{video()} -c:v libx264 {TAGS} in.mp4")
    assert f"{output}: {codec} cannot be written" in apply("in.mp4", output, "--codec", codec, code=1)


@pytest.mark.parametrize("output", ["out.mov", "out.mkv"])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("in.mov", "-timecode 01:00:00:00 -metadata:s:v reel_name=A001R1AB"),
        ("in.mxf", "-metadata reel_name=A001R1AB"),
        ("in.mkv", "-metadata reel_name=A001R1AB"),
    ],
)
def test_the_reel_is_kept(ffmpeg, apply, name, options, output):
    ffmpeg(f"{video()} -c:v mpeg2video {TAGS} {options} {name}")
    assert apply(name, output) == ""
    assert tags(output)["reel_name"] == "A001R1AB" and facts(name).keys == {}


def test_the_cameras_keys_are_kept(ffmpeg, apply):
    given = "-metadata com.apple.quicktime.make=Acmé -metadata title=Take -metadata scene=12"
    ffmpeg(f"{video()} -c:v libx264 {TAGS} -movflags use_metadata_tags {given} in.mov")
    for source, output in [("in.mov", "a.mov"), ("in.mov", "b.mkv"), ("b.mkv", "c.mov")]:
        assert apply(source, output) == ""
        assert tags(output).items() >= {"com.apple.quicktime.make": "Acmé", "title": "Take", "scene": "12"}.items()
    assert probe("c.mov", "format")["tags"]["com.apple.quicktime.make"] == "Acmé"


def with_clap(ffmpeg, *numbers):
    ffmpeg(f"{video()} -c:v prores_ks -profile:v 2 {TAGS} in.mov")
    data, clap = bytearray(Path("in.mov").read_bytes()), struct.pack(">I4s8i", 40, b"clap", *numbers)
    at = data.rindex(b"moov")
    for kind in b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"apcn":
        at = data.index(kind, at)
        struct.pack_into(">I", data, at - 4, struct.unpack_from(">I", data, at - 4)[0] + 40)
    Path("in.mov").write_bytes(data[: at + 82] + clap + data[at + 82 :])
    return clap


@pytest.mark.parametrize("codec", ["prores", "v210"])
def test_the_clean_aperture_is_kept_with_the_whole_frame(ffmpeg, apply, codec):
    clap = with_clap(ffmpeg, 56, 1, 40, 1, -2, 1, 1, 1)
    assert facts("in.mov").aperture == Aperture(2, 5, 56, 40)
    assert apply("in.mov", "a.mkv") == apply("a.mkv", "b.mov", "--codec", codec) == ""
    assert bytes.fromhex("54cc8102 54bb8105 54dd8106 54aa8103") in Path("a.mkv").read_bytes()
    assert Path("b.mov").read_bytes().count(b"clap") == Path("b.mov").read_bytes().count(clap) == 1
    for name in ("a.mkv", "b.mov"):
        assert [(each["width"], each["height"]) for each in probe(name, "frames")] == [(64, 48)] * 2


def test_an_aperture_between_pixels_is_kept_in_a_mov_and_reported_for_a_mkv(ffmpeg, apply):
    clap = with_clap(ffmpeg, 113, 2, 40, 1, 0, 1, 0, 1)
    assert apply("in.mov", "out.mov") == "" and clap in Path("out.mov").read_bytes()
    assert "lost, the clean aperture" in apply("in.mov", "out.mkv")


def test_an_mxfs_display_rectangle_is_its_aperture(ffmpeg, apply):
    imx = "-c:v mpeg2video -pix_fmt yuv422p -g 1 -flags +ildct -b:v 30M -minrate 30M -maxrate 30M -bufsize 1200k"
    ffmpeg(f"{video(25, 0.04, '720x608')} {imx} -rc_init_occupancy 1200k {TAGS} -f mxf_d10 in.mxf")
    apply("in.mxf", "out.mov")
    assert struct.pack(">4s8i", b"clap", 720, 1, 576, 1, 0, 1, 16, 1) in Path("out.mov").read_bytes()


def clicks(ffmpeg, path):
    """When each burst of sound starts and when the sound ends, in seconds from the first picture."""
    sound = np.frombuffer(ffmpeg(f"-i {path} -map 0:a:0 -ac 1 -f s16le -"), np.int16)
    frames = probe(path, "frames")
    seen, heard = (next(float(f["pts_time"]) for f in frames if f["media_type"] == kind) for kind in ("video", "audio"))
    loud = np.flatnonzero(np.abs(sound.astype(int)) > 8000)
    return loud[np.diff(loud, prepend=-9999) > 4800] / 48000 + heard - seen, len(sound) / 48000 + heard - seen


CLICKS = r"-f lavfi -i aevalsrc=0.8*sin(6000*t)*between(mod(t\,0.5)\,0.4\,0.42):s=48000:d=3"


@pytest.mark.parametrize("output", ["out.mov", "out.mkv"])
@pytest.mark.parametrize(("name", "coder"), [("in.mp4", "aac"), ("in.mov", "pcm_s16le"), ("in.mp4", "ac3")])
def test_sound_that_an_edit_list_cut_stays_cut(ffmpeg, apply, name, coder, output):
    ffmpeg(f"{video(24, 3)} {CLICKS} -c:v libx264 -g 48 {TAGS} -c:a {coder} whole.mov")
    ffmpeg(f"-ss 1.25 -i whole.mov -t 0.5 -c copy {name}")
    assert apply(name, output) == ""
    starts, end = clicks(ffmpeg, output)
    np.testing.assert_allclose(starts, clicks(ffmpeg, name)[0], atol=0.0015)
    assert [float(each["start_time"]) for each in probe(output)[:2]] == [0, 0]
    heard = float(probe(output)[1]["duration"]) if output == "out.mov" else end
    assert heard == pytest.approx(float(probe(name)[1]["duration"]), abs=0.0015)


@pytest.mark.parametrize("output", ["out.mov", "out.mkv"])
@pytest.mark.parametrize(
    ("name", "coder", "late"),
    [
        ("in.mp4", "aac", 0),
        ("in.mp4", "aac", 0.3),
        ("in.mov", "pcm_s24le", 0.3),
        ("in.mov", "pcm_s24le", -0.1),
        ("in.mkv", "aac", 0),
        ("in.mkv", "libopus", 0),
        ("in.ts", "mp2", 0),
        ("in.ts", "aac", 0.3),
    ],
)
def test_primed_late_and_early_sound_stays_in_step(ffmpeg, apply, name, coder, late, output):
    inputs = f"-itsoffset {max(-late, 0)} {video(24, 1)} -itsoffset {max(late, 0)} {CLICKS}"
    ffmpeg(f"{inputs} -vsync passthrough -t 1.1 -c:v libx264 {TAGS} -c:a {coder} {name}")
    assert apply(name, output) == ""
    np.testing.assert_allclose(clicks(ffmpeg, output)[0], clicks(ffmpeg, name)[0], atol=0.0015)
    assert float(probe(output)[0]["start_time"]) == pytest.approx(2 / 24 if late < 0 else 0, abs=0.001)


@pytest.mark.parametrize("coder", ["aac", "libopus"])
def test_sound_stays_in_step_through_several_generations(ffmpeg, apply, coder):
    ffmpeg(f"{video(24, 1)} {CLICKS} -t 1 -c:v libx264 {TAGS} -c:a {coder} in.mp4")
    for source, output in [("in.mp4", "a.mkv"), ("a.mkv", "b.mkv"), ("b.mkv", "c.mov")]:
        assert apply(source, output) == ""
        np.testing.assert_allclose(clicks(ffmpeg, output)[0], [0.4, 0.9], atol=0.0015)


@pytest.mark.parametrize("output", ["out.mov", "out.mkv"])
@pytest.mark.parametrize("coder", ["aac", "pcm_s16le"])
def test_a_cut_in_the_middle_of_an_edit_list_stays_cut(ffmpeg, apply, coder, output):
    ffmpeg(f"{video(25, 3)} {CLICKS} -c:v prores_ks {TAGS} -c:a {coder} in.mov")
    data = bytearray(Path("in.mov").read_bytes())
    at = movie = data.rindex(b"moov")
    for scale in 12800, 48000:
        places = [movie, *(at := data.index(kind, at) for kind in (b"trak", b"edts", b"elst"))]
        for place in places:
            struct.pack_into(">I", data, place - 4, struct.unpack_from(">I", data, place - 4)[0] + 12)
        (start,) = struct.unpack_from(">I", data, at + 16)
        data[at + 8 : at + 24] = struct.pack(">7I", 2, 600, start, 1 << 16, 600, start + scale * 6 // 5, 1 << 16)
    Path("in.mov").write_bytes(data)
    assert apply("in.mov", output) == ""
    np.testing.assert_allclose(clicks(ffmpeg, output)[0], [0.4, 0.8], atol=0.022)  # FFmpeg cuts there by whole packets


OPEN_GOPS = {
    "h264": "libx264 -x264-params repeat-headers=1:open-gop=1:keyint={0}:scenecut=0:bframes={1}:b-adapt=0",
    "hevc": "libx265 -x265-params log-level=none:keyint={0}:min-keyint={0}:scenecut=0:bframes={1}:b-adapt=0",
    "mpeg2": "mpeg2video -g {0} -bf {1}",
}


def trim(ffmpeg, coder, group, b_frames, cuts, suffixes):
    """The names of clips that are cut from one with open groups of pictures, at those seconds."""
    ffmpeg(f"{video(25, 3)} -c:v {OPEN_GOPS[coder].format(group, b_frames)} {TAGS} whole.mp4")
    names = {f"{cut}.{suffix}": index for index, cut in enumerate(cuts) for suffix in suffixes}
    inputs = " ".join(f"-ss {cut} -i whole.mp4" for cut in cuts)
    ffmpeg(inputs + "".join(f" -map {index} -t 1 -c copy {name}" for name, index in names.items()))
    return list(names)


def decoded(path):
    with open_clip(Path(path), Overrides(709, "legal")) as clip:
        planes = [plane for frame in clip.frames() for plane in frame.planes]
    return b"".join(np.frombuffer(each, "u1").reshape(each.height, -1)[:, : each.width].tobytes() for each in planes)


def spoil(name, index, start, end):
    """Zeros that part of a packet, given as shares of its size."""
    packet, data = probe(name, "packets")[index], bytearray(Path(name).read_bytes())
    first, last = (int(packet["pos"]) + int(share * int(packet["size"])) for share in (start, end))
    data[first:last] = bytes(last - first)
    Path(name).write_bytes(data)


@pytest.mark.parametrize(
    ("coder", "group", "b_frames"),
    [("h264", *each) for each in [(4, 2), (8, 1), (12, 3), (15, 1), (15, 5), (30, 7)]]
    + [(coder, *each) for coder in ("hevc", "mpeg2") for each in [(8, 1), (12, 3)]],
)
def test_a_clip_cut_at_an_open_group_gives_the_frames_that_ffmpeg_shows(ffmpeg, coder, group, b_frames):
    names = trim(ffmpeg, coder, group, b_frames, [1.1, 1.5, 2.05], ["mp4", "mov", "mkv", "ts"])
    outputs = "".join(f" -map {index} -vsync passthrough {name}.yuv" for index, name in enumerate(names))
    ffmpeg("".join(f" -i {name}" for name in names) + outputs)
    assert [name for name in names if decoded(name) != Path(f"{name}.yuv").read_bytes()] == []


@pytest.mark.parametrize("coder", OPEN_GOPS)
def test_such_a_clip_is_graded_with_no_warning(ffmpeg, apply, coder):
    for name in trim(ffmpeg, coder, 12, 3, [1.5], ["mp4", "mkv", "ts"]):
        assert apply(name, "out.mkv") == ""
        before, after = (pixels(ffmpeg, each, "gray") for each in (name, "out.mkv"))
        assert len(before) == len(after) and np.abs(before - after).mean() < 1.5


@pytest.mark.parametrize("index", [0, 1, 4, 8, 12, 20])
@pytest.mark.parametrize(("coder", "group", "b_frames"), [("h264", 12, 3), ("h264", 15, 1), ("mpeg2", 12, 3)])
def test_a_lost_frame_in_such_a_clip_is_still_refused(ffmpeg, apply, coder, group, b_frames, index):
    (name,) = trim(ffmpeg, coder, group, b_frames, [1.5], ["mp4"])
    spoil(name, index, 0, 1)
    assert f"{name}: damaged or cut off" in apply(name, "out.mkv", code=1) and not Path("out.mkv").exists()


@pytest.mark.parametrize("index", [0, 8, 12, 20])
def test_damage_inside_a_frame_of_such_a_clip_is_still_refused(ffmpeg, apply, index):
    ffmpeg(f"{video(25, 3, '256x128')} -c:v {OPEN_GOPS['h264'].format(12, 3)} {TAGS} whole.mp4")
    ffmpeg("-ss 1.1 -i whole.mp4 -t 1 -c copy in.mp4")
    spoil("in.mp4", index, 1 / 3, 5 / 6)
    assert "damaged or cut off" in apply("in.mp4", "out.mkv", code=1) and not Path("out.mkv").exists()


@pytest.mark.parametrize(
    ("group", "cut", "index", "gap"),
    [(30, 0, 6, False), (30, 1.5, 7, True), (30, 1.5, 10, False), (12, 1.5, 4, True), (12, 1.5, 20, False)],
)
def test_a_reference_picture_that_is_lost_later_is_not_put_down_to_a_trim(ffmpeg, apply, group, cut, index, gap):
    (name,) = trim(ffmpeg, "h264", group, 3, [cut], ["mp4"])
    closed = "" if gap else ",setts=pts=PTS:dts=STARTDTS+N*512"  # which leaves no gap in the decoding times
    ffmpeg(f"-i {name} -c copy -bsf:v noise=drop=eq(n\\,{index}){closed} in.mp4")
    assert "damaged or cut off" in apply("in.mp4", "out.mkv", code=1)


@pytest.mark.parametrize("output", ["out.mov", "out.mkv"])
def test_an_unknown_audio_track_is_left_out_aloud(ffmpeg, apply, output):
    ffmpeg(f"{video()} {CLICKS} -t 0.1 -map 0 -map 1 -map 1 -c:v libx264 {TAGS} -c:a:0 pcm_s16le -c:a:1 aac in.mov")
    Path("in.mov").write_bytes(Path("in.mov").read_bytes().replace(b"sowt", b"apac"))
    assert "audio track 2 is of a kind" in apply("in.mov", output)
    assert [each["codec_name"] for each in probe(output)[1:]] == ["aac"]


@pytest.mark.parametrize("output", ["out.mov", "s.%d.tif"])
@pytest.mark.parametrize(("name", "text"), [("in.mov", "mov_text"), ("in.mkv", "srt")])
def test_other_tracks_are_left_out_aloud(ffmpeg, apply, name, text, output):
    Path("a.srt").write_text("1\n00:00:00,000 --> 00:00:00,050\nAction\n")
    ffmpeg(f"{video()} -i a.srt -map 0 -map 0 -map 1 -c:v libx264 -c:s {text} {TAGS} -timecode 01:00:00:00 {name}")
    assert "left out: video track 2, subtitle track 3\n" in apply(name, output)


def test_a_data_track_is_left_out_aloud(ffmpeg, apply):
    Path("a.bin").write_bytes(bytes(100))
    ffmpeg(f"{video(25, 0.2)} -f data -i a.bin -map 0 -map 1 -c:v mpeg2video -c:d copy {TAGS} in.ts")
    assert "left out: data track 2" in apply("in.ts", "out.mov")


def test_chapters_are_left_out_aloud(ffmpeg, apply):
    Path("a.txt").write_text(";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/1000\nSTART=0\nEND=50\n")
    ffmpeg(f"{video()} -i a.txt -c:v libx264 {TAGS} in.mkv")
    assert "left out: its chapters" in apply("in.mkv", "out.mov")


def test_a_dnx_is_read_by_its_containers_matrix(ffmpeg, apply):
    colour = "-f lavfi -i color=0x8c594d:s=256x128:d=0.04 -vf scale=out_color_matrix=bt2020,format=yuv422p10le"
    ffmpeg(f"{colour} -c:v dnxhd -profile:v dnxhr_hqx {TAGS} -colorspace bt2020nc in.mov")
    assert "container says BT.2020 and its bitstream says BT.709, so BT.2020" in apply("in.mov", "out.mkv")
    assert (
        apply("in.mov", "told.mkv", "--input-matrix", 2020) == apply("in.mov", "other.mkv", "--input-matrix", 709) == ""
    )
    found, told, other = (pixels(ffmpeg, f"{name}.mkv").tolist() for name in ("out", "told", "other"))
    assert found == told != other


@pytest.mark.parametrize("name", ["in.mkv", "in.mp4"])
def test_a_container_and_a_bitstream_that_disagree_are_both_named(ffmpeg, apply, name):
    ffmpeg(f"{video()} -c:v libx264 {TAGS} coded.mp4")
    ffmpeg(f"-i coded.mp4 -c copy -colorspace 9 -color_range 2 {name}")
    said = apply(name, "out.mkv")
    assert "container says BT.2020 and its bitstream says BT.709" in said
    assert "container says full range and its bitstream says legal range" in said


@pytest.mark.parametrize(("coder", "output"), [("libvpx-vp9", "out.mov"), ("libvpx -auto-alt-ref 0", "out.mkv")])
def test_a_webms_alpha_is_kept(ffmpeg, apply, coder, output):
    ffmpeg(f"{video()} -vf format=rgba,colorchannelmixer=aa=0.5,format=yuva420p -c:v {coder} {TAGS} in.webm")
    apply("in.webm", output)
    alpha = pixels(ffmpeg, output, "rgba")[3::4]
    assert len(alpha) == 2 * 64 * 48 and np.abs(alpha - 128).max() <= 2
    assert len(load_footage("in.webm", input_matrix=709)) == 2


@pytest.mark.parametrize(
    ("muxer", "name"),
    [
        ("mpegts", "tape.m2t"),
        ("mpegts -mpegts_m2ts_mode 1", "tape"),
        ("mov", "a.tif"),
        ("mxf", "a.bin"),
        ("matroska", "a.001"),
        ("avi", "a.dat"),
    ],
)
def test_a_clip_is_told_by_its_content(ffmpeg, apply, muxer, name):
    Path("in").mkdir(), Path("in/notes.txt").write_text("Good take. " * 99)
    ffmpeg(f"{video(25, 0.2)} -c:v mpeg2video {TAGS} -f {muxer} in/{name}")
    apply(f"in/{name}", "out.mkv")
    assert len(probe("out.mkv", "frames")) == 5
    assert {frame.path.name for frame in load_footage("in")} == {name}


SOUND = "-f lavfi -i sine=r=48000:d=1"
KINDS = {
    "mpeg1.mpg": SOUND,
    "mpeg2.MPEG": f"{SOUND} -c:v mpeg2video -bf 2",
    "h264.mpg": f"{SOUND} -c:v libx264",
    "in.vob": f"{SOUND} -bf 2 -c:a ac3",
    "in.mod": f"{SOUND} -f vob",
    "in.qt": f"{SOUND} -f mov",
    "in.3gp": f"{SOUND} -s 128x96 -c:a aac",
    "in.m1v": "",
    "in.m2v": "-bf 2",
    "in.m4v": "-c:v mpeg4 -f m4v",
    "in.h264": "",
    "in.hevc": "-x265-params log-level=none",
    "in.dv": f"{SOUND} -s 720x576 -ac 2",
    "in.gxf": f"{SOUND} -s 720x576 -bf 2",
    "in.wmv": SOUND,
    "in.flv": f"{SOUND} -c:a aac",
}


@pytest.mark.filterwarnings("ignore:.*left out. data track")
@pytest.mark.parametrize("name", KINDS)
def test_each_kind_of_clip_is_known_by_name_and_by_content_and_gives_ffmpegs_frames(ffmpeg, apply, name):
    assert is_clip(Path(name))
    ffmpeg(f"{video(25, 0.6)} {KINDS[name]} {name}")
    Path("nameless").write_bytes(Path(name).read_bytes())
    assert is_clip(Path("nameless"))
    assert decoded("nameless") == ffmpeg(f"-i {name} -vsync passthrough -f rawvideo -")
    apply(name, "out.mkv", "--input-matrix", 601, "--output-matrix", 601)
    before, after = (pixels(ffmpeg, each, "gray") for each in (name, "out.mkv"))
    assert len(before) == len(after) and np.abs(before - after).mean() < 1.5
    times = sorted(float(each["pts_time"]) for each in probe("out.mkv", "packets") if each["codec_type"] == "video")
    np.testing.assert_allclose(np.diff(times), [0.04] * 14, atol=0.001)
    assert len(probe("out.mkv")) == 1 + (SOUND in KINDS[name])


@pytest.mark.parametrize("name", ["mpeg2.MPEG", "h264.mpg", "in.m2v", "in.h264"])
def test_a_frame_is_found_in_a_clip_that_has_few_times_or_none(ffmpeg, name):
    ffmpeg(f"{video(25, 1)} {KINDS[name]} {name}")
    lumas = pixels(ffmpeg, name, "yuv420p").reshape(25, -1, 64)[:, :48]
    with open_clip(Path(name), Overrides(709, "legal")) as clip:
        for share in 0.9, 0.1, 0.5:
            number, picture = clip.picture_at(share)
            assert abs(number - 1 - 25 * share) < 4  # an .mpg's length leaves out its last few tiny frames
            np.testing.assert_array_equal(picture.planes[0] >> picture.encoding.spare_bits, lumas[number - 1])


@pytest.mark.parametrize("name", ["mpeg2.MPEG", "in.m2v", "in.dv"])
def test_a_clip_with_no_index_is_refused_if_it_ends_inside_a_frame(ffmpeg, apply, name):
    ffmpeg(f"{video(25, 1)} {KINDS[name]} -an {name}")
    Path(name).write_bytes(Path(name).read_bytes()[: Path(name).stat().st_size // 2 + 7])
    assert f"{name}: damaged or cut off" in apply(name, "out.mkv", code=1) and not Path("out.mkv").exists()


def test_a_clip_that_starts_between_key_frames_says_so(ffmpeg, apply):
    ffmpeg(f"{video(25, 1)} -c:v mpeg2video {TAGS} in.mpg")
    assert apply("in.mpg", "out.mkv") == ""
    Path("in.mpg").write_bytes(bytes(300) + Path("in.mpg").read_bytes()[300:])
    assert "in.mpg: its start is missing or damaged" in apply("in.mpg", "out.mkv")
    assert len(pixels(ffmpeg, "out.mkv")) == len(pixels(ffmpeg, "in.mpg"))


@pytest.mark.parametrize("output", ["out.mkv", "out.mp4"])
def test_clips_joined_end_to_end_are_refused_only_if_they_have_sound(ffmpeg, apply, output):
    ffmpeg(f"{video(25, 1)} {SOUND} loud.mpg -an mute.mpg")
    for path in Path("loud.mpg"), Path("mute.mpg"):
        path.write_bytes(path.read_bytes() * 2)
    assert "loud.mpg: its times start again" in apply("loud.mpg", output, code=1) and not Path(output).exists()
    apply("mute.mpg", output)
    assert len(probe(output, "frames")) == 50


def test_damaged_sound_is_laid_to_the_source(ffmpeg, apply):
    ffmpeg(f"{video(25, 1)} {SOUND} -c:v mpeg2video -c:a mp2 in.mov")
    sounds = [index for index, each in enumerate(probe("in.mov", "packets")) if each["codec_type"] == "audio"]
    spoil("in.mov", sounds[9], 0, 0.5)
    assert "in.mov: its sound is damaged" in apply("in.mov", "out.mkv", code=1) and not Path("out.mkv").exists()


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("C0001M01.XML", b'<?xml version="1.0"?><NonRealTimeMeta/>'),
        ("C0001R01.BIM", bytes.fromhex("060e2b34020501010d0102") + bytes(99)),
        ("MVI_0001.THM", b"\xff\xd8\xff\xe0" + bytes(99)),
        ("sound.WAV", b"RIFF\0\0\0\0WAVEfmt " + bytes(99)),
        ("notes.txt", b"The wide shot is soft.\n"),
        ("notes", (b"Go".ljust(187) + b"\n") * 9),
        ("list.m3u8", b"#EXTM3U\n#EXTINF:1,\na.ts\n"),
    ],
)
def test_a_sidecar_is_no_clip(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    assert not is_clip(tmp_path / name)


@pytest.mark.parametrize("name", ["GL010001.LRV", "DJI_0001.LRF"])
def test_a_cameras_preview_is_read_only_if_it_is_named(ffmpeg, apply, name):
    ffmpeg(f"{video()} {TAGS} -f mp4 {name} -frames 1 b.png")
    assert not is_clip(Path(name)) and [frame.name for frame in load_footage(".")] == ["b.png"]
    apply(name, "stills")
    assert len(list(Path("stills").glob("*.tif"))) == len(load_footage(name)) == 2


@pytest.mark.parametrize("name", ["in.mpg", "in.mp4"])
@pytest.mark.parametrize(("text", "cause"), [("", "it is empty"), ("<html>Not found</html>", "it does not start as")])
def test_a_file_with_only_the_name_of_a_clip_is_refused_for_what_it_is(apply, name, text, cause):
    Path(name).write_text(text)
    assert f"{name}: not a clip that can be read: {cause}" in apply(name, "out.mkv", code=1)


@pytest.mark.parametrize("name", ["list.mpg", "list.vob"])
def test_a_playlist_is_not_followed_under_any_name(ffmpeg, apply, name):
    ffmpeg(f"{video()} a.mpg")
    Path(name).write_text("ffconcat version 1.0\nfile a.mpg\n")
    assert f"{name}: not a clip that can be read" in apply(name, "out.mkv", code=1)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.mxf", "-mxf_audio_edit_rate 25 -timecode 08:00:00:00 -f mxf_opatom"),
        ("a.mov", "-c:a pcm_s24le -movflags faststart"),
        ("a.mp4", "-movflags faststart"),
        ("a.mkv", "-c:a flac"),
    ],
)
def test_a_file_holds_only_sound_if_it_is_whole(ffmpeg, monkeypatch, name, options):
    ffmpeg(f"{SOUND} {options} {name}")
    data = Path(name).read_bytes()
    packets = probe(name, "packets")
    for end in 0, 200, len(data) // 2, int(packets[len(packets) // 2]["pos"]):
        Path(f"cut{name}").write_bytes(data[:end])
        assert holds_only_sound(Path(f"cut{name}")) is False
    assert holds_only_sound(Path(name)) is True
    monkeypatch.setitem(sys.modules, "av", None)
    assert holds_only_sound(Path(name)) is False


def test_nothing_else_holds_only_sound(ffmpeg):
    ffmpeg(f"{video()} {SOUND} both.mov -an mute.mov")
    data = Path("both.mov").read_bytes()
    Path("broken.mov").write_bytes(data.replace(b"vide", bytes(4)).replace(b"avc1", bytes(4)))
    Path("text.mxf").write_text("No sound.")
    names = "both.mov", "mute.mov", "broken.mov", "text.mxf", "absent.mxf", ".", "x" * 300
    assert [name for name in names if holds_only_sound(Path(name))] == []


def test_a_still_is_told_by_its_content_and_a_destination_by_its_name(ffmpeg, apply):
    ffmpeg(f"{video()} -frames 1 -c:v png -f image2 still.mov")
    assert names_clip(Path("still.mov")) and not is_clip(Path("still.mov"))
    apply("still.mov", "out.tif")
    assert probe("out.tif")[0]["codec_name"] == "tiff"
    assert [frame.name for frame in load_footage("still.mov")] == ["still.mov"]


def test_a_sound_file_among_footage_is_passed_over(ffmpeg):
    ffmpeg(f"{CLICKS} -t 0.1 a.m4a"), ffmpeg(f"{video()} -frames 1 b.png")
    with pytest.warns(LutboxWarning, match="a.m4a: holds no video"):
        assert [frame.name for frame in load_footage(".")] == ["b.png"]


@pytest.mark.parametrize("name", SITINGS)
def test_a_ramp_of_chroma_is_found_where_its_siting_puts_it(name):
    across, down = "left" not in name, {"top": 0, "bot": 2}.get(name[:3], 1)
    rows, columns = np.indices((8, 8))
    chroma = (64 * (2 * rows + down / 2) + 32 * (2 * columns + across / 2)).astype(np.uint16)
    planes = from_420((np.zeros((16, 16), np.uint16), chroma, chroma), 0, False, SITINGS[name])
    rows, columns = np.indices((16, 8))
    np.testing.assert_array_equal(planes[1][2:-2, 1:], (64 * rows + 64 * columns)[2:-2, 1:])
    np.testing.assert_array_equal(to_420(planes, 0, False, SITINGS[name])[1][2:-2, 1:-1], chroma[2:-2, 1:-1])


@pytest.mark.parametrize(("name", "coder"), [("in.mkv", "ffv1"), ("in.mp4", "libx264 -qp 0")])
@pytest.mark.parametrize(("siting", "offset"), [("left", -1), ("topleft", 0), ("center", -2)])
def test_chroma_siting_is_obeyed_and_stated(ffmpeg, apply, name, coder, siting, offset):
    ramp = "-f lavfi -i color=s=16x16:d=0.04,format=yuv420p,geq=128:96+4*X+4*Y:128"
    ffmpeg(f"{ramp} -c:v {coder} {TAGS} -chroma_sample_location {siting} {name}")
    assert apply(name, "out.mkv") == apply(name, "out.mov", "--codec", "v210") == ""
    assert probe("out.mkv")[0]["chroma_location"] == siting
    cb = np.frombuffer(ffmpeg("-i out.mov -f rawvideo -"), np.uint16)[256:384].reshape(16, 8)
    assert cb[8, 4] / 4 == pytest.approx(128 + offset, abs=0.3)


def test_a_prores_for_srgb_says_so_in_its_frames_and_its_container(ffmpeg, apply):
    ffmpeg(f"{video()} -c:v prores_ks {TAGS} in.mov")
    assert apply("in.mov", "out.mov", display="srgb") == ""
    assert {each.get("color_transfer") for each in probe("out.mov", "frames")} == {"iec61966-2-1"}
    assert b"colrnclc" + struct.pack(">3H", 1, 13, 1) in Path("out.mov").read_bytes()


@pytest.mark.parametrize(
    ("display", "codes"),
    [
        ("rec2020", (9, 1, 9)),
        ("hlg-p3", (12, 18, 9)),
        ("display-p3", (12, 13, 1)),
        ("p3-d65", (12, 2, 1)),
        ("dci-p3", (11, 2, 1)),
    ],
)
def test_a_wide_gamut_prores_states_its_display(ffmpeg, apply, display, codes):
    ffmpeg(f"{video(seconds=0.04)} -c:v prores_ks {TAGS} in.mov")
    assert apply("in.mov", "out.mov", display=display) == ""
    written = Path("out.mov").read_bytes()
    assert (b"gama" + struct.pack(">I", round(2.6 * 65536)) in written) == (codes[1] == 2)
    assert b"colrnclc" + struct.pack(">3H", *codes) in written
    assert tuple(written.partition(b"icpf")[2][14:17]) == codes  # the frame's own header


def test_matroska_states_only_the_primaries_of_gamma_2_6_and_warns(ffmpeg, apply):
    ffmpeg(f"{video(seconds=0.04)} -c:v prores_ks {TAGS} in.mov")
    assert "no tag for gamma 2.6" in apply("in.mov", "out.mkv", display="dci-p3")
    stream = probe("out.mkv")[0]
    assert (stream["color_primaries"], stream.get("color_transfer", "unknown")) == ("smpte431", "unknown")
