"""Chooses the files of properties/ that apply to a design, and defines the macros that they use."""

from collections.abc import Callable
from typing import NamedTuple

from ..common.errors import InputError
from ..common.integers import log2
from ..golden.code_set import AnyDesign, CodeSet, has_crc
from ..golden.compiler import compile_design
from ..golden.design import predecoder_of
from ..golden.predecoder import PredecoderPlan
from ..golden.tables import CodeTables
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
from .hierarchy import search_prefixes

# A core alone takes this many clocks to hand over a result and take the next frame.
_HANDOVER_CLOCKS = 2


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
        own = _array_properties(design, cores, is_bounded)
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
        macros["QUEUED"] = 1
        macros["SLOTS"] = queue_slots(design)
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


def _array_properties(design: AnyDesign, cores: list[str], is_bounded: bool) -> PropertySet:
    """Return the properties of an array. `cores` holds the prefix of each core's nets."""
    _check_array_has_properties(design)
    array = cores[0].removesuffix("core0.")
    net_of_each_core = ", ".join(f"{core}name" for core in reversed(cores))
    macros: dict[str, object] = {
        "CORES": design.cores,
        "ARRAY(name)": f"{array}name",
        "EACH(name)": "{" + net_of_each_core + "}",
        "BEAT_BITS": beat_count_bits(compile_design(design.behind)),
        "HANDING": "`ARRAY(results_valid)",
        "IS_ORDERED": int(design.in_order),
    }
    if design.front_end:
        return PropertySet(
            ["front", "array"],
            macros | _pre_decoder_macros(predecoder_of(design.designs[0]), design.cores),
        )
    if design.in_order:
        return PropertySet(["array", "ring"], macros | _reorder_buffer_macros(design))
    macros["CAPACITY"] = design.cores + 1  # The output register holds one more frame.
    if is_bounded:
        macros["OVERHEAD"] = port_clocks(design)
    return PropertySet(["array"], macros)


def _check_array_has_properties(design: AnyDesign) -> None:
    if isinstance(design, CodeSet):
        raise InputError("several codes have properties only with one core")
    is_plain = design.cores > 1 and not _has_queue(design) and not has_crc(design)
    if not is_plain or (design.front_end and design.in_order):
        raise InputError(
            "only a plain array has properties: alone, in order, or behind an SC pre-decoder"
        )


def _pre_decoder_macros(plan: PredecoderPlan, cores: int) -> dict[str, object]:
    in_registers = 4  # between the pre-decoder's FIFO, the cores and the output
    return {
        "FRONT_SLOTS": plan.slots,
        "FRONT_BITS": plan.slots.bit_length(),
        "DECISION_CLOCKS": plan.decision_clocks,
        "CAPACITY": plan.slots + cores + in_registers,
    }


def _reorder_buffer_macros(design: AnyDesign) -> dict[str, object]:
    cycles = f"m_axis_tuser[8+:{design.max_cycles.bit_length()}]"
    flags = "m_axis_tuser[1:0]"
    data = f"m_axis_tdata[{design.payload_bits - 1}:0]"
    return {
        "OUTCOME": f"{cycles}, {flags}, {data}",
        "RESULT_BITS": result(compile_design(design)).size - TAG_BITS,
        "RING_BITS": log2(design.reorder_depth),
        "CAPACITY": design.reorder_depth,
    }
