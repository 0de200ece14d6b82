"""Runs cocotb tests under the pinned Verilator, and reads their results."""

import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree

from ..common import tools
from ..common.errors import InputError, ToolError
from . import verilator

# What cocotb may reach. Verilator can fold the rest, which makes the build and the run quicker.
_PUBLIC = """`verilator_config
public_flat_rw -module "{top}" -var "*"
public_flat_rd -module "*search*" -var "*"
public_flat_rd -module "*front_end" -var "*"
public_flat_rd -module "*reordered" -var "*"
"""


@dataclass(frozen=True)
class Outcome:
    test: str
    failure: str | None
    seconds: float


def build_simulator(sources: Mapping[str, str], top: str, options: Sequence[str] = ()) -> Path:
    if not (find_spec("cocotb") and find_spec("cocotbext")):
        raise ToolError(
            "this needs cocotb, which pip has no wheel of for this machine. "
            "`pip install 'cocotb>=2.1,<2.2' cocotbext-axi` builds it"
        )
    if "0" < (version := verilator.installation().version) < "5.036":
        raise ToolError(f"cocotb needs Verilator 5.036 or later, and this system has {version}")
    from cocotb_tools import config

    libraries = str(config.libs_dir)
    return verilator.build(
        {"public.vlt": _PUBLIC.format(top=top), **sources},
        top,
        config.share_dir / "lib" / "verilator" / "verilator.cpp",
        options=["--vpi", *options],
        link=[
            "-Xlinker",
            "-rpath",
            "-Xlinker",
            libraries,
            "-L",
            libraries,
            "-lcocotbvpi_verilator",
        ],
        optimize="-O1",
    )


def run_tests(
    command: Sequence[str | Path], top: str, module: str, folder: Path, env: Mapping[str, str]
) -> list[Outcome]:
    """Run the tests of a Python module in `folder`. A simulator's exit status says nothing."""
    import find_libpython
    from cocotb_tools import config

    libpython = os.environ.get("LIBPYTHON_LOC") or find_libpython.find_libpython()
    if not libpython:
        raise ToolError(
            "cocotb needs Python's shared library, which was not found: install it "
            "(libpython3-dev on Debian), or give its path in LIBPYTHON_LOC"
        )
    results = folder / "results.xml"
    results.unlink(missing_ok=True)
    settings = {
        "GPI_USERS": f"{libpython};{config.pygpi_entry_point()}",
        "PYGPI_PYTHON_BIN": sys.executable,
        "PYTHONPATH": os.pathsep.join(os.path.abspath(path) for path in sys.path),
        "COCOTB_TOPLEVEL": top,
        "COCOTB_TEST_MODULES": module,
        "COCOTB_RESULTS_FILE": results.name,
        "COCOTB_TRUST_INERTIAL_WRITES": "1",
        "COCOTB_RANDOM_SEED": "1",
        # With pytest installed, cocotb would compile NumPy and numba again, for their asserts.
        "COCOTB_REWRITE_ASSERTION_FILES": "",
        "COCOTB_ANSI_OUTPUT": "0",
    }
    done = tools.run(command, folder, env={**settings, **env}, check=False)
    (folder / "cocotb.log").write_text(done.stdout, encoding="utf-8")
    cases = list(ElementTree.parse(results).iter("testcase")) if results.exists() else []
    if not cases and "No tests left after filtering" in done.stdout:
        raise InputError("no test has that in its name")
    if not cases:
        raise ToolError(f"cocotb ran no test:\n{tools.last_lines(done.stdout)}")
    return [Outcome(c.get("name", ""), _failure(c), float(c.get("time", 0))) for c in cases]


def _failure(case: ElementTree.Element) -> str | None:
    for child in case:
        if child.tag in ("failure", "error", "skipped"):
            message = child.get("message") or child.get("error_msg") or child.tag
            return message.splitlines()[0]
    return None
