"""Simulates plain sequential decoding, and three schemes that carry it past the cutoff rate."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ...common.errors import power_of_two, whole_number
from ...common.frames import CERTAIN, Bits, Reals
from ..channels import Bsc, Channel
from ..channels.density import bit_channels
from ..codes.code import PacCode
from ..codes.transform import polar_transform
from .tree_code import MAX_MEMORY, TreeCode

_MAX_VISITS_PER_BIT = 200
_MAX_INNER_DATA_BITS = 12  # maximum-likelihood decoding tries every codeword
_MIN_LEVEL_BITS = 100  # a level of multilevel coding with fewer has hardly room for its tail


@dataclass(frozen=True)
class Outcome:
    """Holds the result of simulating a scheme.

    Args:
        rate: is the data bits for each use of the channel. The tails do not count as data.
        frames: is the number of frames that were sent.
        frame_errors: is the number of frames in which any decoder failed.
        visits_per_bit: is the mean number of moves forward for each data bit.
    """

    rate: float
    frames: int
    frame_errors: int
    visits_per_bit: float


class _Simulation:
    """Runs the sequential decoders of one scheme, and adds up their errors and their work."""

    def __init__(self, frames: int) -> None:
        self._frames = whole_number("frames", frames, 1, 10**6)
        self._failed = np.zeros(self._frames, bool)
        self._bits_per_frame = 0
        self._visits_per_frame = 0.0

    def draw_data(self, code: TreeCode, rng: Generator) -> Bits:
        """Return random data for one of the scheme's codes, `[frames, k]`."""
        return rng.integers(0, 2, (self._frames, code.k), np.uint8)

    def decode(self, code: TreeCode, llrs: Reals, sent_data: Bits) -> Bits:
        """Return the decoded data of one of the scheme's codes, and count its errors and work."""
        result = code.decode(llrs, _MAX_VISITS_PER_BIT * code.k)
        self._failed |= result.frame_errors(sent_data)
        self._bits_per_frame += code.k
        self._visits_per_frame += result.cycles.mean()
        return result.bits

    def outcome(self, channel_uses: int) -> Outcome:
        """Return the totals, for frames that take `channel_uses` each."""
        return Outcome(
            rate=self._bits_per_frame / channel_uses,
            frames=self._frames,
            frame_errors=int(self._failed.sum()),
            visits_per_bit=float(self._visits_per_frame / max(self._bits_per_frame, 1)),
        )


def _bpsk(bits: Bits) -> Reals:
    """Return +1 for each 0, and -1 for each 1."""
    return 1 - 2.0 * bits


def sequential(code: TreeCode, channel: Channel, frames: int, rng: Generator) -> Outcome:
    """Simulate `frames` frames of one convolutional `code` on `channel`, drawn from `rng`."""
    simulation = _Simulation(frames)
    data = simulation.draw_data(code, rng)
    simulation.decode(code, channel.transmit(code.encode(data), rng), data)
    return simulation.outcome(code.n)


def erasure_rates(m: int, erasure: float) -> tuple[float, float, float]:
    """Return three rates of the channel that erases `m`-bit symbols with the probability `erasure`.

    They are the capacity, the cutoff rate, and the sum of the cutoff rates of the `m` binary
    channels that the channel splits into. All are in bits per symbol.
    """
    capacity = m * (1 - erasure)
    cutoff_rate = m - math.log2(1 + (2**m - 1) * erasure)
    split_cutoff_rate = m * (1 - math.log2(1 + erasure))
    return capacity, cutoff_rate, split_cutoff_rate


def massey(
    m: int, erasure: float, rate: float, split: bool, frames: int, rng: Generator, uses: int = 2000
) -> Outcome:
    """Simulate Massey's example: sequential decoding on the 2^m-ary erasure channel.

    Args:
        m: is the number of bits in a symbol.
        erasure: is the probability that a symbol is erased.
        rate: is the data bits for each symbol.
        split: gives each of a symbol's bits its own code, in place of one code for all of them.
        frames: is the number of frames to send.
        rng: draws the codes, the data and the erasures.
        uses: is the number of symbols in a frame.
    """
    simulation = _Simulation(frames)
    erased_symbols = rng.random((frames, uses)) < erasure
    if split:
        code_count = m
        erased_bits = erased_symbols
    else:
        code_count = 1
        erased_bits = np.repeat(erased_symbols, m, axis=1)
    for _ in range(code_count):
        code = TreeCode.random(rate / m, erased_bits.shape[1], rng, memory=MAX_MEMORY)
        data = simulation.draw_data(code, rng)
        llrs = np.where(erased_bits, 0, CERTAIN * _bpsk(code.encode(data)))
        simulation.decode(code, llrs, data)
    return simulation.outcome(uses)


