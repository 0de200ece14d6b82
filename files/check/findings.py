"""Decides whether a batch has trouble, and where. A cure must leave a batch without any."""

from typing import NamedTuple

from . import radio
from .batch import Batch
from .fit import Fault, GoodnessOfFit
from .screening import frames_per_window, suspect_windows
from .strays import find_stray_frames

_NEARLY_ALL = 0.9
_MAX_SHARE_LOST = 0.2
_VALUES_LOST_BY_CHANCE = 12


class Finding(NamedTuple):
    """Describes a window of frames that may need a warning."""

    window: slice
    fit: GoodnessOfFit
    fault: Fault | None
    """How the frames fail to fit the code, if they do."""
    symptoms: list[str]
    """Clauses that say what a receiver has done to the batch's samples."""

    @property
    def is_certain(self) -> bool:
        """Return whether something is wrong. If not, only a cure that works would prove it."""
        return self.fault is not None or bool(self.symptoms)


def examine(batch: Batch) -> Finding | None:
    """Return the batch's first trouble, or `None`. Only the first batch can have mere doubts."""
    symptoms = radio.symptoms(batch)
    doubt = None
    for window in suspect_windows(batch):
        fit = GoodnessOfFit(batch.code, batch.llrs[window])
        finding = Finding(window, fit, _fault_of(batch, window, fit), symptoms)
        if finding.fault is not None:
            return finding
        if batch.first_frame == 0 and doubt is None:
            mostly_failed = batch.flagged[window].mean() > 0.5
            if mostly_failed or not fit.fits_like_true_frames():
                doubt = finding
    if batch.design.crc is None:  # A CRC flags such frames, and empty slots are then expected.
        run = find_stray_frames(batch.code, batch.llrs, batch.codewords, batch.flagged)
        if run is not None:
            return Finding(run, GoodnessOfFit(batch.code, batch.llrs[run]), Fault.STRAY, symptoms)
    if doubt is not None:
        return doubt
    if symptoms or (batch.first_frame == 0 and looks_unlike_random_data(batch)):
        window = slice(0, min(frames_per_window(batch.code.n), len(batch.llrs)))
        return Finding(window, GoodnessOfFit(batch.code, batch.llrs[window]), None, symptoms)
    return None


def looks_unlike_random_data(batch: Batch) -> bool:
    """Return whether the values have one sign or repeat. The data may be so, or a radio did it."""
    frames = 4 * frames_per_window(batch.code.n)
    symbols = radio.scaled_symbols(batch.llr_input, batch.values[:frames])
    if symbols is None:
        return False
    return radio.is_biased(symbols) or bool(radio.likely_oversampling(symbols))


def _loses_many_values(batch: Batch, window: slice) -> bool:
    """Return whether the quantizer erases many values. True LLRs so small have wrong signs too."""
    llrs = batch.llrs[window]
    share_lost = batch.share_rounded_to_zero(window) - float((llrs == 0).mean())
    return share_lost > _MAX_SHARE_LOST and share_lost * llrs.size > _VALUES_LOST_BY_CHANCE


def _fault_of(batch: Batch, window: slice, fit: GoodnessOfFit) -> Fault | None:
    fault: Fault | None
    if batch.share_rounded_to_zero(window) >= _NEARLY_ALL:
        fault = Fault.ROUNDED_TO_ZERO
    elif fit.misfit == 0 and _loses_many_values(batch, window):
        fault = Fault.UNDERCONFIDENT
    else:
        fault = fit.fault(frames_seen=batch.first_frame + len(batch.llrs))
    if fault is None or not batch.design.auto_gain:
        return fault
    only_gain_is_wrong = fit.is_near_code and fit.fits_like_true_frames()
    return None if only_gain_is_wrong else fault  # This core sets the gain itself.
