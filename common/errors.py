"""The failures that a user can act on, and the argument checks that raise them.

A message names its cause, and can be understood without a traceback. Each check takes the `name`
that its message gives to the argument, and returns the checked value.
"""

import difflib
import reprlib
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any, TypeVar

T = TypeVar("T")
_SHORT_FLAGS = {"n": "-N", "k": "-K", "outputs": "-o"}
_options_are_flags = False


class InputError(ValueError):
    """A design, a file or an argument cannot be used."""


class WrongType(InputError, TypeError):
    """An argument has a type that cannot be used."""


class InputWarning(UserWarning):
    """The work goes on, but its result is probably not what the user meant."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a long run. The attribute `partial` holds what the run had measured."""

    def __init__(self, partial: Any) -> None:
        super().__init__("what was measured so far is in this exception's .partial")
        self.partial = partial


class ToolError(RuntimeError):
    """A simulator, a build tool or a board failed."""


def warn(message: str) -> None:
    """Issue an `InputWarning` that points at the caller of the function that warns."""
    warnings.warn(message, InputWarning, stacklevel=3)


@contextmanager
def options_as_flags() -> Iterator[None]:
    """Make `option` return command-line flags for the duration of a `with` statement.

    The switch is a global, because worker threads would not inherit a context variable.
    """
    global _options_are_flags
    before = _options_are_flags
    _options_are_flags = True
    try:
        yield
    finally:
        _options_are_flags = before


def option(name: str, value: object = None) -> str:
    """Return an option as the user writes it, for use in a message.

    That is `--list-size 8` on the command line, and `list_size=8` in Python.
    """
    if not _options_are_flags:
        return name if value is None else f"{name}={value!r}"
    flag = _SHORT_FLAGS.get(name, "--" + name.replace("_", "-"))
    if value is False:
        return f"--no-{flag[2:]}"
    if value is None or value is True:
        return flag
    return f"{flag} {value}"


def describe(value: object) -> str:
    """Return a few words for `value`, for a message that refuses the value."""
    if isinstance(value, str | Real | list | tuple | None):
        return reprlib.repr(value)
    return f"a {type(value).__name__}"


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a "did you mean" hint for a misspelt `word`, or "" if no `known` word is close."""
    close = difflib.get_close_matches(str(word).lower(), list(known), n=1)
    return f" (did you mean {close[0]}?)" if close else ""


def expect(name: str, value: object, kind: type[T]) -> T:
    """Check that `value` is an instance of the class `kind`."""
    if isinstance(value, kind):
        return value
    message = f"{name} must be a {kind.__name__}, not {describe(value)}"
    # A common slip is to pass a decoder in place of its design, or a design in place of its code.
    for attribute in ("design", "code"):
        if isinstance(getattr(value, attribute, None), kind):
            message += f": pass its .{attribute}"
            break
    raise WrongType(message)


def whole_number(name: str, value: object, low: int, high: int, why: str = "") -> int:
    """Check that `value` is a whole number from `low` to `high`. A float like 1e5 passes.

    `why` is the reason for the range, which the message then ends with.
    """
    rule = f"{name} must be a whole number from {low} to {high}"
    number = _as_number(value, rule)
    if not low <= number <= high or number % 1 != 0:
        reason = f": {why}" if why else ""
        raise InputError(f"{rule}, not {number!r}{reason}")
    return int(number)


def power_of_two(name: str, value: object, low: int, high: int) -> int:
    """Check that `value` is a power of two from `low` to `high`."""
    rule = f"{name} must be a power of two from {low} to {high}"
    number = _as_number(value, rule)
    if not low <= number <= high or number % 1 != 0 or int(number).bit_count() != 1:
        raise InputError(f"{rule}, not {number!r}")
    return int(number)


def real_number(name: str, value: object, low: float, high: float) -> float:
    """Check that `value` is a number from `low` to `high`."""
    rule = f"{name} must be a number from {low:g} to {high:g}"
    number = _as_number(value, rule)
    if not low <= number <= high:
        raise InputError(f"{rule}, not {number!r}")
    return float(number)


def true_or_false(name: str, value: object) -> bool:
    """Check that `value` is a bool. The numbers 0 and 1 do not pass."""
    value = _unwrap_scalar(value)
    if not isinstance(value, bool):
        raise WrongType(f"{name} must be true or false, not {describe(value)}")
    return value


def one_of(name: str, value: object, known: Collection[str]) -> str:
    """Check that `value` is one of the `known` strings."""
    message = f"{name} must be one of {', '.join(known)}, not {describe(value)}"
    if not isinstance(value, str):
        raise WrongType(message)
    if value not in known:
        raise InputError(message + suggestion(value, known))
    return str(value)


def several(values: object, single: type | tuple[type, ...]) -> list[Any]:
    """Return as a list an argument that may be one value or many.

    An instance of `single` counts as one value even if it is iterable, as a string is.
    """
    values = _unwrap_scalar(values)
    if isinstance(values, single) or not isinstance(values, Iterable):
        return [values]
    return list(values)


def _unwrap_scalar(value: Any) -> object:
    """Return a NumPy scalar as the equal Python object, and any other value unchanged."""
    if getattr(value, "shape", None) == ():
        return value.item()
    return value


def _as_number(value: object, rule: str) -> float:
    """Return `value` as a Python int or float. If it is no number, the message states `rule`."""
    value = _unwrap_scalar(value)
    if isinstance(value, bool) or not isinstance(value, Real):
        raise WrongType(f"{rule}, not {describe(value)}")
    return int(value) if isinstance(value, Integral) else float(value)
