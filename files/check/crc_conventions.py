"""Finds the CRC that frames pass, if they fit the code and fail the CRC that the user gave."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...common.errors import InputError
from ...common.frames import Bits
from ...golden.codes.crc import Crc
from ...golden.codes.crc_names import POLYNOMIAL_OF_WIDTH, named_crcs

_USUAL_WIDTHS = (8, 16, 24, 32)
_EVIDENCE_BITS = 8  # Frames pass a wrong CRC by chance once in 2^8 searches, at most.


def passes(crc: Crc, words: Bits) -> np.ndarray:
    """Return for each of `words`, `[frames, K]`, whether it ends with its `crc`."""
    return _remainders(crc, words) == crc.remainder(words.shape[1])


def crcs_of_other_width(crc: Crc) -> list[Crc]:
    """Return the CRCs that the polynomial of `crc` stands for if it lacks its top term."""
    widths = {*_USUAL_WIDTHS, *POLYNOMIAL_OF_WIDTH}
    polynomials = [(1 << width) | crc.polynomial for width in sorted(widths) if width > crc.width]
    well_known = {parameters.polynomial for parameters in named_crcs().values()}
    # For an unknown polynomial, only the narrowest width is likely.
    likely = [polynomial for polynomial in polynomials if polynomial in well_known]
    return [Crc(polynomial, crc.initial, crc.final) for polynomial in likely or polynomials[:1]]


def find_convention(given: Crc, words: Bits) -> tuple[str, Crc] | None:
    """Return the name and the CRC, other than `given`, that most of `words` pass, or `None`."""
    words = np.unique(words, axis=0)  # A repeated frame is no further evidence.
    candidates = {
        crc: name for name, crc in reversed(list(_conventions(given))) if crc.width < words.shape[1]
    }
    for crc, name in reversed(candidates.items()):
        passed = int(passes(crc, words).sum())
        if crc != given and _is_proof(passed, len(words), crc.width, len(candidates)):
            return name, crc
    return None


def find_mask(given: Crc, words: Bits, mask_bits: int | None = None) -> Crc | None:
    """Return `given` with a mask on its last `mask_bits` that most of `words` pass, or `None`.

    By default the mask may cover the whole CRC.
    """
    mask_bits = mask_bits or given.width
    words = np.unique(words, axis=0)
    remainders, counts = np.unique(_remainders(given, words), return_counts=True)
    if not _is_proof(int(counts.max()), len(words), given.width, 1 << mask_bits):
        return None
    mask = int(remainders[counts.argmax()]) ^ given.remainder(words.shape[1])
    return None if mask >> mask_bits else replace(given, final=given.final ^ mask)


def _remainders(crc: Crc, words: Bits) -> np.ndarray:
    return np.bitwise_xor.reduce(words * crc.syndromes(words.shape[1]), axis=1)


def _is_proof(passed: int, frames: int, width: int, candidates: int) -> bool:
    """Return whether `passed` of `frames` are most of them, and too many for a wrong CRC."""
    by_chance_bits = math.log2(math.comb(frames, passed) * candidates)
    return passed > frames / 2 and passed * width > by_chance_bits + _EVIDENCE_BITS


def _conventions(given: Crc) -> Iterator[tuple[str, Crc]]:
    """Yield CRCs with the text that selects each, those nearest to `given` first."""
    named = {name: Crc(*parameters) for name, parameters in named_crcs().items()}
    reciprocal = int(f"{given.polynomial:b}"[::-1], 2)
    wider = [crc.polynomial for crc in crcs_of_other_width(given)]
    for polynomial in given.polynomial, reciprocal, *wider:
        with suppress(InputError):
            ones = (1 << Crc(polynomial).width) - 1
            for initial, final in (0, 0), (ones, 0), (0, ones), (ones, ones):
                crc = Crc(polynomial, initial, final)
                names = [name for name in named if named[name] == crc and (initial or final)]
                yield (names[0] if names else str(crc)), crc
    yield from named.items()
