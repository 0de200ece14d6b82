"""The widest LLRs that fit a number of LUTs."""

from bisect import bisect_left

from ...common.errors import InputError, option
from ...golden import Design
from . import moves
from .race import Ledger

_WIDTHS = (3, 3), (3, 4), (4, 4), (4, 5), (4, 6), (5, 6), (5, 7), (6, 7), (6, 8), (7, 9)
"""Channel and internal bits, by their area. More than these gain nothing that can be measured."""
_SYNTHESIS_WORK = 10.0


def _luts(design: Design, family: str) -> tuple[int, float]:
    from ...boards import core_area

    return core_area(design, family).luts, _SYNTHESIS_WORK


class Room:
    def __init__(self, ledger: Ledger, max_luts: int, family: str) -> None:
        self._ledger, self._max_luts, self._family = ledger, max_luts, family

    def luts(self, design: Design) -> int:
        return self._ledger.run(_luts, [(design, self._family)])[0]

    def holds(self, design: Design) -> bool:
        return self.luts(design) <= self._max_luts

    def widest(self, design: Design, narrower: bool = False) -> Design:
        """`design` at the greatest widths that fit; with `narrower`, at less than its own."""
        own = design.channel_bits, design.llr_bits
        ladder = [_at(design, *x) for x in _WIDTHS if not narrower or sum(x) < sum(own)]
        fitting = bisect_left(ladder, True, key=lambda each: not self.holds(each))
        if not fitting:
            raise InputError(
                f"even with 3-bit LLRs this core takes {self.luts(_at(design, 3, 3)):,} LUT4 on "
                f"{self._family}: raise {option('max_luts')}, or take fewer {option('lanes')}"
            )
        return ladder[fitting - 1]


def _at(design: Design, channel_bits: int, llr_bits: int) -> Design:
    steps = min(channel_bits, llr_bits - 1) - min(design.channel_bits, design.llr_bits - 1)
    changes = {"channel_bits": channel_bits, "llr_bits": llr_bits}
    found = moves.changed(design, changes | moves.scaled(design, 2.0**steps))
    assert found  # the widths change no cycle count
    return found
