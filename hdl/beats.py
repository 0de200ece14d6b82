"""The flags of `m_axis_tuser`, and the reading of output beats from a simulator or a board."""

from enum import IntFlag

import numpy as np

from ..common.errors import ToolError
from ..common.frames import Decoded
from ..common.integers import ceil_div

FLAG_BITS = 8
"""The low bits of `m_axis_tuser` that are kept for flags. The cycle count lies above them."""


class Flag(IntFlag):
    """The flags of `m_axis_tuser`."""

    GAVE_UP = 1
    MALFORMED = 2
    CRC_FAILED = 4
    CUT = 8
    NO_SUCH_CODE = 16


def unpack_results(records: bytes, k: int) -> Decoded:
    """Return the results in output beats, each as 4 bytes of `tuser` and then those of `tdata`."""
    beats = np.frombuffer(records, [("user", "<u4"), ("data", "u1", (ceil_div(k, 8),))])
    cycles, flags = np.divmod(beats["user"].astype(np.int64), 1 << FLAG_BITS)
    expected = int(Flag.GAVE_UP | Flag.CRC_FAILED | Flag.CUT)
    if (flags & ~expected).any():
        raise ToolError("the core flagged a well-formed frame as malformed")
    return Decoded(
        bits=np.unpackbits(beats["data"], axis=1, count=k, bitorder="little"),
        gave_up=(flags & Flag.GAVE_UP) != 0,
        cycles=cycles,
        crc_failed=(flags & Flag.CRC_FAILED) != 0,
        cut=(flags & Flag.CUT) != 0,
    )
