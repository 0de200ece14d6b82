"""Benchmarks the C library: its speed on this machine, and its size on a Cortex-M0."""

import re
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ...common import tools
from ...golden import Awgn, Design, ListDecoder, ModelDecoder, NrCode, preset, random_frames
from ...golden.compiler import compile_design
from ...golden.fixed import quantize
from ...software import CDecoder, generate_c
from ...software.layout import layout_of
from ..error_rates import simulate
from ..workers import Workers
from .shared import Row, Rows, fer_cell

_EBN0_DB = 3.5
_TIMED_FRAMES = 100_000
_TIMED_LIST_FRAMES = 2000
_TIMED_STREAM_FRAMES = 50_000
_STREAM_SCALE = 16  # from a symbol of +1 or -1 to a byte
_TIMING_RUNS = 7
_CORTEX_M0 = "arm-none-eabi-gcc --specs=picolibc.specs -mcpu=cortex-m0 -mthumb -Os -fstack-usage"


def _microseconds_per_frame(decode: Callable[[np.ndarray], object], frames: np.ndarray) -> float:
    """Return the least processor time that one thread takes in several runs."""
    times = []
    for _ in range(_TIMING_RUNS):
        started = time.thread_time()
        decode(frames)
        times.append(time.thread_time() - started)
    return 1e6 * min(times) / len(frames)


def c_speed(pool: Workers) -> Rows:
    """Return the time for a frame in C, in the model, and in a list decoder of a like FER."""
    rows = []
    for name in "default", "pac-128-64-fastest":
        design = preset(name)
        channel = Awgn.from_ebn0(_EBN0_DB, design.code.rate)
        _, llrs = random_frames(design.code, channel, _TIMED_FRAMES, np.random.default_rng(1))
        model = ModelDecoder(design)
        frames = model.quantize(llrs)
        in_c = _microseconds_per_frame(CDecoder(design).decode_quantized, frames)
        in_model = _microseconds_per_frame(model.decode_quantized, frames)
        list_decoder = ListDecoder(design.code, 32)
        in_list = _microseconds_per_frame(list_decoder.decode, llrs[:_TIMED_LIST_FRAMES])
        tally = simulate(design, _EBN0_DB, on="c", source="direct", errors=150).points[_EBN0_DB]
        rows.append(
            {
                "at 3.5 dB": name,
                "FER (errors)": fer_cell(tally),
                "C, us a frame": f"{in_c:.2f}",
                "Mb/s": f"{design.payload_bits / in_c:.0f}",
                "model, us": f"{in_model:.2f}",
                "list 32, us": f"{in_list:.0f}",
            }
        )
    return rows


def c_receiver_speed(pool: Workers) -> Rows:
    """Return the symbols a second that `pac_receive` takes, of noise and of frames back to back."""
    design = preset("default", sync_word="ccsds-64", randomizer="ccsds", auto_gain=True)
    rng = np.random.default_rng(1)
    sent = design.encode(rng.integers(0, 2, (_TIMED_STREAM_FRAMES, design.payload_bits))).ravel()
    noise = rng.normal(0, Awgn.from_ebn0(_EBN0_DB, design.code.rate).sigma, len(sent))
    streams = {"noise": noise, f"frames back to back at {_EBN0_DB} dB": 1.0 - 2.0 * sent + noise}
    decoder = CDecoder(design)
    rows = []
    for name, symbols in streams.items():
        values = quantize(symbols, _STREAM_SCALE, bits=8)
        microseconds = _microseconds_per_frame(decoder.decode_stream, values)  # for each symbol
        rows.append(
            {
                "stream": name,
                "symbols": f"{len(values):,}",
                "frames found": f"{len(decoder.decode_stream(values).start):,}",
                "million symbols a second": f"{1 / microseconds:.0f}",
            }
        )
    return rows


def c_size(pool: Workers) -> Rows:
    """Return the bytes of flash and RAM that the encoder and the decoder take on a Cortex-M0."""
    designs = {
        "default": Design(),
        "with `--crc ccsds --auto-gain`": preset("default", crc="ccsds", auto_gain=True),
        "pac-256-128": preset("pac-256-128"),
        "`--nr pbch`": Design(NrCode("pbch")),
    }
    return [{"design": name, **_cortex_m0_bytes(design)} for name, design in designs.items()]


def _cortex_m0_bytes(design: Design) -> Row:
    workspace = layout_of(compile_design(design)).search_bytes
    row = {}
    with tempfile.TemporaryDirectory(prefix="pacfano-") as scratch:
        folder = Path(scratch)
        generate_c(design, folder)
        for part, other_ram in ("encode", 0), ("decode", workspace):
            # Linking with this call as the entry takes in what it needs from the C library.
            link = [f"pac_{part}.c", "-nostartfiles", f"-Wl,--entry=pac_{part}", "-o", part]
            tools.run([*_CORTEX_M0.split(), *link], folder)
            sizes = tools.run(["arm-none-eabi-size", part], folder).stdout.splitlines()[1]
            code, initialized = map(int, sizes.split()[:2])
            (usage,) = folder.glob(f"*pac_{part}.su")
            # No function calls itself, so the frames of all of them together bound the stack.
            stack = sum(map(int, re.findall(r"\t(\d+)\t", usage.read_text())))
            row[f"{part}r, flash"] = f"{code + initialized:,}"
            row[f"{part}r, RAM"] = f"{other_ram + stack:,}"
    return row
