"""Benchmarks the decoding of 5G codes against a list of eight, the decoder that 5G was made for."""

import math
from typing import Any

import numpy as np

from ...golden import Awgn, Design, ModelDecoder, NrCode
from ...golden.channels import natural_ebn0_db
from ...golden.design import noise_passing
from ..error_rates import simulate
from ..tally import Tally
from ..workers import Workers
from .shared import Row, Rows, fer_cell

_BLER = 1e-3
_LIST_OF_EIGHT: dict[str, Any] = {"decoder": "list", "list_size": 8}
_NO_ERROR_LIMIT = 10**9
_DEADLINE = 4096

# The Es/N0 of a QPSK symbol at which a list of eight has a BLER of 1e-3, in the results of
# Robert Maunder's polar-3gpp-matlab.
_PUBLISHED_ESN0_DB = {
    ("pbch", 32, 864): -7.23,
    ("dci", 40, 108): 3.85,
    ("dci", 40, 216): -0.12,
    ("uci", 32, 108): 1.60,
    ("uci", 64, 216): 0.72,
    ("uci", 128, 432): 0.07,
}
_OTHER_SIZES = (
    ("dci", 12, 108),
    ("dci", 70, 108),
    ("dci", 39, 432),
    ("dci", 140, 216),
    ("dci", 140, 1728),
    ("uci", 12, 32),
    ("uci", 19, 240),
    ("uci", 20, 48),
    ("uci", 100, 128),
    ("uci", 140, 1100),
)
_LONG_SIZES = (("uci", 300, 1024), ("uci", 501, 1024))
_EMPTY_CANDIDATES = {
    ("uci", 16, 108): 100_000,
    ("uci", 32, 108): 200_000,
    ("dci", 40, 108): 10_000,
    ("dci", 40, 216): 1000,
    ("pbch", 32, 864): 1000,
}


def nr_published(pool: Workers) -> Rows:
    """Return the BLER and the cycles at the points where a published list of eight has 1e-3."""
    rows = []
    for size, esn0_db in _PUBLISHED_ESN0_DB.items():
        design = Design(NrCode(*size))
        _, a, e = size
        ebn0_db = esn0_db - 10 * math.log10(2 * a / e)
        tally = _tally(design, ebn0_db, errors=150)
        with_deadline = design.replace(moves="block", lanes=16, max_cycles=_DEADLINE)
        rows.append(
            {
                "(A, E)": _name(size),
                "Es/N0, dB": f"{esn0_db:.2f}",
                "BLER": fer_cell(tally),
                "mean cycles": f"{tally.work_mean:.0f}",
                "with one try": fer_cell(_tally(design.replace(crc_tries=1), ebn0_db)),
                f"`fastest` within {_DEADLINE:,} cycles": fer_cell(_tally(with_deadline, ebn0_db)),
            }
        )
    return rows


def nr_against_list(pool: Workers) -> Rows:
    """Return the errors of both decoders on the same frames, where our list of eight has 1e-3."""
    return [_compare(size) for size in _OTHER_SIZES + _LONG_SIZES]


def _compare(size: tuple[str, int, int]) -> Row:
    """Return the row of `nr_against_list` for a channel, an A and an E."""
    design = Design(NrCode(*size))
    ebn0_db = _where_the_list_has_its_bler(design)
    of_list = _tally(design, ebn0_db, errors=100, **_LIST_OF_EIGHT)
    ours = _tally(design, ebn0_db, errors=_NO_ERROR_LIMIT, frames=of_list.frames)
    return {
        "(A, E)": _name(size),
        "Eb/N0, dB": f"{ebn0_db:.2f}",
        "list 8": fer_cell(of_list),
        "Fano, fixed point": fer_cell(ours),
        "ratio": f"{ours.fer / of_list.fer:.2f}",
        "mean cycles": f"{ours.work_mean:.0f}",
    }


def _where_the_list_has_its_bler(design: Design) -> float:
    """Return that Eb/N0 roughly, by extending the curve from its last two points above 4e-3."""
    code, step_db = design.code, 0.5
    in_payload_db = 10 * math.log10(code.k / design.payload_bits)
    ebn0_db = round(natural_ebn0_db(min(code.n, code.mother_length), code.k) + in_payload_db - 1, 1)
    before, bler = 1.0, _tally(design, ebn0_db, **_LIST_OF_EIGHT).fer
    while bler > 4 * _BLER or before == 1:
        ebn0_db += step_db
        before, bler = bler, _tally(design, ebn0_db, errors=40, **_LIST_OF_EIGHT).fer
    return round(ebn0_db + step_db * math.log(bler / _BLER) / math.log(before / bler), 2)


def nr_noise(pool: Workers) -> Rows:
    """Return how often noise passes the CRC, and how many cycles an empty candidate takes."""
    rows = []
    for size, frames in _EMPTY_CANDIDATES.items():
        design = Design(NrCode(*size))
        sigma = Awgn.from_ebn0(design.design_ebn0_db, design.code.rate).sigma
        llrs = np.random.default_rng(1).normal(0, 2 / sigma, (frames, design.code.n))
        result = ModelDecoder(design).decode(llrs)
        passed = np.count_nonzero(~result.flagged)
        rows.append(
            {
                "(A, E)": _name(size),
                "8 x 2^-w": f"{noise_passing(design):.2e}",
                "noise that passes": f"{passed / frames:.2e} ({passed:,} of {frames:,})",
                "mean cycles": f"{result.cycles.mean():,.0f}",
                "timeouts": f"{result.gave_up.mean():.0%}",
                "cycles of a clean frame": design.min_cycles,
            }
        )
    return rows


def _tally(design: Design, ebn0_db: float, **options: Any) -> Tally:
    (tally,) = simulate(design, ebn0_db, **options).points.values()
    return tally


def _name(size: tuple[str, int, int]) -> str:
    channel, a, e = size
    return f"{channel.upper()} ({a}, {e})"
