"""Maps the transmitted bits of a code of any length to the positions of its mother code.

This is the model's one home of that map. hdl/rate_matching.py is the RTL's.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import accumulate, groupby
from typing import Any, TypeVar

import numpy as np

from ...common.integers import log2, next_power_of_two

T = TypeVar("T")
Runs = list[tuple[int, T]]
"""Describes a subtree's positions as runs of equal ones: each run's length, and its description."""

RATE_MATCHINGS = "shorten", "puncture"
"""The ways to send fewer bits than the mother code has."""


@dataclass(frozen=True)
class RateMatcher:
    """Says which position of the mother code each of `n` transmitted bits is.

    The `mode` "shorten" leaves out the last bits, and "puncture" the first. Either way, u is zero
    at the indices of the bits that are left out. So shortened bits are zeros, and the indices that
    puncturing makes useless carry no data. The mode "repeat" goes round the mother code again.
    """

    n: int
    mode: str | None = None
    length: int = 0
    """The mother code's length, or 0 for the next power of two."""
    order: tuple[int, ...] = field(default=(), repr=False)
    """The position of each transmitted bit, if they are interleaved. The `mode` then says only
    whether the positions that do not occur are shortened or punctured."""

    @property
    def mother_length(self) -> int:
        """The size of the polar transform."""
        return self.length or next_power_of_two(self.n)

    @property
    def is_one_run(self) -> bool:
        """Whether the transmitted bits are consecutive positions, each once and in order."""
        return not self.order and self.mode != "repeat"

    @property
    def transmitted(self) -> range:
        """The range in which the transmitted positions and the data indices lie."""
        if not self.is_one_run:
            end = int(self.positions.max()) + 1 if self.mode == "shorten" else self.mother_length
            return range(int(self.positions.min()), end)
        first = self.mother_length - self.n if self.mode == "puncture" else 0
        return range(first, first + self.n)

    @property
    def positions(self) -> np.ndarray:
        """For each transmitted bit, its position in the mother code: `[n]`."""
        if self.order:
            return np.array(self.order)
        if self.mode == "repeat":
            return np.arange(self.n) % self.mother_length
        return np.arange(self.transmitted.start, self.transmitted.stop)

    @property
    def copies(self) -> np.ndarray:
        """For each position of the mother code, how often it is transmitted."""
        return np.bincount(self.positions, minlength=self.mother_length)

    @property
    def is_transmitted(self) -> np.ndarray:
        """For each position of the mother code, whether it is transmitted."""
        return self.copies > 0

    @property
    def is_shortened(self) -> np.ndarray:
        """For each position of the mother code, whether it is known to be 0, and so left out."""
        return ~self.is_transmitted & (self.mode == "shorten")

    def recover(self, llrs: np.ndarray, certain: Any, limit: int | None = None) -> np.ndarray:
        """Return the mother code's LLRs, `[..., mother_length]`, from the received `[..., n]`.

        A punctured bit gets the LLR 0, and a shortened bit gets the value `certain`. The copies of
        a repeated bit are added in the order of their arrival, and each sum saturates at `limit`.
        """
        if self.is_one_run and self.n == self.mother_length:
            return llrs
        (first_copies, _), *later_rounds = _rounds(self)
        recovered = llrs.take(first_copies, axis=-1)
        recovered[..., ~self.is_transmitted] = 0
        recovered[..., self.is_shortened] = certain
        for copies, positions in later_rounds:
            total = recovered[..., positions] + llrs[..., copies[positions]]
            recovered[..., positions] = total if limit is None else total.clip(-limit, limit)
        return recovered

    def polarize(
        self,
        transmitted: T,
        punctured: T,
        shortened: T,
        children: Callable[[T, T, int], tuple[T, T]],
        add_copy: Callable[[T, T], T] | None = None,
    ) -> list[list[Runs[T]]]:
        """Carry a description of the channel, such as an LLR distribution, down the polar tree.

        Args:
            transmitted: describes a position that is transmitted.
            punctured: describes a punctured position.
            shortened: describes a shortened position.
            children: gets the descriptions of two positions and the level below them. It returns
                the descriptions after f and after g.
            add_copy: describes the sum of a repeated position's LLRs so far and one more copy. By
                default that sum is a g.

        Returns:
            The runs of each subtree, as `[level][subtree]`. The single bits are at level 0.
        """
        top_level = log2(self.mother_length)
        by_copies = [shortened if self.mode == "shorten" else punctured, transmitted]
        while len(by_copies) <= self.copies.max():
            operands = by_copies[-1], transmitted
            by_copies.append(add_copy(*operands) if add_copy else children(*operands, top_level)[1])
        parents = [[(len(list(run)), by_copies[copies]) for copies, run in groupby(self.copies)]]
        levels = [parents]
        for level in reversed(range(top_level)):
            subtrees: list[Runs[T]] = []
            for parent in parents:
                left: Runs[T] = []
                right: Runs[T] = []
                for count, a, b in pairs(parent):
                    after_f, after_g = children(a, b, level)
                    left.append((count, after_f))
                    right.append((count, after_g))
                subtrees += [left, right]
            levels.insert(0, subtrees)
            parents = subtrees
        return levels

    def least_weights(self) -> np.ndarray:
        """Return, for each index, the least weight of a codeword whose u has its first 1 there.

        That weight is the index's LLR under min-sum, if every transmitted bit has the LLR 1.
        """
        heavier_than_any_word = max(self.mother_length, self.n) + 1
        levels = self.polarize(1, 0, heavier_than_any_word, lambda a, b, _: (min(a, b), a + b))
        weights = [weight for ((_, weight),) in levels[0]]
        return np.where(self.is_transmitted, weights, 0)


@lru_cache(maxsize=64)
def _rounds(matcher: RateMatcher) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return, for the first copies of all positions, for the second ones and so on, two arrays.

    One gives each position's transmitted bit, and the other lists the positions that have one.
    """
    copies = matcher.copies
    by_position = np.argsort(matcher.positions, kind="stable")
    first = np.cumsum(copies) - copies  # where a position's copies begin in `by_position`
    return [
        (by_position.take(first + number, mode="clip"), np.flatnonzero(copies > number))
        for number in range(copies.max())
    ]


def pairs(runs: Runs[T]) -> Iterator[tuple[int, T, T]]:
    """Pair each position in the first half of a subtree with its partner in the second half.

    Yield the length of each run of equal pairs, and the descriptions of the two positions.
    """
    ends = list(accumulate(count for count, _ in runs))
    half = ends[-1] // 2
    start = 0
    for stop in sorted({end % half or half for end in ends}):
        _, a = runs[bisect_right(ends, start)]
        _, b = runs[bisect_right(ends, half + start)]
        yield stop - start, a, b
        start = stop
