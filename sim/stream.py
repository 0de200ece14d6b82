"""Sends an unframed stream through the exported Verilog under Verilator, through stream.cpp."""

import subprocess
import weakref
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..common.errors import ToolError
from ..golden.deadline import Clocks
from ..golden.design import Design
from ..golden.fixed import Quantized
from ..golden.link.receiver import Received
from ..golden.link.timing import payload_bytes
from ..hdl.beats import received_from
from ..hdl.export.stream_vectors import CandidateFinder, overhead_clocks
from ..hdl.layouts import START_BITS

_VALUES_AT_ONCE = 1 << 16


class Played(NamedTuple):
    """Holds what came out while some values were sent."""

    received: Received
    clocks: Clocks
    """The clock of each result's first beat. The first value can come on clock 0."""
    stalls: int
    """The clocks on which a value was offered and not taken."""


class Player:
    """Runs a `simulator` of the decoder of a `design`, and sends it values at given clocks.

    Attributes:
        clocks: the clocks that have been simulated.
        values: the values that have been sent.
    """

    def __init__(self, design: Design, simulator: Path) -> None:
        self.clocks = 0
        self.values = 0
        self._payload_bits = design.payload_bits
        data_bytes = payload_bytes(design.payload_bits)
        self._record = np.dtype(
            [("clock", "<i8"), ("tid", "<u4"), ("tuser", "<u4"), ("data", "u1", (data_bytes,))]
        )
        beat_bytes = 1 if design.ports == "bytes" else data_bytes
        # The input waits for a search, or for a short one in each core after a long one.
        timeout = 2 * (design.max_cycles + (design.cores + 1) * overhead_clocks(design))
        command = [str(each) for each in (simulator, data_bytes, beat_bytes, timeout)]
        pipe = subprocess.PIPE
        try:
            self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe)
        except OSError as error:
            raise ToolError(f"cannot run {simulator}: {error.strerror}") from None
        weakref.finalize(self, _stop, self._process)

    def play(self, values: Quantized, pauses: Clocks) -> Played:
        """Send `values`. `pauses` has the idle clocks before each of them, and after the last."""
        assert self._process.stdin and len(pauses) == len(values) + 1
        with suppress(BrokenPipeError):  # reading the answer then gives the reason
            self._process.stdin.write(np.append(len(values), pauses).astype("<u8").tobytes())
            self._process.stdin.write(values.tobytes())
            self._process.stdin.flush()
        self.values += len(values)
        self.clocks, stalls, count = self._read(np.dtype("<i8"), 3).tolist()
        records = self._read(self._record, count)
        # `tid` has the low bits of a start, which lies not far behind the latest value.
        start = self.values - (self.values - records["tid"].astype(np.int64)) % (1 << START_BITS)
        received = received_from(records["tuser"], records["data"], self._payload_bits, start)
        return Played(received, records["clock"], stalls)

    def _read(self, dtype: np.dtype, count: int) -> np.ndarray:
        assert self._process.stdout and self._process.stderr
        answer = self._process.stdout.read(count * dtype.itemsize)
        if len(answer) < count * dtype.itemsize:
            reason = self._process.stderr.read().decode().strip()
            raise ToolError(f"the RTL simulation failed: {reason or 'the simulator has stopped'}")
        return np.frombuffer(answer, dtype)


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    with suppress(OSError, ValueError):
        process.communicate()


class RtlStream:
    """Receives a stream with the RTL. Every result comes from the Verilog's ports.

    The ports do not tell when the decoder has finished. So the model decodes the stream too, but
    only to say for how long the clock must run. With a buffer, the stream also pauses after each
    frame until its search has ended, so that none is aborted.
    """

    def __init__(self, design: Design, player: Player) -> None:
        self._design = design
        self._player = player
        self._finder = CandidateFinder(design)

    def push(self, values: Quantized, gap: int = 0) -> Received:
        """Take the next soft values, and return the frames whose last value is among them.

        The input is idle for `gap` clocks before each value.
        """
        firsts = range(0, max(len(values), 1), _VALUES_AT_ONCE)
        parts = [self._push_piece(values[first : first + _VALUES_AT_ONCE], gap) for first in firsts]
        names = [field.name for field in fields(Received)]
        return Received(
            **{name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
        )

    def _push_piece(self, values: Quantized, gap: int) -> Received:
        design = self._design
        frames = self._finder.push(values)
        ends = frames.start + design.frame_bits - self._player.values  # after each last value
        needed = frames.result.cycles.astype(np.int64) + overhead_clocks(design)
        pauses = np.zeros(len(values) + 1, np.int64)
        if design.buffer:
            pauses[ends] = needed
        else:  # at worst, each frame waits until the one before it has left
            from_each_on = np.cumsum(needed[::-1])[::-1]
            pauses[-1] = (ends + from_each_on - len(values)).max(initial=0)
        pauses[:-1] += gap
        return self._player.play(values, pauses).received
