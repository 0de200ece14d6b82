"""Implements the on-chip tester's transmitter and channel: random data, the encoder and noise."""

from itertools import pairwise
from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...common.integers import ceil_div, next_power_of_two
from ...golden.code_set import AnyDesign
from ...golden.compiler import compile_design
from ...golden.sources.chip import ENTRY, MAX_FRAME_PERIOD, MAX_TEST_FRAMES
from ...golden.tables import CodeTables
from ...golden.timing import answer_clocks, beats, late_clocks, min_spacing
from ...hdl import framing, layouts
from ...hdl.codes import per_code
from ...hdl.encoder import Encoder
from ...hdl.primitives import register
from ..protocol import FRAME_COUNT_BYTES, SEED_BYTES, period_bytes
from .noise import DATA_BIT_LATENCY, NoiseGenerator

# These allow for the frames in flight, besides the one that each core is searching.
_FRAMES_IN_PIPELINE = 6
_FRAMES_IN_AUTO_GAIN = 3
_FRAMES_QUEUED_PER_CORE = 8  # behind the SC pre-decoder


def slot_count(design: AnyDesign) -> int:
    """Return the number of slots, a power of two.

    A frame holds a slot from the drawing of its data until its result has been checked. The slot's
    number is the frame's tag. There are enough slots for all frames that can be in flight.
    """
    if design.buffer:
        return next_power_of_two(_frames_until_checked(design))
    in_flight = design.cores + _FRAMES_IN_PIPELINE + compile_design(design).recovery_slots
    if design.auto_gain:
        in_flight += _FRAMES_IN_AUTO_GAIN
    if design.front_end:
        in_flight += answer_clocks(design) // beats(design)
        in_flight += _FRAMES_QUEUED_PER_CORE * design.cores
    return max(next_power_of_two(in_flight), design.reorder_depth)


def _frames_until_checked(design: AnyDesign) -> int:
    """Return how many frames can be drawn while one frame is in flight, if there is a buffer."""
    frames = design.buffer + ceil_div(late_clocks(design), min_spacing(design))
    keeps_order = design.reorder_depth or (design.cores == 1 and not design.front_end)
    if not keeps_order:  # the results of as many later frames may be waiting to be checked first
        frames *= 2
    return frames + _FRAMES_IN_PIPELINE


def data_beats(code: CodeTables, llrs_per_beat: int) -> int:
    """Return how many beats it takes to draw a frame's data, at one bit for each LLR of a beat."""
    return ceil_div(code.payload_bits, llrs_per_beat)


def drawn_data_layout(design: AnyDesign) -> data.StructLayout:
    """Return the layout of one beat's random bits. A frame's last `data_beats` hold its data."""
    return data.StructLayout(
        {
            "valid": 1,
            "slot": range(slot_count(design)),
            "frame_number": range(MAX_TEST_FRAMES),
            "is_extra": 1 if design.buffer else 0,  # the frame comes after the last that counts
            "beat": framing.beat_count_bits(compile_design(design)),
            "bits": design.llrs_per_beat,
        }
    )


class _DrawState(NamedTuple):
    has_slot: Value  # the present round has a slot to draw data for
    drew_all_data: Value


