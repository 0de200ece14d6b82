"""Benchmarks the RTL: its area, its clock, its cycles and its agreement with the model."""

from itertools import product
from statistics import median

from ...boards import core_area
from ...boards.flow.measure import core_clocks
from ...boards.flow.toolchain import DoesNotFit
from ...golden import CodeSet, Crc, Design, PacCode, preset
from ...golden.code_set import AnyDesign
from ...golden.settings import PRESETS as SHAPES
from ...golden.timing import port_clocks
from ..cosimulation import THROUGHPUT_EBN0_DB, Cosimulation, cosimulate
from ..experiment import Experiment
from ..workers import Workers
from .shared import PRESETS, Row, Rows

_DESIGNS = PRESETS | {
    "(64,32)": Design(PacCode(64, 32)),
    "(256,128)": Design(PacCode(256, 128, "rm-cutoff")),
    "(512,256)": Design(PacCode(512, 256, "rm-cutoff")),
    "(256,128) fastest": preset("fastest", PacCode(256, 128, "rm-cutoff")),
}
_ECP5_DESIGNS = {"wide": preset("wide")}  # too large for the UP5K
_DEVICES = {"ice40": "UP5K", "ecp5": "ECP5", "ecp5-5g": "ECP5-5G"}
_ROUTER_SEEDS = (1, 2, 3)
_FIRST_ROUTER_SEED = _ROUTER_SEEDS[:1]


def cores(pool: Workers) -> Rows:
    """Return the area, clock, throughput, latency and cycles of each design on each FPGA."""
    rows = []
    for design_rows in pool.in_order(_core_rows, (_DESIGNS | _ECP5_DESIGNS).items()):
        rows += design_rows
    return rows


def long_code(pool: Workers) -> Rows:
    """Return the throughput of the two quickest cores on the catalogue's longest code."""
    rows = []
    for name in "fastest", "wide":
        design = preset("pac-1024-512", None, **SHAPES[name])
        cycles_per_frame = _cosimulate_or_exit(design, THROUGHPUT_EBN0_DB, 5000).cycles_per_frame
        mhz = _median_mhz(design, "ecp5", _FIRST_ROUTER_SEED)
        rows.append(
            {
                "`pac-1024-512` on": f"`{name}`",
                "cycles a frame": f"{cycles_per_frame:.1f}",
                "MHz": f"{mhz:.1f}",
                "Mb/s": f"{design.payload_bits * mhz / cycles_per_frame:.1f}",
            }
        )
    return rows


def options_area(pool: Workers) -> Rows:
    """Return the area and the clock of the default design with each option of a receiver."""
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
            row[_DEVICES[family]] = f"{area.luts} / {area.block_rams}"
        row["MHz on the ECP5"] = f"{_median_mhz(design, 'ecp5', _FIRST_ROUTER_SEED):.1f}"
        rows.append(row)
    return rows


def several_codes(pool: Workers) -> Rows:
    """Return the area and the clock of a core for four codes, and of one for the largest alone."""
    largest = _DESIGNS["(256,128)"]
    code_set = CodeSet([PacCode(64, 32), PacCode(96, 48), PacCode(128, 64), largest])
    designs: dict[str, AnyDesign] = {
        "(256,128) alone": largest,
        "with (64,32), (96,48) and (128,64)": code_set,
    }
    rows = []
    for family in "ice40", "ecp5":
        for name, design in designs.items():
            row = {"codes": name} | _area_cells(design, family)
            row["MHz"] = f"{_median_mhz(design, family):.1f}"
            rows.append(row)
    return rows


def array_efficiency(pool: Workers) -> Rows:
    """Return the throughput of arrays of cores, as a fraction of that of as many single cores."""
    array = preset("fast", cores=8)
    designs = {
        "1 core": PRESETS["fast"],
        "8 cores": array,
        "8 cores, in order": array.replace(in_order=True),
        "and `--ring-depth 1024`": array.replace(in_order=True, ring_depth=1024),
    }
    runs = pool.in_order(cosimulate, [(design, 3.0, 30_000) for design in designs.values()])
    cycles = {name: run.cycles_per_frame for name, run in zip(designs, runs, strict=True)}
    return [
        {
            "`fast` at 3 dB": name,
            "cycles a frame": f"{cycles[name]:.1f}",
            "of cores x one core": f"{cycles['1 core'] / cycles[name] / design.cores:.0%}",
        }
        for name, design in designs.items()
    ]


def pre_decoders(pool: Workers) -> Rows:
    """Return the area and the throughput of arrays behind an SC pre-decoder, on the ECP5."""
    calls = (
        # preset, cores, LLRs a beat, the router's seeds
        ("fastest", 4, 32, ()),
        ("fastest", 6, 64, _FIRST_ROUTER_SEED),
        ("pac-128-64-fastest", 2, 64, _FIRST_ROUTER_SEED),
    )
    return list(pool.in_order(_pre_decoder_row, calls))


