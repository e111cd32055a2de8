"""Tables as the words of the core's memories, and back."""

from collections.abc import Mapping

import numpy as np

from lutbox.hardware.format import BANKS, CHANNEL_SLOTS, Format
from lutbox.hardware.tables import Tables
from lutbox.support.arrays import Ints
from lutbox.support.errors import LutboxError


def pack_pixels(rgb: Ints, bits: int) -> Ints:
    """RGB, shaped (..., 3), as words of G, B, R from bit 0 up."""
    return (rgb.astype(np.int64) << (bits * np.array(CHANNEL_SLOTS))).sum(axis=-1)


def unpack_pixels(words: Ints, bits: int) -> Ints:
    """The inverse of `pack_pixels`."""
    return (words.astype(np.int64)[..., None] >> (bits * np.array(CHANNEL_SLOTS))) & ((1 << bits) - 1)


def vertex_places(fmt: Format) -> tuple[Ints, Ints]:
    """Each vertex's bank and address, indexed [r, g, b]."""
    origin, red, green = fmt.bank_layout
    r, g, b = np.indices((fmt.size,) * 3)
    return (r + g + b) % BANKS, (origin + r * red + g * green + b) // BANKS


def to_words(tables: Tables) -> dict[str, Ints]:
    """The content of each of `format.memories`, by name. Words that hold no vertex are zero."""
    fmt = tables.format
    banks = np.zeros((BANKS, fmt.bank_depth), dtype=np.int64)
    banks[vertex_places(fmt)] = pack_pixels(tables.vertices, fmt.vertex_bits)
    shapers = [] if tables.shapers is None else [_segments(knots, fmt.position_bits) for knots in tables.shapers]
    curve = [] if tables.curve is None else [_segments(tables.curve, fmt.curve_bits)]
    return {memory.name: words for memory, words in zip(fmt.memories, [*shapers, *banks, *curve], strict=True)}


def from_words(fmt: Format, words: Mapping[str, Ints]) -> Tables:
    """The inverse of `to_words`."""
    banks = np.stack([words[f"bank{bank}"] for bank in range(BANKS)])
    shapers = [_knots(m.name, words[m.name], fmt.position_bits) for m in fmt.memories[: fmt.shapers]]
    return Tables(
        fmt,
        unpack_pixels(banks[vertex_places(fmt)], fmt.vertex_bits),
        np.stack(shapers) if shapers else None,
        _knots("curve", words["curve"], fmt.curve_bits) if fmt.curve_segments else None,
    )


def _segments(knots: Ints, base_bits: int) -> Ints:
    """A segment's word holds its first knot, and above that its rise, so that one read serves."""
    return knots[:-1] | (np.diff(knots) << base_bits)


def _knots(name: str, words: Ints, base_bits: int) -> Ints:
    starts = words & ((1 << base_bits) - 1)
    ends = starts + (words >> base_bits)
    if len(gaps := np.flatnonzero(ends[:-1] != starts[1:])):
        raise LutboxError(f"{name}: segment {gaps[0]} does not end where the next one starts")
    return np.append(starts, ends[-1])
