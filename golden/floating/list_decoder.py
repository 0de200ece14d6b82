"""The successive-cancellation list (SCL) decoder. Its kernels are in list_kernels.py."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ...common.errors import InputError, expect, power_of_two, true_or_false, whole_number
from ...common.frames import Decoded
from ..codes.code import PacCode, in_data_order
from ..codes.crc import Crc, as_crc
from ..codes.parity import read_at, toggled_by
from ..decoder import FrameDecoder
from .list_kernels import MAX_LIST_SIZE, ListSettings, decode_frames, empty_paths
from .llrs import mother_code_llrs


class ListDecoder(FrameDecoder):
    """Decodes a PAC or polar code by successive-cancellation list decoding, in floating point.

    The work is the same for every frame, so a result's `cycles` are 0.

    Args:
        code: is the code to decode.
        size: is the list size, up to 256. A list of one is successive cancellation.
        crc: is a `Crc` or its width. The code's last data bits are then the CRC of the bits before
            them, and are not returned. A frame has `crc_failed` set if no path passes the CRC.
        states: above 1, selects list Viterbi decoding: the list is shared out evenly among the
            values of the last log2(states) data bits.
        exact_f: selects the exact f and path metric, in place of min-sum.
        keep_failed: gives a frame that fails the CRC the bits of its best path, as the decoders
            without a list do. By default such a frame also has `gave_up` set, and is all zeros.
    """

    def __init__(
        self,
        code: PacCode,
        size: int,
        crc: Crc | int | None = None,
        *,
        states: int = 1,
        exact_f: bool = False,
        keep_failed: bool = False,
    ) -> None:
        self.crc = as_crc(crc)
        self.code = expect("code", code, PacCode)
        self.size = whole_number("the list size", size, 1, MAX_LIST_SIZE)
        self._trellis_states = power_of_two("states", states, 1, self.size)
        self._exact = true_or_false("exact_f", exact_f)
        self._keep_failed = true_or_false("keep_failed", keep_failed)
        if self.crc and self.crc.width >= code.k:
            raise InputError(f"a CRC of {self.crc.width} bits leaves none of {code.k} for data")

    @property
    def label(self) -> str:
        """Return the decoder's name in tables and legends, such as "list 8, CRC-6"."""
        is_plain_sc = self.size == 1 and not self.crc
        label = "SC" if is_plain_sc else f"list {self.size}"
        if self.crc:
            label += f", CRC-{self.crc.width}"
        if self._exact:
            label += ", exact f"
        return label

    @cached_property
    def _settings(self) -> ListSettings:
        code, crc = self.code, self.crc
        syndromes = np.zeros(0, np.int64)
        if crc:
            syndromes = crc.syndromes(code.k)[np.argsort(code.carriers)]
        indices = range(code.mother_length)
        return ListSettings(
            data_mask=code.data_mask[: code.transmitted.stop],
            taps=code.taps,
            trellis_states=self._trellis_states,
            exact=self._exact,
            crc_syndromes=syndromes,
            crc_remainder=crc.remainder(code.k) if crc else 0,
            toggles=np.array([toggled_by(code.parity_bits, index) for index in indices]),
            reads=np.array([read_at(code.parity_bits, index) for index in indices]),
        )

    def decode(self, llrs: ArrayLike) -> Decoded:
        """Decode `llrs`: `[frames, N]` real values of ln P(0) / P(1), or one frame."""
        code, crc = self.code, self.crc
        frames = mother_code_llrs(code, llrs).astype(np.float32)
        paths = empty_paths(self.size, code.mother_length, code.k)
        payload_bits = code.k - crc.width if crc else code.k
        result = Decoded.empty(len(frames), code.k)
        decode_frames(frames, paths, self._settings, result.bits, result.crc_failed)
        payloads = in_data_order(code.carriers, result.bits)[:, :payload_bits]
        result = replace(result, bits=np.ascontiguousarray(payloads))
        return result if self._keep_failed else give_up_on_failed_crc(result)


def give_up_on_failed_crc(result: Decoded) -> Decoded:
    """Return `result` with `gave_up` set and all bits zero in each frame that failed its CRC."""
    if not result.crc_failed.any():
        return result
    bits = result.bits.copy()
    bits[result.crc_failed] = 0
    return replace(result, bits=bits, gave_up=result.flagged)
