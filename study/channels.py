"""The families of channels that an experiment runs over: one channel for each point."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from ..common.errors import WrongType, describe, one_of
from ..golden import Awgn, Bec, Bsc, Channel, Rayleigh
from .decoders import own_label


@dataclass(frozen=True)
class Family:
    at: Callable[[float, float], Channel]
    """The channel at a point, for a code of a given rate."""
    axis: str
    column: str
    """What a result file calls the point."""


def _fading(by_frame: bool, ebn0_db: float, rate: float) -> Channel:
    return Rayleigh(Awgn.from_ebn0(ebn0_db, rate).sigma, by_frame)


CHANNELS = {
    "awgn": Family(Awgn.from_ebn0, "Eb/N0 (dB)", "ebn0_db"),
    "rayleigh": Family(partial(_fading, False), "Eb/N0 (dB)", "ebn0_db"),
    "rayleigh-frame": Family(partial(_fading, True), "Eb/N0 (dB)", "ebn0_db"),
    "bsc": Family(lambda point, rate: Bsc(point), "crossover probability", "probability"),
    "bec": Family(lambda point, rate: Bec(point), "erasure probability", "probability"),
}


def is_in_db(channel: object) -> bool:
    return family_of(channel).column == "ebn0_db"


def is_one_channel(channel: object) -> bool:
    """Whether it is the same at every point."""
    return hasattr(channel, "transmit") and not isinstance(channel, type)


def family_of(channel: Any) -> Family:
    """Of a name, of a function from the point to a channel, or of one channel."""
    if isinstance(channel, str):
        return CHANNELS[one_of("channel", channel, CHANNELS)]

    def checked(found: Any) -> Channel:
        if not is_one_channel(found):
            raise WrongType(
                f"channel must be one of {', '.join(CHANNELS)}, an object with transmit(codewords, "
                f"rng), or a function that gives one for each point, not {describe(found)}"
            )
        return found

    axis = f"point of {own_label(channel)}".replace(" of <lambda>", "")
    if callable(channel) and not is_one_channel(channel):
        return Family(lambda point, rate: checked(channel(point)), axis, "point")
    checked(channel)
    return Family(lambda point, rate: channel, axis, "point")
