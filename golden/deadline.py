"""Predicts when each frame of a buffered decoder starts and ends, and which searches are aborted.

A search is aborted once `buffer` later frames have arrived: that arrival is its deadline. The
prediction assumes that the sink takes each result at once.
An *array* is a decoder of several cores.

With `overload="drop"`, the decoder forecasts that those later frames will take as long as the last
`buffer` frames did. It drops a frame, without a search, if even a search that never backtracks
would end after that forecast. It does so only while it is overloaded: from an aborted search until
a frame has twice the time that it needs. A dropped frame is one that is allowed 0 cycles.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..common.errors import InputError
from ..common.frames import Decoded
from ..common.jit import kernel
from .code_set import AnyDesign
from .timing import (
    ABORT_CLOCKS,
    DISCARD_CLOCKS,
    beats,
    check_spacing,
    dropped_beats,
    inner_beats,
    longest_gap,
    queue_clocks,
)

Clocks = NDArray[np.int64]
NEVER = 1 << 60
"""A clock that is later than any real one."""

_FEWEST_CYCLES = 2  # a search that starts after its deadline still runs for this long
_HANDOVER_CLOCKS = 2  # an array takes a result from its cores every other clock
_DROPPED_FIFO_CLOCKS = 2  # for which a dropped frame waits in a single core's FIFO, at least

_CORE = np.dtype(
    [
        ("frame", np.int64),  # the number of the core's latest frame
        ("done", np.int64),  # the clock from which the core offers a result, or NEVER
        ("free", np.int64),  # the clock from which the core can take a frame, or NEVER if unknown
        ("aborted", np.int64),  # the clock of an abort that the queue has yet to act on, or NEVER
    ]
)
_STATE = np.dtype(
    [
        ("frame", np.int64),  # the number of the next frame
        ("loaded", np.int64),  # the clock on which the latest frame's last beat left the queue
        ("loader_ready", np.int64),  # the clock from which a single core takes beats again
        ("soonest_idle", np.int64),  # the queue's lower bound on when a single core will be idle
        ("has_aborted", np.int64),  # whether the next frame will find that a search was aborted
        ("is_overloaded", np.int64),
        ("next_handover", np.int64),  # the first clock on which an array can take another result
        ("served", np.int64),  # the core whose result the array took last
        ("departed", np.int64),  # the clock on which a result last left the reorder buffer
    ]
)


class _Hardware(NamedTuple):
    """The decoder's constants, and its state between batches of frames."""

    queue_clocks: int
    reorder_depth: int
    dropped_beats: int
    """The most beats that a dropped frame takes to leave the queue, or 0 if none is dropped."""
    cores: Any
    """One record of `_CORE` for each core."""
    state: Any
    """A single record of `_STATE`, in a NumPy array so that a kernel can change it."""
    handed_over: Clocks
    """For each slot of the reorder buffer, the clock on which its result got there."""


class _Frames(NamedTuple):
    """One value for each frame that needs a core."""

    arrivals: Clocks
    deadlines: Clocks
    cycles: Clocks
    gave_up: np.ndarray
    beats: Clocks
    min_cycles: Clocks
    forecasts: Clocks
    """The deadline that the decoder expects, or NEVER if it has no steady stream to go by."""


@kernel
def _hand_over(hardware: _Hardware, latest: int) -> bool:
    """Let an array take its next result, round robin, unless that is after the clock `latest`.

    Return whether a result was taken.
    """
    cores, state = hardware.cores, hardware.state[0]
    first_done = NEVER
    for core in cores:
        first_done = min(first_done, core.done)
    clock = max(first_done, state.next_handover)
    if first_done == NEVER or clock > latest:
        return False

    number = (state.served + 1) % len(cores)
    while cores[number].done > clock:
        number = (number + 1) % len(cores)
    core = cores[number]
    core.done = NEVER
    core.free = clock + _HANDOVER_CLOCKS
    hardware.handed_over[core.frame % len(hardware.handed_over)] = core.free
    state.next_handover = core.free
    state.served = number
    return True


@kernel
def _next_free_core(hardware: _Hardware) -> tuple[int, int]:
    """Return the core of an array that gets the next frame, and the clock on which it is chosen."""
    cores = hardware.cores
    clock = hardware.state[0].loaded
    while _hand_over(hardware, clock - _HANDOVER_CLOCKS):
        pass
    while True:
        soonest = NEVER
        for number in range(len(cores)):
            if cores[number].free <= clock:
                return number, clock
            soonest = min(soonest, cores[number].free)
        if soonest == NEVER:  # every core is busy, so wait for the next result
            _hand_over(hardware, NEVER)
        else:
            clock = soonest


