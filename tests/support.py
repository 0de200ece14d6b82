"""Helpers for the tests, and a plain decoder that shares no code with the model."""

import itertools
import re
from functools import cache

import numpy as np
from amaranth.sim import Simulator

from pacfano.golden import Awgn, ModelDecoder, random_frames
from pacfano.sim.verilator import run_verilator


def noisy(code, ebn0_db, frames, seed=1):
    channel = Awgn.from_ebn0(ebn0_db, code.rate)
    return random_frames(code, channel, frames, np.random.default_rng(seed))


def quantized(design, ebn0_db, frames, seed=1):
    return ModelDecoder(design).quantize(noisy(design.code, ebn0_db, frames, seed)[1])


@cache
def kronecker(n):
    matrix = np.ones((1, 1), int)
    while len(matrix) < n:
        matrix = np.kron([[1, 0], [1, 1]], matrix)
    matrix.flags.writeable = False  # all callers share it
    return matrix


@cache
def toeplitz(code):
    """The convolution stops where a shortened code does."""
    matrix = sum(
        int(c) * np.eye(code.mother_length, k=j, dtype=int) for j, c in enumerate(code.conv)
    )
    matrix = matrix * (np.arange(code.mother_length) < code.transmitted.stop)
    for bit in code.parity_bits:
        matrix[list(bit.sources), bit.index] ^= 1
    matrix.flags.writeable = False  # all callers share it
    return matrix


def codebook(code):
    data = np.array(list(itertools.product((0, 1), repeat=code.k)))
    words = data @ (toeplitz(code) @ kronecker(code.mother_length))[list(code.data_indices)] % 2
    assert not words[:, code.transmitted[-1] + 1 :].any()
    return data, words[:, code.transmitted]


def subtree_llrs(llrs, u, start, size, limit):
    """Return the LLRs of the subtree at `start`, from the channel's and the bits `u` before it."""
    llrs = np.asarray(llrs, int)
    if len(llrs) == size:
        return llrs
    half = len(llrs) // 2
    a, b = llrs[:half], llrs[half:]
    if start < half:
        return subtree_llrs(np.sign(a * b) * np.minimum(abs(a), abs(b)), u, start, size, limit)
    total = b + (1 - 2 * (u[:half] @ kronecker(half) % 2)) * a
    total = total.clip(-limit, limit) if half >= 4 else total
    return subtree_llrs(total, u[half:], start - half, size, limit)


def branches(design, llrs, v, depth):
    """Return (branch metric, carrier bit) for each branch of a node after `v`, best first."""
    node, found = design.nodes[depth], []
    for bit in (0, 1) if node.has_data else (0,):
        v = np.concatenate([v[: node.last], [bit], np.zeros(len(v) - node.last - 1, int)])
        u = v @ toeplitz(design.code) % 2
        word = u[node.start : node.last + 1] @ kronecker(node.size) % 2
        own = subtree_llrs(llrs, u, node.start, node.size, design.llr_limit)
        found.append((design.bias[depth] - int(abs(own)[own * (1 - 2 * word) < 0].sum()), bit))
    return sorted(found, key=lambda branch: (-branch[0], branch[1]))


def textbook_fano(design, llrs, accepts=lambda data: True):
    """Fano's algorithm with no shortcut and no limit. Returns the data and the last threshold.

    No branch leads on from a complete path whose data the function `accepts` refuses.
    """
    v = np.zeros(design.code.mother_length, int)
    metrics, ranks, threshold, rank = [0], [], 0, 0
    while len(ranks) < len(design.nodes) or not accepts(v[list(design.code.carriers)]):
        branch_metric, bit = -np.inf, 0
        if len(ranks) < len(design.nodes):
            branch_metric, bit = branches(design, llrs, v, len(ranks))[rank]
        if metrics[-1] + branch_metric >= threshold:
            if metrics[-1] < threshold + design.delta:
                while metrics[-1] + branch_metric >= threshold + design.delta:
                    threshold += design.delta
            v[design.nodes[len(ranks)].last] = bit
            metrics.append(metrics[-1] + branch_metric)
            ranks.append(rank)
            rank = 0
            continue
        while True:
            if not ranks or metrics[-2] < threshold:
                threshold, rank = threshold - design.delta, 0
                break
            metrics.pop()
            rank = ranks.pop() + 1
            if rank == 1 and design.nodes[len(ranks)].has_data:
                break
    return v[list(design.code.carriers)], threshold


def simulate(component, *testbenches, clocked=True):
    simulator = Simulator(component)
    if clocked:
        simulator.add_clock(1e-6)
    for testbench in testbenches:
        simulator.add_testbench(testbench)
    simulator.run()


def to_llr(value):
    return {"magnitude": abs(int(value)), "negative": int(value < 0)}


def from_llr(llr):
    return -llr.magnitude if llr.negative else llr.magnitude


def to_int(bits):
    return sum(int(bit) << i for i, bit in enumerate(bits))


def numbered_share(verilog):
    """Return the fraction of the nets whose names the exporter had to make up."""
    nets = re.findall(r"^ *(?:input +|output )?(?:wire|reg) (?:\[\d+:0\] )?(\w+)", verilog, re.M)
    return sum(bool(re.search(r"_t\d+$", net)) for net in nets) / len(nets)


def lint(folder, *arguments):
    assert "%" not in run_verilator(["--lint-only", "-Wall", *arguments], folder)
