"""The host's end of the serial link: credits, timeouts and retries."""

import math
import secrets
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from ...common.errors import ToolError
from ...golden.code_set import AnyDesign
from .. import protocol
from ..protocol import GREETING, HEARTBEAT_SECONDS, REPLY, REPLY_HEADER, REQUEST_HEADER, Request
from .ports import Port, TerminalError, set_baud

_SLICE = 0.02  # seconds that one read may wait
_LATENCY = 0.06  # seconds allowed for USB and the bridge
_ATTEMPTS = 6  # in a row without one good reply
_MAX_NOISE = 8192  # bytes in a row without one good reply
_MAX_IN_FLIGHT = 256  # so that the replies fit the operating system's buffer
_BATCH = 4096  # requests; far fewer than there are sequence numbers
Payload = tuple[int, bytes]
"""With the number of its code."""


@dataclass(frozen=True)
class Greeting:
    """What a board says of itself."""

    port: str
    baud: int
    version: int
    design_id: str
    n: int
    k: int
    clock_hz: float
    has_tester: bool
    credit: int

    @property
    def decoder(self) -> str:
        return f"a PAC({self.n},{self.k}) decoder" + " with other codes" * (self.version > 1)

    def __str__(self) -> str:
        return (
            f"{self.decoder}, design {self.design_id}, at {self.clock_hz / 1e6:.2f} MHz, "
            f"{'with' if self.has_tester else 'without'} the tester, on {self.port} at "
            f"{self.baud:,} baud"
        )


