"""Defines `CodeSet`: several designs in one core, which takes a code's number with each frame."""

import hashlib
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from ..common.errors import InputError, WrongType, describe, expect, option, several, whole_number
from ..common.storage import StrPath
from .codes.code import PacCode
from .design import Design, is_derived, refuse_segmented
from .design_format import blaming, read_designs
from .limits import llr_limit
from .nr.code import NrCode, named_nr_code
from .presets import PRESET_NAMES, preset
from .settings import SECTIONS, CoreShape, Link

CODE_BITS = 4
"""The width of a code's number at the ports."""
MAX_CODES = 1 << CODE_BITS
_SHARED_SETTINGS = (
    "channel_bits",
    "llr_bits",
    *SECTIONS["core"],
    "buffer",
    "overload",
    "auto_gain",
    *SECTIONS["link"],
)


@dataclass(frozen=True, init=False, repr=False)
class CodeSet(CoreShape, Link):
    """Holds up to 16 designs that share a datapath. Indexing gives the design of a code's number.

    The settings that the designs share are attributes here too. Where the designs may differ, an
    attribute like `max_cycles` or `payload_bits` has the largest value.

    Args:
        designs: each a `Design`, a `PacCode`, a name from the catalogue, a 5G code's name like
            "dci:40:108", or a design file. A file may hold several.
        changes: arguments of `Design`, for all of the designs.
    """

    designs: tuple[Design, ...]
    channel_bits: int
    llr_bits: int
    buffer: int
    overload: str
    auto_gain: bool

    def __init__(self, designs: Iterable[Design | PacCode | StrPath], **changes: Any) -> None:
        members: list[Design] = []
        for given in several(designs, (str, os.PathLike)):
            members += [design.replace(**changes) for design in _designs_of(given)]
        whole_number(f"the number of {option('codes')}", len(members), 1, MAX_CODES)
        if any(design.front_end for design in members):
            raise InputError(f"{option('front_end')} is built for one code, not for several")
        if any(design.sync_word for design in members):
            raise InputError(
                f"{option('sync_word')} is for one code, not for {option('codes')}: a stream does "
                "not say which code a frame has"
            )
        for design in members:
            refuse_segmented(design, option("codes"))
        members = _with_one_input_width(_with_widest_llrs(members))
        values = vars(self)  # a frozen dataclass can be filled in only this way
        for name in _SHARED_SETTINGS:
            values[name] = _shared_value(members, name)
        values["designs"] = tuple(members)

    def replace(self, **changes: Any) -> "CodeSet":
        """Return a copy with the same `changes` to every design."""
        return CodeSet(self.designs, **changes)

    def __len__(self) -> int:
        return len(self.designs)

    def __iter__(self) -> Iterator[Design]:
        return iter(self.designs)

    def __getitem__(self, number: int) -> Design:
        return self.designs[whole_number(option("code"), number, 0, len(self) - 1)]

    def __repr__(self) -> str:
        return f"<CodeSet {self.id}, {title_of(self)}>"

    @property
    def id(self) -> str:
        """Eight hex digits that stand for the designs and their order."""
        facts = ["codes", *(design.id for design in self)]
        return hashlib.sha256(" ".join(facts).encode()).hexdigest()[:8]

    @property
    def payload_bits(self) -> int:
        """The most payload bits of any design."""
        return max(design.payload_bits for design in self)

    @property
    def max_cycles(self) -> int:
        """The highest cycle limit of any design."""
        return max(design.max_cycles for design in self)

    @property
    def min_cycles(self) -> int:
        """The cycles of a search that never backtracks, for the slowest design."""
        return max(design.min_cycles for design in self)

    @property
    def channel_limit(self) -> int:
        """The largest magnitude of a channel LLR."""
        return llr_limit(self.channel_bits)

    @property
    def llr_limit(self) -> int:
        """The largest magnitude of an internal LLR."""
        return llr_limit(self.llr_bits)

    @property
    def keeps_order(self) -> bool:
        """Whether results leave in the order of their frames."""
        return self.designs[0].keeps_order

    @property
    def reorder_depth(self) -> int:
        """The number of frames that the reorder buffer holds, or 0 if there is none."""
        return self.designs[0].reorder_depth

    @property
    def behind(self) -> "CodeSet":
        """The design of the cores behind a pre-decoder: this set itself, as a set has none."""
        return self


