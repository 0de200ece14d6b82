"""The table that `simulate` prints, in AFF3CT's columns, with the running point shown live."""

import math
import shutil
import textwrap
from collections.abc import Mapping

from ..common.pace import Pace
from ..golden.design import noise_passing
from ..study import Experiment, Tally
from ..study.channels import is_in_db
from .messages import StatusLine

# Each column's width in characters, from left to right.
_WIDTHS = {
    "Es/N0": 6,
    "Eb/N0": 5,
    "EP": 7,  # the crossover or erasure probability
    "FRA": 9,  # frames
    "BE": 7,  # bit errors
    "FE": 6,  # frame errors
    "BER": 8,
    "FER": 8,
    "FER 95% interval": 16,
    "BER 95% interval": 16,
    "GAVE UP": 7,  # frames that timed out
    "CUT": 6,  # frames that were aborted at the deadline
    "UNDET": 6,  # wrong frames that were not flagged
    "MISSED": 6,  # frames whose sync word was not found
    "FALSE": 6,  # results that began where no frame did
    "NOISE": 8,  # frames that held only noise
    "ACCEPTED": 8,  # frames of noise that were not flagged
    "mean": 6,  # the work per frame: its mean, 99th percentile and maximum
    "p99": 7,
    "max": 8,
    "SIM_THR": 7,  # the throughput of the simulation, in Mb/s
    "ET/RT": 8,  # the elapsed time of a finished point, or the remaining time of a running one
}
_SEPARATOR = " | "
_WORK_COLUMNS = ("mean", "p99", "max")
_ESSENTIAL_COLUMNS = ("Eb/N0", "EP", "FRA", "FE", "FER", "ET/RT")
# These columns are added in this order, each one if the terminal still has room for it.
_OPTIONAL_COLUMNS = (
    "BE",
    "BER",
    "GAVE UP",
    "mean",
    "FER 95% interval",
    "Es/N0",
    "max",
    "SIM_THR",
    "p99",
    "UNDET",
    "BER 95% interval",
)
_LONGEST_SECONDS = 100 * 3600 - 1  # ET/RT has two digits for the hours


