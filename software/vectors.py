"""Makes the known vectors of the C library's self-test, with the model."""

from typing import NamedTuple

import numpy as np

from ..golden.batches import Masks
from ..golden.codes.crc import RNTI_BITS
from ..golden.compiler import sync_rule_of
from ..golden.design import Design
from ..golden.fixed import Quantized
from ..golden.link.correlator import find_word
from ..golden.model import ModelDecoder
from ..golden.sources.stimulus import Stimulus
from ..golden.sources.streams import corner_stream
from ..hdl.beats import status_words
from .layout import BATCH_FRAMES, Layout, packed

# These are the counts of pac_selftest.c. Beyond one batch, the other frames go one by one.
_ENCODED = 4
_DECODED = BATCH_FRAMES + 8
_HARD_FRAMES = 8
_MOST_STARTS = 64  # in the stream, as each false one may be searched up to the cycle limit
_SEED = 1


class Vectors(NamedTuple):
    """The vectors of one code, with a row for each frame, as `code_vectors` describes them."""

    sent: np.ndarray
    codewords: np.ndarray
    llrs: np.ndarray
    payloads: np.ndarray
    status: np.ndarray
    masks: Masks


def vectors_of(design: Design, layout: Layout, with_masks: bool) -> Vectors:
    """Return the vectors for the code of `design`, in a library with this `layout`.

    They are for the calls that take a mask with each frame if `with_masks`, or else for the others.
    """
    stimulus = Stimulus(design, _SEED)
    sent = stimulus.rng.integers(0, 2, (_ENCODED, design.payload_bits), np.uint8)
    if with_masks:
        llrs, masks = masked_frames(stimulus, _DECODED)
    else:
        pools = [
            stimulus.backtracking(_HARD_FRAMES),
            stimulus.affordable(stimulus.extremes()),
            stimulus.typical(_DECODED),
        ]
        llrs = np.resize(np.concatenate(pools), (_DECODED, design.code.frame_length))
        masks = np.full(_DECODED, design.rnti or 0, np.uint16)
    result = ModelDecoder(design).decode_quantized(llrs, rnti=rntis_of(design, masks))
    codewords = design.encode(sent, rntis_of(design, masks[:_ENCODED]))
    return Vectors(
        sent=packed(sent, layout.payload_bytes),
        codewords=packed(codewords, layout.codeword_bytes),
        llrs=llrs,
        payloads=packed(result.bits, layout.payload_bytes),
        status=status_words(result),
        masks=masks,
    )


def rntis_of(design: Design, masks: Masks) -> Masks | None:
    """Return the model's argument `rnti` for the `masks`. A code without a mask ignores them."""
    return None if design.rnti is None else masks


def masked_frames(stimulus: Stimulus, count: int) -> tuple[Quantized, Masks]:
    """Return `count` noisy frames, and a random mask for each. Most were sent with that mask."""
    shape = count, stimulus.design.code.frame_length
    frames, masks = stimulus.remasked(np.resize(stimulus.typical(count), shape))
    neighbours = np.arange(3, count, 4)  # these frames get a mask that is wrong in one bit
    masks[neighbours] ^= (1 << (np.arange(len(neighbours)) % RNTI_BITS)).astype(np.uint16)
    return frames, masks


class StreamVectors(NamedTuple):
    """The `values` of a stream, and a row for each frame that a receiver delivers from it."""

    values: Quantized
    starts: np.ndarray
    payloads: np.ndarray
    status: np.ndarray


def short_stream(design: Design, seed: int) -> Quantized:
    """Return a stream of corner cases with few false starts, even if the threshold is low."""
    rule = sync_rule_of(design)
    assert rule is not None
    values = corner_stream(design, seed, _HARD_FRAMES)
    starts = find_word(values.astype(np.float64), rule, rule.word.signs).start
    if len(starts) <= _MOST_STARTS:
        return values
    return values[: starts[_MOST_STARTS - 1] + design.frame_bits]


def stream_vectors_of(design: Design, layout: Layout) -> StreamVectors:
    """Return the vectors for the receiver of a `design` with a sync word."""
    values = short_stream(design, _SEED)
    result = ModelDecoder(design).decode_stream(values)
    payloads = packed(result.bits, layout.payload_bytes)
    return StreamVectors(values, result.start, payloads, status_words(result))
