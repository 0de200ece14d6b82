import numpy as np
import pytest
from support import codebook, kronecker, noisy, subtree_llrs, toeplitz

from pacfano.golden import (
    Awgn,
    Bec,
    Bsc,
    Discrete,
    ListDecoder,
    PacCode,
    bit_channels,
    cutoff_ebn0_db,
    low_weights,
    sc_bound,
    union_bound,
)
from pacfano.golden.codes.analysis import TooManyCodewords, cutoff_profile
from pacfano.golden.paper import TreeCode, erasure_rates, massey, multilevel, pinsker, sequential

THREE_DB = Awgn(10 ** (-3 / 20))


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def measures(table):
    """Return the capacity and Z of a table `[input, output]`, by the paper's definitions."""
    ratios = np.divide(table, table.mean(axis=0), where=table > 0, out=np.ones_like(table))
    return (table * np.log2(ratios)).sum() / 2, np.sqrt(table.prod(axis=0)).sum()


def test_an_asymmetric_channel_and_its_bit_channels_by_brute_force(rng):
    table = np.array([[0.7, 0.3, 0.0], [0.1, 0.3, 0.6]])
    channel = Discrete(table)
    assert (channel.capacity, channel.bhattacharyya) == pytest.approx(measures(table))
    x = np.array(list(np.ndindex(2, 2, 2, 2))) @ kronecker(4) % 2
    joint = np.array([np.einsum("a,b,c,d->abcd", *table[word]).ravel() for word in x])
    split = bit_channels(channel, 4)
    for i in range(4):
        # The axes are the earlier bits, bit i, the later bits, and the 3^4 outputs.
        without_later_bits = joint.reshape(2**i, 2, -1, 81).sum(axis=2)
        given_bit = without_later_bits.swapaxes(0, 1).reshape(2, -1) / 8
        found = split.capacity[i], split.bhattacharyya[i]
        assert found == pytest.approx(measures(given_bit), abs=5e-4)
    assert np.isinf(channel.transmit(np.ones(5000), rng)).mean() == pytest.approx(0.6, abs=0.03)


def test_cutoff_rates_have_their_closed_forms():
    assert Bsc(0.1).cutoff_rate == pytest.approx(1 - np.log2(1 + 2 * np.sqrt(0.09)))
    assert Bsc(1e-9).cutoff_rate / Bsc(1e-9).capacity > 0.9999
    assert 128 * THREE_DB.cutoff_rate == pytest.approx(70.03, abs=0.01)  # the paper says 69.8
    erasures = np.column_stack([0.75 * np.eye(8), np.full(8, 0.25)])
    whole = -np.log2((np.sqrt(erasures).mean(axis=0) ** 2).sum())
    assert erasure_rates(3, 0.25) == pytest.approx((2.25, whole, 3 * Bec(0.25).cutoff_rate))


def test_the_papers_convolutional_code(rng):
    code = TreeCode.fixed(["111", "101"], 4)
    impulse_response = [1, 1, 1, 0, 1, 1, 0, 0, 0, 0, 0, 0]
    generator = [np.roll(impulse_response, 2 * i) for i in range(4)]
    assert np.array_equal(code.encode(np.eye(4)), generator)
    words = np.array(list(np.ndindex(2, 2, 2, 2)))
    llrs = Awgn(0.7).transmit(code.encode(words[rng.integers(16, size=500)]), rng)
    best = words[(llrs @ (1 - 2.0 * code.encode(words).T)).argmax(axis=1)]
    assert (code.decode(llrs).bits == best).all(axis=1).mean() > 0.97


def test_the_work_explodes_above_the_cutoff_rate(rng):
    below = sequential(TreeCode.random(0.45, 2000, rng), THREE_DB, 20, rng)
    above = sequential(TreeCode.random(0.7, 2000, rng), THREE_DB, 20, rng)
    assert below.frame_errors == 0 and below.visits_per_bit < 3
    assert above.frame_errors > 10 and above.visits_per_bit > 100


@pytest.mark.heavy
def test_massey_s_split_decodes_at_a_rate_that_the_whole_channel_cannot(rng):
    whole = massey(8, 0.25, 4.8, split=False, frames=20, rng=rng)
    split = massey(8, 0.25, 4.8, split=True, frames=20, rng=rng)
    _, whole_cutoff_rate, split_cutoff_rate = erasure_rates(8, 0.25)
    assert whole_cutoff_rate < split.rate < split_cutoff_rate
    assert split.frame_errors <= 1 and whole.frame_errors >= 10


