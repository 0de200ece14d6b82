"""Several designs in one core, which takes the number of its code with each frame."""

import hashlib
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from ..common.errors import InputError, WrongType, describe, expect, option, several, whole_number
from ..common.storage import StrPath
from . import catalogue
from .codes.code import PacCode
from .design import Design, is_derived, preset
from .limits import llr_limit
from .settings import PRESETS, TABLES, Core

MAX_CODES = 16
_SHARED = ("channel_bits", "llr_bits", *TABLES["core"], "buffer", "auto_gain")


@dataclass(frozen=True, init=False, repr=False)
class CodeSet(Core):
    """Up to 16 designs that share a datapath. `codes[i]` is the design of code number i.

    The settings that they share are attributes here too. Where they may differ, an attribute like
    `max_cycles` or `payload_bits` has the largest value.

    Args:
        designs: each a `Design`, a `PacCode`, a name from the catalogue, or a design file. A file
            may hold several.
        changes: arguments of `Design`, for all of them.
    """

    designs: tuple[Design, ...]
    channel_bits: int
    llr_bits: int
    buffer: int
    auto_gain: bool

    def __init__(self, designs: Iterable[Design | PacCode | StrPath], **changes: Any) -> None:
        given = several(designs, (str, os.PathLike))
        found = [x.replace(**changes) for each in given for x in _designs_of(each)]
        whole_number(f"the number of {option('codes')}", len(found), 1, MAX_CODES)
        if any(design.front_end for design in found):
            raise InputError(f"{option('front_end')} is built for one code, not for several")
        found = _with_one_width(found)
        for name in _SHARED:
            values = [getattr(design, name) for design in found]
            for number in (i for i, value in enumerate(values) if value != values[0]):
                raise InputError(
                    f"codes 0 and {number} cannot share a datapath, as {name} is {values[0]} and "
                    f"{values[number]}. Make that alike, or set {option(name)} for all"
                )
            vars(self)[name] = values[0]
        vars(self)["designs"] = tuple(found)

    def replace(self, **changes: Any) -> "CodeSet":
        """A copy with the same `changes` to every design."""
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
        return hashlib.sha256(" ".join(["codes", *(x.id for x in self)]).encode()).hexdigest()[:8]

    @property
    def payload_bits(self) -> int:
        return max(design.payload_bits for design in self)

    @property
    def max_cycles(self) -> int:
        return max(design.max_cycles for design in self)

    @property
    def min_cycles(self) -> int:
        return max(design.min_cycles for design in self)

    @property
    def channel_limit(self) -> int:
        return llr_limit(self.channel_bits)

    @property
    def llr_limit(self) -> int:
        return llr_limit(self.llr_bits)

    @property
    def keeps_order(self) -> bool:
        return self.designs[0].keeps_order

    @property
    def reorder_depth(self) -> int:
        return self.designs[0].reorder_depth

    @property
    def behind(self) -> "CodeSet":
        return self


AnyDesign = Design | CodeSet
"""What a core is built from. Both have `designs`, one for each code."""


def _designs_of(given: object) -> tuple[Design, ...]:
    from .design_file import load_any_design

    if isinstance(given, Design | CodeSet):
        return given.designs
    if isinstance(given, PacCode):
        return (Design(given),)
    if not isinstance(given, str | os.PathLike):
        raise WrongType(f"a code must be a Design, a name or a file, not {describe(given)}")
    if given in (*PRESETS, *catalogue.FILES) and not os.path.exists(given):
        return (preset(str(given)),)
    return load_any_design(given).designs


def _with_one_width(designs: list[Design]) -> list[Design]:
    """The input's width changes no bit and no cycle, so one that was not chosen may give way."""
    widths = [design.llrs_per_beat for design in designs]
    chosen = [x.llrs_per_beat for x in designs if not is_derived(x, "llrs_per_beat")]
    width = chosen[0] if chosen else min(max(widths), *(x.code.mother_length // 2 for x in designs))
    if len(set(chosen)) > 1:
        return designs
    return [design.replace(llrs_per_beat=width) for design in designs]


def expect_design(design: object) -> AnyDesign:
    return design if isinstance(design, CodeSet) else expect("design", design, Design)


def title_of(design: AnyDesign) -> str:
    return ", ".join(str(each.code) for each in design.designs)


def longest(design: AnyDesign) -> int:
    return max(each.code.n for each in design.designs)


def has_crc(design: AnyDesign) -> bool:
    return any(each.crc for each in design.designs)
