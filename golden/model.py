"""The golden model: a design's whole decoder in software, with the core's bits and cycle counts."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..common.frames import Decoded
from .batches import Codes, gather_frames, merge_results
from .compiler import compile_design
from .deadline import Clocks, abort_overdue, allowed_cycles
from .decoder import D, Decoder, saturate_to_bytes
from .fano import MOVE, new_search, search_frames
from .fixed import Quantized
from .forward import WIDTH, forward_pass
from .tables import CodeTables, Tables
from .workspace import constants_of, empty_tree

_FEWEST_FOR_FORWARD_PASS = WIDTH // 4  # fewer frames are quicker to search one by one
_NO_TRACE = np.zeros(0, MOVE)


class _CodeModel:
    """Decodes the frames of one code."""

    def __init__(self, tables: Tables, code: CodeTables) -> None:
        self.code = code
        self._channel_bits = tables.channel_bits
        self._randomizer = tables.randomizer
        self._constants = constants_of(code, tables.channel_limit, tables.llr_limit)
        self._empty_tree = empty_tree(code, tables.llr_limit)
        self._min_cycles = code.schedule.cycles

    def decode(self, frames: Quantized, trace: np.ndarray = _NO_TRACE) -> Decoded:
        """Decode `[frames, N]` bytes. A `trace` gets the moves, as `Search.trace` describes."""
        code, constants = self.code, self._constants
        if self._randomizer:
            frames = self._randomizer.flip(frames)
        if code.gains:
            frames = code.gains.apply(frames, self._channel_bits)
        result = Decoded.empty(len(frames), code.k)
        rows = np.arange(len(frames))
        if len(frames) >= _FEWEST_FOR_FORWARD_PASS:  # a shortcut: the search would give the same
            rows = rows[forward_pass(constants, self._empty_tree, frames, result.bits)]
            result.cycles[:] = self._min_cycles
        search = new_search(constants, self._empty_tree.copy(), trace)
        search_frames(constants, search, frames, rows, result.bits, result.cycles)
        result = result.give_up_above(code.max_cycles)
        return code.crc.check(result) if code.crc else result


class ModelDecoder(Decoder[D]):
    """The golden model of a `design`, which may be a `CodeSet`."""

    def __init__(self, design: D) -> None:
        super().__init__(design)
        tables = compile_design(design)
        self._models = [_CodeModel(tables, code) for code in tables.codes]

    def trace(self, quantized_frame: ArrayLike, code: int | None = None) -> np.ndarray:
        """Return every move of the search of one frame, as records of `MOVE`.

        Args:
            quantized_frame: the frame's N integers, as for `decode_quantized`.
            code: for a `CodeSet`, the number of the frame's code.
        """
        llrs = np.ravel(quantized_frame)
        frame, (number,) = gather_frames(self.design, llrs, code, saturate_to_bytes)
        model = self._models[number]
        room = 4 * len(model.code.nodes)
        while True:
            trace = np.zeros(1 + room, MOVE)
            model.decode(frame, trace)
            count = trace["cycle"][0]
            if count <= room:
                moves = trace[1 : 1 + count]
                return moves[moves["cycle"] <= model.code.max_cycles]
            room = count

    def _decode(self, frames: Quantized, codes: Codes) -> Decoded:
        if len(self._models) == 1:
            return self._models[0].decode(frames)

        def decode_code(number: int, rows: Any) -> Decoded:
            model = self._models[number]
            return model.decode(frames[rows, : model.code.n])

        return merge_results(self.design, codes, decode_code)

    def _decode_at(self, frames: Quantized, codes: Codes, arrivals: Clocks) -> Decoded:
        result = self._decode(frames, codes)
        allowed = allowed_cycles(self.design, result, arrivals, codes)
        return abort_overdue(self.design, result, allowed, codes)
