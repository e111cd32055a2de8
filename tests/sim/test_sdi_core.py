"""The SDI interface's Verilog against its model, which `tests/model/hardware/test_sdi.py` holds to the standards."""

import re
from dataclasses import replace

import pytest

from lutbox import Display, Format, Wire
from lutbox_rtl import Build, to_verilog
from lutbox_sim import simulate
from lutbox_sim.cocotb_bench.runner import BenchSetup, run_job
from lutbox_sim.cocotb_bench.stimulus import probing_input

BARE = Build(interface="sdi", wire=Wire(output_matrix=2020), display=Display("pq"))
ONE_LOOK = replace(BARE, control="axi-lite")
BOX = replace(ONE_LOOK, double_buffer=True, control_clock=True)
FAULTS = {  # the check that must catch each, and what is changed in the Verilog
    "the input's CRC is kept": ("sdi_rasters", r"crc_due <= \w+", "crc_due <= 1'b0"),
    "the id is restated in bypass": ("sdi_changes", r"(restating\w* +=) ~ bypass", r"\1 1'b1"),
    "a change in mid-frame": ("sdi_changes", r"may_switch <= \w+", "may_switch <= 1'b1"),
    "4:4:4 is graded": ("sdi_that_cannot", r"passing <= \w+", "passing <= 1'b0"),
    "full range is graded": ("sdi_full_range", r"(assign says_legal\w* +=)", r"\1 says_full |"),
}


def test_the_verilog_matches_the_model(random_tables, need):
    need("c++")
    result = simulate(random_tables(Format(size=2, grade=True)), BOX)
    assert (result.first_mismatch, result.failures) == (None, [])
    assert {"sdi_faults", "sdi_full_range", "sdi_changes_between_frames", "grade_at_frame_start"} <= set(result.checks)


@pytest.fixture(scope="module")
def small(random_tables, need):
    need("iverilog")
    tables = random_tables(Format(size=2))
    return tables, to_verilog(tables, ONE_LOOK)


def under_icarus(tables, build, verilog, only):
    return run_job(BenchSetup(tables, build, probing_input(tables, build, 0)), "icarus", verilog, only=only)[0]


def test_a_core_with_one_look_gives_no_unknown(small):
    result = under_icarus(small[0], ONE_LOOK, small[1], "sdi_rasters|sdi_that_cannot|sdi_full_range|sdi_changes")
    assert result.passed and len(result.checks) == 4


@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_is_caught(small, fault):
    check, *change = FAULTS[fault]
    broken, changes = re.subn(*change, small[1])
    assert changes and under_icarus(small[0], ONE_LOOK, broken, check).mismatches


def test_a_full_range_flag_that_stays_clear_is_caught(small):
    broken, changes = re.subn(r"(assign says_full\w* +=)[^;]+", r"\1 1'b0", small[1])
    result = under_icarus(small[0], ONE_LOOK, broken, "sdi_full_range")
    assert changes and not result.mismatches and "'full_range': 0" in result.failures[0]