class _InnerCode:
    """Sends messages through a short code, a channel and a maximum-likelihood decoder."""

    def __init__(self, code: PacCode, channel: Channel, rng: Generator) -> None:
        k = whole_number("the inner code's K", code.k, 1, _MAX_INNER_DATA_BITS)
        self._channel = channel
        self._rng = rng
        # Row r of both tables belongs to the message whose bit j is bit j of the number r.
        self._place_values = 1 << np.arange(k)
        self._messages = ((np.arange(1 << k)[:, None] >> np.arange(k)) & 1).astype(np.uint8)
        self._codewords = code.encode(self._messages)
        # Encode systematically if the code allows it, as a wrong codeword then spoils fewer bits.
        systematic_bits = self._codewords[:, code.data_indices]
        if len(np.unique(systematic_bits, axis=0)) == len(self._codewords):
            self._codewords = self._codewords[np.argsort(systematic_bits @ self._place_values)]

    def transmit(self, messages: Bits) -> Bits:
        """Return the decoded messages for the sent `messages`. Both are `[frames, uses, K]`."""
        codewords = self._codewords[messages @ self._place_values]
        llrs = self._channel.transmit(codewords, self._rng).clip(-CERTAIN, CERTAIN)
        llrs += self._rng.normal(0, 1e-9, llrs.shape)  # a tie must favour no codeword
        symbols = _bpsk(self._codewords.T)
        return np.array([self._messages[(frame @ symbols).argmax(axis=1)] for frame in llrs])

    def measure_crossovers(self) -> Reals:
        """Return the measured error rate of each of the K message bits."""
        sent = self._rng.integers(0, 2, (50, 1000, len(self._place_values)), np.uint8)
        return (self.transmit(sent) != sent).mean(axis=(0, 1)).clip(1e-6, 0.5)


def pinsker(
    inner: PacCode,
    channel: Channel,
    frames: int,
    rng: Generator,
    margin: float = 0.85,
    uses: int = 1000,
) -> tuple[float, Outcome]:
    """Simulate Pinsker's scheme: an outer convolutional code on each data bit of an inner code.

    The inner code is decoded by maximum likelihood, which makes each of its data bits a binary
    symmetric channel.

    Args:
        inner: is the inner code, with up to 12 data bits.
        channel: is what the inner code is sent over.
        frames: is the number of frames to send.
        rng: draws the codes, the data and the noise.
        margin: is each outer code's rate, as a fraction of its channel's cutoff rate.
        uses: is the number of inner codewords in a frame.

    Returns:
        The measured sum of those cutoff rates, in bits per use of `channel`, and the outcome.
    """
    inner_code = _InnerCode(inner, channel, rng)
    crossovers = inner_code.measure_crossovers()
    cutoff_rates = [Bsc(crossover).cutoff_rate for crossover in crossovers]

    simulation = _Simulation(frames)
    codes = [TreeCode.random(margin * rate, uses, rng) for rate in cutoff_rates]
    data = [simulation.draw_data(code, rng) for code in codes]
    codewords = [code.encode(bits) for code, bits in zip(codes, data, strict=True)]
    received = inner_code.transmit(np.stack(codewords, axis=-1))
    for i, crossover in enumerate(crossovers):
        llrs = math.log((1 - crossover) / crossover) * _bpsk(received[..., i])
        simulation.decode(codes[i], llrs, data[i])
    return sum(cutoff_rates) / inner.n, simulation.outcome(uses * inner.n)


def multilevel(
    n: int, channel: Channel, frames: int, rng: Generator, margin: float = 0.9, uses: int = 4000
) -> Outcome:
    """Simulate multilevel coding: a convolutional code on each bit-channel, decoded in stages.

    Args:
        n: is the number of bit-channels, or levels. It is a power of two.
        channel: is what the bit-channels are made of.
        frames: is the number of frames to send.
        rng: draws the codes, the data and the noise.
        margin: is each code's rate, as a fraction of its bit-channel's cutoff rate.
        uses: is the number of times that a frame uses each bit-channel.
    """
    simulation = _Simulation(frames)
    rates = margin * bit_channels(channel, power_of_two("n", n, 2, 256)).cutoff_rate
    codes = {  # the other levels stay frozen
        level: TreeCode.random(rate, uses, rng)
        for level, rate in enumerate(rates)
        if rate * uses > _MIN_LEVEL_BITS
    }
    data = {level: simulation.draw_data(code, rng) for level, code in codes.items()}
    u = np.zeros((frames, uses, n), np.uint8)
    for level, code in codes.items():
        u[..., level] = code.encode(data[level])

    def decode_subtree(llrs: Reals, first_level: int) -> Bits:
        """Decode a subtree's levels by successive cancellation, and return its partial sums.

        The LLRs and the partial sums are `[frames, uses, levels of the subtree]`.
        """
        size = llrs.shape[-1]
        if size == 1:
            if first_level not in codes:
                return np.zeros(llrs.shape, np.uint8)
            code = codes[first_level]
            decoded = simulation.decode(code, llrs[..., 0], data[first_level])
            return code.encode(decoded)[..., None]
        a, b = np.split(llrs, 2, axis=-1)
        left = decode_subtree(np.logaddexp(0, a + b) - np.logaddexp(a, b), first_level)  # exact f
        right = decode_subtree(np.where(left, b - a, b + a), first_level + size // 2)  # g
        return np.concatenate([left ^ right, right], axis=-1)

    x = polar_transform(u.reshape(-1, n)).reshape(u.shape)
    decode_subtree(channel.transmit(x, rng).clip(-CERTAIN, CERTAIN), 0)
    return simulation.outcome(uses * n)
