"""Rate recovery: turns frames of transmitted LLRs into frames of the mother code's LLRs.

`RateMatcher.recover` in golden/codes/rate_matching.py is the same in the model. The decoder behind
it sees only the mother code. If a set also has codes that are one run, their frames pass through
unchanged, and the core puts them in place as it does without rate recovery.
"""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..common.integers import log2
from ..golden.tables import CodeTables, Tables
from . import layouts
from .codes import per_code
from .frame_queue import FrameQueue
from .framing import FrameAligner, beat_count_bits, count_beats, next_beat, reaches_last_beat
from .llrs import from_bytes, llr_layout
from .primitives import Stage, is_negative, packed, ram, register, register_stage, transfers, wire
from .rate_matching import Placement, look_up_positions, nearest_copies


def _tables_behind(tables: Tables) -> Tables:
    assert tables.behind_recovery
    return tables.behind_recovery


class RateRecovery(wiring.Component):
    """Writes each LLR to its position in the mother code, and passes each whole frame on in order.

    The copies of a repeated bit are added in the order of their arrival, and each sum saturates. A
    punctured bit gets the LLR 0, and a shortened bit the largest channel LLR.

    Ports:
        beats: the frames, one LLR a beat. A beat is taken on every clock while a slot is free.
        out: the frames of the mother code, two LLRs a beat. A malformed frame always comes out with
            one beat too few, which is how the core learns that it is malformed.

    Latency: 6 clocks from a frame's last beat in to its first beat out.
    """

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._behind = _tables_behind(tables)
        self._slots = tables.recovery_slots
        self._llr = signed(tables.channel_bits)
        self._header = data.StructLayout(
            {
                "tag": layouts.tag_bits(tables),
                "malformed": 1,
                "code": tables.code_bits,
                "mask": tables.mask_bits,
            }
        )
        super().__init__(
            {
                "beats": In(stream.Signature(layouts.beat(tables))),
                "out": Out(stream.Signature(layouts.beat(self._behind))),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        slots, per_beat = self._slots, self._behind.llrs_per_beat
        # Each LLR of an output beat has a bank of its own, so that it can be written alone.
        depth = slots << beat_count_bits(self._behind)
        banks = [ram(m, f"bank{j}", self._llr, depth) for j in range(per_beat)]
        headers = ram(m, "headers", self._header, slots, block=False)

        # These counters have one bit more than a slot's number, which tells full from empty.
        arrived = Signal(range(2 * slots))  # counts the frames whose last beat is in
        stored = Signal(range(2 * slots))  # counts those whose last LLR is in its bank
        freed = Signal(range(2 * slots))  # counts those that have been read
        ended = Signal(3)  # follows a last beat down the pipeline
        taking = transfers(self.beats)
        arrives = taking & self.beats.payload.last
        m.d.comb += self.beats.ready.eq((arrived ^ freed) != slots)
        m.d.sync += [
            arrived.eq(arrived + arrives),
            ended.eq(Cat(arrives, ended)),
            stored.eq(stored + ended[-1]),
        ]

        header, placement, llr = self._take(m)
        m.d.comb += [
            headers.write.en.eq(ended[0]),
            headers.write.addr.eq(arrived - 1),
            headers.write.data.eq(header),
        ]
        is_written, position, total = self._add_copies(m, placement, llr)
        for j, bank in enumerate(banks):
            m.d.comb += [
                bank.write.en.eq(is_written & (position[: log2(per_beat)] == j)),
                bank.write.addr.eq(Cat(position[log2(per_beat) :], stored)),
                bank.write.data.eq(total),
            ]
        read = self._read(m, [bank.read for bank in banks], headers.read, freed, freed != stored)
        self._offer(m, register_stage(m, "recovered", read))
        return m

    def _take(self, m: Module) -> tuple[Value, Placement, Value]:
        """Return, a clock after each beat, its frame's header, its place and its saturated LLR."""
        tables, beat, taking = self._tables, self.beats.payload, transfers(self.beats)
        header = register(self._header)
        count = count_beats(m, tables, taking, beat.last, header.code)
        with m.If(taking & count.is_first):
            m.d.sync += [header[name].eq(beat[name]) for name in ("tag", "code", "mask")]
        m.d.sync += header.malformed.eq(count.is_malformed)

        code = Mux(count.is_first, beat.code, header.code)
        placement = look_up_positions(m, tables, code, taking, beat.last)
        received = register(llr_layout(tables.channel_bits))
        m.d.sync += received.eq(from_bytes(beat.llrs, tables.channel_bits, beat.negate))
        return header, placement, Mux(received.negative, -received.magnitude, received.magnitude)

    def _add_copies(self, m: Module, place: Placement, llr: Value) -> tuple[Value, Value, Value]:
        """Return, two clocks later, whether there is an `llr`, its position, and the sum so far."""
        is_adding = Signal()
        adding_at = register(len(place.position))
        copy = register(self._llr)
        is_written = Signal()
        written_at = register(len(place.position))
        total = register(self._llr)
        m.d.sync += [
            is_adding.eq(place.is_valid),
            adding_at.eq(place.position),
            copy.eq(llr),
            is_written.eq(is_adding),
            written_at.eq(adding_at),
        ]
        distance = nearest_copies(self._tables)
        if distance is None:
            m.d.sync += total.eq(copy)
            return is_written, written_at, total

        # The banks are being read out, so the sums of the current frame have a RAM of their own.
        sums = ram(m, "sums", self._llr, self._tables.mother_length)
        m.d.comb += [
            sums.read.addr.eq(place.position),
            sums.write.en.eq(is_written),
            sums.write.addr.eq(written_at),
            sums.write.data.eq(total),
        ]
        earlier: Any = sums.read.data
        # A sum takes two clocks to get into the RAM. A copy that follows sooner gets it forwarded.
        if distance <= 2:
            total_before = register(self._llr)
            follows_second_last = register(1)
            m.d.sync += total_before.eq(total)
            m.d.sync += follows_second_last.eq(is_written & (written_at == place.position))
            earlier = Mux(follows_second_last, total_before, earlier)
        if distance == 1:
            follows_last = register(1)
            m.d.sync += follows_last.eq(is_adding & (adding_at == place.position))
            earlier = Mux(follows_last, total, earlier)

        is_repeated = register(1)
        m.d.sync += is_repeated.eq(place.is_repeated)
        exact = wire(m, "exact", earlier + copy)
        m.d.sync += total.eq(Mux(is_repeated, self._saturated(exact), copy))
        return is_written, written_at, total

    def _saturated(self, exact: Value) -> Value:
        """Return a sum of two channel LLRs, limited to the range of one."""
        limit, negative = self._tables.channel_limit, is_negative(exact)
        # The range is symmetric, so the most negative number lies outside it.
        is_outside = (negative != exact[-2]) | (negative & ~exact[:-2].any())
        return Mux(is_outside, Mux(negative, -limit, limit), exact)

    def _read(
        self, m: Module, banks: list[Any], headers: Any, freed: Signal, has_frame: Value
    ) -> Stage:
        """Return the beats of the stored frames, and count the frames that are `freed` thereby."""
        behind, header = self._behind, headers.data
        count = Signal(beat_count_bits(behind), name="read_count")
        shown = register(len(count))  # the number of the beat that the banks show
        valid = Signal(name="read_valid")
        taken = Signal()
        advances = taken | ~valid
        m.d.comb += [headers.en.eq(advances), headers.addr.eq(freed)]
        for bank in banks:
            m.d.comb += [bank.en.eq(advances), bank.addr.eq(Cat(count, freed))]
        # At a frame's first read the header is still that of the frame before. That does no harm,
        # as every code has at least two beats.
        with m.If(advances):
            m.d.sync += [
                valid.eq(has_frame),
                shown.eq(count),
                count.eq(next_beat(behind, header.code, count, has_frame)),
                freed.eq(freed + (has_frame & reaches_last_beat(behind, header.code, count))),
            ]

        values = {"last": count == 0, "tag": header.tag, "code": header.code, "mask": header.mask}
        filler = per_code(self._tables, header.code, self._untransmitted_llr)
        for j, bank in enumerate(banks):
            is_missing = per_code(
                self._tables, header.code, lambda code, j=j: self._is_missing(code, shown, j)
            )
            llr = Mux(wire(m, f"is_missing{j}", Value.cast(is_missing)), filler, bank.data)
            values[f"llr{j}"] = llr[: self._tables.channel_bits]
        return Stage(valid & ~(header.malformed & (shown == 0)), taken, values)

    def _untransmitted_llr(self, code: CodeTables) -> int:
        return self._tables.channel_limit if code.rate_matcher.mode == "shorten" else 0

    def _is_missing(self, code: CodeTables, beat: Value, j: int) -> Any:
        """Return whether no transmitted bit of `code` gives the LLR `j` of this output `beat`."""
        matcher = code.rate_matcher
        is_missing = ~matcher.is_transmitted[j :: self._behind.llrs_per_beat]
        if matcher.is_one_run or not is_missing.any():
            return 0
        return Const(packed(is_missing), len(is_missing)).bit_select(beat, 1)

    def _offer(self, m: Module, beats: Stage) -> None:
        out, values = self.out.payload, beats.values
        m.d.comb += [self.out.valid.eq(beats.valid), beats.ready.eq(self.out.ready)]
        m.d.comb += [out[name].eq(values[name]) for name in ("last", "tag", "code", "mask")]
        m.d.comb += [llr.eq(values[f"llr{j}"].as_signed()) for j, llr in enumerate(out.llrs)]


class RecoveringDecoder(wiring.Component):
    """Puts rate recovery ahead of a decoder of the mother code, and automatic gain ahead of that.

    A buffer's deadlines count from the arrivals at the decoder. So with a buffer, the frames of all
    codes are delayed as much as the longest.

    Ports:
        beats: the frames, one LLR a beat.
        results: the decoder's results.

    Latency: that of each part, and the beats of the frame out of each part.
    """

    def __init__(self, tables: Tables, decoder: wiring.Component) -> None:
        self._tables = tables
        self._decoder = decoder
        super().__init__(layouts.ports(tables))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        tables = self._tables
        beats = wiring.flipped(self.beats)
        if tables.auto_gain:
            m.submodules.gain = queue = FrameQueue(tables, number_bits=0)
            wiring.connect(m, beats, queue.beats)
            beats = self._aligned(m, "scaled", tables, queue.out)
        m.submodules.recovery = recovery = RateRecovery(tables)
        wiring.connect(m, beats, recovery.beats)
        beats = self._aligned(m, "recovered", _tables_behind(tables), recovery.out)
        m.submodules.behind = self._decoder
        wiring.connect(m, beats, self._decoder.beats)
        wiring.connect(m, self._decoder.results, wiring.flipped(self.results))
        return m

    @staticmethod
    def _aligned(m: Module, name: str, tables: Tables, beats: stream.Interface) -> stream.Interface:
        """Return `beats` such that the frames of all codes take equally long, if they have to."""
        if not tables.buffer or len({code.beats for code in tables.codes}) == 1:
            return beats
        m.submodules[f"{name}_aligner"] = aligner = FrameAligner(tables)
        wiring.connect(m, beats, aligner.beats)
        return aligner.out
