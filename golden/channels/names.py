"""Converts between channels and the names that a design stores, such as "awgn" or "bsc:0.04"."""

import re
from collections.abc import Callable

from ...common.errors import InputError, describe
from .base import Channel
from .bpsk import Awgn, Rayleigh
from .discrete import Bec, Bsc

BY_EBN0: dict[str, Callable[[float], Channel]] = {"awgn": Awgn, "rayleigh": Rayleigh}
"""The channels whose noise follows from an Eb/N0. Each class takes the noise's sigma."""

_BY_PROBABILITY: dict[str, Callable[[float], Channel]] = {"bsc": Bsc, "bec": Bec}


def named_channel(name: str, ebn0_db: float, rate: float) -> Channel:
    """Return the channel of a `name` like "awgn", "rayleigh", "bsc:0.04" or "bec:0.3".

    `ebn0_db` and the code's `rate` set the noise of the first two.
    """
    if name in BY_EBN0:
        return BY_EBN0[name](Awgn.from_ebn0(ebn0_db, rate).sigma)
    return _discrete_channel(name)


def channel_name(what: str, channel: object) -> str:
    """Return the standard spelling of the name of a `channel`: a name, a `Bsc` or a `Bec`.

    `what` is the argument's name in an error message.
    """
    if isinstance(channel, str):
        name = channel.lower()
        if name in BY_EBN0:
            return name
        if re.fullmatch(r"(bsc|bec):\d*\.?\d+(e-?\d+)?", name):
            channel = _discrete_channel(name)
    if isinstance(channel, Bsc):
        return f"bsc:{channel.crossover!r}"
    if isinstance(channel, Bec):
        return f"bec:{channel.erasure!r}"
    message = f"{what} must be like awgn, rayleigh, bsc:0.04 or bec:0.3, not {describe(channel)}"
    if isinstance(channel, Channel):
        message += "; for any other, set bias=designed_bias(design, channel)"
    raise InputError(message)


def _discrete_channel(name: str) -> Channel:
    kind, _, probability = name.partition(":")
    return _BY_PROBABILITY[kind](float(probability))
