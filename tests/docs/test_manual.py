"""The manual: its tutorials run, its site builds, and a broken link fails that build."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import tutorials

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    "name",
    [
        pytest.param("search", marks=pytest.mark.heavy),
        pytest.param("hardware", marks=pytest.mark.slow),
        pytest.param("link", marks=pytest.mark.gnuradio),
        pytest.param("5g", marks=pytest.mark.slow),
    ],
)
def test_a_tutorials_commands_print_and_draw_what_it_shows(name, tmp_path):
    assert tutorials.run(name, tmp_path)


def test_output_that_differs_from_a_tutorial_is_noticed():
    assert tutorials.missing_lines("a ... c\n1 0\n", "a  b c\n1 0 1\n") == ["1 0"]


def build_site(source, site):
    """Run Sphinx with the options of `make docs`."""
    options = re.search(r"-m sphinx (.*) docs build/docs", (ROOT / "Makefile").read_text())[1]
    command = [sys.executable, "-m", "sphinx", *options.split(), source, site]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.mark.heavy
def test_the_site_has_its_references_and_only_broken_links_fail_it(tmp_path):
    shutil.copytree(ROOT / "docs", tmp_path / "docs")
    for name in "examples", "golden", "CONTRIBUTING.md":
        (tmp_path / name).symlink_to(ROOT / name)
    with (tmp_path / "docs/glossary.md").open("a") as page:
        page.write("\n[a](no-page.md) [b](design.md#no-heading) ![c](figures/no-picture.png)\n")
    done = build_site(tmp_path / "docs", tmp_path / "site")
    complaints = [line for line in done.stderr.splitlines() if re.search("WARNING|ERROR", line)]
    assert done.returncode == 1 and len(complaints) == 3, done.stderr
    assert all(name in done.stderr for name in ("no-page", "no-heading", "no-picture"))

    for page, name in ("commands", "--flip-sign"), ("settings", "--lanes"), ("python", "ebn0_db"):
        assert name in (tmp_path / f"site/reference/{page}.html").read_text()


@pytest.mark.parametrize("page", ["README.md", "CONTRIBUTING.md", "examples/link/README.md"])
def test_the_pages_outside_the_site_link_to_files_and_headings_that_exist(page):
    for target, heading in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", (ROOT / page).read_text()):
        linked = (ROOT / page).parent / target
        assert linked.exists(), target
        if heading:
            titles = re.findall(r"(?m)^#+ (.*)", linked.read_text().lower())
            assert heading in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]
