"""Reads words in hex or binary digits, as Verilog's `$readmemh` and `$readmemb` take them."""

import itertools
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..common.errors import InputError, option, warn
from .arrays import Pieces
from .source import ReadOptions
from .text.lines import Line

Word = tuple[int, str]
"""The number of a word's line, counted from 1, and the word's digits. A pause has no digits."""


class _Radix(NamedTuple):
    name: str
    word_pattern: re.Pattern[str]
    bits_per_digit: int


_RADIX_OF_FORMAT = {
    "hex": _Radix("hex", re.compile("[0-9a-fA-F]+"), bits_per_digit=4),
    "bin": _Radix("binary", re.compile("[01]+"), bits_per_digit=1),
}
_ADDRESS = re.compile("@[0-9a-fA-F]+")
_CLOSED_COMMENT = re.compile(r"/\*.*?\*/")
_PREVIEW_WORDS = 256  # This many words at the start of a file show how the file is written.
_MAX_LLR_BITS = 32
_PAUSE = np.zeros(0, np.uint8)


def read_llrs(lines: Iterator[Line], format: str, options: ReadOptions) -> Pieces:
    """Yield the LLRs of each word. `format` is "hex" or "bin".

    A word is laid out like `s_axis_tdata`: LLRs in two's complement, with the earliest in the
    lowest bits. Unless `options.word_bits` gives its width, an LLR is one byte of a hex word, or
    the whole of a binary word.
    """
    words = _parse_words(lines, format)
    preview, words = _take_preview(words, format, options)
    if not preview:
        return
    if options.format is None and format == "hex":
        refuse_if_binary(preview, "hex")
    llr_bits = options.word_bits or _guess_llr_bits(preview[0], format, options.per_beat)
    bits_per_digit = _RADIX_OF_FORMAT[format].bits_per_digit
    for number, digits in words:
        if not digits:
            yield _PAUSE
            continue
        width = len(digits) * bits_per_digit
        if options.word_bits is None and not _guess_suits_word(llr_bits, width, format):
            raise InputError(
                f"line {number}: {digits[:40]} has no clear sign. "
                f"Give the bits of one LLR with {option('word_bits')}"
            )
        llrs = _split_into_llrs(int(digits, 1 << bits_per_digit), width, llr_bits)
        if llrs is None:
            raise InputError(f"line {number}: {digits[:40]} does not hold LLRs of {llr_bits} bits")
        yield llrs


def read_bits(lines: Iterator[Line], format: str, options: ReadOptions) -> Pieces:
    """Yield the bits of each word. `format` is "hex" or "bin".

    A word is either a single bit, or a whole frame with its first bit lowest, like `m_axis_tdata`.
    """
    length = options.length or 1
    words = _parse_words(lines, format)
    preview, words = _take_preview(words, format, options)
    has_a_digit_per_bit = any(len(digits) == length for _, digits in preview)
    if options.format is None and format == "hex" and has_a_digit_per_bit:
        refuse_if_binary(preview, "hex")
    bits_per_digit = _RADIX_OF_FORMAT[format].bits_per_digit
    for number, digits in words:
        if not digits:
            yield _PAUSE
            continue
        value = int(digits, 1 << bits_per_digit)
        count = 1 if len(digits) == 1 else length
        if value.bit_length() > count or len(digits) * bits_per_digit < count:
            raise InputError(f"line {number}: {digits[:40]} is neither one bit nor {length} bits")
        yield np.array([(value >> i) & 1 for i in range(count)], np.uint8)


def _take_preview(
    words: Iterator[Word], format: str, options: ReadOptions
) -> tuple[list[Word], Iterator[Word]]:
    """Return the first words, and all words. A pipe is waited for until it may hold a frame."""
    value_bits = 1 if options.holds_bits or format == "bin" else options.word_bits or 8
    frame_bits = options.fewest_values * value_bits
    preview: list[Word] = []
    digits_read = 0
    for word in words:
        _, digits = word
        if digits:
            preview.append(word)
            digits_read += len(digits)
            if len(preview) == _PREVIEW_WORDS:
                break
        elif digits_read * _RADIX_OF_FORMAT[format].bits_per_digit >= frame_bits:
            return preview, itertools.chain(preview, [word], words)
    return preview, itertools.chain(preview, words)


