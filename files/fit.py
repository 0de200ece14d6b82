"""Whether some frames behave like LLRs of a code's words.

A frame's *misfit* is the share of its |LLR| that contradicts the nearest codeword. True LLRs say
how often their own signs are wrong, so frames that would be right can be drawn with the very same
magnitudes, and so can pure noise. The frames are held against those, which needs no threshold for
any code or channel.
"""

import math
from collections.abc import Iterator
from enum import Enum

import numpy as np

from ..common.frames import Bits, Reals
from ..golden import Awgn, ListDecoder, PacCode

_SURE = 30.0  # nats
_MARGIN = 1.6  # of the gain: 1.4 costs a third more errors, and 2 several times as many
_DEVIATIONS = 4
_DRAWN = 256  # frames
_WEAKEST_EBN0_DB = 1.0


class Fault(Enum):
    ZERO = "nearly all their values round to zero"
    TOO_SMALL = "their signs are right more often than their sizes say"
    WORSE = "their signs are wrong more often than their sizes say"
    NOISE = "they are no nearer to codewords than noise is"


def _doubt(sizes: Reals) -> Reals:
    """The probability that an LLR of each size has the wrong sign."""
    return 1 / (1 + np.exp(np.minimum(sizes, _SURE)))


def _information(sizes: Reals) -> float:
    """In bits for each LLR, if they are true."""
    doubt = _doubt(sizes)
    return 1 - float(np.mean(doubt * np.minimum(sizes, _SURE) - np.log1p(-doubt))) / math.log(2)


def _against(llrs: Reals, words: Bits) -> Reals:
    return np.maximum(np.where(words, llrs, -llrs), 0)


def _finite(llrs: Reals) -> Reals:
    largest = abs(llrs).max(initial=_SURE, where=np.isfinite(llrs))
    return llrs.clip(-largest, largest)


def window(n: int) -> int:
    """The frames that are judged together."""
    return max(4096 // n, 16)


def doubtful(code: PacCode, llrs: Reals, words: Bits, gave_up: np.ndarray) -> Iterator[slice]:
    """A quick look at all frames with their decoded `words`: those that need a closer one."""
    llrs = llrs.clip(-1e4, 1e4).astype(np.float32)
    sizes, size = abs(llrs), min(window(code.n), len(llrs))

    def running(values: Reals) -> Reals:
        return np.convolve(values, np.ones(size), "valid")

    found = running(_against(llrs, words).sum(axis=1))
    expected = running((np.minimum(sizes, _SURE) * _doubt(sizes)).sum(axis=1))
    total, lost = running(sizes.sum(axis=1)) + 1e-9, running(gave_up)
    for start in dict.fromkeys(map(np.argmax, (found / total, expected - found, -total, lost))):
        part = slice(start, start + size)
        # The bits by which these words explain the frames better than words drawn at random would.
        surprise = np.logaddexp(0, np.where(words[part], llrs[part], -llrs[part])).sum() / math.log(
            2
        )
        are_codewords = size * (code.n - code.k) > surprise and not lost[start]
        if not (
            are_codewords and 0.6 * expected[start] - 20 < found[start] < 1.5 * expected[start] + 20
        ):
            yield part


class Fit:
    """Of a few frames. A list decoder finds the words: it minds no gain, and never gives up."""

    def __init__(self, code: PacCode, llrs: Reals) -> None:
        self._code, self._llrs = code, _finite(llrs)
        self._decoder, self._sizes = ListDecoder(code, 32), abs(self._llrs)
        self._rng, self._known = np.random.default_rng(0), dict[float, tuple[float, float]]()
        self._words, self._misfits = self._decode(self._llrs)
        self.misfit = float(self._misfits.mean())

    def _decode(self, llrs: Reals) -> tuple[Bits, Reals]:
        llrs = llrs / np.maximum(abs(llrs).mean(axis=1, keepdims=True), 1e-300)
        words = self._code.encode(self._decoder.decode(llrs).bits)
        return words, _against(llrs, words).mean(axis=1)

    def _drawn(self, gain: float) -> tuple[float, float]:
        """The mean and the deviation of the misfit, if the sizes times `gain` were true LLRs'."""
        if gain in self._known:
            return self._known[gain]
        code, rng = self._code, self._rng
        sizes = np.tile(self._sizes, (-(-_DRAWN // len(self._sizes)), 1))
        words = code.encode(rng.integers(0, 2, (len(sizes), code.k)))
        wrong = rng.random(sizes.shape) < _doubt(gain * sizes)
        misfits = self._decode(np.where(wrong != words, -sizes, sizes))[1]
        self._known[gain] = float(misfits.mean()), math.hypot(misfits.std(), 0.25 / code.n)
        return self._known[gain]

    def _excess(self, gain: float) -> float:
        """Of the frames' misfit over that of the drawn ones, in standard deviations."""
        mean, deviation = self._drawn(gain)
        return (self.misfit - mean) / deviation / math.sqrt(1 / len(self._sizes) + 1 / _DRAWN)

    @property
    def distance(self) -> float:
        """From the code: 0 for codewords, and 1 for noise or whatever cannot be told from it."""
        return self.misfit / self._drawn(0)[0] if self._excess(0) < -_DEVIATIONS else 1

    def fault(self, frames_seen: int) -> Fault | None:
        """The more frames these were picked from, the more evidence it takes."""
        if self._excess(1 / _MARGIN) > _DEVIATIONS:
            return Fault.WORSE
        # Frames without one wrong sign decode right at any gain. Saturated values are too small,
        # but only to say how sure they are.
        saturated = np.mean(self._sizes >= max(self._sizes.max(), 4.5))
        if self.misfit and saturated < 0.1 and self._excess(_MARGIN) < -_DEVIATIONS:
            return Fault.TOO_SMALL
        if len(self._sizes) < 4:  # one unlucky frame is like noise
            return None
        noise, signal = self._drawn(0), self._drawn(self._gain_of_weakest())
        odds = sum(
            sign * np.sum(((self._misfits - mean) / deviation) ** 2 / 2 + math.log(deviation))
            for sign, (mean, deviation) in ((1, signal), (-1, noise))
        )
        can_tell = noise[0] - signal[0] > 0.4 * signal[1] and self.misfit > signal[0]
        return Fault.NOISE if can_tell and odds > 2.5 + math.log(frames_seen) else None

    def _gain_of_weakest(self) -> float:
        """Noise is true LLRs of a hopeless channel, so take the frames for a usable one's."""
        sizes = self._sizes / (self._sizes.max() or 1)
        wanted, gain = Awgn.from_ebn0(_WEAKEST_EBN0_DB, self._code.rate).capacity, 1.0
        # Hard decisions and fading carry less at the same Eb/N0, and the sizes' spread shows them.
        is_gaussian = 2 * np.mean(sizes**2) ** 2 < np.mean(sizes**4) < 4 * np.mean(sizes**2) ** 2
        if is_gaussian or _information(self._sizes) < 0.6 * wanted:
            while _information(gain * self._sizes) < wanted and gain < 1e12:
                gain *= 1.05
        return gain

    def best_gain(self) -> float:
        """At which the sizes best predict the wrong signs."""
        agreement = np.where(self._words, -self._llrs, self._llrs)
        gains = 2 ** np.arange(-1, 4.5, 1 / 16) / self._sizes.mean()
        return float(min(gains, key=lambda gain: np.logaddexp(0, -gain * agreement).sum()))
