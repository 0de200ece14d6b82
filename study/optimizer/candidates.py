"""Proposes the candidates of each iteration, and predicts their FERs from their codewords."""

from itertools import product

import numpy as np

from ...golden import Channel, Design, PacCode
from ...golden.codes.bounds import Bounds
from ...golden.codes.code import rate_matcher_of, variant
from ...golden.codes.rate_matching import RateMatcher
from .cache import UNION_BOUNDS_JOB, ResultCache
from .neighbours import (
    Changes,
    codes_by_rule,
    nearby_profile,
    nearby_settings,
    optimized_settings,
    starting_settings,
)
from .polynomials import countable_weight, random_polynomial, union_bounds

# How many of each kind an iteration proposes.
NEW_PROFILES = 14
NEW_SETTINGS = 8
_NEW_POLYNOMIALS = 40  # for each profile
_PROFILE_ATTEMPTS = 3 * NEW_PROFILES  # as some attempts repeat a profile

# The leader's profile gets this share of the work of screening. The new profiles share the rest.
_LEADER_SHARE = 0.3
_NEW_PROFILES_SHARE = 0.7
_NEGLIGIBLE_UNION = 0.02  # of the FER: below that, the polynomial hardly matters

# A prediction is a FER over the leader's.
_UNION_TO_FER = 2  # a change of the FER over that of the bound, as heavier codewords change too
_BEST_PREDICTION = 0.7
_CHALLENGER_HANDICAP = 1.04


