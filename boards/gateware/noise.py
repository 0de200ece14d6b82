"""Draws the tester's random bits and noisy LLRs. golden/sources/chip.py is the bit-exact model."""

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.build import Platform
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out

from ...golden.sources.chip import DATA_BIT, THRESHOLD_BITS
from ...hdl.primitives import register

DATA_BIT_LATENCY = 2
"""The first `data_bit` is valid this many steps after the seed was loaded."""

# xoroshiro128++ (Blackman and Vigna) is defined by these constants.
_WORD_BITS = 64
_STATE_BITS = 2 * _WORD_BITS
_ROTATION_A = 49
_SHIFT_B = 21
_ROTATION_C = 28
_OUTPUT_ROTATION = 17


class NoiseGenerator(wiring.Component):
    """Draws one random data bit and one quantized LLR in each step.

    Both come from one output word of a xoroshiro128++ generator. The LLR is drawn by Walker's
    alias method: the word's low bits choose a column of a table, and the word's high bits choose
    between that column's own LLR and its alias.

    Ports:
        step: advances the generator and the whole pipeline.
        shift_seed: shifts `seed_byte` into the top of the state, and drops the bottom byte.
        seed_byte: the next byte of the seed.
        state: the generator's state, through which several generators form one shift register.
        table_write: writes `table_entry` into `table_column` of the alias table.
        table_column: the column to write.
        table_entry: the column's threshold and alias.
        data_bit: the random bit.
        llr: the received LLR if a 0 was transmitted. For a 1, the user negates it.

    Latency: 2 steps from a state to its `data_bit`, and 4 steps to its `llr`.
    """

    def __init__(self, channel_bits: int) -> None:
        entry = data.StructLayout({"threshold": THRESHOLD_BITS, "alias": signed(channel_bits)})
        super().__init__(
            {
                "step": In(1),
                "shift_seed": In(1),
                "seed_byte": In(8),
                "state": Out(_STATE_BITS),
                "table_write": In(1),
                "table_column": In(channel_bits),
                "table_entry": In(entry),
                "data_bit": Out(1),
                "llr": Out(signed(channel_bits)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        random_word = self._generate_words(m)
        m.d.comb += self.data_bit.eq(random_word[DATA_BIT])
        self._draw_llr(m, random_word)
        return m

    def _generate_words(self, m: Module) -> Signal:
        """Run xoroshiro128++, and return its output word, which lags the state by 2 steps."""
        state = register(_STATE_BITS)
        m.d.comb += self.state.eq(state)
        s0 = state[:_WORD_BITS]
        s1 = state[_WORD_BITS:]
        mixed = s0 ^ s1
        next_s0 = s0.rotate_left(_ROTATION_A) ^ mixed ^ mixed.shift_left(_SHIFT_B)[:_WORD_BITS]
        next_s1 = mixed.rotate_left(_ROTATION_C)
        with m.If(self.shift_seed):
            m.d.sync += state.eq(Cat(state[8:], self.seed_byte))
        with m.Elif(self.step):
            m.d.sync += state.eq(Cat(next_s0, next_s1))

        # Each of the two 64-bit additions has a pipeline stage of its own.
        state_sum = register(_WORD_BITS)
        delayed_s0 = register(_WORD_BITS)
        random_word = register(_WORD_BITS)
        with m.If(self.step):
            m.d.sync += [
                state_sum.eq(s0 + s1),
                delayed_s0.eq(s0),
                random_word.eq(state_sum.rotate_left(_OUTPUT_ROTATION) + delayed_s0),
            ]
        return random_word

    def _draw_llr(self, m: Module, random_word: Signal) -> None:
        """Drive `llr` from a random word by the alias method, in 2 steps."""
        column_bits = len(self.table_column)
        m.submodules.table = table = memory.Memory(
            shape=self.table_entry.shape(), depth=2**column_bits, init=[], attrs={"no_rw_check": 1}
        )
        write_port = table.write_port()
        read_port = table.read_port()
        m.d.comb += [
            write_port.en.eq(self.table_write),
            write_port.addr.eq(self.table_column),
            write_port.data.eq(self.table_entry),
            read_port.en.eq(self.step),
            read_port.addr.eq(random_word[:column_bits]),
        ]

        column_llr = register(self.llr.shape())  # the column's number, in two's complement
        uniform = register(THRESHOLD_BITS)
        drawn_llr = register(self.llr.shape())
        entry = read_port.data
        # The draw keeps the column's own LLR with the probability threshold / 2**THRESHOLD_BITS.
        # The sum's carry decides, as exactly `threshold` of the values of `uniform` cause a carry.
        keeps_column = (uniform + entry.threshold)[THRESHOLD_BITS]
        with m.If(self.step):
            m.d.sync += [
                column_llr.eq(random_word[:column_bits]),
                uniform.eq(random_word[-THRESHOLD_BITS:]),
                drawn_llr.eq(Mux(keeps_column, column_llr, entry.alias)),
            ]
        m.d.comb += self.llr.eq(drawn_llr)
