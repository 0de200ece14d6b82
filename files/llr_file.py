"""Reads a file as `pacfano decode` does, for programs: with its conventions and its input check."""

from typing import Any

import numpy as np

from ..common.errors import InputError, WrongType, expect, suggestion, true_or_false
from ..common.frames import Reals
from ..common.storage import StrPath, as_path
from ..golden import Design, ListDecoder
from .input_check import InputCheck
from .llr_input import VALUE_OPTIONS, LlrInput
from .reader import FrameReader

READER_OPTIONS = (
    "format",
    "array",
    "frames_in",
    "skip_rows",
    "skip_columns",
    "decimal",
    "skip_samples",
    "drop_partial",
)
_CHECK_LIST_SIZE = 8


def read_llrs(path: StrPath, design: Design, *, check: bool = True, **options: Any) -> Reals:
    """Return the frames of a file as LLRs in nats, `[frames, N]`, ready for any decoder.

    Args:
        path: the file of LLRs or samples.
        design: the design that is to decode the frames. With `auto_gain`, all frames are brought
            to one level. A randomizer stays in the LLRs, as the design's decoder removes it.
        check: whether to warn of frames that do not fit the code, and name the options that cure
            them. Advice on the code, the CRC or `auto_gain` is for the design, and its `k` counts
            the payload without the CRC.
        options: the flags of `pacfano decode` that docs/files.md and docs/formats.md describe, with
            underscores. For the file, they are `format`, `array`, `frames_in`, `skip_rows`,
            `skip_columns`, `decimal`, `skip_samples` and `drop_partial`. For its values, they are
            `values`, `sigma`, `ebn0`, `word_bits`, `input_offset` (a number, or a pair for I and
            Q), `input_scale`, `samples_per_symbol`, `phase` (in degrees), `swap_iq`,
            `invert_spectrum`, `modulation`, `bit_reversed` and `flip_sign`.
    """
    expect("design", design, Design)
    if design.sync_word:
        raise InputError(
            "read_llrs reads frames that are cut out already, and the design has a sync_word: "
            "pass the stream to a decoder's decode_stream"
        )
    check = true_or_false("check", check)
    known = (*READER_OPTIONS, *VALUE_OPTIONS)
    for name in options:
        if name not in known:
            raise WrongType(f"read_llrs has no option {name!r}{suggestion(name, known)}")
    llr_input = LlrInput(
        design,
        rate=design.payload_bits / design.code.frame_length,
        **{name: options[name] for name in options if name in VALUE_OPTIONS},
    )
    reader = FrameReader(
        str(as_path(path)),
        llr_input.length,
        word_bits=llr_input.word_bits,
        per_beat=design.llrs_per_beat,
        **{name: options[name] for name in options if name in READER_OPTIONS},
    )
    input_check = InputCheck(reader, design.masked_crc)
    batches = []
    first_frame = 0
    for values in reader:
        llr_input = llr_input.for_source(reader.source)
        llrs = llr_input.convert(values, first_frame).llrs
        if check and not design.code.segmentation:
            result = ListDecoder(design.code, _CHECK_LIST_SIZE, design.masked_crc).decode(llrs)
            input_check.check(llr_input, values, llrs, result, first_frame)
        batches.append(design.randomizer.flip(llrs) if design.randomizer else llrs)
        first_frame += len(llrs)
    input_check.finish()
    return np.concatenate(batches)
