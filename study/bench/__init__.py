"""The measurements of docs/benchmarks.md, a function for each table."""

from typing import Any

from ...golden import preset
from ..tally import Tally

PRESETS = {name: preset(name) for name in ("small", "default", "fast", "fastest")}
Rows = list[dict[str, Any]]


def counted(tally: Tally) -> str:
    return f"{tally.fer:.2e} ({tally.frame_errors:,})"
