"""Any length: which bits of the next power of two are sent, and how the others polarize."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")
Runs = list[tuple[int, T]]
"""A subtree's positions, as runs of equal ones: how many, and what is known of each."""

RATE_MATCHINGS = "shorten", "puncture"


@dataclass(frozen=True)
class RateMatcher:
    """`n` bits out of a word of `span`. The last are shortened, or the first are punctured.

    Either way, u is zero at the same indices. Shortened bits are therefore zeros, and the indices
    that puncturing makes useless carry no data.
    """

    n: int
    mode: str | None = None

    @property
    def mother_length(self) -> int:
        return 1 << (self.n - 1).bit_length()

    @property
    def transmitted(self) -> range:
        """The positions that are sent, which are also the indices that may carry data."""
        first = self.mother_length - self.n if self.mode == "puncture" else 0
        return range(first, first + self.n)

    @property
    def is_transmitted(self) -> np.ndarray:
        return self.recover(np.ones(self.n, bool), False)

    def recover(self, llrs: np.ndarray, certain: Any) -> np.ndarray:
        """With 0 for each punctured bit, and `certain` for each shortened one."""
        if self.n == self.mother_length:
            return llrs
        whole = np.zeros((*llrs.shape[:-1], self.mother_length), llrs.dtype)
        whole[..., self.transmitted.start : self.transmitted.stop] = llrs
        whole[..., self.transmitted.stop :] = certain
        return whole

    def polarize(
        self, sent: T, unknown: T, certain: T, children: Callable[[T, T, int], tuple[T, T]]
    ) -> list[list[Runs[T]]]:
        """The subtrees of each level, with the single bits at level 0.

        The first three arguments describe a position of the channel. `children` gets two positions
        and their children's level, and describes those after f and after g.
        """
        first, stop = self.transmitted.start, self.transmitted.stop
        runs = (first, unknown), (self.n, sent), (self.mother_length - stop, certain)
        levels = [[[run for run in runs if run[0]]]]
        for level in reversed(range(self.mother_length.bit_length() - 1)):
            subtrees: list[Runs[T]] = []
            for parent in levels[0]:
                found = [(count, children(a, b, level)) for count, a, b in pairs(parent)]
                subtrees += ([(count, both[side]) for count, both in found] for side in (0, 1))
            levels.insert(0, subtrees)
        return levels

    def least_weights(self) -> np.ndarray:
        """For each index, the least weight of a word whose u has its first 1 there.

        It is the index's LLR under min-sum, if every bit that is sent has the LLR 1.
        """
        bits = self.polarize(1, 0, self.mother_length + 1, lambda a, b, _: (min(a, b), a + b))[0]
        return np.array([weight for ((_, weight),) in bits]) * self.is_transmitted


def pairs(runs: Runs[T]) -> Iterator[tuple[int, T, T]]:
    """Each position of the first half with its partner. A subtree never has more than two runs."""
    (split, first), (_, second) = runs[0], runs[-1]
    half = sum(count for count, _ in runs) // 2
    for count, a, b in (
        (split - half, first, first),
        (half - abs(split - half), first, second),
        (half - split, second, second),
    ):
        if count > 0:
            yield count, a, b
