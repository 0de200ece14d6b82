"""Batches in which each frame has a code of its own."""

from collections.abc import Callable, Iterator
from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..common.errors import InputError, WrongType, describe, option
from ..common.frames import Decoded
from .code_set import AnyDesign, CodeSet, longest
from .design import Design
from .fixed import Quantized

Codes = NDArray[np.uint8]


def by_code(design: AnyDesign, codes: Codes) -> Iterator[tuple[int, Design, np.ndarray]]:
    """Each code that occurs: its number, its design and its frames."""
    for number in np.unique(codes).tolist():
        yield number, design.designs[number], np.flatnonzero(codes == number)


def code_numbers(design: AnyDesign, code: Any) -> Codes:
    if code is None and isinstance(design, CodeSet):
        raise InputError(f"this core has several codes: say which with {option('code')}")
    numbers, count = np.asarray(0 if code is None else code), len(design.designs)
    if numbers.ndim > 1 or (numbers.size and numbers.dtype.kind not in "iu"):
        raise WrongType(f"code must be a whole number, or one a frame, not {describe(code)}")
    for number in numbers[(numbers < 0) | (numbers >= count)][:1]:
        raise InputError(f"there is no code {number}: the numbers go from 0 to {count - 1}")
    return numbers.astype(np.uint8)


def gathered(
    design: AnyDesign, llrs: Any, code: Any, convert: Callable[[Design, Any], Quantized]
) -> tuple[Quantized, Codes]:
    """A caller's frames as rows, which `convert` makes of each code's; and each row's code."""
    codes = code_numbers(design, code)
    if not codes.ndim:
        frames = convert(design.designs[codes], llrs)
        return frames, np.full(len(frames), codes)
    if not hasattr(llrs, "__len__") or len(llrs) != len(codes):
        raise InputError(f"there are {len(codes)} codes' numbers, but not as many frames")
    frames = np.zeros((len(codes), longest(design)), np.int8)
    is_padded = getattr(llrs, "shape", None) == frames.shape
    for number, own, rows in by_code(design, codes):
        n = own.code.n
        for row in () if is_padded else (i for i in rows if np.shape(llrs[i]) != (n,)):
            raise InputError(
                f"frame {row} (from 0) has {np.size(llrs[row])} LLRs, but code {number} has {n}"
            )
        frames[rows, :n] = convert(own, llrs[rows, :n] if is_padded else [llrs[i] for i in rows])
    return frames, codes


def merged(design: AnyDesign, codes: Codes, decode: Callable[[int, Any], Decoded]) -> Decoded:
    """The results of all frames. `decode` gets a code's number and its frames' rows."""
    result = Decoded.empty(len(codes), design.payload_bits)
    for number, own, rows in by_code(design, codes):
        found = decode(number, rows)
        result.bits[rows, : own.payload_bits] = found.bits
        for field in fields(Decoded)[1:]:
            getattr(result, field.name)[rows] = getattr(found, field.name)
    return result
