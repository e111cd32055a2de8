"""What a shot says of itself must survive in stills of every format, and come back to a clip."""

import json
import subprocess
from dataclasses import replace
from fractions import Fraction

import numpy as np
import OpenImageIO as oiio
import pytest

from lutbox import LutboxWarning
from lutbox.applying import delivery
from lutbox.pictures.clips import reading as clips
from lutbox.pictures.pixels.facts import Aperture, ShotFacts
from lutbox.pictures.pixels.image import Image
from lutbox.pictures.stills.reading import read_image
from lutbox.pictures.stills.writing import write_image

SUFFIXES = ["dpx", "exr", "tif", "png"]
EVERYTHING = ShotFacts(
    rate=Fraction(30000, 1001),
    timecode="00:59:59;28",
    pixel_aspect=Fraction(40, 33),
    field_order="bottom",
    aperture=Aperture(Fraction(1, 2), Fraction(1), Fraction(5), Fraction(2)),
    reel="A001R1AB",
    keys={"com.apple.quicktime.make": "Acme", "com.acme.note": "two\nlines, é", "scene take": "4=2"},
)
RAMP = np.arange(4 * 6 * 3, dtype=np.uint16).reshape(4, 6, 3) * 900


@pytest.fixture
def apply(cli, faults):
    def run(*arguments):
        outcome = cli("apply", faults / "identity.cube", *arguments, "--display", "bt1886")
        assert outcome.code == 0, outcome.err
        return outcome.err

    return run


@pytest.fixture
def clip(need, tmp_path):
    pytest.importorskip("av")

    def make(rate, timecode):
        options = f"-v error -f lavfi -i color=gray:s=16x16:r={rate} -frames 3 -c:v v210 -colorspace 1 -color_range 1"
        subprocess.run([need("ffmpeg"), *options.split(), "-timecode", timecode, tmp_path / "in.mov"], check=True)
        return tmp_path / "in.mov"

    return make


@pytest.fixture
def rate_and_timecode(need):
    pytest.importorskip("av")

    def probe(path):
        command = [need("ffprobe"), "-v", "error", "-show_streams", "-of", "json", path]
        video = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["streams"][0]
        *time, frame = video["tags"]["timecode"].replace(";", ":;").split(":")
        return Fraction(video["r_frame_rate"]), ":".join([*time, frame.lstrip("0")]).replace(":;", ";")

    return probe


def spec_of(path):
    return oiio.ImageBuf(str(path)).spec().copy()


def written(path, facts, bits=16):
    floats = path.suffix == ".exr"
    write_image(path, Image(np.float32(RAMP / 65535) if floats else RAMP, bits=None if floats else bits, facts=facts))
    return path


def foreign(path, attributes):
    """A still that lutbox did not write. Each attribute has its value, or its type and its value."""
    image = oiio.ImageBuf(oiio.ImageSpec(16, 16, 3, "uint16"))
    for name, value in attributes.items():
        image.specmod().attribute(name, *(value if isinstance(value, tuple) else (value,)))
    assert image.write(str(path))
    return path


@pytest.mark.parametrize("first", SUFFIXES)
@pytest.mark.parametrize("second", SUFFIXES)
def test_every_fact_passes_from_any_format_to_any_other(apply, tmp_path, first, second):
    source = written(tmp_path / f"a.{first}", EVERYTHING, bits=10 if first == "dpx" else 16)
    out = tmp_path / f"b.{second}"
    assert "has lost" not in apply(source, out)
    assert read_image(out).facts == EVERYTHING
    assert spec_of(out).get_float_attribute("PixelAspectRatio") == pytest.approx(40 / 33)
    assert second == "tif" or not spec_of(out).get_string_attribute("ImageDescription")
    np.testing.assert_allclose(oiio.ImageBuf(str(out)).get_pixels(), RAMP / 65535, atol=1e-3)


