"""The latencies of a design around its search, in clocks, for the model and the datasheet.

A frame *arrives* on the clock of its last input beat. The constants count the registers of the
components in hdl/, and the regression checks every one of them at the ports.

Rate recovery, if a design has it, comes first, with automatic gain ahead of it. The *inner* decoder
is all that lies behind it, or else the whole decoder.
"""

from ..common.errors import InputError, option
from ..common.integers import ceil_div, next_power_of_two
from .code_set import AnyDesign
from .design import Design, predecoder_of, recovered_beats
from .link.timing import RESULT_FIFO_CLOCKS, payload_bytes

ABORT_CLOCKS = 2
"""The clocks from an arrival to the last cycle of the search that the arrival aborts."""

DISCARD_CLOCKS = 3
"""The clocks for which a dropped frame occupies a single core."""

_CORE_CLOCKS = 2  # a core takes a frame in one clock, and offers the result in another
_ARRAY_CLOCKS = 3  # an array registers each beat, grants a core its turn, and registers the result
_REORDER_CLOCKS = 2  # a result is written to the reorder buffer, and read again
_QUEUE_CLOCKS = 4
_GAIN_CLOCKS = 2
_RECOVERY_CLOCKS = 6  # from a last beat into rate recovery to the first beat out
_RECOVERY_WRITE_CLOCKS = 3  # of those, until the last LLR is stored


def beats(design: AnyDesign) -> int:
    """Return the input beats of the longest frame. The last beat may have bytes to spare."""
    return max(ceil_div(each.code.n, design.llrs_per_beat) for each in design.designs)


def recovers_rate(design: AnyDesign) -> bool:
    """Return whether the decoder has rate recovery, as a code is repeated or interleaved."""
    return not all(each.code.matcher.is_one_run for each in design.designs)


def inner_beats(design: AnyDesign, member: Design | None = None) -> int:
    """Return the beats into the inner decoder: of the longest frame, or of a `member`'s frames."""
    beats_of = recovered_beats if recovers_rate(design) else beats
    return max(beats_of(each) for each in (member or design).designs)


def recovery_slots(design: AnyDesign) -> int:
    """Return how many frames rate recovery holds: enough to take any one code back to back."""
    is_read_in_time = (
        _RECOVERY_WRITE_CLOCKS + recovered_beats(each) <= beats(each) for each in design.designs
    )
    return 2 if all(is_read_in_time) else 4


def recovery_clocks(design: AnyDesign, member: Design | None = None) -> int:
    """Return the clocks from an arrival to that at the inner decoder, which is idle.

    They are those of a `member`'s frames, or else the most. With a buffer, all codes take the most.
    """
    if not recovers_rate(design):
        return 0
    codes = design if design.buffer or member is None else member
    clocks = _RECOVERY_CLOCKS + max(recovered_beats(each) for each in codes.designs) - 1
    if design.auto_gain:
        clocks += _QUEUE_CLOCKS + _GAIN_CLOCKS + beats(codes) - 1
    return clocks


def gain_slots(design: AnyDesign) -> int:
    """Return how many frames a queue holds that only scales them, or 0 without automatic gain."""
    if not design.auto_gain:
        return 0
    if design.front_end:  # the pre-decoder takes a beat on every clock, and so must this queue
        return 2 + ceil_div(_QUEUE_CLOCKS + _GAIN_CLOCKS, beats(design))
    return 2  # one frame is written while another is read


def _has_inner_gain(design: AnyDesign) -> bool:
    return design.auto_gain and not recovers_rate(design)


def queue_slots(design: AnyDesign) -> int:
    """Return how many frames the inner decoder's input queue holds, or 0 if it has none."""
    if design.buffer and not design.front_end:  # a pre-decoder has the buffer behind it
        return max(design.buffer, 2)
    return gain_slots(design) if _has_inner_gain(design) else 0


def queue_clocks(design: AnyDesign) -> int:
    """Return the clocks from an arrival to the frame's first beat out of an empty queue."""
    return _QUEUE_CLOCKS + _GAIN_CLOCKS if _has_inner_gain(design) else _QUEUE_CLOCKS


def _queue_delay(design: AnyDesign, member: Design | None = None) -> int:
    """Return the clocks by which an empty input queue, if there is one, delays a last beat."""
    return queue_clocks(design) + inner_beats(design, member) - 1 if queue_slots(design) else 0


def _reorder_delay(design: AnyDesign) -> int:
    """Return the clocks by which a reorder buffer, if there is one, delays a result."""
    return _REORDER_CLOCKS if design.reorder_depth else 0


