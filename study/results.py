"""The results of a run, and their files. CSV and JSON hold the same records."""

import csv
import json
import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ..common.errors import InputError, one_of
from ..common.storage import StrPath, as_path, check_ending, read_text, write_text
from .channels import family_of, is_in_db
from .experiment import Experiment
from .records import (
    NESTED,
    Record,
    experiment_from,
    experiment_record,
    point_record,
    real,
    tally_from,
)
from .tables import read_csv, write_csv
from .tally import Tally

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Points(dict[float, Tally]):
    """Points that differ only by rounding are one: `np.arange` gives 1.2000000000000002 for 1.2."""

    def known_as(self, point: float) -> float:
        near = (x for x in self if math.isclose(x, point, rel_tol=1e-11, abs_tol=1e-14))
        return point if point in self else next(near, point)

    def keep_longer(self, point: float, tally: Tally) -> None:
        """Runs of one experiment count the same frames, so the longer one holds the other."""
        self[point] = max(tally, self.get(point, tally), key=lambda each: each.frames)

    def __missing__(self, point: float) -> Tally:
        if (known := self.known_as(point)) not in self:
            raise KeyError(point)
        return self[known]


@dataclass(repr=False)
class Results:
    """What `simulate` counted. The arrays have a value for each point, in ascending order.

    Args:
        experiment: what was measured.
        points: each point's `Tally`.
    """

    experiment: Experiment
    points: dict[float, Tally] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.points = Points(self.points)

    def _array(self, of: Callable[[Tally], float]) -> np.ndarray:
        return np.array([of(self.points[point]) for point in sorted(self.points)])

    def _points_as(self, name: str) -> np.ndarray:
        if (column := family_of(self.experiment.channel).column) not in (name, "point"):
            raise AttributeError(f"the points of the {self.experiment.channel} are in .{column}")
        return np.array(sorted(self.points), float)

    @property
    def ebn0_db(self) -> np.ndarray:
        return self._points_as("ebn0_db")

    @property
    def probability(self) -> np.ndarray:
        """The points on the BSC or the BEC."""
        return self._points_as("probability")

    @property
    def frames(self) -> np.ndarray:
        return self._array(lambda tally: tally.frames)

    @property
    def frame_errors(self) -> np.ndarray:
        return self._array(lambda tally: tally.frame_errors)

    @property
    def fer(self) -> np.ndarray:
        return self._array(lambda tally: tally.fer)

    @property
    def ber(self) -> np.ndarray:
        return self._array(lambda tally: tally.ber(self.experiment.k))

    @property
    def work_mean(self) -> np.ndarray:
        """Cycles a frame, or whatever the experiment's `work_unit` is."""
        return self._array(lambda tally: tally.work_mean)

    def __repr__(self) -> str:
        unit = " dB" * is_in_db(self.experiment.channel)
        shown = [
            f"{tally.fer:.2e} ({tally.frame_errors} errors) at {point:g}{unit}"
            for point, tally in sorted(self.points.items())
        ]
        shown = [shown[0], f"... {len(shown) - 2} more", shown[-1]] if len(shown) > 2 else shown
        return f"<Results of {self.experiment.label}: FER {', '.join(shown) or 'unknown'}>"

    def plot(
        self, path: StrPath | None = None, *, what: str = "fer", ax: "Axes | None" = None
    ) -> "Axes":
        """Draw this run. Returns the axes.

        Args:
            path: a .png, .svg or .pdf file to write.
            what: "fer", "ber" or the mean "cycles" against the channel; the "tail" of the work;
                or under load, the FER against the "latency".
            ax: the axes to draw into; by default a new figure's.
        """
        from .plots import PLOTS

        return PLOTS[one_of("what", what, PLOTS)](self, path, what=what, ax=ax)

    def records(self) -> list[Record]:
        """One for each point, as in a result file; `pandas.DataFrame` takes them."""
        setup = experiment_record(self.experiment)
        return [
            point_record(self.experiment, *item) | setup for item in sorted(self.points.items())
        ]

    def save(self, path: StrPath) -> None:
        """As JSON if `path` ends in .json, and otherwise as CSV."""
        check_ending(path, "CSV", "JSON")
        records = self.records()
        if as_path(path).suffix.lower() == ".json":
            write_text(path, "[\n" + ",\n".join(map(json.dumps, records)) + "\n]\n")
        else:
            write_csv(
                path, [r | {key: _compact(r[key]) for key in NESTED if key in r} for r in records]
            )


def _compact(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"))


def load_results(path: StrPath) -> Results:
    """The run in the CSV or JSON file at `path`."""
    text, place = read_text(path, limit=1 << 28), ""
    try:
        if re.match(r"\s*\[\s*{", text):
            records = {f"record {i}": x for i, x in enumerate(json.loads(text), 1)}
        else:
            records = {f"line {i}": x for i, x in read_csv(text, "frame_errors").items()}
        if not records:
            raise InputError("it is not a result file from `pacfano simulate`, or has no point")
        results = None
        for place, record in records.items():
            place += ": "
            experiment = experiment_from(record)
            results = results or Results(experiment)
            point = real(record, family_of(experiment.channel).column)
            experiment.channel_at(point)
            if point in results.points or experiment != results.experiment:
                raise InputError("it mixes several runs")
            results.points[point] = tally_from(record)
    except KeyError as error:
        raise InputError(f"{path} is not a whole pacfano result file: it has no {error}") from None
    except InputError as error:
        raise InputError(f"{path} cannot be read: {place}{error}") from None
    except (ValueError, TypeError, IndexError, AttributeError, csv.Error) as error:
        place = f"line {error.lineno}: " if isinstance(error, json.JSONDecodeError) else place
        raise InputError(f"{path} cannot be read: {place}it is damaged or cut short") from error
    assert results
    return results
