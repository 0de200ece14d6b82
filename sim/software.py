"""Checks a design's C library against the model, as `pacfano verify --on c` does."""

import time
from collections import Counter
from collections.abc import Callable
from functools import partial

import numpy as np

from ..common.errors import InputError
from ..golden.batches import Masks
from ..golden.channels import Awgn
from ..golden.code_set import AnyDesign
from ..golden.design import Design, without_link
from ..golden.fixed import Quantized, quantize
from ..golden.model import ModelDecoder
from ..golden.sources.random import random_frames
from ..golden.sources.stimulus import Stimulus
from ..golden.sources.streams import corner_stream
from ..software.library import Library
from ..software.vectors import masked_frames, rntis_of, short_stream
from .coverage import FrameCoverage, bins_of, has_masks, tries_paths
from .report import Outcome, Verification

_BULK_CYCLES = 3_000_000  # a bulk run takes about this many, if no frame backtracks
_LEAST_BULK_FRAMES = 200
_COVERED_FRAMES = 40  # of each test, whose coverage bins are counted
_STREAM_FRAMES = 300
_MOST_STREAM_PIECES = 2000
_MASKED_FRAMES = 200
_CLOSE_PATH_FRAMES = 200
_BUDGETS_FOR_ALL_TRIES = 30  # a noisy frame that uses up its CRC tries takes this much longer


class _Mismatch(Exception):
    """The C library and the model differ."""


