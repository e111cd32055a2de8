"""A fitted look's chain in floating point again, from the record of its parts."""

from dataclasses import replace

from lutbox.formats.amf.reading import Amf
from lutbox.formats.amf.recorded_files import look_file_steps
from lutbox.formats.amf.resolving import Resolved, resolve_all
from lutbox.formats.amf.to_chain import steps_around
from lutbox.transforms.aces_ids import AcesTransform, stage_of
from lutbox.transforms.chain import Chain
from lutbox.transforms.lut import Lut
from lutbox.transforms.ocio import STUDIO_CONFIG
from lutbox.transforms.stated import Transform


def rebuilt(chain: Chain, beside: Amf) -> Lut:
    """Return the look that an ACES chain states. Its files lie beside the AMF, of which nothing else is used."""
    view, space = chain.view, chain.space or "ACEScct"
    before, after = (
        resolve_all(beside, [each for each in side if not each.applied]) for side in (chain.before, chain.after)
    )
    camera = AcesTransform(view.config if view else STUDIO_CONFIG, "space", chain.camera) if chain.camera else None
    if view:
        output = AcesTransform(view.config, "output", view.display, view.name)
        after.append(Resolved((stage_of(output),), str(output), Transform("output", ())))
    into, onward = steps_around(space, camera, before, after, gamut_compress=chain.gamut_compress)
    looks = [step for look in chain.looks for step in look_file_steps(look, beside.path, chain.folders)]
    return Lut.from_chain(replace(chain, space=space, into=into, onward=(*looks, *onward)))
