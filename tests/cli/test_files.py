import io
import json
import subprocess
import sys
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import sigmf
from support import noisy

from pacfano.files import reader
from pacfano.files.formats import FORMATS
from pacfano.golden import Awgn, Design, ModelDecoder, PacCode, load_design, save_design

CODE = PacCode(16, 8)
DATA, LLRS = noisy(CODE, 1, 9)
LLRS = LLRS.round(3)
MODEL = ModelDecoder(Design(CODE))
BITS, BYTES = MODEL.decode(LLRS).bits, MODEL.quantize(LLRS)


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(reader, "PIECE", 40)  # so that frames straddle the pieces


def table(rows=LLRS, separator=",", point=".", end="\n"):
    return "".join(separator.join(f"{x:g}".replace(".", point) for x in row) + end for row in rows)


def decoded(pacfano, options):
    pacfano(f"decode -N 16 {options} -o out.npy")
    return np.load("out.npy")


def save_7_3(name, array):
    with h5py.File(name, "w", userblock_size=512) as file:
        file["llrs"] = array.T
    with open(name, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def save_sigmf(name):
    LLRS.astype("<f4").tofile(f"{name}.sigmf-data")
    recording = sigmf.SigMFFile(
        data_file=f"{name}.sigmf-data", global_info={"core:datatype": "rf32_le"}
    )
    recording.tofile(f"{name}.sigmf-meta")


SIGMA = Awgn.from_ebn0(1, 0.5).sigma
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
    "a.hex": ("// bytes\n@0 /* of\nLLRs */" + BYTES.tobytes().hex("\n")).encode(),
    "wide.mem": "\n".join(word.tobytes()[::-1].hex("_") for word in BYTES.reshape(-1, 4)).encode(),
}


@pytest.mark.parametrize("options", TEXT)
def test_text_as_it_is_really_saved(pacfano, options):
    Path(options.split()[0]).write_bytes(TEXT[options])
    assert np.array_equal(decoded(pacfano, options), BITS)


@pytest.mark.parametrize("format", FORMATS)
def test_what_is_written_reads_back(pacfano, format):
    name = "bits." + format.replace("sigmf", "sigmf-meta")
    np.save("llrs.npy", LLRS)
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
    ("a.npy", lambda f: np.save(f, LLRS + 0j), "real numbers"),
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
    make(name)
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


@pytest.mark.parametrize(("factor", "fate"), [(300, "saturate"), (0.003, "round to zero")])
def test_a_wrong_scale_gets_a_suggestion_that_works(pacfano, monkeypatch, factor, fate):
    monkeypatch.setattr(reader, "PIECE", 1 << 19)
    data, llrs = noisy(PacCode(), 3, 30)
    np.save("a.npy", factor * llrs)
    printed = pacfano("decode a.npy -o b.npy --max-cycles 3000")
    assert fate in printed
    option = printed[printed.index("--input-scale") :].split()[:2]
    assert "warning" not in pacfano(f"decode a.npy -o b.npy {' '.join(option)}")
    assert np.array_equal(np.load("b.npy"), data)


@pytest.mark.parametrize(
    "options", ["--bit-reversed", "--conv 1101101", "--bit-reversed --conv 1101101"]
)
def test_the_convention_that_fits_is_named(pacfano, monkeypatch, options):
    monkeypatch.setattr(reader, "PIECE", 1 << 19)
    np.save("data.npy", noisy(PacCode(), 3, 12)[0])
    pacfano(f"encode data.npy -o words.npy {options}")
    channel = Awgn.from_ebn0(3, 0.5)
    np.save("a.npy", channel.transmit(np.load("words.npy"), np.random.default_rng(1)))
    assert f"they do with {options}\n" in pacfano("decode a.npy -o b.npy --max-cycles 20000")


def test_a_flipped_sign_changes_only_the_default_codes_last_bit():
    data, llrs = noisy(PacCode(), 4, 20)
    assert np.array_equal(ModelDecoder(Design()).decode(-llrs).bits ^ data, [[0] * 63 + [1]] * 20)


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ("--profile 17", ""),
        ("--profile p", "# RM\r\n0x17\r\n"),
        ("--data-mask 00010111", ""),
        ("--frozen-mask p", "frozen\nTrue;True;True;False;True;False;False;False"),
        ("--data-indices 3,5,6,7 --index-base 0", ""),
        ("--data-indices p", "index\n4\n6\n\n7\n8\n"),
        ("--frozen-indices p", "[0, 1, 2, 4]"),
        ("--frozen-indices p --index-base 1", "1.0e+00\t2\t3\t5"),
        ("--reliability p", "8\nawgn\n0.8\n7 6 5 3 4 2 1 0\n"),
    ],
)
def test_profiles(pacfano, options, text):
    Path("p").write_text(text, encoding="utf-16")
    save_design(Design(PacCode(8, profile="4D")), "d.toml")
    pacfano(f"generate --design d.toml {options} -o ip")
    assert load_design("ip/design.toml").code == PacCode(8, 4)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--data-indices 3,5,6,7", "pass --index-base"),
        ("--data-indices 0,0,0,1,0,1,1,1", "is it a mask"),
        ("--data-mask 3,5,6,7", "8 values of 0 or 1"),
        ("--profile 00010111", "--data-mask or --frozen-mask"),
        ("--cores 33", "from 1 to 32"),
    ],
)
def test_ambiguous_profiles_and_limits(pacfano, options, cause):
    assert cause in pacfano(f"generate -N 8 {options} -o ip", status=2)


@pytest.mark.parametrize("name", ["a.npy", "a.f32", "a.txt"])
def test_memory_does_not_grow_with_the_file(pacfano, monkeypatch, name):
    monkeypatch.setattr(reader, "PIECE", 1 << 13)

    def peak(repeats):
        llrs = np.tile(LLRS, (repeats, 1)).astype("<f4")
        {"npy": np.save, "txt": np.savetxt}.get(name[2:], lambda f, x: x.tofile(f))(name, llrs)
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


def test_a_polynomial_copied_from_aff3ct_is_completed(pacfano, monkeypatch):
    monkeypatch.setattr(reader, "PIECE", 1 << 19)
    np.save("a.npy", noisy(PacCode(), 3, 12)[1])
    printed = pacfano("decode a.npy -o b.npy --conv 0o33 --max-cycles 20000")
    assert "they do with --conv 1011011" in printed
