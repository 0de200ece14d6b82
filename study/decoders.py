"""The decoders that an experiment can name, and the adapter for a decoder of the user's own."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..common.errors import InputError, WrongType, describe, one_of, option, whole_number
from ..common.frames import as_bits, as_llrs
from ..golden import (
    Channel,
    Crc,
    Decoded,
    Decoder,
    Design,
    FloatFanoDecoder,
    FrameDecoder,
    ListDecoder,
    ModelDecoder,
    PacCode,
)
from ..golden.codes.segmentation import Segmentation
from ..golden.floating.fano import DEFAULT_MAX_VISITS
from ..golden.link.randomizer import Randomizer
from .user_objects import label_of

DECODER_OPTIONS = ("list_size", "max_visits", "exact_f")
"""The arguments of `Experiment` that only some decoders take."""


@dataclass(frozen=True)
class DecoderSetup:
    """All that a software decoder is built from. An option that the decoder lacks is 0 or false."""

    decoder: object
    """A name in `DECODERS`, or the user's own decoder."""
    design: Design
    channel: Channel
    crc: Crc | None
    k: int
    """The data bits of a frame, without the CRC."""
    list_size: int
    max_visits: int
    exact_f: bool


@dataclass(frozen=True)
class DecoderKind:
    """How to build one kind of decoder, and what an experiment must know about that kind."""

    build: Callable[[DecoderSetup], FrameDecoder]
    defaults: dict[str, object]
    """The `DECODER_OPTIONS` that the decoder takes, each with its default."""
    relative_cost: int = 1
    """The time for a frame, for each path of a list, relative to the model's. It sizes batches."""
    depends_on_channel: bool = False
    """Whether each point needs a decoder of its own."""


class _CrcCheckedDecoder(FrameDecoder):
    """Wraps a decoder that knows no CRC, and checks and strips the CRC of each decoded frame."""

    def __init__(self, decoder: FrameDecoder, crc: Crc) -> None:
        self._decoder = decoder
        self._crc = crc
        self.work_unit = decoder.work_unit

    @property
    def label(self) -> str:
        """The wrapped decoder's label, with the width of the CRC."""
        return f"{self._decoder.label}, CRC-{self._crc.width}"

    def decode(self, llrs: ArrayLike) -> Decoded:
        """Decode the `[frames, N]` LLRs, and flag each frame whose CRC fails."""
        return self._crc.check(self._decoder.decode(llrs))


class _DerandomizingDecoder(FrameDecoder):
    """Wraps a decoder that knows no randomizer, and removes the randomizer from each frame."""

    def __init__(self, decoder: FrameDecoder, randomizer: Randomizer) -> None:
        self._decoder = decoder
        self._randomizer = randomizer
        self.work_unit = decoder.work_unit

    @property
    def label(self) -> str:
        """The wrapped decoder's label."""
        return self._decoder.label

    def decode(self, llrs: ArrayLike) -> Decoded:
        """Decode the `[frames, N]` LLRs, as they were received."""
        return self._decoder.decode(self._randomizer.flip(np.asarray(llrs)))


class _SegmentingDecoder(FrameDecoder):
    """Wraps a decoder of one code block, and decodes frames of several."""

    def __init__(self, decoder: FrameDecoder, segmentation: Segmentation) -> None:
        self._decoder = decoder
        self._segmentation = segmentation
        self.work_unit = decoder.work_unit

    @property
    def label(self) -> str:
        """The wrapped decoder's label."""
        return self._decoder.label

    def decode(self, llrs: ArrayLike) -> Decoded:
        """Decode the LLRs of whole frames, `[frames, E]`."""
        segmentation = self._segmentation
        blocks = segmentation.split(as_llrs(llrs, segmentation.n))
        return segmentation.join(self._decoder.decode(blocks))


