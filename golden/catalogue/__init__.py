"""The designs that `optimize` made. Each file's first line is the command that made the file.

People encode with these designs, so a released file never changes: a better one gets a new name.
"""

import re
from pathlib import Path


def _by_size(path: Path) -> tuple[list[int], str]:
    """Return a key that sorts names like pac-128-64-fast by N, then by K, then alphabetically."""
    return [int(number) for number in re.findall(r"\d+", path.stem)], path.stem


FILES = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"), key=_by_size)}
"""Maps each design's name to its file."""
