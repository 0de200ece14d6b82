"""Instantiates the board's PLL, and derives the reset from its lock signal."""

from bisect import bisect_right
from typing import Any

from amaranth import ClockDomain, Elaboratable, Instance, Module, Signal, Value
from amaranth.build import Platform
from amaranth.lib import cdc, io

from ...common.integers import log2
from .pll import ClockSetting
from .toolchain import family, is_ultraplus

_STARTUP_SECONDS = 20e-6  # iCE40 block RAM reads zero for about 3 us after configuration
ULTRAPLUS_PLL_PIN = "35"
# The iCE40's FILTER_RANGE starts at 1, and rises by one at each of these phase detector rates.
_ICE40_FILTER_STEPS_MHZ = (17, 26, 44, 66, 101)
_ECP5_UNUSED_INPUTS = ("RST", "STDBY", "PHASESEL0", "PHASESEL1", "PLLWAKESYNC", "ENCLKOP")


class Clocking(Elaboratable):
    """Drives the clock of `domain`, and holds its reset until the PLL and the block RAM work.

    Ports:
        The component has none. It requests the oscillator's pin from the platform.

    Latency: the reset ends 20 to 40 us after the PLL locks.
    """

    def __init__(self, setting: ClockSetting, domain: ClockDomain) -> None:
        self._setting = setting
        self._domain = domain

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        clock = Signal()
        locked = Signal(init=1)  # stays high if there is no PLL
        self._make_clock(m, platform, clock, locked)

        m.domains.startup = startup = ClockDomain(reset_less=True, local=True)
        stable = Signal()
        m.submodules.lock = cdc.FFSynchronizer(locked, stable, o_domain="startup")
        startup_clocks = int(_STARTUP_SECONDS * self._setting.hz)
        # The timer stops when its top bit rises, at the first power of two above `startup_clocks`.
        timer = Signal(startup_clocks.bit_length() + 1)
        expired = timer[-1]
        with m.If(~stable):
            m.d.startup += timer.eq(0)
        with m.Elif(~expired):
            m.d.startup += timer.eq(timer + 1)

        m.d.comb += [
            startup.clk.eq(clock),
            self._domain.clk.eq(clock),
            self._domain.rst.eq(~expired),
        ]
        return m

    def _make_clock(self, m: Module, platform: Platform, clock: Signal, locked: Signal) -> None:
        """Drive `clock` from the oscillator's pin, and `locked` from the PLL if there is one."""
        pin = platform.request(platform.default_clk, dir="-")
        uses_pll = self._setting.dividers is not None
        if uses_pll and is_ultraplus(platform) and pin.io.metadata[0].name == ULTRAPLUS_PLL_PIN:
            # This pin belongs to the PLL, and has no input buffer while the PLL is in use.
            m.submodules.pll = self._ice40_pll(
                platform, "SB_PLL40_PAD", clock, locked, i_PACKAGEPIN=pin.io
            )
            return

        m.submodules.oscillator = oscillator = io.Buffer("i", pin)
        if not uses_pll:
            m.d.comb += clock.eq(oscillator.i)
        elif family(platform) == "ice40":
            m.submodules.pll = self._ice40_pll(
                platform, "SB_PLL40_CORE", clock, locked, i_REFERENCECLK=oscillator.i
            )
        else:
            m.submodules.pll = self._ecp5_pll(platform, oscillator.i, clock, locked)

    def _ice40_pll(
        self, platform: Platform, cell: str, clock: Signal, locked: Signal, **reference_port: Any
    ) -> Instance:
        dividers = self._setting.dividers
        assert dividers is not None
        detector_mhz = platform.default_clk_frequency / dividers.reference / 1e6
        return Instance(
            cell,
            p_FEEDBACK_PATH="SIMPLE",
            p_DIVR=dividers.reference - 1,
            p_DIVF=dividers.feedback - 1,
            p_DIVQ=log2(dividers.output),
            p_FILTER_RANGE=1 + bisect_right(_ICE40_FILTER_STEPS_MHZ, detector_mhz),
            i_RESETB=1,
            i_BYPASS=0,
            o_PLLOUTGLOBAL=clock,
            o_LOCK=locked,
            **reference_port,
        )

    def _ecp5_pll(
        self, platform: Platform, oscillator: Value, clock: Signal, locked: Signal
    ) -> Instance:
        dividers = self._setting.dividers
        assert dividers is not None
        # The PLL has the outputs CLKOP and CLKOS, and each has its own divider from the VCO. CLKOP
        # only closes the loop, which leaves the divider of CLKOS free to set the clock.
        feedback = Signal()
        # CLKOP returns to the phase detector undivided, so it locks to the divided oscillator.
        feedback_hz = platform.default_clk_frequency / dividers.reference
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
            p_CLKI_DIV=dividers.reference,
            p_CLKFB_DIV=1,  # the divider of CLKOP does all the dividing in the loop
            p_CLKOP_DIV=dividers.feedback,
            p_CLKOP_CPHASE=_ecp5_coarse_phase(dividers.feedback),
            p_CLKOP_ENABLE="ENABLED",
            p_CLKOS_DIV=dividers.output,
            p_CLKOS_CPHASE=_ecp5_coarse_phase(dividers.output),
            p_CLKOS_ENABLE="ENABLED",
            p_FEEDBK_PATH="CLKOP",
            i_CLKI=oscillator,
            i_CLKFB=feedback,
            o_CLKOP=feedback,
            o_CLKOS=clock,
            o_LOCK=locked,
            **{f"i_{name}": 0 for name in _ECP5_UNUSED_INPUTS},
        )


def _ecp5_coarse_phase(divider: int) -> int:
    """Return the phase setting, in periods of the VCO, for a PLL output with this `divider`.

    The setting is about half of the output's period, as in ecppll. No logic here depends on the
    phase between the clock and the oscillator.
    """
    return max(divider // 2 - 1, 0)
