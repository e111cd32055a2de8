"""Builds and runs the cocotb tests in the working folder. A process of its own keeps cocotb's environment there."""

import sys
from pathlib import Path

from cocotb_tools.runner import get_runner

from lutbox_sim.cocotb_bench.drivers.base import driver_of

if __name__ == "__main__":
    simulator, interface, top, tests, waves = sys.argv[1:]
    # Only the ports are made visible, and the C++ is barely optimised: the bench's Python is the slow part.
    quick = ["--no-public-flat-rw", "ports.vlt", "-Wno-fatal", "--timescale", "1ns/1ps"]
    Path("ports.vlt").write_text(f'`verilator_config\npublic_flat_rw -module "{top}" -var "*"\n')
    runner = get_runner(simulator)
    runner.build(
        sources=[f"{top}.v"],
        hdl_toplevel=top,
        build_dir=".",
        build_args=quick if simulator == "verilator" else [],
        timescale=("1ns", "1ps"),
        waves=bool(waves),
    )
    runner.test(
        test_module=[*driver_of(interface).OWN_CHECKS, "lutbox_sim.cocotb_bench.checks"],
        hdl_toplevel=top,
        test_filter=tests or None,
        seed=1,
        waves=bool(waves),
        results_xml=str(Path("results.xml").resolve()),
    )
