"""Predicts the decoder's output beats with the model, and checks the beats that come out."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..common.errors import InputError, option, whole_number
from ..common.integers import ceil_div
from ..golden.code_set import MAX_CODES, AnyDesign, CodeSet
from ..golden.model import ModelDecoder
from ..golden.timing import beats

# Fills a last beat behind the frame's end. The core must ignore it, so it is not a harmless zero.
_PADDING = 99


@dataclass(frozen=True)
class Beat:
    """Holds the fields of one output beat.

    Args:
        tag: the value of `tid`.
        data: the decoded bits, with the first in the least significant place.
        gave_up: bit 0 of `tuser`, set if the search timed out.
        malformed: bit 1 of `tuser`, set if the frame had the wrong number of beats.
        cycles: bits 31:8 of `tuser`, the clock cycles of the search.
        reserved: the unused bits 7:5 of `tuser`, in their places.
        crc_failed: bit 2 of `tuser`, set if the decoded bits fail the CRC.
        cut: bit 3 of `tuser`, set if the search was aborted at its deadline.
        no_such_code: bit 4 of `tuser`, set if the frame's `tdest` named no code.
        code: the value of `tdest`, or 0 if the core has no such port.
    """

    tag: int
    data: int
    gave_up: bool = False
    malformed: bool = False
    cycles: int = 0
    reserved: int = 0
    crc_failed: bool = False
    cut: bool = False
    no_such_code: bool = False
    code: int = 0


def is_whole(design: AnyDesign, llrs: np.ndarray) -> bool:
    """Return whether a frame's `llrs` fill as many beats as the design expects."""
    return ceil_div(len(llrs), design.llrs_per_beat) == beats(design)


def padded_to_beats(design: AnyDesign, llrs: np.ndarray) -> np.ndarray:
    """Return a frame's `llrs`, padded to a whole number of beats."""
    missing = -len(llrs) % design.llrs_per_beat
    return np.pad(llrs, (0, missing), constant_values=_PADDING)


class Scoreboard:
    """Checks each output beat against what the model of a `design` gives for its frame.

    Attributes:
        design: the `Design` or `CodeSet` under test.
        pending: the beats that are expected and have not come yet, oldest first.
        checked: the number of beats that have come and were right.
    """

    def __init__(self, design: AnyDesign) -> None:
        if design.sync_word:
            raise InputError(
                f"this bench sends whole frames, and a core with a {option('sync_word')} takes a "
                "stream: compare its results with those of ModelDecoder.decode_stream"
            )
        self.design = design
        self.pending: list[Beat] = []
        self.checked = 0
        self._model = ModelDecoder(design)

    def expect(self, llrs: ArrayLike, tag: int, code: int = 0, rnti: int | None = None) -> Beat:
        """Note that a frame goes in, and return the beat that it must give.

        Args:
            llrs: the frame's quantized LLRs. The frame is malformed unless they take as many beats
                as N LLRs do.
            tag: the frame's `tid`.
            code: the frame's `tdest`, for a core of several codes.
            rnti: the frame's `tuser`, for a core with an RNTI; by default that of its design.
        """
        highest_code = MAX_CODES - 1 if isinstance(self.design, CodeSet) else 0
        whole_number("code", code, low=0, high=highest_code)
        beat = self._predict(np.ravel(llrs), tag, code, rnti)
        self.pending.append(beat)
        return beat

    def check(self, beat: Beat, may_be_cut: bool = False) -> None:
        """Take a `beat` off the pending list, or raise `AssertionError` if it is not due.

        With `may_be_cut`, the beat may also report that the search of a due frame was aborted at
        its deadline.
        """
        due = self._due_beats(beat.tag)
        if due and may_be_cut and self._is_aborted_form(beat, due[0]):
            beat = due[0]  # the abort is accepted in place of the expected result
        if beat not in due:
            wanted = due[0] if due else "nothing"
            raise AssertionError(f"the core gave {beat}, and the model {wanted}")
        self.pending.remove(beat)
        self.checked += 1

    def _predict(self, llrs: np.ndarray, tag: int, code: int, rnti: int | None) -> Beat:
        if code >= len(self.design.designs):
            return Beat(tag, data=0, malformed=True, no_such_code=True, code=code)
        design = self.design.designs[code]
        if not is_whole(design, llrs):
            return Beat(tag, data=0, malformed=True, crc_failed=bool(design.crc), code=code)
        frame = padded_to_beats(design, llrs)[: design.code.n]
        result = self._model.decode_quantized(frame, code, rnti)
        packed = np.packbits(result.bits, bitorder="little").tobytes()
        return Beat(
            tag,
            data=int.from_bytes(packed, "little"),
            gave_up=bool(result.gave_up[0]),
            cycles=int(result.cycles[0]),
            crc_failed=bool(result.crc_failed[0]),
            code=code,
        )

    def _due_beats(self, tag: int) -> list[Beat]:
        """Return the pending beats that may come next, given the `tag` of the beat that came."""
        if not self.design.keeps_order:
            with_tag = [beat for beat in self.pending if beat.tag == tag]
            if with_tag:
                return with_tag
        return self.pending[:1]

    def _is_aborted_form(self, beat: Beat, expected: Beat) -> bool:
        """Return whether `beat` is the frame of `expected`, but aborted or dropped."""
        if not beat.cut or beat.code >= len(self.design.designs):
            return False
        if beat.cycles == 0 and self.design.overload != "drop":
            return False
        aborted = Beat(
            expected.tag,
            data=0,
            gave_up=True,
            cycles=beat.cycles,
            crc_failed=bool(self.design.designs[beat.code].crc),
            cut=True,
            code=expected.code,
        )
        return beat == aborted and beat.cycles < expected.cycles
