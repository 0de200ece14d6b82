import io
import json
import subprocess
import sys
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import sigmf
from support import noisy

from pacfano.common.errors import InputWarning
from pacfano.files import arrays, read_frames
from pacfano.files.text import lines
from pacfano.files.formats import FORMATS
from pacfano.golden import Awgn, Design, ModelDecoder, PacCode

CODE = PacCode(16, 8)
DATA, LLRS = noisy(CODE, 1, 9)
LLRS = LLRS.round(3)
MODEL = ModelDecoder(Design(CODE))
BITS, BYTES = MODEL.decode(LLRS).bits, MODEL.quantize(LLRS)


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(arrays, "PIECE_VALUES", 40)  # so that frames straddle the pieces


def table(rows=LLRS, separator=",", point=".", end="\n"):
    return "".join(separator.join(f"{x:g}".replace(".", point) for x in row) + end for row in rows)


def words(values, form, bits):
    return "".join(f"{int(value) % (1 << bits):{form}}\n" for value in values.ravel())


def decoded(pacfano, options):
    assert "warning" not in pacfano(f"decode -N 16 {options} -o out.npy")
    return np.load("out.npy")


def save_7_3(name, array):
    with h5py.File(name, "w", userblock_size=512) as file:
        file["llrs"] = array.T
    with open(name, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def save_cells_7_3(name):
    with h5py.File(name, "w", userblock_size=512) as file:
        cells = [file.create_dataset(f"#refs#/{i}", data=x[None]).ref for i, x in enumerate(LLRS)]
        file.create_dataset("rx/frames", data=[cells], dtype=h5py.ref_dtype)
        file.create_dataset("rx/title", data=[[65], [66]]).attrs["MATLAB_class"] = np.bytes_("char")
    with open(name, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def cells(rows):
    array = np.empty(len(rows), object)
    array[:] = list(rows)
    return array


def save_captures(name, samples, datatype, header=b"junk!!!"):
    """In three captures, each behind a header."""
    parts = np.array_split(samples.ravel(), 3)
    Path(f"{name}.dat").write_bytes(b"".join(header + part.tobytes() for part in parts) + b"end")
    starts = np.cumsum([0, *map(len, parts[:-1])]).tolist()
    facts = {"core:datatype": datatype, "core:version": "1.2.0", "core:trailing_bytes": 3}
    meta = {
        "global": facts | {"core:dataset": f"{name}.dat"},
        "captures": [{"core:sample_start": x, "core:header_bytes": len(header)} for x in starts],
        "annotations": [],
    }
    Path(f"{name}.sigmf-meta").write_text(json.dumps(meta))


def save_archive(name):
    save_sigmf("a")
    sigmf.fromfile("a.sigmf-meta").archive(name)


def save_sigmf(name):
    LLRS.astype("<f4").tofile(f"{name}.sigmf-data")
    recording = sigmf.SigMFFile(
        data_file=f"{name}.sigmf-data", global_info={"core:datatype": "rf32_le"}
    )
    recording.tofile(f"{name}.sigmf-meta")


SIGMA = Awgn.from_ebn0(1, 0.5).sigma
SAMPLES = LLRS * SIGMA**2 / 2
BINARY = {
    "a.npy": lambda f: np.save(f, LLRS.astype(">f8")),
    "flat.npy": lambda f: np.save(f, LLRS.ravel()),
    "cube.npy": lambda f: np.save(f, LLRS.reshape(3, 3, 16)),
    "fortran.npy": lambda f: np.save(f, np.asfortranarray(LLRS)),
    "a.npy --frames-in columns": lambda f: np.save(f, LLRS.T.copy()),
    "view.npy --frames-in columns": lambda f: np.save(f, LLRS.T),
    "a.npz": lambda f: np.savez_compressed(f, x=LLRS, sigma=1.0),
    "a.npz --array y --frames-in columns": lambda f: np.savez(f, x=DATA, y=LLRS.T.copy()),
    "a.mat": lambda f: scipy.io.savemat(f, {"x": LLRS, "snr": 1}),
    "column.mat": lambda f: scipy.io.savemat(f, {"x": LLRS.reshape(-1, 1)}),
    "row.mat": lambda f: scipy.io.savemat(f, {"x": LLRS.reshape(1, -1)}),
    "a.mat --frames-in columns": lambda f: scipy.io.savemat(f, {"x": LLRS.T}),
    "new.mat": lambda f: save_7_3(f, LLRS),
    "new.mat --frames-in columns": lambda f: save_7_3(f, LLRS.T),
    "a.bin --format f32": lambda f: LLRS.astype("<f4").tofile(f),
    "a.i8": lambda f: BYTES.tofile(f),
    "a.sigmf-meta": lambda f: save_sigmf("a"),
    "b.sigmf-meta": lambda f: save_captures("b", LLRS.astype(">f4"), "rf32_be"),
    "c.sigmf-meta --ebn0 1 --input-scale 1": lambda f: save_captures(
        "c", (SAMPLES + 0.3j).astype("<c8"), "cf32_le"
    ),
    "whole.sigmf": save_archive,
    "struct.mat": lambda f: scipy.io.savemat(f, {"rx": {"llr": LLRS, "title": "run 3"}}),
    "two.mat --array rx.b": lambda f: scipy.io.savemat(f, {"rx": {"a": DATA, "b": LLRS}}),
    "cells.mat": lambda f: scipy.io.savemat(f, {"c": cells(LLRS)}),
    "mixed.mat --array c{2}": lambda f: scipy.io.savemat(f, {"c": cells([DATA[0], LLRS])}),
    "cells73.mat": save_cells_7_3,
    "a.f64": lambda f: LLRS.tofile(f),
    "a.s16": lambda f: BYTES.astype("<i2").tofile(f),
    "a.u8 --format i8": lambda f: BYTES.tofile(f),
    "a.u8 --format u8 --values quantized": lambda f: (
        (128 - BYTES.astype(int)).astype("u1").tofile(f)
    ),
    "a.npy --input-offset 8 --values quantized": lambda f: np.save(f, BYTES + 8),
    "a.npy --word-bits 5 --values quantized": lambda f: np.save(f, BYTES % 32),
    "a.cf32 --sigma " + str(SIGMA): lambda f: (SAMPLES - 1j).astype("<c8").tofile(f),
    f"a.npy --modulation qpsk --sigma {SIGMA / 2**0.5}": lambda f: np.save(
        f, SAMPLES.view(complex) / 2**0.5
    ),
    "a.npy --flip-sign": lambda f: np.save(f, -LLRS),
    "a.npy --bit-reversed": lambda f: np.save(
        f, LLRS[:, [int(f"{i:04b}"[::-1], 2) for i in range(16)]]
    ),
    "a.npy --values quantized": lambda f: np.save(f, BYTES),
    "a.npy --ebn0 1": lambda f: np.save(f, LLRS * SIGMA**2 / 2),
    "a.npy --input-scale 0.125": lambda f: np.save(f, LLRS * 8),
}


@pytest.mark.parametrize("options", BINARY)
def test_binary_files(pacfano, options):
    BINARY[options](options.split()[0])
    assert np.array_equal(decoded(pacfano, options), BITS)


OCTAVE = """# Created by Octave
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
# type: {}
{}"""
TEXT = {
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
    "pandas.csv": (table([range(16)]) + table()).encode(),
    "quoted.csv": "".join(
        f'"{line}"\n' for line in table(separator='","', point=",").split()
    ).encode(),
    "minus.csv": table(separator=", ").replace("-", "\u2212").encode(),
    "column.dat": ("llr\n" + table(LLRS.reshape(-1, 1), point=",")).encode(),
    "line.txt": table(LLRS.reshape(1, -1)).encode(),
    "a.csv --frames-in columns": table(LLRS.T).encode(),
    "a.csv --frames-in stream": table(LLRS.reshape(-1, 6)).encode(),
    "a.csv --skip-columns 1": table(np.column_stack([range(9), LLRS])).encode(),
    "margin.csv": table().replace("\n", "\n,,").join([",,", ""]).encode(),
    "indexed.csv --skip-columns 1 --values quantized": table(
        np.column_stack([range(144), BYTES.ravel()])
    ).encode(),
    "labels.csv --skip-columns 1": (
        "frame,"
        + table([range(16)])
        + "".join(f"f{i},{table([row])}" for i, row in enumerate(LLRS))
    ).encode(),
    "a.csv --skip-rows 2": ("1,2,3\n4\n" + table()).encode(),
    "matlab.m": ("llr2 = [ ...\n" + table(separator=" ", end=";\n") + "];").encode(),
    "numpy.txt": f"array({LLRS.tolist()}, dtype=float32)".encode(),
    "ascii.mat": table(separator="   ").encode(),
    "octave.mat": OCTAVE.format("matrix\n# rows: 9\n# columns: 16", table(separator=" ")).encode(),
    "octave.txt --values quantized": OCTAVE.format(
        "int8 matrix\n# ndims: 2\n 9 16", table(BYTES.T.reshape(-1, 1))
    ).encode(),
    "a.memb": words(BYTES, "05b", 5).encode(),
    "a.txt --format bin": words(BYTES, "04b", 4).encode(),
    "a.hex --word-bits 4": words(BYTES, "x", 4).encode(),
    "a.hex --word-bits 5": words(BYTES, "02x", 5).encode(),
    "a.hex --word-bits 16": words(BYTES, "04x", 16).encode(),
    "a.hex": ("// bytes\n@0 /* of\nLLRs */" + BYTES.tobytes().hex("\n")).encode(),
    "wide.mem --llrs-per-beat 4": "\n".join(
        word.tobytes()[::-1].hex("_") for word in BYTES.reshape(-1, 4)
    ).encode(),
}


@pytest.mark.parametrize("options", TEXT)
def test_text_as_it_is_really_saved(pacfano, options):
    Path(options.split()[0]).write_bytes(TEXT[options])
    assert np.array_equal(decoded(pacfano, options), BITS)


@pytest.mark.parametrize("separator", [",", " ", ";", '","'])
def test_a_long_line_is_read_in_parts(pacfano, monkeypatch, separator):
    monkeypatch.setattr(lines, "MAX_PART_LENGTH", 50)
    quote, point = '"' * (len(separator) > 1), "." if separator == "," else ","
    line = table(LLRS.reshape(1, -1), separator, point, end="")
    Path("a.txt").write_text(f"{quote}{line}{quote} # {'a remark, 1 2 3 ' * 9}\n")
    assert np.array_equal(decoded(pacfano, "a.txt"), BITS)


@pytest.mark.parametrize(
    ("name", "content", "as_released", "option", "settled"),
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
            table([range(16), [7] * 16]),
            [7] * 16,
            {"skip_rows": 0},
            [*range(16), *[7] * 16],
        ),
        ("a.hex", "fffd\n" * 16, [-3, -1] * 16, {"word_bits": 16}, [-3] * 16),
        ("a.u8", "\x7f" * 16, [127] * 16, {"format": "u8"}, [127] * 16),
    ],
)
def test_what_can_be_read_two_ways_is_read_as_released_with_a_warning(
    tmp_path, name, content, as_released, option, settled
):
    (tmp_path / name).write_text(content)
    with pytest.warns(InputWarning, match=next(iter(option))):
        assert read_frames(tmp_path / name, 16).ravel().tolist() == as_released
    with warnings.catch_warnings(action="error"):
        assert read_frames(tmp_path / name, 16, **option).ravel().tolist() == settled


