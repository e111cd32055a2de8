"""The model of a core on an SDI stream, held to the standards' facts and to other people's implementations."""

import itertools
import os
import subprocess
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from amaranth.lib.crc import Algorithm
from hypothesis import given, strategies as st

from lutbox import Display
from lutbox.hardware.sdi import lines, packets
from lutbox.hardware.sdi.packets import Signalled
from lutbox.hardware.sdi.raster import HD_ID, Raster
from lutbox.hardware.sdi.relay import SdiStatus, relay
from lutbox_sim.cocotb_bench import sdi_streams
from lutbox_sim.cocotb_bench.sdi_streams import INTERLACED, LEVEL_A_ID, PROGRESSIVE, frames

PQ = Signalled.of(Display("pq"))
CRC = Algorithm(
    crc_width=18, polynomial=0b110001, initial_crc=0, reflect_input=True, reflect_output=True, xor_output=0
)(data_width=10)
BROADCAST = {  # the lines and words of ST 296, ST 274 and ST 2048-2
    "720p60": (Raster(width=1280, fields=((25, 720, 5),), space=358), 750 * 1650),
    "1080p30": (Raster(width=1920, fields=((41, 1080, 4),), space=268), 1125 * 2200),
    "1080i and PsF": (Raster(width=1920, fields=((20, 540, 3), (20, 540, 2)), space=268), 1125 * 2200),
    "2048 wide": (Raster(width=2048, fields=((41, 1080, 4),), space=140), 1125 * 2200),
}


def mirrored(picture):
    """A stand-in for a look, which moves every sample and needs its line's true ends."""
    return 1023 - picture[..., ::-1, :].clip(4, 1019)


def graded_by_hand(raster, stream, payload_id):
    """What a camera would send if it had the look and the id built in."""
    return raster.stream(mirrored(raster.pictures(stream)), payload_id)


def test_timing_words_are_those_of_the_standard():
    starts, ends = ([lines.Timing(f, v, h).word for f in (0, 1) for v in (0, 1)] for h in (0, 1))
    assert (starts, ends) == ([0x200, 0x2AC, 0x31C, 0x3B0], [0x274, 0x2D8, 0x368, 0x3C4])


def test_every_line_that_leaves_has_the_crc_that_amaranth_computes():
    line, width = INTERLACED.line_words, INTERLACED.width
    stream = frames(INTERLACED, 2)
    stream[3 * line + 6] ^= 1  # so that the input's cannot have been kept
    out, status = relay(stream, mirrored, PQ)
    for eav in range(line, len(out), line):
        for words in out.T.tolist():
            crc = CRC.compute(words[eav - width : eav + 6])
            halves = crc & 0x1FF, crc >> 9
            assert words[eav + 6 : eav + 8] == [half | (half < 0x100) << 9 for half in halves]
    assert status.crc_errors == 1


@pytest.fixture(scope="module")
def bitstream(need, tmp_path_factory):
    """Counts the kinds of packet in a stream, as Debian's libbitstream-dev reads them."""
    program = tmp_path_factory.mktemp("bitstream") / "packets"
    command = [need("cc"), "-o", program, Path(__file__).with_name("sdi_bitstream.c")]
    if subprocess.run([command[0], "-E", command[-1]], capture_output=True).returncode:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("libbitstream-dev is not installed")
    subprocess.run(command, check=True)

    def count(stream):
        words = " ".join(f"{word:x}" for word in stream.T.ravel())
        return Counter(subprocess.run([program], input=words, capture_output=True, text=True).stdout.splitlines())

    return count


@pytest.mark.parametrize(("kind", "name"), [(0x84, "720"), (0x85, "1080"), (0x88, "720A")])
def test_bitstream_finds_every_packet_sound_after_the_id_is_restated(bitstream, kind, name):
    stream = frames(INTERLACED, 2, (kind, 0xC5, 0x00, 0x01))
    for display in ("pq", "hlg", "bt1886"):
        out = relay(stream, mirrored, Signalled.of(Display(display)))[0]
        assert bitstream(out) == {"sound audio": 16, "sound time-code": 4, f"sound id {name} 4:2:2/10": 4}
    out[8 + len(packets.ID_HEADER), 0] ^= 0x103  # still with its parity
    assert bitstream(out).total() == 24 and sum(n for kind, n in bitstream(out).items() if "damaged" in kind) == 1


def test_just_the_ids_that_bitstream_reads_as_plain_hd_can_be_graded(bitstream):
    ids = [(kind, 0xC5, sampling, depth) for kind in range(0x81, 0x8D) for sampling in range(16) for depth in (1, 2)]
    for gradable in (True, False):
        words = [word for each in ids if packets.can_grade(each) == gradable for word in packets.id_packet(each)]
        assert {"other" not in kind for kind in bitstream(np.array(words))} == {gradable}


