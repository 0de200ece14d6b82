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
from pacfano.study.optimizer import race, widths
from pacfano.study.optimizer.trial import GAINS, Trial

pytestmark = pytest.mark.filterwarnings("ignore:.*given up on")
TIGHT = Design(PacCode(64, 32), max_cycles=160)


def test_the_mean_spectrum_is_that_of_all_precoders():
    """Each frozen bit after a word's first 1 is then a fair coin."""
    code, expected = PacCode(16, profile="0517"), np.zeros(17)
    u = np.array(list(itertools.product((0, 1), repeat=16)))[1:]
    first, frozen = u.argmax(axis=1), 1 - code.data_mask.astype(int)
    chance = code.data_mask[first] * 0.5 ** np.cumsum(frozen[::-1])[::-1][first]
    np.add.at(expected, (u @ kronecker(16) % 2).sum(axis=1), chance)
    bounds = Bounds(rate_matcher_of(code), code.k, Awgn(0.7))
    found = bounds.spectrum(code.data_mask)
    assert found == pytest.approx(expected[: len(found)]) and found.sum() > 1
    union, changes = bounds.union(code.data_mask)
    assert union == pytest.approx(found @ bounds.pairwise)
    for index, change in enumerate(changes):
        flipped = code.data_mask ^ (np.arange(16) == index)
        assert bounds.union(flipped)[0] == pytest.approx(union + change)


@pytest.mark.parametrize(
    ("design", "options"),
    [
        (TIGHT, {}),
        (TIGHT.replace(auto_gain=True, crc="6"), {"gain": GAINS}),
        (TIGHT.replace(buffer=2, max_cycles=5000), {"frame_period": 90}),
        (TIGHT, {"channel": "rayleigh"}),
    ],
    ids=["plain", "receiver", "buffer", "fading"],
)
def test_weighted_noise_gives_the_rate_that_plain_noise_does(design, options):
    experiment, point = Experiment(design=design, **options), 7 if "channel" in options else 4
    counted = simulate(experiment, point, errors=600).fer[0]
    link = experiment.channel_at(point), experiment.frame_period
    found = Trial(*link, 0.4, (1, 1), 40_000, np.inf, floor=0.05).run(design)
    assert found.errors > 600 and found.fer == pytest.approx(counted, rel=0.2)


def test_the_winner_is_better_on_other_noise_and_has_the_same_core():
    start = TIGHT.replace(max_cycles=1024)
    found = optimize(start, 4, budget=0.06)
    before, after = (simulate(x, 4, errors=300, seed=7).fer[0] for x in (start, found.design))
    assert after < 0.75 * before and found.winner.tally.fer == pytest.approx(after, rel=0.4)
    for name in "max_cycles", "lanes", "llrs_per_beat", "llr_bits", "payload_bits":
        assert getattr(found.design, name) == getattr(start, name)


def test_it_repeats_resumes_and_keeps_the_code_if_told(tmp_path, monkeypatch):
    start = TIGHT.replace(scale=0.4)
    options = {"budget": 0.02, "keep_code": True, "journal": tmp_path / "j.json"}
    whole, run, calls = optimize(start, 4, budget=0.02, keep_code=True, workers=1), Trial.run, []

    def counted(*arguments):
        calls.append(1)
        if len(calls) == 20:
            raise KeyboardInterrupt
        return run(*arguments)

    monkeypatch.setattr(race.Trial, "run", counted)
    with pytest.raises(KeyboardInterrupt):
        optimize(start, 4, **options)
    assert json.loads(options["journal"].read_text())["entries"]
    assert optimize(start, 4, **options) == whole
    calls.clear()
    assert optimize(start, 4, **options) == whole and not calls
    assert whole.design.code == start.code and whole.design != start


@pytest.mark.parametrize(("code", "ebn0_db"), [(PacCode(8, 8), 7), (PacCode(64, 32), 20)])
def test_where_nothing_is_to_be_gained_it_hands_back_the_start(code, ebn0_db):
    found = optimize(code, ebn0_db, budget=0.01)
    assert found.winner is found.start and found.design == Design(code)


def test_the_widths_are_the_greatest_that_fit(monkeypatch):
    def _luts(design, family):
        return 100 * (design.channel_bits + design.llr_bits), 0.0

    monkeypatch.setattr(widths, "_luts", _luts)
    found = optimize(TIGHT, 4, budget=0.02, max_luts=1150)
    assert (found.design.channel_bits, found.design.llr_bits, found.winner.luts) == (5, 6, 1100)
    assert optimize(TIGHT, 4, budget=0.01, max_luts=600).design.llr_bits == 3
    with pytest.raises(InputError, match="even with 3-bit LLRs this core takes 600"):
        optimize(TIGHT, 4, max_luts=500)


def test_the_verb(pacfano):
    printed = pacfano(
        "optimize -N 32 -K 12 --crc 6 --ebn0 4 --max-cycles 80 --budget 0.02 -o b.toml"
    )
    design = load_design("b.toml")
    assert design.id in printed and "95% interval" in printed and design.payload_bits == 12
    assert Path("b.journal.json").exists()
    for options, message in {
        "": "needs an Eb/N0",
        "--ebn0 3 --buffer 4": "add --frame-period",
        "--ebn0 3 --frame-period 400": "needs a design with --buffer",
        "--ebn0 3 --family ecp5": "goes with --max-luts",
        "--ebn0 3 --budget 0": "--budget",
        "--ebn0 3 --design-channel bsc:0.1": "takes no Eb/N0",
    }.items():
        assert message in pacfano(f"optimize {options} -o c.toml", status=2)


@pytest.mark.parametrize("name", catalogue.FILES)
def test_a_design_of_the_catalogue_is_what_its_name_says_and_decodes(name):
    design, command = preset(name), catalogue.FILES[name].read_text().splitlines()[0].split()
    assert name.split("-")[1:3] == [str(design.code.n), str(design.code.k)]
    assert design.replace(bias=None) == design
    point = float(command[command.index("--ebn0") + 1])
    assert simulate(design, point, frames=3000).frame_errors[0] <= 4


def test_the_catalogue_is_found_by_name(pacfano):
    assert len(catalogue.FILES) >= 12
    changed = preset("pac-64-32", lanes=2)
    assert changed.code == preset("pac-64-32").code and changed.lanes == 2
    pacfano("simulate --preset pac-64-32 --lanes 2 --ebn0 3 -o r.csv")
    assert load_results("r.csv").experiment.design == changed
    assert "pass it as --preset" in pacfano("code --design pac-64-32", status=2)
    assert "--preset pac-512-256 from the catalogue" in pacfano(
        "simulate -N 512 --ebn0 6 --frames 64"
    )
