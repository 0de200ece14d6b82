"""Tests flashing with stand-in programmers. No test may touch a board that is plugged in."""

import re
import subprocess
from types import SimpleNamespace

import pytest

from pacfano.boards import BOARDS, flash, flash_command
from pacfano.boards.host import flashing
from pacfano.common.errors import InputWarning
from pacfano.golden import InputError, ToolError


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Hide all real programmers, and return a function that installs a shell script as one."""
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(flashing, "find_spec", lambda name: None)

    def install_script(name, script):
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)

    return install_script


@pytest.fixture
def bitstream(tmp_path):
    path = tmp_path / "a b.bit"
    path.write_text("bits")
    return path


def test_sram_is_the_default_and_flash_is_written_only_when_asked(install, bitstream, tmp_path):
    log = tmp_path / "log"
    install("openFPGALoader", f'printf "%s|" "$@" > "{log}"')
    flash("ulx3s-85f", bitstream)
    assert log.read_text() == f"--board|ulx3s|--write-sram|{bitstream}|"
    with pytest.raises(InputError, match="write_flash=True"):
        flash("icebreaker", bitstream)
    flash("icebreaker", bitstream, write_flash=True)
    assert log.read_text() == f"--board|ice40_generic|--write-flash|{bitstream}|"
    install("iceprog", "")
    assert flash_command("ice40-hx8k", bitstream) == ["iceprog", "-S", str(bitstream)]


@pytest.mark.parametrize(
    ("message", "remedy"),
    [
        (None, "apt install openfpgaloader"),
        ("error while loading shared libraries: libftdi1.so.2", "libftdi1-2"),
        ("Error: cannot find board 'icepi-zero'", "install a newer"),
        ("unable to open ftdi device: -3 (device not found)", "plug the board in"),
        ("unable to open ftdi device: -4 (usb_open() failed)", "To fix this, let your user"),
    ],
)
def test_a_failure_comes_with_its_remedy(install, bitstream, message, remedy):
    if message:
        install("openFPGALoader", f'echo "{message}"; exit 1')
    with pytest.raises(ToolError, match=remedy):
        flash("icepi-zero", bitstream)


@pytest.mark.parametrize(
    ("revision", "tried"), [("ecpix5", "ecpix5 "), ("ecpix5_r03", "ecpix5 ecpix5_r03 ")]
)
def test_each_revision_of_the_ecpix5_is_loaded(install, bitstream, tmp_path, revision, tried):
    log = tmp_path / "log"
    not_found = '{ echo "unable to open ftdi device: -3 (device not found)"; exit 1; }'
    install("openFPGALoader", f'printf "$2 " >> "{log}"; [ $2 = {revision} ] || {not_found}')
    flash("ecpix5-85f", bitstream)
    assert log.read_text() == tried


def test_a_board_that_was_found_is_not_loaded_a_second_time(install, bitstream, tmp_path):
    log = tmp_path / "log"
    install("openFPGALoader", f'printf "$2" > "{log}"; echo "CRC error"; exit 1')
    with pytest.raises(ToolError, match="CRC error"):
        flash("ecpix5-85f", bitstream)
    assert log.read_text() == "ecpix5"


@pytest.mark.parametrize(
    ("programmer", "started", "not_started"),
    [
        ("iceprog", "cdone: low\ncdone: high", "cdone: high\ncdone: low"),
        ("openFPGALoader", "Wait for CDONE DONE", "Wait for CDONE FAIL"),
    ],
)
def test_an_fpga_that_did_not_start_is_a_failure(
    install, bitstream, programmer, started, not_started
):
    install(programmer, f'echo "{started}"')
    flash("icebreaker", bitstream, write_flash=True)
    install(programmer, f'echo "{not_started}"')
    with pytest.raises(ToolError, match="did not start"):
        flash("icebreaker", bitstream, write_flash=True)


def test_writing_over_a_bootloader_is_announced(install, bitstream):
    install("openFPGALoader", "")
    with pytest.warns(InputWarning, match="bootloader"):
        flash("ulx3s-85f", bitstream, write_flash=True)


@pytest.mark.parametrize(
    ("version_on_path", "takes_bundled"), [("v0.9.0", True), ("v1.10.0", False), ("", False)]
)
def test_an_older_openfpgaloader_gives_way_to_the_bundled_one(
    install, tmp_path, monkeypatch, version_on_path, takes_bundled
):
    (tmp_path / "bin").mkdir()
    package = SimpleNamespace(origin=str(tmp_path / "__init__.py"))
    monkeypatch.setattr(flashing, "find_spec", lambda name: package)
    install("bin/openFPGALoader", "echo openFPGALoader v1.2.1")
    install("openFPGALoader", f"echo openFPGALoader {version_on_path}")
    expected = str(tmp_path / "bin/openFPGALoader") if takes_bundled else "openFPGALoader"
    assert flash_command("icepi-zero", "x")[0] == expected


def test_openfpgaloader_knows_every_argument_that_we_give_it():
    executable = flashing._find_programmer("openFPGALoader")
    assert executable, "openFPGALoader is not installed"
    assert flashing.openfpgaloader_version(executable) > (0, 5)
    help_text = subprocess.check_output([executable, "--help"], text=True)
    board_list = subprocess.check_output([executable, "--list-boards"], text=True)

    our_arguments = set()
    for board in BOARDS.values():
        for programmer, *arguments in board.sram_commands + board.flash_commands:
            if programmer == "openFPGALoader":
                our_arguments.update(arguments)
    assert len(our_arguments) >= 7
    assert our_arguments <= set(re.split(r"[\s,]+", help_text + board_list))
