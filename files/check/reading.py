"""Describes one way to read an input: the user's options, with some of them changed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...common.errors import option
from ...common.frames import Reals
from ...golden import Crc, PacCode
from ..llr_input import VALUE_OPTIONS, LlrInput
from ..source import Source

TRANSPOSED = "the file's matrix transposed"
"""A change that no option makes, as a stream of values does not show its shape."""


@dataclass(frozen=True)
class Reading:
    """Holds the first batch of an input as `decode` would see it with other options."""

    source: Source
    """The file, and how the user had it read."""
    llr_input: LlrInput
    code: PacCode
    crc: Crc | None
    stream: np.ndarray
    """The values that the reader would give, as one vector."""
    profile_options: Sequence[str] = ()
    """The user's options that would have to go, if the option `profile` were given."""
    changes: Mapping[str, Any] = field(default_factory=dict)
    """The new value of each changed option. `None` and `False` leave an option out."""
    mistakes: int = 0
    """How many separate mistakes the changes undo."""

    @property
    def has_rows(self) -> bool:
        """Return whether the file is a matrix, whose shape fixes where each frame lies."""
        if self.llr_input.is_cut:
            return True
        long_axes = [side for side in self.source.shape if side > 1]
        return len(long_axes) > 1 and self.source.options.frames_in != "stream"

    def with_options(self, **changes: Any) -> "Reading":
        """Return this reading with `changes`. The caller applies those that are not `LlrInput`'s.

        Raises `InputError` if the options do not go together.
        """
        own = {name: changes[name] for name in changes if name in (*VALUE_OPTIONS, "format")}
        llr_input = replace(self.llr_input, **own)
        return replace(self, llr_input=llr_input, changes={**self.changes, **changes})

    def undoing_mistake(self, **changes: Any) -> "Reading":
        """Return `with_options(**changes)`, counted as one more mistake."""
        return replace(self.with_options(**changes), mistakes=self.mistakes + 1)

    def with_code(self, code: PacCode, crc: Crc | None, /, **changes: Any) -> "Reading":
        """Return this reading with the `code` and the `crc` that the options `changes` select."""
        if "profile" in changes:
            changes |= dict.fromkeys(self.profile_options)
        if code.rate_matching and code != self.code:  # The default may differ for another code.
            changes["rate_matching"] = code.rate_matching
        payload_bits = code.k - crc.width if crc else code.k
        llr_input = replace(self.llr_input, rate=payload_bits / code.n)
        return replace(self.undoing_mistake(**changes), llr_input=llr_input, code=code, crc=crc)

    def with_randomizer(self, name: str | None) -> "Reading":
        """Return this reading with another randomizer, or none, as one more mistake."""
        design = self.llr_input.design.replace(randomizer=name)
        other = self.undoing_mistake(randomizer=name or "none")
        return replace(other, llr_input=replace(other.llr_input, design=design))

    def values(self, max_frames: int | None = None) -> np.ndarray:
        """Return the whole frames, `[frames, length]`, or `max_frames` spread evenly over them."""
        length = self.llr_input.length
        frames = self.stream[: len(self.stream) // length * length].reshape(-1, length)
        if max_frames is None or len(frames) <= max_frames:
            return frames
        return frames[np.linspace(0, len(frames) - 1, max_frames).astype(int)]

    def unscaled(self, max_frames: int) -> Reals:
        """Return the LLRs of `values(max_frames)` at an arbitrary gain, `[frames, N]`."""
        return self.llr_input.unscaled(self.values(max_frames))

    def difference_from(self, given: "Reading") -> tuple[list[str], list[str]]:
        """Return the options to add to those of `given`, and the options to leave out."""
        to_add, to_leave_out = [], []
        for name, value in self.changes.items():
            if name in VALUE_OPTIONS and value == getattr(given.llr_input, name):
                continue
            if name == TRANSPOSED:
                to_add.append(name)
            elif value is None or value is False:
                to_leave_out.append(option(name))
            else:
                to_add.append(_option_with_value(name, value))
        if not self.source.options.drop_partial and self._may_end_within_frame(given):
            to_add.append(option("drop_partial", True))
        return to_add, to_leave_out

    def _may_end_within_frame(self, given: "Reading") -> bool:
        """Return whether the changes may leave an incomplete frame at the end of the input."""
        if self.llr_input.is_cut:
            return False
        if "skip_samples" in self.changes:
            return True  # The reader has not shown what lies behind its last whole frame.
        if self.llr_input.length == given.llr_input.length and "format" not in self.changes:
            return False
        is_whole_input = self.source.frames == len(given.values())
        return not is_whole_input or len(self.stream) % self.llr_input.length != 0


def _option_with_value(name: str, value: Any) -> str:
    """Return an option as the user writes it. A flag has a pair as `I,Q`."""
    is_flag = option(name).startswith("-")
    if is_flag and isinstance(value, tuple):
        value = ",".join(map(str, value))
    return option(name, value)


def round_to_digits(value: float, significant_digits: int) -> float:
    """Return `value` as a warning prints it, so that the value tested is the value advised."""
    return float(f"{value:.{significant_digits}g}")
