"""Converts experiments and tallies to and from the records of a result file.

A file has one record for each point, which is a row in CSV or an object in JSON. Each record is
complete in itself: it has the point's counts, followed by the whole experiment.
"""

import json
import re
from contextlib import suppress
from dataclasses import fields
from decimal import Decimal, InvalidOperation
from importlib.metadata import version
from typing import Any

from ..common.errors import InputError, describe
from ..golden import Crc
from ..golden.design_format import from_document, to_document
from .channels import family_of
from .experiment import Experiment, has_user_objects
from .tally import STREAM_COUNTS, Tally
from .user_objects import Placeholder, label_of

Record = dict[str, Any]

FORMAT_VERSION = 3
"""The latest version. A file is written in the earliest version that can hold its experiment."""
NESTED_KEYS = ("work_histogram", "failures", "design", "errors_by_buffer")
"""The keys whose values are lists or tables. In CSV, their cells hold JSON."""

_PERCENTILES = {"work_p50": 50, "work_p90": 90, "work_p99": 99, "work_p999": 99.9}
_RECEIVER_COUNTS = ("rejected", "cut", "empty", "accepted_empty", "burst_frames", "errors_squared")
_USER_OBJECT_PREFIX = "own: "  # marks the label of a user's decoder or channel
_GROUPED_DIGITS = re.compile(r"[1-9]\d{0,2}([,.'\s]\d{3})+")  # such as 1,000 or 1'000'000
_MAX_COUNT = 2**64 - 1


def point_record(experiment: Experiment, point: float, tally: Tally) -> Record:
    """Return the first part of a record: the point, its counts and their statistics."""
    fer_low, fer_high = tally.fer_interval
    ber_low, ber_high = tally.ber_interval(experiment.k)
    work_unit = experiment.work_unit

    record: Record = {"ebn0_db": None, "probability": None}
    record[family_of(experiment.channel).column] = point
    record |= {
        "frames": tally.frames,
        "frame_errors": tally.frame_errors,
        "bit_errors": tally.bit_errors,
        "fer": tally.fer,
        "fer_low": fer_low,
        "fer_high": fer_high,
        "ber": tally.ber(experiment.k),
        "ber_low": ber_low,
        "ber_high": ber_high,
        "gave_up": tally.gave_up,
        "undetected": tally.undetected,
        "work_unit": work_unit,
        "work_mean": tally.work_mean if work_unit else None,
    }
    for key, percent in _PERCENTILES.items():
        record[key] = tally.work_percentile(percent) if work_unit else None
    record |= {
        "work_max": tally.work_max,
        "work_total": tally.work_total,
        "bit_errors_squared": tally.bit_errors_squared,
        "work_histogram": sorted(tally.work_histogram.items()),
        "failures": tally.failures,
    }
    if _has_receiver_columns(experiment):
        for key in _RECEIVER_COUNTS:
            record[key] = getattr(tally, key)
        record["false_acceptance"] = tally.false_acceptance
        record["errors_by_buffer"] = sorted(tally.errors_by_buffer.items())
    if experiment.design.sync_word:
        for key in STREAM_COUNTS:
            record[key] = getattr(tally, key)
    return record


def experiment_record(experiment: Experiment) -> Record:
    """Return the second part of a record: all that is needed to run the experiment again."""
    record: Record = {
        "n": experiment.n,
        "k": experiment.k,
        "channel": _name_of(experiment.channel),
        "decoder": _name_of(experiment.decoder),
        "list_size": experiment.list_size,
        "crc": str(experiment.crc) if experiment.crc else None,
        "max_visits": experiment.max_visits,
    }
    if experiment.exact_f:
        record["exact_f"] = 1
    if _has_receiver_columns(experiment):
        record["gain_low"], record["gain_high"] = experiment.gain or (None, None)
        record["noise_share"] = experiment.noise_share
        record["frame_period"] = experiment.frame_period
    if experiment.source != "channel":
        record["source"] = experiment.source

    design_tables = to_document(experiment.design)
    needs_version_2 = design_tables["format_version"] > 1 or _has_version_2_options(experiment)
    format_version = 2 if needs_version_2 else 1
    if design_tables["format_version"] > 2:
        format_version = 3
    return record | {
        "on": experiment.on,
        "seed": experiment.seed,
        "pacfano_version": version("pacfano"),
        "format_version": format_version,
        "design": design_tables,
    }


def experiment_identity(experiment: Experiment) -> Record:
    """Return what stands for the experiment in a journal's key. It is the same in every release."""
    # The journals of release 0.2.0 have that version in their keys, so it stays there for good.
    return experiment_record(experiment) | {"pacfano_version": "0.2.0"}


def _name_of(decoder_or_channel: object) -> str:
    if isinstance(decoder_or_channel, str):
        return decoder_or_channel
    return _USER_OBJECT_PREFIX + label_of(decoder_or_channel)


