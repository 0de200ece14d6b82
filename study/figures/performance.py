"""The sections on error rates: the paper's performance figure, remarks and open questions."""

import math
from pathlib import Path

import numpy as np

from ...golden import Awgn, Bsc, Crc, Design, ListDecoder, PacCode
from ...golden.codes.analysis import cutoff_ebn0_db, low_weights, sc_bound
from ..curves import draw_error_rates
from ..drawing import figure
from ..error_rates import simulate
from ..experiment import Experiment
from ..tally import Tally
from .section import PAPER_SNR_DB, Row, Table

_PAPER_POLYNOMIAL = "1011011"
_NO_CONVOLUTION = "1"

# A point ends after this many frames for each error that is asked for.
_CURVE_FRAMES_PER_ERROR = 10**5
_TABLE_FRAMES_PER_ERROR = 3000


def error_rate_curves(path: Path, errors: int) -> list[Table]:
    """Plot the FER of the PAC code and of polar codes, and return a table of three points."""
    polar = _polar_design(k=64)
    polar_with_crc = _polar_design(k=72)
    experiments_and_last_points = (
        (Experiment(design=polar, decoder="sc"), 4.5),
        (Experiment(design=polar_with_crc, decoder="list", crc=Crc.parse("8")), 3.5),
        (Experiment(decoder="fano"), 3.0),
        (Experiment(), 3.5),
    )
    runs = []
    for experiment, last_db in experiments_and_last_points:
        ebn0s_db = np.arange(1, last_db + 0.1, 0.5)
        frames = _CURVE_FRAMES_PER_ERROR * errors
        runs.append(simulate(experiment, ebn0s_db, errors=errors, frames=frames))

    sc_points = sorted(runs[0].points)
    sc_bounds = [sc_bound(polar.code, Awgn.from_ebn0(ebn0_db, 0.5)) for ebn0_db in sc_points]
    with figure(path) as axes:
        draw_error_rates(axes, runs)
        axes.plot(sc_points, sc_bounds, "C0:", linewidth=1, label="SC bound, the sum of Z")

    table = []
    for run in runs:
        cells = {f"{ebn0_db} dB": _fer_cell(run.points[ebn0_db]) for ebn0_db in (2.0, 2.5, 3.0)}
        table.append({"decoder": run.experiment.label} | cells)
    return [table]


def rate_profiles(path: Path, errors: int) -> list[Table]:
    """Return a table of Fano decoding under the Reed-Muller and the polar rate profile."""
    table = []
    for name, design in _designs_by_profile().items():
        tally = _measure(Experiment(design=design, decoder="fano"), 2.5, errors)
        table.append(
            {"profile": name, "FER": _fer_cell(tally), "moves forward": f"{tally.work_mean:.0f}"}
        )
    return [table]


def open_questions(path: Path, errors: int) -> list[Table]:
    """Return a table each for other decoders, other channels and other polynomials."""
    return [_other_decoders(errors), _other_channels(errors), _other_polynomials(errors)]


def longer_code_profiles(path: Path, errors: int) -> list[Table]:
    """Return a table of the FER and the cycles of PAC(256,128) under four rate profiles."""
    table = []
    for rule, profile_db in ("cutoff", None), ("rm", None), ("rm-cutoff", None), ("rm-cutoff", 2.0):
        code = PacCode(256, 128, rule, profile_ebn0_db=profile_db)
        row = {
            "profile": rule if profile_db is None else f"{rule} at {profile_db} dB",
            "cutoff Eb/N0": f"{cutoff_ebn0_db(code):.2f}",
        }
        for ebn0_db in 2.5, 3.0:
            tally = _measure(Experiment(design=Design(code)), ebn0_db, errors)
            row[f"FER at {ebn0_db} dB"] = _fer_cell(tally)
            row[f"cycles at {ebn0_db}"] = f"{tally.work_mean:.0f}"
        table.append(row)
    return [table]


