"""Error-rate curves from AFF3CT: its terminal's output, or one of its reference files."""

import math
import re
from dataclasses import dataclass

from ..common.errors import InputError
from ..common.storage import StrPath, as_path, read_text
from .channels import CHANNELS
from .tally import Tally


@dataclass(frozen=True)
class Trace:
    """A curve that another program measured, for `plot_error_rates`.

    Args:
        label: its name in the legend.
        axis: what its points are.
        k: the data bits of a frame.
        points: each point's counts.
    """

    label: str
    axis: str
    k: int
    points: dict[float, Tally]


def _rows(text: str) -> dict[int, list[str]]:
    lines = enumerate(text.splitlines(), 1)
    rows = ((i, re.split(r"\|+", line)) for i, line in lines if re.match(r"\s*-?[\d.]+\s*\|", line))
    return {number: row for number, row in rows if len(row) > 5}


def is_trace(path: StrPath) -> bool:
    return bool(_rows(read_text(path, 1 << 28)))


def _counts(cells: list[str]) -> tuple[int, list[float]]:
    """Where FRA, BE, FE, BER and FER begin, and their values. The columns before them vary."""
    for first in range(1, len(cells) - 4):
        try:
            frames, bit_errors, errors, _, fer = found = [
                float(x) for x in cells[first : first + 5]
            ]
        except ValueError:
            continue
        is_whole = all(x.is_integer() for x in found[:3]) and 0 <= errors <= min(frames, bit_errors)
        if (
            frames > 0
            and is_whole
            and (not errors or math.isclose(errors / frames, fer, rel_tol=0.02))
        ):
            return first, found
    raise InputError("its cells are not AFF3CT's FRA, BE, FE, BER and FER")


def load_trace(path: StrPath) -> Trace:
    """The curve in the text that AFF3CT wrote to the file at `path`."""
    text, points, k = read_text(path, 1 << 28), {}, 1
    channel = re.search(r"(?m)^#.*\bType\s*= (BSC|BEC)\b", text)
    for number, cells in _rows(text).items():
        try:
            first, (frames, bit_errors, errors, ber, _) = _counts(cells)
        except InputError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
        if first == 1 and not channel and not re.search(r"(?m)^#\s*Eb/N0\s*\|", text):
            raise InputError(
                f"{path} does not show what its first column is: keep AFF3CT's headings"
            )
        k = max(round(bit_errors / frames / ber), 1) if bit_errors and ber > 0 else k
        # The bursts of bit errors are not known, so their interval is that of the worst case.
        counts = int(frames), int(errors), 0, int(bit_errors), k * int(bit_errors)
        points[float(cells[0 if channel else min(first, 2) - 1])] = Tally(*counts)
    if not points:
        raise InputError(f"{path} holds no row of AFF3CT's table")
    title = re.search(r"(?m)^title=(.+)", text)
    axis = CHANNELS[channel[1].lower() if channel else "awgn"].axis
    return Trace(f"AFF3CT: {title[1].strip() if title else as_path(path).name}", axis, k, points)
