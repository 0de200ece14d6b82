"""Decodes noisy frames with the model and, back to back, with the Verilog, and compares the two."""

from dataclasses import dataclass

import numpy as np

from ..golden import Design, ModelDecoder
from ..sim import RtlDecoder
from .experiment import Experiment

THROUGHPUT_EBN0_DB = 3.5  # the demo and the benchmarks quote their throughput at this Eb/N0
_STREAM_FRAMES = 50_000  # the Verilog gets this many frames without a pause


@dataclass(frozen=True)
class Cosimulation:
    """The counts of a run through both the model and the Verilog."""

    frames: int
    errors: int
    """The frame errors of the Verilog."""
    differences: int
    """The frames whose bits, flags or cycles differ between the Verilog and the model."""
    cycles_per_frame: float
    """The mean clock cycles of a frame at the ports, input and output included."""


def cosimulate(design: Design, ebn0_db: float, frames: int) -> Cosimulation:
    """Decode `frames` frames from the AWGN channel with both the model and the Verilog."""
    model = ModelDecoder(design)
    rtl = RtlDecoder(design)
    experiment = Experiment(design=design)
    errors = 0
    differences = 0
    for start in range(0, frames, _STREAM_FRAMES):
        stop = min(start + _STREAM_FRAMES, frames)
        data_chunks = []
        llr_chunks = []
        for data, llrs in experiment.frames(ebn0_db, start, stop):
            data_chunks.append(data)
            llr_chunks.append(model.quantize(llrs))
        quantized = np.concatenate(llr_chunks)

        result = rtl.decode_quantized(quantized)
        errors += int(result.frame_errors(np.concatenate(data_chunks)).sum())
        differences += len(result.differences(model.decode_quantized(quantized)))
    return Cosimulation(frames, errors, differences, rtl.clocks / frames)
