"""Each datapath component alone, against the plain arithmetic of tests/support.py."""

import itertools

import numpy as np
import pytest
from support import (
    branches,
    from_llr,
    kronecker,
    quantized,
    simulate,
    subtree_llrs,
    to_int,
    to_llr,
    toeplitz,
)

from pacfano.golden import Design, PacCode
from pacfano.golden.compiler import compile_design
from pacfano.golden.fixed import f, g
from pacfano.hdl.core.branch_metric import BranchMetric
from pacfano.hdl.core.llr_tree import LlrTree
from pacfano.hdl.core.moves import moves_of
from pacfano.hdl.core.moves.base import Kind
from pacfano.hdl.core.partial_sums import PartialSums
from pacfano.hdl.core.sequencer import program
from pacfano.hdl.core.unrolled_levels import UnrolledLevels
from pacfano.hdl.processing_element import ProcessingElement


@pytest.mark.parametrize("grow", [False, True])
def test_a_processing_element_on_every_input(grow):
    element = ProcessingElement(4, grow=grow)

    async def bench(sim):
        for a, b, is_g, partial_sum in itertools.product(range(16), range(16), (0, 1), (0, 1)):
            sim.set(element.a.as_value(), a)
            sim.set(element.b.as_value(), b)
            sim.set(element.is_g, is_g)
            sim.set(element.partial_sum, partial_sum)
            x, y = from_llr(sim.get(element.a)), from_llr(sim.get(element.b))
            expected = g(x, y, partial_sum, 15 if grow else 7) if is_g else f(x, y)
            assert from_llr(sim.get(element.out)) == expected
            assert sim.get(element.is_zero) == (expected == 0)
            if is_g:
                assert sim.get(element.conflict) == max(-f(-x if partial_sum else x, y), 0)

    simulate(element, bench, clocked=False)


def instructions(design):
    tables = compile_design(design)
    return program(moves_of(tables), tables.codes[0])


def random_path(design, seed=1):
    code, v = design.code, np.zeros(design.code.n, int)
    v[list(code.data_indices)] = np.random.default_rng(seed).integers(0, 2, code.k)
    return v, v @ toeplitz(code) % 2


async def run_program(sim, unit, design):
    """Yields each pass as (size, start of its subtree, first LLR in it) while it executes."""
    steps = instructions(design)
    for executing, addressing in zip([{"kind": Kind.NONE}, *steps], steps, strict=False):
        sim.set(unit.addressing, addressing)
        sim.set(unit.executing, executing)
        if executing["kind"] == Kind.PASS:
            size = 1 << executing["level"]
            yield size, executing["index"] // size * size, executing["index"] % size
        await sim.tick()


def left_word(u, size, start):
    return u[start - size : start] @ kronecker(size) % 2 if start & size else np.zeros(size, int)


@pytest.mark.parametrize("lanes", [1, 2, 4, 8, 16, 64])
def test_the_llr_tree(lanes):
    design = Design(PacCode(64, 22), lanes=lanes, channel_bits=4, llr_bits=5)
    tree = LlrTree(compile_design(design))
    _, u = random_path(design)
    llrs = quantized(design, 5, 1)[0]
    width = len(tree.out)

    async def bench(sim):
        async for size, start, first in run_program(sim, tree, design):
            part = slice(first, first + width)
            sim.set(tree.channel_a, [to_llr(x) for x in llrs[:32][part]])
            sim.set(tree.channel_b, [to_llr(x) for x in llrs[32:][part]])
            sim.set(tree.partial_sums, to_int(left_word(u, size, start)[part]))
            expected = subtree_llrs(llrs, u, start, size, design.llr_limit)[part]
            assert [from_llr(x) for x in sim.get(tree.out)][:size] == expected.tolist()

    simulate(tree, bench)


@pytest.mark.parametrize("lanes", [1, 2, 4, 8, 64])
def test_partial_sums(lanes):
    design = Design(PacCode(64, 22), lanes=lanes)
    sums = PartialSums(compile_design(design))
    _, u = random_path(design)

    async def bench(sim):
        async for size, start, first in run_program(sim, sums, design):
            if start & size:
                sim.set(sums.block_word, to_int(u[start - 4 : start] @ kronecker(4) % 2))
                expected = left_word(u, size, start)[first : first + len(sums.out)]
                assert sim.get(sums.out) % (1 << size) == to_int(expected)

    simulate(sums, bench)


@pytest.mark.parametrize("first_data_index", [3, 31])
def test_the_unrolled_levels_give_each_block_its_llrs(first_data_index):
    code = PacCode(64, profile=sorted({first_data_index, *range(31, 64, 4)}))  # a step a block
    design = Design(code, lanes=32, moves="block", unrolled=True)
    unit = UnrolledLevels(compile_design(design))
    _, u = random_path(design)
    llrs = np.random.default_rng(1).integers(-15, 16, 64)
    steps = instructions(design)

    def llrs_at(index, size):
        return subtree_llrs(llrs, u, index - index % size, size, design.llr_limit).tolist()

    async def bench(sim):
        block = None
        for executing, addressing in zip([{"kind": Kind.NONE}, *steps], steps, strict=False):
            index, is_step = executing.get("index", 0), executing["kind"] == Kind.NODE
            parent = [to_llr(x) for x in llrs_at(index, 32)]
            sim.set(unit.addressing, addressing)
            sim.set(unit.results, parent if executing.get("level") == 5 else [])
            sim.set(unit.a, parent[:16])
            sim.set(unit.b, parent[16:])
            word = u[index - 3 : index + 1] @ kronecker(4) % 2 if is_step else []
            sim.set(unit.word, to_int(word))
            if is_step:
                assert block == llrs_at(index, 4)
            block = [from_llr(x) for x in sim.get(unit.next_block)]
            subtree = sim.get(unit.next_subtree)
            await sim.tick()
            if executing["kind"] != Kind.NONE:
                sim.set(unit.subtree, subtree)

    simulate(unit, bench)


@pytest.mark.parametrize("seed", range(4))
def test_branch_metrics_of_both_branches(seed):
    rng = np.random.default_rng(seed)
    design = Design(PacCode(32, 14, rng.permutation(32)[:14]), llr_bits=4)
    unit = BranchMetric(compile_design(design))
    v, u = random_path(design, seed)
    llrs = rng.integers(-7, 8, 32)
    steps = [step for step in instructions(design) if step["kind"] == Kind.NODE]

    async def bench(sim):
        for depth, (node, step) in enumerate(zip(design.nodes, steps, strict=True)):
            block = node.start - node.start % 4
            so_far = (v * (np.arange(32) < node.start)) @ toeplitz(design.code) % 2
            state = {
                "llrs": [to_llr(x) for x in subtree_llrs(llrs, u, block, 4, design.llr_limit)],
                "u": to_int(so_far[block : block + 10]),
            }
            expected = branches(design, llrs, v, depth)
            for second, (metric, bit) in enumerate(expected):
                sim.set(unit.running, 0)
                sim.set(unit.restored, state)
                sim.set(unit.take_second, second)
                await sim.tick()
                sim.set(unit.running, 1)
                sim.set(unit.executing, step)
                await sim.tick()
                sim.set(unit.executing, {"kind": Kind.NONE})
                await sim.tick()
                branch = sim.get(unit.branch)
                assert (branch.valid, branch.metric, branch.bit) == (1, metric, bit)
                assert not node.has_data or branch.other_metric == expected[1 - second][0]

    simulate(unit, bench)
