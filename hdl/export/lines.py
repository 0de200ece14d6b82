"""Lays out lines of Verilog: indentation, lists and line breaks."""

import re
from typing import NamedTuple

_COLUMNS = 100
_LEAST_BREAK_COLUMN = _COLUMNS // 3 + 1
_CONTINUATION_INDENT = 4
# A line may break at the space after a comma, or at the space before an operator.
_BRACKET_OR_BREAK = re.compile(r"[({]|[)}]|(?<=,) | (?=[:?|^&+-] )")


def indented(lines: list[str]) -> list[str]:
    """Return `lines` one level further in. Empty lines stay empty."""
    return [f"  {line}" if line else line for line in lines]


def comma_separated(entries: list[str]) -> list[str]:
    """Return `entries` with a comma after each but the last."""
    return [f"{entry}," for entry in entries[:-1]] + entries[-1:]


def paragraphs(groups: list[list[str]]) -> list[str]:
    """Return the lines of all `groups` that have any, with an empty line between two groups."""
    lines: list[str] = []
    for group in groups:
        if lines and group:
            lines.append("")
        lines += group
    return lines


def wrapped(line: str) -> str:
    """Return `line`, broken at its outermost operators if it is too long."""
    indent = " " * (len(line) - len(line.lstrip()) + _CONTINUATION_INDENT)
    pieces = []
    while len(line) > _COLUMNS and '"' not in line:  # a string cannot be broken
        column = _best_break(line, first_column=len(indent) + 1)
        if column is None:
            break
        pieces.append(line[:column])
        line = indent + line[column + 1 :]
    return "\n".join([*pieces, line])


class _Break(NamedTuple):
    """A space at which a line may break. Of two breaks, the one that compares greater is better."""

    shallowness: int
    """Minus the number of open brackets."""
    is_after_comma: bool
    is_before_else: bool
    column: int


def _best_break(line: str, first_column: int) -> int | None:
    """Return the column of the best space to break `line` at, or `None` if there is none."""
    depth = 0
    breaks = []
    for match in _BRACKET_OR_BREAK.finditer(line, first_column, _COLUMNS + 2):
        column = match.start()
        if line[column] in "({":
            depth += 1
        elif line[column] in ")}":
            depth -= 1
        elif column >= _LEAST_BREAK_COLUMN:
            breaks.append(_Break(-depth, line[column - 1] == ",", line[column + 1] == ":", column))
    return max(breaks).column if breaks else None
