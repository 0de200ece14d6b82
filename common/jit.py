"""Compilation of the model's kernels with numba."""

import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from .storage import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])


@cache
def _cache_for(package: str) -> str:
    """numba notices a change in a kernel's own file, but not in those of the kernels that it calls.

    A cache folder for each state of the whole package cannot go stale.
    """
    folders = (Path(x) for name in (package, __package__) for x in sys.modules[name].__path__)
    sources = b"".join(p.read_bytes() for folder in folders for p in sorted(folder.rglob("*.py")))
    return str(cache_folder("numba", hashlib.sha256(sources).hexdigest()[:16]))


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing.

    It runs without reference counts, which otherwise cost more than a small node's arithmetic.
    """
    options: Any = {"nogil": True, "error_model": "numpy", "forceinline": True, "_nrt": False}
    config: Any = numba.config
    package = ".".join(function.__module__.split(".")[:2])
    users_cache, config.CACHE_DIR = config.CACHE_DIR, _cache_for(package)
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    finally:
        config.CACHE_DIR = users_cache
