import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from support import kronecker

from pacfano import Design, InputError, PacCode, load_design, optimize, preset, simulate
from pacfano.golden import Awgn, catalogue
from pacfano.golden.codes.bounds import Bounds
from pacfano.golden.codes.code import rate_matcher_of
from pacfano.study import Experiment, load_results
from pacfano.study.optimizer import cache, widths
from pacfano.study.optimizer.run import _link_arguments
from pacfano.study.optimizer.trial import GAINS, Trial

pytestmark = pytest.mark.filterwarnings("ignore:.*most errors are")
TIGHT = Design(PacCode(64, 32), max_cycles=160)


def test_the_mean_spectrum_is_that_of_all_precoders():
    """Over all precoders, each frozen bit after the first 1 of u is a fair coin."""
    code = PacCode(16, profile="0517")
    nonzero_u = np.array(list(itertools.product((0, 1), repeat=16)))[1:]
    first_one = nonzero_u.argmax(axis=1)
    is_frozen = code.data_mask == 0
    frozen_after = np.cumsum(is_frozen[::-1])[::-1]
    probability = np.where(is_frozen[first_one], 0, 0.5 ** frozen_after[first_one])
    weights = ((nonzero_u @ kronecker(16)) % 2).sum(axis=1)
    expected = np.zeros(17)
    np.add.at(expected, weights, probability)

    bounds = Bounds(rate_matcher_of(code), code.k, Awgn(0.7))
    spectrum = bounds.spectrum(code.data_mask)
    assert spectrum == pytest.approx(expected[: len(spectrum)])
    assert spectrum.sum() > 1
    union, changes = bounds.union(code.data_mask)
    assert union == pytest.approx(spectrum @ bounds.pairwise)
    for index, change in enumerate(changes):
        flipped = code.data_mask.copy()
        flipped[index] ^= 1
        flipped_union, _ = bounds.union(flipped)
        assert flipped_union == pytest.approx(union + change)


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("design", "options", "ebn0_db"),
    [
        (TIGHT, {}, 4),
        (TIGHT.replace(auto_gain=True, crc="6"), {"gain": GAINS}, 4),
        (TIGHT.replace(buffer=2, max_cycles=5000), {"frame_period": 90}, 4),
        (TIGHT, {"channel": "rayleigh"}, 7),
    ],
    ids=["plain", "receiver", "buffer", "fading"],
)
def test_importance_sampling_gives_the_fer_that_plain_noise_does(design, options, ebn0_db):
    experiment = Experiment(design=design, **options)
    (counted_fer,) = simulate(experiment, ebn0_db, errors=600).fer
    trial = Trial(
        experiment.channel_at(ebn0_db),
        experiment.frame_period,
        rho=0.4,
        seed=(1, 1),
        max_frames=40_000,
        max_work=np.inf,
        min_weight=0.05,
    )
    estimate = trial.run(design)
    assert estimate.errors > 600
    assert estimate.fer == pytest.approx(counted_fer, rel=0.2)


@pytest.mark.heavy
def test_the_winner_is_better_on_other_noise_and_has_the_same_core():
    start = TIGHT.replace(max_cycles=1024)
    optimum = optimize(start, 4, budget=0.06)
    (start_fer,) = simulate(start, 4, errors=300, seed=7).fer
    (winner_fer,) = simulate(optimum.design, 4, errors=300, seed=7).fer
    assert winner_fer < 0.75 * start_fer
    assert optimum.winner.tally.fer == pytest.approx(winner_fer, rel=0.4)
    for name in "max_cycles", "lanes", "llrs_per_beat", "llr_bits", "payload_bits":
        assert getattr(optimum.design, name) == getattr(start, name)


@pytest.mark.heavy
def test_an_optimization_repeats_resumes_and_keeps_the_code_if_told(tmp_path, monkeypatch):
    start = TIGHT.replace(scale=0.4)
    options = {"budget": 0.01, "keep_code": True}
    journal = tmp_path / "journal.json"
    uninterrupted = optimize(start, 4, workers=1, **options)
    assert uninterrupted.design.code == start.code
    assert uninterrupted.design != start

    run_trial = Trial.run
    trials = []

    def interrupt_the_20th_trial(trial, design):
        trials.append(trial)
        if len(trials) == 20:
            raise KeyboardInterrupt
        return run_trial(trial, design)

    monkeypatch.setattr(Trial, "run", interrupt_the_20th_trial)
    with pytest.raises(KeyboardInterrupt):
        optimize(start, 4, journal=journal, **options)
    assert json.loads(journal.read_text())["entries"]
    assert optimize(start, 4, journal=journal, **options) == uninterrupted
    fresh_journal = tmp_path / "fresh.json"
    optimize(start, 4, journal=fresh_journal, **options)
    assert json.loads(fresh_journal.read_text()) == json.loads(journal.read_text())
    trials.clear()
    assert optimize(start, 4, journal=fresh_journal, **options) == uninterrupted
    assert optimize(start, 4, journal=journal, **options) == uninterrupted
    assert not trials


