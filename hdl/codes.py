"""Selects what differs from code to code. With a single code, that is a constant and no logic."""

from collections.abc import Callable, Sequence
from typing import Any

from amaranth import Const, Mux, Value

from ..common.integers import log2
from ..golden.tables import Tables


def per_code(tables: Tables, number: Any, value_of: Callable[..., Any]) -> Any:
    """Return what `value_of` gives for the `CodeTables` of the code with this `number`.

    The result is a plain integer if all codes give the same one. If `number` names no code, the
    result is the value of some code.
    """
    return _select([value_of(code) for code in tables.codes], number)


def _select(values: Sequence[Any], number: Any) -> Any:
    """Return `values[number]` as a tree of multiplexers."""
    if len(values) == 1 or all(isinstance(value, int) and value == values[0] for value in values):
        return values[0]
    top_bit = log2(len(values) - 1)
    half = 1 << top_bit
    return Mux(number[top_bit], _select(values[half:], number), _select(values[:half], number))


def names_no_code(tables: Tables, number: Value) -> Any:
    """Return whether `number` lies beyond the last code."""
    count = len(tables.codes)
    return number >= count if count < (1 << len(number)) else Const(0)
