"""Rate profiles in the forms that other tools write them."""

import io
import os
import re

import numpy as np

from ..common.errors import InputError, option, warn
from ..common.storage import read_text
from ..golden.codes.profiles import hex_digits, indices_of
from ..golden.codes.rate_matching import RateMatcher
from . import formats
from .octave import is_octave_text
from .reader import FrameReader
from .text import Table


def file_of(source: str) -> tuple[str, str | None]:
    """`FILE:NAME` names one array of a file."""
    path, _, array = source.rpartition(":")
    return (path, array) if os.path.isfile(path) and not os.path.exists(source) else (source, None)


def _is_array(path: str) -> bool:
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        head = file.read(512)
    named = formats.by_name(path)
    # Text under a binary format's name is still text.
    is_binary = named not in (None, "txt", "csv", "hex") and not formats.looks_like_text(head)
    return bool(formats.by_magic(head)) or is_octave_text(head) or is_binary or named == "sigmf"


def _numbers_in(text: str, is_mask: bool) -> np.ndarray:
    text = re.sub(r"(?i)\b(true|false)\b", lambda word: str(int(len(word[0]) == 4)), text)
    # A label before a list, as in `info: 7, 9` or `info = (7,`. In `K = 8` the number is a fact.
    text = re.sub(r"(?m)^[^\d#%\n(]*[=:](?=[ \t]*\(?\d+[ \t]*(,|[; \t]\s?\d))", "", text)
    text = re.sub(r"\(([\d\s,]*)\)", r"\1", text)
    table = Table(io.StringIO(text), None, holds_bits=is_mask)
    return np.concatenate([[], *(values for _, values in table)])


def _whole_numbers(source: str, is_mask: bool = False, is_ordered: bool = True) -> np.ndarray:
    """Of a file, or of the argument itself where it is a list of numbers."""
    path, array = file_of(source)
    is_list = bool(re.fullmatch(r"[\d\s,;\[\]]+", source)) and not os.path.isfile(source)
    if _is_array(path):
        reader = FrameReader(path, None, holds_bits=True, array=array)
        ((values,),) = reader
        if is_ordered and sum(side > 1 for side in reader.shape) > 1:
            raise InputError(f"{source} has the shape {list(reader.shape)}: save it as a vector")
    else:
        text = source if is_list else read_text(source)
        try:
            values = _numbers_in(text, is_mask)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
    if not len(values) and not is_list:
        raise InputError(f"{source} holds no {'values' if is_mask else 'indices'}")
    odd = values[~(abs(values) < 1 << 31) | (values != np.round(values.real))]
    if len(odd):
        raise InputError(f"{source} holds {odd[0]:g}, which is not an index or a bit")
    return values.real.astype(int)


def from_mask(source: str, n: int, one_means_data: bool) -> list[int]:
    mask = _whole_numbers(source, is_mask=True)
    if len(mask) != n or not np.isin(mask, (0, 1)).all():
        raise InputError(
            f"a mask is {n} values of 0 or 1, and {source} has {len(mask)} values, "
            f"up to {mask.max(initial=0)}"
        )
    return np.flatnonzero(mask == one_means_data).tolist()


def from_indices(source: str, n: int, are_data: bool, base: int | None) -> list[int]:
    indices = _whole_numbers(source, is_ordered=False)
    if base is None and (0 in indices) == (n in indices) and len(indices):
        raise InputError(
            f"{source} does not show whether it counts from 0 or 1: pass {option('index_base')}"
        )
    base = int(n in indices) if base is None else base
    values, counts = np.unique(indices, return_counts=True)
    ranking = f"If it ranks them, pass it as {option('reliability')}"
    for index in values[(values < base) | (values >= n + base)][:1]:
        hint = f". {ranking}" * bool(values[-1] - values[0] == len(values) - 1 and len(values) > n)
        raise InputError(f"{source} names index {index}, outside {base} to {n + base - 1}{hint}")
    for index in values[counts > 1][:1]:
        raise InputError(f"{source} names index {index} more than once; is it a mask?")
    if len(indices) == n:
        warn(f"{source} lists all {n} indices. {ranking}")
    return np.flatnonzero(np.isin(np.arange(n), indices - base) == are_data).tolist()


def _best_first(source: str) -> list[int]:
    """AFF3CT's file begins with its length, a channel's name and a noise level."""
    is_text = os.path.exists(source) and not _is_array(source)
    words = re.sub("#.*", "", read_text(source)).split() if is_text else []
    if len(words) > 3 and words[0].isdecimal() and re.fullmatch(r"[A-Za-z]\w*", words[1]):
        order = [int(word) for word in words[3:] if word.isdecimal()]
        if words[0] != str(len(words) - 3) or sorted(order) != list(range(len(words) - 3)):
            raise InputError(
                f"{source} is not a whole AFF3CT reliability file: N, the channel, its noise, "
                "then each of the N indices once"
            )
        return order
    ranked = _whole_numbers(source)
    order = (ranked - (0 not in ranked)).tolist()
    if sorted(order) != list(range(len(order))):
        raise InputError(f"{source} is not a reliability order, which names every index once")
    # On every channel the first index is the worst and the last the best, which shows the way.
    if order[0] == 0 and order[-1] == len(order) - 1:
        return order[::-1]
    if order[-1] == 0 and order[0] == len(order) - 1:
        return order
    raise InputError(f"{source} must have the first index at one end, and the last at the other")


def from_reliability(source: str, length: RateMatcher, k: int) -> list[int]:
    order = _best_first(source)
    if len(order) < length.mother_length:
        raise InputError(f"{source} ranks {len(order)} indices, but {indices_of(length)}")
    return [index for index in order if index in length.transmitted][:k]


def hex_from_file(path: str, n: int) -> str:
    text = "" if _is_array(path) else read_text(path)
    lines = (re.split("#|%|//", line)[0].strip(' \t,;"') for line in text.splitlines())
    found = [x for x in lines if re.fullmatch(r"[0-9a-fx\s,_]+", x, re.I)]
    digits = hex_digits(" ".join(found), n)
    if not digits:
        others = "data_indices", "frozen_indices", "data_mask", "frozen_mask"
        raise InputError(
            f"{path} is not one hex mask. Say what it holds, with "
            f"{', '.join(map(option, others))} or {option('reliability')}"
        )
    return digits
