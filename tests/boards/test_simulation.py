"""Runs `selftest --simulate` on real builds: the iCE40's bitstream and the ECP5's netlist."""

import json
import re
import shutil
from pathlib import Path

import pytest
from shared_builds import RECIPES

from pacfano.boards import BOARDS
from pacfano.boards.flow import bitstream
from pacfano.common import tools
from pacfano.sim import verilator

ICEBREAKER = f"selftest --board icebreaker --simulate {RECIPES['icebreaker'].flags}"


@pytest.fixture
def unoptimized(monkeypatch):
    """Compile simulators without optimization, which for small designs costs more than it saves."""
    build = verilator.build

    def build_quickly(*args, **keywords):
        return build(*args, **{**keywords, "optimize": "-O0"})

    monkeypatch.setattr(verilator, "build", build_quickly)


@pytest.mark.heavy
def test_an_ice40_bitstream_passes_at_its_pins(pacfano, builds, unoptimized):
    usage = builds.copy("icebreaker", "build/icebreaker").usage
    assert usage["SPRAMs"][0] == 1  # so the test covers that kind of RAM too
    printed = pacfano(ICEBREAKER)
    assert "Synthesizing" not in printed
    assert "Simulation of the bitstream build/icebreaker/pacfano.bin itself" in printed
    assert "at 18.00 MHz, with the tester, on the simulated pins at 3,000,000 baud" in printed
    assert re.search(r"Tester +100 frames with [1-9]\d* errors", printed)
    assert "Result     passed" in printed


@pytest.mark.heavy
def test_an_ecp5_netlist_passes_at_its_pins(pacfano, builds, unoptimized):
    builds.copy("ulx3s-12f", "build/ulx3s-12f")
    printed = pacfano(f"selftest --board ulx3s-12f --simulate {RECIPES['ulx3s-12f'].flags}")
    assert "Simulation of the routed netlist build/ulx3s-12f/routed.json" in printed
    assert "Result     passed" in printed


def cycle_counters_lowest_bit(module):
    """Return the net of that bit in a routed `module`. A fault there changes only the counts."""
    # Yosys keeps any one of the names that the net has on its way out of the decoder.
    names = re.compile(r"[\w.]*((results|outcome)[\w.]*cycles\[0\]|m_axis_tuser\[8\])")
    (net,) = [net["bits"] for name, net in module["netnames"].items() if names.fullmatch(name)]
    return net


def cell_driving(module, net, port):
    (cell,) = [cell for cell in module["cells"].values() if cell["connections"].get(port) == net]
    return cell


def ecp5_lut_of_the_cycle_counters_lowest_bit(module):
    """Return the LUT that toggles that bit. The counter's other bits come from a carry chain."""
    luts = []
    for name, cell in module["cells"].items():
        if cell["type"] == "TRELLIS_FF" and re.search(r"cycles_TRELLIS_FF_Q(_\d+)?$", name):
            pins = cell["connections"]
            lut = cell_driving(module, pins.get("DI") or pins["M"], port="F")
            inputs = [lut["connections"][port] for port in "ABCD" if lut["connections"].get(port)]
            if inputs == [pins["Q"]] and lut["parameters"].get("MODE") != "CCU2":
                luts.append(lut)
    (lut,) = luts
    return lut


@pytest.mark.heavy
def test_one_flipped_lut_bit_of_an_ecp5_netlist_fails(pacfano, builds, unoptimized, monkeypatch):
    builds.copy("ulx3s-12f", "build/ulx3s-12f")
    path = Path("build/ulx3s-12f/routed.json")
    netlist = json.loads(path.read_text())
    (module,) = netlist["modules"].values()
    lut = ecp5_lut_of_the_cycle_counters_lowest_bit(module)
    # The entry is the one for connected inputs that are all 0. An open input is 1.
    entry = sum(2**i for i, port in enumerate("ABCD") if not lut["connections"].get(port))
    lut["parameters"]["INITVAL"] = f"{int(lut['parameters']['INITVAL'], 2) ^ 2**entry:016b}"
    path.write_text(json.dumps(netlist))

    monkeypatch.setattr(bitstream, "is_built", lambda *args, tester: True)  # despite the change
    command = f"selftest --board ulx3s-12f --simulate {RECIPES['ulx3s-12f'].flags}"
    assert "FAILED at: frames" in pacfano(command, status=1)


