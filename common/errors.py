"""The failures that a user can act on. Their messages name the cause and stand alone."""

import difflib
import reprlib
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any, TypeVar

T = TypeVar("T")
_SHORT_FLAGS = {"n": "-N", "k": "-K", "outputs": "-o"}
_in_flags = False


class InputError(ValueError):
    """A design, a file or an argument cannot be used."""


class WrongType(InputError, TypeError):
    pass


class InputWarning(UserWarning):
    """The work goes on, but its result is probably not what was meant."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C in long work, with the `partial` result."""

    def __init__(self, partial: Any) -> None:
        super().__init__("what was measured so far is in this exception's .partial")
        self.partial = partial


class ToolError(RuntimeError):
    """A simulator, a build tool or a board failed."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)


@contextmanager
def speaking_in_flags() -> Iterator[None]:
    """For the command line. Worker threads share this, as they would not a context variable."""
    global _in_flags
    before, _in_flags = _in_flags, True
    try:
        yield
    finally:
        _in_flags = before


def option(name: str, value: object = None) -> str:
    """An option as the caller writes it: `--list-size 8` in a shell, `list_size=8` in Python."""
    if not _in_flags:
        return name if value is None else f"{name}={value!r}"
    flag = _SHORT_FLAGS.get(name) or "--" + name.replace("_", "-")
    if value is False:
        return f"--no-{flag[2:]}"
    return flag if value is None or value is True else f"{flag} {value}"


def describe(value: object) -> str:
    """A value in a few words, for saying that it is the wrong one."""
    plain = isinstance(value, str | Real | list | tuple | None)
    return reprlib.repr(value) if plain else f"a {type(value).__name__}"


def expect(name: str, value: object, kind: type[T]) -> T:
    if not isinstance(value, kind):
        inside = (x for x in ("design", "code") if isinstance(getattr(value, x, None), kind))
        hint = next((f": pass its .{part}" for part in inside), "")
        raise WrongType(f"{name} must be a {kind.__name__}, not {describe(value)}{hint}")
    return value


def _plain(value: object) -> object:
    """A NumPy scalar as Python's own."""
    return value.item() if getattr(value, "shape", None) == () else value  # type: ignore[attr-defined]


def _number(value: object, rule: str) -> float:
    value = _plain(value)
    if isinstance(value, bool) or not isinstance(value, Real):
        raise WrongType(f"{rule}, not {describe(value)}")
    return int(value) if isinstance(value, Integral) else float(value)


def whole_number(name: str, value: object, low: int, high: int, why: str = "") -> int:
    """`value` may be written like 1e5."""
    rule = f"{name} must be a whole number from {low} to {high}"
    number = _number(value, rule)
    if not low <= number <= high or number % 1:
        raise InputError(f"{rule}, not {number!r}" + f": {why}" * bool(why))
    return int(number)


def power_of_two(name: str, value: object, low: int, high: int) -> int:
    rule = f"{name} must be a power of two from {low} to {high}"
    number = _number(value, rule)
    if not low <= number <= high or number % 1 or int(number).bit_count() != 1:
        raise InputError(f"{rule}, not {number!r}")
    return int(number)


def real_number(name: str, value: object, low: float, high: float) -> float:
    rule = f"{name} must be a number from {low:g} to {high:g}"
    number = _number(value, rule)
    if not low <= number <= high:
        raise InputError(f"{rule}, not {number!r}")
    return float(number)


def true_or_false(name: str, value: object) -> bool:
    value = _plain(value)
    if not isinstance(value, bool):
        raise WrongType(f"{name} must be true or false, not {describe(value)}")
    return value


def one_of(name: str, value: object, known: Collection[str]) -> str:
    rule = f"{name} must be one of {', '.join(known)}, not {describe(value)}"
    if not isinstance(value, str):
        raise WrongType(rule)
    if value not in known:
        raise InputError(rule + suggestion(value, known))
    return str(value)


def several(values: object, single: type | tuple[type, ...]) -> list[Any]:
    """One value, of the type `single`, or many, as a list."""
    plain = _plain(values)
    if isinstance(plain, single) or not isinstance(plain, Iterable):
        return [plain]
    return list(plain)


def suggestion(word: str, known: Iterable[str]) -> str:
    """A hint to add to a message about a misspelt `word`, or nothing."""
    close = difflib.get_close_matches(str(word).lower(), list(known), n=1)
    return f" (did you mean {close[0]}?)" if close else ""