@kernel
def _claim_reorder_slot(hardware: _Hardware) -> int:
    """Return the clock from which the reorder buffer has a slot for the next frame."""
    state = hardware.state[0]
    if hardware.reorder_depth == 0:
        return 0
    slot = state.frame % hardware.reorder_depth
    if state.frame >= hardware.reorder_depth:  # the frame that had this slot must have left
        while hardware.handed_over[slot] == NEVER:
            _hand_over(hardware, NEVER)
        # The reorder buffer lets a result leave every other clock.
        state.departed = max(hardware.handed_over[slot], state.departed) + 2
    hardware.handed_over[slot] = NEVER
    return state.departed


@kernel
def _is_dropped(hardware: _Hardware, frames: _Frames, i: int, first_beat: int) -> bool:
    """Return whether frame `i` is dropped, if its `first_beat` leaves the queue on that clock."""
    state = hardware.state[0]
    for core in hardware.cores:
        if core.aborted < first_beat:
            core.aborted = NEVER
            state.has_aborted = True
    if len(hardware.cores) > 1:
        until_search = frames.beats[i] + 1
    else:
        until_search = max(frames.beats[i], state.soonest_idle - first_beat)
    needed = until_search + frames.min_cycles[i]
    # A forecast that has passed already was wrong, and so counts as no forecast.
    remaining = frames.forecasts[i] + ABORT_CLOCKS - first_beat
    is_overloaded = state.is_overloaded or state.has_aborted
    state.has_aborted = False
    state.is_overloaded = is_overloaded and 0 <= remaining < 2 * needed
    return bool(is_overloaded and 0 <= remaining < needed)


@kernel
def _start_on_single_core(hardware: _Hardware, is_dropped: bool, min_cycles: int) -> int:
    """Return the clock on which a single core starts on the frame that it has just loaded."""
    core, state = hardware.cores[0], hardware.state[0]
    if is_dropped:  # the frame leaves the loader at once, and waits for its turn in a FIFO
        state.loader_ready = state.loaded + 2  # the header is offered for one clock
        state.soonest_idle = max(state.soonest_idle, state.loaded + 1) + DISCARD_CLOCKS
        return max(state.loaded + 1 + _DROPPED_FIFO_CLOCKS, core.free)
    start = max(state.loaded + 1, core.free)
    state.loader_ready = start + 1
    state.soonest_idle = start + min_cycles + 2  # with a clock each to start and to hand over
    if core.aborted != NEVER:  # the search before has ended by the time the next frame loads
        core.aborted = NEVER
        state.has_aborted = True
    return start


@kernel
def _run(hardware: _Hardware, frames: _Frames, allowed: Clocks) -> None:
    """Pass the `frames` through the `hardware`, and fill in the cycles `allowed` for each."""
    state = hardware.state[0]
    is_array = len(hardware.cores) > 1
    for i in range(len(allowed)):
        if is_array:  # a core of an array takes a frame only while it is idle
            number, chosen = _next_free_core(hardware)
            ready = max(chosen, _claim_reorder_slot(hardware)) + 1
        else:  # a single core loads a frame while it searches the one before
            number, ready = 0, state.loader_ready
        core = hardware.cores[number]
        first_beat = max(frames.arrivals[i] + hardware.queue_clocks, ready)
        is_dropped = hardware.dropped_beats > 0 and _is_dropped(hardware, frames, i, first_beat)
        beats = min(frames.beats[i], hardware.dropped_beats) if is_dropped else frames.beats[i]
        state.loaded = first_beat + beats - 1
        if is_array:
            start = state.loaded + 2  # through the array's register, and then the loader's
        else:
            start = _start_on_single_core(hardware, is_dropped, frames.min_cycles[i])

        until_deadline = max(frames.deadlines[i] + ABORT_CLOCKS - start, _FEWEST_CYCLES)
        allowed[i] = 0 if is_dropped else until_deadline
        is_cut = frames.cycles[i] > allowed[i]
        core.done = start + min(frames.cycles[i], allowed[i]) + 1
        if frames.gave_up[i] or is_cut:
            core.done += 1  # the core clears the bits of a frame that has no answer
        if is_cut and not is_dropped:
            core.aborted = core.done
        core.free = NEVER if is_array else core.done + 1
        core.frame = state.frame
        state.frame += 1


class _Forecaster:
    """Forecasts each frame's deadline from the `buffer` arrivals before it, as the decoder does."""

    def __init__(self, buffer: int, longest_gap: int) -> None:
        self._longest_gap = longest_gap
        # Before the first frame there is only a long pause.
        self._history = np.full(buffer, -2 * longest_gap, np.int64)

    def forecast(self, arrivals: Clocks) -> Clocks:
        """Return the forecast for each of the next `arrivals`, or NEVER after a long pause."""
        buffer, count = len(self._history), len(arrivals)
        clocks = np.concatenate([self._history, arrivals])
        self._history = clocks[count:]
        # The last `buffer` gaps hold no long pause if the count of such pauses has not grown.
        pauses_so_far = np.cumsum(np.diff(clocks, prepend=clocks[0]) > self._longest_gap)
        is_steady = pauses_so_far[buffer:] == pauses_so_far[:count]
        return np.where(is_steady, 2 * arrivals - clocks[:count], NEVER)


