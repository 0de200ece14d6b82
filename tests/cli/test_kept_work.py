"""Nothing that a user has, or has waited for, is lost."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

from pacfano.cli import live_table
from pacfano.golden import Design, PacCode, save_design
from pacfano.golden.codes import analysis
from pacfano.study import Failures, load_results
from pacfano.study.sweeps import points, tuning

SWEEP = "sweep -N 16 --channel-bits 3,5 --llr-bits 6 --target-fer 0.05"


@pytest.mark.parametrize(
    "command",
    [
        "decode rx.sigmf-meta -o rx.sigmf-data",
        "decode rx.sigmf-meta -o rx --output-format sigmf",
        "decode rx.sigmf-meta -o samples.i8",
        "decode a.txt -o link.txt",
        "decode a.txt -o b.sigmf-meta --status b.sigmf-data",
        "decode a.txt -o - --status -",
        "encode a.txt --data-indices p.txt -o p.txt",
        "encode a.txt --data-indices p.txt:x -o p.txt",
        "simulate --ebn0 1 -o run.csv --save-failures run.csv",
        "simulate --ebn0 1 --plot a.png --work-plot ./a.png",
        "simulate --ebn0 1 --design s/design.toml -o s/design.toml --overwrite",
        "generate --design s/design.toml --lanes 1 -o s",
        "build --board icebreaker --design s/design.toml --lanes 1 -o s",
        "sweep --design s/design.toml -o s",
        "verify --verilog a.txt --junit a.txt",
    ],
)
def test_no_output_takes_the_place_of_another_file(pacfano, command):
    for name in "rx.sigmf-data", "samples.i8", "a.txt", "p.txt":
        Path(name).write_text("0 1")
    Path("rx.sigmf-meta").write_text(json.dumps({"global": {"core:dataset": "samples.i8"}}))
    os.link("a.txt", "link.txt")
    save_design(Design(PacCode(8)), "s/design.toml")
    before = {path: path.read_bytes() for path in Path().rglob("*.*")}
    assert "must be different files" in pacfano(command, status=2)
    assert before == {path: path.read_bytes() for path in Path().rglob("*.*")}


def test_a_folder_is_made_again_from_its_own_design_file(pacfano):
    original = "# mine\nformat_version = 1\n[code]\nn = 8\n"
    Path("design.toml").write_text(original)
    pacfano("generate --design design.toml -o .")
    assert Path("design.toml").read_text() == original and Path("pac_decoder.v").exists()


@pytest.mark.parametrize(
    "command",
    [
        "simulate --ebn0 1 -o x.mat",
        "simulate --ebn0 1 --save-failures x.csv",
        "decode x -o - --status x.npy",
    ],
)
def test_a_file_holds_what_its_name_says(pacfano, command):
    assert "not what its name says" in pacfano(command, status=2)


def interrupt(monkeypatch, owner, name, when):
    """Press Ctrl-C in the first call of `owner.name` whose arguments satisfy `when`."""
    original = getattr(owner, name)

    def interrupted(*arguments):
        if when(*arguments):
            raise KeyboardInterrupt
        return original(*arguments)

    monkeypatch.setattr(owner, name, interrupted)


def test_an_interrupted_run_leaves_its_plot_and_its_failures(pacfano, monkeypatch):
    interrupt(monkeypatch, live_table.LiveTable, "__call__", lambda _, point, *rest: point == 3)
    pacfano("simulate -N 16 --ebn0 1:5 -o a.csv --plot a.png --save-failures f.npz", status=130)
    assert list(load_results("a.csv").points) == [1, 2, 3]
    assert Path("a.png").exists() and len(Failures.load("f.npz").data) > 200


@pytest.mark.heavy
def test_an_interrupted_sweep_keeps_its_table_and_resumes(pacfano, monkeypatch):
    uninterrupted = pacfano(f"{SWEEP} -o s2 --max-loss 1")
    with monkeypatch.context() as stopped:
        interrupt(stopped, tuning.Tuner, "tune", lambda _, changes: changes["channel_bits"] == 5)
        pacfano(f"{SWEEP} -o s", status=130)
    assert len(Path("s/sweep.csv").read_text().splitlines()) == 2 and Path("s/sweep.png").exists()
    # What was measured is not measured again.
    interrupt(monkeypatch, points, "_run_batch", lambda run, *_: run.design.channel_bits < 5)
    pacfano(f"{SWEEP} -o s --max-loss 1")
    assert Path("s/sweep.csv").read_text() == Path("s2/sweep.csv").read_text()
    assert "left" in uninterrupted

    chosen = Path("s/design.toml").read_text()
    pacfano(f"{SWEEP} -o s --max-loss -1", status=1)
    assert not Path("s/design.toml").exists()
    assert Path("s/earlier-design-1.toml").read_text() == chosen


@pytest.mark.heavy
def test_a_count_that_is_too_long_keeps_the_weights_that_it_had(pacfano, monkeypatch):
    original = analysis.rising_weights

    def with_a_low_limit(code, max_weight, limit, progress):
        return original(code, max_weight, 3 * 10**7, progress)

    monkeypatch.setattr(analysis, "rising_weights", with_a_low_limit)
    printed = pacfano("code --max-weight 40", status=2)
    assert "3,120 words of weight 16" in printed and "2,696 words of weight 18" in printed
    assert "union bound" in printed


@pytest.mark.parametrize("columns", [80, 120, 200])
def test_the_table_fits_the_terminal(pacfano, monkeypatch, columns):
    monkeypatch.setenv("COLUMNS", str(columns))
    printed = pacfano("simulate -N 16 --ebn0 -3,1")
    assert columns - 40 < max(map(len, printed.splitlines())) < columns
    assert all(f" {name} " in printed for name in ("FRA", "BE", "FE", "BER", "FER"))
    assert ("BER 95% interval" in printed) == (columns == 200)


def test_a_time_limit_ends_a_run_that_would_not_end(pacfano):
    pacfano("simulate -N 16 --ebn0 19,20 --frames 1e15 --time-limit 0.2 -o a.csv")
    results = load_results("a.csv")
    assert len(results.points) == 2 and np.all(results.frames > 0)
