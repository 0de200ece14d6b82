"""The counts of a run of frames, in constant memory, and the statistics that follow from them."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from ..common.frames import Bits
from ..golden import Decoded

KEPT_FAILURES = 100
_SIGNIFICANT_BITS = 7  # of the work in the histogram: bins are 1.6% wide at most


def interval(errors: float, trials: float) -> tuple[float, float]:
    """The 95% Clopper-Pearson interval of a probability."""
    from scipy.special import betaincinv

    low = betaincinv(errors, trials - errors + 1, 0.025) if errors > 0 else 0
    high = betaincinv(errors + 1, trials - errors, 0.975) if errors < trials else 1
    return float(low), float(high)


@dataclass(frozen=True)
class Tally:
    """The counts of one point.

    Args:
        frames: how many were decoded.
        frame_errors: give-ups and undetected errors together.
        gave_up: the frames that ran into the decoder's limit.
        bit_errors: among the data bits.
        bit_errors_squared: each frame's bit errors, squared and summed.
        work_total: the cycles, or a software decoder's own count, of all frames.
        work_max: of the hardest frame.
        work_histogram: how many frames fall in each bin of work, by the bin's largest value.
        failures: the numbers of some frames in error, the earliest.
    """

    frames: int = 0
    frame_errors: int = 0
    gave_up: int = 0
    bit_errors: int = 0
    bit_errors_squared: int = 0
    work_total: int = 0
    work_max: int = 0
    work_histogram: dict[int, int] = field(default_factory=dict, repr=False)
    failures: tuple[int, ...] = field(default=(), repr=False)

    @classmethod
    def of(cls, result: Decoded, sent: Bits) -> "Tally":
        """Of a decoder's `result` for the bits `sent`."""
        failed = np.flatnonzero(result.frame_errors(sent))
        wrong = (result.bits[failed] != sent[failed]).sum(axis=1)
        dropped = np.maximum(np.frexp(result.cycles)[1] - _SIGNIFICANT_BITS, 0).astype(np.int64)
        bins, counts = np.unique(result.cycles | (1 << dropped) - 1, return_counts=True)
        return cls(
            frames=len(sent),
            frame_errors=len(failed),
            gave_up=int(result.gave_up.sum()),
            bit_errors=int(wrong.sum()),
            bit_errors_squared=int((wrong**2).sum()),
            work_total=int(result.cycles.sum()),
            work_max=int(result.cycles.max(initial=0)),
            work_histogram=dict(zip(bins.tolist(), counts.tolist(), strict=True)),
            failures=tuple(failed[:KEPT_FAILURES].tolist()),
        )

    @classmethod
    def from_counters(cls, counters: dict[str, int], frames: int, k: int) -> "Tally":
        """From the tester's `counters` after `frames` frames of `k` bits. It keeps no histogram."""
        return cls(
            frames=frames,
            frame_errors=counters["frame_errors"],
            gave_up=counters["gave_up"],
            bit_errors=counters["bit_errors"],
            bit_errors_squared=k * counters["bit_errors"],  # a bound, which widens the interval
            work_total=counters["cycles"],
            work_max=counters["max_cycles"],
            failures=(counters["first_error"],) if counters["frame_errors"] else (),
        )

    def __add__(self, later: "Tally") -> "Tally":
        """The tally of these frames followed by the `later` ones."""
        histogram = Counter(self.work_histogram)
        histogram.update(later.work_histogram)
        failures = self.failures + tuple(self.frames + number for number in later.failures)
        return Tally(
            frames=self.frames + later.frames,
            frame_errors=self.frame_errors + later.frame_errors,
            gave_up=self.gave_up + later.gave_up,
            bit_errors=self.bit_errors + later.bit_errors,
            bit_errors_squared=self.bit_errors_squared + later.bit_errors_squared,
            work_total=self.work_total + later.work_total,
            work_max=max(self.work_max, later.work_max),
            work_histogram=dict(histogram),
            failures=failures[:KEPT_FAILURES],
        )

    @property
    def undetected(self) -> int:
        return self.frame_errors - self.gave_up

    @property
    def fer(self) -> float:
        return self.frame_errors / self.frames

    @property
    def fer_interval(self) -> tuple[float, float]:
        return interval(self.frame_errors, self.frames)

    def ber(self, k: int) -> float:
        """For frames of `k` data bits."""
        return self.bit_errors / (self.frames * k)

    def ber_interval(self, k: int) -> tuple[float, float]:
        """Bit errors come in bursts, so a frame's `k` bits count as fewer independent trials."""
        ber = self.ber(k)
        variance = self.bit_errors_squared / (self.frames * k * k) - ber**2  # of one frame's share
        worth = min(ber * (1 - ber) / variance, k) if variance > 0 else 1
        return interval(ber * self.frames * worth, self.frames * worth)

    @property
    def work_mean(self) -> float:
        return self.work_total / self.frames

    def work_tail(self) -> tuple[np.ndarray, np.ndarray]:
        """Values of work, and for each the share of the frames that took more."""
        bins, counts = np.array(sorted(self.work_histogram.items())).T
        return np.minimum(bins, self.work_max), (self.frames - np.cumsum(counts)) / self.frames

    def work_percentile(self, percent: float) -> int | None:
        """The work that `percent` of the frames keep within, rounded up; `None` if not known."""
        if not self.work_histogram:
            return None
        values, above = self.work_tail()
        return int(values[np.argmax(above <= (100 - percent) / 100 + 1e-15)])
