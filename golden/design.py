"""One frozen, validated description of a decoder, from which the model and the core are made."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from graphlib import TopologicalSorter
from itertools import permutations
from typing import Any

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
from . import catalogue
from .codes.code import PacCode
from .deadline import least_ring
from .limits import MAX_CYCLES, MAX_REORDER_DEPTH
from .schedule import BLOCK, REFILL_CYCLES, Node, cut_nodes, plan_strides
from .settings import PRESETS, SETTINGS, Core, Quantization, Receiver, Search

_SOURCES_FIRST = [
    name
    for name in TopologicalSorter({n: each.follows for n, each in SETTINGS.items()}).static_order()
    if name in SETTINGS
]


@dataclass(frozen=True, repr=False)
class Design(Search, Receiver, Core, Quantization):
    """A code, its quantization, the shape of the core and the search.

    A setting whose default is `None` is derived from the others. docs/design.md has the ranges.

    Args:
        code: a `PacCode`; by default PAC(128,64).
    """

    code: PacCode = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        own = vars(self)
        own["code"] = PacCode() if self.code is None else expect("code", self.code, PacCode)
        for name, setting in SETTINGS.items():
            if own[name] is not None or setting.default is not None:
                own[name] = setting.values.check(name, own[name])
        for name in _SOURCES_FIRST:
            if own[name] is None and (derive := SETTINGS[name].derive):
                own[name] = derive(self)
        self._check_widths()
        if self.payload_bits < 1:
            raise InputError(f"the CRC leaves none of the {self.code.k} data bits for a payload")
        why = f"even a noiseless frame takes {self.min_cycles} cycles"
        whole_number("max_cycles", self.max_cycles, self.min_cycles, MAX_CYCLES, why)
        power_of_two("llrs_per_beat", self.llrs_per_beat, 1, self.code.mother_length // 2)
        if len(self.bias) != len(self.nodes):
            raise InputError(f"bias must list one value for each of the {len(self.nodes)} nodes")
        whole_number("a bias", max(self.bias), 0, BLOCK * self.llr_limit)
        if self.ring_depth and not self.reorder_depth:
            raise InputError(
                f"{option('ring_depth')} goes with {option('in_order')}, "
                f"and several {option('cores')} or {option('front_end')}"
            )
        if self.ring_depth and self.front_end and self.buffer:
            why = "the ring holds every frame that the buffer lets in"
            whole_number(
                option("ring_depth"), self.ring_depth, least_ring(self), MAX_REORDER_DEPTH, why
            )

    def replace(self, **changes: Any) -> "Design":
        """A copy with these changes. What was derived from a changed setting is derived anew.

        A setting that differs from its derived value was chosen, and stays; the bias alone is
        always derived anew, as it fits only the code and the arithmetic that it was made for.

        Args:
            changes: arguments of `Design`.
        """
        settings = {name: getattr(self, name) for name in ("code", *SETTINGS)}
        for name in changes.keys() - settings.keys():
            raise WrongType(f"a design has no setting {name!r}{suggestion(name, settings)}")
        # A derived width follows the other one only where it has to.
        for one, other in permutations(("channel_bits", "llr_bits")):
            if changes.get(one) is not None and other not in changes and is_derived(self, other):
                widths = settings | {one: SETTINGS[one].values.check(one, changes[one])}
                if widths["llr_bits"] < widths["channel_bits"]:
                    changes[other] = None
        changed = {name for name in changes if name == "bias" or settings[name] != changes[name]}
        for name in _SOURCES_FIRST:
            if name in changes or changed.isdisjoint(SETTINGS[name].follows):
                continue
            if name == "bias" or is_derived(self, name):
                changes[name] = None
                changed.add(name)
        return Design(**settings | changes)

    def __repr__(self) -> str:
        """Of the settings, only those that were chosen."""
        chosen = (
            f"{name}={'...' if name == 'bias' else repr(value)}"
            for name, setting in SETTINGS.items()
            if (value := getattr(self, name)) != setting.default and not is_derived(self, name)
        )
        return f"<Design {', '.join([self.id, str(self.code), *chosen])}>"

    @cached_property
    def id(self) -> str:
        """Eight hex digits that stand for everything that the hardware and its input depend on."""
        # Flashed boards and stored results carry this, so its recipe must never change.
        code = self.code
        facts = [code.n, code.profile, code.conv, self.channel_bits, self.llr_bits, self.scale]
        facts += [self.delta, *self.bias, self.max_cycles, self.lanes, self.llrs_per_beat]
        facts += [self.cores, self.reorder_depth]
        facts += [code.rate_matching] * bool(code.rate_matching)
        later = sorted(later_settings(self).items())
        facts += [f"{name}={value}" for name, value in later if SETTINGS[name].in_id]
        return hashlib.sha256(" ".join(map(str, facts)).encode()).hexdigest()[:8]

    @property
    def designs(self) -> tuple["Design", ...]:
        """Itself alone, so that it may stand where a `CodeSet` does."""
        return (self,)

    @property
    def keeps_order(self) -> bool:
        """Whether results leave in the order of their frames."""
        return self.in_order or (self.cores == 1 and not self.front_end)

    @property
    def reorder_depth(self) -> int:
        """How many frames may be on their way if a ring keeps their order; else 0."""
        if not self.in_order or (self.cores == 1 and not self.front_end):
            return 0
        return self.ring_depth or 1 << (least_ring(self) - 1).bit_length()

    @cached_property
    def behind(self) -> "Design":
        """What stands behind the front end. Few frames get there, so a narrower input serves."""
        span = self.code.mother_length
        width = min(self.llrs_per_beat, span if self.buffer else max(span // 8, self.lanes))
        alone = {"front_end": False, "auto_gain": False, "in_order": False, "ring_depth": 0}
        return self.replace(llrs_per_beat=width, **alone) if self.front_end else self

    @property
    def payload_bits(self) -> int:
        """The data bits without those of a CRC."""
        return self.code.k - (self.crc.width if self.crc else 0)

    def encode(self, payload: ArrayLike) -> Bits:
        """The codewords of the bits `payload`, `[frames, payload_bits]`, with any CRC."""
        bits = as_bits(payload, self.payload_bits)
        return self.code.encode(self.crc.append(bits) if self.crc else bits)

    @cached_property
    def nodes(self) -> tuple[Node, ...]:
        return cut_nodes(self.code)

    @cached_property
    def min_cycles(self) -> int:
        """The cycles of a search that never moves back."""
        return REFILL_CYCLES + sum(len(x.passes) + 1 for x in plan_strides(self))

    @property
    def metric_range(self) -> range:
        """Holds every path metric and every threshold, whatever the input.

        A path gains at most all the biases. Within a block its penalties add up to the |LLR| of
        the block's positions that it contradicts, so it loses at most N llr_limit in all. A
        threshold is a metric rounded down to a step, or one step below that.
        """
        return range(-self.code.mother_length * self.llr_limit - 2 * self.delta, sum(self.bias) + 1)


Design.__doc__ = (Design.__doc__ or "").rstrip() + "".join(
    f"\n        {name}: {setting.help}." for name, setting in SETTINGS.items()
)


def is_derived(design: Design, name: str) -> bool:
    derive = SETTINGS[name].derive
    return derive is not None and derive(design) == getattr(design, name)


def later_settings(design: Design) -> dict[str, object]:
    """Those that came after version 1 of the design file, and are not at their default."""
    values = {name: getattr(design, name) for name, each in SETTINGS.items() if each.version > 1}
    return {name: value for name, value in values.items() if value != SETTINGS[name].default}


def preset(name: str, code: PacCode | None = None, **changes: Any) -> Design:
    """A named design.

    Args:
        name: "small", "default", "fast" or "fastest"; or one of the catalogue, like "pac-256-128".
        code: in place of the preset's.
        changes: arguments of `Design`, in place of the preset's.
    """
    if expect("the preset's name", name, str) in catalogue.FILES:
        from .design_file import load_design

        design = load_design(catalogue.FILES[name])
        return design.replace(code=design.code if code is None else code, **changes)
    if name not in PRESETS:
        names = [*PRESETS, *catalogue.FILES]
        hint = suggestion(name, names)
        raise InputError(f"there is no preset {name!r}{hint}; the presets: {', '.join(names)}")
    settings: dict[str, Any] = {"code": code, **PRESETS[name], **changes}
    return Design(**settings)