@pytest.mark.parametrize(
    ("suffix", "wanted"),
    [
        ("dpx", {"dpx:TimeCode": "00:59:59;28", "dpx:Interlace": 1, "dpx:FieldNumber": 2}),
        ("dpx", {"dpx:FrameRate": pytest.approx(29.97003), "dpx:TemporalFrameRate": pytest.approx(29.97003)}),
        ("dpx", {"dpx:InputDevice": "A001R1AB"}),
        ("exr", {"FramesPerSecond": (30000, 1001), "smpte:TimeCode": (0x00595968, 0), "reelName": "A001R1AB"}),
        ("exr", {"com.apple.quicktime.make": "Acme", "FieldOrder": "bottom", "CleanAperture": "1/2 1 5 2"}),
        ("png", {"FrameRate": "30000/1001", "TimeCode": "00:59:59;28", "com.apple.quicktime.make": "Acme"}),
        ("tif", {"Make": "Acme", "XResolution": 33, "YResolution": 40}),
    ],
)
def test_other_programs_find_the_facts(tmp_path, suffix, wanted):
    spec = spec_of(written(tmp_path / f"a.{suffix}", EVERYTHING))
    assert {name: spec.getattribute(name) for name in wanted} == wanted


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_still_with_no_facts_gains_none(tmp_path, suffix):
    assert read_image(written(tmp_path / f"a.{suffix}", ShotFacts())).facts == ShotFacts()


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize(
    ("rate", "first", "second"),
    [
        ("30000/1001", "00:00:59;29", "00:01:00;02"),
        ("48", "10:00:00:46", "10:00:00:47"),
        ("50", "10:00:00:44", "10:00:00:45"),
        ("60000/1001", "00:00:59;59", "00:01:00;04"),
        ("60", "10:00:00:57", "10:00:00:58"),
        ("100", "10:00:00:98", "10:00:00:99"),
        ("120", "10:00:00:117", "10:00:00:118"),
    ],
)
def test_rate_and_time_code_come_back(apply, clip, rate_and_timecode, tmp_path, suffix, rate, first, second):
    stills = tmp_path / f"s.%d.{suffix}"
    apply(clip(rate, first), stills)
    for number, wanted in enumerate([first, second], 1):
        assert apply(stills, tmp_path / f"{number}.mov") == ""
        assert rate_and_timecode(tmp_path / f"{number}.mov") == (Fraction(rate), wanted)
        (tmp_path / f"s.{number}.{suffix}").unlink()


@pytest.mark.parametrize(("suffix", "rate", "flag"), [("dpx", 50, 31), ("dpx", 60, 15), ("exr", 50, 15)])
def test_the_field_counts_pairs_and_flags_the_second(tmp_path, suffix, rate, flag):
    path = written(tmp_path / f"a.{suffix}", ShotFacts(rate=Fraction(rate), timecode="10:00:00:45"))
    assert spec_of(path).getattribute("smpte:TimeCode")[0] == 0x10000022 | 1 << flag


@pytest.mark.parametrize(
    ("name", "attributes", "rate", "wanted"),
    [
        ("a.1.dpx", {"dpx:TemporalFrameRate": 25.0}, None, (25, "10:00:00:22")),
        ("a.1.dpx", {}, 50, (50, "10:00:00:44")),
        ("a.1.dpx", {"dpx:FrameRate": 50.0}, 25, (25, "10:00:00:22")),
        ("a.1.tif", {"ImageDescription": "Take 3\nTimeCode=10:00:00:22"}, 25, (25, "10:00:00:22")),
        ("a.1.png", {"TimeCode": "10:00:00:22"}, 50, (50, "10:00:00:44")),
    ],
)
def test_stills_of_other_writers_and_releases(apply, rate_and_timecode, tmp_path, name, attributes, rate, wanted):
    foreign(tmp_path / name, attributes | {"smpte:TimeCode": (oiio.TypeTimeCode, (0x10000022, 0))})
    said = apply(tmp_path, tmp_path / "out.mov", *(["--rate", rate] if rate else []))
    assert rate_and_timecode(tmp_path / "out.mov") == wanted
    assert ("no time code 10:00:00:44 at 25" in said) == ("dpx:FrameRate" in attributes)


def test_flags_user_bits_a_description_and_a_cameras_figures_are_kept(apply, tmp_path):
    stated = {"ImageDescription": "Take 3", "com.acme.iso": 800, "lensModel": "Prime"}
    source = foreign(tmp_path / "a.exr", stated | {"smpte:TimeCode": (oiio.TypeTimeCode, (0x108000A2, 77))})
    apply(source, tmp_path / "b.exr")
    spec = spec_of(tmp_path / "b.exr")
    assert {name: spec.getattribute(name) for name in stated} == stated
    assert spec.getattribute("smpte:TimeCode") == (0x108000A2, 77)


def test_the_flag_of_a_pair_moves_between_exr_and_dpx(apply, tmp_path):
    apply(written(tmp_path / "a.exr", ShotFacts(rate=Fraction(50), timecode="10:00:00:45")), tmp_path / "b.dpx")
    assert spec_of(tmp_path / "b.dpx").getattribute("smpte:TimeCode")[0] == 0x90000022


def test_the_parts_of_an_exr_still_agree(apply, tmp_path):
    specs = oiio.ImageSpec(2, 2, 1, "float"), oiio.ImageSpec(2, 2, 3, "float")
    for spec in specs:
        spec.attribute("PixelAspectRatio", 1.234567)  # which no small ratio gives exactly
    sink, source = oiio.ImageOutput.create("exr"), str(tmp_path / "a.exr")
    assert sink.open(source, specs) and sink.write_image(np.zeros((2, 2, 1), np.float32))
    assert sink.open(source, specs[1], "AppendSubimage") and sink.write_image(np.zeros((2, 2, 3), np.float32))
    sink.close()
    apply(source, tmp_path / "b.exr")
    aspects = [oiio.ImageBuf(str(tmp_path / "b.exr"), part, 0).spec()["PixelAspectRatio"] for part in (0, 1)]
    assert aspects == pytest.approx([1.234567] * 2)


