"""`lutbox load` against a made-up box, which has faults that the simulated one cannot be given."""

import re
import struct
import time
import zlib
from dataclasses import replace
from types import SimpleNamespace

import pytest

import lutbox_rtl
from lutbox import Bundle, Display, Format, Grade, LutboxError, with_grade, write_bundle
from lutbox.formats.cdl import write_grade
from lutbox.live import watching
from lutbox_rtl import load_box, register_writes
from lutbox_rtl.registers import format_registers

serial = pytest.importorskip("serial")

FORMAT = Format(size=5, grade=True)
SIZES, BUILD, CONTROL, SWAP, STATUS, EXTRAS, SWAP_GRADE = 0x04, 0x0C, 0x10, 0x14, 0x18, 0x1C, 0x28
BOX, TEST_SEED, TEST_PIXELS, TEST_CRC = range(0x8000_0000, 0x8000_0010, 4)
BYPASS, READ_LIVE, FIRST_TABLE = 1, 2, 0x100
GRADE = Grade((1.2, 1, 0.9), (-0.05, 0.02, 0), (1, 0.8, 4), 1.3)


class MadeUpBox:
    """A serial port with a box behind it, which speaks the link as docs/board.md gives it.

    Attributes:
        stuck: The address whose lowest bit reads back wrong.
        pending: For how many more reads of STATUS a swap is pending.
        swap_takes: What a swap sets that to.
        unplugged_at: The address at whose write the cable comes out.
        tag_error: What is added to the tag of each reply about a table.
        live: The tables on show. `registers` holds those on standby.
        interrupt_at: The number of the request whose reply Ctrl-C comes ahead of.
        refusal: What a request for low latency raises.
        requests, seconds: The round trips so far, and their cost on an FTDI chip: the bytes' time, and the whole of
            its latency timer for each reply.
    """

    def __init__(self):
        self.build_for(FORMAT)
        self.stuck, self.unplugged_at, self.pending, self.swap_takes, self.tag_error = None, None, 0, 2, 0
        self.written, self.baud, self._reply = [], None, b""
        self.interrupt_at, self.refusal, self.requests, self.seconds, self._timer = None, None, 0, 0, 0.016
        self._swapping, self._bypassed = {}, False

    def build_for(self, fmt):
        told = {register.offset: value for register, value in format_registers(fmt).items()}
        self.registers, self.live = {BOX: 1, BUILD: 0, CONTROL: 0} | told, {}

    def set_low_latency_mode(self, wanted):
        if self.refusal:
            raise self.refusal
        self._timer = 0.001 if wanted else 0.016

    def open(self, name, baud, **options):
        self.baud = baud
        return self

    def __enter__(self):
        return self

    def __exit__(self, *error):
        pass

    @property
    def in_waiting(self):
        return len(self._reply)

    def read(self, count):
        if self.requests == self.interrupt_at:
            self.interrupt_at = None
            raise KeyboardInterrupt
        data, self._reply = self._reply[:count], self._reply[count:]
        return data

    def write(self, frame):
        body = frame.strip(b"\xc0").replace(b"\xdb\xdc", b"\xc0").replace(b"\xdb\xdd", b"\xdb")
        command, tag, count, address, *values, crc = struct.unpack(f"<BBH{len(body) // 4 - 1}I", body)
        assert crc == zlib.crc32(body[:-4]) and count <= 125 and (command, len(values)) in ((1, 0), (2, count))
        addresses, table = range(address, address + 4 * count, 4), FIRST_TABLE <= address < BOX
        words, status, undone = [], 0, 0
        if command == 1:
            words = [self._value(at) for at in addresses]
        elif address == self.unplugged_at:
            raise serial.SerialException
        elif table and self.pending:
            status, undone = 2, count
        else:
            self.written += zip(addresses, values, strict=True)
            self.registers |= zip(addresses, values, strict=True)
            if address in (SWAP, SWAP_GRADE):
                self.pending = self.swap_takes
                self._swapping = {at: value for at, value in self.registers.items() if FIRST_TABLE <= at < BOX}
        body = struct.pack(f"<{len(words)}IBBH", *words, status, (tag + table * self.tag_error) % 256, undone)
        body += struct.pack("<I", zlib.crc32(body))
        self._reply += b"\xc0" + body.replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc") + b"\xc0"
        self.requests += 1
        self.seconds += 10 * (len(frame) + len(self._reply)) / self.baud + self._timer

    def _value(self, address):
        if address == STATUS:
            self.pending = max(self.pending - 1, 0)
            if not self.pending:
                self.live |= self._swapping
            bypassed, self._bypassed = self._bypassed, bool(self.registers[CONTROL] & BYPASS)  # it lags, by a frame
            return (self.pending > 0) | bypassed << 2
        if address in (TEST_PIXELS, TEST_CRC):
            return 0
        if FIRST_TABLE <= address < BOX and self._reads_live:
            return self.live.get(address, 0)
        return self.registers[address] ^ (address == self.stuck)

    @property
    def _reads_live(self):
        return self.registers[CONTROL] & READ_LIVE

    @property
    def swapped(self):
        return any(address in (SWAP, SWAP_GRADE) for address, _ in self.written)


