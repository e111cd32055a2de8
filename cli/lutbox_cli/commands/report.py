from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from lutbox.looks.options import DisplayOptions, LookOptions
from lutbox.optimisers.settings import SHARED_BY_ALL_FITS, Settings
from lutbox.support.errors import LutboxError
from lutbox.support.options import option
from lutbox_cli.options import common
from lutbox_cli.options.groups import as_arguments, only
from lutbox_cli.output.console import show


def _numbers(option: str, text: str) -> list[int]:
    try:
        return [int(word) for word in text.replace(",", " ").split()]
    except ValueError as error:
        raise LutboxError(f"{option} takes whole numbers with commas between them, not {text!r}") from error


def report(
    source: Annotated[str, typer.Argument(metavar="REF", help=common.REFERENCE_HELP)],
    output: Annotated[Path, common.output("DIR", "The folder to write into.")],
    shown_on: DisplayOptions,
    settings: Annotated[Settings, only(*SHARED_BY_ALL_FITS)],
    reading: LookOptions,
    footage: common.FootageOptions,
    batch: common.BatchOptions,
    sizes: str = option("5,9,13,17,21,25,29,33", "LIST", "The sizes to try, in vertices along each side."),
    vertex_bits: str = option("12,10", "LIST", "The sweep's vertex depths. The first is used for every method."),
    methods: str = option(
        "paper,joint,matrix,detail,matrix+detail", "LIST", "The methods to set beside the uniform LUTs."
    ),
    as_json: common.Json = False,
) -> None:
    """Sweep sizes, widths and methods, and write a page on how much memory a look needs."""
    from lutbox.looks.loading import graded_reference, one_grade
    from lutbox_cli.report import write_report

    results = write_report(
        graded_reference(source, reading, shown_on, one_grade(reading)),
        output,
        sizes=_numbers("--sizes", sizes),
        vertex_bits=_numbers("--vertex-bits", vertex_bits),
        methods=methods.replace(",", " ").split(),
        settings=settings,
        footage=footage.frames(),
        source_arguments=[source, *as_arguments(shown_on), *as_arguments(reading)],
        **asdict(batch),
    )
    page = output / "report.html"
    frame, step = results["worst_frame"], results["worst_ramp"]["step"]
    worst = f"frame: {frame['name']}" if frame["name"] else f"class: {frame['class']} (synthetic)"
    show(
        {"report": str(page), **results},
        f"{results['answer']}\nWorst {worst}, at {frame['mean3std']:.2f}. Worst step on a ramp: {step:.2f}.\n"
        f"To make it: {results['command']}\n{page}",
        as_json=as_json,
    )
