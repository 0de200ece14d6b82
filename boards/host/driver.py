"""A board, real or virtual, behind the same call as the model."""

import os
import time
from contextlib import closing
from typing import Self

import numpy as np

from ...common.errors import ToolError, WrongType, describe
from ...common.frames import Decoded
from ...common.storage import StrPath
from ...golden.batches import Codes, code_numbers
from ...golden.code_set import AnyDesign, longest
from ...golden.decoder import D, Decoder
from ...golden.fixed import Quantized
from ...golden.sources.chip import Words
from ...hdl.beats import unpack_results
from ..protocol import Request, check_linkable, counters_of, llr_bytes
from .link import Greeting, Link
from .ports import Port, find_port, open_port

_RETURN_SECONDS = 8.0


def _opened(port: StrPath | Port | None, design: AnyDesign) -> Port:
    if port == "virtual":
        from .virtual import VirtualPort, top_verilog  # a real board needs no Verilator

        return VirtualPort({"top.v": top_verilog(design)})
    if port is None or isinstance(port, str | os.PathLike):
        return open_port(os.fspath(port or find_port()))
    if not hasattr(port, "read"):
        raise WrongType(f"port must be a device's name or an open port, not {describe(port)}")
    return port


def greet(port: StrPath | Port | None, design: AnyDesign) -> Greeting:
    """Ask a board that was just loaded what it holds. `design` is that of a virtual one.

    A programmer takes the serial port away from a bridge with one channel, and it returns late.
    """
    deadline = time.monotonic() + _RETURN_SECONDS
    while True:
        try:
            with closing(_opened(port, design)) as opened:
                return Link(opened, None).greeting
        except ToolError:
            if time.monotonic() > deadline or port == "virtual":
                raise
            time.sleep(0.25)


class BoardDecoder(Decoder[D]):
    """Decodes on a board. Close it, or use it in a `with` block.

    Args:
        design: what the board was flashed with: a `Design` or a `CodeSet`.
        port: a device's name, "virtual" for the simulated board, or an open pyserial port.
            Without it, the board is looked for on USB.
    """

    def __init__(self, design: D, port: StrPath | Port | None = None) -> None:
        super().__init__(design)
        check_linkable(design)
        self._port = _opened(port, design)
        try:
            self._link = Link(self._port, design)
        except BaseException:
            self.close()
            raise

    @property
    def retries(self) -> int:
        """How often the link has had to start over."""
        return self._link.retries

    def _decode(self, frames: Quantized, codes: Codes) -> Decoded:
        sizes = [llr_bytes(each) for each in self.design.designs]
        rows = np.pad(frames, ((0, 0), (0, max(sizes) - frames.shape[1])))
        replies = self._link.exchange(
            Request.DECODE,
            [(x, row[: sizes[x]].tobytes()) for x, row in zip(codes.tolist(), rows, strict=True)],
            reply_bytes=4 + -(-self.design.payload_bits // 8),
            cycles=self.design.max_cycles + 8 * longest(self.design),
        )
        return unpack_results(b"".join(replies), self.design.payload_bits)

    def run_test(
        self, table: np.ndarray, seeds: Words, frames: int, code: int | None = None
    ) -> dict[str, int]:
        """The counters of the on-chip tester after a run.

        Args:
            table: the alias table of the noise.
            seeds: the state of each lane's generator.
            frames: how many, up to 65,536.
            code: the number of their code, for a `CodeSet`.
        """
        return run_tests(self, [(frames, table, seeds)], int(code_numbers(self.design, code)))[0]

    def close(self) -> None:
        self._port.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def run_tests(
    board: BoardDecoder, runs: list[tuple[int, np.ndarray, Words]], code: int
) -> list[dict[str, int]]:
    """The next request waits in the board's buffer, so a short run does not wait for the USB."""
    design, link = board.design, board._link
    if not link.greeting.has_tester:
        raise ToolError("this bitstream has no tester: flash one that was built with it")
    payloads = [
        (frames - 1).to_bytes(2, "little") + table.tobytes() + seeds.astype("<u8").tobytes()
        for frames, table, seeds in runs
    ]
    cycles = sum(run[0] + 1 for run in runs) * (design.max_cycles + 8 * longest(design))
    counters = counters_of(design)
    return [
        dict(zip(counters.names or (), np.frombuffer(reply, counters)[0].item(), strict=True))
        for reply in link.exchange(
            Request.TEST, [(code, x) for x in payloads], counters.itemsize, cycles
        )
    ]
