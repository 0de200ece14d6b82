"""A frame from a pipe is passed on while the pipe stays open, and a live run loses no frame.

No test measures time. Each waits for a result that never comes if frames are held back.
"""

import fcntl
import gzip
import io
import os
import pty
import queue
import select
import signal
import struct
import subprocess
import sys
import termios
import threading
import time
import tracemalloc
import warnings
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest
import scipy.io

from pacfano.common.errors import InputError
from pacfano.files import arrays, pipe, read_frames, writer
from pacfano.files.reader import FrameReader
from pacfano.golden import Design, PacCode

pytestmark = [
    pytest.mark.usefixtures("shared_parser"),
    pytest.mark.filterwarnings("error::pacfano.common.errors.InputWarning"),
]

TIMEOUT = 120  # seconds, in which even a busy machine compiles the decoder
CODE = PacCode(16, 8)
RANDOM = np.random.default_rng(26)
INTEGERS = RANDOM.integers(-99, 100, (3, 16))
LLRS = INTEGERS + 0.25
SAMPLES = LLRS + 1j * LLRS[::-1]
BITS = RANDOM.integers(0, 2, (3, 12), np.uint8)
DATA = BITS[:, :8]
CODEWORDS = CODE.encode(DATA)
CLEAN_LLRS = (4 - 8.0 * CODEWORDS).astype("<f4")


@pytest.fixture(autouse=True)
def in_empty_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def wait_until(condition):
    deadline = time.monotonic() + TIMEOUT
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.0002)


def is_drained(descriptor):
    return fcntl.ioctl(descriptor, termios.FIONREAD, bytes(4)) == bytes(4)


class Feed:
    """Writes to a FIFO, from which another thread reads batches."""

    def __init__(self, name, length, **options):
        os.mkfifo(name)
        self.reader = FrameReader(name, length, **options)
        self._results = queue.Queue()
        self._thread = threading.Thread(target=self._read, daemon=True)
        self._thread.start()
        self._file = open(name, "wb", buffering=0)  # noqa: SIM115

    def _read(self):
        try:
            for batch in self.reader:
                self._results.put(batch)
            self._results.put(None)
        except Exception as error:
            self._results.put(error)

    def send(self, data, step=1 << 30):
        """Write `data`, in parts of `step` bytes that the reader gets one by one."""
        for start in range(0, len(data), step):
            self._file.write(data[start : start + step])
            wait_until(lambda: is_drained(self._file) or not self._thread.is_alive())

    def next_batch(self):
        """Return the next batch, or `None` at the end."""
        result = self._results.get(timeout=TIMEOUT)
        if isinstance(result, Exception):
            raise result
        return result

    def close(self):
        self._file.close()
        self._thread.join(TIMEOUT)


@pytest.fixture
def feed(monkeypatch):
    """Return a function that opens a `Feed`. Its reader pauses whenever the FIFO is empty."""
    monkeypatch.setattr(pipe, "PATIENCE_SECONDS", 0)
    feeds = []

    def open_feed(length, name="fifo", **options):
        feeds.append(Feed(name, length, **options))
        return feeds[-1]

    yield open_feed
    for opened in feeds:
        opened.close()


def text(frames, separator=" ", end="\n", spec="g", point=".", encoding="utf-8"):
    """Return the bytes of each frame."""
    lines = [separator.join(format(value, spec) for value in frame) + end for frame in frames]
    return [line.replace(".", point).encode(encoding) for line in lines]


def raw(frames, dtype):
    return [frame.astype(dtype).tobytes() for frame in frames]


def npy_header(shape):
    header = io.BytesIO()
    fields = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(header, fields)
    return header.getvalue()


def wav_header(channels, size):
    encoding = struct.pack("<IHHIIHH", 16, 3, channels, 8000, 32000 * channels, 4 * channels, 32)
    odd_chunk = b"LIST" + struct.pack("<I", 45) + bytes(46)
    return b"RIFF\0\0\0\0WAVEfmt " + encoding + odd_chunk + b"data" + struct.pack("<I", size)


def stream(frames, parts, head=b"", **options):
    return frames, [head + parts[0], *parts[1:]], options


def bit_stream(frames, parts, **options):
    return stream(frames, parts, holds_bits=True, **options)


