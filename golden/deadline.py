"""When each frame of a buffered core starts and ends, and which searches are cut off.

A search is cut off once `buffer` later frames have arrived. A frame arrives with the clock of its
last beat. Results are taken at once. The constants are those of the pipelines in hdl/.
"""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..common.errors import InputError, option
from ..common.frames import Decoded
from ..common.jit import kernel
from .schedule import pipeline_clocks

if TYPE_CHECKING:
    from .code_set import AnyDesign

Clocks = NDArray[np.int64]
NEVER = 1 << 60
_CUT_CLOCKS = 2  # from an arrival to the last cycle of the search that it cuts off
_CORE = np.dtype([(name, np.int64) for name in ("frame", "done", "free")])
_STATE = np.dtype(
    [(name, np.int64) for name in ("frame", "fed", "start", "picks", "served", "left")]
)


def beats(design: "AnyDesign") -> int:
    """Of the longest frame. The last one may have bytes to spare."""
    return max(-(-each.code.n // design.llrs_per_beat) for each in design.designs)


def slots(design: "AnyDesign") -> int:
    """Of the queue. One frame is written while another is read."""
    if design.front_end:  # it only scales, but at a beat a clock
        return 2 + -(-6 // beats(design))
    return max(design.buffer, 2)


def queue_clocks(design: "AnyDesign") -> int:
    """From a frame's arrival to its first beat out of the queue, if nothing is ahead of it."""
    return 6 if design.auto_gain else 4


def min_spacing(design: "AnyDesign") -> int:
    """Between arrivals, for the input never to stall: a cut, and then the loading of one frame."""
    return beats(design) + 8


def verdict_clocks(design: "AnyDesign") -> int:
    """From a frame's last beat into the front end to its verdict."""
    return 2 + pipeline_clocks(design.designs[0])


def passing_clocks(design: "AnyDesign") -> int:
    """From that verdict to its last beat out to the cores."""
    return 5 + beats(design.behind)


def front_slots(design: "AnyDesign") -> int:
    """For the frames in the pipeline, and for those behind one that waits for a core."""
    return 1 << (verdict_clocks(design) // beats(design) + 16 * design.cores).bit_length()


def least_ring(design: "AnyDesign") -> int:
    if not design.front_end:
        return 8 * design.cores
    held = (verdict_clocks(design) + 20) // beats(design) + 4
    return held + (design.buffer + 3 * design.cores if design.buffer else 64 * design.cores)


def _queue_delay(design: "AnyDesign") -> int:
    return queue_clocks(design) + beats(design) - 1


def answer_clocks(design: "AnyDesign") -> int:
    """From an arrival to the front end's own answer, if nothing is ahead of it."""
    around = design.auto_gain * _queue_delay(design) + 2 * design.in_order
    return around + verdict_clocks(design) + 4


def _detour_clocks(design: "AnyDesign") -> int:
    """What the front end adds to a frame that it passes on."""
    return answer_clocks(design) - 3 + passing_clocks(design)


def port_clocks(design: "AnyDesign") -> int:
    """From an arrival to its result, beyond the search's cycles, if nothing is ahead of it."""
    if design.front_end:
        return _detour_clocks(design) + port_clocks(design.behind)
    queue = _queue_delay(design) if design.buffer or design.auto_gain else 0
    return queue + (2 if design.cores == 1 else 7 if design.in_order else 5)


def busy_clocks(design: "AnyDesign") -> int:
    """For which a frame takes up its core, beyond the search's cycles."""
    return 2 if design.cores == 1 else beats(design.behind) + 4


def late_clocks(design: "AnyDesign") -> int:
    """From the arrival that cuts a search off to its result, at most."""
    if design.front_end:
        return _detour_clocks(design) + late_clocks(design.behind)
    return _CUT_CLOCKS + 2 + (design.cores > 1) * 2 * design.cores + 2 * bool(design.reorder_depth)


@kernel
def _hand_over(cores: Any, state: Any, out: Clocks, by: int) -> bool:
    """An array takes a result every other clock, in turn. Take the next, if that is `by` then."""
    first = NEVER
    for core in cores:
        first = min(first, core.done)
    clock = max(first, state.picks)
    if first == NEVER or clock > by:
        return False
    for step in range(1, len(cores) + 1):
        core = cores[(state.served + step) % len(cores)]
        if core.done <= clock:
            out[core.frame % len(out)] = clock + 2
            core.done, core.free = NEVER, clock + 2
            state.picks, state.served = clock + 2, (state.served + step) % len(cores)
            break
    return True


@kernel
def _free_core(cores: Any, state: Any, out: Clocks, ring: int) -> tuple[int, int]:
    """The core that an array's next frame goes to, and the clock from which it takes beats."""
    clock = state.fed
    while _hand_over(cores, state, out, clock - 2):
        pass
    chosen = 0
    while cores[chosen].free > clock:
        chosen += 1
        if chosen == len(cores):
            soonest = NEVER
            for core in cores:
                soonest = min(soonest, core.free)
            if soonest == NEVER:
                _hand_over(cores, state, out, NEVER)
            else:
                clock = soonest
            chosen = 0
    if ring and state.frame >= ring:  # in order, the frame that had its place must have left
        while out[state.frame % ring] == NEVER:
            _hand_over(cores, state, out, NEVER)
        state.left = max(out[state.frame % ring], state.left) + 2
        clock = max(clock, state.left)
    out[state.frame % len(out)] = NEVER
    return chosen, clock + 1


@kernel
def _schedule(timing: Any, frames: Any, cores: Any, states: Any, out: Clocks) -> None:
    through, ring = timing
    arrivals, deadlines, cycles, gave_up, beats, allowed = frames
    state = states[0]
    for i in range(len(arrivals)):
        if len(cores) == 1:  # it loads while it searches
            state.fed = max(arrivals[i] + through, state.start + 1) + beats[i] - 1
            core = cores[0]
            state.start = max(state.fed + 1, core.free)
        else:
            chosen, ready = _free_core(cores, state, out, ring)
            state.fed = max(arrivals[i] + through, ready) + beats[i] - 1
            core = cores[chosen]
            state.start = state.fed + 2
        allowed[i] = max(deadlines[i] + _CUT_CLOCKS - state.start, 2)
        core.done = state.start + min(cycles[i], allowed[i]) + 1
        core.done += gave_up[i] or cycles[i] > allowed[i]
        core.frame, core.free = state.frame, core.done + 1 if len(cores) == 1 else NEVER
        state.frame += 1


class Queue:
    """The buffer and the cores of a design, from reset on. It takes frames in several batches."""

    def __init__(self, design: "AnyDesign") -> None:
        # A front end delays all frames alike, and only those that it passes on need a core.
        self._answered, design = design.min_cycles * design.front_end, design.behind
        self._beats = np.array([beats(each) for each in design.designs])
        self._timing = queue_clocks(design), design.reorder_depth
        self._cores, self._state = np.zeros(design.cores, _CORE), np.zeros(1, _STATE)
        self._cores["done"], self._state["served"] = NEVER, -1
        self._out = np.zeros(design.reorder_depth or 1, np.int64)

    def allowed(
        self,
        arrivals: Clocks,
        deadlines: Clocks,
        cycles: Clocks,
        gave_up: np.ndarray,
        codes: Any = 0,
    ) -> Clocks:
        """The cycles after which each search is cut off. `cycles` are those without a deadline."""
        searched = gave_up | (cycles > self._answered) if self._answered else slice(None)
        allowed, beats = np.full(len(arrivals), NEVER), np.full(len(arrivals), self._beats[codes])
        frames = tuple(x[searched] for x in (arrivals, deadlines, cycles, gave_up, beats, allowed))
        _schedule(self._timing, frames, self._cores, self._state, self._out)
        allowed[searched] = frames[-1]
        return allowed


def check_spacing(design: "AnyDesign", spacing: int, what: str) -> None:
    if not design.buffer:
        raise InputError(f"{what} needs a design with {option('buffer')}")
    if spacing < min_spacing(design):
        raise InputError(
            f"{what} is {spacing} clocks, and this core needs {min_spacing(design)} from frame to "
            f"frame: raise {option('llrs_per_beat')}"
        )


def as_arrivals(design: "AnyDesign", arrivals: object, frames: int) -> Clocks:
    """From a period, or from each frame's clock. They are counted anew from the reset."""
    given = np.asarray(arrivals)
    if given.dtype.kind not in "iu" or given.shape not in ((), (frames,)):
        raise InputError(f"arrivals must be a whole period, or the clocks of all {frames} frames")
    clocks = (given * np.arange(frames) if not given.ndim else given).astype(np.int64)
    check_spacing(design, np.diff(clocks).min(initial=NEVER), "the time between arrivals")
    return clocks - clocks[:1] + beats(design) + 1


def allowed_cycles(
    design: "AnyDesign", result: Decoded, arrivals: Clocks, codes: Any = 0
) -> Clocks:
    """For a whole run from reset, after which no more frames come."""
    deadlines = np.append(arrivals, [NEVER] * design.buffer)[design.buffer :]
    return Queue(design).allowed(arrivals, deadlines, result.cycles, result.gave_up, codes)


def cut_off(design: "AnyDesign", result: Decoded, allowed: Clocks, codes: Any = 0) -> Decoded:
    cut = result.cycles > allowed
    failed = result.crc_failed | cut & np.array([bool(x.crc) for x in design.designs])[codes]
    cycles = np.minimum(result.cycles, allowed)
    return Decoded(result.bits * ~cut[:, None], result.gave_up | cut, cycles, failed, cut)
