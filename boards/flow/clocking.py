"""The board's PLL, and the reset that follows from it."""

from dataclasses import dataclass
from typing import Any

from amaranth import ClockDomain, Elaboratable, Instance, Module, Signal
from amaranth.build import Platform
from amaranth.lib import cdc, io

from ...common.errors import InputError
from .toolchain import family, is_ultraplus


@dataclass(frozen=True)
class Setting:
    hz: float
    dividers: tuple[int, int, int] | None
    """Of the reference, the feedback and the output. `None` takes the oscillator as it is."""


def settings(fpga_family: str, reference_hz: float) -> list[Setting]:
    """Every clock that the oscillator and the PLL can make within the data sheets' ranges."""
    found = [Setting(reference_hz, None)]
    for divide in range(1, 17 if fpga_family == "ice40" else 129):
        compared = reference_hz / divide
        for multiply in range(1, 129 if fpga_family == "ice40" else 81):
            hz = compared * multiply
            if fpga_family == "ice40" and 10e6 <= compared <= 133e6 and 533e6 <= hz <= 1066e6:
                outputs = (shift for shift in range(1, 7) if 16e6 <= hz / 2**shift <= 275e6)
                found += [Setting(hz / 2**shift, (divide, multiply, shift)) for shift in outputs]
            elif fpga_family == "ecp5" and compared >= 3.125e6 and 10e6 <= hz <= 400e6:
                found.append(Setting(hz, (divide, multiply, round(600e6 / hz))))  # VCO 400-800 MHz
    return found


def fastest_setting(platform: Platform, limit_hz: float) -> Setting:
    possible = settings(family(platform), platform.default_clk_frequency)
    allowed = [setting for setting in possible if setting.hz <= limit_hz + 1]
    if not allowed:
        slowest = min(setting.hz for setting in possible) / 1e6
        raise InputError(
            f"the board cannot make {limit_hz / 1e6:.1f} MHz: its slowest clock is {slowest:g} MHz"
        )
    return max(allowed, key=lambda setting: round(setting.hz))


class Clocking(Elaboratable):
    """Drives `domain`, and holds it in reset until the clock is stable and block RAM works."""

    def __init__(self, setting: Setting, domain: ClockDomain) -> None:
        self._setting, self._domain = setting, domain

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        pin = platform.request(platform.default_clk, dir="-")
        clock, locked = Signal(), Signal(init=1)
        # On the UltraPlus boards the oscillator's pin belongs to the PLL, and has no buffer then.
        on_pad = (
            self._setting.dividers and is_ultraplus(platform) and pin.io.metadata[0].name == "35"
        )
        if on_pad:
            m.submodules.pll = self._ice40(platform, "PAD", clock, locked, i_PACKAGEPIN=pin.io)
        else:
            m.submodules.oscillator = buffer = io.Buffer("i", pin)
            if self._setting.dividers is None:
                m.d.comb += clock.eq(buffer.i)
            elif family(platform) == "ice40":
                m.submodules.pll = self._ice40(
                    platform, "CORE", clock, locked, i_REFERENCECLK=buffer.i
                )
            else:
                m.submodules.pll = self._ecp5(platform, buffer.i, clock, locked)

        # iCE40 block RAM reads zero for about 3 us after configuration; this waits at least 20.
        m.domains.startup = startup = ClockDomain(reset_less=True, local=True)
        stable, timer = Signal(), Signal(int(20e-6 * self._setting.hz).bit_length() + 1)
        m.submodules.lock = cdc.FFSynchronizer(locked, stable, o_domain="startup")
        with m.If(~stable):
            m.d.startup += timer.eq(0)
        with m.Elif(~timer[-1]):
            m.d.startup += timer.eq(timer + 1)
        m.d.comb += [startup.clk.eq(clock), self._domain.clk.eq(clock)]
        m.d.comb += self._domain.rst.eq(~timer[-1])
        return m

    def _ice40(
        self, platform: Platform, kind: str, clock: Signal, locked: Signal, **pin: Any
    ) -> Any:
        assert self._setting.dividers
        divide, multiply, shift = self._setting.dividers
        compared_mhz = platform.default_clk_frequency / divide / 1e6
        return Instance(
            f"SB_PLL40_{kind}",
            p_FEEDBACK_PATH="SIMPLE",
            p_DIVR=divide - 1,
            p_DIVF=multiply - 1,
            p_DIVQ=shift,
            p_FILTER_RANGE=1 + sum(compared_mhz >= edge for edge in (17, 26, 44, 66, 101)),
            i_RESETB=1,
            i_BYPASS=0,
            o_PLLOUTGLOBAL=clock,
            o_LOCK=locked,
            **pin,
        )

    def _ecp5(self, platform: Platform, reference: Any, clock: Signal, locked: Signal) -> Any:
        assert self._setting.dividers
        divide, multiply, output = self._setting.dividers
        unused = "RST STDBY PHASESEL0 PHASESEL1 PLLWAKESYNC ENCLKOP"
        return Instance(
            "EHXPLLL",
            a_FREQUENCY_PIN_CLKI=f"{platform.default_clk_frequency / 1e6:g}",
            a_FREQUENCY_PIN_CLKOP=f"{self._setting.hz / 1e6:g}",
            # The loop filter's values are those of Project Trellis's ecppll.
            a_ICP_CURRENT="12",
            a_LPF_RESISTOR="8",
            a_MFG_ENABLE_FILTEROPAMP="1",
            a_MFG_GMCREF_SEL="2",
            p_CLKI_DIV=divide,
            p_CLKFB_DIV=multiply,
            p_CLKOP_DIV=output,
            p_CLKOP_CPHASE=output // 2 - 1 if output > 1 else 0,
            p_CLKOP_ENABLE="ENABLED",
            p_FEEDBK_PATH="CLKOP",
            i_CLKI=reference,
            i_CLKFB=clock,
            o_CLKOP=clock,
            o_LOCK=locked,
            **{f"i_{name}": 0 for name in unused.split()},
        )
