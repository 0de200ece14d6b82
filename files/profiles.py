"""Reads rate profiles in the forms in which other tools write them.

A `source` is what the user gave on the command line: a list of numbers, the path of a file, or
`FILE:NAME` for one array of a file that holds several.
"""

import io
import os
import re

import numpy as np

from ..common.errors import InputError, option, warn
from ..common.storage import read_text
from ..golden.codes.profiles import describe_length, hex_digits
from ..golden.codes.rate_matching import RateMatcher
from . import formats
from .reader import FrameReader
from .source import ReadOptions
from .text.lines import line_parts
from .text.table import Table

_LIST_OF_NUMBERS = re.compile(r"[\d\s,;\[\]]+")
# This matches the label in `info: 7, 9` or `info = (7,`, but not in `K = 8`, which is no list.
_LABEL_OF_LIST = re.compile(r"(?m)^[^\d#%\n(]*[=:](?=[ \t]*\(?\d+[ \t]*(,|[; \t]\s?\d))")
_TUPLE = re.compile(r"\(([\d\s,]*)\)")
_LINE_OF_HEX = re.compile(r"[0-9a-fx\s,_]+", re.IGNORECASE)
_INDEX_LIMIT = 1 << 31


def from_mask(source: str, n: int, one_means_data: bool) -> list[int]:
    """Return the data indices that a mask of `n` zeros and ones stands for."""
    mask = _read_integers(source, is_mask=True)
    if len(mask) != n or not np.isin(mask, (0, 1)).all():
        raise InputError(
            f"a mask is {n} values of 0 or 1, and {source} has {len(mask)} values, "
            f"up to {mask.max(initial=0)}"
        )
    data_value = 1 if one_means_data else 0
    return np.flatnonzero(mask == data_value).tolist()


def from_indices(source: str, n: int, are_data: bool, base: int | None) -> list[int]:
    """Return the data indices, from 0, given a list of either the data or the frozen indices.

    Args:
        source: the list.
        n: the mother code length.
        are_data: whether the listed indices carry data. Otherwise they are frozen.
        base: the index, 0 or 1, from which the list counts. With `None`, the list must show it.
    """
    indices = _read_integers(source, order_matters=False)
    if base is None:
        base = _detect_base(source, indices, n)
    _check_indices(source, indices, n, base)
    is_listed = np.isin(np.arange(n), indices - base)
    return np.flatnonzero(is_listed if are_data else ~is_listed).tolist()


def from_reliability(source: str, rate_matcher: RateMatcher, k: int) -> list[int]:
    """Return the `k` most reliable transmitted indices of a reliability order, the best first."""
    order = _read_aff3ct_order(source)
    if order is None:
        order = _read_plain_order(source)
    if len(order) < rate_matcher.mother_length:
        raise InputError(
            f"{source} ranks {len(order)} indices, but {describe_length(rate_matcher)}"
        )
    return [index for index in order if index in rate_matcher.transmitted][:k]


def hex_from_file(path: str, n: int) -> str:
    """Return the digits of the hex mask for `n` indices that a text file holds."""
    text = "" if _is_array_file(path) else read_text(path)
    hex_lines = []
    for line in text.splitlines():
        content = re.sub("(#|%|//).*", "", line).strip(' \t,;"')
        if _LINE_OF_HEX.fullmatch(content):
            hex_lines.append(content)
    digits = hex_digits(" ".join(hex_lines), n)
    if not digits:
        other_options = ("data_indices", "frozen_indices", "data_mask", "frozen_mask")
        raise InputError(
            f"{path} is not one hex mask. Say what it holds, with "
            f"{', '.join(map(option, other_options))} or {option('reliability')}"
        )
    return digits


def _detect_base(source: str, indices: np.ndarray, n: int) -> int:
    """Return 0 if `indices` include 0, and 1 if they include `n`. Refuse both and neither."""
    has_zero = 0 in indices
    has_n = n in indices
    if len(indices) > 0 and has_zero == has_n:
        raise InputError(
            f"{source} does not show whether it counts from 0 or 1: pass {option('index_base')}"
        )
    return 1 if has_n else 0


def _check_indices(source: str, indices: np.ndarray, n: int, base: int) -> None:
    """Refuse indices that are out of range or repeated, and warn of a list of all indices."""
    distinct, counts = np.unique(indices, return_counts=True)
    ranking_hint = f"If it ranks them, pass it as {option('reliability')}"
    outside = distinct[(distinct < base) | (distinct >= n + base)]
    if len(outside) > 0:
        message = f"{source} names index {outside[0]}, outside {base} to {n + base - 1}"
        has_no_gaps = distinct[-1] - distinct[0] == len(distinct) - 1
        if has_no_gaps and len(distinct) > n:
            message += f". {ranking_hint}"
        raise InputError(message)
    repeated = distinct[counts > 1]
    if len(repeated) > 0:
        raise InputError(f"{source} names index {repeated[0]} more than once; is it a mask?")
    if len(indices) == n:
        warn(f"{source} lists all {n} indices. {ranking_hint}")


