"""Splits the text of a pipe into lines as it arrives."""

import codecs
import re
from collections.abc import Iterator

from ..pipe import Pipe
from ..source import ReadOptions
from . import lines
from .lines import Line

_BLOCK_BYTES = 1 << 16
_PLAIN_NUMBERS = re.compile(r"[-+.\da-fA-F,; \t]*")
_BITS = re.compile("[01]+")


def live_line_parts(
    pipe: Pipe, encoding: str, options: ReadOptions, is_table: bool
) -> Iterator[Line]:
    """Yield lines as `line_parts` does, and at each pause an empty part of the unfinished line.

    A stream may be one endless line. So at a pause, an unfinished line that is as long as a frame
    is given up to its last separator.
    """
    number = 1
    unfinished = ""
    separator = None  # This is where the line is cut, once it has been cut for the first time.
    for text in _decode(pipe, encoding):
        if text:
            *whole_lines, unfinished = (unfinished + text).split("\n")
            for line in whole_lines:
                yield number, line + "\n"
                number += 1
                separator = None
        is_pause = not text
        end = 0
        if len(unfinished) >= lines.MAX_PART_LENGTH:
            end = lines.end_of_whole_cells(unfinished)
        if (end or is_pause) and separator is None:
            separator = _separator_of_stream(unfinished, options, is_table)
        if is_pause and separator is not None and separator in unfinished:
            end = unfinished.rindex(separator) + len(separator)
        if end:
            yield number, unfinished[:end]
            unfinished = unfinished[end:]
        if is_pause:
            yield number, ""
    if unfinished:
        yield number, unfinished


def _decode(pipe: Pipe, encoding: str) -> Iterator[str]:
    """Yield the text of `pipe` with Unix line ends, and an empty text at each pause."""
    decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
    # Python's own translation would hold a line back until it has seen what follows its CR.
    follows_return = False
    for block in pipe.blocks(_BLOCK_BYTES):
        if not block:
            yield ""
        text = decoder.decode(block)
        if not text:
            continue
        fresh = text.removeprefix("\n") if follows_return else text
        follows_return = text.endswith("\r")
        if fresh:
            yield fresh.replace("\r\n", "\n").replace("\r", "\n")
    if rest := decoder.decode(b"", final=True):
        yield rest


def _separator_of_stream(text: str, options: ReadOptions, is_table: bool) -> str | None:
    """Return the separator of an unfinished line, if it has a frame's worth of plain numbers.

    The separator of bits that run together is the empty text.
    """
    if is_table and options.holds_bits and _BITS.fullmatch(text):
        return "" if len(text) >= options.fewest_values else None
    if not _PLAIN_NUMBERS.fullmatch(text):
        return None
    if not is_table:  # One word may hold a whole frame.
        return next((blank for blank in " \t" if blank in text), None)
    # Without any point, a comma may be a decimal mark, so other separators are preferred.
    for separator in ";\t, " if "." in text else ";\t ,":
        if separator in text:
            return separator if text.count(separator) >= options.fewest_values else None
    return None
