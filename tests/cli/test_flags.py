"""Every flag of every verb, with every decoder, has an effect or is refused or warned of by name.

The flags come from the parser. `encode`, `decode`, `simulate`, `replay` and `code` run for real,
and their effect is what they print and write. Whatever builds, draws or takes long has a stand-in,
and there the effect is what the stand-in is called with.
"""

import argparse
import re
import shlex
import shutil
from collections import defaultdict
from contextlib import chdir
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple
from unittest import mock

import numpy as np
import pytest
from flag_samples import COMMANDS, SAMPLES, SAMPLES_OF_ONE_VERB, SIZE, refused_flags

from pacfano import study
from pacfano.cli.main import _parser, main
from pacfano.files.input_check import InputCheck
from pacfano.golden import Design, ListDecoder, ModelDecoder, PacCode, save_design
from pacfano.study.optimizer.validation import Score
from pacfano.study.sizing import Size

pytestmark = pytest.mark.usefixtures("shared_parser")

(_SUBPARSERS,) = [x for x in _parser()._actions if isinstance(x, argparse._SubParsersAction)]
PARSERS = _SUBPARSERS.choices
BAD_INPUT = 2  # the exit status


def flags_of(verb):
    """Return the verb's flags, each by its first long name if it has one."""
    flags = []
    for action in PARSERS[verb]._actions:
        long_names = [name for name in action.option_strings if name.startswith("--")]
        if action.option_strings and action.dest != "help":
            flags.append((long_names or action.option_strings)[0])
    return flags


def verbs_and_decoders():
    """Yield each verb with each of its decoders, or with `None` if it has no `--decoder`."""
    for verb, parser in PARSERS.items():
        action = parser._option_string_actions.get("--decoder")
        if flags_of(verb):
            for decoder in action.choices if action else [None]:
                yield verb, decoder


class Outcome(NamedTuple):
    """What a command did."""

    status: int
    effect: tuple
    complaints: frozenset[str]
    """The lines of the warnings and the errors."""


class HardwareReached(Exception):
    """Ends a command at the point where it would build the RTL or open a board."""


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """Return a folder with the files that the commands read."""
    folder = tmp_path_factory.mktemp("flags")
    rng = np.random.default_rng(1)
    code = PacCode(32)
    data = rng.integers(0, 2, (90, code.k))  # a stream of these divides by every K of a sample
    samples = 1 - 2.0 * code.encode(data) + rng.normal(0, 0.85, (90, code.n))
    write_frame_files(folder / "bits", data)
    write_frame_files(folder / "llrs", np.round(2 * samples / 0.85**2, 2))
    sent = Design(code, sync_word="ccsds-64").encode(data)
    np.save(folder / "bits/stream.npy", data)
    np.save(folder / "llrs/stream.npy", 2.8 * (1 - 2.0 * sent + rng.normal(0, 0.85, sent.shape)))
    masked = Design(PacCode(32, 20), crc=16, rnti=0x1234).encode(data[:, :4])
    np.save(folder / "llrs/masked.npy", 4 - 8.0 * masked)
    (folder / "order.txt").write_text(" ".join(map(str, range(31, -1, -1))))
    save_design(Design(PacCode(32, conv="111"), lanes=8), folder / "other.toml")
    results = study.simulate(Design(code), 0, frames=300, outputs=folder / "results.csv")
    study.Failures.of(results).save(folder / "failures.npz")
    return folder


def write_frame_files(folder, frames):
    """Write `frames` in each form that a sample reads."""
    folder.mkdir()
    np.save(folder / "frames.npy", frames.ravel())
    np.save(folder / "columns.npy", frames.T)
    np.save(folder / "complex.npy", frames[:, ::2].ravel() + 1j * frames[:, 1::2].ravel())
    np.save(folder / "words.npy", np.clip(frames, -7, 7).astype(int) % 16)
    np.savez(folder / "two.npz", first=frames, second=frames[::-1])
    frames.astype("<f4").tofile(folder / "f32.unknown")
    np.savetxt(folder / "table.txt", frames, "%.2f")
    np.savetxt(folder / "labelled.txt", np.column_stack([np.ones(len(frames)), frames]), "%.2f")
    (folder / "commas.txt").write_text((folder / "table.txt").read_text().replace(".", ","))