PAIRS = SAMPLES.view(float)
PACKED_STREAM = np.packbits(BITS).tobytes()
STREAMS = {
    "f32": stream(LLRS, raw(LLRS, "<f4"), format="f32"),
    "f64 by its name": stream(LLRS, raw(LLRS, "<f8"), name="fifo.f64"),
    "i8": stream(INTEGERS, raw(INTEGERS, "i1"), format="i8"),
    "cf32": stream(SAMPLES, raw(SAMPLES, "<c8"), format="cf32"),
    "skipped samples": stream(LLRS, raw(LLRS, "<f4"), bytes(12), format="f32", skip_samples=3),
    "npy": stream(LLRS, raw(LLRS, "<f8"), npy_header((3, 16))),
    "wav": stream(LLRS, raw(LLRS, "<f4"), wav_header(1, 3 * 16 * 4)),
    "endless stereo wav": stream(SAMPLES, raw(SAMPLES, "<c8"), wav_header(2, 0xFFFFFFFF)),
    "text": stream(LLRS, text(LLRS)),
    "csv with CR LF": stream(LLRS, text(LLRS, ",", "\r\n"), format="csv"),
    "text with CR": stream(LLRS, text(LLRS, end="\r")),
    "UTF-16": stream(LLRS, text(LLRS, encoding="utf-16-le"), b"\xff\xfe"),
    "comments": stream(LLRS, text(LLRS, end=" # 1 2\n\n# 3\n"), b"# from the receiver\n"),
    "title": stream(LLRS, text(LLRS, "\n"), b"Soft values of the receiver\nllr\n"),
    "numbered columns": stream(LLRS, text(LLRS, ","), text([range(16)], ",")[0]),
    "row labels": stream(LLRS, [b"7," + line for line in text(LLRS, ",")], skip_columns=1),
    "decimal commas": stream(LLRS, text(LLRS, "\n", point=","), decimal="comma"),
    "one line": stream(LLRS, text(LLRS, end=" ")),
    "one line of csv": stream(LLRS, text(LLRS, ",", ",")),
    "one line with decimal commas": stream(LLRS, text(LLRS, ";", ";", point=",")),
    "complex text": stream(SAMPLES, text(SAMPLES)),
    "I and Q": stream(SAMPLES, [b"".join(text(f.reshape(-1, 2), ",")) for f in PAIRS], b"I,Q\n"),
    "hex": stream(INTEGERS, text(INTEGERS % 256, "\n", spec="02x"), name="fifo.hex"),
    "hex in one line": stream(INTEGERS, text(INTEGERS % 256, " ", " ", "02x"), format="hex"),
    "bin": stream(INTEGERS, text(INTEGERS % 256, "\n", spec="08b"), format="bin"),
    "bits": bit_stream(BITS, text(BITS)),
    "bits run together": bit_stream(BITS, text(BITS, "")),
    "bits without any separator": bit_stream(BITS, text(BITS, "", ""), format="txt"),
    "bits in hex": bit_stream(BITS, text(BITS @ (1 << np.c_[:12]), spec="03x"), format="hex"),
    "packed": bit_stream(BITS, raw(np.packbits(BITS, axis=1), "u1"), format="packed"),
    "packed bytes": bit_stream(DATA, raw(np.packbits(DATA, axis=1), "u1"), format="packed"),
    "packed stream": bit_stream(
        BITS,
        [PACKED_STREAM[:2], PACKED_STREAM[2:3], PACKED_STREAM[3:]],
        format="packed",
        frames_in="stream",
    ),
}


@pytest.mark.parametrize("step", [1, 7, 1000], ids="{} bytes at a time".format)
@pytest.mark.parametrize("name", STREAMS)
def test_each_frame_is_read_before_the_next_is_sent(feed, name, step):
    frames, parts, options = STREAMS[name]
    source = feed(frames.shape[1], **options)
    for frame, part in zip(frames, parts, strict=True):
        source.send(part, step)
        assert np.array_equal(source.next_batch(), [frame])
    source.close()
    assert source.next_batch() is None


@pytest.mark.parametrize("name", ["f32", "text", "one line", "hex", "endless stereo wav"])
def test_an_unframed_pipe_gives_all_symbols_so_far(feed, name):
    frames, parts, options = STREAMS[name]
    source = feed(1, unframed=True, **options)
    for frame, part in zip(frames, parts, strict=True):
        source.send(part, step=5)
        symbols = []
        while len(symbols) < len(frame):
            symbols += list(source.next_batch()[:, 0])
        assert symbols == list(frame)


