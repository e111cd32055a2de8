"""The keys that each command prints with `--json`, and the kinds of their values, found by running it."""

import json
import shutil
import signal
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
import OpenImageIO as oiio
import pytest
from mock_colorbox import running_colorbox

import lutbox
from surface.released_box import ReleasedBox, WorkingSpaceBox, first_look, working_look
from surface.samples import DATA, run_for_json, run_for_json_lines
from surface.stand_ins import watching_one_save, without_slow_tools

KINDS = {bool: "a boolean", int: "a number", float: "a number", str: "a string", list: "a list", dict: "an object"}
FIT = "--display pq --size 3 --effort quick --method uniform"
BOX = "--display pq --effort quick --device box.toml"
ACES_FIT = "--size 2 --effort quick --method uniform --grade"
# A label for each shape of result, and a command line that gives it. Later ones use what earlier ones wrote.
RUNS = {
    "list": "list",
    "optimise": f"optimise luts/a.cube {FIT} -o fitted",
    "optimise with a CDL and Y'CbCr": f"optimise luts/a.cube {FIT} --cdl day.ccc#one --pixel-format ycbcr422 -o wired",
    "optimise a batch": f"optimise luts {FIT} --cdl day.ccc#one --jobs 1 -o batch",
    "optimise for a device": f"optimise luts/a.cube {BOX} --cdl day.ccc#one -o device",
    "optimise a batch for a device": f"optimise luts/a.cube {BOX} --grade --cdl day.ccc --jobs 1 -o devices",
    "grade": "grade show --cdl day.ccc#one -o shot",
    "grade a batch": "grade show --cdl day.ccc -o shots",
    "apply": "apply plain frames/a.1.tif out.tif",
    "apply to a clip": "apply plain frames/a.%d.tif out.%d.tif",
    "convert": "convert plain out.cube",
    "info on a LUT": "info luts/a.cube",
    "info on a bundle": "info fitted",
    "info on a bundle with stages": "info staged",
    "info on a graded bundle": "info shot",
    "info on a library": "info library.lutk",
    "compare": "compare plain luts/a.cube",
    "compare with Y'CbCr": "compare plain luts/a.cube --pixel-format ycbcr422 --footage frames",
    "compress": "compress luts/a.cube --method rbf -o a.lutk",
    "compress a batch": "compress luts --method rbf --jobs 1 -o all.lutk",
    "decompress": "decompress a.lutk -o back.cube",
    "fit": "fit pairs.csv --size 3 -o fit.cube",
    "smooth": "smooth luts/a.cube -o smooth.cube",
    "smooth a profile": "smooth printer.icc -o smooth.icc",
    "report": "report luts/a.cube --display pq --sizes 3 --vertex-bits 12 --methods uniform -o report",
    "rtl": "rtl plain -o core",
    "writes": "writes plain -o writes.bin",
    "optimise like a core": "optimise luts/a.cube --display pq --effort quick --method uniform --like core -o alike",
    "optimise an AMF": f"optimise amfs/one.amf {ACES_FIT} -o aces",
    "optimise a day of AMFs": f"optimise amfs {ACES_FIT} --jobs 1 -o day",
    "optimise in a working space": f"optimise logc3-pq1000 {ACES_FIT} --cdl-space acescc -o built-in",
    "optimise for a camera": "optimise luts/a.cube --display bt1886 --effort quick --device camera.toml -o camera",
    "grade in a working space": "grade aces --cdl amfs/two.amf -o aces-shot",
    "apply to a card": "apply show card dailies --cdl day.ccc --rate 25 --codec ffv1",
    "apply to a card again": "apply show card dailies --cdl day.ccc --rate 25 --codec ffv1",
    "convert to an AMF": "convert aces out.amf",
    "convert to a CDL": "convert aces out.cc",
    "info on an AMF": "info amfs/one.amf",
    "info on a bundle from an AMF": "info aces",
    "info on a bundle in a working space": "info built-in",
    "info on a device folder": "info device",
    "info on a camera folder": "info camera",
    "info on a cube for a camera": "info made-for.cube",
    "info on a grade list": "info day.edl",
    "info on a CDL": "info out.cc",
    "compress to a spectrum": "compress luts/a.cube --method dct --display pq --footage frames -o spectrum.lutk",
    "info on a spectrum": "info spectrum.lutk",
    "decompress a spectrum": "decompress spectrum.lutk -o spectrum.cube",
    "fit with a base": "fit pairs.csv --size 5 --base luts/a.cube --footage frames -o based.cube",
    "fit what no LUT explains": "fit noise.csv --size 3 -o noise.cube",
    "smooth by the noise": "smooth noisy.cube --auto -o auto.cube",
}
# These exit with 1, and still print a result.
FAILING_RUNS = {
    "info on an AMF with an unknown id": "info unknown.amf",
    "apply to a card with a bad clip": "apply show bad-card bad-dailies --codec ffv1",
}
SLOW_RUNS = {
    "synth": "synth plain",
    "board": "board plain -o board",
    "sim": "sim plain",
    "sim of every input": "sim plain --exhaustive",
    "emulate": "emulate plain",
}
CDL = """<ColorCorrection id="{}"><SOPNode><Slope>1.1 1 1</Slope><Offset>0 0 0</Offset><Power>1 1 1</Power></SOPNode>
<SatNode><Saturation>{}</Saturation></SatNode></ColorCorrection>"""
AMF = """<acesMetadataFile xmlns="urn:ampas:aces:amf:v2.0" version="2.0">
<amfInfo><description>A shot</description></amfInfo>
<clipId><clipName>{clip}</clipName><file>{clip}.mov</file></clipId>
<pipeline>
<inputTransform applied="false"><description>The camera</description>
<transformId>urn:ampas:aces:transformId:v2.0:CSC.Arri.LogC3_to_ACES.a2.v1</transformId></inputTransform>
<lookTransform applied="false"><cdlWorkingSpace><fromCdlWorkingSpace>
<transformId>urn:ampas:aces:transformId:v2.0:CSC.Academy.ACEScct_to_ACES.a2.v1</transformId>
</fromCdlWorkingSpace></cdlWorkingSpace>
<SOPNode><Slope>1.1 1 1</Slope><Offset>0 0 0</Offset><Power>1 1 1</Power></SOPNode>
<SatNode><Saturation>{saturation}</Saturation></SatNode></lookTransform>
<outputTransform applied="false"><transformId>urn:ampas:aces:transformId:v2.0:{output}</transformId></outputTransform>
</pipeline></acesMetadataFile>"""
PQ_OUTPUT = "Output.Academy.Rec2100-D65_1000nit_in_Rec2100-D65_ST2084.a2.v1"
EDL = "001 one V C 10:00:00:00 10:00:01:00 01:00:00:00 01:00:01:00\n* ASC_SAT 0.9\n"


