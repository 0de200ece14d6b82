"""The records of result files: one for each point, complete in itself."""

import json
import re
from dataclasses import fields
from decimal import Decimal, InvalidOperation
from importlib.metadata import version
from typing import Any

from ..common.errors import InputError, describe
from ..golden import Crc
from ..golden.design_file import from_tables, to_tables
from .channels import family_of
from .decoders import Absent, own_label
from .experiment import Experiment, has_own_parts
from .tally import Tally

FORMAT_VERSION = 2
"""The latest. A file takes the earliest version that has all that it needs."""
PERCENTILES = {"work_p50": 50, "work_p90": 90, "work_p99": 99, "work_p999": 99.9}
NESTED = (
    "work_histogram",
    "failures",
    "design",
    "errors_by_buffer",
)  # in CSV, these cells hold JSON
_LATER_COUNTS = ("rejected", "cut", "empty", "accepted_empty", "burst_frames", "errors_squared")
_OWN = "own: "

Record = dict[str, Any]


def point_record(experiment: Experiment, point: float, tally: Tally) -> Record:
    k, unit = experiment.k, experiment.work_unit
    return {
        "ebn0_db": None,
        "probability": None,
        family_of(experiment.channel).column: point,
        "frames": tally.frames,
        "frame_errors": tally.frame_errors,
        "bit_errors": tally.bit_errors,
        "fer": tally.fer,
        **dict(zip(("fer_low", "fer_high"), tally.fer_interval, strict=True)),
        "ber": tally.ber(k),
        **dict(zip(("ber_low", "ber_high"), tally.ber_interval(k), strict=True)),
        "gave_up": tally.gave_up,
        "undetected": tally.undetected,
        "work_unit": unit,
        "work_mean": tally.work_mean if unit else None,
        **{name: tally.work_percentile(p) if unit else None for name, p in PERCENTILES.items()},
        "work_max": tally.work_max,
        "work_total": tally.work_total,
        "bit_errors_squared": tally.bit_errors_squared,
        "work_histogram": sorted(tally.work_histogram.items()),
        "failures": tally.failures,
    } | (_receivers_counts(tally) if _is_receivers(experiment) else {})


def _is_receivers(experiment: Experiment) -> bool:
    checks = experiment.crc and experiment.decoder in ("fixed", "fano", "sc")
    return bool(checks or experiment.gain or experiment.noise_share or experiment.frame_period)


def _receivers_counts(tally: Tally) -> Record:
    counts = {name: getattr(tally, name) for name in _LATER_COUNTS}
    by_buffer = sorted(tally.errors_by_buffer.items())
    return counts | {"false_acceptance": tally.false_acceptance, "errors_by_buffer": by_buffer}


def experiment_record(experiment: Experiment) -> Record:
    def name(part: object) -> str:
        return part if isinstance(part, str) else _OWN + own_label(part)

    design = to_tables(experiment.design)
    later = has_own_parts(experiment) or design["format_version"] > 1 or experiment.exact_f
    later = later or _is_receivers(experiment) or ":" in str(experiment.crc)
    later = later or str(experiment.channel).startswith("rayleigh")
    source = {"source": experiment.source} if experiment.source != "channel" else {}
    receiver = dict(zip(("gain_low", "gain_high"), experiment.gain or (None, None), strict=True))
    receiver |= {"noise_share": experiment.noise_share, "frame_period": experiment.frame_period}
    return {
        "n": experiment.n,
        "k": experiment.k,
        "channel": name(experiment.channel),
        "decoder": name(experiment.decoder),
        "list_size": experiment.list_size,
        "crc": str(experiment.crc) if experiment.crc else None,
        "max_visits": experiment.max_visits,
        **({"exact_f": 1} if experiment.exact_f else {}),
        **(receiver if _is_receivers(experiment) else {}),
        **source,
        "on": experiment.on,
        "seed": experiment.seed,
        "pacfano_version": version("pacfano"),
        "format_version": FORMAT_VERSION if later or source else 1,
        "design": design,
    }


def _number(record: Record, key: str, text: str) -> Decimal:
    try:
        if (number := Decimal(text.replace(",", ".").replace("\u2212", "-"))).is_finite():
            return number
    except InvalidOperation:
        pass
    raise InputError(f"{key} is {describe(record[key])}, which is not a number")


def real(record: Record, key: str) -> float:
    return float(_number(record, key, str(record[key])))


def _whole(record: Record, key: str) -> int:
    """As a spreadsheet may show it: 1000, 1000.0, 1,000 or 1E+03."""
    text = str(record[key])
    if re.fullmatch(r"[1-9]\d{0,2}([,.'\s]\d{3})+", text):
        text = re.sub(r"\D", "", text)
    if (number := _number(record, key, text)) >= 1 << 64 or number < 0 or number % 1:
        raise InputError(f"{key} is {describe(record[key])}, which is not a count")
    return int(number)


def _nested(record: Record, key: str) -> Any:
    try:
        return json.loads(record[key]) if isinstance(record[key], str) else record[key]
    except ValueError:
        raise InputError(f"the cell {key} is damaged or cut short") from None


def experiment_from(record: Record) -> Experiment:
    def part(name: str) -> Any:
        own = name.startswith(_OWN)
        return Absent(name.removeprefix(_OWN), record.get("work_unit") or None) if own else name

    if not 1 <= _whole(record, "format_version") <= FORMAT_VERSION:
        raise InputError(
            f"its format_version is {record['format_version']}, and this pacfano reads up to "
            f"{FORMAT_VERSION}"
        )
    return Experiment(
        design=from_tables(_nested(record, "design")),
        decoder=part(record["decoder"]),
        channel=part(record["channel"]),
        seed=_whole(record, "seed"),
        list_size=_whole(record, "list_size") if record["list_size"] else None,
        crc=Crc.parse(record["crc"]) if record["crc"] else None,
        max_visits=_whole(record, "max_visits") if record["max_visits"] else None,
        on=record["on"],
        source=record.get("source") or "channel",
        exact_f=True if record.get("exact_f") else None,
        gain=(real(record, "gain_low"), real(record, "gain_high"))
        if record.get("gain_low")
        else None,
        noise_share=real(record, "noise_share") if record.get("noise_share") else 0,
        frame_period=_whole(record, "frame_period") if record.get("frame_period") else None,
    )


def tally_from(record: Record) -> Tally:
    record = dict.fromkeys(_LATER_COUNTS, 0) | {"errors_by_buffer": []} | record
    counts = {f.name: _whole(record, f.name) for f in fields(Tally) if f.name not in NESTED}
    histogram = {int(work): int(count) for work, count in _nested(record, "work_histogram")}
    if not 0 <= counts["gave_up"] <= counts["frame_errors"] <= counts["frames"] > 0:
        raise InputError("its counts of frames and errors contradict each other")
    if histogram and sum(histogram.values()) != counts["frames"]:
        raise InputError(f"frames is {record['frames']}, but was {sum(histogram.values())}")
    failures = tuple(map(int, _nested(record, "failures")))
    by_buffer = {int(size): int(count) for size, count in _nested(record, "errors_by_buffer")}
    return Tally(**counts, work_histogram=histogram, failures=failures, errors_by_buffer=by_buffer)
