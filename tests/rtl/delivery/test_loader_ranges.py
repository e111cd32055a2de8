"""Signal ranges in streams and loaders, both today's and released ones, on a made-up bus.

tests/data/loader-v1, loader-v2 and loader-v3 are what `rtl` wrote in the releases that brought each version of the
stream. loader-v3-sdi is from the same release as loader-v3, for an SDI core with bundle-v1, and so it checks ranges.
"""

import ctypes
import itertools
import subprocess
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from lutbox import Grade, LutboxError, Wire, read_bundle, with_grade, write_bundle
from lutbox.hardware.built import built_for
from lutbox_rtl import Build, register_writes, registers, write_rtl, write_stream

DATA = Path(__file__).parents[2] / "data"
OK, BAD_STREAM, WRONG_FORMAT, WRONG_RANGE = 0, 1, 2, 7
CONTROL, SWAP, SWAP_GRADE = 0x10, 0x14, 0x28
RANGE_PAIRS = list(itertools.product(["full", "extended", "legal"], repeat=2))
READ = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_uint32, ctypes.POINTER(ctypes.c_uint32))
WRITE = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_uint32, ctypes.c_uint32)


class Bus(ctypes.Structure):
    _fields_ = ("read", READ), ("write", WRITE), ("context", ctypes.c_void_p)


def look(name, ranges=None):
    bundle = read_bundle(DATA / f"bundle-{name}")
    if ranges:
        bundle = replace(bundle, input_range=ranges[0], output_range=ranges[1])
    return with_grade(bundle, Grade(saturation=0.5)) if ranges and bundle.format.grade else bundle


def build_for(bundle, ycbcr):
    return Build(control="axi-lite", wire=Wire.for_bundle(bundle) if ycbcr else None)


def load(loader, stream, first, ycbcr):
    return call(loader.lutbox_load, first, ycbcr, stream, ctypes.c_size_t(len(stream)))


def call(function, first, ycbcr, *arguments):
    """On a core that was built with the look `first`. Gives the result, and the writes as a core takes them."""
    build, written = build_for(first, ycbcr), []
    held = defaultdict(int, register_writes(first.tables)[:-1])
    held |= {register.offset: value for register, value in registers.constant_registers(first.format, build, 0).items()}
    listed = {register.offset for register in registers.register_map(first.format, build)} | held.keys()

    def read(_, address, value):
        value[0] = held[address]
        return address not in listed

    def write(_, address, value):
        held[address] = value
        if address != CONTROL:
            written.append((address, value & 1 if address in (SWAP, SWAP_GRADE) else value))
        return address not in listed

    return function(ctypes.byref(Bus(READ(read), WRITE(write))), *arguments), written


@pytest.fixture(scope="module")
def compiled(need, tmp_path_factory):
    def compile_in(folder):
        library = tmp_path_factory.mktemp("library") / "loader.so"
        strict = "-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror"
        subprocess.run([need("cc"), *strict, "-shared", "-fPIC", "-o", library, folder / "lutbox_loader.c"], check=True)
        return ctypes.CDLL(str(library))

    return compile_in


@pytest.fixture(scope="module", params=itertools.product(["v1", "v2", "v2-grade"], [True, False]), ids=str)
def core(request, compiled, tmp_path_factory):
    """A stored look's name, whether its core has Y′CbCr ports, that core's folder, and its loader."""
    (name, ycbcr), folder = request.param, tmp_path_factory.mktemp("core")
    write_rtl(look(name), folder, build_for(look(name), ycbcr))
    return name, ycbcr, folder, compiled(folder)


@pytest.fixture
def stream_of(tmp_path):
    def write(bundle, **options):
        write_stream(bundle, tmp_path / "look.bin", **options)
        return (tmp_path / "look.bin").read_bytes()

    return write