@pytest.mark.parametrize(
    ("options", "content"),
    [
        ("--format packed", np.packbits(DATA[:, :5], axis=1).tobytes()),
        ("--format packed --frames-in stream", np.packbits(DATA[:, :5]).tobytes()),
        ("--format packed-lsb", np.packbits(DATA[:, :5], axis=1, bitorder="little").tobytes()),
        ("--format bin", table(DATA[:, 4::-1], "").encode()),
        ("--frames-in stream", table(DATA[:, :5].reshape(3, 15), "").encode()),
        ("", table(DATA[:, :5], " 0").encode()),
        ("--frames-in columns", table(DATA[:, :5].T).encode()),
    ],
)
def test_bits_in_other_forms(pacfano, options, content):
    Path("a").write_bytes(content)
    pacfano(f"encode -N 16 -K 5 a -o b.npy {options}")
    assert np.array_equal(np.load("b.npy"), PacCode(16, 5).encode(DATA[:, :5]))


@pytest.mark.parametrize("format", FORMATS)
def test_what_is_written_reads_back(pacfano, format):
    name = "bits." + format.replace("sigmf", "sigmf-meta")
    np.save("llrs.npy", LLRS)
    name = name.replace(".bin", ".memb")
    pacfano(f"decode -N 16 llrs.npy -o {name}")
    pacfano(f"encode -N 16 {name} -o words.npy" + " --array bits" * (format in ("npz", "mat")))
    assert np.array_equal(np.load("words.npy"), CODE.encode(BITS))