def min_spacing(design: AnyDesign) -> int:
    """Return the fewest clocks between arrivals at which a buffered core never stalls its input.

    That is the time to abort a search, and then to load one frame, which takes a core two beats
    or more.
    """
    return max(beats(design), inner_beats(design), 2) + 8


def longest_gap(design: AnyDesign) -> int:
    """Return the longest gap between arrivals from which a deadline is still forecast.

    The gap is a power of two, and longer than any frame can occupy a core. It is 0 for a design
    that drops no frames.
    """
    if design.overload != "drop":
        return 0
    return next_power_of_two(design.max_cycles + 2 * min_spacing(design))


def dropped_beats(design: AnyDesign) -> int:
    """Return the most beats of a dropped frame that leave the queue before it skips the rest."""
    return queue_clocks(design)


def check_spacing(design: AnyDesign, spacing: int, what: str) -> None:
    """Refuse a `spacing` between arrivals that the design cannot take. `what` names its source."""
    if not design.buffer:
        raise InputError(f"{what} needs a design with {option('buffer')}")
    if spacing < min_spacing(design):
        raise InputError(
            f"{what} is {spacing} clocks, and this core needs {min_spacing(design)} from frame to "
            f"frame: raise {option('llrs_per_beat')}"
        )


def passing_clocks(design: AnyDesign) -> int:
    """Return the clocks from the pre-decoder's decision to a frame's last beat out to the cores."""
    registers = 2 if inner_beats(design) == 1 else 5
    return registers + inner_beats(design.behind)


def _decided_clocks(design: AnyDesign) -> int:
    """Return the clocks from an arrival at the inner decoder to the pre-decoder's decision."""
    return _queue_delay(design) + predecoder_of(design.designs[0]).decision_clocks


def answer_clocks(design: AnyDesign) -> int:
    """Return the clocks from an arrival to the pre-decoder's own result, in an idle decoder."""
    return recovery_clocks(design) + _decided_clocks(design) + 4 + _reorder_delay(design)


def _predecoder_delay(design: AnyDesign) -> int:
    """Return the clocks that the pre-decoder adds to a frame that it passes on to the cores."""
    result_register = 1
    around = passing_clocks(design) + result_register + _reorder_delay(design)
    return _decided_clocks(design) + around


def port_clocks(design: AnyDesign, member: Design | None = None) -> int:
    """Return the clocks from an arrival to its result, beyond the search, in an idle decoder.

    They are those of the frames of a `member` of the design, or else the most.
    """
    return recovery_clocks(design, member) + _inner_port_clocks(design, member)


def _inner_port_clocks(design: AnyDesign, member: Design | None = None) -> int:
    if design.front_end:
        return _predecoder_delay(design) + _inner_port_clocks(design.behind)
    clocks = _queue_delay(design, member) + _CORE_CLOCKS + _reorder_delay(design)
    if design.cores > 1:
        clocks += _ARRAY_CLOCKS
    return clocks


def busy_clocks(design: AnyDesign, member: Design | None = None) -> int:
    """Return the clocks for which a frame (of a `member`) occupies its core, beyond the search."""
    if design.cores == 1:
        return _CORE_CLOCKS
    # A core of an array also waits while its frame is loaded, and for its turn at the output.
    return inner_beats(design.behind, member) + _CORE_CLOCKS + _ARRAY_CLOCKS


def result_fifo_clocks(design: AnyDesign) -> int:
    """Return the clocks that a result takes through the FIFO before a byte port, if it has one."""
    return RESULT_FIFO_CLOCKS if design.ports == "bytes" and design.buffer else 0


def byte_port_lateness(design: AnyDesign) -> int:
    """Return the clocks that a byte port adds to `late_clocks`, up to a result's last byte."""
    if design.ports != "bytes":
        return 0
    return result_fifo_clocks(design) + payload_bytes(design.payload_bits) - 1


def late_clocks(design: AnyDesign) -> int:
    """Return the most clocks from the arrival that aborts a search to that search's result."""
    return recovery_clocks(design) + _inner_late_clocks(design)


def _inner_late_clocks(design: AnyDesign) -> int:
    if design.front_end:
        return _predecoder_delay(design) + _inner_late_clocks(design.behind)
    clocks = ABORT_CLOCKS + _CORE_CLOCKS + _reorder_delay(design)
    if design.cores > 1:
        clocks += 2 * design.cores  # every core may hand over a result first, in two clocks each
    return clocks