class Link:
    """Exchanges requests for replies with a board that holds `design`; any design, if `None`.

    It measures time only by the port's own timeouts, so a simulated board is as good as a real one.
    """

    def __init__(self, port: Port, design: AnyDesign | None) -> None:
        self._port, self._design = port, design
        self._deframer = protocol.Deframer()
        self._packets: deque[bytes] = deque()
        # A random start keeps replies to an earlier, killed program from passing for ours.
        self._sequence = secrets.randbits(16)
        self._in_step = False
        self.retries = 0
        with self._watching_port():
            port.timeout = _SLICE
            if not any(self._hello_at(baud) for _ in range(2) for baud in protocol.BAUD_RATES):
                raise ToolError(
                    f"no pacfano board answers on {port.port}. Load one with `pacfano flash`; "
                    "a design in SRAM is lost when the power goes"
                )

    def exchange(
        self, kind: Request, payloads: Sequence[Payload], reply_bytes: int, cycles: int
    ) -> list[bytes]:
        """The reply to each request. The board may work for `cycles` clocks on each."""
        replies: list[bytes] = []
        with self._watching_port():
            for start in range(0, len(payloads), _BATCH):
                batch = dict(enumerate(payloads[start : start + _BATCH]))
                answered: dict[int, bytes] = {}
                failures = 0
                while unanswered := {i: p for i, p in batch.items() if i not in answered}:
                    if self._in_step or self._hello():
                        new = self._attempt(kind, unanswered, reply_bytes, cycles)
                        answered |= new
                        failures = 0 if new else failures
                    if not self._in_step:
                        self.retries, failures = self.retries + 1, failures + 1
                    if failures > _ATTEMPTS:
                        raise ToolError(
                            f"the board on {self._port.port} gave no intact reply in {_ATTEMPTS} "
                            "attempts. Check its cable and its power, and flash it again"
                        )
                replies += (answered[i] for i in batch)
        return replies

    def _attempt(
        self, kind: Request, payloads: dict[int, Payload], reply_bytes: int, cycles: int
    ) -> dict[int, bytes]:
        """Send as credits allow, until all are answered or the board falls silent."""
        self._in_step = False
        size = protocol.stored_bytes(max(len(payload) for _, payload in payloads.values()))
        window = min(self.greeting.credit // size, _MAX_IN_FLIGHT)
        wire_time = 20 * (size + reply_bytes) / self._baud  # if every byte were escaped
        working = cycles / self.greeting.clock_hz
        # A test can run for minutes, so it shows signs of life, and silence is noticed early.
        heartbeats = 2 * working / HEARTBEAT_SECONDS + 2 if kind == Request.TEST else 0
        patience = (HEARTBEAT_SECONDS if heartbeats else working) + wire_time + _LATENCY
        waiting = deque(payloads.items())
        in_flight: dict[int, int] = {}
        answered: dict[int, bytes] = {}
        while waiting or in_flight:
            # Half a window at a time: few writes, and the board's buffer never runs dry.
            if len(in_flight) <= window // 2:
                burst = b""
                while waiting and len(in_flight) < window:
                    index, (code, payload) = waiting.popleft()
                    burst += self._request(protocol.kind_of(kind, code), payload)
                    in_flight[self._sequence] = index
                self._port.write(burst)
            reply = self._receive(kind, in_flight, reply_bytes, patience)
            if reply is None:
                return answered
            sequence, design_id, payload = reply
            self._check_design(design_id, "now holds")
            if len(payload) == reply_bytes:
                answered[in_flight.pop(sequence)] = payload
            elif payload or (heartbeats := heartbeats - 1) < 0:
                return answered
        self._in_step = True
        return answered

    def _hello_at(self, baud: int) -> bool:
        self._baud = baud
        return set_baud(self._port, baud) and self._hello()

    def _hello(self) -> bool:
        """Make the board drop all its work, and learn what it is. Returns whether it answered."""
        self._port.reset_output_buffer()
        self._port.write(self._request(Request.HELLO, b""))
        reply = self._receive(Request.HELLO, {self._sequence: 0}, GREETING.size, _LATENCY)
        if reply is None:
            return False
        _, design_id, payload = reply
        if len(payload) < GREETING.size or not 1 <= payload[0] <= protocol.VERSION:
            raise ToolError(
                f"the board speaks version {payload[:1].hex()} of the serial protocol, and this "
                f"pacfano speaks up to {protocol.VERSION:02x}: flash it again"
            )
        version, has_tester, credit, clock_khz, n, k = GREETING.unpack_from(payload)
        self.greeting = Greeting(
            port=self._port.port,
            baud=self._baud,
            version=version,
            design_id=f"{design_id:08x}",
            n=n,
            k=k,
            clock_hz=1e3 * clock_khz,
            has_tester=bool(has_tester),
            credit=credit,
        )
        self._check_design(design_id, f"holds {self.greeting.decoder},")
        self._in_step = True
        return True

    def _check_design(self, design_id: int, verb: str) -> None:
        if self._design is not None and f"{design_id:08x}" != self._design.id:
            raise ToolError(
                f"the board {verb} design {design_id:08x}, but this is design {self._design.id}. "
                "Give the design.toml from beside its bitstream as the design, or flash it again"
            )

    def _request(self, kind: int, payload: bytes) -> bytes:
        self._sequence = (self._sequence + 1) & 0xFFFF
        return protocol.frame(REQUEST_HEADER.pack(kind, self._sequence) + payload)

    def _receive(
        self, kind: Request, sequences: dict[int, int], reply_bytes: int, patience: float
    ) -> tuple[int, int, bytes] | None:
        """The next reply to one of `sequences`, or `None` after silence or a flood of noise."""
        shortest = REPLY_HEADER.size + reply_bytes + protocol.CRC_BYTES + 2
        silences, noise = math.ceil(patience / _SLICE), _MAX_NOISE
        while True:
            while self._packets:
                packet = self._packets.popleft()
                if len(packet) >= REPLY_HEADER.size:
                    reply_kind, sequence, design_id = REPLY_HEADER.unpack_from(packet)
                    if reply_kind == kind | REPLY and sequence in sequences:
                        return sequence, design_id, packet[REPLY_HEADER.size :]
            if silences <= 0 or noise <= 0:
                return None
            # Asking for no more than one reply lacks lets the read return as soon as it is whole.
            wanted = max(shortest - 1 - self._deframer.unfinished, 1)
            received = self._port.read(wanted)
            silences -= len(received) < wanted
            noise -= len(received)
            self._packets += self._deframer.feed(received)

    @contextmanager
    def _watching_port(self) -> Iterator[None]:
        try:
            yield
        except (OSError, TerminalError) as error:
            raise ToolError(
                f"the connection to {self._port.port} was lost ({error}). Plug the board in "
                "again; a design in SRAM must then be flashed anew"
            ) from None
