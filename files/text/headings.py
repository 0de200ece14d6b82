"""Recognizes the titles and column names at the top of a table."""

import itertools
import re

from ...common.errors import InputError, option, warn
from ..source import ReadOptions
from .cells import BLANKS, guess_separator, is_meant_as_data, is_number, split_cells
from .lines import DataLines, Line

_MIN_NUMBERED_COLUMNS = 4  # A shorter line that counts upwards may well be data.
_FREE_STANDING_INTEGER = re.compile(r"(?<![\w.])\d+\b")
_NAMES_BESIDE_INDEX = re.compile(r"(?P<separator>[,;\t])0([,;\t]1([,;\t]2)?)?")
_NUMBERED_NAME = re.compile(r"(?P<stem>\D+)(?P<number>\d{1,9})\W*")
_FRACTION = re.compile(r"\.|\d,\d+[;\t]")


def take_headings(lines: DataLines, options: ReadOptions) -> list[Line]:
    """Remove the headings from the start of `lines`, and return the headings."""
    headings = []
    if options.skip_rows is None:
        while lines.preview:
            _, text = lines.preview[0]
            if _numbers_the_columns(_filled_cells(text), options):
                lines.wait_for_second_line()  # Without a line below it, this line is data.
            if not _begins_with_heading(lines.preview, options):
                break
            headings.append(lines.pop_first())
    return headings


def _begins_with_heading(preview: list[Line], options: ReadOptions) -> bool:
    _, text = preview[0]
    if len(preview) > 1 and _names_columns_beside_index(text, next_text=preview[1][1]):
        return True
    has_decimal_commas = "," in text and all(map(is_number, text.split()))
    if has_decimal_commas:
        return False
    cells = _filled_cells(text)
    if _is_mostly_words(cells, options):
        return True
    if len(preview) > 1 and _numbers_the_columns(cells, options):
        _warn_if_numbering_may_be_data(preview, options)
        return True
    return False


def _filled_cells(text: str) -> list[str]:
    return [cell for cell in split_cells(text, guess_separator([text])) if cell]


def _names_columns_beside_index(text: str, next_text: str) -> bool:
    """Return whether `text` is pandas's heading `,0` or `,0,1`, above a row with the index 0."""
    heading = _NAMES_BESIDE_INDEX.fullmatch(text)
    return heading is not None and next_text.startswith("0" + heading["separator"])


def _is_mostly_words(cells: list[str], options: ReadOptions) -> bool:
    """Return whether `cells` are a title or column names, and not a row with a slip in it."""
    numbers = len([cell for cell in cells if is_meant_as_data(cell)])
    if numbers == len(cells):
        return False
    # A row has at least 4 numbers, or half of a short frame, or 2 numbers of a plain list.
    fewest_in_a_row: float = 4
    if options.length is None:
        fewest_in_a_row = 2
    elif not options.unframed:
        fewest_in_a_row = min(options.length / 2, 4)
    return numbers <= len(cells) / 2 or numbers < fewest_in_a_row


def _numbers_the_columns(cells: list[str], options: ReadOptions) -> bool:
    """Return whether `cells` count up from 0 or 1, like the heading that pandas writes."""
    if options.skip_columns and cells and not is_number(cells[0]):
        cells = cells[1:]
    if options.length is None or len(cells) < _MIN_NUMBERED_COLUMNS:
        return False
    from_zero = [str(i) for i in range(len(cells))]
    from_one = [str(i + 1) for i in range(len(cells))]
    return cells in (from_zero, from_one)


def _warn_if_numbering_may_be_data(preview: list[Line], options: ReadOptions) -> None:
    """Warn if the first line, which counts upwards, could be LLRs like the integers below it."""
    number, first_text = preview[0]
    later_text = "".join(text for _, text in preview[1:])
    if first_text[0].isdigit() and not options.holds_bits and not _FRACTION.search(later_text):
        warn(
            f"line {number} counts upwards, and is taken for the columns' numbers. Settle it "
            f"with {option('skip_rows', number)}, or {option('skip_rows', number - 1)} for data"
        )


def warn_if_heading_holds_number(heading: Line) -> None:
    """Warn if the heading of a plain list holds a number, whose loss nothing else would show."""
    number, text = heading
    integer = _FREE_STANDING_INTEGER.search(text)
    if integer:
        warn(
            f"line {number} is taken for a heading, though it holds the number {integer.group()}. "
            "Begin it with # if it is one; otherwise leave only its numbers"
        )


def warn_if_columns_are_out_of_order(names: list[str]) -> None:
    """Warn of names like llr0, llr1, llr10, llr2, as a program that sorts them as text gives."""
    matches = [_NUMBERED_NAME.fullmatch(name) for name in names]
    numbered = [match for match in matches if match is not None]
    has_one_stem = len({match["stem"] for match in numbered}) == 1
    if len(numbered) < len(names) or not has_one_stem:
        return
    for left, right in itertools.pairwise(numbered):
        if int(left["number"]) > int(right["number"]):
            warn(
                f"the column {left.group()} stands before {right.group()}, but the values are "
                "read from left to right, whatever their names. Check the order of the columns"
            )
            return


def refuse_if_heading_may_be_row(
    heading: Line, separator: str, row_width: int, margin: int
) -> None:
    """Refuse a heading that is as wide as a row and holds values, as it may be a damaged row.

    A row has `row_width` cells, of which the first `margin` are empty.
    """
    number, text = heading
    cells = split_cells(text, separator)
    if len(cells) != row_width or row_width - margin <= 1:
        return
    values = [cell for cell in cells if is_meant_as_data(cell)]
    # Split at blanks, an ordinary title such as "Run 3" has one value.
    values_allowed = 1 if separator == BLANKS else 0
    is_column_numbers = len(values) >= len(cells) - 1 and all(map(str.isdigit, values))
    if len(values) > values_allowed and not is_column_numbers:
        raise InputError(
            f"line {number} has words among its values. If it is a heading, "
            f"pass {option('skip_rows', number)}"
        )
