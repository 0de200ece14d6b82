"""Makes the test vectors that the IP package's testbench reads with `$readmemh`."""

from itertools import zip_longest
from typing import NamedTuple, TypeVar

import numpy as np

from ...common.integers import ceil_div
from ...golden.code_set import MAX_CODES, AnyDesign, CodeSet, has_mask
from ...golden.codes.crc import RNTI_BITS
from ...golden.design import Design
from ...golden.model import ModelDecoder
from ...golden.sources.stimulus import Stimulus
from ...golden.timing import beats
from ..beats import status_words
from .stream_vectors import CandidateFinder, affordable_stream, overhead_clocks

# The kinds of vector file, and the fields of a line in each.
FIELDS = {"beats": "tlast, tid, tdata", "results": "tuser, tdata", "codewords": "data, codeword"}
# With a sync word, a beat is a value of the stream and the idle clocks that must follow it.
_STREAM_FIELDS = FIELDS | {"beats": "pause, tdata", "results": "tid, tuser, tdata"}

# The fields of `m_axis_tuser`, as the datasheet gives them. The testbench checks the RTL by these.
_TIMED_OUT = 1 << 0
_MALFORMED = 1 << 1
_CRC_FAILED = 1 << 2
_NO_SUCH_CODE = 1 << 4
_CYCLES_SHIFT = 8

_CODEWORDS_PER_CODE = 16
_STREAM_FRAMES = 8
_MALFORMED_FRAMES_PLACE = 3  # among the good frames, so that the decoder must recover from them


class _DecoderVector(NamedTuple):
    """A frame for the decoder, and the result that it must give."""

    code_number: int
    llrs: np.ndarray
    """The quantized LLRs, of shape (beats, LLRs per beat)."""
    tuser: int
    data: np.ndarray
    mask: int


class _EncoderVector(NamedTuple):
    """The data bits for the encoder, and the codeword that it must give."""

    code_number: int
    data: np.ndarray
    codeword: np.ndarray
    mask: int


_Vector = TypeVar("_Vector", _DecoderVector, _EncoderVector)


def vectors(design: AnyDesign) -> dict[str, list[str]]:
    """Return the lines of each file in `FIELDS`. The first line of each is a header.

    A frame's `tid` is its number. A `CodeSet` gets version 2, whose lines begin with `tdest`.
    A design with a sync word gets version 3, whose beats are one stream. A design with a masked CRC
    gets version 4, in which each line of the inputs begins with the mask.
    """
    has_tdest = isinstance(design, CodeSet)
    version = 2 if has_tdest else 1
    if design.sync_word:
        version = 3
    masked_kinds = ("beats", "codewords") if has_mask(design) else ()
    if masked_kinds:
        version = 4
    files = {}
    for kind, fields in (_STREAM_FIELDS if design.sync_word else FIELDS).items():
        if has_tdest:
            fields = f"tdest, {fields}"
        if kind in masked_kinds:
            fields = f"mask, {fields}"
        files[kind] = [f"// pacfano vectors, version {version}, design {design.id}: {fields}"]

    def add_line(kind: str, code_number: int, line: str, mask: int = 0) -> None:
        if has_tdest:
            line = f"{code_number:x}_{line}"
        files[kind].append(f"{mask:04x}_{line}" if kind in masked_kinds else line)

    frames: list[_DecoderVector] = []
    if design.sync_word:
        single = design.designs[0]
        for kind, lines in _stream_lines(single).items():
            files[kind] += lines
        words = _encoder_vectors(0, Stimulus(single, seed=1))
    else:
        frames, words = _all_vectors(design)
    for tid, frame in enumerate(frames):
        for i, beat in enumerate(frame.llrs):
            tlast = int(i == len(frame.llrs) - 1)
            line = f"{tlast}_{tid:04x}_{_bytes_as_hex(beat)}"
            add_line("beats", frame.code_number, line, frame.mask)
        data = _bits_as_hex(frame.data, design.payload_bits)
        add_line("results", frame.code_number, f"{frame.tuser:08x}_{data}")
    for word in words:
        data = _bits_as_hex(word.data, design.payload_bits)
        codeword = _bits_as_hex(word.codeword, codeword_field_bits(design))
        add_line("codewords", word.code_number, f"{data}_{codeword}", word.mask)
    return files


def codeword_field_bits(design: AnyDesign) -> int:
    """Return the width of a vector's codeword: the longest frame, in whole beats and bytes."""
    unit = max(design.symbols_per_beat or 0, 8)
    return unit * ceil_div(max(each.frame_bits for each in design.designs), unit)


