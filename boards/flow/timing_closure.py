"""Finds a clock at which a design meets timing on a board.

The clock is part of the netlist, through the PLL and the UART. So each clock that is tried needs
a synthesis and a place-and-route of its own.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from amaranth.build import Platform

from ...common.errors import ToolError, option, real_number
from ...golden.code_set import AnyDesign
from ..catalog import Board
from ..protocol import fastest_baud
from .chip import Chip
from .pll import ClockSetting, clock_settings, fastest_setting
from .toolchain import DoesNotFit, Flow, RoutingResult, is_ultraplus

MAX_ATTEMPTS = 8

# These first clocks suit the default design.
_FIRST_MHZ_ON_ULTRAPLUS = 24
_FIRST_MHZ_ELSEWHERE = 56.25

# Both are fractions of the routed limit, which is the highest clock that a routing allows.
_GOOD_ENOUGH = 0.9  # no more clocks are tried once one meets timing at this fraction or above
_AIM = 0.95  # the next clock is chosen at this fraction


@dataclass(frozen=True)
class Attempt:
    """Holds the outcome of synthesis and place-and-route at one clock."""

    clock: ClockSetting
    baud: int
    flow: Flow
    routed: RoutingResult

    @property
    def limit_hz(self) -> float:
        """Return the highest clock that this routing allows."""
        return self.routed.max_mhz * 1e6

    @property
    def meets_timing(self) -> bool:
        """Return whether this routing works at the clock that it was made for."""
        return self.clock.hz <= self.limit_hz


def first_clock(platform: Platform, mhz: float | None) -> ClockSetting:
    """Return the clock to try first: the fastest up to `mhz`, or else a guess for the device."""
    if mhz is None:
        mhz = _FIRST_MHZ_ON_ULTRAPLUS if is_ultraplus(platform) else _FIRST_MHZ_ELSEWHERE
    return fastest_setting(platform, 1e6 * real_number("mhz", mhz, low=1, high=400))


def close_timing(
    design: AnyDesign,
    board: Board,
    clock: ClockSetting,
    scratch: Path,
    *,
    max_attempts: int,
    seed: int,
    tester: bool,
    progress: Callable[[str], None],
) -> Attempt:
    """Try clocks, beginning with `clock`, and return the fastest attempt that meets timing.

    Each attempt keeps its files in a folder below `scratch`.
    """
    attempts: list[Attempt] = []
    for _ in range(max_attempts):
        if attempts:
            clock = _next_clock(board.platform(), attempts)
        progress(f"Synthesizing and routing for {board.name} at {clock.hz / 1e6:.2f} MHz")
        attempt = _synthesize_and_route(design, board, clock, seed, tester, scratch)
        attempts.append(attempt)
        if attempt.meets_timing and clock.hz >= _GOOD_ENOUGH * attempt.limit_hz:
            break

    successes = [attempt for attempt in attempts if attempt.meets_timing]
    if not successes:
        last = attempts[-1]
        raise ToolError(
            f"the design misses timing on {board.name}: it routes at {last.routed.max_mhz:.2f} MHz "
            f"and the clock is {last.clock.hz / 1e6:.2f} MHz. Lower {option('mhz')} or leave it "
            f"out, try another {option('seed')}, or {_advice_to_shrink()}"
        )
    return max(successes, key=lambda attempt: attempt.clock.hz)


def _next_clock(platform: Platform, attempts: list[Attempt]) -> ClockSetting:
    """Return a clock a little under the last routed limit.

    If that clock was tried before, return the untried clock that best suits the mean of all limits.
    """
    settings = clock_settings(platform)
    slowest_hz = min(setting.hz for setting in settings)
    clock = fastest_setting(platform, max(_AIM * attempts[-1].limit_hz, slowest_hz))
    if all(clock != attempt.clock for attempt in attempts):
        return clock

    aim_hz = _AIM * 1e6 * fmean(attempt.routed.max_mhz for attempt in attempts)
    tried_hz = {round(attempt.clock.hz) for attempt in attempts}
    untried = [setting for setting in settings if round(setting.hz) not in tried_hz]
    return min(untried, key=lambda setting: abs(setting.hz - aim_hz))


def _synthesize_and_route(
    design: AnyDesign, board: Board, clock: ClockSetting, seed: int, tester: bool, scratch: Path
) -> Attempt:
    baud = fastest_baud(board.max_baud, clock.hz)
    chip = Chip(design, clock, baud, tester)
    flow = Flow(board.platform(), chip, scratch / str(round(clock.hz)))
    flow.synthesize()
    try:
        routed = flow.route(seed)
    except DoesNotFit as error:
        advice = _advice_to_shrink()
        if tester:
            advice = f"pass {option('tester', False)}, {advice}"
        raise ToolError(f"{error}. To make room, {advice}") from None
    return Attempt(clock, baud, flow, routed)


def _advice_to_shrink() -> str:
    return (
        f"reduce {option('lanes')}, {option('llr_bits')} or {option('cores')}, "
        "or take a shorter code or a larger board"
    )
