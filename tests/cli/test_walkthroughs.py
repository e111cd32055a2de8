"""The commands of the two walkthroughs, run just as they are printed."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from lutbox import read_bundle, read_grades
from lutbox.pictures.pixels.sample import sample_picture

ROOT = Path(__file__).parents[2]


def follow(page, folder, **variables):
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    env = os.environ | {"PATH": path, "XDG_DATA_HOME": str(folder / ".data")} | variables
    done = subprocess.run(["bash", "-e", "-c", "".join(blocks)], cwd=folder, env=env, capture_output=True, text=True)
    assert done.returncode == 0 and "lutbox: warning" not in done.stderr, done.stdout + done.stderr
    return done.stdout


def test_a_dits_day(need, tmp_path):
    pytest.importorskip("av"), pytest.importorskip("httpx"), pytest.importorskip("websockets")
    from mock_colorbox import running_colorbox

    (tmp_path / "reference_luts").symlink_to(ROOT / "reference_luts")
    frame = np.round(sample_picture().rgb * 65535).astype("<u2").tobytes()
    command = "-v error -f rawvideo -pix_fmt rgb48le -s 640x360 -r 1 -i - -vf scale=out_color_matrix=bt709"
    command += " -c:v prores_ks -pix_fmt yuv422p10le -colorspace bt709 -color_primaries 1 -color_trc 1 clip.mov"
    subprocess.run([need("ffmpeg"), *command.split()], cwd=tmp_path, input=2 * frame, check=True)
    with running_colorbox() as box:
        printed = follow("dit.md", tmp_path, BOX=f"{box.host} --socket-port {box.socket_port}")
    assert "It stretches 64 to 940" in printed and box.messages[-3:] == ["FS02", "1DL1", "MTX2"]
    assert (tmp_path / "director/A001C002.mp4").exists() and len(read_grades(tmp_path / "editorial/dailies.ale")) == 2
    assert len(list(tmp_path.glob("box/A001C00?/0b_grade.ajamtx"))) == 3 and (tmp_path / "graded.mov").exists()
    assert "Set the range to SMPTENarrow" in printed and (tmp_path / "check.png").stat().st_size > 50_000
    errors = [float(line.split()[2]) for line in printed.splitlines() if line.startswith("footage")]
    assert len(errors) == 3 and all(0 < error < 8 for error in errors)
    assert read_bundle(tmp_path / "aces-shots/A001C002").cdl_space == "ACEScct" and (tmp_path / "A001C001.cc").exists()


def test_an_fpga_engineers_integration(need, tmp_path):
    need("iverilog"), need("cc")
    assert "PASS" in follow("fpga.md", tmp_path)
    assert len({read_bundle(look).format for look in (tmp_path / "looks").iterdir()}) == 1
    assert list(tmp_path.glob("build/*/synth-vivado/*.tcl")) and (tmp_path / "load.o").exists()
