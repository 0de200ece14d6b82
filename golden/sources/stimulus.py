"""Seeded frames that push a design into its corners, as quantized LLRs."""

from collections.abc import Callable

import numpy as np

from ..batches import Codes
from ..channels.channel import Awgn
from ..code_set import AnyDesign, longest
from ..deadline import min_spacing
from ..design import Design
from ..fano import ModelDecoder
from ..fixed import Quantized, quantize
from ..limits import MAX_CYCLES
from .random import random_frames


class Stimulus:
    def __init__(self, design: Design, seed: int) -> None:
        self.design = design
        self.rng = np.random.default_rng(seed)
        self.budget = 12 * design.min_cycles
        """The cycles that an ordinary frame of the regression may take."""

    def cycles(self, frames: Quantized, limit: int) -> np.ndarray:
        """What each frame takes without the design's own limit, or `limit + 1` if it is more."""
        patient = self.design.replace(max_cycles=min(limit + 1, MAX_CYCLES))
        return ModelDecoder(patient).decode_quantized(frames).cycles

    def affordable(self, frames: Quantized) -> Quantized:
        if self.design.max_cycles <= self.budget:
            return frames
        return frames[self.cycles(frames, self.budget) <= self.budget]

    def noisy(self, count: int, below_design_db: float = 0) -> Quantized:
        design = self.design
        ebn0_db = max(design.design_ebn0_db - below_design_db, -60)
        channel = Awgn.from_ebn0(ebn0_db, design.code.rate)
        _, llrs = random_frames(design.code, channel, count, self.rng, design.crc)
        if design.auto_gain:  # mean magnitudes from under 1 to over 100
            means = 2 ** self.rng.uniform(-0.5, 8, (count, 1))
            return quantize(llrs * means / abs(llrs).mean(axis=1, keepdims=True), 1, 8)
        return ModelDecoder(design).quantize(llrs)

    def typical(self, count: int) -> Quantized:
        """Frames near the design's operating point; clearer ones if those all take too long."""
        pool = [self.affordable(self.noisy(count, -above)) for above in (0, 1, 3, 10, 30)]
        return np.concatenate(pool)[:count]

    def backtracking(self, count: int) -> Quantized:
        """The longest searches within the budget, among many frames at a low SNR."""
        pool = np.concatenate([self.noisy(8 * count, below) for below in (0, 1, 2, 4)])
        cycles = self.cycles(pool, self.budget)
        order = np.argsort(-cycles, kind="stable")
        return pool[order[cycles[order] <= self.budget][:count]]

    def noise(self, count: int, size: int) -> Quantized:
        """No codeword at all: integers from -size to size, which ties a lot if `size` is small."""
        shape = count, self.design.code.n
        return self.rng.integers(-size, min(size, 127) + 1, shape).astype(np.int8)

    def extremes(self) -> Quantized:
        """Zeros, full scale, and bytes beyond the channel's range."""
        code, limit = self.design.code, self.design.channel_limit
        levels = np.array([0, 1, -1, limit, -limit, -limit - 1, 127, -128])
        constant = np.repeat(levels[:, None], code.n, axis=1)
        signs = 1 - 2 * code.encode(self.rng.integers(0, 2, (4, code.k))).astype(int)
        loud = signs * np.array([[limit], [128], [1], [1]])
        loud[2] *= self.rng.integers(1, 129, code.n)
        loud[3] *= self.rng.integers(0, 2, code.n)  # half of it erased
        wrong = loud[:2].copy()  # a codeword at full scale with one position wholly against it
        wrong[:, self.rng.integers(code.n)] *= -1
        return np.clip(np.concatenate([constant, loud, wrong]), -128, 127).astype(np.int8)

    def every_byte(self) -> Quantized:
        """Codewords in whose LLRs every byte occurs, on the side of zero that its sign says."""
        code, unsent = self.design.code, {0: list(range(128)), 1: list(range(-128, 0))}
        codewords = code.encode(self.rng.integers(0, 2, (-(-512 // code.n), code.k)))
        llrs = [unsent[x].pop() if unsent[x] else 1 - 2 * x for x in codewords.ravel().tolist()]
        return self.affordable(np.array(llrs, np.int8).reshape(codewords.shape))

    def mixed(self, count: int) -> Quantized:
        """Up to `count` affordable frames, from the operating point down to pure noise."""
        pools = [self.noisy(count // 6, below) for below in (0, 3)]
        pools += [self.noise(count // 6, x) for x in (1, 3, self.design.channel_limit, 128)]
        return self.affordable(np.concatenate(pools))

    def at_the_edge(self) -> tuple[int, Quantized]:
        """A small cycle limit, and frames that take as near to it as any do, on both sides."""
        pool = np.concatenate([self.noisy(150, below) for below in (0, 1, 2, 4)])
        cycles = self.cycles(pool, self.budget)
        seen = np.unique(cycles[cycles <= self.budget])
        adjacent = seen[np.isin(seen + 1, seen)]
        choices = adjacent if len(adjacent) else seen
        limit = int(choices[len(choices) // 2]) if len(choices) else self.design.min_cycles
        _, one_of_each = np.unique(cycles, return_index=True)
        nearest = np.argsort(abs(cycles[one_of_each] - limit - 0.5), kind="stable")[:12]
        return limit, pool[one_of_each[nearest]]


def of_every_code(
    design: AnyDesign, seed: int, draw: Callable[[Stimulus], Quantized]
) -> tuple[Quantized, Codes]:
    """What `draw` gives for each code, in rows of one length and in a random order."""
    drawn = [draw(Stimulus(each, seed)) for each in design.designs]
    codes = np.repeat(np.arange(len(drawn), dtype=np.uint8), [len(x) for x in drawn])
    rows = np.concatenate([np.pad(x, ((0, 0), (0, longest(design) - x.shape[1]))) for x in drawn])
    order = np.random.default_rng(seed).permutation(len(rows))
    return rows[order], codes[order]


def under_load(design: AnyDesign, seed: int, count: int) -> tuple[Quantized, np.ndarray, Codes]:
    """Frames, their arrivals and their codes: in bursts as close as can be, and with pauses."""
    frames, codes = of_every_code(design, seed, lambda x: x.mixed(count // len(design.designs)))
    cycles = ModelDecoder(design).decode_quantized(frames, codes).cycles
    usual = (cycles * (cycles > design.min_cycles * design.front_end)).mean() / design.cores
    pauses = np.random.default_rng(seed).integers(0, 2 * usual + 2, len(frames))
    is_burst = np.arange(len(frames)) // (4 * design.buffer + 20) % 2
    return frames, np.cumsum(min_spacing(design) + pauses * is_burst), codes
