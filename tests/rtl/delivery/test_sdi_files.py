"""What `rtl` and `writes` give for an SDI core."""

import re
import struct
import subprocess
from dataclasses import replace

import pytest

from lutbox import Display, read_bundle
from lutbox_rtl import write_stream
from lutbox_rtl.registers import SDI_SWAP, SWAP
from lutbox_sim import tools

SDI = "--interface", "sdi", "--pixel-format", "ycbcr422"


def test_a_bare_core_has_the_promised_ports_and_passes_its_bench_and_the_lint(cli, bundle_path, tmp_path, need):
    assert cli("rtl", bundle_path, "-o", tmp_path, *SDI).code == 0
    top = (tmp_path / "lutbox_core.v").read_text().partition("endmodule")[0]
    ports = re.findall(r"^ *(input|output) +(?:wire +)?(\[9:0\])? *(\w+)", top, re.M)
    assert {name: (way, bool(wide)) for way, wide, name in ports} == {
        **dict.fromkeys(("clk", "rst"), ("input", False)),
        **dict.fromkeys(("s_sdi_y", "s_sdi_c"), ("input", True)),
        **dict.fromkeys(("m_sdi_y", "m_sdi_c"), ("output", True)),
    }
    assert "its transfer to PQ and its colorimetry to BT.2020" in (tmp_path / "lutbox_datasheet.md").read_text()

    files = "lutbox_core.v", "lutbox_core_tb.v"
    subprocess.run([need("iverilog"), "-g2005", "-o", "bench", *files], cwd=tmp_path, check=True)
    assert "PASS" in subprocess.run(["vvp", "bench"], cwd=tmp_path, capture_output=True, text=True).stdout
    tools.run(
        ["verilator", "--lint-only", "-Wall", "--timing", *files], tmp_path, tools.environment("verilator"), "lint"
    )


def test_firmware_is_told_of_the_full_range_flag(cli, bundle_path, tmp_path):
    assert cli("rtl", bundle_path, "-o", tmp_path, *SDI, "--control", "axi-lite").code == 0
    assert "#define LUTBOX_SDI_STATUS_FULL_RANGE_MASK 0x00100000u" in (tmp_path / "lutbox_core.h").read_text()
    assert "| 20:20 | FULL_RANGE |" in (tmp_path / "lutbox_registers.md").read_text()
    assert "sets both CANNOT_GRADE and FULL_RANGE" in (tmp_path / "lutbox_datasheet.md").read_text()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (SDI[:2], "--pixel-format ycbcr422"),
        ((*SDI[:3], "ycbcr444"), "--pixel-format ycbcr422"),
        ((*SDI, "--wire-bits", "12"), "10-bit"),
        ((*SDI, "--pixels-per-clock", "2"), "--interface video"),
    ],
)
def test_what_sdi_cannot_carry_is_refused(cli, bundle_path, tmp_path, options, cause):
    done = cli("rtl", bundle_path, "-o", tmp_path / "core", *options)
    assert done.code and cause in done.err and not (tmp_path / "core").exists()


@pytest.mark.parametrize(
    ("display", "transfer", "colorimetry", "output_2020"), [("pq", 2, 2, 1), ("hlg", 1, 2, 1), ("bt1886", 0, 0, 0)]
)
def test_a_stream_states_its_display(bundle_path, tmp_path, display, transfer, colorimetry, output_2020):
    bundle = replace(read_bundle(bundle_path), display=Display(display))
    for name in ("look.bin", "look.txt"):
        write_stream(bundle, tmp_path / name)
    in_binary = struct.unpack("<2I", (tmp_path / "look.bin").read_bytes()[-12:-4])
    in_text = [int(word, 16) for word in (tmp_path / "look.txt").read_text().split()[-2:]]
    for address, value in in_binary, in_text:
        assert address == SWAP.offset
        assert list(SDI_SWAP.unpack(value).values()) == [1, 1, transfer, colorimetry, output_2020]
