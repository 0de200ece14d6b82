"""The Amaranth components, and their export as Verilog.

The names listed here are the public interface; the modules behind them may change.
"""

from .axi import PacDecoder, PacEncoder
from .export.package import generate
from .export.verilog import decoder_verilog, encoder_verilog

__all__ = ["PacDecoder", "PacEncoder", "decoder_verilog", "encoder_verilog", "generate"]
