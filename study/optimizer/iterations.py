"""The optimizer's main loop: in each iteration, new candidates challenge the leader."""

from ...golden import Design
from .cache import ResultCache
from .candidates import NEW_PROFILES, NEW_SETTINGS, CandidateSource
from .halving import ROUNDS, successive_halving
from .neighbours import Changes, apply_changes
from .sampler import ImportanceSampler

# Work is in seconds of one processor core.
_FIRST_ITERATION_WORK = 3
_WORK_GROWTH = 0.7  # from one iteration to the next
_MAX_WORK_FACTOR = 3  # an iteration may take this multiple of its usual work to see enough errors
_MIN_WORK = 0.1
_DESIGN_WORK = 1e-4  # for each code bit, to make a candidate and its bias
_SCREENING_SHARE = 0.25  # of an iteration's work, for screening polynomials
_PLAYOFF_SHARE = 0.13  # of the work of all iterations

_PLAYOFF_DESIGNS = 6
_MAX_OPENINGS = 3


class Optimizer:
    """Improves a design, iteration by iteration.

    Each iteration takes a little more work than the last, whatever the budget. So a longer
    optimization goes through the iterations of a shorter one, and then goes on.

    Attributes:
        leader: the best design so far.
        fer: the leader's estimated FER.
        iterations: the number of finished iterations.
    """

    def __init__(
        self,
        start: Design,
        candidates: CandidateSource,
        sampler: ImportanceSampler,
        cache: ResultCache,
    ) -> None:
        self.leader = start
        self.fer = 1.0
        self.iterations = 0
        self._candidates = candidates
        self._sampler = sampler
        self._cache = cache

    def run(self, until_work: float, keep_code: bool) -> None:
        """Improve `leader` until the cache's work reaches `until_work`, or no frame fails."""
        playoff_work = _PLAYOFF_SHARE * max(until_work - self._cache.work, 0)
        playoff_start = until_work - playoff_work
        self.fer = self._sampler.adapt_to(self.leader)
        leaders = [self.leader]
        runners_up: list[Design] = []
        # An opening iteration tries the standard starting points. It is repeated while it sees too
        # few errors, since a hopeless leader allows too few frames to tell the others apart.
        openings_left = _MAX_OPENINGS
        while self.fer > 0:
            work = self._iteration_work()
            work_left = playoff_start - self._cache.work
            is_first = len(leaders) == 1
            if work_left < work / 2 and not is_first:
                break
            work = max(min(work, work_left), _MIN_WORK)

            if openings_left > 0:
                designs = self._contestants(
                    self._candidates.starting_points(self.leader, keep_code)
                )
                predictions = None
            else:
                changes = self._candidates.neighbours(
                    self.leader, self.fer, runners_up, keep_code, work * _SCREENING_SHARE
                )
                designs = self._contestants(changes)
                predictions = self._predictions(designs)
            halving_work = work * (1 - _SCREENING_SHARE)
            winner, *others = successive_halving(self._sampler, designs, halving_work, predictions)

            self.leader = winner.design
            leaders.append(winner.design)
            runners_up = [finalist.design for finalist in others]
            openings_left = 0 if winner.estimate.has_enough_errors else openings_left - 1
            self.fer = self._sampler.adapt_to(winner.design, winner.estimate)
            self.iterations += 1
        if self.fer > 0:
            self._play_off(leaders, max(playoff_work, _MIN_WORK))

    def _iteration_work(self) -> float:
        """Return the work that the next iteration should take."""
        usual = _FIRST_ITERATION_WORK + _WORK_GROWTH * self.iterations
        needed = ROUNDS * (NEW_PROFILES + NEW_SETTINGS) * self._sampler.work_to_compare
        return min(max(usual, needed), _MAX_WORK_FACTOR * usual)

    def _contestants(self, proposals: list[Changes]) -> list[Design]:
        """Return the leader, and then each distinct, valid design that `proposals` make of it."""
        self._cache.work += len(proposals) * _DESIGN_WORK * self.leader.code.n
        challengers = {}
        for changes in proposals:
            design = apply_changes(self.leader, changes)
            if design is not None and design.id != self.leader.id:
                challengers[design.id] = design
        return [self.leader, *challengers.values()]

    def _predictions(self, designs: list[Design]) -> dict[Design, float] | None:
        """Return the predicted FERs over the leader's, or `None` if trials alone should decide.

        Near maximum likelihood, designs differ by less than trials can tell, and the leader would
        drift. There the counts of low-weight codewords say more, unless a CRC rules most of them
        out, or the code's words cannot be counted.
        """
        words_decide = self.leader.crc_tries == 1 and self.leader.code.matcher.is_one_run
        if not (self._sampler.is_near_ml and words_decide):
            return None
        return self._candidates.predictions(self.leader, self.fer, designs)

    def _play_off(self, leaders: list[Design], work: float) -> None:
        """Make the best of the latest `leaders` the leader, as some iterations are won by luck."""
        latest = list(dict.fromkeys(reversed(leaders)))[:_PLAYOFF_DESIGNS]
        winner, *_ = successive_halving(self._sampler, latest, work, self._predictions(latest))
        self.leader = winner.design
