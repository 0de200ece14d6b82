"""Finds the widest LLRs with which a core fits in a number of LUTs."""

from bisect import bisect_left
from typing import NamedTuple

from ...common.errors import InputError, option
from ...golden import Design
from .cache import COUNT_LUTS_JOB, ResultCache
from .neighbours import apply_changes, rescaled_settings

_SYNTHESIS_WORK = 10.0


class _Widths(NamedTuple):
    """The bits of a channel LLR and of an internal LLR."""

    channel_bits: int
    llr_bits: int

    @property
    def total_bits(self) -> int:
        """The sum of both widths, which grows with the area."""
        return self.channel_bits + self.llr_bits

    @property
    def usable_bits(self) -> int:
        """The bits that a channel LLR may fill, if the sum of two LLRs is not to saturate."""
        return min(self.channel_bits, self.llr_bits - 1)


# In ascending order of area. Wider LLRs than these bring no improvement that can be measured.
_CHOICES = (
    _Widths(3, 3),
    _Widths(3, 4),
    _Widths(4, 4),
    _Widths(4, 5),
    _Widths(4, 6),
    _Widths(5, 6),
    _Widths(5, 7),
    _Widths(6, 7),
    _Widths(6, 8),
    _Widths(7, 9),
)


class LutLimit:
    """A limit of `max_luts` LUT4s on the FPGA `family`, which is checked by synthesis."""

    def __init__(self, cache: ResultCache, max_luts: int, family: str) -> None:
        self._cache = cache
        self._max_luts = max_luts
        self._family = family

    def luts(self, design: Design) -> int:
        """Return the number of LUT4s in the core of `design`."""
        (luts,) = self._cache.run(COUNT_LUTS_JOB, _count_luts, [(design, self._family)])
        return luts

    def admits(self, design: Design) -> bool:
        """Return whether the core of `design` is within the limit."""
        return self.luts(design) <= self._max_luts

    def widest(self, design: Design, narrower: bool = False) -> Design:
        """Return `design` with the widest LLRs that fit, or with `narrower`, below its own."""
        choices = list(_CHOICES)
        if narrower:
            own_bits = _widths_of(design).total_bits
            choices = [widths for widths in choices if widths.total_bits < own_bits]
        designs = [_with_widths(design, widths) for widths in choices]
        # Synthesis is slow, so bisection finds the first design that is too large.
        first_too_large = bisect_left(designs, True, key=lambda each: not self.admits(each))
        if first_too_large == 0:
            least_luts = self.luts(_with_widths(design, _CHOICES[0]))
            raise InputError(
                f"even with 3-bit LLRs this core takes {least_luts:,} LUT4 on {self._family}: "
                f"raise {option('max_luts')}, or take fewer {option('lanes')}"
            )
        return designs[first_too_large - 1]


def _count_luts(design: Design, family: str) -> tuple[int, float]:
    """Return the LUT4s of the synthesized core, and the work of a synthesis."""
    from ...boards import core_area

    return core_area(design, family).luts, _SYNTHESIS_WORK


def _widths_of(design: Design) -> _Widths:
    return _Widths(design.channel_bits, design.llr_bits)


def _with_widths(design: Design, widths: _Widths) -> Design:
    """Return `design` with `widths`, and with a scale that doubles for each usable bit added."""
    added_bits = widths.usable_bits - _widths_of(design).usable_bits
    resized = apply_changes(design, widths._asdict() | rescaled_settings(design, 2.0**added_bits))
    assert resized is not None  # the widths change no cycle count, so the cycle limit still holds
    return resized
