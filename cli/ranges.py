"""Lists and ranges of numbers on the command line."""

import re
from argparse import ArgumentTypeError
from decimal import Decimal, DecimalException

from ..common.errors import warn

_MOST = 1000


def real_values(text: str) -> list[float]:
    """Numbers and ranges, between commas. A range is START:STOP[:STEP], with STOP included."""
    values: list[Decimal] = []
    try:
        for part in text.split(","):
            numbers = [Decimal(number) for number in part.split(":")]
            if len(numbers) > 3 or not all(number.is_finite() for number in numbers):
                raise DecimalException
            start, stop = numbers[0], numbers[:2][-1]
            step = numbers[2] if len(numbers) == 3 else Decimal(1)
            if not step or (stop - start) / step < 0:
                raise ArgumentTypeError(f"{part} is empty: a range is START:STOP:STEP")
            if step > stop - start > 0 and len(numbers) == 3:
                raise ArgumentTypeError(f"{part} steps past its end: a range is START:STOP:STEP")
            count = int((stop - start) / step) + 1
            if len(numbers) == 2 and (stop - start) % 1:
                warn(
                    f"{part} goes in steps of 1, and so ends at {start + count - 1}. "
                    f"Give a step, as in {part}:{(stop - start) % 1}"
                )
            if len(values) + count > _MOST:
                raise ArgumentTypeError(f"{text} has more than {_MOST} values")
            values += (start + i * step for i in range(count))
    except DecimalException:
        raise ArgumentTypeError(f"{text!r} is not like 2.5, 2,2.5,3 or 1:3.5:0.5") from None
    return list(dict.fromkeys(map(float, values)))


def whole_values(text: str) -> list[int]:
    values = real_values(text)
    if not all(value.is_integer() for value in values):
        raise ArgumentTypeError(f"{text!r} must be whole numbers")
    return [int(value) for value in values]


def count(text: str) -> int:
    """A whole number, which may be written like 1e6."""
    values = whole_values(text)
    if len(values) > 1:
        raise ArgumentTypeError(f"{text!r} must be one number")
    return values[0]


def seconds(text: str) -> float:
    found = re.fullmatch(r"(\d+\.?\d*|\.\d+) ?(s?|m|min|h)", text)
    if not found:
        raise ArgumentTypeError(f"{text!r} is not a time like 90, 10m or 1.5h")
    return float(found[1]) * {"m": 60, "h": 3600}.get(found[2][:1], 1)


def bounds(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(":")]
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not like 0.5 or 0.35:2.8") from None
