"""Finds and runs the external tools."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Mapping, Sequence
from pathlib import Path

import platformdirs
from filelock import FileLock

from .errors import ToolError
from .storage import cache_folder


def run(
    command: Sequence[str | Path],
    folder: Path,
    *,
    env: Mapping[str, str] | None = None,
    check: bool = True,
) -> subprocess.CompletedProcess[str]:
    """Run a tool in `folder`, with both of its output streams in `stdout`."""
    name = Path(command[0]).name
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            env={**os.environ, **(env or {})},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
    except OSError as error:
        raise ToolError(f"cannot run {command[0]}: {error.strerror}") from None
    if check and done.returncode:
        raise ToolError(f"{name} failed with status {done.returncode}:\n{last_lines(done.stdout)}")
    return done


def last_lines(output: str) -> str:
    """The lines of a tool's output that report errors, or else its end."""
    lines = output.strip().splitlines()
    errors = [line for line in lines if re.search(r"^%Error|^%Warning-|^ERROR|error:", line)]
    return "\n".join(f"  {line[:200]}" for line in errors[:12] or lines[-12:])


def script(name: str) -> Path:
    """A program that pip installed with pacfano, found even if its environment is not active."""
    schemes = sysconfig.get_default_scheme(), sysconfig.get_preferred_scheme("user")
    folders = [sysconfig.get_path("scripts", scheme) for scheme in schemes]
    found = shutil.which(name, path=os.pathsep.join(folders)) or shutil.which(name)
    if not found:
        raise ToolError(
            f"{name} is missing: install pacfano again with its dependencies, or, where "
            "pip has no wheel of it, put your own on the PATH"
        )
    return Path(found)


def yowasp(tool: str) -> Path:
    """The pinned WebAssembly build of a tool. It sees only paths relative to where it runs."""
    path = script(f"yowasp-{tool}")
    # YoWASP compiles itself on first use, and is not safe against two first uses at once.
    compiled = os.environ.get("YOWASP_CACHE_DIR") or platformdirs.user_cache_dir("YoWASP", False)
    folder = cache_folder()
    folder.mkdir(parents=True, exist_ok=True)
    if tool == "yosys" or tool.startswith("nextpnr"):
        with FileLock(folder / f"{tool}.lock"):
            if not any(Path(compiled).glob(f"*/{tool}.wasm/*")):
                print(f"Preparing {tool}, once only. This can take a minute.", file=sys.stderr)
                run([path, "--version"], folder)
    return path


def flow_tool(tool: str) -> Path:
    """A synthesis or routing tool: the one named in YOSYS, NEXTPNR_ICE40 and so on, or ours."""
    variable = tool.upper().replace("-", "_")
    chosen = os.environ.get(variable)
    if not chosen:
        return yowasp(tool)
    found = shutil.which(chosen)
    if not found:
        raise ToolError(f"{variable} is set to {chosen!r}, which is not a program")
    return Path(found).absolute()
