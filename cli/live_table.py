"""The table that `simulate` prints, in AFF3CT's columns, with the running point shown live."""

import math
import shutil
import textwrap

from ..common.pace import Pace
from ..study import Experiment, Tally
from ..study.channels import is_in_db
from .messages import StatusLine

_WIDTHS = {
    "Es/N0": 6,
    "Eb/N0": 5,
    "EP": 7,
    "FRA": 9,
    "BE": 7,
    "FE": 6,
    "BER": 8,
    "FER": 8,
    "FER 95% interval": 16,
    "BER 95% interval": 16,
    "GAVE UP": 7,
    "CUT": 6,
    "UNDET": 6,
    "NOISE": 8,
    "ACCEPTED": 8,
    "mean": 6,
    "p99": 7,
    "max": 8,
    "SIM_THR": 7,
    "ET/RT": 8,
}
_ALWAYS = ("Eb/N0", "EP", "FRA", "FE", "FER", "ET/RT")
_WHERE_ROOM = (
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


class LiveTable:
    """A finished row shows the time that it took, and a running one the time left."""

    def __init__(
        self,
        experiment: Experiment,
        points: int,
        errors: int,
        frames: int,
        time_limit: float | None,
    ) -> None:
        self._experiment, self._points, self._goals = experiment, points, (errors, frames)
        self._time_limit, self._whole, self._status = time_limit or math.inf, Pace(), StatusLine()
        self._begun, self._done = Pace(), 0
        self._pace: Pace | None = None
        self._width = shutil.get_terminal_size((120, 24)).columns
        absent = {"EP"} if is_in_db(experiment.channel) else {"Es/N0", "Eb/N0"}
        absent |= set() if experiment.work_unit else {"mean", "p99", "max"}
        shown = set(_ALWAYS) - absent
        shown |= {"UNDET"} if experiment.crc else set()
        shown |= {"CUT"} if experiment.frame_period else set()
        shown |= {"NOISE", "ACCEPTED"} if experiment.noise_share else set()
        for name in (name for name in _WHERE_ROOM if name not in absent):
            if sum(_WIDTHS[x] + 3 for x in shown | {name}) <= self._width:
                shown.add(name)
        self._columns, self._headed = [name for name in _WIDTHS if name in shown], False

    def _line(self, cells: dict[str, object]) -> str:
        return " | ".join(f"{cells[name]:>{_WIDTHS[name]}}" for name in self._columns)

    def _head(self) -> None:
        run = self._experiment
        facts = [run.label, f"seed {run.seed}", *["SIM_THR in Mb/s"] * ("SIM_THR" in self._columns)]
        if work := [name for name in ("mean", "p99", "max") if name in self._columns]:
            facts.append(f"{', '.join(work)} in {run.work_unit}")
        for line in textwrap.wrap("; ".join(facts), max(self._width - 3, 20)):
            print(f"# {line}")
        print("# " + self._line({name: name for name in _WIDTHS}), flush=True)
        self._headed = True

    def __call__(self, point: float, tally: Tally, final: bool) -> None:
        if not self._headed:
            self._head()
        if self._pace is None:  # frames of a resumed run do not count towards its speed
            self._pace, self._before = Pace(tally.frames), tally.frames
        if final:
            self._status.clear()
            print("  " + self._row(point, tally, self._begun.seconds), flush=True)
            self._begun, self._pace, self._done = Pace(), None, self._done + 1
        elif self._status.is_due():
            errors, frames = self._goals
            needed = min(frames, tally.frames * errors / max(tally.frame_errors, 0.5))
            left = self._pace.seconds_left(tally.frames, needed)
            before = self._whole.seconds - self._begun.seconds
            share = (self._time_limit - before) / max(self._points - self._done, 1)
            left = min(math.inf if left is None else left, max(share - self._begun.seconds, 0))
            self._status.write("  " + self._row(point, tally, left))

    def _row(self, point: float, tally: Tally, seconds: float) -> str:
        assert self._pace
        k, whole = self._experiment.k, int(min(seconds, 359999))
        speed = (tally.frames - self._before) * k / self._pace.seconds / 1e6
        clock = f"{whole // 3600:02}h{whole // 60 % 60:02}'{whole % 60:02}"
        return self._line(
            {
                "Es/N0": f"{point + 10 * math.log10(k / self._experiment.n):.2f}",
                "Eb/N0": f"{point:.2f}",
                "EP": f"{point:.4g}",
                "FRA": tally.frames,
                "BE": tally.bit_errors,
                "FE": tally.frame_errors,
                "BER": f"{tally.ber(k):.2e}",
                "FER": f"{tally.fer:.2e}",
                "FER 95% interval": "{:.1e}..{:.1e}".format(*tally.fer_interval),
                "BER 95% interval": "{:.1e}..{:.1e}".format(*tally.ber_interval(k)),
                "GAVE UP": tally.gave_up,
                "CUT": tally.cut,
                "NOISE": tally.empty,
                "ACCEPTED": tally.accepted_empty,
                "UNDET": tally.undetected,
                "mean": f"{tally.work_mean:.0f}",
                "p99": tally.work_percentile(99) or "-",
                "max": tally.work_max,
                "SIM_THR": f"{speed:.3f}" if speed else "-",
                "ET/RT": clock if seconds < math.inf else "-",
            }
        )
