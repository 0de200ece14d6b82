"""Defines the serial protocol, and frames packets for the host. See docs/serial-link.md."""

import struct
import zlib
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..common.errors import InputError, option
from ..golden.code_set import AnyDesign, CodeSet, expect_design, has_crc, has_mask
from ..golden.sources.chip import ENTRY
from ..golden.timing import beats

LATEST_VERSION = 8
"""A board speaks version 1, plus 1 with several codes, 2 with a buffer, and 4 with a masked CRC."""
VERSIONS_WITH_CODES = (2, 4, 6, 8)

# Packets are framed as in HDLC. A flag byte goes before and after a packet. Inside the packet, a
# flag or an escape byte is sent as the escape byte, and then the byte XOR the mask.
FLAG = 0x7E
ESCAPE = 0x7D
ESCAPE_MASK = 0x20
CRC_BYTES = 4

# The first byte of a packet is its kind. A request has its `Request` in the low bits of the kind,
# and its code number above them. A reply has the `Request` and the reply bit.
REQUEST_BITS = 2
REPLY_BIT = 0x80
SEQUENCE_BITS = 16
DESIGN_ID_BITS = 32

REQUEST_HEADER = struct.Struct("<BH")  # kind, sequence number
REPLY_HEADER = struct.Struct("<BHI")  # kind, sequence number, design ID
HELLO_REPLY = struct.Struct("<BBIIHH")  # the fields of `HelloReply`
STATUS_BYTES = 4  # `m_axis_tuser`, which begins the payload of a DECODE reply

_MASK_BYTES = 2  # if a CRC is masked, the mask begins the payload of a DECODE or TEST request

# The payload of a TEST request is the frame count less one, the alias table, and the seeds. For a
# design with a buffer, the frame period follows the frame count.
FRAME_COUNT_BYTES = 2
_PERIOD_BYTES = 4
SEED_BYTES = 16  # the state of one random generator

IO_CLOCKS_PER_LLR = 8
"""Besides its search, a frame takes the board at most this many clocks for each of its LLRs."""

HEARTBEAT_SECONDS = 1 / 32
"""A running test sends an empty reply at least this often."""

BAUD_RATES = (3_000_000, 4_000_000, 12_000_000, 6_000_000, 2_000_000, 1_000_000, 460_800, 115_200)
"""A board uses one of these rates. The host tries them in this order."""
MIN_CLOCKS_PER_BIT = 6


class Request(IntEnum):
    """Names what the host asks of the board."""

    HELLO = 1  # drop all work, and describe the board
    DECODE = 2  # decode one frame
    TEST = 3  # run the on-chip error-rate tester


class HelloReply(NamedTuple):
    """Holds the payload of the reply to a HELLO request."""

    version: int
    has_tester: bool
    credit: int  # the bytes of the board's request buffer that the host may fill
    clock_khz: int
    n: int  # of code 0
    k: int


def request_kind(request: Request, code: int) -> int:
    """Return the first byte of a request for the code numbered `code`."""
    return request | (code << REQUEST_BITS)


def reply_kind(request: Request) -> int:
    """Return the first byte of the reply to a request."""
    return request | REPLY_BIT


def protocol_version(design: AnyDesign) -> int:
    """Return the version of the protocol that a board with this design speaks."""
    version = 1
    if isinstance(design, CodeSet):
        version += 1
    if design.buffer:
        version += 2
    if mask_bytes(design):
        version += 4
    return version


def check_has_protocol(design: AnyDesign) -> None:
    """Refuse a design whose ports the serial protocol cannot serve, as it carries whole frames."""
    flags = []
    if expect_design(design).sync_word:
        flags.append(option("sync_word"))
    if design.ports == "bytes":
        flags.append(option("ports", "bytes"))
    if flags:
        raise InputError(
            f"a board's serial protocol carries whole frames, so leave {' and '.join(flags)} out. "
            "`pacfano generate` writes such a core for a top level of your own"
        )


def llr_bytes(design: AnyDesign) -> int:
    """Return the size of the LLRs of a DECODE request: a byte for each, padded to whole beats."""
    return beats(design) * design.llrs_per_beat


