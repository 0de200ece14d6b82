"""The sections on polarization at N = 128 and 3 dB, and on the code tree of a small example."""

from itertools import product
from pathlib import Path

import numpy as np

from ...golden import PacCode, bit_channels, polar_transform
from ..drawing import figure
from .section import PAPER_CHANNEL, Table


def polarized_rates(path: Path, errors: int) -> list[Table]:
    """Plot the bit-channels' capacities and the rate profiles, and compare the paper's numbers."""
    n = 128
    channel = PAPER_CHANNEL
    polarized = bit_channels(channel, n)
    # Each curve has the bits that every bit-channel adds, and a line style.
    curves = {
        "capacity, unpolarized": (np.full(n, channel.capacity), "C0:"),
        "capacity, polarized": (polarized.capacity, "C0-"),
        "cutoff rate, unpolarized": (np.full(n, channel.cutoff_rate), "C1:"),
        "cutoff rate, polarized": (polarized.cutoff_rate, "C1-"),
        "RM rate profile": (PacCode().data_mask, "C2-"),
        "polar rate profile": (PacCode(profile="cutoff", profile_ebn0_db=3).data_mask, "C3-"),
    }
    with figure(path, 2, (10, 4)) as (capacity_axes, profile_axes):
        capacity_axes.plot(polarized.capacity, ".")
        capacity_axes.set(xlabel="bit-channel", ylabel="capacity")
        for label, (bits, style) in curves.items():
            profile_axes.plot([0, *np.cumsum(bits)], style, linewidth=1.2, label=label)
        profile_axes.set(xlabel="bit-channels so far", ylabel="bits so far")
    numbers = (
        ("C(W)", "0.72", f"{channel.capacity:.4f}"),
        ("N (1 - C)", "35.8", f"{n * (1 - channel.capacity):.2f}"),
        ("sum of the bit-channels' R0", "86.7", f"{polarized.cutoff_rate.sum():.2f}"),
        ("N R0(W)", "69.8", f"{n * channel.cutoff_rate:.2f}"),
    )
    return [[{"quantity": name, "paper": paper, "here": here} for name, paper, here in numbers]]


def code_tree(path: Path, errors: int) -> list[Table]:
    """Draw the code tree of PAC(8,4), which branches only at the data indices."""
    code = PacCode(8, 4, conv="111")
    data_words = np.array(list(product((0, 1), repeat=code.k)))  # one for each leaf, from the top
    u_words = polar_transform(code.encode(data_words))
    # Both arrays have an entry for each depth, from 0 at the root to n at the leaves.
    data_bits_decided = np.concatenate([[0], np.cumsum(code.data_mask, dtype=int)])
    leaves_under_node = 1 << (code.k - data_bits_decided)
    with figure(path, size=(7, 5)) as axes:
        for leaf, u in enumerate(u_words):
            # Each node on the path to this leaf is drawn level with the middle of its own leaves.
            first_leaves = leaf - leaf % leaves_under_node
            heights = -(first_leaves + (leaves_under_node - 1) / 2)
            for i in range(code.n):
                # Several leaves share a branch, and the first of them draws it.
                if leaf == first_leaves[i + 1]:
                    parent, child = heights[i], heights[i + 1]
                    axes.plot([i, i, i + 1], [parent, child, child], "C0", linewidth=1)
                    axes.text(i + 0.5, child + 0.08, str(u[i]), ha="center")
            label = "d = " + "".join(map(str, data_words[leaf]))
            axes.text(code.n + 0.1, -leaf, label, va="center")
        axes.set(xlim=(-0.2, 9.4), title="Branches carry u; the upper branch is v = 0")
        axes.set_axis_off()
    return []