AnyDesign = Design | CodeSet
"""What a decoder is built from. Both types have `designs`, with one design for each code."""


def load_any_design(path: StrPath) -> AnyDesign:
    """Return the `Design` or the `CodeSet` in the TOML file at `path`."""
    stored = read_designs(path)
    if not stored.is_code_set:
        return stored.designs[0]
    with blaming(path):
        return CodeSet(stored.designs)


def _designs_of(given: object) -> tuple[Design, ...]:
    """Return the designs that one entry of a `CodeSet`'s argument stands for."""
    if isinstance(given, Design | CodeSet):
        return given.designs
    if isinstance(given, PacCode):
        return (Design(given),)
    if not isinstance(given, str | os.PathLike):
        raise WrongType(f"a code must be a Design, a name or a file, not {describe(given)}")
    if given in PRESET_NAMES and not os.path.exists(given):
        return (preset(str(given)),)
    if isinstance(given, str) and not os.path.exists(given) and (code := named_nr_code(given)):
        return (Design(code),)
    return load_any_design(given).designs


def _with_widest_llrs(designs: list[Design]) -> list[Design]:
    """Give 5G designs the widest of their LLRs, if a rule has chosen all of the widths."""
    names = "channel_bits", "llr_bits"
    for design in designs:
        if not isinstance(design.code, NrCode) or not all(is_derived(design, x) for x in names):
            return designs
    widest = {name: max(getattr(design, name) for design in designs) for name in names}
    return [design.replace(**widest) for design in designs]


def _with_one_input_width(designs: list[Design]) -> list[Design]:
    """Give the designs the same `llrs_per_beat`, unless different ones were chosen.

    The input's width changes no bit and no cycle count, so a width that was derived may give way.
    """
    chosen = {each.llrs_per_beat for each in designs if not is_derived(each, "llrs_per_beat")}
    if len(chosen) > 1:  # `_shared_value` reports this conflict
        return designs
    if chosen:
        (width,) = chosen
    elif not all(each.code.matcher.is_one_run for each in designs):
        width = 1  # rate recovery takes one LLR a clock
    else:
        widest_allowed = min(each.code.mother_length // 2 for each in designs)
        width = min(max(each.llrs_per_beat for each in designs), widest_allowed)
    return [each.replace(llrs_per_beat=width) for each in designs]


def _shared_value(designs: list[Design], name: str) -> object:
    """Return the value of the setting `name`, which all the `designs` must agree on."""
    values = [getattr(design, name) for design in designs]
    others = [number for number, value in enumerate(values) if value != values[0]]
    if others:
        raise InputError(
            f"codes 0 and {others[0]} cannot share a datapath, as {name} is {values[0]} and "
            f"{values[others[0]]}. Make that alike, or set {option(name)} for all"
        )
    return values[0]


def expect_design(design: object) -> AnyDesign:
    """Return `design` if it is a `Design` or a `CodeSet`, and raise an error otherwise."""
    return design if isinstance(design, CodeSet) else expect("design", design, Design)


def title_of(design: AnyDesign) -> str:
    """Return the names of the design's codes, like "PAC(64,32), PAC(128,64)"."""
    return ", ".join(str(each.code) for each in design.designs)


def longest(design: AnyDesign) -> int:
    """Return the most transmitted bits of any of the design's codes."""
    return max(each.code.frame_length for each in design.designs)


def has_crc(design: AnyDesign) -> bool:
    """Return whether any of the design's codes has a CRC."""
    return any(each.crc for each in design.designs)


def has_mask(design: AnyDesign) -> bool:
    """Return whether any of the design's codes takes a mask on its CRC with each frame."""
    return any(each.rnti is not None for each in design.designs)