def test_the_status_stands_beside_the_bits(pacfano):
    _, llrs = noisy(PacCode(), 1.5, 20)
    expected = ModelDecoder(Design(max_cycles=400)).decode(llrs)
    np.save("llrs.npy", llrs)
    printed = pacfano("decode llrs.npy --max-cycles 400 -o out.mat --status status.csv")
    assert ", ".join(map(str, np.flatnonzero(expected.gave_up)[:10])) in printed
    status, stored = (
        np.loadtxt("status.csv", delimiter=",", skiprows=1),
        scipy.io.loadmat("out.mat"),
    )
    assert np.array_equal(status.T, [range(20), expected.gave_up, expected.cycles])
    assert np.array_equal(stored["gave_up"].ravel(), expected.gave_up)
    assert np.array_equal(stored["bits"], expected.bits)


def test_pipes():
    def pipe(options, data):
        command = [sys.executable, "-m", "pacfano.cli", *options.split(), "-N16", "-", "-o-"]
        return subprocess.run(command, input=data, capture_output=True, check=True).stdout

    bits = pipe("decode --format f32 --output-format npz", LLRS.astype("<f4").tobytes())
    words = pipe("encode --array bits", bits)
    assert np.array_equal(np.loadtxt(io.BytesIO(words)), CODE.encode(BITS))


