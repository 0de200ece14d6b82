"""The golden model: a design's whole decoder in software, with the core's bits and cycle counts."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..common.frames import Bits, Decoded
from .batches import Codes, Masks, gather_frames, masks_of, merge_results
from .codes.code import in_data_order
from .compiler import compile_design
from .deadline import Clocks, abort_overdue, allowed_cycles
from .decoder import D, Decoder, saturate_to_bytes
from .design import refuse_segmented
from .fano import MOVE, Frames, follow_path, new_search, search_frames
from .fixed import Quantized
from .forward import WIDTH, forward_pass
from .tables import CodeTables, Tables
from .workspace import constants_of, empty_tree

_FEWEST_FOR_FORWARD_PASS = WIDTH // 4  # fewer frames are quicker to search one by one
_NO_TRACE = np.zeros(0, MOVE)


class CodeModel:
    """Decodes the frames of one code."""

    def __init__(self, tables: Tables, code: CodeTables) -> None:
        self.code = code
        self._channel_bits = tables.channel_bits
        self._randomizer = tables.randomizer
        self._constants = constants_of(code, tables.channel_limit, tables.llr_limit)
        self._empty_tree = empty_tree(code, tables.llr_limit)
        self._min_cycles = code.schedule.cycles
        self._remainder = code.crc.remainder(code.k) if code.crc else 0

    def decode(self, frames: Quantized, masks: Masks, trace: np.ndarray = _NO_TRACE) -> Decoded:
        """Decode `[frames, N]` bytes. A `trace` gets the moves, as `Search.trace` describes."""
        code = self.code
        if code.segmentation:
            blocks = code.segmentation.split(frames)
            no_masks = np.zeros(len(blocks), np.uint16)
            return code.segmentation.join(self._decode_blocks(blocks, no_masks, trace))
        return self._decode_blocks(frames, masks if code.mask_bits else np.zeros_like(masks), trace)

    def _decode_blocks(self, frames: Quantized, masks: Masks, trace: np.ndarray) -> Decoded:
        result = self._search(frames, masks, trace)
        return self._checked(result.give_up_above(self.code.max_cycles), masks)

    def last_path(self, frame: Quantized, masks: Masks) -> Bits:
        """Return the data, with any CRC, of the path on which the search of one frame ends."""
        return in_data_order(self.code.carriers, self._search(frame, masks, _NO_TRACE).bits)[0]

    def path_metrics(self, frame: Quantized, data: Bits) -> np.ndarray:
        """Return the metric at the start and after each node of the path that carries `data`."""
        constants, limit = self._constants, self._constants.channel_limit
        search = new_search(constants, self._empty_tree.copy(), _NO_TRACE)
        search.llr[-1, constants.positions] = self._channel_llrs(frame)[0].clip(-limit, limit)
        v = np.zeros(self.code.mother_length, np.uint8)
        v[list(self.code.carriers)] = data
        follow_path(constants, search, v)
        return search.path["metric"].copy()

    def _search(self, frames: Quantized, masks: Masks, trace: np.ndarray) -> Decoded:
        """Return the cycles and the bits of each frame's last path, by ascending index."""
        code, constants = self.code, self._constants
        llrs = self._channel_llrs(frames)
        result = Decoded.empty(len(llrs), code.k)
        rows = np.arange(len(llrs))
        if len(llrs) >= _FEWEST_FOR_FORWARD_PASS:  # a shortcut: the search would give the same
            needs_search = forward_pass(constants, self._empty_tree, llrs, result.bits)
            if code.crc_tries > 1:
                needs_search |= self._checked(result, masks).crc_failed
            rows = rows[needs_search]
            result.cycles[:] = self._min_cycles
        search = new_search(constants, self._empty_tree.copy(), trace)
        batch = Frames(llrs, masks.astype(np.int64) ^ self._remainder, result.bits, result.cycles)
        search_frames(constants, search, batch, rows)
        return result

    def _channel_llrs(self, frames: Quantized) -> Quantized:
        """Return what the search gets: the bytes after the randomizer, gain and rate recovery."""
        code = self.code
        if self._randomizer:
            frames = self._randomizer.flip(frames)
        if code.gains:
            frames = code.gains.apply(frames, self._channel_bits)
        if code.rate_matcher.is_one_run:  # the search puts these LLRs in place itself
            return frames
        limit = self._constants.channel_limit
        saturated = frames.clip(-limit, limit).astype(np.int16)
        return np.ascontiguousarray(code.rate_matcher.recover(saturated, limit, limit), np.int8)

    def _checked(self, result: Decoded, masks: Masks) -> Decoded:
        """Return the search's `result` in the data's order, with any CRC checked and removed."""
        result = replace(result, bits=in_data_order(self.code.carriers, result.bits))
        return self.code.crc.check(result, masks) if self.code.crc else result


class ModelDecoder(Decoder[D]):
    """The golden model of a `design`, which may be a `CodeSet`."""

    def __init__(self, design: D) -> None:
        super().__init__(design)
        tables = compile_design(design)
        self._models = [CodeModel(tables, code) for code in tables.codes]

    def trace(
        self, quantized_frame: ArrayLike, code: int | None = None, rnti: int | None = None
    ) -> np.ndarray:
        """Return every move of the search of one frame, as records of `MOVE`.

        Args:
            quantized_frame: the frame's N integers, as for `decode_quantized`.
            code: for a `CodeSet`, the number of the frame's code.
            rnti: the mask on the frame's CRC, in place of the design's.
        """
        llrs = np.ravel(quantized_frame)
        frame, codes = gather_frames(self.design, llrs, code, saturate_to_bytes)
        masks = masks_of(self.design, codes, rnti)
        (number,) = codes
        refuse_segmented(self.design.designs[number], "a trace")
        model = self._models[number]
        room = 4 * len(model.code.nodes)
        while True:
            trace = np.zeros(1 + room, MOVE)
            model.decode(frame, masks, trace)
            count = trace["cycle"][0]
            if count <= room:
                moves = trace[1 : 1 + count]
                return moves[moves["cycle"] <= model.code.max_cycles]
            room = count

    def _decode(self, frames: Quantized, codes: Codes, masks: Masks) -> Decoded:
        if len(self._models) == 1:
            return self._models[0].decode(frames, masks)

        def decode_code(number: int, rows: Any) -> Decoded:
            model = self._models[number]
            return model.decode(frames[rows, : model.code.n], masks[rows])

        return merge_results(self.design, codes, decode_code)

    def _decode_at(
        self, frames: Quantized, codes: Codes, masks: Masks, arrivals: Clocks
    ) -> Decoded:
        result = self._decode(frames, codes, masks)
        allowed = allowed_cycles(self.design, result, arrivals, codes)
        return abort_overdue(self.design, result, allowed, codes)
