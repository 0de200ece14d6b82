"""Benchmarks the RTL of 5G codes: a PBCH decoder, and a blind search of PDCCH candidates."""

import math
from statistics import median

import numpy as np

from ...boards import core_area
from ...boards.flow.measure import core_clocks
from ...golden import CodeSet, Design, ModelDecoder, NrCode
from ...golden.code_set import AnyDesign
from ...sim import RtlDecoder
from ..cosimulation import cosimulate
from ..experiment import Experiment
from ..workers import Workers
from .shared import Row, Rows, fer_cell

_PBCH_ESN0_DB = -7.23  # where a list of eight has a BLER of 1e-3
_PBCH_FRAMES = 2000

_DCI_BITS = 40
_BITS_PER_LEVEL = 108
_RNTI = 0x4601
# For each aggregation level: its candidates in a slot, and an Es/N0 in dB for a BLER below 1e-2.
_CANDIDATES = {1: 6, 2: 6, 4: 2, 8: 2, 16: 1}
_ESN0_DB = {1: 3.0, 2: -0.9, 4: -4.0, 8: -7.0, 16: -10.0}
_SLOTS = 50
_SEARCH_LIMIT = 2048
_CORE_COUNTS = (1, 2)


def nr_pbch_core(pool: Workers) -> Rows:
    """Return the area, the clock and the speed of the default PBCH decoder on the ECP5."""
    design = Design(NrCode("pbch", 32, 864))
    run = cosimulate(design, _ebn0_db(design, _PBCH_ESN0_DB), _PBCH_FRAMES)
    if run.differences:
        raise SystemExit(f"the RTL and the model of {design} differ")
    row = _routed_cells(design, run.cycles_per_frame, "block", seeds=(1, 2, 3))
    return [{"design": "`--nr pbch`"} | row]


def nr_blind_search(pool: Workers) -> Rows:
    """Return the PDCCH candidates that a decoder on the ECP5 searches in a second."""
    return list(pool.in_order(_blind_search_row, [(cores,) for cores in _CORE_COUNTS]))


def nr_search_limits(pool: Workers) -> Rows:
    """Return the BLER of each aggregation level within several cycle limits."""
    return list(pool.in_order(_search_limits_row, [(level,) for level in _CANDIDATES]))


def _blind_search_row(cores: int) -> Row:
    designs = [_dci_design(level) for level in _CANDIDATES]
    codes = CodeSet(designs, cores=cores, max_cycles=_SEARCH_LIMIT)
    llrs, numbers = _candidates(codes)
    rtl = RtlDecoder(codes)
    if rtl.decode(llrs, numbers).differences(ModelDecoder(codes).decode(llrs, numbers)).size:
        raise SystemExit(f"the RTL and the model of {codes} differ")
    return {"cores": cores} | _routed_cells(codes, rtl.clocks / len(llrs), "candidate", seeds=(1,))


def _candidates(codes: CodeSet) -> tuple[list[np.ndarray], list[int]]:
    """Return the LLRs and the code's number of each candidate. One in a slot holds a DCI."""
    levels = list(_CANDIDATES)
    numbers = [levels.index(level) for level, count in _CANDIDATES.items() for _ in range(count)]
    noise_share = 1 - 1 / len(numbers)
    sources = []
    for level, design in zip(levels, codes, strict=True):
        experiment = Experiment(design=design, noise_share=noise_share)
        chunks = experiment.frames(_ebn0_db(design, _ESN0_DB[level]), 0, _SLOTS * len(numbers))
        sources.append(frame for _, llrs in chunks for frame in llrs)
    numbers *= _SLOTS
    return [next(sources[number]) for number in numbers], numbers


def _search_limits_row(level: int) -> Row:
    design = _dci_design(level)
    ebn0_db = _ebn0_db(design, _ESN0_DB[level])
    empty = Experiment(design=design, noise_share=1).run(ebn0_db, 0, 100)
    row: Row = {
        "level": level,
        "E": design.code.n,
        "Es/N0, dB": f"{_ESN0_DB[level]:.1f}",
        "cycles if empty": f"{empty.work_mean:,.0f}",
    }
    for limit in _SEARCH_LIMIT, 8 * _SEARCH_LIMIT, design.max_cycles:
        tally = Experiment(design=design.replace(max_cycles=limit)).run(ebn0_db, 0, 10_000)
        row[f"BLER within {limit:,}"] = fer_cell(tally)
    return row


def _dci_design(level: int) -> Design:
    code = NrCode("dci", _DCI_BITS, _BITS_PER_LEVEL * level)
    return Design(code, rnti=_RNTI, moves="block", lanes=16)


def _ebn0_db(design: Design, esn0_db: float) -> float:
    """Return the Eb/N0 of the payload at this Es/N0 of a QPSK symbol."""
    return esn0_db - 10 * math.log10(2 * design.payload_bits / design.code.n)


def _routed_cells(design: AnyDesign, clocks: float, frame: str, seeds: tuple[int, ...]) -> Row:
    """Return the area and the speed on the ECP5, where each `frame` takes this many `clocks`."""
    area = core_area(design, "ecp5")
    mhz = median(core_clocks(design, "ecp5", seeds))
    return {
        "LUT4": area.luts,
        "FF": area.flip_flops,
        "RAM": area.block_rams,
        "MHz": f"{mhz:.1f}",
        f"cycles a {frame}": f"{clocks:.0f}",
        f"{frame}s a second": f"{round(1e6 * mhz / clocks, -2):,.0f}",
    }
