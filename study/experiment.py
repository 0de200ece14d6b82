"""What an error-rate run measures. It names a decoder, a channel and a seed, and joins them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from ..common.errors import InputError, expect, one_of, option, real_number, several, whole_number
from ..common.frames import Bits, Reals
from ..golden import Awgn, Channel, CodeSet, Crc, Decoder, Design, FrameDecoder, PacCode
from ..golden.codes.crc import as_crc
from ..golden.deadline import check_spacing
from ..golden.decoder import OneCode
from .channels import family_of
from .decoders import DECODERS, OPTIONS, kind_of
from .load import Load, Searched
from .sources import DIRECT_BLOCKS, ChipSource, DirectSource, Source, block_frames, block_generator
from .tally import Tally

if TYPE_CHECKING:
    from ..boards import BoardDecoder


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """Frame number i at a point is the same for every decoder of the same code and seed.

    Args:
        design: a `Design` or a `PacCode`. Only the fixed-point decoder takes more than the code.
        decoder: "fixed", "fano", "sc" or "list"; or an object of your own whose `decode(llrs)`
            returns `Decoded` or just the data bits.
        channel: "awgn", "rayleigh" or "rayleigh-frame", whose points are Eb/N0 in dB; "bsc" or
            "bec", whose points are probabilities; a function from the point to a `Channel` of your
            own; or one `Channel`.
        seed: of the frames.
        list_size: for "list": up to 256, and by default 32.
        crc: a `Crc`, its width or its name; by default the design's. It lies within the code's K
            bits. A list decoder picks its path by it, and the others only check it.
        max_visits: for "fano": the moves forward after which it gives up, by default a million.
        on: "model", "rtl" or "board". A board draws frames of its own, on the chip.
        exact_f: for "sc" and "list": the exact f in place of min-sum.
        gain: multiplies the LLRs. With `(low, high)`, each frame draws its own, evenly in dB. With
            automatic gain, 1 stands for bytes of mean magnitude 11.3.
        noise_share: of the frames, which hold only noise.
        frame_period: the clocks from frame to frame, for a design with a buffer.
        source: "channel" draws real noise. "direct" draws the fixed-point decoder's quantized LLRs
            straight from their distribution: several times quicker, but other frames.
        codes: a `CodeSet` that has the design. The RTL or the board is then that of all its codes.
    """

    design: Design = field(default_factory=Design)
    decoder: str | FrameDecoder = "fixed"
    channel: str | Channel | Callable[[float], Channel] = "awgn"
    seed: int = 1
    list_size: int | None = None
    crc: Crc | None = None
    max_visits: int | None = None
    on: str = "model"
    exact_f: bool | None = None
    gain: tuple[float, float] | None = None
    noise_share: float = 0
    frame_period: int | None = None
    source: str = "channel"
    codes: CodeSet | None = None

    def __post_init__(self) -> None:
        own = vars(self)
        if isinstance(self.design, PacCode):
            own["design"] = Design(self.design)
        expect("design", self.design, Design)
        own["seed"] = whole_number("the seed", self.seed, 0, 2**63 - 1)
        own["crc"] = as_crc(getattr(self.decoder, "crc", None) if self.crc is None else self.crc)
        kind = kind_of(self.decoder)
        if self.design.crc and self.crc not in (None, self.design.crc):
            raise InputError(f"the design has the CRC {self.design.crc}, not {self.crc}")
        if self.crc and self.decoder == "fixed":
            own["design"] = self.design.replace(crc=self.crc)
        own["crc"] = self.crc or self.design.crc
        if self.k < 1:
            raise InputError(f"the CRC leaves none of the {self.design.code.k} bits for data")
        for name in OPTIONS:
            if own[name] is None:
                own[name] = kind.options.get(name)
            elif name not in kind.options:
                owners = (option("decoder", x) for x in DECODERS if name in DECODERS[x].options)
                raise InputError(f"{option(name)} goes with {' or '.join(owners)}")
            if isinstance(own[name], float | np.number):
                own[name] = whole_number(option(name), own[name], 0, 10**18)
        if one_of("on", self.on, ("model", "rtl", "board")) != "model" and self.decoder != "fixed":
            raise InputError(f"only the fixed-point decoder runs on the {self.on}")
        code = getattr(self.decoder, "code", None) or getattr(self.decoder, "design", self.design)
        if isinstance(code := getattr(code, "code", code), PacCode) and code != self.design.code:
            raise InputError(f"the decoder is for {code!r}, and the design {self.design.code!r}")
        if self.codes is not None and self.design not in expect("codes", self.codes, CodeSet):
            raise InputError("the design must be one of the codes, such as codes[0]")
        family_of(self.channel)
        self._check_receiver()
        self._check_source()
        _in_software(self)  # which checks its own options

    def _check_receiver(self) -> None:
        own = vars(self)
        own["noise_share"] = real_number(option("noise_share"), self.noise_share, 0, 1)
        if self.gain is not None:
            gains = [real_number(option("gain"), x, 1e-6, 1e6) for x in several(self.gain, str)]
            whole_number(f"the number of values in {option('gain')}", len(gains), 1, 2)
            own["gain"] = min(gains), max(gains)
        if self.frame_period is not None:
            name = option("frame_period")
            own["frame_period"] = period = whole_number(name, self.frame_period, 1, 1 << 24)
            if (self.decoder, self.on) != ("fixed", "model"):
                raise InputError(f"{name} goes with the fixed-point decoder, on the model")
            check_spacing(self.design, period, name)
        for name in ("gain", "noise_share") if self.on == "board" else ():
            if own[name]:
                raise InputError(f"a board's tester has no {option(name)}")
        if self.on == "board" and self.channel == "rayleigh-frame":
            raise InputError(f"a board's tester has no {option('fading', 'frame')}")

    def _check_source(self) -> None:
        if one_of("source", self.source, ("channel", "direct")) == "channel":
            return
        for what, is_there in {
            "a floating-point decoder": self.decoder != "fixed",
            "a channel of your own": not isinstance(self.channel, str),
            option("fading", "frame"): self.channel == "rayleigh-frame",
            option("on", "board"): self.on == "board",
            option("auto_gain"): self.design.auto_gain,
            option("gain"): self.gain,
            option("noise_share"): self.noise_share,
        }.items():
            if is_there:
                raise InputError(f"{option('source', 'direct')} does not go with {what}")

    @property
    def n(self) -> int:
        return self.design.code.n

    @property
    def k(self) -> int:
        """The data bits of a frame, without a CRC."""
        return self.design.code.k - (self.crc.width if self.crc else 0)

    @property
    def work_unit(self) -> str | None:
        return _in_software(self).work_unit

    @property
    def label(self) -> str:
        kind = "polar" if self.design.code.conv == "1" else "PAC"
        where = f" ({self.on})" * (self.on != "model")
        facts = [f"{kind}({self.n},{self.k})", _in_software(self).label + where]
        facts += {"rayleigh": ["fading"], "rayleigh-frame": ["fading by frame"]}.get(
            str(self.channel), []
        )
        if self.gain:
            facts.append("gain " + " to ".join(f"{x:g}" for x in dict.fromkeys(self.gain)))
        facts += [f"{self.noise_share:.3g} noise"] * bool(self.noise_share)
        if self.frame_period:
            facts.append(f"{self.design.buffer} x {self.frame_period} clocks")
        return ", ".join(facts)

    @property
    def block_frames(self) -> int:
        return block_frames(self.n) * (DIRECT_BLOCKS if self.source == "direct" else 1)

    def channel_at(self, point: float) -> Channel:
        """The channel at `point`."""
        return family_of(self.channel).at(point, self.k / self.n)

    def decoder_at(self, point: float) -> FrameDecoder:
        """The decoder for `point`. For a board, it is the model."""
        make = _decoder if has_own_parts(self) else _kept_decoder
        return make(self, point if kind_of(self.decoder).knows_channel else None)

    def generator(self, point: float, block: int) -> np.random.Generator:
        """The random source of the frames' `block` at `point`."""
        return block_generator(self.seed, point, block)

    def frames(self, point: float, start: int, stop: int) -> Iterator[tuple[Bits, Reals]]:
        """The data and the LLRs at `point` from frame `start` up to `stop`, a piece at a time."""
        return (piece[:2] for piece in self._source(point).frames(start, stop))

    def _source(self, point: float) -> Source:
        source = ChipSource if self.on == "board" else Source
        source = DirectSource if self.source == "direct" else source
        as_bytes = self.design.auto_gain and self.decoder == "fixed"
        facts = self.seed, point, self.gain, self.noise_share, as_bytes
        return source(self.design, self.crc, self.channel_at(point), *facts)

    def search(self, point: float, start: int, stop: int) -> Iterator[Searched]:
        """Decode the frames at `point` from `start` up to `stop`, each without a deadline."""
        decoder, source = self.decoder_at(point), self._source(point)
        if isinstance(source, DirectSource) and isinstance(decoder, Decoder):
            pieces = source.levels(start, stop)
            return (Searched(decoder.decode_quantized(x), data, empty) for data, x, empty in pieces)
        frames = source.frames(start, stop)
        return (Searched(decoder.decode(llrs), data, empty) for data, llrs, empty in frames)

    def run(self, point: float, start: int, stop: int) -> Tally:
        """Count the frames at `point` from `start` up to `stop`. A buffer is empty at first."""
        count = self.counter(start)
        return sum(map(count, self.search(point, start, stop)), Tally())

    def counter(self, start: int) -> Callable[[Searched], Tally]:
        """What tallies the pieces of `search`, in their order from the frame `start` on."""
        if self.frame_period:
            return Load(self.design, self.frame_period, start).tally
        return lambda piece: Tally.of(piece.result, piece.sent, piece.empty)

    def run_on(self, board: "BoardDecoder", point: float, start: int, stop: int) -> Tally:
        """Like `run` for `point`, `start` and `stop`, but on the tester of a `board`."""
        source = ChipSource(self.design, self.crc, self.channel_at(point), self.seed, point)
        return source.test(board, start, stop)


def has_own_parts(experiment: Experiment) -> bool:
    return not (isinstance(experiment.decoder, str) and isinstance(experiment.channel, str))


def _in_software(experiment: Experiment, point: float | None = None) -> FrameDecoder:
    """Without a point, it serves for all that does not depend on the channel."""
    channel = Awgn(1.0) if point is None else experiment.channel_at(point)
    return kind_of(experiment.decoder).make(experiment, channel)


def fixed_to_code(experiment: Experiment, core: Decoder) -> Decoder:
    """A decoder of the experiment's design alone, out of one that may have several."""
    return OneCode(core, experiment.design) if experiment.codes else core


def _decoder(experiment: Experiment, point: float | None) -> FrameDecoder:
    if experiment.on == "rtl":
        from ..sim import RtlDecoder

        return fixed_to_code(experiment, RtlDecoder(experiment.codes or experiment.design))
    return _in_software(experiment, point)


_kept_decoder = lru_cache(maxsize=16)(_decoder)
