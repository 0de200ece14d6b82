"""The virtual board: the real board top under Verilator, behind the interface of a serial port."""

import subprocess
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import serial

from ...golden.code_set import AnyDesign
from ...hdl.axi import check_buildable
from ...hdl.export.verilog import convert
from ...sim import verilator
from ..gateware.top import BoardTop

CLOCK_HZ, BAUD = 20e6, 3_000_000  # not a whole number of clocks a bit, as on most boards
TOP = "board_top"


def top_verilog(design: AnyDesign) -> str:
    check_buildable(design)
    return convert(BoardTop(design, clock_hz=CLOCK_HZ, baud=BAUD), TOP)


class VirtualPort:
    """Time passes only during `read`, and `timeout` counts the board's time, not the host's.

    `sources` holds the module `board_top`: from `top_verilog`, or a netlist made of that.
    """

    port = "virtual"

    def __init__(self, sources: Mapping[str, str], optimize: str = "-O2") -> None:
        main = Path(__file__).with_name("virtual.cpp")
        simulator = verilator.build(sources, TOP, main, options=["-O3"], optimize=optimize)
        self._process = subprocess.Popen(
            [simulator], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        self.timeout = 0.0
        self.baudrate = BAUD

    def _send(self, command: str) -> None:
        assert self._process.stdin
        try:
            print(command, file=self._process.stdin, flush=True)
        except (OSError, ValueError):
            raise serial.SerialException("the virtual board has stopped") from None

    def write(self, data: bytes) -> int:
        if data:
            self._send(f"write {data.hex()}")
        return len(data)

    def read(self, size: int) -> bytes:
        assert self._process.stdout
        self._send(f"rate {CLOCK_HZ / self.baudrate} read {size} {int(self.timeout * CLOCK_HZ)}")
        line = self._process.stdout.readline()
        if not line:
            raise serial.SerialException("the virtual board has stopped")
        return bytes.fromhex(line)

    def reset_output_buffer(self) -> None:
        self._send("discard")

    def press_reset(self) -> None:
        self._send("reset")

    def close(self) -> None:
        self._process.kill()
        with suppress(OSError, ValueError):
            self._process.communicate()
