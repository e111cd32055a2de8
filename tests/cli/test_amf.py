"""AMFs, from the file to the picture and back to post. The expected pictures come from OpenColorIO alone."""

import base64
import hashlib
import json
import pickle
import shutil
from contextlib import nullcontext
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
    MIX,
    OUTPUT,
    PIXELS,
    PQ,
    REC709,
    STUDIO,
    STUDIO_1,
    V1,
    WARM,
    assert_shows,
    by_id,
    cdl,
    compressed,
    expected,
    graded,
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
    Bundle,
    Display,
    Format,
    Grade,
    Lut,
    LutboxError,
    LutboxWarning,
    Settings,
    convert,
    load_reference,
    read_bundle,
    read_grades,
    write_bundle,
    write_lut,
)
from lutbox.devices.look import grade_files
from lutbox.formats.amf.description import describe_amf
from lutbox.formats.amf.to_chain import load_amf
from lutbox.jobs import optimising, shows
from lutbox.jobs.request import Request
from lutbox.looks.any_kind import with_grade
from lutbox.transforms.steps import lattice
from lutbox.workers import batch as workers


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Path()


@pytest.mark.parametrize("space", ["ACEScct", "ACEScc"])
def test_the_chain_is_opencolorios_and_a_cdl_replaces_its_own(folder, space):
    write_mix(folder / "looks" / "show look.clf")
    archived = f"<archivedPipeline>{part('output', by_id('Unknown'))}</archivedPipeline>"
    parts = CAMERA, COMPRESS, cdl(WARM, space), look_file("looks/show%20look.clf"), OUTPUT
    reference = load_reference(write(folder / "shot.xml", *parts, after=archived))
    assert (reference.display.name, reference.cdl, reference.cdl_space) == ("pq", WARM, space)
    wanted = expected(compressed(), graded(WARM, space), ocio.MatrixTransform(MIX))
    assert_shows(pickle.loads(pickle.dumps(reference)), wanted)
    wanted = expected(compressed(), graded(COOL, space), ocio.MatrixTransform(MIX))
    assert_shows(load_reference("shot.xml", cdl=COOL), wanted)


def test_version_1_with_aces_1_and_an_inverse_input(folder):
    sdr = {"source": STUDIO_1, "display": "Rec.1886 Rec.709 - Display", "view": "ACES 1.0 - SDR Video"}
    camera = part("input", by_id(f"{V1}IDT.Sony.SLog3_SGamut3Cine.a1.v1"))
    reference = load_reference(write(folder / "a.amf", camera, cdl(WARM), rendering(REC709), version="1.0"))
    assert reference.display.name == "bt1886"
    assert_shows(reference, expected(graded(WARM), camera="S-Log3 S-Gamut3.Cine", **sdr), "bt1886")
    inverse = f"<inverseOutputDeviceTransform>{by_id(f'{V1}Inv{REC709}')}</inverseOutputDeviceTransform>"
    inverse += f"<inverseReferenceRenderingTransform>{by_id(V1 + 'InvRRT.a1.0.3')}</inverseReferenceRenderingTransform>"
    there_and_back = load_reference(write(folder / "b.amf", part("input", inverse), rendering(REC709)))
    assert np.allclose(there_and_back([0.5, 0.4, 0.3]), [0.5, 0.4, 0.3], atol=2e-3)


def test_without_a_cdl_one_goes_into_a_working_space(folder):
    write_mix(folder / "mix.clf")
    mix, plain = ocio.MatrixTransform(MIX), write(folder / "a.amf", CAMERA, COMPRESS, look_file("mix.clf"), OUTPUT)
    assert_shows(load_reference(plain), expected(compressed(), mix))
    assert_shows(load_reference(plain, cdl=WARM), expected(compressed(), graded(WARM), mix))
    in_acescc = load_reference(plain, cdl=WARM, cdl_space="acescc")
    assert_shows(in_acescc, expected(compressed(), graded(WARM, "ACEScc"), mix))
    marked = write(folder / "b.amf", CAMERA, look_file("mix.clf"), "<workingLocation/>", OUTPUT)
    assert_shows(load_reference(marked, cdl=WARM), expected(mix, graded(WARM)))


