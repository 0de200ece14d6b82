"""A generated package, with frames to send to it, and the runs that several checks share."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from support import to_int

from pacfano.golden import CodeSet, ModelDecoder
from pacfano.golden.sources.stimulus import Stimulus
from pacfano.golden.timing import beats, port_clocks
from pacfano.hdl import generate

from .bench import Beat, Bench, Output, inputs_through_gates, joined, split_at_tlast
from .sheet import codes_of

TIMED_OUT, MALFORMED, CRC_FAILED, ABORTED, NO_SUCH_CODE, INVERTED = (1 << bit for bit in range(6))
DECODER, ENCODER = "my_decoder", "my_encoder"
_FIRST_ARRIVAL = 100  # late enough for any frame to come in without a pause
_SPARE_BYTE = 77


class Frame(NamedTuple):
    """A frame to send, and the result that the model gives it if it has no deadline."""

    code: int
    llrs: np.ndarray
    tdata: int
    flags: int
    cycles: int
    mask: int = 0


class Result(NamedTuple):
    """A frame's way through the decoder. It arrives on the clock of its last beat."""

    frame: Frame
    first_beat: int
    arrival: int
    output: Output

    @property
    def latency(self):
        return self.output.clock - self.arrival

    @property
    def flags(self):
        return self.output.tuser & 0xFF

    @property
    def cycles(self):
        return self.output.tuser >> 8

    @property
    def is_aborted(self):
        """Whether the search was aborted at its deadline, or the frame was dropped."""
        return bool(self.flags & ABORTED)

    @property
    def is_dropped(self):
        return self.is_aborted and self.cycles == 0


class Run(NamedTuple):
    """The results in the order of their frames, and the clocks with `s_axis_tready` low."""

    results: list[Result]
    unready: set[int]