def _other_decoders(errors: int) -> Table:
    """Return the FERs of Fano, list and list Viterbi decoding, all on identical frames."""
    ebn0_db = 2.0
    list_size = 32
    frames = 100 * errors
    experiment = Experiment(decoder="fano")
    code = experiment.design.code
    decoders = {
        "Fano": experiment.decoder_at(ebn0_db),
        f"list {list_size}": ListDecoder(code, list_size),
    }
    for states in 4, 32:
        name = f"list Viterbi, {states} states of {list_size // states}"
        decoders[name] = ListDecoder(code, list_size, states=states)
    table = []
    for name, decoder in decoders.items():
        tally = Tally()
        for data, llrs in experiment.frames(ebn0_db, 0, frames):
            tally += Tally.of(decoder.decode(llrs), data)
        table.append({"search, on the same frames at 2 dB": name, "FER": _fer_cell(tally)})
    return table


def _other_channels(errors: int) -> Table:
    """Return the FERs of both profiles on three channels that have one capacity."""
    from scipy.optimize import brentq

    capacity = Awgn.from_ebn0(2.0, 0.5).capacity
    crossover = brentq(lambda probability: Bsc(probability).capacity - capacity, 1e-6, 0.5)
    list_errors = max(errors // 3, 1)  # a list of 128 is slow
    table = []
    for channel, point in ("awgn", 2.0), ("bsc", crossover), ("bec", 1 - capacity):
        row = {f"channel of capacity {capacity:.3f}": f"{channel} at {point:.3g}"}
        for name, design in _designs_by_profile().items():
            experiment = Experiment(design=design, decoder="list", list_size=128, channel=channel)
            row[f"{name} profile, list 128"] = _fer_cell(_measure(experiment, point, list_errors))
        # Every experiment of this row has the same channel, so the last one serves.
        bound = experiment.channel_at(point).normal_approximation(128, 64)
        row["normal approximation"] = f"{bound:.1e}"
        table.append(row)
    return table


def _other_polynomials(errors: int) -> Table:
    """Return the lowest-weight codewords and the FER of the paper's polynomial and of others."""
    rng = np.random.default_rng(1)
    polynomials = [_NO_CONVOLUTION, _PAPER_POLYNOMIAL]
    for taps in 4, 7, 7, 12, 24:
        inner_taps = rng.integers(0, 2, taps - 2)
        polynomials.append("1" + "".join(map(str, inner_taps)) + "1")
    return [_polynomial_row(polynomial, errors) for polynomial in polynomials]


def _polynomial_row(polynomial: str, errors: int) -> Row:
    code = PacCode(conv=polynomial)
    counts = low_weights(code)
    min_weight = min(counts)
    tally = _measure(Experiment(design=Design(code)), 2.5, 3 * errors)
    return {
        "polynomial": polynomial,
        "lowest-weight codewords": f"{counts[min_weight]:,} of weight {min_weight}",
        "fixed-point FER at 2.5 dB": _fer_cell(tally),
    }


def _polar_design(k: int, polynomial: str = _NO_CONVOLUTION) -> Design:
    """Return the design of length 128 whose data take the best bit-channels at the paper's SNR."""
    ebn0_db = PAPER_SNR_DB + 10 * math.log10(64 / k)  # Eb/N0 equals that SNR at rate 1/2
    return Design(PacCode(128, k, "cutoff", polynomial, profile_ebn0_db=ebn0_db))


def _designs_by_profile() -> dict[str, Design]:
    """Return PAC(128,64) with the Reed-Muller and with the polar rate profile."""
    return {"RM": Design(), "polar": _polar_design(64, _PAPER_POLYNOMIAL)}


def _measure(experiment: Experiment, point: float, errors: int) -> Tally:
    frames = _TABLE_FRAMES_PER_ERROR * errors
    return simulate(experiment, [point], errors=errors, frames=frames).points[point]


def _fer_cell(tally: Tally) -> str:
    return f"{tally.fer:.1e} ({tally.frame_errors} in {tally.frames:,})"
