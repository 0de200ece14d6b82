"""Benchmarks the model: its speed, and the error rates of the designs."""

import time
from collections.abc import Callable

import numpy as np

from ...golden import (
    Crc,
    Design,
    ListDecoder,
    ModelDecoder,
    PacCode,
    low_weights,
    preset,
    union_bound,
)
from ..error_rates import simulate
from ..experiment import Experiment
from ..optimizer.trial import GAINS
from ..run_warnings import decoding_period
from ..workers import Workers
from .shared import PRESETS, Row, Rows, fer_cell

_TIMING_RUNS = 3
_NO_ERROR_LIMIT = 10**9


def software_speed(pool: Workers) -> Rows:
    """Return the microseconds that the model, `simulate` and a list decoder take for a frame."""
    times = {
        "model, decoding alone, 3 dB": _time_model(3.0),
        "model, decoding alone, 3.5 dB": _time_model(3.5),
        "`simulate`, the whole chain, 3.5 dB, 1 worker": _time_simulate("channel", workers=1),
        "the same with `--source direct`": _time_simulate("direct", workers=1),
        "and with 2 workers": _time_simulate("direct", workers=2),
        "list 32, decoding alone, 3 dB": _time_list_decoder(3.0),
    }
    return [
        {"PAC(128,64)": name, "us a frame": f"{microseconds:.2f}"}
        for name, microseconds in times.items()
    ]


def error_rates(pool: Workers) -> Rows:
    """Return the FER of each preset at three points."""
    errors_by_ebn0_db = {2.5: 1000, 3.0: 300, 3.5: 150}
    rows = []
    for name, design in PRESETS.items():
        row = {"preset": name}
        for ebn0_db, errors in errors_by_ebn0_db.items():
            tally = simulate(Experiment(design=design), [ebn0_db], errors=errors).points[ebn0_db]
            row[f"{ebn0_db} dB"] = f"{tally.fer:.2e} ({tally.frame_errors} in {tally.frames:,})"
        rows.append(row)
    return rows


def error_floor(pool: Workers) -> Rows:
    """Return the FER of the default design at high Eb/N0, beside the union bound."""
    frames_by_ebn0_db = {4.0: 10**8, 4.5: 2 * 10**8, 5.0: 4 * 10**8}
    code = PacCode()
    weights = low_weights(code, max_weight=20)
    rows = []
    for ebn0_db, frames in frames_by_ebn0_db.items():
        tally = simulate(code, ebn0_db, errors=100, frames=frames, source="direct").points[ebn0_db]
        low, high = tally.fer_interval
        rows.append(
            {
                "Eb/N0": ebn0_db,
                "frames": f"{tally.frames:,}",
                "FER (errors)": fer_cell(tally),
                "95% interval": f"{low:.1e} to {high:.1e}",
                "union bound": f"{union_bound(code, weights, ebn0_db):.1e}",
            }
        )
    return rows


def cycle_limits(pool: Workers) -> Rows:
    """Return the FER of each preset under four cycle limits."""
    errors_by_limit = {256: 2000, 1024: 2000, 4096: 150, 16384: 150}
    rows = []
    for name, design in (PRESETS | {"wide": preset("wide")}).items():
        row = {"FER at 3.5 dB": name}
        for limit, errors in errors_by_limit.items():
            tally = simulate(design.replace(max_cycles=limit), 3.5, errors=errors).points[3.5]
            row[f"{limit:,} cycles"] = fer_cell(tally)
        rows.append(row)
    return rows


def deadlines(pool: Workers) -> Rows:
    """Return the FER with a frame every T clocks, for buffers of B frames and without a buffer."""
    frames = 20_000_000
    rows = []
    for name, period in ("default", 256), ("fastest", 128):
        design = PRESETS[name]
        row: Row = {"FER at 3.5 dB": name, "T": period}
        # One run with the largest buffer also counts the errors of each smaller buffer.
        buffered = design.replace(buffer=128)
        loaded = simulate(buffered, 3.5, frame_period=period, errors=frames, frames=frames)
        for size in 2, 8, 32, 128:
            errors = loaded.points[3.5].errors_by_buffer[size]
            row[f"B = {size}"] = f"{errors / frames:.2e} ({errors:,})"
        unloaded = simulate(design, 3.5, errors=frames, frames=frames)
        row["no buffer"] = fer_cell(unloaded.points[3.5])
        rows.append(row)
    return rows


