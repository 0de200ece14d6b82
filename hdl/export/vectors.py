"""The frames and the results that the package's testbench checks."""

from itertools import chain, zip_longest

import numpy as np

from ...golden.code_set import MAX_CODES, AnyDesign, CodeSet, longest
from ...golden.deadline import beats
from ...golden.design import Design
from ...golden.fano import ModelDecoder
from ...golden.sources.stimulus import Stimulus

FIELDS = {"beats": "tlast, tid, tdata", "results": "tuser, tdata", "codewords": "data, codeword"}
_MALFORMED, _NO_SUCH_CODE = 0b10, 0b10000


def _hex(values: np.ndarray) -> str:
    """Bytes as one number, the first lowest."""
    return values.tobytes()[::-1].hex()


def _bits(bits: np.ndarray, width: int) -> str:
    return _hex(np.packbits(np.pad(bits, (0, width - len(bits))), bitorder="little"))


def _frames(stimulus: Stimulus) -> list[tuple[np.ndarray, int, np.ndarray]]:
    """Each in whole beats, with its `tuser` and its bits."""
    design, found = stimulus.design, []
    hard = [stimulus.backtracking(3), stimulus.extremes(), stimulus.noise(2, design.channel_limit)]
    for frame in *stimulus.typical(6), *stimulus.affordable(np.concatenate(hard)):
        result = ModelDecoder(design).decode_quantized(frame)
        user = int(result.cycles[0]) << 8 | int(result.crc_failed[0]) << 2 | int(result.gave_up[0])
        parts = np.resize(frame, (beats(design), design.llrs_per_beat))
        found.append((parts, user, result.bits[0]))
    too_short, too_long = found[0][0][:1], np.tile(found[1][0], (2, 1))
    user = _MALFORMED | bool(design.crc) << 2
    found[3:3] = [(parts, user, 0 * found[0][2]) for parts in (too_short, too_long)]
    return found


def _words(stimulus: Stimulus) -> list[tuple[np.ndarray, np.ndarray]]:
    design: Design = stimulus.design
    data = stimulus.rng.integers(0, 2, (16, design.payload_bits), np.uint8)
    return list(zip(data, design.encode(data), strict=True))


def _in_turn(of_each: list[list]) -> list[tuple]:
    """One of each code after the other, with its code's number first."""
    numbered = [[(code, *x) for x in own] for code, own in enumerate(of_each)]
    return [x for x in chain(*zip_longest(*numbered)) if x]


def vectors(design: AnyDesign) -> dict[str, list[str]]:
    """The lines of the three files, their headers first. A frame's tag is its number.

    Version 2, for several codes, begins each line with `tdest`.
    """
    stimuli, k = [Stimulus(each, seed=1) for each in design.designs], design.payload_bits
    frames, words = _in_turn([*map(_frames, stimuli)]), _in_turn([*map(_words, stimuli)])
    is_set = isinstance(design, CodeSet)
    if is_set and len(stimuli) < MAX_CODES:
        _, parts, _, bits = frames[0]
        frames.insert(1, (len(stimuli), parts, _MALFORMED | _NO_SUCH_CODE, 0 * bits))
        words.insert(1, (len(stimuli), words[0][1], 0 * words[0][2]))
    lines = {
        "beats": [
            (code, f"{i == len(parts):d}_{tag:04x}_{_hex(beat)}")
            for tag, (code, parts, *_) in enumerate(frames)
            for i, beat in enumerate(parts, 1)
        ],
        "results": [(code, f"{user:08x}_{_bits(bits, k)}") for code, _, user, bits in frames],
        "codewords": [(code, f"{_bits(v, k)}_{_bits(x, longest(design))}") for code, v, x in words],
    }
    header = f"// pacfano vectors, version {1 + is_set}, design {design.id}: {'tdest, ' * is_set}"
    return {
        kind: [header + FIELDS[kind], *(f"{code:x}_" * is_set + line for code, line in numbered)]
        for kind, numbered in lines.items()
    }