def refuse_if_binary(words: list[Word], guessed_format: str) -> None:
    """Refuse words that may be binary although the file's name suggests `guessed_format`.

    Such words have one length, of more than two digits, and use only the digits 0 and 1.
    """
    digits_used = set("".join(digits for _, digits in words))
    lengths = {len(digits) for _, digits in words}
    if digits_used == {"0", "1"} and len(lengths) == 1 and lengths.pop() > 2:
        number, digits = words[0]
        raise InputError(
            f"line {number}: {digits[:40]} and the words after it may be binary. "
            f"Pass {option('format', 'bin')} if so, or else {option('format', guessed_format)}"
        )


def _guess_llr_bits(first_word: Word, format: str, llrs_per_beat: int) -> int:
    """Return the default width of an LLR, and warn if the words may well mean something else."""
    number, digits = first_word
    width = len(digits) * _RADIX_OF_FORMAT[format].bits_per_digit
    is_one_beat = format == "hex" and width == 8 * llrs_per_beat
    if width in (16, 32) and not is_one_beat:
        meaning = f"{width // 8} LLRs of a byte" if format == "hex" else "one LLR"
        warn(
            f"line {number}: each word of {width} bits is read as {meaning}. "
            f"Settle it with {option('word_bits', width)} or {option('word_bits', 8)}"
        )
    return 8 if format == "hex" else width


def _guess_suits_word(llr_bits: int, width: int, format: str) -> bool:
    """Return whether a word of `width` bits consists of whole LLRs of the guessed width."""
    if format == "hex":
        return width % llr_bits == 0
    return width == llr_bits and llr_bits <= _MAX_LLR_BITS


def _split_into_llrs(word: int, width: int, llr_bits: int) -> np.ndarray | None:
    """Return the signed LLRs in a `word` of `width` bits, the lowest first.

    Any spare bits above the last LLR must be zeros or a sign extension. Otherwise return `None`.
    """
    count = max(width // llr_bits, 1)
    used_bits = count * llr_bits
    spare = word >> used_bits
    if spare:
        is_negative = (word >> (used_bits - 1)) & 1
        all_ones = (1 << (width - used_bits)) - 1
        if not (is_negative and spare == all_ones):
            return None
    modulus = 1 << llr_bits
    llrs = []
    for i in range(count):
        unsigned = (word >> (i * llr_bits)) % modulus
        llrs.append(unsigned if unsigned < modulus // 2 else unsigned - modulus)
    return np.array(llrs)


def _parse_words(lines: Iterator[Line], format: str) -> Iterator[Word]:
    """Yield the words of a file. An `@address` is allowed only if it is that of the next word."""
    radix = _RADIX_OF_FORMAT[format]
    next_address = 0
    for number, text in _without_comments(lines):
        if not text:
            yield number, ""
        for token in text.replace("_", "").split():
            if radix.word_pattern.fullmatch(token):
                next_address += 1
                yield number, token
            elif not _ADDRESS.fullmatch(token):
                raise InputError(f"line {number}: {token[:40]!r} is not a {radix.name} word")
            elif int(token.removeprefix("@"), 16) != next_address:
                raise InputError(f"line {number}: the address {token} leaves a gap, or goes back")


def _without_comments(lines: Iterable[Line]) -> Iterator[Line]:
    """Yield the numbered `lines` without Verilog's `//` and `/* */` comments."""
    comment_is_open = False
    commented_line = 0  # The later parts of this long line lie within a `//` comment.
    for number, text in lines:
        if not text:  # a pause
            yield number, text
            continue
        if number == commented_line:
            continue
        if comment_is_open:
            text = "/*" + text
        text, opening, _ = _CLOSED_COMMENT.sub(" ", text).partition("/*")
        comment_is_open = bool(opening)
        if "//" in text:
            text, _, _ = text.partition("//")
            commented_line = number
            comment_is_open = False
        if text:
            yield number, text
