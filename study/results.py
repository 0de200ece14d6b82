"""The results of an error-rate run, and their files. CSV and JSON hold the same records."""

import csv
import json
import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ..common.errors import InputError
from ..common.storage import StrPath, as_path, check_ending, read_text, write_text
from .channels import family_of, format_point
from .curves import plot_runs
from .experiment import Experiment
from .records import (
    NESTED_KEYS,
    Record,
    experiment_from,
    experiment_record,
    point_record,
    read_real,
    tally_from,
)
from .tables import MAX_TABLE_BYTES, read_csv, write_csv
from .tally import Tally

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Points(dict[float, Tally]):
    """Maps each point to its tally. Indexing also finds a point that differs only by rounding.

    For example, `np.arange` gives 1.2000000000000002, which finds the tally of 1.2.
    """

    def known_as(self, point: float) -> float:
        """Return the key that equals `point` up to rounding, or `point` if there is no such key."""
        if point in self:
            return point
        for known in self:
            if math.isclose(known, point, rel_tol=1e-11, abs_tol=1e-14):
                return known
        return point

    def keep_longer(self, point: float, tally: Tally) -> None:
        """Store `tally` at `point`, unless the tally that is stored there has more frames.

        All runs of one experiment count the same frames, so a longer run includes a shorter one.
        """
        if point not in self or tally.frames >= self[point].frames:
            self[point] = tally

    def __missing__(self, point: float) -> Tally:
        known = self.known_as(point)
        if known not in self:
            raise KeyError(point)
        return self[known]


@dataclass(repr=False)
class Results:
    """The counts that `simulate` made. Each array has a value for each point, in ascending order.

    Args:
        experiment: the experiment that was measured.
        points: the `Tally` of each point.
    """

    experiment: Experiment
    points: dict[float, Tally] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.points = Points(self.points)

    def _for_each_point(self, value_of: Callable[[Tally], float]) -> np.ndarray:
        return np.array([value_of(self.points[point]) for point in sorted(self.points)])

    def _sorted_points(self, asked_column: str) -> np.ndarray:
        """Return the points, unless they are another quantity than the caller asks for."""
        column = family_of(self.experiment.channel).column
        is_unknown_quantity = column == "point"  # as with a user's own channel
        if column != asked_column and not is_unknown_quantity:
            raise AttributeError(f"the points of the {self.experiment.channel} are in .{column}")
        return np.array(sorted(self.points), float)

    @property
    def ebn0_db(self) -> np.ndarray:
        """The points of the AWGN or a fading channel: Eb/N0 in dB."""
        return self._sorted_points("ebn0_db")

    @property
    def probability(self) -> np.ndarray:
        """The points of the BSC or the BEC: the crossover or erasure probability."""
        return self._sorted_points("probability")

    @property
    def frames(self) -> np.ndarray:
        """The number of frames that were decoded at each point."""
        return self._for_each_point(lambda tally: tally.frames)

    @property
    def frame_errors(self) -> np.ndarray:
        """The number of frame errors at each point."""
        return self._for_each_point(lambda tally: tally.frame_errors)

    @property
    def fer(self) -> np.ndarray:
        """The frame error rate at each point."""
        return self._for_each_point(lambda tally: tally.fer)

    @property
    def ber(self) -> np.ndarray:
        """The bit error rate of the data bits at each point."""
        return self._for_each_point(lambda tally: tally.ber(self.experiment.k))

    @property
    def work_mean(self) -> np.ndarray:
        """The mean work of a frame at each point, in the experiment's `work_unit`."""
        return self._for_each_point(lambda tally: tally.work_mean)

    def __repr__(self) -> str:
        channel = self.experiment.channel
        shown = [
            f"{tally.fer:.2e} ({tally.frame_errors} errors) at {format_point(point, channel)}"
            for point, tally in sorted(self.points.items())
        ]
        if len(shown) > 2:
            shown = [shown[0], f"... {len(shown) - 2} more", shown[-1]]
        return f"<Results of {self.experiment.label}: FER {', '.join(shown) or 'unknown'}>"

    def plot(
        self, path: StrPath | None = None, *, what: str = "fer", ax: "Axes | None" = None
    ) -> "Axes":
        """Plot this run, and return the axes.

        Args:
            path: a .png, .svg or .pdf file to write.
            what: "fer", "ber" or the mean "cycles" against the channel; the "tail" of the work;
                or, for a run with a frame period, the FER against the "latency".
            ax: the axes to draw into; by default a new figure's.
        """
        return plot_runs([self], path, what=what, ax=ax)

    def records(self) -> list[Record]:
        """Return a record for each point, as in a result file. `pandas.DataFrame` takes them."""
        experiment_part = experiment_record(self.experiment)
        return [
            point_record(self.experiment, point, tally) | experiment_part
            for point, tally in sorted(self.points.items())
        ]

    def save(self, path: StrPath) -> None:
        """Write the results to `path`: as JSON if the name ends in .json, and otherwise as CSV."""
        check_ending(path, "CSV", "JSON")
        records = self.records()
        if as_path(path).suffix.lower() == ".json":
            lines = ",\n".join(json.dumps(record) for record in records)
            write_text(path, f"[\n{lines}\n]\n")
        else:
            write_csv(path, [_as_csv_row(record) for record in records])


def _as_csv_row(record: Record) -> Record:
    """Return the record with its lists and tables as compact JSON, so that each fits one cell."""
    row = dict(record)
    for key in NESTED_KEYS:
        if key in row:
            row[key] = json.dumps(row[key], separators=(",", ":"))
    return row


def load_results(path: StrPath) -> Results:
    """Return the run in the CSV or JSON file at `path`."""
    text = read_text(path, limit=MAX_TABLE_BYTES)
    where = ""  # the record that is being read, for a message
    results = None
    try:
        for place, record in _records_by_place(text).items():
            where = f"{place}: "
            experiment = experiment_from(record)
            if results is None:
                results = Results(experiment)
            _add_record(results, experiment, record)
        if results is None:
            raise InputError("it is not a result file from `pacfano simulate`, or has no point")
    except KeyError as error:
        raise InputError(f"{path} is not a whole pacfano result file: it has no {error}") from None
    except InputError as error:
        raise InputError(f"{path} cannot be read: {where}{error}") from None
    except (ValueError, TypeError, IndexError, AttributeError, csv.Error) as error:
        if isinstance(error, json.JSONDecodeError):
            where = f"line {error.lineno}: "
        raise InputError(f"{path} cannot be read: {where}it is damaged or cut short") from error
    return results


def _records_by_place(text: str) -> dict[str, Record]:
    """Return the records in the text of a result file, under keys such as "line 2"."""
    is_json = re.match(r"\s*\[\s*{", text)
    if is_json:
        return {f"record {number}": record for number, record in enumerate(json.loads(text), 1)}
    return {f"line {number}": row for number, row in read_csv(text, "frame_errors").items()}


def _add_record(results: Results, experiment: Experiment, record: Record) -> None:
    """Add the point of a record to `results`. `experiment` is the record's own."""
    point = read_real(record, family_of(experiment.channel).column)
    experiment.channel_at(point)  # refuses a point that is out of the channel's range
    if point in results.points or experiment != results.experiment:
        raise InputError("it mixes several runs")
    results.points[point] = tally_from(record)
