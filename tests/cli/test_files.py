"""Frames are read from every format as people really save it, and a bad file is refused by name."""

import gzip
import io
import json
import os
import subprocess
import sys
import tracemalloc
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import sigmf
from support import noisy

from pacfano.common.errors import InputError, InputWarning
from pacfano.files import arrays, read_frames
from pacfano.files.formats import FORMATS
from pacfano.files.text import lines
from pacfano.golden import Awgn, Design, ModelDecoder, PacCode

pytestmark = pytest.mark.usefixtures("shared_parser")

CODE = PacCode(16, 8)
DATA, EXACT_LLRS = noisy(CODE, ebn0_db=1, frames=9)
LLRS = EXACT_LLRS.round(3)  # so that text holds them exactly
SIGMA = Awgn.from_ebn0(1, CODE.rate).sigma
SAMPLES = LLRS * SIGMA**2 / 2
MODEL = ModelDecoder(Design(CODE))
QUANTIZED = MODEL.quantize(LLRS)
DECODED_BITS = MODEL.decode(LLRS).bits
BIT_REVERSED_ORDER = [int(f"{i:04b}"[::-1], 2) for i in range(16)]


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(arrays, "PIECE_VALUES", 40)  # so that frames straddle the pieces


def table(rows=LLRS, separator=",", point=".", end="\n"):
    text = ""
    for row in rows:
        text += separator.join(f"{value:g}".replace(".", point) for value in row) + end
    return text


def words(values, format_spec, bits):
    """Return a line for each value, in two's complement."""
    return "".join(f"{int(value) % (1 << bits):{format_spec}}\n" for value in values.ravel())


def file_name_in(arguments):
    return arguments.split()[0]


def decode_without_warning(pacfano, arguments):
    assert "warning" not in pacfano(f"decode -N 16 {arguments} -o out.npy")
    return np.load("out.npy")


# Each of these returns a function that takes a path, and saves a file there.


def npy(array):
    return lambda path: np.save(path, array)


def raw(array, dtype):
    return lambda path: array.astype(dtype).tofile(path)


def mat(**variables):
    return lambda path: scipy.io.savemat(path, variables)


def text_file(text):
    return lambda path: Path(path).write_text(text)


def mat_7_3(array):
    def save(path):
        with h5py.File(path, "w", userblock_size=512) as file:
            file["llrs"] = array.T
        write_mat_7_3_header(path)

    return save


def sigmf_captures(samples, datatype):
    """The recording has three captures, each behind a header, and then trailing bytes."""
    header = b"junk!!!"
    trailer = b"end"

    def save(path):
        dataset = b""
        captures = []
        first_sample = 0
        for part in np.array_split(samples.ravel(), 3):
            dataset += header + part.tobytes()
            captures.append({"core:sample_start": first_sample, "core:header_bytes": len(header)})
            first_sample += len(part)
        Path("samples.dat").write_bytes(dataset + trailer)
        global_fields = {
            "core:datatype": datatype,
            "core:version": "1.2.0",
            "core:trailing_bytes": len(trailer),
            "core:dataset": "samples.dat",
        }
        metadata = {"global": global_fields, "captures": captures, "annotations": []}
        Path(path).write_text(json.dumps(metadata))

    return save


def write_mat_7_3_header(path):
    version = "7.0" if "early" in path else "7.3"
    with open(path, "r+b") as file:
        file.write(f"MATLAB {version} MAT-file".encode().ljust(124) + b"\0\2IM")


def save_octave_hdf5(path):
    def variable(parent, name, type_name):
        group = parent.create_group(name)
        group.attrs["OCTAVE_NEW_FORMAT"] = np.uint8(1)
        group["type"] = np.bytes_(type_name)
        return group

    with h5py.File(path, "w") as file:
        variable(file, "title", "string")["value"] = np.ones((5, 1), "i1")
        empty = variable(file, "empty", "matrix")
        empty["value"] = [0, 0]
        empty.attrs["OCTAVE_EMPTY_MATRIX"] = np.uint8(1)
        fields = variable(file, "rx", "scalar struct").create_group("value")
        variable(fields, "llr", "matrix")["value"] = LLRS.T


