"""Splits and joins batches in which each frame has a code of its own."""

from collections.abc import Callable, Iterator
from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..common.errors import InputError, WrongType, describe, option
from ..common.frames import Decoded
from .code_set import AnyDesign, CodeSet, longest
from .design import Design, as_rntis
from .fixed import Quantized

Codes = NDArray[np.uint8]
"""The number of each frame's code."""
Masks = NDArray[np.uint16]
"""The mask on each frame's CRC, which is its RNTI. A code without an RNTI ignores it."""


def _by_code(design: AnyDesign, codes: Codes) -> Iterator[tuple[int, Design, np.ndarray]]:
    """Yield the number, the design and the rows of each code that occurs in `codes`."""
    for number in np.unique(codes).tolist():
        yield number, design.designs[number], np.flatnonzero(codes == number)


def code_numbers(design: AnyDesign, code: Any) -> Codes:
    """Check a caller's argument `code`, and return it as one number or as one for each frame."""
    if code is None and isinstance(design, CodeSet):
        raise InputError(f"this core has several codes: say which with {option('code')}")
    numbers = np.asarray(0 if code is None else code)
    if numbers.ndim > 1 or (numbers.size and numbers.dtype.kind not in "iu"):
        raise WrongType(f"code must be a whole number, or one a frame, not {describe(code)}")
    count = len(design.designs)
    unknown = numbers[(numbers < 0) | (numbers >= count)]
    if unknown.size:
        raise InputError(f"there is no code {unknown[0]}: the numbers go from 0 to {count - 1}")
    return numbers.astype(np.uint8)


def masks_of(design: AnyDesign, codes: Codes, rnti: Any) -> Masks:
    """Return each frame's mask: a caller's argument `rnti`, or else that of the frame's design."""
    if rnti is None:
        return np.array([each.rnti or 0 for each in design.designs], np.uint16)[codes]
    if all(each.rnti is None for each in design.designs):
        raise InputError(f"the CRC of this design is masked by no {option('rnti')}")
    return as_rntis(rnti, len(codes))


def gather_frames(
    design: AnyDesign, llrs: Any, code: Any, convert: Callable[[Design, Any], Quantized]
) -> tuple[Quantized, Codes]:
    """Return a caller's frames as rows of bytes, and the number of each row's code.

    Args:
        design: the decoder's design.
        llrs: the frames, as `Decoder.decode` takes them.
        code: the frames' codes, as `Decoder.decode` takes them.
        convert: turns the frames of one design into bytes.
    """
    codes = code_numbers(design, code)
    if codes.ndim == 0:
        frames = convert(design.designs[codes], llrs)
        return frames, np.full(len(frames), codes)
    if not hasattr(llrs, "__len__") or len(llrs) != len(codes):
        raise InputError(f"there are {len(codes)} codes' numbers, but not as many frames")

    frames = np.zeros((len(codes), longest(design)), np.int8)
    is_padded = getattr(llrs, "shape", None) == frames.shape
    for number, each, rows in _by_code(design, codes):
        n = each.code.n
        if is_padded:
            frames[rows, :n] = convert(each, llrs[rows, :n])
            continue
        misfits = [row for row in rows if np.shape(llrs[row]) != (n,)]
        if misfits:
            row = misfits[0]
            raise InputError(
                f"frame {row} (from 0) has {np.size(llrs[row])} LLRs, but code {number} has {n}"
            )
        frames[rows, :n] = convert(each, [llrs[row] for row in rows])
    return frames, codes


def merge_results(
    design: AnyDesign, codes: Codes, decode: Callable[[int, Any], Decoded]
) -> Decoded:
    """Return the results of all frames. `decode` gets a code's number and its frames' rows."""
    result = Decoded.empty(len(codes), design.payload_bits)
    for number, each, rows in _by_code(design, codes):
        part = decode(number, rows)
        result.bits[rows, : each.payload_bits] = part.bits
        for field in fields(Decoded):
            if field.name != "bits":
                getattr(result, field.name)[rows] = getattr(part, field.name)
    return result
