"""Simulates a board: the real `BoardTop` runs under Verilator, and looks like a serial port."""

import subprocess
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import serial

from ...golden.code_set import AnyDesign
from ...hdl.axi import check_buildable
from ...hdl.export.verilog import DECODER_NAME, convert, decoder_verilog
from ...sim import verilator
from ..gateware.decoder_port import decoder_signature
from ..gateware.top import BoardTop
from ..protocol import check_has_protocol

# As on most real boards, a bit does not last a whole number of clocks.
CLOCK_HZ = 20e6
BAUD = 3_000_000
TOP_MODULE = "board_top"

_LOGIC_MODULE = "board_logic"
_STOPPED = "the virtual board has stopped"


def top_verilog(design: AnyDesign) -> str:
    """Return the Verilog of the virtual board, which ends with the text that `generate` writes."""
    check_has_protocol(design)
    check_buildable(design)
    logic = convert(BoardTop(design, clock_hz=CLOCK_HZ, baud=BAUD), _LOGIC_MODULE)
    return "\n".join([_top_module(design), logic, decoder_verilog(design)])


def _top_module(design: AnyDesign) -> str:
    """Return the Verilog module that joins the board's logic and the decoder."""
    ports = decoder_signature(design).members
    wires = [f"  wire [{member.shape - 1}:0] {name};" for name, member in ports.items()]
    logic_pins = ", ".join(f".decoder_{name}({name})" for name in ports)
    decoder_pins = ", ".join(f".{name}({name})" for name in ports)
    lines = [
        f"module {TOP_MODULE} (input clk, input rst, input rx, output tx);",
        *wires,
        f"  {_LOGIC_MODULE} board (.clk(clk), .rst(rst), .rx(rx), .tx(tx), {logic_pins});",
        f"  {DECODER_NAME} decoder (.aclk(clk), {decoder_pins});",
        "endmodule",
    ]
    return "\n".join(lines) + "\n"


class VirtualPort:
    """Offers the methods of a pyserial port, with a simulated board at the other end.

    The board's time passes only during `read`. `timeout` counts the board's time, not the host's.
    The commands that go to the simulator are listed in virtual.cpp.

    Args:
        sources: Verilog texts by file name. They define the module `board_top`, as `top_verilog`
            does, or as a netlist that was synthesized from it does.
        optimize: the C++ compiler's optimization flag.
        clock_hz: the frequency that the simulated clock stands for.
        baud: the host's rate at the start.
    """

    port = "virtual"

    def __init__(
        self,
        sources: Mapping[str, str],
        optimize: str = "-O2",
        *,
        clock_hz: float = CLOCK_HZ,
        baud: int = BAUD,
    ) -> None:
        main = Path(__file__).with_name("virtual.cpp")
        simulator = verilator.build(sources, TOP_MODULE, main, options=["-O3"], optimize=optimize)
        self._process = subprocess.Popen(
            [simulator], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        self.timeout = 0.0
        self.baudrate = baud
        self._clock_hz = clock_hz

    def write(self, data: bytes) -> int:
        """Queue bytes for the board, and return their number."""
        if data:
            self._send_command(f"write {data.hex()}")
        return len(data)

    def read(self, size: int) -> bytes:
        """Run the board until it has sent `size` bytes or the timeout passes. Return the bytes."""
        assert self._process.stdout
        clocks_per_bit = self._clock_hz / self.baudrate
        timeout_clocks = int(self.timeout * self._clock_hz)
        self._send_command(f"rate {clocks_per_bit} read {size} {timeout_clocks}")
        line = self._process.stdout.readline()
        if not line:
            raise serial.SerialException(_STOPPED)
        return bytes.fromhex(line)

    def reset_output_buffer(self) -> None:
        """Drop the bytes that are still queued for the board."""
        self._send_command("discard")

    def press_reset(self) -> None:
        """Pulse the board's reset."""
        self._send_command("reset")

    def close(self) -> None:
        """Stop the simulator."""
        self._process.kill()
        with suppress(OSError, ValueError):
            self._process.communicate()

    def _send_command(self, command: str) -> None:
        assert self._process.stdin
        try:
            print(command, file=self._process.stdin, flush=True)
        except (OSError, ValueError):
            raise serial.SerialException(_STOPPED) from None
