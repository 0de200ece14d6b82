"""Recomputes the results of Arikan (2019), as figures and tables."""

from collections.abc import Callable, Sequence
from pathlib import Path

from ...common.errors import InputError, several, suggestion, whole_number
from ...common.storage import StrPath, check_writable, replacing_files, write_text
from .boosting import boosting_schemes, bsc_cutoff_ratio, sequential_decoding
from .performance import error_rate_curves, longer_code_profiles, open_questions, rate_profiles
from .polarization import code_tree, polarized_rates
from .section import Section

_PAGE = "figures.md"

SECTIONS = {
    "bsc": Section("Cutoff rate over capacity on the BSC", bsc_cutoff_ratio),
    "sequential": Section("Sequential decoding at rate 1/2", sequential_decoding),
    "schemes": Section("Massey's split, Pinsker's scheme and multi-level coding", boosting_schemes),
    "polarization": Section("Polarization and profiles at 3 dB", polarized_rates),
    "tree": Section("The irregular code tree of N = 8, K = 4, c = 111", code_tree),
    "performance": Section("The performance figure", error_rate_curves),
    "profiles": Section(
        "The RM profile against the polar profile, under Fano decoding at 2.5 dB", rate_profiles
    ),
    "questions": Section(
        "The open questions: other searches, other channels, other polynomials", open_questions
    ),
    "longer": Section("Profiles for (256,128), with the fixed-point decoder", longer_code_profiles),
}


def recompute(
    folder: StrPath,
    only: Sequence[str] = (),
    *,
    errors: int = 100,
    progress: Callable[[str], None] = lambda text: None,
) -> str:
    """Write the paper's figures and figures.md, and return the text of figures.md.

    Args:
        folder: the folder to write to.
        only: the names of the sections to recompute; by default all.
        errors: the number of frame errors to count at each point.
        progress: called with each section's text.
    """
    errors = whole_number("errors", errors, 1, 10**6)
    only = several(only, str)
    unknown = [name for name in only if name not in SECTIONS]
    if unknown:
        hint = suggestion(unknown[0], SECTIONS)
        raise InputError(f"there is no figure {unknown[0]!r}{hint}; they are {', '.join(SECTIONS)}")
    check_writable(Path(folder, _PAGE))
    texts = []
    for name in only or SECTIONS:
        # The page is written with each section's figure, so that an interrupt loses little.
        with replacing_files(folder) as scratch:
            text = SECTIONS[name].render(scratch / f"{name}.png", errors)
            texts.append(text)
            write_text(scratch / _PAGE, "\n".join(texts))
        progress(text)
    return "\n".join(texts)
