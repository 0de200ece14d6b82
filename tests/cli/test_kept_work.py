"""Nothing that a user has, or has waited for, is lost."""

import itertools
import json
import math
import os
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from pacfano.cli import live_table
from pacfano.common.errors import InputError
from pacfano.common.storage import replacing_files
from pacfano.golden import Design, PacCode, load_design, save_design
from pacfano.golden.codes import analysis
from pacfano.golden.timing import late_clocks
from pacfano.study import Failures, load_results, sizing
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


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


def test_a_package_that_fails_on_one_file_leaves_the_folder_as_it_was(pacfano):
    pacfano("generate -N 8 -o ip")
    Path("ip/notes.txt").write_text("mine")
    Path("ip/pac_decoder_tb.v").unlink()
    Path("ip/pac_decoder_tb.v").mkdir()
    before = contents("ip")
    assert "pac_decoder_tb.v is a folder" in pacfano("generate -N 16 -o ip", status=2)
    assert contents("ip") == before
    Path("ip/pac_decoder_tb.v").rmdir()
    pacfano("generate -N 16 -o ip")
    assert contents("ip").keys() == before.keys() and Path("ip/notes.txt").read_text() == "mine"
    assert load_design("ip/design.toml").code.n == 16


@pytest.mark.parametrize("folder_name", ["old", "new/deeper"])
@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_a_folder_is_written_whole_whichever_step_fails(
    tmp_path, monkeypatch, folder_name, failure
):
    (tmp_path / "old").mkdir()
    for name in "old/a", "old/mine", "linked":
        (tmp_path / name).write_text("old")
    (tmp_path / "old/b").symlink_to(tmp_path / "linked")
    folder = tmp_path / folder_name
    before = contents(tmp_path)

    def failing_after(step, countdown):
        def run(*arguments):
            step(*arguments)
            assert len({path.read_text() for path in folder.glob("[abc]") if path.exists()}) < 2
            if next(countdown) == 0:
                raise failure

        return run

    for good_steps in itertools.count():
        countdown = itertools.count(good_steps, -1)
        with monkeypatch.context() as patch, suppress(KeyboardInterrupt, OSError, InputError):
            patch.setattr(os, "fsync", failing_after(os.fsync, countdown))
            patch.setattr(Path, "replace", failing_after(Path.replace, countdown))
            with replacing_files(folder) as scratch:
                for name in "abc":
                    (scratch / name).write_text("new")
            break
        assert contents(tmp_path) == before
    assert good_steps >= 6 and [(folder / name).read_text() for name in "abc"] == ["new"] * 3
    assert (tmp_path / "old/b").is_symlink() and (tmp_path / "old/mine").read_text() == "old"
    assert not list(tmp_path.rglob(".*"))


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


SIZE = "size -N 16 --lanes 1 --mhz 10 --ebn0 5 --fer 0.02"


@pytest.mark.heavy
@pytest.mark.parametrize("journal", ["", pytest.param("--journal j.json", marks=pytest.mark.slow)])
def test_an_interrupted_sizing_resumes(pacfano, monkeypatch, journal):
    command = f"{SIZE} --frame-rate 3e5 --errors 12000 --noise-share 0.001 {journal}"
    with monkeypatch.context() as stopped:
        interrupt(stopped, sizing, "decode_batch", lambda _, point, batch: batch.start > 400_000)
        assert "The same command resumes" in pacfano(command, status=130)
    with monkeypatch.context() as resumed:
        interrupt(resumed, sizing, "decode_batch", lambda _, point, batch: batch.start < 100_000)
        table, resumption = pacfano(command).split("Resuming after ")
    assert "of 600,000 frames" in resumption
    Path("j.json").unlink(missing_ok=not journal)
    uninterrupted = pacfano(command)
    assert uninterrupted.startswith(table) and "Resuming" not in uninterrupted


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("frame_rate", "clocks"), [(3e5, "33.333"), (1e5, "100"), (0.01, "1,000,000,000")]
)
def test_the_latency_follows_from_the_true_frame_period(pacfano, frame_rate, clocks):
    printed = pacfano(f"{SIZE} --frame-rate {frame_rate} -o link.toml")
    assert f"A frame every {clocks} clocks" in printed
    design = load_design("link.toml")
    deadline_clocks = math.ceil(Fraction(design.buffer * 10**7) / Fraction(str(frame_rate)))
    assert f" {(deadline_clocks + late_clocks(design)) / 10:.1f} |" in printed
    assert ("times out before the next frame" in printed) == (frame_rate < 1)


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
