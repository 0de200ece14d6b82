"""Implements the host's end of the serial link: flow control, timeouts and retries."""

import math
import secrets
from collections import deque
from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from ...common.errors import ToolError
from ...golden.code_set import AnyDesign
from .. import protocol
from ..protocol import HEARTBEAT_SECONDS, HELLO_REPLY, REPLY_HEADER, REQUEST_HEADER, Request
from .ports import Port, TerminalError, set_baud

_READ_TIMEOUT_SECONDS = 0.02
_USB_LATENCY_SECONDS = 0.06
_BAUD_SCANS = 2  # how often each rate is tried before the board counts as absent
_MAX_FAILED_ATTEMPTS = 7  # in a row, without one good reply
_MAX_NOISE_BYTES = 8192  # in a row, without one good reply
_MAX_IN_FLIGHT = 256  # requests, so that their replies fit the operating system's buffer
_BATCH_REQUESTS = 4096  # far fewer than there are sequence numbers
_MAX_WIRE_BITS_PER_BYTE = 20  # an escaped byte is two characters of 10 bits


class Payload(NamedTuple):
    """Holds the payload of a request, and the number of the code that the request is for."""

    code: int
    content: bytes


class _Reply(NamedTuple):
    sequence: int
    design_id: str
    payload: bytes


@dataclass(frozen=True)
class Greeting:
    """Holds a board's reply to HELLO, and the port and the rate at which the board answered."""

    port: str
    baud: int
    version: int  # of the protocol
    design_id: str
    n: int  # of code 0
    k: int
    clock_hz: float
    has_tester: bool
    credit: int  # the bytes of the board's request buffer that the host may fill

    @property
    def decoder(self) -> str:
        """Return a phrase that names the board's decoder."""
        phrase = f"a PAC({self.n},{self.k}) decoder"
        if self.version in protocol.VERSIONS_WITH_CODES:
            phrase += " with other codes"
        return phrase

    def __str__(self) -> str:
        tester = "with the tester" if self.has_tester else "without the tester"
        return (
            f"{self.decoder}, design {self.design_id}, at {self.clock_hz / 1e6:.2f} MHz, "
            f"{tester}, on {self.port} at {self.baud:,} baud"
        )