def with_value(value):
    llrs = LLRS.copy()
    llrs[7, 3] = value
    return llrs


def cut(name):
    np.save(name, LLRS)
    Path(name).write_bytes(Path(name).read_bytes()[:-128])


def write(text):
    return lambda f: Path(f).write_text(text)


REFUSED = [
    ("a.npy", lambda f: np.save(f, with_value(np.nan)), "frame 7, position 3"),
    ("a.npy", lambda f: np.save(f, LLRS.T), "--frames-in columns"),
    ("a.npy", lambda f: np.save(f, LLRS.astype(str)), "must hold numbers"),
    ("a.npy", lambda f: np.save(f, LLRS.view(complex)), "--modulation qpsk"),
    ("a.npy --modulation qpsk", lambda f: np.save(f, LLRS.ravel()), "these are real"),
    ("a.npy --skip-rows 1", lambda f: np.save(f, LLRS), "is for tables in text"),
    ("a.npy --values samples --input-scale 2", lambda f: np.save(f, LLRS), "is estimated"),
    ("a.packed", write("ab"), "not LLRs"),
    ("a.csv", write("," + table().partition(",")[2]), "line 1, value 1: the cell is empty"),
    ("a.csv", write("#N/A," * 15 + "#N/A\n" + table()), "line 1, value 1: '#N/A'"),
    ("a.csv", write("x," * 12 + "1.5,2,3,4\n" + table()), "--skip-rows 1"),
    ("a.txt", write("llr: 1.5\n" + table(LLRS.reshape(-1, 1)[1:])), "Line 1 was taken"),
    ("a.txt --decimal point", write(table(separator=";", point=",")), "is not a number"),
    ("a.txt", write(table() + table().replace(".", "_")), "line 10, value 1"),
    ("a.txt", write(words(BYTES, "04b", 4)), "--format bin if so"),
    ("a.mem", write(words(BYTES, "04b", 4)), "or else --format hex"),
    ("a.hex --word-bits 5", write("7f\n"), "does not hold LLRs of 5 bits"),
    ("a.mat", write("Octave-1-L\0"), "save it with -v7"),
    ("a.mat", write("# name: a\n# type: matrix\n# rows: 2\n# columns: 16\n1 2\n"), "[2, 16]"),
    ("a.npy", lambda f: np.save(f, np.array([{}])), "never unpickled"),
    ("a.npy", cut, "cut short"),
    ("a.npy", write("1 2 3"), "not in npy format"),
    ("a.npz", lambda f: np.savez(f, x=LLRS, y=DATA), "x, y: pass --array"),
    ("a.mat", lambda f: scipy.io.savemat(f, {"x": np.ones((16, 16))}), "rows or columns"),
    ("a.mat", write("MATLAB 5.0"), "damaged"),
    (
        "a.f32",
        lambda f: LLRS.astype("<f4").ravel()[:-3].tofile(f),
        "frame 8 (from 0), the last, has only 13",
    ),
    ("a.bin", lambda f: LLRS.astype("<f4").tofile(f), "pass --format"),
    ("a.csv", write(table(LLRS.T)), "--frames-in columns"),
    ("a.csv", write(table().replace(",", ",x", 1)), "line 1, value 2"),
    ("a.csv", write(table() + "1,,2\n"), "line 10, value 2: the cell is empty"),
    ("a.csv", write(table() + "1,2,3\n"), "line 10 has 3 values"),
    ("a.csv", write("llrs\n"), "no frames"),
    ("a.hex", write("f\n"), "no clear sign"),
    ("a.sigmf-meta", write(json.dumps([])), "damaged"),
]