class Queue:
    """Models the buffer and the cores of a design from reset on, over several batches of frames."""

    def __init__(self, design: AnyDesign) -> None:
        # Rate recovery and a pre-decoder delay all frames alike, which changes no deadline. The
        # pre-decoder answers the frames that never backtrack itself.
        self._answered_cycles = design.min_cycles if design.front_end else None
        behind = design.behind  # the design of the queue and the cores, without any pre-decoder
        self._beats = np.array([inner_beats(behind, each) for each in behind.designs])
        self._min_cycles = np.array([each.min_cycles for each in behind.designs])
        drops = design.overload == "drop"
        self._forecaster = _Forecaster(design.buffer, longest_gap(behind)) if drops else None
        cores = np.zeros(behind.cores, _CORE)
        cores["done"] = NEVER
        cores["aborted"] = NEVER
        state = np.zeros(1, _STATE)
        state["served"] = -1
        self._hardware = _Hardware(
            queue_clocks=queue_clocks(behind),
            reorder_depth=behind.reorder_depth,
            dropped_beats=dropped_beats(behind) if drops else 0,
            cores=cores,
            state=state,
            handed_over=np.zeros(max(behind.reorder_depth, 1), np.int64),
        )

    def allowed(
        self,
        arrivals: Clocks,
        deadlines: Clocks,
        cycles: Clocks,
        gave_up: np.ndarray,
        codes: Any = 0,
    ) -> Clocks:
        """Return, for each of the next frames, the cycles after which its search is aborted.

        A frame that is dropped gets 0.

        Args:
            arrivals: the clock on which each frame arrives.
            deadlines: the clock on which the frame `buffer` places after each one arrives.
            cycles: each frame's cycles without a deadline.
            gave_up: whether each frame times out without a deadline.
            codes: the number of each frame's code, or one number for all.
        """
        frames = _Frames(
            arrivals,
            deadlines,
            cycles,
            gave_up,
            beats=np.full(len(arrivals), self._beats[codes]),
            min_cycles=np.full(len(arrivals), self._min_cycles[codes]),
            # A decoder that drops nothing reads no forecast, so any array will do.
            forecasts=self._forecaster.forecast(arrivals) if self._forecaster else deadlines,
        )
        allowed = np.full(len(arrivals), NEVER)
        if self._answered_cycles is None:
            _run(self._hardware, frames, allowed)
            return allowed
        needs_core = gave_up | (cycles > self._answered_cycles)
        allowed_of_searched = allowed[needs_core]
        searched = _Frames(*(column[needs_core] for column in frames))
        _run(self._hardware, searched, allowed_of_searched)
        allowed[needs_core] = allowed_of_searched
        return allowed


def as_arrivals(design: AnyDesign, arrivals: object, frames: int) -> Clocks:
    """Return the clock of each arrival, counted from reset, given a period or a list of clocks."""
    given = np.asarray(arrivals)
    if given.dtype.kind not in "iu" or given.shape not in ((), (frames,)):
        raise InputError(f"arrivals must be a whole period, or the clocks of all {frames} frames")
    is_period = given.ndim == 0
    clocks = (given * np.arange(frames) if is_period else given).astype(np.int64)
    check_spacing(design, np.diff(clocks).min(initial=NEVER), "the time between arrivals")
    # The first frame's beats begin one clock after the reset.
    return clocks - clocks[:1] + beats(design) + 1


def allowed_cycles(design: AnyDesign, result: Decoded, arrivals: Clocks, codes: Any = 0) -> Clocks:
    """Return the cycles allowed for each frame of a run from reset, after which no frames come.

    `result` is what the frames decode to without a deadline.
    """
    deadlines = np.append(arrivals, np.full(design.buffer, NEVER))[design.buffer :]
    return Queue(design).allowed(arrivals, deadlines, result.cycles, result.gave_up, codes)


def abort_overdue(design: AnyDesign, result: Decoded, allowed: Clocks, codes: Any = 0) -> Decoded:
    """Return `result` with every search aborted that takes more than its `allowed` cycles."""
    is_aborted = result.cycles > allowed
    has_crc = np.array([each.crc is not None for each in design.designs])[codes]
    return Decoded(
        bits=np.where(is_aborted[:, None], 0, result.bits),
        gave_up=result.gave_up | is_aborted,
        cycles=np.minimum(result.cycles, allowed),
        crc_failed=result.crc_failed | (is_aborted & has_crc),
        cut=is_aborted,
    )
