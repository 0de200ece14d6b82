"""Runs cocotb tests under Verilator, and reads their results.

cocotb is imported inside the functions, as it is slow to load and not installed on every machine.
"""

import os
import re
import sys
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree

from ..common import tools
from ..common.errors import InputError, ToolError
from . import verilator
from .find_verilator import check_suits_cocotb
from .report import Outcome

# These are the nets that cocotb may reach: the top level, the search, and the pointers of the two
# FIFOs. Verilator can optimize all others away, which makes the build and the run quicker. The
# pointers go by their own names, since their modules' names differ between releases.
_PUBLIC_NETS = """`verilator_config
public_flat_rw -module "{top}" -var "*"
public_flat_rd -module "*search*" -var "*"
public_flat_rd -module "*" -var "written"
public_flat_rd -module "*" -var "freed"
public_flat_rd -module "*" -var "head"
public_flat_rd -module "*" -var "tail"
"""

# A line of Verilator's coverage.dat names the kind of a point, and ends with the point's count.
_COVERAGE_POINT = re.compile(r"\x01page\x02v_(\w+)/.*' (\d+)$", re.MULTILINE)
_POINT_KINDS = {"line": ("line", "branch"), "toggle": ("toggle",)}


def build_simulator(sources: Mapping[str, str], top: str, options: Sequence[str] = ()) -> Path:
    """Return a simulator that cocotb can drive. The arguments are those of `verilator.build`."""
    if not (find_spec("cocotb") and find_spec("cocotbext")):
        raise ToolError(
            "this needs cocotb, which pip has no wheel of for this machine. "
            "`pip install 'cocotb>=2.1,<2.2' cocotbext-axi` builds it"
        )
    check_suits_cocotb()
    from cocotb_tools import config

    libraries = str(config.libs_dir)
    run_time_path = ["-Xlinker", "-rpath", "-Xlinker", libraries]
    return verilator.build(
        {"public.vlt": _PUBLIC_NETS.format(top=top), **sources},
        top,
        config.share_dir / "lib" / "verilator" / "verilator.cpp",
        options=["--vpi", *options],
        link=[*run_time_path, "-L", libraries, "-lcocotbvpi_verilator"],
    )


def run_tests(
    command: Sequence[str | Path], top: str, module: str, folder: Path, env: Mapping[str, str]
) -> list[Outcome]:
    """Run the cocotb tests of a Python `module`, and return their outcomes.

    Args:
        command: the simulator and its arguments.
        top: the name of the top module.
        module: the dotted name of the module that holds the tests.
        folder: where the simulator runs and leaves its files.
        env: more environment variables, which override those set here.
    """
    results = folder / "results.xml"
    results.unlink(missing_ok=True)
    environment = {**_cocotb_environment(top, module, results), **env}
    # The simulator's exit status says nothing about the tests. Only the results file does.
    done = tools.run(command, folder, env=environment, check=False)
    (folder / "cocotb.log").write_text(done.stdout, encoding="utf-8")
    outcomes = _read_outcomes(results)
    if outcomes:
        return outcomes
    if "No tests left after filtering" in done.stdout:
        raise InputError("no test has that in its name")
    raise ToolError(f"cocotb ran no test:\n{tools.last_lines(done.stdout)}")


def read_code_coverage(path: Path) -> dict[str, tuple[int, int]]:
    """Return the points hit and all points, for "line" and "toggle", from Verilator's data file."""
    points = _COVERAGE_POINT.findall(path.read_text())
    coverage = {}
    for name, kinds in _POINT_KINDS.items():
        counts = [int(count) for kind, count in points if kind in kinds]
        never_hit = counts.count(0)
        coverage[name] = (len(counts) - never_hit, len(counts))
    return coverage


def _cocotb_environment(top: str, module: str, results: Path) -> dict[str, str]:
    """Return the variables that make a simulator load this Python and run the tests in `module`."""
    import find_libpython
    from cocotb_tools import config

    libpython = os.environ.get("LIBPYTHON_LOC") or find_libpython.find_libpython()
    if not libpython:
        raise ToolError(
            "cocotb needs Python's shared library, which was not found: install it "
            "(libpython3-dev on Debian), or give its path in LIBPYTHON_LOC"
        )
    return {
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


def _read_outcomes(results: Path) -> list[Outcome]:
    """Return the outcomes in cocotb's JUnit file, or none if cocotb wrote no file."""
    if not results.exists():
        return []
    return [
        Outcome(case.get("name", ""), _failure_of(case), float(case.get("time", 0)))
        for case in ElementTree.parse(results).iter("testcase")
    ]


def _failure_of(case: ElementTree.Element) -> str | None:
    """Return the first line of a test case's failure, or None. A skipped test counts as failed."""
    for child in case:
        if child.tag in ("failure", "error", "skipped"):
            message = child.get("message") or child.get("error_msg") or child.tag
            return message.splitlines()[0]
    return None
