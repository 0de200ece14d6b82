"""One design on one run of weighted noise, and the work that this took.

Work is counted in seconds of one core, but from frames and cycles and never from a clock, so that a
search repeats on every machine.
"""

import math
from collections.abc import Iterator
from dataclasses import astuple, dataclass

import numpy as np

from ...common.frames import Decoded, Reals
from ...golden import Channel, Design, ModelDecoder
from ...golden.deadline import Clocks
from ...golden.fixed import quantize
from ...golden.gain import NOMINAL
from ..load import Line
from ..sources import block_frames
from .noise import QUANTILES, Draws, Noise, noise_of

GAINS = 4 / NOMINAL, 32 / NOMINAL
"""The range that automatic gain is made for, and so is scored over."""
_QUEUED = 1 << 17  # frames that show how long a search may take under load


def work_of(design: Design, frames: int, cycles: int) -> float:
    per_llr = 25e-9 if design.auto_gain else 6e-9
    return design.code.n * (per_llr * frames + 20e-9 * cycles / design.min_cycles)


@dataclass(frozen=True)
class Estimate:
    """Sums over weighted frames. `lost` is that of the weights of those in error."""

    frames: int = 0
    errors: int = 0
    lost: float = 0
    lost_squared: float = 0
    lost_doubt: float = 0
    cycles: int = 0
    work: float = 0
    lost_answered: float = 0
    """The part of `lost` in which the search ended in time."""

    def __add__(self, other: "Estimate") -> "Estimate":
        return Estimate(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    @property
    def fer(self) -> float:
        return self.lost / self.frames

    @property
    def is_telling(self) -> bool:
        return self.errors >= 20

    @property
    def deviation(self) -> float:
        return math.sqrt(max(self.lost_squared - self.lost**2 / self.frames, 0)) / self.frames

    @property
    def worth(self) -> float:
        """The number of unweighted errors that would say as much."""
        return self.lost**2 / self.lost_squared if self.lost_squared else 0


@dataclass(frozen=True)
class Trial:
    """Every design of one length gets the same noise from it, until `frames` or `work` runs out."""

    channel: Channel
    frame_period: int | None
    rho: float
    seed: tuple[int, ...]
    frames: int
    work: float
    floor: float = 0
    """Frames of less weight count little and search long. A few stand in for them, at this one."""

    def run(self, design: Design) -> Estimate:
        noise, work, frames, pieces = noise_of(self.channel, self.rho), 2e-3, 0, []
        for count, draws, weights, result, wrong in self._decoded(design, noise):
            doubts, shown = np.zeros(len(draws)), wrong | bool(self.frame_period)
            doubts[shown] = noise.doubts(draws[shown])
            pieces.append((wrong, weights, doubts, result.cycles, result.gave_up))
            frames += count
            work += work_of(design, count, result.cycles.sum())
            if work > self.work:
                break
        loss, weights, doubts, cycles, gave_up = map(np.concatenate, zip(*pieces, strict=True))
        answered = float(weights @ (loss & ~gave_up))
        if self.frame_period:
            allowed = self._allowed(design, cycles, weights / frames)
            loss = np.maximum(loss, np.searchsorted(allowed, cycles) / len(allowed))
            work = 1.4 * work + _QUEUED * 1e-7
        lost = weights * loss * (weights > 1e-150)  # whose squares would vanish
        sums = float(lost.sum()), float((lost**2).sum()), float((lost * doubts).sum())
        return Estimate(frames, int(loss.sum()), *sums, int(cycles.sum()), work, answered)

    def _decoded(
        self, design: Design, noise: Noise, use: int = 0
    ) -> Iterator[tuple[int, Draws, Reals, Decoded, np.ndarray]]:
        """In pieces that grow, as a hopeless design must be found out after a few frames."""
        model, n, done = ModelDecoder(design), design.code.n, 0
        table = quantize(noise.llrs, design.scale, design.channel_bits)
        for_noise, for_data = np.random.default_rng([*self.seed, use]).spawn(2)
        while count := min(max(done, 16), 2 * block_frames(n), self.frames - done):
            draws = for_noise.integers(0, QUANTILES, (count, n), np.uint16)
            weights = noise.weights(draws)
            kept = weights >= self.floor * for_noise.random(count)
            draws, weights = draws[kept], np.maximum(weights[kept], self.floor)
            shape = len(draws), design.payload_bits
            data = for_data.integers(0, 2, shape, np.bool_).view(np.uint8)
            if design.auto_gain:
                low, high = np.log(GAINS)
                gains = np.exp(for_noise.uniform(low, high, (len(draws), 1)))
                llrs = quantize(noise.llrs.take(draws) * gains, NOMINAL / noise.magnitude, 8)
            else:
                llrs = table.take(draws)
            llrs *= 1 - 2 * design.encode(data).view(np.int8)
            result = model.decode_quantized(llrs)
            yield count, draws, weights, result, result.frame_errors(data)
            done += count

    def _allowed(self, design: Design, cycles: Clocks, shares: Reals) -> Clocks:
        """The sorted times that the buffer leaves to searches, whatever their own length.

        The frames ahead decide that. Their common lengths come from true noise, and the rare long
        ones from `cycles`, which stand for these `shares` of all frames.
        """
        assert self.frame_period
        plain = Trial(self.channel, None, 0, self.seed, max(len(cycles) // 2, 16), math.inf)
        pieces = plain._decoded(design, noise_of(self.channel, 0), 1)
        common = np.sort(np.concatenate([result.cycles for *_, result, _ in pieces]))
        common = common[: len(common) - min(30, len(common) // 2)]
        rare = np.flatnonzero(cycles > common[-1])
        rare = rare[np.argsort(cycles[rare], kind="stable")]
        shares = shares[rare]
        rest = np.full(len(common), max(1 - shares.sum(), 0.01) / len(common))
        total = np.cumsum(np.append(rest, shares))
        chosen = np.searchsorted(total, (np.arange(_QUEUED) + 0.5) / _QUEUED * total[-1])
        queued = Decoded.empty(_QUEUED, 0)
        queued.cycles[:] = np.append(common, cycles[rare])[chosen]
        np.random.default_rng([*self.seed, 2]).shuffle(queued.cycles)
        # It starts full, which shows even a slight overload, and has half of the run to drain.
        line = Line(design, self.frame_period, full=True)
        return np.sort(line.allowed(queued)[_QUEUED // 2 :])
