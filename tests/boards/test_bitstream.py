"""Builds bitstreams with the real tools, and checks each board's pins and PLL."""

import json
import re
import shutil
from itertools import pairwise
from pathlib import Path
from subprocess import CompletedProcess

import pytest
from amaranth import Cat, ClockDomain, Elaboratable, Instance, Module, Signal
from amaranth.lib import io
from shared_builds import RECIPES

from pacfano import boards
from pacfano.boards import BOARDS, build, core_area
from pacfano.boards.flow import bitstream as bitstream_module
from pacfano.boards.flow import timing_closure
from pacfano.boards.flow.bitstream import is_built
from pacfano.boards.flow.chip import Chip
from pacfano.boards.flow.clocking import Clocking
from pacfano.boards.flow.pll import clock_settings, fastest_setting
from pacfano.boards.flow.toolchain import Flow, family
from pacfano.boards.host.virtual import top_verilog
from pacfano.common import tools
from pacfano.golden import Design, InputError, PacCode, ToolError, load_design
from pacfano.hdl import generate

TINY = Design(PacCode(8, 4), lanes=1)


@pytest.mark.heavy
@pytest.mark.parametrize("board", RECIPES)
def test_a_bitstream_is_made_from_the_generated_verilog_and_meets_timing(tmp_path, builds, board):
    recipe = RECIPES[board]
    bitstream = builds.copy(board, tmp_path / "build")
    assert bitstream.path.stat().st_size > 100_000
    assert 0.85 * recipe.mhz <= bitstream.clock_mhz <= bitstream.max_mhz
    assert (bitstream.design_id, bitstream.tester) == (recipe.design.id, recipe.tester)
    assert load_design(tmp_path / "build/design.toml") == recipe.design
    assert all(0 < used < available for used, available in bitstream.usage.values())
    assert len(bitstream.usage) == 3

    generated = generate(recipe.design, tmp_path / "ip")[0].read_text()
    assert (tmp_path / "build/pac_decoder.v").read_text() == generated
    assert top_verilog(recipe.design).endswith(generated)
    # Yosys must find the decoder in that text, and not among the modules that Amaranth wrote.
    amaranths = (builds.tool_files(board) / "top.il").read_text()
    assert "cell \\pac_decoder " in amaranths
    assert "module \\pac_decoder" not in amaranths


@pytest.mark.heavy
def test_a_ulx3s_bitstream_pulls_the_esp32_up_and_is_timed_at_the_plls_clock(builds):
    folder = builds.tool_files("ulx3s-12f")
    assert (folder / "top.config").read_text().count("PULLMODE UP") == 2
    clocks = json.loads((folder / "report.json").read_text())["fmax"].values()
    assert [round(clock["constraint"]) for clock in clocks] == [50]  # the oscillator has 25 MHz


@pytest.mark.heavy
@pytest.mark.parametrize("name", ["pacfano.bit", "pac_decoder.v", "routed.json"])
def test_a_build_with_a_changed_file_is_not_reused(tmp_path, builds, name):
    builds.copy("ulx3s-12f", tmp_path)
    assert is_built(TINY, BOARDS["ulx3s-12f"], tmp_path, tester=False)
    with (tmp_path / name).open("ab") as file:
        file.write(b" ")
    assert not is_built(TINY, BOARDS["ulx3s-12f"], tmp_path, tester=False)


@pytest.mark.parametrize("name", ["protocol.py", "catalog.py", "../common/integers.py"])
def test_a_change_to_any_source_outdates_the_builds(monkeypatch, name):
    built_by = bitstream_module._built_by.__wrapped__  # without its cache
    before = built_by()
    changed = Path(boards.__file__).parent / name
    sha256 = bitstream_module._sha256
    monkeypatch.setattr(
        bitstream_module, "_sha256", lambda path: "" if path.samefile(changed) else sha256(path)
    )
    assert built_by() != before


