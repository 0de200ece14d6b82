"""The results of a run, and their files. CSV and JSON hold the same records."""

import csv
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ..common.errors import InputError, one_of
from ..common.storage import StrPath, as_path, read_text, write_text
from .channels import family_of
from .experiment import Experiment
from .records import NESTED, Record, experiment_from, experiment_record, point_record, tally_from
from .tables import write_csv
from .tally import Tally

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(repr=False)
class Results:
    """What `simulate` counted. The arrays have a value for each point, in ascending order.

    Args:
        experiment: what was measured.
        points: each point's `Tally`.
    """

    experiment: Experiment
    points: dict[float, Tally] = field(default_factory=dict)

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
        unit = " dB" * (self.experiment.channel == "awgn")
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
            what: "fer", "ber" or the mean "cycles" against the channel, or the "tail" of the work.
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
        records = self.records()
        if as_path(path).suffix.lower() == ".json":
            write_text(path, "[\n" + ",\n".join(map(json.dumps, records)) + "\n]\n")
        else:
            write_csv(path, [r | {key: _compact(r[key]) for key in NESTED} for r in records])


def _compact(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"))


def load_results(path: StrPath) -> Results:
    """The run in the CSV or JSON file at `path`."""
    text = read_text(path, limit=1 << 28)
    try:
        records = json.loads(text) if text.lstrip().startswith("[") else _csv_records(text)
        results = Results(experiment_from(records[0]))
        for record in records:
            point = float(record[family_of(results.experiment.channel).column])
            results.experiment.channel_at(point)
            if point in results.points or experiment_from(record) != results.experiment:
                raise InputError("it mixes several runs")
            results.points[point] = tally_from(record)
    except KeyError as error:
        raise InputError(f"{path} is not a pacfano result file: it has no {error}") from None
    except InputError as error:
        raise InputError(f"{path} cannot be read: {error}") from None
    except (ValueError, TypeError, IndexError, AttributeError, csv.Error) as error:
        raise InputError(f"{path} is not a whole pacfano result file ({error})") from None
    return results


def _csv_records(text: str) -> list[dict[str, Any]]:
    # A spreadsheet may have saved it with other separators, or with empty rows.
    lines = [line for line in text.splitlines() if line.strip(',;\t "')]
    separator = max(",;\t", key=lines[0].count)
    rows = csv.DictReader(lines, delimiter=separator, strict=True)
    return [row | {key: json.loads(row[key]) for key in NESTED} for row in rows]
