"""Finds, opens and configures serial ports, with pseudo-terminals in place of USB bridges."""

import errno
import fcntl
import os
import pty
import termios
from types import SimpleNamespace

import pytest
import serial
from serial import serialposix

from pacfano.boards import BoardDecoder, protocol
from pacfano.boards.host import ports
from pacfano.golden import Design, InputError, PacCode, ToolError

TERMIOS2_BYTES = 44  # the structure ends with the output rate, in 4 bytes


@pytest.mark.parametrize("is_new_glibc", [False, True])
def test_every_rate_reaches_the_kernel(monkeypatch, is_new_glibc):
    real_tcsetattr = termios.tcsetattr

    def tcsetattr(descriptor, when, attributes):
        *_, input_speed, _output_speed, _control_characters = attributes
        if is_new_glibc and input_speed == serialposix.BOTHER:
            raise termios.error(errno.EINVAL, "Invalid argument")
        real_tcsetattr(descriptor, when, attributes)

    monkeypatch.setattr(termios, "tcsetattr", tcsetattr)
    board_end, host_end = pty.openpty()
    with ports.open_port(os.ttyname(host_end)) as port:
        for baud in protocol.BAUD_RATES:
            assert ports.set_baud(port, baud)
            termios2 = fcntl.ioctl(port.fd, serialposix.TCGETS2, bytes(TERMIOS2_BYTES))
            assert int.from_bytes(termios2[-4:], "little") == baud
    os.close(board_end)
    os.close(host_end)


def test_a_port_that_only_echoes_is_no_board():
    with pytest.raises(ToolError, match="no pacfano board answers"):
        BoardDecoder(Design(PacCode(32, 13)), serial.serial_for_url("loop://"))


def test_the_one_port_of_a_board_is_found(monkeypatch):
    def plug_in(*listed):
        monkeypatch.setattr(ports.list_ports, "comports", lambda: listed)

    icebreaker_programmer = SimpleNamespace(device="a", vid=0x403, pid=0x6010, location="1-2:1.0")
    icebreaker_uart = SimpleNamespace(device="b", vid=0x403, pid=0x6010, location="1-2:1.1")
    ulx3s = SimpleNamespace(device="c", vid=0x403, pid=0x6015, location="1-4")
    modem = SimpleNamespace(device="modem", vid=0x1234, pid=1, location="1-3:1.0")

    plug_in(icebreaker_programmer, icebreaker_uart, modem)
    assert ports.find_port() == "b"
    plug_in(icebreaker_programmer, icebreaker_uart, ulx3s)
    with pytest.raises(InputError, match="b, c"):
        ports.find_port()
    plug_in()
    with pytest.raises(ToolError, match="port='virtual'"):
        ports.find_port()


def test_a_missing_port_comes_with_its_remedy(tmp_path):
    with pytest.raises(ToolError, match="plug the board in"):
        ports.open_port(str(tmp_path / "ttyUSB9"))
