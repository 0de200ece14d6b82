"""The counts of a run of frames, in constant memory, and the statistics that follow from them."""

from dataclasses import dataclass, field
from typing import Any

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
        frame_errors: give-ups, rejected frames and undetected errors together.
        gave_up: the frames that ran into the decoder's limit.
        bit_errors: among the data bits.
        bit_errors_squared: each frame's bit errors, squared and summed.
        work_total: the cycles, or a software decoder's own count, of all frames.
        work_max: of the hardest frame.
        work_histogram: how many frames fall in each bin of work, by the bin's largest value.
        failures: the numbers of some frames in error, the earliest.
        rejected: the frames whose search ended, but whose CRC did not pass.
        cut: of the give-ups, those that a full buffer caused.
        empty: of the frames, those that held only noise. No error counts among them.
        accepted_empty: of those, the ones that came out with no flag.
        burst_frames: under load, errors come in bursts, so frames count in groups of this many.
        errors_squared: each such group's errors, squared and summed.
        errors_by_buffer: under load, the frame errors that each smaller buffer would have had.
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
    rejected: int = field(default=0, repr=False)
    cut: int = field(default=0, repr=False)
    empty: int = field(default=0, repr=False)
    accepted_empty: int = field(default=0, repr=False)
    burst_frames: int = field(default=0, repr=False)
    errors_squared: int = field(default=0, repr=False)
    errors_by_buffer: dict[int, int] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, result: Decoded, sent: Bits, empty: np.ndarray | None = None) -> "Tally":
        """Of a decoder's `result` for the bits `sent`. Frames marked in `empty` held only noise."""
        empty = np.zeros(len(sent), bool) if empty is None else empty
        failed = np.flatnonzero(result.frame_errors(sent) & ~empty)
        wrong = (result.bits[failed] != sent[failed]).sum(axis=1)
        dropped = np.maximum(np.frexp(result.cycles)[1] - _SIGNIFICANT_BITS, 0).astype(np.int64)
        bins, counts = np.unique(result.cycles | (1 << dropped) - 1, return_counts=True)
        return cls(
            frames=len(sent),
            frame_errors=len(failed),
            gave_up=int(result.gave_up[failed].sum()),
            bit_errors=int(wrong.sum()),
            bit_errors_squared=int((wrong**2).sum()),
            work_total=int(result.cycles.sum()),
            work_max=int(result.cycles.max(initial=0)),
            work_histogram=dict(zip(bins.tolist(), counts.tolist(), strict=True)),
            failures=tuple(failed[:KEPT_FAILURES].tolist()),
            rejected=int((result.crc_failed & ~result.gave_up)[failed].sum()),
            cut=int(result.cut[failed].sum()),
            empty=int(empty.sum()),
            accepted_empty=int((~result.flagged[empty]).sum()),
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
            rejected=counters.get("rejected", 0),
        )

    def __add__(self, later: "Tally") -> "Tally":
        """The tally of these frames followed by the `later` ones."""
        totals: dict[str, Any] = {}
        for name, ours in vars(self).items():
            theirs = getattr(later, name)
            if isinstance(ours, dict):
                totals[name] = {x: ours.get(x, 0) + theirs.get(x, 0) for x in ours | theirs}
            elif name == "failures":
                totals[name] = (*ours, *(self.frames + x for x in theirs))[:KEPT_FAILURES]
            else:
                is_largest = name in ("work_max", "burst_frames")
                totals[name] = max(ours, theirs) if is_largest else ours + theirs
        return Tally(**totals)

    @property
    def undetected(self) -> int:
        return self.frame_errors - self.gave_up - self.rejected

    @property
    def sent(self) -> int:
        """The frames that the error rates are of; at least one."""
        return max(self.frames - self.empty, 1)

    @property
    def false_acceptance(self) -> float:
        """The share of the frames of noise alone that came out with no flag."""
        return self.accepted_empty / max(self.empty, 1)

    @property
    def fer(self) -> float:
        return self.frame_errors / self.sent

    @property
    def fer_interval(self) -> tuple[float, float]:
        worth = self._independence
        return interval(self.frame_errors * worth, (self.frames - self.empty) * worth)

    @property
    def _independence(self) -> float:
        """What a frame counts for as a trial: less than 1 if errors come in bursts."""
        errors, groups = self.frame_errors, self.frames / (self.burst_frames or 1)
        if not (self.burst_frames and 0 < errors < self.sent):
            return 1
        spread = self.errors_squared - errors**2 / groups if groups > 10 else self.errors_squared
        # A few bursts seldom show how long one can be, so the interval widens with their scarcity.
        size = max(spread / (errors * (1 - self.fer)), 1)
        return 1 / (size * (1 + 4 * (size - 1) / errors))

    def ber(self, k: int) -> float:
        """For frames of `k` data bits."""
        return self.bit_errors / (self.sent * k)

    def ber_interval(self, k: int) -> tuple[float, float]:
        """Bit errors come in bursts, so a frame's `k` bits count as fewer independent trials."""
        ber = self.ber(k)
        variance = self.bit_errors_squared / (self.sent * k * k) - ber**2  # of one frame's share
        worth = min(ber * (1 - ber) / variance, k) if variance > 0 else 1
        trials = (self.frames - self.empty) * worth * self._independence
        return interval(ber * trials, trials)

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
