"""The streams between the parts of a decoder: beats of LLRs go in, and results come out."""

from amaranth import signed
from amaranth.lib import data, stream, wiring

from ..golden.tables import Tables

TAG_BITS = 16
CYCLE_BITS = 24
START_BITS = 32
_FRAMES_IN_PIPELINES = 16  # more than can lie between the queue and a search

STREAM_TAG = data.StructLayout({"start": START_BITS, "inverted": 1, "is_apart": 1})
"""The tag of a frame that was found in a stream. `is_apart` says that it overlaps none before."""


def tag_bits(tables: Tables) -> int:
    """Return the width of the tag that goes through the decoder with each frame."""
    return STREAM_TAG.size if tables.sync else TAG_BITS


def frame_number_bits(tables: Tables) -> int:
    """Return the width of a frame's number, or 0 where no deadline needs one.

    The width is enough to tell how many frames came after any frame that is being searched.
    """
    if not tables.buffer or tables.predecoder:
        return 0
    return (tables.buffer + _FRAMES_IN_PIPELINES).bit_length()


def tries_paths(tables: Tables) -> bool:
    """Return whether the search of any code checks the CRC itself, and goes on if that fails."""
    return any(code.crc_tries > 1 for code in tables.codes)


def unchecked_mask_bits(tables: Tables) -> int:
    """Return the width of the mask that a result needs, as its CRC has yet to be checked."""
    return max((code.mask_bits for code in tables.codes if code.crc_tries == 1), default=0)


def beat(tables: Tables) -> data.StructLayout:
    """Return the layout of an input beat.

    The `tag`, the `code` and the `mask` on the CRC count on a frame's first beat.
    """
    return data.StructLayout(
        {
            "llrs": data.ArrayLayout(signed(8), tables.llrs_per_beat),
            "last": 1,
            "tag": tag_bits(tables),
            "code": tables.code_bits,
            "mask": tables.mask_bits,
            "dropped": 1 if tables.drops_frames else 0,  # set by the queue, on the last beat
            # Set by the queue, where a frame has no beat that it could leave out instead.
            "malformed": 1 if tables.has_whole_frame_beats and tables.queue_slots else 0,
            # An LLR is negated once it is a sign and a magnitude, where that takes a single gate.
            "negate": tables.llrs_per_beat if tables.sync or tables.randomizer else 0,
        }
    )


def result(tables: Tables, checked: bool = True) -> data.StructLayout:
    """Return the layout of a result. A flag that the design cannot raise has no bits.

    Before the CRC is `checked`, the `bits` are all data bits by ascending index. `crc_failed` is
    then set only for a frame without an answer, or by a search that tries several paths.
    """
    return data.StructLayout(
        {
            "bits": tables.payload_bits if checked else tables.k,
            "gave_up": 1,
            "malformed": 1,
            "cycles": range(max(code.max_cycles for code in tables.codes) + 1),
            "cut": 1 if tables.buffer else 0,
            "crc_failed": 1 if tables.has_crc else 0,
            "tag": tag_bits(tables),
            "code": tables.code_bits,
            "mask": 0 if checked else unchecked_mask_bits(tables),
        }
    )


def payload(tables: Tables, bits: int) -> data.StructLayout:
    """Return the layout of a beat into the encoder, which has so many `bits` of a payload."""
    header = {"tag": TAG_BITS, "last": 1, "code": tables.code_bits, "mask": tables.mask_bits}
    return data.StructLayout({"bits": bits} | header)


def ports(tables: Tables, checked: bool = True) -> dict[str, wiring.Member]:
    """Return the ports of a decoder: the streams `beats` and `results`."""
    return {
        "beats": wiring.In(stream.Signature(beat(tables))),
        "results": wiring.Out(stream.Signature(result(tables, checked))),
    }


def numbered_ports(tables: Tables, checked: bool = True) -> dict[str, wiring.Member]:
    """Return the ports of a decoder behind a queue, which also gets two frame numbers.

    `number` is that of the frame at `beats`, and `arrived` that of the next frame to arrive at the
    queue. From these a core tells whether its search is overdue. If the queue drops frames, the
    decoder tells it with `aborted` whenever it has aborted a search.
    """
    number = wiring.In(frame_number_bits(tables))
    aborted = wiring.Out(1 if tables.drops_frames else 0)
    return ports(tables, checked) | {"number": number, "arrived": number, "aborted": aborted}
