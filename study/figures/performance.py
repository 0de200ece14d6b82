"""Error rates: the paper's performance figure, its remarks and its open questions."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from ...golden import Awgn, Bsc, Crc, Design, ListDecoder, PacCode
from ...golden.codes.analysis import cutoff_ebn0_db, low_weights, sc_bound
from ..drawing import figure
from ..error_rates import simulate
from ..experiment import Experiment
from ..plots import draw_error_rates
from ..tally import Tally
from .boosting import Tables


def _measure(experiment: Experiment, point: float, errors: int) -> Tally:
    return simulate(experiment, [point], errors=errors, frames=3000 * errors).points[point]


def _fer(tally: Tally) -> str:
    return f"{tally.fer:.1e} ({tally.frame_errors} in {tally.frames:,})"


def _polar(k: int, conv: str = "1") -> Design:
    """Of length 128, with the best bit-channels at the paper's SNR of 3 dB."""
    return Design(PacCode(128, k, "cutoff", conv, profile_ebn0_db=3 + 10 * math.log10(64 / k)))


def performance(path: Path, errors: int) -> Tables:
    """The performance figure"""
    curves = (
        (Experiment(design=_polar(64), decoder="sc"), 4.5),
        (Experiment(design=_polar(72), decoder="list", crc=Crc.parse("8")), 3.5),
        (Experiment(decoder="fano"), 3.0),
        (Experiment(), 3.5),
    )
    runs = [
        simulate(experiment, np.arange(1, last + 0.1, 0.5), errors=errors, frames=10**5 * errors)
        for experiment, last in curves
    ]
    with figure(path) as axes:
        points = sorted(runs[0].points)
        bounds = [sc_bound(_polar(64).code, Awgn.from_ebn0(x, 0.5)) for x in points]
        draw_error_rates(axes, runs)
        axes.plot(points, bounds, "C0:", lw=1, label="SC bound, the sum of Z")
    return [
        [
            {"decoder": run.experiment.label}
            | {f"{x} dB": _fer(run.points[x]) for x in (2.0, 2.5, 3.0)}
            for run in runs
        ]
    ]


def profiles(path: Path, errors: int) -> Tables:
    """The RM profile against the polar profile, under Fano decoding at 2.5 dB"""
    rows = []
    for name, design in ("RM", Design()), ("polar", _polar(64, "1011011")):
        tally = _measure(Experiment(design=design, decoder="fano"), 2.5, errors)
        rows.append(
            {"profile": name, "FER": _fer(tally), "moves forward": f"{tally.work_mean:.0f}"}
        )
    return [rows]


def questions(path: Path, errors: int) -> Tables:
    """The open questions: other searches, other channels, other polynomials"""
    return [_searches(errors), _channels(errors), _polynomials(errors)]


def _searches(errors: int) -> list[dict[str, Any]]:
    fano = Experiment(decoder="fano")
    code, frames = fano.design.code, 100 * errors
    decoders = {"Fano": fano.decoder_at(2.0), "list 32": ListDecoder(code, 32)}
    for states in 4, 32:
        name = f"list Viterbi, {states} states of {32 // states}"
        decoders[name] = ListDecoder(code, 32, states=states)
    rows = []
    for name, decoder in decoders.items():
        tallies = (
            Tally.of(decoder.decode(llrs), data) for data, llrs in fano.frames(2.0, 0, frames)
        )
        rows.append(
            {"search, on the same frames at 2 dB": name, "FER": _fer(sum(tallies, Tally()))}
        )
    return rows


def _channels(errors: int) -> list[dict[str, Any]]:
    from scipy.optimize import brentq

    capacity = Awgn.from_ebn0(2.0, 0.5).capacity
    crossover = brentq(lambda p: Bsc(p).capacity - capacity, 1e-6, 0.5)
    rows = []
    for channel, point in ("awgn", 2.0), ("bsc", crossover), ("bec", 1 - capacity):
        row = {f"channel of capacity {capacity:.3f}": f"{channel} at {point:.3g}"}
        for name, design in ("RM profile", Design()), ("polar profile", _polar(64, "1011011")):
            experiment = Experiment(design=design, decoder="list", list_size=128, channel=channel)
            row[f"{name}, list 128"] = _fer(_measure(experiment, point, max(errors // 3, 1)))
        bound = experiment.channel_at(point).normal_approximation(128, 64)
        rows.append(row | {"normal approximation": f"{bound:.1e}"})
    return rows


def _polynomials(errors: int) -> list[dict[str, Any]]:
    rng = np.random.default_rng(1)
    drawn = ["1" + "".join(map(str, rng.integers(0, 2, n - 2))) + "1" for n in (4, 7, 7, 12, 24)]
    rows = []
    for conv in "1", "1011011", *drawn:
        code = PacCode(conv=conv)
        ((weight, count),) = low_weights(code).items()
        tally = _measure(Experiment(design=Design(code)), 2.5, 3 * errors)
        rows.append(
            {
                "polynomial": conv,
                "lightest words": f"{count:,} of weight {weight}",
                "fixed-point FER at 2.5 dB": _fer(tally),
            }
        )
    return rows


def longer(path: Path, errors: int) -> Tables:
    """Profiles for (256,128), with the fixed-point decoder"""
    rows = []
    for rule, ebn0_db in ("cutoff", None), ("rm", None), ("rm-cutoff", None), ("rm-cutoff", 2.0):
        code = PacCode(256, 128, rule, profile_ebn0_db=ebn0_db)
        row = {"profile": rule + (f" at {ebn0_db} dB" if ebn0_db else "")}
        row["cutoff Eb/N0"] = f"{cutoff_ebn0_db(code):.2f}"
        for point in 2.5, 3.0:
            tally = _measure(Experiment(design=Design(code)), point, errors)
            row |= {
                f"FER at {point} dB": _fer(tally),
                f"cycles at {point}": f"{tally.work_mean:.0f}",
            }
        rows.append(row)
    return [rows]
