"""The counts of a run of frames, in constant memory, and the statistics that follow from them."""

from dataclasses import dataclass, field

import numpy as np

from ..common.frames import Bits, Decoded

STREAM_COUNTS = ("missed", "false_frames", "false_accepted", "symbols")
"""The counts that only a run with a sync word has."""
KEPT_FAILURES = 100  # a tally keeps the numbers of this many failed frames
_SIGNIFICANT_BITS = 7  # the histogram keeps this many bits of the work, so bins are within 1.6%
_FEW_GROUPS = 10  # up to this many groups of frames are too few to estimate their mean errors
_ROUNDING_SLACK = 1e-15  # a fraction of frames that equals a percentile must not miss it


def confidence_interval(errors: float, trials: float) -> tuple[float, float]:
    """Return the 95% Clopper-Pearson interval of a probability. The counts need not be whole."""
    from scipy.special import betaincinv  # slow to load

    low = betaincinv(errors, trials - errors + 1, 0.025) if errors > 0 else 0
    high = betaincinv(errors + 1, trials - errors, 0.975) if errors < trials else 1
    return float(low), float(high)


def _work_histogram(work: np.ndarray) -> dict[int, int]:
    """Return the number of frames in each bin of `work`, under the largest value of the bin."""
    _, bit_lengths = np.frexp(work)
    dropped_bits = np.maximum(bit_lengths - _SIGNIFICANT_BITS, 0).astype(np.int64)
    rounded_up = work | ((1 << dropped_bits) - 1)
    bins, counts = np.unique(rounded_up, return_counts=True)
    return dict(zip(bins.tolist(), counts.tolist(), strict=True))


def _add_by_key(first: dict[int, int], second: dict[int, int]) -> dict[int, int]:
    return {key: first.get(key, 0) + second.get(key, 0) for key in first | second}


