"""Declares the settings of a design, in five parts: quantization, core, receiver, link and search.

Each `setting(...)` becomes an argument of `Design`, a key of design.toml and a command-line flag,
and goes into the design's ID. `--help` reads this module, so whatever needs NumPy is imported only
inside the function that uses it.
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
from ..common.integers import ceil_div, log2, next_power_of_two
from .limits import (
    MAX_BUFFER,
    MAX_CORES,
    MAX_CRC_TRIES,
    MAX_CYCLES,
    MAX_EBN0_DB,
    MAX_REORDER_DEPTH,
    llr_limit,
)

if TYPE_CHECKING:
    from .codes.crc import Crc
    from .link.randomizer import Randomizer
    from .link.sync_word import SyncWord

Draft = Any
"""A `Design` under construction. A rule may read the settings that it lists under `follows`."""

_MAX_LLRS_PER_BEAT = 1024
_WIDEST_DEFAULT_BEAT = 64
_MAX_DELTA = 256


@dataclass(frozen=True)
class Values:
    """The values that a setting may have."""

    type: type
    check: Callable[[str, Any], Any]
    """Gets the setting's name and a value. It returns the value in the right type, or raises."""
    range: str = ""
    """The values in words, unless the setting's help gives them."""
    names: tuple[str, ...] = ()
    """The values, if they are a few names."""


@dataclass(frozen=True)
class Setting:
    """Everything that is known about one setting."""

    help: str
    """A phrase in lower case. Any further line has details, in whole sentences."""
    values: Values
    default: object = None
    derive: Callable[[Draft], object] | None = None
    """The rule that gives the value, if none is given and there is no default."""
    rule: str = "none"
    """That rule in words, for the help."""
    follows: tuple[str, ...] = ()
    """The settings that the rule reads. `Design.replace` runs it again when one of them changes."""
    swept: bool = False
    """Whether `sweep` takes several values of the setting."""
    version: int = 1
    """The first version of the design file that had the setting. A setting that came after
    version 1 stays out of the file and the ID at its default, so that both stay as released."""
    in_id: bool = True
    """Whether a setting that came after version 1 adds to the ID."""
    when_off: object = None
    """For such a setting with a rule in place of a default, the value that means "as released"."""

    @property
    def summary(self) -> str:
        """The first line of the help, with the range and the default."""
        default = self.rule if self.default is None else str(self.default).lower()
        values = f"{self.values.range}; " if self.values.range else ""
        return f"{self.help.splitlines()[0]} ({values}default: {default})"

    @property
    def details(self) -> str:
        """The rest of the help."""
        return self.help.partition("\n")[2]


def setting(help: str, values: Values, default: object = None, **facts: Any) -> Any:
    """Return the dataclass field for a setting. The arguments are those of `Setting`."""
    return field(default=default, metadata={"setting": Setting(help, values, default, **facts)})


def _whole(low: int, high: int, why: str = "") -> Values:
    def check(name: str, value: Any) -> int:
        return whole_number(name, value, low, high, why)

    return Values(int, check, f"{low} to {high}")


def _power_of_two(high: int) -> Values:
    return Values(int, lambda name, value: power_of_two(name, value, 1, high), f"1 to {high}")


def _real(low: float, high: float) -> Values:
    return Values(
        float, lambda name, value: real_number(name, value, low, high), f"{low:g} to {high:g}"
    )


def _choice(*known: str) -> Values:
    return Values(str, lambda name, value: one_of(name, value, known), names=known)


def _nr_rules(design: Draft) -> Any:
    """Return the module of the rules for 5G codes if the design has such a code, and else None."""
    from .nr import code, tuning

    return tuning if isinstance(design.code, code.NrCode) else None


def _default_channel_bits(design: Draft) -> int:
    rules = _nr_rules(design)
    if rules:
        bits = rules.channel_bits(design.code)
    else:  # Repeated bits are weak, and need finer steps: one more bit for twice the copies.
        copies = ceil_div(design.code.n, design.code.mother_length)
        bits = min(4 + log2(next_power_of_two(copies)), 7)
    return min(bits, design.llr_bits or bits)


def _default_llr_bits(design: Draft) -> int:
    rules = _nr_rules(design)
    return rules.llr_bits(design.code, design.channel_bits) if rules else design.channel_bits + 1


