"""What a module and its nets may be called."""

import re

from ...common.errors import InputError

# The reserved words of IEEE 1800-2017, which include those of Verilog.
_WORDS = """
accept_on alias always always_comb always_ff always_latch and assert assign assume automatic before
begin bind bins binsof bit break buf bufif0 bufif1 byte case casex casez cell chandle checker class
clocking cmos config const constraint context continue cover covergroup coverpoint cross deassign
default defparam design disable dist do edge else end endcase endchecker endclass endclocking
endconfig endfunction endgenerate endgroup endinterface endmodule endpackage endprimitive endprogram
endproperty endsequence endspecify endtable endtask enum event eventually expect export extends
extern final first_match for force foreach forever fork forkjoin function generate genvar global
highz0 highz1 if iff ifnone ignore_bins illegal_bins implements implies import incdir include
initial inout input inside instance int integer interconnect interface intersect join join_any
join_none large let liblist library local localparam logic longint macromodule matches medium
modport module nand negedge nettype new nexttime nmos nor noshowcancelled not notif0 notif1 null or
output package packed parameter pmos posedge primitive priority program property protected pull0
pull1 pulldown pullup pulsestyle_ondetect pulsestyle_onevent pure rand randc randcase randsequence
rcmos real realtime ref reg reject_on release repeat restrict return rnmos rpmos rtran rtranif0
rtranif1 s_always s_eventually s_nexttime s_until s_until_with scalared sequence shortint shortreal
showcancelled signed small soft solve specify specparam static string strong strong0 strong1 struct
super supply0 supply1 sync_accept_on sync_reject_on table tagged task this throughout time
timeprecision timeunit tran tranif0 tranif1 tri tri0 tri1 triand trior trireg type typedef union
unique unique0 unsigned until until_with untyped use uwire var vectored virtual void wait wait_order
wand weak weak0 weak1 while wildcard wire with within wor xnor xor
"""
_RESERVED = set(_WORDS.split())


def check_module_name(name: str) -> None:
    if not re.fullmatch("[A-Za-z_][A-Za-z0-9_]{0,99}", name):
        raise InputError(
            f"{name!r} is no Verilog identifier: use up to 100 letters, digits and underscores, "
            "and no digit first"
        )
    if name in _RESERVED:
        raise InputError(f"{name!r} is no Verilog identifier: it is a reserved word")
    if re.fullmatch("aclk|aresetn|[sm]_axis_t[a-z]+", name):
        raise InputError(f"{name!r} is the name of one of the module's ports")


class Names:
    """The names within one module. None is that of its `instance`, which it would hide."""

    def __init__(self, instance: str) -> None:
        self._taken, self._count = {"", instance}, 0

    def unique(self, wish: str) -> str:
        name = wish + "_" * (wish in _RESERVED)
        if name in self._taken:
            return self.numbered(wish or "net")
        self._taken.add(name)
        return name

    def numbered(self, stem: str) -> str:
        self._count += 1
        return self.unique(f"{stem}_t{self._count}")
