import os
import re
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
from support import noisy

from pacfano.boards.flow import bitstream
from pacfano.boards.host import driver, virtual
from pacfano.golden import Design, ModelDecoder, PacCode, ToolError
from pacfano.study import load_results


def test_decode_and_simulate_on_the_virtual_board(pacfano):
    design = Design(PacCode(16, 8))
    _, llrs = noisy(design.code, 2, 30)
    np.save("llrs.npy", llrs)
    pacfano("decode -N 16 llrs.npy -o out.npy --on board --port virtual")
    assert np.array_equal(np.load("out.npy"), ModelDecoder(design).decode(llrs).bits)
    pacfano("simulate -N 16 --ebn0 1,3 --on board --port virtual -o r.csv --save-failures bad.npz")
    assert load_results("r.csv").points[3].frame_errors >= 100
    assert "correct" not in pacfano("replay bad.npz")


def test_a_dry_run_builds_and_loads_nothing(pacfano):
    assert "--board ulx3s --write-sram" in pacfano("flash --board ulx3s-12f --dry-run")
    assert "bootloader" in pacfano("flash --board ulx3s-12f --dry-run --write-flash")
    assert "ecpix5_r03" in pacfano("flash --board ecpix5-45f --dry-run")
    assert "needs --write-flash" in pacfano("flash --board icebreaker --dry-run")
    assert "Pass --write-flash" in pacfano("flash --board icebreaker", status=2)
    assert not list(Path().iterdir())


SMALL = Design(PacCode(16, 8))


@pytest.fixture
def usb(pacfano, monkeypatch):
    """A board of the user's own, with a stand-in programmer. Set `usb.verilog` to plug it in."""
    Path("loader").write_text('#!/bin/sh\ncp "$1" loaded\n')
    Path("loader").chmod(0o755)
    Path("any.bin").write_text("bits")
    monkeypatch.setenv("PATH", f"{Path.cwd()}{os.pathsep}{os.environ['PATH']}")
    Path("mine.py").write_text(
        "from amaranth_boards.ice40_hx8k_b_evn import ICE40HX8KBEVNPlatform as Platform\n"
        "from pacfano.boards import Board\n"
        "BOARD = Board(name='mine', platform=Platform, sram_commands=(('loader',),))\n"
    )
    state = SimpleNamespace(verilog=None, absences=0)

    def find_port():
        state.absences -= 1
        if not state.verilog or state.absences >= 0:
            raise ToolError("no board was found on USB")
        return "mock"

    monkeypatch.setattr(driver, "find_port", find_port)
    monkeypatch.setattr(
        driver, "open_port", lambda _: virtual.VirtualPort({"top.v": state.verilog})
    )
    monkeypatch.setattr(driver, "_RETURN_SECONDS", 0)
    return state


def test_flash_reuses_only_the_bitstream_that_it_would_build(pacfano, usb, monkeypatch):
    command = "flash -N 8 --lanes 1 --board mine.py:BOARD --no-tester"
    assert "Synthesizing" in pacfano(f"{command} --mhz 30")
    said = pacfano(command)
    assert "Synthesizing" not in said and "could not be greeted: no board was found" in said
    assert Path("loaded").read_bytes() == Path("build/mine/pacfano.bin").read_bytes()

    usb.verilog = virtual.top_verilog(SMALL)
    assert f"but design {SMALL.id} answers" in pacfano(command, status=1)

    def refuse(*arguments):
        raise ToolError("built anew")

    monkeypatch.setattr(bitstream, "_run", refuse)
    assert "built anew" in pacfano(command.removesuffix(" --no-tester"), status=1)
    monkeypatch.setattr(bitstream, "_built_by", lambda: "pacfano 9.9")
    assert "built anew" in pacfano(command, status=1)


def test_flash_waits_for_the_port_and_says_what_answers(pacfano, usb, monkeypatch):
    usb.verilog, usb.absences = virtual.top_verilog(SMALL), 2
    monkeypatch.setattr(driver, "_RETURN_SECONDS", 600)
    said = pacfano("flash --board mine.py:BOARD --bitstream any.bin")
    assert f"a PAC(16,8) decoder, design {SMALL.id}, at 20.00 MHz, with the tester" in said


def test_selftest_passes_on_the_virtual_board(pacfano):
    said = pacfano("selftest -N 16 --board virtual")
    assert re.search(r"Tester +100 frames with [1-9]\d* errors", said) and "passed" in said
    assert "leave --mhz out" in pacfano("selftest --board virtual --mhz 20", status=2)


def test_selftest_names_the_step_that_fails(pacfano, usb):
    command = "selftest -N 16 --board mine.py:BOARD --bitstream any.bin"
    assert "FAILED at: greeting" in pacfano(command, status=1)
    usb.verilog = virtual.top_verilog(SMALL)
    assert "Result     passed" in pacfano(command)
    assert "FAILED at: load" in pacfano(command.replace("any.bin", "none.bin"), status=1)

    other = Design(PacCode(16, profile="6A35"))  # a faulty board: the right ID on another core
    with mock.patch.object(Design, "id", SMALL.id):
        usb.verilog = virtual.top_verilog(other)
    said = pacfano(command, status=1)
    assert "FAILED at: frames, tester" in said and "differ from the model" in said
