"""The AXI4-Lite control port.

It works wholly in its own clock domain, on the RAMs' second ports, so it answers even when the pixel clock has stopped.
One transfer is handled at a time, and each is answered within a fixed number of cycles.
"""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from lutbox.hardware.format import Format
from lutbox.hardware.stages.base import Swap
from lutbox_rtl import registers
from lutbox_rtl.build import Build
from lutbox_rtl.gateware.layouts import Ports, signature_of
from lutbox_rtl.gateware.logic import any_of, delay, register
from lutbox_rtl.gateware.pipeline import HOST_LATENCY, host_signature

_OKAY, _SLVERR = 0, 2


def axi_lite_ports(address_bits: int) -> Ports:
    """Return AXI4-Lite with 32-bit data, from the manager's side. The handshakes need no meaning spelt out."""
    return {
        "awaddr": (Out(address_bits), "Write address, in bytes"),
        "awvalid": (Out(1), ""),
        "awready": (In(1), ""),
        "wdata": (Out(32), "Write data"),
        "wstrb": (Out(4), "All four must be set"),
        "wvalid": (Out(1), ""),
        "wready": (In(1), ""),
        "bresp": (In(2), "Write response: OKAY or SLVERR"),
        "bvalid": (In(1), ""),
        "bready": (Out(1), ""),
        "araddr": (Out(address_bits), "Read address, in bytes"),
        "arvalid": (Out(1), ""),
        "arready": (In(1), ""),
        "rdata": (In(32), "Read data"),
        "rresp": (In(2), "Read response: OKAY or SLVERR"),
        "rvalid": (In(1), ""),
        "rready": (Out(1), ""),
    }


def switch_levels(fmt: Format, build: Build) -> dict[str, Const]:
    """Return what a control port may change between frames, by name, with each one's value at power-up."""
    levels = dict.fromkeys(["look", "bypass", *(swap.level for swap in registers.own_swaps(fmt))], Const(0))
    if wire := build.wire:
        levels |= {"input_2020": Const(wire.input_matrix == 2020), "output_2020": Const(wire.output_matrix == 2020)}
    if build.interface_spec.states_display:
        levels |= {name: Const(int(code), 2) for name, code in build.signalled._asdict().items()}
    return levels


def _fields(of: registers.Register) -> Any:
    return data.StructLayout(of.layout)


def _address_layout(fmt: Format) -> Any:
    """A byte address, as it picks half of a word in one of the map's windows."""
    window_bits = registers.window_bits(fmt)
    windows = registers.address_bits(fmt) - window_bits
    return data.StructLayout({"byte": 2, "high_half": 1, "word": window_bits - 3, "window": windows})


