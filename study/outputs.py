"""Keeps the result files of a run up to date.

A file may hold an earlier run of the same experiment, and other runs may be writing to it too. So
each file is merged into the results before it is written.
"""

from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import NamedTuple

from ..common.errors import InputError, option
from ..common.storage import check_ending, check_writable, lock_for
from .experiment import Experiment, has_user_objects
from .results import Points, Results, load_results


class _FileStamp(NamedTuple):
    """The properties of a file that change whenever the file is written."""

    inode: int
    modified_ns: int
    size: int


def _stamp(path: Path) -> _FileStamp | None:
    """Return the stamp of the file at `path`, or `None` if the file is missing or empty."""
    if not path.is_file():
        return None
    status = path.stat()
    if not status.st_size:
        return None
    return _FileStamp(status.st_ino, status.st_mtime_ns, status.st_size)


class Outputs:
    """The result files of a run.

    Args:
        results: the results of the run. The points that the files hold are added to them at once.
        paths: the .csv or .json files.
        overwrite: whether to ignore what the files hold now.
    """

    def __init__(self, results: Results, paths: Sequence[Path], overwrite: bool) -> None:
        self._results = results
        for path in paths:
            check_writable(path)
            check_ending(path, "CSV", "JSON")
        # A file needs no merging while it has the stamp that is noted here.
        self._known_stamps = {path: _stamp(path) if overwrite else None for path in paths}
        for path in paths:
            self._merge(path)

    def save(self) -> None:
        """Write the results to each file, after merging what other runs have added to the file."""
        if not self._results.points:
            return
        for path in self._known_stamps:
            with lock_for(path):
                self._merge(path)
                self._results.save(path)
                self._known_stamps[path] = _stamp(path)

    def _merge(self, path: Path) -> None:
        """Add the points of the file at `path` to the results, if the file has changed."""
        stamp = _stamp(path)
        if stamp is None or stamp == self._known_stamps[path]:
            return
        points = self._results.points
        assert isinstance(points, Points)
        stored_points = self._load_resumable(path).points
        for point, tally in stored_points.items():
            known_point = points.known_as(point)
            if known_point in stored_points:
                # The file may hold two points that differ only by rounding. Both stay.
                points.keep_longer(point, tally)
            else:
                points.keep_longer(known_point, tally)
        self._known_stamps[path] = stamp

    def _load_resumable(self, path: Path) -> Results:
        """Return the run in the file at `path`. Raise an error if it is another experiment's."""
        experiment = self._results.experiment
        remedy = f"Choose another output, or pass {option('overwrite', True)}"
        if has_user_objects(experiment):
            raise InputError(f"{path} cannot show that it was made with the same objects. {remedy}")
        try:
            stored = load_results(path)
        except InputError as error:
            raise InputError(f"{error}. {remedy}") from None
        differing = _differing_fields(experiment, stored.experiment)
        if differing:
            raise InputError(
                f"{path} holds a run that differs in {' and '.join(differing)}, so it cannot be "
                f"resumed. {remedy}"
            )
        return stored


def _differing_fields(first: Experiment, second: Experiment) -> list[str]:
    # The other codes of a core change no search, and so no file names them.
    names = [field.name for field in fields(Experiment) if field.name != "codes"]
    return [name for name in names if getattr(first, name) != getattr(second, name)]
