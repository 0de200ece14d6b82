"""Runs the input check, which warns of frames that do not fit the code.

This module decides which frames are warned of, and how often. The tests themselves and the wording
of the advice are in the package `check`.
"""

import numpy as np

from ..common.errors import warn
from ..common.frames import Bits, Reals
from .check.advice import Finding, explain_finding, explain_unsigned
from .check.batch import Batch
from .check.fit import Fault, GoodnessOfFit
from .check.screening import suspect_windows
from .llr_input import LlrInput
from .reader import FrameReader

_MAX_WARNINGS = 4
_NEARLY_ALL = 0.9


class InputCheck:
    """Checks the batches of one input, one after another, and warns of those that do not fit."""

    def __init__(self, reader: FrameReader) -> None:
        self._source = reader.source
        self._warnings_given = 0
        self._last_batch_had_fault = False

    def check(
        self,
        llr_input: LlrInput,
        values: np.ndarray,
        llrs: Reals,
        codewords: Bits,
        flagged: np.ndarray,
        first_frame: int,
    ) -> None:
        """Check the next batch. `Batch` describes the arguments, which are its fields."""
        if self._warnings_given >= _MAX_WARNINGS:
            return
        batch = Batch(self._source, llr_input, first_frame, values, llrs, codewords, flagged)
        if first_frame == 0:
            warning = explain_unsigned(batch)
            if warning:
                warn(warning)

        finding = _first_finding(batch)
        has_fault = finding is not None and finding.fault is not None
        fault_continues = has_fault and self._last_batch_had_fault
        self._last_batch_had_fault = has_fault
        if finding is None or fault_continues:  # A run of faulty batches gets only one warning.
            return
        warning = explain_finding(batch, finding)
        if warning:
            warn(warning)
            self._warnings_given += 1


def _first_finding(batch: Batch) -> Finding | None:
    """Return the first of the batch's suspect windows that needs explaining, or `None`."""
    for window in suspect_windows(batch):
        fit = GoodnessOfFit(batch.code, batch.llrs[window])
        fault = _fault_of(batch, window, fit)
        # Flagged frames have a warning of their own. But if most frames at the start of an input
        # are flagged, a wrong option may be the cause.
        begins_badly = batch.first_frame == 0 and batch.flagged[window].mean() > 0.5
        if fault is not None or begins_badly:
            return Finding(window, fit, fault)
    return None


def _fault_of(batch: Batch, window: slice, fit: GoodnessOfFit) -> Fault | None:
    fault: Fault | None
    if batch.share_rounded_to_zero(window) >= _NEARLY_ALL:
        fault = Fault.ROUNDED_TO_ZERO
    else:
        fault = fit.fault(frames_seen=batch.first_frame + len(batch.llrs))
    if fault is not None and batch.design.auto_gain and fit.is_near_code:
        return None  # Only the gain is wrong, and this core sets the gain itself.
    return fault
