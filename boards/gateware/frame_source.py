"""The on-chip tester's transmitter and channel: random data, the encoder and noise."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.code_set import AnyDesign
from ...golden.deadline import answer_clocks, beats
from ...golden.design import Design
from ...golden.sources.chip import ENTRY, MAX_TEST_FRAMES
from ...hdl import codes, layouts
from ...hdl.encoder import Encoder
from ...hdl.layouts import register
from .noise import LATENCY, NoiseLane


def slot_count(design: AnyDesign) -> int:
    """Each frame on its way has a slot, which is its tag. There is one for all that can be."""
    around = design.cores + 5 + 3 * design.auto_gain
    if design.front_end:
        around += answer_clocks(design) // beats(design) + 8 * design.cores
    return max(1 << around.bit_length(), design.reorder_depth)


def data_beats(design: Design) -> int:
    return -(-design.payload_bits // design.llrs_per_beat)


def drawn_word(design: AnyDesign) -> data.StructLayout:
    """One beat's share of a frame's data, which lies in the frame's last beats."""
    return data.StructLayout(
        {
            "valid": 1,
            "slot": range(slot_count(design)),
            "number": range(MAX_TEST_FRAMES),
            "position": codes.beat_bits(design),
            "bits": design.llrs_per_beat,
        }
    )


