"""Seeded test frames that push a design into its corner cases."""

from collections.abc import Callable

import numpy as np

from ...common.frames import Bits
from ...common.integers import ceil_div
from ..batches import Codes, Masks
from ..channels import Awgn
from ..code_set import AnyDesign, longest
from ..codes.crc import RNTI_BITS
from ..codes.transform import polar_transform
from ..design import Design
from ..fixed import Quantized, quantize
from ..limits import MAX_CYCLES, MAX_EBN0_DB
from ..model import ModelDecoder
from ..timing import min_spacing
from .random import random_frames

_MIN_BYTE = -128
_MAX_BYTE = 127
_ATTEMPTS = 8  # frames that are drawn to find one that is affordable


class Stimulus:
    """Draws test frames for one design. Frames are quantized LLRs, `[frames, N]`.

    Attributes:
        design: is the design under test.
        rng: draws all the frames, starting from the `seed`.
        budget: is the most cycles that a frame should take, so that simulating the RTL stays
            quick. A frame within the budget is called affordable.
    """

    def __init__(self, design: Design, seed: int) -> None:
        self.design = design
        self.rng = np.random.default_rng(seed)
        self.budget = 12 * design.min_cycles

    def cycles(self, frames: Quantized, limit: int) -> np.ndarray:
        """Return each frame's cycles without the design's own timeout, capped at `limit` + 1."""
        design = self.design.replace(max_cycles=min(limit + 1, MAX_CYCLES))
        return ModelDecoder(design).decode_quantized(frames).cycles

    def affordable(self, frames: Quantized) -> Quantized:
        """Return those of the `frames` that finish or time out within the budget."""
        if self.design.max_cycles <= self.budget:
            return frames
        return frames[self.cycles(frames, self.budget) <= self.budget]

    def noisy(self, count: int, below_design_db: float = 0) -> Quantized:
        """Return `count` frames from the AWGN channel, so many dB below the design's Eb/N0."""
        design = self.design
        ebn0_db = max(design.design_ebn0_db - below_design_db, -MAX_EBN0_DB)
        channel = Awgn.from_ebn0(ebn0_db, design.code.rate)
        _, llrs = random_frames(design.code, channel, count, self.rng, design.masked_crc)
        if design.randomizer:
            llrs = design.randomizer.flip(llrs)
        if design.auto_gain:  # give the frames mean magnitudes from under 1 to over 100
            magnitudes = 2 ** self.rng.uniform(-0.5, 8, (count, 1))
            scaled = llrs * magnitudes / abs(llrs).mean(axis=1, keepdims=True)
            return quantize(scaled, scale=1, bits=8)
        return ModelDecoder(design).quantize(llrs)

    def typical(self, count: int) -> Quantized:
        """Return up to `count` affordable frames at the design's Eb/N0, or above it if need be."""
        pools = [self.affordable(self.noisy(count, -above_db)) for above_db in (0, 1, 3, 10, 30)]
        return np.concatenate(pools)[:count]

    def backtracking(self, count: int) -> Quantized:
        """Return up to `count` affordable frames with long searches, the longest first."""
        pool = self._at_falling_snr(8 * count)
        cycles = self.cycles(pool, self.budget)
        longest_first = np.argsort(-cycles, kind="stable")
        is_affordable = cycles[longest_first] <= self.budget
        return pool[longest_first[is_affordable][:count]]

    def noise(self, count: int, size: int) -> Quantized:
        """Return `count` frames of uniform integers from -`size` to `size`, with no codeword.

        A small `size` makes many ties between branches.
        """
        shape = count, self.design.code.frame_length
        return self.rng.integers(-size, min(size, _MAX_BYTE) + 1, shape).astype(np.int8)

    def extremes(self) -> Quantized:
        """Return frames of zeros, of full scale, and of bytes beyond the channel's range."""
        n = self.design.code.frame_length
        limit = self.design.channel_limit
        levels = [0, 1, -1, limit, -limit, -limit - 1, _MAX_BYTE, _MIN_BYTE]
        constant = [np.full(n, level) for level in levels]

        signs = iter(1 - 2 * self._random_codewords(4).astype(int))
        full_scale = next(signs) * limit
        overdriven = next(signs) * abs(_MIN_BYTE)
        any_magnitude = next(signs) * self.rng.integers(1, abs(_MIN_BYTE) + 1, n)
        half_erased = next(signs) * self.rng.integers(0, 2, n)
        codewords = [full_scale, overdriven, any_magnitude, half_erased]

        with_one_error = np.array([full_scale, overdriven])
        with_one_error[:, self.rng.integers(n)] *= -1
        frames = np.array([*constant, *codewords, *with_one_error])
        return frames.clip(_MIN_BYTE, _MAX_BYTE).astype(np.int8)

    def every_byte(self) -> Quantized:
        """Return error-free frames whose LLRs go through all 256 values of a byte."""
        # 512 code bits hold enough zeros and ones. Positions that are left over get +1 or -1.
        codewords = self._random_codewords(ceil_div(2 * 256, self.design.code.frame_length))
        unused_llrs = {0: list(range(_MAX_BYTE + 1)), 1: list(range(_MIN_BYTE, 0))}
        llrs = []
        for bit in codewords.ravel().tolist():
            llrs.append(unused_llrs[bit].pop() if unused_llrs[bit] else 1 - 2 * bit)
        return self.affordable(np.array(llrs, np.int8).reshape(codewords.shape))

    def mixed(self, count: int) -> Quantized:
        """Return up to `count` affordable frames, from the design's Eb/N0 down to pure noise."""
        offsets_db = (0, 3)
        noise_sizes = (1, 3, self.design.channel_limit, abs(_MIN_BYTE))
        pool_size = count // (len(offsets_db) + len(noise_sizes))
        pools = [self.noisy(pool_size, below_db) for below_db in offsets_db]
        pools += [self.noise(pool_size, size) for size in noise_sizes]
        frames = self.affordable(np.concatenate(pools))
        if not self._tries_paths:
            return frames
        close = self.close_paths(count // 3)
        return np.concatenate([frames[: count - len(close)], close])

    def bulk(self, count: int) -> Quantized:
        """Return the `mixed` frames, and a third as many for the ends of the arithmetic's range."""
        mixed = self.mixed(count)
        corners = [self._sparse(count // 6), self._against_a_frozen_bit(count // 6)]
        return np.concatenate([mixed, self.affordable(np.concatenate(corners))])

    def _sparse(self, count: int) -> Quantized:
        """Return frames of -1, 0 and 1, with any share of zeros, so that deep LLRs stay small."""
        frames = self.noise(count, size=1)
        return frames * (self.rng.random(frames.shape) < self.rng.random((count, 1)))

    def _against_a_frozen_bit(self, count: int) -> Quantized:
        """Return codewords near full scale, each with one frozen bit of u flipped.

        A node then has a large penalty and a large margin at once, which noise hardly ever gives.
        """
        code, rng = self.design.code, self.rng
        frozen = sorted(set(range(code.mother_length)) - set(code.data_indices)) or [0]
        flips = np.eye(code.mother_length, dtype=np.uint8)[rng.choice(frozen, count)]
        words = self._random_codewords(count) ^ polar_transform(flips)[:, code.matcher.positions]
        shortfalls = rng.geometric(rng.uniform(0.7, 1, (count, 1)), words.shape) - 1
        magnitudes = np.maximum(self.design.channel_limit - shortfalls, 0)
        return np.where(words, -magnitudes, magnitudes).astype(np.int8)

    def close_paths(self, count: int) -> Quantized:
        """Return up to `count` affordable frames in which a search finds many paths quickly.

        The design must have a CRC. In every fourth frame, the path that was sent fails it.
        """
        assert self.design.crc
        errors = self.rng.integers(1, 1 << self.design.crc.width, count)
        errors[np.arange(count) % 4 != 0] = 0
        return self.affordable(self._ambiguous(self._random_data(errors)))

    def wrong_check_bits(self, count: int) -> Quantized:
        """Return an affordable frame for each of the CRC's last `count` bits, with it wrong."""
        frames = []
        for place in range(count):
            data = self._random_data(np.full(_ATTEMPTS, 1 << place))
            frames.append(self.affordable(self._ambiguous(data))[:1])
        return np.concatenate(frames)

    def remasked(self, frames: Quantized) -> tuple[Quantized, Masks]:
        """Return the `frames` as they would be with random RNTIs, and those RNTIs.

        The code is linear, so only signs change, and each search stays the same but for its ties.
        A code without an RNTI keeps its frames, as it must ignore the mask.
        """
        design = self.design
        masks = self.rng.integers(0, 1 << RNTI_BITS, len(frames)).astype(np.uint16)
        if design.rnti is None:
            return frames, masks
        zeros = np.zeros((len(frames), design.payload_bits), np.uint8)
        differs = design.encode(zeros, masks) != design.encode(zeros)
        return np.where(differs, -np.maximum(frames, -_MAX_BYTE), frames), masks

    def near_cycle_limit(self) -> tuple[int, Quantized]:
        """Return a small cycle limit, and up to 12 frames that just meet it or just miss it."""
        pool = self._at_falling_snr(150)
        counts, example_frames = np.unique(self.cycles(pool, self.budget), return_index=True)
        limit = self._sharpest_limit(counts[counts <= self.budget])
        nearest_first = np.argsort(abs(counts - (limit + 0.5)), kind="stable")
        return limit, pool[example_frames[nearest_first[:12]]]

    def _sharpest_limit(self, counts: np.ndarray) -> int:
        """Return a middling one of the sorted cycle `counts`: if possible, one below another."""
        one_below_another = counts[np.isin(counts + 1, counts)]
        for choices in (one_below_another, counts):
            if len(choices) > 0:
                return int(choices[len(choices) // 2])
        return self.design.min_cycles

    def _at_falling_snr(self, count: int) -> Quantized:
        """Return `count` frames at each of four Eb/N0 values, from the design's own downwards."""
        return np.concatenate([self.noisy(count, below_db) for below_db in (0, 1, 2, 4)])

    @property
    def _tries_paths(self) -> bool:
        return self.design.crc_tries > 1 and not self.design.code.segmentation

    def _random_codewords(self, count: int) -> Bits:
        code = self.design.code
        if code.segmentation:
            return self.design.encode(self.rng.integers(0, 2, (count, self.design.payload_bits)))
        if self._tries_paths:  # a clean frame that fails its CRC would start a very long search
            return self._encoded(self._random_data(np.zeros(count, int)))
        return self._encoded(self.rng.integers(0, 2, (count, code.k)))

    def _random_data(self, errors: np.ndarray) -> Bits:
        """Return a random payload and its check bits for each of `errors`, which flips those."""
        crc = self.design.masked_crc
        assert crc
        payloads = self.rng.integers(0, 2, (len(errors), self.design.payload_bits), np.uint8)
        return crc.append(payloads, errors)

    def _encoded(self, data: np.ndarray) -> Bits:
        code, randomizer = self.design.code, self.design.randomizer
        codewords = code.encode(data)
        return codewords ^ randomizer.bits(code.n) if randomizer else codewords

    def _ambiguous(self, data: Bits) -> Quantized:
        """Return the codewords of `data`, nearly erased where a few neighbouring codewords differ.

        Light rows of the generator erase few positions, and late ones need short backtracks.
        """
        design, rng = self.design, self.rng
        rows = design.code.encode(np.eye(design.code.k, dtype=np.uint8)).astype(bool)
        most_rows = design.crc_tries.bit_length()  # their sums are more paths than there are tries
        best_first = np.lexsort((-np.array(design.code.carriers), rows.sum(axis=1)))
        candidates = rows[best_first[: 2 * most_rows]]

        signs = 1 - 2 * self._encoded(data).astype(int)
        frames = signs * rng.integers(1 + design.channel_limit // 2, 1 + design.channel_limit)
        for frame in frames:
            is_erased = rng.permutation(candidates)[: rng.integers(most_rows) + 1].any(axis=0)
            is_noisy = rng.random(len(frame)) < rng.random()
            frame[is_erased] = (is_noisy * rng.choice((1, -1), len(frame)))[is_erased]
        return frames.astype(np.int8)


def of_every_code(
    design: AnyDesign, seed: int, draw: Callable[[Stimulus], Quantized]
) -> tuple[Quantized, Codes]:
    """Return the frames that `draw` gives for each code, shuffled, and each frame's code number.

    The frames are padded with zeros to the length of the longest code.
    """
    batches = []
    codes = []
    for number, code_design in enumerate(design.designs):
        frames = draw(Stimulus(code_design, seed))
        padding = longest(design) - frames.shape[1]
        batches.append(np.pad(frames, ((0, 0), (0, padding))))
        codes.append(np.full(len(frames), number, np.uint8))
    frames = np.concatenate(batches)
    order = np.random.default_rng(seed).permutation(len(frames))
    return frames[order], np.concatenate(codes)[order]


def with_random_masks(
    design: AnyDesign, seed: int, frames: Quantized, codes: Codes
) -> tuple[Quantized, Masks | None]:
    """Return a batch with a random RNTI for each frame, and those RNTIs, if the design has any."""
    if all(each.rnti is None for each in design.designs):
        return frames, None
    frames = frames.copy()
    masks = np.zeros(len(frames), np.uint16)
    for number, each in enumerate(design.designs):
        rows, n = codes == number, each.code.n
        frames[rows, :n], masks[rows] = Stimulus(each, seed + number).remasked(frames[rows, :n])
    return frames, masks


def under_load(design: AnyDesign, seed: int, count: int) -> tuple[Quantized, np.ndarray, Codes]:
    """Return up to `count` frames, the clock at which each arrives, and each frame's code number.

    Bursts at the highest input rate, which overflow the buffer, alternate with stretches whose
    random pauses let the cores keep up on average.
    """
    count_per_code = count // len(design.designs)
    frames, codes = of_every_code(design, seed, lambda stimulus: stimulus.mixed(count_per_code))

    cycles = ModelDecoder(design).decode_quantized(frames, codes).cycles
    if design.front_end:  # the SC pre-decoder answers these frames, so they cost a core nothing
        cycles = np.where(cycles > design.min_cycles, cycles, 0)
    mean_service_clocks = cycles.mean() / design.cores
    pauses = np.random.default_rng(seed).integers(0, 2 * mean_service_clocks + 2, len(frames))

    burst_frames = 4 * design.buffer + 20
    is_in_burst = (np.arange(len(frames)) // burst_frames) % 2 == 0
    pauses[is_in_burst] = 0
    return frames, np.cumsum(min_spacing(design) + pauses), codes