@pytest.mark.parametrize(
    ("display", "sent", "wanted"),
    [
        ("pq", "89 ca 80 01", "89 ea a0 01"),
        ("hlg", "89 ca 80 01", "89 da a0 01"),
        ("bt1886", "89 ea a0 01", "89 ca 80 01"),
        ("pq", "84 c9 00 01", "84 e9 20 01"),
        ("pq", "85 c5 20 01", "85 e5 a0 01"),  # whose bit 5 is the aspect ratio, so BT.2020 is in bit 7
        ("bt1886", "85 e5 a0 01", "85 c5 20 01"),
        ("srgb", "89 ca 80 01", "89 fa 80 01"),
    ],
)
def test_the_payload_id_tells_of_the_look(display, sent, wanted):
    stream = frames(INTERLACED, 2, tuple(bytes.fromhex(sent)))
    out = relay(stream, mirrored, Signalled.of(Display(display)))[0]
    assert np.array_equal(out, graded_by_hand(INTERLACED, stream, bytes.fromhex(wanted)))


@pytest.mark.parametrize(
    ("sent", "restated", "full_range"),
    [  # the depths are those of VPIDBitDepth in AJA's libajantv2
        ("84 c9 00 00", "84 e9 20 00", False),  # in HD: 8 bits
        ("85 c5 20 00", "85 e5 a0 00", False),
        ("84 c9 00 01", "84 e9 20 01", False),  # 10 bits
        ("85 c5 20 01", "85 e5 a0 01", False),
        ("84 c9 00 02", None, False),  # 12 bits
        ("85 c5 20 02", None, False),
        ("84 c9 00 03", None, True),  # 10 bits in full range
        ("85 c5 20 03", None, True),
        ("88 c9 00 00", None, True),  # in 3G: 10 bits in full range
        ("89 ca 80 00", None, True),
        ("88 c9 00 01", "88 e9 20 01", False),  # 10 bits
        ("89 ca 80 01", "89 ea a0 01", False),
        ("88 c9 00 02", None, False),  # 12 bits
        ("89 c5 80 02", None, False),
        ("88 c9 00 03", None, False),  # 12 bits in full range
        ("89 c5 80 03", None, False),
        ("89 ca 80 40", None, True),  # with a channel number in the same byte
        ("89 c5 82 00", None, False),  # full range is not all that is amiss: 4:4:4, ICtCp and level B
        ("89 ea a0 10", None, False),
        ("8a 4a 00 00", None, False),
    ],
)
def test_only_legal_range_is_graded_and_full_range_has_a_flag_of_its_own(sent, restated, full_range):
    stream = frames(INTERLACED, 2, tuple(bytes.fromhex(sent)))
    out, status = relay(stream, mirrored, PQ)
    assert np.array_equal(out, graded_by_hand(INTERLACED, stream, bytes.fromhex(restated)) if restated else stream)
    assert (status.cannot_grade, status.full_range) == (restated is None, full_range)
    out, status = relay(stream, None, PQ)
    assert np.array_equal(out, stream) and status.full_range == full_range


FULL, LEGAL, LEGAL_PQ = (tuple(bytes.fromhex(each)) for each in ("89 ca 80 00", "89 ca 80 01", "89 ea a0 01"))


@pytest.mark.parametrize("raster", [PROGRESSIVE, INTERLACED], ids=["progressive", "interlaced"])
def test_each_frame_follows_its_own_id_when_the_range_changes(raster):
    for ids in itertools.product((FULL, LEGAL, None), repeat=3):
        sent = [frames(raster, 1, each, seed) for seed, each in enumerate(ids)]
        wanted = [
            frame if each == FULL else graded_by_hand(raster, frame, each and LEGAL_PQ)
            for each, frame in zip(ids, sent, strict=True)
        ]
        out, status = relay(np.concatenate(sent), mirrored, PQ)
        assert np.array_equal(out, np.concatenate(wanted)) and status.full_range == (ids[-1] == FULL), ids


def test_each_field_follows_its_own_id_when_the_range_changes_between_them():
    full, legal = frames(INTERLACED, 1, FULL), frames(INTERLACED, 1, LEGAL)
    graded, half = graded_by_hand(INTERLACED, legal, LEGAL_PQ), INTERLACED.frame_words // 2
    for sent, wanted in ((full, legal), (full, graded)), ((legal, full), (graded, full)):
        out = relay(np.concatenate([sent[0][:half], sent[1][half:]]), mirrored, PQ)[0]
        assert np.array_equal(out, np.concatenate([wanted[0][:half], wanted[1][half:]]))