@pytest.mark.parametrize(("name", "make", "cause"), REFUSED, ids=[case[2] for case in REFUSED])
def test_a_refusal_names_its_cause_and_leaves_the_old_output(pacfano, name, make, cause):
    make(name.split()[0])
    Path("out.csv").write_text("old")
    assert cause in pacfano(f"decode -N 16 {name} -o out.csv --status s.csv", status=2)
    assert Path("out.csv").read_text() == "old" and len(list(Path().iterdir())) == 2


def test_bits_must_be_bits_and_may_run_together(pacfano):
    Path("a.txt").write_text("".join("".join(map(str, row)) + "\n" for row in DATA))
    pacfano("encode -N 16 a.txt -o b.npy")
    assert np.array_equal(np.load("b.npy"), CODE.encode(DATA))
    Path("a.txt").write_text(table(DATA) + "0,0,2,0,0,0,0,0\n")
    assert "frame 9, position 2" in pacfano("encode -N 16 a.txt -o b.npy", status=2)


def test_infinite_llrs_saturate(pacfano):
    Path("a.csv").write_text(table(np.where(CODE.encode(DATA), -np.inf, np.inf)))
    assert np.array_equal(decoded(pacfano, "a.csv"), DATA)


@pytest.mark.parametrize("name", ["a.npy", "a.f32", "a.txt", "a.csv"])
def test_memory_does_not_grow_with_the_file(pacfano, monkeypatch, name):
    monkeypatch.setattr(arrays, "PIECE_VALUES", 1 << 13)
    monkeypatch.setattr(lines, "MAX_PART_LENGTH", 1 << 13)

    def peak(repeats):
        llrs = np.tile(LLRS, (repeats, 1)).astype("<f4")
        one_line = partial(np.savetxt, fmt="%.3f", delimiter=",", newline=",")
        {"npy": np.save, "txt": np.savetxt, "csv": one_line}.get(
            name[2:], lambda f, x: x.tofile(f)
        )(name, llrs)
        tracemalloc.start()
        pacfano(f"decode -N 16 {name} -o out.npz")
        return tracemalloc.get_traced_memory()[1], tracemalloc.stop()

    peak(1)
    assert peak(2000)[0] < 1.3 * peak(200)[0]


def test_help_loads_nothing_heavy_and_every_verb_has_an_example(pacfano, capsys):
    script = "from pacfano.cli.main import _parser\n"
    script += "import sys; print(_parser().format_help(), *sys.modules)"
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert not {"numpy", "numba", "amaranth"} & set(printed.split())
    verbs = [
        line.split()[0] for line in printed.splitlines() if line[:4] == "    " and line[4] != " "
    ]
    assert len(verbs) >= 11
    for verb in verbs:
        with pytest.raises(SystemExit):
            pacfano(f"{verb} --help")
        assert f"example:\n  pacfano {verb}" in capsys.readouterr().out
