# amaranth: UnusedElaboratable=no
"""The Verilog writer against Amaranth's own simulator, on random logic."""

import operator
import random

import pytest
from amaranth import Cat, Const, Module, Mux, Shape, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from support import lint, simulate

from pacfano.common import tools
from pacfano.hdl.export.verilog import convert

BINARY = [getattr(operator, x) for x in "add sub mul and_ or_ xor eq ne lt le gt ge".split()]  # noqa: SIM905
UNARY = "__invert__", "__neg__", "any", "all", "xor", "as_signed", "as_unsigned"
CLOCKS = 40


def expression(rng, pool):
    a, b, c = (rng.choice(pool) for _ in range(3))
    start, amount = rng.randrange(len(a)), b.as_unsigned()[: rng.randint(1, 3)]
    makers = [
        *[lambda: rng.choice(BINARY)(a, b)] * 5,
        lambda: rng.choice(BINARY)(a, Const(rng.choice([0, 1, -1, 5, (1 << len(a)) - 1]))),
        lambda: getattr(a, rng.choice(UNARY))(),
        lambda: getattr(a, rng.choice(UNARY))(),
        lambda: Mux(a, b, c),
        lambda: Mux(a[start], b, rng.randrange(2)),
        lambda: a[start : rng.randint(start + 1, len(a))],
        lambda: Cat(a, Const(rng.randrange(4), 2), b[-1].replicate(rng.randrange(3))),
        lambda: rng.choice([operator.lshift, operator.rshift])(a, rng.choice([amount, start])),
        # Beyond the end of a signed value, Amaranth's simulator and its own Verilog disagree.
        lambda: Cat(a).bit_select(amount, rng.randint(1, 3)),
        lambda: Cat(a).word_select(amount, rng.randint(1, 3)),
    ]
    made = rng.choice(makers)()
    return made if len(made) < 20 else made[:9]


class RandomLogic(wiring.Component):
    """Expressions, assigned in parts and under conditions, around more of the same."""

    given: In(16)
    found: Out(96)

    def __init__(self, seed, depth=2):
        self._seed, self._depth = seed, depth
        super().__init__()

    def elaborate(self, platform):
        m, rng = Module(), random.Random(self._seed)

        def signal(name):
            shape = Shape(rng.randint(1, 8), rng.random() < 0.4)
            return Signal(shape, name=name, init=rng.randrange(1 << shape.width - 1))

        def statements(domain, targets, nesting):
            for _ in range(rng.randint(1, 3)):
                kind = rng.randrange(4) if nesting else 0
                if kind < 2:
                    target = Cat(rng.sample(targets, rng.randint(1, 2)))
                    m.d[domain] += target[rng.randrange(len(target)) * kind :].eq(rng.choice(pool))
                elif kind == 2:
                    for arm in [m.If, m.Elif, lambda _: m.Else()][: rng.randint(1, 3)]:
                        with arm(rng.choice(pool).as_unsigned()):
                            statements(domain, targets, nesting - 1)
                else:
                    with m.Switch(Cat(rng.choice(pool), self.given)[:3]):
                        for patterns in rng.sample([(0,), (1, 6), ("1-0",), ("--1",), (2,)], 3):
                            with m.Case(*patterns):
                                statements(domain, targets, nesting - 1)

        # Names that clash with one another, with an instance and with Verilog's own words.
        registers = [signal(name) for name in ("state", "state", "inner", "wire")]
        m.d.sync += [x.eq(x + self.given[i]) for i, x in enumerate(registers)]
        pool = [self.given[:5], self.given[5:11].as_signed(), self.given[11:], *registers]
        for round in range(4):
            for _ in range(12):
                pool.append(expression(rng, pool))
            nets = [signal("net"), signal("net")]
            m.d.comb += [net[0].eq(rng.choice(pool)) for net in nets]
            statements("comb", nets, 2)
            statements("sync", registers, 2)
            pool += nets
            if round == 1 and self._depth:
                m.submodules.inner = inner = RandomLogic(rng.random(), self._depth - 1)
                m.d.comb += inner.given.eq(Cat(pool[::-1]))
                pool.append(inner.found[:8] ^ inner.found[40:48])
                below = inner.found
        m.d.comb += self.found.eq(Cat(rng.sample(pool, 40)) ^ (below if self._depth else 0))
        return m


@pytest.mark.parametrize("seed", range(30))
def test_random_logic_does_what_amaranth_simulates_and_is_clean(tmp_path, seed):
    inputs, expected = random.Random(seed).choices(range(1 << 16), k=CLOCKS), []
    logic = RandomLogic(seed)

    async def bench(sim):
        for value in inputs:
            sim.set(logic.given, value)
            expected.append(f"{sim.get(logic.found):024x}")
            await sim.tick()

    simulate(logic, bench)
    (tmp_path / "dut.v").write_text(convert(RandomLogic(seed), "dut"))
    steps = "".join(f'given = {x}; #1 $display("%h", found); clk = 1; #1 clk = 0;' for x in inputs)
    (tmp_path / "t.v").write_text(
        f"""module t; reg clk = 0; reg [15:0] given; wire [95:0] found;
        dut d(.clk(clk), .rst(1'b0), .given(given), .found(found));
        initial begin {steps} end endmodule"""
    )
    tools.run(["iverilog", "-g2005", "-o", "t", "t.v", "dut.v"], tmp_path)
    assert tools.run(["vvp", "t"], tmp_path).stdout.split() == expected
    # Verilator finds constants that only random logic has.
    lint(tmp_path, "-Wno-UNSIGNED", "-Wno-CMPCONST", "dut.v")


class Secretive(wiring.Component):
    shown: Out(1)

    def __init__(self):
        super().__init__()
        self.hidden = Signal(name="hidden")

    def elaborate(self, platform):
        m = Module()
        m.d.sync += self.hidden.eq(~self.hidden)
        return m


def test_a_signal_that_goes_round_the_ports_is_refused_and_not_tied_to_zero():
    class Prying(wiring.Component):
        seen: Out(1)

        def elaborate(self, platform):
            m = Module()
            m.submodules.inner = inner = Secretive()
            m.d.comb += self.seen.eq(inner.hidden)
            return m

    with pytest.raises(NotImplementedError, match="hidden"):
        convert(Prying(), "dut")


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
