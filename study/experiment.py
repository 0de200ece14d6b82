"""An experiment says what an error-rate run measures: a decoder, a channel and a seed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from ..common.errors import InputError, expect, one_of, option, real_number, several, whole_number
from ..common.frames import Bits, Decoded, Reals
from ..golden import Awgn, Channel, CodeSet, Crc, Decoder, Design, FrameDecoder, NrCode, PacCode
from ..golden.codes.crc import as_crc
from ..golden.decoder import OneCode
from ..golden.floating.list_decoder import give_up_on_failed_crc
from ..golden.sources.chip import MAX_FRAME_PERIOD, MAX_TEST_FRAMES
from ..golden.timing import check_spacing
from .channels import family_of
from .decoders import DECODER_OPTIONS, DecoderSetup, build_decoder, code_of, kind_of, option_value
from .load import LoadCounter, Searched
from .sources import ChipSource, DirectSource, Source, chunk_generator
from .streams import search_stream
from .tally import Tally

if TYPE_CHECKING:
    from ..boards import BoardDecoder


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """A decoder, a channel and a seed, which together determine every count of an error-rate run.

    Frame number i at a point is the same for every decoder of the same code and seed.

    Args:
        design: a `Design` or a `PacCode`. Only the fixed-point decoder uses more than the code.
        decoder: "fixed", "fano", "sc" or "list"; or an object of your own whose `decode(llrs)`
            returns `Decoded` or just the data bits.
        channel: "awgn", "rayleigh" or "rayleigh-frame", whose points are Eb/N0 in dB; "bsc" or
            "bec", whose points are probabilities; a function from the point to a `Channel` of your
            own; or one `Channel`.
        seed: determines the data and the noise of every frame.
        list_size: the number of paths of the "list" decoder: up to 256, and by default 32.
        crc: a `Crc`, its width or its name; by default the design's. The CRC lies within the code's
            K bits. A list decoder picks its path by the CRC, and the other decoders only check it.
        max_visits: the forward moves after which the "fano" decoder times out; by default 10^6.
        on: "model", "c", "rtl" or "board". A board draws frames of its own, on the chip.
        exact_f: whether the "sc" and "list" decoders use the exact f in place of min-sum.
        gain: multiplies the LLRs. With `(low, high)`, each frame draws its own gain, uniformly in
            dB. With automatic gain, 1 stands for bytes of mean magnitude 11.3.
        noise_share: the fraction of the frames that hold only noise.
        frame_period: the clock cycles from one frame to the next, for a design with a buffer.
        source: "channel" draws real noise. "direct" draws the fixed-point decoder's quantized LLRs
            straight from their distribution, which is several times quicker but gives other frames.
        codes: a `CodeSet` that holds the design. The RTL or the board then has all of its codes.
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
        if isinstance(self.design, PacCode):
            self._set("design", Design(self.design))
        expect("design", self.design, Design)
        self._set("seed", whole_number("the seed", self.seed, 0, 2**63 - 1))
        self._resolve_crc()
        for name in DECODER_OPTIONS:
            self._set(name, option_value(self.decoder, name, getattr(self, name)))
        self._check_decoder()
        family_of(self.channel)  # refuses what is not a channel
        self._resolve_receiver_options()
        if self.on == "board":
            self._check_board()
        if one_of("source", self.source, ("channel", "direct")) == "direct":
            self._check_direct_source()
        if self.design.sync_word:
            self._check_stream()
        _software_decoder(self)  # the decoder checks the ranges of its own options

    def _set(self, name: str, value: object) -> None:
        """Replace a field by its normal form, although the dataclass is frozen."""
        object.__setattr__(self, name, value)

    def _resolve_crc(self) -> None:
        """Take the CRC from the argument, or else the user's decoder, or else the design."""
        crc = as_crc(getattr(self.decoder, "crc", None) if self.crc is None else self.crc)
        if self.design.crc and crc not in (None, self.design.crc, self.design.masked_crc):
            raise InputError(f"the design has the CRC {self.design.crc}, not {crc}")
        if crc and self.decoder == "fixed" and not self.design.crc:
            self._set("design", self.design.replace(crc=crc))
        self._set("crc", self.design.crc or crc)
        if self.k < 1:
            raise InputError(f"the CRC leaves none of the {self.design.code.k} bits for data")

    def _check_decoder(self) -> None:
        one_of("on", self.on, ("model", "c", "rtl", "board"))
        if self.on != "model" and self.decoder != "fixed":
            raise InputError(
                f"only the fixed-point decoder exists as C, as RTL and on a board: "
                f"{option('on', self.on)} goes with {option('decoder', 'fixed')}"
            )
        code = code_of(self.decoder)
        if code is not None and code != self.design.code:
            raise InputError(f"the decoder is for {code!r}, and the design {self.design.code!r}")
        if self.codes is not None and self.design not in expect("codes", self.codes, CodeSet):
            raise InputError("the design must be one of the codes, such as codes[0]")

    def _resolve_receiver_options(self) -> None:
        self._set("noise_share", real_number(option("noise_share"), self.noise_share, 0, 1))
        if self.gain is not None:
            name = option("gain")
            gains = [real_number(name, gain, 1e-6, 1e6) for gain in several(self.gain, str)]
            whole_number(f"the number of values in {name}", len(gains), 1, 2)
            self._set("gain", (min(gains), max(gains)))
        if self.frame_period is not None:
            name = option("frame_period")
            period = whole_number(name, self.frame_period, 1, MAX_FRAME_PERIOD)
            self._set("frame_period", period)
            if self.decoder != "fixed" or self.on == "rtl":
                raise InputError(
                    f"{name} goes with the fixed-point decoder, on the model or a board"
                )
            check_spacing(self.design, period, name)
            if self.on == "board" and self.codes:  # the core's guarantee is for its longest code
                check_spacing(self.codes, period, name)

    def _check_board(self) -> None:
        if self.gain:
            raise InputError(f"a board's tester has no {option('gain')}")
        if self.noise_share:
            raise InputError(f"a board's tester has no {option('noise_share')}")
        if self.channel == "rayleigh-frame":
            raise InputError(f"a board's tester has no {option('fading', 'frame')}")

    def _check_stream(self) -> None:
        if self.frame_period:
            refuse_sync_word(self.design, option("frame_period"))
        if self.on == "board":
            refuse_sync_word(self.design, option("on", "board"))
        if self.source == "direct":
            refuse_sync_word(self.design, option("source", "direct"))

    def _check_direct_source(self) -> None:
        unsupported = {
            "a floating-point decoder": self.decoder != "fixed",
            "a channel of your own": not isinstance(self.channel, str),
            option("fading", "frame"): self.channel == "rayleigh-frame",
            option("on", "board"): self.on == "board",
            option("auto_gain"): self.design.auto_gain,
            option("gain"): self.gain,
            option("noise_share"): self.noise_share,
        }
        conflicts = [feature for feature, is_used in unsupported.items() if is_used]
        if conflicts:
            raise InputError(f"{option('source', 'direct')} does not go with {conflicts[0]}")

    @property
    def n(self) -> int:
        """The transmitted bits of a frame."""
        return self.design.code.frame_length

    @property
    def k(self) -> int:
        """The data bits of a frame, without the CRC."""
        if self.design.crc:
            return self.design.payload_bits
        crc_bits = self.crc.width if self.crc else 0
        return self.design.code.k - crc_bits

    @property
    def sent_crc(self) -> Crc | None:
        """The CRC as it is sent, with the mask of the design's RNTI."""
        return self.design.masked_crc or self.crc

    @property
    def work_unit(self) -> str | None:
        """The unit of the decoder's work, such as "cycles"; `None` if the work does not vary."""
        return _software_decoder(self).work_unit

    @property
    def label(self) -> str:
        """The experiment's name in tables and legends, such as "PAC(128,64), SC, fading"."""
        code_name = "polar" if self.design.code.conv == "1" else "PAC"
        decoder_name = _software_decoder(self).label
        if self.on != "model":
            decoder_name += f" ({self.on})"
        parts = [f"{code_name}({self.n},{self.k})", decoder_name]
        if isinstance(self.design.code, NrCode):
            parts[0] = str(self.design.code)
        if self.design.sync_word:
            parts.append(f"{len(self.design.sync_word)}-bit sync word")
        if self.design.randomizer:
            parts.append("randomized")
        if self.channel == "rayleigh":
            parts.append("fading")
        elif self.channel == "rayleigh-frame":
            parts.append("fading by frame")
        if self.gain:
            low, high = self.gain
            parts.append(f"gain {low:g}" if low == high else f"gain {low:g} to {high:g}")
        if self.noise_share:
            parts.append(f"{self.noise_share:.3g} noise")
        if self.frame_period:
            parts.append(f"{self.design.buffer} x {self.frame_period} clocks")
        return ", ".join(parts)

    @property
    def block_frames(self) -> int:
        """The number of frames in a chunk, which is drawn and decoded at once."""
        return self._source_class().chunk_size(self.n)

    def channel_at(self, point: float) -> Channel:
        """Return the channel at `point`."""
        return family_of(self.channel).at(point, self.k / self.n)

    def decoder_at(self, point: float) -> FrameDecoder:
        """Return the decoder for `point`. For an experiment on a board, return the model."""
        decoder_point = point if kind_of(self.decoder).depends_on_channel else None
        if has_user_objects(self):  # which may be unhashable, and so cannot be cached
            return _build_decoder(self, decoder_point)
        return _cached_decoder(self, decoder_point)

    def generator(self, point: float, block: int) -> np.random.Generator:
        """Return the random generator of the chunk of frames with the number `block` at `point`."""
        return chunk_generator(self.seed, point, block)

    def frames(self, point: float, start: int, stop: int) -> Iterator[tuple[Bits, Reals]]:
        """Yield the frames at `point` from number `start` up to `stop`, a chunk at a time.

        Each chunk is a pair of the data bits `[frames, k]` and the LLRs `[frames, n]`.
        """
        return ((chunk.data, chunk.llrs) for chunk in self._source(point).frames(start, stop))

    def search(self, point: float, start: int, stop: int) -> Iterator[Searched]:
        """Decode the frames at `point` from `start` up to `stop`, in chunks, with no deadline."""
        decoder = self.decoder_at(point)
        source = self._source(point)
        if self.design.sync_word:
            return search_stream(source, decoder, start, stop)
        decode: Callable[[np.ndarray], Decoded]
        if isinstance(source, DirectSource) and isinstance(decoder, Decoder):
            chunks = source.quantized_frames(start, stop)
            decode = decoder.decode_quantized
        else:
            chunks = source.frames(start, stop)
            decode = decoder.decode
        return (Searched(decode(chunk.llrs), chunk.data, chunk.empty) for chunk in chunks)

    def counter(self, start: int) -> Callable[[Searched], Tally]:
        """Return a function that tallies the chunks of `search`, in order from frame `start` on."""
        if not self.frame_period:
            return self._tally
        on_chip = self.on == "board"
        first = 0 if on_chip else start  # each run of the tester counts from 0
        return LoadCounter(self.design, self.frame_period, first, on_chip, self.codes).tally

    def _tally(self, chunk: Searched) -> Tally:
        result = chunk.result
        if self.decoder == "list":
            # Stored results of a list decoder count a failed CRC as a frame of zeros in `gave_up`.
            # A run that resumes such a file must count alike.
            result = give_up_on_failed_crc(result)
        tally = Tally.of(result, chunk.sent, chunk.empty)
        if not chunk.stream_counts:
            return tally
        timed_out = tally.gave_up - chunk.stream_counts["missed"]  # both have that flag
        return replace(tally, gave_up=timed_out, **chunk.stream_counts)  # type: ignore[arg-type]

    def run(self, point: float, start: int, stop: int) -> Tally:
        """Return the tally of the frames at `point` from `start` up to `stop`.

        If the experiment has a frame period, the buffer is empty before the frame `start`. On a
        board it is also empty before each multiple of 65,536, where a new run of the tester begins.
        """
        next_run = (start // MAX_TEST_FRAMES + 1) * MAX_TEST_FRAMES
        if self.frame_period and self.on == "board" and next_run < stop:
            edges = [start, *range(next_run, stop, MAX_TEST_FRAMES), stop]
            return sum((self.run(point, *frames) for frames in pairwise(edges)), Tally())
        tally_chunk = self.counter(start)
        return sum(map(tally_chunk, self.search(point, start, stop)), Tally())

    def run_on(self, board: "BoardDecoder", point: float, start: int, stop: int) -> Tally:
        """Return the tally of a `board`'s own frames at `point`, from `start` up to `stop`."""
        source = ChipSource(self.design, self.sent_crc, self.channel_at(point), self.seed, point)
        return source.run_tester(board, start, stop, self.frame_period)

    def _source_class(self) -> type[Source]:
        if self.source == "direct":
            return DirectSource
        return ChipSource if self.on == "board" else Source

    def _source(self, point: float) -> Source:
        return self._source_class()(
            design=self.design,
            crc=self.sent_crc,
            channel=self.channel_at(point),
            seed=self.seed,
            point=point,
            gain=self.gain,
            noise_share=self.noise_share,
            as_bytes=self.design.auto_gain and self.decoder == "fixed",
        )


def refuse_sync_word(design: Design, user: str) -> None:
    """Refuse a design with a sync word, for a `user` that works on frames that are cut out."""
    if design.sync_word:
        raise InputError(
            f"{user} works on frames that are cut out already, and so takes no "
            f"{option('sync_word')}. Use {option('sync_word', 'none')} here, with "
            f"{option('llrs_per_beat', 1)} and {option('in_order')} if the timing matters"
        )


def has_user_objects(experiment: Experiment) -> bool:
    """Return whether the decoder or the channel is an object of the user's, rather than a name."""
    return not isinstance(experiment.decoder, str) or not isinstance(experiment.channel, str)


def single_code_decoder(experiment: Experiment, core: Decoder) -> Decoder:
    """Return a decoder of the experiment's code alone, from a `core` that may have more codes."""
    return OneCode(core, experiment.design) if experiment.codes else core


def _software_decoder(experiment: Experiment, point: float | None = None) -> FrameDecoder:
    """Return the software decoder for `point`. Pass no point where the channel does not matter."""
    setup = DecoderSetup(
        decoder=experiment.decoder,
        design=experiment.design,
        channel=Awgn(1.0) if point is None else experiment.channel_at(point),
        crc=experiment.sent_crc,
        k=experiment.k,
        list_size=experiment.list_size or 0,
        max_visits=experiment.max_visits or 0,
        exact_f=experiment.exact_f or False,
    )
    return build_decoder(setup)


def _build_decoder(experiment: Experiment, point: float | None) -> FrameDecoder:
    if experiment.on == "c":
        from ..software import CDecoder  # slow to load

        return single_code_decoder(experiment, CDecoder(experiment.codes or experiment.design))
    if experiment.on == "rtl":
        from ..sim import RtlDecoder  # slow to load

        return single_code_decoder(experiment, RtlDecoder(experiment.codes or experiment.design))
    return _software_decoder(experiment, point)


_cached_decoder = lru_cache(maxsize=16)(_build_decoder)
