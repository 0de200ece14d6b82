"""Edits to Yosys's JSON netlist that make its Verilog plain: exact widths and one name a net."""

import itertools
import re
from collections.abc import Iterator
from typing import Any

_SAME_WIDTH = {"$add", "$sub", "$mul", "$neg", "$not", "$and", "$or", "$xor", "$xnor"}
_COMPARISONS = {"$eq", "$ne", "$lt", "$le", "$gt", "$ge"}
_SHIFTS = {"$shl", "$shr", "$sshr", "$shift"}
_MEMORY_ATTRIBUTES = ("no_rw_check", "ram_style", "rom_style")


def tidy(module: dict[str, Any]) -> None:
    """Behaviour stays as it is, with undefined values taken as 0."""
    cells = list(module["cells"].values())
    numbers = (bit for net in module["netnames"].values() for bit in net["bits"])
    fresh = itertools.count(1 + max(bit for bit in numbers if isinstance(bit, int)))
    for cell in cells:
        kept = _MEMORY_ATTRIBUTES
        cell["attributes"] = {key: x for key, x in cell["attributes"].items() if key in kept}
        for bits in cell["connections"].values():
            bits[:] = ["0" if bit == "x" else bit for bit in bits]
        _match_widths(cell, fresh)
    _rename(module)
    _mark_unused(module, next(fresh))
    module["attributes"] = {}


def _match_widths(cell: dict[str, Any], fresh: Iterator[int]) -> None:
    """Spell out the extensions and truncations that Verilog would make silently."""
    pins, parameters = cell["connections"], cell["parameters"]
    if cell["type"] == "$logic_not" and len(pins["A"]) > 1:
        cell["type"], pins["B"], cell["port_directions"]["B"] = "$eq", ["0"], "input"
        parameters["A_SIGNED"] = parameters["B_SIGNED"] = "0"
    operands = [pin for pin in "AB" if pin in pins]
    if cell["type"] in _SAME_WIDTH:
        width = len(pins["Y"])
    elif cell["type"] in _COMPARISONS:
        width = max(len(pins[pin]) for pin in operands)
    elif cell["type"] in _SHIFTS:
        operands, width = ["A"], max(len(pins["A"]), len(pins["Y"]))
        pins["Y"] += itertools.islice(fresh, width - len(pins["Y"]))
        parameters["Y_WIDTH"] = width
    else:
        return
    for pin in operands:
        filler = pins[pin][-1] if pins[pin] and "1" in parameters[f"{pin}_SIGNED"] else "0"
        pins[pin] = (pins[pin] + [filler] * width)[:width]
        parameters[f"{pin}_WIDTH"] = width


def _pins(module: dict[str, Any], direction: str) -> Iterator[tuple[str, list[Any]]]:
    for cell in module["cells"].values():
        for pin, bits in cell["connections"].items():
            if cell["port_directions"][pin] == direction:
                yield pin, bits


def _rename(module: dict[str, Any]) -> None:
    """Keep the ports, what is marked `keep`, and the best name of each register and cell output."""
    nets, ports = module["netnames"], module["ports"]
    initial = {
        bit: value
        for net in nets.values()
        for bit, value in zip(net["bits"], net["attributes"].get("init", "")[::-1], strict=False)
        if value != "x"
    }
    outputs = [bits for _, bits in _pins(module, "output")]
    stored = {bit for pin, bits in _pins(module, "output") if pin == "Q" for bit in bits}
    whole_outputs = set(map(tuple, outputs))
    renamed: dict[str, Any] = {}
    named: set[Any] = set()

    def add(name: str, bits: list[Any]) -> None:
        values = [initial.get(bit, "0") if bit in stored else "x" for bit in reversed(bits)]
        attributes = {"init": "".join(values)} if stored.intersection(bits) else {}
        renamed[name] = {"hide_name": int(name[0] == "$"), "bits": bits, "attributes": attributes}
        named.update(bit for bit in bits if isinstance(bit, int))

    def plain(name: str) -> str:
        name = re.sub(r"\W+", "_", name).strip("_")
        while name in renamed or name in module["cells"]:
            name += "_"
        return name

    # A name from deep inside is the component's own; those above it are only connections.
    def rank(name: str) -> tuple[Any, ...]:
        net = nets[name]
        return "keep" not in net["attributes"], -len(net["bits"]), -name.count("."), len(name), name

    for name in ports:
        add(name, ports[name]["bits"])
    for name in sorted(nets, key=rank):
        bits = ["0" if bit == "x" else bit for bit in nets[name]["bits"]]
        readable = re.fullmatch(r"\w+(\.\w+)+", name) and bits
        own = tuple(bits) in whole_outputs or (
            stored.issuperset(bits) and len({*bits}) == len(bits)
        )
        if readable and (own or "keep" in nets[name]["attributes"]) and named.isdisjoint(bits):
            add(plain(name), bits)
    for number, bits in enumerate(outputs):
        if rest := [bit for bit in bits if bit not in named]:
            add(f"$net{number:06}", rest)
    for name, cell in list(module["cells"].items()):
        if cell["type"] == "$mem_v2":
            new = plain(name)
            cell["parameters"]["MEMID"] = f"\\{new}"
            module["cells"][new] = module["cells"].pop(name)
    module["netnames"] = renamed


def _mark_unused(module: dict[str, Any], sink: int) -> None:
    """Gather the bits that nothing reads in a wire named `unused`, as linters like to see them."""
    read = {bit for _, bits in _pins(module, "input") for bit in bits}
    read |= {b for p in module["ports"].values() if p["direction"] == "output" for b in p["bits"]}
    every = (bit for net in module["netnames"].values() for bit in net["bits"])
    unread = [bit for bit in dict.fromkeys(every) if isinstance(bit, int) and bit not in read]
    if unread:
        module["netnames"]["unused"] = {"hide_name": 0, "bits": [sink], "attributes": {}}
        module["cells"]["$unused"] = {
            "type": "$reduce_and",
            "parameters": {"A_SIGNED": 0, "A_WIDTH": len(unread), "Y_WIDTH": 1},
            "connections": {"A": unread, "Y": [sink]},
        }