def _default_scale(design: Draft) -> float:
    if rules := _nr_rules(design):
        return rules.scale(design.code, design.channel_bits, design.llr_bits)
    # These scales come from the study in docs/studies.md. They follow the width of the channel
    # LLRs, or one bit less if the internal LLRs are no wider.
    bits = min(design.channel_bits, design.llr_bits - 1)
    return 0.6 if bits < 4 else 2.0 ** (bits - 4)


@dataclass(frozen=True, kw_only=True)
class Quantization:
    """The settings of the number formats."""

    scale: float = setting(
        "quantizer steps per nat of LLR",
        _real(1e-3, 1e3),
        derive=_default_scale,
        rule="by the widths, and 1 for 4/5 bits",
        follows=("code", "channel_bits", "llr_bits"),
        swept=True,
    )
    # Each width's rule reads the other width. Neither lists `follows`, as `Design.replace` keeps a
    # derived width for as long as it still fits.
    channel_bits: int = setting(
        "bits of a channel LLR",
        _whole(3, 8, "the core takes each LLR in one byte"),
        derive=_default_channel_bits,
        rule="4, or more for repetition and 5G",
        swept=True,
    )
    llr_bits: int = setting(
        "bits of an internal LLR, no fewer than of a channel LLR",
        _whole(3, 12),
        derive=_default_llr_bits,
        rule="one more than a channel LLR, or more for 5G",
        swept=True,
    )

    @property
    def channel_limit(self) -> int:
        """The largest magnitude of a channel LLR."""
        return llr_limit(self.channel_bits)

    @property
    def llr_limit(self) -> int:
        """The largest magnitude of an internal LLR."""
        return llr_limit(self.llr_bits)

    def _check_widths(self) -> None:
        if self.llr_bits < self.channel_bits:
            raise InputError(
                f"llr_bits ({self.llr_bits}) must be at least channel_bits ({self.channel_bits})"
            )