def _has_receiver_columns(experiment: Experiment) -> bool:
    """Return whether the experiment has a CRC check, a gain, frames of noise or a frame period."""
    checks_crc = experiment.crc and experiment.decoder in ("fixed", "fano", "sc")
    return bool(checks_crc or experiment.gain or experiment.noise_share or experiment.frame_period)


def _has_version_2_options(experiment: Experiment) -> bool:
    """Return whether the experiment uses something that version 1 of the format cannot hold."""
    crc_is_more_than_a_polynomial = ":" in str(experiment.crc)
    return bool(
        has_user_objects(experiment)
        or experiment.exact_f
        or _has_receiver_columns(experiment)
        or crc_is_more_than_a_polynomial
        or str(experiment.channel).startswith("rayleigh")
        or experiment.source != "channel"
    )


def experiment_from(record: Record) -> Experiment:
    """Return the experiment of a record. A user's decoder or channel becomes a `Placeholder`."""
    if not 1 <= _read_count(record, "format_version") <= FORMAT_VERSION:
        raise InputError(
            f"its format_version is {record['format_version']}, and this pacfano reads up to "
            f"{FORMAT_VERSION}"
        )
    # The keys that are read with `get` are missing from the records that do not need them.
    return Experiment(
        design=from_document(_read_nested(record, "design")),
        decoder=_read_name(record, "decoder"),
        channel=_read_name(record, "channel"),
        seed=_read_count(record, "seed"),
        list_size=_read_count(record, "list_size") if record["list_size"] else None,
        crc=Crc.parse(record["crc"]) if record["crc"] else None,
        max_visits=_read_count(record, "max_visits") if record["max_visits"] else None,
        on=record["on"],
        source=record.get("source") or "channel",
        exact_f=True if record.get("exact_f") else None,
        gain=_read_gain(record),
        noise_share=read_real(record, "noise_share") if record.get("noise_share") else 0,
        frame_period=_read_count(record, "frame_period") if record.get("frame_period") else None,
    )


def tally_from(record: Record) -> Tally:
    """Return the tally of a record, after checking that its counts agree with each other."""
    receiver_defaults: Record = {**dict.fromkeys(_RECEIVER_COUNTS, 0), "errors_by_buffer": []}
    record = receiver_defaults | dict.fromkeys(STREAM_COUNTS, 0) | record
    count_keys = [field.name for field in fields(Tally) if field.name not in NESTED_KEYS]
    counts = {key: _read_count(record, key) for key in count_keys}
    histogram = _read_pairs(record, "work_histogram")

    frames = counts["frames"]
    if frames == 0 or not counts["gave_up"] <= counts["frame_errors"] <= frames:
        raise InputError("its counts of frames and errors contradict each other")
    # A spreadsheet may have rounded the number of frames, but not the histogram's cell.
    if histogram and sum(histogram.values()) != frames:
        raise InputError(f"frames is {record['frames']}, but was {sum(histogram.values())}")
    return Tally(
        **counts,
        work_histogram=histogram,
        failures=tuple(int(number) for number in _read_nested(record, "failures")),
        errors_by_buffer=_read_pairs(record, "errors_by_buffer"),
    )


def read_real(record: Record, key: str) -> float:
    """Return the real number under `key`, which may have a decimal comma."""
    return float(_parse_number(record, key, str(record[key])))


def _read_count(record: Record, key: str) -> int:
    """Return the count under `key`, which a spreadsheet may write as 1000.0, 1,000 or 1E+03."""
    text = str(record[key])
    if _GROUPED_DIGITS.fullmatch(text):
        text = re.sub(r"\D", "", text)
    number = _parse_number(record, key, text)
    if not 0 <= number <= _MAX_COUNT or number % 1 != 0:
        raise InputError(f"{key} is {describe(record[key])}, which is not a count")
    return int(number)


def _parse_number(record: Record, key: str, text: str) -> Decimal:
    """Return `text` as an exact, finite number. An error quotes the cell `key` of the record."""
    with suppress(InvalidOperation):
        number = Decimal(text.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
        if number.is_finite():
            return number
    raise InputError(f"{key} is {describe(record[key])}, which is not a number")


def _read_nested(record: Record, key: str) -> Any:
    """Return the list or the table under `key`, which in a CSV file is text in JSON."""
    if not isinstance(record[key], str):
        return record[key]
    try:
        return json.loads(record[key])
    except ValueError:
        raise InputError(f"the cell {key} is damaged or cut short") from None


def _read_pairs(record: Record, key: str) -> dict[int, int]:
    return {int(value): int(count) for value, count in _read_nested(record, key)}


def _read_name(record: Record, key: str) -> Any:
    """Return the name of a built-in decoder or channel, or a placeholder for a user's own."""
    name = record[key]
    if name.startswith(_USER_OBJECT_PREFIX):
        return Placeholder(name.removeprefix(_USER_OBJECT_PREFIX), record.get("work_unit") or None)
    return name


def _read_gain(record: Record) -> tuple[float, float] | None:
    if not record.get("gain_low"):
        return None
    return read_real(record, "gain_low"), read_real(record, "gain_high")
