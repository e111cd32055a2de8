"""The data sheet's diagrams, drawn in text from the build's own stages and latency."""

from collections import Counter

from lutbox.hardware.format import Format
from lutbox_rtl.build import Build
from lutbox_rtl.gateware.core import video_interface
from lutbox_rtl.gateware.pipeline import INPUT_LATENCY, stage_plans
from lutbox_rtl.gateware.ycbcr import conversion_latencies

_BOX, _CELL, _LABEL = 40, 6, 15  # widths in characters


def block_diagram(fmt: Format, build: Build) -> str:
    """The pixel path from top to bottom, with each stage's tables beside it."""
    video, stages = video_interface(fmt, build), []
    ahead, behind = video.steps()
    for stage, plan in zip(fmt.stages, stage_plans(fmt, build), strict=True):
        kinds = Counter(f"{m.name.rstrip('0123456789')}: {m.depth} × {m.width} bits" for m in stage.memories)
        label = stage.label + (f", {plan.multipliers} multipliers" if plan.multipliers else "")
        stages.append((label, plan.latency, [f"{n} × {kind}" if n > 1 else kind for kind, n in kinds.items()]))
    bypasses = build.controlled and not video.OWN_BYPASS
    if build.wire:
        steps = conversion_latencies(fmt, build)
        ahead |= {"Input register": steps["register"], "Chroma to every pixel": steps["upsample"]}
        ahead |= {"Y′CbCr to RGB": steps["decode"] + INPUT_LATENCY}
        encoding = {"RGB to Y′CbCr": steps["encode"], "Chroma to 4:2:2": steps["downsample"]}
        behind = encoding | {"Bypass; clamp" if bypasses else "Clamp": steps["finish"]} | behind
    else:
        ahead |= {"Input register": INPUT_LATENCY}
        behind = {f"Bypass; {label.lower()}" if bypasses else label: clocks for label, clocks in behind.items()}
    boxes: list[tuple[str, int, list[str]]] = [(label, clocks, []) for label, clocks in ahead.items() if clocks]
    boxes += stages + [(label, clocks, []) for label, clocks in behind.items() if clocks]

    stem = " " * (_BOX // 2 + 1)
    lines = [f"s_{build.interface}".center(_BOX + 3).rstrip(), f"{stem}▼"]
    for label, latency, tables in boxes:
        clocks = f"{latency} clock{'s' * (latency > 1)}"
        rows = [f" {label}{clocks.rjust(_BOX - 2 - len(label))} ", *[" " * _BOX] * (len(tables) - 1)]
        lines.append(f"┌{'─' * _BOX}┐")
        lines += [
            f"│{row}│" + (f"◄── {table}" if table else "") for row, table in zip(rows, tables or [""], strict=True)
        ]
        lines += [f"└{'─' * (_BOX // 2)}┬{'─' * (_BOX // 2 - 1)}┘", f"{stem}▼"]
    lines.append(f"m_{build.interface}".center(_BOX + 3).rstrip())
    if build.controlled:
        looks = "both looks" if build.double_buffer else "the look"
        lines += ["", f"s_axi ◄──► registers ◄──► every table, for {looks}; and the bypass"]
    return "\n".join(lines)


def timing_diagram(latency: int, waves: dict[str, str]) -> str:
    """Draw each wave: four clocks, a space, and five more from `latency`. A letter is a beat, and a dot none."""
    numbers = [*map(str, range(4)), "…", *map(str, range(latency, latency + 5))]
    shapes = {"0": "_" * _CELL, "1": "‾" * _CELL, ".": "·" * _CELL, " ": "≈".center(_CELL)}
    lines = ["clock".ljust(_LABEL) + "".join(number.center(_CELL) for number in numbers)]
    lines.append("clk".ljust(_LABEL) + "".join(shapes[" "] if number == "…" else "‾‾‾___" for number in numbers))
    lines += [
        name.ljust(_LABEL) + "".join(shapes.get(level, f"<{level:^{_CELL - 2}}>") for level in wave)
        for name, wave in waves.items()
    ]
    return "\n".join(line.rstrip() for line in lines)
