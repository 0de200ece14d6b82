"""Defines the top level of a bitstream: the decoder, the clock and the pins around `BoardTop`."""

from collections.abc import Mapping
from typing import Any

from amaranth import ClockDomain, ClockSignal, Elaboratable, Instance, Module, Value
from amaranth.build import Attrs, Pins, Platform, Resource
from amaranth.lib import io, wiring

from ...common.errors import InputError
from ...golden.code_set import AnyDesign
from ...hdl.export.verilog import DECODER_NAME, decoder_verilog
from ..gateware.decoder_port import decoder_signature
from ..gateware.top import BoardTop
from .clocking import Clocking
from .pll import ClockSetting
from .toolchain import family, is_ultraplus

DECODER_FILE = f"{DECODER_NAME}.v"

_MAX_LEDS = 3


class Chip(Elaboratable):
    """Connects `BoardTop` to the exported decoder, and to a board's oscillator, UART and LEDs.

    Ports:
        The component has none. It requests its pins from the platform.

    Latency: the pin buffers add none.
    """

    def __init__(self, design: AnyDesign, clock: ClockSetting, baud: int, tester: bool) -> None:
        self._design = design
        self._clock = clock
        self._baud = baud
        self._has_tester = tester

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        m.domains.sync = domain = ClockDomain()
        m.submodules.clocking = Clocking(self._clock, domain)
        m.submodules.top = top = BoardTop(
            self._design,
            clock_hz=self._clock.hz,
            baud=self._baud,
            tester=self._has_tester,
            **_request_buffer_options(platform),
        )
        signals = {name: getattr(top.decoder, name) for name in top.decoder.signature.members}
        m.submodules.decoder = exported_decoder(self._design, platform, signals)

        if ("uart", 0) not in platform.resources:
            raise InputError(f"{type(platform).__name__} has no resource named uart")
        uart = platform.request("uart", 0, dir="-")
        m.submodules.rx = rx = io.Buffer("i", uart.rx)
        m.submodules.tx = tx = io.Buffer("o", uart.tx)
        m.d.comb += [top.rx.eq(rx.i), tx.o.eq(top.tx)]

        if _is_ulx3s(platform):
            m.submodules.pull_up0 = io.Buffer("i", _request_esp32_pull_ups(platform))
        _connect_leds(m, platform, top)
        return m


def exported_decoder(
    design: AnyDesign, platform: Platform, signals: Mapping[str, Value]
) -> Instance:
    """Add the Verilog that `generate` writes to the platform's files, and return an instance of it.

    `signals` has a signal for each of the decoder's ports but the clock, by the port's name.
    """
    platform.add_file(DECODER_FILE, decoder_verilog(design))
    connections = {}
    for name, member in decoder_signature(design).members.items():
        prefix = "i" if member.flow == wiring.In else "o"
        connections[f"{prefix}_{name}"] = signals[name]
    return Instance(DECODER_NAME, i_aclk=ClockSignal(), **connections)


def _request_buffer_options(platform: Platform) -> dict[str, Any]:
    """Return the arguments of `BoardTop` that give the request buffer the RAM that can be spared.

    A large request buffer hides the latency of the USB-serial bridge.
    """
    if is_ultraplus(platform):
        return {"buffer_style": "huge"}  # Yosys's name for SPRAM
    if family(platform) == "ice40":
        return {"buffer_bytes": 2048}
    return {"buffer_bytes": 8192}


def _is_ulx3s(platform: Platform) -> bool:
    """Return whether the platform is a ULX3S, or a user's subclass of one."""
    return any(base.__module__ == "amaranth_boards.ulx3s" for base in type(platform).__mro__)


def _request_esp32_pull_ups(platform: Platform) -> io.PortLike:
    """Return pins that pull up GPIO0 of the ULX3S's ESP32.

    The ESP32 loads a bitstream of its own if its GPIO0 stays low. GPIO0 is on pin L2 up to board
    revision 3.0, and on F1 from 3.1 (emard/ulx3s, doc/constraints). The other of the two pins is
    the ESP32's enable or its GPIO22. A driver could harm that pin, but a pull-up cannot.
    """
    attributes = Attrs(IO_TYPE="LVCMOS33", PULLMODE="UP")
    platform.add_resources([Resource("wifi_gpio0", 0, Pins("L2 F1", dir="i"), attributes)])
    return platform.request("wifi_gpio0", 0, dir="-")


def _connect_leds(m: Module, platform: Platform, top: BoardTop) -> None:
    """Show as much of the status of `top` as the board has LEDs for."""
    ports = _request_leds(platform)
    if len(ports) == _MAX_LEDS:
        indicators = [top.error, top.alive, top.active]
    elif len(ports) == 2:
        indicators = [top.error, top.alive | top.active]
    else:
        indicators = [top.alive | top.active]
    for number, port in enumerate(ports):
        m.submodules[f"led{number}"] = led = io.Buffer("o", port)
        m.d.comb += led.o.eq(indicators[number])


def _request_leds(platform: Platform) -> list[io.PortLike]:
    """Return the pins of up to three LEDs. On a board with coloured LEDs, the red one is first."""
    if ("led", 0) not in platform.resources and ("rgb_led", 0) in platform.resources:
        led = platform.request("rgb_led", 0, dir="-")
        return [led.r, led.g, led.b]
    numbers = [number for number in range(_MAX_LEDS) if ("led", number) in platform.resources]
    return [platform.request("led", number, dir="-") for number in numbers]
