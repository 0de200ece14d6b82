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
    from termios import error as TerminalError  # pyserial lets this through when a port vanishes
except ImportError:
    TerminalError = OSError  # type: ignore[assignment,misc]

# Maps the USB vendor and product ID of each board's bridge to the interface that carries the
# UART. `None` means that the bridge has only one serial port.
_UART_INTERFACES = {
    (0x0403, 0x6010): 1,  # FT2232H
    (0x0403, 0x6011): 2,  # FT4232H
    (0x0403, 0x6015): None,  # FT231X
    (0x1D50, 0x602B): None,  # iCELink
}


class Port(Protocol):
    """Lists what the link needs of a pyserial port. The virtual board offers this too."""

    port: str  # the device's name
    timeout: float  # of `read`, in seconds
    baudrate: int

    def read(self, size: int) -> bytes:
        """Return `size` bytes, or fewer if the timeout passes first."""

    def write(self, data: bytes) -> int | None:
        """Queue bytes for the board."""

    def reset_output_buffer(self) -> None:
        """Drop the bytes that are still queued for the board."""

    def close(self) -> None:
        """Close the port."""


def find_port() -> str:
    """Return the name of the one port that looks like a board's. Nothing is sent to find out."""
    devices = sorted(port.device for port in list_ports.comports() if _looks_like_board(port))
    if not devices:
        raise ToolError(
            "no board was found on USB. Plug it in with a data cable, name its port with "
            f"{option('port')}, or use {option('port', 'virtual')} for a simulated board"
        )
    if len(devices) > 1:
        raise InputError(
            f"several ports may be the board: {', '.join(devices)}. Choose with {option('port')}"
        )
    return str(devices[0])


def _looks_like_board(port: ListPortInfo) -> bool:
    usb_id = (port.vid, port.pid)
    if usb_id not in _UART_INTERFACES:
        return False
    interface = _UART_INTERFACES[usb_id]
    location = port.location or ""
    # Linux ends the location with ":configuration.interface". Elsewhere the interface is
    # unknown, so each port of the bridge may be the board's.
    if interface is None or ":" not in location:
        return True
    return location.endswith(f".{interface}")


def open_port(device: str) -> serial.Serial:
    """Open a serial port for this program alone, or raise a `ToolError` that has the remedy."""
    try:
        port = serial.Serial(device, 115_200, write_timeout=5, exclusive=True)
    except (serial.SerialException, ValueError) as error:
        error_number = getattr(error, "errno", None)
        reason = os.strerror(error_number) if error_number else error
        raise ToolError(f"cannot open {device}: {reason}; {_remedy_for(error_number)}") from None
    # An FTDI bridge otherwise holds a short reply back for 16 ms. Only Linux has this setting.
    with suppress(AttributeError, ValueError, NotImplementedError):
        port.set_low_latency_mode(True)
    return port


def _remedy_for(error_number: int | None) -> str:
    if error_number == errno.ENOENT:
        return f"plug the board in, or check {option('port')}"
    if error_number == errno.EACCES:
        return "join the group that owns it (dialout on Debian) and log in again"
    if error_number in (errno.EAGAIN, errno.EBUSY):
        return "close the other program that uses it"
    return "check that it is the board's serial port"


def set_baud(port: Port, baud: int) -> bool:
    """Set the port's rate, and return whether the bridge supports that rate.

    Afterwards `port.baudrate` may show another rate than the one in use.
    """
    try:
        _set_baud_despite_glibc(port, baud)
    except ValueError:
        return False
    return True


def _set_baud_despite_glibc(port: Port, baud: int) -> None:
    try:
        port.baudrate = baud
    except TerminalError as error:
        # pyserial 3.5 sets a non-standard rate in two steps. The first hands glibc a marker that
        # glibc 2.42 refuses. The second goes straight to the kernel, and works after any
        # standard rate has been set.
        error_number = error.args[0]
        if error_number != errno.EINVAL or not hasattr(port, "_set_special_baudrate"):
            raise
        port.baudrate = 38_400
        port._set_special_baudrate(baud)
