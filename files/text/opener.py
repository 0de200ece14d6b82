"""Puts the values of a table in the order of the frames."""

import io

import numpy as np

from ...common.errors import InputError, option, warn
from .. import arrays
from ..arrays import Pieces, StoredArray
from ..layout import array_in_frame_order, check_line_widths
from ..source import Source
from .table import Table


def table_in_frame_order(source: Source, table: Table, is_pipe: bool) -> Pieces:
    """Return the values of `table` frame after frame, and record its shape in `source`."""
    options = source.options
    source.is_complex_table = table.is_complex
    if table.last_heading is not None:
        source.partial_frame_hint = (
            f"Line {table.last_heading} was taken for a heading: {option('skip_rows')} settles that"
        )
    is_stream = options.frames_in == "stream" or options.unframed
    if options.length is None or (is_stream and options.frames_in != "columns"):
        rows: Pieces = (values for _, values in table)
    else:
        rows = check_line_widths(source, table)
    if options.frames_in == "columns":
        # The first frame ends in the last line, so the whole table is copied and transposed.
        if source.pipe:
            source.pipe.reason_to_wait = "its frames lie in columns"
        return array_in_frame_order(source, _copy_to_disk(source, table, rows))
    if table.may_begin_with_column_name:
        return _without_column_name(source, table, rows, is_pipe)
    return rows


def _copy_to_disk(source: Source, table: Table, rows: Pieces) -> StoredArray:
    """Read all `rows` into a temporary file, and describe that file's array."""
    dtype = np.dtype(complex if table.is_complex else float)
    copy = arrays.temporary_file(source.stack, (values.tobytes() for values in rows))
    size = copy.seek(0, io.SEEK_END) // dtype.itemsize
    copy.seek(0)
    # A table has a shape only if the widths of its lines were checked.
    shape = source.shape if source.options.frames_in == "columns" and size > 0 else (size,)
    return arrays.contiguous_array(source.stack, lambda: copy, dtype, shape, fortran_order=False)


def _without_column_name(source: Source, table: Table, rows: Pieces, is_pipe: bool) -> Pieces:
    """Yield the values of a table whose first line may be a value, or pandas's name of a column.

    The number of values tells the two apart, so all are counted before the first frame is given.
    """
    options = source.options
    assert options.length is not None
    line = table.first_line
    doubt = (
        f"line {line} may be no value, but the name that pandas gives a column. Pass "
        f"{option('skip_rows', line)} if so, or else {option('skip_rows', line - 1)}"
    )
    # pandas writes every floating-point value with a point, even a zero.
    looks_like_name = table.has_points_after_first_line
    if options.unframed:  # A stream has any number of values.
        if looks_like_name:
            warn(doubt)
        yield from rows
        return
    if is_pipe and not looks_like_name:  # The count is not worth holding up a stream.
        source.partial_frame_hint = f"Or {doubt}"
        yield from rows
        return

    if source.pipe:
        source.pipe.reason_to_wait = doubt
    values = _copy_to_disk(source, table, rows)
    (count,) = values.shape
    has_one_too_many = (count - options.skip_samples) % options.length == 1
    pieces = values.by_rows()
    if options.drop_partial:  # The count then proves nothing.
        if looks_like_name or has_one_too_many:
            warn(doubt)
    elif has_one_too_many and looks_like_name:
        yield next(pieces)[1:]
    elif has_one_too_many:
        raise InputError(f"it has one value more than its frames, and {doubt}")
    elif looks_like_name:
        source.partial_frame_hint = f"Or {doubt}"
    yield from pieces
