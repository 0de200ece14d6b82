"""Defines `Design`: one frozen, validated description of a decoder."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from graphlib import TopologicalSorter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..common.errors import (
    InputError,
    WrongType,
    expect,
    option,
    power_of_two,
    suggestion,
    whole_number,
)
from ..common.frames import Bits, as_bits
from ..common.integers import ceil_div, next_power_of_two
from .bias import QuantizedTree
from .channels import Channel
from .codes.code import PacCode
from .codes.crc import RNTI_BITS, Crc
from .limits import MAX_CYCLES, MAX_REORDER_DEPTH
from .nodes import BLOCK, Node, cut_nodes
from .nr.code import NrCode
from .predecoder import PredecoderPlan, plan_predecoder
from .schedule import UNROLLED_BITS, Schedule, plan_schedule
from .settings import SETTINGS, CoreShape, Link, Quantization, Receiver, Search, default_bias


def _derivation_order() -> list[str]:
    """Return the names of the settings, each after those that it is derived from."""
    sources = {name: setting.follows for name, setting in SETTINGS.items()}
    return [name for name in TopologicalSorter(sources).static_order() if name in SETTINGS]


_DERIVATION_ORDER = _derivation_order()

RECOVERED_LLRS_PER_BEAT = 2
"""Rate recovery passes frames on twice as wide as it takes them, as puncturing lengthens them."""


@dataclass(frozen=True, repr=False)
class Design(Search, Link, Receiver, CoreShape, Quantization):
    """Describes a decoder: a code, its quantization, the shape of the core, and the search.

    A setting whose default is `None` is derived from the others.

    Args:
        code: a `PacCode`; by default PAC(128,64).
    """

    code: PacCode = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        values = vars(self)  # a frozen dataclass can be filled in only this way
        values["code"] = PacCode() if self.code is None else expect("code", self.code, PacCode)
        for name, setting in SETTINGS.items():
            if values[name] is not None or setting.default is not None:
                values[name] = setting.values.check(name, values[name])
        for name in _DERIVATION_ORDER:
            derive = SETTINGS[name].derive
            if values[name] is None and derive:
                values[name] = derive(self)
        self._check_widths()
        self._check_unrolled()
        self._check_against_code()
        self._check_ring_depth()
        self._check_link()
        self._check_crc_options()
        self._check_segmentation()
        if self.overload == "drop" and not self.buffer:
            raise InputError(
                f"{option('overload', 'drop')} needs a {option('buffer')}: without one, an "
                "overloaded core stalls its input"
            )

    def _check_unrolled(self) -> None:
        if not self.unrolled:
            return
        if self.moves != "block":
            raise InputError(f"{option('unrolled')} needs {option('moves', 'block')}")
        if self.lanes < UNROLLED_BITS:
            raise InputError(
                f"{option('unrolled')} needs {option('lanes', UNROLLED_BITS)} or more, "
                f"not {self.lanes}"
            )

    def _check_against_code(self) -> None:
        if self.crc and self.crc.width >= self.code.k:
            raise InputError(f"the CRC leaves none of the {self.code.k} data bits for a payload")
        why = f"even a noiseless frame takes {self.min_cycles} cycles"
        whole_number("max_cycles", self.max_cycles, self.min_cycles, MAX_CYCLES, why)
        if self.llrs_per_beat != 1 and not self.code.matcher.is_one_run:
            raise InputError(
                f"the rate recovery of {self.code} takes one LLR a clock, so "
                f"{option('llrs_per_beat')} must be 1, not {self.llrs_per_beat}"
            )
        whole_frame = self.code.mother_length
        if self.llrs_per_beat == whole_frame and not self.front_end:
            raise InputError(
                f"{option('llrs_per_beat', whole_frame)} is a whole frame, which needs "
                f"{option('front_end')}: a core loads at most {whole_frame // 2} LLRs a clock"
            )
        widest = whole_frame if self.front_end else whole_frame // 2
        power_of_two("llrs_per_beat", self.llrs_per_beat, 1, widest)
        if len(self.bias) != len(self.nodes):
            raise InputError(f"bias must list one value for each of the {len(self.nodes)} nodes")
        whole_number("a bias", max(self.bias), 0, BLOCK * self.llr_limit)

    def _check_ring_depth(self) -> None:
        if not self.ring_depth:
            return
        if not self.reorder_depth:
            raise InputError(
                f"{option('ring_depth')} goes with {option('in_order')}, "
                f"and several {option('cores')} or {option('front_end')}"
            )
        if self.front_end and self.buffer:
            least = _frames_in_flight(self)
            why = "the reorder buffer holds every frame that the buffer lets in"
            whole_number(option("ring_depth"), self.ring_depth, least, MAX_REORDER_DEPTH, why)

    def _check_crc_options(self) -> None:
        code, crc = self.code, self.crc
        if isinstance(code, NrCode) and crc != code.crc:
            raise InputError(f"{code} has the standard's CRC, and takes no other {option('crc')}")
        if self.crc_tries > 1 and crc is None:
            raise InputError(f"{option('crc_tries')} needs a {option('crc')}")
        if self.rnti is None:
            return
        if isinstance(code, NrCode) and code.channel != "dci":
            raise InputError(f"only the CRC of DCI is masked by an {option('rnti')}, not {code}'s")
        if crc is None or crc.width < RNTI_BITS:
            raise InputError(
                f"{option('rnti')} needs a {option('crc')} of {RNTI_BITS} bits or more"
            )
        if self.sync_word:
            raise InputError(
                f"{option('rnti')} does not go with {option('sync_word')}: a stream does not say "
                "which RNTI a frame has"
            )

    def _check_segmentation(self) -> None:
        if self.code.segmentation:
            for name in "sync_word", "randomizer", "buffer":
                if getattr(self, name):
                    refuse_segmented(self, option(name))

    def _check_link(self) -> None:
        if self.symbols_per_beat and self.ports != "bytes":
            raise InputError(f"{option('symbols_per_beat')} goes with {option('ports', 'bytes')}")
        if self.sync_word is None:
            if self.sync_threshold:
                raise InputError(f"{option('sync_threshold')} goes with {option('sync_word')}")
            return
        if self.llrs_per_beat != 1:
            raise InputError(
                f"a core with a {option('sync_word')} takes one value a clock, so "
                f"{option('llrs_per_beat')} must be 1, not {self.llrs_per_beat}"
            )
        if not self.keeps_order:
            raise InputError(
                f"{option('sync_word')} needs {option('in_order')} with several {option('cores')} "
                f"or {option('front_end')}: a false start is told by the result before it"
            )

    def replace(self, **changes: Any) -> "Design":
        """Return a copy with these changes. What a changed setting determines is derived anew.

        A setting that differs from its derived value was chosen, and stays. Only the bias is always
        derived anew, as it fits only the code and the arithmetic that it was made for.

        Args:
            changes: arguments of `Design`.
        """
        settings = {name: getattr(self, name) for name in ("code", *SETTINGS)}
        unknown = [name for name in changes if name not in settings]
        if unknown:
            name = unknown[0]
            raise WrongType(f"a design has no setting {name!r}{suggestion(name, settings)}")
        changes |= self._widths_to_derive(changes)
        changes |= _orphans_to_clear(changes)

        changed = {name for name in changes if name == "bias" or settings[name] != changes[name]}
        for name in _DERIVATION_ORDER:
            if name in changes or changed.isdisjoint(SETTINGS[name].follows):
                continue
            if name == "bias" or is_derived(self, name):
                changes[name] = None
                changed.add(name)
        return Design(**(settings | changes))

    def _widths_to_derive(self, changes: dict[str, Any]) -> dict[str, None]:
        """Return the LLR width, if any, that was derived and no longer fits the changed one."""
        if _sets_widths(self.code) or _sets_widths(changes.get("code")):
            widths = "channel_bits", "llr_bits"
            return {name: None for name in widths if name not in changes and is_derived(self, name)}
        for changed, other in ("channel_bits", "llr_bits"), ("llr_bits", "channel_bits"):
            if changes.get(changed) is None or other in changes or not is_derived(self, other):
                continue
            bits = {other: getattr(self, other)}
            bits[changed] = SETTINGS[changed].values.check(changed, changes[changed])
            if bits["llr_bits"] < bits["channel_bits"]:
                return {other: None}
        return {}

    def __repr__(self) -> str:
        """Show the ID, the code, and only those settings that were chosen."""
        parts = [self.id, str(self.code)]
        for name, setting in SETTINGS.items():
            value = getattr(self, name)
            if value != setting.default and not is_derived(self, name):
                parts.append("bias=..." if name == "bias" else f"{name}={value!r}")
        return f"<Design {', '.join(parts)}>"

    @cached_property
    def id(self) -> str:
        """Eight hex digits that stand for everything that the hardware and its input depend on."""
        # Flashed boards and stored results carry the ID, so this recipe must never change.
        code = self.code
        facts = [code.n, code.profile, code.conv, self.channel_bits, self.llr_bits, self.scale]
        facts += [self.delta, *self.bias, self.max_cycles, self.lanes, self.llrs_per_beat]
        facts += [self.cores, self.reorder_depth]
        if code.rate_matching:
            facts.append(code.rate_matching)
        if isinstance(code, NrCode):
            facts.append(repr(code))
        if self.rnti is not None:  # the core takes the value with each frame
            facts.append("rnti")
        for name, value in sorted(later_settings(self).items()):
            if SETTINGS[name].in_id:
                facts.append(f"{name}={value}")
        return hashlib.sha256(" ".join(map(str, facts)).encode()).hexdigest()[:8]

    @property
    def designs(self) -> tuple["Design", ...]:
        """A tuple of this design alone, so that a design may stand where a `CodeSet` does."""
        return (self,)

    @property
    def keeps_order(self) -> bool:
        """Whether results leave in the order of their frames."""
        return self.in_order or not self._can_overtake

    @property
    def _can_overtake(self) -> bool:
        return self.cores > 1 or self.front_end

    @property
    def reorder_depth(self) -> int:
        """The number of frames that the reorder buffer holds, or 0 if there is none."""
        if not (self.in_order and self._can_overtake):
            return 0
        return self.ring_depth or next_power_of_two(_frames_in_flight(self))

    @cached_property
    def behind(self) -> "Design":
        """The design of the cores behind the pre-decoder, or this design if it has none."""
        if not self.front_end:
            return self
        whole_frame = self.code.mother_length
        width = min(self.llrs_per_beat, whole_frame // 2)
        if not self.buffer:  # few frames get past the pre-decoder, so a narrower input serves
            enough = max(whole_frame // 8, self.lanes)
            if self.llrs_per_beat == whole_frame:  # all cores can be loaded during one search
                loading = ceil_div(self.code.n * self.cores, self.min_cycles)
                enough = max(enough, next_power_of_two(loading))
            width = min(width, enough)
        return without_link(self).replace(
            llrs_per_beat=width, front_end=False, auto_gain=False, in_order=False, ring_depth=0
        )

    @property
    def payload_bits(self) -> int:
        """The number of data bits, without those of a CRC."""
        if self.code.segmentation:
            return self.code.segmentation.payload_bits
        return self.code.k - self.crc.width if self.crc else self.code.k

    def encode(self, payload: ArrayLike, rnti: ArrayLike | None = None) -> Bits:
        """Return the bits that are sent for `payload`, `[frames, payload_bits]`.

        The result is `[frames, frame_bits]`. As far as the design has them, the CRC is appended to
        the payload, the randomizer is added to the codeword, and the sync word is put in front.
        An `rnti` for all frames, or one for each, takes the place of the design's.
        """
        bits = as_bits(payload, self.payload_bits)
        masks = crc_masks(self, rnti, len(bits))
        if self.code.segmentation:
            return self.code.segmentation.encode(bits, self._encode_blocks)
        sent = self._encode_blocks(bits, masks)
        if self.randomizer:
            sent ^= self.randomizer.bits(self.code.n)
        if self.sync_word:
            sent = np.hstack([np.tile(self.sync_word.bits, (len(sent), 1)), sent])
        return sent

    def _encode_blocks(self, bits: Bits, masks: np.ndarray | int = 0) -> Bits:
        return self.code.encode(self.crc.append(bits, masks) if self.crc else bits)

    @property
    def masked_crc(self) -> Crc | None:
        """The CRC as it is sent, with the mask of the design's RNTI."""
        if self.crc and self.rnti:
            return replace(self.crc, final=self.crc.final ^ self.rnti)
        return self.crc

    @property
    def frame_bits(self) -> int:
        """The number of bits that are sent for one payload: N, and those of a sync word."""
        return self.code.frame_length + len(self.sync_word or ())

    @cached_property
    def nodes(self) -> tuple[Node, ...]:
        """The nodes of the search, in order."""
        return cut_nodes(self.code.data_mask, self.code.transmitted.stop)

    @cached_property
    def min_cycles(self) -> int:
        """The cycles of a search that never backtracks."""
        return schedule_of(self).cycles

    @property
    def metric_range(self) -> range:
        """A range that holds every path metric and every threshold, whatever the input.

        A path gains at most the sum of the biases. Within a block its penalties add up to the
        |LLR| of the block's positions that it contradicts, so it loses at most N llr_limit in all.
        A threshold is a metric rounded down to a multiple of delta, or one delta below that.
        """
        lowest = -self.code.mother_length * self.llr_limit - 2 * self.delta
        return range(lowest, sum(self.bias) + 1)


