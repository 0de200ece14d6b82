"""Small codes with what only 5G's large ones have otherwise: permuted carriers and parity bits."""

from dataclasses import dataclass

import numpy as np

from pacfano.golden import PacCode
from pacfano.golden.codes.parity import ParityBit


@dataclass(frozen=True, init=False, repr=False)
class GeneralCode(PacCode):
    """A `code` whose data bits are shuffled, and of whose frozen bits some are parity bits."""

    seed: int
    parity_count: int

    def __init__(self, code, seed=1, parity_count=3):
        rng = np.random.default_rng(seed)
        data = np.array(code.data_indices)
        after_first_block = range(data[0] // 4 * 4 + 4, code.transmitted.stop)
        frozen = [index for index in after_first_block if index not in data]
        parity_bits = []
        for index in sorted(rng.permutation(frozen)[:parity_count].tolist()):
            earlier = data[data < index // 4 * 4]
            sources = rng.permutation(earlier)[: len(earlier) // 2 + 1]
            parity_bits.append(ParityBit(int(index), tuple(sorted(sources.tolist()))))
        vars(self).update(vars(code), seed=seed, parity_count=parity_count)
        vars(self).update(
            carriers=tuple(rng.permutation(data).tolist()), parity_bits=tuple(parity_bits)
        )

    def __repr__(self):
        return f"GeneralCode({super().__repr__()}, {self.seed}, {self.parity_count})"