def test_only_a_ycbcr_core_refuses_a_look_of_other_ranges(core, stream_of):
    name, ycbcr, _, loader = core
    for built, made in itertools.product([("full", "legal"), ("legal", "extended")], RANGE_PAIRS):
        new = look(name, made)
        wanted = (WRONG_RANGE, []) if ycbcr and made != built else (OK, register_writes(new.tables))
        assert load(loader, stream_of(new), look(name, built), ycbcr) == wanted, (built, made)


def test_the_look_beside_a_core_states_its_ranges(core):
    name, ycbcr, folder, loader = core
    stream = (folder / "lutbox_look.bin").read_bytes()
    assert load(loader, stream, look(name), ycbcr)[0] == OK
    assert load(loader, stream, look(name, ("extended", "legal")), ycbcr)[0] == (WRONG_RANGE if ycbcr else OK)


@pytest.mark.parametrize("ycbcr", [True, False])
def test_a_grade_alone_must_suit_the_input_of_the_look_on_show(compiled, stream_of, tmp_path, ycbcr):
    first = look("v2-grade", ("legal", "full"))
    write_rtl(first, tmp_path / "core", build_for(first, ycbcr))
    loader = compiled(tmp_path / "core")
    for made in RANGE_PAIRS:
        new = look("v2-grade", made)
        wanted = (OK, register_writes(new.tables, grade_only=True)) if made[0] == "legal" else (WRONG_RANGE, [])
        assert load(loader, stream_of(new, grade_only=True), first, ycbcr) == wanted, made


def test_a_stream_that_states_no_ranges_loads_whatever_the_cores_are(core):
    name, ycbcr, _, loader = core
    tables, first = look(name).tables, look(name, ("extended", "legal"))
    for grade_only in {False, tables.format.grade}:
        stream = registers.binary_stream(tables, grade_only=grade_only)
        assert load(loader, stream, first, ycbcr) == (OK, register_writes(tables, grade_only=grade_only))


@pytest.mark.parametrize(("release", "name"), [("v1", "v1"), ("v2", "v1"), ("v2", "v2"), ("v2", "v2-grade")])
def test_a_released_loader_takes_streams_with_ranges_and_without(compiled, stream_of, release, name):
    loader, bundle = compiled(DATA / f"loader-{release}"), look(name)
    for ycbcr, grade_only in itertools.product([False, True], {False, bundle.format.grade}):
        wanted = OK, register_writes(bundle.tables, grade_only=grade_only)
        assert load(loader, stream_of(bundle, grade_only=grade_only), bundle, ycbcr) == wanted
        assert load(loader, registers.binary_stream(bundle.tables, grade_only=grade_only), bundle, ycbcr) == wanted


def test_the_released_loader_of_a_working_space_takes_todays_looks_and_grades(compiled, stream_of):
    loader, first = compiled(DATA / "loader-v3"), look("v3")
    new = with_grade(first, Grade(saturation=0.5))
    for grade_only in False, True:
        wanted = OK, register_writes(new.tables, grade_only=grade_only)
        assert load(loader, stream_of(new, grade_only=grade_only), first, False) == wanted
    assert load(loader, stream_of(in_acescc(first), grade_only=True), first, False) == (WRONG_RANGE, [])
    ones = (ctypes.c_double * 3)(1, 1, 1)
    got = call(loader.lutbox_set_grade, first, False, ones, (ctypes.c_double * 3)(), ones, ctypes.c_double(0.5))
    assert got == (OK, register_writes(new.tables, grade_only=True))


def test_the_released_loader_of_an_sdi_core_reads_the_ranges_of_todays_streams(compiled, stream_of):
    loader, first = compiled(DATA / "loader-v3-sdi"), look("v1", ("legal", "extended"))
    for made in RANGE_PAIRS:
        wanted = (OK, register_writes(first.tables)) if made == ("legal", "extended") else (WRONG_RANGE, [])
        assert load(loader, stream_of(look("v1", made)), first, True) == wanted, made


