"""Recordings are read as their headers say, and an intact file that cannot be read is named."""

import bz2
import gzip
import hashlib
import io
import json
import lzma
import pickle
import struct
import tarfile
import wave
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io.wavfile
from support import noisy

from pacfano.common.errors import InputError, InputWarning
from pacfano.files import arrays, read_frames
from pacfano.files.reader import FrameReader
from pacfano.golden import PacCode

# Each value is a whole number of steps even in a WAV file of 8 bits.
FRAMES = np.random.default_rng(1).integers(-128, 128, (6, 16)) / 128
SAMPLES = FRAMES.ravel()
OTHER_FRAMES = FRAMES[::-1]
COMPLEX_FRAMES = FRAMES + 1j * OTHER_FRAMES
TWO_CHANNELS = np.column_stack([SAMPLES, OTHER_FRAMES.ravel()])

pytestmark = pytest.mark.filterwarnings("error::pacfano.common.errors.InputWarning")


@pytest.fixture(autouse=True)
def small_pieces_in_empty_folder(monkeypatch, tmp_path):
    monkeypatch.setattr(arrays, "PIECE_VALUES", 40)  # so that frames straddle the pieces
    monkeypatch.chdir(tmp_path)


def read(name, content=None, **options):
    if content is not None:
        Path(name).write_bytes(content)
    return read_frames(name, 16, **options)


def floats(values):
    return np.asarray(values, "<f4").tobytes()


def metadata(*captures, **fields):
    """Return SigMF metadata. The names of all fields are given without their `core:`."""

    def in_core(fields):
        return {f"core:{name}": value for name, value in fields.items()}

    global_fields = in_core({"datatype": "rf32_le", "version": "1.2.0", **fields})
    parts = {"global": global_fields, "captures": [*map(in_core, captures)], "annotations": []}
    return json.dumps(parts).encode()


def save_pair(samples, *captures, **fields):
    Path(fields.get("dataset", "a.sigmf-data")).write_bytes(samples)
    Path("a.sigmf-meta").write_bytes(metadata(*captures, **fields))


def tar(members):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w") as archive:
        for path, data in members.items():
            member = tarfile.TarInfo(path)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return content.getvalue()


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for path, data in members.items():
            archive.writestr(path, data)
    return content.getvalue()


@pytest.mark.parametrize(("offset", "sample_start"), [(0, 10), (1000, 1010), (1000, 10)])
def test_sigmf_begins_at_its_first_capture(offset, sample_start):
    dataset = floats(np.ones(10)) + b"head" + floats(SAMPLES) + b"end"
    capture = {"sample_start": sample_start, "header_bytes": 4}
    save_pair(dataset, capture, offset=offset, trailing_bytes=3, dataset="a.dat")
    assert np.array_equal(read("a.sigmf-meta"), FRAMES)
    # The option counts from the start of the dataset, and so is not added to the capture's start.
    assert np.array_equal(read("a.sigmf-meta", skip_samples=10), FRAMES)
    from_start = read("a.sigmf-meta", skip_samples=0, drop_partial=True)
    assert np.array_equal(from_start.ravel(), [*np.ones(10), *SAMPLES[:-10]])


def test_sigmf_warns_of_whole_frames_before_its_first_capture():
    save_pair(floats(SAMPLES), {"sample_start": 32})
    with pytest.warns(InputWarning, match="skip_samples=0 reads them"):
        assert np.array_equal(read("a.sigmf-data"), FRAMES[2:])
    assert np.array_equal(read("a.sigmf-data", skip_samples=0), FRAMES)


@pytest.mark.parametrize("change", [{"global_index": 500}, {"frequency": 2e9}])
def test_sigmf_warns_of_a_break_only_within_a_frame(change):
    first = {"sample_start": 0, "frequency": 1e9}
    for harmless in ({"sample_start": 32, **change}, {"sample_start": 37, "global_index": 37}):
        save_pair(floats(SAMPLES), first, harmless)
        assert np.array_equal(read("a.sigmf-meta"), FRAMES)
    save_pair(floats([*np.ones(21), *SAMPLES]), first, {"sample_start": 21, **change})
    with pytest.warns(InputWarning, match="Capture 1 begins within frame 1.*skip_samples=21"):
        read("a.sigmf-meta", drop_partial=True)
    assert np.array_equal(read("a.sigmf-meta", skip_samples=21), FRAMES)


