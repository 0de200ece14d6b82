"""Tests whether some frames behave like the LLRs of a code's codewords.

A frame's *misfit* is the fraction of its total |LLR| that contradicts the nearest codeword. A true
LLR's magnitude says how likely its sign is to be wrong. So frames that do fit the code can be
simulated with the very magnitudes of the user's frames, and so can pure noise. The user's misfit is
compared with the simulated misfits, and therefore no code or channel needs a threshold of its own.
"""

import math
from enum import Enum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...common.frames import Bits, Reals
from ...common.integers import ceil_div
from ...golden import Awgn, ListDecoder, PacCode
from ..conventions import bit_reversed
from ..sample_gain import estimate_gain

CERTAIN_NATS = 30.0
"""The magnitude above which an LLR counts as certain."""

_LIST_SIZE = 32
_SIMULATED_VALUES = 1 << 15
_MIN_SIMULATED_FRAMES = 64
_MAX_SIMULATED_FRAMES = 256
_NOISE_GAIN = 0  # With this gain, every simulated sign is random.
_SIGNIFICANT_DEVIATIONS = 4
# A gain that is off by 1.4 costs a third more errors, and one that is off by 2 several times more.
_GAIN_TOLERANCE = 1.6
_NEAR_CODE_DISTANCE = 0.9

# A cure must pass a closer test than the one that draws a warning.
_CURE_DEVIATIONS = 3
_CURE_NOISE_TOLERANCE = 1.15  # This allows for the error of an estimated noise level.
_CURE_GAIN_TOLERANCE = 1.5
_VERY_NEAR_DISTANCE = 0.6
_MAX_FRAME_ERROR_RATE = 0.3

_MIN_SATURATION_NATS = 4.5  # A lower peak is taken for a low gain, and not for saturation.
_MAX_SATURATED_SHARE = 0.1

_MIN_FRAMES_FOR_NOISE = 4  # A single unlucky frame looks like noise.
_WEAKEST_USABLE_EBN0_DB = 1.0
_MIN_NOISE_GAP_DEVIATIONS = 0.4  # Where noise and a weak signal are closer, they look alike.
_MIN_NOISE_LOG_ODDS = 2.5


class Fault(Enum):
    """Lists the ways in which frames fail to fit. Each value is a clause for a warning."""

    ROUNDED_TO_ZERO = "nearly all their values round to zero"
    UNDERCONFIDENT = "their signs are right more often than their magnitudes say"
    OVERCONFIDENT = "their signs are wrong more often than their magnitudes say"
    NOISE = "they are no nearer to codewords than noise is"
    STRAY = "they are no codewords, though other frames are"


class _MisfitDistribution(NamedTuple):
    """Describes a simulated frame: its misfit as a normal distribution, and its error rate."""

    mean: float
    deviation: float
    frame_error_rate: float

    def negative_log_likelihood(self, misfits: Reals) -> float:
        """Return -ln of the probability density of all `misfits`, apart from a constant."""
        z_scores = (misfits - self.mean) / self.deviation
        return float(np.sum(z_scores**2 / 2 + math.log(self.deviation)))


def error_probability(magnitudes: np.ndarray) -> Reals:
    """Return the probability that a true LLR with each of the `magnitudes` has the wrong sign."""
    return 1 / (1 + np.exp(np.minimum(magnitudes, CERTAIN_NATS)))


def penalties(llrs: np.ndarray, codewords: Bits) -> Reals:
    """Return |LLR| where an LLR's sign contradicts the codeword's bit, and 0 elsewhere."""
    return np.maximum(np.where(codewords, llrs, -llrs), 0)


def frame_misfits(decoder: ListDecoder, llrs: Reals) -> tuple[Bits, Reals]:
    """Return the codewords that `decoder` finds for finite `llrs`, and each frame's misfit."""
    levels = abs(llrs).mean(axis=1, keepdims=True)
    normalized = llrs / np.maximum(levels, 1e-300)  # A frame of zeros has the level 0.
    codewords = decoder.code.encode(decoder.decode(normalized).bits)
    return codewords, penalties(normalized, codewords).mean(axis=1)


