"""Sending looks to an AJA ColorBox. It has been tried only against a mock, and never against a real box."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from lutbox.devices.look import DeviceLook
from lutbox.devices.reading import read_device_look
from lutbox.devices.record import RECORD, is_device_folder, read_folder
from lutbox.live import patches, protocol
from lutbox.live.patches import ColorBoxCheck
from lutbox.live.protocol import GRADE_FILES, NODE_OF
from lutbox.support.errors import LutboxError, setting, warn
from lutbox.support.stopping import StoppingPoint

if TYPE_CHECKING:  # it needs the extra, and so is imported only for a box
    from lutbox.live.link import Socket

_GRABS, _BETWEEN_GRABS = 4, 0.25  # since the box may take a few frames to show a new one
_BETWEEN_PINGS = 1.0
_MIXED = "The box may show a mixture of the old {} and the new; load it again"


@dataclass(frozen=True)
class ColorBoxLoad:
    """What a load did.

    Attributes:
        sent: The nodes that were given a table.
        changed: Each setting that changed, with its value before and after.
    """

    sent: list[str]
    changed: dict[str, tuple[Any, Any]]
    grade_only: bool


def read_colorbox_look(folder: str | Path) -> tuple[DeviceLook, bool]:
    """The look, and whether the folder is a shot's."""
    folder = Path(folder)
    advice = f"one comes from `optimise()` with {setting('device', 'aja-colorbox')}"
    if not is_device_folder(folder):
        if inside := sorted(folder.glob(f"*/{RECORD}"), key=lambda record: (record.parent.name != "show", record)):
            advice = f"name one of the looks in it, such as {inside[0].parent}"
        raise LutboxError(f"{folder}: is not a ColorBox's folder; {advice}")
    look = read_device_look(folder)
    if not protocol.suits(look):
        raise LutboxError(f"{folder}: is for {look.device.label}, and not for a ColorBox; {advice}")
    return look, read_folder(folder).is_shot