@dataclass(frozen=True)
class Tally:
    """The counts of one point. Work is in clock cycles, or in a software decoder's own unit.

    Args:
        frames: the frames that were decoded.
        frame_errors: the frames in `gave_up`, `rejected` and `missed`, and the undetected errors.
        gave_up: the frames that timed out at the decoder's limit, or were aborted at the deadline.
        bit_errors: the errors among the data bits.
        bit_errors_squared: each frame's bit errors, squared and summed.
        work_total: the work of all frames together.
        work_max: the work of the hardest frame.
        work_histogram: the number of frames in each bin of work, under the bin's largest value.
        failures: the numbers of the earliest frames in error.
        rejected: the frames whose search ended, but whose CRC did not pass.
        cut: the frames in `gave_up` that were aborted at the deadline, because the buffer was full.
        empty: the frames that held only noise. They count in `frames`, but never as errors.
        accepted_empty: the frames that held only noise, and yet came out with no flag.
        burst_frames: under load, errors come in bursts, so frames count in groups of this many.
        errors_squared: each such group's frame errors, squared and summed.
        errors_by_buffer: under load, the frame errors that each size of buffer would have had.
        missed: the frames in a stream that gave no result, as their sync word was not found.
        false_frames: the results that began where no frame did. They are not among the `frames`.
        false_accepted: the `false_frames` that came out with no flag.
        symbols: the length of the stream, with its words and gaps.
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
    missed: int = field(default=0, repr=False)
    false_frames: int = field(default=0, repr=False)
    false_accepted: int = field(default=0, repr=False)
    symbols: int = field(default=0, repr=False)

    @classmethod
    def of(cls, result: Decoded, sent: Bits, empty: np.ndarray | None = None) -> "Tally":
        """Return the tally of some decoded frames.

        Args:
            result: the decoder's result.
            sent: the data bits that were sent, `[frames, k]`.
            empty: for each frame, whether it held only noise. By default no frame did.
        """
        if empty is None:
            empty = np.zeros(len(sent), bool)
        failed = np.flatnonzero(result.frame_errors(sent) & ~empty)
        bit_errors = (result.bits[failed] != sent[failed]).sum(axis=1)
        return cls(
            frames=len(sent),
            frame_errors=len(failed),
            gave_up=int(result.gave_up[failed].sum()),
            bit_errors=int(bit_errors.sum()),
            bit_errors_squared=int((bit_errors**2).sum()),
            work_total=int(result.cycles.sum()),
            work_max=int(result.cycles.max(initial=0)),
            work_histogram=_work_histogram(result.cycles),
            failures=tuple(failed[:KEPT_FAILURES].tolist()),
            rejected=int((result.crc_failed & ~result.gave_up)[failed].sum()),
            cut=int(result.cut[failed].sum()),
            empty=int(empty.sum()),
            accepted_empty=int((~result.flagged[empty]).sum()),
        )

    @classmethod
    def from_counters(cls, counters: dict[str, int], frames: int, k: int) -> "Tally":
        """Return the tally of a run of a board's on-chip tester, which keeps no histogram.

        Args:
            counters: the tester's counters after the run.
            frames: the number of frames in the run.
            k: the data bits of a frame.
        """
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
        """Return the tally of these frames followed by the `later` frames."""
        later_failures = tuple(self.frames + number for number in later.failures)
        return Tally(
            frames=self.frames + later.frames,
            frame_errors=self.frame_errors + later.frame_errors,
            gave_up=self.gave_up + later.gave_up,
            bit_errors=self.bit_errors + later.bit_errors,
            bit_errors_squared=self.bit_errors_squared + later.bit_errors_squared,
            work_total=self.work_total + later.work_total,
            work_max=max(self.work_max, later.work_max),
            work_histogram=_add_by_key(self.work_histogram, later.work_histogram),
            failures=(*self.failures, *later_failures)[:KEPT_FAILURES],
            rejected=self.rejected + later.rejected,
            cut=self.cut + later.cut,
            empty=self.empty + later.empty,
            accepted_empty=self.accepted_empty + later.accepted_empty,
            burst_frames=max(self.burst_frames, later.burst_frames),
            errors_squared=self.errors_squared + later.errors_squared,
            errors_by_buffer=_add_by_key(self.errors_by_buffer, later.errors_by_buffer),
            missed=self.missed + later.missed,
            false_frames=self.false_frames + later.false_frames,
            false_accepted=self.false_accepted + later.false_accepted,
            symbols=self.symbols + later.symbols,
        )

    @property
    def undetected(self) -> int:
        """The frames that came out wrong, and with no flag."""
        return self.frame_errors - self.gave_up - self.rejected - self.missed

    @property
    def sent(self) -> int:
        """The frames that held a codeword, but at least 1. The error rates are relative to it."""
        return max(self.frames - self.empty, 1)

    @property
    def false_acceptance(self) -> float:
        """The fraction of the noise-only frames that came out with no flag."""
        return self.accepted_empty / max(self.empty, 1)

    @property
    def fer(self) -> float:
        """The frame error rate."""
        return self.frame_errors / self.sent

    @property
    def fer_interval(self) -> tuple[float, float]:
        """The 95% confidence interval of the frame error rate, allowing for bursts of errors."""
        weight = self._trials_per_frame
        return confidence_interval(self.frame_errors * weight, (self.frames - self.empty) * weight)

    @property
    def _trials_per_frame(self) -> float:
        """The effective sample size of one frame: 1, or less if the errors come in bursts."""
        errors = self.frame_errors
        if not self.burst_frames or not 0 < errors < self.sent:
            return 1
        groups = self.frames / self.burst_frames
        variance: float = self.errors_squared  # of the total of the errors
        if groups > _FEW_GROUPS:
            variance -= errors**2 / groups
        # The ratio to the variance of independent errors is about the mean length of a burst.
        burst_length = max(variance / (errors * (1 - self.fer)), 1)
        # A few bursts seldom show how long one can be, so the interval widens with their scarcity.
        scarcity_factor = 1 + 4 * (burst_length - 1) / errors
        return 1 / (burst_length * scarcity_factor)

    def ber(self, k: int) -> float:
        """Return the bit error rate, for frames of `k` data bits."""
        return self.bit_errors / (self.sent * k)

    def ber_interval(self, k: int) -> tuple[float, float]:
        """Return the 95% confidence interval of the bit error rate, for frames of `k` data bits.

        A wrong frame has many wrong bits, so its bits count as fewer than `k` independent trials.
        """
        ber = self.ber(k)
        variance = self.bit_errors_squared / (self.sent * k * k) - ber**2  # of one frame's BER
        effective_bits = min(ber * (1 - ber) / variance, k) if variance > 0 else 1
        trials = (self.frames - self.empty) * effective_bits * self._trials_per_frame
        return confidence_interval(ber * trials, trials)

    @property
    def work_mean(self) -> float:
        """The mean work of a frame."""
        return self.work_total / self.frames

    def work_tail(self) -> tuple[np.ndarray, np.ndarray]:
        """Return ascending values of work, and for each the fraction of frames that took more."""
        bins, counts = np.array(sorted(self.work_histogram.items())).T
        frames_above = self.frames - np.cumsum(counts)
        return np.minimum(bins, self.work_max), frames_above / self.frames

    def work_percentile(self, percent: float) -> int | None:
        """Return the work that `percent` of the frames stay within, rounded up to a bin's end.

        Returns `None` if the tally has no histogram, as a board's has not.
        """
        if not self.work_histogram:
            return None
        work, fraction_above = self.work_tail()
        is_enough = fraction_above <= (100 - percent) / 100 + _ROUNDING_SLACK
        return int(work[np.argmax(is_enough)])
