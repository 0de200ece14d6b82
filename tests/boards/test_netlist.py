"""Simulates the exported core after synthesis, as the cells of each FPGA family."""

import re
from collections import Counter
from functools import partial

import pytest

from pacfano.boards.simulation.chip_model import YOSYS_SHARE
from pacfano.boards.simulation.ecp5 import (
    BLOCK_RAM_BUS_BITS,
    BLOCK_RAM_CONTENTS,
    BLOCK_RAM_CONTROLS,
    block_ram_model,
)
from pacfano.boards.simulation.ice40 import ice40_cells
from pacfano.common import tools
from pacfano.golden import CodeSet, Design, ModelDecoder, NrCode, PacCode, preset
from pacfano.golden.sources.stimulus import of_every_code, with_random_masks
from pacfano.golden.sources.streams import corner_stream
from pacfano.golden.timing import min_spacing
from pacfano.hdl import decoder_verilog
from pacfano.sim import RtlDecoder, verilator
from pacfano.sim.stream_checks import check_arrivals

pytestmark = pytest.mark.heavy

DP16KD_IGNORED_PINS = ["OCEA", "OCEB", "RSTA", "CSA0", "CSA1", "CSA2", "CSB0", "CSB1", "CSB2"]
DP16KD_SETTINGS = (
    "DATA_WIDTH_A DATA_WIDTH_B REGMODE_A REGMODE_B RESETMODE ASYNC_RESET_RELEASE GSR "
    "CSDECODE_A CSDECODE_B CLKAMUX CLKBMUX WRITEMODE_A WRITEMODE_B"
)


def concatenation(names):
    return "{" + ",".join(names) + "}"


def dp16kd_verilog():
    """Return the ECP5's block RAM: a wrapper with one-bit pins, and our model."""
    pins = [f"input {pin}" for pin in [*BLOCK_RAM_CONTROLS, *DP16KD_IGNORED_PINS]]
    connections = [f".{pin}({pin})" for pin in BLOCK_RAM_CONTROLS]
    for bus, width in BLOCK_RAM_BUS_BITS.items():
        direction = "output" if bus.startswith("DO") else "input"
        bits = [f"{bus}{i}" for i in reversed(range(width))]
        pins += [f"{direction} {bit}" for bit in bits]
        connections.append(f".{bus}({concatenation(bits)})")

    parameters = [f"parameter [319:0] {name} = 0" for name in BLOCK_RAM_CONTENTS]
    parameters += [f"parameter {name} = 0" for name in DP16KD_SETTINGS.split()]
    wrapper = (
        f"module DP16KD #({','.join(parameters)}) ({','.join(pins)});\n"
        f"block_ram #(DATA_WIDTH_A, DATA_WIDTH_B, {concatenation(BLOCK_RAM_CONTENTS)})"
        f" ram ({','.join(connections)});\n"
        "endmodule\n"
    )
    return wrapper + block_ram_model()


def cell_models(family):
    if family == "ice40":
        return ice40_cells()
    common = (YOSYS_SHARE / "lattice/common_sim.vh").read_text()
    carry = (YOSYS_SHARE / "lattice/ccu2c_sim.vh").read_text()
    return "`define NO_INCLUDES\n" + common + carry + dp16kd_verilog()


def synthesize(verilog, top, family, folder):
    """Return the Verilog of the synthesized netlist."""
    (folder / "top.v").write_text(verilog)
    synth = "synth_ice40 -spram" if family == "ice40" else "synth_ecp5"
    script = (
        f"read_verilog top.v; {synth} -top {top}; splitnets; opt_clean -purge; "
        "write_verilog -noattr netlist.v"
    )
    tools.run([tools.yowasp("yosys"), "-q", "-p", script], folder)
    netlist = (folder / "netlist.v").read_text()
    block_ram = "SB_RAM40_4K" if family == "ice40" else "DP16KD"
    assert block_ram in netlist
    return netlist


RECEIVER = preset("fastest", PacCode(32, 20), buffer=5, auto_gain=True, crc=6, llrs_per_beat=4)
UNROLLED = Design(PacCode(32, 16), lanes=2, front_end=True, llrs_per_beat=32, in_order=True)
CODES = CodeSet(
    [
        PacCode(21, 9, rate_matching="puncture"),
        "pac-32-16",
        PacCode(50, 25, rate_matching="shorten"),
    ]
)


