"""The bounds of a design's settings and of its number formats.

This module imports nothing, so both `--help` and the compiled kernels can read it.
"""

MAX_CYCLES = (1 << 24) - 1  # m_axis_tuser has 24 bits for the cycle count
MAX_CORES = 32
MAX_CRC_TRIES = 1024
MAX_BUFFER = 1024
MAX_REORDER_DEPTH = 4096
MAX_EBN0_DB = 60.0


def llr_limit(bits: int) -> int:
    """Return the largest magnitude of an LLR of `bits` bits. The format is symmetric about 0."""
    return (1 << (bits - 1)) - 1
