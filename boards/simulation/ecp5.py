"""Turns the netlist that nextpnr has placed and routed for an ECP5 into Verilog.

Only the packing into a bitstream comes after that netlist. Its cells are nextpnr's own, and their
meaning here follows Yosys's models (techlibs/lattice/common_sim.vh) and nextpnr's packer
(ecp5/pack.cc and ecp5/cells.cc).
"""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from amaranth.build import Platform

from ...common.errors import ToolError
from .chip_model import CHIP_MODULE, BoardPins, ChipModel, board_pins

_LOW, _HIGH = "1'b0", "1'b1"

BLOCK_RAM_BUS_BITS = {"ADA": 14, "ADB": 14, "DIA": 18, "DIB": 18, "DOA": 18, "DOB": 18}
BLOCK_RAM_CONTROLS = ("CLKA", "CEA", "WEA", "CLKB", "CEB", "WEB", "RSTB")
BLOCK_RAM_CONTENTS = tuple(f"INITVAL_{i:02X}" for i in reversed(range(64)))  # 320 bits each

# A TRELLIS_RAMW cell only hands a LUT RAM's write address and data on, from these inputs.
_RAMW_INPUT_OF_OUTPUT = {
    **{"WADO0": "D0", "WADO1": "B0", "WADO2": "C0", "WADO3": "A0"},
    **{"WDO0": "C1", "WDO1": "A1", "WDO2": "D1", "WDO3": "B1"},
}


class _Cell:
    """Holds one cell of the netlist, under a `name` that is valid in Verilog."""

    def __init__(self, name: str, entry: dict[str, Any]) -> None:
        self.name = name
        self.kind: str = entry["type"]
        self.location: str = entry["attributes"].get("LOC", "").strip()  # of a pin
        self.nets = {port: f"n{bits[0]}" for port, bits in entry["connections"].items() if bits}
        self._parameters: dict[str, str] = entry["parameters"]

    def setting(self, name: str, default: str) -> str:
        """Return a parameter that is text. nextpnr ends it with a space if it looks like bits."""
        return self._parameters.get(name, default).strip()

    def number(self, name: str) -> int:
        """Return a parameter that is a number. An undefined bit or parameter counts as 0."""
        return int(self.setting(name, default="0").replace("x", "0"), 2)

    def input(self, port: str, unconnected: str = _LOW) -> str:
        """Return the value of an input, behind the multiplexer that can invert it or tie it off."""
        choice = self.setting(f"{port}MUX", default="")
        if choice in ("0", "1"):
            return f"1'b{choice}"
        if not choice:
            return self.nets.get(port, unconnected)
        net = self.nets.get(port, _HIGH)  # an open input is high in front of the multiplexer
        return f"~{net}" if choice == "INV" else net

    def drive(self, port: str, value: str) -> list[str]:
        """Return the statement that drives an output, or nothing if the output is unconnected."""
        return [f"assign {self.nets[port]} = {value};"] if port in self.nets else []


def ecp5_model(netlist: Path, platform: Platform) -> ChipModel:
    """Return the model of an ECP5 that holds the routed `netlist`, a JSON file of nextpnr's."""
    (module,) = json.loads(netlist.read_text(encoding="utf-8"))["modules"].values()
    cells = [_Cell(f"cell{i}", entry) for i, entry in enumerate(module["cells"].values())]
    pins = board_pins(platform)

    nets = sorted({net for cell in cells for net in cell.nets.values()})
    lines = [f"module {CHIP_MODULE} (input oscillator, input rx, output tx);"]
    lines += [f"wire {net};" for net in nets]
    clock_hz = platform.default_clk_frequency
    for cell in cells:
        if cell.kind == "TRELLIS_IO":
            lines += _pin(cell, pins)
        elif cell.kind in _WRITER_OF_KIND:
            lines += _WRITER_OF_KIND[cell.kind](cell)
        else:
            raise ToolError(f"{netlist} has a cell {cell.kind}, of which pacfano has no model")
        if cell.kind == "EHXPLLL":
            clock_hz *= _pll_ratio(cell)
    lines.append("endmodule\n")

    sources = {"block_ram.v": block_ram_model(), "chip.v": "\n".join(lines)}
    origin = f"the routed netlist {netlist}, which is the last step before the bitstream"
    return ChipModel(sources, clock_hz, origin)


def block_ram_model() -> str:
    """Return the Verilog module `block_ram`, our model of the ECP5's DP16KD."""
    return Path(__file__).with_name("ecp5_block_ram.v").read_text(encoding="utf-8")


def _concatenation(values: list[str]) -> str:
    return "{" + ", ".join(values) + "}"


def _pin(cell: _Cell, pins: BoardPins) -> list[str]:
    if cell.location == pins.oscillator.name:
        return cell.drive("O", "oscillator")
    if cell.location == pins.rx.name:
        return cell.drive("O", "rx")
    if cell.location == pins.tx.name:
        return [f"assign tx = {cell.input('T')} ? 1'bz : {cell.input('I')};"]
    return []