class Package:
    """Generates the package of a `design` in a `folder`, and simulates its modules."""

    def __init__(self, design, folder, registered_ready):
        self.design = design
        self.scratch = folder
        self.folder = folder / "ip"
        generate(design, self.folder, DECODER, registered_ready=registered_ready)
        self.text = (self.folder / f"{DECODER}.md").read_text()
        self.verilog = (self.folder / f"{DECODER}.v").read_text()
        self.encoder_verilog = (self.folder / f"{ENCODER}.v").read_text()
        self.codes = codes_of(self.text)
        self.rng = np.random.default_rng(1)
        self._models = [ModelDecoder(each) for each in design.designs]

    @cached_property
    def decoder(self):
        return Bench(self.scratch / "decoder", self.verilog, DECODER)

    @cached_property
    def encoder(self):
        return Bench(self.scratch / "encoder", self.encoder_verilog, ENCODER)

    @cached_property
    def paths(self):
        """For each of the two modules, the inputs that reach each output through gates alone."""
        return inputs_through_gates(self.folder, [(f"{x}.v", x) for x in (DECODER, ENCODER)])

    def frames(self, code, llrs):
        """Return a `Frame` for each row of the bytes `llrs`."""
        llrs = np.array(llrs, np.int8)
        result = self._models[code].decode_quantized(llrs)
        flags = TIMED_OUT * result.gave_up + CRC_FAILED * result.crc_failed
        rows = zip(llrs, map(to_int, result.bits), flags, result.cycles, strict=True)
        mask = self.design.designs[code].rnti or 0
        return [
            Frame(code, x, data, int(flag), int(cycles), mask) for x, data, flag, cycles in rows
        ]

    def clean(self, code, mask=None):
        """Return a frame without noise. It is made by the datasheet's words alone."""
        payload = self.rng.integers(0, 2, self.codes[code].payload_bits)
        if mask is None:
            mask = self.design.designs[code].rnti or 0
        llrs = 9 * (1 - 2 * self.codes[code].encode(payload, mask))  # positive means bit 0
        cycles = self.design.designs[code].min_cycles
        return Frame(code, llrs.astype(np.int8), to_int(payload), flags=0, cycles=cycles, mask=mask)

    @cached_property
    def _noisy(self):
        """For each code, frames from the shortest search to the longest."""
        pools = []
        for code, design in enumerate(self.design.designs):
            frames = self.frames(code, Stimulus(design, seed=1).mixed(600))
            pools.append(sorted(frames, key=lambda frame: (frame.cycles, frame.flags & TIMED_OUT)))
        return pools

    def backtracking(self, code):
        """Return a frame that is decoded after a little backtracking."""
        min_cycles = self.design.designs[code].min_cycles
        return next(frame for frame in self._noisy[code] if frame.cycles > min_cycles)

    def timing_out(self, code):
        frame = self._noisy[code][-1]
        assert frame.flags & TIMED_OUT, "this shape needs a lower cycle limit"
        return frame

    def malformed(self, code, beat_count):
        flags = MALFORMED if self.codes[code].crc == "none" else MALFORMED | CRC_FAILED
        llrs = np.ones(beat_count * self.design.llrs_per_beat, np.int8)
        return Frame(code, llrs, tdata=0, flags=flags, cycles=0)

    def of_every_kind(self):
        """Return, for each code, a frame of each kind that the datasheet tells apart."""
        frames = []
        for code, design in enumerate(self.design.designs):
            frames += [self.clean(code), self.backtracking(code), self.timing_out(code)]
            if design.sync_word:
                frames.append(self.clean(code)._replace(flags=INVERTED))
            else:
                wrong_counts = (1, beats(design) + 1) if beats(design) > 1 else (2, 3)
                frames += [self.malformed(code, count) for count in wrong_counts]
            frames += [frame for frame in self._noisy[code] if frame.flags == CRC_FAILED][:1]
        if isinstance(self.design, CodeSet):
            flags = MALFORMED | NO_SUCH_CODE
            frames.append(frames[0]._replace(code=len(self.codes), tdata=0, flags=flags, cycles=0))
        return frames

    def mixture(self, count):
        kinds = self.of_every_kind()
        return [kinds[pick] for pick in self.rng.integers(0, len(kinds), count)]

    def beats_of(self, frame, tid, arrival=0):
        """Return the beats of a `frame`, which end on the clock `arrival` if none of them waits."""
        per_beat = self.design.llrs_per_beat
        if self.design.sync_word:
            values = np.append(127 - 254 * np.array(self.codes[0].word_bits), frame.llrs)
            if frame.flags & INVERTED:
                values = -values
            start = max(arrival - len(values) + 1, 0)
            return [Beat(start, int(value) % 256, 0, 0, tlast=False) for value in values]
        padded = np.pad(frame.llrs, (0, -len(frame.llrs) % per_beat), constant_values=_SPARE_BYTE)
        words = [int.from_bytes(row.tobytes(), "little") for row in padded.reshape(-1, per_beat)]
        start = max(arrival - len(words) + 1, 0)
        sent = [Beat(start, words[0], tid, frame.code, tlast=False, tuser=frame.mask)]
        # Only the first beat's tag, code and mask may count, so the other beats carry wrong ones.
        wrong = Beat(start, 0, tid ^ 0xFFFF, frame.code ^ 1, tlast=False, tuser=frame.mask ^ 0xFFFF)
        sent += [wrong._replace(tdata=word) for word in words[1:]]
        return [*sent[:-1], sent[-1]._replace(tlast=True)]

    @property
    def _link(self):
        """More than the clocks that a sync word and byte ports add to a frame."""
        design = self.design
        return 100 * bool(design.sync_word) + design.payload_bits * (design.ports == "bytes")

    def results_of(self, trace):
        """Return one `Output` for each result of a `trace`, with the clock of its first beat."""
        if self.design.ports != "bytes":
            return trace.outputs
        results = split_at_tlast(trace.outputs)
        for beats_of_result in results:
            code = beats_of_result[0].tdest
            bits = self.codes[code].payload_bits if code < len(self.codes) else 1
            assert len(beats_of_result) == -(-bits // 8)
        return [joined(each, width=8) for each in results]

    @property
    def idle_clocks(self):
        """The clocks after which a decoder that got one frame is surely idle again."""
        return (
            self.design.max_cycles + port_clocks(self.design) + beats(self.design) + 8 + self._link
        )

    def send(self, frames, gaps=None, stalls=frozenset()):
        """Send `frames`, check each result against its frame, and return the `Run`.

        `gaps` gives the clocks from each arrival to the next, as one number or one for each frame.
        Without it, the frames go back to back from the reset on.
        """
        arrivals = np.zeros(len(frames), int)
        if gaps is not None:
            arrivals = _FIRST_ARRIVAL + np.cumsum(np.broadcast_to(gaps, len(frames)))
        of_frames = [self.beats_of(x, tid, int(arrivals[tid])) for tid, x in enumerate(frames)]
        sent = [beat for of_frame in of_frames for beat in of_frame]
        # The simulation of an idle decoder costs little, so this much is generous.
        work = sum(frame.cycles + 2 * beats(self.design) + 12 + self._link for frame in frames)
        if gaps is not None:
            work = min(work, (self.design.buffer + 1) * self.idle_clocks)
        clocks = max([arrivals[-1], *stalls]) + work + 2 * self.idle_clocks
        trace = self.decoder.run(sent, clocks, stalls)

        outputs = self.results_of(trace)
        if self.design.sync_word:  # the tag of a frame is its start
            period = len(of_frames[0])
            assert all(output.tid % period == 0 for output in outputs)
            outputs = [output._replace(tid=output.tid // period) for output in outputs]
        assert sorted(output.tid for output in outputs) == list(range(len(frames)))
        output_of = {output.tid: output for output in outputs}
        taken, results = iter(trace.taken), []
        for tid, frame in enumerate(frames):
            on = [next(taken) for _ in of_frames[tid]]
            results.append(Result(frame, on[0], on[-1], output_of[tid]))
            self.check_result(frame, output_of[tid])
        return Run(results, trace.unready - {0})

    def check_result(self, frame, output):
        """Check the fields of an `output`, by the datasheet's table of ports."""
        assert (output.tlast, output.tdest) == (1, frame.code)
        cycles, flags = divmod(output.tuser, 256)
        if flags & ABORTED:
            crc_flag = 0 if self.codes[frame.code].crc == "none" else CRC_FAILED
            sign = frame.flags & INVERTED
            assert self.design.buffer and cycles < frame.cycles
            assert (output.tdata, flags) == (0, TIMED_OUT | ABORTED | crc_flag | sign)
            assert cycles > 0 or self.design.overload == "drop"
        else:
            assert (output.tdata, flags, cycles) == (frame.tdata, frame.flags, frame.cycles)

    @cached_property
    def alone(self):
        """The result of a frame of every kind, each of which has the decoder to itself."""
        return self.send(self.of_every_kind(), self.idle_clocks).results

    @cached_property
    def flooded(self):
        """A run of frames back to back, which begins with enough timeouts for every core."""
        slowest = max(map(self.timing_out, range(len(self.codes))), key=lambda x: x.cycles)
        return self.send([slowest] * (self.design.cores + 2) + self.mixture(20))

    @cached_property
    def stalled(self):
        """A run of frames back to back, whose output stalls in bursts."""
        bursts = np.repeat(self.rng.random(120) < 0.6, 5)
        return self.send(self.mixture(16), stalls=set(np.flatnonzero(bursts).tolist()))
