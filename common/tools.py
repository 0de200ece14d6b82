"""Finds and runs external tools, such as Yosys and nextpnr."""

import os
import re
import shutil
import signal
import subprocess
import sys
import sysconfig
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import platformdirs
from filelock import FileLock

from .errors import ToolError
from .storage import cache_folder
from .threads import if_cancelled

# Verilator begins its messages with %, Yosys and nextpnr with ERROR, and a compiler says "error:".
_ERROR_LINE = re.compile(r"^%Error|^%Warning-|^ERROR|error:")
_QUOTED_LINES = 12
_QUOTED_COLUMNS = 200
_TERMINATE_SECONDS = 0.5  # a tool that is asked to end is killed after this long


def run(
    command: Sequence[str | Path],
    folder: Path,
    *,
    env: Mapping[str, str] | None = None,
    check: bool = True,
) -> subprocess.CompletedProcess[str]:
    """Run a tool to its end. The result's `stdout` holds both of the tool's output streams.

    Args:
        command: is the program and its arguments.
        folder: is the tool's working directory.
        env: holds variables to add to this process's environment.
        check: makes an exit status other than 0 raise a `ToolError`.
    """
    process = run_to_end(
        command,
        cwd=folder,
        env={**os.environ, **(env or {})},
        stdin=subprocess.DEVNULL,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    )
    if check and process.returncode != 0:
        name = Path(command[0]).name
        raise ToolError(
            f"{name} failed with status {process.returncode}:\n{last_lines(process.stdout)}"
        )
    return process


def run_to_end(
    command: Sequence[str | Path], input_bytes: bytes | None = None, **options: Any
) -> subprocess.CompletedProcess[Any]:
    """Run a program and capture its output. Stop it on Ctrl-C, or if this thread is cancelled.

    Args:
        command: is the program and its arguments.
        input_bytes: is what the program reads, if `options` make its `stdin` a pipe.
        options: are more arguments of `subprocess.Popen`.
    """
    try:
        process = subprocess.Popen(command, stdout=subprocess.PIPE, **options)
    except OSError as error:
        raise ToolError(f"cannot run {command[0]}: {error.strerror}") from None
    with process, if_cancelled(lambda: _terminate(process)):
        try:
            output, error_output = process.communicate(input_bytes)
        except BaseException:
            _terminate(process)
            with suppress(subprocess.TimeoutExpired):
                process.wait(_TERMINATE_SECONDS)
            process.kill()
            raise
    return subprocess.CompletedProcess(command, process.returncode, output, error_output)


def _terminate(process: subprocess.Popen[Any]) -> None:
    """Ask `process` to end, and the processes that it has started, as g++ does not pass that on."""
    if process.poll() is not None:
        return  # its process ID may be another program's by now
    descendants = _descendants(process.pid)
    process.terminate()
    for process_id in descendants:
        with suppress(OSError):
            os.kill(process_id, signal.SIGTERM)


def _descendants(process_id: int) -> list[int]:
    """Return the IDs of a process's children, their children and so on. Only Linux lists them."""
    found = []
    with suppress(OSError):  # the process may end meanwhile
        for listing in Path(f"/proc/{process_id}/task").glob("*/children"):
            for child in map(int, listing.read_text().split()):
                found += [child, *_descendants(child)]
    return found


def last_lines(output: str) -> str:
    """Return the first error lines of a tool's `output`, or its last lines if none is an error."""
    lines = output.strip().splitlines()
    errors = [line for line in lines if _ERROR_LINE.search(line)]
    quoted = errors[:_QUOTED_LINES] if errors else lines[-_QUOTED_LINES:]
    return "\n".join(f"  {line[:_QUOTED_COLUMNS]}" for line in quoted)


def version_after(name: str, output: str) -> tuple[int, ...]:
    """Return the version that follows a tool's `name` in its `output`, or an empty tuple.

    Versions compare rightly only as numbers: 5.32.0 is older than 5.036.
    """
    match = re.search(rf"^{name} v?(\d+(?:\.\d+)+)", output, re.MULTILINE)
    if not match:
        return ()
    return tuple(int(part) for part in match[1].split("."))


def script(name: str) -> Path:
    """Return the path of a program that pip installed with pacfano, or else of one on the PATH.

    The program is found even if the virtual environment is not active.
    """
    schemes = sysconfig.get_default_scheme(), sysconfig.get_preferred_scheme("user")
    folders = [sysconfig.get_path("scripts", scheme) for scheme in schemes]
    found = shutil.which(name, path=os.pathsep.join(folders)) or shutil.which(name)
    if not found:
        raise ToolError(
            f"{name} is missing: run `make install` in pacfano's source folder, or put the "
            "program on the PATH"
        )
    return Path(found)


def yowasp(tool: str) -> Path:
    """Return the path of the pinned WebAssembly (YoWASP) build of `tool`, ready to run.

    Such a build sees only paths that are relative to its working directory.
    """
    program = script(f"yowasp-{tool}")
    if tool == "yosys" or tool.startswith("nextpnr"):
        _precompile(tool, program)
    return program


def _precompile(tool: str, program: Path) -> None:
    """Let a YoWASP tool compile itself, under a lock: two first runs at once are not safe."""
    default_cache = platformdirs.user_cache_dir("YoWASP", appauthor=False)
    yowasp_cache = Path(os.environ.get("YOWASP_CACHE_DIR") or default_cache)
    folder = cache_folder()
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / f"{tool}.lock"):
        if not any(yowasp_cache.glob(f"*/{tool}.wasm/*")):
            print(f"Preparing {tool}, once only. This can take a minute.", file=sys.stderr)
            run([program, "--version"], folder)


def flow_tool(tool: str) -> Path:
    """Return the path of a synthesis or routing tool, which by default is the YoWASP build.

    An environment variable such as YOSYS or NEXTPNR_ICE40 can name another build.
    """
    variable = tool.upper().replace("-", "_")
    chosen = os.environ.get(variable)
    if not chosen:
        return yowasp(tool)
    found = shutil.which(chosen)
    if not found:
        raise ToolError(f"{variable} is set to {chosen!r}, which is not a program")
    return Path(found).absolute()
