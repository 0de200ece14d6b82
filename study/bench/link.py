"""Benchmarks the finding of frames in a stream: what is lost, what is invented, and how fast."""

import os
import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path

import numpy as np

from ...golden import Design
from ...golden.fixed import quantize
from ...golden.gain import NOMINAL
from ...golden.link.correlator import find_word
from ...golden.link.sync_word import NAMED_WORDS, SyncWord, default_threshold, plan_sync_rule
from ..error_rates import simulate
from ..workers import Workers
from .shared import Row, Rows, fer_cell

_GAINS = 0.35, 2.8
_ERRORS = 300
_BLOCK = 1 << 20  # the values that are drawn at once
_BLOCKS_BY_WORD = {"ccsds-16": 10, "ccsds-32": 10, "ccsds-64": 1000}
_BLOCKS_OF_WORDS = 100
_SIGMA = 0.5**0.5  # at an Es/N0 of 0 dB
_GAP = 64
_FRAMES_IN_BLOCK = 4096
_FILE_BLOCKS = 20, 200


def found_frames(pool: Workers) -> Rows:
    """Return the FER of frames that must be found, beside that of the same frames cut out."""
    cut_out = Design(auto_gain=True)
    with_word = cut_out.replace(sync_word="ccsds-64")
    rows = []
    for ebn0_db in 2.5, 2.75, 3.0:
        found = simulate(with_word, ebn0_db, errors=_ERRORS, gain=_GAINS).points[ebn0_db]
        limits = {"errors": found.frames, "frames": found.frames}
        given = simulate(cut_out, ebn0_db, gain=_GAINS, **limits).points[ebn0_db]  # type: ignore[arg-type]
        rows.append(
            {
                "Eb/N0, dB": f"{ebn0_db:.2f}",
                "FER, cut out": fer_cell(given),
                "FER, in a stream": fer_cell(found),
                "ratio": f"{found.fer / given.fer:.2f}",
                "missed": found.missed,
                "false frames": f"{found.false_frames} in {found.symbols:.1e} symbols",
            }
        )
    return rows


def sync_words(pool: Workers) -> Rows:
    """Return how often each named word is missed, and how often noise and data pass for it."""
    return list(pool.in_order(_word_row, _BLOCKS_BY_WORD.items()))


def _word_row(name: str, blocks: int) -> Row:
    word = SyncWord(NAMED_WORDS[name])
    rule = plan_sync_rule(word, default_threshold(word))
    rng = np.random.default_rng(1)

    def starts_in(symbols: np.ndarray) -> np.ndarray:
        values = symbols + _SIGMA * rng.standard_normal(_BLOCK, np.float32)
        soft = quantize(values, NOMINAL / abs(values[:4096]).mean(), bits=8)
        return find_word(soft.astype(float), rule, word.signs).start

    def rate(count: int, trials: int) -> str:
        return f"{count / trials:.1e} ({count:,})"

    words = np.resize(word.signs, _BLOCK)
    sent = _BLOCKS_OF_WORDS * _BLOCK // len(word)
    found = sum(int((starts_in(words) % len(word) == 0).sum()) for _ in range(_BLOCKS_OF_WORDS))
    in_noise = sum(len(starts_in(np.zeros(1))) for _ in range(blocks))
    in_data = sum(len(starts_in(1.0 - 2 * rng.integers(0, 2, _BLOCK, bool))) for _ in range(blocks))
    return {
        "word": f"`{name}`",
        "threshold": default_threshold(word),
        "words missed": rate(sent - found, sent),
        "false starts a symbol of noise": rate(in_noise, blocks * _BLOCK),
        "of data": rate(in_data, blocks * _BLOCK),
    }


def stream_speed(pool: Workers) -> Rows:
    """Return the speed and the memory of `decode` on recordings of two lengths and two formats."""
    design = Design().replace(sync_word="ccsds-64", randomizer="ccsds")
    rng = np.random.default_rng(1)
    signs = 1.0 - 2 * design.encode(rng.integers(0, 2, (_FRAMES_IN_BLOCK, design.payload_bits)))
    symbols = np.pad(signs, ((0, 0), (0, _GAP))).ravel()
    samples = symbols + rng.normal(0, 10 ** (-4 / 20), len(symbols))
    contents = {"f32": samples.astype("<f4"), "i8": quantize(samples, NOMINAL, bits=8)}
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for (format, block), blocks in product(contents.items(), _FILE_BLOCKS):
            path = Path(folder) / f"stream.{format}"
            with path.open("wb") as file:
                for _ in range(blocks):
                    block.tofile(file)
            seconds, megabytes = _time_decode(path)
            rows.append(
                {
                    "format": format,
                    "symbols": f"{blocks * len(block):.1e}",
                    "million symbols a second": f"{blocks * len(block) / seconds / 1e6:.1f}",
                    "peak memory, MB": f"{megabytes:.0f}",
                }
            )
    return rows


def _time_decode(path: Path) -> tuple[float, float]:
    """Return the processor seconds and the peak megabytes of the command that decodes `path`."""
    flags = ["--sync-word", "ccsds-64", "--randomizer", "ccsds", "--auto-gain"]
    output = path.with_suffix(".packed")
    command = [sys.executable, "-m", "pacfano.cli", "decode", str(path), "-o", str(output), *flags]
    process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = status
    if status:
        raise subprocess.CalledProcessError(status, command)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
