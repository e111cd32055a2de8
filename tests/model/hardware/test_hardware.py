import itertools
from dataclasses import replace

import numpy as np
import PyOpenColorIO as ocio
import pytest
from hypothesis import example, given, strategies as st

from lutbox import Display, Format, Lut, LutboxError, Reference, Tables
from lutbox.hardware import spec
from lutbox.hardware.format import most_detail_vertices
from lutbox.hardware.words import from_words, to_words
from lutbox.optimisers.drafts.problem import Problem
from lutbox.optimisers.fitting import uniform_tables
from lutbox.transforms.steps import lattice

WIDTHS = st.integers(8, 16)
FORMATS = st.builds(
    Format,
    size=st.integers(2, 65),
    input_bits=WIDTHS,
    vertex_bits=WIDTHS,
    output_bits=WIDTHS,
    shapers=st.sampled_from([0, 1, 3]),
    shaper_segments=st.sampled_from([16, 128, 256]),
    curve_segments=st.sampled_from([0, 16, 256]),
    fraction_bits=st.sampled_from([0, 6, 16]),
)


@st.composite
def any_format(draw):
    """With or without a matrix and detail."""
    fmt = draw(FORMATS)
    if fmt.shapers and draw(st.booleans()):
        fmt = replace(fmt, matrix=True)
    if draw(st.booleans()):
        size = 2 + fmt.size % 20
        fmt = replace(fmt, size=size, detail_vertices=4 * draw(st.integers(2, most_detail_vertices(size) // 4)))
    return fmt


@example(fmt=Format(size=33, vertex_bits=16, fraction_bits=16, detail_vertices=90000), seed=0)
@example(fmt=Format(size=9, input_bits=16, vertex_bits=16, output_bits=8), seed=0)  # the sum fills 32 bits
@given(fmt=any_format(), seed=st.integers(0, 99))
def test_the_kernel_equals_the_specification(random_tables, fmt, seed):
    tables, top = random_tables(fmt, seed), (1 << fmt.input_bits) - 1
    codes = np.random.default_rng(seed).integers(0, top + 1, (9000, 3))
    codes[:1000, 1] = codes[:1000, 0]
    codes[500:1500, 2] = codes[500:1500, 0]
    codes[-27:] = list(itertools.product([0, 1, top], repeat=3))
    np.testing.assert_array_equal(tables(codes), spec.evaluate(tables, codes))


@given(fmt=any_format())
def test_words_hold_the_tables_and_add_up_to_table_bits(random_tables, fmt):
    tables = random_tables(fmt)
    words = to_words(tables)
    again = from_words(fmt, words)
    assert all(np.array_equal(getattr(again, part), values) for part, values in tables.content.items())
    assert all(int(words[memory.name].max()) >> memory.width == 0 for memory in fmt.memories)
    assert sum(len(words[memory.name]) * memory.width for memory in fmt.memories) == fmt.table_bits


@pytest.mark.parametrize("size", range(2, 66))
def test_every_vertex_has_a_place_of_its_own_and_little_is_wasted(size):
    fmt = Format(size=size)
    banks, addresses = fmt.grid.places()
    assert addresses.min() == 0 and addresses.max() < fmt.bank_depth
    assert len(np.unique(4 * addresses + banks)) == size**3
    assert 4 * fmt.bank_depth - size**3 < (size**2 + 4 if size % 4 == 2 else 4)


@pytest.mark.parametrize("bits", [10, 12])
def test_an_identity_returns_every_code_at_every_size(bits):
    identity, ramp = Reference(Lut.from_table(lattice(2)), Display("pq")), np.arange(1 << bits)
    codes = np.concatenate([np.stack([ramp] * 3, axis=1), np.stack([ramp, ramp[::-1], np.roll(ramp, 333)], axis=1)])
    for size in range(2, 66):
        fmt = Format(size=size, input_bits=bits, vertex_bits=bits, output_bits=bits)
        np.testing.assert_array_equal(uniform_tables(Problem(identity, fmt))(codes), codes, f"size {size}")


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
@pytest.mark.parametrize("levels", [(204, 102, 51), (102, 102, 51), (204, 51, 51), (51, 51, 51), (255, 102, 0)])
def test_each_tetrahedron_with_ties_and_faces(order, levels):
    vertices = np.random.default_rng(1).integers(0, 256, (2, 2, 2, 3))
    tables = Tables(Format(size=2, input_bits=8, vertex_bits=8, output_bits=8, fraction_bits=16), vertices)
    code, corner, wanted = np.zeros(3, int), [0, 0, 0], (1 - levels[0] / 255) * vertices[0, 0, 0]
    for axis, level, following in zip(order, levels, (*levels[1:], 0), strict=True):
        code[axis], corner[axis] = level, 1
        wanted = wanted + (level - following) / 255 * vertices[tuple(corner)]
    assert tables(code).tolist() == np.round(wanted).tolist()  # fifths never tie


@pytest.mark.parametrize(("size", "vertex_bits", "output_bits"), [(17, 12, 12), (6, 8, 12), (33, 16, 10), (65, 10, 16)])
def test_agrees_with_opencolorio_within_the_documented_bound(size, vertex_bits, output_bits):
    table = np.random.default_rng(2).random((size,) * 3 + (3,)) * 0.2 + 0.8 * lattice(size)[..., [1, 2, 0]] ** 2
    fmt = Format(size=size, vertex_bits=vertex_bits, output_bits=output_bits)
    tables, top = uniform_tables(Problem(Reference(Lut.from_table(table), Display("pq")), fmt)), (1 << output_bits) - 1
    codes = np.random.default_rng(3).integers(0, 4096, (50_000, 3))
    codes[:8] = list(itertools.product([0, 4095], repeat=3))
    transform = ocio.Lut3DTransform(interpolation=ocio.INTERP_TETRAHEDRAL)
    transform.setData(table.astype(np.float32).ravel())
    wanted = (codes / 4095).astype(np.float32)
    ocio.Config.CreateRaw().getProcessor(transform).getDefaultCPUProcessor().applyRGB(wanted)
    edge = top * max(np.abs(np.diff(table, axis=axis)).max() for axis in range(3))
    vertex_step = 2.0 ** (output_bits - vertex_bits) + (vertex_bits < output_bits)
    bound = 0.5 + vertex_step / 2 + 3 * edge / 2**fmt.fraction_bits
    assert np.abs(tables(codes) - wanted * top).max() <= bound + top * 1e-6


def test_the_top_code_gives_the_last_vertex_and_narrow_vertices_reach_white():
    vertices = np.zeros((4, 4, 4, 3), int)
    vertices[3, 3, 3] = 255, 128, 1
    assert Tables(Format(size=4, vertex_bits=8), vertices)([4095] * 3).tolist() == [4095, 0x808, 0x010]


@pytest.mark.parametrize("wrong", [{"size": 1}, {"size": 66}, {"size": 9.0}, {"input_bits": 7}, {"shapers": 2}])
def test_bad_formats_are_refused(wrong):
    with pytest.raises(LutboxError, match=next(iter(wrong)).replace("_", " ")):
        Format(**{"size": 9} | wrong)


@pytest.mark.parametrize("codes", [[4096, 0, 0], np.array([0, 0, 4096], np.uint16), [-1, 0, 0], [0.5, 0, 0], [1, 2]])
def test_bad_codes_are_refused(fitted, codes):
    with pytest.raises(LutboxError, match="input codes"):
        fitted.tables(codes)
