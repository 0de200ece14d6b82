"""The commands that run studies, and the result files that they write and read."""

import csv
import re
from pathlib import Path

import pytest
from matplotlib.figure import Figure

from pacfano.golden import ListDecoder, PacCode, load_design
from pacfano.study import Failures, load_results, load_trace, plot_error_rates


def rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


@pytest.mark.heavy
def test_simulate_plot_and_replay(pacfano):
    # This is the design of tests/study/test_error_rates.py, so its RTL is built only once.
    printed = pacfano(
        "simulate -N 32 --max-cycles 120 --ebn0 -1:1 --errors 20 -o a.csv -o a.json --plot a.png "
        "--work-plot w.svg --save-failures bad.npz"
    )
    assert all(column in printed for column in ("Eb/N0", "FRA", "BE", "FE", "BER", "FER"))
    assert [float(row["ebn0_db"]) for row in rows("a.csv")] == [-1, 0, 1]
    failed = sum(int(row["frame_errors"]) for row in rows("a.csv"))
    assert f"{failed} of {failed} frames fail again" in pacfano("replay bad.npz --on rtl")
    saved = Failures.load("bad.npz")
    by_list = ListDecoder(PacCode(32), 128).decode(saved.llrs)
    also_failed = by_list.frame_errors(saved.data).sum()
    printed = pacfano("replay bad.npz --decoder list --list-size 128")
    assert also_failed < failed
    assert f"{also_failed} of {failed} frames" in printed and "list 128" in printed

    pacfano("simulate -N 32 -K 16 --conv 1 --decoder list --crc 6 --ebn0 0,9 --frames 1e3 -o b.csv")
    noisy, clean = rows("b.csv")
    assert noisy["k"] == "16" and clean["frame_errors"] == "0"
    pacfano("plot a.json b.csv -o both.pdf")
    pacfano("plot a.json --cycles -o c.png")
    assert "no distribution of work" in pacfano("plot b.csv --cycles -o c.png", status=2)
    for name, magic in {"a.png": b"\x89PNG", "w.svg": b"<?xml", "both.pdf": b"%PDF"}.items():
        assert Path(name).read_bytes().startswith(magic)

    pacfano("simulate -N 32 --decoder fano --bec 0.3 --errors 5 -o c.csv")
    assert "one channel" in pacfano("plot a.csv c.csv -o x.png", status=2)
    assert "--overwrite" in pacfano("simulate -N 64 --ebn0 1 -o a.csv", status=2)


@pytest.mark.heavy
def test_sweep_writes_a_design_to_generate_from(pacfano):
    printed = pacfano("sweep -N 32 --channel-bits 3,5 --target-fer 0.05 --max-loss 0.2 -o s")
    assert len(rows("s/sweep.csv")) == 6 and Path("s/sweep.png").exists()
    assert f"{load_design('s/design.toml').channel_bits} channel bits" in printed
    pacfano("generate --design s/design.toml -o ip")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--decoder list --list-size 257", "from 1 to 256"),
        ("--list-size 4", "goes with --decoder list"),
        ("--decoder sc --on rtl", "only the fixed-point"),
        ("--errors 0", "errors must"),
        ("--plot x.jpg", "must end in"),
        ("--decoder list --crc 7", "one of 6, 8"),
    ],
)
def test_bad_options_are_refused_before_any_work(pacfano, options, cause):
    assert cause in pacfano(f"simulate --ebn0 2 -o x.csv {options}", status=2)
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ("--decoder fano --delta 4 --lanes 2", "ignores --lanes, --delta"),
        ("--decoder sc --preset fast", "ignores --preset"),
        ("--ebn0 1.5:2", "ends at 1.5. Give a step, as in 1.5:2:0.5"),
        ("--max-cycles 70", "most errors are timeouts"),
    ],
)
def test_what_would_mislead_is_said(pacfano, options, warning):
    assert warning in pacfano(f"simulate -N 32 --ebn0 1 {options}")
    assert "warning" not in pacfano("simulate -N 32 --ebn0 1:2")


def save_as_a_spreadsheet_does(path, separator, format_number):
    """Rewrite a CSV file in UTF-16, with a title, empty rows and another style of numbers."""

    def reformat(cell):
        is_number = re.fullmatch(r"\d+(\.\d+)?(e-\d+)?", cell)
        return format_number(cell) if is_number else cell

    saved = [map(reformat, row) for row in csv.reader(Path(path).read_text().splitlines())]
    with open(path, "w", encoding="utf-16", newline="") as file:
        csv.writer(file, delimiter=separator).writerows([["My run"], [], *saved, [""] * 9])


