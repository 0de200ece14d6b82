"""A BPSK modulator, a channel and a demodulator, all of GNU Radio's stock blocks.

Usage: radio.py BITS SYMBOLS ESN0_DB PHASE_DEGREES. The file BITS has one bit in each byte, and the
file SYMBOLS gets one signed byte for each symbol. This runs in GNU Radio's own Python.
"""

import cmath
import math
import sys

from gnuradio import analog, blocks, channels, digital, gr
from gnuradio.filter import fir_filter_ccf, firdes, interp_fir_filter_ccf

SAMPLES_PER_SYMBOL = 4
ROLL_OFF = 0.5
CARRIER_OFFSET = 0.001  # in cycles per symbol
CLOCK_OFFSET = 100e-6
SEED = 1
BYTE_SCALE = 16  # the decoder's automatic gain takes mean magnitudes from 4 to 32


def root_raised_cosine(gain: float) -> list[float]:
    """Return the taps of the pulse, which add up to `gain`."""
    taps = 11 * SAMPLES_PER_SYMBOL + 1
    return firdes.root_raised_cosine(gain, SAMPLES_PER_SYMBOL, 1, ROLL_OFF, taps)


def modulator() -> list[gr.basic_block]:
    """Return the blocks from bits to samples of the power 1. As in pacfano, the bit 0 is +1."""
    return [
        digital.chunks_to_symbols_bc([1, -1]),
        interp_fir_filter_ccf(SAMPLES_PER_SYMBOL, root_raised_cosine(SAMPLES_PER_SYMBOL)),
    ]


def channel(esn0_db: float, phase_degrees: float) -> list[gr.basic_block]:
    """Return the blocks that add noise and the offsets, and weaken the signal by 20 dB."""
    return [
        channels.channel_model(
            noise_voltage=math.sqrt(SAMPLES_PER_SYMBOL / 10 ** (esn0_db / 10)),
            frequency_offset=CARRIER_OFFSET / SAMPLES_PER_SYMBOL,
            epsilon=1 + CLOCK_OFFSET,
            noise_seed=SEED,
        ),
        blocks.multiply_const_cc(cmath.rect(0.1, math.radians(phase_degrees))),
    ]


def demodulator() -> list[gr.basic_block]:
    """Return the blocks from samples to soft symbols. The Costas loop may lock with either sign."""
    return [
        analog.agc_cc(rate=0.01, reference=1.5),
        fir_filter_ccf(1, root_raised_cosine(1)),
        digital.symbol_sync_cc(
            digital.TED_GARDNER, SAMPLES_PER_SYMBOL, loop_bw=0.01, max_deviation=0.01
        ),
        digital.costas_loop_cc(loop_bw=0.02, order=2),
        blocks.complex_to_real(),
        blocks.float_to_char(scale=BYTE_SCALE),
    ]


def main() -> None:
    """Run the flowgraph until the bits end."""
    bits, symbols, esn0_db, phase_degrees = sys.argv[1:]
    top = gr.top_block()
    top.connect(
        blocks.file_source(gr.sizeof_char, bits),
        *modulator(),
        *channel(float(esn0_db), float(phase_degrees)),
        *demodulator(),
        blocks.file_sink(gr.sizeof_char, symbols),
    )
    top.run()


if __name__ == "__main__":
    main()
