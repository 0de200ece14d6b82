"""The optimizer's result cache, which runs each job once and keeps the result in the journal."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...golden import Design
from ..journal import Journal
from ..workers import Workers
from .trial import Trial

# These names are hashed into the keys of users' journals, so the strings must never change.
ESTIMATE_JOB = "_estimate"
UNION_BOUNDS_JOB = "union_bounds"
COUNT_ERRORS_JOB = "_counted"
COUNT_LUTS_JOB = "_luts"


@dataclass
class ResultCache:
    """Runs jobs on the workers, unless the journal has their results, and adds up their work.

    Args:
        pool: the workers that run the jobs.
        journal: keeps the result and the work of every job.
        report_progress: called after each job, and each second while waiting for a job.
        work: the work of all jobs so far. A job that the journal answers counts in full, so that a
            resumed optimization takes the path of an uninterrupted one.
        has_run_a_job: whether any job was missing from the journal.
    """

    pool: Workers
    journal: Journal
    report_progress: Callable[[], None] = lambda: None
    work: float = 0
    has_run_a_job: bool = False

    def run(
        self, job: str, function: Callable[..., tuple[Any, float]], calls: Sequence[tuple[Any, ...]]
    ) -> list[Any]:
        """Return the result of `function` for each tuple of arguments in `calls`.

        Args:
            job: the name under which the journal knows `function`, like `ESTIMATE_JOB`.
            function: returns a result that JSON can hold, and the work that the result took.
            calls: the arguments of each call.
        """
        keys = [journal_key(job, call) for call in calls]
        missing = {
            key: call for key, call in zip(keys, calls, strict=True) if not self.journal.get(key)
        }
        computed = self.pool.in_order(function, missing.values(), self.report_progress)
        results = []
        for key in keys:
            if not self.journal.get(key):
                self.has_run_a_job = True
                self.journal.put(key, next(computed))
            result, work = self.journal.get(key)
            results.append(result)
            self.work += work
            self.report_progress()
        return results


def journal_key(job: str, arguments: Sequence[Any]) -> str:
    """Return the key under which the journal keeps the result of `job` for `arguments`."""
    return Journal.key(job, *map(_as_text, arguments))


def _as_text(argument: Any) -> str:
    """Return the text that stands for `argument` in a key. Stored journals depend on this text."""
    if isinstance(argument, Design):
        return argument.id
    if isinstance(argument, Trial):
        return argument.journal_text
    if isinstance(argument, np.ndarray | np.generic):
        return repr(argument.tolist())
    return repr(argument)
