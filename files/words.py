"""Words in hex or binary digits, as Verilog's `$readmemh` and `$readmemb` take them."""

import itertools
import re
from collections.abc import Iterable, Iterator
from typing import TextIO

import numpy as np

from ..common.errors import InputError, option, warn
from .text import line_parts

Word = tuple[int, str]
"""A line's number, and the digits."""
_DIGITS = {"hex": ("[0-9a-fA-F]+", 4), "bin": ("[01]+", 1)}
_SAMPLE = 256  # words


def _words(file: TextIO, format: str) -> Iterator[Word]:
    in_comment, count, commented = False, 0, 0
    for number, line in line_parts(file):
        line = re.sub(r"/\*.*?\*/", " ", "/*" * in_comment + line) * (number != commented)
        if "//" in line.partition("/*")[0]:
            line, commented = line.partition("//")[0], number
        line, in_comment = line.partition("/*")[0], "/*" in line
        for word in line.replace("_", "").split():
            if re.fullmatch("@[0-9a-fA-F]+", word):
                if int(word[1:], 16) != count:
                    raise InputError(
                        f"line {number}: the address {word} leaves a gap, or goes back"
                    )
            elif re.fullmatch(_DIGITS[format][0], word):
                count += 1
                yield number, word
            else:
                name = "hex" if format == "hex" else "binary"
                raise InputError(f"line {number}: {word[:40]!r} is not a {name} word")


def refuse_binary(words: Iterable[Word], other: str) -> None:
    """Words of one length in the digits 0 and 1 alone may be binary, whatever the file's name."""
    words = list(words)
    digits, lengths = "".join(word for _, word in words), {len(word) for _, word in words}
    if set(digits) == {"0", "1"} and len(lengths) == 1 and lengths.pop() > 2:
        raise InputError(
            f"line {words[0][0]}: {words[0][1][:40]} and the words after it may be binary. "
            f"Pass {option('format', 'bin')} if so, or else {option('format', other)}"
        )


def _sampled(file: TextIO, format: str) -> tuple[list[Word], Iterator[Word]]:
    words = _words(file, format)
    sample = list(itertools.islice(words, _SAMPLE))
    return sample, itertools.chain(sample, words)


def llrs(
    file: TextIO, format: str, is_guess: bool, bits: int | None, per_beat: int
) -> Iterator[np.ndarray]:
    """A word is laid out like `s_axis_tdata`: LLRs in two's complement, the earliest lowest.

    Each has `bits` bits; by default a byte in hex, and the whole word in binary.
    """
    sample, words = _sampled(file, format)
    if is_guess and format == "hex":
        refuse_binary(sample, "hex")
    digit = _DIGITS[format][1]
    width = len(sample[0][1]) * digit if sample else 8
    each = bits or (8 if format == "hex" else width)
    if bits is None and width in (16, 32) and (format == "bin" or width != 8 * per_beat):
        warn(
            f"line {sample[0][0]}: each word of {width} bits is read as "
            f"{'one LLR' if each == width else f'{width // 8} LLRs of a byte'}. "
            f"Settle it with {option('word_bits', width)} or {option('word_bits', 8)}"
        )
    for number, word in words:
        size, value = len(word) * digit, int(word, 1 << digit)
        count = max(size // each, 1)
        if bits is None and (size % each or each > 32 or (format == "bin" and size != each)):
            raise InputError(
                f"line {number}: {word[:40]} has no clear sign. "
                f"Give the bits of one LLR with {option('word_bits')}"
            )
        spare, sign = value >> count * each, value >> count * each - 1 & 1
        if spare and not (sign and spare == (1 << size - count * each) - 1):
            raise InputError(f"line {number}: {word[:40]} does not hold LLRs of {each} bits")
        fields = np.array([value >> i * each & (1 << each) - 1 for i in range(count)])
        yield fields - (fields >> each - 1 << each)


def bits(file: TextIO, format: str, is_guess: bool, width: int) -> Iterator[np.ndarray]:
    """A word is one bit, or a whole frame with its first bit lowest, like `m_axis_tdata`."""
    digit = _DIGITS[format][1]
    sample, words = _sampled(file, format)
    if is_guess and format == "hex" and any(len(word) == width for _, word in sample):
        refuse_binary(sample, "hex")
    for number, word in words:
        value, count = int(word, 1 << digit), 1 if len(word) == 1 else width
        if value >> count or digit * len(word) < count:
            raise InputError(f"line {number}: {word[:40]} is neither one bit nor {width} bits")
        yield np.array([value >> bit & 1 for bit in range(count)], np.uint8)
