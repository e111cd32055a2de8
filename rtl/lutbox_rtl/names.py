"""The name of a core, from which its modules, files and C symbols all take theirs."""

import re

from lutbox.support.errors import LutboxError

DEFAULT_NAME = "lutbox_core"
# The reserved words of SystemVerilog (IEEE 1800-2017), which include Verilog's.
_KEYWORDS = """
accept_on alias always always_comb always_ff always_latch and assert assign assume automatic before begin bind bins
binsof bit break buf bufif0 bufif1 byte case casex casez cell chandle checker class clocking cmos config const
constraint context continue cover covergroup coverpoint cross deassign default defparam design disable dist do edge else
end endcase endchecker endclass endclocking endconfig endfunction endgenerate endgroup endinterface endmodule endpackage
endprimitive endprogram endproperty endsequence endspecify endtable endtask enum event eventually expect export extends
extern final first_match for force foreach forever fork forkjoin function generate genvar global highz0 highz1 if iff
ifnone ignore_bins illegal_bins implements implies import incdir include initial inout input inside instance int integer
interconnect interface intersect join join_any join_none large let liblist library local localparam logic longint
macromodule matches medium modport module nand negedge nettype new nexttime nmos nor noshowcancelled not notif0 notif1
null or output package packed parameter pmos posedge primitive priority program property protected pull0 pull1 pulldown
pullup pulsestyle_ondetect pulsestyle_onevent pure rand randc randcase randsequence rcmos real realtime ref reg
reject_on release repeat restrict return rnmos rpmos rtran rtranif0 rtranif1 s_always s_eventually s_nexttime s_until
s_until_with scalared sequence shortint shortreal showcancelled signed small soft solve specify specparam static string
strong strong0 strong1 struct super supply0 supply1 sync_accept_on sync_reject_on table tagged task this throughout time
timeprecision timeunit tran tranif0 tranif1 tri tri0 tri1 triand trior trireg type typedef union unique unique0 unsigned
until until_with untyped use uwire var vectored virtual void wait wait_order wand weak weak0 weak1 while wildcard wire
with within wor xnor xor
"""


def check_name(name: str) -> None:
    """A core's inner modules are named NAME__PART. A name has no double underscore, so no two cores can share one."""
    if not isinstance(name, str) or len(name) > 48 or not re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9])*", name):
        raise LutboxError(
            f"{name!r} cannot name a core: start with a letter, and use up to 48 letters, digits and single "
            "underscores between them"
        )
    if name in _KEYWORDS.split() or re.fullmatch(r"clk|rst|rst_n|[sm]_(axis?|video)_\w+", name):
        raise LutboxError(f"{name!r} cannot name a core: it is a reserved word of Verilog, or the name of a port")


def prefix(name: str) -> str:
    """What the C symbols and the accompanying files start with."""
    return "lutbox" if name == DEFAULT_NAME else name