def test_a_terminal_is_read_line_by_line():
    keyboard, terminal = pty.openpty()
    batches = iter(FrameReader(os.ttyname(terminal), 16))
    hang_up = threading.Timer(TIMEOUT, os.close, [keyboard])
    hang_up.start()
    try:
        for frame, line in zip(LLRS, text(LLRS), strict=True):
            os.write(keyboard, line)
            assert np.array_equal(next(batches), [frame])
        os.write(keyboard, b"\x04")  # One Ctrl-D ends the input.
        assert list(batches) == []
    finally:
        hang_up.cancel()
    os.close(keyboard)
    os.close(terminal)


def test_a_fast_pipe_has_the_batches_of_a_file(feed, monkeypatch):
    # The gain of samples is estimated for each batch, so the batches bear on the result.
    monkeypatch.setattr(pipe, "PATIENCE_SECONDS", TIMEOUT)
    monkeypatch.setattr(arrays, "PIECE_VALUES", 40)
    content = RANDOM.normal(size=320).astype("<f4").tobytes()
    Path("file.f32").write_bytes(content)
    source = feed(16, format="f32")
    source.send(content, step=101)
    source.close()
    batches = [batch.tolist() for batch in iter_batches(source)]
    assert batches == [batch.tolist() for batch in FrameReader("file.f32", 16)]


def iter_batches(source):
    while (batch := source.next_batch()) is not None:
        yield batch


def test_the_frames_before_a_fault_are_given(feed):
    source = feed(16)
    first, second, _ = text(LLRS)
    source.send(first)
    source.next_batch()
    source.send(second + b"1 x\n")
    assert np.array_equal(source.next_batch(), LLRS[1:2])
    with pytest.raises(InputError, match="line 3, value 2"):
        source.next_batch()


