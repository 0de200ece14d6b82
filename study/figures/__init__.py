"""The results of Arikan (2019), recomputed. A section draws its figure and returns its tables."""

from collections.abc import Callable, Sequence
from pathlib import Path

from ...common.errors import several, suggestion, whole_number
from ...common.storage import StrPath, check_writable, write_text
from ...golden import InputError
from ..tables import markdown_table
from . import boosting, performance, polarization

SECTIONS = {
    "bsc": boosting.bsc,
    "sequential": boosting.sequential_work,
    "schemes": boosting.schemes,
    "polarization": polarization.polarization,
    "tree": polarization.tree,
    "performance": performance.performance,
    "profiles": performance.profiles,
    "questions": performance.questions,
    "longer": performance.longer,
}


def recompute(
    folder: StrPath,
    only: Sequence[str] = (),
    *,
    errors: int = 100,
    progress: Callable[[str], None] = lambda text: None,
) -> str:
    """Write the paper's figures and figures.md. Returns the text of the latter.

    Args:
        folder: where to.
        only: the names of some sections; by default all.
        errors: for each point.
        progress: called with each section's text.
    """
    errors, only = whole_number("errors", errors, 1, 10**6), several(only, str)
    for name in only:
        if name not in SECTIONS:
            hint = suggestion(name, SECTIONS)
            raise InputError(f"there is no figure {name!r}{hint}; they are {', '.join(SECTIONS)}")
    check_writable(Path(folder, "figures.md"))
    parts = []
    for name in only or SECTIONS:
        section, picture = SECTIONS[name], Path(folder, f"{name}.png")
        tables = [markdown_table(rows) for rows in section(picture, errors)]
        shown = [f"![{name}]({picture.name})"] * picture.exists()
        parts.append("\n\n".join([f"## {section.__doc__}", *shown, *tables]) + "\n")
        write_text(Path(folder, "figures.md"), "\n".join(parts))  # so that a stop loses little
        progress(parts[-1])
    return "\n".join(parts)
