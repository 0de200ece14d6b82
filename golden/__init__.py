"""The golden model: the Fano decoder here, and codes, channels and other decoders in folders.

The names in __init__.pyi are the public interface; the modules behind them may change. Each is
loaded on its first use, so that the settings can be read without NumPy.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
