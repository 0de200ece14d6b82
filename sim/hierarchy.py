"""Finds the registers of the exported Verilog, for the regression and the proofs."""

import re
from collections.abc import Iterator
from functools import reduce
from typing import Any

_MODULE = re.compile(r"^module (\w+)(.*?)^endmodule", re.M | re.S)
_REGISTER = re.compile(r"\breg (?:\[\d+:0\] )?(\w+)")
_INSTANCE = re.compile(r"^  (\w+) (\w+) \($", re.M)


def registers(verilog: str, ending: str) -> list[str]:
    """The paths from the top module that have this `ending`, such as "search.state", in order.

    Verilog from pacfano 0.1 is flat, with underscores in place of the dots.
    """
    modules = dict(_MODULE.findall(verilog))

    def paths(module: str) -> Iterator[str]:
        yield from _REGISTER.findall(modules[module])
        for kind, name in _INSTANCE.findall(modules[module]):
            yield from (f"{name}.{path}" for path in (paths(kind) if kind in modules else ()))

    found = paths(next(iter(modules))) if modules else ()
    return sorted(x for x in found if x.replace(".", "_").endswith(f"_{ending.replace('.', '_')}"))


def searches(verilog: str) -> list[str]:
    """For each core, what comes before the names of its search's nets."""
    return [path.removesuffix("threshold") for path in registers(verilog, "search.threshold")]


def handle(dut: Any, path: str) -> Any:
    """cocotb's, or None if there is no such net."""
    return reduce(lambda scope, name: getattr(scope, name, None), path.split("."), dut)
