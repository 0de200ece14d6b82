"""Makes the streams that test a decoder with a sync word, and says how long their frames take."""

from typing import NamedTuple

import numpy as np

from ...common.frames import Decoded
from ...golden.compiler import sync_rule_of
from ...golden.design import Design, without_sync_word
from ...golden.fixed import Quantized
from ...golden.gain import BYTE_LIMIT
from ...golden.link.frame_finder import FrameFinder
from ...golden.link.timing import PAUSE_CLOCKS, SYNCHRONIZER_CLOCKS, payload_bytes
from ...golden.model import ModelDecoder
from ...golden.sources.stimulus import Stimulus
from ...golden.sources.streams import corner_stream
from ...golden.timing import port_clocks

_MARGIN_CLOCKS = 16  # for a timeout's extra clock, and for the handovers between the parts


class Candidates(NamedTuple):
    """Holds the model's view of every frame that starts in a stream, withheld or not."""

    start: np.ndarray
    inverted: np.ndarray
    codewords: Quantized
    """The values after the sync word, with their sign put right, as `[frames, N]`."""
    result: Decoded
    """What each frame decodes to, if it has no deadline."""


class CandidateFinder:
    """Finds and decodes the frames of a `design` with the model, and withholds none."""

    def __init__(self, design: Design) -> None:
        rule = sync_rule_of(design)
        assert rule is not None
        self._finder = FrameFinder(rule, design.code.n)
        self._model = ModelDecoder(without_sync_word(design))

    def push(self, values: Quantized) -> Candidates:
        """Take the next values, and return the frames whose last value is among them."""
        found = self._finder.push(np.maximum(values, -BYTE_LIMIT))
        codewords = found.codewords.astype(np.int8)
        result = self._model.decode_quantized(codewords)
        return Candidates(found.start, found.inverted, codewords, result)


def overhead_clocks(design: Design) -> int:
    """Return a bound on the clocks that a frame of a stream takes, beyond its search."""
    passing_on = SYNCHRONIZER_CLOCKS + design.code.n + PAUSE_CLOCKS
    return passing_on + port_clocks(design) + payload_bytes(design.payload_bits) + _MARGIN_CLOCKS


def affordable_stream(design: Design, seed: int, frames: int) -> Quantized:
    """Return a `corner_stream` that is quick to simulate."""
    return without_long_searches(design, corner_stream(design, seed, frames))


def without_long_searches(design: Design, values: Quantized) -> Quantized:
    """Return the stream of `values`, with silence in place of each word whose search is long."""
    values = values.copy()
    budget = Stimulus(design, seed=0).budget
    if design.max_cycles <= budget:
        return values
    impatient = design.replace(max_cycles=budget)
    word_bits = design.frame_bits - design.code.n
    while True:  # a word that is erased may have been part of another frame
        found = CandidateFinder(impatient).push(values)
        slow_starts = found.start[found.result.gave_up]
        if len(slow_starts) == 0:
            return values
        values[slow_starts[:, None] + np.arange(word_bits)] = 0
