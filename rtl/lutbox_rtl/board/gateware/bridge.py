"""From the serial link to the registers."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out

from lutbox_rtl.board.gateware.packets import Packer, Unpacker
from lutbox_rtl.board.gateware.uart import Receiver, Transmitter
from lutbox_rtl.board.protocol import HEADER, MOST_WORDS, Command, ReplyCode
from lutbox_rtl.vendors import ANY_VENDOR

_OTHER_WORDS = 3  # of a request: the header, the address and the CRC


class Bridge(wiring.Component):
    """Holds a whole request until its CRC has been checked. One that comes during a reply is lost.

    Members:
        rx, tx: The UART's pins.
        access: One access to a register. It is `asked` for one cycle, and holds still until it is `done`.
    """

    def __init__(self, clocks_per_bit: int) -> None:
        self._period = clocks_per_bit
        request = {"asked": Out(1), "write": Out(1), "address": Out(32), "w_data": Out(32)}
        access = wiring.Signature(request | {"done": In(1), "failed": In(1), "r_data": In(32)})
        super().__init__({"rx": In(1, init=1), "tx": Out(1, init=1), "access": Out(access)})

    def elaborate(self, platform: Any) -> Module:
        m, access = Module(), self.access
        m.submodules.receiver = receiver = Receiver(self._period)
        m.submodules.unpacker = request = Unpacker()
        m.submodules.packer = reply = Packer()
        m.submodules.transmitter = transmitter = Transmitter(self._period)
        wiring.connect(m, receiver.o, request.i)
        wiring.connect(m, reply.o, transmitter.i)
        m.d.comb += receiver.rx.eq(self.rx), self.tx.eq(transmitter.tx)

        depth = MOST_WORDS + _OTHER_WORDS
        m.submodules.words = words = memory.Memory(shape=32, depth=depth, init=[], attrs=dict(ANY_VENDOR.distributed))
        writer, reader = words.write_port(), words.read_port()
        header, status = Signal(data.StructLayout(HEADER.layout)), Signal(8)
        length = Signal(range(depth + 2))  # it stops one beyond what the buffer holds
        m.d.comb += writer.addr.eq(length), writer.data.eq(request.o.payload)
        m.d.comb += access.write.eq(header.code == Command.WRITE), access.w_data.eq(reader.data)

        with m.FSM():
            with m.State("RECEIVE"):
                with m.If(request.o.valid & (length <= depth)):
                    m.d.comb += writer.en.eq(1)
                    m.d.sync += length.eq(length + 1)
                    with m.If(length == 0):
                        m.d.sync += header.eq(request.o.payload)
                    with m.If(length == 1):
                        m.d.sync += access.address.eq(request.o.payload)
                with m.If(request.ended):
                    m.next = "CHECK"
            with m.State("CHECK"):
                known = (access.write | (header.code == Command.READ)) & (header.count <= MOST_WORDS)
                whole = length == _OTHER_WORDS + Mux(access.write, header.count[: len(length)], 0)
                m.d.sync += status.eq(Mux(request.sound & known & whole, ReplyCode.DONE, ReplyCode.DAMAGED))
                m.d.sync += length.eq(0), reader.addr.eq(2)
                m.next = "NEXT"
            with m.State("NEXT"):
                with m.If((status != ReplyCode.DONE) | (header.count == 0)):
                    m.next = "FINISH"
                with m.Else():
                    m.next = "ASK"
            with m.State("ASK"):
                m.d.comb += access.asked.eq(1)
                m.next = "WAIT"
            with m.State("WAIT"), m.If(access.done):
                with m.If(access.failed):
                    m.d.sync += status.eq(ReplyCode.REFUSED)
                    m.next = "FINISH"
                with m.Else():
                    m.next = "ANSWER"
            with m.State("ANSWER"):
                m.d.comb += reply.i.valid.eq(~access.write), reply.i.payload.word.eq(access.r_data)
                with m.If(access.write | reply.i.ready):
                    m.d.sync += header.count.eq(header.count - 1), reader.addr.eq(reader.addr + 1)
                    m.d.sync += access.address.eq(access.address + 4)
                    m.next = "NEXT"
            with m.State("FINISH"):
                m.d.comb += reply.i.valid.eq(1), reply.i.payload.last.eq(1)
                m.d.comb += reply.i.payload.word.eq(Cat(status, header.tag, header.count))
                with m.If(reply.i.ready):
                    m.next = "RECEIVE"
        return m
