"""Reads the convolution's polynomial in the forms in which people write it."""

import re
from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np

from ...common.errors import InputError, WrongType, describe, warn

MAX_CONSTRAINT_LENGTH = 32

_USUAL_OCTAL_NUMERALS = 133, 171, 3211
_LIST_OF_BITS = re.compile(r"[\[({]?\s*[01]([\s,;]+[01])*[\s,]*[\])}]?")


def parse_polynomial(conv: str | int | Iterable[int]) -> str:
    """Return the polynomial as a string of bits with c0 first.

    `conv` may be such a string, a list of bits, or an octal number with `0o` in front.
    """
    text = _as_text(conv)
    if re.fullmatch("0o[0-7]+", text):
        text = f"{int(text, 8):b}"
    if not re.fullmatch("[01]+", text):
        hint = f"; if it is octal, write 0o{text}" if re.fullmatch("[0-7]+", text) else ""
        raise InputError(
            f"the polynomial {conv!r} must be bits with c0 first (1011011) or octal (0o133){hint}"
        )
    if text[0] != "1" or text[-1] != "1":
        raise InputError(f"the polynomial {text} must begin and end with 1")
    if len(text) > MAX_CONSTRAINT_LENGTH:
        raise InputError(
            f"the polynomial has {len(text)} taps; the limit is {MAX_CONSTRAINT_LENGTH}"
        )
    return text


def taps_of(conv: str) -> int:
    """Return a parsed polynomial as an integer whose bit j is c_j."""
    return int(conv[::-1], 2)


def _as_text(conv: Any) -> str:
    """Return `conv` as a string of bits or as an octal numeral, which is not yet checked."""
    if isinstance(conv, str):
        text = conv.strip().lower()
        return re.sub("[^01]", "", text) if _LIST_OF_BITS.fullmatch(text) else text
    if isinstance(conv, Integral) and not isinstance(conv, bool):
        _check_numeral(int(conv))
        return f"{int(conv):#o}"
    bits = np.ravel(conv) if isinstance(conv, Iterable) else ()  # type: ignore[call-overload]
    if len(bits) == 0 or not np.isin(bits, (0, 1)).all():
        raise WrongType(
            f'conv must be like "1011011", [1, 0, 1, 1, 0, 1, 1] or 0o133, not {describe(conv)}'
        )
    return "".join(str(int(bit)) for bit in bits)


def _check_numeral(conv: int) -> None:
    """Warn of a decimal number whose digits were probably meant as bits or as octal."""
    if re.fullmatch("1[01]*1", str(conv)):
        meant = str(conv)
    elif conv in _USUAL_OCTAL_NUMERALS:
        meant = f"0o{conv}"
    else:
        return
    if conv.bit_length() > MAX_CONSTRAINT_LENGTH:
        raise InputError(f'the polynomial {conv} must be in quotes: "{meant}"')
    warn(f'the number {conv} is the polynomial "{conv:b}". If you mean "{meant}", use quotes')
