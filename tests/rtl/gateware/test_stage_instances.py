"""A pipeline that has the matrix and the shaper twice, each with tables of its own."""

import re
from dataclasses import replace

import numpy as np
import pytest
from amaranth.sim import Simulator

from lutbox import Bundle, Display, Format, Lut, LutboxError, write_bundle
from lutbox.hardware import spec
from lutbox.hardware.stages.grid import Grid
from lutbox.hardware.stages.matrix import rounded_input_curve
from lutbox.hardware.tables import tables_of
from lutbox.hardware.words import from_words, to_words
from lutbox_rtl import Build, Core, registers, write_rtl
from lutbox_rtl.gateware.pipeline import HOST_LATENCY, Pipeline, pipeline_latency

BITS = 10
SIZES = {"size": 3, "input_bits": BITS, "shapers": 1, "shaper_segments": 16, "matrix": True, "grade": True}
ONCE = Format(**SIZES)
CODES = np.random.default_rng(0).integers(0, 1 << BITS, (60, 3))
CODES[:3] = [0, 0, 0], [1023, 1023, 1023], [1023, 0, 0]


class Twice(Format):
    """Another matrix and shaper come first, and take codes to codes."""

    instance = "early"

    @property
    def stages(self):
        matrix, shaper = (replace(stage, instance=self.instance) for stage in self.before_lattice)
        return matrix, replace(shaper, grid=Grid(1 << BITS, 0)), *super().stages


@pytest.fixture(scope="module")
def once(random_tables):
    return random_tables(ONCE)


@pytest.fixture(scope="module")
def twice(once):
    early = {
        "early_input_curve": rounded_input_curve(np.linspace(0, 1, 17) ** 3 * 0.99 * 2**24),
        "early_matrix": np.array([[-900, -1200], [150, 220], [-60, 90]]),
        # The last segment passes the top code. A saturated red gets there, and so meets the clamp.
        "early_shapers": np.append(np.clip(np.arange(-13, 11) * 100, 0, None), 1800)[None],
    }
    return tables_of(Twice(**SIZES), {**once.content, **early})


def test_each_instance_runs_on_its_own_arrays(once, twice):
    """The early stages, stripped of their instance name, are given their arrays under the usual names."""
    early = {name.removeprefix("early_"): array for name, array in twice.content.items() if name.startswith("early_")}
    between = CODES
    for stage in twice.format.stages[:2]:
        between = replace(stage, instance="").evaluate(early, between)
    assert len(np.unique(between)) > 100 and between.max() == 1023
    assert np.array_equal(spec.evaluate(twice, CODES), spec.evaluate(once, between))
    assert np.array_equal(spec.positions(twice, CODES), spec.positions(once, between))


def test_calling_the_tables_gives_the_specification(twice):
    for codes in CODES, CODES.astype(np.uint16):
        assert twice(codes).dtype == np.uint16 and np.array_equal(twice(codes), spec.evaluate(twice, CODES))
    with pytest.raises(LutboxError, match="input codes"):
        twice(np.array([1 << BITS, 0, 0], dtype=np.uint16))


def test_each_instance_has_its_own_words_images_and_windows(twice, tmp_path):
    words, names = to_words(twice), [memory.name for memory in twice.format.memories]
    assert names[:7] == [
        "early_input_curve",
        "early_matrix",
        "early_shaper",
        "grade",
        "input_curve",
        "matrix",
        "shaper",
    ]
    assert list(words) == names == list(registers.table_bases(twice.format))
    again = from_words(twice.format, words).content
    assert again.keys() == twice.content.keys()
    assert all(np.array_equal(again[name], array) for name, array in twice.content.items())
    write_bundle(Bundle(twice, Display("pq")), tmp_path / "look")
    for name in "early_matrix", "matrix":
        assert [int(word, 16) for word in (tmp_path / f"look/{name}.mem").read_text().split()] == words[name].tolist()


def test_an_instances_arrays_are_checked(once, twice):
    with pytest.raises(LutboxError, match="early matrix's coefficients"):
        tables_of(twice.format, {**twice.content, "early_matrix": np.full((3, 2), 1 << 13)})
    with pytest.raises(LutboxError, match="early_input_curve must be integers shaped"):
        tables_of(twice.format, once.content)
    with pytest.raises(LutboxError, match="the format has no early_input_curve"):
        tables_of(ONCE, twice.content)


