"""Warns of a design whose rate profile is beyond sequential decoding at its design point."""

from functools import lru_cache

import numpy as np

from ..common.errors import option, warn
from . import catalogue
from .channels import BY_EBN0, Channel, named_channel, natural_ebn0_db
from .channels.density import split_channels
from .code_set import AnyDesign
from .codes.analysis import cutoff_ebn0_db
from .codes.code import PacCode, rate_matcher_of
from .design import Design
from .nr.code import NrCode

# Each data bit beyond the cutoff-rate profile about doubles the work of a search.
_TOLERATED_EXCESS_BITS = 3
_SMALL_TREE_BITS = 8  # with no more data bits than this, even the whole tree is soon searched


def check_decodable(design: AnyDesign) -> None:
    """Warn for each code of `design` whose searches will often time out."""
    for each in design.designs:
        if not is_decodable(each):
            warn(_warning(each))


def is_decodable(design: Design) -> bool:
    """Return whether the profile is within reach of sequential decoding at the design point."""
    if isinstance(design.code, NrCode):  # it has no other profile; docs/5g.md says where it is hard
        return True
    return _is_within_reach(design.code, _design_channel(design))


def needs_a_design_point(code: PacCode) -> bool:
    """Return whether `code` is decodable only on a better channel than its default design's."""
    if isinstance(code, NrCode):
        return False
    channel = named_channel(
        "awgn", natural_ebn0_db(min(code.n, code.mother_length), code.k), code.rate
    )
    return not _is_within_reach(code, channel)


def _design_channel(design: Design) -> Channel:
    return named_channel(design.design_channel, design.design_ebn0_db, design.code.rate)


def _is_within_reach(code: PacCode, channel: Channel) -> bool:
    return code.k <= _SMALL_TREE_BITS or _excess_bits(code, channel) <= _TOLERATED_EXCESS_BITS


@lru_cache(maxsize=64)
def _excess_bits(code: PacCode, channel: Channel) -> float:
    """Return the most by which the data bits up to an index exceed the cutoff rates up to it."""
    cutoff_profile = np.cumsum(split_channels(channel, rate_matcher_of(code)).cutoff_rate)
    return float((np.cumsum(code.data_mask) - cutoff_profile).max())


def _warning(design: Design) -> str:
    code, channel = design.code, design.design_channel
    excess = _excess_bits(code, _design_channel(design))
    if channel in BY_EBN0:
        design_point = f"{channel} at {design.design_ebn0_db:g} dB"
        setting = option("design_ebn0_db")
    else:
        design_point = channel
        setting = option("design_channel")
    better_channel = "a better channel"
    if channel == "awgn":
        better_channel = f"a channel of {cutoff_ebn0_db(code):.1f} dB"
    return (
        f"the profile of {code} is beyond sequential decoding at its design point, {design_point}: "
        f"it runs {excess:.0f} bits above the cutoff rates, so many searches will time out. "
        f"Take {_better_design(code)}, {option('profile', 'rm-cutoff')}, or {better_channel} with "
        f"{setting} set to it"
    )


def _better_design(code: PacCode) -> str:
    name = f"pac-{code.n}-{code.k}"
    if name in catalogue.FILES:
        return f"{option('preset', name)} from the catalogue"
    return "a design from the catalogue (docs/optimize.md) or from `optimize`"
