"""Finds registers in the exported Verilog by name, and reads them in the simulator."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

_MODULE = re.compile(r"^module (\w+)(.*?)^endmodule", re.MULTILINE | re.DOTALL)
_REGISTER = re.compile(r"\breg (?:\[\d+:0\] )?(\w+)")
_INSTANCE = re.compile(r"^  (\w+) (\w+) \($", re.MULTILINE)


def register_paths(verilog: str, ending: str) -> list[str]:
    """Return the sorted paths of the registers with an `ending`, such as "search.state".

    A path starts below the top module. Verilog from pacfano 0.1 is flat, and has underscores in
    place of the dots, so a dot in `ending` matches either.
    """
    bodies = dict(_MODULE.findall(verilog))
    if not bodies:
        return []
    top = next(iter(bodies))  # the top module comes first in the file
    suffix = "_" + ending.replace(".", "_")
    paths = _registers_below(top, bodies)
    return sorted(path for path in paths if path.replace(".", "_").endswith(suffix))


def _registers_below(module: str, bodies: Mapping[str, str]) -> Iterator[str]:
    """Yield the path of each register in a `module` and in its instances."""
    yield from _REGISTER.findall(bodies[module])
    for child, instance in _INSTANCE.findall(bodies[module]):
        if child in bodies:
            for path in _registers_below(child, bodies):
                yield f"{instance}.{path}"


def search_prefixes(verilog: str) -> list[str]:
    """Return, for each core, the prefix of its search unit's nets, such as "core.search."."""
    return [path.removesuffix("threshold") for path in register_paths(verilog, "search.threshold")]


def find_net(dut: Any, path: str) -> Any:
    """Return cocotb's handle of the net at a dotted `path`, or None if there is no such net."""
    scope = dut
    for name in path.split("."):
        scope = getattr(scope, name, None)
    return scope


def read_unsigned(net: Any) -> int:
    """Return the present value of a `net`, which is a handle of cocotb's."""
    return int(_bits_of(net), 2)


def read_signed(net: Any) -> int:
    """Return the present value of a `net` that holds a number in two's complement."""
    bits = _bits_of(net)
    is_negative = bits[0] == "1"
    return int(bits, 2) - (1 << len(bits)) if is_negative else int(bits, 2)


def _bits_of(net: Any) -> str:
    # `net.value` wraps this text in a LogicArray, which takes most of the time of a traced clock.
    # The attribute is private, but pyproject.toml pins cocotb's minor version.
    return net._handle.get_signal_val_binstr()
