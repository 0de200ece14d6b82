"""The cutoff rate, and the schemes that get past it."""

from pathlib import Path
from typing import Any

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

Tables = list[list[dict[str, Any]]]
PAPER_CHANNEL = Awgn(10 ** (-3 / 20))  # the paper's SNR is 1 / sigma^2


def bsc(path: Path, errors: int) -> Tables:
    """Cutoff rate over capacity on the BSC"""
    crossovers = np.geomspace(1e-7, 0.49, 200)
    with figure(path, size=(6, 3.6)) as axes:
        axes.semilogx(crossovers, [Bsc(p).cutoff_rate / Bsc(p).capacity for p in crossovers])
        axes.set(xlabel="crossover probability", ylabel="R0 / C", ylim=(0.45, 1.02))
    return []


def sequential_work(path: Path, errors: int) -> Tables:
    """Sequential decoding at rate 1/2"""
    rng, points = np.random.default_rng(1), np.arange(1, 5.1, 0.5)
    codes = {
        "the paper's code (111, 101)": TreeCode.fixed(["111", "101"], 500),
        "a random code of memory 31": TreeCode.random(0.5, 1062, rng),
    }
    limit = next(x for x in np.arange(0, 5, 0.01) if Awgn.from_ebn0(x, 0.5).cutoff_rate >= 0.5)
    with figure(path, 2, (9, 3.6)) as (work, rate):
        for label, code in codes.items():
            runs = [sequential(code, Awgn.from_ebn0(x, 0.5), 2 * errors, rng) for x in points]
            work.semilogy(points, [run.visits_per_bit for run in runs], "o-", label=label)
            rate.plot(points, [run.frame_errors / run.frames for run in runs], "o-")
        work.axvline(limit, color="k", ls="--", lw=1, label=f"R0 = 1/2 at {limit:.2f} dB")
        work.set(xlabel="Eb/N0 (dB)", ylabel="moves forward a bit, limited to 200")
        rate.set(xlabel="Eb/N0 (dB)", ylabel=f"share lost of {2 * errors} frames of 500 bits")
    return []


def schemes(path: Path, errors: int) -> Tables:
    """Massey's split, Pinsker's scheme and multi-level coding"""
    rng, frames, awgn = np.random.default_rng(1), max(errors // 2, 2), PAPER_CHANNEL

    def row(
        name: str, capacity: float, cutoff: float, total: float, run: Outcome
    ) -> dict[str, Any]:
        return {
            "scheme": name,
            "C": f"{capacity:.3f}",
            "R0": f"{cutoff:.3f}",
            "sum of R0": f"{total:.3f}",
            "rate": f"{run.rate:.3f}",
            "frames lost": f"{run.frame_errors} of {run.frames}",
            "moves a bit": f"{run.visits_per_bit:.1f}",
        }

    capacity, whole, parts = erasure_rates(8, 0.25)
    rows = [
        row(
            f"256-ary erasures of 0.25, {name}",
            capacity,
            whole,
            total,
            massey(8, 0.25, 4.8, split, frames, rng),
        )
        for name, total, split in (("whole", whole, False), ("split", parts, True))
    ]
    limits = awgn.capacity, awgn.cutoff_rate
    for n, k in (8, 4), (16, 11):
        measured = pinsker(PacCode(n, k, conv="1"), awgn, frames, rng)
        rows.append(row(f"3 dB, Pinsker with RM({n},{k})", *limits, *measured))
    alone = sequential(TreeCode.random(0.62, 4000, rng), awgn, frames, rng)
    rows.append(row("3 dB, one code", *limits, awgn.cutoff_rate, alone))
    for n in 8, 64:
        total = float(bit_channels(awgn, n).cutoff_rate.mean())
        rows.append(
            row(f"3 dB, {n} levels", *limits, total, multilevel(n, awgn, frames, rng, 0.93))
        )
    return [rows]
