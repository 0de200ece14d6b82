"""Estimates the FER of one design on one run of tilted noise, and the work that the run took."""

import math
from collections.abc import Iterator
from dataclasses import astuple, dataclass
from typing import NamedTuple

import numpy as np

from ...common.frames import Decoded, Reals
from ...golden import Channel, Design, ModelDecoder
from ...golden.deadline import Clocks
from ...golden.fixed import quantize
from ...golden.gain import NOMINAL
from ..sources import chunk_frames
from .noise import QUANTILES, Draws, TiltedNoise, tilted_noise
from .queueing import QUEUED_FRAMES, allowed_cycles, typical_search_lengths

GAINS = 4 / NOMINAL, 32 / NOMINAL
"""The gains that give mean magnitudes of 4 and 32: the range that automatic gain is made for."""

_AUTO_GAIN_INPUT_BITS = 8
_FIRST_CHUNK_FRAMES = 16
_ENOUGH_ERRORS = 20
_NEGLIGIBLE_WEIGHT = 1e-150  # the square of a smaller weight would underflow

# A trial's seed gives three independent streams of random numbers.
_TILTED_STREAM = 0
_PLAIN_STREAM = 1
_QUEUE_STREAM = 2

# The cost model, in seconds of one processor core.
_TRIAL_SETUP_WORK = 2e-3
_LLR_WORK = 6e-9  # to make one LLR
_AUTO_GAIN_LLR_WORK = 25e-9
_DECODING_WORK = 20e-9  # for each code bit of a search that never backtracks
_QUEUED_FRAME_WORK = 1e-7
_WORK_FACTOR_UNDER_LOAD = 1.4  # for the plain frames that a trial then decodes as well


def decoding_work(design: Design, frames: int, cycles: int) -> float:
    """Return the work to make and decode `frames` frames, whose searches take `cycles` in all."""
    llr_work = _AUTO_GAIN_LLR_WORK if design.auto_gain else _LLR_WORK
    return design.code.n * (llr_work * frames + _DECODING_WORK * cycles / design.min_cycles)


@dataclass(frozen=True)
class Estimate:
    """Sums over weighted frames, from which a FER follows. Journals store the fields in this order.

    Args:
        frames: the number of frames drawn.
        errors: the number of frames in error, without their weights.
        error_weight: the sum of the weights of the frames in error.
        squared_error_weight: the sum of the squares of those weights.
        weighted_severity: the sum of weight times severity over the frames in error.
        cycles: the cycles of all searches.
        work: the work that the frames took.
        wrong_answer_weight: the part of `error_weight` whose searches did not time out.
    """

    frames: int = 0
    errors: int = 0
    error_weight: float = 0
    squared_error_weight: float = 0
    weighted_severity: float = 0
    cycles: int = 0
    work: float = 0
    wrong_answer_weight: float = 0

    def __add__(self, other: "Estimate") -> "Estimate":
        pairs = zip(astuple(self), astuple(other), strict=True)
        return Estimate(*(ours + theirs for ours, theirs in pairs))

    @property
    def fer(self) -> float:
        """The estimated frame error rate on the true channel."""
        return self.error_weight / self.frames

    @property
    def deviation(self) -> float:
        """The standard deviation of `fer`."""
        spread = self.squared_error_weight - self.error_weight**2 / self.frames
        return math.sqrt(max(spread, 0)) / self.frames

    @property
    def has_enough_errors(self) -> bool:
        """Whether there are enough errors to tell what the noise of a failed frame looks like."""
        return self.errors >= _ENOUGH_ERRORS

    @property
    def effective_errors(self) -> float:
        """The effective sample size: the number of unweighted errors that would be as precise."""
        if not self.squared_error_weight:
            return 0
        return self.error_weight**2 / self.squared_error_weight


class _Chunk(NamedTuple):
    """Frames that were decoded together. The arrays have a row for each frame that was kept."""

    drawn_frames: int
    draws: Draws
    weights: Reals
    decoded: Decoded
    is_wrong: np.ndarray


