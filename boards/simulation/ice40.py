"""Turns an iCE40 bitstream back into Verilog, with Project IceStorm's `icebox_vlog`."""

import ast
import re
import shutil
import sys
from pathlib import Path

from amaranth.build import Platform

from ...common import tools
from ...common.build_cache import cached_build
from ...common.errors import InputError, ToolError
from ..flow.clocking import ULTRAPLUS_PLL_PIN
from .chip_model import CHIP_MODULE, YOSYS_SHARE, BoardPins, ChipModel, board_pins

_Segment = tuple[int, int, str]
"""Names a wire of the FPGA by its tile's column and row, and by its name in the tile."""

_SPRAM_PORT_BITS = {
    **{"ADDRESS": 14, "DATAIN": 16, "DATAOUT": 16, "MASKWREN": 4},
    **dict.fromkeys(("WREN", "CHIPSELECT", "CLOCK", "STANDBY", "SLEEP", "POWEROFF"), 1),
}
_PLL_INSTANCE = re.compile(r"^SB_PLL40_(?:PAD|CORE) #\(.*?^\);", re.MULTILINE | re.DOTALL)


def find_icebox() -> Path:
    """Return the path of the script `icebox_vlog`, which has IceStorm's database beside it."""
    found = shutil.which("icebox_vlog")
    if not found:
        raise ToolError(
            "simulating an iCE40 bitstream needs Project IceStorm's icebox_vlog on the PATH "
            "(Debian: apt install fpga-icestorm)"
        )
    return Path(found).resolve()


def ice40_model(bitstream: Path, platform: Platform) -> ChipModel:
    """Return the model of an iCE40 that has loaded the file `bitstream`."""
    pins = board_pins(platform)
    verilog = _unpack(bitstream, platform, pins)

    clock_hz = platform.default_clk_frequency
    pll = _PLL_INSTANCE.search(verilog)
    if pll:
        settings = dict(re.findall(r"\.(\w+)\((.*)\)", pll[0]))
        clock_hz *= _pll_ratio(settings)
        verilog = verilog.replace(pll[0], _pll_as_wires(settings, pins))
    sources = {"cells.v": ice40_cells(), "chip.v": verilog}
    return ChipModel(sources, clock_hz, origin=f"the bitstream {bitstream} itself, unpacked")


def ice40_cells() -> str:
    """Return Yosys's models of the iCE40's cells, in a form that Verilator reads."""
    models = (YOSYS_SHARE / "ice40" / "cells_sim.v").read_text(encoding="utf-8")
    return "`define NO_ICE40_DEFAULT_ASSIGNMENTS\n" + models


def _unpack(bitstream: Path, platform: Platform, pins: BoardPins) -> str:
    """Return the Verilog of a bitstream. The result is cached, as `icebox_vlog` is slow."""
    icebox = find_icebox()
    try:
        content = bitstream.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {bitstream}: {error.strerror}") from None
    constraints = "".join(f"set_io {role} {pin.name}\n" for role, pin in pins._asdict().items())
    package = platform.package.lower()
    if platform.device.endswith("4K"):  # IceStorm knows these as 8K dies with fewer pins
        package += ":4k"

    def make(folder: Path) -> Path:
        (folder / "chip.bin").write_bytes(content)
        (folder / "chip.pcf").write_text(constraints)
        iceunpack = tools.yowasp("iceunpack")
        if tools.run([iceunpack, "chip.bin", "chip.asc"], folder, check=False).returncode:
            raise InputError(f"{bitstream} is not an intact iCE40 bitstream")
        options = ["-n", CHIP_MODULE, "-d", package, "-p", "chip.pcf"]
        process = tools.run([icebox, *options, "chip.asc"], folder, check=False)
        if process.returncode:
            raise ToolError(
                f"icebox_vlog cannot read {bitstream} as a bitstream for the {platform.device} "
                f"in the package {platform.package}:\n{tools.last_lines(process.stdout)}"
            )
        (folder / "chip.v").write_text(_mend(process.stdout, icebox), encoding="utf-8")
        return folder / "chip.v"

    key = content, constraints, package, icebox.read_bytes(), Path(__file__).read_bytes()
    return cached_build("bitstreams", key, make).read_text(encoding="utf-8")


