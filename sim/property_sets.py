"""Chooses the files of properties/ that apply to a design, and defines the macros that they use."""

from collections.abc import Callable
from typing import NamedTuple

from ..common.errors import InputError
from ..common.integers import log2
from ..golden.code_set import AnyDesign, CodeSet, has_crc
from ..golden.compiler import compile_design
from ..golden.tables import CodeTables, Tables
from ..golden.timing import (
    inner_beats,
    late_clocks,
    port_clocks,
    queue_clocks,
    queue_slots,
    recovers_rate,
    recovery_slots,
)
from ..hdl.core.dropped_frames import dropped_fifo_depth
from ..hdl.framing import beat_count_bits
from ..hdl.layouts import TAG_BITS, frame_number_bits, result, tries_paths
from .hierarchy import register_paths, search_prefixes

# A core alone takes this many clocks to hand over a result and take the next frame.
_HANDOVER_CLOCKS = 2
# This many frames can lie between the pre-decoder's FIFO, the cores and the output.
_PRE_DECODER_REGISTERS = 3


class PropertySet(NamedTuple):
    """Holds the properties of one design.

    Args:
        files: the names of the files in properties/, without ".sv", in the order of inclusion.
        macros: the value of each Verilog macro that the files use.
    """

    files: list[str]
    macros: dict[str, object]


def properties_of(
    design: AnyDesign, verilog: str, *, is_bounded: bool, spacing: int | None
) -> PropertySet:
    """Return the properties of a design, or raise `InputError` if it has none.

    Args:
        design: the design to prove.
        verilog: its exported text, in which the cores are looked up.
        is_bounded: whether the check starts from reset. Only then is an array's latency checked.
        spacing: the least number of clocks between frames, if the sender keeps to one.
    """
    cores = [prefix.removesuffix("search.") for prefix in search_prefixes(verilog)]
    is_single_core = design.cores == 1 and not design.front_end
    if recovers_rate(design) and (_has_queue(design) or not is_single_core):
        raise InputError(
            "rate recovery has properties only ahead of one core, without a buffer or gain"
        )
    if is_single_core:
        own = _core_properties(design, cores[0])
    else:
        if spacing:
            raise InputError("the guarantee of a buffer has properties only with a single core")
        own = _array_properties(design, verilog, cores, is_bounded)
    macros = {"LIMIT": design.max_cycles, **own.macros}
    if spacing:
        macros["SPACING"] = spacing
        macros["LATE"] = late_clocks(design)
    return PropertySet(["ports", *own.files], macros)


def _has_queue(design: AnyDesign) -> bool:
    return bool(design.buffer or design.auto_gain)


def _core_properties(design: AnyDesign, core: str) -> PropertySet:
    """Return the properties of a single core, whose nets have the prefix `core`."""
    files = ["core"]
    capacity = 2  # One frame loads while another is searched.
    macros: dict[str, object] = {
        "CORE(name)": f"{core}name",
        "OVERHEAD": port_clocks(design),
        "QUEUE_CLOCKS": port_clocks(design) - _HANDOVER_CLOCKS,
    }
    if _has_queue(design):
        # A short frame can also be in each stage behind the queue's slots. The queue's other three
        # clocks come before a frame is read.
        in_pipeline = queue_clocks(design) - 3
        capacity += queue_slots(design) + in_pipeline
        macros["QUEUE(name)"] = "core.queue.name"
        macros["SLOTS"] = queue_slots(design)
        files.append("queue")
    if recovers_rate(design):
        capacity += recovery_slots(design) + 2  # A frame can end in each of two output stages.
        macros["RECOVERY_SLOTS"] = recovery_slots(design)
        macros["RECOVERED_BEATS"] = inner_beats(design)
        files.append("recovery")
    if design.overload == "drop":
        capacity += dropped_fifo_depth(design.buffer)
        macros["DROPPED_DEPTH"] = dropped_fifo_depth(design.buffer)
    macros["CAPACITY"] = capacity
    if design.auto_gain:
        macros["AUTO_GAIN"] = 1
    if design.buffer:
        macros["BUFFER"] = design.buffer
        macros["NUMBER_BITS"] = frame_number_bits(compile_design(design))
    macros["OWN_LIMIT"] = _of_result(design, lambda code: code.max_cycles)
    if isinstance(design, CodeSet):
        macros["CODES"] = len(design)
        files.append("codes")
    if tries_paths(compile_design(design)):
        macros["OWN_TRIES"] = _of_result(design, lambda code: code.crc_tries)
        macros["NEAR_MASKS"] = _of_result(design, lambda code: code.near_masks)
        files.append("tries")
    return PropertySet(files, macros)