def _read_aff3ct_order(source: str) -> list[int] | None:
    """Return the indices in AFF3CT's reliability file, or `None` if `source` is something else.

    The file holds N, the channel's name, its noise level, and then the indices, the best first.
    """
    if not os.path.exists(source) or _is_array_file(source):
        return None
    words = re.sub("#.*", "", read_text(source)).split()
    if len(words) < 4:
        return None
    stated_length, channel, _noise_level, *ranked = words
    if not stated_length.isdecimal() or not re.fullmatch(r"[A-Za-z]\w*", channel):
        return None
    order = [int(word) for word in ranked if word.isdecimal()]
    if stated_length != str(len(ranked)) or sorted(order) != list(range(len(ranked))):
        raise InputError(
            f"{source} is not a whole AFF3CT reliability file: N, the channel, its noise, "
            "then each of the N indices once"
        )
    return order


def _read_plain_order(source: str) -> list[int]:
    """Return a ranking's indices from 0 and the best first, whichever way the ranking has them."""
    ranked = _read_integers(source)
    base = 0 if 0 in ranked else 1
    order = (ranked - base).tolist()
    if sorted(order) != list(range(len(order))):
        raise InputError(f"{source} is not a reliability order, which names every index once")
    # On every channel, the lowest index is the least reliable and the highest the most reliable.
    worst = 0
    best = len(order) - 1
    if order[0] == best and order[-1] == worst:
        return order
    if order[0] == worst and order[-1] == best:
        return order[::-1]
    raise InputError(f"{source} must have the first index at one end, and the last at the other")


def _read_integers(source: str, is_mask: bool = False, order_matters: bool = True) -> np.ndarray:
    """Return the integers in `source` as a vector. If their `order_matters`, refuse a matrix."""
    path, array_name = _split_off_array_name(source)
    is_literal = bool(_LIST_OF_NUMBERS.fullmatch(source)) and not os.path.isfile(source)
    if _is_array_file(path):
        reader = FrameReader(path, None, holds_bits=True, array=array_name)
        (only_batch,) = reader
        values = only_batch.ravel()
        shape = reader.source.shape
        long_axes = [side for side in shape if side > 1]
        if order_matters and len(long_axes) > 1:
            raise InputError(f"{source} has the shape {list(shape)}: save it as a vector")
    elif array_name is not None:
        raise InputError(
            f"{path} is plain text, which has no named arrays: leave out :{array_name}"
        )
    else:
        text = source if is_literal else read_text(source)
        try:
            values = _parse_numbers(text, is_mask)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
    if len(values) == 0 and not is_literal:
        raise InputError(f"{source} holds no {'values' if is_mask else 'indices'}")
    is_integer = (abs(values) < _INDEX_LIMIT) & (values == np.round(values.real))
    if not is_integer.all():
        raise InputError(
            f"{source} holds {values[~is_integer][0]:g}, which is not an index or a bit"
        )
    return values.real.astype(int)


def _split_off_array_name(source: str) -> tuple[str, str | None]:
    """Return the path and the array's name for `FILE:NAME`, and otherwise `source` and `None`."""
    path, _, array_name = source.rpartition(":")
    if os.path.isfile(path) and not os.path.exists(source):
        return path, array_name
    return source, None


def _is_array_file(path: str) -> bool:
    """Return whether `path` is a file in an array format, as opposed to plain text."""
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        head = file.read(formats.HEAD_BYTES)
    named = formats.by_name(path)
    has_magic = formats.by_magic(head) or formats.explain_foreign(head)
    if named == "sigmf" or has_magic or formats.looks_like_octave_text(head):
        return True
    # Text under the name of a binary format is still text.
    has_binary_name = named not in (None, *formats.TABLES, "hex")
    return has_binary_name and not formats.looks_like_text(head)


def _parse_numbers(text: str, is_mask: bool) -> np.ndarray:
    """Return all numbers in `text`, which may be a table, a labelled list, or Booleans."""
    text = re.sub(r"(?i)\btrue\b", "1", text)
    text = re.sub(r"(?i)\bfalse\b", "0", text)
    text = _LABEL_OF_LIST.sub("", text)
    text = _TUPLE.sub(r"\1", text)
    table = Table(line_parts(io.StringIO(text)), ReadOptions(length=None, holds_bits=is_mask))
    return np.concatenate([[], *(values for _, values in table)])