@pytest.mark.heavy
def test_a_build_folder_is_written_whole_or_not_at_all(tmp_path, monkeypatch, builds):
    def copy_results(flow):
        shutil.copytree(builds.tool_files("ulx3s-12f"), flow.folder, dirs_exist_ok=True)

    builds.copy("ulx3s-12f", tmp_path)
    (tmp_path / "pacfano.bit").write_text("an older bitstream")
    (tmp_path / "report.json").unlink()
    (tmp_path / "report.json").mkdir()  # so that one file cannot be written
    monkeypatch.setattr(Flow, "_run", lambda *args, **keywords: CompletedProcess([], 0, ""))
    monkeypatch.setattr(Flow, "synthesize", copy_results)
    with pytest.raises(InputError, match=r"report\.json is a folder"):
        build(TINY, "ulx3s-12f", tmp_path, mhz=50, tester=False)
    assert (tmp_path / "pacfano.bit").read_text() == "an older bitstream"


@pytest.mark.heavy
def test_the_default_core_keeps_its_memories_in_ecp5_block_ram():
    area = core_area(Design(), "ecp5")  # test_netlist.py does the same for iCE40
    assert area.block_rams >= 8
    assert area.flip_flops < 700


@pytest.mark.heavy
def test_the_demo(pacfano, monkeypatch, builds):
    def copy_shared_build(design, board, folder, *, tester, progress):
        assert (design, board.name) == (RECIPES["icebreaker"].design, "icebreaker")
        return builds.copy("icebreaker", folder)

    monkeypatch.setattr(boards, "build", copy_shared_build)
    printed = pacfano("demo -N 16 -K 8 --lanes 1")
    for figure in "agree", "FER", "cycles a frame", "LUT4", "MHz", "Mb/s":
        assert figure in printed
    kept = Path("build/demo/icebreaker/pac_decoder.v").read_text()
    assert kept == Path("build/demo/pac_decoder.v").read_text()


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


class Accumulator(Elaboratable):
    """Stands in for `Chip`, and routes in a moment. Its carry chain limits the clock."""

    def __init__(self, design, clock, baud, tester):
        self._clock = clock

    def elaborate(self, platform):
        m = Module()
        platform.add_file("pac_decoder.v", "")
        m.domains.sync = domain = ClockDomain()
        m.submodules.clocking = Clocking(self._clock, domain)
        m.submodules.led = led = io.Buffer("o", platform.request("led", 0, dir="-"))
        total = Signal(64, init=1)
        m.d.sync += total.eq(total + Cat(total[7:], total[:7]))
        m.d.comb += led.o.eq(total[-1])
        return m


class TooManyRams(Accumulator):
    """Adds 31 block RAMs, which is one more than the UP5K has."""

    def elaborate(self, platform):
        m = super().elaborate(platform)
        m.submodules += [Instance("SB_RAM40_4K", a_keep=1) for _ in range(31)]
        return m


@pytest.mark.heavy
def test_a_design_that_does_not_fit_fails_with_the_figures(tmp_path, monkeypatch):
    monkeypatch.setattr(timing_closure, "Chip", TooManyRams)
    with pytest.raises(ToolError, match=r"does not fit.* 31 of 30 block RAMs.*reduce lanes"):
        build(TINY, "icebreaker", tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.heavy
def test_clocks_are_tried_until_one_is_near_the_routed_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(timing_closure, "Chip", Accumulator)
    attempts = []
    bitstream = build(TINY, "ice40-hx8k", tmp_path, progress=attempts.append)
    assert len(attempts) > 1
    assert 0.9 * bitstream.max_mhz <= bitstream.clock_mhz <= bitstream.max_mhz


@pytest.mark.heavy
def test_a_missed_clock_fails_with_the_figures(tmp_path, monkeypatch):
    monkeypatch.setattr(timing_closure, "Chip", Accumulator)
    with pytest.raises(ToolError, match=r"misses timing.*routes at \d+.*clock is 60.00"):
        build(TINY, "icebreaker", tmp_path, mhz=60)
    assert not list(tmp_path.iterdir())
