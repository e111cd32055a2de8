"""AMFs and CDL files as other programs write them, and what comes back of those that lutbox writes."""

import hashlib
import pickle
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import PyOpenColorIO as ocio
import pytest
from amf_parts import (
    CAMERA,
    COMPRESS,
    COOL,
    MIX,
    OUTPUT,
    PIXELS,
    REC709,
    V1,
    WARM,
    applied,
    assert_shows,
    by_id,
    cdl,
    compressed,
    error_of,
    expected,
    graded,
    ids_in,
    in_space,
    look_file,
    nodes,
    part,
    rendering,
    stand_in,
    write,
    write_mix,
)

from lutbox import (
    Format,
    Lut,
    LutboxError,
    LutboxWarning,
    convert,
    load_reference,
    read_bundle,
    read_grades,
    write_bundle,
    write_lut,
)
from lutbox.devices.folder import write_device_look
from lutbox.devices.reading import read_device_look
from lutbox.formats.amf import from_chain
from lutbox.formats.amf.files import files_named_by
from lutbox.transforms.steps import lattice

pytestmark = pytest.mark.usefixtures("folder")

MARK, MIXED = "<workingLocation/>", look_file("mix.clf")
UUID = "0c9f3e52-6d18-47ab-b5c4-81d2f7a6e940"
BY_UUID = part("look", f"<uuid>urn:uuid:{UUID.upper()}</uuid>")
V1_CONFIG = "--display", "bt1886", "--input-space", "camera", "--ocio-display", "monitor", "--view", "graded"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Path()


@pytest.mark.parametrize(
    ("name", "options", "codes", "wanted"),
    [
        ("shot_look_v1.ocio", V1_CONFIG, (20, 20, 20), (0.0135, 0.0144, 0.0153)),
        ("blue_light.amf", (), (92, 100, 116), (0.2552, 0.3904, 0.5689)),
        ("by_uuid/shot.amf", (), (92, 100, 116), (0.6919, 0.6415, 0.6823)),
        ("draft_names.amf", (), (92, 100, 116), (0.4318, 0.3329, 0.4067)),
    ],
)
def test_a_still_is_opencolorios(cli, faults, name, options, codes, wanted):
    (got,) = applied(cli, faults / "lists" / name, *options, pixels=np.array(codes) / 255)
    assert got == pytest.approx(wanted, abs=2e-4)


def test_a_version_1_config_is_the_same_in_a_worker(faults):
    view = {"input_space": "camera", "ocio_display": "monitor", "view": "graded"}
    reference = load_reference(faults / "lists" / "shot_look_v1.ocio", "bt1886", **view)
    assert np.allclose(pickle.loads(pickle.dumps(reference))(PIXELS), reference(PIXELS), atol=1e-5)


def test_a_reference_may_hold_its_id_as_text():
    held = "".join(
        f'<ColorCorrection id="cc{n}">{nodes(each)}</ColorCorrection>' for n, each in enumerate([COOL, WARM])
    )
    Path("day.ccc").write_text(f"<ColorCorrectionCollection>{held}</ColorCorrectionCollection>")
    reference = "<ColorCorrectionRef>\n cc1 </ColorCorrectionRef>"
    for file in ("", "<file>day.ccc</file>", "<file>file://day.ccc</file>"):
        referring = part("look", in_space("ACEScct") + file + reference)
        assert load_reference(write(Path("a.amf"), CAMERA, referring, OUTPUT)).cdl == WARM
    Path("a.cdl").write_text(f"<ColorDecisionList><ColorDecision>{reference}</ColorDecision></ColorDecisionList>")
    assert read_grades("a.cdl") == {"cc1": WARM}
    with pytest.raises(LutboxError, match="has no corrections with the id 'cc7'"):
        load_reference(write(Path("a.amf"), CAMERA, referring.replace("cc1", "cc7"), OUTPUT))


def write_with_id(path, name=f"urn:uuid:{UUID}", more=""):
    path = write_mix(Path(path))
    path.write_text(re.sub(r' id="[^"]*"', f" id='{name}'", path.read_text()) + more)
    return path


def test_a_uuid_finds_its_clf_beside_or_below():
    shot = write(Path("day/a.amf"), CAMERA, BY_UUID, OUTPUT)
    write_with_id("above.clf"), write_with_id("day/other.clf", "1", f'<!-- <ProcessList id="{UUID}"> -->')
    Path("day/link.clf").symlink_to("../above.clf")
    with pytest.raises(LutboxError, match="no CLF file beside it or below has that id"):
        load_reference(shot)
    below = write_with_id("day/looks/100% mix.CLF", UUID)
    write_with_id("day/more/copy.clf", UUID)
    assert_shows(load_reference(shot), expected(ocio.MatrixTransform(MIX)))
    assert files_named_by([shot]) == {below.resolve()}
    convert(load_reference(shot), "post/a.amf")
    assert_shows(load_reference("post/a.amf"), expected(ocio.MatrixTransform(MIX)))
    write_with_id("day/more/copy.clf", UUID, "<!-- changed -->")
    with pytest.raises(LutboxError, match=r"copy\.clf differ, but each has the id"):
        load_reference(shot)
    hashed = f'<hash algorithm="md5">{hashlib.md5(below.read_bytes()).hexdigest()}</hash><uuid>'
    assert load_reference(write(Path("day/b.amf"), CAMERA, BY_UUID.replace("<uuid>", hashed), OUTPUT))
    beside = write_with_id("day/mix.clf")
    assert files_named_by([shot]) == {beside.resolve()}


