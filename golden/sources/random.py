"""Sends random data through the encoder and a channel."""

import numpy as np

from ...common.errors import InputError, expect, whole_number
from ...common.frames import Bits, Reals
from ..channels import Channel
from ..codes.code import PacCode
from ..codes.crc import Crc, as_crc


def random_frames(
    code: PacCode,
    channel: Channel,
    frames: int,
    rng: np.random.Generator | int,
    crc: Crc | int | None = None,
) -> tuple[Bits, Reals]:
    """Return random data, `[frames, K]`, and the LLRs that are received for it, `[frames, N]`.

    Args:
        code: encodes the data.
        channel: turns the codewords into LLRs. Any object with a `transmit` method will do.
        frames: is the number of frames.
        rng: is a NumPy generator, or a seed.
        crc: takes the last of the code's K data bits. The returned data is shorter by its width.
            With a CRC, a frame of segmented UCI is the whole payload, and not one code block.
    """
    if not hasattr(channel, "transmit"):
        expect("channel", channel, Channel)
    if not isinstance(rng, np.random.Generator):
        rng = np.random.default_rng(whole_number("rng, unless a Generator,", rng, 0, 2**63 - 1))
    crc = as_crc(crc)
    frames = whole_number("frames", frames, 0, 10**12)
    expect("code", code, PacCode)

    def encode(data: Bits) -> Bits:
        return code.encode(crc.append(data) if crc else data)

    segmentation = code.segmentation if crc else None
    payload_bits = code.k - crc.width if crc else code.k
    if segmentation:
        payload_bits = segmentation.payload_bits
    data = rng.integers(0, 2, (frames, payload_bits), np.bool_).view(np.uint8)
    codewords = segmentation.encode(data, encode) if segmentation else encode(data)
    llrs = np.asarray(channel.transmit(codewords, rng))
    if llrs.shape != codewords.shape:
        raise InputError(f"a channel must return one LLR a bit, not the shape {list(llrs.shape)}")
    return data, llrs
