"""The frames of the on-chip tester, reproduced from its seeds.

Each lane of the input has a xoroshiro128++ generator (Blackman and Vigna; period 2^128 - 1). One
output gives one quantized LLR by Walker's alias method, and one random bit towards the data of the
next frame.
"""

import numpy as np
from numpy.typing import NDArray

from ...common.frames import Bits
from ...common.jit import kernel
from ..channels.channel import Channel
from ..deadline import beats
from ..design import Design
from ..fixed import Quantized

Words = NDArray[np.uint64]
ENTRY = np.dtype([("threshold", "<u4"), ("alias", "i1")])
THRESHOLD_BITS = 32
MAX_TEST_FRAMES = 1 << 16
DATA_BIT = 8
"""Of an output, the bits below this choose a column, and the top 32 meet its threshold."""


@kernel
def _rotate(word: np.uint64, places: int) -> np.uint64:
    return word << np.uint64(places) | word >> np.uint64(64 - places)


@kernel
def _generate(states: Words, steps: int, outputs: Words) -> None:
    for lane in range(len(states)):
        s0, s1 = states[lane, 0], states[lane, 1]
        for step in range(steps):
            if len(outputs):
                outputs[step, lane] = _rotate(s0 + s1, 17) + s0
            s1 ^= s0
            s0, s1 = _rotate(s0, 49) ^ s1 ^ s1 << np.uint64(21), _rotate(s1, 28)
        states[lane, 0], states[lane, 1] = s0, s1


def xoroshiro(states: Words, steps: int) -> Words:
    """The next outputs `[steps, lanes]` of the generators `[lanes, 2]`."""
    outputs = np.empty((steps, len(states)), np.uint64)
    _generate(states.copy(), steps, outputs)
    return outputs


def seeds_at(design: Design, rng: np.random.Generator, frame: int) -> Words:
    """The generators' states from which a run begins with this frame of the stream of `rng`."""
    lanes = design.llrs_per_beat
    states = rng.integers(1, 1 << 64, (lanes, 2), np.uint64)
    _generate(states, frame * beats(design), np.empty((0, lanes), np.uint64))
    return states


def alias_table(design: Design, channel: Channel) -> np.ndarray:
    """Column c stands for the LLR c in two's complement, or for its alias.

    The probabilities are whole multiples of 2^-(32 + channel_bits), and add up to exactly 1.
    """
    columns, limit, full = 1 << design.channel_bits, design.channel_limit, 1 << THRESHOLD_BITS
    pmf = channel.quantized_distribution(design.scale, limit)
    mass = {level: round(pmf[level + limit] * columns * full) for level in range(-limit, limit + 1)}
    mass[-limit - 1] = 0
    mass[max(mass, key=lambda level: mass[level])] += columns * full - sum(mass.values())
    table = np.zeros(columns, ENTRY)
    while mass:  # the poorest level's column is filled up from the richest
        poorest, *_ = by_mass = sorted(mass, key=lambda level: mass[level])
        own = mass.pop(poorest)
        if own == full:
            table[poorest] = 0, poorest
        else:
            table[poorest] = own, by_mass[-1]
            mass[by_mass[-1]] -= full - own
    return table


def chip_frames(
    design: Design, table: np.ndarray, seeds: Words, count: int
) -> tuple[Bits, Quantized]:
    """The data and the quantized LLRs of a run of `count` frames."""
    lanes, k = design.llrs_per_beat, design.payload_bits
    draws = xoroshiro(seeds, (count + 1) * beats(design)).reshape(count + 1, -1)
    first = draws.shape[1] - -(-k // lanes) * lanes  # the data comes from a frame's last beats
    data = (draws[:-1, first : first + k] >> DATA_BIT & 1).astype(np.uint8)
    noise = draws[1:, : design.code.n]
    column = (noise % len(table)).astype(np.int16)
    entry = table[column]
    keeps = (noise >> THRESHOLD_BITS) + entry["threshold"] >= 1 << THRESHOLD_BITS
    level = np.where(keeps, column - len(table) * (column > design.channel_limit), entry["alias"])
    return data, np.where(design.encode(data), -level, level).astype(np.int8)
