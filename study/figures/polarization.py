"""Polarization at N = 128 and 3 dB, and the code tree of the paper's small example."""

from pathlib import Path

import numpy as np

from ...golden import PacCode, bit_channels, polar_transform
from ..drawing import figure
from .boosting import PAPER_CHANNEL, Tables


def polarization(path: Path, errors: int) -> Tables:
    """Polarization and profiles at 3 dB"""
    n, channel = 128, PAPER_CHANNEL
    split = bit_channels(channel, n)
    profiles = {
        "capacity, unpolarized": (np.full(n, channel.capacity), "C0:"),
        "capacity, polarized": (split.capacity, "C0-"),
        "cutoff rate, unpolarized": (np.full(n, channel.cutoff_rate), "C1:"),
        "cutoff rate, polarized": (split.cutoff_rate, "C1-"),
        "RM rate profile": (PacCode().data_mask, "C2-"),
        "polar rate profile": (PacCode(profile="cutoff", profile_ebn0_db=3).data_mask, "C3-"),
    }
    with figure(path, 2, (10, 4)) as (dots, curves):
        dots.plot(split.capacity, ".")
        dots.set(xlabel="bit-channel", ylabel="capacity")
        for label, (terms, style) in profiles.items():
            curves.plot([0, *np.cumsum(terms)], style, lw=1.2, label=label)
        curves.set(xlabel="bit-channels so far", ylabel="bits so far")
    figures = (
        ("C(W)", "0.72", f"{channel.capacity:.4f}"),
        ("N (1 - C)", "35.8", f"{n * (1 - channel.capacity):.2f}"),
        ("sum of the bit-channels' R0", "86.7", f"{split.cutoff_rate.sum():.2f}"),
        ("N R0(W)", "69.8", f"{n * channel.cutoff_rate:.2f}"),
    )
    return [[dict(zip(("quantity", "paper", "here"), row, strict=True)) for row in figures]]


def tree(path: Path, errors: int) -> Tables:
    """The irregular code tree of N = 8, K = 4, c = 111"""
    code = PacCode(8, 4, conv="111")
    data = np.array(list(np.ndindex(*[2] * code.k)))
    u = polar_transform(code.encode(data))
    known = np.concatenate([[0], np.cumsum(code.data_mask, dtype=int)])  # data bits at each depth
    with figure(path, size=(7, 5)) as axes:
        for leaf, word in enumerate(u):
            spans = 1 << code.k - known  # the leaves under the path's node at each depth
            heights = -(leaf // spans * spans + (spans - 1) / 2)
            for i in np.flatnonzero(leaf % spans[1:] == 0):
                axes.plot([i, i, i + 1], heights[[i, i + 1, i + 1]], "C0", lw=1)
                axes.text(i + 0.5, heights[i + 1] + 0.08, str(word[i]), ha="center")
            axes.text(code.n + 0.1, -leaf, "d = " + "".join(map(str, data[leaf])), va="center")
        axes.set(xlim=(-0.2, 9.4), title="Branches carry u; the upper branch is v = 0")
        axes.set_axis_off()
    return []