def test_two_stages_cannot_share_their_names(once):
    class Unnamed(Twice):
        instance = ""

    with pytest.raises(LutboxError, match="two stages both have input_curve"):
        tables_of(Unnamed(**SIZES), once.content)


def test_the_float_twin_has_both_instances(twice):
    """The grade is left out, since its words are for another range than this bundle's."""
    fmt = Twice(**SIZES | {"grade": False})
    bundle = Bundle(tables_of(fmt, {k: v for k, v in twice.content.items() if k != "grade"}), Display("pq"))
    signal = CODES / ((1 << BITS) - 1)
    # The model rounds to ten bits between the instances, and the lattice's noise magnifies that a few times.
    assert np.abs(Lut.of(bundle)(signal) - bundle(signal)).max() < 4 / 1023


def test_the_data_sheet_and_the_verilog_name_both_instances(twice, tmp_path):
    write_rtl(Bundle(twice, Display("pq")), tmp_path)
    rows = re.findall(r"^\| ([\w ]+) \|", (tmp_path / "lutbox_datasheet.md").read_text(), re.M)
    assert {"Early matrix", "Early shaper", "Matrix", "Shaper", "early_matrix", "matrix"} <= set(rows)
    modules = re.findall(r"^module \w+_lane0_(\w+)", (tmp_path / "lutbox_core.v").read_text(), re.M)
    assert {"early_matrix", "early_shaper", "matrix", "shaper"} <= set(modules)


def test_an_identity_that_no_register_tells_is_refused(twice):
    with pytest.raises(LutboxError, match="no field for this format's early_input_curve_segments"):
        registers.binary_stream(twice)


def test_the_pipeline_matches_and_a_write_reaches_only_its_instance(twice):
    fmt, build = twice.format, Build(control="axi-lite")
    looks = [twice]
    for name in "early_matrix", "matrix", "early_shapers", "shapers":
        looks.append(tables_of(fmt, {**looks[-1].content, name: looks[-1].content[name] * 3 // 4}))
    held = {name: words.tolist() for name, words in to_words(twice).items()}
    pipeline, latency, seen = Pipeline(fmt, build, dict(held)), pipeline_latency(fmt, build), []

    async def write(context, table, words):
        host = pipeline.host
        context.set(host.table, 1 << table)
        for address, word in enumerate(words):
            context.set(host.addr, address)
            context.set(host.w_data, word)
            context.set(host.write, 1)
            await context.tick()
            context.set(host.write, 0)
            await context.tick().repeat(HOST_LATENCY)

    async def bench(context):
        for look in looks:
            for table, (name, words) in enumerate(to_words(look).items()):
                if words.tolist() != held[name]:
                    held[name] = words.tolist()
                    await write(context, table, held[name])
            pixels = []
            for code in [*CODES.tolist(), *[[0, 0, 0]] * latency]:
                pixels.append([context.get(pipeline.o[0][channel]) for channel in "rgb"])
                context.set(pipeline.i[0], dict(zip("rgb", code, strict=True)))
                await context.tick()
            seen.append(pixels[latency:])

    simulator = Simulator(pipeline)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    assert seen == [spec.evaluate(look, CODES).tolist() for look in looks]
    assert len({str(pixels) for pixels in seen}) == len(looks)


def test_each_instance_has_its_own_window_on_the_bus(twice, monkeypatch):
    monkeypatch.setattr(registers, "format_registers", lambda fmt: {})  # no register has room for the early stages
    core, bases, read = Core(twice, Build(control="axi-lite")), registers.table_bases(twice.format), []

    async def transfer(context, valids, ready, answered):
        for valid in valids:
            context.set(valid, 1)
        await context.tick().until(ready)
        for valid in valids:
            context.set(valid, 0)
        return await context.tick().sample(core.s_axi.rdata).until(answered)

    async def bench(context):
        bus = core.s_axi
        for signal in bus.bready, bus.rready, bus.wstrb:
            context.set(signal, -1)
        for half, value in (0, 1234), (4, 0):
            context.set(bus.awaddr, bases["early_matrix"] + half)
            context.set(bus.wdata, value)
            await transfer(context, (bus.awvalid, bus.wvalid), bus.awready, bus.bvalid)
        for name in "early_matrix", "matrix":
            context.set(bus.araddr, bases[name])
            read.extend(await transfer(context, (bus.arvalid,), bus.arready, bus.rvalid))

    simulator = Simulator(core)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run_until(2e-6)
    assert read == [1234, to_words(twice)["matrix"][0]]
