"""Stand-in programmers only: no test may touch a board that happens to be plugged in."""

import re
import subprocess

import pytest

from pacfano.boards import BOARDS, flash, flash_command
from pacfano.boards.host import flashing
from pacfano.golden import InputError, ToolError


@pytest.fixture
def programmer(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(flashing, "find_spec", lambda name: None)
    (tmp_path / "a b.bit").write_text("bits")

    def install(name, script):
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)

    return install


def test_sram_is_the_default_and_flash_is_written_only_when_asked(programmer, tmp_path):
    bitstream, log = tmp_path / "a b.bit", tmp_path / "log"
    programmer("openFPGALoader", f'printf "%s|" "$@" > "{log}"')
    flash("ulx3s-85f", bitstream)
    assert log.read_text() == f"--board|ulx3s|--write-sram|{bitstream}|"
    with pytest.raises(InputError, match="write_flash=True"):
        flash("icebreaker", bitstream)
    flash("icebreaker", bitstream, write_flash=True)
    assert log.read_text() == f"--board|ice40_generic|--write-flash|{bitstream}|"
    programmer("iceprog", "")
    assert flash_command("ice40-hx8k", bitstream) == ["iceprog", "-S", str(bitstream)]


@pytest.mark.parametrize(
    ("message", "remedy"),
    [
        (None, "apt install openfpgaloader"),
        ("error while loading shared libraries: libftdi1.so.2", "libftdi1-2"),
        ("unable to open ftdi device: -3 (device not found)", "plug the board in"),
        ("unable to open ftdi device: -4 (usb_open() failed)", "To mend this, let your user"),
    ],
)
def test_a_failure_comes_with_its_remedy(programmer, tmp_path, message, remedy):
    if message:
        programmer("openFPGALoader", f'echo "{message}"; exit 1')
    with pytest.raises(ToolError, match=remedy):
        flash("icepi-zero", tmp_path / "a b.bit")


def test_openfpgaloader_knows_every_argument_that_we_give_it():
    program = flashing._locate("openFPGALoader")
    assert program, "openFPGALoader is not installed"
    known = "".join(
        subprocess.check_output([program, x], text=True) for x in ("--help", "--list-boards")
    )
    commands = [c for board in BOARDS.values() for c in board.sram_commands + board.flash_commands]
    words = {word for command in commands if command[0] == "openFPGALoader" for word in command[1:]}
    assert len(words) >= 7 and words <= set(re.split(r"[\s,]+", known))
