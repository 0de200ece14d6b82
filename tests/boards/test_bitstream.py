import json
import re

import pytest

from pacfano.boards import BOARDS, build, core_area
from pacfano.boards.flow.chip import Chip
from pacfano.boards.flow.clocking import fastest_setting
from pacfano.boards.flow.toolchain import Flow, family
from pacfano.common import tools
from pacfano.golden import Design, PacCode, ToolError, load_design


# The default core with the tester nearly fills the UP5K, so it is routed only once. The demo's
# test holds the search for a clock on that family.
@pytest.mark.parametrize(
    ("board", "family", "options"),
    [("icebreaker", "ice40", {"mhz": 18}), ("ulx3s-25f", "ecp5", {"tester": False})],
)
def test_a_bitstream_holds_the_whole_core_and_meets_timing(tmp_path, board, family, options):
    folder = tmp_path / "mes cœurs"
    area, bitstream = core_area(Design(), family), build(Design(), board, folder, **options)
    assert bitstream.path.stat().st_size > 100_000 and bitstream.tester == (family == "ice40")
    assert 0.85 * options.get("mhz", bitstream.max_mhz) <= bitstream.clock_mhz <= bitstream.max_mhz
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


@pytest.mark.parametrize("board", BOARDS.values(), ids=list(BOARDS))
def test_every_board_gets_its_pins_and_a_pll_that_the_open_calculators_agree_with(tmp_path, board):
    platform = board.platform()
    clock = fastest_setting(platform, 43e6)
    Flow(platform, Chip(Design(PacCode(8, 4)), clock, 115_200, tester=False), tmp_path)
    pins = next(tmp_path.glob("top.[lp][pc]f")).read_text()
    assert all(name in pins for name in ("uart_0__rx", "uart_0__tx", "led_0"))
    tool = {"ice40": "icepll", "ecp5": "ecppll"}[family(platform)]
    mhz = [f"{hz / 1e6:f}" for hz in (platform.default_clk_frequency, clock.hz)]
    printed = tools.run([tools.yowasp(tool), "-i", mhz[0], "-o", mhz[1]], tmp_path).stdout
    made = re.search(r"([\d.]+) MHz \(achieved|clkout0 frequency: ([\d.]+)", printed)
    assert 41e6 < clock.hz == pytest.approx(1e6 * float(made[1] or made[2]), rel=1e-4)
    if tool == "icepll":
        divide, multiply, shift = clock.dividers
        assert re.findall(r"DIV.: +(\d+)", printed) == [
            str(divide - 1),
            str(multiply - 1),
            str(shift),
        ]


def test_a_design_that_does_not_fit_fails_with_the_figures(tmp_path):
    with pytest.raises(ToolError, match=r"does not fit.* of 30 block RAMs.*reduce lanes"):
        build(Design(PacCode(512, 256, "cutoff")), "icebreaker", tmp_path, tester=False)
    assert not list(tmp_path.iterdir())


def test_a_missed_clock_fails_with_the_figures(tmp_path):
    with pytest.raises(ToolError, match=r"misses timing.*routes at \d+.*clock is 60.00"):
        build(Design(PacCode(8, 4), lanes=1), "icebreaker", tmp_path, mhz=60, tester=False)