@pytest.mark.parametrize(("name", "grade_only"), [("display", False), ("grade", True)])
def test_a_stored_stream_of_version_3_loads_and_is_still_what_is_written(working_core, stream_of, name, grade_only):
    bundle, stored = look("v3"), (DATA / f"writes-v3-{name}.bin").read_bytes()
    assert load(working_core[1], stored, bundle, False) == (OK, register_writes(bundle.tables, grade_only=grade_only))
    assert stream_of(bundle, grade_only=grade_only) == stored and stored[4] == 3


@pytest.mark.parametrize("name", ["v1", "v2", "v3"])
def test_a_stored_look_gives_its_stored_stream_with_ranges(stream_of, name):
    bundle, stored = look(name), (DATA / f"writes-{name}-ranges.bin").read_bytes()
    assert registers.binary_stream(bundle.tables, ranges=(bundle.input_range, bundle.output_range)) == stored
    stream = stream_of(bundle)  # which also states the display, in the first byte of the swap's value
    assert (stream[:-8], stream[-8] & 1, stream[-7:-4], stream[4]) == (stored[:-8], 1, stored[-7:-4], int(name[1]))


@pytest.mark.parametrize("name", ["v1", "v2"])
def test_a_stream_differs_from_a_released_one_only_in_the_swaps_value_and_the_crc(stream_of, name):
    assert stream_of(look(name))[:-8] == (DATA / f"writes-{name}.bin").read_bytes()[:-8]


def test_the_command_and_the_text_say_what_a_stream_needs(cli, tmp_path):
    write_bundle(look("v1", ("legal", "extended")), tmp_path / "look")
    said = " ".join(cli("writes", tmp_path / "look", "-o", tmp_path / "look.txt").out.split())
    assert "legal in and extended out" in said and "--like" in said
    assert all(stage.summary in said for stage in look("v1").format.stages)
    header = (tmp_path / "look.txt").read_text(encoding="ascii").splitlines()[0]
    assert header.startswith("# lutbox register writes, version 1, for FORMAT ")
    assert " INPUT_RANGE legal OUTPUT_RANGE extended " in header and "--like" in header


def test_a_cores_documents_say_how_to_make_a_look_for_it(core):
    folder = core[2]
    for name in "lutbox_datasheet.md", "lutbox_registers.md", "lutbox_core.h":
        assert "lutbox optimise REF --like" in (folder / name).read_text(), name
    assert "lutbox_core_format.json" in (folder / "lutbox_datasheet.md").read_text()


def in_acescc(bundle):
    words = bundle.format.grade_stage.words(Grade(), "ACEScc")
    return replace(bundle, tables=replace(bundle.tables, grade=words), cdl_space="ACEScc")


@pytest.fixture(scope="module")
def working_core(compiled, tmp_path_factory):
    """The folder and the loader of a core with a working space."""
    write_rtl(look("v3"), folder := tmp_path_factory.mktemp("core"), build_for(look("v3"), False))
    return folder, compiled(folder)


def test_a_core_with_a_working_space_takes_looks_of_either_space_but_grades_of_its_own(working_core, stream_of):
    loader, first = working_core[1], look("v3")
    for shown, new in itertools.product([first, in_acescc(first)], [look("v3", ("full", "full")), in_acescc(first)]):
        assert load(loader, stream_of(new), shown, False) == (OK, register_writes(new.tables))
        same = shown.cdl_space == new.cdl_space
        wanted = (OK, register_writes(new.tables, grade_only=True)) if same else (WRONG_RANGE, [])
        assert load(loader, stream_of(new, grade_only=True), shown, False) == wanted