def key_facts(value, path=""):
    """Each nested key and its kind, with `[]` for a list's items. A null has no kind."""
    if path:
        yield f"has {path}" if value is None else f"has {path} as {KINDS[type(value)]}"
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from key_facts(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from key_facts(inner, f"{path}[]")


def write_inputs():
    for name, stored in {"plain": "bundle-v1", "staged": "bundle-v2", "show": "bundle-v2-grade"}.items():
        shutil.copytree(DATA / stored, name)
    for name, stored in {"library.lutk": "library-v1.lutk", "printer.icc": "printer.icc"}.items():
        shutil.copy(DATA / stored, name)
    Path("box.toml").write_text((DATA / "device-v2.toml").read_text().replace("size = 9", "size = 3"))
    corrections = CDL.format("one", 0.9) + CDL.format("two", 1.1)
    Path("day.ccc").write_text(f"<ColorCorrectionCollection>{corrections}</ColorCorrectionCollection>")
    table = np.moveaxis(np.indices((5, 5, 5)), 0, -1) / 4
    Path("luts").mkdir()
    lutbox.write_lut(lutbox.Lut.from_table(0.7 * table**1.2, "A"), "luts/a.cube")
    np.savetxt("pairs.csv", np.hstack([table.reshape(-1, 3), table.reshape(-1, 3) ** 1.2]), delimiter=",")
    Path("frames").mkdir()
    for number in (1, 2):
        pixels = np.random.default_rng(number).integers(0, 65536, (8, 8, 3), np.uint16)
        assert oiio.ImageBuf(pixels).write(f"frames/a.{number}.tif")


def write_day_inputs():
    """AMFs, an EDL, a camera's files and two cards. On `card`, one clip has a grade in day.ccc and the other none."""
    Path("amfs").mkdir()
    for clip, saturation in ("one", 0.9), ("two", 1.1):
        Path(f"amfs/{clip}.amf").write_text(AMF.format(clip=clip, saturation=saturation, output=PQ_OUTPUT))
    Path("unknown.amf").write_text(AMF.format(clip="one", saturation=1, output="Output.Unknown"))
    Path("day.edl").write_text(EDL)
    shutil.copy(DATA / "device-v3.toml", "camera.toml")
    shutil.copy(DATA / "device-folder-v3" / "look.cube", "made-for.cube")
    for clip in "one", "three":
        Path("card", clip).mkdir(parents=True)
        for number in (1, 2):
            shutil.copy(f"frames/a.{number}.tif", f"card/{clip}/{clip}.{number}.tif")
    Path("bad-card").mkdir()
    Path("bad-card/one.mov").write_bytes(b"not a clip")


def write_noisy_inputs():
    rng, table = np.random.default_rng(0), np.moveaxis(np.indices((9, 9, 9)), 0, -1) / 8
    lutbox.write_lut(lutbox.Lut.from_table(0.1 + 0.8 * table + rng.normal(0, 0.01, table.shape)), "noisy.cube")
    np.savetxt("noise.csv", rng.random((500, 6)), delimiter=",")


def results():
    write_inputs()
    write_day_inputs()
    write_noisy_inputs()
    for label, line in RUNS.items():
        yield label, run_for_json(*line.split())
    for label, line in FAILING_RUNS.items():
        yield label, run_for_json(*line.split(), exit_code=1)
    yield "report in results.json", json.loads(Path("report/results.json").read_text(encoding="utf-8"))
    on_terminate = signal.getsignal(signal.SIGTERM)  # `emulate` takes it over
    try:
        with without_slow_tools():
            slow = {label: run_for_json(*line.split()) for label, line in SLOW_RUNS.items()}
    finally:
        signal.signal(signal.SIGTERM, on_terminate)
    yield from slow.items()
    yield from serial_results()
    yield from colorbox_results()


def serial_results():
    lutbox.write_bundle(first_look(), "first")
    with ReleasedBox().plugged_in() as port:
        yield "load", run_for_json("load", "first", "--port", port, "--verify", "--pixels", 16)
        yield "load for a status", run_for_json("load", "first", "--port", port, "--status")
        yield "load for the bypass", run_for_json("load", "--port", port, "--no-bypass")
    lutbox.write_bundle(working_look(), "working")
    with WorkingSpaceBox().plugged_in() as port, watching_one_save():
        yield "load for a status with a grade", run_for_json("load", "working", "--port", port, "--status")
        _, saved = run_for_json_lines("load", "working", "--port", port, "--watch", "day.ccc#one")
        yield "load for each save", saved


def colorbox_results():
    fit = "optimise luts/a.cube --display pq --effort quick --device aja-colorbox --grade -o colorbox"
    yield "optimise for a ColorBox", run_for_json(*fit.split())
    with running_colorbox() as box, watching_one_save(), pytest.MonkeyPatch.context() as patch:
        patch.delenv("LUTBOX_PASSWORD", raising=False)
        loaded, saved = run_for_json_lines("load", "colorbox", *box.options, "--verify", "--watch", "day.ccc#one")
    yield "load into a ColorBox", loaded
    yield "load into a ColorBox for each save", saved


def json_facts():
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        facts = [f"json: {label} {fact}" for label, result in results() for fact in key_facts(result)]
    return [fact for fact in facts if ".error.shortfall " not in fact]  # only a poor fit has it, and fits may improve