def test_pinsker_with_a_repetition_code_has_a_closed_form(rng):
    total, outcome = pinsker(PacCode(4, 1, conv="1"), Awgn(1.0), 10, rng)
    assert total == pytest.approx(Bsc(0.02275).cutoff_rate / 4, rel=0.03)  # Q(2)
    assert outcome.frame_errors == 0 and 0.7 * total < outcome.rate < total


def test_multilevel_coding_decodes_above_the_channels_cutoff_rate(rng):
    outcome = multilevel(32, THREE_DB, 6, rng)
    assert outcome.rate > THREE_DB.cutoff_rate and outcome.frame_errors == 0


def test_the_sc_bound_holds():
    code = PacCode(64, 32, "cutoff", "1")
    data, llrs = noisy(code, 4, 20_000)
    fer = ListDecoder(code, 1).decode(llrs).frame_errors(data).mean()
    assert fer < sc_bound(code, Awgn.from_ebn0(4, 0.5)) < 30 * fer


def plain_list_viterbi(code, llrs):
    """Decode one frame, keeping two paths for each value of the last data bit."""
    convolution = toeplitz(code)
    paths = [(0, [])]  # each is a penalty and the carrier bits so far
    for i, has_data in enumerate(code.data_mask):
        longer = []
        for penalty, v in paths:
            for bit in (0, 1) if has_data else (0,):
                u = [*v, bit] @ convolution[: i + 1] % 2
                [llr] = subtree_llrs(llrs, u, i, 1, 10**9)
                longer.append((penalty + max(llr if u[i] else -llr, 0), [*v, bit]))
        paths = sorted(longer)
        if has_data:
            ending_in_0 = [(penalty, v) for penalty, v in paths if v[-1] == 0]
            ending_in_1 = [(penalty, v) for penalty, v in paths if v[-1] == 1]
            paths = sorted(ending_in_0[:2] + ending_in_1[:2])
    _, best_v = paths[0]
    return [best_v[index] for index in code.data_indices]


def test_list_viterbi_equals_a_plain_version_of_it():
    code = PacCode(16, profile="3576", conv="111")
    _, llrs = noisy(code, 0, 25)
    llrs = np.round(llrs * 4096)  # the plain version needs integers; so few frames have no tie
    found = ListDecoder(code, 4, states=2).decode(llrs / 4096).bits
    assert np.array_equal(found, [plain_list_viterbi(code, frame) for frame in llrs])


def test_the_known_counts_of_minimum_weight_codewords():
    assert low_weights(PacCode()) == {16: 3120}
    assert low_weights(PacCode(conv="1")) == {16: 94_488}
    with pytest.raises(TooManyCodewords):
        low_weights(PacCode(), 30, max_steps=1)


@pytest.mark.parametrize(
    "code", [PacCode(32, 12), PacCode(16, profile="B4C8", conv="1101")], ids=str
)
def test_weights_and_the_union_bound_against_brute_force(code):
    words, codewords = codebook(code)
    weights, counts = np.unique(codewords[1:].sum(axis=1), return_counts=True)
    spectrum = low_weights(code, code.n)
    assert spectrum == dict(zip(weights, counts, strict=True))
    assert low_weights(code) == {weights[0]: counts[0]}
    data, llrs = noisy(code, 3, 10_000)
    fer = (words[(llrs @ (1 - 2.0 * codewords.T)).argmax(axis=1)] != data).any(axis=1).mean()
    assert 0.9 * fer < union_bound(code, spectrum, 3) < 3 * fer


@pytest.mark.heavy
def test_the_rm_cutoff_rule_stays_under_its_profile():
    code = PacCode(256, 128, "rm-cutoff", profile_ebn0_db=1.5)
    assert (np.cumsum(code.data_mask) <= cutoff_profile(code, 1.5) + 1e-3).all()
    assert 1.3 < cutoff_ebn0_db(code) <= 1.51
    assert PacCode(profile="rm-cutoff", profile_ebn0_db=3) == PacCode()  # as the paper observes
    assert cutoff_ebn0_db(PacCode(profile="cutoff")) < cutoff_ebn0_db(PacCode()) < 3
