"""Works out the datasheet's figures of timing, in clocks.

tests/hdl/test_datasheet.py reads each figure from the rendered text, and measures it at the ports.
"""

from typing import NamedTuple

from ...common.integers import ceil_div
from ...golden import timing
from ...golden.code_set import AnyDesign
from ...golden.design import Design
from ...golden.link.timing import SYNCHRONIZER_CLOCKS, payload_bytes

_TIMEOUT_CLOCKS = 1  # to clear the bits of a frame that has no answer
_TURN_CLOCKS = 2  # for each result that leaves an array or a reorder buffer
_SLOT_CLOCKS = 2  # for which a frame holds its slot of the reorder buffer longer than its core


class Latencies(NamedTuple):
    """The clocks from a frame's last beat to its result, if the decoder holds no other frame."""

    without_noise: int
    beyond_search: int
    timeout: int


def _link_clocks(design: AnyDesign) -> int:
    """Return the clocks that the parts of hdl/link/ add, up to a result's first beat."""
    return (SYNCHRONIZER_CLOCKS if design.sync_word else 0) + timing.result_fifo_clocks(design)


def _result_beats(design: AnyDesign) -> int:
    return payload_bytes(design.payload_bits) if design.ports == "bytes" else 1


def late_clocks(design: AnyDesign) -> int:
    """Return the most clocks from the last beat of the frame that aborts a search to its result."""
    return timing.late_clocks(design) + _link_clocks(design)


def full_rate_clocks(design: AnyDesign) -> int:
    """Return the clocks for each frame that an SC pre-decoder answers, if nothing holds it up."""
    leaving = _result_beats(design)
    if design.reorder_depth and timing.beats(design) > 1:
        leaving += _TURN_CLOCKS - 1
    return max(timing.beats(design), leaving)


def latencies(design: AnyDesign, code: Design) -> Latencies:
    """Return the latencies of one `code` of the `design`."""
    beyond_search = timing.port_clocks(design, code) + _link_clocks(design)
    if design.front_end:
        without_noise = timing.answer_clocks(design) + _link_clocks(design)
    else:
        without_noise = code.min_cycles + beyond_search
    timeout = code.max_cycles + beyond_search + _TIMEOUT_CLOCKS
    return Latencies(without_noise, beyond_search, timeout)


def latency_under_load(design: AnyDesign) -> int:
    """Return a bound on the latency of any frame, if the output never stalls.

    The bound holds only without a queue, rate recovery, an SC pre-decoder and a sync word.
    """
    alone = max(latencies(design, each).timeout for each in design.designs)
    later_beats = _result_beats(design) - 1
    if design.cores == 1:  # a frame waits in the loader for the search before it
        return 2 * alone + later_beats
    results_ahead = design.cores - 1 + design.reorder_depth
    return alone + (_TURN_CLOCKS + later_beats) * results_ahead + later_beats


class Spacings(NamedTuple):
    """The fewest clocks from frame to frame, in a steady stream into a design with a buffer."""

    accepted: int
    """At this spacing the input never stalls."""
    one_search: int
    """At this spacing a search that never backtracks meets its deadline, if it has not waited."""
    every_search: int
    """At this spacing every such search of the stream meets its deadline."""


def spacings(design: AnyDesign, code: Design) -> Spacings:
    """Return the spacings for a stream of frames of one `code` of the `design`."""
    accepted = code.frame_bits if design.sync_word else timing.min_spacing(design)
    cores = code.behind

    until_search = timing.queue_clocks(design.behind) + timing.inner_beats(design.behind, cores)
    occupied = cores.min_cycles + timing.busy_clocks(design, cores)
    if cores.cores > 1:
        until_search += 1  # an array registers each beat
    until_deadline = until_search + cores.min_cycles - timing.ABORT_CLOCKS
    one_search = max(accepted, ceil_div(until_deadline, cores.buffer))

    every_search = max(one_search, ceil_div(occupied, cores.cores))
    if cores.reorder_depth:
        every_search = max(every_search, ceil_div(occupied + _SLOT_CLOCKS, cores.reorder_depth))
    return Spacings(accepted, one_search, every_search)


def exact_number(value: float) -> str:
    """Return `value` with as few digits as give it exactly."""
    return repr(float(value)).removesuffix(".0")