@pytest.mark.parametrize(
    ("separator", "format_number"),
    [
        (";", lambda cell: cell.replace(".", ",")),
        (",", lambda cell: f"{int(cell):,}" if cell.isdigit() else cell),
        ("\t", lambda cell: f"{float(cell):.14E}"),
    ],
)
def test_results_from_a_spreadsheet_plot_and_resume(pacfano, separator, format_number):
    command = "simulate -N 16 --ebn0 1.5 --errors 1e6 -o a.csv --frames"
    pacfano(f"{command} 2000")
    before = load_results("a.csv")
    save_as_a_spreadsheet_does("a.csv", separator, format_number)
    assert load_results("a.csv") == before
    pacfano("plot a.csv -o a.svg")
    pacfano(f"{command} 3000")
    assert load_results("a.csv").frames.tolist() == [3000]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[:-40], "line 2: the cell design is damaged"),
        (lambda text: text.replace(",64,", ",many,"), "frames is 'many'"),
        (lambda text: text.replace(",64,", ",6E+01,"), "but was 64"),
        (lambda text: "[metadata]\ntitle=x\n", "not a result file"),
        (lambda text: '[{"frames": 3,\n}]', "line 2: it is damaged"),
        (lambda text: " 1.0 | 2.0 | 5 | 9 | 7 | 0.1 | 0.5\n", "line 1: its cells are not AFF3CT's"),
    ],
)
def test_a_damaged_result_file_is_named_in_our_words(pacfano, damage, cause):
    pacfano("simulate -N 16 --ebn0 1 --frames 64 -o a.csv")
    Path("a.csv").write_text(damage(Path("a.csv").read_text()))
    assert cause in pacfano("plot a.csv -o a.png", status=2)


@pytest.mark.heavy
def test_aff3cts_curves_are_drawn_beside_ours(pacfano):
    Path("theirs.txt").write_text(
        "[metadata]\ntitle=list $8\n[trace]\n#  Es/N0 | Eb/N0 || FRA | BE | FE | BER | FER\n"
        "  -1.01 | 2.00 || 1000 | 300 | 20 | 4.69e-03 | 2.00e-02 || 1.0 | 00h00'01\n"
        "  -0.01 | 3.00 || 5000 | 32 | 2 | 1.00e-04 | 4.00e-04 || 1.0 | 00h00'01  x\n"
    )
    pacfano("simulate -N 16 --ebn0 1,2 -o a.csv")
    pacfano("plot a.csv theirs.txt -o a.png")
    pacfano("plot a.csv theirs.txt --ber -o b.png")
    runs = [load_trace("theirs.txt"), load_results("a.csv")]
    curves = {"fer": [[2, 0.02], [3, 4e-4]], "ber": [[2, 300 / 64000], [3, 1e-4]]}
    for what, curve in curves.items():
        axes = plot_error_rates(runs, what=what, ax=Figure().subplots())
        assert axes.lines[0].get_xydata().tolist() == curve
        assert "AFF3CT: list $8" in axes.get_legend_handles_labels()[1]
    assert "no distribution of work" in pacfano("plot theirs.txt --work -o a.png", status=2)


def aff3ct_trace(channel, headings, leading_cells, designed_for="BEC"):
    """Write a trace of one point, with AFF3CT's sections and columns."""
    Path("t.txt").write_text(
        f"# * Frozen bits generator ----\n#    ** Type = {designed_for}\n"
        f"# * Channel ------------------\n#    ** Type = {channel}\n"
        f"# {headings} || FRA | BE | FE | BER | FER\n"
        f"  {leading_cells} || 400 | 1280 | 100 | 5.00e-02 | 2.50e-01\n"
    )
    return "t.txt"


@pytest.mark.parametrize(
    ("trace", "axis", "point"),
    [
        (("AWGN", "Es/N0 | Eb/N0", "-2.01 | 1.00"), "Eb/N0 (dB)", 1),
        (("RAYLEIGH", "Sigma | Es/N0 | Eb/N0", "0.8913 | -2.01 | 1.00"), "Eb/N0 (dB)", 1),
        (("BSC", "EP", "0.0500"), "crossover probability", 0.05),
        (("BEC", "EP", "0.3000", "GA"), "erasure probability", 0.3),
    ],
)
def test_a_traces_points_are_those_of_its_channel(pacfano, trace, axis, point):
    loaded = load_trace(aff3ct_trace(*trace))
    assert (loaded.axis, list(loaded.points)) == (axis, [point])


@pytest.mark.parametrize(
    ("trace", "cause"),
    [
        (("OPTICAL", "ROP", "-30.0000"), "has points of ROP"),
        (("USER", "EP", "0.1000"), "does not say if its channel is a BSC or a BEC"),
        (("BEC", "Es/N0 | Eb/N0", "-2.01 | 1.00"), "but its points are Eb/N0"),
    ],
)
def test_a_trace_whose_axis_is_unknown_is_refused(pacfano, trace, cause):
    assert cause in pacfano(f"plot {aff3ct_trace(*trace)} -o a.png", status=2)


def test_the_exact_f_and_another_channels_bias_are_kept_in_the_results(pacfano):
    pacfano("simulate -N 16 --ebn0 1 --decoder sc --exact-f -o a.csv")
    assert load_results("a.csv").experiment.label == "PAC(16,8), SC, exact f"
    assert "differs in exact_f" in pacfano(
        "simulate -N 16 --ebn0 1 --decoder sc -o a.csv", status=2
    )
    assert "goes with --decoder sc or" in pacfano("simulate --ebn0 1 --exact-f", status=2)
    assert "--design-channel bec:0.3" in pacfano("simulate -N 16 --bec 0.3")
    pacfano("simulate -N 16 --bec 0.3 --design-channel bec:0.3 -o b.json")
    assert load_results("b.json").experiment.design.design_channel == "bec:0.3"
