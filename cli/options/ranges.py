"""Parsers for numbers, lists, ranges and times, which argparse takes as an argument's `type`."""

import re
from argparse import ArgumentTypeError
from decimal import Decimal, DecimalException

from ...common.errors import warn

_MAX_VALUES = 1000
_SECONDS_PER_UNIT = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600}


def real_values(text: str) -> list[float]:
    """Parse numbers and ranges between commas, and drop repeated values.

    A range is START:STOP or START:STOP:STEP, and includes STOP.
    """
    # In decimal arithmetic, steps of 0.1 reach STOP exactly.
    values: list[Decimal] = []
    try:
        for part in text.split(","):
            start, step, length = _parse_range(part)
            if len(values) + length > _MAX_VALUES:
                raise ArgumentTypeError(f"{text} has more than {_MAX_VALUES} values")
            values.extend(start + i * step for i in range(length))
    except DecimalException:
        raise ArgumentTypeError(f"{text!r} is not like 2.5, 2,2.5,3 or 1:3.5:0.5") from None
    return list(dict.fromkeys(float(value) for value in values))


def _parse_range(text: str) -> tuple[Decimal, Decimal, int]:
    """Return the start, the step and the number of values of a range, or of a single number."""
    numbers = [Decimal(number) for number in text.split(":")]
    if not all(number.is_finite() for number in numbers):
        raise DecimalException
    match numbers:
        case [start]:
            return start, Decimal(1), 1
        case [start, stop]:
            step = Decimal(1)
            has_step = False
        case [start, stop, step]:
            has_step = True
        case _:
            raise DecimalException

    distance = stop - start
    if step == 0 or distance / step < 0:
        raise ArgumentTypeError(f"{text} is empty: a range is START:STOP:STEP")
    if has_step and 0 < distance < step:
        raise ArgumentTypeError(f"{text} steps past its end: a range is START:STOP:STEP")
    length = int(distance / step) + 1
    if not has_step and distance % 1 != 0:
        warn(
            f"{text} goes in steps of 1, and so ends at {start + length - 1}. "
            f"Give a step, as in {text}:{distance % 1}"
        )
    return start, step, length


def whole_values(text: str) -> list[int]:
    """Parse numbers and ranges as `real_values` does, and require whole numbers."""
    values = real_values(text)
    if not all(value.is_integer() for value in values):
        raise ArgumentTypeError(f"{text!r} must be whole numbers")
    return [int(value) for value in values]


def count(text: str) -> int:
    """Parse one whole number, which may be written like 1e6 or 0xFFFF."""
    if re.fullmatch("0[xX][0-9a-fA-F]+", text.strip()):
        return int(text, 16)
    value, *others = whole_values(text)
    if others:
        raise ArgumentTypeError(f"{text!r} must be one number")
    return value


def names(text: str) -> list[str]:
    """Parse names between commas."""
    return text.split(",")


def seconds(text: str) -> float:
    """Parse a time like 90, 90s, 10m, 10min or 1.5h, and return it in seconds."""
    time = re.fullmatch(r"(?P<number>\d+\.?\d*|\.\d+) ?(?P<unit>s?|m|min|h)", text)
    if not time:
        raise ArgumentTypeError(f"{text!r} is not a time like 90, 10m or 1.5h")
    return float(time["number"]) * _SECONDS_PER_UNIT[time["unit"]]


def bounds(text: str) -> list[float]:
    """Parse one number, or LOW:HIGH."""
    try:
        return [float(part) for part in text.split(":")]
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not like 0.5 or 0.35:2.8") from None
