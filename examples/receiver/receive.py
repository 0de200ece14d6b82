"""A whole link: payloads go over the air as QPSK, and the exported Verilog gets them back.

The gain drifts, some slots are empty, and the samples never wait. Run it with `python receive.py`.
"""

import numpy as np
import sigmf

import pacfano

SLOTS, PERIOD, EBN0_DB = 600, 200, 6.0
# A slot of noise searches until the cycle limit. With a low one, it cannot fill the buffer.
DESIGN = pacfano.preset(
    "fastest", pacfano.PacCode(128, 80), crc="ccsds", auto_gain=True, buffer=16, max_cycles=800
)


def transmit(path: str, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Write a recording of 8-bit I and Q. Returns the payloads, and which slots hold one."""
    payloads = rng.integers(0, 2, (SLOTS, DESIGN.payload_bits))
    is_used = rng.random(SLOTS) > 0.1
    levels = (1 - 2.0 * DESIGN.encode(payloads)) * is_used[:, None]  # I, Q, I, Q, ...
    sigma = pacfano.Awgn.from_ebn0(EBN0_DB, DESIGN.payload_bits / DESIGN.code.n).sigma
    gain = 11 * 2.5 ** np.sin(np.linspace(0, 9, levels.size))
    samples = gain * rng.normal(levels, sigma).ravel()
    samples.round().clip(-128, 127).astype(np.int8).tofile(f"{path}.sigmf-data")
    facts = {"core:datatype": "ci8", "core:sample_rate": 1e6}
    recording = sigmf.SigMFFile(data_file=f"{path}.sigmf-data", global_info=facts)
    recording.add_capture(0)
    recording.tofile(f"{path}.sigmf-meta", overwrite=True)
    return payloads, is_used


def receive(path: str) -> pacfano.Decoded:
    """I and Q go to the core as they are, one slot every PERIOD clocks."""
    symbols = pacfano.read_frames(f"{path}.sigmf-meta", DESIGN.code.n // 2)
    decoder, *_ = pacfano.generate(DESIGN, "build/ip")
    core = pacfano.RtlDecoder(DESIGN, decoder.read_text())
    return core.decode_at(symbols.view(float).astype(np.int8), PERIOD)


if __name__ == "__main__":
    payloads, is_used = transmit("link", np.random.default_rng(1))
    result = receive("link")
    is_right = ~result.frame_errors(payloads)
    print(f"{is_right.sum()} of {is_used.sum()} payloads came back")
    print(f"{result.flagged[~is_used].sum()} of {(~is_used).sum()} empty slots were flagged")
    print(f"{(~is_right & ~result.flagged).sum()} wrong frames passed as good")
