"""Holds the cocotb tests that `verify` runs inside the simulator.

The tests' names appear in the report and in `--test`, so they are released.
"""

from itertools import cycle, islice
from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import ClockCycles, FallingEdge, RisingEdge

from ..common.integers import ceil_div, next_power_of_two
from ..golden.code_set import MAX_CODES, CodeSet, longest
from ..golden.codes.crc import RNTI_BITS
from ..golden.compiler import compile_design
from ..golden.fano import Move
from ..golden.model import ModelDecoder
from ..golden.timing import beats, port_clocks, recovers_rate
from ..hdl.core.search import State
from .coverage import FrameCoverage, frames_for_tries, has_masks, tries_paths
from .fixture import CODE_COUNT, JOB, Fixture

DESIGN = JOB.design

# These limits keep the regression short. A larger cycle limit is never reached, and is left to the
# variant of the design that `verify` runs with a tight limit. A deeper FIFO is never filled.
_LONGEST_TIMEOUT = 1 << 18
_DEEPEST_FIFO = 1 << 10


def for_each_code(test: Any) -> Any:
    """Make a test run once for each code, if the core has several."""
    if CODE_COUNT == 1:
        return test
    return cocotb.parametrize(code=list(range(CODE_COUNT)))(test)


@cocotb.test()
@for_each_code
async def noisy_frames(dut: Any, code: int = 0) -> None:
    """Send frames near the design's operating point."""
    fixture = await Fixture.start(dut, code)
    fixture.send(fixture.stimulus.typical(ceil_div(JOB.noisy_frames, CODE_COUNT)))
    await fixture.finish()