@pytest.mark.parametrize("place", range(5))
def test_a_working_location_is_shown_and_written_back(cli, random_tables, place):
    write_mix(Path("mix.clf"))
    looks = [COMPRESS, MIXED, cdl(WARM), MIXED]
    shot = write(Path("a.amf"), CAMERA, *looks[:place], MARK, *looks[place:], OUTPUT)
    labels = re.findall("^(input|look|working location|output) ", cli("info", shot).out, re.MULTILINE)
    assert labels.index("working location") == cli("info", shot, "--json").json["working_location"] == place + 1
    write_bundle(stand_in(load_reference(shot), random_tables(Format(size=3))), "fitted")
    for source in (shot, "fitted"):
        assert cli("convert", source, "back.amf").code == 0 and ids_in("back.amf") == ids_in(shot)


def test_what_is_added_to_an_amf_keeps_to_its_side_of_the_working_location(cli):
    write_mix(Path("mix.clf"))
    shot = write(Path("a.amf"), MARK, MIXED, OUTPUT)
    convert(load_reference(shot, input_space="ARRI LogC4", gamut_compress=True, cdl=WARM, looks=["mix.clf"]), "b.amf")
    assert ids_in("b.amf")[2:-1] == ["mark", "CDL", "file", "file"]
    assert cli("info", write(shot, CAMERA, OUTPUT), "--json").json["working_location"] is None
    assert "working location" in cli("info", write(shot, CAMERA, MARK)).out


def test_ids_are_written_as_the_schema_takes_them(shared_data):
    schema = pytest.importorskip("xmlschema").XMLSchema(shared_data / "amf/schema/acesMetadataFile.xsd", allow="local")
    fix, output = part("look", by_id("LMT.Academy.BlueLightArtifactFix.a1.1")), rendering(REC709).replace(V1, "")
    grade = cdl(WARM, "ACEScg").replace(f"{V1}ACEScsc.Academy", "ACEScsc")
    for name in ("IDT.ARRI.Alexa-v3-logC-EI400.a1.v2", f"{V1}ACEScsc.Academy.BMDFilm_WideGamut_Gen5_to_ACES.a1.v1"):
        with pytest.warns(LutboxWarning, match="fixed part"):
            reference = load_reference(write(Path("a.amf"), part("input", by_id(name)), fix, MARK, grade, output))
        assert convert(reference, "b.amf").error.max < 0.01
        schema.validate("b.amf")


@pytest.mark.parametrize(
    ("name", "levels", "grey"),
    [
        ("IDT.ARRI.Alexa-v3-logC-EI3200.a1.v2", "video", 407),
        ("IDT.Sony.SLog1_SGamut_10i.a1.v1", "data", 394),
        ("CSC.Sony.SLog2_SGamut_Tungsten_12i_to_ACES.a2.v1", "data", 347),
        ("CSC.Canon.CLog3_BT2020_to_ACES.a1.v1", "data", 351),
        ("ACEScsc.Academy.ACESproxy10i_to_ACES.a1.0.3", "data", 426),
    ],
)
def test_a_published_input_has_its_levels_and_an_exposure_table(cli, name, levels, grey):
    facts = cli("info", write(Path("a.amf"), part("input", by_id(name)), OUTPUT), "--json").json["look"]
    (row,) = (each for each in facts["exposure"] if each["name"] == "18% grey")
    assert (
        f"{levels} levels" in facts["chain"] and row["code_in"] == grey and row["nits"] == pytest.approx(14.5, abs=0.2)
    )


def test_an_output_that_the_configs_lack_states_its_display():
    output = part("output", by_id("Output.Academy.Rec709-D60_100nit_in_Rec709-D65_BT1886.a2.v1"))
    assert load_reference(write(Path("a.amf"), CAMERA, output)).display.name == "bt1886"


@pytest.mark.parametrize("space", ["ACEScct", "ACEScc"])
@pytest.mark.parametrize("source", ["logc3-pq1000", "logc4-hlg", "a.amf"])
def test_a_fitted_looks_amf_is_measured_against_its_chain(cli, random_tables, source, space, record_property):
    write_mix(Path("mix.clf")), write(Path("a.amf"), CAMERA, MIXED, OUTPUT)
    reference = load_reference(source, cdl=WARM, cdl_space=space, gamut_compress=space == "ACEScc")
    write_bundle(stand_in(reference, random_tables(Format(size=3))), "fitted")
    for look in (read_bundle("fitted"), reference):
        record_property("error", error := convert(look, "b.amf").error.mean3std)
        assert error < 0.3
    assert "differs from that chain by at most" in cli("convert", "fitted", "b.amf").out


