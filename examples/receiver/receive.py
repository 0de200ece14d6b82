"""Simulates a whole link: payloads are sent as QPSK, and the exported Verilog decodes them.

The receiver's gain drifts, some time slots are empty, and the samples cannot be stalled. Run this
file with `python receive.py`.
"""

import numpy as np
import sigmf

import pacfano

SLOTS = 600
EMPTY_SLOT_FRACTION = 0.1
SLOT_PERIOD = 200  # clock cycles from the start of one slot to the start of the next
EBN0_DB = 6.0

# The amplitude of the samples, in steps of the 8-bit converter, drifts by this factor either way.
NOMINAL_AMPLITUDE = 11
DRIFT_FACTOR = 2.5

# The search of an empty slot runs until it times out. A low `max_cycles` ends that search before
# the next slots fill the buffer.
DESIGN = pacfano.preset(
    "fastest", pacfano.PacCode(128, 80), crc="ccsds", auto_gain=True, buffer=16, max_cycles=800
)


def transmit(payloads: np.ndarray, is_used: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return the 8-bit samples that the receiver sees, in the order I, Q, I, Q, ...

    `payloads` is `[slots, payload bits]`, and `is_used` is `[slots]`.
    """
    levels = 1 - 2.0 * DESIGN.encode(payloads)  # the bit 0 is +1, and the bit 1 is -1
    levels[~is_used] = 0
    sigma = pacfano.Awgn.from_ebn0(EBN0_DB, DESIGN.payload_bits / DESIGN.code.n).sigma
    noisy_levels = rng.normal(levels, sigma).ravel()
    drift = np.sin(np.linspace(0, 9, noisy_levels.size))  # about one and a half slow cycles
    gain = NOMINAL_AMPLITUDE * DRIFT_FACTOR**drift
    return (gain * noisy_levels).round().clip(-128, 127).astype(np.int8)


def save_recording(name: str, samples: np.ndarray) -> None:
    """Write the samples as a SigMF recording, which is a data file and a metadata file."""
    samples.tofile(f"{name}.sigmf-data")
    recording = sigmf.SigMFFile(
        data_file=f"{name}.sigmf-data",
        global_info={"core:datatype": "ci8", "core:sample_rate": 1e6},
    )
    recording.add_capture(0)
    recording.tofile(f"{name}.sigmf-meta", overwrite=True)


def receive(name: str) -> pacfano.Decoded:
    """Decode a recording with the exported Verilog, which gets a slot every SLOT_PERIOD cycles."""
    symbols_per_slot = DESIGN.code.n // 2
    symbols = pacfano.read_frames(f"{name}.sigmf-meta", symbols_per_slot)
    # I and Q are each the soft value of one bit. The core's automatic gain takes them unscaled.
    soft_values = symbols.view(float).astype(np.int8)
    verilog_file, *_ = pacfano.generate(DESIGN, "build/ip")
    core = pacfano.RtlDecoder(DESIGN, verilog_file.read_text())
    return core.decode_at(soft_values, SLOT_PERIOD)


def main() -> None:
    """Send random payloads over the link, and print what came back."""
    rng = np.random.default_rng(1)
    payloads = rng.integers(0, 2, (SLOTS, DESIGN.payload_bits))
    is_used = rng.random(SLOTS) > EMPTY_SLOT_FRACTION
    save_recording("link", transmit(payloads, is_used, rng))

    result = receive("link")
    is_right = ~result.frame_errors(payloads)
    is_empty = ~is_used
    print(f"{is_right.sum()} of {is_used.sum()} payloads came back")
    print(f"{result.flagged[is_empty].sum()} of {is_empty.sum()} empty slots were flagged")
    print(f"{(~is_right & ~result.flagged).sum()} wrong frames passed as good")


if __name__ == "__main__":
    main()