@pytest.fixture
def box(monkeypatch):
    made_up = MadeUpBox()
    monkeypatch.setattr(serial, "Serial", made_up.open)
    return made_up


@pytest.fixture(scope="module")
def show(random_tables):
    return Bundle(random_tables(FORMAT), Display("srgb"))


@pytest.fixture
def load(cli, box, show, tmp_path):
    def run(*options, bundle=show):
        write_bundle(bundle, tmp_path / "look")
        return cli("load", tmp_path / "look", "--port", "made-up", *options)

    return run


@pytest.mark.parametrize("grade_only", [False, True])
@pytest.mark.parametrize("share", [0, 0.5, 1], ids=["first", "middle", "last"])
def test_a_word_that_reads_back_wrong_stops_the_swap(box, load, show, grade_only, share):
    writes = register_writes(show.tables, grade_only=grade_only)[:-1]
    box.stuck, value = writes[round(share * (len(writes) - 1))]
    outcome = load(*["--grade-only"] * grade_only)
    assert outcome.code == 1 and f"{box.stuck:#x} reads back as {value ^ 1:#x}, and not as {value:#x}" in outcome.err
    assert "has not changed" in outcome.err and not box.swapped


def test_a_load_carries_on_from_whatever_the_last_program_left(box, load, show):
    box.pending, box.registers[CONTROL] = 3, READ_LIVE
    outcome = load()
    assert (outcome.code, outcome.err, box.baud) == (0, "", 2_000_000)
    assert box.written == [(CONTROL, 0), *register_writes(show.tables)] and not box.pending


@pytest.mark.parametrize(
    ("address", "change", "cause"),
    [
        (BOX, 3, "speaks version 2"),
        (BOX, 2 << 8, "its input range is legal and the look's is full"),
        (BOX, 7 << 8, "a signal range that is not known"),
        (EXTRAS, 8 << 12, "its detail vertices is 8 and the look's is 0"),
    ],
)
def test_nothing_is_written_to_another_kind_of_box(box, load, address, change, cause):
    box.registers[address] ^= change
    outcome = load()
    assert outcome.code == 1 and cause in outcome.err and not box.written


def test_a_reply_to_another_request_is_not_believed(box, load):
    box.tag_error = 1
    assert load().code == 1 and not box.swapped


def test_a_cable_that_comes_out_at_the_swap_is_an_error(box, load):
    box.unplugged_at = SWAP
    outcome = load()
    assert outcome.code == 1 and "loaded whole, but may not be on show" in outcome.err


def test_a_swap_that_never_happens_is_an_error(box, load, monkeypatch):
    box.swap_takes = 1 << 30
    monkeypatch.setattr("lutbox_rtl.board.host.waiting._STALLED", 0)
    outcome = load()
    assert outcome.code == 1 and "its video has stopped" in outcome.err


def test_a_look_for_hdr_loads_with_a_warning(box, load, show):
    outcome = load(bundle=replace(show, display=Display("pq")))
    assert outcome.code == 0 and "DVI is 8-bit SDR" in outcome.err and box.swapped