def _default_llrs_per_beat(design: Draft) -> int:
    code = design.code
    if design.sync_word or not code.matcher.is_one_run:  # these take one value a clock
        return 1
    if design.front_end:  # about a frame every four clocks
        quarter = (1 << log2(code.n)) // 4
        return min(max(quarter, 1), _WIDEST_DEFAULT_BEAT)
    # A single core loads a frame while it decodes another. A core of an array waits for its frame
    # instead, so loading may take 1/16 of a search. The input must also outrun the cores by half.
    frames_per_search = 1 if design.cores == 1 else max(16, design.cores * 3 // 2)
    needed = ceil_div(code.n * frames_per_search, design.min_cycles)
    return min(next_power_of_two(needed), code.mother_length // 2, _WIDEST_DEFAULT_BEAT)


def _check_reorder_depth(name: str, value: Any) -> int:
    if whole_number(name, value, 0, MAX_REORDER_DEPTH) == 0:
        return 0
    return power_of_two(name, value, 2, MAX_REORDER_DEPTH)


@dataclass(frozen=True, kw_only=True)
class CoreShape:
    """The settings that shape the hardware, and leave the search's decisions as they are."""

    lanes: int = setting(
        "processing elements, which each do one f or g per clock: a power of two\n"
        "More than N / 2 add nothing.",
        _power_of_two(64),
        8,
        swept=True,
    )
    llrs_per_beat: int = setting(
        "LLRs in one input beat: a power of two, up to a whole frame with a pre-decoder",
        _power_of_two(_MAX_LLRS_PER_BEAT),
        rule="enough to keep the cores busy",
        derive=_default_llrs_per_beat,
        follows=("code", "lanes", "cores", "moves", "unrolled", "front_end", "sync_word"),
    )
    cores: int = setting("decoder cores behind the same ports", _whole(1, MAX_CORES), 1)
    in_order: bool = setting(
        "add a reorder buffer, so that several cores or a pre-decoder keep the order of frames",
        Values(bool, true_or_false),
        False,
    )
    moves: str = setting(
        "how far the search goes in a clock: a node, or a block of up to four bits\n"
        "Blocks gain most with 8 processing elements or more.",
        _choice("node", "block"),
        "node",
        version=2,
    )
    unrolled: bool = setting(
        "give the subtrees of 16 bits logic of their own, which saves most of their passes\n"
        "This needs block moves, and 16 processing elements or more.",
        Values(bool, true_or_false),
        False,
        version=3,
    )
    memories: str = setting(
        "where the wide, shallow memories go: block (RAM), lut (RAM, if the FPGA has it) or auto\n"
        "These hold the channel, the LLRs and the partial sums. With lut, synthesis places them. "
        "auto is block for one core, and lut for several.",
        _choice("auto", "block", "lut"),
        "auto",
        version=2,
    )
    front_end: bool = setting(
        "add a pipelined SC pre-decoder, which answers the frames that need no search",
        Values(bool, true_or_false),
        False,
        version=2,
    )
    ring_depth: int = setting(
        "frames that the reorder buffer holds: a power of two, or 0 to have it chosen",
        Values(int, _check_reorder_depth, f"up to {MAX_REORDER_DEPTH}"),
        0,
        version=2,
        in_id=False,
    )


def _default_delta(design: Draft) -> int:
    """Return the power of two that is nearest to two nats."""
    if rules := _nr_rules(design):
        return min(rules.delta(design.code, design.scale), _MAX_DELTA)
    exponent = max(round(math.log2(2 * design.scale)), 0)
    return min(1 << exponent, _MAX_DELTA)


def _natural_ebn0_db(design: Draft) -> float:
    from .channels import natural_ebn0_db

    if rules := _nr_rules(design):
        return rules.design_ebn0_db(design.code)
    return natural_ebn0_db(min(design.code.n, design.code.mother_length), design.code.k)


def _check_channel(name: str, value: object) -> str:
    from .channels import channel_name

    return channel_name(name, value)


def _check_bias(name: str, values: Any) -> tuple[int, ...]:
    if not hasattr(values, "__len__"):
        raise WrongType(f"{name} must list one value for each node")
    return tuple(whole_number(f"a {name}", value, 0, MAX_CYCLES) for value in values)


def default_bias(design: Draft) -> tuple[int, ...]:
    """Return the bias table of `design` for its design channel."""
    from .bias import bias_for_named_channel

    return bias_for_named_channel(
        design.code,
        design.channel_bits,
        design.llr_bits,
        design.scale,
        design.design_channel,
        design.design_ebn0_db,
        design.tilt,
    )


@dataclass(frozen=True, kw_only=True)
class Search:
    """The settings of the Fano search and of its metric."""

    max_cycles: int = setting(
        "clock cycles after which the search of a frame times out\n"
        "The least is what a noiseless frame takes.",
        _whole(1, MAX_CYCLES),
        1 << 18,
        swept=True,
    )
    delta: int = setting(
        "threshold step in quantizer steps, a power of two",
        _power_of_two(_MAX_DELTA),
        derive=_default_delta,
        rule="about 2 nats",
        follows=("code", "scale"),
        swept=True,
    )
    design_ebn0_db: float = setting(
        "the Eb/N0 in dB that the bias is designed for",
        _real(-MAX_EBN0_DB, MAX_EBN0_DB),
        derive=_natural_ebn0_db,
        rule="the code's natural Eb/N0",
        follows=("code",),
        swept=True,
    )
    design_channel: str = setting(
        "the channel that the bias is designed for: awgn, rayleigh, or like bsc:0.04 or bec:0.3\n"
        "For any other, Python has golden.designed_bias.",
        Values(str, _check_channel),
        "awgn",
        version=2,
        in_id=False,
    )
    tilt: float = setting(
        "the exponent of the bias's Chernoff bound, in 1/nat: more allows for noisier frames",
        _real(1e-3, 1),
        0.1,
    )
    bias: tuple[int, ...] = setting(
        "the bias of each node's branch metric, in quantizer steps",
        Values(tuple, _check_bias),
        derive=default_bias,
        rule="designed from the other settings",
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


def _check_crc(name: str, value: object) -> "Crc | None":
    from .codes.crc import as_crc

    return as_crc(value)


@dataclass(frozen=True, kw_only=True)
class Receiver:
    """The settings for what a real receiver needs around the search."""

    buffer: int = setting(
        "frames that may wait behind a search before it is aborted; 0 stalls the input instead",
        _whole(0, MAX_BUFFER),
        0,
        version=2,
    )
    overload: str = setting(
        "what a buffered core does with a frame that cannot finish in time: search it until it "
        "must abort, or drop it unsearched so that the other frames get through",
        _choice("abort", "drop"),
        "abort",
        version=3,
    )
    auto_gain: bool = setting(
        "take raw soft values, and scale each frame by its mean magnitude",
        Values(bool, true_or_false),
        False,
        version=2,
    )
    crc: "Crc | None" = setting(  # noqa: RUF009
        "a CRC of 6, 8, 11, 16 or 24 bits, a name like ccsds, or a polynomial like 0x107\n"
        "-K is then the payload alone, while code.k in Python and in files includes the CRC.",
        Values(str, _check_crc),
        derive=lambda design: design.code.crc if _nr_rules(design) else None,
        follows=("code",),
        version=2,
    )
    crc_tries: int = setting(
        "complete paths that may be checked against the CRC before a frame fails; "
        "noise passes the CRC that many times as often",
        _whole(1, MAX_CRC_TRIES),
        derive=lambda design: rules.CRC_TRIES if (rules := _nr_rules(design)) else 1,
        rule="1, or 8 for 5G",
        follows=("code",),
        version=3,
        when_off=1,
    )
    rnti: int | None = setting(
        "a mask on the CRC's last 16 bits, as 5G's DCI has; the core takes one with each frame",
        _whole(0, (1 << 16) - 1),
        derive=lambda design: 0 if getattr(design.code, "channel", None) == "dci" else None,
        rule="none, or 0 for DCI",
        follows=("code",),
        version=3,
        in_id=False,
    )


def _check_sync_word(name: str, value: object) -> "SyncWord | None":
    from .link.sync_word import as_sync_word

    return as_sync_word(value)


def _default_sync_threshold(design: Draft) -> float | None:
    from .link.sync_word import default_threshold

    return default_threshold(design.sync_word) if design.sync_word else None


def _check_randomizer(name: str, value: object) -> "Randomizer | None":
    from .link.randomizer import as_randomizer

    return as_randomizer(value)


@dataclass(frozen=True, kw_only=True)
class Link:
    """The settings for how frames travel: on the air, and through the ports of the Verilog."""

    sync_word: "SyncWord | None" = setting(  # noqa: RUF009
        "a word that is sent before each codeword, so that the decoder finds frames in a stream: "
        "4 to 16 hex digits, or ccsds-16, ccsds-32 or ccsds-64",
        Values(str, _check_sync_word),
        version=3,
    )
    sync_threshold: float | None = setting(
        "the least normalized correlation with the sync word: more gives fewer false frames, and "
        "misses more true ones",
        _real(0.3, 1),
        derive=_default_sync_threshold,
        rule="0.63, or more for a word under 32 bits",
        follows=("sync_word",),
        version=3,
    )
    randomizer: "Randomizer | None" = setting(  # noqa: RUF009
        "a sequence that is added to each codeword: ccsds, ccsds-17, ccsds-tc, or a polynomial "
        "and the sequence's first bits, like 0x1a9:0xff",
        Values(str, _check_randomizer),
        version=3,
    )
    ports: str = setting(
        "how payloads enter the Verilog encoder and leave the decoder: whole frames, or bytes",
        _choice("frames", "bytes"),
        "frames",
        version=3,
    )
    symbols_per_beat: int | None = setting(
        "with byte ports, the bits in one output beat of the encoder: a power of two",
        _power_of_two(64),
        derive=lambda design: 8 if design.ports == "bytes" else None,
        rule="8",
        follows=("ports",),
        version=3,
    )


def _settings_of(part: type) -> dict[str, Setting]:
    return {each.name: each.metadata["setting"] for each in fields(part)}


SECTIONS = {
    "quantization": _settings_of(Quantization),
    "core": _settings_of(CoreShape),
    "receiver": _settings_of(Receiver),
    "link": _settings_of(Link),
    "search": _settings_of(Search),
}
"""The settings, grouped as in design.toml."""
SETTINGS = {name: setting for section in SECTIONS.values() for name, setting in section.items()}

PRESETS: dict[str, dict[str, object]] = {
    "small": {"lanes": 4},
    "default": {},
    "fast": {"lanes": 16},
    "fastest": {"lanes": 16, "moves": "block", "memories": "lut"},
    "wide": {"lanes": 32, "moves": "block", "unrolled": True, "memories": "lut"},
}
"""The named shapes of the core, which go with any code."""
