"""The settings of a design, in parts: the quantizer, the core, a receiver's needs, the search.

One `setting(...)` line gives `Design` its argument and its check, design.toml its key, every verb
its flag, and the design's ID its share. Nothing heavy is imported here, as `--help` reads this.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from ..common.errors import (
    InputError,
    WrongType,
    one_of,
    power_of_two,
    real_number,
    true_or_false,
    whole_number,
)
from .limits import MAX_BUFFER, MAX_CORES, MAX_CYCLES, MAX_EBN0_DB, MAX_REORDER_DEPTH, llr_limit

if TYPE_CHECKING:
    from .codes.crc import Crc
    from .design import Design


@dataclass(frozen=True)
class Values:
    """What a setting may be: its type, and a check that returns it in that type."""

    type: type
    check: Callable[[str, Any], Any]


def _whole(low: int, high: int, why: str = "") -> Values:
    return Values(int, lambda name, value: whole_number(name, value, low, high, why))


def _power_of_two(high: int) -> Values:
    return Values(int, lambda name, value: power_of_two(name, value, 1, high))


def _ring(name: str, value: Any) -> int:
    return whole_number(name, value, 0, MAX_REORDER_DEPTH) and power_of_two(
        name, value, 2, MAX_REORDER_DEPTH
    )


def _real(low: float, high: float) -> Values:
    return Values(float, lambda name, value: real_number(name, value, low, high))


def _choice(*known: str) -> Values:
    return Values(str, lambda name, value: one_of(name, value, known))


def _table(name: str, values: Any) -> tuple[int, ...]:
    if not hasattr(values, "__len__"):
        raise WrongType(f"{name} must list one value for each node")
    return tuple(whole_number(f"a {name}", value, 0, MAX_CYCLES) for value in values)


@dataclass(frozen=True)
class Setting:
    help: str
    values: Values
    default: object = None
    derive: Callable[["Design"], object] | None = None
    """Gives the value if there is neither one nor a default."""
    follows: tuple[str, ...] = ()
    """What that value is derived from. `Design.replace` renews it when one of these changes."""
    swept: bool = False
    """Whether `sweep` takes several values."""
    version: int = 1
    """Of the first design file that had it. At its default, a later setting stays out of the file
    and the ID, which so remain as released."""
    in_id: bool = True


def setting(help: str, values: Values, default: object = None, **facts: Any) -> Any:
    return field(default=default, metadata={"setting": Setting(help, values, default, **facts)})


def _scale(design: "Design") -> float:
    # From the study in docs/studies.md: by the channel's bits, or by one bit less where the
    # internal LLRs are no wider.
    bits = min(design.channel_bits, design.llr_bits - 1)
    return 0.6 if bits < 4 else 2.0 ** (bits - 4)


@dataclass(frozen=True, kw_only=True)
class Quantization:
    scale: float = setting(
        "quantizer steps per nat",
        _real(1e-3, 1e3),
        derive=_scale,
        follows=("channel_bits", "llr_bits"),
        swept=True,
    )
    channel_bits: int = setting(
        "bits of a channel LLR, 3 to 8",
        _whole(3, 8, "the core takes each LLR in one byte"),
        derive=lambda design: min(4, design.llr_bits or 4),
        swept=True,
    )
    llr_bits: int = setting(
        "bits of an internal LLR, 3 to 12",
        _whole(3, 12),
        derive=lambda design: design.channel_bits + 1,
        swept=True,
    )

    @property
    def channel_limit(self) -> int:
        return llr_limit(self.channel_bits)

    @property
    def llr_limit(self) -> int:
        return llr_limit(self.llr_bits)

    def _check_widths(self) -> None:
        if self.llr_bits < self.channel_bits:
            raise InputError(
                f"llr_bits ({self.llr_bits}) must be at least channel_bits ({self.channel_bits})"
            )


def _llrs_per_beat(design: "Design") -> int:
    if design.front_end:  # a frame every four clocks
        return min(1 << design.code.n.bit_length() - 1 >> 2, 64) or 1
    # One core loads while it decodes. A core of an array waits for its frame instead, so a load
    # must be short, and the input must also keep ahead of all of them.
    n, loads = design.code.n, 1 if design.cores == 1 else max(16, design.cores * 3 // 2)
    return min(
        1 << ((n * loads - 1) // design.min_cycles).bit_length(), design.code.mother_length // 2, 64
    )


@dataclass(frozen=True, kw_only=True)
class Core:
    lanes: int = setting(
        "f/g operations per clock, a power of two up to 64", _power_of_two(64), 8, swept=True
    )
    llrs_per_beat: int = setting(
        "LLRs in one input beat, a power of two",
        _power_of_two(64),
        derive=_llrs_per_beat,
        follows=("code", "lanes", "cores", "moves", "front_end"),
    )
    cores: int = setting("decoders behind the same ports", _whole(1, MAX_CORES), 1)
    in_order: bool = setting(
        "return results in the order of their frames, from several cores or a front end",
        Values(bool, true_or_false),
        False,
    )
    moves: str = setting(
        "how far the search goes in a clock: a node, or a block of up to four",
        _choice("node", "block"),
        "node",
        version=2,
    )
    memories: str = setting(
        "where the wide, shallow memories go: block RAM, lut RAM if the FPGA has it, or auto",
        _choice("auto", "block", "lut"),
        "auto",
        version=2,
    )
    front_end: bool = setting(
        "answer the frames that need no search in a pipeline, at a beat a clock",
        Values(bool, true_or_false),
        False,
        version=2,
    )
    ring_depth: int = setting(
        "frames on their way, in order: a power of two, or 0 to have it chosen",
        Values(int, _ring),
        0,
        version=2,
        in_id=False,
    )


def _natural_ebn0_db(design: "Design") -> float:
    from .channels.channel import natural_ebn0_db

    return natural_ebn0_db(design.code.n, design.code.k)


def _channel(name: str, value: object) -> str:
    from .channels.channel import channel_name

    return channel_name(name, value)


def _bias(design: "Design") -> tuple[int, ...]:
    from .bias import designed_bias

    return designed_bias(design)


@dataclass(frozen=True, kw_only=True)
class Search:
    max_cycles: int = setting(
        "clock cycles after which a frame is given up on",
        _whole(1, MAX_CYCLES),
        1 << 18,
        swept=True,
    )
    delta: int = setting(
        "threshold step in quantizer steps, a power of two",
        _power_of_two(256),
        derive=lambda design: 1 << min(max(round(math.log2(2 * design.scale)), 0), 8),  # two nats
        follows=("scale",),
        swept=True,
    )
    design_ebn0_db: float = setting(
        "the Eb/N0 that the bias is designed for",
        _real(-MAX_EBN0_DB, MAX_EBN0_DB),
        derive=_natural_ebn0_db,
        follows=("code",),
        swept=True,
    )
    design_channel: str = setting(
        "the channel that the bias is designed for: awgn, rayleigh, or like bsc:0.04 or bec:0.3",
        Values(str, _channel),
        "awgn",
        version=2,
        in_id=False,
    )
    tilt: float = setting(
        "how much the bias allows for unlucky frames, per nat", _real(1e-3, 1), 0.1
    )
    bias: tuple[int, ...] = setting(
        "what each node earns, in quantizer steps",
        Values(tuple, _table),
        derive=_bias,
        follows=(
            "code",
            "channel_bits",
            "llr_bits",
            "scale",
            "design_ebn0_db",
            "design_channel",
            "tilt",
        ),
    )


def _crc(name: str, value: object) -> "Crc | None":
    from .codes.crc import as_crc

    return as_crc(value)


@dataclass(frozen=True, kw_only=True)
class Receiver:
    buffer: int = setting(
        "frames that may wait behind a search before it is cut off; 0 stalls the input instead",
        _whole(0, MAX_BUFFER),
        0,
        version=2,
    )
    auto_gain: bool = setting(
        "take raw soft values, and scale each frame by its mean magnitude",
        Values(bool, true_or_false),
        False,
        version=2,
    )
    crc: "Crc | None" = setting(  # noqa: RUF009
        "6, 8, 11, 16 or 24 bits, a name like ccsds, or like 0x107; on top of -K, within code.k",
        Values(str, _crc),
        version=2,
    )


TABLES: dict[str, dict[str, Setting]] = {
    part.__name__.lower(): {each.name: each.metadata["setting"] for each in fields(part)}
    for part in (Quantization, Core, Receiver, Search)
}
"""The settings as design.toml groups them."""
SETTINGS = {name: each for table in TABLES.values() for name, each in table.items()}

PRESETS: dict[str, dict[str, object]] = {
    "small": {"lanes": 4},
    "default": {},
    "fast": {"lanes": 16},
    "fastest": {"lanes": 16, "moves": "block", "memories": "lut"},
}
