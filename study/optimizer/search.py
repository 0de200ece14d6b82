"""Round after round, new candidates race the leading design."""

from functools import cache

import numpy as np

from ...golden import Channel, Design, PacCode
from ...golden.codes.bounds import Bounds
from ...golden.codes.code import rate_matcher_of, variant
from . import moves
from .polynomials import countable_weight, random_polynomial, union_bounds
from .race import Ledger, Track
from .trial import Estimate

_PROFILES, _SETTINGS = 14, 8  # new candidates in a round
_SIFTING = 0.25  # of a round's work
_PLAY_OFF = 0.13  # of the whole search's
_DESIGN_WORK = 1e-4  # for each bit of a candidate, to make it and its bias


class Search:
    """Each round takes a little more work than the last, whatever the budget. So a longer search
    goes through the same rounds as a shorter one, and then on."""

    def __init__(
        self,
        start: Design,
        ebn0_db: float,
        channel: Channel,
        ledger: Ledger,
        track: Track,
        seed: int,
        keep_matching: bool,
    ) -> None:
        self.leader, self.rounds, self.fer, self.is_over = start, 0, 1.0, False
        self._ebn0_db = ebn0_db + 10 * float(np.log10(start.payload_bits / start.code.k))
        self._channel, self._ledger, self._track = channel, ledger, track
        self._rng, self._keep_matching = np.random.default_rng(seed), keep_matching
        self._bounds = cache(lambda length: Bounds(length, start.code.k, channel))
        # Each tap widens the core's checkpoints, and a long code has use for more.
        self._most_taps = min(
            max(len(start.code.conv), start.code.mother_length.bit_length() + 3), start.code.n
        )
        self._unions: dict[str, dict[str, float]] = {}  # by profile, then by polynomial
        self._followers: list[tuple[Design, Estimate]] = []

    def run(self, until: float, keep_code: bool) -> None:
        """Go on from `leader` until the ledger has reached the work `until`."""
        play_off = _PLAY_OFF * max(until - self._ledger.work, 0)
        last_round = until - play_off
        self.fer, self._followers = self._track.aim(self.leader), []
        leaders = [self.leader]
        openings = 3  # a hopeless leader allows too few frames to tell the others apart
        while self.fer:
            usual, left = 3 + 0.7 * self.rounds, last_round - self._ledger.work
            work = min(max(usual, 3 * (_PROFILES + _SETTINGS) * self._track.least_work), 3 * usual)
            if left < work / 2 and openings < 3:
                break
            work = max(min(work, left), 0.1)
            changes = self._first(keep_code) if openings > 0 else self._next(keep_code, work)
            self._ledger.work += len(changes) * _DESIGN_WORK * self.leader.code.n
            made = (moves.changed(self.leader, each) for each in changes)
            others = {x.id: x for x in made if x and x.id != self.leader.id}.values()
            designs = [self.leader, *others]
            guesses = None if openings > 0 else self._guesses(designs)
            finalists = self._track.race(designs, work * (1 - _SIFTING), guesses)
            (self.leader, found), *self._followers = finalists
            openings = 0 if found.is_telling else openings - 1
            self.fer, self.rounds = self._track.aim(self.leader, found), self.rounds + 1
            leaders.append(self.leader)
        if self.fer:  # some rounds are won by luck, so the last leaders meet once more
            latest = list(dict.fromkeys(reversed(leaders)))[:6]
            self.leader = self._track.race(latest, max(play_off, 0.1), self._guesses(latest))[0][0]

    def _guesses(self, designs: list[Design]) -> dict[Design, float] | None:
        """Near ML, designs differ by less than a race can tell, and the leader would drift. There
        the light words say more, as the heavier ones go with them."""
        if not self._track.is_near_ml:
            return None
        own, guesses = self._union(self.leader.code), {}
        for design in designs:
            more = self._union(design.code) - own
            guesses[design] = 1.04 * max(1 + 2 * np.nan_to_num(more) / self.fer, 0.7)
        return guesses | {self.leader: 1.0}

    def _union(self, code: PacCode) -> float:
        """Of the words that were counted, and the mean of the next heavier ones; else NaN."""
        bounds = self._bounds(rate_matcher_of(code))
        spectrum, pairwise = bounds.spectrum(code.data_mask), bounds.pairwise
        rest = (spectrum * pairwise)[countable_weight(code, spectrum, pairwise) + 1 :].sum()
        return self._unions.get(code.profile, {}).get(code.conv, np.nan) + rest

    def _first(self, keep_code: bool) -> list[moves.Changes]:
        codes = {self.leader.code: None}
        if not keep_code:
            codes |= dict.fromkeys(
                moves.rule_codes(self.leader.code, self._ebn0_db, self._keep_matching)
            )
        guesses = list(moves.fitted_settings(self.leader, self._channel, self._ebn0_db))
        return [{"code": code} | guess for code in codes for guess in guesses]

    def _next(self, keep_code: bool, work: float) -> list[moves.Changes]:
        leader, rng = self.leader, self._rng
        changes = [moves.nearby_settings(leader, rng) for _ in range(_SETTINGS * (1 + keep_code))]
        # The last round's other finalists lend their code, or their settings.
        changes += [moves.settings_of(other) for other, _ in self._followers]
        if not keep_code:
            changes += [{"code": other.code} for other, _ in self._followers]
            changes += [{"code": code} for code in self._codes(work * _SIFTING)]
        return changes

    def _codes(self, work: float) -> list[PacCode]:
        """New profiles and the leader's own, each with the best polynomial found for it so far."""
        code, rng = self.leader.code, self._rng
        bounds = self._bounds(rate_matcher_of(code))
        codes = {code: None}
        for _ in range(3 * _PROFILES):
            if len(codes) <= _PROFILES:
                mask = moves.nearby_profile(code, self.fer, bounds, rng)
                codes[moves.with_mask(code, mask)] = None
        calls = []
        for each in codes:
            weight = countable_weight(each, bounds.spectrum(each.data_mask), bounds.pairwise)
            if weight and bounds.union(each.data_mask)[0] > 0.02 * self.fer:
                known = self._unions.setdefault(each.profile, {})
                fresh = [random_polynomial(rng, self._most_taps) for _ in range(40)]
                first = min(known, key=known.__getitem__, default=code.conv)
                share = 0.3 if each is code else 0.7 / _PROFILES
                polynomials = list(dict.fromkeys([first, *(x for x in fresh if x not in known)]))
                calls.append((each, polynomials, weight, bounds.pairwise, work * share))
        for call, found in zip(calls, self._ledger.run(union_bounds, calls), strict=True):
            self._unions[call[0].profile] |= found
        found = []
        for each in codes:
            known = self._unions.get(each.profile) or {}
            # Where words cannot be counted, only the race can judge a polynomial.
            conv = random_polynomial(rng, self._most_taps) if each is code else code.conv
            conv = min(known, key=known.__getitem__, default=conv)
            found.append(variant(each, conv=conv))
        return found
