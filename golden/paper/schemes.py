"""Sequential decoding alone, and the three schemes that carry it past the cutoff rate."""

import math
from dataclasses import dataclass

import numpy as np

from ...common.errors import power_of_two, whole_number
from ...common.frames import CERTAIN, Bits, Reals
from ..channels.channel import Bsc, Channel
from ..channels.density import bit_channels
from ..codes.code import PacCode
from ..codes.transform import polar_transform
from .tree_code import TreeCode

MAX_VISITS = 200  # for each data bit
Generator = np.random.Generator


@dataclass(frozen=True)
class Outcome:
    """How a scheme fared.

    Args:
        rate: data bits for each use of the channel, with the tails taken off.
        frames: how many were sent.
        frame_errors: how many were lost.
        visits_per_bit: the mean moves forward for a data bit.
    """

    rate: float
    frames: int
    frame_errors: int
    visits_per_bit: float


class _Decoders:
    """Runs the sequential decoders of one scheme, and adds up how they fare."""

    def __init__(self, frames: int) -> None:
        self._failed = np.zeros(whole_number("frames", frames, 1, 10**6), bool)
        self._bits, self._visits = 0, 0.0

    def data(self, code: TreeCode, rng: Generator) -> Bits:
        return rng.integers(0, 2, (len(self._failed), code.k), np.uint8)

    def decode(self, code: TreeCode, llrs: Reals, sent: Bits) -> Bits:
        result = code.decode(llrs, MAX_VISITS * code.k)
        self._failed |= result.frame_errors(sent)
        self._bits, self._visits = self._bits + code.k, self._visits + result.cycles.mean()
        return result.bits

    def outcome(self, uses: int) -> Outcome:
        work = float(self._visits / max(self._bits, 1))
        return Outcome(self._bits / uses, len(self._failed), int(self._failed.sum()), work)


def sequential(code: TreeCode, channel: Channel, frames: int, rng: Generator) -> Outcome:
    """`frames` frames of one convolutional `code` straight over `channel`, drawn from `rng`."""
    decoders = _Decoders(frames)
    data = decoders.data(code, rng)
    decoders.decode(code, channel.transmit(code.encode(data), rng), data)
    return decoders.outcome(code.n)


def erasure_rates(m: int, erasure: float) -> tuple[float, float, float]:
    """Of `m`-bit symbols lost with the probability `erasure`: C, R0, and the m parts' sum of R0."""
    whole = m - math.log2(1 + (2**m - 1) * erasure)
    return m * (1 - erasure), whole, m * (1 - math.log2(1 + erasure))


def massey(
    m: int, erasure: float, rate: float, split: bool, frames: int, rng: Generator, uses: int = 2000
) -> Outcome:
    """Sequential decoding on the 2^m-ary erasure channel.

    Args:
        m: the bits of a symbol.
        erasure: the probability of losing one.
        rate: data bits a symbol.
        split: one code for each of the symbols' bits, in place of one for all.
        frames: how many to send.
        rng: draws codes, data and erasures.
        uses: the symbols of a frame.
    """
    decoders = _Decoders(frames)
    erased = rng.random((frames, uses)) < erasure
    for _ in range(m if split else 1):
        lost = erased if split else np.repeat(erased, m, axis=1)
        code = TreeCode.random(rate / m, lost.shape[1], rng, memory=61)
        data = decoders.data(code, rng)
        decoders.decode(code, np.where(lost, 0, CERTAIN * (1 - 2.0 * code.encode(data))), data)
    return decoders.outcome(uses)


def pinsker(
    inner: PacCode,
    channel: Channel,
    frames: int,
    rng: Generator,
    margin: float = 0.85,
    uses: int = 1000,
) -> tuple[float, Outcome]:
    """An outer code on each bit of an ML-decoded inner code.

    Returns the measured sum of those bits' cutoff rates for each use of the channel, and the
    outcome.

    Args:
        inner: with up to 12 data bits.
        channel: what it is sent over.
        frames: how many to send.
        rng: draws codes, data and noise.
        margin: each outer code's rate, as a share of its cutoff rate.
        uses: the inner blocks of a frame.
    """
    k = whole_number("the inner code's K", inner.k, 1, 12)
    messages = (np.arange(1 << k)[:, None] >> np.arange(k) & 1).astype(np.uint8)
    words = inner.encode(messages)
    carried = words[:, inner.data_indices]
    if len(np.unique(carried, axis=0)) == len(words):  # systematic: an error spoils fewer bits
        words = words[np.argsort(carried @ (1 << np.arange(k)))]

    def through(blocks: Bits) -> Bits:
        llrs = channel.transmit(words[blocks @ (1 << np.arange(k))], rng).clip(-CERTAIN, CERTAIN)
        llrs += rng.normal(0, 1e-9, llrs.shape)  # ties must favour no word
        return np.array([messages[(frame @ (1 - 2.0 * words.T)).argmax(axis=1)] for frame in llrs])

    probe = rng.integers(0, 2, (50, 1000, k), np.uint8)
    crossovers = (through(probe) != probe).mean(axis=(0, 1)).clip(1e-6, 0.5)
    cutoff_rates = [Bsc(p).cutoff_rate for p in crossovers]
    decoders = _Decoders(frames)
    codes = [TreeCode.random(margin * rate, uses, rng) for rate in cutoff_rates]
    data = [decoders.data(code, rng) for code in codes]
    received = through(np.stack([c.encode(d) for c, d in zip(codes, data, strict=True)], axis=-1))
    for i, p in enumerate(crossovers):
        decoders.decode(codes[i], math.log((1 - p) / p) * (1 - 2.0 * received[..., i]), data[i])
    return sum(cutoff_rates) / inner.n, decoders.outcome(uses * inner.n)


def multilevel(
    n: int, channel: Channel, frames: int, rng: Generator, margin: float = 0.9, uses: int = 4000
) -> Outcome:
    """A code on each bit-channel, decoded in stages.

    Args:
        n: the bit-channels, a power of two.
        channel: what they are made of.
        frames: how many to send.
        rng: draws codes, data and noise.
        margin: each code's rate, as a share of its cutoff rate.
        uses: of each bit-channel in a frame.
    """
    decoders = _Decoders(frames)
    rates = margin * bit_channels(channel, power_of_two("n", n, 2, 256)).cutoff_rate
    # A level that has hardly room for its tail stays frozen.
    codes = {
        i: TreeCode.random(rate, uses, rng) for i, rate in enumerate(rates) if rate * uses > 100
    }
    data = {i: decoders.data(code, rng) for i, code in codes.items()}
    u = np.zeros((frames, uses, n), np.uint8)
    for i, code in codes.items():
        u[..., i] = code.encode(data[i])

    def stages(llrs: Reals, first: int) -> Bits:
        """Decode the levels from `first` on that lie under these LLRs. Returns their code bits."""
        if llrs.shape[-1] == 1:
            if first not in codes:
                return np.zeros(llrs.shape, np.uint8)
            code = codes[first]
            return code.encode(decoders.decode(code, llrs[..., 0], data[first]))[..., None]
        a, b = np.split(llrs, 2, axis=-1)
        left = stages(np.logaddexp(0, a + b) - np.logaddexp(a, b), first)
        right = stages(np.where(left, b - a, b + a), first + a.shape[-1])
        return np.concatenate([left ^ right, right], axis=-1)

    x = polar_transform(u.reshape(-1, n)).reshape(u.shape)
    stages(channel.transmit(x, rng).clip(-CERTAIN, CERTAIN), 0)
    return decoders.outcome(uses * n)
