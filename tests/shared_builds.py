"""Routes one small design for each FPGA family, once for all the tests that need a real build."""

import json
import shutil
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from filelock import FileLock

from pacfano.boards import Bitstream, build
from pacfano.boards.flow.toolchain import Flow
from pacfano.golden import Design, PacCode


class Recipe(NamedTuple):
    """Says what is built. `flags` asks the command line for the same bitstream."""

    design: Design
    tester: bool
    mhz: float
    flags: str


RECIPES = {
    "icebreaker": Recipe(Design(PacCode(16, 8), lanes=1), True, mhz=18, flags="-N 16 --lanes 1"),
    "ulx3s-12f": Recipe(
        Design(PacCode(8, 4), lanes=1), False, mhz=50, flags="-N 8 --lanes 1 --no-tester"
    ),
}


class SharedBuilds:
    """Keeps the builds below `root`, which all processes of a test run share."""

    def __init__(self, root):
        self._root = root

    def copy(self, board, folder):
        """Copy the build folder of `board` to `folder`, and return the copy's `Bitstream`."""
        shutil.copytree(self._built(board) / "mes cœurs", folder, dirs_exist_ok=True)
        report = json.loads(Path(folder, "report.json").read_text())
        fields = {name: report[name] for name in Bitstream.__dataclass_fields__}
        return Bitstream(**{**fields, "path": Path(folder, report["path"])})

    def tool_files(self, board):
        """Return the folder in which Yosys and nextpnr ran for `board`. Do not change it."""
        return self._built(board) / "tools"

    def _built(self, board):
        folder = self._root / f"shared-{board}"
        recipe = RECIPES[board]
        pack = Flow.pack

        def pack_and_keep_files(flow):
            pack(flow)
            shutil.copytree(flow.folder, folder / "tools", dirs_exist_ok=True)

        # The space and the ligature catch a path that is quoted or encoded wrongly.
        output = folder / "mes cœurs"
        with FileLock(self._root / f"shared-{board}.lock"):
            if not output.exists():
                with mock.patch.object(Flow, "pack", pack_and_keep_files):
                    build(recipe.design, board, output, mhz=recipe.mhz, tester=recipe.tester)
        return folder