@pytest.mark.parametrize(
    ("content", "options", "reason"),
    [
        (gzip.compress(b"".join(text(LLRS))), {}, "uncompressed"),
        (b"".join(text(LLRS.T)), {"frames_in": "columns"}, "lie in columns"),
        (b"0\n" + b"".join(text(LLRS, "\n")), {}, "skip_rows"),
    ],
    ids=["gzip", "columns", "pandas"],
)
def test_an_input_that_cannot_stream_says_so(feed, monkeypatch, content, options, reason):
    monkeypatch.setattr(pipe, "SECONDS_BEFORE_WARNING", 0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        source = feed(16, **options)
        source.send(content)
        wait_until(lambda: caught)
        source.close()
    (warning,) = caught
    assert "no frame until it ends" in str(warning.message) and reason in str(warning.message)
    assert np.array_equal(source.next_batch(), LLRS)


def test_bare_numbers_without_a_format_are_refused_at_once(feed):
    source = feed(16)
    source.send(raw(LLRS, "<f4")[0])
    with pytest.raises(InputError, match="format does not show"):
        source.next_batch()


def test_an_endless_device_is_read_in_flat_memory():
    batches = iter(FrameReader("/dev/zero", 16, format="f32"))
    tracemalloc.start()
    try:
        values = sum(next(batches).size for _ in range(40))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < values  # which is a quarter of the bytes read


# Whole commands, in this process


@contextmanager
def standard_input(monkeypatch, produce):
    """Make standard input a pipe, to which `produce` writes in another thread."""
    read_end, write_end = os.pipe()

    def run():
        with suppress(BrokenPipeError), open(write_end, "wb", buffering=0) as file:
            produce(file)

    thread = threading.Thread(target=run, daemon=True)
    with open(read_end) as file, monkeypatch.context() as patch:
        patch.setattr(sys, "stdin", file)
        thread.start()
        yield
    thread.join(TIMEOUT)


@pytest.mark.parametrize("ending", ["csv", "npy", "npz", "mat", "sigmf-meta"])
def test_a_live_run_that_fails_keeps_its_frames(pacfano, monkeypatch, ending):
    Path(f"out.{ending}").write_text("earlier")
    for mark in "partial", "partial-2":
        with standard_input(monkeypatch, lambda file: file.write(DATA.tobytes() + b"\1")):
            printed = pacfano(f"encode -N16 - --format i8 -o out.{ending}", status=2)
        assert f"out.{mark}.{ending}" in printed and "has only 1 of 8 values" in printed
        assert np.array_equal(read_frames(f"out.{mark}.{ending}", 16, holds_bits=True), CODEWORDS)
    assert Path(f"out.{ending}").read_text() == "earlier"


def test_a_live_run_keeps_what_fits_a_mat_file(pacfano, monkeypatch):
    monkeypatch.setattr(writer, "_MAT_ARRAY_LIMIT_BYTES", 40)
    monkeypatch.setattr(pipe, "SECONDS_BEFORE_WARNING", 0)
    with standard_input(monkeypatch, lambda file: file.write(DATA.tobytes())):
        printed = pacfano("encode -N16 - --format i8 -o out.mat", status=2)
    assert "put together in memory" in printed and "at most 2 GiB" in printed
    assert np.array_equal(scipy.io.loadmat("out.partial.mat")["bits"], CODEWORDS[:2])


def test_a_live_run_restores_the_signal_handlers(pacfano, monkeypatch):
    numbers = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
    before = list(map(signal.getsignal, numbers))
    with standard_input(monkeypatch, lambda file: file.write(DATA.tobytes())):
        pacfano("encode -N16 - --format i8 -o out.csv")
    assert list(map(signal.getsignal, numbers)) == before


def test_encode_sends_the_sync_word_and_randomizes(pacfano):
    np.save("data.npy", DATA)
    link = "--sync-word 1acffc1d --randomizer ccsds"
    printed = pacfano("encode -N16 data.npy -o plain.npy --systematic")
    assert "sync" not in printed
    printed = pacfano(f"encode -N16 data.npy -o sent.packed --systematic {link}")
    assert "0x1acffc1d" in printed.lower() and str(Design(randomizer="ccsds").randomizer) in printed
    sent = np.fromfile("sent.packed", np.uint8).reshape(3, 6)
    assert {frame[:4].tobytes().hex() for frame in sent} == {"1acffc1d"}
    codewords = np.unpackbits(sent[:, 4:] ^ np.uint8([0xFF, 0x48]), axis=1)
    assert np.array_equal(codewords, np.load("plain.npy"))
    assert np.array_equal(codewords[:, CODE.data_mask.astype(bool)], DATA)


@pytest.mark.parametrize("flag", ["--sync-word 1acffc1d", "--randomizer ccsds"])
def test_encode_refuses_to_reverse_a_link(pacfano, flag):
    np.save("data.npy", DATA)
    printed = pacfano(f"encode -N16 data.npy -o out.npy --bit-reversed {flag}", status=2)
    assert "--bit-reversed" in printed and flag.split()[0] in printed


# Whole commands, in a process of their own


@contextmanager
def running(command):
    with subprocess.Popen(
        [sys.executable, "-m", "pacfano.cli", *command.split()],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        bufsize=0,
        env={name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"},
        # A test run in the background of a shell inherits a SIGINT that is ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def read_line(file):
    line = b""
    while not line.endswith(b"\n"):
        assert select.select([file], [], [], TIMEOUT)[0], "the output is held back"
        byte = file.read(1)
        assert byte, "the output has ended"
        line += byte
    return line


@pytest.mark.heavy
def test_decode_answers_each_frame_and_ends_quietly_with_its_reader():
    with running("decode -N16 - --format f32 -o - --status status.csv") as process:
        for llrs, line in zip(CLEAN_LLRS, text(DATA), strict=True):
            process.stdin.write(llrs.tobytes())
            assert read_line(process.stdout) == line
        process.stdout.close()
        process.stdin.write(CLEAN_LLRS[0].tobytes())
        assert process.wait(TIMEOUT) == 0
        assert b"pacfano:" not in process.stderr.read()
    assert len(Path("status.csv").read_text().splitlines()) == 1 + len(DATA)


@pytest.mark.heavy
def test_ctrl_c_completes_the_files_of_a_live_run():
    os.mkfifo("status")
    # Opened for writing too, a FIFO neither waits for the command nor ends before it begins.
    with (
        open("status", "r+b", buffering=0) as status,
        running("decode -N16 - --format f32 -o out.npy --status status") as process,
    ):
        process.stdin.write(CLEAN_LLRS[0].tobytes())
        assert read_line(status).startswith(b"frame,") and read_line(status).startswith(b"0,")
        process.stdin.write(CLEAN_LLRS[1:].tobytes() + bytes(7))
        process.send_signal(signal.SIGINT)
        assert process.wait(TIMEOUT) == 130
        assert b"Decoded 3 frames" in process.stderr.read()
    assert np.array_equal(np.load("out.npy"), DATA)


@pytest.mark.heavy
def test_encode_answers_each_line_until_it_is_terminated():
    with running("encode -N16 - -o -") as process:
        for data, codeword in zip(text(DATA), text(CODEWORDS), strict=True):
            process.stdin.write(data)
            assert read_line(process.stdout) == codeword
        process.stdin.write(b"0 1")
        process.terminate()
        assert process.wait(TIMEOUT) == 130
        assert b"Encoded 3 frames" in process.stderr.read()
