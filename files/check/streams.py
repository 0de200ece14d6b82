"""Checks an unframed stream: why no frame is found in it, and whether its carrier is off."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...common.errors import InputError, option, warn
from ...common.frames import Reals
from ...golden import Design
from ...golden.compiler import sync_rule_of
from ...golden.link.frame_finder import FrameFinder
from ...golden.link.sync_word import NAMED_WORDS
from ...golden.link.word_quality import confuses_orientations, false_start_rate
from ..llr_input import LlrInput
from ..stream_input import StreamBatch, byte_scale
from . import carrier, radio
from .reading import round_to_digits

_KEPT_VALUES = 1 << 17
_LOWEST_LEVEL, _HIGHEST_LEVEL = 2, 96
_FEWEST_WORDS = 3
_BEYOND_CHANCE = 5  # a word counts as present if noise would give this many times fewer matches
_MAX_SAMPLES_PER_SYMBOL = 16
_FEWEST_SYMBOLS_FOR_PHASE = 512
_MOST_SYMBOLS_FOR_PHASE = 1 << 14


class StreamCheck:
    """Watches the batches of one stream, and warns once of each kind of trouble.

    The frames themselves go through the input check.
    """

    def __init__(self, llr_input: LlrInput) -> None:
        self._llr_input = llr_input
        self._frames = 0
        self._symbols = 0
        self._has_warned = False
        self._kept: list[np.ndarray] = []  # the first values
        rule = sync_rule_of(llr_input.design)
        if rule and llr_input.modulation == "qpsk" and confuses_orientations(rule):
            warn(
                f"the sync word {rule.word} looks much the same in another rotation of QPSK, or "
                "with I and Q swapped, so frames may be turned the wrong way"
            )

    def check(self, values: np.ndarray, first_symbol: int, batch: StreamBatch) -> None:
        """Take the next `values`, `[symbols, samples per symbol]`, and the frames in them."""
        if first_symbol * values.shape[1] < _KEPT_VALUES:
            self._kept.append(values.ravel()[:_KEPT_VALUES].copy())
        self._frames += len(batch.values)
        self._symbols += len(values)
        if self._has_warned or len(batch.values) == 0:
            return
        starts = batch.received.start // self._llr_input.bits_per_symbol - first_symbol
        trouble = _phase_trouble(self._llr_input, values, starts)
        trouble = trouble or _level_trouble(self._llr_input, values, batch.values)
        if trouble:
            warn(f"frames were found, but more are lost than need be: {trouble}")
            self._has_warned = True

    def finish(self) -> None:
        """Warn if the stream has ended without a frame, or with only those that chance gives."""
        llr_input, samples = self._llr_input, np.concatenate(self._kept)
        if self._frames == 0:
            warn(_explain_no_frames(llr_input, samples))
        elif self._frames < _words_by_chance(llr_input.design, self._symbols):
            better = _better_reading(llr_input, samples)
            if better and not _count_words(llr_input, samples):
                warn(f"the frames are so few that they may all be false starts. {better}")


def _level_trouble(llr_input: LlrInput, values: np.ndarray, codewords: Reals) -> str | None:
    """Return a clause on an `input_scale` that spoils the bytes for automatic gain, or `None`."""
    if not (llr_input.design.auto_gain and llr_input.input_scale and byte_scale(llr_input, values)):
        return None
    level = float(np.median(abs(codewords).mean(axis=1))) * llr_input.input_scale
    if _LOWEST_LEVEL <= level <= _HIGHEST_LEVEL:
        return None
    return (
        f"their bytes have a mean magnitude of {level:.2g}, and automatic gain wants 4 to 32. "
        f"Without {option('input_scale')}, each frame of real values gets a scale of its own"
    )


def _explain_no_frames(llr_input: LlrInput, samples: np.ndarray) -> str:
    """Return the warning for a stream without frames. `samples` are its first values."""
    design = llr_input.design
    warning = f"no whole frame with the sync word {design.sync_word} was found"
    if len(samples) * llr_input.bits_per_symbol < design.frame_bits:
        return f"{warning}: a frame has {design.frame_bits} bits, and the input is shorter"
    if _count_words(llr_input, samples):
        return (
            f"{warning}, as the values round to zero at this scale. The words are found with "
            f"{option('auto_gain')}, if no option gives a scale or a noise level"
        )
    better = _better_reading(llr_input, samples)
    if better:
        return f"{warning}. {better}"
    return (
        f"{warning}. The input may be noise, or too weak, or need a demodulator. Tried were the "
        "named words, the word in reverse, an offset, the modulation, the phase and oversampling"
    )


def named_word_in(design: Design, stream: Reals) -> str | None:
    """Return a sentence on a named sync word that occurs in `stream`, though none was given."""
    for name in _distinct_names():
        with suppress(InputError):  # not every design can have a sync word
            with_word = design.replace(sync_word=name, in_order=True, llrs_per_beat=1)
            count = _count_in_stream(with_word, stream, is_qpsk=False)
            if count:
                word = option("sync_word", name)
                return f"They hold {count:,} sync words, which only {word} takes out"
    return None


def _phase_trouble(llr_input: LlrInput, values: np.ndarray, starts: np.ndarray) -> str | None:
    """Return a clause on a carrier phase that is off in the frames of one batch, or `None`.

    Args:
        llr_input: says what the values mean.
        values: the batch, `[symbols, samples per symbol]`.
        starts: the first symbol of each frame, counted from the batch's first.
    """
    length = llr_input.design.frame_bits // llr_input.bits_per_symbol
    starts = starts[starts >= 0][: _MOST_SYMBOLS_FOR_PHASE // length + 1]
    if not np.iscomplexobj(values) or len(starts) * length < _FEWEST_SYMBOLS_FOR_PHASE:
        return None
    symbols = radio.scaled_symbols(llr_input, values[(starts[:, None] + np.arange(length)).ravel()])
    if symbols is None:
        return None
    frames = symbols.reshape(len(starts), length)
    frames = frames / abs(frames).mean(axis=1, keepdims=True)
    return (
        None if radio.is_biased(frames) else carrier.without_decoding(llr_input, frames, frames[:1])
    )


def _distinct_names() -> list[str]:
    return [name for name in NAMED_WORDS if name != "ccsds"]


def _better_reading(llr_input: LlrInput, samples: np.ndarray) -> str | None:
    """Return a sentence on the option that finds the most words, if any option finds some."""
    count, name = max(_other_readings(llr_input, samples), key=lambda each: each[0])
    return f"But {count:,} words are found in the first part with {name}" if count else None


def _other_readings(llr_input: LlrInput, samples: np.ndarray) -> Iterator[tuple[int, str]]:
    """Yield the number of words that each other option finds, and that option."""
    design = llr_input.design
    assert design.sync_word is not None
    reverse = np.packbits(design.sync_word.bits[::-1]).tobytes().hex()[: len(design.sync_word) // 4]
    for word in *_distinct_names(), reverse.upper():
        other = replace(llr_input, design=design.replace(sync_word=word))
        yield _count_words(other, samples), option("sync_word", word)

    changes: list[dict[str, object]] = []
    if np.iscomplexobj(samples):
        changes.append({"modulation": "bpsk" if llr_input.modulation == "qpsk" else "qpsk"})
        if np.isfinite(samples).all():
            degrees = carrier.estimate_phase(samples, llr_input.bits_per_symbol)
            changes.append({"phase": round(degrees)})
    elif np.isfinite(samples).all():
        middle = 0.5 if radio.are_bits(samples) else round_to_digits(float(samples.mean()), 3)
        changes.append({"input_offset": middle})
    changes += [{"samples_per_symbol": count} for count in range(1, _MAX_SAMPLES_PER_SYMBOL + 1)]
    for change in changes:
        with suppress(InputError):  # the options may not go together
            ((name, value),) = change.items()
            other = replace(llr_input, **change)  # type: ignore[arg-type]
            yield _count_words(other, samples), option(name, value)


def _count_words(llr_input: LlrInput, samples: np.ndarray) -> int:
    count = llr_input.samples_per_symbol
    values = samples[: len(samples) // count * count].reshape(-1, count)
    stream = llr_input.received(values).ravel()
    return _count_in_stream(llr_input.design, stream, llr_input.modulation == "qpsk")


def _count_in_stream(design: Design, stream: Reals, is_qpsk: bool) -> int:
    """Return the number of frames in `stream`, or 0 if chance would explain them."""
    rule = sync_rule_of(design)
    assert rule is not None
    count = len(FrameFinder(rule, design.code.n, is_qpsk).push(stream).start)
    return count if count >= max(_words_by_chance(design, len(stream)), _FEWEST_WORDS) else 0


def _words_by_chance(design: Design, symbols: int) -> float:
    """Return a number of words that noise of this length stays well below."""
    rule = sync_rule_of(design)
    assert rule is not None
    return _BEYOND_CHANCE * false_start_rate(rule) * symbols
