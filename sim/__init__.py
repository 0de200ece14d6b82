"""Runs the RTL: the batch simulator, the cocotb regression and the formal proofs.

The names listed here and those of `pacfano.sim.bench` are the public interface. The other modules
may change.
"""

from .batch import RtlDecoder
from .report import Verification
from .verification import verify

__all__ = ["RtlDecoder", "Verification", "verify"]
