"""What the benchmark tables have in common."""

from typing import Any

from ...golden import preset
from ..tally import Tally

PRESETS = {name: preset(name) for name in ("small", "default", "fast", "fastest")}

Row = dict[str, Any]
"""The cells of a row, by the headings of their columns."""
Rows = list[Row]


def fer_cell(tally: Tally) -> str:
    """Return the FER of `tally`, followed by the number of errors in brackets."""
    return f"{tally.fer:.2e} ({tally.frame_errors:,})"
