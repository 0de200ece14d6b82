"""One section of figures.md, and what the sections have in common."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...golden import Awgn
from ..tables import markdown_table

Row = dict[str, Any]
"""The cells of a row, by the headings of their columns."""
Table = list[Row]

PAPER_SNR_DB = 3
PAPER_CHANNEL = Awgn(10 ** (-PAPER_SNR_DB / 20))  # the paper's SNR is 1 / sigma^2


@dataclass(frozen=True)
class Section:
    """A result of the paper, with a figure, some tables, or both.

    Args:
        title: the section's heading.
        compute: takes the path of a figure and the number of errors to count at each point. It
            draws the section's figure, if there is one, and returns the section's tables.
    """

    title: str
    compute: Callable[[Path, int], list[Table]]

    def render(self, picture: Path, errors: int) -> str:
        """Compute the section, with its figure in `picture`, and return its Markdown."""
        tables = self.compute(picture, errors)
        paragraphs = [f"## {self.title}"]
        if picture.exists():
            paragraphs.append(f"![{picture.stem}]({picture.name})")
        paragraphs += [markdown_table(table) for table in tables]
        return "\n\n".join(paragraphs) + "\n"
