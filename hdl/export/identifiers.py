"""Checks the name of a top module, and gives unique legal names to what is inside a module."""

import re

from ...common.errors import InputError

# The reserved words of IEEE 1800-2017, which include those of Verilog.
_RESERVED_TEXT = """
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
_RESERVED = set(_RESERVED_TEXT.split())


def check_module_name(name: str) -> None:
    """Raise `InputError` unless `name` can be the name of an exported top module."""
    if not re.fullmatch("[A-Za-z_][A-Za-z0-9_]{0,99}", name):
        raise InputError(
            f"{name!r} is not a Verilog identifier: use up to 100 letters, digits and underscores, "
            "and do not begin with a digit"
        )
    if name in _RESERVED:
        raise InputError(f"{name!r} is not a Verilog identifier: it is a reserved word")
    if re.fullmatch("aclk|aresetn|[sm]_axis_t[a-z]+", name):
        raise InputError(f"{name!r} is the name of one of the module's ports")


class Names:
    """Hands out the names within one module, each once.

    Args:
        instance_name: the name of the module's own instance. Linters warn of a net that hides it.
    """

    def __init__(self, instance_name: str) -> None:
        self._taken = {instance_name}
        self._last_number = 0

    def unique(self, preferred: str) -> str:
        """Return `preferred` if that name is legal and free, or else a name made from it."""
        if not preferred:
            return self.numbered("net")
        name = f"{preferred}_" if preferred in _RESERVED else preferred
        if name in self._taken:
            return self.numbered(preferred)
        self._taken.add(name)
        return name

    def numbered(self, stem: str) -> str:
        """Return a free name of `stem` and a number, like `metric_t3`."""
        self._last_number += 1
        return self.unique(f"{stem}_t{self._last_number}")
