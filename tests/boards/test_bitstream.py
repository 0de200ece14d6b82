"""Builds bitstreams with the real tools, and checks each board's pins and PLL."""

import json
import re
import shutil
from itertools import pairwise

import pytest

from pacfano.boards import BOARDS, build, core_area
from pacfano.boards.flow.chip import Chip
from pacfano.boards.flow.pll import clock_settings, fastest_setting
from pacfano.boards.flow.toolchain import Flow, family
from pacfano.common import tools
from pacfano.golden import Design, PacCode, ToolError, load_design

TINY = Design(PacCode(8, 4), lanes=1)


def check_default_bitstream(bitstream, fpga_family, logic_resource, mhz):
    """Check that a bitstream of the default design holds the whole core and meets timing."""
    area = core_area(Design(), fpga_family)
    used = {resource: count for resource, (count, _) in bitstream.usage.items()}
    assert bitstream.path.stat().st_size > 100_000
    assert 0.85 * mhz <= bitstream.clock_mhz <= bitstream.max_mhz
    assert used[logic_resource] > area.luts
    assert used["block RAMs"] >= area.block_rams >= 8
    assert area.flip_flops < 700  # so no memory has turned into registers

    folder = bitstream.path.parent
    assert load_design(folder / "design.toml") == Design()
    assert json.loads((folder / "report.json").read_text())["design_id"] == Design().id


# The next two tests give the clock, so that each routes only once. Trying several clocks is tested
# by the demo's test, and on every board by the slow test below.
@pytest.mark.heavy
def test_an_ice40_bitstream_holds_the_core_and_the_tester_and_meets_timing(tmp_path):
    bitstream = build(Design(), "icebreaker", tmp_path / "mes cœurs", mhz=18)
    assert bitstream.tester
    check_default_bitstream(bitstream, "ice40", "logic cells", mhz=18)


@pytest.mark.heavy
def test_a_ulx3s_bitstream_holds_the_core_meets_timing_and_pulls_the_esp32_up(
    tmp_path, monkeypatch
):
    scratch = tmp_path / "scratch"
    pack = Flow.pack

    def pack_and_keep_scratch(flow):
        pack(flow)
        shutil.copytree(flow.folder, scratch)

    monkeypatch.setattr(Flow, "pack", pack_and_keep_scratch)
    bitstream = build(Design(), "ulx3s-12f", tmp_path / "mes cœurs", tester=False, mhz=50)
    assert not bitstream.tester
    check_default_bitstream(bitstream, "ecp5", "LUT4s", mhz=50)

    assert (scratch / "top.config").read_text().count("PULLMODE UP") == 2
    # nextpnr must time the PLL's clock, not the 25 MHz oscillator.
    clocks = json.loads((scratch / "report.json").read_text())["fmax"].values()
    assert [round(clock["constraint"]) for clock in clocks] == [50]


@pytest.mark.slow
@pytest.mark.parametrize("board", BOARDS)
def test_every_board_builds_and_meets_timing(tmp_path, board):
    bitstream = build(Design(), board, tmp_path)
    print(bitstream)
    assert 0.85 * bitstream.max_mhz <= bitstream.clock_mhz <= bitstream.max_mhz


def prepare_and_check_pins(board, folder):
    """Write the tools' inputs for a clock near 43 MHz. Return the platform and that clock."""
    platform = BOARDS[board].platform()
    clock = fastest_setting(platform, 43e6)
    Flow(platform, Chip(TINY, clock, 115_200, tester=False), folder)
    constraints = next(folder.glob("top.[lp][pc]f")).read_text()  # top.lpf or top.pcf
    for pin in ("uart_0__rx", "uart_0__tx", "led_0"):
        assert pin in constraints
    has_esp32_pins = 'SITE "L2"' in constraints and 'SITE "F1"' in constraints
    assert has_esp32_pins == board.startswith("ulx3s")
    return platform, clock


def boards_of(fpga_family):
    return [name for name, board in BOARDS.items() if family(board.platform()) == fpga_family]


@pytest.mark.heavy
@pytest.mark.parametrize("board", boards_of("ice40"))
def test_an_ice40_board_gets_its_pins_and_the_pll_that_icepll_gives(tmp_path, board):
    platform, clock = prepare_and_check_pins(board, tmp_path)
    input_mhz = platform.default_clk_frequency / 1e6
    command = [tools.yowasp("icepll"), "-i", f"{input_mhz:f}", "-o", f"{clock.hz / 1e6:f}"]
    printed = tools.run(command, tmp_path).stdout

    achieved_mhz = float(re.search(r"([\d.]+) MHz \(achieved", printed)[1])
    assert 41e6 < clock.hz == pytest.approx(1e6 * achieved_mhz, rel=1e-4)
    divr, divf, divq = map(int, re.findall(r"DIV.: +(\d+)", printed))
    assert clock.dividers == (divr + 1, divf + 1, 2**divq)


@pytest.mark.heavy
@pytest.mark.parametrize("board", boards_of("ecp5"))
def test_an_ecp5_board_gets_its_pins_and_a_pll_within_the_data_sheet(tmp_path, board):
    platform, clock = prepare_and_check_pins(board, tmp_path)
    netlist = (tmp_path / "top.il").read_text()
    divider = {name: int(value) for name, value in re.findall(r"\\CLK(\w+)_DIV (\d+)\n", netlist)}
    detector_hz = platform.default_clk_frequency / divider["I"]
    vco_hz = detector_hz * divider["FB"] * divider["OP"]
    assert detector_hz >= 10e6
    assert 400e6 <= vco_hz <= 800e6
    assert 42e6 < clock.hz == pytest.approx(vco_hz / divider["OS"])


@pytest.mark.parametrize("board", boards_of("ecp5"))
def test_an_ecp5_board_has_finely_spaced_clocks_within_the_data_sheet(board):
    platform = BOARDS[board].platform()
    settings = clock_settings(platform)
    largest_divider = max(setting.dividers.reference for setting in settings if setting.dividers)
    assert platform.default_clk_frequency / largest_divider >= 10e6
    clocks_hz = sorted({setting.hz for setting in settings if 20e6 <= setting.hz <= 130e6})
    assert max(faster / slower for slower, faster in pairwise(clocks_hz)) < 1.025


@pytest.mark.heavy
def test_a_design_that_does_not_fit_fails_with_the_figures(tmp_path):
    with pytest.raises(ToolError, match=r"does not fit.* of 30 block RAMs.*reduce lanes"):
        build(Design(PacCode(512, 256, "cutoff")), "icebreaker", tmp_path, tester=False)
    assert not list(tmp_path.iterdir())


@pytest.mark.heavy
def test_a_missed_clock_fails_with_the_figures(tmp_path):
    with pytest.raises(ToolError, match=r"misses timing.*routes at \d+.*clock is 60.00"):
        build(TINY, "icebreaker", tmp_path, mhz=60, tester=False)
