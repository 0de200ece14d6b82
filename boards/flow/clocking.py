"""The board's PLL, and the reset that follows from it."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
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


def _ice40_settings(reference_hz: float) -> Iterator[Setting]:
    for divide, multiply, shift in product(range(1, 17), range(1, 129), range(1, 7)):
        compared, vco = reference_hz / divide, reference_hz / divide * multiply
        if 10e6 <= compared <= 133e6 and 533e6 <= vco <= 1066e6 and 16e6 <= vco / 2**shift <= 275e6:
            yield Setting(vco / 2**shift, (divide, multiply, shift))


def _ecp5_settings(reference_hz: float) -> Iterator[Setting]:
    """The phase detector needs 10 MHz or more, though ecppll goes down to 3.125.

    That is the data sheet's limit, as microwatt's pull request 337 quotes it.
    """
    for divide in range(1, int(reference_hz / 10e6) + 1):
        compared = reference_hz / divide
        vcos = [(multiply, compared * multiply) for multiply in range(1, 129)]
        for multiply, vco in sorted(vcos, key=lambda pair: abs(pair[1] - 600e6)):
            if compared <= 400e6 and 400e6 <= vco <= 800e6:
                outputs = (output for output in range(1, 129) if 10e6 <= vco / output <= 400e6)
                yield from (Setting(vco / x, (divide, multiply, x)) for x in outputs)


def settings(fpga_family: str, reference_hz: float) -> list[Setting]:
    """Every clock within the data sheets' ranges. Of two equal ones, the safer comes first."""
    of_pll = _ice40_settings if fpga_family == "ice40" else _ecp5_settings
    return [Setting(reference_hz, None), *of_pll(reference_hz)]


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
        # CLKOP only closes the loop, which leaves the divider of CLKOS free to set the clock.
        feedback, feedback_hz = Signal(), platform.default_clk_frequency / divide
        unused = "RST STDBY PHASESEL0 PHASESEL1 PLLWAKESYNC ENCLKOP"
        return Instance(
            "EHXPLLL",
            a_FREQUENCY_PIN_CLKI=f"{platform.default_clk_frequency / 1e6:g}",
            a_FREQUENCY_PIN_CLKOP=f"{feedback_hz / 1e6:g}",
            a_FREQUENCY_PIN_CLKOS=f"{self._setting.hz / 1e6:g}",
            # The loop filter's values are those of Project Trellis's ecppll.
            a_ICP_CURRENT="12",
            a_LPF_RESISTOR="8",
            a_MFG_ENABLE_FILTEROPAMP="1",
            a_MFG_GMCREF_SEL="2",
            p_CLKI_DIV=divide,
            p_CLKFB_DIV=1,
            p_CLKOP_DIV=multiply,
            p_CLKOP_CPHASE=max(multiply // 2 - 1, 0),
            p_CLKOP_ENABLE="ENABLED",
            p_CLKOS_DIV=output,
            p_CLKOS_CPHASE=max(output // 2 - 1, 0),
            p_CLKOS_ENABLE="ENABLED",
            p_FEEDBK_PATH="CLKOP",
            i_CLKI=reference,
            i_CLKFB=feedback,
            o_CLKOP=feedback,
            o_CLKOS=clock,
            o_LOCK=locked,
            **{f"i_{name}": 0 for name in unused.split()},
        )
