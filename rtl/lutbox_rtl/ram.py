"""Tables in block RAM.

A block RAM's output is slow, so it goes straight into a register. A deep table is cut into pages that need no
multiplexer inside them. The register of each page that was not addressed is cleared, and a further stage ORs them all.
"""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Module, Mux, Value
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from lutbox_rtl.logic import any_of, delay, register

PAGE_BITS = 10  # 1024 words: two ECP5 blocks or one Xilinx block at 36 bits, with both ports usable
# `no_rw_check`: a word that is written while it is read may read as anything, so no logic need be added for that case.
_ATTRIBUTES = {"ram_style": "block", "no_rw_check": 1}


def page_depths(depth: int) -> list[int]:
    return [min(1 << PAGE_BITS, depth - start) for start in range(0, depth, 1 << PAGE_BITS)]


def read_latency(depth: int) -> int:
    return 2 if depth <= 1 << PAGE_BITS else 3


def read_signature(depth: int, width: int) -> Any:
    """A read port, from the reader's side. `data` follows `addr` by the table's latency."""
    return wiring.Signature({"addr": Out(range(depth)), "data": In(width)})


class Table(wiring.Component):
    """One table, in as many copies as its read ports need.

    Members:
        reads: The pixel pipeline's read ports.
        host_addr, host_write, host_w_data, host_r_data: Only with a `host_domain`, and in that domain. A write goes
            to every copy. Reads come from the first, with the same latency as `reads`.
    """

    def __init__(
        self, words: Sequence[int], width: int, *, reads: int, reads_per_copy: int, host_domain: str | None = None
    ) -> None:
        self._words, self._width = words, width
        self._reads_per_copy, self._host_domain = reads_per_copy, host_domain
        members = {"reads": In(read_signature(len(words), width)).array(reads)}
        if host_domain:
            members |= {
                "host_addr": In(range(len(words))),
                "host_write": In(1),
                "host_w_data": In(width),
                "host_r_data": Out(width),
            }
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        for copy, first in enumerate(range(0, len(self.reads), self._reads_per_copy)):
            pages = []
            for page, depth in enumerate(page_depths(len(self._words))):
                init = self._words[page << PAGE_BITS :][:depth]
                pages.append(memory.Memory(shape=self._width, depth=max(depth, 2), init=init, attrs=_ATTRIBUTES))
                m.submodules[f"copy{copy}_page{page}"] = pages[-1]
            for index, port in list(enumerate(self.reads))[first : first + self._reads_per_copy]:
                m.d.comb += port.data.eq(_read(m, f"read{index}", pages, port.addr, "sync", 1))
            if self._host_domain:
                self._add_host(m, pages, readable=copy == 0)
        return m

    def _add_host(self, m: Module, pages: list[Any], *, readable: bool) -> None:
        for index, page in enumerate(pages):
            port = page.write_port(domain=self._host_domain)
            m.d.comb += [
                port.addr.eq(self.host_addr),
                port.data.eq(self.host_w_data),
                port.en.eq(self.host_write & (self.host_addr[PAGE_BITS:] == index)),
            ]
        if readable:
            word = _read(m, "host", pages, self.host_addr, str(self._host_domain), ~self.host_write)
            m.d.comb += self.host_r_data.eq(word)


def _read(m: Module, name: str, pages: list[Any], addr: Value, domain: str, enable: Any) -> Value:
    ports = [page.read_port(domain=domain) for page in pages]
    for port in ports:
        m.d.comb += port.addr.eq(addr), port.en.eq(enable)
    if len(ports) == 1:
        return delay(m, name, ports[0].data, 1, domain=domain)
    words = []
    for index, port in enumerate(ports):
        idle = register(m, f"{name}_idle{index}", addr[PAGE_BITS:] != index, domain=domain)
        words.append(register(m, f"{name}_page{index}", Mux(idle, 0, port.data), domain=domain))
    return register(m, f"{name}_word", any_of(words), domain=domain)
