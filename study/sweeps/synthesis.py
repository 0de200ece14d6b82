"""Measures the area and the clock of a sweep's candidates."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ...common.pace import Pace
from ...golden import Design
from ..journal import Journal
from ..workers import Workers
from .outcome import Candidate


def with_area_and_clock(
    candidates: list[Candidate],
    family: str,
    pool: Workers,
    journal: Journal,
    progress: Callable[[str], None],
) -> list[Candidate]:
    """Return `candidates` with their area and clock on the FPGA `family`.

    A core that `journal` does not have yet is synthesized and routed on the workers of `pool`.
    """

    def key_of(candidate: Candidate) -> str:
        return Journal.key(candidate.design.id, family)

    missing = {}
    for candidate in candidates:
        if not journal.get(key_of(candidate)):
            missing[key_of(candidate)] = (candidate.design, family)
    progress(f"Synthesizing and routing {len(missing)} cores for {family}")
    pace = Pace()
    results = pool.in_order(_synthesize_and_route, missing.values())
    for done, (key, fields) in enumerate(zip(missing, results, strict=True), start=1):
        journal.put(key, fields)
        progress(f"  {done} of {len(missing)}, {pace.time_left(done, len(missing))}")
    return [replace(candidate, **journal.get(key_of(candidate))) for candidate in candidates]


def _synthesize_and_route(design: Design, family: str) -> dict[str, Any]:
    """Return the fields of a `Candidate` that hold its area and its clock."""
    from ...boards import core_area, core_clock
    from ...boards.flow.toolchain import DoesNotFit

    area = core_area(design, family)
    try:
        mhz = core_clock(design, family)
    except DoesNotFit:
        mhz = None
    return {"luts": area.luts, "block_rams": area.block_rams, "mhz": mhz}
