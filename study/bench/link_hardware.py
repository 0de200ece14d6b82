"""Benchmarks the RTL of a link: the area and the clock of the default design with its options."""

from statistics import median

from ...boards import core_area
from ...boards.flow.measure import core_clocks
from ...golden import preset
from ..workers import Workers
from .shared import Rows

_RECEIVER = preset("default", sync_word="ccsds-64", auto_gain=True)
_DESIGNS = {
    "default": preset("default"),
    "`--sync-word ccsds-64 --auto-gain`": _RECEIVER,
    "and `--randomizer ccsds --ports bytes`": _RECEIVER.replace(randomizer="ccsds", ports="bytes"),
}
_ROUTER_SEEDS = (1, 2, 3)


def link_area(pool: Workers) -> Rows:
    """Return the area and the clock of each design on the UP5K, and its share of the default's."""
    rows, clocks = [], []
    for name, design in _DESIGNS.items():
        area = core_area(design, "ice40")
        clocks.append(median(core_clocks(design, "ice40", _ROUTER_SEEDS)))
        rows.append(
            {
                "on the UP5K": name,
                "LUT4": area.luts,
                "FF": area.flip_flops,
                "RAM": area.block_rams,
                "MHz": f"{clocks[-1]:.1f}",
                "of the default's clock": f"{clocks[-1] / clocks[0]:.0%}",
            }
        )
    return rows