@pytest.mark.parametrize("applied_looks", [0, 1])
def test_a_working_location_keeps_its_place_behind_transforms_that_are_applied(folder, applied_looks):
    """The mark counts every transform before it, but those that are applied are not run."""
    write_mix(folder / "mix.clf")
    applied = [part("input", by_id("Unknown"), "true"), *[cdl(COOL, applied="true")] * applied_looks]
    mix, look, mark = ocio.MatrixTransform(MIX), look_file("mix.clf"), "<workingLocation/>"
    for parts, steps in [
        ((mark, look, look), (graded(WARM), mix, mix)),
        ((look, mark, look), (mix, graded(WARM), mix)),
        ((look, look, mark), (mix, mix, graded(WARM))),
    ]:
        path = write(folder / "a.amf", *applied, *parts, OUTPUT)
        assert_shows(load_reference(path, cdl=WARM, input_space="ARRI LogC3 (EI800)"), expected(*steps))


def test_a_working_location_among_applied_transforms_puts_the_cdl_first(folder):
    write_mix(folder / "mix.clf")
    applied = part("input", by_id("Unknown"), "true"), "<workingLocation/>", cdl(COOL, applied="true")
    path = write(folder / "a.amf", *applied, look_file("mix.clf"), OUTPUT)
    reference = load_reference(path, cdl=WARM, input_space="ARRI LogC3 (EI800)")
    assert_shows(reference, expected(graded(WARM), ocio.MatrixTransform(MIX)))


def test_a_stored_bundle_still_gives_the_amf_that_it_came_from(folder):
    convert(read_bundle(Path(__file__).parents[1] / "data" / "bundle-v3-amf"), "back.amf")
    grade = Grade((1.1, 1, 1), saturation=0.9)
    assert_shows(load_reference("back.amf"), expected(graded(grade)))
    assert "clipName>one<" in Path("back.amf").read_text(encoding="utf-8")


def test_a_grade_that_overflows_shows_as_white(folder):
    """Far outside AP1, ACEScct is near -100, and saturation throws another channel far above 1."""
    write_mix(folder / "mix.clf")
    reference = load_reference(write(folder / "a.amf", CAMERA, cdl(WARM), look_file("mix.clf"), OUTPUT))
    assert reference([0.28, 0.49, 0.98]).min() > 0.7


def test_a_bare_cube_as_a_look_is_warned_of(folder):
    write_lut(Lut.from_table(lattice(2)), "bare.cube")
    with pytest.warns(LutboxWarning, match="clips the linear"):
        load_amf(write(folder / "a.amf", CAMERA, look_file("bare.cube"), OUTPUT))


def test_other_cdls_are_fixed(folder):
    path = write(folder / "a.amf", CAMERA, cdl(COOL, "ACEScg"), cdl(WARM), cdl(COOL), OUTPUT)
    with pytest.warns(LutboxWarning, match="CDL in ACES(cg|cct) is a fixed part"):
        reference = load_reference(path)
    assert reference.cdl == WARM
    assert_shows(reference, expected(graded(COOL, "ACEScg"), graded(WARM), graded(COOL)))
    with pytest.raises(LutboxError, match="3 CDLs in turn"):
        read_grades(path)
    with pytest.raises(LutboxError, match="not in ACEScct or ACEScc"):
        read_grades(write(path, CAMERA, cdl(COOL, "ACEScg"), OUTPUT))


def test_what_is_applied_is_left_out_and_the_user_names_a_missing_camera(folder):
    done = part("input", by_id("IDT.Nobody"), "true"), cdl(COOL, applied="1")
    with pytest.warns(LutboxWarning, match="linear ACES2065-1"):
        reference = load_reference(write(folder / "a.amf", *done, cdl(WARM), OUTPUT))
    assert_shows(reference, expected(graded(WARM), camera=ACES))
    for path in ("a.amf", write(folder / "b.amf", cdl(WARM), OUTPUT)):
        assert_shows(load_reference(path, input_space="ARRI LogC4"), expected(graded(WARM), camera="ARRI LogC4"))
    with pytest.raises(LutboxError, match="names its own input"):
        load_reference(write(folder / "c.amf", CAMERA, OUTPUT), input_space="ARRI LogC4")


