"""Sends an experiment's frames as one stream with sync words, and matches up what is received.

The codewords and their noise are those of the same experiment without a sync word. Each frame has a
*slot*: a gap of noise, its word and its codeword, all with one gain and one random sign.
"""

from collections.abc import Callable, Iterator
from dataclasses import fields
from typing import NamedTuple

import numpy as np

from ..common.frames import CERTAIN, Bits, Decoded, Reals
from ..golden import Decoder, Design, FrameDecoder, Rayleigh, Received
from ..golden.compiler import sync_rule_of
from ..golden.fixed import quantize
from ..golden.gain import NOMINAL
from ..golden.link.receiver import StreamReceiver
from .load import Searched
from .sources import Source, chunks_covering

_LINK_STREAM = 4  # the random stream of the words' noise, the gaps and the signs
_SHARE_WITHOUT_GAP = 0.5  # the other gaps are uniform, up to the length of a frame


class _Slots(NamedTuple):
    """A chunk of frames, as one stream."""

    data: Bits
    empty: np.ndarray
    """For each slot, whether it holds only noise."""
    values: Reals
    """The stream: LLRs, times the gain and the sign of their slot."""
    edges: np.ndarray
    """Where each slot begins, and last where the stream ends."""
    mean_magnitude: float
    """The mean magnitude of the codewords' LLRs before the gain."""


def search_stream(
    source: Source, decoder: FrameDecoder, start: int, stop: int
) -> Iterator[Searched]:
    """Decode the frames of `source` from `start` up to `stop` as a stream, a chunk at a time."""
    design = source.design
    size = source.chunk_size(design.code.n)
    for chunk, rows in chunks_covering(start, stop, size):
        slots = _draw_slots(source, chunk)
        first, end, _ = rows.indices(size)
        # A frame that begins in a slot ends in the next, and may be withheld by the one before.
        low = slots.edges[max(first - 1, 0)]
        high = slots.edges[min(end + 1, size)]
        received = _receiver(design, decoder, slots)(slots.values[low:high])
        yield _match(design, slots, slice(first, end), received, received.start + low)


def _draw_slots(source: Source, chunk: int) -> _Slots:
    design, channel = source.design, source.channel
    assert design.sync_word is not None
    data, codewords, empty = source.chunk_before_gain(chunk)
    rng = source.generator(chunk, _LINK_STREAM)
    count, length = len(data), design.frame_bits

    if isinstance(channel, Rayleigh) and channel.by_frame:  # the word fades with its codeword
        frames = channel.transmit(design.replace(crc=source.crc).encode(data), rng)
    else:
        words = channel.transmit(np.tile(design.sync_word.bits, (count, 1)), rng)
        frames = np.hstack([words, codewords])
    frames[empty] = source.idle((int(empty.sum()), length), rng)
    padded = np.hstack([source.idle((count, length), rng), frames]).clip(-CERTAIN, CERTAIN)
    padded *= source.gains(chunk) * rng.choice((1, -1), (count, 1))

    gaps = rng.integers(1, length + 1, count) * (rng.random(count) >= _SHARE_WITHOUT_GAP)
    is_sent = np.arange(2 * length) >= (length - gaps)[:, None]
    edges = np.append(0, np.cumsum(gaps + length))
    mean_magnitude = float(abs(codewords).clip(max=CERTAIN).mean()) or 1
    return _Slots(data, empty, padded[is_sent], edges, mean_magnitude)


def _receiver(design: Design, decoder: FrameDecoder, slots: _Slots) -> Callable[[Reals], Received]:
    """Return a function that decodes a whole stream. A fixed-point decoder gets it as bytes."""
    rule = sync_rule_of(design)
    assert rule is not None
    if isinstance(decoder, Decoder):
        scale = NOMINAL / slots.mean_magnitude if design.auto_gain else design.scale
        return lambda values: decoder.decode_stream(quantize(values, scale, bits=8))
    return StreamReceiver(rule, design.code.n, decoder.decode, slots.data.shape[1]).push


def _match(
    design: Design, slots: _Slots, rows: slice, received: Received, starts: np.ndarray
) -> Searched:
    """Return the result of each slot in `rows`. The frames `received` began at these `starts`."""
    sent, empty = slots.data[rows], slots.empty[rows]
    edges = slots.edges[rows.start : rows.stop + 1]
    is_ours = (starts >= edges[0]) & (starts < edges[-1])
    received, starts = received.select(is_ours), starts[is_ours]
    slot = np.searchsorted(edges, starts, "right") - 1
    is_true = (starts == edges[slot + 1] - design.frame_bits) & ~empty[slot]

    result = Decoded.empty(*sent.shape)
    result.gave_up[:] = True  # a slot without a result has no usable bits
    for field in fields(Decoded):
        getattr(result, field.name)[slot[is_true]] = getattr(received, field.name)[is_true]
    missed = ~empty
    missed[slot[is_true]] = False
    passes_for_true = ~is_true & ~received.flagged
    result.gave_up[slot[passes_for_true & empty[slot]]] = False  # this noise was accepted
    counts = {
        "missed": int(missed.sum()),
        "false_frames": int((~is_true).sum()),
        "false_accepted": int(passes_for_true.sum()),
        "symbols": int(edges[-1] - edges[0]),
    }
    return Searched(result, sent, empty, counts)