def test_each_verify_asks_for_new_pixels_and_fails_on_a_wrong_crc(box, load):
    seeds = set()
    for options, pixels in (([], 1 << 21), (["--pixels", 100], 100)):
        outcome = load("--verify", *options)
        assert outcome.code == 1 and re.search("verification failed.*the box's CRC is 00000000", outcome.err)
        assert box.registers[TEST_PIXELS] == pixels
        seeds.add(box.registers[TEST_SEED])
    assert len(seeds) == 2


def test_the_advice_on_another_format_names_the_way_to_fit_it(box, load, show):
    box.build_for(Format(size=3))
    assert "`lutbox optimise`, and give --like the folder" in load().err
    with pytest.raises(LutboxError, match="`like=`"):
        load_box(show, "made-up")


@pytest.fixture
def ask(cli, box):
    return lambda *options: cli("load", "--port", "made-up", *options)


@pytest.mark.parametrize(
    "fmt",
    [
        Format(size=2, input_bits=10, vertex_bits=14, output_bits=16, fraction_bits=9),
        Format(size=3, shapers=3, shaper_segments=16, curve_segments=32),
        Format(size=3, shapers=1, shaper_segments=32, matrix=True, detail_vertices=8, grade=True),
    ],
)
def test_status_tells_the_format_and_ranges_without_a_bundle(box, ask, random_tables, fmt):
    box.build_for(fmt)
    box.registers[BOX] = 1 | 2 << 8 | 1 << 16
    found = ask("--status", "--json").json
    assert (Format(**found["format"]), found["input_range"], found["output_range"]) == (fmt, "legal", "extended")
    assert (found["match"], found["grade"]) == (None, None)
    assert ("cannot be read as a CDL" in ask("--status").out) == fmt.grade
    look = Bundle(random_tables(fmt), Display("srgb"), input_range="legal", output_range="extended")
    load_box(look, "made-up")
    assert lutbox_rtl.box_status("made-up", look).match == "same"


def test_status_refuses_a_format_that_it_does_not_know(box, ask):
    box.registers[SIZES] |= 0xFF
    outcome = ask("--status")
    assert outcome.code == 1 and "upgrade lutbox" in outcome.err and not box.written


@pytest.mark.parametrize(("number", "signal_range"), [(0, "full"), (2, "legal")])
def test_status_tells_the_look_from_its_grade(box, load, show, random_tables, number, signal_range):
    box.registers[BOX] |= number << 8
    show = replace(show, input_range=signal_range)
    shot, other = with_grade(show, GRADE), replace(show, tables=random_tables(FORMAT, 1))
    ids = []
    for look in other, show, shot:
        load_box(look, "made-up")
        ids.append(lutbox_rtl.box_status("made-up").look_id)
    assert ids[0] != ids[1] == ids[2] and lutbox_rtl.box_status("made-up").grade == GRADE
    for look, match, words in (
        (shot, "same", "is the look in use\n"),
        (show, "other_grade", "but with another grade"),
        (other, "other_look", "is not the look in use\n"),
        (replace(shot, output_range="legal"), "other_format", "another format or range"),
    ):
        assert load("--status", "--json", bundle=look).json["match"] == match
        text = load("--status", bundle=look).out
        assert words in text and str(GRADE) in text and ids[2] in text


@pytest.mark.parametrize("control", range(4))
def test_status_leaves_the_box_as_it_was_even_if_interrupted(box, load, control):
    box.registers[CONTROL] = control
    before = dict(box.registers)
    assert load("--status", "--json").json["bypassed"] == bool(control & BYPASS)
    box.requests = 0
    assert load("--status").code == 0
    for request in range(1, box.requests + 1):
        box.requests, box.interrupt_at = 0, request
        outcome = load("--status")
        assert outcome.code == 130 and "has not changed" in outcome.err and box.registers == before
    assert {(address, value & BYPASS) for address, value in box.written} == {(CONTROL, control & BYPASS)}


@pytest.mark.parametrize(("reads", "pending", "match"), [(2, False, "same"), (99, True, "other_look")])
def test_status_tells_of_one_look_while_a_swap_is_pending(box, load, show, reads, pending, match):
    box.swap_takes = reads

    def stop_at_the_swap(done):
        box.interrupt_at = box.requests + 1 if done == 1 else None

    with pytest.raises(KeyboardInterrupt):
        load_box(show, "made-up", progress=stop_at_the_swap)
    found = load("--status", "--json").json
    assert (found["swap_pending"], found["match"]) == (pending, match)


