"""Error rates, and the speed of the model."""

import time
from typing import Any

import numpy as np

from ...golden import Crc, Design, ListDecoder, ModelDecoder, PacCode, low_weights, union_bound
from ...golden.gain import NOMINAL
from ..error_rates import simulate
from ..experiment import Experiment
from ..workers import Workers
from . import PRESETS, Rows, counted


def software_speed(pool: Workers) -> Rows:
    experiment = Experiment()
    model = ModelDecoder(experiment.design)

    def fastest(work: Any, frames: int) -> float:
        """Microseconds a frame, in the best of three runs."""
        seconds = []
        for _ in range(3):
            start = time.perf_counter()
            work()
            seconds.append(time.perf_counter() - start)
        return 1e6 * min(seconds) / frames

    def decoding(ebn0_db: float, frames: int = 200_000) -> float:
        llrs = np.concatenate([model.quantize(x) for _, x in experiment.frames(ebn0_db, 0, frames)])
        return fastest(lambda: model.decode_quantized(llrs), frames)

    def chain(workers: int, source: str, frames: int = 1 << 20) -> float:
        run = Experiment(source=source)
        return fastest(lambda: simulate(run, [3.5], frames=frames, workers=workers), frames)

    _, llrs = next(experiment.frames(3.0, 0, 1000))
    lists = ListDecoder(experiment.design.code, 32)
    times = {
        "model, decoding alone, 3 dB": decoding(3.0),
        "model, decoding alone, 3.5 dB": decoding(3.5),
        "`simulate`, the whole chain, 3.5 dB, 1 worker": chain(1, "channel"),
        "the same with `--source direct`": chain(1, "direct"),
        "and with 2 workers": chain(2, "direct"),
        "list 32, decoding alone, 3 dB": fastest(lambda: lists.decode(llrs), len(llrs)),
    }
    return [{"PAC(128,64)": name, "us a frame": f"{us:.2f}"} for name, us in times.items()]


def error_rates(pool: Workers) -> Rows:
    rows = []
    for name, design in PRESETS.items():
        row = {"preset": name}
        for ebn0_db, errors in (2.5, 1000), (3.0, 300), (3.5, 150):
            tally = simulate(Experiment(design=design), [ebn0_db], errors=errors).points[ebn0_db]
            row[f"{ebn0_db} dB"] = f"{tally.fer:.2e} ({tally.frame_errors} in {tally.frames:,})"
        rows.append(row)
    return rows


def error_floor(pool: Workers) -> Rows:
    rows, code = [], PacCode()
    weights = low_weights(code, 20)
    for ebn0_db, frames in (4.0, 10**8), (4.5, 2 * 10**8), (5.0, 4 * 10**8):
        tally = simulate(code, ebn0_db, errors=100, frames=frames, source="direct").points[ebn0_db]
        rows.append(
            {
                "Eb/N0": ebn0_db,
                "frames": f"{tally.frames:,}",
                "FER (errors)": counted(tally),
                "95% interval": "{:.1e} to {:.1e}".format(*tally.fer_interval),
                "union bound": f"{union_bound(code, weights, ebn0_db):.1e}",
            }
        )
    return rows


def cycle_limits(pool: Workers) -> Rows:
    rows = []
    for name, design in PRESETS.items():
        row = {"FER at 3.5 dB": name}
        for limit in 256, 1024, 4096, 16384:
            errors = 2000 if limit <= 1024 else 150
            tally = simulate(design.replace(max_cycles=limit), 3.5, errors=errors).points[3.5]
            row[f"{limit:,} cycles"] = counted(tally)
        rows.append(row)
    return rows


def deadlines(pool: Workers) -> Rows:
    frames, rows = 20_000_000, []
    for name, period in ("default", 256), ("fastest", 128):
        design = PRESETS[name]
        limits: dict[str, Any] = {"errors": frames, "frames": frames}
        tally = simulate(design.replace(buffer=128), 3.5, frame_period=period, **limits).points[3.5]
        row: dict[str, Any] = {"FER at 3.5 dB": name, "T": period}
        for size in 2, 8, 32, 128:
            errors = tally.errors_by_buffer[size]
            row[f"B = {size}"] = f"{errors / frames:.2e} ({errors:,})"
        rows.append(row | {"no buffer": counted(simulate(design, 3.5, **limits).points[3.5])})
    return rows


def gains(pool: Workers) -> Rows:
    rows, varying = [], (4 / NOMINAL, 32 / NOMINAL)
    for name, design, gain in (
        ("true LLRs", Design(), None),
        ("`--auto-gain`, mean 4 to 32", Design(auto_gain=True), varying),
        ("fixed scale, the same gains", Design(), varying),
    ):
        row = {"default design": name}
        for ebn0_db, frames in (2.5, 500_000), (3.0, 2_500_000), (3.5, 10_000_000):
            run = simulate(design, ebn0_db, gain=gain, errors=2000, frames=frames, seed=2)
            row[f"{ebn0_db} dB"] = counted(run.points[ebn0_db])
        rows.append(row)
    return rows


def _share(part: int, whole: int) -> str:
    return f"{part / whole:.4f} ({part:,} of {whole:,})"


def crcs(pool: Workers) -> Rows:
    rows = []
    for width, crc in (3, "0xb"), (6, "6"), (8, "8"):
        design = Design(crc=Crc.parse(crc))
        signal = simulate(design, 2.0, errors=10**9, frames=300_000).points[2.0]
        noise = simulate(design, 2.0, noise_share=1, errors=10**9, frames=20_000).points[2.0]
        wrong = signal.frame_errors - signal.gave_up
        rows.append(
            {
                "CRC": f"{width} bits",
                "2^-width": f"{2**-width:.4f}",
                "wrong answers that pass": _share(signal.undetected, wrong),
                "noise that passes": _share(noise.accepted_empty, noise.empty),
            }
        )
    return rows
