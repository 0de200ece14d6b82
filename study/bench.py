"""Measures the tables of docs/benchmarks.md. Run as `python -m pacfano.study.bench [PAGE]`."""

import os
import platform
import re
import sys
import time
import warnings
from dataclasses import replace
from itertools import product
from statistics import median
from typing import Any

import numpy as np

from ..boards import core_area
from ..boards.flow.measure import core_clocks
from ..boards.flow.toolchain import DoesNotFit
from ..common.errors import InputWarning
from ..common.storage import read_text, write_text
from ..golden import Crc, Design, ListDecoder, ModelDecoder, PacCode, preset
from ..golden.deadline import port_clocks
from ..golden.gain import NOMINAL
from .cosimulation import THROUGHPUT_EBN0_DB, cosimulate
from .error_rates import simulate
from .experiment import Experiment
from .tables import markdown_table
from .tally import Tally
from .workers import Workers, open_workers

PRESETS = {name: preset(name) for name in ("small", "default", "fast", "fastest")}
ARRAY = "fast, 8 cores"
DESIGNS = PRESETS | {
    ARRAY: preset("fast", cores=8),
    "(64,32)": Design(PacCode(64, 32)),
    "(256,128)": Design(PacCode(256, 128, "rm-cutoff")),
    "(512,256)": Design(PacCode(512, 256, "rm-cutoff")),
    "(256,128) fastest": preset("fastest", PacCode(256, 128, "rm-cutoff")),
    "(512,256) fastest": preset("fastest", PacCode(512, 256, "rm-cutoff")),
}
SEEDS = 1, 2, 3
DEVICES = {"ice40": "UP5K", "ecp5": "ECP5", "ecp5-5g": "ECP5-5G"}
Rows = list[dict[str, Any]]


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

    def chain(workers: int, frames: int = 1 << 20) -> float:
        return fastest(lambda: simulate(experiment, [3.5], frames=frames, workers=workers), frames)

    _, llrs = next(experiment.frames(3.0, 0, 1000))
    lists = ListDecoder(experiment.design.code, 32)
    times = {
        "model, decoding alone, 3 dB": decoding(3.0),
        "model, decoding alone, 3.5 dB": decoding(3.5),
        "`simulate`, the whole chain, 3.5 dB, 1 worker": chain(1),
        "the same, 2 workers": chain(2),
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


def _counted(tally: Tally) -> str:
    return f"{tally.fer:.2e} ({tally.frame_errors:,})"


def deadlines(pool: Workers) -> Rows:
    frames, rows = 20_000_000, []
    for name, period in ("default", 256), ("fastest", 128):
        design = PRESETS[name]
        limits = {"errors": frames, "frames": frames}
        tally = simulate(design.replace(buffer=128), 3.5, frame_period=period, **limits).points[3.5]
        row: dict[str, Any] = {"FER at 3.5 dB": name, "T": period}
        for size in 2, 8, 32, 128:
            errors = tally.errors_by_buffer[size]
            row[f"B = {size}"] = f"{errors / frames:.2e} ({errors:,})"
        rows.append(row | {"no buffer": _counted(simulate(design, 3.5, **limits).points[3.5])})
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
            row[f"{ebn0_db} dB"] = _counted(run.points[ebn0_db])
        rows.append(row)
    return rows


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
                "wrong answers that pass": f"{signal.undetected / wrong:.4f} ({signal.undetected:,} of {wrong:,})",
                "noise that passes": f"{noise.false_acceptance:.4f} ({noise.accepted_empty:,} of {noise.empty:,})",
            }
        )
    return rows


def options_area(pool: Workers) -> Rows:
    designs = {
        "default": Design(),
        "`--auto-gain`": Design(auto_gain=True),
        "`--buffer 128`": Design(buffer=128),
        "`-K 48 --crc 16`": Design(crc=Crc.parse("16")),
        "all three": Design(auto_gain=True, buffer=128, crc=Crc.parse("16")),
    }
    rows = []
    for name, design in designs.items():
        row = {"LUT4 / RAM": name}
        for family in "ice40", "ecp5":
            area = core_area(design, family)
            row[DEVICES[family]] = f"{area.luts} / {area.block_rams}"
        rows.append(row | {"MHz on the ECP5": f"{median(core_clocks(design, 'ecp5', SEEDS)):.1f}"})
    return rows


