"""Whether a rule's code is better shortened or punctured, by bounds and without any noise."""

from functools import lru_cache

from ...common.errors import InputError
from ..channels.channel import Awgn, natural_ebn0_db
from .analysis import count_words, distance_bound, union_bound
from .bounds import Bounds
from .code import PacCode, rate_matcher_of
from .rate_matching import RATE_MATCHINGS

# Fitted to the simulated FER of both ways, at 60 sizes from N = 24 to 400 and rate 1/6 to 4/5.
# People encode with the result, so none of this may change.
_ABOVE_NATURAL_DB, _GLOOM, _PER_EFFORT, _MOST_STEPS = 0.7, 0.7, 4e-6, 1 << 22


def _guessed_fer(code: PacCode) -> float:
    ebn0_db, least = natural_ebn0_db(code.n, code.k) + _ABOVE_NATURAL_DB, distance_bound(code)
    bounds = Bounds(rate_matcher_of(code), code.k, Awgn.from_ebn0(ebn0_db, code.rate))
    union = bounds.union(code.data_mask)[0]
    # A short polynomial may leave far more light words than the mean one does.
    for weight in least, least + least // 4:
        if counts := count_words(code, weight, _MOST_STEPS)[0]:
            union = max(union, union_bound(code, counts, ebn0_db))
    return union + _PER_EFFORT * bounds.effort(code.data_mask, _GLOOM)[0]


@lru_cache(maxsize=64)
def better_matching(n: int, k: int, rule: str, conv: str, ebn0_db: float | None) -> str:
    guesses = dict.fromkeys(RATE_MATCHINGS, float("inf"))
    for way in RATE_MATCHINGS:
        try:
            code = PacCode(n, k, rule, conv, profile_ebn0_db=ebn0_db, rate_matching=way)
        except InputError:  # the cutoff rates may leave room one way only
            continue
        guesses[way] = float(f"{_guessed_fer(code):.6g}")  # a tie is one on every machine
    return min(guesses, key=guesses.__getitem__)