def overload(pool: Workers) -> Rows:
    """Return the FER of the default design with a buffer of 8 frames, in and near overload."""
    frames = 1_000_000
    design = Design(buffer=8)
    needed = decoding_period(Experiment(design=design), 3.5)
    rows = []
    for period in 136, 150, 160, 170, 181, 200, 256:
        excess_work = max(1 - period / needed, 0)
        row: Row = {"T": period, "work that does not fit": f"{excess_work:.3f}"}
        for policy in "abort", "drop":
            loaded = design.replace(overload=policy)
            run = simulate(loaded, 3.5, frame_period=period, errors=frames, frames=frames)
            row[f"FER with `{policy}`"] = fer_cell(run.points[3.5])
        rows.append(row)
    return rows


def gains(pool: Workers) -> Rows:
    """Return the FER on true LLRs, and on LLRs of varying gain with and without automatic gain."""
    frames_by_ebn0_db = {2.5: 500_000, 3.0: 2_500_000, 3.5: 10_000_000}
    cases = (
        ("true LLRs", Design(), None),
        ("`--auto-gain`, mean 4 to 32", Design(auto_gain=True), GAINS),
        ("fixed scale, the same gains", Design(), GAINS),
    )
    rows = []
    for name, design, gain in cases:
        row = {"default design": name}
        for ebn0_db, frames in frames_by_ebn0_db.items():
            results = simulate(design, ebn0_db, gain=gain, errors=2000, frames=frames, seed=2)
            row[f"{ebn0_db} dB"] = fer_cell(results.points[ebn0_db])
        rows.append(row)
    return rows


def crcs(pool: Workers) -> Rows:
    """Return how often a wrong answer, or a frame of pure noise, passes each of three CRCs."""
    crcs_by_width = {3: "0xb", 6: "6", 8: "8"}
    rows = []
    for width, crc in crcs_by_width.items():
        design = Design(crc=Crc.parse(crc))
        signal = simulate(design, 2.0, errors=_NO_ERROR_LIMIT, frames=300_000).points[2.0]
        noise = simulate(design, 2.0, noise_share=1, errors=_NO_ERROR_LIMIT, frames=20_000)
        noise_tally = noise.points[2.0]
        wrong_answers = signal.frame_errors - signal.gave_up
        rows.append(
            {
                "CRC": f"{width} bits",
                "2^-width": f"{2**-width:.4f}",
                "wrong answers that pass": _fraction_cell(signal.undetected, wrong_answers),
                "noise that passes": _fraction_cell(noise_tally.accepted_empty, noise_tally.empty),
            }
        )
    return rows


def _fraction_cell(part: int, whole: int) -> str:
    return f"{part / whole:.4f} ({part:,} of {whole:,})"


def _time_model(ebn0_db: float, frames: int = 200_000) -> float:
    experiment = Experiment()
    model = ModelDecoder(experiment.design)
    chunks = [model.quantize(llrs) for _, llrs in experiment.frames(ebn0_db, 0, frames)]
    quantized = np.concatenate(chunks)
    return _microseconds_per_frame(lambda: model.decode_quantized(quantized), frames)


def _time_simulate(source: str, workers: int, frames: int = 1 << 20) -> float:
    experiment = Experiment(source=source)
    return _microseconds_per_frame(
        lambda: simulate(experiment, [3.5], frames=frames, workers=workers), frames
    )


def _time_list_decoder(ebn0_db: float) -> float:
    experiment = Experiment()
    decoder = ListDecoder(experiment.design.code, 32)
    _, llrs = next(experiment.frames(ebn0_db, 0, 1000))
    return _microseconds_per_frame(lambda: decoder.decode(llrs), len(llrs))


def _microseconds_per_frame(decode: Callable[[], object], frames: int) -> float:
    """Return the time of the quickest of several calls of `decode`, over its number of `frames`."""
    seconds = []
    for _ in range(_TIMING_RUNS):
        start = time.perf_counter()
        decode()
        seconds.append(time.perf_counter() - start)
    return 1e6 * min(seconds) / frames
