"""Whole frames through an SDI core's Verilog, in the compiled harness."""

import numpy as np
import pytest

from lutbox import Display, Format, LutboxError, Wire
from lutbox.hardware.sdi import packets
from lutbox.hardware.sdi.lines import CRC_PLACE, crc_words
from lutbox.hardware.sdi.raster import HD_ID, Raster
from lutbox_rtl import Build
from lutbox_sim import simulate_pixels
from lutbox_sim.frame_harness.harness import running

BUILD = Build(interface="sdi", wire=Wire(output_matrix=2020), display=Display("pq"))
I_1080 = Raster(width=1920, fields=((20, 540, 3), (20, 540, 2)), space=268)  # 1125 lines of 2200 words


def test_a_1080_frame_keeps_its_audio(random_tables, need):
    """Beside the harness's own comparison with the model, this states what each word must be."""
    need("c++")
    tables, picture = random_tables(Format(size=3)), np.random.default_rng(0).integers(4, 1020, (1, 1080, 1920, 2))
    sent = I_1080.stream(picture, HD_ID)
    with running(tables, BUILD, None, None) as harness:
        got = harness.run_stream(sent, 1080 * 1920)
    assert len(sent) == 1125 * 2200 and (harness.result.pixels, harness.result.mismatches) == (1080 * 1920, 0)

    graded = I_1080.pictures(got)
    assert np.array_equal(graded[0], BUILD.wire.run(tables, picture[0])) and 4 <= graded.min() <= graded.max() <= 1019
    assert np.array_equal(got, I_1080.stream(graded, (packets.HD_1080, 0xE5, 0xA0, 0x01)))  # PQ and BT.2020
    lines = got.reshape(1125, 2200, 2)
    assert (lines[:, CRC_PLACE + 2 : CRC_PLACE + 6, 1] == [*packets.FLAG, 0x2E7]).all()  # audio, on every line
    assert np.array_equal(lines[501, CRC_PLACE : CRC_PLACE + 2], crc_words([got[500 * 2200 + 280 :][:1926]])[0])


@pytest.mark.parametrize("simulator", ["verilator", "icarus"])
def test_a_picture_is_put_in_a_raster(cli, bundle_path, save_image, tmp_path, need, quick_build, simulator):
    need("iverilog" if simulator == "icarus" else "c++")
    picture = save_image(tmp_path / "in.tif", np.random.default_rng(0).integers(0, 65536, (3, 9, 3), np.uint16))
    options = "--interface", "sdi", "--pixel-format", "ycbcr422", "--simulator", simulator
    result = cli("sim", bundle_path, "--image", picture, *options, "--json").json
    assert result["mismatches"] == 0 and result["pixels"] >= 27


def test_a_line_that_is_too_long_for_sdi_is_refused(random_tables):
    with pytest.raises(LutboxError, match="up to 8191 pixels, not 8192"):
        simulate_pixels(random_tables(Format(size=2)), np.full((1, 8192, 2), 512), BUILD)