@pytest.fixture
def calls(monkeypatch):
    """Put the stand-ins in place, and return the list in which they record their calls."""
    recorded = []

    def stand_in(target, answer=lambda *args: None):
        def record(*args, **keywords):
            keywords.pop("progress", None)
            plain = [getattr(argument, "name", argument) for argument in args]  # a board's name
            paths = [str(argument) for argument in args if isinstance(argument, Path)]
            recorded.append((target, repr(plain), paths, repr(keywords)))
            return answer(*args)

        monkeypatch.setattr(f"pacfano.{target}", record)

    def reach_hardware(*args):
        raise HardwareReached

    real_simulate = study.simulate

    def simulate(experiment, points, *, progress, scheduler, **keywords):
        # The experiment is left out of the record: a design counts only by what is measured.
        recorded.append((scheduler, repr(keywords)))
        if experiment.on != "board":
            keywords["workers"] = 1  # keeps the records in one order
        results = real_simulate(experiment, points, **keywords)
        recorded.append(dict(results.points))
        return results

    real_decode = ListDecoder.decode

    def decode(self, llrs):
        # Min-sum decides alike at any gain, so a flag that scales the LLRs shows only in them.
        recorded.append(float(np.abs(llrs).sum()))
        return real_decode(self, llrs)

    real_trace = study.trace

    def trace(design, llrs, *args, **keywords):
        # One frame may be searched alike under two settings, so more frames are recorded.
        result = ModelDecoder(design).decode(llrs)
        recorded.append((result.bits.tobytes(), result.cycles.tobytes(), design.masked_crc))
        return real_trace(design, llrs, *args, **keywords)

    monkeypatch.setattr(study, "trace", trace)
    monkeypatch.setattr(study, "simulate", simulate)
    monkeypatch.setattr(ListDecoder, "decode", decode)
    tally = study.Tally(frames=10, frame_errors=1)
    greeting = mock.MagicMock(design_id=mock.ANY, __str__=lambda self: "a board")
    report = mock.Mock(outcomes=[], bins={}, code_coverage={}, frames=0, replay=None)
    cosimulation = SimpleNamespace(differences=0, errors=0, frames=1, cycles_per_frame=1)
    bitstream = SimpleNamespace(
        path="", design_id="", usage={}, clock_mhz=1, max_mhz=1, seed=1, baud=1
    )

    def optimum(design, *args):
        score = Score(design, tally, 0.1, 0.1, None)
        return study.Optimum(score, score)

    def sweep(design, *args):
        return study.Sweep(0.1, 1, 10, 1, [study.Candidate(design, 0, 0, 0, 1, 1, 0, 0)])

    # Most flags spoil the input. The search for a cure would take most of the time, and its advice
    # might name a flag that has no effect.
    monkeypatch.setattr(InputCheck, "check", lambda *args: None)
    stand_in("hdl.generate", lambda *args: [Path("../order.txt")])
    stand_in("sim.verify", lambda *args: report)
    stand_in("sim.verification.Suite", lambda *args: mock.Mock(run=lambda tests: report))
    stand_in("sim.RtlDecoder", reach_hardware)
    stand_in("study.cosimulation.cosimulate", lambda *args: cosimulation)
    stand_in("study.optimize", optimum)
    stand_in("study.size", lambda design, *args: [Size(design, tally, 1)])
    stand_in("study.sweep", sweep)
    stand_in("study.figures.recompute")
    stand_in("study.plot_sweep")
    stand_in("study.plots.plot_profile")
    stand_in("study.plot_error_rates")
    stand_in("study.plot_work")
    stand_in("study.Results.plot")
    stand_in("study.curves.plot_runs")
    stand_in("study.SearchTrace.plot")
    stand_in("boards.build", lambda *args: bitstream)
    stand_in("boards.core_area", lambda *args: SimpleNamespace(luts=1, flip_flops=1, block_rams=1))
    stand_in("boards.flash")
    stand_in("boards.host.flashing.check_programmer")
    stand_in("boards.host.driver.greet", lambda *args: greeting)
    stand_in("boards.BoardDecoder", reach_hardware)
    stand_in("boards.simulation.port.SimulatedPort", reach_hardware)
    return recorded