def _mend(output: str, icebox: Path) -> str:
    """Return the module in the `output` of `icebox_vlog`, complete and in valid Verilog."""
    # Python's warnings about the script may come before the module.
    header = re.search(rf"^module {CHIP_MODULE} \((.*)\);$", output, re.MULTILINE)
    assert header
    body = output[header.end() : output.rindex("endmodule")].splitlines()
    sprams = _spram_instances(_nets_by_segment(body), icebox)

    # Each port is declared a second time, as a wire.
    redeclarations = {f"wire {port.split()[-1]};" for port in header[1].split(",")}
    code = [line for line in body if line and not line.startswith("//")]
    code = [line for line in code if line not in redeclarations]
    return "\n".join([header[0], *code, *sprams, "endmodule", ""])


def _nets_by_segment(lines: list[str]) -> dict[_Segment, str]:
    """Read the comments in which `icebox_vlog` lists a net's segments, below its declaration."""
    nets = {}
    net = ""
    for line in lines:
        if declaration := re.match(r"(?:wire|reg) (\w+)", line):
            net = declaration[1]
        elif segment := re.fullmatch(r"// \((\d+), (\d+), '(.+)'\)", line):
            nets[int(segment[1]), int(segment[2]), segment[3]] = net
    return nets


def _spram_instances(nets: dict[_Segment, str], icebox: Path) -> list[str]:
    """Return an instance of each SPRAM whose clock is routed. `icebox_vlog` leaves them out."""
    program = "import icebox; print(list(icebox.spram_db['5k'].values()))"
    printed = tools.run([sys.executable, "-B", "-W", "ignore", "-c", program], icebox.parent).stdout
    lines = []
    for number, segments in enumerate(ast.literal_eval(printed)):
        if segments["CLOCK"] not in nets:  # no other iCE40 has a segment of this name there
            continue
        connections = []
        for port, width in _SPRAM_PORT_BITS.items():
            bit_names = [port] if width == 1 else [f"{port}_{i}" for i in reversed(range(width))]
            bits = []
            for name in bit_names:
                if segments[name] in nets:
                    bits.append(nets[segments[name]])
                elif port == "DATAOUT":
                    bits.append(f"spram{number}_{name}")
                    lines.append(f"wire {bits[-1]};")
                else:
                    bits.append("1'b0")  # as for every input that is not routed
            connections.append(f".{port}({{{', '.join(bits)}}})")
        lines.append(f"SB_SPRAM256KA spram{number} ({', '.join(connections)});")
    return lines


def _pll_ratio(settings: dict[str, str]) -> float:
    """Return the PLL's output frequency over its input frequency, with the simple feedback path."""
    divr, divf, divq = (int(settings[name].split("'b")[1], 2) for name in ("DIVR", "DIVF", "DIVQ"))
    return (divf + 1) / (divr + 1) / 2**divq


def _pll_as_wires(settings: dict[str, str], pins: BoardPins) -> str:
    """Return Verilog that passes the PLL's reference on. It locks unless reset or bypassed."""
    if "REFERENCECLK" in settings:
        reference = settings["REFERENCECLK"]
    elif pins.oscillator.name == ULTRAPLUS_PLL_PIN:
        reference = "oscillator"  # `icebox_vlog` leaves the PLL's own pad unconnected
    else:
        reference = "1'b0"
    outputs = [settings[name] for name in ("PLLOUTCORE", "PLLOUTGLOBAL") if name in settings]
    lines = [f"assign {output} = {reference};" for output in outputs]
    lines.append(f"assign {settings['LOCK']} = {settings['RESETB']} & !{settings['BYPASS']};")
    return "\n".join(lines)
