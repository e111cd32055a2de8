"""The codecs and sizes that editorial takes. Clips are made and read back by the system's ffmpeg."""

import json
import subprocess
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from lutbox import Display, Lut, LutboxError, apply_clip
from lutbox.pictures.clips.codecs import fitted_size, parse_size
from lutbox.pictures.clips.quicktime import add_aperture, read_aperture
from lutbox.pictures.clips.reading import open_clip
from lutbox.pictures.pixels.facts import Aperture
from lutbox.transforms.levels import with_levels
from lutbox.transforms.steps import lattice

pytest.importorskip("av")
pytestmark = pytest.mark.filterwarnings("error::lutbox.LutboxWarning")

SAME = with_levels(Lut.from_table(lattice(2)), "video", has_range=False)
SDR, HDR = Display("bt1886"), Display("pq")
TAGS = "-colorspace bt709 -color_primaries 1 -color_trc 1"
TONES = "|".join(f"sin(2*PI*{hertz}*t)*gte(t\\,0.1)/2" for hertz in (400, 800, 1200, 1600, 2000))


def ffmpeg(command):
    return subprocess.run(["ffmpeg", "-v", "error", "-y", *command.split()], capture_output=True, check=True).stdout


def probe(path):
    command = ["ffprobe", "-v", "error", "-count_frames", "-show_streams", "-show_format", "-of", "json", path]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def planes(path, scale=""):
    return np.frombuffer(ffmpeg(f"-i {path} {scale} -pix_fmt yuv444p10le -f rawvideo -"), "<u2").astype(float)


@pytest.fixture(scope="module")
def source(need, tmp_path_factory):
    need("ffmpeg")
    path = tmp_path_factory.mktemp("source") / "in.mov"
    video, sound = "testsrc2=s=512x288:r=25:d=0.32,gblur=sigma=4,hue=s=0.4", f"aevalsrc={TONES}:s=48000:d=0.32"
    codecs = "-c:v prores_aw -pix_fmt yuv422p10le -c:a pcm_s24le"
    facts = "-timecode 10:00:00:05 -metadata:s:v reel_name=A001"
    ffmpeg(f"-f lavfi -i {video} -f lavfi -i {sound} {codecs} {TAGS} {facts} {path}")
    return path


@pytest.mark.parametrize(
    ("name", "codec", "display", "wanted"),
    [
        ("a.mov", "prores-proxy", SDR, ("prores", "Proxy", "yuv422p10le")),
        ("a.mov", "ProRes LT", HDR, ("prores", "LT", "yuv422p10le")),
        ("a.mov", "dnxhr", SDR, ("dnxhd", "DNXHR SQ", "yuv422p")),
        ("a.mov", "dnxhr_lb", SDR, ("dnxhd", "DNXHR LB", "yuv422p")),
        ("a.mov", "dnxhr", HDR, ("dnxhd", "DNXHR HQX", "yuv422p10le")),
        ("a.mp4", None, SDR, ("h264", "High", "yuv420p")),
        ("a.mp4", None, HDR, ("hevc", "Main 10", "yuv420p10le")),
    ],
)
def test_each_keeps_the_picture_its_tags_the_reel_and_the_time_code(source, tmp_path, name, codec, display, wanted):
    apply_clip(SAME, source, tmp_path / name, codec=codec, size="256x256", display=display, output_matrix=709)
    video, *others = probe(tmp_path / name)["streams"]
    assert (video["codec_name"], video["profile"], video["pix_fmt"]) == wanted and video["codec_tag_string"] != "hev1"
    assert (video["width"], video["height"], video["nb_read_frames"], video["r_frame_rate"]) == (256, 144, "8", "25/1")
    assert video["color_transfer"] == ("smpte2084" if display == HDR else "bt709")
    assert video["tags"]["timecode"] == "10:00:00:05" and "A001" in json.dumps(probe(tmp_path / name))
    assert sum(each.get("channels", 0) for each in others) == 5
    difference = planes(tmp_path / name) - planes(source, "-s 256x144")
    assert np.abs(difference).mean() < 5 and abs(difference.mean()) < 2
    with open_clip(tmp_path / name) as clip:
        assert (clip.facts.reel, clip.facts.timecode) == ("A001", "10:00:00:05")


def test_every_channel_of_an_mp4_is_whole_and_in_step(source, tmp_path):
    apply_clip(SAME, source, tmp_path / "a.mp4", display=SDR, size="64")
    tracks = [each for each in probe(tmp_path / "a.mp4")["streams"] if each["codec_type"] == "audio"]
    assert [(each["codec_name"], each["channels"]) for each in tracks] == [("aac", 2), ("aac", 2), ("aac", 1)]
    wanted = np.frombuffer(ffmpeg(f"-i {source} -f f32le -"), "<f4").reshape(-1, 5)
    for number, track in enumerate(tracks):
        heard = np.frombuffer(ffmpeg(f"-i {tmp_path}/a.mp4 -map 0:a:{number} -f f32le -"), "<f4")
        heard = heard.reshape(-1, track["channels"])[: len(wanted)]
        assert np.abs(heard - wanted[:, 2 * number : 2 * number + 2]).mean() < 0.01
        assert abs(float(track["duration"]) - 0.32) < 0.003


