"""The report's pictures: frames through the reference, the uniform LUT and ours, with their error maps."""

import base64
import io
from typing import Any

import numpy as np
from matplotlib.colors import to_hex
from matplotlib.image import imsave

from lutbox.colour.metric import mean3std
from lutbox.hardware.tables import Tables
from lutbox.optimisers.measuring.report_evaluator import ReportEvaluator
from lutbox.support.arrays import Floats
from lutbox_cli.output.plotting import ERROR_COLOURS, error_scale

_MOST_CLASSES = 8


def data_uri(kind: str, data: bytes) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"


def _jpeg(rgb: Floats) -> str:
    """At a high quality and with all its chroma, so that the differences on show are the LUT's."""
    imsave(buffer := io.BytesIO(), rgb[..., :3], format="jpeg", pil_kwargs={"quality": 95, "subsampling": 0})
    return data_uri("jpeg", buffer.getvalue())


def pictures(evaluator: ReportEvaluator, looks: dict[str, Tables]) -> dict[str, Any]:
    """What the page needs. `looks` has each LUT by its caption, with ours last. All maps share one scale.

    The worst frame of all comes first.
    """
    worst = evaluator.worst_frames(list(looks.values())[-1])[:_MOST_CLASSES]
    titles = [f"{frame.kind}: {frame.name}" for frame in worst] or ["lutbox's test picture"]
    images = (frame.picture() for frame in worst) if worst else [evaluator.sample_picture()]
    measured = [evaluator.picture(image, list(looks.values())) for image in images]
    top = error_scale([results[0][1] for _, results in measured])
    shown = [
        {
            "title": title,
            "reference": _jpeg(reference),
            "looks": [
                {"name": name, "picture": _jpeg(rgb), "map": _jpeg(ERROR_COLOURS(miss / top)), "error": mean3std(miss)}
                for name, (rgb, miss) in zip(looks, results, strict=True)
            ],
        }
        for title, (reference, results) in zip(titles, measured, strict=True)
    ]
    return {"pictures": shown, "scale_top": top, "scale": list(map(to_hex, ERROR_COLOURS(np.linspace(0, 1, 9))))}
