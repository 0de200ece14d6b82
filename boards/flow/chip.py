"""The top of a bitstream: clock, pins and LEDs around the board's logic."""

from typing import Any

from amaranth import ClockDomain, Elaboratable, Module
from amaranth.build import Attrs, Pins, Platform, Resource
from amaranth.lib import io

from ...common.errors import InputError
from ...golden.code_set import AnyDesign
from ..gateware.top import BoardTop
from .clocking import Clocking, Setting
from .toolchain import family, is_ultraplus


def buffer_options(platform: Platform) -> dict[str, Any]:
    """A large request buffer hides the bridge's latency. It takes the RAM that can be spared."""
    if is_ultraplus(platform):
        return {"buffer_style": "huge"}
    return {"buffer_bytes": 1 << (11 if family(platform) == "ice40" else 13)}


class Chip(Elaboratable):
    def __init__(self, design: AnyDesign, clock: Setting, baud: int, tester: bool) -> None:
        self._design, self._clock, self._baud, self._tester = design, clock, baud, tester

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        m.domains.sync = domain = ClockDomain()
        m.submodules.clocking = Clocking(self._clock, domain)
        m.submodules.top = top = BoardTop(
            self._design,
            clock_hz=self._clock.hz,
            baud=self._baud,
            tester=self._tester,
            **buffer_options(platform),
        )
        if ("uart", 0) not in platform.resources:
            raise InputError(f"{type(platform).__name__} has no resource named uart")
        uart = platform.request("uart", 0, dir="-")
        m.submodules.rx = rx = io.Buffer("i", uart.rx)
        m.submodules.tx = tx = io.Buffer("o", uart.tx)
        m.d.comb += [top.rx.eq(rx.i), tx.o.eq(top.tx)]

        for number, port in enumerate(_pulled_up(platform)):
            m.submodules[f"pull_up{number}"] = io.Buffer("i", port)

        leds = _leds(platform)
        shown = [top.error, top.alive, top.active]
        if len(leds) < 3:
            shown = [top.error, top.alive | top.active][-len(leds) :]
        for number, (port, signal) in enumerate(zip(leds, shown, strict=False)):
            m.submodules[f"led{number}"] = led = io.Buffer("o", port)
            m.d.comb += led.o.eq(signal)
        return m


def _pulled_up(platform: Platform) -> list[Any]:
    """The ULX3S's ESP32 loads a bitstream of its own if its GPIO0 stays low.

    That is L2 up to revision 3.0, and F1 from 3.1 (emard/ulx3s, doc/constraints). The other of
    the two is the ESP32's enable or its GPIO22, which a pull-up cannot harm as a driver could.
    """
    if not any(kind.__module__ == "amaranth_boards.ulx3s" for kind in type(platform).__mro__):
        return []
    attrs = Attrs(IO_TYPE="LVCMOS33", PULLMODE="UP")
    platform.add_resources([Resource("wifi_gpio0", 0, Pins("L2 F1", dir="i"), attrs)])
    return [platform.request("wifi_gpio0", 0, dir="-")]


def _leds(platform: Platform) -> list[Any]:
    """Up to three LEDs. The first is the red one on the boards that have colours."""
    if ("led", 0) not in platform.resources and ("rgb_led", 0) in platform.resources:
        led = platform.request("rgb_led", 0, dir="-")
        return [led.r, led.g, led.b]
    present = (number for number in range(3) if ("led", number) in platform.resources)
    return [platform.request("led", number, dir="-") for number in present]
