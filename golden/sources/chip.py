"""Reproduces the frames of the on-chip tester from its seeds, bit for bit.

The tester has a xoroshiro128++ generator (Blackman and Vigna; period 2^128 - 1) for each LLR of an
input beat. Each 64-bit output, or draw, gives one quantized LLR by Walker's alias method, and one
random bit towards the data of the next frame:

    bits 0 to 7     the low `channel_bits` of them choose a column of the alias table
    bit 8           the data bit
    bits 32 to 63   a uniform number, which chooses between the column's own LLR and its alias
"""

import numpy as np
from numpy.typing import NDArray

from ...common.frames import Bits
from ...common.integers import ceil_div, next_power_of_two
from ...common.jit import kernel
from ..channels import Channel
from ..design import Design
from ..fixed import Quantized
from ..timing import beats

Words = NDArray[np.uint64]

MAX_TEST_FRAMES = 1 << 16
MAX_FRAME_PERIOD = 1 << 24  # clock cycles
DATA_BIT = 8
THRESHOLD_BITS = 32
ENTRY = np.dtype([("threshold", "<u4"), ("alias", "i1")])
"""A column of the alias table. It gives its own LLR with the probability threshold / 2^32."""

_FULL_COLUMN = 1 << THRESHOLD_BITS

_MIN_GROUP_FRAMES = 64
_GROUP_FRAMES_PER_SLOT = 8  # for each frame that the buffer holds


def group_frames(buffer: int, on_chip: bool = False) -> int:
    """Return the size of the groups in which errors under load are counted.

    A group is long enough to hold a whole burst of errors. The tester rounds the size up to a power
    of two, so that one bit of a frame's number tells neighbouring groups apart.
    """
    frames = max(_GROUP_FRAMES_PER_SLOT * buffer, _MIN_GROUP_FRAMES)
    return next_power_of_two(frames) if on_chip else frames


@kernel
def _rotate_left(word: np.uint64, places: int) -> np.uint64:
    return (word << np.uint64(places)) | (word >> np.uint64(64 - places))


@kernel
def _advance(states: Words, steps: int, draws: Words) -> None:
    """Advance each generator in place. Store its outputs in `draws`, unless that array is empty."""
    for generator in range(len(states)):
        s0, s1 = states[generator, 0], states[generator, 1]
        for step in range(steps):  # the constants are those of xoroshiro128++
            if len(draws) > 0:
                draws[step, generator] = _rotate_left(s0 + s1, 17) + s0
            s1 ^= s0
            s0 = _rotate_left(s0, 49) ^ s1 ^ (s1 << np.uint64(21))
            s1 = _rotate_left(s1, 28)
        states[generator, 0], states[generator, 1] = s0, s1


def xoroshiro(states: Words, steps: int) -> Words:
    """Return the next draws, `[steps, generators]`, from the `states`, `[generators, 2]`."""
    draws = np.empty((steps, len(states)), np.uint64)
    _advance(states.copy(), steps, draws)
    return draws


def seeds_at(design: Design, rng: np.random.Generator, frame: int) -> Words:
    """Return the generators' states, `[llrs_per_beat, 2]`, for a run that begins at `frame`.

    `rng` draws the states for frame 0, and so picks the stream of frames.
    """
    generators = design.llrs_per_beat
    states = rng.integers(1, 1 << 64, (generators, 2), np.uint64)
    no_draws = np.empty((0, generators), np.uint64)
    _advance(states, frame * beats(design), no_draws)
    return states


def alias_table(design: Design, channel: Channel) -> np.ndarray:
    """Return the alias table of the quantized LLR of a sent 0: an `ENTRY` for each column.

    A column's own LLR is the column's number, read in two's complement.
    """
    masses = _level_masses(design, channel)
    table = np.zeros(len(masses), ENTRY)
    # The lightest level takes its own column, which the heaviest level then fills up.
    # A negative level indexes the table from its end, which is what two's complement does.
    while masses:
        lightest_first = sorted(masses, key=lambda level: masses[level])
        lightest, heaviest = lightest_first[0], lightest_first[-1]
        own_mass = masses.pop(lightest)
        if own_mass == _FULL_COLUMN:  # too large for a threshold, so the level is its own alias
            table[lightest] = 0, lightest
        else:
            table[lightest] = own_mass, heaviest
            masses[heaviest] -= _FULL_COLUMN - own_mass
    return table


def _level_masses(design: Design, channel: Channel) -> dict[int, int]:
    """Return each LLR's probability as a whole number. Together they fill all columns exactly."""
    limit = design.channel_limit
    total = (1 << design.channel_bits) * _FULL_COLUMN
    probabilities = channel.quantized_distribution(design.scale, limit)
    masses = {
        level: round(probabilities[level + limit] * total) for level in range(-limit, limit + 1)
    }
    masses[-limit - 1] = 0  # the most negative number has a column, but is no LLR
    likeliest = max(masses, key=lambda level: masses[level])
    masses[likeliest] += total - sum(masses.values())  # it takes up the rounding errors
    return masses


def chip_frames(
    design: Design, table: np.ndarray, seeds: Words, count: int
) -> tuple[Bits, Quantized]:
    """Return the data `[count, payload bits]` and the LLRs `[count, N]` of a run of the tester.

    `table` comes from `alias_table`, and `seeds` from `seeds_at`.
    """
    # Each row of draws gives the noise of one frame, and the data of the next.
    draws = xoroshiro(seeds, (count + 1) * beats(design)).reshape(count + 1, -1)

    k = design.payload_bits
    data_beats = ceil_div(k, design.llrs_per_beat)  # the data comes from a row's last beats
    first = draws.shape[1] - data_beats * design.llrs_per_beat
    data = ((draws[:-1, first : first + k] >> DATA_BIT) & 1).astype(np.uint8)

    levels = _sample(table, draws[1:, : design.code.n])
    return data, np.where(design.encode(data), -levels, levels).astype(np.int8)


def _sample(table: np.ndarray, draws: Words) -> np.ndarray:
    """Return the LLR of a sent 0 that each of the `draws` picks from the alias `table`."""
    columns = (draws % len(table)).astype(np.int16)
    sign_bit = len(table) // 2
    own_levels = columns - 2 * (columns & sign_bit)  # read in two's complement
    entries = table[columns]
    uniform = draws >> THRESHOLD_BITS
    takes_own_level = uniform + entries["threshold"] >= _FULL_COLUMN  # an adder's carry, on chip
    return np.where(takes_own_level, own_levels, entries["alias"])