def _lut(cell: _Cell) -> list[str]:
    """Write half a slice: a LUT4 as logic, as one bit of a carry chain, or as 16 bits of RAM."""
    a, b, c, d = (cell.input(port, unconnected=_HIGH) for port in "ABCD")
    contents = f"16'h{cell.number('INITVAL'):04x}"
    table = f"{cell.name}_table"
    lut4 = f"{table}[{_concatenation([d, c, b, a])}]"
    lines = [f"localparam [15:0] {table} = {contents};"]

    mode = cell.setting("MODE", default="LOGIC")
    if mode == "CCU2":
        carry_in = cell.input("FCI")
        lut2 = f"{table}[{_concatenation([_LOW, _LOW, b, a])}]"
        if cell.setting("CCU2_INJECT1", default="YES") == "YES":
            output, carry_out = lut4, f"{lut4} & {carry_in}"
        else:
            output, carry_out = f"{lut4} ^ {carry_in}", f"{lut4} ? {carry_in} : {lut2}"
        lines += cell.drive("FCO", carry_out)
    elif mode == "DPRAM":
        address = _concatenation([cell.input(f"WAD{i}") for i in (3, 2, 1, 0)])
        lines = [
            f"reg [15:0] {table} = {contents};",
            f"always @(posedge {cell.input('WCK')}) if ({cell.input('WRE')})",
            f"  {table}[{address}] <= {cell.input('WD')};",
        ]
        output = f"{table}[{_concatenation([a, c, b, d])}]"
    else:
        output = lut4
    lines += cell.drive("F", output)

    # The slice's multiplexer joins two LUTs, or else the outputs of two other such multiplexers.
    if "FXA" in cell.nets or "FXB" in cell.nets:
        if_low, if_high = cell.input("FXA"), cell.input("FXB")
    else:
        if_low, if_high = output, cell.input("F1")
    return lines + cell.drive("OFX", f"{cell.input('M')} ? {if_high} : {if_low}")


def _flip_flop(cell: _Cell) -> list[str]:
    reset_value = _HIGH if cell.setting("REGSET", default="RESET") == "SET" else _LOW
    data = cell.input("DI" if cell.number("SD") else "M")  # DI comes from the slice's own LUT
    reset = cell.input("LSR") if "LSR" in cell.nets else _LOW
    edges = f"posedge {cell.input('CLK')}"
    if "LSR" in cell.nets and cell.setting("SRMODE", default="LSR_OVER_CE") == "ASYNC":
        edges += f", posedge {reset}"
    return [
        f"reg {cell.name} = {reset_value};",
        f"always @({edges}) if ({reset}) {cell.name} <= {reset_value};",
        f"  else if ({cell.input('CE', unconnected=_HIGH)}) {cell.name} <= {data};",
        *cell.drive("Q", cell.name),
    ]


def _lut_ram_write_port(cell: _Cell) -> list[str]:
    lines = []
    for output, port in _RAMW_INPUT_OF_OUTPUT.items():
        lines += cell.drive(output, cell.input(port))
    return lines


def _block_ram(cell: _Cell) -> list[str]:
    lines = []
    connections = [f".{port}({cell.input(port)})" for port in BLOCK_RAM_CONTROLS]
    for bus, width in BLOCK_RAM_BUS_BITS.items():
        if bus.startswith("DO"):
            value = f"{cell.name}_{bus}"
            lines.append(f"wire [{width - 1}:0] {value};")
            for i in range(width):
                lines += cell.drive(f"{bus}{i}", f"{value}[{i}]")
        else:
            value = _concatenation([cell.input(f"{bus}{i}") for i in reversed(range(width))])
        connections.append(f".{bus}({value})")
    contents = _concatenation([f"320'h{cell.number(name):x}" for name in BLOCK_RAM_CONTENTS])
    parameters = f"{cell.number('DATA_WIDTH_A')}, {cell.number('DATA_WIDTH_B')}, {contents}"
    return [*lines, f"block_ram #({parameters}) {cell.name} ({', '.join(connections)});"]


def _clock_buffer(cell: _Cell) -> list[str]:
    return cell.drive("CLKO", cell.input("CLKI"))


def _pll_as_wires(cell: _Cell) -> list[str]:
    is_running = f"!{cell.input('RST')} & !{cell.input('STDBY')}"
    return cell.drive("CLKOS", cell.input("CLKI")) + cell.drive("LOCK", is_running)


def _pll_ratio(cell: _Cell) -> float:
    """Return the frequency of CLKOS over that of the input, where CLKOP closes the loop."""
    feedback = cell.number("CLKFB_DIV") * cell.number("CLKOP_DIV")
    return feedback / cell.number("CLKI_DIV") / cell.number("CLKOS_DIV")


_WRITER_OF_KIND: dict[str, Callable[[_Cell], list[str]]] = {
    "TRELLIS_COMB": _lut,
    "TRELLIS_FF": _flip_flop,
    "TRELLIS_RAMW": _lut_ram_write_port,
    "DP16KD": _block_ram,
    "DCCA": _clock_buffer,
    "EHXPLLL": _pll_as_wires,
}