def test_sound_at_another_rate_that_starts_late(tmp_path, need):
    inputs = "-f lavfi -i color=s=32x32:r=25:d=0.4 -itsoffset 0.2 -f lavfi -i sine=r=96000:d=0.2"
    ffmpeg(f"{inputs} -c:v ffv1 {TAGS} -color_range tv -c:a flac {tmp_path}/in.mkv")
    apply_clip(SAME, tmp_path / "in.mkv", tmp_path / "a.mp4", display=SDR)
    heard = np.frombuffer(ffmpeg(f"-i {tmp_path}/a.mp4 -f f32le -"), "<f4")
    assert abs(np.flatnonzero(np.abs(heard) > 0.05)[0] / 48000 - 0.2) < 0.002


def test_fields_are_scaled_apart_and_kept_or_reported(tmp_path, need):
    combed = "color=s=512x256:r=25:d=0.08,format=yuv422p10le,geq=200+500*mod(Y\\,2):512:512,setfield=tff"
    ffmpeg(f"-f lavfi -i {combed} -c:v ffv1 -field_order tt {TAGS} -color_range tv {tmp_path}/in.mkv")
    apply_clip(SAME, tmp_path / "in.mkv", tmp_path / "a.mp4", display=SDR, size="256")
    assert probe(tmp_path / "a.mp4")["streams"][0]["field_order"] == "tt"
    assert np.allclose(
        planes(tmp_path / "a.mp4")[: 256 * 128].reshape(64, 2, 256).mean(axis=(0, 2)), [200, 700], atol=8
    )
    with pytest.warns(match="has lost, the field order"):
        apply_clip(SAME, tmp_path / "in.mkv", tmp_path / "a.mov", display=SDR, codec="dnxhr")


@pytest.mark.parametrize(
    ("size", "room", "turned", "wanted"),
    [
        ((2160, 4096), "1920x1080", False, (1012, 1920)),
        ((2160, 3840), "720p", False, (720, 1280)),
        ((1080, 1920), "1920x1080", True, (608, 1080)),
        ((541, 961), "1920", False, (540, 960)),
    ],
)
def test_sizes(size, room, turned, wanted):
    assert fitted_size(size, parse_size(room), turned=turned) == wanted


def test_the_clean_aperture_shrinks_with_the_picture(source, tmp_path):
    (tmp_path / "in.mov").write_bytes(source.read_bytes())
    add_aperture(tmp_path / "in.mov", Aperture(*map(Fraction, (16, 8, 480, 272))), (288, 512))
    apply_clip(SAME, tmp_path / "in.mov", tmp_path / "a.mov", display=SDR, size="256")
    assert read_aperture(tmp_path / "a.mov", (144, 256)) == Aperture(8, 4, 240, 136)


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("a.mp4", {"codec": "prores"}, "it takes a .mov"),
        ("a.mov", {"codec": "dnxhr", "size": "128"}, "DNxHR needs 256×120"),
        ("a.mov", {"size": "half"}, "give a size such as"),
        ("a.%d.tif", {"size": "128"}, "not for stills"),
    ],
)
def test_refusals(source, tmp_path, name, options, cause):
    with pytest.raises(LutboxError, match=cause):
        apply_clip(SAME, source, tmp_path / name, display=SDR, **options)
    assert not list(Path(tmp_path).iterdir())


def test_hdr_in_eight_bits_is_warned_of(source, tmp_path):
    with pytest.warns(match="HDR shows bands"):
        apply_clip(SAME, source, tmp_path / "a.mp4", codec="h264", size="64", display=HDR)


@pytest.mark.parametrize("codec", ["hevc", "h264"])
@pytest.mark.parametrize("frames", [1, 2])
def test_a_clip_too_short_to_reorder_is_decoded_as_it_is_shown(source, tmp_path, codec, frames):
    ffmpeg(f"-i {source} -frames:v {frames} -an -c:v prores_aw {TAGS} {tmp_path}/short.mov")
    apply_clip(SAME, tmp_path / "short.mov", tmp_path / "a.mp4", codec=codec, display=SDR)
    times = ffmpeg(f"-i {tmp_path}/a.mp4 -map 0:v -c copy -f framecrc -").decode().splitlines()
    packets = [list(map(int, line.split(",")[1:4])) for line in times if not line.startswith("#")]
    assert [(dts, pts) for dts, pts, _ in packets] == [(n * packets[0][2],) * 2 for n in range(frames)]
