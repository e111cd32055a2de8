"""A lattice with detail: corrections at chosen vertices of a second lattice of twice the density.

Every tetrahedron of the fine lattice lies inside one of the dense lattice. A fine vertex is either a dense one or the
middle of an edge between two. So the dense lattice's value there is the mean of two of its vertices, and adding the
corrections gives one plain fine lattice, which is continuous whichever vertices are chosen.

The fine lattice has four banks, like any other, but a bank stores only its chosen vertices. Its index says which those
are: an index word has a presence bit for each of several addresses, and the number of vertices that earlier words hold.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lutbox.hardware.packing import Layout, pack, pixel_layout, signed, unpack
from lutbox.hardware.stages.arithmetic import least_exponent
from lutbox.hardware.stages.base import Content, Meaning, Memory, Stage
from lutbox.hardware.stages.grid import BANKS, Grid, edge_ends
from lutbox.hardware.stages.lattice import Lattice
from lutbox.support.arrays import Ints
from lutbox.support.errors import LutboxError
from lutbox.transforms.steps import Step

# A correction: three signed values, all shifted left by the exponent, in steps of 2^−12 of the vertices' range.
MANTISSA_BITS, EXPONENT_BITS, STEP_BITS = 5, 3, 12
CORRECTION_WORD: Layout = {**pixel_layout(MANTISSA_BITS), "exponent": EXPONENT_BITS}
LARGEST_SIZE = 33  # of the dense lattice
_MOST_PRESENCE_BITS, _INDEX_WORD_BITS = 28, 36  # an index word fits one block RAM's width


@dataclass(frozen=True)
class DetailedLattice(Stage):
    """`dense`, with room for corrections at `capacity` fine vertices: a quarter of them in each bank."""

    dense: Lattice
    capacity: int

    kind = "Lattice"

    @property
    def summary(self) -> str:
        return f"{self.dense.summary}; detail at up to {self.capacity} vertices of a {self.fine.grid.size}³"

    @property
    def identity(self) -> dict[str, int]:
        return self.dense.identity | {self.named("detail_vertices"): self.capacity}

    @property
    def fine(self) -> Lattice:
        """The plain lattice that this amounts to. It takes the same positions, as twice the cells at half the size."""
        grid = self.dense.grid
        bits = min(max(self.dense.sum_bits, STEP_BITS) + 1, 16)  # one more than a vertex's, for the mean of two
        return Lattice(Grid(2 * grid.size - 1, grid.fraction_bits - 1), bits, bits, self.dense.value_bits)

    @property
    def greatest(self) -> int:
        """No corrected vertex passes the greatest that the dense lattice can hold."""
        return ((1 << self.dense.sum_bits) - 1) << (self.fine.vertex_bits - self.dense.sum_bits)

    @property
    def bank_capacity(self) -> int:
        return self.capacity // BANKS

    @property
    def _count_bits(self) -> int:
        return (self.bank_capacity - 1).bit_length()

    @property
    def index_address_bits(self) -> int:
        """The low bits of an address in a fine bank that pick the index word. The rest pick its presence bit."""
        most = min(_MOST_PRESENCE_BITS, _INDEX_WORD_BITS - self._count_bits)
        return max(((self.fine.grid.bank_depth - 1) // most).bit_length(), 1)

    @property
    def index_word(self) -> Layout:
        return {"present": 1 + ((self.fine.grid.bank_depth - 1) >> self.index_address_bits), "count": self._count_bits}

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        return self.dense.shapes | {self.named("detail"): self.fine.shapes["vertices"]}

    @property
    def indices(self) -> tuple[Memory, ...]:
        depth, width = 1 << self.index_address_bits, sum(self.index_word.values())
        return tuple(Memory(self.named(f"index{bank}"), depth, width) for bank in range(BANKS))

    @property
    def corrections(self) -> tuple[Memory, ...]:
        width = sum(CORRECTION_WORD.values())
        return tuple(Memory(self.named(f"detail{bank}"), self.bank_capacity, width) for bank in range(BANKS))

    @property
    def memories(self) -> tuple[Memory, ...]:
        return *self.dense.memories, *self.indices, *self.corrections

    def check(self, content: Content) -> None:
        self.dense.check(content)
        chosen = content[self.named("detail")].any(axis=-1)
        corrections = content[self.named("detail")][chosen]
        exponents = _exponents(corrections)
        if (exponents >> EXPONENT_BITS).any() or (corrections % (1 << exponents[:, None])).any():
            raise LutboxError(
                f"each correction of the detail must be three {MANTISSA_BITS}-bit signed values, "
                f"all shifted left by 0 to {(1 << EXPONENT_BITS) - 1} bits"
            )
        counts = np.bincount(np.sum(np.nonzero(chosen), axis=0) % BANKS, minlength=BANKS)
        if counts.max() > self.bank_capacity:
            raise LutboxError(f"a bank of the detail has room for {self.bank_capacity} corrections, not {counts.max()}")

    def _slots(self) -> tuple[Ints, Ints, Ints]:
        """Each fine vertex's bank, index word and presence bit, indexed [r, g, b]."""
        bank, address = self.fine.grid.places()
        return bank, address % (1 << self.index_address_bits), address >> self.index_address_bits

    def _empty_slots(self) -> Ints:
        """Indexed [bank, index word, presence bit, channel], which is the order in which corrections are stored."""
        return np.zeros((BANKS, 1 << self.index_address_bits, self.index_word["present"], 3), dtype=np.int64)

    def _index(self, present: Ints) -> Ints:
        """One bank's index words, from its presence bits indexed [word, bit]."""
        per_word = present.sum(axis=1)
        # A full bank's last words are empty.
        earlier = np.minimum(np.cumsum(per_word) - per_word, self.bank_capacity - 1)
        return pack(self.index_word, {"present": present @ (1 << np.arange(present.shape[1])), "count": earlier})

    def to_words(self, content: Content) -> dict[str, Ints]:
        slots = self._empty_slots()
        slots[self._slots()] = content[self.named("detail")]
        present = [bank.any(axis=-1) for bank in slots]
        words = self.dense.to_words(content)
        for memory, bits in zip(self.indices, present, strict=True):
            words[memory.name] = self._index(bits.astype(np.int64))
        for memory, bank, bits in zip(self.corrections, slots, present, strict=True):
            stored, exponent = bank[bits], _exponents(bank[bits])
            fields = {name: stored[:, c] >> exponent for c, name in enumerate("rgb")} | {"exponent": exponent}
            words[memory.name] = np.pad(pack(CORRECTION_WORD, fields), (0, memory.depth - len(stored)))
        return words

    def from_words(self, words: Mapping[str, Ints]) -> dict[str, Ints]:
        slots = self._empty_slots()
        for bank, index, memory in zip(slots, self.indices, self.corrections, strict=True):
            present = unpack(self.index_word, words[index.name])["present"][:, None] >> np.arange(bank.shape[1]) & 1
            if present.sum() > memory.depth or not np.array_equal(self._index(present), words[index.name]):
                raise LutboxError(f"{index.name}: its counts do not agree with its presence bits")
            fields = unpack(CORRECTION_WORD, words[memory.name][: present.sum()])
            mantissas = np.stack([signed(fields[name], MANTISSA_BITS) for name in "rgb"], axis=-1)
            bank[present == 1] = mantissas << fields["exponent"][:, None]
        return self.dense.from_words(words) | {self.named("detail"): slots[self._slots()]}

    def uncorrected(self, vertices: Ints) -> Ints:
        """The fine lattice's vertices as the dense one alone gives them."""
        lower, upper = edge_ends(self.dense.widen(vertices))
        return (lower + upper) << self.fine.vertex_bits >> (self.dense.sum_bits + 1)

    def corrected(self, uncorrected: Ints, corrections: Ints) -> Ints:
        """Fine vertices with their corrections added."""
        return np.clip(uncorrected + (corrections << (self.fine.vertex_bits - STEP_BITS)), 0, self.greatest)

    def plain(self, content: Content) -> tuple[Lattice, Content]:
        """The plain lattice that gives the same values, and its vertices."""
        vertices, corrections = content[self.dense.named("vertices")], content[self.named("detail")]
        return self.fine, {"vertices": self.corrected(self.uncorrected(vertices), corrections)}

    def evaluate(self, content: Content, values: Ints) -> Ints:
        fine, fine_content = self.plain(content)
        return fine.evaluate(fine_content, values)

    def meaning(self, taken: Meaning) -> Meaning:
        return self.fine.meaning(taken)

    def float_twin(self, content: Content, taken: Meaning, given: Meaning) -> list[Step]:
        fine, fine_content = self.plain(content)
        return fine.float_twin(fine_content, taken, given)


def shrunk(corrections: Ints) -> Ints:
    """Rows of RGB with each value one step of its word nearer to zero."""
    return corrections - (np.sign(corrections) << _exponents(corrections)[..., None])


def _exponents(corrections: Ints) -> Ints:
    """The least exponent at which each row of RGB fits its word."""
    return least_exponent(corrections, MANTISSA_BITS).max(axis=-1)
