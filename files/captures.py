"""Follows the captures in a SigMF recording's metadata to the samples in its dataset.

A *capture* is a run of samples with one description, and may stand behind a header of its own.
"""

from typing import Any, NamedTuple

from ..common.errors import InputError, option, warn
from .arrays import Run, partial_value_error
from .source import Source


class Capture(NamedTuple):
    """Describes where a capture begins."""

    first_sample: int
    """The index of the capture's first sample, counted from the start of the dataset."""
    header_bytes: int
    follows_break: bool
    """Whether samples were lost, or the receiver was retuned, just before this capture."""


def parse_captures(metadata: dict[str, Any]) -> list[Capture]:
    """Return the captures of a recording. There is always at least one."""
    descriptions = metadata.get("captures") or [{}]
    starts = [_count(description, "core:sample_start") for description in descriptions]
    if starts != sorted(starts):
        raise InputError("its captures are not in the order of their core:sample_start")
    # The indices of a recording that was split into several files begin at `core:offset`. Some
    # programs count from the start of each file nonetheless, which a smaller index shows.
    offset = _count(metadata["global"], "core:offset")
    if starts[0] < offset:
        offset = 0

    captures = []
    for i, description in enumerate(descriptions):
        follows_break = i > 0 and _has_break_between(descriptions[i - 1], description)
        header_bytes = _count(description, "core:header_bytes")
        captures.append(Capture(starts[i] - offset, header_bytes, follows_break))
    return captures


def locate_samples(
    source: Source,
    metadata: dict[str, Any],
    captures: list[Capture],
    sample_bytes: int,
    dataset_bytes: int,
) -> list[Run]:
    """Return where all samples lie, between the headers and the trailing bytes.

    `sample_bytes` is the size of one sample of all channels together.
    """
    runs = []
    position = 0  # in bytes
    samples_before = 0
    for capture in captures:  # Each turn adds the run that ends where `capture` begins.
        samples = capture.first_sample - samples_before
        runs.append(Run(position, samples))
        position += samples * sample_bytes + capture.header_bytes
        samples_before = capture.first_sample

    end = dataset_bytes - _count(metadata["global"], "core:trailing_bytes")
    if end < position:
        raise InputError(
            f"its last capture begins at byte {position}, but its samples end at byte {end}"
        )
    samples, stray_bytes = divmod(end - position, sample_bytes)
    if stray_bytes and not source.options.drop_partial:
        raise partial_value_error(samples_before + samples, sample_bytes)
    return [*runs, Run(position, samples)]


def begin_at_first_capture(source: Source, captures: list[Capture]) -> None:
    """Skip the samples before the first capture, unless the user has said how many to skip."""
    first_sample = captures[0].first_sample
    options = source.options
    if source.skip_is_given or first_sample == 0:
        return
    options.skip_samples = first_sample
    remark = (
        f"Its first capture begins at sample {first_sample}, so the samples before are left out. "
        f"{option('skip_samples', 0)} reads them"
    )
    source.partial_frame_hint = remark
    if options.length is None or options.unframed or first_sample >= options.length:
        # A whole frame may be lost.
        warn(f"{source.name}: {remark}, and {option('skip_samples', first_sample)} does not")


def check_frame_edges(source: Source, captures: list[Capture]) -> None:
    """Warn if the signal breaks off within a frame, as a frame may span two captures."""
    options = source.options
    if options.length is None or options.unframed:
        return
    for number, capture in enumerate(captures):
        frame, position = divmod(capture.first_sample - options.skip_samples, options.length)
        if number == 0 or frame < 0 or position == 0:
            continue
        remark = (
            f"Capture {number} begins within frame {frame} (both from 0). If a frame begins with "
            f"that capture, {option('skip_samples', capture.first_sample)} reads on from there"
        )
        if capture.follows_break:
            warn(f"{source.name} has a break in its signal, which spoils a frame or more. {remark}")
            return
        if not source.partial_frame_hint:
            source.partial_frame_hint = remark


def _has_break_between(earlier: dict[str, Any], later: dict[str, Any]) -> bool:
    def samples_not_recorded(description: dict[str, Any]) -> int:
        if "core:global_index" not in description:
            return 0
        return _count(description, "core:global_index") - _count(description, "core:sample_start")

    if "core:global_index" in later and samples_not_recorded(later) != samples_not_recorded(
        earlier
    ):
        return True
    if "core:frequency" in earlier and "core:frequency" in later:
        return earlier["core:frequency"] != later["core:frequency"]
    return False


def _count(fields: dict[str, Any], key: str) -> int:
    """Return a field that counts samples or bytes. SigMF's default for each such field is 0."""
    value = fields.get(key, 0)
    if not isinstance(value, int | float) or value < 0 or value % 1 != 0:
        raise InputError(f"its {key} must be a whole number from 0 up, not {value!r}")
    return int(value)
