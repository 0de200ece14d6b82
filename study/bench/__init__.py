"""The measurements of docs/benchmarks.md, a function for each table."""

from typing import Any

from ...golden import preset

PRESETS = {name: preset(name) for name in ("small", "default", "fast", "fastest")}
Rows = list[dict[str, Any]]
