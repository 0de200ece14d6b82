"""The area and the clock of the exported core alone, without any board logic."""

import json
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from amaranth import Cat, ClockSignal, Elaboratable, Instance, Module, Signal
from amaranth.build import Platform
from amaranth.lib import io, wiring

from ...common import tools
from ...common.errors import InputError
from ...golden.code_set import AnyDesign
from ...hdl.axi import check_buildable, decoder_ports
from ...hdl.export.verilog import DECODER_NAME, decoder_verilog
from ..catalog import BOARDS
from .toolchain import Flow

# The board that stands for each family: an iCE40 UP5K, an ECP5-85F of speed grade 6, and the
# ECP5-5G of that size, which has speed grade 8.
_BOARDS = {"ice40": "icebreaker", "ecp5": "ulx3s-85f", "ecp5-5g": "ecpix5-85f"}
# How many LUT4s a cell takes. An ECP5 carry cell is a slice's two, and a LUT RAM takes six.
_LUTS = {"SB_LUT4": 1, "LUT4": 1, "CCU2C": 2, "TRELLIS_DPR16X4": 6}


@dataclass(frozen=True)
class Area:
    """A core's `luts` of four inputs, its `flip_flops` and its `block_rams`."""

    luts: int
    flip_flops: int
    block_rams: int


def check_measurable(design: AnyDesign, family: str) -> None:
    check_buildable(design)
    if family not in _BOARDS:
        raise InputError(f"the FPGA family must be ice40, ecp5 or ecp5-5g, not {family!r}")


def core_cells(design: AnyDesign, synth: str) -> dict[str, int]:
    """How many of each kind of cell Yosys's command `synth` makes of the core."""
    with tempfile.TemporaryDirectory(prefix="pacfano-") as scratch:
        folder = Path(scratch)
        (folder / "core.v").write_text(decoder_verilog(design))
        script = f"read_verilog core.v; {synth} -top {DECODER_NAME}; tee -o stat stat -json"
        tools.run([tools.flow_tool("yosys"), "-q", "-p", script], folder)
        return json.loads((folder / "stat").read_text())["design"]["num_cells_by_type"]


def core_area(design: AnyDesign, family: str = "ice40") -> Area:
    """The core of `design` after Yosys's default script for `family`, "ice40" or "ecp5"."""
    check_measurable(design, family)
    cells = core_cells(design, "synth_" + family.partition("-")[0])
    return Area(
        luts=sum(_LUTS.get(cell, 0) * count for cell, count in cells.items()),
        flip_flops=sum(n for cell, n in cells.items() if cell.startswith(("SB_DFF", "TRELLIS_FF"))),
        block_rams=sum(n for cell, n in cells.items() if cell.startswith(("SB_RAM40", "DP16KD"))),
    )


class _Shell(Elaboratable):
    """Puts a register on every port of the core, and chains them to two pins.

    The core has more ports than a package has pins, and none of it may be optimized away.
    """

    def __init__(self, design: AnyDesign) -> None:
        self._design = design

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        platform.add_file("core.v", decoder_verilog(self._design))
        uart = platform.request("uart", 0, dir="-")
        m.submodules.rx = rx = io.Buffer("i", uart.rx)
        m.submodules.tx = tx = io.Buffer("o", uart.tx)
        ports = {}
        for name, member in decoder_ports(self._design).items():
            prefix = "i" if member.flow == wiring.In else "o"
            ports[f"{prefix}_{name}"] = Signal(member.shape, name=name, reset_less=True)
        del ports["i_aclk"]
        m.submodules.core = Instance(DECODER_NAME, i_aclk=ClockSignal(), **ports)
        inputs, outputs = (Cat(s for name, s in ports.items() if name[0] == way) for way in "io")
        signature = Signal(len(outputs), reset_less=True)
        m.d.sync += [inputs.eq(Cat(rx.i, inputs)), signature.eq(signature >> 1 ^ outputs)]
        m.d.comb += tx.o.eq(signature[0])
        return m


def core_clock(design: AnyDesign, family: str = "ice40", seed: int = 1) -> float:
    """The core's highest clock in MHz after place-and-route.

    Args:
        design: whose core is routed.
        family: "ice40" for the UP5K, "ecp5" for the ECP5-85F of speed grade 6, or "ecp5-5g".
        seed: of place-and-route.
    """
    return core_clocks(design, family, [seed])[0]


def core_clocks(design: AnyDesign, family: str, seeds: Iterable[int]) -> list[float]:
    check_measurable(design, family)
    with tempfile.TemporaryDirectory(prefix="pacfano-") as scratch:
        flow = Flow(BOARDS[_BOARDS[family]].platform(), _Shell(design), Path(scratch))
        flow.synthesize()
        return [flow.route(seed).max_mhz for seed in seeds]
