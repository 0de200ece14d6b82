"""`trace`: its paths against the textbook's metric, and its reasons against brute force."""

from collections import Counter

import numpy as np
import pytest
from support import branches, codebook, noisy

from pacfano import Design, Experiment, InputError, ModelDecoder, NrCode, PacCode, simulate, trace
from pacfano.study import Failures

SMALL = Design(PacCode(16, 8))

pytestmark = pytest.mark.usefixtures("no_window")


def textbook_metrics(design, frame, data):
    v = np.zeros(design.code.mother_length, int)
    v[list(design.code.carriers)] = data
    metrics = [0]
    for depth, node in enumerate(design.nodes):
        by_bit = {bit: metric for metric, bit in branches(design, frame, v, depth)}
        metrics.append(metrics[-1] + by_bit[v[node.last]])
    return metrics


@pytest.mark.parametrize("design", [SMALL, Design(PacCode(32, 20), moves="block")], ids=str)
def test_both_paths_have_the_textbooks_metrics(design):
    data, llrs = noisy(design.code, 0, 12)
    model = ModelDecoder(design)
    decoded = model.decode(llrs).bits
    assert (decoded != data).any()
    for i, frame in enumerate(model.quantize(llrs)):
        search = trace(design, llrs, data, frame=i)
        assert search.sent.tolist() == textbook_metrics(design, frame, data[i])
        assert search.chosen.tolist() == textbook_metrics(design, frame, decoded[i])


def test_each_reason_agrees_with_the_likelihood_of_every_codeword():
    design = Design(PacCode(32, 10), delta=4, max_cycles=45)
    data, llrs = noisy(design.code, 0, 100)
    all_data, words = codebook(design.code)
    number_of = {tuple(bits): number for number, bits in enumerate(all_data)}
    result = ModelDecoder(design).decode(llrs)
    outcomes = Counter()
    for i, likelihoods in enumerate(-llrs @ words.T):
        search = trace(design, llrs[i], data[i])
        chosen, sent = (likelihoods[number_of[tuple(x[i])]] for x in (result.bits, data))
        if result.gave_up[i]:
            expected = "timeout"
        elif (result.bits[i] == data[i]).all():
            expected = "correct"
        elif chosen > sent:
            expected = "likelier"
        else:
            expected = "passed by" if search.sent[-1] > search.chosen[-1] else "quantized"
        assert search.outcome == expected
        outcomes[expected] += 1
    assert len(outcomes) == 5


@pytest.mark.parametrize(
    "design",
    [
        Design(NrCode("dci", 12, 60), rnti=77),
        Design(NrCode("uci", 12, 70)),
        Design(PacCode(24, 14), crc=6, randomizer="ccsds", auto_gain=True),
        Design(PacCode(40, 12, rate_matching="puncture"), sync_word="ccsds-64"),
    ],
    ids=str,
)
def test_a_correct_frames_path_is_the_sent_one_with_any_option(design):
    search = trace(design, ebn0_db=7, seed=3, frame=0)
    assert search.outcome == "correct" and np.array_equal(search.chosen, search.sent)
    failed = trace(design, ebn0_db=0, frame="failed")
    assert failed.outcome != "correct" and not np.array_equal(failed.chosen, failed.sent)


def test_drawn_and_saved_frames_are_those_of_simulate():
    results = simulate(SMALL, 3, errors=5, seed=2)
    first_failure = results.points[3].failures[0]
    drawn = trace(SMALL, ebn0_db=3, seed=2, frame="failed")
    assert drawn.frame == first_failure > 0
    for same in trace(Failures.of(results)), trace(SMALL, ebn0_db=3, seed=2, frame=first_failure):
        assert np.array_equal(same.moves, drawn.moves) and same.explanation == drawn.explanation

    _, llrs = next(Experiment(design=SMALL).frames(3, 0, 100))
    backtracks = ModelDecoder(SMALL).decode(llrs).cycles > SMALL.min_cycles
    assert trace(SMALL, ebn0_db=3).frame == trace(SMALL, llrs).frame == backtracks.argmax()
    assert trace(SMALL, ebn0_db=30).frame == 0


def test_the_picture_shows_the_paths_and_stays_small_for_a_long_search():
    search = trace(SMALL, ebn0_db=0, frame="failed")
    lines = {line.get_label(): line.get_ydata() for line in search.plot(what="depth").lines}
    assert np.array_equal(lines["chosen path"], search.chosen)
    assert np.array_equal(lines["sent path"], search.sent)
    assert (lines["threshold"] <= search.chosen).all()
    assert search._repr_png_().startswith(b"\x89PNG")

    long_search = trace(Design(PacCode(256, profile="rm-cutoff")), ebn0_db=0, frame="failed")
    assert len(long_search.moves) > 100_000 and long_search.outcome == "timeout"
    panels = long_search.plot().figure.axes
    assert len(panels) == 3
    assert max(len(line.get_xdata()) for panel in panels for line in panel.lines) <= 400


def test_a_search_that_times_out_at_once_is_still_drawn():
    search = trace(SMALL.replace(max_cycles=SMALL.min_cycles), ebn0_db=-3)
    assert "limit" in search.explanation and search.plot().lines


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: trace(SMALL), "needs llrs"),
        (lambda: trace(SMALL, np.ones(16), ebn0_db=1), "do not go with llrs"),
        (lambda: trace(SMALL, np.ones((2, 16)), frame=2), "there are 2 frames"),
        (lambda: trace(SMALL, np.ones((2, 16)), np.ones(8)), "sent has 1 frames"),
        (lambda: trace(SMALL, np.ones(16), frame="failed"), "only sent shows"),
        (lambda: trace(SMALL, ebn0_db=1, frame="worst"), "frame"),
        (lambda: trace(NrCode("uci", 400, 1200), ebn0_db=1), "segmented"),
    ],
)
def test_bad_input_is_refused(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_the_command_takes_a_seed_a_saved_failure_or_a_file(pacfano):
    pacfano("simulate -N 16 --ebn0 3 --errors 5 --save-failures bad.npz")
    reason = pacfano("trace -N 16 --ebn0 3 --frame failed").splitlines()[1]
    assert "bits wrong" in reason and reason in pacfano("trace bad.npz -o search.svg")
    saved = np.load("bad.npz")
    np.save("logits.npy", -saved["llrs"])
    np.save("data.npy", saved["data"])
    assert reason in pacfano("trace logits.npy -N 16 --flip-sign --sent data.npy --frame 0")

    assert "drop --lanes" in pacfano("trace bad.npz --lanes 2", status=2)
    assert "--flip-sign goes with a file" in pacfano("trace --ebn0 2 --flip-sign", status=2)
    assert "needs a frame" in pacfano("trace", status=2)
