"""Builds simulators with Verilator, and caches each under a digest of its sources.

The C++ compiler is called directly, and not through Verilator's makefile, for two reasons: make
cannot work in paths with spaces, and all designs can share one compiled copy of Verilator's runtime
and of its header.
"""

import os
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path

from ..common import tools
from ..common.build_cache import cached_build
from ..common.errors import ToolError
from ..common.threads import thread_pool
from .find_verilator import installation

# This file's text is part of the cache key, so a change to the build outdates every simulator.
_RECIPE = Path(__file__).read_text(encoding="utf-8")

_COMMON_OPTIONS = (
    *("--cc", "--prefix", "Vtop", "--Mdir", "obj"),
    *("-Wno-fatal", "-Wno-lint", "-Wno-style"),
    *("--no-timing", "--timescale", "1ns/1ps"),
)

# The files of Verilator's runtime that every simulator links, and those that an option adds.
_BASE_RUNTIME = ("verilated", "verilated_threads")
_RUNTIME_OF_OPTION = {
    "--vpi": ("verilated_vpi", "verilated_dpi"),
    "--trace": ("verilated_vcd_c",),
    "--coverage-line": ("verilated_cov",),
}

_HEADER_NAME = "precompiled.h"

# GCC and Clang each ignore the other's pragmas.
_OPTIMIZER_OFF = (
    "#pragma GCC push_options",
    '#pragma GCC optimize("O0")',
    "#pragma clang optimize off",
)
_OPTIMIZER_ON = ("#pragma clang optimize on", "#pragma GCC pop_options")


def run_verilator(arguments: Sequence[str], folder: Path) -> str:
    """Run Verilator in `folder`, and return all that it printed."""
    verilator = installation()
    return tools.run([verilator.program, *arguments], folder, env=verilator.env).stdout


def build(
    sources: Mapping[str, str],
    top: str,
    main: Path,
    *,
    options: Sequence[str] = (),
    link: Sequence[str] = (),
    optimize: str = "-O1",
) -> Path:
    """Return the path of a simulator, which is built unless the cache already holds it.

    Args:
        sources: the text of each Verilog or configuration file, by file name.
        top: the name of the top module. Its C++ class is always `Vtop`.
        main: the C++ program that drives the model.
        options: more arguments for Verilator.
        link: more arguments for the linker.
        optimize: the C++ compiler's optimization flag for the model and for `main`.
    """

    def make(folder: Path) -> Path:
        compiler = _compiler()
        for name, text in sources.items():
            (folder / name).write_text(text, encoding="utf-8")
        run_verilator([*_COMMON_OPTIONS, "--top-module", top, *options, *sources], folder)
        shutil.copy(main, folder / "obj" / "main.cpp")
        with thread_pool(os.cpu_count() or 1) as submit:
            calls = [submit(_compile_model, folder, options, optimize)]
            calls += [submit(_runtime_object, name) for name in _runtime_names(options)]
            objects = [call.result() for call in calls]
        tools.run([*compiler, *objects, *link, "-o", "simulator"], folder)
        return folder / "simulator"

    harness = main.read_text(encoding="utf-8")
    key = dict(sources), top, harness, list(options), list(link), optimize, _RECIPE
    return cached_build("simulators", (installation().version, key), make)


def _compiler() -> list[str]:
    """Return the C++ compiler's command, with the flags that every step shares."""
    name = os.environ.get("CXX", "c++")
    if not shutil.which(name):
        raise ToolError(
            f"the C++ compiler {name!r} was not found, and simulating the RTL needs one: "
            "install g++ or clang, or name yours in CXX"
        )
    include = installation().include
    return [name, "-std=c++17", "-w", "-pthread", f"-I{include}", f"-I{include / 'vltstd'}"]


def _runtime_version() -> str:
    """Return the text that identifies the runtime's sources: the header with their version."""
    return (installation().include / "verilated_config.h").read_text(encoding="utf-8")


def _runtime_names(options: Sequence[str]) -> list[str]:
    """Return the names of the runtime's files that a model with these Verilator options needs."""
    names = list(_BASE_RUNTIME)
    for option in options:
        names += _RUNTIME_OF_OPTION.get(option, ())
    return names


def _runtime_object(name: str) -> Path:
    """Return the object file of one file of Verilator's runtime."""
    source = installation().include / f"{name}.cpp"
    command = [*_compiler(), "-O1", "-c", str(source), "-o", "object.o"]

    def make(folder: Path) -> Path:
        tools.run(command, folder)
        return folder / "object.o"

    return cached_build("runtime", (_runtime_version(), command), make)


def _compile_model(folder: Path, options: Sequence[str], optimize: str) -> Path:
    """Compile all the C++ in `folder`/obj, and return the object file."""
    (folder / "all.cpp").write_text(_translation_unit(folder / "obj"))
    has_trace = "--trace" in options
    has_coverage = "--coverage-line" in options
    command = [*_compiler(), optimize]
    command += [f"-DVM_TRACE={int(has_trace)}", f"-DVM_TRACE_VCD={int(has_trace)}"]
    if not has_trace:  # Tracing changes the header, and is too rare to repay a copy of its own.
        command += _precompiled_header_flags(command)
    command += [f"-DVM_COVERAGE={int(has_coverage)}", "-Iobj", "-c", "all.cpp"]
    tools.run(command, folder)
    return folder / "all.o"


def _precompiled_header_flags(command: Sequence[str]) -> list[str]:
    """Return the flags that make a compiler `command` load verilated.h precompiled.

    Parsing that header takes nearly half of a small model's build. Only GCC gets the flags: GCC
    parses the plain header if the precompiled one does not fit, where Clang would fail.
    """
    version = tools.run([command[0], "--version"], Path(), check=False).stdout
    if "Free Software Foundation" not in version:
        return []

    def make(scratch: Path) -> Path:
        folder = scratch / "header"
        folder.mkdir()
        (folder / _HEADER_NAME).write_text('#include "verilated.h"\n')
        tools.run([*command, "-x", "c++-header", _HEADER_NAME, "-o", f"{_HEADER_NAME}.gch"], folder)
        return folder

    folder = cached_build("headers", (_runtime_version(), version, list(command)), make)
    return ["-include", str(folder / _HEADER_NAME)]


def _translation_unit(generated: Path) -> str:
    """Return one C++ file that includes every generated file, so that headers are read once.

    The files that Verilator names "Slow" run only at start-up, and are not optimized. For a design
    with an SC pre-decoder, optimizing them would take over 20 minutes.
    """
    hot, start_up = [], []
    for name in sorted(path.name for path in generated.glob("*.cpp")):
        line = f'#include "obj/{name}"'
        if "__Slow" in name:
            start_up.append(line)
        else:
            hot.append(line)
    return "\n".join([*hot, *_OPTIMIZER_OFF, *start_up, *_OPTIMIZER_ON]) + "\n"