def test_sigmf_channels_are_interleaved():
    both = np.column_stack([np.zeros(FRAMES.size), COMPLEX_FRAMES.ravel()]).astype(">c8")
    dataset = both[:48].tobytes() + b"head" + both[48:].tobytes()
    captures = [{"sample_start": 0}, {"sample_start": 48, "header_bytes": 4}]
    checksum = hashlib.sha512(dataset).hexdigest().upper()
    save_pair(dataset, *captures, datatype="cf32_be", num_channels=2, sha512=checksum)
    with pytest.raises(InputError, match="2 channels, ch0, ch1: pass array"):
        read("a.sigmf-meta")
    assert np.array_equal(read("a.sigmf-meta", array="ch1"), COMPLEX_FRAMES)


TWO_RECORDINGS = {
    "./rx/b.sigmf-data": OTHER_FRAMES.astype(">f8").tobytes(),
    "./rx/._a.sigmf-meta": b"\0\5\26\7",
    "./rx/a.sigmf-meta": metadata(
        dataset="a.dat", sha512=hashlib.sha512(floats(SAMPLES)).hexdigest()
    ),
    "./rx/a.dat": floats(SAMPLES),
    "./rx/b.sigmf-meta": metadata(datatype="rf64_be"),
    "README": b"Two runs",
}
ARCHIVES = {
    "rx.sigmf": tar(TWO_RECORDINGS),
    "rx.sigmf.gz": gzip.compress(tar(TWO_RECORDINGS)),
    "rx.sigmf.xz": lzma.compress(tar(TWO_RECORDINGS)),
    "rx.sigmf.zip": zipped(TWO_RECORDINGS),
}


@pytest.mark.parametrize("name", ARCHIVES)
def test_each_recording_of_an_archive_is_read_with_its_own_metadata(name):
    with pytest.raises(InputError, match="2 recordings, a, b: pass array"):
        read(name, ARCHIVES[name])
    assert np.array_equal(read(name, array="a"), FRAMES)
    assert np.array_equal(read(name, array="b", format="sigmf"), OTHER_FRAMES)


@pytest.mark.parametrize(
    ("capture", "fields", "cause"),
    [
        ({}, {"sha512": "0" * 128}, "do not match the checksum"),
        ({}, {"datatype": "cf32le"}, "core:datatype is 'cf32le'"),
        ({}, {"trailing_bytes": 1}, "ends within a value.*drop_partial"),
        ({}, {"num_channels": "2"}, "core:num_channels"),
        ({"sample_start": 97}, {}, "last capture begins at byte 388"),
        ({"header_bytes": -4}, {}, "core:header_bytes must be a whole number"),
    ],
)
def test_faulty_sigmf_metadata_is_named(capture, fields, cause):
    save_pair(floats(SAMPLES), capture, **fields)
    with pytest.raises(InputError, match=cause):
        read("a.sigmf-meta")


def wav(samples, width):
    """Return a WAV file of `width` bytes a number, given `[samples, channels]`."""
    integers = (samples * 2 ** (8 * width - 1)).astype(int) + (128 if width == 1 else 0)
    data = b"".join(int(x).to_bytes(width, "little", signed=width > 1) for x in integers.ravel())
    content = io.BytesIO()
    with wave.open(content, "wb") as file:
        file.setparams((samples.shape[1], width, 8000, 0, "NONE", ""))
        file.writeframes(data)
    return content.getvalue()


MONO = wav(SAMPLES.reshape(-1, 1), width=2)
WAV_HEADER_BYTES = 44  # The last four are the size of the samples.


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_a_stereo_wav_file_is_i_and_q(width):
    assert np.array_equal(read("a.wav", wav(TWO_CHANNELS, width)), COMPLEX_FRAMES)
    assert np.array_equal(read("a.wav", array="ch1"), OTHER_FRAMES)


