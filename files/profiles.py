"""Rate profiles in the forms that other tools write them."""

import os
import re

import numpy as np

from ..common.storage import read_text
from ..golden import InputError
from .text import text_rows


def _content(source: str) -> str:
    """A file's text, or the argument itself where it is a list of numbers."""
    return (
        source
        if re.fullmatch(r"[\d\s,;\[\]]+", source) and not os.path.isfile(source)
        else read_text(source)
    )


def _whole_numbers(source: str) -> np.ndarray:
    text = re.sub(
        r"(?i)\b(true|false)\b", lambda word: str(int(len(word[0]) == 4)), _content(source)
    )
    text = re.sub(r"(?m)^\s*([01]{5,})\s*$", lambda bits: " ".join(bits[1]), text)
    try:
        values = np.concatenate([[], *(row for _, row in text_rows(text.splitlines(), None))])
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    odd = values[~np.isfinite(values) | (values != np.round(values))]
    if len(odd):
        raise InputError(f"{source} holds {odd[0]:g}, which is not a whole number")
    return values.astype(int)


def from_mask(source: str, n: int, one_means_data: bool) -> list[int]:
    mask = _whole_numbers(source)
    if len(mask) != n or not np.isin(mask, (0, 1)).all():
        raise InputError(
            f"a mask is N = {n} values of 0 or 1, and {source} has {len(mask)} values, "
            f"up to {mask.max(initial=0)}"
        )
    return np.flatnonzero(mask == one_means_data).tolist()


def from_indices(source: str, n: int, are_data: bool, base: int | None) -> list[int]:
    indices = _whole_numbers(source)
    if base is None and (0 in indices) == (n in indices) and len(indices):
        raise InputError(f"{source} does not show whether it counts from 0 or 1: pass --index-base")
    base = int(n in indices) if base is None else base
    values, counts = np.unique(indices, return_counts=True)
    for index in values[(values < base) | (values >= n + base)][:1]:
        raise InputError(f"{source} names index {index}, outside {base} to {n + base - 1}")
    for index in values[counts > 1][:1]:
        raise InputError(f"{source} names index {index} more than once; is it a mask?")
    return np.flatnonzero(np.isin(np.arange(n), indices - base) == are_data).tolist()


def from_reliability(path: str, n: int, k: int) -> list[int]:
    """AFF3CT's file: its length, a channel's name, a noise level, then indices, the best first."""
    words = re.sub("#.*", "", read_text(path)).split()
    order = [int(word) for word in words[3:] if word.isdecimal()]
    if (
        len(words) < 4
        or words[0] != str(len(words) - 3)
        or sorted(order) != list(range(len(words) - 3))
    ):
        raise InputError(
            f"{path} is not an AFF3CT reliability file: N, the channel, its noise, then each of "
            "the N indices once"
        )
    if len(order) < n:
        raise InputError(f"{path} ranks {len(order)} indices, but N is {n}")
    return [index for index in order if index < n][:k]


def hex_from_file(path: str) -> str:
    lines = (re.split("#|%|//", line)[0].strip(' \t,;"') for line in read_text(path).splitlines())
    found = [line for line in lines if re.fullmatch("(0x)?[0-9a-f]+", line, re.I)]
    if len(found) != 1:
        raise InputError(
            f"{path} is not one hex mask. Say what it holds, with --data-indices, "
            "--frozen-indices, --data-mask, --frozen-mask or --reliability"
        )
    return found[0]
