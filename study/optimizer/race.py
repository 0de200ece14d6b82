"""Candidates race on common noise: each heat drops most of them, and gives the rest more frames."""

import math
from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass, replace
from typing import Any

from ...golden import Channel, Design
from ..journal import Journal
from ..workers import Workers
from .noise import MAX_RHO, rho_for
from .trial import Estimate, Trial

_REACH = 0.6  # further on, the errors' weights vary too much, and the searches take too long
_GUESS_WORTH = 200  # errors
_FLOOR = 0.25  # of the weight of a usual error


@dataclass
class Ledger:
    """Runs jobs, each once, and adds up their work. A job from the journal counts in full."""

    pool: Workers
    journal: Journal
    tick: Callable[[], None] = lambda: None
    work: float = 0
    has_measured: bool = False

    def run(self, function: Callable[..., Any], calls: Sequence[tuple[Any, ...]]) -> list[Any]:
        """`function` returns what JSON can hold, and its work."""
        keys = [Journal.key(function.__name__, *map(_fact, call)) for call in calls]
        wanted = {k: call for k, call in zip(keys, calls, strict=True) if not self.journal.get(k)}
        found = self.pool.in_order(function, wanted.values(), self.tick)
        for key in keys:
            if not self.journal.get(key):
                self.has_measured = True
                self.journal.put(key, next(found))
            self.work += self.journal.get(key)[1]
            self.tick()
        return [self.journal.get(key)[0] for key in keys]


def _fact(value: Any) -> str:
    return getattr(value, "id", None) or repr(getattr(value, "tolist", lambda: value)())


def _estimate(trial: Trial, design: Design) -> tuple[tuple[float, ...], float]:
    found = trial.run(design)
    return astuple(found), found.work


class Track:
    """The weighted noise of one search. Every trial gets fresh noise."""

    def __init__(self, ledger: Ledger, channel: Channel, period: int | None, seed: int) -> None:
        self._ledger, self._trial = ledger, Trial(channel, period, 0, (seed, 0), 0, 0)
        self._pace = Estimate()

    def measure(self, designs: Sequence[Design], work: float, runs: int = 1) -> list[Estimate]:
        """Each gets the frames that the leader takes `work` for, in `runs` equal parts."""
        frames = math.ceil(work * self._pace.frames / self._pace.work / runs)
        return self._measure(designs, frames, 2 * work / runs, runs)

    def _measure(
        self, designs: Sequence[Design], frames: int, work: float, runs: int = 1
    ) -> list[Estimate]:
        trials = []
        for _ in range(runs):
            seed, number = self._trial.seed
            self._trial = replace(self._trial, seed=(seed, number + 1), frames=frames, work=work)
            trials.append(self._trial)
        found = self._ledger.run(_estimate, [(x, design) for design in designs for x in trials])
        parts = [Estimate(*each) for each in found]
        return [sum(parts[i : i + runs], Estimate()) for i in range(0, len(parts), runs)]

    def aim(self, design: Design, found: Estimate | None = None) -> float:
        """Aim the noise at the frames that `design` loses, as `found` or anew. Returns its FER."""
        rho = self._trial.rho or 2 / math.sqrt(design.code.n)
        while not (found and found.is_telling):
            self._trial = replace(self._trial, rho=rho, floor=0)
            (found,) = self._measure([design], 20_000, 0.15, 2)
            if rho > MAX_RHO:
                break
            rho *= 1.4
        self._pace, trial = found, self._trial
        if found.lost:
            rho = rho_for(trial.channel, found.lost_doubt / found.lost, _REACH)
            self._trial = replace(trial, rho=rho, floor=_FLOOR * found.lost / found.worth)
        return found.fer

    @property
    def least_work(self) -> float:
        """Of a heat that can tell a good design from a bad one."""
        return 4 * self._pace.work / max(self._pace.worth, 1)

    @property
    def is_near_ml(self) -> bool:
        """Whether the leader's errors are mostly wrong answers, and not for lack of time."""
        return self._pace.is_telling and self._pace.lost_answered > 0.7 * self._pace.lost

    def race(
        self, designs: list[Design], work: float, guesses: dict[Design, float] | None = None
    ) -> list[tuple[Design, Estimate]]:
        """The last heat, the best first. The first design is the leader, and stays to the end.

        `guesses` are of each FER over the leader's. They count the more, the fewer errors are seen.
        """
        leader, totals = designs[0], dict.fromkeys(designs, Estimate())
        for heat, staying in enumerate((max(len(designs) // 3, 3), 3, 3)):
            runs = -(-8 // len(designs))
            found = self.measure(designs, work / 3 / len(designs), runs)
            for design, each in zip(designs, found, strict=True):
                # The first heat picks the lucky, so it does not count in the end.
                totals[design] = totals[design] + each if heat > 1 else each
            scores = {design: _score(totals[design], totals[leader]) for design in designs}
            worth = max(totals[leader].worth, 1)
            if guesses:
                trust = worth / (worth + _GUESS_WORTH)
                scores = {x: scores[x] ** trust * guesses[x] ** (1 - trust) for x in designs}
            else:
                scores[leader] /= 1 + 0.5 / math.sqrt(worth)  # against drifting
            ranked = sorted(designs, key=scores.__getitem__)
            designs = [leader, *[x for x in ranked if x is not leader][:staying]]
        return [(design, totals[design]) for design in ranked]


def _score(found: Estimate, leader: Estimate) -> float:
    """One error is added, so that a design cut short after a few frames does not shine. Twice the
    cycles must buy 3% of the errors, so that speed is not given away for nothing."""
    fer = (found.lost + leader.lost / max(leader.worth, 1)) / found.frames
    return fer * (found.cycles / found.frames) ** 0.05
