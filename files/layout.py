"""Decides where a file's frames lie: in which array, and in its rows or in its columns."""

import math
from collections.abc import Iterable

import numpy as np

from ..common.errors import InputError, option, suggestion
from .arrays import Pieces, StoredArray
from .source import Source
from .text.complex_numbers import PAUSE

_MAX_NAMES_LISTED = 20


def choose_array(source: Source, arrays: dict[str, StoredArray]) -> StoredArray:
    """Return the array that the user has named, or else the only one that can hold the frames."""
    if not arrays:
        raise InputError("it holds no array of numbers")
    names = list(arrays)
    if source.options.array is None:
        # A scalar beside the frames, such as a noise level, does not make the choice ambiguous.
        names = [name for name in names if math.prod(arrays[name].shape) > 1] or names
    return arrays[choose_name(source, names, "arrays")]


def choose_name(source: Source, names: list[str], plural: str) -> str:
    """Return the name that the user has given, or else the only one of the `names`.

    The `plural` is what a message calls the named things, such as "channels".
    """
    wanted = source.options.array
    listed = ", ".join(names[:_MAX_NAMES_LISTED])
    if wanted is not None:
        if wanted not in names:
            raise InputError(
                f"it has no array {wanted!r}{suggestion(wanted, names)}, only {listed}"
            )
        return wanted
    if len(names) == 1:
        return names[0]
    remedy = f"{option('array')} NAME"
    if source.options.length is None:
        # Only a rate profile is read without a frame length, and its flags take FILE:NAME.
        remedy = f"{source.path}:NAME"
    raise InputError(f"it holds {len(names)} {plural}, {listed}: pass {remedy}")


def array_in_frame_order(source: Source, array: StoredArray) -> Pieces:
    """Return the values of `array` frame after frame, and record its shape in `source`."""
    length = source.options.length
    size = math.prod(array.shape)
    source.shape = array.shape
    source.frames = source.options.frames_among(size)

    is_vector = max(array.shape, default=1) == size
    if is_vector or size == 0:
        return array.by_rows()
    if length is None or source.options.frames_in == "stream":
        return array.by_columns() if _streams_by_columns(source) else array.by_rows()
    if not source.options.unframed:
        _check_shape(source, array, length)
    elif source.options.frames_in == "columns" and len(array.shape) > 2:
        raise InputError(
            f"its shape is {list(array.shape)}, but {option('frames_in', 'columns')} needs a matrix"
        )
    return array.by_columns() if source.options.frames_in == "columns" else array.by_rows()


def _streams_by_columns(source: Source) -> bool:
    """Return whether a matrix, taken as one stream, runs down its columns like MATLAB's `x(:)`."""
    if source.format == "octave":
        # Under any other name, Octave's text counts as a table, which is read line by line.
        return source.path.endswith(".mat")
    return source.format == "mat"


def _check_shape(source: Source, array: StoredArray, length: int) -> None:
    """Refuse a matrix in which frames of `length` values do not clearly lie as the options say."""
    shape = array.shape
    frames_in = source.options.frames_in
    rows_fit = shape[-1] == length
    columns_fit = len(shape) == 2 and shape[0] == length
    # If both fit, rows are the default. But MATLAB's users keep frames in columns just as often.
    rows_are_default = rows_fit and source.format != "mat"
    if frames_in is None and columns_fit and not rows_are_default:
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
        elif shape[-1] == 2 and not array.is_complex and not source.options.holds_bits:
            remedy += ". If its last axis is I and Q, save it as complex numbers"
        if source.options.skip_samples or source.options.drop_partial:
            remedy += f". If it is one recording, pass {option('frames_in', 'stream')}"
        raise InputError(f"its shape is {list(shape)}, but a frame has {length} values. {remedy}")


def check_line_widths(source: Source, table: Iterable[tuple[int, np.ndarray]]) -> Pieces:
    """Yield a table's values, check each line's width, and keep the shape in `source` up to date.

    The `table` gives pairs of a line's number and values. A long line comes as several pairs.
    """
    current_line = None
    width = 0  # the values of the current line so far
    values_read = 0
    for number, values in table:
        if number == PAUSE:
            yield values
            continue
        if current_line is not None and number != current_line:
            is_skipped = values_read <= source.options.skip_samples
            # A recording's first line may be incomplete, if the user skips all of that line.
            if not is_skipped or source.options.frames_in == "columns":
                _refuse_partial_first_line(source, current_line, width, next_width=len(values))
                _add_row(source, current_line, width, is_last=False)
            width = 0
        current_line = number
        width += len(values)
        values_read += len(values)
        yield values
    if current_line is not None:
        _add_row(source, current_line, width, is_last=True)


def _refuse_partial_first_line(source: Source, number: int, width: int, next_width: int) -> None:
    """Refuse a first row of `width` values that is short, above a line that holds a frame."""
    options = source.options
    if options.unframed:
        return
    is_first_row = not source.shape
    if is_first_row and width < next_width == options.length and not options.skip_samples:
        raise InputError(
            f"line {number} has only {width} of a frame's {options.length} values. If the "
            f"recording begins within a frame, pass {option('skip_samples', width)}"
        )


def _add_row(source: Source, number: int, width: int, is_last: bool) -> None:
    """Add line `number`, of `width` values, to the shape in `source`, or refuse the line."""
    options = source.options
    if source.shape:
        rows_before, row_width = source.shape
    else:
        rows_before, row_width = 0, width

    if width != row_width:
        message = f"line {number} has {width} values, and those before it {row_width}"
        is_partial_frame = is_last and width < row_width and options.frames_in != "columns"
        if not is_partial_frame:
            raise InputError(message)
        if not options.drop_partial:
            raise InputError(f"{message}. {option('drop_partial')} leaves out a partial last frame")
        return
    source.shape = (rows_before + 1, width)

    if options.frames_in == "columns":
        return  # The width is the number of frames, which may be any.
    is_one_value_or_frame = width in (1, options.length)
    holds_all_frames = rows_before == 0 and is_last and options.frames_in is None
    if is_one_value_or_frame or holds_all_frames:
        return
    message = f"line {number} has {width} values, but a frame has {options.length}. "
    if not options.holds_bits:
        message += _advice_on_samples(source, width)
    raise InputError(
        f"{message}Check the code's size, or pass {option('frames_in', 'columns')}, "
        f"{option('frames_in', 'stream')} (lines mean nothing) or "
        f"{option('skip_columns')} (for row labels)"
    )


def _advice_on_samples(source: Source, width: int) -> str:
    """Return a sentence and a blank if a line of `width` values may hold a radio's samples."""
    length = source.options.length
    assert length is not None
    if source.is_complex_table:
        return (
            f"If they are QPSK, pass {option('modulation', 'qpsk')}. "
            if 2 * width == length
            else ""
        )
    if width in (2, 2 * length):
        return f"If they are I and Q, pass {option('format', 'iq-text')}. "
    return ""