def plain_hdf5(array):
    def save(path):
        with h5py.File(path, "w") as file:
            file["rx/llr"] = array
            file["title"] = "run 3"

    return save


def save_cells_7_3(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        references = []
        for i, frame in enumerate(LLRS):
            references.append(file.create_dataset(f"#refs#/{i}", data=[frame]).ref)
        file.create_dataset("rx/frames", data=[references], dtype=h5py.ref_dtype)
        title = file.create_dataset("rx/title", data=[[ord("A")], [ord("B")]])
        title.attrs["MATLAB_class"] = np.bytes_("char")
    write_mat_7_3_header(path)


def save_sigmf_pair(path):
    data_path = path.replace("-meta", "-data")
    LLRS.astype("<f4").tofile(data_path)
    sigmf.SigMFFile(data_file=data_path, global_info={"core:datatype": "rf32_le"}).tofile(path)


def save_sigmf_archive(path):
    save_sigmf_pair("a.sigmf-meta")
    sigmf.fromfile("a.sigmf-meta").archive(path)


def cell_array(cells):
    array = np.empty(len(cells), object)
    array[:] = list(cells)
    return array


BINARY_FILES = {
    "a.npy": npy(LLRS.astype(">f8")),
    "flat.npy": npy(LLRS.ravel()),
    "cube.npy": npy(LLRS.reshape(3, 3, 16)),
    "fortran.npy": npy(np.asfortranarray(LLRS)),
    "a.npy --frames-in columns": npy(LLRS.T.copy()),
    "view.npy --frames-in columns": npy(LLRS.T),
    "a.npz": lambda path: np.savez_compressed(path, x=LLRS, sigma=1.0),
    "a.npz --array y --frames-in columns": lambda path: np.savez(path, x=DATA, y=LLRS.T.copy()),
    "a.mat": mat(x=LLRS, snr=1),
    "column.mat": mat(x=LLRS.reshape(-1, 1)),
    "row.mat": mat(x=LLRS.reshape(1, -1)),
    "a.mat --frames-in columns": mat(x=LLRS.T),
    "new.mat": mat_7_3(LLRS),
    "new.mat --frames-in columns": mat_7_3(LLRS.T),
    "early.mat": mat_7_3(LLRS),
    "octave-hdf5.mat": save_octave_hdf5,
    "a.h5": plain_hdf5(LLRS),
    "a.h5 --array rx/llr --frames-in columns": plain_hdf5(LLRS.T),
    "struct.mat": mat(rx={"llr": LLRS, "title": "run 3"}),
    "two.mat --array rx.b": mat(rx={"a": DATA, "b": LLRS}),
    "cells.mat": mat(c=cell_array(LLRS)),
    "mixed.mat --array c{2}": mat(c=cell_array([DATA[0], LLRS])),
    "cells73.mat": save_cells_7_3,
    "a.sigmf-meta": save_sigmf_pair,
    "b.sigmf-meta": sigmf_captures(LLRS.astype(">f4"), "rf32_be"),
    "c.sigmf-meta --ebn0 1 --input-scale 1": sigmf_captures(
        (SAMPLES + 0.3j).astype("<c8"), "cf32_le"
    ),
    "whole.sigmf": save_sigmf_archive,
    "a.bin --format f32": raw(LLRS, "<f4"),
    "a.f64": raw(LLRS, "<f8"),
    "a.i8": raw(QUANTIZED, "i1"),
    "a.s16": raw(QUANTIZED, "<i2"),
    "a.u8 --format i8": raw(QUANTIZED, "i1"),
    "a.u8 --format u8 --values quantized": raw(128 - QUANTIZED.astype(int), "u1"),
    f"a.cf32 --sigma {SIGMA}": raw(SAMPLES - 1j, "<c8"),
    "a.npy --input-offset 8 --values quantized": npy(QUANTIZED + 8),
    "a.npy --word-bits 5 --values quantized": npy(QUANTIZED % 32),
    f"a.npy --modulation qpsk --sigma {SIGMA / 2**0.5}": npy(SAMPLES.view(complex) / 2**0.5),
    "a.npy --flip-sign": npy(-LLRS),
    "a.npy --bit-reversed": npy(LLRS[:, BIT_REVERSED_ORDER]),
    "a.npy --values quantized": npy(QUANTIZED),
    "a.npy --ebn0 1": npy(SAMPLES),
    "a.npy --input-scale 0.125": npy(LLRS * 8),
}


@pytest.mark.parametrize("arguments", BINARY_FILES)
def test_binary_files(pacfano, arguments):
    save = BINARY_FILES[arguments]
    save(file_name_in(arguments))
    assert np.array_equal(decode_without_warning(pacfano, arguments), DECODED_BITS)


OCTAVE_TEXT = """# Created by Octave
# name: title
# type: string
# elements: 1
# length: 5
1 2 3

# name: rx
# type: scalar struct
# ndims: 2
 1 1
# length: 2
# name: sigma
# type: scalar
0.5

# name: llr
# type: {type_and_shape}
{values}"""
COLUMN_NUMBERS = table([range(16)])
TEXT_FILES = {
    "bom.csv": table().encode("utf-8-sig"),
    "utf16.txt": table(separator="\t", end="\r\n").encode("utf-16"),
    "mac.txt": table(separator="  ", end="\r").encode(),
    "german.csv": (
        "sep=;\nMessung 3 für Kanal A\n;;\n" + table(separator=";", point=",", end=";\n\n")
    ).encode("cp1252"),
    "spaced.txt": table(separator=" ", point=",").encode(),
    "header.csv": (
        ",".join(f"llr{i}" for i in range(16)) + "\n# one\n" + table(end=" % two\n")
    ).encode(),
    "pandas.csv": (COLUMN_NUMBERS + table()).encode(),
    "quoted.csv": "".join(
        f'"{line}"\n' for line in table(separator='","', point=",").split()
    ).encode(),
    "minus.csv": table(separator=", ").replace("-", "\N{MINUS SIGN}").encode(),
    "column.dat": ("llr\n" + table(LLRS.reshape(-1, 1), point=",")).encode(),
    "line.txt": table(LLRS.reshape(1, -1)).encode(),
    "a.csv --frames-in columns": table(LLRS.T).encode(),
    "a.csv --frames-in stream": table(LLRS.reshape(-1, 6)).encode(),
    "a.csv --skip-columns 1": table(np.column_stack([range(9), LLRS])).encode(),
    "margin.csv": (",," + table(end="\n,,")).encode(),
    "indexed.csv --skip-columns 1 --values quantized": table(
        np.column_stack([range(QUANTIZED.size), QUANTIZED.ravel()])
    ).encode(),
    "labels.csv --skip-columns 1": (
        f"frame,{COLUMN_NUMBERS}" + "".join(f"f{i},{table([row])}" for i, row in enumerate(LLRS))
    ).encode(),
    "a.csv --skip-rows 2": ("1,2,3\n4\n" + table()).encode(),
    "matlab.m": ("llr2 = [ ...\n" + table(separator=" ", end=";\n") + "];").encode(),
    "numpy.txt": f"array({LLRS.tolist()}, dtype=float32)".encode(),
    "ascii.mat": table(separator="   ").encode(),
    "octave.mat": OCTAVE_TEXT.format(
        type_and_shape="matrix\n# rows: 9\n# columns: 16", values=table(separator=" ")
    ).encode(),
    "octave.txt --values quantized": OCTAVE_TEXT.format(
        type_and_shape="int8 matrix\n# ndims: 2\n 9 16", values=table(QUANTIZED.T.reshape(-1, 1))
    ).encode(),
    "octave-zip.mat": gzip.compress(
        OCTAVE_TEXT.format(
            type_and_shape="matrix\n# rows: 9\n# columns: 16", values=table(separator=" ")
        ).encode()
    ),
    "quoted.m": "\n".join(
        ["a = [", *(f'"{line}"' for line in table(separator='","').split()), "]"]
    ).encode(),
    "series-with-index.csv --skip-columns 1": (",0\n" + table(enumerate(LLRS.ravel()))).encode(),
    "a.memb": words(QUANTIZED, "05b", bits=5).encode(),
    "a.txt --format bin": words(QUANTIZED, "04b", bits=4).encode(),
    "a.hex --word-bits 4": words(QUANTIZED, "x", bits=4).encode(),
    "a.hex --word-bits 5": words(QUANTIZED, "02x", bits=5).encode(),
    "a.hex --word-bits 16": words(QUANTIZED, "04x", bits=16).encode(),
    "a.hex": ("// bytes\n@0 /* of\nLLRs */" + QUANTIZED.tobytes().hex("\n")).encode(),
    "wide.mem --llrs-per-beat 4": "\n".join(
        beat.tobytes()[::-1].hex("_") for beat in QUANTIZED.reshape(-1, 4)
    ).encode(),
}


@pytest.mark.parametrize("arguments", TEXT_FILES)
def test_text_as_it_is_really_saved(pacfano, arguments):
    Path(file_name_in(arguments)).write_bytes(TEXT_FILES[arguments])
    assert np.array_equal(decode_without_warning(pacfano, arguments), DECODED_BITS)


@pytest.mark.parametrize(
    ("separator", "point", "quote"),
    [(",", ".", ""), (" ", ",", ""), (";", ",", ""), (",", ",", '"')],
)
def test_a_long_line_is_read_in_parts(pacfano, monkeypatch, separator, point, quote):
    monkeypatch.setattr(lines, "MAX_PART_LENGTH", 50)
    line = quote + table(LLRS.reshape(1, -1), quote + separator + quote, point, end=quote)
    long_comment = "a remark, 1 2 3 " * 9
    Path("a.txt").write_text(f"{line} # {long_comment}\n")
    assert np.array_equal(decode_without_warning(pacfano, "a.txt"), DECODED_BITS)


@pytest.mark.parametrize(
    ("name", "content", "as_released", "options", "as_settled"),
    [
        (
            "a.csv",
            "1,5\n" * 16,
            [1.5] * 16,
            {"decimal": "point", "frames_in": "stream"},
            [1, 5] * 16,
        ),
        (
            "a.csv",
            COLUMN_NUMBERS + table([[7] * 16]),
            [7] * 16,
            {"skip_rows": 0},
            list(range(16)) + [7] * 16,
        ),
        ("a.hex", "fffd\n" * 16, [-3, -1] * 16, {"word_bits": 16}, [-3] * 16),
        ("a.u8", "\x7f" * 16, [127] * 16, {"format": "u8"}, [127] * 16),
    ],
    ids=["decimal", "skip_rows", "word_bits", "format"],
)
def test_what_can_be_read_two_ways_is_read_as_released_with_a_warning(
    tmp_path, name, content, as_released, options, as_settled
):
    path = tmp_path / name
    path.write_text(content)
    first_option, *_ = options
    with pytest.warns(InputWarning, match=first_option):
        assert read_frames(path, 16).ravel().tolist() == as_released
    with warnings.catch_warnings(action="error"):
        assert read_frames(path, 16, **options).ravel().tolist() == as_settled


@pytest.mark.heavy
@pytest.mark.parametrize("arguments", [*BINARY_FILES, *TEXT_FILES])
def test_every_format_can_skip_samples_and_drop_a_partial_frame(pacfano, arguments):
    name = file_name_in(arguments)
    if arguments in BINARY_FILES:
        BINARY_FILES[arguments](name)
    else:
        Path(name).write_bytes(TEXT_FILES[arguments])
    frame_values = 8 if "qpsk" in arguments else 16
    bits = decode_without_warning(pacfano, f"{arguments} --skip-samples {3 * frame_values}")
    assert np.array_equal(bits, DECODED_BITS[3:])
    shifted = f"decode -N 16 {arguments} -o out.npy --skip-samples 3"
    assert f"--skip-samples too: with {frame_values}," in pacfano(shifted, status=2)
    pacfano(f"{shifted} --drop-partial")
    assert len(np.load("out.npy")) == len(DECODED_BITS) - 1


PAIRS = LLRS.reshape(-1, 2)
COMPLEX_ROWS = LLRS.view(complex)


def complex_table(form, separator=","):
    lines = [separator.join(form.format(z.real, z.imag) for z in row) for row in COMPLEX_ROWS]
    return "\n".join(lines)


COMPLEX_TEXT = {
    "Octave": (complex_table("{:g}{:+g}i"), {}),
    "numpy.savetxt": (complex_table(" ({:.6e}{:+.6e}j)", separator=" "), {}),
    "MATLAB's display": (complex_table("{:g} + {:g}i", "   ").replace("+ -", "- "), {}),
    "C++": (complex_table("({:.3f},{:.3f})", separator=" "), {}),
    "decimal commas": (complex_table("{:g}{:+g}i", separator=";").replace(".", ","), {}),
    "a list": (f"x = {COMPLEX_ROWS.tolist()}", {}),
    "columns": (
        "\n".join(",".join(map(str, row)) for row in COMPLEX_ROWS.T),
        {"frames_in": "columns"},
    ),
    "I and Q": ("I,Q\nV,V\n" + table(PAIRS), {}),
    "Q and I": (
        "t;Im (V);Re (V)\n7;" + table(PAIRS[:, ::-1], ";", end="\n7;")[:-2],
        {"skip_columns": 1},
    ),
    "no heading": (table(PAIRS), {"format": "iq-text"}),
    "a frame of pairs": (table(), {"format": "iq-text"}),
}


@pytest.mark.parametrize("form", COMPLEX_TEXT)
def test_complex_numbers_in_text(tmp_path, form):
    text, options = COMPLEX_TEXT[form]
    path = tmp_path / "a.csv"
    path.write_text(text)
    with warnings.catch_warnings(action="error"):
        assert np.array_equal(read_frames(path, 8, **options), COMPLEX_ROWS)


def test_columns_whose_names_are_out_of_order_are_warned_of(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text(",".join(sorted(f"llr{i}" for i in range(16))) + "\n" + table())
    with pytest.warns(InputWarning, match="llr15 stands before llr2"):
        assert np.array_equal(read_frames(path, 16), LLRS)


def test_a_first_zero_is_a_column_name_only_if_the_count_says_so(tmp_path):
    path = tmp_path / "a.csv"
    values = [str(value) for value in LLRS.ravel()]
    with warnings.catch_warnings(action="error"):
        path.write_text("\n".join(["0", *values]))
        assert np.array_equal(read_frames(path, 16), LLRS)
        path.write_text("\n".join(["0", *values[1:]]))
        assert np.array_equal(read_frames(path, 16).ravel(), [0, *LLRS.ravel()[1:]])
    with pytest.warns(InputWarning, match="line 1 may be no value"):
        read_frames(path, 16, drop_partial=True)


LEADING = np.arange(45) / 4  # longer than a piece
RECORDING = np.concatenate([LEADING, LLRS.ravel(), [1, 2, 3]])
OFF_FRAME_EDGES = {
    "a.f64": RECORDING.tobytes() + b"abc",  # It even ends within a value.
    "a.cf64": RECORDING.astype(complex).tobytes() + bytes(8),
    "column.txt": table(RECORDING.reshape(-1, 1)).encode(),
    "line.txt": table([RECORDING]).encode(),
    "rows.csv": table([LEADING[:13], LEADING[13:29], LEADING[29:], *LLRS, [1, 2, 3]]).encode(),
}


@pytest.mark.parametrize("name", OFF_FRAME_EDGES)
def test_a_recording_begins_and_ends_anywhere(tmp_path, name):
    path = tmp_path / name
    path.write_bytes(OFF_FRAME_EDGES[name])
    assert np.array_equal(read_frames(path, 16, skip_samples=45, drop_partial=True), LLRS)
    with pytest.raises(InputError, match="drop_partial"):
        read_frames(path, 16, skip_samples=45)
    with pytest.raises(InputError, match="192 values, so skip_samples=192 leaves none"):
        read_frames(path, 16, skip_samples=192, drop_partial=True)


def test_packed_bits_begin_and_end_anywhere(pacfano):
    bits = DATA[:, :5]
    np.packbits([1, 1, *bits.ravel()]).tofile("a.packed")
    pacfano("encode -N 16 -K 5 a.packed -o b.npy --frames-in stream --skip-samples 2")
    assert np.array_equal(np.load("b.npy"), PacCode(16, 5).encode(bits))
    bits = DATA.reshape(6, 12)
    np.packbits(bits, axis=1).ravel()[:-1].tofile("a.packed")
    assert "--drop-partial" in pacfano("encode -N 16 -K 12 a.packed -o b.npy", status=2)
    pacfano("encode -N 16 -K 12 a.packed -o b.npy --drop-partial")
    assert np.array_equal(np.load("b.npy"), PacCode(16, 12).encode(bits[:-1]))


FIVE_BITS = DATA[:, :5]
BIT_FILES = {
    "--format packed": np.packbits(FIVE_BITS, axis=1).tobytes(),
    "--format packed --frames-in stream": np.packbits(FIVE_BITS).tobytes(),
    "--format packed-lsb": np.packbits(FIVE_BITS, axis=1, bitorder="little").tobytes(),
    "--format bin": table(FIVE_BITS[:, ::-1], separator="").encode(),
    "--frames-in stream": table(FIVE_BITS.reshape(3, 15), separator="").encode(),
    "": table(FIVE_BITS, separator=" 0").encode(),
    "--frames-in columns": table(FIVE_BITS.T).encode(),
}


@pytest.mark.parametrize("options", BIT_FILES)
def test_bits_in_other_forms(pacfano, options):
    Path("a").write_bytes(BIT_FILES[options])
    pacfano(f"encode -N 16 -K 5 a -o b.npy {options}")
    assert np.array_equal(np.load("b.npy"), PacCode(16, 5).encode(FIVE_BITS))


@pytest.mark.parametrize("format", FORMATS)
def test_what_is_written_reads_back(pacfano, format):
    ending = {"sigmf": "sigmf-meta", "bin": "memb"}.get(format, format)
    array_option = "--array bits" if format in ("npz", "mat") else ""
    np.save("llrs.npy", LLRS)
    pacfano(f"decode -N 16 llrs.npy -o bits.{ending}")
    pacfano(f"encode -N 16 bits.{ending} -o words.npy {array_option}")
    assert np.array_equal(np.load("words.npy"), CODE.encode(DECODED_BITS))


def test_the_status_stands_beside_the_bits(pacfano):
    _, llrs = noisy(PacCode(), ebn0_db=1.5, frames=20)
    expected = ModelDecoder(Design(max_cycles=400)).decode(llrs)
    np.save("llrs.npy", llrs)
    printed = pacfano("decode llrs.npy --max-cycles 400 -o out.mat --status status.csv")
    assert ", ".join(map(str, np.flatnonzero(expected.gave_up)[:10])) in printed
    status = np.loadtxt("status.csv", delimiter=",", skiprows=1)
    assert np.array_equal(status.T, [range(20), expected.gave_up, expected.cycles])
    stored = scipy.io.loadmat("out.mat")
    assert np.array_equal(stored["gave_up"].ravel(), expected.gave_up)
    assert np.array_equal(stored["bits"], expected.bits)


@pytest.mark.heavy
def test_pipes(pacfano, monkeypatch):
    decode = "-m pacfano.cli decode -N16 - -o- --format f32 --output-format npz"
    archive = subprocess.check_output(
        [sys.executable, *decode.split()], input=LLRS.astype("<f4").tobytes()
    )
    # A second process would cost a second, so `encode` gets its pipe within this one.
    read_end, write_end = os.pipe()
    with open(write_end, "wb") as pipe:
        pipe.write(archive)
    output = io.BytesIO()
    with open(read_end) as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdin", pipe)
        patch.setattr(sys, "stdout", io.TextIOWrapper(output))
        pacfano("encode -N16 - -o- --array bits")
        codewords = np.loadtxt(io.BytesIO(output.getvalue()))
    assert np.array_equal(codewords, CODE.encode(DECODED_BITS))


def save_with_nan(path):
    llrs = LLRS.copy()
    llrs[7, 3] = np.nan
    np.save(path, llrs)


def save_cut_short(path):
    np.save(path, LLRS)
    os.truncate(path, os.path.getsize(path) - 128)


REFUSALS = [
    ("a.npy", save_with_nan, "frame 7, position 3"),
    ("a.npy", npy(LLRS.T), "--frames-in columns"),
    ("a.npy", npy(LLRS.astype(str)), "must hold numbers"),
    ("a.npy", npy(LLRS.view(complex)), "--modulation qpsk"),
    ("a.npy --modulation qpsk", npy(LLRS.ravel()), "these are real"),
    ("a.npy --skip-rows 1", npy(LLRS), "is for tables in text"),
    ("a.npy --values samples --input-scale 2", npy(LLRS), "is estimated"),
    ("a.npy", npy(np.array([{}])), "never unpickled"),
    ("a.npy", save_cut_short, "cut short"),
    ("a.npy", text_file("1 2 3"), "not in npy format"),
    ("a.npz", lambda path: np.savez(path, x=LLRS, y=DATA), "x, y: pass --array"),
    ("a.mat", mat(x=np.ones((16, 16))), "rows or columns"),
    ("a.mat", text_file("MATLAB 5.0"), "damaged"),
    ("a.mat", text_file("Octave-1-L\0"), "save it with -v7"),
    ("a.mat", text_file("# name: a\n# type: matrix\n# rows: 2\n# columns: 16\n1 2\n"), "[2, 16]"),
    ("a.sigmf-meta", text_file("[]"), "damaged"),
    ("a.f32", raw(LLRS.ravel()[:-3], "<f4"), "frame 8 (from 0), the last, has only 13"),
    ("a.bin", raw(LLRS, "<f4"), "pass --format"),
    ("a.packed", text_file("ab"), "not LLRs"),
    ("a.csv", text_file(table()[table().index(",") :]), "line 1, value 1: the cell is empty"),
    ("a.csv", text_file("#N/A," * 15 + "#N/A\n" + table()), "line 1, value 1: '#N/A'"),
    ("a.csv", text_file("x," * 12 + "1.5,2,3,4\n" + table()), "--skip-rows 1"),
    ("a.csv", text_file(table(LLRS.T)), "--frames-in columns"),
    ("a.csv", text_file(table().replace(",", ",x", 1)), "line 1, value 2"),
    ("a.csv", text_file(table() + "1,,2\n"), "line 10, value 2: the cell is empty"),
    ("a.csv", text_file(table() + "1,2,3\n"), "line 10 has 3 values"),
    ("a.csv", text_file("llrs\n"), "no frames"),
    ("a.csv", text_file("1.5,2,3\n" + table()), "pass --skip-samples 3"),
    ("a.npy", lambda path: Path(path).write_bytes(b"\x93NUMPY\1\0\2\0{("), "is damaged"),
    ("a.sigmf-data", raw(LLRS, "<f4"), "a.sigmf-meta, is missing"),
    ("a.csv", text_file("0\n" + table(QUANTIZED.reshape(-1, 1))), "Pass --skip-rows 1 if so"),
    ("a.csv", text_file(table(PAIRS)), "pass --format iq-text"),
    ("a.csv --format iq-text", text_file("1.5\n" * 32), "line 1 has an odd number"),
    ("a.csv", text_file(complex_table("{:g}{:+g}i")), "QPSK, pass --modulation qpsk"),
    ("a.csv", text_file(table().replace(",", "i,", 1)), "i' is not a number"),
    ("a.txt", text_file("llr: 1.5\n" + table(LLRS.reshape(-1, 1)[1:])), "Line 1 was taken"),
    ("a.txt --decimal point", text_file(table(separator=";", point=",")), "is not a number"),
    ("a.txt", text_file(table() + table(point="_")), "line 10, value 1"),
    ("a.txt", text_file(words(QUANTIZED, "04b", bits=4)), "--format bin if so"),
    ("a.mem", text_file(words(QUANTIZED, "04b", bits=4)), "or else --format hex"),
    ("a.hex --word-bits 5", text_file("7f\n"), "does not hold LLRs of 5 bits"),
    ("a.hex", text_file("f\n"), "no clear sign"),
]


@pytest.mark.parametrize(
    ("arguments", "save", "cause"), REFUSALS, ids=[cause for _, _, cause in REFUSALS]
)
def test_a_refusal_names_its_cause_and_leaves_the_old_output(pacfano, arguments, save, cause):
    name = file_name_in(arguments)
    save(name)
    Path("out.csv").write_text("old")
    assert cause in pacfano(f"decode -N 16 {arguments} -o out.csv --status s.csv", status=2)
    assert Path("out.csv").read_text() == "old"
    assert set(os.listdir()) == {name, "out.csv"}


def test_bits_must_be_bits_and_may_run_together(pacfano):
    Path("a.txt").write_text(table(DATA, separator=""))
    pacfano("encode -N 16 a.txt -o b.npy")
    assert np.array_equal(np.load("b.npy"), CODE.encode(DATA))
    Path("a.txt").write_text(table(DATA) + "0,0,2,0,0,0,0,0\n")
    assert "frame 9, position 2" in pacfano("encode -N 16 a.txt -o b.npy", status=2)


def test_infinite_llrs_saturate(pacfano):
    Path("a.csv").write_text(table(np.where(CODE.encode(DATA), -np.inf, np.inf)))
    assert np.array_equal(decode_without_warning(pacfano, "a.csv"), DATA)


SAVE_LARGE_FILE = {
    "a.npy": np.save,
    "a.f32": lambda path, llrs: llrs.tofile(path),
    "a.txt": np.savetxt,
    "one-line.csv": lambda path, llrs: np.savetxt(path, llrs, "%.3f", delimiter=",", newline=","),
}


@pytest.mark.heavy
@pytest.mark.parametrize("name", SAVE_LARGE_FILE)
def test_memory_does_not_grow_with_the_file(pacfano, monkeypatch, name):
    monkeypatch.setattr(arrays, "PIECE_VALUES", 1 << 13)
    monkeypatch.setattr(lines, "MAX_PART_LENGTH", 1 << 13)
    command = f"decode -N 16 {name} -o out.npz"

    def save(repeats):
        SAVE_LARGE_FILE[name](name, np.tile(LLRS, (repeats, 1)).astype("<f4"))

    def peak_bytes(repeats):
        save(repeats)
        tracemalloc.start()
        try:
            pacfano(command)
            _, peak = tracemalloc.get_traced_memory()
        finally:
            tracemalloc.stop()
        return peak

    # A first run loads the modules and the kernels, which must not count. Some kernels are used
    # only for large batches.
    save(repeats=200)
    pacfano(command)
    assert peak_bytes(repeats=2000) < 1.3 * peak_bytes(repeats=200)
