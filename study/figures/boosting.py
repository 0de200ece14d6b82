"""The sections on the cutoff rate R0, and on the schemes that boost it towards the capacity C."""

from pathlib import Path

import numpy as np

from ...golden import Awgn, Bsc, PacCode, bit_channels
from ...golden.paper import (
    Outcome,
    TreeCode,
    erasure_rates,
    massey,
    multilevel,
    pinsker,
    sequential,
)
from ..drawing import figure
from .section import PAPER_CHANNEL, Row, Table


def bsc_cutoff_ratio(path: Path, errors: int) -> list[Table]:
    """Plot the cutoff rate over the capacity of the BSC, against its crossover probability."""
    crossovers = np.geomspace(1e-7, 0.49, 200)
    channels = [Bsc(crossover) for crossover in crossovers]
    with figure(path, size=(6, 3.6)) as axes:
        axes.semilogx(crossovers, [channel.cutoff_rate / channel.capacity for channel in channels])
        axes.set(xlabel="crossover probability", ylabel="R0 / C", ylim=(0.45, 1.02))
    return []


def sequential_decoding(path: Path, errors: int) -> list[Table]:
    """Plot the work and the FER of sequential decoding, for two convolutional codes of rate 1/2."""
    rate = 0.5
    data_bits = 500
    memory = 31
    frames = 2 * errors
    rng = np.random.default_rng(1)
    ebn0s_db = np.arange(1, 5.1, 0.5)
    channels = [Awgn.from_ebn0(ebn0_db, rate) for ebn0_db in ebn0s_db]
    codes = {
        "the paper's code (111, 101)": TreeCode.fixed(["111", "101"], data_bits),
        "a random code of memory 31": TreeCode.random(rate, 2 * (data_bits + memory), rng, memory),
    }
    cutoff_db = next(
        ebn0_db
        for ebn0_db in np.arange(0, 5, 0.01)
        if Awgn.from_ebn0(ebn0_db, rate).cutoff_rate >= rate
    )
    with figure(path, 2, (9, 3.6)) as (work_axes, fer_axes):
        for label, code in codes.items():
            runs = [sequential(code, channel, frames, rng) for channel in channels]
            work_axes.semilogy(ebn0s_db, [run.visits_per_bit for run in runs], "o-", label=label)
            fer_axes.plot(ebn0s_db, [run.frame_errors / run.frames for run in runs], "o-")
        label = f"R0 = 1/2 at {cutoff_db:.2f} dB"
        work_axes.axvline(cutoff_db, color="k", linestyle="--", linewidth=1, label=label)
        work_axes.set(xlabel="Eb/N0 (dB)", ylabel="moves forward a bit, limited to 200")
        fer_axes.set(
            xlabel="Eb/N0 (dB)", ylabel=f"share lost of {frames} frames of {data_bits} bits"
        )
    return []


def boosting_schemes(path: Path, errors: int) -> list[Table]:
    """Return one table of Massey's split, Pinsker's scheme and multi-level coding."""
    rng = np.random.default_rng(1)
    frames = max(errors // 2, 2)
    return [_massey_rows(frames, rng) + _pinsker_rows(frames, rng) + _multilevel_rows(frames, rng)]


def _massey_rows(frames: int, rng: np.random.Generator) -> Table:
    """Return the rows of an erasure channel, with one code and then with a code for each bit."""
    symbol_bits = 8
    erasure = 0.25
    rate = 4.8  # bits a symbol: above the whole channel's R0, and below the split channels' sum
    capacity, cutoff_rate, split_cutoff_sum = erasure_rates(symbol_bits, erasure)
    whole = massey(symbol_bits, erasure, rate, split=False, frames=frames, rng=rng)
    split = massey(symbol_bits, erasure, rate, split=True, frames=frames, rng=rng)
    name = f"{2**symbol_bits}-ary erasures of {erasure}"
    return [
        _row(f"{name}, whole", capacity, cutoff_rate, cutoff_rate, whole),
        _row(f"{name}, split", capacity, cutoff_rate, split_cutoff_sum, split),
    ]


def _pinsker_rows(frames: int, rng: np.random.Generator) -> Table:
    """Return the rows of Pinsker's scheme, with two Reed-Muller codes as the inner code."""
    rows = []
    for n, k in (8, 4), (16, 11):
        cutoff_sum, outcome = pinsker(PacCode(n, k, conv="1"), PAPER_CHANNEL, frames, rng)
        rows.append(_awgn_row(f"Pinsker with RM({n},{k})", cutoff_sum, outcome))
    return rows


def _multilevel_rows(frames: int, rng: np.random.Generator) -> Table:
    """Return the row of a single code above the cutoff rate, and those of multi-level coding."""
    single = sequential(TreeCode.random(rate=0.62, n=4000, rng=rng), PAPER_CHANNEL, frames, rng)
    rows = [_awgn_row("one code", PAPER_CHANNEL.cutoff_rate, single)]
    for levels in 8, 64:
        cutoff_sum = float(bit_channels(PAPER_CHANNEL, levels).cutoff_rate.mean())
        outcome = multilevel(levels, PAPER_CHANNEL, frames, rng, margin=0.93)
        rows.append(_awgn_row(f"{levels} levels", cutoff_sum, outcome))
    return rows


def _awgn_row(name: str, cutoff_sum: float, outcome: Outcome) -> Row:
    channel = PAPER_CHANNEL
    return _row(f"3 dB, {name}", channel.capacity, channel.cutoff_rate, cutoff_sum, outcome)


def _row(name: str, capacity: float, cutoff_rate: float, cutoff_sum: float, run: Outcome) -> Row:
    """Return a scheme's row. `cutoff_sum` is its parts' sum of R0, for each use of the channel."""
    return {
        "scheme": name,
        "C": f"{capacity:.3f}",
        "R0": f"{cutoff_rate:.3f}",
        "sum of R0": f"{cutoff_sum:.3f}",
        "rate": f"{run.rate:.3f}",
        "frames lost": f"{run.frame_errors} of {run.frames}",
        "moves a bit": f"{run.visits_per_bit:.1f}",
    }