@pytest.mark.parametrize("line", [1, 2, 5, 6])
def test_a_field_that_is_joined_in_mid_picture_is_passed_since_its_id_was_missed(line):
    start, field = line * INTERLACED.line_words, INTERLACED.frame_words // 2
    full = frames(INTERLACED, 2, FULL)[start:]
    assert np.array_equal(relay(full, mirrored, PQ)[0], full)
    legal, end = frames(INTERLACED, 2, LEGAL), (start // field + 1) * field
    wanted = np.concatenate([legal[start:end], graded_by_hand(INTERLACED, legal, LEGAL_PQ)[end:]])
    assert np.array_equal(relay(legal[start:], mirrored, PQ)[0], wanted)


def test_level_b_is_not_blamed_on_the_range_of_the_stream_before_it():
    status = relay(dict(sdi_streams.range_streams())["full range, then level B"], mirrored, PQ)[1]
    assert status.cannot_grade and not status.full_range


@pytest.mark.parametrize("name", BROADCAST)
def test_a_broadcast_raster_is_found_and_only_its_picture_and_crcs_change(name):
    raster, words = BROADCAST[name]
    assert raster.frame_words == words
    stream = frames(raster, 1, None)
    out, status = relay(np.concatenate([stream, stream[: 45 * raster.line_words]]), mirrored, PQ)
    assert np.array_equal(out[:words], graded_by_hand(raster, stream, None))
    assert (status.width, status.height) == (raster.width, raster.height)
    assert (status.interlaced, status.crc_errors) == (len(raster.fields) == 2, 0)


def test_the_status_tells_of_lock_and_of_a_missing_id():
    seen = {"locked": True, "interlaced": True, "width": 24, "height": 4}
    assert relay(frames(INTERLACED, 3), mirrored, PQ)[1] == SdiStatus(**seen, no_payload_id=False)
    assert relay(frames(INTERLACED, 3, None), mirrored, PQ)[1] == SdiStatus(**seen, no_payload_id=True)
    assert not relay(frames(INTERLACED, 1), mirrored, PQ)[1].locked


def test_bypass_leaves_every_word_and_the_id_as_they_came():
    stream = frames(INTERLACED, 2, LEVEL_A_ID)
    assert np.array_equal(relay(stream, None, PQ)[0], stream)


@pytest.mark.parametrize("name", dict(sdi_streams.ungradable_streams()))
def test_a_stream_that_cannot_be_graded_passes_unchanged(name):
    stream = dict(sdi_streams.ungradable_streams())[name]
    out, status = relay(stream, mirrored, PQ)
    assert np.array_equal(out, stream) and status.cannot_grade


def assert_ends_well(stream, count):
    """Its last `count` frames, but for their first CRC, which covers the line before them."""
    tail = count * PROGRESSIVE.frame_words
    payload_id = packets.restated(HD_ID, PQ) if lines.places_of(stream[-tail:, 0], packets.ID_HEADER).size else None
    out = relay(stream, mirrored, PQ)[0]
    assert np.array_equal(out[-tail:][8:], graded_by_hand(PROGRESSIVE, stream[-tail:], payload_id)[8:])


@pytest.mark.parametrize("name", dict(sdi_streams.faulty_streams()))
def test_a_fault_costs_no_more_than_its_own_frame(name):
    assert_ends_well(dict(sdi_streams.faulty_streams())[name], 2)


def test_a_lost_eav_spares_the_audio_after_it():
    stream, eav = frames(PROGRESSIVE, 2), PROGRESSIVE.frame_words + 3 * PROGRESSIVE.line_words
    stream[eav + 1] = 0x155
    blanking = slice(eav + 8, eav + PROGRESSIVE.line_words - PROGRESSIVE.width)
    assert np.array_equal(relay(stream, mirrored, PQ)[0][blanking], stream[blanking])


_FRAMING = st.sampled_from([0, 0, 0x3FF, 0x200, 0x274, 0x2AC, 0x2D8, 0x31C, 0x241, 0x101, 0x104])


@given(st.lists(_FRAMING | st.integers(0, 1023), max_size=60), st.integers(0, PROGRESSIVE.frame_words - 1))
def test_it_is_right_from_the_second_frame_after_any_words_at_all(words, start):
    noise = np.array(words, np.uint16).reshape(-1, 1).repeat(2, axis=1)
    assert_ends_well(np.concatenate([noise, frames(PROGRESSIVE, 3)[start:]]), 2)
