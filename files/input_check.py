"""Runs the input check, which warns of frames that do not fit the code.

This module decides which frames are warned of, and how often. The tests themselves and the wording
of the advice are in the package `check`.
"""

from collections.abc import Sequence

import numpy as np

from ..common.errors import warn
from ..common.frames import Decoded, Reals
from ..golden import Crc
from .check.advice import explain
from .check.batch import Batch
from .check.findings import examine
from .check.reading import Reading
from .check.screening import frames_per_window
from .llr_input import LlrInput
from .reader import FrameReader

_MAX_BATCHES_WARNED_OF = 4
_FEWEST_WINDOWS = 4


class InputCheck:
    """Checks the batches of one input, one after another, and warns of those that do not fit.

    Args:
        reader: the reader that gives the batches.
        crc: the CRC at the end of each frame's data bits, if there is one.
        profile_options: the user's options that advice of another `profile` must leave out.
    """

    def __init__(
        self, reader: FrameReader, crc: Crc | None, profile_options: Sequence[str] = ()
    ) -> None:
        self._source = reader.source
        self._crc = crc
        self._profile_options = profile_options
        self._batches_warned_of = 0
        self._last_batch_had_trouble = False
        self._waiting: list[Batch] = []

    def check(
        self,
        llr_input: LlrInput,
        values: np.ndarray,
        llrs: Reals,
        result: Decoded,
        first_frame: int,
    ) -> None:
        """Take the next batch, which has decoded to `result`. `Batch` describes the rest.

        A few frames say too little, so a small batch waits for the next ones, or for `finish`.
        """
        if self._batches_warned_of >= _MAX_BATCHES_WARNED_OF or len(llrs) == 0:
            return
        code, crc = llr_input.design.code, self._crc
        if code.segmentation:  # The tests take one codeword a frame. Here two CRCs flag bad input.
            return
        codewords = code.encode(crc.append(result.bits) if crc else result.bits)
        batch = Batch(llr_input, code, first_frame, values, llrs, codewords, result.flagged)
        self._waiting.append(batch)
        waiting_frames = first_frame + len(llrs) - self._waiting[0].first_frame
        if waiting_frames >= _FEWEST_WINDOWS * frames_per_window(code.n):
            self.finish()

    def finish(self) -> None:
        """Check the frames that are waiting."""
        if not self._waiting:
            return
        batch = Batch.joined(self._waiting)
        self._waiting = []
        finding = examine(batch)
        if finding is None:
            self._last_batch_had_trouble = False
            return
        if self._last_batch_had_trouble:  # A run of such batches gets only one warning.
            return
        stream = batch.values.ravel()
        given = Reading(
            self._source, batch.llr_input, batch.code, self._crc, stream, self._profile_options
        )
        warnings = explain(batch, finding, given)
        for warning in warnings:
            warn(warning)
        if warnings:
            self._last_batch_had_trouble = True
            self._batches_warned_of += 1
