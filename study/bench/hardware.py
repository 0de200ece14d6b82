"""The Verilog: its area, its clock and its cycles."""

from itertools import product
from statistics import median
from typing import Any

from ...boards import core_area
from ...boards.flow.measure import core_clocks
from ...boards.flow.toolchain import DoesNotFit
from ...golden import CodeSet, Crc, Design, PacCode, preset
from ...golden.code_set import AnyDesign
from ...golden.deadline import port_clocks
from ..cosimulation import THROUGHPUT_EBN0_DB, Cosimulation, cosimulate
from ..experiment import Experiment
from ..workers import Workers
from . import PRESETS, Rows

DESIGNS = PRESETS | {
    "(64,32)": Design(PacCode(64, 32)),
    "(256,128)": Design(PacCode(256, 128, "rm-cutoff")),
    "(512,256)": Design(PacCode(512, 256, "rm-cutoff")),
    "(256,128) fastest": preset("fastest", PacCode(256, 128, "rm-cutoff")),
}
SEEDS = 1, 2, 3
DEVICES = {"ice40": "UP5K", "ecp5": "ECP5", "ecp5-5g": "ECP5-5G"}


def _core_rows(name: str, design: Design) -> Rows:
    frames = 40_000 * 128 // max(design.code.n, 128)
    cycles = cosimulate(design, THROUGHPUT_EBN0_DB, frames).cycles_per_frame
    tallies = {x: Experiment(design=design).run(x, 0, 100_000) for x in (2.5, 3.0, 3.5)}
    work = {f"search at {x} dB": f"{t.work_mean:.0f} / {t.work_max:,}" for x, t in tallies.items()}
    families = ["ice40", "ecp5"] + ["ecp5-5g"] * (name == "fastest")
    rows = []
    for family in families:
        area = core_area(design, family)
        row = {"design": name, "FPGA": DEVICES[family], "LUT4": area.luts, "FF": area.flip_flops}
        try:
            mhz = median(core_clocks(design, family, SEEDS))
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
    return [row for rows in pool.in_order(_core_rows, DESIGNS.items()) for row in rows]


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
        rows.append(row | {"MHz on the ECP5": f"{core_clocks(design, 'ecp5', SEEDS[:1])[0]:.1f}"})
    return rows


def several_codes(pool: Workers) -> Rows:
    largest = DESIGNS["(256,128)"]
    together = CodeSet([PacCode(64, 32), PacCode(96, 48), PacCode(128, 64), largest])
    designs: dict[str, AnyDesign] = {
        "(256,128) alone": largest,
        "with (64,32), (96,48) and (128,64)": together,
    }
    rows = []
    for family, (name, design) in product(("ice40", "ecp5"), designs.items()):
        area, mhz = core_area(design, family), median(core_clocks(design, family, SEEDS))
        row = {"codes": name, "FPGA": DEVICES[family], "LUT4": area.luts, "FF": area.flip_flops}
        rows.append(row | {"RAM": area.block_rams, "MHz": f"{mhz:.1f}"})
    return rows


def array_efficiency(pool: Workers) -> Rows:
    array = preset("fast", cores=8)
    designs = {"1 core": PRESETS["fast"], "8 cores": array}
    designs["8 cores, in order"] = array.replace(in_order=True)
    designs["and `--ring-depth 1024`"] = array.replace(in_order=True, ring_depth=1024)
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


def _front_end_row(name: str, cores: int, llrs_per_beat: int, is_routed: bool) -> dict[str, Any]:
    design = preset(name, cores=cores, front_end=True, llrs_per_beat=llrs_per_beat)
    row = {"preset": f"`{name}`", "cores": cores, "LLRs a beat": llrs_per_beat}
    row |= {"LUT4 / FF / RAM": "-", "MHz": "-"}
    if is_routed:
        area, (mhz,) = core_area(design, "ecp5"), core_clocks(design, "ecp5", SEEDS[:1])
        row["LUT4 / FF / RAM"] = f"{area.luts} / {area.flip_flops} / {area.block_rams}"
        row["MHz"] = f"{mhz:.1f}"
    for ebn0_db in 3.0, 3.5, 4.0:
        clocks = _agreed(design, ebn0_db).cycles_per_frame
        figures = [f"{clocks:.2f}"]
        if is_routed:
            rate = design.payload_bits * mhz / clocks
            figures += [f"{rate:.0f}", f"{1000 * rate / area.luts:.1f}"]
        row[f"{ebn0_db} dB"] = " / ".join(figures)
    return row


def front_ends(pool: Workers) -> Rows:
    designs = (
        ("fastest", 4, 32, False),
        ("fastest", 6, 64, True),
        ("pac-128-64-fastest", 2, 64, True),
    )
    return list(pool.in_order(_front_end_row, designs))


def _agreed(design: Design, ebn0_db: float, frames: int = 200_000) -> Cosimulation:
    run = cosimulate(design, ebn0_db, frames)
    if run.differences:
        raise SystemExit(f"the RTL and the model of {design} differ at {ebn0_db} dB")
    return run


def _agreement(name: str, ebn0_db: float) -> dict[str, Any]:
    run = _agreed(PRESETS[name], ebn0_db, 100_000)
    return {
        "preset": name,
        "Eb/N0": ebn0_db,
        "frames": f"{run.frames:,}",
        "differences": run.differences,
    }


def agreement(pool: Workers) -> Rows:
    points = 2.0, 2.5, 3.0, 3.5, 4.0
    return list(pool.in_order(_agreement, product(("default", "fastest"), points)))
