"""Pieces of AMFs, and the pictures that OpenColorIO alone makes of the same chains."""

from functools import cache
from pathlib import Path

import numpy as np
import OpenImageIO as oiio
import PyOpenColorIO as ocio

from lutbox import Bundle, Display, Grade
from lutbox.colour.metric import ErrorStats, delta_itp
from lutbox.formats.amf.reading import read_amf

ACES, PQ, VIEW = "ACES2065-1", "Rec.2100-PQ - Display", "ACES 2.0 - HDR 1000 nits (Rec.2020)"
STUDIO = "ocio://studio-config-v4.0.0_aces-v2.0_ocio-v2.5"
STUDIO_1 = "ocio://studio-config-v2.2.0_aces-v1.3_ocio-v2.4"
V1, V2 = "urn:ampas:aces:transformId:v1.5:", "urn:ampas:aces:transformId:v2.0:"
WARM = Grade((1.2, 1, 0.85), (0.02, -0.03, -0.08), (0.9, 1, 1.2), 1.3)
COOL = Grade((0.9, 1, 1.1), saturation=0.8)
_RANDOM = np.random.default_rng(1).random((300, 3))
# Anything, shadows about the camera's black, and colours with a channel on the floor. Much brighter ones
# of those are graded to millions in one channel, beside which single precision makes noise of the others.
PIXELS = np.concatenate([_RANDOM * 0.5 + 0.1, _RANDOM * 0.15, _RANDOM * 0.6 * (_RANDOM > 0.4)])


def by_id(name):
    return f"<transformId>{name}</transformId>"


def part(tag, content, applied="false"):
    return f'<{tag}Transform applied="{applied}">{content}</{tag}Transform>'


def nodes(grade):
    slope, offset, power, saturation = (" ".join(map(str, values)) for values in grade.parameters.values())
    sop = f"<Slope>{slope}</Slope><Offset>{offset}</Offset><Power>{power}</Power>"
    return f"<SOPNode>{sop}</SOPNode><SatNode><Saturation>{saturation}</Saturation></SatNode>"


def in_space(space):
    way = by_id(f"{V1}ACEScsc.Academy.{space}_to_ACES.a1.0.3")
    return f"<cdlWorkingSpace><fromCdlWorkingSpace>{way}</fromCdlWorkingSpace></cdlWorkingSpace>"


def cdl(grade, space="ACEScct", applied="false"):
    return part("look", in_space(space) + nodes(grade), applied)


def look_file(name, hashed=""):
    return part("look", f"{hashed}<file>{name}</file>")


def rendering(odt, rrt="RRT.a1.0.3"):
    first = f"<referenceRenderingTransform>{by_id(V1 + rrt)}</referenceRenderingTransform>"
    return f"<outputTransform>{first}<outputDeviceTransform>{by_id(V1 + odt)}</outputDeviceTransform></outputTransform>"


CAMERA = part("input", by_id(f"{V2}CSC.Arri.LogC3_to_ACES.a2.v1"))
COMPRESS = part("look", by_id(f"{V2}Look.Academy.ReferenceGamutCompress.a2.v1"))
OUTPUT = part("output", by_id(f"{V2}Output.Academy.Rec2100-D65_1000nit_in_Rec2100-D65_ST2084.a2.v1"))
REC709 = "ODT.Academy.Rec709_100nits_dim.a1.0.3"
MIX = [0.8, 0.15, 0.05, 0, 0.1, 0.9, 0, 0, 0, 0.2, 0.7, 0, 0, 0, 0, 1]


def write(path, *parts, clip="", version="2.0", after=""):
    clip = clip and f"<clipId><clipName>{clip}</clipName><file>{clip}.mov</file></clipId>"
    root = f'<acesMetadataFile xmlns="urn:ampas:aces:amf:v{version}" version="{version}">'
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"{root}\n{clip}\n<pipeline>{''.join(parts)}</pipeline>{after}</acesMetadataFile>")
    return path


def write_mix(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    group = ocio.GroupTransform([ocio.MatrixTransform(MIX)])
    path.write_text(group.write("Academy/ASC Common LUT Format", ocio.Config.CreateRaw()))
    return path


def graded(grade, space="ACEScct"):
    step = ocio.CDLTransform(slope=grade.slope, offset=grade.offset, power=grade.power, sat=grade.saturation)
    step.setStyle(ocio.CDL_NO_CLAMP)
    return ocio.GroupTransform([ocio.ColorSpaceTransform(ACES, space), step, ocio.ColorSpaceTransform(space, ACES)])


def compressed():
    return ocio.LookTransform(ACES, ACES, "ACES 1.3 Reference Gamut Compression")


config = cache(ocio.Config.CreateFromFile)


def expected(*looks, camera="ARRI LogC3 (EI800)", source=STUDIO, display=PQ, view=VIEW):
    steps = [ocio.ColorSpaceTransform(camera, ACES), *looks, ocio.DisplayViewTransform(ACES, display, view)]
    out, processor = PIXELS.astype(np.float32), config(source).getProcessor(ocio.GroupTransform(steps))
    processor.getOptimizedCPUProcessor(ocio.OPTIMIZATION_NONE).applyRGB(out)
    return out


def error_of(got, wanted, display="pq"):
    return ErrorStats.of(delta_itp(np.clip(got, 0, 1), np.clip(wanted, 0, 1), Display(display))).mean3std


def assert_shows(look, wanted, display="pq"):
    assert error_of(look(PIXELS), wanted, display) < 0.3


def stand_in(reference, tables):
    """What a fit would record."""
    error, space = {"mean3std": 1.0}, reference.cdl_space
    return Bundle(
        tables, reference.display, reference=reference.identity, error=error, cdl=reference.cdl, cdl_space=space
    )


def applied(cli, look, *options, pixels=PIXELS):
    """The signals that `lutbox apply` makes of a 16-bit still, in the current folder."""
    still = oiio.ImageBuf(np.round(np.reshape(pixels, (-1, 1, 3)) * 65535).astype(np.uint16))
    assert still.write("in.tif")
    done = cli("apply", look, "in.tif", "out.tif", *options)
    assert done.code == 0, done.err
    picture = oiio.ImageInput.open("out.tif")
    signals = picture.read_image("float").reshape(-1, 3)
    picture.close()
    return signals


def ids_in(path):
    """An AMF's pipeline, as the ids without their URNs, `CDL`, `file` and `mark`."""
    amf = read_amf(Path(path))
    names = ["CDL" if each.cdl else each.parts[-1].id.rpartition(":")[2] or "file" for each in amf.transforms]
    if amf.working_location is not None:
        names.insert(amf.working_location, "mark")
    return names
