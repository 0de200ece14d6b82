"""The number formats of the search: biases, path metrics and thresholds.

Thresholds and detours are always multiples of delta, so they are counted in deltas. Where several
codes share a core, the unit is the least of their deltas.
"""

from typing import Any

from amaranth import Shape, Value, signed

from ...common.integers import log2
from ...golden.tables import Tables
from ..codes import per_code


def largest_bias(tables: Tables) -> int:
    """Return the largest bias of any node."""
    return max(max(code.bias) for code in tables.codes)


def bias_shape(tables: Tables) -> Shape:
    """Return the shape of a node's bias, which has at least one bit."""
    return Shape.cast(range(max(largest_bias(tables), 1) + 1))


def path_metric_shape(tables: Tables) -> Shape:
    """Return the shape of a path metric, which can never overflow."""
    lowest = min(code.metric_range.start for code in tables.codes)
    beyond_highest = max(code.metric_range.stop for code in tables.codes)
    return Shape.cast(range(lowest, beyond_highest))


def _unit(tables: Tables) -> int:
    return min(code.delta for code in tables.codes)


def threshold_shape(tables: Tables) -> Shape:
    """Return the shape of a threshold or a detour."""
    return signed(path_metric_shape(tables).width - log2(_unit(tables)))


def lowest_threshold(tables: Tables) -> int:
    """Return a value below every threshold, which stands for a branch that does not exist."""
    return most_negative(threshold_shape(tables).width)


def most_negative(width: int) -> int:
    """Return the lowest value of a signed number of `width` bits."""
    return -(1 << (width - 1))


def delta_of(tables: Tables, code: Any) -> Any:
    """Return the delta of a `code`, in the unit of thresholds."""
    return per_code(tables, code, lambda each: each.delta // _unit(tables))


def in_deltas(tables: Tables, code: Any, metric: Value) -> Value:
    """Return a path `metric` as a threshold: rounded down to a multiple of the code's delta."""
    units = metric[log2(_unit(tables)) : path_metric_shape(tables).width].as_signed()
    # The negative of a power of two is the mask that clears the bits below that power.
    mask = per_code(tables, code, lambda each: -(each.delta // _unit(tables)))
    return units if isinstance(mask, int) else units & mask
