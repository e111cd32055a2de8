"""`--gamut-compress` in floating point, from each kind of source, against OpenColorIO alone."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import PyOpenColorIO as ocio
import pytest
from amf_parts import (
    ACES,
    CAMERA,
    COMPRESS,
    COOL,
    OUTPUT,
    PIXELS,
    PQ,
    REC709,
    STUDIO,
    STUDIO_1,
    V1,
    V2,
    VIEW,
    WARM,
    applied,
    assert_shows,
    by_id,
    cdl,
    compressed,
    config,
    error_of,
    expected,
    graded,
    ids_in,
    look_file,
    nodes,
    part,
    rendering,
    stand_in,
    write,
    write_mix,
)

from lutbox import (
    Chain,
    Format,
    Lut,
    LutboxError,
    LutboxWarning,
    convert,
    load_reference,
    read_lut,
    write_lut,
)
from lutbox.formats.amf.agreement import check_amf
from lutbox.formats.amf.reading import read_amf
from lutbox.looks.loading import load_look
from lutbox.looks.options import LookOptions
from lutbox.looks.sources import builtin_references
from lutbox.transforms.ocio import GamutCompression
from lutbox.transforms.stated import Part, Transform
from lutbox.transforms.steps import lattice

pytestmark = pytest.mark.usefixtures("folder")

ARRI, SONY = "ARRI LogC3 (EI800)", "S-Log3 S-Gamut3.Cine"
INPUTS = {ARRI: CAMERA, SONY: part("input", by_id(f"{V1}IDT.Sony.SLog3_SGamut3Cine.a1.v1"))}
ACES_1_ID, ACES_2_ID = "LMT.Academy.GamutCompress.a1.3.0", "Look.Academy.ReferenceGamutCompress.a2.v1"
REFUSED_ID = f"{V1}LMT.Academy.ReferenceGamutCompress.a1.v1.0"
OF_CONFIG = "--ocio-display", PQ, "--view", VIEW


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Path()


def in_options(space):
    Path("warm.cc").write_text(f"<ColorCorrection>{nodes(WARM)}</ColorCorrection>")
    return "--gamut-compress", *(("--cdl", "warm.cc", "--cdl-space", space) if space else ())


def looks_in(space):
    return compressed(), *([graded(WARM, space)] if space else [])


@pytest.mark.parametrize("space", [None, "ACEScct", "ACEScc"])
@pytest.mark.parametrize("camera", [ARRI, SONY])
@pytest.mark.parametrize("kind", ["built-in", "ocio://", "config file", "AMF", "AMF without a camera", "LUT"])
def test_a_picture_is_opencolorios(cli, kind, camera, space, record_property):
    source, wanted = [STUDIO, "--input-space", camera, *OF_CONFIG], expected(*looks_in(space), camera=camera)
    if kind == "built-in":
        names = (
            name for name, each in builtin_references().items() if (each["input_space"], each["view"]) == (camera, VIEW)
        )
        source = [next(names, None) or pytest.skip(f"{camera} has no built-in name")]
    elif kind == "config file":
        Path("show.ocio").write_text(config(STUDIO).serialize(), encoding="utf-8")
        source[0] = "show.ocio"
    elif kind == "AMF":
        source = [write(Path("a.amf"), INPUTS[camera], OUTPUT)]
    elif kind == "AMF without a camera":
        source = [write(Path("a.amf"), OUTPUT), "--input-space", camera]
    elif kind == "LUT":
        write_lut(Lut.from_table(lattice(9) ** [1.3, 1.2, 1.1]), "show.cube")
        source, signals = ["show.cube", "--input-space", camera, "--display", "pq"], PIXELS.astype(np.float32)
        there, back = ocio.ColorSpaceTransform(camera, ACES), ocio.ColorSpaceTransform(ACES, camera)
        processor = config(STUDIO).getProcessor(ocio.GroupTransform([there, *looks_in(space), back]))
        processor.getOptimizedCPUProcessor(ocio.OPTIMIZATION_NONE).applyRGB(signals)
        wanted = read_lut("show.cube")(signals)
    record_property("error", error := error_of(applied(cli, *source, *in_options(space)), wanted))
    assert error < 0.3


def test_those_pictures_would_show_a_missing_compression():
    assert error_of(expected(), expected(compressed())) > 3


def test_without_a_working_space_the_cdl_comes_first():
    with pytest.warns(LutboxWarning, match="the camera's own signal"):
        look = load_look("logc3-pq1000", LookOptions(cdl=(in_options("ACEScct")[2],), gamut_compress=True))
    plain = load_reference("logc3-pq1000", gamut_compress=True)
    assert_shows(look, plain(WARM(PIXELS)))


@pytest.mark.parametrize("space", [None, "ACEScct", "ACEScc"])
@pytest.mark.parametrize("camera", [ARRI, SONY])
def test_a_written_file_keeps_it(cli, camera, space):
    source, wanted = (STUDIO, "--input-space", camera, *OF_CONFIG), expected(*looks_in(space), camera=camera)
    for name in ("out.amf", "out.ctf"):
        done = cli("convert", source[0], name, *source[1:], *in_options(space), "--json").json
        assert not done["resampled"] and done["error"]["mean3std"] < 0.3
        assert_shows(load_reference(name, "pq"), wanted)
    assert ids_in("out.amf")[1:-1] == [ACES_2_ID, *["CDL"] * bool(space)]
    assert load_reference("out.amf").chain.gamut_compress


@pytest.mark.parametrize("name", ["out.cube", "out.clf"])
def test_a_format_that_cannot_hold_it_gets_it_in_its_cube(cli, name):
    write_lut(Lut.from_table(lattice(2)), "show.cube")
    assert cli("convert", "show.cube", name, "--input-space", SONY, "--gamut-compress", "--json").json["resampled"]
    wanted, vertices = load_reference("show.cube", "pq", input_space=SONY, gamut_compress=True), lattice(5)
    assert (
        np.abs(read_lut(name)(vertices) - wanted(vertices)).max()
        < 1e-4
        < 0.1
        < np.abs(wanted(vertices) - vertices).max()
    )


def test_info_and_compare_take_it(cli):
    assert "gamut compression" in cli("info", "logc3-pq1000", "--gamut-compress", "--json").json["chain"]
    plain, own = write(Path("plain.amf"), CAMERA, OUTPUT), write(Path("own.amf"), CAMERA, COMPRESS, OUTPUT)
    for arguments in ([plain, "--gamut-compress"], [own], [own, "--gamut-compress"]):
        assert cli("info", *arguments, "--json").json["look"]["chain"].count("gamut compression") == 1
    with_it, without = (
        cli("compare", "logc3-pq1000", own, *more, "--json").json for more in (["--gamut-compress"], [])
    )
    assert with_it["sets"]["cube"]["mean3std"] < 0.3 < 3 < without["sets"]["cube"]["mean3std"]


@pytest.mark.parametrize(
    "name", [REFUSED_ID, V1 + ACES_1_ID, V2 + ACES_2_ID, "LMT.Academy. ReferenceGamutCompress.a1.v1.0"]
)
def test_each_of_its_ids_gives_one_step_ahead_of_the_cdl(name):
    reference = load_reference(write(Path("a.amf"), CAMERA, part("look", by_id(name)), OUTPUT), cdl=WARM)
    chain = reference.chain
    assert chain.gamut_compress and len(chain.before) == 1 and type(chain.into[1]) is GamutCompression
    assert_shows(reference, expected(compressed(), graded(WARM)))


@pytest.mark.filterwarnings("ignore:.*input transform is marked")
def test_it_is_never_applied_twice():
    done = part("input", by_id(f"{V2}CSC.Arri.LogC4_to_ACES.a2.v1"), "true"), COMPRESS.replace("false", "true")
    with pytest.warns(LutboxWarning, match="own gamut compression is marked as applied"):
        reference = load_reference(write(Path("a.amf"), *done, OUTPUT), gamut_compress=True)
    assert_shows(reference, expected(camera=ACES))
    convert(reference, "back.amf")
    assert [each.applied for each in read_amf(Path("back.amf")).transforms] == [True, True, False]
    with pytest.warns(LutboxWarning, match="own gamut compression comes later"):
        reference = load_reference(write(Path("b.amf"), CAMERA, cdl(WARM), COMPRESS, OUTPUT), gamut_compress=True)
    assert_shows(reference, expected(graded(WARM), compressed()))


@pytest.fixture
def written(random_tables):
    """AMFs of ACES 1 with the compression: from the option, from later in an AMF, and from an earlier release."""
    sdr = {"input_space": SONY, "ocio_display": "sRGB - Display", "view": "ACES 1.0 - SDR Video"}
    convert(load_reference(STUDIO_1, gamut_compress=True, **sdr), "option.amf")
    late = write(Path("a.amf"), INPUTS[SONY], cdl(WARM), part("look", by_id(REFUSED_ID)), rendering(REC709))
    convert(load_reference(late), "late.amf")
    bundle = stand_in(
        load_reference(write(late, INPUTS[SONY], cdl(WARM), rendering(REC709))), random_tables(Format(size=3))
    )
    bundle.reference["chain"]["amf"]["before"].append(Transform("look", (Part(id=REFUSED_ID),)).record())
    assert convert(bundle, "old.amf").error.max < 0.01
    return ["option.amf", "late.amf", "old.amf"]


def test_aces_1_gets_the_id_that_the_schema_takes(written):
    assert [ids_in(name)[1:-1] for name in written] == [[ACES_1_ID], ["CDL", ACES_1_ID], [ACES_1_ID, "CDL"]]


def test_the_schema_takes_what_is_written(written, shared_data):
    schema = pytest.importorskip("xmlschema").XMLSchema(shared_data / "amf/schema/acesMetadataFile.xsd", allow="local")
    convert(load_reference("logc3-pq1000", gamut_compress=True), "aces2.amf")
    for name in (*written, "aces2.amf"):
        schema.validate(name)


def test_an_amf_that_gives_only_its_cdl_must_agree_about_it(cli):
    shot, plain = write(Path("a.amf"), CAMERA, COMPRESS, cdl(WARM), OUTPUT), write(Path("b.amf"), CAMERA, cdl(WARM))
    with_it, without = (
        load_reference("logc3-hlg", cdl=WARM, cdl_space="ACEScct", gamut_compress=on) for on in (True, False)
    )
    assert check_amf(shot, with_it) == check_amf(plain, without) == []
    assert check_amf(plain, with_it) == ["it has no gamut compression after its input transform, but the look has"]
    assert "look with --gamut-compress" in cli("info", "logc3-pq1000", "--cdl", shot).err
    assert not cli("info", "logc3-pq1000", "--cdl", shot, "--gamut-compress").err
    with pytest.raises(LutboxError, match="it applies the gamut compression, and the look does not"):
        check_amf(write(plain, CAMERA, COMPRESS, OUTPUT), load_reference("logc3-pq1000"))
    with pytest.raises(LutboxError, match="marked as applied, and the look has one too"):
        check_amf(write(plain, (CAMERA + COMPRESS).replace("false", "true"), cdl(WARM)), with_it)
    with pytest.raises(LutboxError, match="not in that place"):
        check_amf(
            write(plain, CAMERA, cdl(COOL), COMPRESS, OUTPUT),
            load_reference("logc3-pq1000", cdl=COOL, cdl_space="ACEScct"),
        )


def test_it_agrees_as_an_earlier_release_recorded_it_and_among_other_looks():
    write_mix(Path("mix.clf"))
    shot = write(Path("a.amf"), CAMERA, COMPRESS, look_file("mix.clf"), cdl(WARM), OUTPUT)
    chain = load_reference(
        write(Path("b.amf"), CAMERA, look_file("mix.clf"), cdl(COOL), OUTPUT), gamut_compress=True
    ).chain
    old = Transform("look", (Part(id=REFUSED_ID),))
    for each in (chain, replace(chain, gamut_compress=False, before=(chain.before[0], old, chain.before[1]))):
        assert check_amf(shot, Lut((np.zeros_like,), chain=each)) == []


@pytest.mark.parametrize("camera", [ARRI, SONY, "ARRI LogC4"])
def test_a_lut_that_has_it_baked_in_is_known_by_its_picture(camera):
    stated = INPUTS.get(camera) or part("input", by_id("CSC.Arri.LogC4_to_ACES.a2.v1"))
    shot, chain = write(Path("a.amf"), stated, COMPRESS, OUTPUT), Chain(camera=camera)
    assert check_amf(shot, Lut((load_reference(shot),), chain=chain)) == []
    with pytest.raises(LutboxError, match="it applies the gamut compression"):
        check_amf(shot, Lut((load_reference(write(Path("b.amf"), stated, OUTPUT)),), chain=chain))
