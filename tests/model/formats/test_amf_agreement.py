"""Whether an AMF agrees with a look that takes only its CDL."""

import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from lutbox import Chain, Lut, LutboxError, load_reference
from lutbox.formats.amf.agreement import check_amf
from lutbox.transforms.chain import LookFile

DAY = Path(__file__).parents[2] / "data/faults/lists/day"
TEXT = (DAY / "A011C001.amf").read_text()
ARRI, CDL, COLD = re.findall(r"<aces:(?:input|look)Transform.*?</aces:(?:input|look)Transform>", TEXT, re.DOTALL)
SONY = ARRI.replace("v2.0:CSC.Arri.LogC4_to_ACES.a2.v1", "v1.5:IDT.Sony.SLog3_SGamut3Cine.a1.v1")
OTHER = COLD.replace("cold", "other")
GAMUT_1, GAMUT_2 = "v1.5:LMT.Academy.ReferenceGamutCompress.a1.v1.0", "v2.0:Look.Academy.ReferenceGamutCompress.a2.v1"
BY_ID = re.sub(
    "<aces:file>.*</aces:file>", f"<aces:transformId>urn:ampas:aces:transformId:{GAMUT_1}</aces:transformId>", COLD
)
CAMERA_FILE = re.sub("<aces:transformId>.*</aces:transformId>", "<aces:file>cold.clf</aces:file>", ARRI)


def applied(transform):
    return transform.replace('applied="false"', 'applied="true"')


@pytest.fixture
def amf(tmp_path):
    """Writes an AMF of these transforms."""
    shutil.copy(DAY / "cold.clf", tmp_path)
    (tmp_path / "other.clf").write_text((DAY / "cold.clf").read_text() + "<!-- another file -->")

    def write(*transforms, name="clip.amf"):
        text = TEXT[: TEXT.index(ARRI)] + "".join(transforms) + TEXT.partition(COLD)[2]
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


SHOW = (LookFile("show.cube", ""),)


def black(chain=None, **parts):
    """A look that has these parts, and whose picture is like no AMF's."""
    return Lut((np.zeros_like,), chain=replace(chain or Chain(), **parts))


@pytest.mark.parametrize(
    ("own", "look", "doubt"),
    [
        ((ARRI, CDL), black(camera="ARRI LogC4"), None),
        ((ARRI, applied(COLD), CDL), black(camera="ARRI LogC4"), None),
        ((CDL,), black(), None),
        ((ARRI, CDL), black(), "the look does not say whether it is for its camera"),
        ((ARRI.replace("Arri", "Nobody"), CDL), black(), "Nobody.LogC4_to_ACES.a2.v1, is not known"),
        ((CDL,), black(looks=SHOW), "it names no look besides its CDL"),
    ],
)
def test_what_cannot_be_checked_is_a_doubt(amf, own, look, doubt):
    assert [doubt in each for each in check_amf(amf(*own), look)] == [True] * bool(doubt)


def test_another_gamut_under_the_same_curve_is_another_camera(amf):
    with pytest.raises(LutboxError, match="its camera is S-Log3"):
        check_amf(amf(SONY, CDL), black(camera="S-Log3 S-Gamut3"))


def test_another_camera_is_refused(amf):
    with pytest.raises(LutboxError, match=r"camera is S-Log3 .* look's is ARRI LogC4; to follow all of clip\.amf"):
        check_amf(amf(SONY, CDL), black(camera="ARRI LogC4"))


@pytest.mark.parametrize(
    ("own", "shows", "refusal"),
    [
        ((ARRI, CDL, COLD), (ARRI, CDL, COLD), None),
        ((ARRI, COLD, CDL), (ARRI, COLD, CDL), None),
        ((ARRI, COLD), (ARRI, CDL, COLD), None),
        ((CAMERA_FILE, CDL), (CAMERA_FILE, CDL), None),
        ((ARRI, CDL, BY_ID), (ARRI, CDL, BY_ID.replace(GAMUT_1, GAMUT_2)), None),
        ((SONY, CDL), (ARRI, CDL), "its camera is S-Log3"),
        ((ARRI, CDL, COLD), (ARRI, CDL), "it applies cold.clf, and the look does not"),
        ((ARRI, CDL, COLD), (ARRI, CDL, OTHER), "it applies cold.clf"),
        ((ARRI, COLD, CDL), (ARRI, CDL, COLD), "not in that place; to follow all of clip.amf"),
    ],
)
def test_a_look_from_an_amf_must_have_the_same_transforms_in_the_same_order(amf, own, shows, refusal):
    look = black(load_reference(amf(*shows, name="show.amf")).chain)
    if refusal:
        with pytest.raises(LutboxError, match=refusal):
            check_amf(amf(*own), look)
    else:
        assert check_amf(amf(*own), look) == []


def test_a_look_of_the_shows_own_is_noticed(amf):
    look = black(load_reference(amf(ARRI, CDL, COLD)).chain)
    assert check_amf(amf(ARRI, CDL), look) == ["it names no look besides its CDL, but the look has one"]
    with pytest.raises(LutboxError, match="it applies cold"):
        check_amf(amf(ARRI, CDL, COLD), black(look.chain, looks=SHOW))


def test_a_look_that_is_baked_in_is_known_by_its_picture(amf):
    path, chain = amf(ARRI, CDL, COLD), Chain(camera="ARRI LogC4")
    whole = load_reference(path)
    assert check_amf(path, Lut((lambda signal: whole(signal) + 0.003,), chain=chain)) == []
    with pytest.raises(LutboxError, match="it applies cold"):
        check_amf(path, Lut((lambda signal: whole(signal) + 0.006,), chain=chain))


def test_the_gamut_compression_is_in_both_or_in_neither(amf):
    plain, compressed = (black(load_reference("logc4-rec709", gamut_compress=on).chain) for on in (False, True))
    assert check_amf(amf(ARRI, BY_ID, CDL), compressed) == check_amf(amf(ARRI, CDL), plain) == []
    assert check_amf(amf(ARRI, CDL), compressed) == [
        "it has no gamut compression after its input transform, but the look has"
    ]
    with pytest.raises(LutboxError, match=r"clip\.amf: it applies the gamut compression, .* `gamut_compress=True`"):
        check_amf(amf(ARRI, BY_ID, CDL), plain)
    with pytest.raises(LutboxError, match=r"clip\.amf: .* marked as applied, .* without `gamut_compress=True`"):
        check_amf(amf(applied(ARRI), applied(BY_ID), CDL), compressed)