@pytest.mark.parametrize(
    ("design", "family"),
    [
        (Design(), "ice40"),
        (Design(lanes=1), "ice40"),  # its program ROM takes several block RAMs
        pytest.param(RECEIVER, "ice40", marks=pytest.mark.slow),
        pytest.param(RECEIVER, "ecp5", marks=pytest.mark.slow),
        pytest.param(RECEIVER.replace(overload="drop"), "ice40", marks=pytest.mark.slow),
        pytest.param(RECEIVER.replace(overload="drop"), "ecp5", marks=pytest.mark.slow),
        pytest.param(Design(PacCode(64, 32), front_end=True), "ecp5", marks=pytest.mark.slow),
        pytest.param(Design(PacCode(32, 16), front_end=True), "ice40", marks=pytest.mark.slow),
        pytest.param(UNROLLED, "ice40", marks=pytest.mark.slow),
        pytest.param(UNROLLED, "ecp5", marks=pytest.mark.slow),
        pytest.param(CODES, "ice40", marks=pytest.mark.slow),
        pytest.param(CODES, "ecp5", marks=pytest.mark.slow),
        pytest.param(preset("fastest"), "ice40", marks=pytest.mark.slow),
        pytest.param(preset("fastest"), "ecp5", marks=pytest.mark.slow),
        pytest.param(preset("wide"), "ecp5", marks=pytest.mark.slow),
    ],
    ids=lambda value: getattr(value, "id", value),
)
def test_the_synthesized_core_equals_the_model(tmp_path, monkeypatch, design, family):
    monkeypatch.setattr(verilator, "build", partial(verilator.build, optimize="-O0"))
    netlist = synthesize(decoder_verilog(design), "pac_decoder", family, tmp_path)
    if design == Design():
        cells = Counter(re.findall(r"(?m)^ *(SB_RAM40_4K|SB_DFF|SB_LUT4)", netlist))
        assert cells["SB_RAM40_4K"] >= 8
        assert 0 < cells["SB_DFF"] < 700  # so no memory has turned into registers
        assert 0 < cells["SB_LUT4"] < 1300  # so the core leaves the tester room on the UP5K
    rtl = RtlDecoder(design, netlist + cell_models(family))
    model = ModelDecoder(design)
    frames, codes = of_every_code(
        design, 1, lambda stimulus: stimulus.typical(4000 // stimulus.design.code.n)
    )
    # A broken netlist times out on every frame, and all the frames would then take hours.
    assert rtl.decode_quantized(frames[:1], codes[:1]).cycles < 10_000

    expected = model.decode_quantized(frames, codes)
    assert rtl.decode_quantized(frames, codes).differences(expected).size == 0
    if design.buffer:
        expected = model.decode_at(frames, min_spacing(design))
        assert rtl.decode_at(frames, min_spacing(design)).differences(expected).size == 0
        assert expected.cut.any()


# These have masks, parity bits, repetition and the ROM of an interleaver.
NR_CODES = CodeSet(
    [NrCode("dci", 12, 60), NrCode("uci", 12, 140)], channel_bits=5, llr_bits=7, lanes=2
)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["ice40", "ecp5"])
def test_a_synthesized_5g_decoder_equals_the_model(tmp_path, monkeypatch, family):
    monkeypatch.setattr(verilator, "build", partial(verilator.build, optimize="-O0"))
    design = NR_CODES.replace(max_cycles=1500)
    netlist = synthesize(decoder_verilog(design), "pac_decoder", family, tmp_path)
    rtl = RtlDecoder(design, netlist + cell_models(family))
    frames, codes = of_every_code(design, 1, lambda stimulus: stimulus.mixed(40))
    frames, rntis = with_random_masks(design, 1, frames, codes)
    expected = ModelDecoder(design).decode_quantized(frames, codes, rntis)
    assert expected.crc_failed.any() and not expected.crc_failed.all()
    assert rtl.decode_quantized(frames, codes, rntis).differences(expected).size == 0


LINK = Design(sync_word="ccsds-64", auto_gain=True, randomizer="ccsds", max_cycles=400)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("design", "family"),
    [(LINK, "ice40"), (LINK.replace(ports="bytes", buffer=15, crc=8), "ecp5")],
    ids=["ice40", "ecp5"],
)
def test_the_synthesized_stream_receiver_equals_the_model(tmp_path, monkeypatch, design, family):
    monkeypatch.setattr(verilator, "build", partial(verilator.build, optimize="-O0"))
    netlist = synthesize(decoder_verilog(design), "pac_decoder", family, tmp_path)
    rtl = RtlDecoder(design, netlist + cell_models(family))
    values = corner_stream(design, seed=1, frames=10)
    expected = ModelDecoder(design).decode_stream(values)
    assert len(expected.start) > 10 and not rtl.decode_stream(values).differs_from(expected)
    if design.buffer:
        assert check_arrivals(rtl, seed=1, frames=10).failure is None
