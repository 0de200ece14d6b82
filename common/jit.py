"""Compiles the model's inner loops, which we call kernels, with numba."""

import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from .storage import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "cache": True,
    "nogil": True,  # threads can decode in parallel
    "error_model": "numpy",  # a division does not test for zero
    "forceinline": True,
    "_nrt": False,  # reference counts would cost more than the arithmetic of a small node
}


def kernel(function: Function) -> Function:
    """Compile `function` on its first call, and cache the machine code on disk.

    The function runs without numba's memory management, so it must not allocate arrays.
    """
    layer = ".".join(function.__module__.split(".")[:2])  # such as pacfano.golden
    # numba reads the cache folder from its global settings, while it decorates the function.
    config: Any = numba.config
    users_folder = config.CACHE_DIR
    config.CACHE_DIR = _cache_folder_for(layer)
    try:
        return cast(Function, numba.njit(**_OPTIONS)(function))
    finally:
        config.CACHE_DIR = users_folder


@cache
def _cache_folder_for(layer: str) -> str:
    """Return a cache folder that is named by a hash of the sources of `layer` and of common/.

    numba notices a change in a kernel's own file, but not in the files of the kernels that it
    calls. A folder for each state of all those sources cannot go stale.
    """
    digest = hashlib.sha256()
    for package in (layer, __package__):
        for folder in sys.modules[package].__path__:
            for source in sorted(Path(folder).rglob("*.py")):
                digest.update(source.read_bytes())
    return str(cache_folder("numba", digest.hexdigest()[:16]))
