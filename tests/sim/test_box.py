"""The whole box under Verilator, driven by the real `lutbox load` through a pseudo-terminal."""

import json
import os
import re
import select
import signal
import subprocess
import sys
import threading
import tty
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest

from lutbox import Bundle, Display, Format, Grade, LutboxError, with_grade, write_bundle
from lutbox.pictures.stills.reading import read_image
from lutbox_rtl import box_status, set_bypass
from lutbox_rtl.board import protocol, raster
from lutbox_rtl.board.gateware.box import WIPE_STEP
from lutbox_rtl.board.gateware.ecp5 import Pll
from lutbox_rtl.board.host import link
from lutbox_sim.emulator.box import QUICK_UART, box_verilog, compile_box, running_box

pytest.importorskip("serial")

SMALL = Format(size=3, input_bits=10, shapers=1, shaper_segments=16, curve_segments=16)
BOARDS_UART = round(Pll.nearest(25e6).pixel_hz / protocol.BAUD)
VERIFY = "--verify", "--pixels", 50_000


def moving_picture(frame):
    """The model of the box's test picture: a frame, counted from the reset, in `raster.SIGNAL_BITS` bits."""
    picture = np.full((raster.HEIGHT, raster.WIDTH, 3), raster.SURROUND)
    phase = (np.arange(raster.WIDTH)[:, None] + raster.SCROLL * frame) % raster.TURN
    picture[: raster.RAMP_BANDS * raster.BAND] = phase * 85 >> 7
    colour = np.clip(np.abs((phase - np.arange(3) * raster.TURN // 3) % raster.TURN - raster.TURN // 2) - 256, 0, 256)
    for band, (least, shift) in enumerate(raster.SWEEPS, raster.RAMP_BANDS):
        picture[band * raster.BAND :][: raster.BAND] = least + (colour >> shift)
    for number, patch in enumerate(raster.PATCHES):
        row, column = divmod(number, raster.CHART_COLUMNS)
        inside = slice(raster.GAP, raster.PATCH)
        picture[raster.CHART_TOP + row * raster.PATCH :, (column + 1) * raster.PATCH :][inside, inside] = patch
    return picture


def as_the_model_shows(bundle, number):
    fmt, scale = bundle.format, raster.to_codes(bundle.format.input_bits, bundle.signal_range)
    codes = bundle.tables(raster.scaled(moving_picture(number), scale, fmt.input_bits))
    return raster.scaled(codes, raster.to_dvi(fmt.output_bits, bundle.output_range), 8)


def shows(box, bundle):
    number, picture = box.next_frame()
    return np.array_equal(picture, as_the_model_shows(bundle, number))


@pytest.fixture(scope="module")
def looks(random_tables):
    return [Bundle(random_tables(SMALL, seed), Display("srgb"), output_range="legal") for seed in (0, 1)]


@pytest.fixture(scope="module")
def program(looks, tmp_path_factory):
    """With the UART at a board's own speed."""
    return compile_box(box_verilog(looks[0], BOARDS_UART), BOARDS_UART, tmp_path_factory.mktemp("box"))


@pytest.fixture
def box(program):
    with running_box(program) as running:
        yield running


@pytest.fixture
def load(cli, tmp_path):
    def run(bundle, port, *options):
        write_bundle(bundle, tmp_path / "look")
        return cli("load", tmp_path / "look", "--port", port, *options)

    return run


@contextmanager
def faulty_cable(port, to_box, at, unplug=False):
    """A port that leads to `port`, and loses the byte numbered `at` in one direction, or is unplugged there."""
    near, terminal = os.openpty()
    tty.setraw(terminal)
    far, stop = os.open(port, os.O_RDWR | os.O_NOCTTY), threading.Event()

    def relay():
        passed = 0
        while not stop.is_set():
            for source in select.select([near, far], [], [], 0.02)[0]:
                data = os.read(source, 4096)
                if (source == near) == to_box:
                    here, passed = at - passed, passed + len(data)
                    if 0 <= here < len(data):
                        data = data[:here] + (b"" if unplug else data[here + 1 :])
                        if unplug:
                            stop.set()
                os.write(far if source == near else near, data)
        os.close(near)

    (thread := threading.Thread(target=relay)).start()
    try:
        yield os.ttyname(terminal)
    finally:
        stop.set()
        thread.join()
        os.close(far)
        os.close(terminal)


def test_a_box_from_power_up_to_a_new_look(box, looks, load, random_tables):
    first, second = looks
    assert shows(box, first) and box_status(box.port, first).match == "same"

    for other, cause in (
        (replace(first, tables=random_tables(replace(SMALL, size=4))), "its size is 3 and the look's is 4"),
        (replace(first, tables=random_tables(replace(SMALL, grade=True))), "only the look has a matrix, detail or"),
        (replace(second, output_range="full"), "its output range is legal and the look's is full"),
    ):
        outcome = load(other, box.port)
        assert outcome.code == 1 and cause in outcome.err and "Nothing was loaded" in outcome.err

    for fault, cause in (
        ((True, 400), "a request was damaged"),
        ((False, 400), "a reply was damaged"),
        ((True, 400, True), "the cable may be unplugged"),  # which leaves half a packet in the box
    ):
        with faulty_cable(box.port, *fault) as port:
            outcome = load(second, port)
        assert outcome.code == 1 and cause in outcome.err and "has not changed" in outcome.err
    assert shows(box, first)

    result = load(second, box.port, *VERIFY, "--json").json
    assert result["verified"] and result["verified_pixels"] == 50_000 and shows(box, second)

    with link.open_link(box.port) as connection:
        assert "another program is using it" in load(first, box.port).err
        for address in (0xFC, 1 << 20, protocol.BOX_BASE + 16):
            with pytest.raises(LutboxError, match=f"refused to read its register {address:#x}"):
                connection.read(address)
        # The self-test runs in the blanking, and leaves the picture alone.
        connection.write(protocol.TEST_SEED.offset, [1, 1 << 30])
        assert shows(box, second) and 0 < connection.read(protocol.TEST_PIXELS.offset)[0] < 1 << 30
    assert load(second, box.port, *VERIFY).code == 0

    box.press_button()
    number, picture = [box.next_frame() for _ in range(2)][-1]
    bypass, look = moving_picture(number) >> 2, as_the_model_shows(second, number)
    edges = range(WIPE_STEP, raster.WIDTH + 1, WIPE_STEP)
    assert any(np.array_equal(picture, np.hstack([bypass[:, :edge], look[:, edge:]])) for edge in edges)


def test_bypass_keeps_the_look_and_a_load_ends_it(box, looks, load):
    first, second = looks
    set_bypass(box.port, True)
    found = box_status(box.port, second)
    assert (found.format, found.bypassed, found.match) == (SMALL, True, "other_look")
    number, picture = box.next_frame()
    codes = moving_picture(number) << SMALL.output_bits - SMALL.input_bits
    assert np.array_equal(picture, raster.scaled(codes, raster.to_dvi(SMALL.output_bits, first.output_range), 8))
    result = load(second, box.port, *VERIFY, "--json").json
    assert result["was_bypassed"] and result["verified"] and box_status(box.port, second).match == "same"


def test_a_grade_loads_by_itself_and_a_planted_fault_fails_verify(random_tables, load, tmp_path):
    """The fault is one wrong bit, which appears when a word is loaded into a copy of a table that is not read back."""
    show = Bundle(random_tables(replace(SMALL, grade=True)), Display("srgb"), input_range="legal")
    shot = with_grade(show, Grade((1.2, 1, 0.9), (0, 0.02, 0), (1, 0.8, 1.1), 1.3))
    stuck = r"(if \(.*\)\n\s+copy2_page0\[(\w+)\] <= )(\w+);"
    verilog, changes = re.subn(stuck, r"\1\3 ^ (\2 == 17 ? 64 : 0);", box_verilog(show, QUICK_UART), count=1)
    assert changes
    with running_box(compile_box(verilog, QUICK_UART, tmp_path)) as box:
        assert load(shot, box.port, "--grade-only", *VERIFY, "--json").json["writes"] == 28 and shows(box, shot)
        assert [box_status(box.port, look).match for look in (shot, show)] == ["same", "other_grade"]
        outcome = load(shot, box.port, *VERIFY)
        assert outcome.code == 1 and "verification failed" in outcome.err


def test_a_port_with_no_box_says_so(looks, load, tmp_path, monkeypatch):
    assert "cannot open this port: No such file" in load(looks[0], tmp_path / "none").err
    (tmp_path / "file").touch()
    assert "it is not a serial port" in load(looks[0], tmp_path / "file").err
    monkeypatch.setattr(link, "_PATIENCE", 0.1)
    silent, terminal = os.openpty()
    assert "that its bitstream is loaded" in load(looks[0], os.ttyname(terminal)).err
    os.close(silent), os.close(terminal)


def test_the_simulated_box_is_a_command(looks, load, tmp_path):
    write_bundle(looks[0], tmp_path / "first")
    command = [sys.executable, "-m", "lutbox_cli", "emulate", "first", "--screen", "screen.png", "--json"]
    with subprocess.Popen(command, cwd=tmp_path, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as process:
        try:
            port = json.loads(process.stdout.readline())["port"]
            while not (tmp_path / "screen.png").exists():
                assert load(looks[0], port).code == 0
        finally:
            process.send_signal(signal.SIGTERM)
    chart = read_image(tmp_path / "screen.png").rgb[raster.CHART_TOP :] >> 8
    assert process.returncode == 0 and np.array_equal(chart, as_the_model_shows(looks[0], 0)[raster.CHART_TOP :])
