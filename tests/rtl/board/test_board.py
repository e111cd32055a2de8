import json

import numpy as np
import pytest
from amaranth.hdl import Module, Signal
from amaranth.sim import Simulator
from hypothesis import given, strategies as st

from lutbox import Bundle, Display, Format, write_bundle
from lutbox.colour.ranges import RANGES, to_levels, to_signal
from lutbox_rtl.board import bitstream, protocol, raster
from lutbox_rtl.board.gateware import dvi
from lutbox_rtl.board.gateware.box import Box
from lutbox_rtl.board.gateware.ecp5 import Pll
from lutbox_rtl.board.gateware.picture import TIMING

pytest.importorskip("amaranth_boards")


@given(st.lists(st.sampled_from([0xC0DB_DCDD, 0xDBDD_C0DC, 0, 0xDCDB_DDDB]) | st.integers(0, 2**32 - 1), min_size=1))
def test_a_packet_comes_back_whole_and_no_lost_byte_changes_it(words):
    frame = protocol.packet(words)[1:-1]
    assert protocol.END not in frame and protocol.unpacked(frame) == words
    assert all(protocol.unpacked(frame[:at] + frame[at + 1 :]) in (None, words) for at in range(len(frame)))


def by_the_standard(values):
    """The flow chart of DVI 1.0, figure 3-5."""
    count = 0
    for value in values:
        bits = [value >> n & 1 for n in range(8)]
        xnor, q = sum(bits) > 4 or (sum(bits) == 4 and not bits[0]), bits[:1]
        for bit in bits[1:]:
            q.append(q[-1] ^ bit ^ xnor)
        more_ones = 2 * sum(q) - 8
        if count == 0 or more_ones == 0:
            invert = xnor
            count += -more_ones if xnor else more_ones
        elif invert := (count > 0) == (more_ones > 0):
            count += 2 * (not xnor) - more_ones
        else:
            count += more_ones - 2 * xnor
        yield sum((bit ^ invert) << n for n, bit in enumerate(q)) | (not xnor) << 8 | invert << 9


def test_the_tmds_encoder_follows_the_standard():
    encoder, values, symbols = dvi.TmdsEncoder(), np.random.default_rng(0).integers(0, 256, 3000).tolist(), []

    async def bench(context):
        for value in values:
            context.set(encoder.de, 1)
            context.set(encoder.value, value)
            symbols.append((await context.tick().sample(encoder.symbol))[-1])

    simulator = Simulator(encoder)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert symbols[4:] == list(by_the_standard(values))[:-4]


@pytest.mark.parametrize("longest", [1, 3, 12])
def test_the_control_bits_keep_their_time_at_both_edges_of_active_video(longest):
    rng, encoder, sent, wanted, symbols = np.random.default_rng(0), dvi.TmdsEncoder(), [], [], []
    for active, blank in rng.integers(1, longest + 1, (60, 2)):
        values, controls = rng.integers(0, 256, active).tolist(), rng.integers(0, 4, blank).tolist()
        sent += [(1, value, value % 4) for value in values] + [(0, 0xA5, control) for control in controls]
        wanted += [*by_the_standard(values), *(dvi.CONTROL_SYMBOLS[control] for control in controls)]

    async def bench(context):
        for inputs in sent:
            for port, value in zip((encoder.de, encoder.value, encoder.control), inputs, strict=True):
                context.set(port, value)
            symbols.append((await context.tick().sample(encoder.symbol))[-1])

    simulator = Simulator(encoder)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert symbols[4:] == wanted[:-4]


@pytest.mark.parametrize("bits", [8, 12, 16])
@pytest.mark.parametrize("signal_range", RANGES)
def test_the_picture_and_dvi_meet_a_looks_ranges(bits, signal_range):
    for camera_range in signal_range, f"data/{signal_range}":
        codes = raster.scaled(np.arange(1024), raster.to_codes(bits, camera_range), bits)
        wanted = np.clip(to_levels(np.arange(1024) / 1023, camera_range, bits), 0, (1 << bits) - 1)
        assert np.abs(codes - wanted).max() < 0.51
    every = np.arange(1 << bits)
    wanted = 255 * np.clip(to_signal(every, signal_range, bits), 0, 1)
    assert np.abs(raster.scaled(every, raster.to_dvi(bits, signal_range), 8) - wanted).max() < 0.51


