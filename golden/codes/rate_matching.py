"""Maps the transmitted bits of a code of any length to the positions of its mother code.

This is the model's one home of that map. hdl/rate_matching.py is the RTL's.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from ...common.integers import log2, next_power_of_two

T = TypeVar("T")
Runs = list[tuple[int, T]]
"""Describes a subtree's positions as runs of equal ones: each run's length, and its description."""

RATE_MATCHINGS = "shorten", "puncture"


@dataclass(frozen=True)
class RateMatcher:
    """Takes `n` bits out of a mother code whose length is the next power of two.

    The `mode` "shorten" leaves out the last bits, and "puncture" the first. Either way, u is zero
    at the indices of the bits that are left out. So shortened bits are zeros, and the indices that
    puncturing makes useless carry no data.
    """

    n: int
    mode: str | None = None

    @property
    def mother_length(self) -> int:
        """The size of the polar transform."""
        return next_power_of_two(self.n)

    @property
    def transmitted(self) -> range:
        """The positions that are transmitted, which are also the indices that may carry data."""
        first = self.mother_length - self.n if self.mode == "puncture" else 0
        return range(first, first + self.n)

    @property
    def positions(self) -> np.ndarray:
        """For each transmitted bit, its position in the mother code: `[n]`."""
        return np.arange(self.transmitted.start, self.transmitted.stop)

    @property
    def is_transmitted(self) -> np.ndarray:
        """For each position of the mother code, whether it is transmitted."""
        return self.recover(np.ones(self.n, bool), False)

    def recover(self, llrs: np.ndarray, certain: Any) -> np.ndarray:
        """Return the mother code's LLRs, `[..., mother_length]`, from the received `[..., n]`.

        A punctured bit gets the LLR 0, and a shortened bit gets the value `certain`.
        """
        if self.n == self.mother_length:
            return llrs
        recovered = np.zeros((*llrs.shape[:-1], self.mother_length), llrs.dtype)
        recovered[..., self.transmitted.start : self.transmitted.stop] = llrs
        recovered[..., self.transmitted.stop :] = certain
        return recovered

    def polarize(
        self,
        transmitted: T,
        punctured: T,
        shortened: T,
        children: Callable[[T, T, int], tuple[T, T]],
    ) -> list[list[Runs[T]]]:
        """Carry a description of the channel, such as an LLR distribution, down the polar tree.

        Args:
            transmitted: describes a position that is transmitted.
            punctured: describes a punctured position.
            shortened: describes a shortened position.
            children: gets the descriptions of two positions and the level below them. It returns
                the descriptions after f and after g.

        Returns:
            The runs of each subtree, as `[level][subtree]`. The single bits are at level 0.
        """
        first, stop = self.transmitted.start, self.transmitted.stop
        runs = [(first, punctured), (self.n, transmitted), (self.mother_length - stop, shortened)]
        parents = [[(count, value) for count, value in runs if count > 0]]
        levels = [parents]
        for level in reversed(range(log2(self.mother_length))):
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
        heavier_than_any_word = self.mother_length + 1
        levels = self.polarize(1, 0, heavier_than_any_word, lambda a, b, _: (min(a, b), a + b))
        weights = [weight for ((_, weight),) in levels[0]]
        return np.where(self.is_transmitted, weights, 0)


def pairs(runs: Runs[T]) -> Iterator[tuple[int, T, T]]:
    """Pair each position in the first half of a subtree with its partner in the second half.

    Yield the length of each run of equal pairs, and the descriptions of the two positions. A
    subtree never has more than two runs.
    """
    first_count, first = runs[0]
    _, second = runs[-1]
    half = sum(count for count, _ in runs) // 2
    if first_count > half:
        yield first_count - half, first, first
    mixed = half - abs(first_count - half)
    if mixed > 0:
        yield mixed, first, second
    if first_count < half:
        yield half - first_count, second, second
