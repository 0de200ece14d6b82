"""Measures the area and the clock of the exported core alone, without any board logic."""

import json
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from amaranth import Cat, Elaboratable, Module, Signal
from amaranth.build import Platform
from amaranth.lib import io, wiring

from ...common import tools
from ...common.errors import InputError
from ...golden.code_set import AnyDesign
from ...hdl.axi import check_buildable
from ...hdl.export.verilog import DECODER_NAME, decoder_verilog
from ..catalog import BOARDS
from ..gateware.decoder_port import decoder_signature
from .chip import exported_decoder
from .toolchain import Flow

# The FPGA of one board stands for each family.
_BOARD_OF_FAMILY = {
    "ice40": "icebreaker",  # iCE40 UP5K
    "ecp5": "ulx3s-85f",  # ECP5-85F, speed grade 6
    "ecp5-5g": "ecpix5-85f",  # ECP5-5G of the same size, speed grade 8
}
_LUT4S_PER_CELL = {
    "SB_LUT4": 1,
    "LUT4": 1,
    "CCU2C": 2,  # an ECP5 carry cell takes both LUTs of a slice
    "TRELLIS_DPR16X4": 6,  # ECP5 LUT RAM
}
_FLIP_FLOP_PREFIXES = ("SB_DFF", "TRELLIS_FF")
_BLOCK_RAM_PREFIXES = ("SB_RAM40", "DP16KD")


@dataclass(frozen=True)
class Area:
    """Counts a core's four-input `luts`, its `flip_flops` and its `block_rams`."""

    luts: int
    flip_flops: int
    block_rams: int


def check_measurable(design: AnyDesign, family: str) -> None:
    """Raise an `InputError` if the design has no RTL, or if the FPGA family is unknown."""
    check_buildable(design)
    if family not in _BOARD_OF_FAMILY:
        raise InputError(f"the FPGA family must be ice40, ecp5 or ecp5-5g, not {family!r}")


def core_cells(design: AnyDesign, synth: str) -> dict[str, int]:
    """Return the core's number of cells of each type, after the Yosys command `synth`."""
    with tempfile.TemporaryDirectory(prefix="pacfano-") as scratch:
        folder = Path(scratch)
        (folder / "core.v").write_text(decoder_verilog(design))
        script = f"read_verilog core.v; {synth} -top {DECODER_NAME}; tee -o stat stat -json"
        tools.run([tools.flow_tool("yosys"), "-q", "-p", script], folder)
        return json.loads((folder / "stat").read_text())["design"]["num_cells_by_type"]


def core_area(design: AnyDesign, family: str = "ice40") -> Area:
    """Return the core's area after Yosys's default script for the FPGA family.

    Args:
        design: the design whose core is synthesized.
        family: "ice40", "ecp5" or "ecp5-5g".
    """
    check_measurable(design, family)
    cells = core_cells(design, "synth_ice40" if family == "ice40" else "synth_ecp5")

    def count_cells(prefixes: tuple[str, ...]) -> int:
        return sum(count for cell, count in cells.items() if cell.startswith(prefixes))

    return Area(
        luts=sum(_LUT4S_PER_CELL.get(cell, 0) * count for cell, count in cells.items()),
        flip_flops=count_cells(_FLIP_FLOP_PREFIXES),
        block_rams=count_cells(_BLOCK_RAM_PREFIXES),
    )


def core_clock(design: AnyDesign, family: str = "ice40", seed: int = 1) -> float:
    """Return the core's highest clock in MHz after place-and-route.

    Args:
        design: the design whose core is routed.
        family: "ice40" for the UP5K, "ecp5" for the ECP5-85F of speed grade 6, or "ecp5-5g".
        seed: the seed of place-and-route.
    """
    return core_clocks(design, family, [seed])[0]


def core_clocks(design: AnyDesign, family: str, seeds: Iterable[int]) -> list[float]:
    """Synthesize the core once, and return its highest clock in MHz for each routing seed."""
    check_measurable(design, family)
    board = BOARDS[_BOARD_OF_FAMILY[family]]
    with tempfile.TemporaryDirectory(prefix="pacfano-") as scratch:
        flow = Flow(board.platform(), _TimingHarness(design), Path(scratch))
        flow.synthesize()
        return [flow.route(seed).max_mhz for seed in seeds]


class _TimingHarness(Elaboratable):
    """Puts a register on every port of the core, and chains the registers to two pins.

    The core has more ports than a package has pins, and none of its logic may be optimized away.
    So one pin shifts into all inputs, and all outputs are folded by XOR into the other pin.

    Ports:
        The component has none. It requests the UART's two pins from the platform.

    Latency: it does not matter, as the harness is only routed and never run.
    """

    def __init__(self, design: AnyDesign) -> None:
        self._design = design

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        uart = platform.request("uart", 0, dir="-")
        m.submodules.rx = rx = io.Buffer("i", uart.rx)
        m.submodules.tx = tx = io.Buffer("o", uart.tx)

        inputs = {}
        outputs = {}
        for name, member in decoder_signature(self._design).members.items():
            signal = Signal(member.shape, name=name, reset_less=True)
            if member.flow == wiring.In:
                inputs[name] = signal
            else:
                outputs[name] = signal
        m.submodules.core = exported_decoder(self._design, platform, inputs | outputs)

        input_bits = Cat(inputs.values())
        output_bits = Cat(outputs.values())
        # Each output bit is XORed into a stage of this shift register, and so reaches the pin.
        signature = Signal(len(output_bits), reset_less=True)
        m.d.sync += [
            input_bits.eq(Cat(rx.i, input_bits)),
            signature.eq((signature >> 1) ^ output_bits),
        ]
        m.d.comb += tx.o.eq(signature[0])
        return m