def test_notes_that_make_no_sense_say_nothing(tmp_path):
    notes = {"FrameRate": "1/0", "CleanAperture": "0 0 -1 1", "CameraKeys": "[", "FieldOrder": "up", "TimeCode": "x"}
    assert read_image(foreign(tmp_path / "a.png", notes)).facts == ShotFacts()


def test_text_that_is_not_utf8_is_kept(apply, tmp_path):
    names = "ImageDescription", "Copyright", "reelName"
    source = foreign(tmp_path / "a.exr", dict.fromkeys(names, "Caf?"))
    source.write_bytes(source.read_bytes().replace(b"Caf?", "Café".encode("latin-1")))
    apply(source, tmp_path / "b.exr")
    assert [spec_of(tmp_path / "b.exr")[name] for name in names] == ["Café"] * 3


def test_many_keys_leave_a_dpxs_pixels_whole(tmp_path):
    facts = ShotFacts(keys={"notes": "x" * 20_001}, reel="é" * 40)
    path = written(tmp_path / "a.dpx", facts, bits=10)
    assert read_image(path).facts == facts
    np.testing.assert_allclose(oiio.ImageBuf(str(path)).get_pixels(), RAMP / 65535, atol=1e-3)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_facts_go_from_a_clip_to_stills_and_to_the_clip_writer(apply, clip, monkeypatch, tmp_path, suffix):
    monkeypatch.setattr(clips, "read_facts", lambda *_: EVERYTHING)
    apply(clip("30000/1001", "00:59:59;28"), stills := tmp_path / f"s.%d.{suffix}")
    assert read_image(tmp_path / f"s.3.{suffix}").facts == replace(EVERYTHING, timecode="01:00:00;00")
    formats, real = [], delivery.writing_clip
    monkeypatch.setattr(delivery, "writing_clip", lambda *given: formats.append(given[1]) or real(*given))
    apply(stills, tmp_path / "out.mov")
    assert formats[0].facts == EVERYTHING


def test_a_loss_is_named_once_for_a_shot(apply, clip, monkeypatch, tmp_path):
    monkeypatch.setattr(clips, "read_facts", lambda *_: replace(EVERYTHING, orientation=6, timecode="soon"))
    said = apply(clip("25", "00:00:00:00"), tmp_path / "s.%d.png")
    assert said.count("has lost") == 1 and "the time code, the field order" in said


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("orientation", range(2, 9))
def test_a_turned_picture_is_upright_or_in_a_tiff_tagged(tmp_path, suffix, orientation):
    facts = ShotFacts(
        orientation=orientation, pixel_aspect=Fraction(2), aperture=Aperture(*map(Fraction, (1, 0, 2, 3)))
    )
    path = written(tmp_path / f"a.{suffix}", facts)
    if suffix == "tif":
        assert spec_of(path).get_int_attribute("Orientation") == orientation and read_image(path).facts == facts
        return
    stored = oiio.ImageBuf(np.float32(RAMP / 65535))
    stored.specmod().attribute("Orientation", orientation)
    pixels = oiio.ImageBuf(str(path)).get_pixels()
    wanted = {5: lambda p: p.swapaxes(0, 1), 7: lambda p: p[::-1, ::-1].swapaxes(0, 1)}.get(orientation)
    shown = wanted(RAMP / 65535) if wanted else oiio.ImageBufAlgo.reorient(stored).get_pixels()
    np.testing.assert_allclose(pixels, shown, atol=1e-6)
    assert spec_of(path).get_int_attribute("Orientation", 1) == 1
    assert spec_of(path).get_float_attribute("PixelAspectRatio") == (2 if orientation < 5 else 0.5)
    left, top, width, height = map(int, vars(read_image(path).facts.aperture).values())
    inside = pixels[top : top + height, left : left + width]
    np.testing.assert_allclose(np.sort(inside, None), np.sort(RAMP[:3, 1:3], None) / 65535, atol=1e-6)


def test_turning_minds_the_fields(tmp_path):
    assert spec_of(written(tmp_path / "a.exr", ShotFacts(orientation=3, field_order="top")))["FieldOrder"] == "bottom"
    with pytest.warns(LutboxWarning, match="b.exr.*lost, the field order"):
        written(tmp_path / "b.exr", ShotFacts(orientation=6, field_order="top"))


def test_a_still_that_is_turned_unlike_the_first_is_reported(apply, tmp_path):
    pytest.importorskip("av")
    foreign(tmp_path / "a.1.tif", {})
    foreign(tmp_path / "a.2.tif", {"Orientation": 3})
    assert "a.2.tif: has lost its rotation" in apply(tmp_path, tmp_path / "out.mkv")
