"""The table of docs/clips.md: every fact through every format, and back to a clip. ffprobe and oiiotool read them."""

import json
import re
import struct
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("av")

TAGS = "-color_primaries bt709 -color_trc bt709 -colorspace bt709 -color_range tv"
PRORES = f"-frames:v 2 -c:v prores_ks {TAGS}"
FORMATS = ["a.mov", "a.mkv", "a.%d.dpx", "a.%d.exr", "a.%d.tif", "a.%d.png"]
# Each fact: the rate and the options of a clip that has it, and what ffprobe must say of one.
FACTS = {
    "frame rate": ("24000/1001", PRORES, {"r_frame_rate": "24000/1001"}),
    "time code at 50": (50, f"{PRORES} -timecode 10:00:00:45", {"timecode": "10:00:00:45", "r_frame_rate": "50/1"}),
    "drop frame": ("60000/1001", f"{PRORES} -timecode 00:00:59;59", {"timecode": "00:00:59;59"}),
    "pixel aspect": (25, f"-vf setsar=2 {PRORES}", {"sample_aspect_ratio": "2:1"}),
    "field order": (50, f"-vf interlace=bff -flags +ildct {PRORES}", {"interlaced_frame": 1, "top_field_first": 0}),
    "reel": (24, f"{PRORES} -timecode 01:00:00:00 -metadata:s:v reel_name=A001R1AB", {"reel_name": "A001R1AB"}),
    "keys": (
        24,
        f"{PRORES} -movflags use_metadata_tags -metadata com.apple.quicktime.make=Acme",
        {"com.apple.quicktime.make": "Acme"},
    ),
    "alpha": (24, f"-vf format=yuva444p10le -profile:v 4 {PRORES}", {"has_alpha": True}),
}
# What oiiotool must show of a still.
IN_STILLS = {
    "frame rate": r"23\.976|24000/1001",
    "pixel aspect": r"PixelAspectRatio: 2\b",
    "reel": "A001R1AB",
    "keys": "Acme|dpx:UserData",  # which it shows as numbers
    "alpha": "channel list: R, G, B, A",
}


@pytest.fixture
def through(cli, need, tmp_path, monkeypatch):
    """Takes in.mov to a format and back, without a warning."""
    monkeypatch.chdir(tmp_path)
    need("ffmpeg")
    Path("same.cube").write_text("LUT_1D_SIZE 2\n0 0 0\n1 1 1\n")

    def run(name):
        for source, output in (("in.mov", name), (name, "back.mov")):
            outcome = cli("apply", "same.cube", source, output, "--display", "bt1886", "--camera-levels", "video")
            assert (outcome.code, re.sub(r".*were clipped.*\n|.*holds no floats.*\n", "", outcome.err)) == (0, "")

    return run


def ffmpeg(arguments):
    return subprocess.run(["ffmpeg", "-v", "error", "-y", *arguments.split()], capture_output=True, check=True).stdout


def make(rate, options, name="in.mov"):
    ffmpeg(f"-f lavfi -i testsrc2=s=64x48:r={rate} {options} {name}")


def probed(path):
    """All that ffprobe says of the video, its first frame and the file's tags, as one flat dict."""
    command = ["ffprobe", "-v", "quiet", "-show_streams", "-show_format", "-show_frames", "-of", "json", path]
    said = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    tags = {k.lower(): v for each in (said["format"], *said["streams"]) for k, v in each.get("tags", {}).items()}
    video = said["streams"][0]
    return said["frames"][0] | video | tags | {"has_alpha": video["pix_fmt"].startswith(("yuva", "gbrap"))}


def oiiotool_says(name):
    tool = Path(sys.executable).with_name("oiiotool")
    return subprocess.run([tool, "--info", "-v", name % 1], capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("fact", FACTS)
def test_a_fact_survives_the_format(through, fact, name):
    rate, options, wanted = FACTS[fact]
    make(rate, options)
    through(name)
    for clip in ["in.mov", "back.mov"] + [name] * ("%" not in name and fact != "alpha"):
        found = probed(clip)
        assert {key: found.get(key) for key in wanted} == wanted, clip
    if "%" in name and fact in IN_STILLS:
        assert re.search(IN_STILLS[fact], oiiotool_says(name))


@pytest.mark.parametrize("name", FORMATS)
def test_a_rotated_clip_is_shown_the_same_way_up(through, name):
    make(24, PRORES, "plain.mov")
    turned = bytearray(Path("plain.mov").read_bytes())
    struct.pack_into(">9i", turned, turned.rindex(b"tkhd") + 44, 0, 1 << 16, 0, -1 << 16, 0, 0, 0, 0, 1 << 30)
    Path("in.mov").write_bytes(turned)
    through(name)
    stored, before, after = (
        ffmpeg(f"-i {clip} -frames:v 1 -f rawvideo -pix_fmt gray -") for clip in ("plain.mov", "in.mov", "back.mov")
    )

    def difference(a, b):
        return sum(abs(x - y) for x, y in zip(a, b, strict=True)) / len(a)

    assert difference(before, after) < 3 < 20 < difference(before, stored)


@pytest.mark.parametrize("name", FORMATS)
def test_a_clean_aperture_survives_the_format(through, name):
    make(25, f"-profile:v 3 {PRORES}")
    clip, clap = bytearray(Path("in.mov").read_bytes()), struct.pack(">I4s8i", 40, b"clap", 56, 1, 40, 1, 2, 1, 0, 1)
    at = clip.rindex(b"moov")
    for atom in (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"apch"):
        at = clip.index(atom, at)
        struct.pack_into(">I", clip, at - 4, struct.unpack_from(">I", clip, at - 4)[0] + len(clap))
    clip[at + 82 : at + 82] = clap
    Path("in.mov").write_bytes(clip)
    through(name)
    assert clap in Path("back.mov").read_bytes()


def test_audio_that_stills_cannot_hold_is_reported(through, cli):
    make(24, f"-f lavfi -i sine=d=0.1 {PRORES}")
    assert "no place for the audio of in.mov" in cli("apply", "same.cube", "in.mov", "stills", "--display", "srgb").err