class CandidateSource:
    """Proposes changes to the leader, and remembers the union bounds of the codes that it screened.

    Args:
        start: the design that the optimization starts from.
        channel: the link's channel.
        ebn0_db: the link's energy for each payload bit.
        cache: runs the counts of codewords.
        seed: the seed of all random proposals.
        keep_rate_matching: whether every candidate must have the rate matching of `start`.
    """

    def __init__(
        self,
        start: Design,
        channel: Channel,
        ebn0_db: float,
        cache: ResultCache,
        seed: int,
        keep_rate_matching: bool,
    ) -> None:
        code = start.code
        self._channel = channel
        # Profiles and biases are designed for the energy of each of the K bits, CRC included.
        self._ebn0_db = ebn0_db + 10 * float(np.log10(start.payload_bits / code.k))
        self._cache = cache
        self._rng = np.random.default_rng(seed)
        self._keep_rate_matching = keep_rate_matching
        # Each tap widens the core's checkpoints, and a long code has use for more taps.
        useful_taps = code.mother_length.bit_length() + 3
        self._max_taps = min(max(len(code.conv), useful_taps), code.n)
        self._bounds: dict[RateMatcher, Bounds] = {}
        self._unions: dict[str, dict[str, float]] = {}  # by profile, then by polynomial

    def starting_points(self, leader: Design, keep_code: bool) -> list[Changes]:
        """Return every combination of a code by a standard rule and a first guess at settings."""
        codes = [leader.code]
        if not keep_code:
            codes += codes_by_rule(leader.code, self._ebn0_db, self._keep_rate_matching)
        guesses = starting_settings(leader, self._channel, self._ebn0_db)
        distinct_codes = dict.fromkeys(codes)
        return [{"code": code} | settings for code, settings in product(distinct_codes, guesses)]

    def neighbours(
        self, leader: Design, fer: float, runners_up: list[Design], keep_code: bool, work: float
    ) -> list[Changes]:
        """Return small changes to the settings and the code of `leader`, whose FER is `fer`.

        The `runners_up` of the last iteration lend their settings, or their code. Screening the
        polynomials takes about `work`.
        """
        count = 2 * NEW_SETTINGS if keep_code else NEW_SETTINGS
        changes = [nearby_settings(leader, self._rng) for _ in range(count)]
        changes += [optimized_settings(design) for design in runners_up]
        if not keep_code:
            changes += [{"code": design.code} for design in runners_up]
            changes += [{"code": code} for code in self._nearby_codes(leader.code, fer, work)]
        return changes

    def predictions(self, leader: Design, fer: float, designs: list[Design]) -> dict[Design, float]:
        """Return each design's FER over the leader's `fer`, as the union bounds predict it."""
        leader_union = self._union_bound(leader.code)
        ratios = {}
        for design in designs:
            # If either code was not screened, no difference is predicted.
            difference = np.nan_to_num(self._union_bound(design.code) - leader_union)
            ratio = max(1 + _UNION_TO_FER * difference / fer, _BEST_PREDICTION)
            ratios[design] = _CHALLENGER_HANDICAP * ratio
        ratios[leader] = 1.0
        return ratios

    def _nearby_codes(self, leader: PacCode, fer: float, work: float) -> list[PacCode]:
        """Return the leader's profile and new ones, each with its best polynomial so far."""
        bounds = self._bounds_of(leader)
        codes = [leader]
        for _ in range(_PROFILE_ATTEMPTS):
            code = nearby_profile(leader, fer, bounds, self._rng)
            if code not in codes:
                codes.append(code)
            if len(codes) > NEW_PROFILES:
                break
        self._screen_polynomials(codes, fer, work)

        # Where codewords cannot be counted, only a trial can judge a polynomial. So the leader's
        # profile then gets a random polynomial, and the new profiles keep the leader's.
        untried = random_polynomial(self._rng, self._max_taps)
        nearby = []
        for code in codes:
            fallback = untried if code is leader else leader.conv
            nearby.append(variant(code, conv=self._best_polynomial(code, fallback)))
        return nearby

    def _screen_polynomials(self, codes: list[PacCode], fer: float, work: float) -> None:
        """Find the union bounds of new polynomials for each of `codes`, the leader's code first."""
        leader = codes[0]
        bounds = self._bounds_of(leader)
        screened = []
        calls = []
        for code in codes:
            weight = countable_weight(code, bounds.spectrum(code.data_mask), bounds.pairwise)
            mean_union, _ = bounds.union(code.data_mask)
            if weight and mean_union > _NEGLIGIBLE_UNION * fer:
                share = _LEADER_SHARE if code is leader else _NEW_PROFILES_SHARE / NEW_PROFILES
                polynomials = self._polynomials_to_screen(code, leader.conv)
                screened.append(code)
                calls.append((code, polynomials, weight, bounds.pairwise, work * share))
        results = self._cache.run(UNION_BOUNDS_JOB, union_bounds, calls)
        for code, unions in zip(screened, results, strict=True):
            self._unions.setdefault(code.profile, {}).update(unions)

    def _polynomials_to_screen(self, code: PacCode, fallback: str) -> list[str]:
        """Return the polynomial to beat for the profile of `code`, and then random new ones."""
        known = self._unions.get(code.profile, {})
        drawn = [random_polynomial(self._rng, self._max_taps) for _ in range(_NEW_POLYNOMIALS)]
        new = [polynomial for polynomial in drawn if polynomial not in known]
        return list(dict.fromkeys([self._best_polynomial(code, fallback), *new]))

    def _best_polynomial(self, code: PacCode, fallback: str) -> str:
        """Return the best screened polynomial for the profile of `code`, or else `fallback`."""
        unions = self._unions.get(code.profile, {})
        return min(unions, key=lambda polynomial: unions[polynomial], default=fallback)

    def _union_bound(self, code: PacCode) -> float:
        """Return the union bound of `code`, or NaN if the code was not screened.

        The counted codewords enter exactly, and the heavier ones by their expected number.
        """
        bounds = self._bounds_of(code)
        spectrum = bounds.spectrum(code.data_mask)
        counted_weight = countable_weight(code, spectrum, bounds.pairwise)
        counted = self._unions.get(code.profile, {}).get(code.conv, np.nan)
        heavier = (spectrum * bounds.pairwise)[counted_weight + 1 :].sum()
        return counted + heavier

    def _bounds_of(self, code: PacCode) -> Bounds:
        rate_matcher = rate_matcher_of(code)
        if rate_matcher not in self._bounds:
            self._bounds[rate_matcher] = Bounds(rate_matcher, code.k, self._channel)
        return self._bounds[rate_matcher]