class UserDecoder(FrameDecoder):
    """Adapts a user's decoder to `FrameDecoder`, and checks what that decoder returns.

    Args:
        decoder: an object with `decode(llrs)`, or such a function. It returns `Decoded`, or only
            the data bits as `[frames, k]`.
        k: the data bits of a frame.
    """

    def __init__(self, decoder: Any, k: int) -> None:
        self._decoder = decoder
        self._decode = getattr(decoder, "decode", decoder)
        self._k = k
        if isinstance(decoder, type) or not callable(self._decode):
            raise WrongType(
                f"decoder must be one of {', '.join(DECODERS)}, or an object with decode(llrs), "
                f"not {describe(decoder)}"
            )
        self.work_unit = getattr(decoder, "work_unit", None)

    @property
    def label(self) -> str:
        """The name of the user's decoder in tables and legends."""
        return label_of(self._decoder)

    def decode(self, llrs: ArrayLike) -> Decoded:
        """Decode the `[frames, N]` LLRs with the user's decoder."""
        answer = self._decode(llrs)
        frames = len(np.atleast_2d(llrs))
        if isinstance(answer, Decoded):
            bits = answer.bits
            status = answer
        else:
            bits = answer
            status = Decoded.empty(frames, self._k)
        if np.shape(bits) != (frames, self._k):
            raise InputError(
                f"{self.label} must return data bits of the shape {[frames, self._k]}, "
                f"not {list(np.shape(bits))}"
            )
        return Decoded(
            bits=as_bits(bits, self._k),
            gave_up=np.asarray(status.gave_up, bool),
            cycles=np.asarray(status.cycles, np.int64),
            crc_failed=np.asarray(status.crc_failed, bool),
        )


def _with_crc_check(decoder: FrameDecoder, crc: Crc | None) -> FrameDecoder:
    return _CrcCheckedDecoder(decoder, crc) if crc else decoder


def _fixed_point_fano(setup: DecoderSetup) -> FrameDecoder:
    return ModelDecoder(setup.design)


def _floating_point_fano(setup: DecoderSetup) -> FrameDecoder:
    design = setup.design
    return FloatFanoDecoder(
        design.code,
        setup.channel,
        max_visits=setup.max_visits,
        crc=setup.crc,
        crc_tries=design.crc_tries,
    )


def _successive_cancellation(setup: DecoderSetup) -> FrameDecoder:
    decoder = ListDecoder(setup.design.code, 1, exact_f=setup.exact_f)
    return _with_crc_check(decoder, setup.crc)


def _list_decoder(setup: DecoderSetup) -> FrameDecoder:
    return ListDecoder(
        setup.design.code, setup.list_size, setup.crc, exact_f=setup.exact_f, keep_failed=True
    )


def _user_decoder(setup: DecoderSetup) -> FrameDecoder:
    return UserDecoder(setup.decoder, setup.k)


DECODERS = {
    "fixed": DecoderKind(_fixed_point_fano, defaults={}),
    "fano": DecoderKind(
        _floating_point_fano,
        defaults={"max_visits": DEFAULT_MAX_VISITS},
        relative_cost=8,
        depends_on_channel=True,
    ),
    "sc": DecoderKind(_successive_cancellation, defaults={"exact_f": False}),
    "list": DecoderKind(_list_decoder, defaults={"list_size": 32, "exact_f": False}),
}
_USER_KIND = DecoderKind(_user_decoder, defaults={}, relative_cost=32)  # presumed to be slow


def kind_of(decoder: object) -> DecoderKind:
    """Return the kind of a decoder, which is a name in `DECODERS` or an object of the user's."""
    if isinstance(decoder, str):
        return DECODERS[one_of("decoder", decoder, DECODERS)]
    return _USER_KIND


def build_decoder(setup: DecoderSetup) -> FrameDecoder:
    """Return the decoder that `setup` describes. It takes frames as they were received."""
    decoder = kind_of(setup.decoder).build(setup)
    segmentation = setup.design.code.segmentation
    if segmentation and isinstance(setup.decoder, str) and not isinstance(decoder, Decoder):
        return _SegmentingDecoder(decoder, segmentation)
    own = setup.decoder if isinstance(setup.decoder, Decoder) else decoder
    removes_randomizer = isinstance(own, Decoder) and own.design.randomizer is not None
    if setup.design.randomizer is None or removes_randomizer:
        return decoder
    return _DerandomizingDecoder(decoder, setup.design.randomizer)


def option_value(decoder: object, name: str, given: object) -> object:
    """Return the value of one of the `DECODER_OPTIONS`, or its default if `given` is `None`.

    Raises an error if the option is given, and `decoder` does not take the option.
    """
    defaults = kind_of(decoder).defaults
    if given is None:
        return defaults.get(name)
    if name not in defaults:
        takers = [option("decoder", key) for key, kind in DECODERS.items() if name in kind.defaults]
        raise InputError(f"{option(name)} goes with {' or '.join(takers)}")
    if isinstance(given, float | np.number):  # such as 1e6; the decoder checks the range
        return whole_number(option(name), given, 0, 10**18)
    return given


def code_of(decoder: object) -> PacCode | None:
    """Return the code that a user's decoder names in its `code` or its `design`, if it does."""
    code_or_design = getattr(decoder, "code", None) or getattr(decoder, "design", None)
    code = getattr(code_or_design, "code", code_or_design)
    return code if isinstance(code, PacCode) else None
