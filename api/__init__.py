"""Fano decoders for PAC codes on FPGAs. docs/python.md shows how to use them from Python.

The folder api/ is installed as `pacfano`. Each of the common names, which __init__.pyi lists, is
loaded on its first use, so that `import pacfano` is quick.
"""

from importlib.metadata import version

import lazy_loader

__version__ = version("pacfano")
__getattr__, _, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __dir__() -> list[str]:
    """Return the public names, including the names that are not loaded yet."""
    return [*__all__, "__version__"]
