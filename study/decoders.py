"""The decoders that an experiment can name, and the adapter for one of the user's own."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..common.errors import InputError, WrongType, describe, one_of
from ..common.frames import as_bits
from ..golden import (
    Channel,
    Crc,
    Decoded,
    FloatFanoDecoder,
    FrameDecoder,
    ListDecoder,
    ModelDecoder,
)
from ..golden.floating.fano import DEFAULT_MAX_VISITS

if TYPE_CHECKING:
    from .experiment import Experiment


@dataclass(frozen=True)
class Kind:
    make: Callable[["Experiment", Channel], FrameDecoder]
    options: dict[str, object]
    """The fields of `Experiment` that are for this decoder, with their defaults."""
    cost: int = 1
    """Its time for a frame against the model's, for each path of a list. It sizes the batches."""
    knows_channel: bool = False


class _Checked(FrameDecoder):
    def __init__(self, decoder: FrameDecoder, crc: Crc) -> None:
        self._decoder, self._crc, self.work_unit = decoder, crc, decoder.work_unit

    @property
    def label(self) -> str:
        return f"{self._decoder.label}, CRC-{self._crc.width}"

    def decode(self, llrs: ArrayLike) -> Decoded:
        return self._crc.check(self._decoder.decode(llrs))


def _checked(decoder: FrameDecoder, crc: Crc | None) -> FrameDecoder:
    return _Checked(decoder, crc) if crc else decoder


DECODERS = {
    "fixed": Kind(lambda run, _: ModelDecoder(run.design), {}),
    "fano": Kind(
        lambda run, channel: _checked(
            FloatFanoDecoder(run.design.code, channel, max_visits=run.max_visits or 0), run.crc
        ),
        {"max_visits": DEFAULT_MAX_VISITS},
        cost=8,
        knows_channel=True,
    ),
    "sc": Kind(
        lambda run, _: _checked(
            ListDecoder(run.design.code, 1, exact_f=run.exact_f or False), run.crc
        ),
        {"exact_f": False},
    ),
    "list": Kind(
        lambda run, _: ListDecoder(
            run.design.code, run.list_size or 0, run.crc, exact_f=run.exact_f or False
        ),
        {"list_size": 32, "exact_f": False},
    ),
}
_OWN = Kind(lambda run, _: OwnDecoder(run.decoder, run.k), {}, cost=32)
OPTIONS = {name for kind in DECODERS.values() for name in kind.options}


def kind_of(decoder: object) -> Kind:
    return DECODERS[one_of("decoder", decoder, DECODERS)] if isinstance(decoder, str) else _OWN


class OwnDecoder(FrameDecoder):
    """Anything with `decode(llrs)`, or such a function, that returns `Decoded` or just the bits."""

    def __init__(self, decoder: Any, k: int) -> None:
        self._own, self._decode, self._k = decoder, getattr(decoder, "decode", decoder), k
        if isinstance(decoder, type) or not callable(self._decode):
            raise WrongType(
                f"decoder must be one of {', '.join(DECODERS)}, or an object with decode(llrs), "
                f"not {describe(decoder)}"
            )
        self.work_unit = getattr(decoder, "work_unit", None)

    @property
    def label(self) -> str:
        return own_label(self._own)

    def decode(self, llrs: ArrayLike) -> Decoded:
        answer, shape = self._decode(llrs), (len(np.atleast_2d(llrs)), self._k)
        bits = answer.bits if isinstance(answer, Decoded) else answer
        if np.shape(bits) != shape:
            raise InputError(
                f"{self.label} must return data bits of the shape {list(shape)}, "
                f"not {list(np.shape(bits))}"
            )
        if not isinstance(answer, Decoded):
            answer = Decoded.empty(*shape)
        flags, work = np.asarray(answer.gave_up, bool), np.asarray(answer.cycles, np.int64)
        return Decoded(as_bits(bits, self._k), flags, work, np.asarray(answer.crc_failed, bool))


def own_label(thing: object) -> str:
    return str(getattr(thing, "label", None) or getattr(thing, "__name__", type(thing).__name__))


@dataclass(frozen=True)
class Absent:
    """Stands for the user's own decoder or channel in a run that was read from a file."""

    label: str
    work_unit: str | None = None

    def decode(self, *arguments: object) -> Any:
        raise InputError(
            f"{self.label} was an object of yours, of which a file keeps the name only"
        )

    transmit = decode
