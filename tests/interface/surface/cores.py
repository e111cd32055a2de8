"""The files, ports and register map of each kind of core, read from what `rtl` writes."""

import dataclasses
import re
import tempfile
from dataclasses import replace

import numpy as np

import lutbox
from lutbox_rtl import Build, write_rtl
from surface.samples import DATA, stored_bundle


def written_files(bundle, build):
    with tempfile.TemporaryDirectory() as folder:
        return {file.name: file.read_text(errors="replace") for file in write_rtl(bundle, folder, build)}


def cores():
    """Each kind's label, tables and build. The first three have the default format, and the rest a small one."""
    fmt = lutbox.Settings().format
    knots = np.arange(fmt.shaper_segments + 1)
    default = lutbox.Tables(fmt, np.zeros((fmt.size,) * 3 + (3,), int), knots[None], knots)
    yield "plain", default, Build()
    yield "video", default, Build(interface="video", pixels_per_clock=2)
    yield "live", default, Build(pixels_per_clock=4, control="axi-lite", control_clock=True, double_buffer=True)

    small, staged = stored_bundle(1).tables, stored_bundle(2).tables
    live = Build(control="axi-lite", double_buffer=True)
    yield "ycbcr422", small, replace(live, wire=lutbox.Wire())
    yield "ycbcr444", small, Build(interface="video", wire=lutbox.Wire(pixel_format="ycbcr444", bits=12))
    yield "grade", lutbox.read_bundle(DATA / "bundle-v2-grade").tables, live
    yield "matrix", replace(staged, format=replace(staged.format, detail_vertices=0), detail=None), live
    corrections = np.zeros((2 * small.format.size - 1,) * 3 + (3,), int)
    yield "detail", replace(small, format=replace(small.format, detail_vertices=16), detail=corrections), live
    yield "amd", small, Build(vendor="amd", name="mine", control="axi-lite", control_clock=True, reset_active_low=True)
    yield "intel", small, Build(vendor="intel", pixels_per_clock=2)
    yield "lattice", small, Build(vendor="lattice")
    sdi, working = Build(interface="sdi", wire=lutbox.Wire()), stored_bundle(3).tables
    yield "sdi", small, sdi
    yield "live sdi", small, replace(sdi, control="axi-lite", control_clock=True, double_buffer=True)
    yield "working space", working, live


def port_facts(verilog, name):
    top = re.search(rf"^module {name}\s*[(#].*?endmodule", verilog, re.M | re.S)[0]
    for way, high, port in re.findall(r"^\s*(input|output)\s+(?:wire\s+)?(?:\[\s*(\d+):0\]\s+)?(\w+)", top, re.M):
        yield f"{way} {port} of {int(high or 0) + 1} bits"


def header_facts(header):
    yield from re.findall(r"^#define \w+ \w+", header, re.M)
    for register, access in re.findall(r"^#define (\w+) \w+ /\* (.*) \*/", header, re.M):
        yield from (f"{register} allows {way}" for way in access.split(", "))
    code = re.sub(r"/\*.*?\*/", "", header, flags=re.S)
    yield from (" ".join(prototype.split()) for prototype in re.findall(r"^enum \w+ \w+\([^;]*\);", code, re.M))
    for name, body in re.findall(r"^struct (\w+) \{(.*?)\}", code, re.M | re.S):
        yield from (f"struct {name} has at {at} {member.strip()}" for at, member in enumerate(body.split(";")[:-1]))
    for name, body in re.findall(r"^enum (\w+) \{(.*?)\}", code, re.M | re.S):
        yield from (f"enum {name} has at {at} {member.strip()}" for at, member in enumerate(body.split(",")))


def core_facts():
    fmt = lutbox.Settings().format
    yield from (f"default format: {name} is {value}" for name, value in dataclasses.asdict(fmt).items())
    for label, tables, build in cores():
        space = "ACEScct" if tables.format.working_space else None
        texts = written_files(lutbox.Bundle(tables, lutbox.Display("pq"), cdl_space=space), build)
        facts = [f"file {name}" for name in texts if not name.endswith(".mem")]  # only the Verilog names those
        facts += port_facts(texts[f"{build.name}.v"], build.name)
        facts += header_facts(texts.get(f"{build.name}.h", ""))
        facts += ["FuseSoC name " + re.search(r"^name: (\S+)", texts[f"{build.name}.core"], re.M)[1]]
        yield from (f"{label} core: {fact}" for fact in facts)
