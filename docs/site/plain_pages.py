"""A Sphinx extension that lets the manual's pages stay plain Markdown.

It makes the site's navigation from the links of index.md, and fills in the references.
"""

import re
from typing import Any

from references import REFERENCES
from sphinx.application import Sphinx

_MARKER = re.compile(r"<!-- from the source: (\w+) -->")
_PAGE_LINK = re.compile(r"\[([^]]+)\]\(([\w/-]+)\.md\)")


def _navigation(index: str) -> str:
    """Return a hidden table of contents for each section of the index."""
    directives = []
    for section in index.split("\n## ")[1:]:
        caption, _, body = section.partition("\n")
        entries = [f"{title} <{page}>" for title, page in _PAGE_LINK.findall(body)]
        directives += ["", "```{toctree}", ":hidden:", f":caption: {caption}", *entries, "```"]
    return "\n".join(directives)


def _complete_page(app: Sphinx, name: str, source: list[str]) -> None:
    text = _MARKER.sub(lambda marker: REFERENCES[marker[1]](), source[0])
    if name == "index":
        # The navigation goes before the sections, or Sphinx would nest it under the last one.
        introduction, heading, sections = text.partition("\n## ")
        text = f"{introduction}{_navigation(text)}\n{heading}{sections}"
    source[0] = text


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the extension."""
    app.connect("source-read", _complete_page)
    return {"parallel_read_safe": True}