class Control(wiring.Component):
    """The registers, and the way into the tables.

    Members:
        bus: AXI4-Lite.
        host: To the pipeline's tables.
        wanted_NAME: Each of the `switch_levels`, for the pixel side to adopt at a frame start.
        live_look, live_bypass: What it has adopted, once no earlier pixel still needs the tables. Every stage that
            declares a `Swap` adds one more, named after its level.
        NAME: The value of each of the video interface's status registers, under its name in lower case.
    """

    def __init__(self, fmt: Format, build: Build, latency: int) -> None:
        self._fmt, self._build, self._latency = fmt, build, latency
        self._swaps = registers.own_swaps(fmt)
        bus = signature_of(axi_lite_ports(registers.address_bits(fmt)))
        members = {"bus": In(bus), "host": Out(host_signature(fmt))}
        members |= {f"wanted_{name}": Out(len(at), init=at.value) for name, at in switch_levels(fmt, build).items()}
        members |= {f"live_{name}": In(1) for name in ("look", "bypass", *(swap.level for swap in self._swaps))}
        super().__init__(members | {each.name.lower(): In(32) for each in registers.status_registers(build)})

    def elaborate(self, platform: Any) -> Module:
        m, fmt, bus, host = Module(), self._fmt, self.bus, self.host
        states_display = self._build.interface_spec.states_display

        # The transfer in hand.
        writing, whole_word, failed = (Signal(name=name) for name in ("writing", "whole_word", "failed"))
        address, written = Signal(_address_layout(fmt), name="address"), Signal(32, name="written")
        # What the port remembers.
        switches = Signal(_fields(registers.CONTROL))
        settings = {registers.CONTROL: switches}
        if self._build.wire:
            layout = _fields(registers.MATRICES)
            built = layout.from_bits(registers.built_matrices(self._build.wire))
            matrices = Signal(layout, init=built, reset_less=states_display)
            settings[registers.MATRICES] = matrices
            m.d.comb += self.wanted_input_2020.eq(matrices.input_2020), self.wanted_output_2020.eq(matrices.output_2020)
        low_half = Signal(32)  # of a table's word, until its high half comes
        wanted_look = self._lasting(m, "look")

        pending = wanted_look != self.live_look
        for swap in self._swaps:
            pending |= getattr(self, f"wanted_{swap.level}") != getattr(self, f"live_{swap.level}")

        status = Signal(_fields(registers.STATUS))
        m.d.comb += [
            status.swap_pending.eq(pending),
            status.live_look.eq(self.live_look),
            status.bypassed.eq(self.live_bypass),
        ]

        # The address is decoded into registers, which take the DECODE state to fill.
        listed = registers.register_map(fmt, self._build)
        at = {r: register(m, f"at_{r.name.lower()}", address.as_value() == r.offset) for r in listed}
        hits = [(address.window == n) & (address.word < memory.depth) for n, memory in enumerate(fmt.memories, 1)]
        table = register(m, "table", Mux(address.byte.any(), 0, Cat(hits)))
        readable = table.any() | any_of([at[r] for r in listed if "read" in r.access])
        loads = table.any() | any_of([at[r] for r in listed if r.access == "write"])
        writable = whole_word & (any_of([at[r] for r in settings]) | (loads & ~status.swap_pending))
        reported = {r: getattr(self, r.name.lower()) for r in registers.status_registers(self._build)}
        answer = self._answer(m, at, settings | {registers.STATUS: status} | reported, address.high_half)

        store, acting = Signal(name="store"), Signal(name="acting")
        tables_read = delay(m, "acted", acting, HOST_LATENCY, reset_less=False)
        with m.FSM():
            with m.State("IDLE"):
                can_write = bus.awvalid & bus.wvalid
                with m.If(can_write | bus.arvalid):
                    m.d.sync += writing.eq(can_write & ~(bus.arvalid & writing))  # reads and writes take turns
                    m.next = "TAKE"
            with m.State("TAKE"):
                m.d.comb += bus.awready.eq(writing), bus.wready.eq(writing), bus.arready.eq(~writing)
                m.d.sync += address.eq(Mux(writing, bus.awaddr, bus.araddr))
                m.d.sync += written.eq(bus.wdata), whole_word.eq(bus.wstrb.all())
                m.next = "DECODE"
            with m.State("DECODE"):
                m.next = "CHECK"
            with m.State("CHECK"):
                m.d.sync += failed.eq(~Mux(writing, writable, readable))
                m.next = "ACT"
            with m.State("ACT"):
                m.d.comb += acting.eq(1), store.eq(writing & ~failed)
                m.next = "WAIT_FOR_TABLES"
            with m.State("WAIT_FOR_TABLES"):
                with m.If(tables_read):
                    m.next = "ANSWER"
            with m.State("ANSWER"):
                m.d.sync += bus.bvalid.eq(writing), bus.rvalid.eq(~writing)
                with m.If(~writing):
                    m.d.sync += bus.rdata.eq(answer)
                m.next = "WAIT_FOR_MANAGER"
            with m.State("WAIT_FOR_MANAGER"):
                with m.If(Mux(writing, bus.bready, bus.rready)):
                    m.d.sync += bus.bvalid.eq(0), bus.rvalid.eq(0)
                    m.next = "IDLE"
        m.d.comb += bus.bresp.eq(Mux(failed, _SLVERR, _OKAY)), bus.rresp.eq(bus.bresp)

        for each, setting in settings.items():
            with m.If(store & at[each]):
                m.d.sync += setting.eq(written)

        def requested(by: registers.Register) -> Value:
            return store & at[by] & written[0]  # which is REQUEST

        if states_display:
            at[registers.SWAP] = at[registers.SDI_SWAP]
            stated = _fields(registers.SDI_SWAP)(written[:7])
            display = {name: self._lasting(m, name) for name in self._build.signalled._fields}
            with m.If(requested(registers.SWAP) & stated.has_display):
                m.d.sync += [level.eq(stated[name]) for name, level in display.items()]
                m.d.sync += matrices.output_2020.eq(stated.output_2020)

        if self._build.double_buffer:
            with m.If(requested(registers.SWAP)):
                m.d.sync += wanted_look.eq(~wanted_look)
        for swap, own_register in self._swaps.items():
            # SWAP takes such a stage along: by changing `look`, or where there is only one look, by changing its level.
            with_look = 0 if self._build.double_buffer else requested(registers.SWAP)
            level = self._lasting(m, swap.level)
            with m.If(requested(own_register) | with_look):
                m.d.sync += level.eq(~level)
            self._pick_buffer(m, swap, standby=writing | ~switches.read_live)
        with m.If(store & table.any() & ~address.high_half):
            m.d.sync += low_half.eq(written)
        m.d.comb += [
            self.wanted_bypass.eq(switches.bypass),
            host.table.eq(table),
            host.addr.eq(address.word),
            host.look.eq(register(m, "look", self.live_look ^ (writing | ~switches.read_live))),
            host.write.eq(store & address.high_half),
            host.w_data.eq(Cat(low_half, written)),
        ]
        return m

    def _lasting(self, m: Module, name: str) -> Signal:
        """Return a register behind `wanted_NAME`. A reset leaves the tables as they are, and so what goes with them."""
        port = getattr(self, f"wanted_{name}")
        level = Signal.like(port, name=port.name, reset_less=True)
        m.d.comb += port.eq(level)
        return level

    def _pick_buffer(self, m: Module, swap: Swap, *, standby: Value) -> None:
        """Point the host at the stage's buffer that is on show, or with `standby` at the other."""
        on_show = self.live_look ^ getattr(self, f"live_{swap.level}")
        m.d.comb += getattr(self.host, swap.buffer).eq(register(m, swap.buffer, on_show ^ standby))

    def _answer(self, m: Module, at: dict[Any, Value], changing: dict[Any, Any], high_half: Value) -> Value:
        """What a read gives: the register that `at` picks, or half of a table's word. The other of the two is zero."""
        constants = registers.constant_registers(self._fmt, self._build, self._latency)
        values = {r: Const(value, 32) for r, value in constants.items()} | changing
        from_register = register(m, "value", any_of([Mux(at[r], value, 0) for r, value in values.items()]))
        return from_register | Mux(high_half, self.host.r_data[32:], self.host.r_data[:32])
