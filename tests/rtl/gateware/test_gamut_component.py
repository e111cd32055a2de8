"""The gamut compression's component alone, on light that no camera's matrix would give it too."""

import numpy as np
from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.sim import Simulator

from lutbox.hardware.stages.gamut import GamutStage
from lutbox_rtl import Build
from lutbox_rtl.gateware.ram import fixed_table
from lutbox_rtl.gateware.stages.gamut import GamutComponent


def test_the_component_equals_the_specification(any_light):
    stage, light, m, got = GamutStage(5), any_light(2500), Module(), []
    m.submodules.gamut = component = GamutComponent(stage, 1)
    for name, fixed in component.plan.fixed.items():
        m.submodules[name] = table = fixed_table(fixed.words, fixed.memory.width, Build())
        wiring.connect(m, getattr(component.tables, name), table.reads[0])

    async def bench(context):
        for pixel in [*light.tolist(), *[[0, 0, 0]] * component.plan.latency]:
            context.set(component.i, dict(zip("rgb", pixel, strict=True)))
            got.append([context.get(component.o[channel]) for channel in "rgb"])
            await context.tick()

    simulator = Simulator(m)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    np.testing.assert_array_equal(got[component.plan.latency :], stage.evaluate({}, light))