def test_the_loader_makes_the_models_words_in_the_working_space_on_show(working_core):
    rng = np.random.default_rng(0)
    grades = [Grade(*rng.uniform((0, -1, 0.1), (4, 1, 4), (3, 3)).T, rng.uniform(0, 4)) for _ in range(30)]
    grades += [Grade(), Grade((4, 0, 4), (-1, -1, 1), (4, 0.1, 1), 4)]
    for shown, grade in itertools.product([look("v3"), in_acescc(look("v3"))], grades):
        triples = ((ctypes.c_double * 3)(*values) for values in (grade.slope, grade.offset, grade.power))
        got = call(working_core[1].lutbox_set_grade, shown, False, *triples, ctypes.c_double(grade.saturation))
        assert got == (OK, register_writes(with_grade(shown, grade).tables, grade_only=True))


def test_a_working_space_is_never_mixed_up_with_a_plain_grade(working_core, compiled, stream_of, random_tables):
    """The two formats differ in nothing else."""
    new, released, today = look("v3"), compiled(DATA / "loader-v2"), working_core[1]
    old = replace(new, tables=random_tables(replace(new.format, working_space=False)), cdl_space=None)
    for grade_only in False, True:
        new_stream, old_stream = (stream_of(each, grade_only=grade_only) for each in (new, old))
        assert load(released, new_stream, old, False) == load(released, new_stream, new, False) == (BAD_STREAM, [])
        assert load(released, old_stream, new, False) == (WRONG_FORMAT, [])
        assert load(today, old_stream, new, False) == load(today, new_stream, old, False) == (WRONG_FORMAT, [])


def test_the_documents_of_a_core_with_a_working_space_describe_it(working_core):
    folder = working_core[0]
    assert "| Working space | ACEScct" in (folder / "lutbox_datasheet.md").read_text()
    registers_page = (folder / "lutbox_registers.md").read_text()
    assert "version 3" in registers_page and "| 11:11 | WORKING_SPACE |" in registers_page
    assert built_for(folder) == built_for(look("v3"))
    with pytest.raises(LutboxError, match="has a working space; give the"):
        built_for(folder / "lutbox_datasheet.md")


@pytest.fixture(scope="module")
def gamut_core(compiled, tmp_path_factory):
    """The folder and the loader of a core with a gamut compression stage."""
    write_rtl(look("v4-gamut"), folder := tmp_path_factory.mktemp("core"), build_for(look("v4-gamut"), False))
    return folder, compiled(folder)


@pytest.mark.parametrize(("name", "grade_only"), [("display", False), ("grade", True)])
def test_a_stored_stream_of_version_4_loads_and_is_still_what_is_written(gamut_core, stream_of, name, grade_only):
    bundle, stored = look("v4-gamut"), (DATA / f"writes-v4-{name}.bin").read_bytes()
    assert load(gamut_core[1], stored, bundle, False) == (OK, register_writes(bundle.tables, grade_only=grade_only))
    assert stream_of(bundle, grade_only=grade_only) == stored and stored[4] == 4


def test_cores_with_and_without_gamut_compression_refuse_each_others_looks(gamut_core, compiled, stream_of):
    """The two formats differ in nothing else."""
    new, released, today = look("v4-gamut"), compiled(DATA / "loader-v3"), gamut_core[1]
    old = replace(new, tables=replace(new.tables, format=replace(new.format, gamut_compress=False)))
    for grade_only in False, True:
        new_stream, old_stream = (stream_of(each, grade_only=grade_only) for each in (new, old))
        assert load(released, new_stream, old, False) == load(released, new_stream, new, False) == (BAD_STREAM, [])
        assert load(released, old_stream, new, False) == (WRONG_FORMAT, [])
        assert load(today, old_stream, new, False) == load(today, new_stream, old, False) == (WRONG_FORMAT, [])


def test_the_documents_of_a_core_with_gamut_compression_describe_it(gamut_core):
    folder = gamut_core[0]
    assert "| Gamut | ACES Reference Gamut Compression" in (folder / "lutbox_datasheet.md").read_text()
    registers_page = (folder / "lutbox_registers.md").read_text()
    assert "version 4" in registers_page and "| 10:10 | GAMUT_COMPRESS |" in registers_page
    assert built_for(folder) == built_for(look("v4-gamut"))
