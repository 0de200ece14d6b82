"""Sends a text over a whole link: the C encoder, GNU Radio's modem, and the exported Verilog.

Run `python link.py`. It exits with 0 if the text came through, at both phases of the carrier.
"""

import argparse
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

import pacfano

HERE = Path(__file__).parent

# A frame has 64 bits of sync word, and 128 bits that carry 8 bytes of text and a 16-bit CRC.
DESIGN = pacfano.Design(
    pacfano.PacCode(128, 80),
    crc="ccsds",
    sync_word="ccsds-64",
    randomizer="ccsds",
    auto_gain=True,
    ports="bytes",
    max_cycles=20_000,
)


def has_gnuradio(python: str) -> bool:
    """Return whether the program `python` exists, and can import GNU Radio."""
    command = python, "-c", "from gnuradio import gr"
    if not shutil.which(python):
        return False
    return subprocess.run(command, capture_output=True).returncode == 0


def transmit(text: bytes, folder: Path) -> bytes:
    """Build the transmitter around the generated C encoder, and return the bits that it sends."""
    library, program = folder / "c", folder.absolute() / "send"
    pacfano.generate_c(DESIGN, library)
    sources = HERE / "send.c", library / "pac_encode.c"
    subprocess.run(["cc", "-I", library, *sources, "-o", program], check=True)
    return subprocess.run([program], input=text, capture_output=True, check=True).stdout


def receive(symbols: np.ndarray) -> bytes:
    """Simulate the exported Verilog on the `symbols`, print its counts, and return the text."""
    frames = pacfano.RtlDecoder(DESIGN).decode_stream(symbols)
    good = frames.select(~frames.flagged)

    # Encoding the payloads again tells which symbols the noise had turned over.
    places = good.start[:, None] + np.arange(DESIGN.frame_bits)
    is_wrong = ((symbols[places] < 0) ^ good.inverted[:, None]) != DESIGN.encode(good.bits)
    print(
        f"  {frames.flagged.sum()} flagged and {len(good.start)} good frames, of which "
        f"{good.inverted.sum()} were inverted\n"
        f"  {is_wrong.sum()} of the {is_wrong.size} symbols in the good frames were wrong"
    )
    return np.packbits(good.bits, bitorder="little").tobytes().strip(b"\0")


def main() -> int:
    """Send the text twice, and return the exit status."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("text", nargs="?", type=Path, default=HERE / "message.txt")
    parser.add_argument("--esn0-db", type=float, default=3, help="Es/N0 in dB (default: 3)")
    parser.add_argument("--folder", type=Path, default=Path("build/link"), help="for all output")
    parser.add_argument("--python", default="/usr/bin/python3", help="GNU Radio's own Python")
    arguments = parser.parse_args()

    if not arguments.text.is_file():
        parser.error(f"there is no file {arguments.text}")
    if not has_gnuradio(arguments.python):
        parser.error(f"{arguments.python} has no GNU Radio: install it, or pass --python")
    text = arguments.text.read_bytes()
    folder = arguments.folder
    bits, symbols = folder / "bits.u8", folder / "symbols.i8"
    bits.write_bytes(transmit(text, folder))
    status = 0
    for phase in "0", "180":  # the demodulator cannot tell these apart, but the sync word can
        print(f"With the carrier turned by {phase} degrees:", flush=True)
        radio = arguments.python, HERE / "radio.py", bits, symbols, str(arguments.esn0_db), phase
        subprocess.run(radio, check=True)
        received = receive(np.fromfile(symbols, np.int8))
        output = folder / f"received-{phase}.txt"
        output.write_bytes(received)
        print(
            f"  {output} {'equals' if received == text else 'DIFFERS from'} the text that was sent"
        )
        status |= received != text
    return status


if __name__ == "__main__":
    sys.exit(main())