@pytest.mark.parametrize(
    ("job", "arguments", "released_key"),
    [
        (
            cache.ESTIMATE_JOB,
            (Trial(Awgn(0.5), None, 0.25, (1, 2), 100, 0.15), TIGHT),
            "00d86af06cda2071be51ef42",
        ),
        (
            cache.UNION_BOUNDS_JOB,
            (PacCode(48, 24), ["1011011"], 8, np.array([0.5, 0.25]), np.float64(0.1)),
            "89b9ad0d7d47713d6b100e2f",
        ),
        (
            cache.COUNT_ERRORS_JOB,
            (TIGHT, _link_arguments(TIGHT, frame_period=None, seed=1), 4.0, 0, 32),
            "394987dd7502bf9068b2c5fd",
        ),
        (cache.COUNT_LUTS_JOB, (TIGHT, "ice40"), "677e665aedeb48027c53e248"),
    ],
    ids=["estimate", "union bounds", "errors", "luts"],
)
def test_a_job_has_the_key_that_released_journals_know_it_by(job, arguments, released_key):
    assert cache.journal_key(job, arguments) == released_key


@pytest.mark.heavy
@pytest.mark.parametrize(("code", "ebn0_db"), [(PacCode(8, 8), 7), (PacCode(64, 32), 20)])
def test_the_start_wins_where_nothing_can_be_improved(code, ebn0_db):
    optimum = optimize(code, ebn0_db, budget=0.01)
    assert optimum.winner is optimum.start
    assert optimum.design == Design(code)


@pytest.mark.heavy
def test_the_widths_are_the_greatest_that_fit(monkeypatch):
    def luts_and_work(design, family):
        return 100 * (design.channel_bits + design.llr_bits), 0.0

    monkeypatch.setattr(widths, "_count_luts", luts_and_work)
    winner = optimize(TIGHT, 4, budget=0.01, max_luts=1150).winner
    assert (winner.design.channel_bits, winner.design.llr_bits, winner.luts) == (5, 6, 1100)
    assert optimize(TIGHT, 4, budget=0.01, max_luts=600).design.llr_bits == 3
    with pytest.raises(InputError, match="even with 3-bit LLRs this core takes 600"):
        optimize(TIGHT, 4, max_luts=500)


@pytest.mark.heavy
def test_the_command_writes_the_winner_and_a_journal(pacfano):
    printed = pacfano(
        "optimize -N 32 -K 12 --crc 6 --ebn0 4 --max-cycles 80 --budget 0.01 -o b.toml"
    )
    design = load_design("b.toml")
    assert design.id in printed
    assert "95% interval" in printed
    assert design.payload_bits == 12
    assert Path("b.journal.json").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "needs an Eb/N0"),
        ("--ebn0 3 --buffer 4", "add --frame-period"),
        ("--ebn0 3 --frame-period 400", "needs a design with --buffer"),
        ("--ebn0 3 --family ecp5", "goes with --max-luts"),
        ("--ebn0 3 --budget 0", "--budget"),
        ("--ebn0 3 --design-channel bsc:0.1", "takes no Eb/N0"),
    ],
)
def test_the_command_refuses_options_that_do_not_go_together(pacfano, options, message):
    assert message in pacfano(f"optimize {options} -o c.toml", status=2)


@pytest.mark.parametrize("name", catalogue.FILES)
def test_a_design_of_the_catalogue_is_what_its_name_says_and_decodes(name):
    design = preset(name)
    _, n, k, *_ = name.split("-")
    assert (n, k) == (str(design.code.n), str(design.code.k))
    assert design.replace(bias=None) == design
    command = catalogue.FILES[name].read_text().splitlines()[0].split()
    ebn0_db = float(command[command.index("--ebn0") + 1])
    (frame_errors,) = simulate(design, ebn0_db, frames=3000).frame_errors
    assert frame_errors <= 4


def test_the_catalogue_is_found_by_name(pacfano):
    assert len(catalogue.FILES) >= 12
    changed = preset("pac-64-32", lanes=2)
    assert changed.code == preset("pac-64-32").code
    assert changed.lanes == 2
    pacfano("simulate --preset pac-64-32 --lanes 2 --ebn0 3 --frames 64 -o r.csv")
    assert load_results("r.csv").experiment.design == changed
    assert "pass it as --preset" in pacfano("code --design pac-64-32", status=2)


@pytest.mark.heavy
def test_a_poor_default_code_points_to_the_catalogue(pacfano):
    printed = pacfano("simulate -N 512 --ebn0 6 --frames 64")
    assert "--preset pac-512-256 from the catalogue" in printed