def flip_first_lut_bit(path, column, row, number):
    """Invert a LUT's answer to inputs that are all 0, and write flipped.bin with a valid CRC."""
    tools.run([tools.yowasp("iceunpack"), path, "flipped.asc"], Path())
    lines = Path("flipped.asc").read_text().splitlines()
    # A logic cell has two lines of its tile. IceStorm's logic_tile.html gives each bit's place.
    line = lines.index(f".logic_tile {column} {row}") + 1 + 2 * number
    bits = list(lines[line])
    bits[40] = "1" if bits[40] == "0" else "0"
    lines[line] = "".join(bits)
    Path("flipped.asc").write_text("\n".join(lines) + "\n")
    tools.run([tools.yowasp("icepack"), "flipped.asc", "flipped.bin"], Path())


@pytest.mark.slow
def test_one_flipped_lut_bit_of_an_ice40_bitstream_fails(pacfano, builds, unoptimized):
    good = builds.copy("icebreaker", "good").path
    netlist = json.loads((builds.tool_files("icebreaker") / "routed.json").read_text())
    (module,) = netlist["modules"].values()
    net = cycle_counters_lowest_bit(module)
    cell = cell_driving(module, net, port="O")
    column, row, number = map(int, re.findall(r"\d+", cell["attributes"]["NEXTPNR_BEL"]))
    flip_first_lut_bit(good, column, row, number)
    pairs = zip(good.read_bytes(), Path("flipped.bin").read_bytes(), strict=True)
    changes = [old ^ new for old, new in pairs if old != new]
    assert changes[0].bit_count() == 1
    assert len(changes) <= 3  # the others are the two bytes of the CRC

    printed = pacfano(f"{ICEBREAKER} --bitstream flipped.bin", status=1)
    assert "frames differ from the model" in printed
    assert "FAILED at: frames, tester" in printed


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--board virtual", "leave --simulate out"),
        ("--board icebreaker --port virtual", "leave --simulate out"),
        ("--board icebreaker --port COM3 --write-flash", "leave --write-flash, --port out"),
        ("--board ulx3s-12f --bitstream any.bit", "leave --bitstream out"),
    ],
)
def test_flags_that_a_simulation_cannot_honour_are_refused(pacfano, flags, message):
    assert message in pacfano(f"selftest --simulate {flags}", status=2)


def test_a_missing_icestorm_is_named_before_the_build(pacfano, monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda *args, **keywords: None)
    assert "apt install fpga-icestorm" in pacfano(ICEBREAKER, status=1)
    assert not list(Path().iterdir())


@pytest.mark.heavy
def test_a_file_that_is_no_bitstream_is_named(pacfano):
    assert "cannot read no.bin" in pacfano(f"{ICEBREAKER} --bitstream no.bin", status=1)
    Path("text.bin").write_text("text")
    printed = pacfano(f"{ICEBREAKER} --bitstream text.bin", status=1)
    assert "text.bin is not an intact iCE40 bitstream" in printed


@pytest.mark.slow
@pytest.mark.parametrize("board", BOARDS)
def test_the_default_design_meets_timing_and_passes_on_every_board(pacfano, board):
    print(pacfano(f"selftest --board {board} --simulate"))
    report = json.loads(Path("build", board, "report.json").read_text())
    assert report["tester"]
    assert 0.85 * report["max_mhz"] <= report["clock_mhz"] <= report["max_mhz"]