def _frame_tests(noisy_frames: int) -> dict[str, Callable[[Stimulus], Quantized]]:
    """Return what draws the frames of each test. The names are those of the Verilog's tests."""

    def extremes(stimulus: Stimulus) -> Quantized:
        return np.concatenate([stimulus.affordable(stimulus.extremes()), stimulus.every_byte()])

    def noise(stimulus: Stimulus) -> Quantized:
        amplitudes = 1, 2, stimulus.design.channel_limit, 128
        return stimulus.affordable(np.concatenate([stimulus.noise(40, x) for x in amplitudes]))

    def bulk(stimulus: Stimulus) -> Quantized:
        return stimulus.mixed(max(_BULK_CYCLES // stimulus.design.min_cycles, _LEAST_BULK_FRAMES))

    return {
        "noisy_frames": lambda stimulus: stimulus.typical(noisy_frames),
        "deep_backtracking": lambda stimulus: stimulus.backtracking(64),
        "extreme_llrs": extremes,
        "pure_noise_and_ties": noise,
        "bulk_frames": bulk,
    }


class _Checks:
    """Runs checks of one library, and counts the frames that agreed and the bins that they hit."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self.frames = 0
        self.hits: Counter[str] = Counter()

    def decoding(self, design: AnyDesign, draw: Callable[[Stimulus], Quantized]) -> None:
        """Check both decoding calls on the frames that `draw` gives for each code."""
        library = Library(design)
        for number, each in enumerate(design.designs):
            frames = draw(Stimulus(each, self._seed))
            self._decode(library, number, each, frames)
            if not each.code.segmentation:  # the model traces only single code blocks
                self._cover(each, frames[:_COVERED_FRAMES])

    def masking(self, design: AnyDesign) -> None:
        """Check the calls that take a mask with each frame, also on codes that must ignore it."""
        library = Library(design)
        for number, each in enumerate(design.designs):
            stimulus = Stimulus(each, self._seed)
            frames, masks = masked_frames(stimulus, _MASKED_FRAMES)
            self._decode(library, number, each, frames, masks)
            payloads = stimulus.rng.integers(0, 2, (len(masks), each.payload_bits))
            expected = each.encode(payloads, rntis_of(each, masks))
            if (library.encode(payloads, number, masks) != expected).any():
                raise _Mismatch(f"a masked codeword of code {number} differs")

    def _decode(
        self,
        library: Library,
        number: int,
        design: Design,
        frames: Quantized,
        masks: Masks | None = None,
    ) -> None:
        """Check both decoding calls for the code `number`, which is that of `design`."""
        rntis = None if masks is None else rntis_of(design, masks)
        expected = ModelDecoder(design).decode_quantized(frames, rnti=rntis)
        for call, singly in ("decode", True), ("decode_batch", False):
            differing = library.decode(frames, number, masks, singly=singly).differences(expected)
            if len(differing):
                raise _Mismatch(f"{call} differs on frame {differing[0]} of code {number}")
        self.frames += len(frames)

    def _cover(self, design: Design, frames: Quantized) -> None:
        """Count the bins of the search that the `frames` hit."""
        core = without_link(design)
        if design.randomizer:
            frames = design.randomizer.flip(frames)
        model, coverage = ModelDecoder(core), FrameCoverage(core)
        for frame in frames:
            self.hits.update(coverage.bins_hit(frame, model.trace(frame)))

    def receiving(self, design: Design, tight: Design) -> None:
        """Check the receiver on streams of corner cases, whole and in pieces of many sizes."""
        rng = np.random.default_rng(self._seed)
        # A false start may be searched up to the limit, so the long stream gets the tight one.
        long_stream = corner_stream(tight, self._seed, _STREAM_FRAMES)
        for each, values in (design, short_stream(design, self._seed)), (tight, long_stream):
            single_values = np.arange(min(3 * each.frame_bits, _MOST_STREAM_PIECES))
            anywhere = np.sort(rng.integers(0, len(values), _STREAM_FRAMES))
            for pieces in [values], np.split(values, single_values), np.split(values, anywhere):
                self._receive_pieces(each, pieces)
        # A word whose first value came before the stream's start does not count.
        self._receive_pieces(tight, [long_stream[1:]])

    def _receive_pieces(self, design: Design, pieces: list[Quantized]) -> None:
        receiver, model = Library(design).open_stream(), ModelDecoder(design).open_stream()
        first = 0
        for piece in pieces:
            expected = model.push(piece)
            if receiver.push(piece).differs_from(expected):
                raise _Mismatch(f"receive differs on the {len(piece)} values from {first} on")
            first += len(piece)
            self.frames += len(expected.start)

    def encoding(self, design: AnyDesign) -> None:
        """Check the encoder on each single bit, on zeros, and on random payloads."""
        rng = np.random.default_rng(self._seed)
        for number, each in enumerate(design.designs):
            k = each.payload_bits
            payloads = np.vstack([np.eye(k + 1, k), rng.integers(0, 2, (100, k))])
            if (Library(design).encode(payloads, number) != each.encode(payloads)).any():
                raise _Mismatch(f"a codeword of code {number} differs")

    def quantizing(self, design: AnyDesign) -> None:
        """Check the quantizer on noisy frames, and on whole numbers."""
        rng = np.random.default_rng(self._seed)
        for number, each in enumerate(design.designs):
            _, noisy = random_frames(each.code, Awgn(1.0), 100, rng, each.crc)
            values = np.vstack([noisy, noisy.round()]).astype(np.float32)
            expected = ModelDecoder(each).quantize(values)
            if (Library(design).quantize(values, number) != expected).any():
                raise _Mismatch(f"an LLR of code {number} differs")
            if each.sync_word:
                factor = 32.5  # which saturates some values, and leaves others halfway
                expected = quantize(values.astype(np.float64), factor, bits=8)
                if (Library(design).quantize_stream(values, factor) != expected).any():
                    raise _Mismatch("a byte of a stream differs")


def verify_library(
    design: AnyDesign, tight: AnyDesign, seed: int, frames: int, only: str
) -> Verification:
    """Run the tests of the C library whose names contain `only`, and return the report.

    Args:
        design: the design to check.
        tight: the same design with a cycle limit that some frames of this `seed` just miss.
        seed: the seed of all frames.
        frames: how many frames the test `noisy_frames` decodes.
        only: a part of the names of the tests to run.
    """
    checks = _Checks(seed)
    tests = {
        name: partial(checks.decoding, design, draw) for name, draw in _frame_tests(frames).items()
    }
    tests["cycle_limit"] = partial(checks.decoding, tight, _frames_near_limit)
    if design.designs[0].code.segmentation:  # a set of codes has no segmented code
        tests["code_blocks"] = partial(checks.decoding, tight, _frames_with_a_lost_block)
    elif tries_paths(design):
        tests["crc_tries"] = partial(checks.decoding, design, _frames_of_many_tries)
    if has_masks(design):
        tests["masks"] = partial(checks.masking, design)
    if design.sync_word:
        tests["streams"] = partial(checks.receiving, design.designs[0], tight.designs[0])
    tests["encoder"] = partial(checks.encoding, design)
    tests["quantizer"] = partial(checks.quantizing, design)
    chosen = [name for name in tests if only in name]
    if not chosen:
        raise InputError(f"no test's name contains {only!r}; the tests: {', '.join(tests)}")

    outcomes = []
    for name in chosen:
        started = time.monotonic()
        failure = None
        try:
            tests[name]()
        except _Mismatch as mismatch:
            failure = str(mismatch)
        outcomes.append(Outcome(name, failure, time.monotonic() - started))
    # The bins of ports, resets and deadlines mean nothing in software.
    bins = {name: checks.hits[name] for name in bins_of(design) if name in checks.hits}
    return Verification(outcomes, checks.frames, bins)


def _frames_of_many_tries(stimulus: Stimulus) -> Quantized:
    crc = stimulus.design.crc
    short = []
    if crc:  # a code without one may be in the set, and then runs through the same C
        short = [stimulus.close_paths(_CLOSE_PATH_FRAMES), stimulus.wrong_check_bits(crc.width)]
    stimulus.budget *= _BUDGETS_FOR_ALL_TRIES
    noisy = [stimulus.noisy(_COVERED_FRAMES, below_db) for below_db in (2, 1, 4)]
    return np.concatenate([*short, stimulus.affordable(np.concatenate(noisy))])


def _frames_with_a_lost_block(stimulus: Stimulus) -> Quantized:
    segmentation = stimulus.design.code.segmentation
    assert segmentation is not None
    frames = stimulus.noisy(_COVERED_FRAMES, below_design_db=-3)
    noise = stimulus.noise(len(frames), stimulus.design.channel_limit)
    block_of_bit = np.arange(segmentation.n) // segmentation.block_n
    lost_block = np.arange(len(frames)) % segmentation.blocks
    return np.where(block_of_bit == lost_block[:, None], noise, frames)


def _frames_near_limit(stimulus: Stimulus) -> Quantized:
    _, near_limit = stimulus.near_cycle_limit()
    return np.concatenate([near_limit, stimulus.noise(40, stimulus.design.channel_limit)])