Design.__doc__ = (Design.__doc__ or "").rstrip() + "".join(
    f"\n        {name}: {setting.summary}. {setting.details}".rstrip()
    for name, setting in SETTINGS.items()
)


def _sets_widths(code: object) -> bool:
    """Return whether the default LLR widths follow from `code`, as for 5G and for repetition."""
    return isinstance(code, NrCode) or (isinstance(code, PacCode) and code.n > code.mother_length)


def _orphans_to_clear(changes: dict[str, Any]) -> dict[str, None]:
    """Return the settings that lose their meaning, as `changes` switch off what they belong to."""
    orphans = []
    if "sync_word" in changes and str(changes["sync_word"]).lower() == "none":
        orphans.append("sync_threshold")
    if "crc" in changes and str(changes["crc"]).lower() == "none":
        orphans += ["crc_tries", "rnti"]
    if changes.get("ports") == "frames":
        orphans.append("symbols_per_beat")
    return {name: None for name in orphans if name not in changes}


def crc_masks(design: Design, rnti: ArrayLike | None, frames: int) -> np.ndarray:
    """Return the mask on each frame's CRC: a caller's `rnti`, or else the design's, or else 0."""
    if rnti is None:
        return np.full(frames, design.rnti or 0, np.uint16)
    if design.rnti is None:
        raise InputError(f"the CRC of this design is masked by no {option('rnti')}")
    return as_rntis(rnti, frames)


