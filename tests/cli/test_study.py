import csv
from pathlib import Path

import pytest

from pacfano.golden import ListDecoder, PacCode, load_design
from pacfano.study import Failures


def rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_simulate_plot_and_replay(pacfano):
    printed = pacfano(
        "simulate -N 32 --ebn0 -1:1 --errors 20 -o a.csv -o a.json --plot a.png "
        "--work-plot w.svg --save-failures bad.npz"
    )
    assert all(column in printed for column in ("Eb/N0", "FRA", "BE", "FE", "BER", "FER"))
    assert [float(row["ebn0_db"]) for row in rows("a.csv")] == [-1, 0, 1]
    failed = sum(int(row["frame_errors"]) for row in rows("a.csv"))
    assert f"{failed} of {failed} frames fail again" in pacfano("replay bad.npz --on rtl")
    saved = Failures.load("bad.npz")
    also = ListDecoder(PacCode(32), 128).decode(saved.llrs).frame_errors(saved.data).sum()
    printed = pacfano("replay bad.npz --decoder list --list-size 128")
    assert also < failed and f"{also} of {failed} frames" in printed and "list 128" in printed

    pacfano("simulate -N 32 -K 16 --conv 1 --decoder list --crc 6 --ebn0 0,9 --frames 1e3 -o b.csv")
    assert rows("b.csv")[0]["k"] == "16" and rows("b.csv")[1]["frame_errors"] == "0"
    pacfano("plot a.json b.csv -o both.pdf")
    pacfano("plot a.json --cycles -o c.png")
    assert "no distribution of work" in pacfano("plot b.csv --cycles -o c.png", status=2)
    for name, magic in ("a.png", b"\x89PNG"), ("w.svg", b"<?xml"), ("both.pdf", b"%PDF"):
        assert Path(name).read_bytes().startswith(magic)

    pacfano("simulate -N 32 --decoder fano --bec 0.3 --errors 5 -o c.csv")
    assert "one channel" in pacfano("plot a.csv c.csv -o x.png", status=2)
    assert "--overwrite" in pacfano("simulate -N 64 --ebn0 1 -o a.csv", status=2)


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
