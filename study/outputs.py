"""The result files of a run, which hold earlier runs and which other runs may be writing too."""

from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

from ..common.errors import InputError, option
from ..common.storage import check_ending, check_writable, lock_for
from .experiment import Experiment, has_own_parts
from .results import Points, Results, load_results


def _state(path: Path) -> tuple[int, ...] | None:
    """Changes when the file is written; `None` if it holds nothing."""
    facts = path.stat() if path.is_file() else None
    return (facts.st_ino, facts.st_mtime_ns, facts.st_size) if facts and facts.st_size else None


class Outputs:
    def __init__(self, results: Results, paths: Sequence[Path], overwrite: bool) -> None:
        self._results = results
        for path in paths:
            check_writable(path)
            check_ending(path, "CSV", "JSON")
        self._seen = {path: _state(path) if overwrite else None for path in paths}
        for path in paths:
            self._take_in(path)

    def _take_in(self, path: Path) -> None:
        if (state := _state(path)) in (None, self._seen[path]):
            return
        points = self._results.points
        assert isinstance(points, Points)
        earlier = self._resumable(path).points
        for point, tally in earlier.items():
            # A file may hold two points that differ only by rounding. Both stay.
            point = point if points.known_as(point) in earlier else points.known_as(point)
            points.keep_longer(point, tally)
        self._seen[path] = state

    def _resumable(self, path: Path) -> Results:
        ours, remedy = (
            self._results.experiment,
            f"Choose another output, or pass {option('overwrite', True)}",
        )
        if has_own_parts(ours):
            raise InputError(f"{path} cannot show that it was made with the same objects. {remedy}")
        try:
            earlier = load_results(path)
        except InputError as error:
            raise InputError(f"{error}. {remedy}") from None
        # The other codes of a core change no result, and so no file names them.
        names = (field.name for field in fields(Experiment) if field.name != "codes")
        if differing := [x for x in names if getattr(ours, x) != getattr(earlier.experiment, x)]:
            raise InputError(
                f"{path} holds a run that differs in {' and '.join(differing)}, so it cannot be "
                f"resumed. {remedy}"
            )
        return earlier

    def save(self) -> None:
        for path in self._seen if self._results.points else ():
            with lock_for(path):
                self._take_in(path)
                self._results.save(path)
                self._seen[path] = _state(path)
