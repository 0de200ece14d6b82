"""The families of channels that an experiment runs over.

A *point* is a position on the x axis of an error-rate curve, such as an Eb/N0 or an erasure
probability. A family has one channel for each point.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from ..common.errors import WrongType, describe, one_of
from ..golden import Awgn, Bec, Bsc, Channel, Rayleigh
from .user_objects import label_of


@dataclass(frozen=True)
class Family:
    """A family of channels, with one channel for each point."""

    at: Callable[[float, float], Channel]
    """Returns the channel for a point and a code rate."""
    axis: str
    """The label of a plot's x axis."""
    column: str
    """The column of a result file that holds the point."""


def _rayleigh(ebn0_db: float, rate: float, by_frame: bool) -> Channel:
    return Rayleigh(Awgn.from_ebn0(ebn0_db, rate).sigma, by_frame)


CHANNELS = {
    "awgn": Family(Awgn.from_ebn0, "Eb/N0 (dB)", "ebn0_db"),
    "rayleigh": Family(partial(_rayleigh, by_frame=False), "Eb/N0 (dB)", "ebn0_db"),
    "rayleigh-frame": Family(partial(_rayleigh, by_frame=True), "Eb/N0 (dB)", "ebn0_db"),
    "bsc": Family(lambda point, rate: Bsc(point), "crossover probability", "probability"),
    "bec": Family(lambda point, rate: Bec(point), "erasure probability", "probability"),
}


def family_of(channel: Any) -> Family:
    """Return the family for a name, a function from the point to a channel, or one channel."""
    if isinstance(channel, str):
        return CHANNELS[one_of("channel", channel, CHANNELS)]

    axis = f"point of {label_of(channel)}".replace(" of <lambda>", "")
    if callable(channel) and not is_channel_object(channel):
        return Family(lambda point, rate: _expect_channel(channel(point)), axis, "point")
    _expect_channel(channel)
    return Family(lambda point, rate: channel, axis, "point")


def is_channel_object(channel: object) -> bool:
    """Return whether `channel` is a single channel, rather than a name, a class or a function."""
    return hasattr(channel, "transmit") and not isinstance(channel, type)


def _expect_channel(channel: Any) -> Channel:
    if not is_channel_object(channel):
        raise WrongType(
            f"channel must be one of {', '.join(CHANNELS)}, an object with transmit(codewords, "
            f"rng), or a function that gives one for each point, not {describe(channel)}"
        )
    return channel


def is_in_db(channel: object) -> bool:
    """Return whether the points of `channel` are values of Eb/N0 in dB."""
    return family_of(channel).column == "ebn0_db"


def format_point(point: float, channel: object) -> str:
    """Return a point of `channel` as text, with its unit if it has one: "2.5 dB" or "0.1"."""
    return f"{point:g} dB" if is_in_db(channel) else f"{point:g}"