def shuffled(llrs: Reals, *, were_bit_reversed: bool) -> Reals:
    """Return `llrs` with each frame's pairs of neighbouring values in random order.

    That destroys the code's structure. But it keeps an offset on I or Q, and a likeness of I and Q,
    which by themselves bring frames near to a codeword. The pairs are those of the file, whose
    values `were_bit_reversed` or were not.
    """
    if were_bit_reversed:
        return bit_reversed(shuffled(bit_reversed(llrs), were_bit_reversed=False))
    frames, n = llrs.shape
    pair_order = np.random.default_rng(0).random((frames, n // 2)).argsort(axis=1)
    order = np.tile(np.arange(n), (frames, 1))  # The last value of an odd N stays in its place.
    order[:, 0 : n - 1 : 2] = 2 * pair_order
    order[:, 1::2] = 2 * pair_order + 1
    return np.take_along_axis(llrs, order, axis=1)


def _mutual_information(magnitudes: Reals) -> float:
    """Return the mean information, in bits, that true LLRs with these `magnitudes` carry."""
    probability = error_probability(magnitudes)
    entropy_nats = probability * np.minimum(magnitudes, CERTAIN_NATS) - np.log1p(-probability)
    return 1 - float(np.mean(entropy_nats)) / math.log(2)


def clip_infinities(llrs: Reals) -> Reals:
    """Return `llrs` with each infinity replaced by a finite LLR that is as large as any other."""
    largest = abs(llrs).max(initial=CERTAIN_NATS, where=np.isfinite(llrs))
    return llrs.clip(-largest, largest)


class GoodnessOfFit:
    """Measures how well a few frames of `llrs`, `[frames, N]`, fit a `code`.

    A list decoder finds the nearest codewords, as it works at any gain and never times out.

    Attributes:
        codewords: the nearest codewords, `[frames, N]`.
        misfit: the mean misfit of the frames.
    """

    def __init__(self, code: PacCode, llrs: Reals) -> None:
        self._code = code
        self._llrs = clip_infinities(llrs)
        self._magnitudes = abs(self._llrs)
        self._decoder = ListDecoder(code, _LIST_SIZE)
        self._simulated_frames = min(
            max(_SIMULATED_VALUES // code.n, _MIN_SIMULATED_FRAMES), _MAX_SIMULATED_FRAMES
        )
        self._simulated_by_gain: dict[float, _MisfitDistribution] = {}
        self.codewords, self._misfits = frame_misfits(self._decoder, self._llrs)
        self.misfit = float(self._misfits.mean())

    @property
    def distance(self) -> float:
        """Return the distance from the code: 0 for codewords, and 1 for all that is like noise."""
        if self._excess_misfit(_NOISE_GAIN) < -_SIGNIFICANT_DEVIATIONS:
            return self.misfit / self._simulate(_NOISE_GAIN).mean
        return 1

    @property
    def is_near_code(self) -> bool:
        """Return whether the frames are clearly nearer to codewords than noise is, at any gain."""
        return self.distance < _NEAR_CODE_DISTANCE

    def deviations_from_chance(self, *, were_bit_reversed: bool) -> float:
        """Return by how many standard errors the misfit lies below that of `shuffled` frames."""
        repeats = ceil_div(self._simulated_frames, len(self._llrs))
        llrs = shuffled(np.tile(self._llrs, (repeats, 1)), were_bit_reversed=were_bit_reversed)
        _, misfits = frame_misfits(self._decoder, llrs)
        deviation = math.hypot(misfits.std(), 0.25 / self._code.n)
        error = deviation * math.sqrt(1 / len(self._llrs) + 1 / len(misfits))
        return float(misfits.mean() - self.misfit) / error

    def is_decodable(self) -> bool:
        """Return whether the frames are strong enough for their fit to mean anything."""
        if self.distance < _VERY_NEAR_DISTANCE:
            return True
        simulated = self._simulate(self._gain_from_magnitudes)
        return simulated.frame_error_rate < _MAX_FRAME_ERROR_RATE

    def fits_like_true_frames(self) -> bool:
        """Return whether the misfit is no more than true frames of this noise level would have.

        The noise level comes from the spread of the magnitudes, and not from the wrong signs. So
        frames that share only some parity checks with the code cannot pass as noisy codewords.
        """
        if self._are_hard_decisions or self._is_saturated:
            # These magnitudes do not show the noise level, so the frames must be very near.
            if self.distance < _VERY_NEAR_DISTANCE:
                gain = self.best_gain()
            elif self._are_hard_decisions:
                return False
            else:
                gain = 1
        else:
            gain = self._gain_from_magnitudes
        return self._excess_misfit(gain / _CURE_NOISE_TOLERANCE) < _CURE_DEVIATIONS

    def has_right_gain(self) -> bool:
        """Return whether an estimate of the gain that these LLRs need is near 1."""
        if self.misfit == 0:  # Frames without a single wrong sign decode correctly at any gain.
            return True
        if self._is_saturated and not self._are_hard_decisions:
            return True  # Only `fault` can judge these, from the share of wrong signs.
        return any(
            1 / _CURE_GAIN_TOLERANCE < gain < _CURE_GAIN_TOLERANCE
            for gain in (self.best_gain(), self._gain_from_magnitudes)
        )

    def fault(self, frames_seen: int) -> Fault | None:
        """Return how the frames fail to fit, or `None` if they fit.

        The frames were picked as the worst of `frames_seen`. The larger that number is, the more
        evidence it takes to call them noise.
        """
        if self._excess_misfit(1 / _GAIN_TOLERANCE) > _SIGNIFICANT_DEVIATIONS:
            return Fault.OVERCONFIDENT
        if self._is_underconfident():
            return Fault.UNDERCONFIDENT
        if self._is_noise(frames_seen):
            return Fault.NOISE
        return None

    def best_gain(self) -> float:
        """Return the factor on the LLRs with which their magnitudes best predict wrong signs."""
        agreement = np.where(self.codewords, -self._llrs, self._llrs)
        mean_magnitudes = 2 ** np.arange(-1, 4.5, 1 / 16)  # 0.5 to 22 nats, 16 steps an octave
        gains = mean_magnitudes / self._magnitudes.mean()

        def cross_entropy(gain: float) -> float:
            return np.logaddexp(0, -gain * agreement).sum()

        return float(min(gains, key=cross_entropy))

    @cached_property
    def _gain_from_magnitudes(self) -> float:
        return estimate_gain(self._llrs, self._code.rate)

    @cached_property
    def _are_hard_decisions(self) -> bool:
        """Return whether all LLRs have one magnitude, apart from erasures."""
        magnitudes = self._magnitudes[self._magnitudes > 0]
        return magnitudes.size == 0 or bool(magnitudes.min() > 0.9 * magnitudes.max())

    @cached_property
    def _is_saturated(self) -> bool:
        """Return whether many LLRs share the largest magnitude."""
        return bool(np.mean(self._magnitudes == self._magnitudes.max()) >= _MAX_SATURATED_SHARE)

    def _is_underconfident(self) -> bool:
        if self.misfit == 0:  # Frames without a single wrong sign decode correctly at any gain.
            return False
        # A saturated LLR understates its certainty, but that is no fault of the gain.
        if self._is_saturated and self._magnitudes.max() >= _MIN_SATURATION_NATS:
            return False
        return self._excess_misfit(_GAIN_TOLERANCE) < -_SIGNIFICANT_DEVIATIONS

    def _is_noise(self, frames_seen: int) -> bool:
        """Return whether pure noise explains the misfits much better than a weak signal does."""
        if len(self._llrs) < _MIN_FRAMES_FOR_NOISE:
            return False
        noise = self._simulate(_NOISE_GAIN)
        signal = self._simulate(self._gain_of_weakest_usable_channel())
        are_distinct = noise.mean - signal.mean > _MIN_NOISE_GAP_DEVIATIONS * signal.deviation
        if not (are_distinct and self.misfit > signal.mean):
            return False
        cost_as_signal = signal.negative_log_likelihood(self._misfits)
        cost_as_noise = noise.negative_log_likelihood(self._misfits)
        return cost_as_signal - cost_as_noise > _MIN_NOISE_LOG_ODDS + math.log(frames_seen)

    def _gain_of_weakest_usable_channel(self) -> float:
        """Return a gain of 1 or more at which the magnitudes would be those of a usable channel.

        Small noise values are true LLRs of a hopeless channel. So, to tell noise from a signal, the
        signal must be assumed to be strong enough to be decoded.
        """
        capacity = Awgn.from_ebn0(_WEAKEST_USABLE_EBN0_DB, self._code.rate).capacity
        # Hard decisions and fading carry less than AWGN at the same Eb/N0, though over 60% as much.
        is_usable_without_awgn = _mutual_information(self._magnitudes) >= 0.6 * capacity
        gain = 1.0
        if is_usable_without_awgn and not self._magnitudes_look_gaussian():
            return gain
        # The limit ends the loop if too many magnitudes are zero for any gain to be enough.
        while _mutual_information(gain * self._magnitudes) < capacity and gain < 1e12:
            gain *= 1.05
        return gain

    def _magnitudes_look_gaussian(self) -> bool:
        """Return whether the kurtosis of the LLRs is near 3, which is that of Gaussian noise."""
        normalized = self._magnitudes / (self._magnitudes.max() or 1)
        squared_power = np.mean(normalized**2) ** 2
        return bool(2 * squared_power < np.mean(normalized**4) < 4 * squared_power)

    def _simulate(self, gain: float) -> _MisfitDistribution:
        """Return the misfit that true LLRs would have, with these magnitudes times `gain`."""
        if gain not in self._simulated_by_gain:
            code = self._code
            rng = np.random.default_rng(0)
            repeats = ceil_div(self._simulated_frames, len(self._magnitudes))
            magnitudes = np.tile(self._magnitudes, (repeats, 1))
            codewords = code.encode(rng.integers(0, 2, (len(magnitudes), code.k)))
            is_wrong = rng.random(magnitudes.shape) < error_probability(gain * magnitudes)
            received_bits = codewords ^ is_wrong
            llrs = np.where(received_bits, -magnitudes, magnitudes)
            decoded, misfits = frame_misfits(self._decoder, llrs)
            error_rate = float(np.mean((decoded != codewords).any(axis=1)))
            # The deviation has a floor, since every misfit is zero if no sign is wrong.
            deviation = math.hypot(misfits.std(), 0.25 / code.n)
            self._simulated_by_gain[gain] = _MisfitDistribution(
                float(misfits.mean()), deviation, error_rate
            )
        return self._simulated_by_gain[gain]

    def _excess_misfit(self, gain: float) -> float:
        """Return by how many standard errors the misfit exceeds the one simulated at `gain`."""
        simulated = self._simulate(gain)
        relative_error = math.sqrt(1 / len(self._llrs) + 1 / self._simulated_frames)
        return (self.misfit - simulated.mean) / simulated.deviation / relative_error