def test_bypass_is_switched_without_a_look_and_waited_for(box, ask):
    for flag, wanted in ("--bypass", True), ("--no-bypass", False):
        assert ask(flag, "--json").json == {"port": "made-up", "bypassed": wanted}
        assert box._bypassed == wanted
    assert box.written == [(CONTROL, BYPASS), (CONTROL, 0)] and "LED 1" in ask("--no-bypass").out
    box.requests, box.interrupt_at = 0, 4
    outcome = ask("--bypass")
    assert outcome.code == 130 and "Bypass may have been turned on" in outcome.err


def test_a_load_ends_the_bypass_only_after_its_swap_and_says_so(box, load, show):
    box.registers[CONTROL], box.stuck = BYPASS | READ_LIVE, register_writes(show.tables)[0][0]
    assert load().code == 1 and box.registers[CONTROL] == BYPASS
    box.stuck = None
    assert "Bypass was on, and is now off" in load().out and box.written[-2:] == [(SWAP, 1), (CONTROL, 0)]
    assert "Bypass" not in load().out
    assert "behind the bypass" in load("--bypass").out and box.written[-2:] == [(CONTROL, BYPASS), (SWAP, 1)]
    result = load("--bypass", "--json").json
    assert result["was_bypassed"] and result["bypassed"] and box.registers[CONTROL] == BYPASS


@pytest.mark.parametrize(
    ("with_bundle", "options", "cause"),
    [
        (False, "", "give one, or else --status"),
        (False, "--bypass --verify", "need one"),
        (False, "--grade-only", "need one"),
        (False, "--status --no-bypass", "--status changes nothing"),
        (True, "--status --verify", "--status changes nothing"),
        (True, "--status --grade-only", "--status changes nothing"),
        (True, "--bypass --verify", "verify it first, without --bypass"),
    ],
)
def test_options_that_make_no_sense_are_refused(box, load, ask, with_bundle, options, cause):
    outcome = (load if with_bundle else ask)(*options.split())
    assert outcome.code != 0 and cause in outcome.err and not box.requests


@pytest.mark.parametrize("what", ["look", "grade"])
def test_ctrl_c_at_any_request_says_which_look_is_on_show(box, load, what):
    options = ["--verify", "--pixels", 8, *["--grade-only"] * (what == "grade")]
    load(*options)
    seen = set()
    for request in range(1, box.requests + 1):
        box.requests, box.interrupt_at, box.written, box.pending = 0, request, [], 0
        outcome = load(*options)
        if not box.swapped:
            truth = "The look on show has not changed"
        elif TEST_SEED not in dict(box.written):
            truth = "the swap was asked for, and may have happened"
        else:
            truth = f"The new {what} is on show, but has not been verified"
        assert outcome.code == 130 and truth in outcome.err and not outcome.out
        seen.add(truth)
    assert len(seen) == 3


