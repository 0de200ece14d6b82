"""The output beats of the core, as a simulator or a board returns them."""

import numpy as np

from ..common.errors import ToolError
from ..common.frames import Decoded


def unpack_results(records: bytes, k: int) -> Decoded:
    """Output beats, each as the four bytes of its `tuser` and then the bytes of its `tdata`."""
    beats = np.frombuffer(records, [("user", "<u4"), ("data", "u1", (-(-k // 8),))])
    if (beats["user"] & 0xF2).any():
        raise ToolError("the core flagged a well-formed frame as malformed")
    bits = np.unpackbits(beats["data"], axis=1, count=k, bitorder="little")
    gave_up, crc_failed, cut = (beats["user"] & flag > 0 for flag in (1, 4, 8))
    return Decoded(bits, gave_up, (beats["user"] >> 8).astype(np.int64), crc_failed, cut)
