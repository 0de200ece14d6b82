"""Designs that `optimize` made. Each file's first line is the command that made it.

People encode with them, so a released file never changes: a better design gets a new name.
"""

import re
from pathlib import Path

FILES = {
    path.stem: path
    for path in sorted(
        Path(__file__).parent.glob("*.toml"),
        key=lambda path: ([*map(int, re.findall(r"\d+", path.stem))], path.stem),
    )
}
