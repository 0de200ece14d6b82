# amaranth: UnusedElaboratable=no
"""Tests the Verilog writer, above all against Amaranth's own simulator on random logic."""

import ast
import operator
import random
from pathlib import Path

import pytest
from amaranth import Cat, Const, Module, Mux, Shape, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from support import lint, simulate

from pacfano.common import tools
from pacfano.hdl.export.verilog import convert

ROOT = Path(__file__).parents[2]
EXPORT = ROOT / "hdl" / "export"

ARITHMETIC = [operator.add, operator.sub, operator.mul, operator.and_, operator.or_, operator.xor]
COMPARISONS = [operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge]
BINARY = ARITHMETIC + COMPARISONS
UNARY = ["__invert__", "__neg__", "any", "all", "xor", "as_signed", "as_unsigned"]
# A kind of expression is listed as often as it should be drawn.
EXPRESSION_KINDS = [
    *("binary", "binary", "binary", "binary", "binary", "with constant", "unary", "unary"),
    *("mux", "mux with constant", "slice", "concatenation", "shift", "bit select", "word select"),
]
CASE_PATTERNS = [(0,), (1, 6), ("1-0",), ("--1",), (2,)]
CLOCKS = 40


def random_expression(rng, pool):
    """Return a random operator on values from `pool`."""
    a, b, c = (rng.choice(pool) for _ in range(3))
    position = rng.randrange(len(a))
    amount = b.as_unsigned()[: rng.randint(1, 3)]
    match rng.choice(EXPRESSION_KINDS):
        case "binary":
            result = rng.choice(BINARY)(a, b)
        case "with constant":
            all_ones = (1 << len(a)) - 1
            result = rng.choice(BINARY)(a, Const(rng.choice([0, 1, -1, 5, all_ones])))
        case "unary":
            result = getattr(a, rng.choice(UNARY))()
        case "mux":
            result = Mux(a, b, c)
        case "mux with constant":
            result = Mux(a[position], b, rng.randrange(2))
        case "slice":
            result = a[position : rng.randint(position + 1, len(a))]
        case "concatenation":
            result = Cat(a, Const(rng.randrange(4), 2), b[-1].replicate(rng.randrange(3)))
        case "shift":
            shift = rng.choice([operator.lshift, operator.rshift])
            result = shift(a, rng.choice([amount, position]))
        # `Cat` makes these unsigned: beyond the end of a signed value, Amaranth's simulator and
        # Amaranth's own Verilog disagree.
        case "bit select":
            result = Cat(a).bit_select(amount, rng.randint(1, 3))
        case "word select":
            result = Cat(a).word_select(amount, rng.randint(1, 3))
    return result if len(result) < 20 else result[:9]


class RandomLogic(wiring.Component):
    """Assigns random expressions, in parts and under conditions, around more `RandomLogic`."""

    given: In(16)
    found: Out(96)

    def __init__(self, seed, depth=2):
        super().__init__()
        self._rng = random.Random(seed)
        # The module is built once, for both the simulator and the Verilog writer.
        self._m = m = Module()

        # The names clash with one another, with an instance and with a reserved word.
        registers = [self._signal(name) for name in ("state", "state", "inner", "wire")]
        for i, register in enumerate(registers):
            m.d.sync += register.eq(register + self.given[i])
        self._pool = [self.given[:5], self.given[5:11].as_signed(), self.given[11:], *registers]
        self._add_layer(registers)
        self._add_layer(registers)
        inner_result = self._add_inner(depth - 1) if depth else 0
        self._add_layer(registers)
        self._add_layer(registers)
        m.d.comb += self.found.eq(Cat(self._rng.sample(self._pool, 40)) ^ inner_result)

    def elaborate(self, platform):
        return self._m

    def _signal(self, name):
        shape = Shape(self._rng.randint(1, 8), signed=self._rng.random() < 0.4)
        return Signal(shape, name=name, init=self._rng.randrange(1 << (shape.width - 1)))

    def _any_value(self):
        return self._rng.choice(self._pool)

    def _add_layer(self, registers):
        """Add expressions and two nets to the pool, and more assignments to `registers`."""
        for _ in range(12):
            self._pool.append(random_expression(self._rng, self._pool))
        nets = [self._signal("net"), self._signal("net")]
        self._m.d.comb += [net[0].eq(self._any_value()) for net in nets]
        self._add_statements("comb", nets, nesting=2)
        self._add_statements("sync", registers, nesting=2)
        self._pool += nets

    def _add_inner(self, depth):
        self._m.submodules.inner = inner = RandomLogic(self._rng.random(), depth)
        self._m.d.comb += inner.given.eq(Cat(self._pool[::-1]))
        self._pool.append(inner.found[:8] ^ inner.found[40:48])
        return inner.found

    def _add_statements(self, domain, targets, nesting):
        m, rng = self._m, self._rng
        for _ in range(rng.randint(1, 3)):
            kind = rng.choice(["whole", "part", "if", "switch"]) if nesting else "whole"
            if kind == "if":
                arms = [m.If, m.Elif, lambda _: m.Else()]
                for arm in arms[: rng.randint(1, 3)]:
                    with arm(self._any_value().as_unsigned()):
                        self._add_statements(domain, targets, nesting - 1)
            elif kind == "switch":
                with m.Switch(Cat(self._any_value(), self.given)[:3]):
                    for patterns in rng.sample(CASE_PATTERNS, 3):
                        with m.Case(*patterns):
                            self._add_statements(domain, targets, nesting - 1)
            else:
                target = Cat(rng.sample(targets, rng.randint(1, 2)))
                position = rng.randrange(len(target))
                start = position if kind == "part" else 0
                m.d[domain] += target[start:].eq(self._any_value())


