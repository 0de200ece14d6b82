"""Fano decoders for PAC codes on FPGAs. docs/python.md shows how to use them from Python.

This folder is installed as `pacfano`. The common names, which __init__.pyi lists, are loaded on
their first use, so importing it takes no time.
"""

from importlib.metadata import version

import lazy_loader

__version__ = version("pacfano")
__getattr__, _, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
