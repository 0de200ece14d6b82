"""Warns of input that does not fit the code, and names the options under which it would."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..common.errors import InputError, option, warn
from ..common.frames import Bits, Reals
from ..golden.codes.code import MAX_CONSTRAINT_LENGTH, PacCode, variant
from ..golden.codes.profiles import RULES
from ..golden.codes.rate_matching import RATE_MATCHINGS
from . import formats
from .fit import Fault, Fit, doubtful, window
from .llr_input import LlrInput
from .reader import FrameReader

_MOST_WARNINGS = 4
_NEARLY_ALL = 0.9
Reading = tuple[str, LlrInput, np.ndarray]
"""Options, what they make of the input's description, and the values that they would read."""


def _other_codes(code: PacCode) -> Iterator[tuple[str, PacCode]]:
    # AFF3CT's octal leaves out the leading 1; and the frames may be of a plain polar code.
    completed = ("1" + code.conv.zfill(-(-len(code.conv) // 3) * 3))[-MAX_CONSTRAINT_LENGTH:]
    usual = PacCode(2).conv
    for conv in dict.fromkeys([code.conv[::-1], completed.lstrip("0"), usual, "1"]):
        yield option("conv", conv), variant(code, conv=conv)
    if code.k < code.n == code.mother_length and not code.data_mask[-1]:
        complement = PacCode(code.n, None, np.flatnonzero(code.data_mask == 0), code.conv)
        yield option("profile", complement.profile), complement
    for rule in RULES:
        with suppress(InputError):
            yield option("profile", rule), variant(code, rule)
    for way in RATE_MATCHINGS if code.rate_matching else ():
        yield option("rate_matching", way), variant(code, "rm", rate_matching=way)


def _other_numbers(given: LlrInput, values: np.ndarray) -> Iterator[Reading]:
    """The same bytes as numbers of another kind."""
    if values.dtype.kind == "c":
        other = replace(given, modulation="bpsk" if given.modulation == "qpsk" else "qpsk")
        yield option("modulation", other.modulation), other, values.ravel()
        return
    if given.format in formats.RAW:
        data = np.ascontiguousarray(values).tobytes()
        for format, dtype in (formats.RAW | formats.RAW_COMPLEX).items():
            read = np.frombuffer(data[: len(data) // 16 * 16], dtype)
            with np.errstate(all="ignore"):
                read = read.astype(float) - 127.5 * (format == "cu8")
            read = read.view(complex) if format in formats.RAW_COMPLEX else read
            if format != given.format and (dtype[1:2] == "f") == (values.dtype.kind == "f"):
                yield option("format", format), replace(given, format=format), read
    if values.min() >= 0 and np.isfinite(top := float(values.max())) and top > 0:
        bits = int(top).bit_length()
        offset = 1 << bits - 1 if top > 1 else 0.5
        yield option("input_offset", offset), replace(given, input_offset=offset), values
        if 2 < bits <= 32 and not np.any(values % 1):
            yield option("word_bits", bits), replace(given, word_bits=bits), values


def _toggled(given: LlrInput, name: str) -> tuple[str, LlrInput]:
    advice = "no " * getattr(given, name) + option(name)
    changes: dict[str, Any] = {name: not getattr(given, name)}
    return advice, replace(given, **changes)


def _gain_advice(given: LlrInput, values: np.ndarray, llrs: Reals, gain: float) -> str:
    steps = abs(llrs) * given.design.scale
    if gain < 1:
        size, share, fate = "large", np.mean(steps >= given.design.channel_limit), "saturate"
    else:
        size, share, fate = "small", np.mean(steps < 0.5), "round to zero"
    scale = option("input_scale", float(f"{gain * (given.input_scale or 1):.3g}"))
    remedy = f"Pass {scale} to mend that, or {option('values', 'samples')} to have it estimated"
    if given.kind(values) == "samples":
        remedy = f"Check the noise level; {option('values', 'samples')} alone has it estimated"
    return (
        f"are about {float(f'{max(gain, 1 / gain):.2g}'):g} times too {size} for LLRs in nats, "
        f"and {share:.0%} of their values {fate}. {remedy}"
    )


class Judge:
    """Looks at every batch of one input."""

    def __init__(self, reader: FrameReader) -> None:
        self._reader, self._warnings = reader, 0
        self._previous: Fault | None = None

    def check(
        self,
        given: LlrInput,
        values: np.ndarray,
        llrs: Reals,
        words: Bits,
        lost: np.ndarray,
        first: int,
    ) -> None:
        """`values` from the frame `first` on gave `llrs`, and were decoded as `words` or `lost`."""
        design, fault = given.design, None
        if self._warnings >= _MOST_WARNINGS:
            return
        if not first and llrs.size >= 64 and llrs.any() and (llrs.min() >= 0 or llrs.max() <= 0):
            unsigned = [
                x for x, other, _ in _other_numbers(given, values) if other.format == given.format
            ]
            if unsigned and values.dtype.kind != "c":
                warn(
                    f"no value is negative. Bits are not LLRs, and unsigned numbers "
                    f"need {' or '.join(unsigned)}"
                )
        for part in doubtful(design.code, llrs, words, lost):
            fit = Fit(design.code, llrs[part])
            is_zero = np.mean(abs(llrs[part]) * design.scale < 0.5) >= _NEARLY_ALL
            fault = Fault.ZERO if is_zero else fit.fault(first + len(llrs))
            if design.auto_gain and fault and fit.distance < 0.9:
                fault = None  # they are codewords, and their gain does not matter
            # Frames that are given up on have their own warning, but perhaps a cause as well.
            if not fault and (first or lost[part].mean() <= 0.5):
                continue
            is_new = fault is None or self._previous is None
            if is_new and (cause := self._cause(given, values, llrs, part, fit, fault)):
                which = (
                    f"frames {first + part.start} to {first + part.stop - 1} (from 0), at least,"
                )
                is_all = not first and len(llrs[part]) == len(llrs)
                warn(f"{'the frames' if is_all else which} {cause}")
                self._warnings += 1
            break
        self._previous = fault

    def _cause(
        self,
        given: LlrInput,
        values: np.ndarray,
        llrs: Reals,
        part: slice,
        fit: Fit,
        fault: Fault | None,
    ) -> str | None:
        if not llrs[part].any():
            return "hold no information: every LLR is zero"
        trials = ((x, Fit(code, found)) for x, code, found in self._suspects(given, values, part))
        options, best = min(trials, key=lambda trial: round(trial[1].distance, 2))
        if best.distance < 0.9 * fit.distance:
            return f"do not fit the code as given, but they do with {options}"
        if fault is None:
            return None
        if fault != Fault.NOISE and fit.distance < 0.9:
            return _gain_advice(given, values, llrs[part], fit.best_gain())
        return (
            f"do not fit {given.design.code}: {fault.value}. They may be noise, or too weak, or "
            f"out of step with the file. Check {option('k')}, {option('profile')} and "
            f"{option('conv')} too"
        )

    def _suspects(
        self, given: LlrInput, values: np.ndarray, part: slice
    ) -> Iterator[tuple[str, PacCode, Reals]]:
        """Each mistake, as the options that undo it and what they give; the simplest first."""
        code, llrs = given.design.code, given.unscaled(values[part])
        reorderings = [] if code.rate_matching else [_toggled(given, "bit_reversed")]
        readings = [(*x, values[part]) for x in (*reorderings, _toggled(given, "flip_sign"))]
        # From an even frame on, so that a frame of twice the bytes begins there too.
        readings += _other_numbers(given, values[part.start // 8 * 8 : part.stop])
        if self._reader.frames in (None, len(values)) and len(values) > 1:
            rows = self._reader.frames_in == "columns"
            turned = (
                values.T.reshape(len(values), -1) if rows else values.reshape(-1, len(values)).T
            )
            layout = option("frames_in", "rows" if rows else "columns")
            has_shape = sum(side > 1 for side in self._reader.shape) == 2
            readings.append(
                (layout if has_shape else "the file's matrix transposed", given, turned)
            )
        for options, other, read in readings:
            count = min(read.size // other.length, window(code.n)) * other.length
            with suppress(InputError):
                found = other.unscaled(read.ravel()[:count].reshape(-1, other.length))
                if count and found.min() < 0 < found.max() < 1e30 > -found.min():
                    yield options, code, found
        for options, changed in _other_codes(code):
            if changed != code:
                yield options, changed, llrs
        backwards = variant(code, conv=code.conv[::-1])
        for options, other in reorderings:
            both = f"{options} {option('conv', backwards.conv)}"
            yield both, backwards, other.unscaled(values[part])
