import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from lutbox import read_bundle
from lutbox.hardware.packing import pack_pixels
from lutbox_rtl import Build, registers, write_rtl
from lutbox_sim import tools

HERE = Path(__file__).parent
DATA = HERE.parent / "data"
OK, BAD_STREAM, WRONG_FORMAT, BUSY = range(4)


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_look_gives_its_stored_stream(version):
    stream = registers.binary_stream(read_bundle(DATA / f"bundle-v{version}").tables)
    assert stream == (DATA / f"writes-v{version}.bin").read_bytes() and stream[4] == version


@pytest.mark.parametrize("version", [1, 2])
def test_the_c_loader_loads_a_stored_stream_into_the_verilog(random_tables, tmp_path, version):
    stored, stream = read_bundle(DATA / f"bundle-v{version}"), DATA / f"writes-v{version}.bin"
    first = random_tables(stored.format)
    write_rtl(replace(stored, tables=first), tmp_path, Build(control="axi-lite", double_buffer=True))
    (tmp_path / "damaged.bin").write_bytes(stream.read_bytes()[:40] + b"\xff\xff" + stream.read_bytes()[42:])
    other = {"size": 2} if version == 1 else {"detail_vertices": stored.format.detail_vertices + 4}
    (tmp_path / "other.bin").write_bytes(registers.binary_stream(random_tables(replace(stored.format, **other))))

    env = tools.environment("verilator")
    tools.run(
        ["cc", "-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "-c", "lutbox_loader.c"], tmp_path, env, "cc"
    )
    sources = ["lutbox_core.v", str(HERE / "loader_host.cpp"), str(tmp_path / "lutbox_loader.o")]
    tools.run(
        ["verilator", "--cc", "--exe", "--build", "-CFLAGS", "-I..", "-o", "host", *sources], tmp_path, env, "build"
    )

    pixel = np.array([1500, 2900, 700])
    word, old, new = (int(pack_pixels(rgb, 12)) for rgb in (pixel, first(pixel), stored.tables(pixel)))
    command = [
        "obj_dir/host",
        str(word),
        "damaged.bin",
        "other.bin",
        DATA / f"writes-v{3 - version}.bin",
        stream,
        "lutbox_look.bin",
    ]
    lines = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True, timeout=60).stdout
    assert [list(map(int, line.split())) for line in lines.splitlines()] == [
        [BAD_STREAM, BAD_STREAM, OK, old],
        [WRONG_FORMAT, WRONG_FORMAT, OK, old],
        [WRONG_FORMAT, WRONG_FORMAT, OK, old],
        [OK, BUSY, OK, new],
        [OK, BUSY, OK, old],
        [OK, word],
    ]
