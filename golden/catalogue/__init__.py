"""The designs that `optimize` made. Each file's first line is the command that made the file.

People encode with these designs, so a released file never changes: a better one gets a new name.
"""

import re
from pathlib import Path
from typing import NamedTuple


def _by_size(path: Path) -> tuple[list[int], str]:
    """Return a key that sorts names like pac-128-64-fast by N, then by K, then alphabetically."""
    return [int(number) for number in re.findall(r"\d+", path.stem)], path.stem


FILES = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"), key=_by_size)}
"""Maps each design's name to its file."""


class Comparison(NamedTuple):
    """The simulated frame error rates of a design, and of the default design of the same size."""

    ebn0_db: float
    fer: float
    default_fer: float

    @property
    def error_ratio(self) -> float:
        """How many times as many frames the default design loses."""
        return self.default_fer / self.fer


COMPARISONS = {
    "pac-32-16": Comparison(ebn0_db=5, fer=1.1e-4, default_fer=1.5e-4),
    "pac-64-32": Comparison(ebn0_db=4, fer=2.2e-4, default_fer=2.1e-3),
    "pac-128-32": Comparison(ebn0_db=3.5, fer=3.5e-5, default_fer=8.0e-4),
    "pac-128-64": Comparison(ebn0_db=3.25, fer=1.5e-4, default_fer=5.8e-5),
    "pac-128-96": Comparison(ebn0_db=4.25, fer=2.1e-4, default_fer=3.6e-4),
    "pac-256-64": Comparison(ebn0_db=2.75, fer=3.8e-5, default_fer=1.4e-4),
    "pac-256-128": Comparison(ebn0_db=2.75, fer=1.3e-4, default_fer=6.7e-4),
    "pac-256-192": Comparison(ebn0_db=3.75, fer=2.2e-4, default_fer=2.6e-3),
    "pac-512-256": Comparison(ebn0_db=2.5, fer=5.5e-5, default_fer=5.7e-2),
    "pac-1024-512": Comparison(ebn0_db=2.25, fer=5.4e-5, default_fer=1.4e-2),
}
"""Each rate is from `simulate --source direct --seed 3 --errors 150`. A test measures it again."""