def as_rntis(rnti: ArrayLike, frames: int) -> np.ndarray:
    """Check a caller's RNTI for all frames or for each, and return one for each."""
    values = np.asarray(rnti)
    if values.shape not in ((), (frames,)) or (values.size and values.dtype.kind not in "iu"):
        raise WrongType(f"rnti must be a whole number, or one for each of the {frames} frames")
    for value in values.min(initial=0), values.max(initial=0):
        SETTINGS["rnti"].values.check("rnti", value)
    return np.broadcast_to(values, frames).astype(np.uint16)


def noise_passing(design: Design) -> float:
    """Return the largest share of the frames of pure noise that the design's CRC lets pass."""
    return min(design.crc_tries / 2**design.crc.width, 1) if design.crc else 1


def refuse_segmented(design: Design, user: str) -> None:
    """Refuse a design of several code blocks, for a `user` that works on single codewords."""
    if design.code.segmentation:
        raise InputError(
            f"{design.code} is segmented UCI, which has two code blocks, and {user} takes only one"
        )


def without_sync_word(design: Design) -> Design:
    """Return the design that decodes the frames of `design` once they have been cut out."""
    if design.sync_word is None:
        return design
    return design.replace(sync_word=None, llrs_per_beat=design.llrs_per_beat)


def without_link(design: Design) -> Design:
    """Return the design of the same core with no sync word, no randomizer and no byte ports."""
    if design.randomizer is None and design.ports == "frames":
        return without_sync_word(design)
    return without_sync_word(design).replace(randomizer=None, ports="frames")