def mask_bytes(design: AnyDesign) -> int:
    """Return the size of the mask in a request, which is 0 unless a code has an RNTI."""
    return _MASK_BYTES if has_mask(design) else 0


def period_bytes(design: AnyDesign) -> int:
    """Return the size of the frame period in a TEST request. Only a buffer has a use for it."""
    return _PERIOD_BYTES if design.buffer else 0


def counters_dtype(design: AnyDesign) -> np.dtype:
    """Return the layout of the tester's counters, which are the payload of a TEST reply."""
    fields = [
        ("frame_errors", "<u4"),
        ("gave_up", "<u4"),  # frames that timed out
        ("bit_errors", "<u4"),
        ("first_error", "<u4"),  # the lowest number of a frame in error
        ("max_cycles", "<u4"),  # the search cycles of the slowest frame
        ("cycles", "<u8"),  # the search cycles of all frames
        ("clocks", "<u8"),  # the duration of the whole run
    ]
    if has_crc(design):
        fields.append(("rejected", "<u4"))  # frames that failed the CRC without timing out
    if design.buffer:
        fields.append(("cut", "<u4"))  # frames that were aborted at the deadline, or dropped
        fields.append(("errors_squared", "<u8"))  # of each group of frames, summed
    return np.dtype(fields)


def payload_sizes(design: AnyDesign, tester: bool) -> dict[int, int]:
    """Return the payload size in bytes for each kind of request that the board accepts."""
    table_bytes = ENTRY.itemsize * 2**design.channel_bits
    seed_bytes = SEED_BYTES * design.llrs_per_beat
    test_bytes = FRAME_COUNT_BYTES + period_bytes(design) + table_bytes + seed_bytes
    sizes: dict[int, int] = {Request.HELLO: 0}
    for code, code_design in enumerate(design.designs):
        sizes[request_kind(Request.DECODE, code)] = mask_bytes(design) + llr_bytes(code_design)
        if tester:
            sizes[request_kind(Request.TEST, code)] = mask_bytes(design) + test_bytes
    return sizes


def request_bytes(payload_bytes: int) -> int:
    """Return the room that a request takes in the board's buffer, with its header and CRC."""
    return REQUEST_HEADER.size + payload_bytes + CRC_BYTES


def fastest_baud(max_baud: int, clock_hz: float) -> int:
    """Return the fastest rate that both the bridge and the clock allow, or else the slowest."""
    limit = min(max_baud, clock_hz / MIN_CLOCKS_PER_BIT)
    return max((baud for baud in BAUD_RATES if baud <= limit), default=min(BAUD_RATES))


def _escaped(byte: int) -> bytes:
    return bytes([ESCAPE, byte ^ ESCAPE_MASK])


def frame_packet(packet: bytes) -> bytes:
    """Return a packet as it goes on the wire: with its CRC, escaped, and between two flags."""
    packet += zlib.crc32(packet).to_bytes(CRC_BYTES, "little")
    # Escape bytes go first, as escaping a flag adds an escape byte that must stay as it is.
    for special in (ESCAPE, FLAG):
        packet = packet.replace(bytes([special]), _escaped(special))
    return bytes([FLAG]) + packet + bytes([FLAG])


class Deframer:
    """Finds the intact packets in a stream of bytes."""

    def __init__(self) -> None:
        self._pending = b""

    @property
    def pending_bytes(self) -> int:
        """Return how many bytes have arrived since the last flag."""
        return len(self._pending)

    def feed(self, received: bytes) -> list[bytes]:
        """Take more bytes, and return the intact packets that they complete, without the CRC."""
        pieces = (self._pending + received).split(bytes([FLAG]))
        self._pending = pieces.pop()
        packets = []
        for piece in pieces:
            # Escape bytes come last, as a restored one must not pass for the start of an escape.
            for special in (FLAG, ESCAPE):
                piece = piece.replace(_escaped(special), bytes([special]))
            packet = piece[:-CRC_BYTES]
            crc = int.from_bytes(piece[-CRC_BYTES:], "little")
            if packet and zlib.crc32(packet) == crc:
                packets.append(packet)
        return packets
