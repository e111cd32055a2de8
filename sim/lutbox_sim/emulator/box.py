"""A simulated box: the board's own design under Verilator, with its serial port on a pseudo-terminal."""

import os
import shutil
import subprocess
import tempfile
import tty
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
from amaranth.hdl import ClockDomain

from lutbox.hardware.bundle import Bundle
from lutbox.pictures.pixels.image import Image
from lutbox.pictures.stills.writing import output_depth, write_image
from lutbox.support.arrays import Ints
from lutbox.support.errors import LutboxError
from lutbox_rtl.board import raster
from lutbox_rtl.board.gateware import dvi
from lutbox_rtl.board.gateware.box import Box
from lutbox_rtl.delivery.verilog import module_verilog
from lutbox_sim import tools
from lutbox_sim.emulator.monitor import decode_frame

QUICK_UART = 6  # clocks a bit. A board has 37, which would make a simulated load six times as long
_FRAME_CLOCKS = raster.LINE * raster.LINES


class SimulatedBox:
    """A box that is running under Verilator, from `simulated_box`.

    Attributes:
        port: The serial port, for `load_box` or your own software.
    """

    def __init__(self, port: str, process: "subprocess.Popen[bytes]") -> None:
        self.port, self._process = port, process

    def press_button(self) -> None:
        self._tell(b"P")

    def next_frame(self) -> tuple[int, Ints]:
        """The next whole frame: its number from 0, and the 8-bit RGB that a monitor decodes from the DVI lanes."""
        assert self._process.stdout
        self._tell(b"F")
        size = 8 + 6 * _FRAME_CLOCKS
        if len(answer := self._process.stdout.read(size)) != size:
            raise LutboxError("the simulated box has stopped")
        return int(np.frombuffer(answer, np.uint64, 1)[0]), decode_frame(
            np.frombuffer(answer, np.uint16, offset=8).reshape(-1, 3)
        )

    def save_frame(self, path: str | Path) -> None:
        """Write the next whole frame as an 8-bit image."""
        output_depth(Path(path), floating=False, bits=8)
        write_image(path, Image(self.next_frame()[1].astype(np.uint16) * 257, bits=8))

    def wait(self) -> None:
        """Until the program is interrupted."""
        self._process.wait()
        raise LutboxError("the simulated box has stopped")

    def _tell(self, letter: bytes) -> None:
        assert self._process.stdin
        with suppress(BrokenPipeError):
            os.write(self._process.stdin.fileno(), letter)


def box_verilog(bundle: Bundle, clocks_per_bit: int) -> str:
    """The module `box`, with the ports that box.cpp drives."""
    box = Box(bundle, clocks_per_bit)
    pixel, serial = ClockDomain("sync"), ClockDomain(dvi.SERIAL_DOMAIN, reset_less=True)
    inputs = {"clk": pixel.clk, "rst": pixel.rst, "serial_clk": serial.clk, "rx": box.rx, "button": box.button}
    ports = [(name, signal, "input") for name, signal in inputs.items()]
    ports += [("tx", box.tx, "output"), ("pairs", box.pairs, "output")]
    return module_verilog(box, "box", [pixel, serial], ports)


def compile_box(verilog: str, clocks_per_bit: int, folder: Path) -> Path:
    """Returns the program."""
    (folder / "box.v").write_text(verilog)
    shutil.copy(Path(__file__).with_name("box.cpp"), folder)
    macros = {"CLOCKS_PER_BIT": clocks_per_bit, "FRAME_CLOCKS": _FRAME_CLOCKS, "CLOCK_SYMBOL": dvi.CLOCK_SYMBOL}
    return tools.verilate(folder, "box", "Vbox", ["box.v", "box.cpp"], macros)


@contextmanager
def running_box(program: Path) -> Iterator[SimulatedBox]:
    controller, terminal = os.openpty()  # the terminal is held open, so that programs can come and go
    try:
        tty.setraw(terminal)
        os.set_blocking(controller, False)
        command, pipe = [str(program), str(controller)], subprocess.PIPE
        with subprocess.Popen(
            command, stdin=pipe, stdout=pipe, pass_fds=[controller], start_new_session=True
        ) as process:
            try:
                yield SimulatedBox(os.ttyname(terminal), process)
            finally:
                process.kill()
    finally:
        os.close(controller)
        os.close(terminal)


@contextmanager
def simulated_box(bundle: Bundle) -> Iterator[SimulatedBox]:
    """Compile the box that `build_board` would make of `bundle`, and run it until the block ends."""
    with tempfile.TemporaryDirectory(prefix="lutbox-") as scratch:
        with running_box(compile_box(box_verilog(Bundle.of(bundle), QUICK_UART), QUICK_UART, Path(scratch))) as box:
            yield box
