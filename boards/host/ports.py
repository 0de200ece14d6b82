"""Finds and opens a board's serial port."""

import errno
import os
from contextlib import suppress
from typing import Protocol

import serial
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from ...common.errors import InputError, ToolError, option

try:
    from termios import error as TerminalError  # pyserial lets it through when a port vanishes
except ImportError:
    TerminalError = OSError  # type: ignore[assignment,misc]

# USB vendor and product of the boards' bridges, and the interface that carries the UART.
_BRIDGES = {
    (0x0403, 0x6010): 1,  # FT2232H
    (0x0403, 0x6011): 2,  # FT4232H
    (0x0403, 0x6015): None,  # FT231X
    (0x1D50, 0x602B): None,  # iCELink
}


class Port(Protocol):
    """What the link needs of a pyserial port. The virtual board offers the same."""

    port: str
    timeout: float
    baudrate: int

    def read(self, size: int) -> bytes: ...
    def write(self, data: bytes) -> int | None: ...
    def reset_output_buffer(self) -> None: ...
    def close(self) -> None: ...


def _is_board(port: ListPortInfo) -> bool:
    if (port.vid, port.pid) not in _BRIDGES:
        return False
    interface = _BRIDGES[port.vid, port.pid]
    # Linux ends the location with ":configuration.interface"; elsewhere all channels stay in.
    if interface is None or ":" not in (port.location or ""):
        return True
    return bool(port.location.endswith(f".{interface}"))


def find_port() -> str:
    """The one port that looks like a board's. Nothing is sent to find out."""
    found = sorted(port.device for port in list_ports.comports() if _is_board(port))
    if not found:
        raise ToolError(
            "no board was found on USB. Plug it in with a data cable, name its port with "
            f"{option('port')}, or use {option('port', 'virtual')} for a simulated board"
        )
    if len(found) > 1:
        raise InputError(
            f"several ports may be the board: {', '.join(found)}. Choose with {option('port')}"
        )
    return str(found[0])


def open_port(device: str) -> serial.Serial:
    try:
        port = serial.Serial(device, 115_200, write_timeout=5, exclusive=True)
    except (serial.SerialException, ValueError) as error:
        code = getattr(error, "errno", None)
        remedy = {
            errno.ENOENT: f"plug the board in, or check {option('port')}",
            errno.EACCES: "join the group that owns it (dialout on Debian) and log in again",
            errno.EAGAIN: "close the other program that uses it",
            errno.EBUSY: "close the other program that uses it",
        }.get(code or 0, "check that it is the board's serial port")
        reason = os.strerror(code) if code else error
        raise ToolError(f"cannot open {device}: {reason}; {remedy}") from None
    # An FTDI bridge otherwise holds a short reply back for 16 ms. Only Linux has this setting.
    with suppress(AttributeError, ValueError, NotImplementedError):
        port.set_low_latency_mode(True)
    return port


def set_baud(port: Port, baud: int) -> bool:
    """Returns whether the bridge has this rate. `port.baudrate` may not show it afterwards."""
    try:
        try:
            port.baudrate = baud
        except TerminalError as error:
            # For a rate without a name of its own, pyserial 3.5 first hands glibc a marker that
            # 2.42 refuses. Its second step goes to the kernel, and works.
            if error.args[0] != errno.EINVAL or not hasattr(port, "_set_special_baudrate"):
                raise
            port.baudrate = 38_400
            port._set_special_baudrate(baud)
    except ValueError:
        return False
    return True