def test_wav_headers_in_their_other_forms():
    scipy.io.wavfile.write("a.wav", 8000, SAMPLES.astype("<f4"))
    assert np.array_equal(read("a.wav"), FRAMES)
    data = MONO[WAV_HEADER_BYTES:]
    odd_chunk = b"auxi\3\0\0\0abc\0"
    assert np.array_equal(read("a", MONO[:36] + odd_chunk + MONO[36:] + odd_chunk), FRAMES)
    for unfinished_size in (bytes(4), b"\xff" * 4):
        assert np.array_equal(read("a.wav", MONO[:40] + unfinished_size + data), FRAMES)
    ds64 = struct.pack("<4sIQQQI", b"ds64", 28, 0, len(data), FRAMES.size, 0)
    extensible = struct.pack("<4sIHHIIHH8xH14x", b"fmt ", 40, 0xFFFE, 1, 8000, 16000, 2, 16, 1)
    rf64 = b"RF64\xff\xff\xff\xffWAVE" + ds64 + extensible + b"data\xff\xff\xff\xff"
    assert np.array_equal(read("a.wav", rf64 + data + odd_chunk), FRAMES)
    with pytest.warns(InputWarning, match="only 80 of the 96 samples"):
        assert np.array_equal(read("a.wav", MONO[:-32]), FRAMES[:-1])
    with pytest.warns(InputWarning, match="Leave out format='i16'"):
        assert np.array_equal(read("a.wav", MONO, format="i16"), FRAMES)


def test_a_mono_wav_file_holds_samples_of_any_level(pacfano):
    data, llrs = noisy(PacCode(16, 8), ebn0_db=9, frames=20)
    Path("a.wav").write_bytes(wav(llrs.reshape(-1, 1) / 2000, width=2))
    assert "warning" not in pacfano("decode -N 16 a.wav -o out.npy")
    assert np.array_equal(np.load("out.npy"), data)


def meta_header(segment_bytes, item_bytes, type_code=5, is_complex=False, extras=b"\x06"):
    """Return a header of GNU Radio's File Meta Sink. The type code 5 is that of a float."""
    entries = {
        "strt": struct.pack(">BQ", 0x0B, 149 + len(extras)),
        "bytes": struct.pack(">BQ", 0x0B, segment_bytes),
        "cplx": b"\x00" if is_complex else b"\x01",
        "type": struct.pack(">Bi", 3, type_code),
        "size": struct.pack(">Bi", 3, item_bytes),
        "rx_time": struct.pack(">BIBQBd", 0x0C, 2, 0x0B, 0, 4, 0),
        "rx_rate": struct.pack(">Bd", 4, 1e6),
        "version": struct.pack(">Bi", 3, 0),
    }
    header = b""
    for key, value in entries.items():
        header += b"\x09\x07\x02" + struct.pack(">H", len(key)) + key.encode() + value
    return header + b"\x06" + extras


def test_gnu_radio_segments_are_joined():
    content = b""
    for segment in np.split(COMPLEX_FRAMES.ravel().astype("<c8"), [5, 5, 50]):
        extras = b"\x09\x07\x02\x00\x05bytes\x00\x06"
        content += meta_header(segment.nbytes, 8, is_complex=True, extras=extras)
        content += segment.tobytes()
    assert np.array_equal(read("a.cfile", content), COMPLEX_FRAMES)


def test_gnu_radio_headers_in_their_other_forms():
    unfinished = meta_header(segment_bytes=0, item_bytes=4)
    assert np.array_equal(read("a.dat", unfinished + floats(SAMPLES)), FRAMES)
    wrongly_complex = meta_header(4 * FRAMES.size, item_bytes=4, is_complex=True)
    assert np.array_equal(read("a.cfile", wrongly_complex + floats(SAMPLES)), FRAMES)
    integers = (FRAMES * 128).astype("i1")
    of_bytes = meta_header(FRAMES.size, item_bytes=1, type_code=0) + integers.tobytes()
    assert np.array_equal(read("a.dat", of_bytes), integers)
    assert np.array_equal(read("a.dat", format="u8"), integers.view("u1"))
    with pytest.raises(InputError, match=r"detached headers: pass the samples, b\.dat"):
        read("b.dat.hdr", unfinished)
    assert np.array_equal(read("b.dat", floats(SAMPLES)), FRAMES)


