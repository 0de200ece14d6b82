"""Turns a component's docstring into the comment that heads its Verilog module."""

import inspect
import re

# These sections describe the Python class, which the reader of the Verilog does not have.
_PYTHON_SECTIONS = ("Args:", "Attributes:", "Raises:")

# A tool takes a comment line that begins with one of these words for a directive.
_DIRECTIVE_WORD = re.compile(
    r"^(\s*)((?:verilator|synthesis|synopsys|pragma|cadence|altera|exemplar)\w*)", re.IGNORECASE
)


def docstring_comment(docstring: str) -> str:
    """Return `docstring` as lines of `//` comments, with its paragraphs and indented lists."""
    lines = _without_python_sections(inspect.cleandoc(docstring).splitlines())
    text = re.sub(r"\n{3,}", "\n\n", "\n".join(lines)).strip()
    return "".join(_comment_line(line) for line in text.splitlines())


def _without_python_sections(lines: list[str]) -> list[str]:
    """Drop each heading in `_PYTHON_SECTIONS`, and the indented lines under it."""
    kept = []
    is_dropping = False
    for line in lines:
        if line and not line.startswith(" "):
            is_dropping = line.startswith(_PYTHON_SECTIONS)
        if not is_dropping or not line:
            kept.append(line)
    return kept


def _comment_line(line: str) -> str:
    harmless = _DIRECTIVE_WORD.sub(r"\1`\2`", line)
    return f"// {harmless}".rstrip() + "\n"
