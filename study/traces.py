"""Reads error-rate curves from AFF3CT: from its terminal output, or one of its reference files."""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

from ..common.errors import InputError
from ..common.storage import StrPath, as_path, read_text
from .channels import CHANNELS
from .tables import MAX_TABLE_BYTES
from .tally import Tally

_ROW_START = re.compile(r"\s*-?[\d.]+\s*\|")  # a number, and then the first separator
# The parameters are listed in sections: "# * Channel ----", and under that "#  ** Type = AWGN".
_SECTION = re.compile(r"#\s*\*\s+(?P<name>[^-]*)")
_TYPE = re.compile(r"#\s*\*\*\s*Type\s*=\s*(?P<type>\w+)")
_TITLE = re.compile(r"^title=(?P<title>.+)", re.MULTILINE)
_COUNT_COLUMNS = 5  # FRA, BE, FE, BER and FER
_FER_TOLERANCE = 0.02  # AFF3CT prints the FER with three digits


@dataclass(frozen=True)
class Trace:
    """A curve that another program measured, for `plot_error_rates`.

    Args:
        label: the curve's name in the legend.
        axis: the label of the x axis, which says what the points are.
        k: the data bits of a frame.
        points: the counts of each point.
    """

    label: str
    axis: str
    k: int
    points: dict[float, Tally]


class _Counts(NamedTuple):
    """The cells FRA, BE, FE, BER and FER of one row of AFF3CT's table."""

    frames: float
    bit_errors: float
    frame_errors: float
    ber: float
    fer: float

    def is_plausible(self) -> bool:
        """Return whether the five numbers agree with each other as such counts must."""
        counts = (self.frames, self.bit_errors, self.frame_errors)
        if not all(count.is_integer() for count in counts) or self.frames <= 0:
            return False
        if not 0 <= self.frame_errors <= min(self.frames, self.bit_errors):
            return False
        fer = self.frame_errors / self.frames
        return self.frame_errors == 0 or math.isclose(fer, self.fer, rel_tol=_FER_TOLERANCE)


def is_trace(path: StrPath) -> bool:
    """Return whether the file at `path` has rows like those of AFF3CT's table."""
    return bool(_table_rows(read_text(path, MAX_TABLE_BYTES)))


def load_trace(path: StrPath) -> Trace:
    """Return the curve in the text that AFF3CT wrote to the file at `path`."""
    text = read_text(path, MAX_TABLE_BYTES)
    channel = _channel_of(text)
    headings = _headings(text)
    points = {}
    k = 1
    for line_number, cells in _table_rows(text).items():
        try:
            leading_columns, counts = _find_counts(cells)
        except InputError as error:
            raise InputError(f"{path}, line {line_number}: {error}") from None
        try:
            point_column = _point_column(channel, headings, leading_columns)
        except InputError as error:
            raise InputError(f"{path} {error}") from None

        if counts.bit_errors and counts.ber > 0:
            k = max(round(counts.bit_errors / counts.frames / counts.ber), 1)
        points[float(cells[point_column])] = Tally(
            frames=int(counts.frames),
            frame_errors=int(counts.frame_errors),
            bit_errors=int(counts.bit_errors),
            bit_errors_squared=k * int(counts.bit_errors),  # a bound, which widens the interval
        )
    if not points:
        raise InputError(f"{path} holds no row of AFF3CT's table")

    title_line = _TITLE.search(text)
    title = title_line["title"].strip() if title_line else as_path(path).name
    return Trace(f"AFF3CT: {title}", CHANNELS[channel].axis, k, points)


def _channel_of(text: str) -> str:
    """Return "bsc" or "bec" if the simulation ran on that channel, and otherwise "awgn".

    Only the section "Channel" counts. Other sections have a "Type" too, and that of the frozen
    bits' generator names the channel that the code was designed for.
    """
    is_in_channel_section = True  # an excerpt may have kept the channel's type without its heading
    for line in text.splitlines():
        if section := _SECTION.match(line):
            is_in_channel_section = section["name"].strip() == "Channel"
        parameter = _TYPE.match(line)
        if is_in_channel_section and parameter and parameter["type"] in ("BSC", "BEC"):
            return parameter["type"].lower()
    return "awgn"


def _headings(text: str) -> list[str]:
    """Return the heading of each column of the table, or no headings if they were cut off."""
    for line in text.splitlines():
        cells = [cell.strip() for cell in re.split(r"\|+", line.lstrip("# "))]
        if "FRA" in cells:
            return cells
    return []


def _point_column(channel: str, headings: list[str], leading_columns: int) -> int:
    """Return the column that holds the points. `leading_columns` come before the counts.

    AFF3CT begins a row with "EP", the probability of an error or an erasure; with "ROP", an optical
    power; or with "Es/N0" and "Eb/N0", before which `--ter-sigma` puts "Sigma".
    """
    if channel != "awgn":
        if "Eb/N0" in headings:
            raise InputError(f"names the channel {channel.upper()}, but its points are Eb/N0")
        return 0
    if "Eb/N0" in headings:
        return headings.index("Eb/N0")
    if "EP" in headings:
        raise InputError("does not say if its channel is a BSC or a BEC: keep AFF3CT's parameters")
    if headings:
        raise InputError(f"has points of {headings[0]}, and neither Eb/N0 nor a probability")
    if leading_columns != 2:  # two columns can only be Es/N0 and Eb/N0
        raise InputError("does not show what its first column is: keep AFF3CT's headings")
    return 1


def _table_rows(text: str) -> dict[int, list[str]]:
    """Return the cells of each row of AFF3CT's table, by the row's line number."""
    rows = {}
    for line_number, line in enumerate(text.splitlines(), 1):
        if _ROW_START.match(line):
            cells = re.split(r"\|+", line)
            if len(cells) > _COUNT_COLUMNS:
                rows[line_number] = cells
    return rows


def _find_counts(cells: list[str]) -> tuple[int, _Counts]:
    """Return the number of columns before a row's counts, which varies, and the counts."""
    for first in range(1, len(cells) - _COUNT_COLUMNS + 1):
        try:
            counts = _Counts(*map(float, cells[first : first + _COUNT_COLUMNS]))
        except ValueError:
            continue
        if counts.is_plausible():
            return first, counts
    raise InputError("its cells are not AFF3CT's FRA, BE, FE, BER and FER")