@dataclass(frozen=True)
class Trial:
    """One run of tilted noise. Designs of one length and one `auto_gain` get identical noise.

    Args:
        channel: the true channel.
        frame_period: the clocks from frame to frame, or `None` if frames wait for the decoder.
        rho: the tilt of the noise; 0 gives the true channel.
        seed: the seed of the noise and the data.
        max_frames: the trial ends after this many frames.
        max_work: the trial also ends once it has taken more than this much work.
        min_weight: frames of less weight count little and take long to decode. A random few of
            them are kept and given this weight, which leaves the estimate unbiased.
    """

    channel: Channel
    frame_period: int | None
    rho: float
    seed: tuple[int, ...]
    max_frames: int
    max_work: float
    min_weight: float = 0

    @property
    def journal_text(self) -> str:
        """The text that stands for this trial in the keys of journals, which must never change."""
        return (
            f"Trial(channel={self.channel!r}, frame_period={self.frame_period!r}, "
            f"rho={self.rho!r}, seed={self.seed!r}, frames={self.max_frames!r}, "
            f"work={self.max_work!r}, floor={self.min_weight!r})"
        )

    def run(self, design: Design) -> Estimate:
        """Decode the trial's frames with `design`, and return their sums."""
        noise = tilted_noise(self.channel, self.rho)
        frames = 0
        work = _TRIAL_SETUP_WORK
        kept = []
        for chunk in self._decode_chunks(design, noise, _TILTED_STREAM):
            decoded = chunk.decoded
            severities = self._severities(chunk, noise)
            kept.append(
                (chunk.is_wrong, chunk.weights, severities, decoded.cycles, decoded.gave_up)
            )
            frames += chunk.drawn_frames
            work += decoding_work(design, chunk.drawn_frames, decoded.cycles.sum())
            if work > self.max_work:
                break
        columns = zip(*kept, strict=True)
        is_wrong, weights, severities, cycles, timed_out = map(np.concatenate, columns)

        error_probability = is_wrong.astype(float)
        if self.frame_period:
            abort_probability = self._abort_probability(design, cycles, weights / frames)
            error_probability = np.maximum(error_probability, abort_probability)
            work = _WORK_FACTOR_UNDER_LOAD * work + QUEUED_FRAMES * _QUEUED_FRAME_WORK
        error_weights = np.where(weights > _NEGLIGIBLE_WEIGHT, weights * error_probability, 0)
        return Estimate(
            frames=frames,
            errors=int(error_probability.sum()),
            error_weight=float(error_weights.sum()),
            squared_error_weight=float((error_weights**2).sum()),
            weighted_severity=float((error_weights * severities).sum()),
            cycles=int(cycles.sum()),
            work=work,
            wrong_answer_weight=float(weights @ (is_wrong & ~timed_out)),
        )

    def _severities(self, chunk: _Chunk, noise: TiltedNoise) -> Reals:
        """Return the severity of each frame that may count as an error, and 0 for the others."""
        if self.frame_period:  # any frame may be aborted at its deadline
            return noise.severities(chunk.draws)
        severities = np.zeros(len(chunk.draws))
        severities[chunk.is_wrong] = noise.severities(chunk.draws[chunk.is_wrong])
        return severities

    def _decode_chunks(self, design: Design, noise: TiltedNoise, stream: int) -> Iterator[_Chunk]:
        """Yield the decoded frames in chunks that grow, so that a hopeless design stops early."""
        n = design.code.n
        model = ModelDecoder(design)
        quantized_llrs = quantize(noise.llrs, design.scale, design.channel_bits)
        noise_rng, data_rng = np.random.default_rng([*self.seed, stream]).spawn(2)
        largest_chunk = 2 * chunk_frames(n)
        done = 0
        while done < self.max_frames:
            count = min(max(done, _FIRST_CHUNK_FRAMES), largest_chunk, self.max_frames - done)
            draws = noise_rng.integers(0, QUANTILES, (count, n), np.uint16)
            weights = noise.weights(draws)
            is_kept = weights >= self.min_weight * noise_rng.random(count)
            draws = draws[is_kept]
            weights = np.maximum(weights[is_kept], self.min_weight)

            data = data_rng.integers(0, 2, (len(draws), design.payload_bits), np.bool_)
            data = data.view(np.uint8)
            if design.auto_gain:
                llrs = _llrs_at_random_gains(noise, draws, noise_rng)
            else:
                llrs = quantized_llrs.take(draws)
            # The tables hold the LLRs of a 0, so the sign flips wherever a 1 is sent.
            llrs *= 1 - 2 * design.encode(data).view(np.int8)
            decoded = model.decode_quantized(llrs)
            yield _Chunk(count, draws, weights, decoded, decoded.frame_errors(data))
            done += count

    def _abort_probability(self, design: Design, cycles: Clocks, shares: Reals) -> Reals:
        """Return, for each search of `cycles`, the probability that its deadline comes first.

        `shares` has the fraction of all true frames that each search stands for.
        """
        assert self.frame_period
        plain_frames = max(len(cycles) // 2, _FIRST_CHUNK_FRAMES)
        plain = Trial(self.channel, None, 0, self.seed, plain_frames, max_work=math.inf)
        chunks = plain._decode_chunks(design, tilted_noise(self.channel, 0), _PLAIN_STREAM)
        plain_cycles = np.concatenate([chunk.decoded.cycles for chunk in chunks])

        search_lengths = typical_search_lengths(plain_cycles, cycles, shares)
        rng = np.random.default_rng([*self.seed, _QUEUE_STREAM])
        allowed = allowed_cycles(design, self.frame_period, search_lengths, rng)
        return np.searchsorted(allowed, cycles) / len(allowed)


def _llrs_at_random_gains(noise: TiltedNoise, draws: Draws, rng: np.random.Generator) -> np.ndarray:
    """Return the input of automatic gain, `[frames, n]`, with a log-uniform gain for each frame."""
    log_low, log_high = np.log(GAINS)
    gains = np.exp(rng.uniform(log_low, log_high, (len(draws), 1)))
    scale = NOMINAL / noise.mean_magnitude
    return quantize(noise.llrs.take(draws) * gains, scale, _AUTO_GAIN_INPUT_BITS)