class FrameSource(wiring.Component):
    """Takes a TEST request's payload at `setup`, then sends its frames, a beat a clock.

    Each round of draws gives one frame its noise and the next its data. The data is shown at
    `drawn`, under a slot that stays taken until it is `released`. It runs once after each reset.
    """

    def __init__(self, design: AnyDesign) -> None:
        self._design = design
        super().__init__(
            {
                "code": In(codes.code_bits(design)),
                "setup": In(stream.Signature(8)),
                "beats": Out(stream.Signature(layouts.beat(design))),
                "drawn": Out(drawn_word(design)),
                "released": In(stream.Signature(range(slot_count(design)), always_ready=True)),
                "running": Out(1),
                "finished": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        design, drawn = self._design, self.drawn
        lanes = [NoiseLane(design.channel_bits) for _ in range(design.llrs_per_beat)]
        for number, lane in enumerate(lanes):
            m.submodules[f"lane{number}"] = lane
        last_number = self._load(m, lanes)

        # Everything moves in step. A round that draws data needs a slot; the last one draws none.
        step = Signal()
        warm_up = Signal(LATENCY)
        has_slot = Signal()
        drew_all = Signal()
        is_last_beat = codes.is_last_beat(design, self.code, drawn.position)
        round_ends = step & is_last_beat
        unblocked = self.beats.ready | ~self.beats.valid
        m.d.comb += step.eq(self.running & (has_slot | drew_all) & unblocked)
        m.d.comb += [lane.step.eq(step) for lane in lanes]
        with m.If(step):
            m.d.sync += [
                warm_up.eq(Cat(1, warm_up)),
                drawn.position.eq(codes.next_beat(design, self.code, drawn.position, warm_up[-1])),
            ]

        taken = Signal(slot_count(design))
        spare = Signal.like(drawn.slot)
        spare_is_free = Signal()
        is_last = register(1)
        claim = self.running & ~has_slot & ~drew_all & spare_is_free
        moves_on = taken.bit_select(spare, 1) | claim
        m.d.sync += [
            spare.eq(spare + moves_on),
            spare_is_free.eq(~moves_on),
            is_last.eq(drawn.number == last_number),
            taken.eq((taken | claim << spare) & ~(self.released.valid << self.released.payload)),
            self.finished.eq(drew_all & (taken == 0)),
        ]
        with m.If(claim):
            m.d.sync += [drawn.slot.eq(spare), has_slot.eq(1)]
        with m.If(round_ends & has_slot):
            m.d.sync += [has_slot.eq(0), drew_all.eq(is_last), drawn.number.eq(drawn.number + 1)]

        bits = Cat(lane.data_bit for lane in lanes)
        last_bits = codes.per_code(
            design, self.code, lambda x: bits[: (x.payload_bits - 1) % len(bits) + 1]
        )
        m.d.comb += drawn.valid.eq(has_slot)
        m.d.comb += drawn.bits.eq(Mux(is_last_beat, last_bits, bits))
        self._send(m, lanes, step)
        return m

    def _load(self, m: Module, lanes: list[NoiseLane]) -> Signal:
        """Shift the payload through the generators, and pick the table and the count off it."""
        setup, state = self.setup, lanes[-1].state
        columns = 1 << self._design.channel_bits
        m.d.comb += setup.ready.eq(~self.running)
        taking = setup.valid & setup.ready
        for lane, above in zip(
            lanes, [*(lane.state for lane in lanes[1:]), setup.payload], strict=True
        ):
            m.d.comb += [lane.loading.eq(taking), lane.byte.eq(above)]

        last_number = register(range(MAX_TEST_FRAMES))
        left = Signal(range(16 * len(lanes) + 1), init=2)  # bytes of the present field
        column = Signal(range(columns))
        with m.If(taking):
            m.d.sync += left.eq(left - 1)
        # Bytes come at most every other clock, which leaves one to act on a whole field.
        with m.If(left == 0), m.FSM():
            with m.State("count"):
                m.d.sync += [last_number.eq(state[-16:]), left.eq(ENTRY.itemsize)]
                m.next = "table"
            with m.State("table"):
                m.d.comb += [lane.write.eq(1) for lane in lanes]
                m.d.sync += [column.eq(column + 1), left.eq(ENTRY.itemsize)]
                with m.If(column.all()):
                    m.d.sync += left.eq(16 * len(lanes))
                    m.next = "seeds"
            with m.State("seeds"):
                m.d.sync += self.running.eq(1)
        for lane in lanes:
            m.d.comb += [lane.column.eq(column), lane.entry.eq(state[-8 * ENTRY.itemsize :])]
        return last_number

    def _send(self, m: Module, lanes: list[NoiseLane], step: Signal) -> None:
        """Encode each round's data, and give the next round's levels the codeword's signs."""
        design, drawn, out = self._design, self.drawn, self.beats
        m.submodules.encoder = encoder = Encoder(design)
        word = register(len(lanes) * max(map(data_beats, design.designs)))
        signs = register(len(lanes))
        # These follow a draw through the step in which its level is looked up.
        position = Signal.like(drawn.position)
        slot = Signal.like(drawn.slot, reset_less=True)
        is_data, is_noise, tag = Signal(), Signal(), Signal.like(slot)
        is_last_beat = codes.is_last_beat(design, self.code, position)
        payload = codes.per_code(design, self.code, lambda x: word[-len(lanes) * data_beats(x) :])
        m.d.comb += [
            out.payload.code.eq(self.code),
            encoder.code.eq(self.code),
            encoder.data.payload.eq(payload),
            encoder.data.valid.eq(1),
            encoder.codewords.ready.eq(step & is_last_beat),
        ]
        with m.If(out.ready):
            m.d.sync += out.valid.eq(0)
        with m.If(step):
            m.d.sync += [
                word.eq(Cat(word, drawn.bits)[len(lanes) :]),
                Cat(position, slot, is_data).eq(Cat(drawn.position, drawn.slot, drawn.valid)),
                signs.eq(encoder.codewords.payload.word_select(position, len(lanes))),
                out.valid.eq(is_noise),
                out.payload.last.eq(is_last_beat),
                out.payload.tag.eq(tag),
            ]
            with m.If(is_last_beat):
                m.d.sync += [is_noise.eq(is_data), tag.eq(slot)]
        for j, lane in enumerate(lanes):
            m.d.comb += out.payload.llrs[j].eq(Mux(signs[j], -lane.level, lane.level))
