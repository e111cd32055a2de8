import os
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path

from lutbox.support.options import option
from lutbox_cli.options import common
from lutbox_cli.output.console import note, show


def emulate(
    bundle: common.BundlePath,
    screen: Path | None = option(None, "FILE", "Keep this .png up to date with what a monitor would show."),
    as_json: common.Json = False,
) -> None:
    """Run the box that `board` builds in a simulator, with a serial port for `load` or for your own software.

    It prints the port, and runs until Ctrl-C. Enter presses the box's button.
    """
    from lutbox.files.atomic import check_writable
    from lutbox.hardware.bundle import read_bundle
    from lutbox.pictures.stills.writing import output_depth
    from lutbox_sim.emulator.box import simulated_box

    look = read_bundle(bundle)
    if screen:
        output_depth(screen, floating=False, bits=8)
        check_writable(screen)
    note("Compiling the box ...")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), simulated_box(look) as box:
        show({"port": box.port}, f"The simulated box is on {box.port}", as_json=as_json)

        def press_on_enter() -> None:
            while os.read(0, 1024):
                box.press_button()

        if sys.stdin and sys.stdin.isatty() and os.tcgetpgrp(0) == os.getpgrp():  # a background job must not read
            threading.Thread(target=press_on_enter, daemon=True).start()
        while screen:
            box.save_frame(screen)
        box.wait()
