"""What happens to a frame once it is decided: it is answered, or it is handed to the cores."""

from amaranth import Module, Value
from amaranth.lib import data, stream, wiring

from ...golden.tables import Tables
from .. import layouts
from ..llrs import llr_array, to_bytes
from ..primitives import Stage, register
from .forward_pass import ForwardPass


def header_layout(tables: Tables) -> data.StructLayout:
    """Return the layout of what is known of a frame besides its LLRs."""
    return data.StructLayout(
        {"tag": layouts.tag_bits(tables), "malformed": 1, "mask": tables.mask_bits}
    )


def decision_layout(tables: Tables) -> data.StructLayout:
    """Return the layout of the pipeline's decision on a frame."""
    mask_bits = tables.mask_bits if layouts.tries_paths(tables) else 0
    return data.StructLayout({"bits": tables.k, "backtracks": 1, "passing_mask": mask_bits})


def decide(m: Module, forward: ForwardPass, decision: data.View) -> None:
    """Drive a `decision` from the outputs of the pipeline."""
    backtracks = forward.backtracks
    # With several tries, a path that fails its CRC makes the search backtrack too.
    if len(forward.passing_mask):
        backtracks |= forward.passing_mask[len(decision.passing_mask) :].any()
    m.d.comb += [
        decision.bits.eq(forward.bits),
        decision.backtracks.eq(backtracks),
        decision.passing_mask.eq(forward.passing_mask),
    ]


def needs_core(header: data.View, decision: data.View) -> Value:
    """Return whether the frame with this `header` and `decision` must go to a core."""
    is_hard = decision.backtracks | header.malformed
    if len(decision.passing_mask):
        is_hard |= decision.passing_mask != header.mask
    return is_hard


def merge_results(
    m: Module, tables: Tables, searched: stream.Interface, answers: Stage, out: stream.Interface
) -> Value:
    """Offer the `searched` results and the `answers`. Return whether an answer can be taken.

    The cores' results go first, so that their timing is the same as without a pre-decoder.
    """
    result = register(out.payload.shape())
    has_room = out.ready | ~out.valid
    m.d.comb += [searched.ready.eq(has_room), out.payload.eq(result)]
    with m.If(has_room):
        m.d.sync += out.valid.eq(searched.valid | answers.valid)
        with m.If(searched.valid):
            m.d.sync += result.eq(searched.payload)
        with m.Elif(answers.valid):  # before the first frame, what a FIFO gives is undefined
            m.d.sync += [
                result.eq(0),
                result.bits.eq(answers.values["bits"]),
                result.tag.eq(answers.values["tag"]),
                result.mask.eq(answers.values["mask"]),
                result.cycles.eq(tables.longest.schedule.cycles),
            ]
    return has_room & ~searched.valid


def offer_to_cores(m: Module, behind: Tables, beats: Stage, cores: wiring.Component) -> None:
    """Offer the `beats` to the `cores`, with their LLRs as bytes again."""
    out = cores.beats
    llrs = data.View(llr_array(behind.channel_bits, behind.llrs_per_beat), beats.values["word"])
    as_bytes = to_bytes(m, [llr.negative for llr in llrs], [llr.magnitude for llr in llrs])
    m.d.comb += [
        out.valid.eq(beats.valid),
        beats.ready.eq(out.ready),
        out.payload.llrs.eq(as_bytes),
        out.payload.last.eq(beats.values["last"]),
        out.payload.tag.eq(beats.values["tag"]),
        out.payload.mask.eq(beats.values["mask"]),
        cores.number.eq(beats.values["number"]),
    ]
