"""The one description of a look: a chain from the camera to the display.

camera → gamut compression → working space → CDL → creative looks → output transform → display
"""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any, NamedTuple

from lutbox.colour.grade import Grade
from lutbox.colour.working import CAMERA_SIGNAL
from lutbox.support.errors import LutboxError
from lutbox.transforms.stated import Transform
from lutbox.transforms.steps import Step

_PLAIN = "camera_levels", "levels_assumed", "gamut_compress", "working_location"  # recorded as they are, if set


class LookFile(NamedTuple):
    """A creative look's file, by its name and its SHA-256 in hexadecimal."""

    name: str
    digest: str


class View(NamedTuple):
    """An output transform of OpenColorIO's. `config` is a path or an `ocio://` name."""

    config: str
    display: str
    name: str


@dataclass(frozen=True, eq=False)
class Chain:
    """What a look is made of. Any part may be absent, or not known.

    Attributes:
        space: Where the CDL applies: `ACEScct`, `ACEScc`, or None for the camera's own signal.
        into, onward: The steps from the camera's signal to that space; and from there, through any looks, to the
            display. A fitted look has neither, since its tables stand in for them.
        title: The look's title, without its CDL.
        camera: The camera's colour space, by its name in an OpenColorIO config, unless an AMF states it in `before`.
        camera_levels: How the look takes Y′CbCr: at `video` or at `data` levels. If it is not known, they are video.
        levels_assumed: Those come from a row of the table of cameras that is itself an assumption.
        gamut_compress: The ACES Reference Gamut Compression follows the input transform. It is a step of its own.
        grade: The CDL that lies between `into` and `onward` now.
        looks: The files that follow the CDL, in its space.
        view: The output transform, if it is from a config.
        before, after: An AMF's other transforms, either side of the CDL. `after` ends with its output transform.
        working_location: How many transforms follow an AMF's mark of that name. The CDL's place counts as one.
        clip: How an AMF names its clip.
        input_range, output_range: Where black and white lie in the 0..1 of the steps.
        folders: Where its files lie. They are never recorded.
    """

    space: str | None = None
    into: tuple[Step, ...] = ()
    onward: tuple[Step, ...] = ()
    title: str = ""
    _: KW_ONLY
    camera: str | None = None
    camera_levels: str | None = None
    levels_assumed: bool = False
    gamut_compress: bool = False
    grade: Grade | None = None
    looks: tuple[LookFile, ...] = ()
    view: View | None = None
    before: tuple[Transform, ...] = ()
    after: tuple[Transform, ...] = ()
    working_location: int | None = None
    clip: Mapping[str, str] | None = None
    input_range: str = "full"
    output_range: str = "full"
    folders: tuple[Path, ...] = ()

    @property
    def is_from_amf(self) -> bool:
        return bool(self.after)

    @property
    def stated_camera(self) -> str | None:
        """`camera`, or the id or the file by which an AMF names its input transform."""
        stated = (str(each) for each in self.before if each.kind == "input" and not each.applied)
        return self.camera or next(stated, None)

    def around(self, into: tuple[Step, ...], onward: tuple[Step, ...], title: str) -> "Chain":
        """Return a chain of other steps, of which only the camera and its levels are known."""
        camera: dict[str, Any] = {"camera_levels": self.camera_levels, "levels_assumed": self.levels_assumed}
        return Chain(None, into, onward, title, camera=self.camera, **camera)

    def parts(self) -> list[str]:
        """Return the known parts in words, from the camera to the display."""
        cdl = [f"CDL in {self.space or CAMERA_SIGNAL}"] * bool(self.space or self.grade)
        view = [f"{self.view.name}, {self.view.display}"] if self.view else []
        looks = [look.name for look in self.looks]
        camera = [*filter(None, [self.camera]), *(str(each) for each in self.before if each.kind == "input")]
        camera += [f"{self.camera_levels} levels{', assumed' * self.levels_assumed}"] * bool(self.camera_levels)
        before = ["gamut compression"] * self.gamut_compress + [
            str(each) for each in self.before if each.kind != "input"
        ]
        return [*camera, *before, *cdl, *looks, *map(str, self.after), *view]

    def record(self) -> dict[str, Any]:
        """Return the parts' names as the plain JSON values that are stored. They hold none of the user's paths."""
        record: dict[str, Any] = {}
        if self.view:
            config = self.view.config
            record["config"] = config if config.startswith("ocio://") else Path(config).name
        if self.is_from_amf:
            record["amf"] = {side: [each.record() for each in getattr(self, side)] for side in ("before", "after")}
        if self.clip is not None:
            record["clip"] = dict(self.clip)
        if self.camera:
            record["input_space"] = self.camera
        record |= {name: value for name in _PLAIN if (value := getattr(self, name))}
        if self.view:
            record |= {"display": self.view.display, "view": self.view.name}
        if self.looks:
            record["looks"], record["look_hashes"] = map(list, zip(*self.looks, strict=True))
        return record

    @classmethod
    def from_record(cls, record: Mapping[str, Any], **others: Any) -> "Chain":
        """Read what `record` returned. `others` are the fields that are stored beside it."""
        try:
            amf = record.get("amf", {})
            return cls(
                camera=record.get("input_space"),
                looks=tuple(
                    map(LookFile._make, zip(record.get("looks", ()), record.get("look_hashes", ()), strict=True))
                ),
                view=View(str(record["config"]), record["display"], record["view"]) if "view" in record else None,
                clip=record.get("clip"),
                before=tuple(map(Transform.from_record, amf.get("before", ()))),
                after=tuple(map(Transform.from_record, amf.get("after", ()))),
                **{name: record[name] for name in _PLAIN if name in record} | others,
            )
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise LutboxError(f"the record of a look's chain is damaged, or from another release ({error})") from error

    @property
    def names(self) -> dict[str, Any]:
        """The stored record, with the paths that it leaves out."""
        config = {"config": self.view.config} if self.view else {}
        return self.record() | config | ({"folders": list(map(str, self.folders))} if self.folders else {})