@pytest.fixture
def run(inputs, calls, capsys):
    """Return a function that runs a command in an empty folder, and returns its `Outcome`."""
    folder = inputs / "work"

    def run_command(command):
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        calls.clear()
        with chdir(folder):
            try:
                status = main(shlex.split(command))
            except HardwareReached:
                status = 0
        printed, messages = capsys.readouterr()
        files = {path: content_of(path) for path in folder.rglob("*") if path.is_file()}
        complaints = re.findall("(?m)^pacfano: (?:warning|error): (.*)", messages)
        # A scratch folder has a random name.
        record = re.sub(r"[^'/]*(?=/sweep\.png)", "", repr(calls))
        return Outcome(status, (printed, files, record, list_tallies(calls)), frozenset(complaints))

    return run_command


def content_of(path):
    if path.suffix == ".npz" and path.read_bytes().startswith(b"PK"):  # a zip file holds the time
        with np.load(path) as arrays:
            return {name: array.tobytes() for name, array in arrays.items()}
    return path.read_bytes()


def list_tallies(calls):
    return [call for call in calls if isinstance(call, dict)]


def test_every_verb_and_flag_has_a_sample_and_no_sample_is_left_over():
    assert set(COMMANDS) == set(PARSERS)
    assert set(SAMPLES) == {flag for verb in PARSERS for flag in flags_of(verb)}
    assert all(flag in flags_of(verb) for verb, flag in SAMPLES_OF_ONE_VERB)


@pytest.mark.heavy
@pytest.mark.parametrize(("verb", "decoder"), list(verbs_and_decoders()))
def test_a_flag_has_an_effect_or_is_refused_or_warned_of_by_name(run, verb, decoder):
    command = COMMANDS[verb]
    if decoder:
        command += f" --decoder {decoder}"
    if decoder == "list":
        command += " --list-size 2"  # a long list is nearly optimal, whatever the other flags
    outcomes_without = {}
    flags_by_verdict = defaultdict(set)
    for flag in flags_of(verb):
        sample = SAMPLES_OF_ONE_VERB.get((verb, flag)) or SAMPLES[flag]
        without = f"{command.format(input=sample.input)} {sample.context}"
        if "--codes" in sample.context:
            without = without.replace(SIZE, "")
        if without not in outcomes_without:
            outcomes_without[without] = run(without)
        after = run(f"{without.replace(sample.replaces, '')} {flag} {sample.value}")
        flags_by_verdict[judge(flag, outcomes_without[without], after)].add(flag)

    assert flags_by_verdict.pop("effect")
    flags_by_verdict.pop("warned", None)
    refused = flags_by_verdict.pop("refused", set())
    assert dict(flags_by_verdict) == {}
    assert refused == refused_flags(verb, decoder)


def judge(flag, before, after):
    """Return what adding `flag` did to a command."""
    names_flag = re.compile(rf"(?<![\w-]){flag}(?![\w-])").search
    if after.status == BAD_INPUT:
        # If the flags that `flag` needs are refused themselves, the error names those.
        if any(map(names_flag, after.complaints)) or after == before:
            return "refused"
        return "refused without its name"
    new_warnings = after.complaints - before.complaints
    if after.effect == before.effect:
        return "warned" if any(map(names_flag, new_warnings)) else "ignored in silence"
    for warning in new_warnings:
        ignored = re.search(" ignores (.*?):", warning)
        if ignored and names_flag(ignored[1]):
            return "said to be ignored, but has an effect"
    return "effect"
