"""The serial protocol's constants and the host's side of its framing. See docs/serial-link.md."""

import struct
import zlib
from enum import IntEnum

import numpy as np

from ..common.errors import InputError, option
from ..golden.code_set import AnyDesign, CodeSet, has_crc
from ..golden.deadline import beats
from ..golden.sources.chip import ENTRY

VERSION = 2
"""The latest. A board with a single code speaks version 1."""
FLAG, ESCAPE, ESCAPED = 0x7E, 0x7D, 0x20
REPLY = 0x80
"""Added to a request's kind to give its reply's."""

REQUEST_HEADER = struct.Struct("<BH")  # kind, sequence number
REPLY_HEADER = struct.Struct("<BHI")  # kind, sequence number, design ID
GREETING = struct.Struct("<BBIIHH")  # version, has a tester, buffer bytes, clock in kHz, N, K
CRC_BYTES = 4
HEARTBEAT_SECONDS = 1 / 32  # at most, between the empty replies of a test that is still running

BAUD_RATES = (3_000_000, 4_000_000, 12_000_000, 6_000_000, 2_000_000, 1_000_000, 460_800, 115_200)
"""Every rate that a board may use, in the order in which the host tries them."""
MIN_CLOCKS_PER_BIT = 6


class Request(IntEnum):
    HELLO = 1
    DECODE = 2
    TEST = 3


def kind_of(request: Request, code: int) -> int:
    """A request's first byte."""
    return request | code << 2


def version_of(design: AnyDesign) -> int:
    return VERSION if isinstance(design, CodeSet) else 1


def llr_bytes(design: AnyDesign) -> int:
    """A frame is filled up to whole beats."""
    return beats(design) * design.llrs_per_beat


def check_linkable(design: AnyDesign) -> None:
    if design.buffer:
        raise InputError(
            f"{option('buffer')} is for the exported core. A board's link waits for its results, "
            f"and has no deadline: pass {option('buffer', 0)}"
        )


def counters_of(design: AnyDesign) -> np.dtype:
    """The reply to a test."""
    counts = [(name, "<u4") for name in ("frame_errors", "gave_up", "bit_errors", "first_error")]
    counts += [("max_cycles", "<u4"), ("cycles", "<u8"), ("clocks", "<u8")]
    return np.dtype(counts + [("rejected", "<u4")] * has_crc(design))


def payload_bytes(design: AnyDesign, tester: bool) -> dict[int, int]:
    """For each kind of request."""
    test = 2 + (ENTRY.itemsize << design.channel_bits) + 16 * design.llrs_per_beat
    sizes: dict[int, int] = {Request.HELLO: 0}
    for code, own in enumerate(design.designs):
        sizes[kind_of(Request.DECODE, code)] = llr_bytes(own)
        sizes |= {kind_of(Request.TEST, code): test} if tester else {}
    return sizes


def stored_bytes(payload: int) -> int:
    """The room that a request needs in the board's buffer."""
    return REQUEST_HEADER.size + payload + CRC_BYTES


def fastest_baud(max_baud: int, clock_hz: float) -> int:
    limit = min(max_baud, clock_hz / MIN_CLOCKS_PER_BIT)
    return max((baud for baud in BAUD_RATES if baud <= limit), default=min(BAUD_RATES))


def frame(packet: bytes) -> bytes:
    """A packet as it goes on the wire."""
    packet += zlib.crc32(packet).to_bytes(CRC_BYTES, "little")
    for special in ESCAPE, FLAG:
        packet = packet.replace(bytes([special]), bytes([ESCAPE, special ^ ESCAPED]))
    return bytes([FLAG]) + packet + bytes([FLAG])


class Deframer:
    """Finds the intact packets in a stream of bytes."""

    def __init__(self) -> None:
        self._unfinished = b""

    @property
    def unfinished(self) -> int:
        """How many bytes have come since the last flag."""
        return len(self._unfinished)

    def feed(self, received: bytes) -> list[bytes]:
        *pieces, self._unfinished = (self._unfinished + received).split(bytes([FLAG]))
        packets = []
        for piece in pieces:
            for special in FLAG, ESCAPE:
                piece = piece.replace(bytes([ESCAPE, special ^ ESCAPED]), bytes([special]))
            packet, crc = piece[:-CRC_BYTES], piece[-CRC_BYTES:]
            if packet and zlib.crc32(packet) == int.from_bytes(crc, "little"):
                packets.append(packet)
        return packets