class LiveTable:
    """Prints a row for each finished point, and shows the running point in a status line.

    An instance is the `progress` callback of `study.simulate`.

    Args:
        experiment: what is being simulated.
        points: the number of points in the run.
        errors: the frame errors at which a point stops.
        frames: the frames at which a point stops.
        time_limit: the seconds that the whole run may take, or `None`.
    """

    def __init__(
        self,
        experiment: Experiment,
        points: int,
        errors: int,
        frames: int,
        time_limit: float | None,
    ) -> None:
        self._experiment = experiment
        self._points_left = points
        self._max_errors = errors
        self._max_frames = frames
        self._time_limit = time_limit or math.inf

        self._terminal_width = shutil.get_terminal_size(fallback=(120, 24)).columns
        self._columns = _choose_columns(experiment, self._terminal_width)
        self._status = StatusLine()
        self._has_header = False

        self._run_timer = Pace()
        self._point_timer = Pace()
        # A point's speed is measured from its first report, which leaves out resumed frames.
        self._speed_timer: Pace | None = None
        self._frames_at_first_report = 0

    def __call__(self, point: float, tally: Tally, final: bool) -> None:
        """Show the counts so far at `point`. `final` says that the point is finished."""
        if not self._has_header:
            self._print_header()
            self._has_header = True
        if self._speed_timer is None:
            self._speed_timer = Pace(tally.frames)
            self._frames_at_first_report = tally.frames

        if final:
            self._status.clear()
            print(self._row(point, tally, self._point_timer.seconds), flush=True)
            self._point_timer = Pace()
            self._speed_timer = None
            self._points_left -= 1
        elif self._status.is_due():
            self._status.write(self._row(point, tally, self._seconds_left(tally)))

    def _print_header(self) -> None:
        """Print what is being simulated, the units, and the names of the columns."""
        experiment = self._experiment
        remarks = [experiment.label, f"seed {experiment.seed}"]
        if experiment.design.sync_word and is_in_db(experiment.channel):
            word_db = 10 * math.log10(experiment.design.frame_bits / experiment.n)
            remarks.append(f"Eb/N0 does not count the sync word, which would add {word_db:.2f} dB")
        if experiment.design.crc_tries > 1 and experiment.decoder in ("fixed", "fano"):
            remarks.append(f"up to {noise_passing(experiment.design):.1e} of noise passes the CRC")
        if "SIM_THR" in self._columns:
            remarks.append("SIM_THR in Mb/s")
        work_columns = [name for name in _WORK_COLUMNS if name in self._columns]
        if work_columns:
            remarks.append(f"{', '.join(work_columns)} in {experiment.work_unit}")
        for line in textwrap.wrap("; ".join(remarks), width=max(self._terminal_width - 3, 20)):
            print(f"# {line}")
        print("# " + self._align({name: name for name in self._columns}), flush=True)

    def _seconds_left(self, tally: Tally) -> float:
        """Estimate when the running point will reach its errors, its frames or its time limit."""
        assert self._speed_timer
        errors_so_far = max(tally.frame_errors, 0.5)  # half an error stands in for none
        frames_needed = min(self._max_frames, tally.frames * self._max_errors / errors_so_far)
        until_done = self._speed_timer.seconds_left(tally.frames, frames_needed)
        if until_done is None:
            until_done = math.inf

        # The points that are left share the time that the earlier points did not use.
        used_by_earlier_points = self._run_timer.seconds - self._point_timer.seconds
        allowance = (self._time_limit - used_by_earlier_points) / max(self._points_left, 1)
        until_limit = max(allowance - self._point_timer.seconds, 0)
        return min(until_done, until_limit)

    def _row(self, point: float, tally: Tally, seconds: float) -> str:
        """Return the row of `point`, with `seconds` in the column ET/RT."""
        assert self._speed_timer
        k = self._experiment.k
        rate_db = 10 * math.log10(k / self._experiment.n)
        new_frames = tally.frames - self._frames_at_first_report
        megabits_per_second = new_frames * k / self._speed_timer.seconds / 1e6
        cells = {
            "Es/N0": f"{point + rate_db:.2f}",
            "Eb/N0": f"{point:.2f}",
            "EP": f"{point:.4g}",
            "FRA": tally.frames,
            "BE": tally.bit_errors,
            "FE": tally.frame_errors,
            "BER": f"{tally.ber(k):.2e}",
            "FER": f"{tally.fer:.2e}",
            "FER 95% interval": _format_interval(*tally.fer_interval),
            "BER 95% interval": _format_interval(*tally.ber_interval(k)),
            "GAVE UP": tally.gave_up,
            "CUT": tally.cut,
            "UNDET": tally.undetected,
            "MISSED": tally.missed,
            "FALSE": tally.false_frames,
            "NOISE": tally.empty,
            "ACCEPTED": tally.accepted_empty,
            "mean": f"{tally.work_mean:.0f}",
            "p99": tally.work_percentile(99) or "-",
            "max": tally.work_max,
            "SIM_THR": f"{megabits_per_second:.3f}" if megabits_per_second else "-",
            "ET/RT": _format_time(seconds),
        }
        return "  " + self._align(cells)

    def _align(self, cells: Mapping[str, object]) -> str:
        """Join the cells of the columns that are shown, each aligned to the right."""
        return _SEPARATOR.join(f"{cells[name]:>{_WIDTHS[name]}}" for name in self._columns)


def _choose_columns(experiment: Experiment, terminal_width: int) -> list[str]:
    """Return the columns that apply to `experiment` and fit the terminal, from left to right."""
    meaningless = {"EP"} if is_in_db(experiment.channel) else {"Es/N0", "Eb/N0"}
    if not experiment.work_unit:
        meaningless.update(_WORK_COLUMNS)

    shown = set(_ESSENTIAL_COLUMNS) - meaningless
    if experiment.crc:
        shown.add("UNDET")
    if experiment.frame_period:
        shown.add("CUT")
    if experiment.design.sync_word:
        shown.update(("MISSED", "FALSE"))
    if experiment.noise_share:
        shown.update(("NOISE", "ACCEPTED"))
    for candidate in _OPTIONAL_COLUMNS:
        width = sum(_WIDTHS[name] + len(_SEPARATOR) for name in shown | {candidate})
        if candidate not in meaningless and width <= terminal_width:
            shown.add(candidate)
    return [name for name in _WIDTHS if name in shown]


def _format_interval(low: float, high: float) -> str:
    return f"{low:.1e}..{high:.1e}"


def _format_time(seconds: float) -> str:
    """Return a time as AFF3CT writes it, like 01h02'03, or a dash if the time is infinite."""
    if seconds == math.inf:
        return "-"
    minutes, whole_seconds = divmod(int(min(seconds, _LONGEST_SECONDS)), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours:02}h{minutes:02}'{whole_seconds:02}"
