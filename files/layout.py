"""Decides where a file's frames lie: in which array, and in its rows or in its columns."""

import math
from collections.abc import Iterable

import numpy as np

from ..common.errors import InputError, option, suggestion
from .arrays import Pieces, StoredArray
from .source import Source

_MAX_NAMES_LISTED = 20


def choose_array(source: Source, arrays: dict[str, StoredArray]) -> StoredArray:
    """Return the array that the user has named, or else the only one that can hold the frames."""
    wanted = source.options.array
    if wanted is not None:
        if wanted not in arrays:
            hint = suggestion(wanted, arrays)
            raise InputError(f"it has no array {wanted!r}{hint}, only {', '.join(arrays)}")
        return arrays[wanted]
    if not arrays:
        raise InputError("it holds no array of numbers")
    # A scalar beside the frames, such as a noise level, does not make the choice ambiguous.
    candidates = [name for name, array in arrays.items() if math.prod(array.shape) > 1]
    if not candidates:
        candidates = list(arrays)
    if len(candidates) > 1:
        names = ", ".join(candidates[:_MAX_NAMES_LISTED])
        is_profile = source.options.length is None
        remedy = f"{source.path}:NAME" if is_profile else f"{option('array')} NAME"
        raise InputError(f"it holds {len(candidates)} arrays, {names}: pass {remedy}")
    return arrays[candidates[0]]


def array_in_frame_order(source: Source, array: StoredArray) -> Pieces:
    """Return the values of `array` frame after frame, and record its shape in `source`."""
    length = source.options.length
    size = math.prod(array.shape)
    source.shape = array.shape
    source.frames = size // length if length else None

    is_vector = max(array.shape, default=1) == size
    if is_vector or size == 0:
        return array.by_rows()
    if length is None or source.options.frames_in == "stream":
        # MATLAB's `x(:)` runs down the columns.
        is_octave_mat = source.format == "octave" and source.path.endswith(".mat")
        return array.by_columns() if source.format == "mat" or is_octave_mat else array.by_rows()
    _check_shape(source, array, length)
    return array.by_columns() if source.options.frames_in == "columns" else array.by_rows()


def _check_shape(source: Source, array: StoredArray, length: int) -> None:
    """Refuse a matrix in which frames of `length` values do not clearly lie as the options say."""
    shape = array.shape
    frames_in = source.options.frames_in
    rows_fit = shape[-1] == length
    columns_fit = len(shape) == 2 and shape[0] == length
    # Rows are the default, but MATLAB's users keep frames in columns as often as in rows.
    if frames_in is None and columns_fit and (source.format == "mat" or not rows_fit):
        layouts = "rows or columns" if rows_fit else "columns"
        raise InputError(
            f"its shape is {list(shape)}, so its frames may lie in {layouts}: "
            f"pass {option('frames_in')} {layouts}"
        )
    fits = columns_fit if frames_in == "columns" else rows_fit
    if not fits:
        remedy = "Check the code's size"
        if array.is_complex and length // 2 in shape:
            remedy += f", or pass {option('modulation', 'qpsk')}"
        raise InputError(f"its shape is {list(shape)}, but a frame has {length} values. {remedy}")


def check_line_widths(source: Source, table: Iterable[tuple[int, np.ndarray]]) -> Pieces:
    """Yield a table's values, check each line's width, and keep the shape in `source` up to date.

    The `table` gives pairs of a line's number and values. A long line comes as several pairs.
    """
    current_line = None
    width = 0
    is_only_line = True
    for number, values in table:
        if current_line is not None and number != current_line:
            is_only_line = False
            _count_line(source, current_line, width, is_only_line)
            width = 0
        current_line = number
        width += len(values)
        yield values
    if current_line is not None:
        _count_line(source, current_line, width, is_only_line)


def _count_line(source: Source, number: int, width: int, is_only_line: bool) -> None:
    """Add a line of `width` values to the shape in `source`, or refuse the line."""
    height, earlier_width = source.shape or (0, width)
    source.shape = (height + 1, width)
    if width != earlier_width:
        raise InputError(f"line {number} has {width} values, and those before it {earlier_width}")
    options = source.options
    if width in (1, options.length) or options.frames_in == "columns":
        return
    if is_only_line and options.frames_in is None:  # One line may hold all the frames.
        return
    raise InputError(
        f"line {number} has {width} values, but a frame has {options.length}. Check the "
        f"code's size, or pass {option('frames_in', 'columns')}, "
        f"{option('frames_in', 'stream')} (lines mean nothing) or "
        f"{option('skip_columns')} (for row labels)"
    )