@cocotb.test()
@for_each_code
async def deep_backtracking(dut: Any, code: int = 0) -> None:
    """Send the longest searches from a pool of hard frames, and those that cover more bins."""
    fixture = await Fixture.start(dut, code)
    pool_size = min(25_000 // fixture.design.code.n, 200)
    longest_first = fixture.stimulus.backtracking(pool_size)
    covering = FrameCoverage(fixture.design).covering_frames(longest_first)
    fixture.send([*longest_first[:12], *covering, *fixture.stimulus.typical(1)])
    await fixture.finish()


@cocotb.test()
@for_each_code
async def extreme_llrs(dut: Any, code: int = 0) -> None:
    """Send zeros, full-scale LLRs, and every value of a byte."""
    fixture = await Fixture.start(dut, code)
    stimulus = fixture.stimulus
    fixture.send([*stimulus.affordable(stimulus.extremes()), *stimulus.every_byte()])
    await fixture.finish()


@cocotb.test()
@for_each_code
async def pure_noise_and_ties(dut: Any, code: int = 0) -> None:
    """Send noise without a codeword. At small amplitudes, many branches tie."""
    fixture = await Fixture.start(dut, code)
    stimulus = fixture.stimulus
    frames: list[np.ndarray] = []
    for amplitude in 1, 2, DESIGN.channel_limit, 128:
        frames.extend(stimulus.affordable(stimulus.noise(count=20, size=amplitude))[:3])
    fixture.send([*frames, *stimulus.typical(1)])
    await fixture.finish()


@cocotb.test()
@for_each_code
async def malformed_frames(dut: Any, code: int = 0) -> None:
    """Send frames that are too short or too long: first in a row, then between good frames."""
    fixture = await Fixture.start(dut, code)
    one_beat = DESIGN.llrs_per_beat
    half = beats(fixture.design) // 2 * one_beat
    whole = beats(fixture.design) * one_beat
    lengths = [one_beat, half, whole - one_beat, whole + one_beat, 2 * whole, 3 * whole]
    if whole == one_beat:  # such a frame cannot be too short
        lengths = [length for length in lengths if length > whole]
    elif whole != fixture.design.code.mother_length or CODE_COUNT > 1:
        # A beat counter that wraps around would take this length for the right one.
        lengths.append(whole + next_power_of_two(longest(DESIGN)))
    good = fixture.stimulus.typical(len(lengths))
    bad = [np.resize(frame, length) for frame, length in zip(good, lengths, strict=True)]
    fixture.send(bad)
    for good_and_bad in zip(good, bad, strict=True):
        fixture.send(good_and_bad)
    await fixture.finish()


@cocotb.test()
@cocotb.parametrize(gaps=[0, 0.3, 0.8], stalls=[0, 0.5, 0.97])
async def gaps_and_stalls(dut: Any, gaps: float, stalls: float) -> None:
    """Pause the input and the output, with enough frames to back up through every core."""
    fixture = await Fixture.start(dut)
    fixture.driver.pause(gaps=gaps, stalls=stalls, seed=JOB.seed)
    count = 3 + 2 * DESIGN.cores + min(DESIGN.reorder_depth, 64)
    fixture.send(fixture.stimulus.typical(count))
    await fixture.finish()


@cocotb.test()
@cocotb.parametrize(state=list(State))
async def reset(dut: Any, state: State) -> None:
    """Reset for one clock in a `state` of the search, with the next frame on its way in."""
    fixture = await Fixture.start(dut)
    good = fixture.stimulus.typical(2)
    first = _frame_that_reaches(state, fixture, good[0])
    if first is not None:
        fixture.send([first, good[1]])
        await _wait_for_state(dut, fixture, state)
        fixture.tracer.reset()
        await fixture.driver.reset(cycles=1)
        fixture.tracer.hits[f"reset in {state.name}"] += 1
    fixture.send(good)
    await fixture.finish()


def _malformed(frame: np.ndarray) -> np.ndarray:
    """Return a `frame` cut to one beat, or repeated to two beats if it has only one."""
    return np.resize(frame, (2 if beats(DESIGN) == 1 else 1) * DESIGN.llrs_per_beat)


def _frame_that_reaches(state: State, fixture: Fixture, good: np.ndarray) -> np.ndarray | None:
    """Return a frame that takes a search to `state`, or None if the code never backtracks."""
    frame = _malformed(good) if state == State.DISCARD else good
    if state != State.BACK and fixture.tracer.is_searched(frame):
        return frame
    # A frame that backtracks also gets past the SC pre-decoder.
    limit = min(fixture.design.max_cycles, fixture.stimulus.budget)
    model = ModelDecoder(fixture.design.replace(max_cycles=limit))
    for hard in fixture.stimulus.backtracking(4):
        if np.any(model.trace(hard)["kind"] == Move.BACK):
            return hard
    return None


async def _wait_for_state(dut: Any, fixture: Fixture, state: State) -> None:
    """Wait until the search of any core is in `state`."""
    await ClockCycles(dut.aclk, 2)
    timeout = 4 * fixture.stimulus.budget + 3 * longest(DESIGN) + port_clocks(DESIGN)
    for _ in range(timeout):
        await FallingEdge(dut.aclk)
        if any(core.is_in(state) for core in fixture.tracer.cores):
            return
    raise AssertionError(f"the search never came to {state.name}")


@cocotb.test()
async def early_sender(dut: Any) -> None:
    """Check that the decoder takes no beat during the reset, where the beat would be lost."""
    fixture = await Fixture.start(dut)
    if not fixture.tracer.cores[0].is_first_release:  # Verilog from pacfano 0.1 has this fault.
        dut.aresetn.value = 0
        for _ in range(3):
            await RisingEdge(dut.aclk)
            assert not dut.s_axis_tready.value, "s_axis_tready is high during the reset"
        await fixture.driver.reset()
    fixture.send(fixture.stimulus.typical(1))
    await fixture.finish()


@cocotb.test()
@for_each_code
async def cycle_limit(dut: Any, code: int = 0) -> None:
    """Send frames that end on both sides of a tight cycle limit, and one frame that times out."""
    fixture = await Fixture.start(dut, code)
    stimulus = fixture.stimulus
    _, near_tight_limit = stimulus.near_cycle_limit()
    frames = [*stimulus.affordable(near_tight_limit), *stimulus.typical(1)]
    limit = fixture.design.max_cycles
    if limit <= _LONGEST_TIMEOUT:
        noise = stimulus.noise(count=8, size=DESIGN.channel_limit)
        timing_out = noise[stimulus.cycles(noise, limit) > limit]
        frames.extend(timing_out[:1])
    fixture.send(frames)
    await fixture.finish()


if tries_paths(DESIGN):

    @cocotb.test()
    @for_each_code
    async def crc_tries(dut: Any, code: int = 0) -> None:
        """Send frames in which the search checks one path after another against the CRC."""
        fixture = await Fixture.start(dut, code)
        fixture.send([*frames_for_tries(fixture.stimulus), *fixture.stimulus.typical(1)])
        await fixture.finish()


if has_masks(DESIGN):

    @cocotb.test()
    @for_each_code
    async def masks(dut: Any, code: int = 0) -> None:
        """Send a new RNTI with each frame: the right one, and then one with a single wrong bit."""
        fixture = await Fixture.start(dut, code)
        stimulus = fixture.stimulus
        for frame, rnti in zip(*stimulus.remasked(stimulus.typical(8)), strict=True):
            fixture.send_one(frame, code, int(rnti))
        if fixture.design.rnti is not None:
            wrong = stimulus.remasked(stimulus.wrong_check_bits(RNTI_BITS))
            for frame, rnti in zip(*wrong, strict=True):
                result = fixture.send_one(frame, code, int(rnti))
                fixture.tracer.hits["wrong mask"] += result.crc_failed
        await fixture.finish()


if recovers_rate(DESIGN):

    @cocotb.test()
    async def reset_in_recovery(dut: Any) -> None:
        """Reset while frames are put in place and passed on. No LLR may reach a later frame."""
        fixture = await Fixture.start(dut)
        stimulus = fixture.stimulus
        n = fixture.design.code.n
        full_scale = np.full(n, DESIGN.channel_limit)
        later = stimulus.rng.integers(1, 2 * n + port_clocks(DESIGN), 6).tolist()
        for clocks in [n // 2, *range(n - 1, n + 4), *later]:
            fixture.send([full_scale, -full_scale])
            await ClockCycles(dut.aclk, clocks)
            await FallingEdge(dut.aclk)
            fixture.tracer.reset()
            await fixture.driver.reset(cycles=1)
            fixture.tracer.hits["reset within a frame"] += 1
            fixture.send(stimulus.typical(2))
            await fixture.driver.finish()
        await fixture.finish()


if isinstance(DESIGN, CodeSet) and CODE_COUNT < MAX_CODES:

    @cocotb.test()
    async def unknown_codes(dut: Any) -> None:
        """Send each number that names no code, with frames of many lengths, between good frames."""
        fixture = await Fixture.start(dut)
        good = fixture.stimulus.typical(2)
        lengths = cycle([DESIGN.llrs_per_beat, *(each.code.n for each in DESIGN.designs)])
        for code in range(CODE_COUNT, MAX_CODES):
            for _ in range(2):
                fixture.send_one(np.resize(good[0], next(lengths)), code)
            fixture.send(good[1:])
        fixture.send(good)
        await fixture.finish()


if DESIGN.front_end or DESIGN.reorder_depth:

    @cocotb.test()
    async def congestion(dut: Any) -> None:
        """Pile frames up behind a stalled output until a FIFO is full, and then let them drain."""
        fixture = await Fixture.start(dut)
        stimulus = fixture.stimulus
        fixture.driver.overruns = bool(DESIGN.buffer)
        fixture.driver.pause(stalls=0.999, seed=JOB.seed)
        depth = min(DESIGN.reorder_depth or _predecoder_slots(), _DEEPEST_FIFO)
        capacity = depth + 4 * DESIGN.cores
        pool = [*stimulus.typical(30), *stimulus.backtracking(3)]
        picks = stimulus.rng.integers(0, len(pool), capacity + 20)
        fixture.send(pool[pick] for pick in picks)
        for _ in range(capacity + 40):
            await ClockCycles(dut.aclk, beats(DESIGN) + DESIGN.min_cycles)
            full = _bins_of_full_fifos(fixture)
            if full:
                fixture.tracer.hits.update(full)
                break
        fixture.driver.pause(stalls=0.5, seed=JOB.seed)
        await fixture.finish()


if beats(DESIGN) == 1:

    @cocotb.test()
    async def hard_burst(dut: Any) -> None:
        """Send hard frames until the input stalls, and then answers that have to overtake them."""
        fixture = await Fixture.start(dut)
        fixture.driver.overruns = bool(DESIGN.buffer)
        candidates = fixture.stimulus.backtracking(30)[::-1]  # the shortest searches first
        good = fixture.stimulus.typical(8)
        hard = [x for x in candidates if fixture.tracer.is_searched(x)][:3] or [_malformed(good[0])]
        slots = min(_predecoder_slots(), _DEEPEST_FIFO)
        fixture.send(islice(cycle(hard), slots + slots // 2))
        fixture.send(islice(cycle(good), slots // 2))
        cocotb.start_soon(_watch_both_fifos(dut, fixture))
        await fixture.finish()


async def _watch_both_fifos(dut: Any, fixture: Fixture) -> None:
    """Count the bins of a pre-decoder that takes a frame on every clock."""
    hits = fixture.tracer.hits
    while True:
        freed = fixture.read("freed")
        await FallingEdge(dut.aclk)
        hits["stalled by hard frames"] |= "front end full" in _bins_of_full_fifos(fixture)
        hits["answer beside a hard frame"] += fixture.read("freed") == freed + 2


def _predecoder_slots() -> int:
    """Return how many frames the SC pre-decoder's FIFO holds, or 0 if there is none."""
    plan = compile_design(DESIGN).predecoder
    return plan.slots if plan else 0


def _bins_of_full_fifos(fixture: Fixture) -> list[str]:
    """Return the bins of the SC pre-decoder's FIFO and of the reorder buffer, if they are full."""
    bins = []
    if DESIGN.front_end and fixture.is_fifo_full("written", "freed", _predecoder_slots()):
        bins.append("front end full")
    if DESIGN.reorder_depth and fixture.is_fifo_full("head", "tail", DESIGN.reorder_depth):
        bins.append("ring full")
    return bins


if DESIGN.buffer:

    @cocotb.test()
    @cocotb.parametrize(stalls=[0, 0.9])
    async def overrun(dut: Any, stalls: float) -> None:
        """Send frames faster than the datasheet allows. Each gets one result: right, or aborted."""
        fixture = await Fixture.start(dut)
        fixture.driver.overruns = True
        fixture.driver.pause(stalls=stalls, seed=JOB.seed)
        hard = fixture.stimulus.backtracking(12)
        count = min(2 * DESIGN.buffer, 200) + 12
        frames = [hard[i % len(hard)] for i in range(count)]
        frames[5] = _malformed(frames[5])
        fixture.send(frames)
        await fixture.finish()


@cocotb.test()
async def bulk_frames(dut: Any) -> None:
    """Trace the frames, if any, that differed among the thousands of the batch simulator."""
    fixture = await Fixture.start(dut)
    suspects = JOB.suspects, JOB.suspect_codes.tolist(), JOB.suspect_masks.tolist()
    for llrs, code, mask in zip(*suspects, strict=True):
        rnti = mask if has_masks(DESIGN) else None
        fixture.send_one(llrs[: DESIGN.designs[code].code.n], code, rnti)
    fixture.send(fixture.stimulus.typical(1))
    await fixture.finish()
    assert len(JOB.suspects) == 0, (
        "a frame differs in the bulk run, though not when it is sent alone"
    )