def whole_frames(pool: Workers) -> Rows:
    """Return the area and the throughput of arrays that take a frame on every clock."""
    design = preset("pac-128-64-fastest", front_end=True, llrs_per_beat=128)
    designs = {
        "4 cores": (design.replace(cores=4), _ROUTER_SEEDS),
        "6 cores": (design.replace(cores=6), ()),
        "6 cores, in order": (design.replace(cores=6, in_order=True), ()),
    }
    rows = pool.in_order(_rate_cells, designs.values())
    return [{"`pac-128-64-fastest`": name} | row for name, row in zip(designs, rows, strict=True)]


def agreement(pool: Workers) -> Rows:
    """Return the number of frames in which the RTL and the model differ, which must be 0."""
    ebn0s_db = (2.0, 2.5, 3.0, 3.5, 4.0)
    return list(pool.in_order(_agreement_row, product(("default", "fastest"), ebn0s_db)))


def _core_rows(name: str, design: Design) -> Rows:
    """Return a row of the table `cores` for each FPGA that `design` is measured on."""
    frames = (40_000 * 128) // max(design.code.n, 128)  # fewer frames of a long code
    cycles_per_frame = cosimulate(design, THROUGHPUT_EBN0_DB, frames).cycles_per_frame
    experiment = Experiment(design=design)
    tallies = {ebn0_db: experiment.run(ebn0_db, 0, 100_000) for ebn0_db in (2.5, 3.0, 3.5)}
    latency_cycles = tallies[3.5].work_mean + port_clocks(design)
    families = ["ecp5"] if name in _ECP5_DESIGNS else ["ice40", "ecp5"]
    if name == "fastest":
        families.append("ecp5-5g")

    rows = []
    for family in families:
        row: Row = {"design": name} | _area_cells(design, family)
        row["cycles a frame"] = f"{cycles_per_frame:.1f}"
        try:
            mhz = _median_mhz(design, family)
        except DoesNotFit:
            row |= {"MHz": "no fit", "Mb/s": "-", "Mb/s per kLUT": "-", "latency, us": "-"}
        else:
            mbit_per_second = design.payload_bits * mhz / cycles_per_frame
            row["MHz"] = f"{mhz:.1f}"
            row["Mb/s"] = f"{mbit_per_second:.1f}"
            row["Mb/s per kLUT"] = f"{1000 * mbit_per_second / row['LUT4']:.1f}"
            row["latency, us"] = f"{latency_cycles / mhz:.2f}"
        for ebn0_db, tally in tallies.items():
            row[f"search at {ebn0_db} dB"] = f"{tally.work_mean:.0f} / {tally.work_max:,}"
        rows.append(row)
    return rows


def _pre_decoder_row(name: str, core_count: int, llrs_per_beat: int, seeds: tuple[int, ...]) -> Row:
    design = preset(name, cores=core_count, front_end=True, llrs_per_beat=llrs_per_beat)
    row: Row = {"preset": f"`{name}`", "cores": core_count, "LLRs a beat": llrs_per_beat}
    return row | _rate_cells(design, seeds)


def _rate_cells(design: Design, seeds: tuple[int, ...]) -> Row:
    """Return the area, the clock, and for each Eb/N0 the cycles a frame, Mb/s and Mb/s per kLUT.

    Without any `seeds` for the router, only the cycles are measured.
    """
    row: Row = {}
    if seeds:
        area = core_area(design, "ecp5")
        mhz = _median_mhz(design, "ecp5", seeds)
        row["LUT4 / FF / RAM"] = f"{area.luts} / {area.flip_flops} / {area.block_rams}"
        row["MHz"] = f"{mhz:.1f}"
    else:
        row |= {"LUT4 / FF / RAM": "-", "MHz": "-"}
    for ebn0_db in 3.0, 3.5, 4.0:
        cycles_per_frame = _cosimulate_or_exit(design, ebn0_db, 200_000).cycles_per_frame
        cell = f"{cycles_per_frame:.2f}"
        if seeds:
            mbit_per_second = design.payload_bits * mhz / cycles_per_frame
            cell += f" / {mbit_per_second:.0f} / {1000 * mbit_per_second / area.luts:.1f}"
        row[f"{ebn0_db} dB"] = cell
    return row


def _agreement_row(name: str, ebn0_db: float) -> Row:
    run = _cosimulate_or_exit(PRESETS[name], ebn0_db, 100_000)
    return {
        "preset": name,
        "Eb/N0": ebn0_db,
        "frames": f"{run.frames:,}",
        "differences": run.differences,
    }


def _area_cells(design: AnyDesign, family: str) -> Row:
    area = core_area(design, family)
    return {
        "FPGA": _DEVICES[family],
        "LUT4": area.luts,
        "FF": area.flip_flops,
        "RAM": area.block_rams,
    }


def _median_mhz(design: AnyDesign, family: str, seeds: tuple[int, ...] = _ROUTER_SEEDS) -> float:
    """Return the median clock of the routed core over the router's `seeds`."""
    return median(core_clocks(design, family, seeds))


def _cosimulate_or_exit(design: Design, ebn0_db: float, frames: int) -> Cosimulation:
    """Return a cosimulation, and end the benchmarks if the RTL differs from the model."""
    run = cosimulate(design, ebn0_db, frames)
    if run.differences:
        raise SystemExit(f"the RTL and the model of {design} differ at {ebn0_db} dB")
    return run