def test_a_cdl_may_lie_in_a_file(folder):
    held = "".join(f'<ColorCorrection id="{n}">{nodes(each)}</ColorCorrection>' for n, each in enumerate([COOL, WARM]))
    (folder / "day.ccc").write_text(f"<ColorCorrectionCollection>{held}</ColorCorrectionCollection>")
    for file in ("", "<file>day.ccc</file>"):
        referring = part("look", f'{in_space("ACEScct")}<ColorCorrectionRef ref="1"/>{file}')
        assert load_reference(write(folder / "a.amf", CAMERA, referring, OUTPUT)).cdl == WARM
    assert read_grades(folder) == {"a": WARM}
    with pytest.raises(LutboxError, match="2 corrections and no ColorCorrectionRef"):
        load_reference(write(folder / "a.amf", CAMERA, look_file("day.ccc"), OUTPUT), cdl_space="ACEScct")


def test_a_files_hash_is_checked(folder):
    digest = hashlib.sha1(write_mix(folder / "mix.clf").read_bytes()).digest()
    for n, stated in enumerate([digest.hex().upper(), base64.b64encode(digest).decode()]):
        hashed = f'<hash algorithm="http://www.w3.org/2000/09/xmldsig#sha1">{stated}</hash>'
        load_amf(write(folder / f"{n}.amf", CAMERA, look_file("mix.clf", hashed), OUTPUT))
    (folder / "mix.clf").write_text((folder / "mix.clf").read_text().replace("0.15", "0.25"))
    with pytest.raises(LutboxError, match="does not have the hash"):
        load_amf(Path("0.amf"))


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ((part("input", by_id("IDT.Nobody")), part("look", by_id("LMT.Mine")), OUTPUT), r"IDT.Nobody.*\n.*LMT.Mine"),
        ((CAMERA, rendering(REC709, "RRT.a9.0.0")), "RRT.a9.0.0 is in none"),
        ((CAMERA, CAMERA.replace("input", "output")), "has no place as its output"),
        ((CAMERA, part("look", "<uuid>urn:uuid:1</uuid>"), OUTPUT), "only by urn:uuid:1"),
        ((CAMERA,), "no output transform"),
        ((OUTPUT,), "no input transform; give `input_space=`"),
        ((CAMERA, OUTPUT, OUTPUT), "given twice"),
        ((CAMERA, OUTPUT.replace("false", "true")), "nothing is left to do"),
        ((CAMERA, cdl(WARM, applied="true"), OUTPUT), "applied after a transform that is not"),
        ((CAMERA, cdl(WARM, applied="yes"), OUTPUT), "neither true nor false"),
        ((CAMERA, part("look", nodes(WARM)), OUTPUT), "no cdlWorkingSpace; give `cdl_space=`"),
        ((CAMERA, cdl(WARM).replace("SatNode", "Extra"), OUTPUT), "<Extra> has no place"),
        ((CAMERA, "<grade/>", OUTPUT), "<grade> has no place"),
        ((CAMERA, "<!DOCTYPE a>", OUTPUT), "DTD"),
        ((CAMERA, " " * (1 << 20), OUTPUT), "limit of 1 MiB"),
        ((CAMERA, look_file("absent.clf"), OUTPUT), "not beside it"),
        ((CAMERA, look_file("refers.ctf"), OUTPUT), "refers to further files"),
        *(
            ((CAMERA, look_file(name), OUTPUT), "only files beside it or below")
            for name in ("../mix.clf", "%2E%2E/mix.clf", r"..\mix.clf", "link.clf", "HERE/mix.clf", "file:mix.clf")
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_file_and_the_cause(tmp_path, parts, cause):
    path = write(tmp_path / "day" / "bad.amf", *(each.replace("HERE", str(tmp_path)) for each in parts))
    (path.parent / "link.clf").symlink_to(write_mix(tmp_path / "mix.clf"))
    reference = '<Reference path="../mix.clf" inBitDepth="32f" outBitDepth="32f"/>'
    (path.parent / "refers.ctf").write_text(f'<ProcessList id="a" version="2">{reference}</ProcessList>')
    with pytest.raises(LutboxError, match=f"bad.amf.*{cause}"):
        load_reference(path)


def test_info_describes_even_what_it_cannot_resolve(cli, folder):
    facts = cli("info", write(folder / "a.amf", CAMERA, cdl(WARM), OUTPUT, clip="A001"), "--json").json
    assert (facts["kind"], facts["clip"], facts["display"]["name"]) == ("AMF", "A001", "pq")
    assert [each["resolved"] for each in facts["transforms"][:2]] == ["ARRI LogC3 (EI800)", "CDL in ACEScct"]
    done = cli("info", write(folder / "b.amf", part("input", by_id("IDT.Nobody")), cdl(WARM), OUTPUT))
    assert done.code == 1 and "IDT.Nobody" in done.err and "NOT RESOLVED" in done.out and str(WARM) in done.out
    assert "IDT.Nobody" in json.loads(cli("info", "b.amf", "--json").out)["unresolved"][0]


def test_an_amfs_cdl_keeps_to_its_space(cli, folder, random_tables):
    write(folder / "day" / "one.amf", CAMERA, cdl(WARM), OUTPUT, clip="A001")
    write(folder / "day" / "two.amf", cdl(COOL))
    write(folder / "day" / "show.amf", CAMERA, OUTPUT)
    with pytest.warns(LutboxWarning, match="show.amf: holds no CDL"):
        assert read_grades("day") == {"A001": WARM, "two": COOL}
    assert_shows(load_reference("logc3-pq1000", cdl="day/one.amf"), expected(graded(WARM)))
    assert cli("convert", "logc3-pq1000", "taken.amf", "--cdl", "day/one.amf").code == 0
    write_lut(Lut.from_table(lattice(2)), "bare.cube")
    write_bundle(Bundle(random_tables(Format(size=3, grade=True)), Display("pq")), "live")
    with pytest.raises(LutboxError, match="is a CDL in ACEScct"):
        grade_files(None, None, read_grades("day/one.amf")["A001"])
    for arguments, advice in [
        (("info", "bare.cube"), "give --input-space"),
        (("info", "logc3-pq1000", "--cdl-space", "ACEScc"), "--cdl-space ACEScct"),
        (("grade", "live", "-o", "shot"), "--cdl-space ACEScct"),
    ]:
        done = cli(*arguments, "--cdl", "day/one.amf")
        assert done.code == 1 and advice in done.err


@pytest.fixture
def fits(monkeypatch, random_tables):
    """The references that were fitted. Nothing is, and jobs run in this process."""
    fitted = []

    def fit(request, reference, progress=None):
        fitted.append(reference)
        return stand_in(reference, random_tables(Format(size=3, grade=request.settings.grade)))

    monkeypatch.setattr(Request, "fit", fit)
    monkeypatch.setattr(workers.processes, "start", lambda count: nullcontext(workers._Here()))
    for module in (shows, optimising):
        monkeypatch.setattr(module, "measured_with_grade", lambda show, reference, grade, _: with_grade(show, grade))
    return fitted


def test_a_days_amfs_share_a_fit_where_only_their_cdls_differ(cli, folder, fits):
    write_mix(folder / "day" / "mix.clf")
    show = look_file("mix.clf"), OUTPUT
    write(folder / "day" / "b.amf", CAMERA, cdl(WARM), *show, clip="A001")
    write(folder / "day" / "c.amf", CAMERA, cdl(COOL), *show)
    write(folder / "day" / "d.amf", CAMERA, *show)
    write(folder / "day" / "e.amf", CAMERA, cdl(WARM), OUTPUT)
    wanted = {"A001": WARM, "c": COOL, "d": Grade(), "e": WARM}
    assert sorted(cli("optimise", "day", "--grade", "-o", "out", "--json").json["done"]) == list(wanted)
    assert [reference.lut.chain.grade for reference in fits] == [None, None]
    assert {path.name: read_bundle(path).cdl for path in (folder / "out").iterdir()} == wanted
    assert read_bundle("out/c").reference["name"] == "c.amf"
    assert str(folder.absolute()) not in (folder / "out" / "c" / "manifest.json").read_text()

    write(folder / "day" / "a.amf", CAMERA, cdl(COOL), *show)
    write(folder / "day" / "f.amf", part("input", by_id("IDT.Nobody")), OUTPUT)
    again = cli("optimise", "day", "--grade", "-o", "out", "--json")
    tally = json.loads(again.out)
    assert (again.code, tally["done"], list(tally["failed"]), len(fits)) == (1, ["a"], ["f"], 2)

    fits.clear()
    cli("optimise", "day", "-o", "baked")
    assert [reference.cdl for reference in fits] == [COOL, WARM, COOL, None, WARM]


def test_one_amf_is_fitted_without_its_cdl_which_is_then_live(folder, fits):
    reference = load_reference(write(folder / "a.amf", CAMERA, cdl(WARM), OUTPUT))
    request = Request(Settings(grade=True))
    look, _ = optimising.optimise_one(request, reference, None, folder / "out", workers.Workers())
    assert (fits[0].cdl, fits[0].lut.chain.grade, look.cdl) == (None, None, WARM)
    with pytest.raises(LutboxError, match="no place for a live grade"):
        optimising.optimise_one(request, reference, None, folder / "out", workers.Workers(), smooth=True)


def test_a_folder_of_amfs_gives_its_space_to_a_builtin(cli, folder, fits):
    write(folder / "day" / "a.amf", cdl(WARM, "ACEScc"))
    assert cli("optimise", "logc3-pq1000", "--cdl", "day", "--grade", "-o", "out").code == 0
    assert (read_bundle("out/a").cdl, fits[0].cdl_space) == (WARM, "ACEScc")


@pytest.mark.parametrize("suffix", [".cc", ".ccc", ".cdl"])
def test_a_grade_goes_back_to_post(cli, folder, random_tables, suffix):
    grade, out = replace(WARM, saturation=4 / 3, name="A<1> & é"), folder / f"out{suffix}"
    write_bundle(Bundle(random_tables(Format(size=3)), Display("pq"), cdl=grade, cdl_space="ACEScct"), "look")
    assert cli("convert", "look", out).code == 0 and "Working space: ACEScct" in out.read_text()
    ocio.ClearAllCaches()
    read = ocio.CDLTransform.CreateFromFile(str(out), "")
    assert Grade(read.getSlope(), read.getOffset(), read.getPower(), read.getSat()) == grade
    assert read.getID() == grade.name


def test_a_grade_comes_from_any_look_that_has_one(cli, folder):
    write_lut(Lut.from_table(lattice(2)), "bare.cube")
    assert cli("convert", write(folder / "a.amf", cdl(WARM)), "a.cc").code == 0
    assert read_grades("a.cc") == {"a": WARM}
    convert(load_reference("bare.cube", "pq", cdl=replace(WARM, name="a")), "b.cc")
    assert read_grades("b.cc") == {"a": WARM} and "camera's own signal" in (folder / "b.cc").read_text()
    assert "no grade to write" in cli("convert", "bare.cube", "c.cc").err and not (folder / "c.cc").exists()


@pytest.fixture(scope="module")
def handed_back(tmp_path_factory):
    """References, each with the AMF that was written from it in another folder."""
    home = tmp_path_factory.mktemp("set")
    write_mix(home / "looks" / "mix.clf")
    write_lut(Lut.from_table(lattice(5) ** [1.1, 1, 0.9]), home / "show.cube")
    parts = CAMERA, COMPRESS, cdl(WARM), cdl(COOL, "ACEScg"), look_file("looks/mix.clf"), OUTPUT
    with pytest.warns(LutboxWarning):
        whole = load_reference(write(home / "a.amf", *parts, clip="A001"))
    sdr = {"input_space": "ARRI LogC4", "ocio_display": "sRGB - Display", "view": "ACES 1.0 - SDR Video"}
    references = [
        whole,
        load_reference("logc3-hlg", cdl=WARM, cdl_space="ACEScct", looks=[home / "show.cube"]),
        load_reference(STUDIO_1, cdl=WARM, cdl_space="ACEScc", **sdr),
        load_reference(write(home / "b.amf", OUTPUT), input_space="Linear Rec.709 (sRGB)"),
    ]
    post = tmp_path_factory.mktemp("post")
    for number, reference in enumerate(references):
        convert(reference.lut, post / f"{number}.amf")
    shutil.rmtree(home)
    return [(reference, post / f"{number}.amf") for number, reference in enumerate(references)]


@pytest.mark.filterwarnings("ignore:.*fixed part")
def test_a_written_amf_gives_the_same_picture(handed_back):
    for reference, path in handed_back:
        again = load_reference(path)
        assert (again.display, again.cdl) == (reference.display, reference.cdl)
        assert_shows(again, reference(PIXELS), reference.display.name)
    assert "A001.mov" in handed_back[0][1].read_text()


def test_written_files_follow_the_schemas(cli, handed_back, shared_data, tmp_path):
    xmlschema = pytest.importorskip("xmlschema")
    folder = shared_data / "amf" / "schema"
    schema = xmlschema.XMLSchema(folder / "acesMetadataFile.xsd", allow="local")
    for _, path in handed_back:
        schema.validate(path)
    for name in ("a.cc", "a.ccc", "a.cdl"):
        cli("convert", handed_back[1][1], tmp_path / name)
        xmlschema.validate(tmp_path / name, folder / "ASC-CDL_schema_v1.01.xsd", allow="local")


def test_a_bundle_needs_its_look_files_to_become_an_amf(cli, folder, random_tables):
    write_mix(folder / "set" / "mix.clf")
    reference = load_reference("logc3-pq1000", cdl=WARM, cdl_space="ACEScct", looks=["set/mix.clf"])
    write_bundle(stand_in(reference, random_tables(Format(size=3))), "look")
    (folder / "mix.clf").write_text("another file of that name")
    assert "needs the file mix.clf" in cli("convert", "look", "post/a.amf").err and not (folder / "post").exists()
    assert cli("convert", "look", "set/a.amf").code == 0
    assert_shows(load_reference("set/a.amf"), reference(PIXELS))


def test_what_is_no_aces_chain_is_no_amf(cli, folder):
    write_lut(Lut.from_table(lattice(2)), "bare.cube")
    (folder / "a.cc").write_text(f"<ColorCorrection>{nodes(WARM)}</ColorCorrection>")
    raw = "--input-space", "ACEScg", "--ocio-display", PQ, "--view", "Un-tone-mapped"
    for arguments, cause in [
        (("bare.cube",), "not known to be an ACES chain"),
        (("logc3-pq1000", "--cdl", "a.cc"), "it needs --cdl-space ACEScct"),
        ((STUDIO, *raw), "no ACES transform id"),
        (("logc3-pq1000", "--cdl-space", "ACEScc", "--look", "bare.cube"), "CLF cannot hold bare in ACEScc"),
    ]:
        assert cause in cli("convert", *arguments, "out.amf").err and not (folder / "out.amf").exists()


@pytest.mark.filterwarnings("ignore:.*marked as applied")
def test_the_academys_examples_load_or_name_what_is_missing(shared_data):
    """One names a made-up look, and two a file that does not come with them."""
    examples = sorted((shared_data / "amf" / "examples").rglob("*.amf"))
    missing = [cause for path in examples for cause in describe_amf(path)["unresolved"]]
    assert len(missing) == 3 and all("ACME" in cause or "showLook.clf" in cause for cause in missing)
    for path in (each for each in examples if "generated" in each.parts):
        grey = load_amf(path)([0.42] * 3)
        assert grey.min() > 0.05 and np.ptp(grey) < 0.05, path


def test_the_amf_of_a_shots_bundle_names_its_clip_whatever_it_is_called(cli, faults, tmp_path):
    show = read_bundle(faults.with_name("bundle-v3-amf"))
    write_bundle(with_grade(show, Grade(saturation=0.5, name="B002 C7")), tmp_path / "shot")
    assert cli("convert", tmp_path / "shot", tmp_path / "renamed.amf").code == 0
    assert read_grades(tmp_path / "renamed.amf") == {"B002 C7": Grade(saturation=0.5)}
