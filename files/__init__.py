"""Users' files: frames in and out, a piece at a time, and rate profiles.

The names in __init__.pyi are the public interface; the modules behind them may change.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
