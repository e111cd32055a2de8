"""`optimise --like`: a look for a core that is already built."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from few_samples import few_samples

from lutbox import (
    Bundle,
    Display,
    Format,
    Lut,
    LutboxError,
    Reference,
    Settings,
    optimise,
    optimise_many,
    read_bundle,
    write_bundle,
)
from lutbox.hardware.built import Built, built_for
from lutbox.transforms.steps import lattice
from lutbox_rtl import Build, register_writes, write_rtl

DATA = Path(__file__).parents[1] / "data"
QUICK = Settings(effort="quick")
PQ = "--display", "pq", "--effort", "quick"
FORMATS = {
    "uniform": Format(size=4, input_bits=10, vertex_bits=9, output_bits=10),
    "by hand": Format(size=5, shapers=3, shaper_segments=16, curve_segments=256, fraction_bits=9),
    "every stage": Settings(size=4, matrix=True, detail_vertices=24, detail=True, grade=True).format,
}


@pytest.fixture(scope="module")
def built(random_tables):
    return lambda fmt: Bundle(random_tables(fmt), Display("hlg"), input_range="legal", output_range="extended")


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.filterwarnings("ignore:.*gains nothing", "ignore:.*a seam of")
@few_samples()
def test_a_fit_has_the_format_and_the_ranges(hdr, built, name):
    like = built(FORMATS[name])
    bundle = optimise(hdr, QUICK, like=like)
    assert built_for(bundle) == built_for(like) and bundle.display == hdr.display
    assert bundle.error["method"] == "joint" and bundle.error["mean3std"] < bundle.error["uniform"]["mean3std"]
    assert [at for at, _ in register_writes(bundle.tables)] == [at for at, _ in register_writes(like.tables)]


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("method", ["joint", "uniform"])
def test_a_fallback_to_the_uniform_lut_is_expressed_in_that_format(random_tables, name, method):
    identity, fmt = Reference(Lut.from_table(lattice(2)), Display("bt1886")), FORMATS[name]
    bundle = optimise(identity, replace(QUICK, method=method), like=Bundle(random_tables(fmt), Display("pq")))
    signals = np.random.default_rng(0).random((5000, 3))
    assert bundle.format == fmt and bundle.error["method"] == "uniform"
    assert np.abs(bundle(signals) - signals).max() < 0.003


@pytest.mark.filterwarnings("ignore:.*gains nothing")
def test_a_look_that_a_plain_fit_would_serve_better_keeps_the_stages(aces):
    table, like = Reference(Lut.from_table(aces.lut.sample(5)), aces.display), read_bundle(DATA / "bundle-v2")
    assert optimise(table, QUICK, like=like).format == like.format


def test_a_cores_folder_serves_as_its_bundle_does(cli, hdr_cube, built, tmp_path):
    like = built(FORMATS["by hand"])
    write_rtl(like, tmp_path / "core", Build(name="grade"))
    assert cli("optimise", hdr_cube, *PQ, "--like", tmp_path / "core", "-o", tmp_path / "new").code == 0
    assert built_for(tmp_path / "new") == built_for(like)

    write_rtl(built(FORMATS["uniform"]), tmp_path / "core", Build(name="other"))
    refused = cli("optimise", hdr_cube, *PQ, "--like", tmp_path / "core", "-o", tmp_path / "new")
    assert refused.code == 1 and "name one of grade_format.json, other_format.json" in refused.err
    assert built_for(tmp_path / "core" / "other_format.json").format == FORMATS["uniform"]


@pytest.mark.parametrize(
    ("folder", "bundle"), [("first", "bundle-v1"), ("second", "bundle-v2"), ("record-v1", "bundle-v2-grade")]
)
def test_the_folders_of_every_release_are_understood(folder, bundle):
    stored = read_bundle(DATA / bundle)
    assert built_for(DATA / "cores" / folder) == Built(stored.format, stored.input_range, stored.output_range)


def test_a_batch_and_its_shots_all_have_the_format(hdr, built, tmp_path):
    like = built(replace(FORMATS["uniform"], grade=True))
    tally = optimise_many({"a": hdr}, tmp_path, Settings(method="uniform"), like=like, jobs=1)
    assert tally.done == ["a"] and built_for(tmp_path / "a") == built_for(like)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--size", 17], "--like sets the size"),
        (["--budget", "20k"], "--like sets the format, so leave out --device, --budget and --max-error"),
        (["--device", "cube17"], "--like sets the format"),
        (["--matrix"], "its matrix is off, and not on"),
        (["--input-range", "extended"], "its input range is legal, and not extended"),
        (["--input-range", "full"], "its input range is legal, and not full"),
        (["--input-bits", 11], "its input bits is 10, and not 11"),
        (["--input-bits", 12], "its input bits is 10, and not 12"),
        (["--no-shaper", "--shaper-per-channel"], "--no-shaper and --shaper-per-channel exclude each other"),
        (["--no-shaper", "--matrix"], "--matrix needs a shaper after it, so leave out --no-shaper"),
        (["--method", "paper"], "the paper method cannot fill that format"),
    ],
)
def test_options_that_contradict_it_are_refused(cli, hdr_cube, built, tmp_path, options, message):
    write_bundle(built(FORMATS["uniform"]), tmp_path / "old")
    outcome = cli("optimise", hdr_cube, *PQ, "--like", tmp_path / "old", *options, "-o", tmp_path / "new")
    assert outcome.code == 1 and message in outcome.err and not (tmp_path / "new").exists()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format_version": 1', '"format_version": 4', "needs a later lutbox"),
        ('"size"', '"sise"', "damaged"),
        ('"full"', '"wide"', "damaged"),
        ("{", "", "damaged"),
    ],
)
def test_a_bad_record_is_named(cli, hdr_cube, tmp_path, old, new, message):
    record = shutil.copytree(DATA / "cores" / "record-v1", tmp_path / "core") / "lutbox_core_format.json"
    record.write_text(record.read_text().replace(old, new))
    outcome = cli("optimise", hdr_cube, *PQ, "--like", record.parent, "-o", tmp_path / "new")
    assert outcome.code == 1 and f"{record}: " in outcome.err and message in outcome.err


def test_a_value_that_was_given_counts_even_if_it_is_the_default(hdr, built):
    like, uniform = built(FORMATS["uniform"]), replace(Settings(), method="uniform")
    assert optimise(hdr, uniform, like=like).format == like.format
    with pytest.raises(LutboxError, match="its input bits is 10, and not 12"):
        optimise(hdr, replace(uniform, input_bits=12), like=like)


def test_a_folder_that_holds_no_core_is_refused(cli, hdr_cube, tmp_path):
    assert (
        "give the bundle that the core" in cli("optimise", hdr_cube, *PQ, "--like", tmp_path, "-o", tmp_path / "a").err
    )