def test_that_measure_shows_an_amf_that_is_not_the_chain(monkeypatch, random_tables):
    write_lut(Lut.from_table(lattice(5) ** [1.1, 1, 0.9]), "show.cube")
    reference = load_reference("logc4-pq1000", cdl=WARM, cdl_space="ACEScct", looks=["show.cube"])
    bundle = stand_in(reference, random_tables(Format(size=3)))
    assert convert(bundle, "a.amf").error.mean3std < 0.3
    monkeypatch.setattr(from_chain, "_wrapped", lambda *_: from_chain.compression(aces_2=True))
    assert convert(bundle, "a.amf").error.mean3std > 3


def test_a_look_in_acescc_keeps_that_space_without_a_cdl():
    convert(load_reference("logc3-pq1000", cdl_space="ACEScc"), "a.amf")
    assert load_reference("a.amf", cdl=WARM).cdl_space == "ACEScc"


def test_a_devices_folder_becomes_an_amf_if_it_records_its_chain(cli, faults):
    old = faults.with_name("device-folder-v4")
    assert "not known to be an ACES chain" in cli("convert", old, "a.amf").err
    reference = load_reference("logc3-pq1000", cdl=WARM, cdl_space="ACEScct", gamut_compress=True)
    made = {"reference": reference.identity, "cdl": WARM, "cdl_space": "ACEScct", "display": reference.display}
    write_device_look(replace(read_device_look(old), **made), "box")
    assert cli("convert", "box", "a.amf", "--json").json["error"]["mean3std"] < 0.3
    assert_shows(load_reference("a.amf"), expected(compressed(), graded(WARM)))


def test_levels_that_an_amf_cannot_state_are_warned_of(cli):
    done = cli("convert", "logc3-pq1000", "a.amf", "--camera-levels", "data")
    assert done.code == 0 and "cannot state the look's data levels" in done.err and "--camera-levels data" in done.err
    assert not cli("convert", "logc3-pq1000", "a.amf", "--camera-levels", "video").err


@pytest.mark.parametrize("space", ["ACEScct", "ACEScc"])
@pytest.mark.parametrize("name", ["b.cc", "b.ccc", "b.cdl"])
def test_a_written_cdl_comes_back_in_its_working_space(cli, name, space):
    assert cli("convert", write(Path("a.amf"), cdl(WARM, space)), name).code == 0
    assert cli("convert", name, "again.cc").code == 0
    assert error_of(applied(cli, "logc3-pq1000", "--cdl", "again.cc"), expected(graded(WARM, space))) < 0.3
    other = "ACEScc" if space == "ACEScct" else "ACEScct"
    assert f"is a CDL in {space}" in cli("info", "logc3-pq1000", "--cdl", name, "--cdl-space", other).err


def test_a_noted_working_space_goes_wherever_the_cdl_does(cli):
    convert(load_reference("logc3-pq1000", cdl=replace(WARM, name="shot"), cdl_space="ACEScc"), "a.cc")
    named = write(Path("a.amf"), CAMERA, look_file("a.cc"), OUTPUT)
    assert_shows(load_reference(named), expected(graded(WARM, "ACEScc")))
    with pytest.raises(LutboxError, match="is a CDL in ACEScc,"):
        load_reference(named, cdl_space="ACEScct")
    with pytest.warns(LutboxWarning, match="as a LUT it takes and gives ACEScc"):
        assert_shows(
            load_reference("logc3-pq1000", cdl_space="ACEScc", looks=["a.cc"]), expected(graded(WARM, "ACEScc"))
        )
    write_lut(Lut.from_table(lattice(2)), "bare.cube")
    assert "give --input-space" in cli("info", "bare.cube", "--cdl", "a.cc").err


def test_only_a_space_that_is_known_is_noted(cli):
    Path("a.cc").write_text(f"<ColorCorrection><Description>in ACEScc?</Description>{nodes(WARM)}</ColorCorrection>")
    assert cli("convert", "a.cc", "b.cc").code == 0 and "Working space" not in Path("b.cc").read_text()
    assert not cli("info", "logc3-pq1000", "--cdl", "b.cc", "--cdl-space", "ACEScct").err
    convert(load_reference("logc3-pq1000", cdl=WARM), "c.cc")
    assert load_reference("logc3-pq1000", cdl="c.cc").cdl_space is None
    with pytest.warns(LutboxWarning, match="notes that it works on the camera's own signal, but is applied in ACEScct"):
        load_reference("logc3-pq1000", cdl="c.cc", cdl_space="ACEScct")
