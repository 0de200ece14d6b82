"""Runs the commands of a tutorial, and checks the output that its page shows.

`python tests/tutorials.py [NAME...]` also copies the pictures that they draw into the manual.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = ROOT / "docs/tutorials"
_NEXT_BLOCK = "@@ next block @@"


def steps_of(text):
    """Return the commands of each shell block, with the output that is shown right after it."""
    return re.findall(r"(?s)```sh\n(.*?)```\n(?:\n```text\n(.*?)```)?", text)


def missing_lines(shown, printed):
    """Return the lines of `shown` that were not printed. Three dots stand for any text."""
    printed_lines = [" ".join(line.split()) for line in printed.splitlines()]
    missing = []
    for line in shown.splitlines():
        pattern = ".*".join(re.escape(" ".join(part.split())) for part in line.split("..."))
        if not any(re.fullmatch(pattern, each) for each in printed_lines):
            missing.append(line)
    return missing


def run(name, folder):
    """Run a tutorial in `folder`, as if that were a clone. Return the pictures that it shows."""
    text = (PAGES / f"{name}.md").read_text()
    steps = steps_of(text)
    (folder / "examples").symlink_to(ROOT / "examples")
    script = f"echo {_NEXT_BLOCK}\n".join(commands for commands, _ in steps)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-e", "-c", script],
        cwd=folder,
        env=os.environ | {"PATH": path, "COLUMNS": "120"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    print(done.stdout)
    assert done.returncode == 0
    for (commands, shown), printed in zip(steps, done.stdout.split(_NEXT_BLOCK), strict=True):
        assert not missing_lines(shown, printed), (commands, missing_lines(shown, printed))

    pictures = []
    for picture in re.findall(r"\]\(figures/([\w.-]+)\)", text):
        (drawn,) = (folder / "build").rglob(picture)
        pictures.append(drawn)
    return pictures


if __name__ == "__main__":
    for name in sys.argv[1:] or [page.stem for page in sorted(PAGES.glob("*.md"))]:
        with tempfile.TemporaryDirectory() as scratch:
            for drawn in run(name, Path(scratch)):
                shutil.copy(drawn, PAGES / "figures")