def _agreement(name: str, ebn0_db: float) -> dict[str, Any]:
    run = cosimulate(PRESETS[name], ebn0_db, 200_000)
    if run.differences:
        raise SystemExit(
            f"the RTL and the model differ on {run.differences} frames at {ebn0_db} dB"
        )
    return {
        "preset": name,
        "Eb/N0": ebn0_db,
        "frames": f"{run.frames:,}",
        "differences": run.differences,
    }


def agreement(pool: Workers) -> Rows:
    points = 2.0, 2.5, 3.0, 3.5, 4.0
    return list(pool.in_order(_agreement, product(("default", "fastest"), points)))


def cycle_limits(pool: Workers) -> Rows:
    rows = []
    for name, design in PRESETS.items():
        row = {"FER at 3.5 dB": name}
        for limit in 256, 1024, 4096, 16384:
            errors = 2000 if limit <= 1024 else 150
            tally = simulate(design.replace(max_cycles=limit), 3.5, errors=errors).points[3.5]
            row[f"{limit:,} cycles"] = _counted(tally)
        rows.append(row)
    return rows


def _core_rows(name: str, design: Design) -> Rows:
    frames = 10_000 if design.cores > 1 else 40_000 * 128 // max(design.code.n, 128)
    cycles = cosimulate(design, THROUGHPUT_EBN0_DB, frames).cycles_per_frame
    tallies = {x: Experiment(design=design).run(x, 0, 100_000) for x in (2.5, 3.0, 3.5)}
    work = {f"search at {x} dB": f"{t.work_mean:.0f} / {t.work_max:,}" for x, t in tallies.items()}
    families = ["ice40"] * (design.cores == 1) + ["ecp5"] + ["ecp5-5g"] * (name == "fastest")
    rows = []
    for family in families:
        area = core_area(design, family)
        row = {"design": name, "FPGA": DEVICES[family], "LUT4": area.luts, "FF": area.flip_flops}
        try:
            mhz = median(core_clocks(design, family, SEEDS[: 1 if design.cores > 1 else None]))
            rate = design.payload_bits * mhz / cycles
            latency = (tallies[3.5].work_mean + port_clocks(design)) / mhz
            speed = [
                f"{mhz:.1f}",
                f"{rate:.1f}",
                f"{1000 * rate / area.luts:.1f}",
                f"{latency:.2f}",
            ]
        except DoesNotFit:
            speed = ["no fit", "-", "-", "-"]
        row |= {"RAM": area.block_rams, "cycles a frame": f"{cycles:.1f}"}
        columns = "MHz", "Mb/s", "Mb/s per kLUT", "latency, us"
        rows.append(row | dict(zip(columns, speed, strict=True)) | work)
    return rows


def cores(pool: Workers) -> Rows:
    longest_first = sorted(DESIGNS.items(), key=lambda item: -item[1].cores)
    found = replace(pool, count=lambda: len(DESIGNS)).in_order(_core_rows, longest_first)
    by_name = {rows[0]["design"]: rows for rows in found}
    return [row for name in DESIGNS for row in by_name[name]]


def array_efficiency(pool: Workers) -> Rows:
    array = DESIGNS[ARRAY]
    designs = {"1 core": PRESETS["fast"], "8 cores": array}
    designs["8 cores, in order"] = array.replace(in_order=True)
    runs = list(pool.in_order(cosimulate, ((design, 3.0, 30_000) for design in designs.values())))
    alone = runs[0].cycles_per_frame
    return [
        {
            "`fast` at 3 dB": name,
            "cycles a frame": f"{run.cycles_per_frame:.1f}",
            "of cores x one core": f"{alone / run.cycles_per_frame / d.cores:.0%}",
        }
        for (name, d), run in zip(designs.items(), runs, strict=True)
    ]


def main(page: str | None = None, *only: str) -> None:
    """Print each table, or those named, and put it between its markers in `page`."""
    print(f"{platform.machine()}, {os.cpu_count()} cores")
    warnings.simplefilter("ignore", InputWarning)  # the tight limits are meant
    with open_workers() as pool:
        for measure in (
            software_speed,
            error_rates,
            cycle_limits,
            cores,
            array_efficiency,
            agreement,
        ):
            name = measure.__name__
            if only and name not in only:
                continue
            table = markdown_table(measure(pool))
            print(f"\n{name.replace('_', ' ')}\n{table}", flush=True)
            if page:
                marked = rf"(?s)(<!-- {name} -->\n).*?(<!-- end -->)"
                write_text(page, re.sub(marked, rf"\g<1>{table}\n\2", read_text(page)))


if __name__ == "__main__":
    main(*sys.argv[1:])
