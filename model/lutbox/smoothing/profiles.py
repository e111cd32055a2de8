"""Smoothing the BToA tables of an ICC profile."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from lutbox.files.atomic import atomic_file
from lutbox.files.originals import protecting_inputs
from lutbox.files.source import open_source
from lutbox.smoothing.automatic import Strength
from lutbox.smoothing.ciede2000 import delta_e_2000
from lutbox.smoothing.filters import LIGHTNESS_PATHS, Smoothing, limit_change, smoothed
from lutbox.smoothing.icc import Profile, TableTag
from lutbox.smoothing.outcome import Outcome, Spread, depth_inside, ramps, roughnesses
from lutbox.support.arrays import Floats
from lutbox.support.errors import LutboxError, warn

_SAMPLES = 5000


@protecting_inputs()
def smooth_profile(source: str | Path, destination: str | Path, how: Smoothing | None = None) -> list[Outcome]:
    """Write `source` with each BToA table smoothed, and return each table's figures. No other tag's data changes."""
    how, profile = how or Smoothing(), Profile(open_source(Path(source), (".icc", ".icm")).data, source)
    tags = {name: tag for name in ("B2A0", "B2A1", "B2A2") if (tag := profile.table_tag(name))}
    if not tags:
        raise LutboxError(f"{source}: has no BToA table to smooth; it may be a matrix profile")
    colorimetric = profile.table_tag("A2B1") or profile.table_tag("A2B0")
    if colorimetric is None:
        raise LutboxError(f"{source}: has no AToB table, which is needed to measure the change")
    if any(name.startswith("B2D") for name in profile.tags):
        warn(f"{source}: its floating-point BToD tags are left as they are, and programs that read them prefer them")

    new_tags, outcomes = [], []
    for offset in dict.fromkeys(tag.offset for tag in tags.values()):  # intents often share one table
        names = [name for name, tag in tags.items() if tag.offset == offset]
        tag, end = tags[names[0]], offset + tags[names[0]].table.size * tags[names[0]].width
        for other, (start, length) in profile.tags.items():
            if other not in names and start < end and offset < start + length:
                raise LutboxError(f"{source}: {names[0]} shares its data with {other}, which must not change")
        new_tag, strength = _smooth_tag(profile, tag, colorimetric, how)
        new_tags.append(new_tag)
        back = profile.table_tag("A2B1" if "B2A1" in names else f"A2B{names[0][-1]}") or colorimetric
        outcome = _measure(profile, ", ".join(names), tag, new_tag, colorimetric, back)
        outcomes.append(replace(outcome, strength=strength))
    with atomic_file(Path(destination)) as scratch:
        scratch.write_bytes(profile.with_tables(new_tags))
    return outcomes


def _change(profile: Profile, tag: TableTag, colorimetric: TableTag, old: Floats, new: Floats) -> Floats:
    """ΔE2000 between what two sets of table values would print."""
    a, b = (profile.to_lab(colorimetric, colorimetric(tag.finish(v.reshape(-1, profile.channels)))) for v in (old, new))
    return delta_e_2000(a, b).reshape(old.shape[:-1])


def _smooth_tag(
    profile: Profile, tag: TableTag, colorimetric: TableTag, how: Smoothing
) -> tuple[TableTag, Strength | None]:
    steps = 256**tag.width - 1
    table, strength = smoothed(tag.table, LIGHTNESS_PATHS["lab" if profile.is_lab else "rgb"], how)
    table = np.round(table * steps) / steps
    # Paper white and black seldom lie right on a vertex, so every vertex that they are blended from is kept.
    for place in tag.index(profile.from_lab(tag, np.array([[100.0, 0, 0], [0.0, 0, 0]]))):
        cell = tuple(slice(int(np.floor(at + 1e-6)), int(np.ceil(at - 1e-6)) + 1) for at in place)
        table[cell] = tag.table[cell]
    if how.max_change is not None:
        table = limit_change(tag.table, table, how.max_change, partial(_change, profile, tag, colorimetric), steps)
    return replace(tag, table=table), strength


def _measure(
    profile: Profile, name: str, old: TableTag, new: TableTag, colorimetric: TableTag, back: TableTag
) -> Outcome:
    rng = np.random.default_rng(0)

    def printed(device: Floats) -> Floats:
        return profile.to_lab(back, back(device))

    def separated(tag: TableTag, lab: Floats) -> Floats:
        return tag(profile.from_lab(tag, lab))

    in_gamut = printed(rng.random((_SAMPLES, profile.channels)))
    surface = rng.random((_SAMPLES, profile.channels))
    surface[np.arange(_SAMPLES), rng.integers(0, 3, _SAMPLES)] = rng.integers(0, 2, _SAMPLES)
    if profile.channels == 4:
        in_gamut = printed(separated(old, in_gamut))  # within the ink limit
        # With black ink the device's faces fold into the gamut. Colours of at most two inks do lie on its boundary.
        surface[np.arange(_SAMPLES), surface[:, :3].argmin(axis=1)] = surface[:, 3] = 0
    boundary, path = printed(surface), LIGHTNESS_PATHS["lab" if profile.is_lab else "rgb"]
    trips = [Spread.of(delta_e_2000(in_gamut, printed(separated(tag, in_gamut)))) for tag in (old, new)]
    device = old.finish(old.table), old.finish(new.table)
    along_paths, along_axes = roughnesses(*device, path)
    return Outcome(
        table=name,
        metric="ΔE2000",
        change=Spread.of(_change(profile, old, colorimetric, old.table, new.table)),
        path_roughness=along_paths,
        axis_roughness=along_axes,
        gamut_coverage=(depth_inside(separated(old, boundary)), depth_inside(separated(new, boundary))),
        round_trip=(trips[0], trips[1]),
        ramps=ramps(*device, path),
    )
