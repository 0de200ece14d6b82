"""A Sphinx extension that lets the manual's pages stay plain Markdown.

It makes the site's navigation from the links of index.md, and fills in the references.
"""

import os
import re
from pathlib import Path
from typing import Any

from references import REFERENCES
from sphinx.application import Sphinx

_MARKER = re.compile(r"<!-- from the source: (\w+) -->")
_PAGE_LINK = re.compile(r"\[([^]]+)\]\(([\w/-]+)\.md\)")
_LINK_TARGET = re.compile(r"\]\((\.\./[\w./-]+\.md)\)")


def _navigation(index: str) -> str:
    """Return a hidden table of contents for each section of the index."""
    directives = []
    for section in index.split("\n## ")[1:]:
        caption, _, body = section.partition("\n")
        entries = [f"{title} <{page}>" for title, page in _PAGE_LINK.findall(body)]
        directives += ["", "```{toctree}", ":hidden:", f":caption: {caption}", *entries, "```"]
    return "\n".join(directives)


def _as_download_if_outside(link: re.Match[str], page: Path, manual: Path) -> str:
    """Let a link to a Markdown file outside the manual offer that file, as it has no page."""
    target = Path(os.path.normpath(page.parent / link[1]))
    return link[0] if target.is_relative_to(manual) else f"](path:{link[1]})"


def _escape_docstring(app: Sphinx, kind: str, *arguments: Any) -> None:
    """Keep the bars of a magnitude, and a colon in a summary, from being read as markup."""
    lines = arguments[-1]
    if kind in ("property", "attribute") and lines:
        lines[0] = f": {lines[0]}"  # Napoleon takes what stands before the first colon for a type
    lines[:] = [re.sub(r"(`[^`]*`)|\|", lambda found: found[1] or r"\|", line) for line in lines]


def _complete_page(app: Sphinx, name: str, source: list[str]) -> None:
    text = _MARKER.sub(lambda marker: REFERENCES[marker[1]](), source[0])
    page = Path(app.srcdir, name)
    text = _LINK_TARGET.sub(lambda link: _as_download_if_outside(link, page, app.srcdir), text)
    if name == "index":
        # The navigation goes before the sections, or Sphinx would nest it under the last one.
        introduction, heading, sections = text.partition("\n## ")
        text = f"{introduction}{_navigation(text)}\n{heading}{sections}"
    source[0] = text


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the extension."""
    app.connect("source-read", _complete_page)
    app.connect("autodoc-process-docstring", _escape_docstring, priority=400)
    return {"parallel_read_safe": True}