def element_count(design: Design) -> int:
    """Return the number of processing elements that are built. No pass has work for over N / 2."""
    return min(design.lanes, design.code.mother_length // 2)


def schedule_of(design: Design) -> Schedule:
    """Return what the core of `design` does on each clock of a search that never backtracks."""
    elements, checks_crc = element_count(design), design.crc_tries > 1
    return plan_schedule(design.nodes, design.moves, elements, checks_crc, design.unrolled)


@lru_cache(maxsize=64)
def predecoder_of(design: Design) -> PredecoderPlan:
    """Return the timing and size of the pre-decoder of `design`."""
    code = design.code
    beats = ceil_div(code.n, design.llrs_per_beat)
    if not code.matcher.is_one_run:
        beats = recovered_beats(design)
    return plan_predecoder(code, design.nodes, beats, design.cores)


def recovered_beats(design: Design) -> int:
    """Return the beats of a frame out of rate recovery, which leaves a single run as it is."""
    code = design.code
    llrs = code.n if code.matcher.is_one_run else code.mother_length
    return ceil_div(llrs, RECOVERED_LLRS_PER_BEAT)


def _frames_in_flight(design: Design) -> int:
    """Return how many frames a reorder buffer needs to hold, if it is seldom to stall the input."""
    if not design.front_end:
        return 8 * design.cores
    beats = ceil_div(design.code.n, design.llrs_per_beat)
    # The pre-decoder's registers outside its pipeline add under 20 clocks, and hold 4 frames.
    in_predecoder = (predecoder_of(design).decision_clocks + 20) // beats + 4
    if design.buffer:  # no search outlasts the buffer, so this much never stalls the input
        return in_predecoder + design.buffer + 3 * design.cores
    return in_predecoder + 64 * design.cores


def is_derived(design: Design, name: str) -> bool:
    """Return whether the setting `name` has the value that its rule gives."""
    derive = SETTINGS[name].derive
    return derive is not None and derive(design) == getattr(design, name)


def later_settings(design: Design) -> dict[str, object]:
    """Return the settings that came after version 1 of the design file, unless they are off."""
    later = {}
    for name, setting in SETTINGS.items():
        value = getattr(design, name)
        # A file must also hold a setting that is off, if its rule would switch it on.
        is_off = value == setting.default or (
            value == setting.when_off and is_derived(design, name)
        )
        if setting.version > 1 and not is_off:
            later[name] = value
    return later


def designed_bias(design: Design, channel: Channel | None = None) -> tuple[int, ...]:
    """Return the bias table of `design` for a `channel`, by default for its design channel."""
    expect("design", design, Design)
    if channel is None:
        return default_bias(design)
    expect("channel", channel, Channel)
    tree = QuantizedTree(design.code, design.channel_bits, design.llr_bits, design.scale, channel)
    return tree.bias(design.tilt)