def _of_result(design: AnyDesign, figure: Callable[[CodeTables], int]) -> str:
    """Return a Verilog expression for a `figure` of the code that the output names."""
    codes = compile_design(design).codes
    if not isinstance(design, CodeSet):
        return str(figure(codes[0]))
    arms = [f"m_axis_tdest == {number} ? {figure(each)} : " for number, each in enumerate(codes)]
    return f"({''.join(arms)}0)"


def _array_properties(
    design: AnyDesign, verilog: str, cores: list[str], is_bounded: bool
) -> PropertySet:
    """Return the properties of an array. `cores` holds the prefix of each core's nets."""
    _check_array_has_properties(design)
    tables = compile_design(design)
    array = cores[0].removesuffix("core0.")
    net_of_each_core = ", ".join(f"{core}name" for core in reversed(cores))
    files = ["array"]
    macros: dict[str, object] = {
        "CORES": design.cores,
        "ARRAY(name)": f"{array}name",
        "EACH(name)": "{" + net_of_each_core + "}",
        "BEAT_BITS": beat_count_bits(compile_design(design.behind)),
    }
    capacity = design.cores + 1  # The output register holds one more frame.
    queued = 0
    if design.buffer:
        files.append("queue")
        macros["QUEUE(name)"] = _net_beside("is_stored", verilog)
        macros["SLOTS"] = queue_slots(design.behind)
        queued = queue_slots(design.behind) + 1  # A frame can end at the queue's output.
    if tables.predecoder:
        files.append("unrolled" if tables.has_whole_frame_beats else "front")
        macros |= _pre_decoder_macros(tables, verilog)
        capacity += tables.predecoder.slots + _PRE_DECODER_REGISTERS
    if design.in_order:
        files += ["ring", "tags"]
        macros |= _reorder_buffer_macros(tables, verilog)
        capacity = design.reorder_depth
        if tables.has_whole_frame_beats:  # The result that is offered has left its slot.
            macros["FREES_ON_READ"] = 1
            capacity += 1
    macros["CAPACITY"] = capacity + queued
    if is_bounded and files == ["array"]:
        macros["OVERHEAD"] = port_clocks(design)
    return PropertySet(files, macros)


def _check_array_has_properties(design: AnyDesign) -> None:
    if isinstance(design, CodeSet):
        raise InputError("several codes have properties only with one core")
    if design.cores == 1:
        raise InputError("the SC pre-decoder has properties only with several cores")
    if design.auto_gain or has_crc(design) or design.overload == "drop":
        raise InputError("an array has properties only without gain, a CRC and dropped frames")
    if design.front_end and design.buffer and design.in_order:  # its reorder buffer is too deep
        raise InputError("the SC pre-decoder has properties with a buffer or in order, not both")


def _net_beside(register: str, verilog: str) -> str:
    """Return the path of a net `name` in the topmost module that has this `register`."""
    return min(register_paths(verilog, register), key=len).removesuffix(register) + "name"


def _pre_decoder_macros(tables: Tables, verilog: str) -> dict[str, object]:
    assert tables.predecoder
    return {
        "FRONT(name)": _net_beside("ended", verilog),
        "FRONT_SLOTS": tables.predecoder.slots,
        "FRONT_BITS": tables.predecoder.slots.bit_length(),
        "DECISION_CLOCKS": tables.predecoder.decision_clocks,
        "FRAME_BITS": tables.mother_length * tables.channel_bits,
        "DATA_BITS": tables.k,
    }


def _reorder_buffer_macros(tables: Tables, verilog: str) -> dict[str, object]:
    layout = result(tables)
    port_of_field = {  # from the most significant field down
        "cut": "m_axis_tuser[3]",
        "cycles": f"m_axis_tuser[8+:{layout['cycles'].width}]",
        "malformed": "m_axis_tuser[1]",
        "gave_up": "m_axis_tuser[0]",
        "bits": f"m_axis_tdata[0+:{tables.payload_bits}]",
    }
    fields = [name for name in port_of_field if layout[name].width]
    return {
        "RING(name)": _net_beside("within_frame", verilog),
        "HANDED": ", ".join(f"`RING(array_results_{name})" for name in fields),
        "OUTCOME": ", ".join(port_of_field[name] for name in fields),
        "RESULT_BITS": layout.size - TAG_BITS,
        "RING_BITS": log2(tables.reorder_depth),
    }
