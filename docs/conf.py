"""Sphinx's settings for the manual. `make docs` builds it into build/docs."""

import sys
from pathlib import Path

import pacfano

sys.path.insert(0, str(Path(__file__).parent / "site"))

project = "pacfano"
release = pacfano.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "plain_pages"]

myst_heading_anchors = 3
smartquotes = False  # they would turn the two hyphens of a flag into a dash
default_role = "code"  # docstrings quote names as Markdown does
napoleon_custom_sections = [("Ports", "params_style")]
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the shapes, and NumPy's types are long
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "pacfano"
html_show_copyright = False
html_static_path = ["site/static"]
html_css_files = ["manual.css"]