def test_one_led_blinks_with_the_frames_and_the_other_follows_the_button(random_tables):
    timing, lights = Signal(TIMING), []

    class WipeAlone(Box):
        """So that a frame can be two clocks long."""

        def elaborate(self, platform):
            m = Module()
            self._wiped(m, timing)
            return m

    box = WipeAlone(Bundle(random_tables(Format(size=2)), Display("srgb")), 4)

    async def bench(context):
        for frame in range(70):
            context.set(box.button, frame // 10 in (1, 5))
            for level in 1, 0:
                context.set(timing.vs, level)
                await context.tick()
            lights.append(context.get(box.lights))

    simulator = Simulator(box)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert [lights[frame] for frame in (5, 25, 45, 55, 69)] == [0b00, 0b10, 0b11, 0b01, 0b00]


def test_the_pll_is_within_its_limits_and_the_standards_half_percent():
    pll = Pll.nearest(25e6)
    assert (pll.divider, pll.multiplier) == (5, 74)  # as `ecppll -i 25 -o 371.25` gives
    assert pll.pixel_hz == pytest.approx(raster.PIXEL_HZ, rel=0.005)


def test_a_small_box_becomes_a_bitstream(cli, random_tables, tmp_path):
    write_bundle(Bundle(random_tables(Format(size=3)), Display("pq")), tmp_path / "look")
    outcome = cli("board", tmp_path / "look", "--board", "ulx3s-12f", "-o", tmp_path / "out", "--json")
    assert outcome.json["timing_met"] and "DVI is 8-bit SDR" in outcome.err
    clocks = outcome.json["clocks"]
    assert clocks["pixel"]["reached"] >= 74.25 and clocks["serial"]["reached"] >= 371.25
    assert b"LFE5U-12F-6CABGA381" in (tmp_path / "out/lutbox_box.bit").read_bytes()[:100]
    pins = (tmp_path / "out/lutbox_box.lpf").read_text()
    assert all(f'SITE "{site}"' in pins for site in ("G2", "M1", "L4", "R1", "A16", "A14", "A12", "A17"))


@pytest.mark.parametrize("slow", ["pixel", "serial", "crossing"])
def test_one_slow_clock_fails_the_command_and_writes_nothing(cli, bundle_path, tmp_path, monkeypatch, slow):
    """nextpnr's report is made up here, since no real look is too slow."""

    def nextpnr(tool, arguments, folder, progress):
        needs = {"pixel": 74, "serial": 371}
        fmax = {name: {"achieved": 50 if name == slow else 500, "constraint": mhz} for name, mhz in needs.items()}
        paths = [{"from": "posedge pixel", "to": "posedge serial", "path": [{"delay": 9 if slow == "crossing" else 2}]}]
        (folder / "report.json").write_text(json.dumps({"fmax": fmax, "critical_paths": paths}))
        return True, "".join(f"{cell}: 1/ 9 11%\n" for cell in ("DP16KD", "MULT18X18D", "TRELLIS_COMB", "TRELLIS_FF"))

    monkeypatch.setattr(bitstream, "yosys", lambda script, folder, progress: "")
    monkeypatch.setattr(bitstream, "run_tool", nextpnr)
    outcome = cli("board", bundle_path, "-o", tmp_path / "out", "--json")
    assert outcome.code == 1 and not json.loads(outcome.out)["timing_met"] and not list(tmp_path.iterdir())


def test_a_look_that_is_too_large_names_a_board_with_room(cli, random_tables, tmp_path):
    write_bundle(Bundle(random_tables(Format(size=33)), Display("srgb")), tmp_path / "look")
    outcome = cli("board", tmp_path / "look", "--board", "ulx3s-45f", "-o", tmp_path / "out")
    assert outcome.code == 1 and "block RAMs where it has 108. There is room on ulx3s-85f" in outcome.err
