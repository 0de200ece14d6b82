"""Holds the bins of a design with a sync word, and its tests in the batch simulator."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..golden.compiler import sync_rule_of
from ..golden.deadline import Clocks
from ..golden.design import Design, without_sync_word
from ..golden.fixed import Quantized
from ..golden.gain import BYTE_LIMIT
from ..golden.link.receiver import FalseStartFilter, Received
from ..golden.link.sync_word import ENERGY_SCALE, MAGNITUDE_SCALE
from ..golden.link.timing import PAUSE_CLOCKS, SYNCHRONIZER_CLOCKS, arrivals, longest_wait
from ..golden.model import ModelDecoder
from ..golden.sources.streams import corner_stream, neighbour_stream, threshold_stream
from ..hdl.export.datasheet import late_clocks
from ..hdl.export.stream_vectors import CandidateFinder, overhead_clocks, without_long_searches
from .batch import RtlDecoder
from .coverage import arrival_hits
from .stream import RtlStream

_PIECES = 20  # into which the bulk stream is divided


class Checked(NamedTuple):
    """Holds the first mismatch of a test or None, its number of results, and its bins' hits."""

    failure: str | None
    frames: int
    hits: Counter[str]


def stream_hits(design: Design, values: Quantized) -> Counter[str]:
    """Return how many frames or windows of a stream hit each bin of the synchronizer."""
    rule = sync_rule_of(design)
    assert rule is not None
    found = CandidateFinder(design).push(values)
    flagged = found.result.flagged
    is_delivered = FalseStartFilter(design.frame_bits).passes(found.start, flagged)
    distances = np.diff(found.start)

    windows = sliding_window_view(np.maximum(values.astype(int), -BYTE_LIMIT), len(rule.word))
    size = abs(windows @ rule.word.signs)
    is_strong = ENERGY_SCALE * size**2 >= rule.energy_weight * (windows**2).sum(axis=1)
    has_few_errors = MAGNITUDE_SCALE * size >= rule.magnitude_weight * abs(windows).sum(axis=1)
    is_hit = {
        "input -128": values == -BYTE_LIMIT - 1,
        "inverted frame": found.inverted,
        "frames back to back": distances == design.frame_bits,
        "overlapping frames": distances < design.frame_bits,
        "false start withheld": ~is_delivered,
        "flagged frame delivered": flagged & is_delivered,
        "window of silence": ~windows.any(axis=1),
        "window too weak": has_few_errors & ~is_strong,
        "window with too many errors": is_strong & ~has_few_errors,
    }
    return Counter({name: int(np.count_nonzero(hits)) for name, hits in is_hit.items()})


def first_difference(found: Received, expected: Received) -> str | None:
    """Return a sentence on the first result that differs from the model's, or None."""
    for number in range(max(len(found.start), len(expected.start))):
        row = np.arange(number, number + 1)
        ours, theirs = (each.select(row[row < len(each.start)]) for each in (found, expected))
        if ours.differs_from(theirs):
            return (
                f"result {number} differs: its start is {ours.start.tolist()} in the core, and "
                f"{theirs.start.tolist()} in the model"
            )
    return None


def check_bulk(rtl: RtlDecoder[Design], seed: int, frames: int) -> Checked:
    """Send a stream of at least so many `frames` in pieces. Each must give the model's results."""
    design = rtl.design
    at_threshold = without_long_searches(design, threshold_stream(design, seed, pairs=frames // 4))
    neighbours = neighbour_stream(design, seed, rounds=1 + frames // 50)
    values = np.concatenate([at_threshold, neighbours, corner_stream(design, seed, frames)])
    values = without_long_searches(design, values)
    cuts = np.sort(np.random.default_rng(seed).integers(0, len(values), _PIECES))
    ours, theirs = rtl.open_stream(), ModelDecoder(design).open_stream()
    pairs = [(ours.push(piece), theirs.push(piece)) for piece in np.split(values, cuts)]
    # A sum that changes a little while the input is idle shows only at the threshold.
    with_gaps = RtlStream(design, rtl.player()).push(at_threshold, gap=1)
    pairs.append((with_gaps, ModelDecoder(design).open_stream().push(at_threshold)))
    checked = 0
    for found, expected in pairs:
        if found.differs_from(expected):
            return Checked(first_difference(found, expected), checked, Counter())
        checked += len(found.start)
    return Checked(None, checked, stream_hits(design, values))


def check_arrivals(rtl: RtlDecoder[Design], seed: int, frames: int) -> Checked:
    """Send a value on every clock that the datasheet allows, to a design with a buffer.

    No value may stall, and the model predicts each search that is aborted at its deadline.
    """
    design = rtl.design
    values = corner_stream(design, seed, frames)
    found = CandidateFinder(design).push(values)
    last_indices = found.start + design.frame_bits - 1
    pauses = _fewest_pauses(design.code.n, last_indices, len(values))
    clocks = arrivals(design.code.n, last_indices + np.cumsum(pauses)[last_indices])
    result = ModelDecoder(without_sync_word(design)).decode_at(found.codewords, clocks)
    is_delivered = FalseStartFilter(design.frame_bits).passes(found.start, result.flagged)
    expected = Received.of(result, found.start, found.inverted).select(is_delivered)

    inside = result.cycles[-design.buffer - 1 :].astype(np.int64) + overhead_clocks(design)
    pauses[-1] = longest_wait(design.code.n) + inside.sum()
    played = rtl.player().play(values, pauses)
    deadlines = clocks[design.buffer :] - SYNCHRONIZER_CLOCKS + late_clocks(design)
    deadlines = deadlines[is_delivered[: len(deadlines)]]
    failure = None
    if played.stalls:
        failure = "the core lowered s_axis_tready"
    elif played.received.differs_from(expected):
        failure = first_difference(played.received, expected)
    elif np.any(played.clocks[: len(deadlines)] > deadlines):
        failure = "a result came after its deadline"

    codes = np.zeros(len(clocks), np.uint8)
    hits = Counter(arrival_hits(design, found.result, clocks, codes))
    hits["longest wait"] = int(np.count_nonzero(pauses[:-1]))
    return Checked(failure, 0, hits)


def _fewest_pauses(n: int, last_indices: np.ndarray, length: int) -> Clocks:
    """Return the idle clocks before each value that keep every frame within `longest_wait`."""
    pauses = np.zeros(length + 1, np.int64)
    wait = 0
    for index, distance in zip(last_indices[1:], np.diff(last_indices), strict=True):
        wait = max(wait + n + PAUSE_CLOCKS - distance, 0)
        pauses[index] = max(wait - longest_wait(n), 0)
        wait -= pauses[index]
    return pauses
