"""Channels, and the bit-channels that the polar transform makes of them."""
