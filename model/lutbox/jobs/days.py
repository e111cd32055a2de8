"""A day's AMFs as shows: those that differ only in their CDLs have one show LUT."""

from dataclasses import replace
from functools import partial

from lutbox.colour.grade import Grade
from lutbox.jobs.fits import Loaders
from lutbox.jobs.keys import job_key
from lutbox.jobs.shows import ShotGrade, Show
from lutbox.looks.chains import chain_record, lut_of
from lutbox.looks.reference import Reference
from lutbox.support.errors import LutboxError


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
        if (chain := reference.lut.chain) and "amf" in chain.names:
            names = {key: value for key, value in chain_record(chain).items() if key != "clip"}
            lut = lut_of(replace(chain, grade=None, names=names))
            shared = replace(reference, lut=lut, name=lut.title, cdl=None, _file=None)
            show = f"show-{job_key(names, chain.space, reference.display)[:12]}"
            grade = chain.grade or Grade(name=chain.names["clip"].get("clipName", ""), file=reference.name)
            shot = ShotGrade(grade, {"name": reference.name, "chain": chain_record(chain)})
            shows.setdefault(show, Show(partial(_itself, shared), {})).shots[name] = shot
    return shows


def _itself(reference: Reference) -> Reference:
    return reference
