"""A day's AMFs as shows: those that differ only in their CDLs have one show LUT."""

from dataclasses import replace
from functools import partial

from lutbox.colour.grade import Grade
from lutbox.jobs.fits import Loaders
from lutbox.jobs.keys import job_key
from lutbox.jobs.shows import ShotGrade, Show
from lutbox.looks.reference import Reference
from lutbox.support.errors import LutboxError
from lutbox.transforms.lut import Lut


def shows_of_amfs(looks: Loaders) -> dict[str, Show]:
    """Each show is named by its content, so that it keeps its fit as the day's shots come and go.

    Looks that are no AMFs, or that cannot be loaded, are in none of them.
    """
    shows: dict[str, Show] = {}
    for name, load in looks.items():
        try:
            reference = load()
        except LutboxError:
            continue
        if (chain := reference.chain).is_from_amf:
            common = replace(chain, grade=None, clip=None)
            shared = replace(reference, lut=Lut.from_chain(common), name=common.title, cdl=None, _file=None)
            show = f"show-{job_key(common.record(), chain.space, reference.display)[:12]}"
            grade = chain.grade or Grade(name=(chain.clip or {}).get("clipName", ""), file=reference.name)
            shot = ShotGrade(grade, {"name": reference.name, "chain": chain.record()})
            shows.setdefault(show, Show(partial(_itself, shared), {})).shots[name] = shot
    return shows


def _itself(reference: Reference) -> Reference:
    return reference
