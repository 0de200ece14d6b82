import json
import re
from itertools import pairwise

import pytest

from pacfano.boards import BOARDS, build, core_area
from pacfano.boards.flow.chip import Chip
from pacfano.boards.flow.clocking import fastest_setting, settings
from pacfano.boards.flow.toolchain import Flow, family
from pacfano.common import tools
from pacfano.golden import Design, PacCode, ToolError, load_design


# Each is routed only once. The search for a clock is held by the demo's test, and on every board
# by the slow one below.
@pytest.mark.parametrize(
    ("board", "family", "options"),
    [("icebreaker", "ice40", {"mhz": 18}), ("ulx3s-25f", "ecp5", {"tester": False, "mhz": 50})],
)
def test_a_bitstream_holds_the_whole_core_and_meets_timing(tmp_path, board, family, options):
    folder = tmp_path / "mes cœurs"
    area, bitstream = core_area(Design(), family), build(Design(), board, folder, **options)
    assert bitstream.path.stat().st_size > 100_000 and bitstream.tester == (family == "ice40")
    assert 0.85 * options["mhz"] <= bitstream.clock_mhz <= bitstream.max_mhz
    assert bitstream.usage["logic cells" if family == "ice40" else "LUT4s"][0] > area.luts
    assert bitstream.usage["block RAMs"][0] >= area.block_rams >= 8
    assert area.flip_flops < 700  # so no memory has turned into registers
    assert load_design(folder / "design.toml") == Design()
    assert json.loads((folder / "report.json").read_text())["design_id"] == Design().id


@pytest.mark.slow
@pytest.mark.parametrize("board", BOARDS)
def test_every_board_builds_and_meets_timing(tmp_path, board):
    bitstream = build(Design(), board, tmp_path)
    print(bitstream)
    assert 0.85 * bitstream.max_mhz <= bitstream.clock_mhz <= bitstream.max_mhz


def prepared(board, hz, folder):
    platform = board.platform()
    clock = fastest_setting(platform, hz)
    Flow(platform, Chip(Design(PacCode(8, 4)), clock, 115_200, tester=False), folder)
    pins = next(folder.glob("top.[lp][pc]f")).read_text()
    assert all(name in pins for name in ("uart_0__rx", "uart_0__tx", "led_0"))
    assert ('SITE "L2"' in pins and 'SITE "F1"' in pins) == board.name.startswith("ulx3s")
    return platform.default_clk_frequency, clock


def boards_of(wanted):
    return [name for name, board in BOARDS.items() if family(board.platform()) == wanted]


@pytest.mark.parametrize("board", boards_of("ice40"))
def test_an_ice40_board_gets_its_pins_and_the_pll_that_icepll_gives(tmp_path, board):
    reference, clock = prepared(BOARDS[board], 43e6, tmp_path)
    mhz = [f"{hz / 1e6:f}" for hz in (reference, clock.hz)]
    printed = tools.run([tools.yowasp("icepll"), "-i", mhz[0], "-o", mhz[1]], tmp_path).stdout
    made = re.search(r"([\d.]+) MHz \(achieved", printed)
    assert 41e6 < clock.hz == pytest.approx(1e6 * float(made[1]), rel=1e-4)
    divide, multiply, shift = clock.dividers
    assert list(map(int, re.findall(r"DIV.: +(\d+)", printed))) == [divide - 1, multiply - 1, shift]


@pytest.mark.parametrize("board", boards_of("ecp5"))
def test_an_ecp5_board_gets_its_pins_and_a_pll_within_the_data_sheet(tmp_path, board):
    reference, clock = prepared(BOARDS[board], 43e6, tmp_path)
    netlist = (tmp_path / "top.il").read_text()
    divider = {name: int(x) for name, x in re.findall(r"\\CLK(\w+)_DIV (\d+)\n", netlist)}
    compared = reference / divider["I"]
    vco = compared * divider["FB"] * divider["OP"]
    assert compared >= 10e6 and 400e6 <= vco <= 800e6
    assert 42e6 < clock.hz == pytest.approx(vco / divider["OS"])

    possible = settings("ecp5", reference)
    assert min(reference / x.dividers[0] for x in possible[1:]) >= 10e6
    steps = sorted({x.hz for x in possible if 20e6 <= x.hz <= 130e6})
    assert max(b / a for a, b in pairwise(steps)) < 1.025


def test_the_routed_ulx3s_pulls_its_esp32_up_and_times_the_plls_clock(tmp_path):
    platform = BOARDS["ulx3s-12f"].platform()
    chip = Chip(Design(PacCode(8, 4), lanes=1), fastest_setting(platform, 43e6), 115_200, False)
    flow = Flow(platform, chip, tmp_path)
    flow.synthesize(), flow.route(1)
    assert (tmp_path / "top.config").read_text().count("PULLMODE UP") == 2
    clocks = json.loads((tmp_path / "report.json").read_text())["fmax"].values()
    assert [round(clock["constraint"]) for clock in clocks] == [43]


def test_a_design_that_does_not_fit_fails_with_the_figures(tmp_path):
    with pytest.raises(ToolError, match=r"does not fit.* of 30 block RAMs.*reduce lanes"):
        build(Design(PacCode(512, 256, "cutoff")), "icebreaker", tmp_path, tester=False)
    assert not list(tmp_path.iterdir())


def test_a_missed_clock_fails_with_the_figures(tmp_path):
    with pytest.raises(ToolError, match=r"misses timing.*routes at \d+.*clock is 60.00"):
        build(Design(PacCode(8, 4), lanes=1), "icebreaker", tmp_path, mhz=60, tester=False)
