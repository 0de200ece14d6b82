"""Tests the commands that use a board, with the virtual board and a stand-in programmer."""

import os
import re
import shutil
from functools import cache
from pathlib import Path
from subprocess import CompletedProcess
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
from support import noisy

from pacfano.boards.flow import bitstream, timing_closure
from pacfano.boards.flow.toolchain import Flow
from pacfano.boards.host import driver, virtual
from pacfano.golden import Design, ModelDecoder, PacCode, ToolError
from pacfano.study import load_results

SMALL = Design(PacCode(16, 8))


@cache
def small_board_verilog():
    return virtual.top_verilog(SMALL)


@pytest.fixture
def usb(pacfano, monkeypatch):
    """Define a user's board with a stand-in programmer, and return the state of a mock USB.

    Set `usb.verilog` to plug the board in. Its port is then still missed `usb.absences` times.
    """
    Path("loader").write_text('#!/bin/sh\ncp "$1" loaded\n')
    Path("loader").chmod(0o755)
    Path("any.bin").write_text("bits")
    monkeypatch.setenv("PATH", f"{Path.cwd()}{os.pathsep}{os.environ['PATH']}")
    Path("mine.py").write_text(
        "from amaranth_boards.icebreaker import ICEBreakerPlatform as Platform\n"
        "from pacfano.boards import Board\n"
        "BOARD = Board(name='mine', platform=Platform, sram_commands=(('loader',),))\n"
    )
    state = SimpleNamespace(verilog=None, absences=0)

    def find_port():
        state.absences -= 1
        if not state.verilog or state.absences >= 0:
            raise ToolError("no board was found on USB")
        return "mock"

    def open_port(device):
        return virtual.VirtualPort({"top.v": state.verilog})

    monkeypatch.setattr(driver, "find_port", find_port)
    monkeypatch.setattr(driver, "open_port", open_port)
    monkeypatch.setattr(driver, "_PORT_WAIT_SECONDS", 0)
    return state


@pytest.mark.heavy
def test_decode_and_simulate_on_the_virtual_board(pacfano):
    _, llrs = noisy(SMALL.code, 2, 30)
    np.save("llrs.npy", llrs)
    pacfano("decode -N 16 llrs.npy -o out.npy --on board --port virtual")
    assert np.array_equal(np.load("out.npy"), ModelDecoder(SMALL).decode(llrs).bits)
    pacfano("simulate -N 16 --ebn0 1,3 --on board --port virtual -o r.csv --save-failures bad.npz")
    assert load_results("r.csv").points[3].frame_errors >= 100
    assert "correct" not in pacfano("replay bad.npz")


def test_a_dry_run_builds_and_loads_nothing(pacfano):
    assert "--board ulx3s --write-sram" in pacfano("flash --board ulx3s-12f --dry-run")
    assert "bootloader" in pacfano("flash --board ulx3s-12f --dry-run --write-flash")
    assert "--cable ft4232" in pacfano("flash --board ecpix5-45f --dry-run")
    assert "needs --write-flash" in pacfano("flash --board icebreaker --dry-run")
    assert "Pass --write-flash" in pacfano("flash --board icebreaker", status=2)
    assert not list(Path().iterdir())


@pytest.mark.heavy
def test_flash_reuses_only_the_bitstream_that_it_would_build(pacfano, usb, monkeypatch, builds):
    def copy_results(flow):
        shutil.copytree(tool_files, flow.folder, dirs_exist_ok=True)

    # The tools are not run again: their files come from the shared build of the same design.
    tool_files = builds.tool_files("icebreaker")
    monkeypatch.setattr(Flow, "synthesize", copy_results)
    monkeypatch.setattr(Flow, "_run", lambda *args, **keywords: CompletedProcess([], 0, ""))

    command = "flash -N 16 --lanes 1 --board mine.py:BOARD"
    assert "Synthesizing" in pacfano(f"{command} --mhz 18")
    printed = pacfano(command)
    assert "Synthesizing" not in printed
    assert "could not be greeted: no board was found" in printed
    assert Path("loaded").read_bytes() == Path("build/mine/pacfano.bin").read_bytes()

    usb.verilog = small_board_verilog()
    assert f"but design {SMALL.id} answers" in pacfano(command, status=1)

    def refuse(*arguments):
        raise ToolError("built anew")

    monkeypatch.setattr(timing_closure, "_synthesize_and_route", refuse)
    assert "built anew" in pacfano(f"{command} --no-tester", status=1)
    monkeypatch.setattr(bitstream, "_built_by", lambda: "pacfano 9.9")
    assert "built anew" in pacfano(command, status=1)


@pytest.mark.heavy
def test_flash_waits_for_the_port_and_says_what_answers(pacfano, usb, monkeypatch):
    usb.verilog = small_board_verilog()
    usb.absences = 2
    monkeypatch.setattr(driver, "_PORT_WAIT_SECONDS", 600)
    printed = pacfano("flash --board mine.py:BOARD --bitstream any.bin")
    assert f"a PAC(16,8) decoder, design {SMALL.id}, at 20.00 MHz, with the tester" in printed


@pytest.mark.heavy
def test_selftest_passes_on_the_virtual_board(pacfano):
    printed = pacfano("selftest -N 16 --board virtual")
    assert re.search(r"Tester +100 frames with [1-9]\d* errors", printed)
    assert "passed" in printed
    assert "leave --mhz out" in pacfano("selftest --board virtual --mhz 20", status=2)


@pytest.mark.heavy
def test_selftest_names_the_step_that_fails(pacfano, usb):
    command = "selftest -N 16 --board mine.py:BOARD --bitstream any.bin"
    assert "FAILED at: greeting" in pacfano(command, status=1)
    usb.verilog = small_board_verilog()
    assert "Result     passed" in pacfano(command)
    assert "FAILED at: load" in pacfano(command.replace("any.bin", "none.bin"), status=1)

    # This faulty board reports the right design ID, but holds another core.
    other = Design(PacCode(16, profile="6A35"))
    with mock.patch.object(Design, "id", SMALL.id):
        usb.verilog = virtual.top_verilog(other)
    printed = pacfano(command, status=1)
    assert "FAILED at: frames, tester" in printed
    assert "differ from the model" in printed