class FrameSource(wiring.Component):
    """Sends the random frames of one TEST request, a beat a clock. It runs once after each reset.

    The source works in rounds of as many steps as a frame has beats. Each round draws the noise of
    one frame and the data of the next. So the first round sends no frame, and the last round draws
    no data.

    With a buffer, a frame's deadline is the arrival of a later frame. So the source then goes on
    with extra frames until it is reset, and it never pauses between beats.

    Ports:
        code: the number of the frames' code.
        mask: the mask on their CRC, if it has one.
        setup: the payload of the TEST request. Its bytes must be at least 2 clocks apart.
        beats: the frames' LLRs, for the decoder.
        drawn: the data as it is drawn, for the tester to store under the frame's slot.
        released: the slots whose frames have been checked, and which may be used again. The
            slots of extra frames are not reported.
        period: the request's frame period, which has no bits without a buffer.
        running: high once the whole payload has arrived.
        finished: high once all frames have been sent, and their slots released.

    Latency: a frame's beats leave in the round after the one that drew its data.
    """

    def __init__(self, design: AnyDesign) -> None:
        self._design = design
        self._tables = compile_design(design)
        super().__init__(
            {
                "code": In(self._tables.code_bits),
                "mask": In(self._tables.mask_bits),
                "setup": In(stream.Signature(8)),
                "beats": Out(stream.Signature(layouts.beat(self._tables))),
                "drawn": Out(drawn_data_layout(design)),
                "released": In(stream.Signature(range(slot_count(design)), always_ready=True)),
                "period": Out(range(MAX_FRAME_PERIOD + 1) if design.buffer else 0),
                "running": Out(1),
                "finished": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        design = self._design
        drawn = self.drawn
        generators = [NoiseGenerator(design.channel_bits) for _ in range(design.llrs_per_beat)]
        for i, generator in enumerate(generators):
            m.submodules[f"generator{i}"] = generator
        last_frame_number = self._load_setup(m, generators)

        # One enable moves the whole pipeline. A round that draws data must wait for a slot.
        step = Signal()
        is_last_beat = framing.is_last_beat(self._tables, self.code, drawn.beat)
        filled_stages = Signal(DATA_BIT_LATENCY)  # of the generators; each step shifts in a 1
        is_filled = filled_stages[-1]
        allocate = self._take_slots_in_turn if design.buffer else self._allocate_slots
        state = allocate(m, last_frame_number, round_ends=step & is_last_beat & is_filled)
        output_has_room = self.beats.ready | ~self.beats.valid
        m.d.comb += step.eq(self.running & (state.has_slot | state.drew_all_data) & output_has_room)
        m.d.comb += [generator.step.eq(step) for generator in generators]

        # The count of beats waits until the generators' pipelines have filled.
        with m.If(step):
            m.d.sync += [
                filled_stages.eq(Cat(1, filled_stages)),
                drawn.beat.eq(framing.next_beat(self._tables, self.code, drawn.beat, is_filled)),
            ]

        random_bits = Cat(generator.data_bit for generator in generators)

        def bits_of_last_beat(code: CodeTables) -> Value:
            """Return only the bits that the data still lacks. The rest of the beat is then 0."""
            earlier_bits = (data_beats(code, design.llrs_per_beat) - 1) * design.llrs_per_beat
            return random_bits[: code.payload_bits - earlier_bits]

        last_bits = per_code(self._tables, self.code, bits_of_last_beat)
        m.d.comb += [
            drawn.valid.eq(state.has_slot & is_filled),
            drawn.bits.eq(Mux(is_last_beat, last_bits, random_bits)),
        ]
        self._send_frames(m, generators, step)
        return m

    def _load_setup(self, m: Module, generators: list[NoiseGenerator]) -> Signal:
        """Read the TEST request's payload, and return the number of the run's last frame.

        The generators' states form one long shift register, and the whole payload is shifted into
        it. The frame count, the period and the table's entries are copied from its top as they
        pass. The seeds come last, and so stay in the states.
        """
        setup = self.setup
        m.d.comb += setup.ready.eq(~self.running)
        takes_byte = setup.valid & setup.ready
        m.d.comb += [generator.shift_seed.eq(takes_byte) for generator in generators]
        for lower, upper in pairwise(generators):
            m.d.comb += lower.seed_byte.eq(upper.state[:8])
        top_generator = generators[-1]
        m.d.comb += top_generator.seed_byte.eq(setup.payload)

        def latest_bytes(count: int) -> Value:
            return top_generator.state[-8 * count :]

        column = Signal(self._design.channel_bits)
        for generator in generators:
            m.d.comb += [
                generator.table_column.eq(column),
                generator.table_entry.eq(latest_bytes(ENTRY.itemsize)),
            ]

        all_seed_bytes = SEED_BYTES * len(generators)
        header_bytes = FRAME_COUNT_BYTES + period_bytes(self._design)
        field_bytes_left = Signal(range(all_seed_bytes + 1), init=header_bytes)
        with m.If(takes_byte):
            m.d.sync += field_bytes_left.eq(field_bytes_left - 1)
        last_frame_number = register(range(MAX_TEST_FRAMES))
        # Bytes come at most every other clock, which leaves a clock to act on each whole field.
        with m.If(field_bytes_left == 0), m.FSM():
            with m.State("header"):
                header = latest_bytes(header_bytes)
                if self._design.buffer:
                    m.d.sync += self.period.eq(header[8 * FRAME_COUNT_BYTES :])
                m.d.sync += [
                    last_frame_number.eq(header[: 8 * FRAME_COUNT_BYTES]),
                    field_bytes_left.eq(ENTRY.itemsize),
                ]
                m.next = "table"
            with m.State("table"):
                m.d.comb += [generator.table_write.eq(1) for generator in generators]
                m.d.sync += [column.eq(column + 1), field_bytes_left.eq(ENTRY.itemsize)]
                with m.If(column.all()):
                    m.d.sync += field_bytes_left.eq(all_seed_bytes)
                    m.next = "seeds"
            with m.State("seeds"):
                m.d.sync += self.running.eq(1)
        return last_frame_number

    def _allocate_slots(
        self, m: Module, last_frame_number: Signal, round_ends: Value
    ) -> _DrawState:
        """Give each round that draws data a free slot and a frame number, and drive `finished`."""
        drawn = self.drawn
        has_slot = Signal()
        drew_all_data = Signal()
        slots_in_use = Signal(slot_count(self._design))  # a bit for each slot

        # `candidate` steps through the slots until it rests on a free one.
        candidate = Signal.like(drawn.slot)
        candidate_is_free = Signal()
        claims = self.running & ~has_slot & ~drew_all_data & candidate_is_free
        advances = slots_in_use.bit_select(candidate, 1) | claims
        claimed_mask = claims << candidate
        released_mask = self.released.valid << self.released.payload
        is_last_frame = register(1)
        m.d.sync += [
            candidate.eq(candidate + advances),
            candidate_is_free.eq(~advances),
            slots_in_use.eq((slots_in_use | claimed_mask) & ~released_mask),
            is_last_frame.eq(drawn.frame_number == last_frame_number),
            self.finished.eq(drew_all_data & (slots_in_use == 0)),
        ]
        with m.If(claims):
            m.d.sync += [drawn.slot.eq(candidate), has_slot.eq(1)]
        with m.If(round_ends & has_slot):
            m.d.sync += [
                has_slot.eq(0),
                drew_all_data.eq(is_last_frame),
                drawn.frame_number.eq(drawn.frame_number + 1),
            ]
        return _DrawState(has_slot, drew_all_data)

    def _take_slots_in_turn(
        self, m: Module, last_frame_number: Signal, round_ends: Value
    ) -> _DrawState:
        """Give each round the next slot and frame number, and drive `finished`.

        The slot is free without a check: a buffer bounds the frames that can follow an unanswered
        frame, and `slot_count` exceeds that bound.
        """
        drawn = self.drawn
        with m.If(round_ends):
            m.d.sync += [
                drawn.frame_number.eq(drawn.frame_number + 1),
                drawn.slot.eq(drawn.slot + 1),
            ]
            with m.If(drawn.frame_number == last_frame_number):
                m.d.sync += drawn.is_extra.eq(1)
        checked = Signal(range(MAX_TEST_FRAMES))
        with m.If(self.released.valid):
            m.d.sync += [checked.eq(checked + 1), self.finished.eq(checked == last_frame_number)]
        return _DrawState(has_slot=self.running, drew_all_data=Const(0))

    def _send_frames(self, m: Module, generators: list[NoiseGenerator], step: Signal) -> None:
        """Encode each round's data, and negate the next round's LLRs where the codeword is 1."""
        design = self._design
        drawn = self.drawn
        out = self.beats
        width = design.llrs_per_beat

        # These registers lag `drawn` by a step, like the generators' reading of the alias table.
        beat = Signal.like(drawn.beat)
        data_slot = Signal.like(drawn.slot, reset_less=True)
        data_valid = Signal()
        data_bits = register(width * max(data_beats(code, width) for code in self._tables.codes))
        with m.If(step):
            m.d.sync += [
                beat.eq(drawn.beat),
                data_slot.eq(drawn.slot),
                data_valid.eq(drawn.valid),
                data_bits.eq(Cat(data_bits[width:], drawn.bits)),
            ]
        is_last_beat = framing.is_last_beat(self._tables, self.code, beat)

        def newest_data(code: CodeTables) -> Value:
            return data_bits[-width * data_beats(code, width) :]

        # At the end of a round the encoder takes the data, and holds the codeword for a round.
        m.submodules.encoder = encoder = Encoder(self._tables)
        m.d.comb += [
            encoder.code.eq(self.code),
            encoder.mask.eq(self.mask),
            encoder.data.payload.eq(per_code(self._tables, self.code, newest_data)),
            encoder.data.valid.eq(1),
            encoder.codewords.ready.eq(step & is_last_beat),
        ]

        codeword_valid = Signal()
        codeword_slot = Signal.like(data_slot)
        code_bits = register(width)  # of the beat at the output
        with m.If(out.ready):
            m.d.sync += out.valid.eq(0)
        with m.If(step):
            m.d.sync += [
                code_bits.eq(encoder.codewords.payload.word_select(beat, width)),
                out.valid.eq(codeword_valid),
                out.payload.last.eq(is_last_beat),
                out.payload.tag.eq(codeword_slot),
            ]
            with m.If(is_last_beat):
                m.d.sync += [codeword_valid.eq(data_valid), codeword_slot.eq(data_slot)]
        m.d.comb += [out.payload.code.eq(self.code), out.payload.mask.eq(self.mask)]
        for i, generator in enumerate(generators):
            m.d.comb += out.payload.llrs[i].eq(Mux(code_bits[i], -generator.llr, generator.llr))
