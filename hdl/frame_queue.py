"""A queue of whole frames ahead of the cores.

The setting `buffer` needs it to hold the frames that wait. Automatic gain needs it because a frame
must be measured whole before it can be scaled.
"""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..golden.tables import CodeTables, Tables
from . import gain, layouts
from .codes import per_code
from .drop_policy import DropPolicy, forecast_layout
from .framing import beat_count_bits, count_beats, next_beat, reaches_last_beat
from .llrs import from_bytes, llr_array, to_bytes
from .primitives import Stage, ram, register, register_stage, transfers

_BLOCK_RAM_DEPTH = 64  # synthesis places a memory with fewer words as it sees fit


class FrameQueue(wiring.Component):
    """Stores whole frames, and passes each on once its last beat is in, scaled by automatic gain.

    Ports:
        beats: the frames. A beat is taken on every clock while a slot is free.
        out: the same frames. A malformed frame always comes out with one beat too few, which is how
            the core learns that it is malformed. A frame of one beat is marked `malformed` instead.
        number: the serial number of the frame at `beats`.
        out_number: that number, for the frame at `out`.
        forecast: the forecast of a frame's deadline, two clocks after the frame's last beat.
        out_forecast: that forecast, for the frame at `out`.
        dropped: marks the beat at `out` as part of a dropped frame.
        truncate: high while a frame's second beat leaves, to skip most of the frame's other beats.

    Latency: 4 clocks from a frame's last beat in to its first beat out, or 6 with automatic gain.
    """

    def __init__(self, tables: Tables, number_bits: int) -> None:
        self._tables = tables
        self._slots = tables.queue_slots
        self._llr_bits = 8 if tables.auto_gain else tables.channel_bits
        self._word = llr_array(self._llr_bits, tables.llrs_per_beat)
        self._header = data.StructLayout(
            {
                "tag": layouts.tag_bits(tables),
                "malformed": 1,
                "gain": gain.number_shape(tables) if tables.auto_gain else 0,
                "number": number_bits,
                "code": tables.code_bits,
                "mask": tables.mask_bits,
                "forecast": forecast_layout(tables),
            }
        )
        super().__init__(
            {
                "beats": In(stream.Signature(layouts.beat(tables))),
                "out": Out(stream.Signature(layouts.beat(tables))),
                "number": In(number_bits),
                "out_number": Out(number_bits),
                "forecast": In(forecast_layout(tables)),
                "out_forecast": Out(forecast_layout(tables)),
                "dropped": In(1 if tables.drops_frames else 0),
                "truncate": In(1 if tables.drops_frames else 0),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        slots = self._slots
        depth = slots << beat_count_bits(self._tables)
        words = ram(m, "words", self._word, depth, block=depth >= _BLOCK_RAM_DEPTH)
        headers = ram(m, "headers", self._header, slots, block=slots >= _BLOCK_RAM_DEPTH)
        is_stored = self._write(m, words.write, headers.write)

        held = Signal(range(slots + 1))  # counts the frames that have arrived and not left
        whole = Signal.like(held)  # counts those of them that are stored, and so can be read
        stored_beats, leaves = self._read(m, words.read, headers.read, whole.any())
        arrives = transfers(self.beats) & self.beats.payload.last
        m.d.comb += self.beats.ready.eq(held != slots)
        m.d.sync += held.eq(held + arrives - leaves)
        m.d.sync += whole.eq(whole + is_stored - leaves)

        if self._tables.auto_gain:
            stored_beats = self._scale(m, stored_beats, headers.read.data.gain)
        self._offer(m, stored_beats)
        m.d.comb += self.out_number.eq(headers.read.data.number)
        return m

    def _next_slot(self, slot: Value) -> Value:
        return Mux(slot == self._slots - 1, 0, slot + 1)

    def _write(self, m: Module, words: Any, headers: Any) -> Value:
        """Store each word a clock after its beat, and the header a clock after the last word.

        Return whether a header is being stored.
        """
        tables, beat = self._tables, self.beats.payload
        taking = transfers(self.beats)
        header = register(self._header)
        count = count_beats(m, tables, taking, beat.last, header.code)
        slot = Signal(range(self._slots))
        with m.If(taking & count.is_first):
            m.d.sync += header.code.eq(beat.code)
            m.d.sync += header.tag.eq(beat.tag)
            m.d.sync += header.mask.eq(beat.mask)
            m.d.sync += header.number.eq(self.number)
        with m.If(taking & beat.last):
            m.d.sync += slot.eq(self._next_slot(slot))

        word = register(self._word)
        address = register(len(count.beat) + len(slot))
        has_word = Signal()
        begins = register(1)
        ends = Signal()
        m.d.sync += [
            word.eq(from_bytes(beat.llrs, self._llr_bits, beat.negate)),
            address.eq(Cat(count.beat, slot)),
            header.malformed.eq(count.is_malformed),
            has_word.eq(taking),
            begins.eq(count.is_first),
            ends.eq(taking & beat.last),
        ]
        m.d.comb += [words.addr.eq(address), words.data.eq(word), words.en.eq(has_word)]

        late_header = register(self._header)
        late_slot = register(len(slot))
        is_stored = Signal()
        m.d.sync += [
            late_header.eq(header),
            late_slot.eq(address[len(count.beat) :]),
            is_stored.eq(ends),
        ]
        m.d.comb += [
            headers.addr.eq(late_slot),
            headers.data.eq(late_header),
            headers.data.forecast.deadline.eq(self.forecast.deadline),
            headers.data.forecast.valid.eq(self.forecast.valid & ~late_header.malformed),
            headers.en.eq(is_stored),
        ]
        if tables.auto_gain:
            self._clear_spare_bytes(m, word, header.code)
            measured = gain.measure(m, tables, late_header.code, word, has_word, begins)
            m.d.comb += headers.data.gain.eq(measured)
        return is_stored

    def _clear_spare_bytes(self, m: Module, word: Any, code: Value) -> None:
        """Zero the bytes of a last beat that lie beyond N, so that they are not measured.

        This overrides the earlier assignment to the register `word`.
        """
        per_beat = self._tables.llrs_per_beat
        if all(each.n % per_beat == 0 for each in self._tables.codes):
            return

        def spare_mask(each: CodeTables) -> int:
            used = each.n - (each.beats - 1) * per_beat
            return sum(1 << j for j in range(used, per_beat))

        spare = per_code(self._tables, code, spare_mask)
        for j, llr in enumerate(word):
            with m.If(self.beats.payload.last & ((spare >> j) & 1)):
                m.d.sync += llr.magnitude.eq(0)

    def _read(self, m: Module, words: Any, headers: Any, has_frame: Value) -> tuple[Stage, Value]:
        """Read the stored frames. Return their beats, and whether a frame's last word is read."""
        tables, header = self._tables, headers.data
        slot = Signal(range(self._slots), name="read_slot")
        count = Signal(beat_count_bits(tables), name="read_count")
        valid = Signal(name="read_valid")
        taken = Signal()
        m.d.comb += [
            words.en.eq(taken | ~valid),
            words.addr.eq(Cat(count, slot)),
            headers.en.eq(taken | ~valid),
            headers.addr.eq(slot),
        ]
        # At a frame's first read the header is still that of the frame before. That does no harm,
        # as every code has at least two beats.
        with m.If(words.en):
            m.d.sync += valid.eq(has_frame)
            m.d.sync += count.eq(next_beat(tables, header.code, count, has_frame))
        if tables.drops_frames:
            self._skip_to_last_beat(m, count, header.code)
        leaves = words.en & has_frame & reaches_last_beat(tables, header.code, count)
        with m.If(leaves):
            m.d.sync += slot.eq(self._next_slot(slot))

        # The count is one ahead of the word that the memory shows.
        is_first, is_last = count == 1, count == 0
        values = {
            "last": is_last,
            "tag": header.tag,
            "code": header.code,
            "mask": header.mask,
            "forecast": header.forecast.as_value(),
            "signs": Cat(llr.negative for llr in words.data),
        }
        if tables.has_whole_frame_beats:
            values["malformed"] = header.malformed
        values |= {f"llr{j}": llr.magnitude for j, llr in enumerate(words.data)}
        return Stage(valid & ~(header.malformed & is_first), taken, values), leaves

    def _skip_to_last_beat(self, m: Module, count: Signal, code: Value) -> None:
        """On `truncate`, let the `count` of the words that are read jump to the frame's last."""
        tables = self._tables
        # The memory is read ahead of the output, by one word for each stage between them. If the
        # count is anything else, the reading has gone on to the next frame already.
        ahead_of_second_beat = 4 if tables.auto_gain else 2
        if tables.longest.beats > ahead_of_second_beat + 2:
            is_same_frame = count == ahead_of_second_beat
            with m.If(self.truncate & is_same_frame & ~reaches_last_beat(tables, code, count)):
                m.d.sync += count.eq(per_code(tables, code, lambda each: each.beats - 1))

    def _magnitude_names(self) -> list[str]:
        return [f"llr{j}" for j in range(self._tables.llrs_per_beat)]

    def _scale(self, m: Module, beats: Stage, gain_number: Value) -> Stage:
        """Return the `beats` two clocks later, with their magnitudes times the frame's gain."""
        values = beats.values | {"gain": gain_number}
        for name in self._magnitude_names():
            values[name] = gain.multiply(values[name], gain_number)
        products = register_stage(m, "product", beats._replace(values=values))

        values = dict(products.values)
        gain_number = values.pop("gain")
        for j, name in enumerate(self._magnitude_names()):
            product = values[name]
            values[name] = gain.shift_and_round(
                m, f"shifted{j}", self._tables, product, gain_number
            )
        return register_stage(m, "scaled", products._replace(values=values))

    def _offer(self, m: Module, beats: Stage) -> None:
        out, values = self.out.payload, beats.values
        magnitudes = [values[name] for name in self._magnitude_names()]
        m.d.comb += [
            self.out.valid.eq(beats.valid),
            beats.ready.eq(self.out.ready),
            out.last.eq(values["last"]),
            out.tag.eq(values["tag"]),
            out.code.eq(values["code"]),
            out.mask.eq(values["mask"]),
            out.dropped.eq(self.dropped),
            out.malformed.eq(values.get("malformed", 0)),
            self.out_forecast.eq(values["forecast"]),
            out.llrs.eq(to_bytes(m, values["signs"], magnitudes)),
        ]


class QueuedDecoder(wiring.Component):
    """Puts a frame queue ahead of a decoder, and gives each frame a serial number.

    From these numbers a core tells when `buffer` later frames have arrived, and then aborts its
    search. Behind a pre-decoder the queue sees only some frames, so it is given their numbers.

    Ports:
        beats: the frames. A beat is taken on every clock while the queue has a free slot.
        results: the decoder's results.
        number, arrived: only behind a pre-decoder, the numbers of the frame at `beats` and of the
            next frame to arrive.

    Latency: that of the queue, the beats of one frame, and that of the decoder.
    """

    def __init__(
        self, tables: Tables, decoder: wiring.Component, is_behind_predecoder: bool = False
    ) -> None:
        self._tables = tables
        self._decoder = decoder
        self._is_given_numbers = is_behind_predecoder
        if is_behind_predecoder:
            super().__init__(layouts.numbered_ports(tables, checked=False))
        else:
            super().__init__(layouts.ports(tables))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        decoder = self._decoder
        number_bits = len(decoder.number) if self._is_given_numbers else 0
        m.submodules.queue = queue = FrameQueue(self._tables, number_bits)
        m.submodules.behind = decoder
        wiring.connect(m, wiring.flipped(self.beats), queue.beats)
        wiring.connect(m, queue.out, decoder.beats)
        wiring.connect(m, decoder.results, wiring.flipped(self.results))
        if self._is_given_numbers:
            m.d.comb += [
                queue.number.eq(self.number),
                decoder.number.eq(queue.out_number),
                decoder.arrived.eq(self.arrived),
            ]
        else:
            arrived = Signal.like(decoder.arrived)
            number = Signal.like(decoder.number)
            m.d.sync += arrived.eq(arrived + (transfers(self.beats) & self.beats.payload.last))
            m.d.sync += number.eq(number + (transfers(queue.out) & queue.out.payload.last))
            m.d.comb += [decoder.arrived.eq(arrived), decoder.number.eq(number)]
        if self._tables.drops_frames:
            self._drop_hopeless_frames(m, queue)
        return m

    def _drop_hopeless_frames(self, m: Module, queue: FrameQueue) -> None:
        m.submodules.policy = policy = DropPolicy(self._tables)
        m.d.comb += [
            policy.arrived.eq(self._decoder.arrived[0]),
            policy.aborted.eq(self._decoder.aborted),
            policy.ready.eq(queue.out.ready),
            policy.taking.eq(transfers(queue.out)),
            policy.last.eq(queue.out.payload.last),
            policy.code.eq(queue.out.payload.code),
            policy.leaving.eq(queue.out_forecast),
            queue.forecast.eq(policy.arriving),
            queue.dropped.eq(policy.dropped),
            queue.truncate.eq(policy.truncate),
        ]
