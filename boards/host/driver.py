"""Puts a board, real or virtual, behind the same calls as the golden model."""

import os
import time
from collections.abc import Sequence
from contextlib import closing
from typing import Self

import numpy as np

from ...common.errors import ToolError, WrongType, describe, option, whole_number
from ...common.frames import Decoded
from ...common.integers import ceil_div
from ...common.storage import StrPath
from ...golden.batches import Codes, Masks, code_numbers
from ...golden.code_set import AnyDesign, longest
from ...golden.decoder import D, Decoder
from ...golden.fixed import Quantized
from ...golden.sources.chip import MAX_FRAME_PERIOD, Words
from ...golden.timing import check_spacing, recovery_clocks
from ...hdl.beats import unpack_results
from ..protocol import (
    FRAME_COUNT_BYTES,
    IO_CLOCKS_PER_LLR,
    STATUS_BYTES,
    Request,
    check_has_protocol,
    counters_dtype,
    llr_bytes,
    mask_bytes,
    period_bytes,
)
from .link import Greeting, Link, Payload
from .ports import Port, find_port, open_port

_PORT_WAIT_SECONDS = 8.0  # how long the serial port may stay away after the board was loaded
_PORT_POLL_SECONDS = 0.25


def greet(port: StrPath | Port | None, design: AnyDesign) -> Greeting:
    """Ask a board that was just loaded what it holds. Only the virtual board needs `design`.

    On a bridge with one channel, the programmer takes the serial port away, and the port comes
    back some seconds later. So a failure is retried for a while.
    """
    deadline = time.monotonic() + _PORT_WAIT_SECONDS
    while True:
        try:
            with closing(_open(port, design)) as opened:
                return Link(opened, design=None).greeting
        except ToolError:
            if time.monotonic() > deadline or port == "virtual":
                raise
            time.sleep(_PORT_POLL_SECONDS)


class BoardDecoder(Decoder[D]):
    """Decodes frames on a board. Close the decoder, or use it in a `with` block.

    Args:
        design: the `Design` or the `CodeSet` that the board was flashed with.
        port: a device's name, "virtual" for the simulated board, or an open pyserial port.
            By default the board is looked for on USB.
    """

    def __init__(self, design: D, port: StrPath | Port | None = None) -> None:
        super().__init__(design)
        check_has_protocol(design)
        self._port = _open(port, design)
        try:
            self._link = Link(self._port, design)
        except BaseException:
            self.close()
            raise

    @property
    def retries(self) -> int:
        """Return how often the link has had to resynchronize and send requests again."""
        return self._link.retries

    def _decode(self, frames: Quantized, codes: Codes, masks: Masks) -> Decoded:
        sizes = [llr_bytes(code_design) for code_design in self.design.designs]
        padded = np.pad(frames, ((0, 0), (0, max(sizes) - frames.shape[1])))
        payloads = [
            Payload(code, _mask_field(self.design, mask) + llrs[: sizes[code]].tobytes())
            for code, mask, llrs in zip(codes.tolist(), masks.tolist(), padded, strict=True)
        ]
        replies = self._link.exchange(
            Request.DECODE,
            payloads,
            reply_bytes=STATUS_BYTES + ceil_div(self.design.payload_bits, 8),
            max_clocks=_max_clocks_per_frame(self.design),
        )
        return unpack_results(b"".join(replies), self.design.payload_bits)

    def run_test(
        self,
        table: np.ndarray,
        seeds: Words,
        frames: int,
        code: int | None = None,
        *,
        frame_period: int | None = None,
    ) -> dict[str, int]:
        """Run the on-chip tester once, and return its counters by name.

        Args:
            table: the alias table of the noise, with `2**channel_bits` entries.
            seeds: the states of the random generators, of shape `[llrs_per_beat, 2]`.
            frames: the number of frames, up to 65,536.
            code: the number of the frames' code, if the design is a `CodeSet`.
            frame_period: the clocks from one frame to the next, for a design with a buffer. By
                default each frame waits, so that no search is aborted.
        """
        if frame_period is not None:
            frame_period = whole_number(option("frame_period"), frame_period, 1, MAX_FRAME_PERIOD)
            check_spacing(self.design, frame_period, option("frame_period"))
        code_number = int(code_numbers(self.design, code))
        return run_tests(self, [(frames, table, seeds)], code_number, frame_period)[0]

    def close(self) -> None:
        """Close the serial port."""
        self._port.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def run_tests(
    board: BoardDecoder,
    runs: Sequence[tuple[int, np.ndarray, Words]],
    code: int,
    frame_period: int | None = None,
) -> list[dict[str, int]]:
    """Run the on-chip tester once for each `(frames, table, seeds)`, and return the counters.

    The next request already waits in the board's buffer, so short runs do not wait for the USB.
    """
    link = board._link
    if not link.greeting.has_tester:
        raise ToolError("this bitstream has no tester: flash one that was built with it")

    design = board.design
    period = frame_period or 0  # the protocol's 0 lets frames wait
    period_field = period.to_bytes(period_bytes(design), "little")
    mask_field = _mask_field(design, design.designs[code].rnti or 0)
    payloads = []
    max_clocks = 0
    for frames, table, seeds in runs:
        frame_count = (frames - 1).to_bytes(FRAME_COUNT_BYTES, "little")
        content = frame_count + period_field + table.tobytes() + seeds.astype("<u8").tobytes()
        payloads.append(Payload(code, mask_field + content))
        # The tester spends one more frame's time on drawing the first frame's data.
        max_clocks += (frames + 1) * (_max_clocks_per_frame(design) + period)

    layout = counters_dtype(design)
    replies = link.exchange(Request.TEST, payloads, layout.itemsize, max_clocks)
    return [_unpack_counters(reply, layout) for reply in replies]


def _mask_field(design: AnyDesign, mask: int) -> bytes:
    return mask.to_bytes(mask_bytes(design), "little") if mask_bytes(design) else b""


def _unpack_counters(reply: bytes, layout: np.dtype) -> dict[str, int]:
    record = np.frombuffer(reply, layout)[0]
    return {name: int(record[name]) for name in record.dtype.names}


def _max_clocks_per_frame(design: AnyDesign) -> int:
    return design.max_cycles + IO_CLOCKS_PER_LLR * longest(design) + recovery_clocks(design)


def _open(port: StrPath | Port | None, design: AnyDesign) -> Port:
    """Return an open port for any value that the `port` argument of `BoardDecoder` takes."""
    if port == "virtual":
        from .virtual import VirtualPort, top_verilog  # a real board starts up without Verilator

        return VirtualPort({"top.v": top_verilog(design)})
    if port is None or isinstance(port, str | os.PathLike):
        return open_port(os.fspath(port or find_port()))
    if not hasattr(port, "read"):
        raise WrongType(f"port must be a device's name or an open port, not {describe(port)}")
    return port
