"""The encoder and the decoder as a C library, for the end of a link that is no FPGA.

The names listed here are the public interface; the modules behind them may change.
"""

from .gnuradio_module import generate_gnuradio
from .library import CDecoder
from .package import generate_c

__all__ = ["CDecoder", "generate_c", "generate_gnuradio"]
