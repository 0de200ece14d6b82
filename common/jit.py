"""Compiles the model's inner loops, which we call kernels, with numba."""

import hashlib
import pickle
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock
from numba.core.caching import FunctionCache

from .storage import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

_LOCK_SECONDS = 120  # far longer than any kernel takes to compile
_OPTIONS: dict[str, Any] = {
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
    dispatcher: Any = numba.njit(**_OPTIONS)(function)
    # numba reads the cache folder from its global settings, when a function's cache is made.
    config: Any = numba.config
    users_folder = config.CACHE_DIR
    config.CACHE_DIR = _cache_folder_for(layer)
    try:
        dispatcher._cache = _KernelCache(function)  # as `cache=True` does with numba's own class
    finally:
        config.CACHE_DIR = users_folder
    # numba calls this method when Python calls the kernel with types that it has no code for.
    compile_kernel = partial(_one_process_at_a_time, layer, dispatcher._compile_for_args)
    dispatcher._compile_for_args = partial(_off_the_main_thread, compile_kernel)
    return cast(Function, dispatcher)


def _one_process_at_a_time(
    layer: str, compile_kernel: Callable[..., Any], *arguments: Any, **named: Any
) -> Any:
    """Call `compile_kernel` while no other process fills the cache of `layer`.

    numba does not lock its cache, so two processes could store different code under one name. With
    the lock, the second process also loads what the first has compiled.
    """
    with ExitStack() as held:
        with suppress(OSError):  # the cache cannot be written, or the other process is stuck
            held.enter_context(FileLock(f"{_cache_folder_for(layer)}.lock", timeout=_LOCK_SECONDS))
        return compile_kernel(*arguments, **named)


def _off_the_main_thread(compile_kernel: Callable[..., Any], *arguments: Any, **named: Any) -> Any:
    """Call `compile_kernel` so that Ctrl-C still stops the main thread at once.

    LLVM works for seconds without returning to Python. It also calls back into Python, and drops a
    `KeyboardInterrupt` that is raised there. So the main thread only waits for another thread.
    """
    if threading.current_thread() is not threading.main_thread():
        return compile_kernel(*arguments, **named)
    executor = ThreadPoolExecutor(1)
    try:
        return executor.submit(compile_kernel, *arguments, **named).result()
    finally:
        executor.shutdown(wait=False)


class _KernelCache(FunctionCache):
    """Is numba's cache of one function, but compiles again where that one would fail."""

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        """Return the stored machine code, or `None` if it is missing or its file is damaged."""
        try:
            return super().load_overload(signature, target_context)
        except Exception:  # unpickling a damaged file can raise nearly any error
            with suppress(OSError):
                self.flush()  # empties the index, which may be the damaged file
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store the machine code if possible. On a full disk, the kernel still runs."""
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(signature, compiled)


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
