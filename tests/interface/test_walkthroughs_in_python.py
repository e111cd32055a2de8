"""The two walkthroughs of the docs, through the public names alone."""

import subprocess
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import lutbox
import lutbox_rtl
import lutbox_sim
from lutbox_cli.report import write_error_map

ROOT = Path(__file__).parents[2]
QUICK = lutbox.Settings(effort="quick")
pytestmark = pytest.mark.filterwarnings("error::lutbox.LutboxWarning")


def test_a_dits_day(tmp_path, save_image, monkeypatch):
    pytest.importorskip("av")
    monkeypatch.chdir(tmp_path)
    edl = (ROOT / "docs" / "dit.md").read_text(encoding="utf-8").split("<<'END'\n")[1].split("END\n")[0]
    Path("day3.edl").write_text(edl)
    grey = np.linspace(8000, 42_000, 64)[:, None] * np.ones((32, 1, 3))
    save_image(tmp_path / "log" / "a.1.tif", (grey * [1.1, 1, 0.85]).astype(np.uint16))
    identity = lutbox.Lut.from_table(np.stack(np.indices((2, 2, 2)), axis=-1).astype(float))
    lutbox.apply_clip(identity, "log", "clip.mov", rate=25, display=lutbox.Display("bt1886"))

    # 1 and 2: the show LUT and the day's grades
    show = lutbox.load_reference(ROOT / "reference_luts" / "logc3-pq1000.cube", "pq", camera_levels="video")
    grades, footage = lutbox.read_grades("day3.edl"), lutbox.load_footage("clip.mov")
    assert lutbox.describe(show.lut)["size"] == 33 and list(grades) == ["A001C001", "A001C002"]

    # 3: the files for the box, a further shot, and a monitor's cube
    box, live = lutbox.list_devices()["aja-colorbox"], lutbox.Settings(effort="quick", grade=True)
    tally = lutbox.optimise_many(show, "box", live, grades=grades, device=box, footage=footage)
    assert (tally.done, tally.failed) == (["show", "A001C001", "A001C002"], {})
    assert "Set the range to SMPTENarrow" in Path("box/show/loading.txt").read_text()
    typed = lutbox.Grade(slope=(1.05, 1, 0.95), saturation=0.9)
    assert lutbox.write_shots("box/show", {"A001C003": typed}, "box").done == ["A001C003"]
    assert len(list(tmp_path.glob("box/A001C00?/0b_grade.ajamtx"))) == 3
    shot = lutbox.load_reference(
        ROOT / "reference_luts" / "logc3-pq1000.cube", "pq", camera_levels="video", cdl=grades["A001C001"]
    )
    lutbox.write_device_look(lutbox.optimise_for_device(shot, lutbox.load_device("cube17"), QUICK), "monitor.cube")

    # 4: the check on the clip
    monitor = lutbox.load_reference("monitor.cube", "pq", camera_levels="video")
    assert lutbox.apply_clip(monitor, "clip.mov", "graded.mov", display=show.display).frames == 1
    assert 0 < lutbox.compare(shot.lut, monitor, show.display, footage=footage)["footage"].mean3std < 8
    write_error_map(shot.lut, monitor, show.display, "check.png", footage=footage)
    assert Path("check.png").read_bytes().startswith(b"\x89PNG")


def test_an_fpga_engineers_integration(need, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    build = lutbox_rtl.Build(name="grade", vendor="amd", control="axi-lite", double_buffer=True, control_clock=True)

    # 1: two looks in one format, within a budget
    rams = partial(lutbox_rtl.estimate_block_rams, target="xilinx-7", build=build)
    references = {name: lutbox.load_reference(name) for name in ("logc3-pq1000", "logc3-pq4000")}
    settings = lutbox.Settings(vertex_bits=12, shapers=1, effort="quick", keep_format=True)
    lutbox.optimise_many(references, "looks", settings, budget=lutbox.Budget(20, "block RAMs", rams)).raise_failures()
    first, second = (lutbox.read_bundle(Path("looks", name)) for name in references)
    assert first.format == second.format and rams(first.format) <= 20

    # 2 and 3: the core, and a simulation of it
    files = lutbox_rtl.write_rtl(first, "core", build)
    assert {"grade.v", "grade_datasheet.md", "grade.xdc", "grade.core"} <= {file.name for file in files}
    need("iverilog")
    pixels = np.random.default_rng(0).integers(0, 4096, (2, 16, 3))
    assert lutbox_sim.simulate_pixels(first.tables, pixels, simulator="icarus")[0].passed

    # 5: the stream that loads the second look, and the loader that replays it
    count = lutbox_rtl.write_stream(second, "second.bin")
    stream = np.fromfile("second.bin", "<u4")
    *loads, (swap, _) = stream[-1 - 2 * count : -1].reshape(-1, 2).tolist()  # the swap's value also has the ranges
    assert [*map(tuple, loads), (swap, 1)] == lutbox_rtl.register_writes(second.tables)
    subprocess.run([need("cc"), "-std=c99", "-Werror", "-c", "core/grade_loader.c"], check=True)