class Link:
    """Exchanges requests for replies with a board, and repeats the requests that get no reply.

    The board must hold `design`, unless that is `None`. The link measures time only by the port's
    own timeouts, so a simulated board may run as slowly as it likes.

    Attributes:
        greeting: the board's latest reply to HELLO.
        retries: how often the link has had to resynchronize.
    """

    greeting: Greeting

    def __init__(self, port: Port, design: AnyDesign | None) -> None:
        self._port = port
        self._design = design
        self._deframer = protocol.Deframer()
        self._packets: deque[bytes] = deque()
        # A random start keeps replies to an earlier, killed program from passing for ours.
        self._sequence = secrets.randbits(protocol.SEQUENCE_BITS)
        self._is_synchronized = False  # true while the board is known to have no work left
        self.retries = 0
        with self._reporting_lost_port():
            port.timeout = _READ_TIMEOUT_SECONDS
            self._find_baud()

    def exchange(
        self, request: Request, payloads: Sequence[Payload], reply_bytes: int, max_clocks: int
    ) -> list[bytes]:
        """Send a request for each payload, and return the payloads of the replies in that order.

        Each reply has a payload of `reply_bytes`, and may take the board `max_clocks` to compute.
        """
        replies = []
        with self._reporting_lost_port():
            for start in range(0, len(payloads), _BATCH_REQUESTS):
                batch = payloads[start : start + _BATCH_REQUESTS]
                replies += self._exchange_batch(request, batch, reply_bytes, max_clocks)
        return replies

    def _exchange_batch(
        self, request: Request, batch: Sequence[Payload], reply_bytes: int, max_clocks: int
    ) -> list[bytes]:
        """Repeat the unanswered requests of `batch` until each has its reply.

        `_hello` and `_attempt` each report their success by setting `_is_synchronized`.
        """
        replies: dict[int, bytes] = {}  # by the index of the request in the batch
        failures = 0
        while len(replies) < len(batch):
            if not self._is_synchronized:
                self._hello()
            if self._is_synchronized:
                unanswered = {i: payload for i, payload in enumerate(batch) if i not in replies}
                new_replies = self._attempt(request, unanswered, reply_bytes, max_clocks)
                replies.update(new_replies)
                if new_replies:
                    failures = 0
            if not self._is_synchronized:
                self.retries += 1
                failures += 1
            if failures >= _MAX_FAILED_ATTEMPTS:
                raise ToolError(
                    f"the board on {self._port.port} gave no intact reply in "
                    f"{_MAX_FAILED_ATTEMPTS} attempts. Check its cable and its power, and flash "
                    "it again"
                )
        return [replies[i] for i in range(len(batch))]

    def _attempt(
        self, request: Request, payloads: dict[int, Payload], reply_bytes: int, max_clocks: int
    ) -> dict[int, bytes]:
        """Send requests as the credit allows, until all are answered or a reply is overdue.

        Return the replies under the keys of `payloads`. If a reply is missing, the link is left
        unsynchronized.
        """
        self._is_synchronized = False
        longest_payload = max(len(payload.content) for payload in payloads.values())
        request_bytes = protocol.request_bytes(longest_payload)
        # The window is the number of requests that may be waiting for their replies.
        window = min(self.greeting.credit // request_bytes, _MAX_IN_FLIGHT)

        work_seconds = max_clocks / self.greeting.clock_hz
        if request == Request.TEST:
            # A test can run for minutes. Its heartbeats let us notice a dead board much sooner.
            # They may come at up to twice the promised rate.
            heartbeats_left = 2 * work_seconds / HEARTBEAT_SECONDS + 2
            silent_seconds = HEARTBEAT_SECONDS
        else:
            heartbeats_left = 0
            silent_seconds = work_seconds
        wire_seconds = _MAX_WIRE_BITS_PER_BYTE * (request_bytes + reply_bytes) / self._baud
        timeout = silent_seconds + wire_seconds + _USB_LATENCY_SECONDS

        unsent = deque(payloads.items())
        in_flight: dict[int, int] = {}  # maps a sequence number to its key in `payloads`
        replies: dict[int, bytes] = {}
        while unsent or in_flight:
            # Refilling half a window at a time takes few writes, and keeps the board busy.
            if len(in_flight) <= window // 2:
                burst = b""
                while unsent and len(in_flight) < window:
                    key, payload = unsent.popleft()
                    burst += self._frame_next_request(request, payload)
                    in_flight[self._sequence] = key
                self._port.write(burst)

            reply = self._receive(request, in_flight, reply_bytes, timeout)
            if reply is None:
                return replies
            self._check_design(reply.design_id, holds="now holds")
            if len(reply.payload) == reply_bytes:
                replies[in_flight.pop(reply.sequence)] = reply.payload
            elif not reply.payload and heartbeats_left >= 1:  # a heartbeat is an empty reply
                heartbeats_left -= 1
            else:
                return replies
        self._is_synchronized = True
        return replies

    def _find_baud(self) -> None:
        """Send HELLO at each rate in turn, and stay at the rate at which the board answers."""
        for _ in range(_BAUD_SCANS):
            for baud in protocol.BAUD_RATES:
                self._baud = baud
                if set_baud(self._port, baud):
                    self._hello()
                if self._is_synchronized:
                    return
        raise ToolError(
            f"no pacfano board answers on {self._port.port}. Load one with `pacfano flash`; "
            "a design in SRAM is lost when the power goes"
        )

    def _hello(self) -> None:
        """Make the board drop all its work. If the board answers, the link is synchronized."""
        self._port.reset_output_buffer()
        self._port.write(self._frame_next_request(Request.HELLO, Payload(code=0, content=b"")))
        sequences = {self._sequence}
        reply = self._receive(Request.HELLO, sequences, HELLO_REPLY.size, _USB_LATENCY_SECONDS)
        if reply is not None:
            self.greeting = _parse_greeting(reply, self._port.port, self._baud)
            self._check_design(reply.design_id, holds=f"holds {self.greeting.decoder},")
            self._is_synchronized = True

    def _check_design(self, design_id: str, holds: str) -> None:
        """Raise a `ToolError` if the board has another design. `holds` is the message's verb."""
        if self._design is not None and design_id != self._design.id:
            raise ToolError(
                f"the board {holds} design {design_id}, but this is design {self._design.id}. "
                "Give the design.toml from beside its bitstream as the design, or flash it again"
            )

    def _frame_next_request(self, request: Request, payload: Payload) -> bytes:
        """Advance the sequence number, and return a request with that number, ready to send."""
        self._sequence = (self._sequence + 1) % 2**protocol.SEQUENCE_BITS
        header = REQUEST_HEADER.pack(protocol.request_kind(request, payload.code), self._sequence)
        return protocol.frame_packet(header + payload.content)

    def _receive(
        self, request: Request, sequences: Container[int], reply_bytes: int, timeout: float
    ) -> _Reply | None:
        """Return the next reply to one of `sequences`.

        Return `None` after `timeout` seconds of silence, or after a flood of other bytes.
        """
        # The length of a reply without escapes, after its opening flag. The 1 is the closing flag.
        unescaped_bytes = REPLY_HEADER.size + reply_bytes + protocol.CRC_BYTES + 1
        timeouts_left = math.ceil(timeout / _READ_TIMEOUT_SECONDS)
        bytes_read = 0
        while True:
            reply = self._pop_reply(request, sequences)
            if reply is not None:
                return reply
            if timeouts_left <= 0 or bytes_read >= _MAX_NOISE_BYTES:
                return None
            # Asking only for what one reply lacks lets the read return as soon as that has come.
            wanted = max(unescaped_bytes - self._deframer.pending_bytes, 1)
            received = self._port.read(wanted)
            if len(received) < wanted:
                timeouts_left -= 1
            bytes_read += len(received)
            self._packets.extend(self._deframer.feed(received))

    def _pop_reply(self, request: Request, sequences: Container[int]) -> _Reply | None:
        """Return the first received reply to one of `sequences`, and drop the packets before it."""
        while self._packets:
            packet = self._packets.popleft()
            if len(packet) < REPLY_HEADER.size:
                continue
            kind, sequence, design_id = REPLY_HEADER.unpack_from(packet)
            if kind == protocol.reply_kind(request) and sequence in sequences:
                return _Reply(sequence, f"{design_id:08x}", packet[REPLY_HEADER.size :])
        return None

    @contextmanager
    def _reporting_lost_port(self) -> Iterator[None]:
        try:
            yield
        except (OSError, TerminalError) as error:
            raise ToolError(
                f"the connection to {self._port.port} was lost ({error}). Plug the board in "
                "again; a design in SRAM must then be flashed anew"
            ) from None


def _parse_greeting(reply: _Reply, port: str, baud: int) -> Greeting:
    version = reply.payload[:1]  # read on its own, as an unknown version may have other fields
    if len(reply.payload) < HELLO_REPLY.size or not 1 <= ord(version) <= protocol.LATEST_VERSION:
        raise ToolError(
            f"the board speaks version {version.hex()} of the serial protocol, and this "
            f"pacfano speaks up to {protocol.LATEST_VERSION:02x}: flash it again"
        )
    hello = protocol.HelloReply(*HELLO_REPLY.unpack_from(reply.payload))
    return Greeting(
        port=port,
        baud=baud,
        version=hello.version,
        design_id=reply.design_id,
        n=hello.n,
        k=hello.k,
        clock_hz=1e3 * hello.clock_khz,
        has_tester=bool(hello.has_tester),
        credit=hello.credit,
    )
