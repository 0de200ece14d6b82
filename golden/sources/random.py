"""Random frames through the encoder and a channel."""

import numpy as np

from ...common.errors import InputError, expect, whole_number
from ...common.frames import Bits, Reals
from ..channels.channel import Channel
from ..codes.code import PacCode
from ..codes.crc import Crc, as_crc


def random_frames(
    code: PacCode,
    channel: Channel,
    frames: int,
    rng: np.random.Generator | int,
    crc: Crc | int | None = None,
) -> tuple[Bits, Reals]:
    """Random data `[frames, K]`, and the LLRs `[frames, N]` received for it.

    Args:
        code: encodes the data.
        channel: gives the LLRs.
        frames: how many.
        rng: a NumPy generator, or a seed.
        crc: takes the last of the code's K data bits, and is not part of the data returned.
    """
    if not hasattr(channel, "transmit"):
        expect("channel", channel, Channel)
    if not isinstance(rng, np.random.Generator):
        rng = np.random.default_rng(whole_number("rng, unless a Generator,", rng, 0, 2**63 - 1))
    crc, frames = as_crc(crc), whole_number("frames", frames, 0, 10**12)
    k = expect("code", code, PacCode).k - (crc.width if crc else 0)
    data = rng.integers(0, 2, (frames, k), np.bool_).view(np.uint8)
    llrs = np.asarray(channel.transmit(code.encode(crc.append(data) if crc else data), rng))
    if llrs.shape != (frames, code.n):
        raise InputError(f"a channel must return one LLR a bit, not the shape {list(llrs.shape)}")
    return data, llrs