def _stream_lines(design: Design) -> dict[str, list[str]]:
    """Return the lines of a stream's values, and those of the results that it must give."""
    values = affordable_stream(design, seed=1, frames=_STREAM_FRAMES)
    pauses = np.zeros(len(values), int)
    if design.buffer:  # each search ends before the next frame does, and so is not aborted
        found = CandidateFinder(design).push(values)
        pauses[found.start + design.frame_bits - 1] = found.result.cycles + overhead_clocks(design)
    received = ModelDecoder(design).decode_stream(values)
    results = zip(received.start, status_words(received), received.bits, strict=True)
    return {
        "beats": [f"{x:08x}_{y:02x}" for x, y in zip(pauses, values.view(np.uint8), strict=True)],
        "results": [
            f"{start:08x}_{tuser:08x}_{_bits_as_hex(bits, len(bits))}"
            for start, tuser, bits in results
        ],
    }


def _all_vectors(design: AnyDesign) -> tuple[list[_DecoderVector], list[_EncoderVector]]:
    """Return the vectors of all codes in turn, and one for a code number that names no code."""
    frames_by_code, words_by_code = [], []
    for code_number, code_design in enumerate(design.designs):
        stimulus = Stimulus(code_design, seed=1)
        frames_by_code.append(_decoder_vectors(code_number, stimulus))
        words_by_code.append(_encoder_vectors(code_number, stimulus))
    frames = _interleaved(frames_by_code)
    words = _interleaved(words_by_code)

    unused_number = len(design.designs)
    if isinstance(design, CodeSet) and unused_number < MAX_CODES:
        frame, word = frames[0], words[0]
        tuser = _MALFORMED | _NO_SUCH_CODE
        no_data, no_codeword = np.zeros_like(frame.data), np.zeros_like(word.codeword)
        frames.insert(1, frame._replace(code_number=unused_number, tuser=tuser, data=no_data))
        words.insert(1, word._replace(code_number=unused_number, codeword=no_codeword))
    return frames, words


def _decoder_vectors(code_number: int, stimulus: Stimulus) -> list[_DecoderVector]:
    """Return typical frames, hard frames, a frame that is too short and one that is too long."""
    design = stimulus.design
    hard = [
        stimulus.backtracking(3),
        stimulus.extremes(),
        stimulus.noise(count=2, size=design.channel_limit),
    ]
    frames = np.concatenate([stimulus.typical(6), stimulus.affordable(np.concatenate(hard))])
    masks: list[int | None] = [None] * len(frames)
    if design.rnti is not None:
        frames, random_masks = stimulus.remasked(frames)
        masks = random_masks.tolist()
    model = ModelDecoder(design)
    good = []
    for llrs, mask in zip(frames, masks, strict=True):
        result = model.decode_quantized(llrs, rnti=mask)
        if result.cycles[0] > stimulus.budget:  # with another mask, ties may fall the other way
            continue
        tuser = int(result.cycles[0]) << _CYCLES_SHIFT
        if result.gave_up[0]:
            tuser |= _TIMED_OUT
        if result.crc_failed[0]:
            tuser |= _CRC_FAILED
        # `resize` fills the spare bytes of the last beat with LLRs, which the core must ignore.
        whole_beats = np.resize(llrs, (beats(design), design.llrs_per_beat))
        good.append(_DecoderVector(code_number, whole_beats, tuser, result.bits[0], mask or 0))

    wrong_lengths = [np.tile(good[1].llrs, (2, 1))]
    if beats(design) > 1:  # a frame of one beat cannot be too short
        wrong_lengths.insert(0, good[0].llrs[:1])
    tuser = (_MALFORMED | _CRC_FAILED) if design.crc else _MALFORMED
    zeros = np.zeros_like(good[0].data)
    malformed = [_DecoderVector(code_number, x, tuser, zeros, 0) for x in wrong_lengths]
    return good[:_MALFORMED_FRAMES_PLACE] + malformed + good[_MALFORMED_FRAMES_PLACE:]


def _encoder_vectors(code_number: int, stimulus: Stimulus) -> list[_EncoderVector]:
    design = stimulus.design
    payloads = stimulus.rng.integers(0, 2, (_CODEWORDS_PER_CODE, design.payload_bits), np.uint8)
    masks = stimulus.rng.integers(0, 1 << RNTI_BITS, len(payloads))  # a code may ignore them
    codewords = design.encode(payloads, None if design.rnti is None else masks)
    rows = zip(payloads, codewords, masks.tolist(), strict=True)
    return [_EncoderVector(code_number, *row) for row in rows]


def _interleaved(lists: list[list[_Vector]]) -> list[_Vector]:
    """Return the first vector of each list, then the second of each, and so on."""
    merged: list[_Vector] = []
    for row in zip_longest(*lists):
        merged += [vector for vector in row if vector is not None]
    return merged


def _bytes_as_hex(values: np.ndarray) -> str:
    """Return an array of bytes as one hexadecimal number, with the first byte lowest."""
    return values.tobytes()[::-1].hex()


def _bits_as_hex(bits: np.ndarray, width: int) -> str:
    """Return `bits`, padded to `width`, as a hexadecimal number with the first bit lowest."""
    padded = np.pad(bits, (0, width - len(bits)))
    return _bytes_as_hex(np.packbits(padded, bitorder="little"))