def amaranth_outputs(logic, inputs):
    """Return `found` in hexadecimal for each of `inputs`, a clock apart, as Amaranth simulates."""
    outputs = []

    async def bench(sim):
        for value in inputs:
            sim.set(logic.given, value)
            outputs.append(f"{sim.get(logic.found):024x}")
            await sim.tick()

    simulate(logic, bench)
    return outputs


def icarus_outputs(folder, inputs):
    """Return what `amaranth_outputs` returns, as Icarus simulates the file dut.v in `folder`."""
    steps = "\n".join(
        f'given = {value}; #1 $display("%h", found); clk = 1; #1 clk = 0;' for value in inputs
    )
    (folder / "bench.v").write_text(
        f"""
        module bench;
          reg clk = 0;
          reg [15:0] given;
          wire [95:0] found;
          dut logic_under_test (.clk(clk), .rst(1'b0), .given(given), .found(found));
          initial begin {steps} end
        endmodule
        """
    )
    tools.run(["iverilog", "-g2005", "-o", "bench", "bench.v", "dut.v"], folder)
    return tools.run(["vvp", "bench"], folder).stdout.split()


@pytest.mark.heavy
@pytest.mark.parametrize("seed", range(30))
def test_random_logic_does_what_amaranth_simulates_and_is_clean(tmp_path, seed):
    logic = RandomLogic(seed)
    inputs = random.Random(seed).choices(range(1 << 16), k=CLOCKS)
    (tmp_path / "dut.v").write_text(convert(logic, "dut"))
    assert icarus_outputs(tmp_path, inputs) == amaranth_outputs(logic, inputs)
    # These two warnings are for constant comparisons, which only random logic has.
    lint(tmp_path, "-Wno-UNSIGNED", "-Wno-CMPCONST", "dut.v")


def imported_names(tree):
    """Yield the dotted name of everything that a file imports."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def private_attributes(tree):
    """Yield each private attribute that a file reads of anything but `self`."""
    for node in ast.walk(tree):
        if not isinstance(node, ast.Attribute) or ast.unparse(node.value) == "self":
            continue
        is_public_anyway = node.attr.startswith("__") or node.attr == "_replace"  # of a NamedTuple
        if node.attr.startswith("_") and not is_public_anyway:
            yield node.attr


def test_only_one_file_knows_amaranths_private_syntax_tree():
    knowing = set()
    for path in EXPORT.rglob("*.py"):
        tree = ast.parse(path.read_text())
        # `wiring` is public, and gives no access to statements or fragments.
        from_amaranth = {name for name in imported_names(tree) if name.split(".")[0] == "amaranth"}
        if from_amaranth - {"amaranth.lib.wiring"} or any(private_attributes(tree)):
            knowing.add(path)
    for folder in "hdl", "sim", "boards":
        for path in (ROOT / folder).rglob("*.py"):
            names = imported_names(ast.parse(path.read_text()))
            if any(name.startswith("amaranth.") and "._" in name for name in names):
                knowing.add(path)
    assert knowing == {EXPORT / "amaranth_tree.py"}


class WithHiddenSignal(wiring.Component):
    shown: Out(1)

    def __init__(self):
        super().__init__()
        self.hidden = Signal(name="hidden")

    def elaborate(self, platform):
        m = Module()
        m.d.sync += self.hidden.eq(~self.hidden)
        return m


def test_a_signal_that_bypasses_the_ports_is_refused_and_not_tied_to_zero():
    class ReadsHiddenSignal(wiring.Component):
        seen: Out(1)

        def elaborate(self, platform):
            m = Module()
            m.submodules.inner = inner = WithHiddenSignal()
            m.d.comb += self.seen.eq(inner.hidden)
            return m

    with pytest.raises(NotImplementedError, match="hidden"):
        convert(ReadsHiddenSignal(), "dut")


class Documented(wiring.Component):
    """Inverts a bit.

    A second paragraph, whose next line
    Verilator would take for a directive.

    Args:
        nothing: is of use only in Python.

    Ports:
        given: the bit.
        found: its inverse, on a line
            that goes on.

    Latency: none.
    """

    given: In(1)
    found: Out(1)

    def elaborate(self, platform):
        m = Module()
        m.d.comb += self.found.eq(~self.given)
        return m


DOCUMENTED_COMMENT = """
// Inverts a bit.
//
// A second paragraph, whose next line
// `Verilator` would take for a directive.
//
// Ports:
//     given: the bit.
//     found: its inverse, on a line
//         that goes on.
//
// Latency: none.
module dut__documented (
"""


def test_a_docstring_heads_its_module_without_what_only_python_needs():
    class Outer(wiring.Component):
        def elaborate(self, platform):
            m = Module()
            m.submodules.inner = Documented()
            return m

    assert DOCUMENTED_COMMENT in convert(Outer({}), "dut")
