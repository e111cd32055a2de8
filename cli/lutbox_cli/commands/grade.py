import re
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from lutbox.support.errors import LutboxError
from lutbox.support.options import option
from lutbox_cli.options import common
from lutbox_cli.output.console import show

if TYPE_CHECKING:
    from lutbox.colour.grade import Grade

_CHANNELS = "Give one number, or red, green and blue as in 1.1,1,0.9."
_NUMBER = re.compile(r"[-+]?\d*\.?\d+([eE][-+]?\d+)?,?")


class Parser(TyperCommand):
    """Also takes an option's three numbers as three words, as a CDL writes them."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        words = list(args)
        for at in reversed(range(len(words) - 3)):
            numbers = words[at + 1 : at + 4]
            if words[at] in ("--slope", "--offset", "--power") and all(map(_NUMBER.fullmatch, numbers)):
                words[at + 1 : at + 4] = [" ".join(numbers)]
        return super().parse_args(ctx, words)


def grade(
    source: Annotated[
        Path, typer.Argument(metavar="BUNDLE", help="A bundle or a box's folder, written by `lutbox optimise --grade`.")
    ],
    output: Annotated[Path, common.output("DIR", "The shot's look, or for many CDLs the folder to hold them.")],
    grades: common.GradeOptions,
    slope: str | None = option(None, "R,G,B", f"The slope, from 0 to 4. {_CHANNELS}"),
    offset: str | None = option(None, "R,G,B", "The offset, from -1 to 1."),
    power: str | None = option(None, "R,G,B", "The power, from 0.1 to 4."),
    saturation: str | None = option(None, "S", "The saturation, from 0 to 4."),
    as_json: common.Json = False,
) -> None:
    """Make a shot's look from the show's and a CDL, at once and without a fit.

    The new grade replaces any that the look had. Numbers that are given with --cdl replace that CDL's own.
    """
    from lutbox.colour.grade import Grade, grade_record
    from lutbox.formats.grade_lists.finding import GradeList, find_shots
    from lutbox.jobs.shot_looks import shot_writer, write_shots

    cdl, cdl_space = grades.cdl, grades.cdl_space
    typed = {"slope": slope, "offset": offset, "power": power, "saturation": saturation}
    given = {name: text for name, text in typed.items() if text is not None}
    if not cdl and not given:
        raise LutboxError("give a grade: --cdl, or any of --slope, --offset, --power and --saturation")
    shots = find_shots(cdl) if cdl else GradeList({"": Grade()})
    shots.grades = {name: _with_numbers(each, given) for name, each in shots.grades.items()}
    if not shots.many:
        (only,) = shots.grades.values()
        shot_writer(source, cdl_space, grades.gamut_compress)(only, output, "")
        show({"output": str(output), "cdl": grade_record(only)}, f"{output}: {only}", as_json=as_json)
        return
    tally = write_shots(source, shots.grades, output, cdl_space=cdl_space, gamut_compress=grades.gamut_compress)
    tally.failed |= shots.failed
    made = {name: shots.grades[name] for name in tally.done}
    lines = [
        *(f"{output / name}: {each}" for name, each in made.items()),
        f"{len(made)} done, {len(tally.failed)} failed",
    ]
    result = {"output": str(output), **asdict(tally), "cdls": {name: grade_record(each) for name, each in made.items()}}
    show(result, "\n".join(lines), as_json=as_json)
    tally.raise_failures()


def _with_numbers(base: "Grade", given: dict[str, str]) -> "Grade":
    changes: dict[str, Any] = {}
    for name, text in given.items():
        try:
            numbers = [float(word) for word in text.replace(",", " ").split()]
        except ValueError:
            numbers = []
        if len(numbers) not in ((1,) if name == "saturation" else (1, 3)):
            wanted = "one number" if name == "saturation" else "one number or three"
            raise LutboxError(f"--{name} {text}: give {wanted}, with a point for decimals")
        changes[name] = numbers[0] if name == "saturation" else numbers * (3 // len(numbers))
    return replace(base, **changes, name=f"{base.name} (changed)".strip() if base.file else "") if changes else base