@pytest.mark.parametrize(
    ("function", "truth"),
    [
        ("lutbox_cli.options.common.look_to_load", "has not changed"),
        ("serial.Serial", "has not changed"),
        ("lutbox_cli.commands.loading.serial_box.show", "The new look is on show"),
    ],
)
def test_ctrl_c_before_or_after_the_requests_says_so_too(load, monkeypatch, function, truth):
    def interrupted(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr(function, interrupted)
    outcome = load()
    assert outcome.code == 130 and truth in outcome.err


def test_a_stale_reply_that_has_the_first_tag_by_chance_is_passed_over(box, load, monkeypatch):
    monkeypatch.setattr("random.randrange", lambda count: 7)
    request = struct.pack("<BBH2I", 2, 8, 1, CONTROL, 0)  # a write, from a program that did not wait for the reply
    box.open("made-up", 115_200).write(request + struct.pack("<I", zlib.crc32(request)))
    assert load().code == 0 and box.swapped


def test_ctrl_c_reaches_a_python_caller_with_a_note(box, show):
    box.interrupt_at = 5
    with pytest.raises(KeyboardInterrupt) as caught:
        load_box(show, "made-up")
    assert caught.value.__notes__ == ["The look on show has not changed"]


@pytest.mark.parametrize(
    ("refusal", "timer"), [(None, 0), (AttributeError, 1), (NotImplementedError, 1), (ValueError, 1)]
)
@pytest.mark.parametrize(
    ("size", "grade_only", "requests", "seconds"),
    [(17, False, 168, (0.58, 3.10)), (33, False, 1160, (4.19, 21.59)), (17, True, 8, (0.01, 0.13))],
)
def test_what_a_load_costs_behind_a_latency_timer(
    box, random_tables, refusal, timer, size, grade_only, requests, seconds
):
    """These are the figures of docs/board.md. The seconds are the made-up port's sums, and no clock's."""
    fmt = Format(size=size, grade=True)
    box.build_for(fmt)
    box.refusal = refusal
    load_box(Bundle(random_tables(fmt), Display("srgb")), "made-up", grade_only=grade_only)
    assert (box.requests, round(box.seconds, 2)) == (requests, seconds[timer])


@pytest.fixture(scope="module")
def aces_show(random_tables):
    return Bundle(random_tables(replace(FORMAT, working_space=True)), Display("srgb"), cdl_space="ACEScct")


def test_a_working_space_must_be_in_both_the_box_and_the_look(box, load, aces_show):
    box.build_for(replace(aces_show.format, working_space=False))
    assert "only the look has a working space" in load(bundle=aces_show).err
    box.build_for(aces_show.format)
    assert "only the box has a working space" in load().err and not box.written


def test_a_gamut_compression_stage_must_be_in_both_the_box_and_the_look(box, load, aces_show, random_tables):
    compressing = replace(aces_show, tables=random_tables(replace(aces_show.format, gamut_compress=True)))
    box.build_for(aces_show.format)
    assert "only the look has a gamut compression stage" in load(bundle=compressing).err
    box.build_for(compressing.format)
    assert "only the box has a gamut compression stage" in load(bundle=aces_show).err and not box.written
    load_box(compressing, "made-up")
    load_box(with_grade(compressing, GRADE), "made-up", grade_only=True)
    found = lutbox_rtl.box_status("made-up", compressing)
    assert (found.format, found.grade, found.match) == (compressing.format, GRADE, "other_grade")


def test_a_box_with_a_working_space_takes_only_grades_for_the_space_on_show(box, load, aces_show):
    box.build_for(aces_show.format)
    words = aces_show.format.grade_stage.words(Grade(), "ACEScc")
    other = replace(aces_show, tables=replace(aces_show.tables, grade=words), cdl_space="ACEScc")
    load_box(other, "made-up")
    assert "is for ACEScct, but the look on show works in ACEScc" in load("--grade-only", bundle=aces_show).err
    assert lutbox_rtl.box_status("made-up", other).match == "same"
    load_box(with_grade(other, GRADE), "made-up", grade_only=True)
    found = lutbox_rtl.box_status("made-up", other)
    assert (found.format, found.grade, found.match) == (other.format, GRADE, "other_grade")


def test_a_watched_grade_is_loaded_at_each_save_and_the_bypass_is_left_alone(box, load, show, tmp_path, monkeypatch):
    file, saved = tmp_path / "live.cc", [GRADE, Grade(slope=(9, 1, 1)), Grade(saturation=0.5)]
    waiting = list(saved)

    def between_polls(seconds):
        if not waiting:
            raise KeyboardInterrupt
        write_grade(waiting.pop(0), file, "")

    monkeypatch.setattr(watching, "time", SimpleNamespace(monotonic=time.monotonic, sleep=between_polls))
    outcome = load("--watch", file, "--bypass")
    assert outcome.code == 0 and outcome.out.count("is on show") == 2 and "last grade is still on show" in outcome.err
    assert [address for address, _ in box.written].count(SWAP_GRADE) == 2 and box.registers[CONTROL] & BYPASS
    words = dict(register_writes(with_grade(show, saved[-1]).tables, grade_only=True)[:-1])
    assert words.items() <= box.live.items()