@pytest.mark.parametrize(("ending", "module"), [("gz", gzip), ("bz2", bz2), ("xz", lzma)])
def test_any_file_may_be_compressed(ending, module):
    content = module.compress(floats(SAMPLES))
    assert np.array_equal(read(f"a.f32.{ending}", content), FRAMES)
    with pytest.raises(InputError, match="compression is damaged, or cut short"):
        read(f"a.f32.{ending}", content[:-20])


FOREIGN_FILES = {
    "a FLAC sound file": b"fLaC\0\0\0\x22",
    "compressed WAV file": MONO[:20] + b"\7" + MONO[21:],
    "save the sheet as CSV": zipped({"xl/workbook.xml": ""}),
    "a PyTorch file": zipped({"a/data.pkl": ""}),
    "such as llr.csv: unpack it": zipped({"llr.csv": "1"}),
    "a Python pickle": pickle.dumps(FRAMES, protocol=4),
    "a SigMF collection": b'{\n "collection": {}}',
}


@pytest.mark.parametrize("cause", FOREIGN_FILES)
def test_an_intact_file_of_another_format_is_named(cause):
    for name in ("a", "a.npz", "a.mat", "a.f32"):
        with pytest.raises(InputError, match=cause):
            read(name, FOREIGN_FILES[cause])


def read_unframed(name, samples_per_symbol=1, **options):
    return np.concatenate(list(FrameReader(name, samples_per_symbol, unframed=True, **options)))


@pytest.mark.parametrize("samples_per_symbol", [1, 2, 5])
@pytest.mark.parametrize("name", ["a.f32", "a.npy", "a.mat", "a.txt"])
def test_an_unframed_input_is_one_stream_whatever_its_shape(name, samples_per_symbol):
    Path("a.f32").write_bytes(floats(SAMPLES) + b"\0")
    np.save("a.npy", SAMPLES.reshape(2, 4, 12))
    scipy.io.savemat("a.mat", {"x": FRAMES})
    lines = [" ".join(map(str, line)) for line in np.split(SAMPLES, [1, 3, 8, 9, 60])]
    Path("a.txt").write_text("\n".join(["Run 3", *lines]))
    symbols = (len(SAMPLES) - 3) // samples_per_symbol
    expected = SAMPLES[3:][: symbols * samples_per_symbol].reshape(symbols, -1)
    assert np.array_equal(read_unframed(name, samples_per_symbol, skip_samples=3), expected)


@pytest.mark.parametrize(("name", "save"), [("a.npy", np.save), ("a.txt", np.savetxt)])
def test_an_unframed_input_may_run_down_columns(name, save):
    save(name, FRAMES.T)
    assert np.array_equal(read_unframed(name, frames_in="columns").ravel(), SAMPLES)


def test_an_unframed_table_of_i_and_q_is_complex_with_two_samples_a_symbol():
    np.savetxt("a.csv", TWO_CHANNELS, delimiter=",", header="I,Q", comments="")
    assert np.array_equal(read_unframed("a.csv", 2), COMPLEX_FRAMES.reshape(-1, 2))


def test_an_unframed_recording_tells_how_many_samples_it_skips():
    save_pair(floats(SAMPLES), {"sample_start": 5}, {"sample_start": 20, "global_index": 99})
    reader = FrameReader("a.sigmf-meta", 2, unframed=True)
    with pytest.warns(InputWarning, match="begins at sample 5") as caught:
        assert next(iter(reader))[0, 0] == SAMPLES[5]
    assert len(caught) == 1 and reader.source.options.skip_samples == 5


@pytest.mark.parametrize(("values", "message"), [(0, "no values"), (1, "1 of the 2 samples")])
def test_an_unframed_input_needs_a_symbol(values, message):
    Path("a.f32").write_bytes(floats(SAMPLES[:values]))
    with pytest.raises(InputError, match=message):
        read_unframed("a.f32", 2)
