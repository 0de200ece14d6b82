"""Channel models, and the bit-channels that the polar transform makes of them (density.py)."""

from .base import Channel, q_function
from .bpsk import Awgn, Rayleigh, natural_ebn0_db
from .discrete import Bec, Bsc, Discrete
from .names import BY_EBN0, channel_name, named_channel

__all__ = [
    "BY_EBN0",
    "Awgn",
    "Bec",
    "Bsc",
    "Channel",
    "Discrete",
    "Rayleigh",
    "channel_name",
    "named_channel",
    "natural_ebn0_db",
    "q_function",
]
