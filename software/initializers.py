"""Turns a design's tables into the initializers of the C library's arrays and structures."""

from typing import NamedTuple

import numpy as np

from ..common.integers import log2
from ..golden.gain import Gains
from ..golden.nodes import BLOCK
from ..golden.tables import CodeTables, Tables
from ..golden.workspace import constants_of
from .layout import packed_row, tree_levels

Members = list[object]
"""The members of a structure, in order. Each is a number, or a text of C."""

_NODE_FIELDS = "start", "bias", "passes", "level", "top", "has_data", "begins_step", "is_stacked"
_ABOVE_EVERY_TOTAL = (1 << 32) - 1


class Features(NamedTuple):
    """What the C sources compile only if a code needs it. Each is a macro, like HAS_CRC_TRIES."""

    crc_tries: bool
    crc_padding: bool
    permuted_data: bool
    parity_bits: bool
    rate_recovery: bool


def features_of(tables: Tables) -> Features:
    """Return the features that any code of the `tables` has."""
    codes = tables.codes
    return Features(
        crc_tries=any(code.crc_tries > 1 for code in codes),
        crc_padding=any(code.crc and code.crc.padding for code in codes),
        permuted_data=any(code.carriers != code.data_indices for code in codes),
        parity_bits=any(parity_terms_by_place(code) for code in codes),
        rate_recovery=not all(code.rate_matcher.is_one_run for code in codes),
    )


def node_rows(tables: Tables, code: CodeTables) -> list[tuple[int, ...]]:
    """Return the members of `tree_node` for each node of a `code`."""
    nodes = constants_of(code, tables.channel_limit, tables.llr_limit).nodes
    nodes["top"][0] = tree_levels(code) - 1
    return nodes[list(_NODE_FIELDS)].tolist()


def gain_rows(gains: Gains) -> list[tuple[int, ...]]:
    """Return the members of `gain_step` for each gain, from the highest gain down."""
    rows: list[tuple[int, ...]] = []
    for number, below in enumerate([*gains.thresholds, _ABOVE_EVERY_TOTAL], gains.first):
        factor, divisor = gains.value(number).as_integer_ratio()
        rows.append((below, factor, log2(divisor)))
    return rows


def data_mask_bytes(code: CodeTables) -> np.ndarray:
    """Return one bit for each index of v, which is 1 at the data indices."""
    mask = np.zeros(code.end, np.uint8)
    mask[list(code.data_indices)] = 1
    return packed_row(mask)


def data_places(code: CodeTables) -> np.ndarray:
    """Return, for each data index from the lowest up, which bit of the data it carries."""
    return np.argsort(code.carriers)


def parity_terms_by_place(code: CodeTables) -> list[tuple[int, int]]:
    """Return the members of the encoder's `parity_term` for each term of each parity bit."""
    place = code.carriers.index
    return [(bit.index, place(source)) for bit in code.parity_bits for source in bit.sources]


def parity_terms_by_node(code: CodeTables) -> list[tuple[int, int]]:
    """Return the members of the decoder's `parity_term` for each term of each parity bit."""
    node = [each.last for each in code.nodes].index
    return [(bit.index, node(source)) for bit in code.parity_bits for source in bit.sources]


def encoder_members(tables: Tables, number: int, mask: int | None) -> Members:
    """Return the encoder's `code_tables` for the code `number`, whose design has this `mask`."""
    code, features = tables.codes[number], features_of(tables)
    members: Members = [_data_format(tables, number, mask), f"IS_DATA_{number}"]
    members += [f"{code.taps:#x}u", code.n, code.end]
    if features.rate_recovery:
        members.append(_positions(code, number))
    if features.parity_bits:
        members += _parity_terms(code, number)
    return members


def decoder_members(tables: Tables, number: int, mask: int | None) -> Members:
    """Return the decoder's `code_tables` for the code `number`, whose design has this `mask`."""
    code, features = tables.codes[number], features_of(tables)
    matcher = code.rate_matcher
    members: Members = [_data_format(tables, number, mask), f"NODES_{number}"]
    members += [f"GAINS_{number}" if code.gains else "NULL", f"{code.taps:#x}u"]
    members += [code.schedule.cycles, code.max_cycles, len(code.nodes), code.n]
    members += [matcher.transmitted.start, code.delta, tree_levels(code)]
    if features.crc_tries:
        members += [code.schedule.check_cycles, code.crc_tries, code.near_masks]
    if features.rate_recovery:
        is_shortened = matcher.mode == "shorten" or code.mother_length < BLOCK  # see `tree_levels`
        members += [_positions(code, number), int(is_shortened)]
    if features.parity_bits:
        members += _parity_terms(code, number)
    return members


def _data_format(tables: Tables, number: int, mask: int | None) -> str:
    code = tables.codes[number]
    crc = code.crc
    members: Members = [0, 0, 0, code.payload_bits, 0, 0]
    if crc:
        without_top_term = crc.polynomial - (1 << crc.width)
        members = [f"{value:#x}u" for value in (without_top_term, crc.initial, crc.final)]
        members += [code.payload_bits, crc.width, crc.padding]
    if tables.mask_bits:
        members += [int(code.mask_bits > 0), f"{mask or 0:#x}u"]
    if features_of(tables).permuted_data:
        members.append(f"PLACES_{number}")
    return "{" + ", ".join(map(str, members)) + "}"


def _positions(code: CodeTables, number: int) -> str:
    return "NULL" if code.rate_matcher.is_one_run else f"POSITIONS_{number}"


def _parity_terms(code: CodeTables, number: int) -> Members:
    count = len(parity_terms_by_place(code))
    return [f"PARITY_TERMS_{number}" if count else "NULL", count]
