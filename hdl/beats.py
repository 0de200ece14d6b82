"""The flags of `m_axis_tuser`, and the reading of output beats from a simulator or a board."""

from enum import IntFlag

import numpy as np

from ..common.errors import ToolError
from ..common.frames import Decoded
from ..common.integers import ceil_div
from ..golden.link.receiver import Received

FLAG_BITS = 8
"""The low bits of `m_axis_tuser` that are kept for flags. The cycle count lies above them."""


class Flag(IntFlag):
    """The flags of `m_axis_tuser`."""

    GAVE_UP = 1
    MALFORMED = 2
    CRC_FAILED = 4
    CUT = 8
    NO_SUCH_CODE = 16
    INVERTED = 32


def unpack_results(records: bytes, k: int) -> Decoded:
    """Return the results in output beats, each as 4 bytes of `tuser` and then those of `tdata`."""
    beats = np.frombuffer(records, [("user", "<u4"), ("data", "u1", (ceil_div(k, 8),))])
    return decoded_from(beats["user"], beats["data"], k)


def decoded_from(status: np.ndarray, payloads: np.ndarray, k: int) -> Decoded:
    """Return the results with these words of `tuser`, and these `[frames, bytes]` of `tdata`."""
    flags = status.astype(np.uint8)
    if (flags & ~np.uint8(Flag.GAVE_UP | Flag.CRC_FAILED | Flag.CUT)).any():
        raise ToolError("the core flagged a well-formed frame as malformed")
    return Decoded(
        bits=np.unpackbits(payloads, axis=1, count=k, bitorder="little"),
        gave_up=(flags & np.uint8(Flag.GAVE_UP)) != 0,
        cycles=(status >> FLAG_BITS).astype(np.int64),
        crc_failed=(flags & np.uint8(Flag.CRC_FAILED)) != 0,
        cut=(flags & np.uint8(Flag.CUT)) != 0,
    )


def received_from(status: np.ndarray, payloads: np.ndarray, k: int, start: np.ndarray) -> Received:
    """Return the results of a stream, as `decoded_from` does, with each frame's `start`."""
    inverted = status & np.uint32(Flag.INVERTED)
    result = decoded_from(status ^ inverted, payloads, k)
    return Received.of(result, start.astype(np.int64), inverted != 0)


def status_words(result: Decoded) -> np.ndarray:
    """Return the word of `m_axis_tuser` for each frame of a `result`."""
    words = result.cycles << FLAG_BITS
    words[result.gave_up] |= Flag.GAVE_UP
    words[result.crc_failed] |= Flag.CRC_FAILED
    words[result.cut] |= Flag.CUT
    if isinstance(result, Received):
        words[result.inverted] |= Flag.INVERTED
    return words
