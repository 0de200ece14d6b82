"""Puts a simulated FPGA, which holds a build, behind the methods of a serial port."""

from pathlib import Path

from ...common.errors import InputError, ToolError, option
from ..catalog import Board
from ..flow.toolchain import ROUTED_NETLIST_FILE, family
from ..host.link import Greeting, Link
from ..host.virtual import TOP_MODULE, VirtualPort
from ..protocol import fastest_baud
from .chip_model import CHIP_MODULE, BoardPins, board_pins
from .ecp5 import ecp5_model
from .ice40 import find_icebox, ice40_model

_STARTUP_SECONDS = 100e-6  # the gateware holds its own reset for up to 40 us


def check_simulatable(board: Board, is_own_build: bool) -> None:
    """Refuse a simulation that cannot be done, before any time is spent on its build.

    `is_own_build` is false for a bitstream that comes without its build folder.
    """
    if family(board.platform()) == "ice40":
        find_icebox()
    elif not is_own_build:
        raise InputError(
            "an ECP5 is simulated from the routed netlist of its build, and not from a bitstream: "
            f"leave {option('bitstream')} out"
        )


class SimulatedPort(VirtualPort):
    """Leads to the UART pins of a simulated `board` that has just loaded the file `bitstream`.

    For an ECP5, the routed netlist must lie beside the bitstream, as `build` leaves it.

    Attributes:
        origin: a phrase that says what is being simulated.
    """

    port = "the simulated pins"

    def __init__(self, board: Board, bitstream: Path) -> None:
        if family(board.platform()) == "ice40":
            model = ice40_model(bitstream, board.platform())
        else:
            model = ecp5_model(bitstream.with_name(ROUTED_NETLIST_FILE), board.platform())
        self.origin = model.origin
        self._only_baud = fastest_baud(board.max_baud, model.clock_hz)
        sources = {**model.sources, "top.v": _top_module(board_pins(board.platform()))}
        super().__init__(sources, optimize="-O1", clock_hz=model.clock_hz, baud=self._only_baud)
        self.timeout = _STARTUP_SECONDS
        self.read(1)

    def greet(self) -> Greeting:
        """Ask the simulated board what it holds."""
        try:
            return Link(self, design=None).greeting
        except ToolError:  # the link's own advice is about cables and power
            raise ToolError(
                f"the simulated board gives no valid greeting at {self._only_baud:,} baud: the "
                "bitstream is faulty, or was built for another board"
            ) from None

    @property
    def baudrate(self) -> int:
        """Return the one rate of this port: the rate that `build` picks for the PLL's clock."""
        return self._only_baud

    @baudrate.setter
    def baudrate(self, baud: int) -> None:
        # The link then skips the rate. Waiting in vain at each one would take millions of clocks.
        if baud != self._only_baud:
            raise ValueError(f"the simulated bridge runs only at {self._only_baud} baud")


def _top_module(pins: BoardPins) -> str:
    """Return the module that virtual.cpp drives. A real board has no reset, so `rst` is unused."""
    rx = "~rx" if pins.rx.is_inverted else "rx"
    tx = "~tx_pin" if pins.tx.is_inverted else "tx_pin"
    return (
        f"module {TOP_MODULE} (input clk, input rst, input rx, output tx);\n"
        "  wire tx_pin;\n"
        f"  {CHIP_MODULE} fpga (.oscillator(clk), .rx({rx}), .tx(tx_pin));\n"
        f"  assign tx = {tx};\n"
        "endmodule\n"
    )