class ColorBox:
    """A ColorBox on the network, for use in a `with` block. It connects when first used. Needs the `colorbox` extra.

    Every `LutboxError`, and a note on every `KeyboardInterrupt`, says what the box is left showing.

    Args:
        host: `HOST` or `HOST:PORT`.
        password: By default that in the environment's `LUTBOX_PASSWORD`. A function is called if the box wants one
            and the environment has none.
    """

    def __init__(self, host: str, *, socket_port: int = 5000, password: str | Callable[[], str] | None = None) -> None:
        from lutbox.live.link import Rest

        if not 0 < socket_port < 1 << 16:
            raise LutboxError(f"a port is from 1 to 65535, not {socket_port}")
        self._host, self._socket_port, self._rest = host, socket_port, Rest(host, password)
        self._socket: Socket | None = None
        self._outcome, self._pinged = StoppingPoint("The box has not been changed"), 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._rest.close()
        if self._socket:
            self._socket.close()

    def load(self, look: DeviceLook | str | Path, *, grade_only: bool = False) -> ColorBoxLoad:
        """Set the box up for a look or its folder, send the tables, and read the settings back.

        A shot's folder, or `grade_only`, sends just the grade, over whichever show LUT the box holds.
        """
        look, is_shot = _look_or_folder(look)
        files = _files_to_send(look, grade_only := grade_only or is_shot)
        wanted, what = protocol.wanted_stages(look, files), "grade" if grade_only else "look"
        with self._telling():
            before = self._stages_in_lut_mode()
            self._warn_of_hidden_look()
            socket = self._opened_socket()
            if changed := protocol.differences(before, wanted):
                self._outcome.so_far = "The box may show its old tables under the new settings; load the look again"
                self._rest.put(protocol.STAGES, wanted)
            self._outcome.so_far = _MIXED.format(what)
            for name in files:
                socket.send(protocol.table_message(name, look.steps[name]))
            self._outcome.so_far = f"The new {what} was sent, but is not confirmed to be on show; load it again"
            after = self._rest.get(protocol.STAGES)
            socket.send()  # a box that choked on the last table has hung up by now
            for name, (found, value) in protocol.differences(after, wanted).items():
                raise LutboxError(f"{self._host}: {name} reads back as {found}, and not as {value}")
            self._outcome.so_far = f"The new {what} is on show"
        _warn_of_gaps(self._host, look, after)
        return ColorBoxLoad([NODE_OF[name] for name in files], changed, grade_only)

    def send_grade(self, look: DeviceLook) -> None:
        """Send just the look's two grade tables, to a box that `load` has set up. It returns once they have arrived."""
        look = DeviceLook.of(look)
        messages = [protocol.table_message(name, look.steps[name]) for name in _files_to_send(look, True)]
        with self._telling():
            socket = self._opened_socket()
            self._outcome.so_far = _MIXED.format("grade")
            socket.send(*messages)
            self._outcome.so_far = f"The grade on show is {look.cdl or 'none'}"

    def keep_alive(self) -> None:
        """Call this often while idle, to learn within seconds that the link is lost."""
        if time.monotonic() - self._pinged > _BETWEEN_PINGS:
            with self._telling():
                self._opened_socket().send()
            self._pinged = time.monotonic()

    def verify(self, look: DeviceLook | str | Path) -> ColorBoxCheck:
        """Play a test frame through a loaded look, and compare what comes out with the model of the device.

        The frame replaces the picture on air for a few seconds. The box's input is then restored, whatever happened.
        """
        look = _look_or_folder(look)[0]
        narrow = look.levels.mode_on_device == patches.NARROW
        playing = {"enabled": True, "dynamic": True, "format": protocol.FRAME_FORMAT}
        with self._telling():
            socket, store = self._opened_socket(), self._rest.get(protocol.FRAME_STORE)
            playing |= {"rgbRange": "SMPTE Narrow" if narrow else "SMPTE Full"} if "rgbRange" in store else {}
            with self._restoring({"enabled": False} | {name: store[name] for name in playing if name in store}):
                self._rest.put(protocol.FRAME_STORE, playing)
                socket.send(protocol.frame_message(patches.frame_of(patches.patch_codes())))
                return self._judged(socket, look)

    @contextmanager
    def _telling(self) -> Iterator[None]:
        with self._outcome.noted_on_interrupt(), self._outcome.told_on_error():
            yield

    def _opened_socket(self) -> "Socket":
        from lutbox.live.link import Socket

        self._socket = self._socket or Socket(self._host, self._socket_port)
        return self._socket

    def _stages_in_lut_mode(self) -> dict[str, Any]:
        """Changing the mode reloads the box's firmware, which is not for a load to do unasked."""
        if (mode := self._rest.get(protocol.CONFIG).get("transformMode", "LUT")) != "LUT":
            raise LutboxError(
                f"{self._host}: the box is in its {str(mode)[:40]} mode; choose LUT (AJA Color) on its web page first"
            )
        return self._rest.get(protocol.STAGES)

    def _warn_of_hidden_look(self) -> None:
        routing = self._rest.get(protocol.ROUTING, optional=True)
        if routing.get("pipelineBypassButton") or routing.get("pipelineBypassUser"):
            warn(f"{self._host}: the box is in bypass, so no look shows until that is turned off")
        if self._rest.get(protocol.FRAME_STORE, optional=True).get("enabled"):
            warn(f"{self._host}: the box shows its frame store, and not its input")

    @contextmanager
    def _restoring(self, store: dict[str, Any]) -> Iterator[None]:
        before = self._outcome.so_far
        self._outcome.so_far = "The box may still show the test frame; turn its frame store off on its web page"
        try:
            yield
        finally:
            self._rest.put(protocol.FRAME_STORE, store)
            if protocol.differences(self._rest.get(protocol.FRAME_STORE), store):
                raise LutboxError(f"{self._host}: the frame store did not go back to how it was")
            self._outcome.so_far = f"{before}, and the box's input is restored"

    def _judged(self, socket: "Socket", look: DeviceLook) -> ColorBoxCheck:
        check = None
        for _ in range(_GRABS):
            time.sleep(_BETWEEN_GRABS)
            if (frame := protocol.grabbed_frame(socket.ask(protocol.GRAB, protocol.GRABBED_BYTES))) is not None:
                check = patches.judge(look, frame)
                if check.passed or check.reading:
                    break
        if check is None:
            raise LutboxError(f"{self._host}: what was grabbed is not a frame of 1920×1080, so nothing was verified")
        return check


def _look_or_folder(look: DeviceLook | str | Path) -> tuple[DeviceLook, bool]:
    return read_colorbox_look(look) if isinstance(look, str | os.PathLike) else (DeviceLook.of(look), False)


def _files_to_send(look: DeviceLook, grade_only: bool) -> list[str]:
    if not protocol.suits(look):
        raise LutboxError(f"this look is for {look.device.label}, and not for a ColorBox")
    if grade_only and not set(GRADE_FILES) <= look.files.keys():
        raise LutboxError(f"this look uses no grade nodes; fit the show LUT with {setting('grade', True)}")
    return list(GRADE_FILES if grade_only else look.files)


def _warn_of_gaps(host: str, look: DeviceLook, stages: dict[str, Any]) -> None:
    if off := protocol.differences(stages, {NODE_OF[name]: {"enabled": True} for name in look.files}):
        nodes = ", ".join(name.partition(".")[0] for name in off)
        warn(f"{host}: the box has no show LUT under this grade, since {nodes} are off; load the show's folder")
    if not (look.levels.mode and look.display):
        warn(f"{host}: this look's record is too old to give its range or its display, so set those on the box by hand")
