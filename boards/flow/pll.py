"""Lists the clock frequencies that the PLL of an iCE40 or an ECP5 can make."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from amaranth.build import Platform

from ...common.errors import InputError
from .toolchain import family


class _Band(NamedTuple):
    """Holds the range of frequencies that a data sheet allows, with both ends included."""

    lowest_hz: float
    highest_hz: float

    def allows(self, hz: float) -> bool:
        return self.lowest_hz <= hz <= self.highest_hz


_ICE40_PHASE_DETECTOR = _Band(10e6, 133e6)
_ICE40_VCO = _Band(533e6, 1066e6)
_ICE40_OUTPUT = _Band(16e6, 275e6)
_ICE40_REFERENCE_DIVIDERS = range(1, 17)
_ICE40_FEEDBACK_DIVIDERS = range(1, 129)
_ICE40_OUTPUT_DIVIDERS = (2, 4, 8, 16, 32, 64)

# ecppll lets the phase detector go down to 3.125 MHz. The data sheet's limit is 10 MHz, as
# microwatt's pull request 337 quotes it.
_ECP5_PHASE_DETECTOR = _Band(10e6, 400e6)
_ECP5_VCO = _Band(400e6, 800e6)
_ECP5_VCO_CENTRE_HZ = 600e6
_ECP5_OUTPUT = _Band(10e6, 400e6)
_ECP5_DIVIDERS = range(1, 129)

_ROUNDING_HZ = 1  # keeps a rounding error from excluding a clock that is exactly at a limit


class Dividers(NamedTuple):
    """Holds a PLL's dividers: the clock is the oscillator / `reference` * `feedback` / `output`."""

    reference: int
    feedback: int
    output: int


@dataclass(frozen=True)
class ClockSetting:
    """Holds a clock frequency and the way to make it."""

    hz: float
    dividers: Dividers | None
    """`None` means that the board's oscillator is the clock, with no PLL."""


def clock_settings(platform: Platform) -> list[ClockSetting]:
    """Return every clock that the board can make within the ranges of its data sheet.

    Where two settings make the same frequency, the safer setting comes first: the one without a
    PLL, or else the one with the faster phase detector.
    """
    oscillator_hz = platform.default_clk_frequency
    pll_settings = _ice40_settings if family(platform) == "ice40" else _ecp5_settings
    return [ClockSetting(oscillator_hz, dividers=None), *pll_settings(oscillator_hz)]


def fastest_setting(platform: Platform, limit_hz: float) -> ClockSetting:
    """Return the fastest clock that the board can make at or below `limit_hz`."""
    settings = clock_settings(platform)
    allowed = [setting for setting in settings if setting.hz <= limit_hz + _ROUNDING_HZ]
    if not allowed:
        slowest_mhz = min(setting.hz for setting in settings) / 1e6
        raise InputError(
            f"the board cannot make {limit_hz / 1e6:.1f} MHz: "
            f"its slowest clock is {slowest_mhz:g} MHz"
        )
    # Rounding makes equal frequencies tie, so that the first and safest setting wins.
    return max(allowed, key=lambda setting: round(setting.hz))


def _ice40_settings(oscillator_hz: float) -> Iterator[ClockSetting]:
    for reference, feedback in product(_ICE40_REFERENCE_DIVIDERS, _ICE40_FEEDBACK_DIVIDERS):
        detector_hz = oscillator_hz / reference
        vco_hz = detector_hz * feedback
        if _ICE40_PHASE_DETECTOR.allows(detector_hz) and _ICE40_VCO.allows(vco_hz):
            for output in _ICE40_OUTPUT_DIVIDERS:
                if _ICE40_OUTPUT.allows(vco_hz / output):
                    yield ClockSetting(vco_hz / output, Dividers(reference, feedback, output))


def _ecp5_settings(oscillator_hz: float) -> Iterator[ClockSetting]:
    largest_reference = int(oscillator_hz / _ECP5_PHASE_DETECTOR.lowest_hz)
    for reference in range(1, largest_reference + 1):
        detector_hz = oscillator_hz / reference
        if detector_hz > _ECP5_PHASE_DETECTOR.highest_hz:
            continue
        for feedback in _ecp5_feedback_dividers(detector_hz):
            vco_hz = detector_hz * feedback
            for output in _ECP5_DIVIDERS:
                if _ECP5_OUTPUT.allows(vco_hz / output):
                    yield ClockSetting(vco_hz / output, Dividers(reference, feedback, output))


def _ecp5_feedback_dividers(detector_hz: float) -> list[int]:
    """Return the feedback dividers that keep the VCO in its band, nearest to the centre first."""
    allowed = [divider for divider in _ECP5_DIVIDERS if _ECP5_VCO.allows(detector_hz * divider)]
    return sorted(allowed, key=lambda divider: abs(detector_hz * divider - _ECP5_VCO_CENTRE_HZ))
