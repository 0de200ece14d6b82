"""Tests the RTL of a sync word, a randomizer and byte ports, at the exported ports."""

import numpy as np
import pytest

from pacfano.boards import BoardDecoder, build
from pacfano.cli.main import main
from pacfano.golden import CodeSet, Design, InputError, ModelDecoder, PacCode
from pacfano.golden.sources.stimulus import under_load
from pacfano.golden.sources.streams import corner_stream
from pacfano.hdl import decoder_verilog
from pacfano.sim import RtlDecoder, verify
from pacfano.sim.bench import Scoreboard
from pacfano.sim.stream_checks import check_arrivals, check_bulk

PLAIN = Design(PacCode(27, 15), lanes=2, max_cycles=180, crc="0xb")
STREAM = PLAIN.replace(sync_word="1ACFF", randomizer="ccsds", ports="bytes", buffer=2)
CODES = CodeSet(
    [PLAIN, Design(PacCode(13, 5), lanes=2)], randomizer="ccsds-17", ports="bytes", llrs_per_beat=4
)


@pytest.mark.heavy
def test_a_stream_gives_the_models_results_however_it_is_divided():
    rtl = RtlDecoder(STREAM)
    failure, frames, hits = check_bulk(rtl, seed=1, frames=300)
    assert failure is None and frames > 250 and all(hits.values()), hits

    ours, theirs = rtl.open_stream(), ModelDecoder(STREAM).open_stream()
    for value in corner_stream(STREAM, seed=2, frames=1)[:300]:
        assert not ours.push([value]).differs_from(theirs.push([value]))
    assert len(ours.push([]).start) == 0 and rtl.clocks > 300 * STREAM.frame_bits


@pytest.mark.heavy
def test_a_value_on_every_clock_never_stalls_and_each_abort_is_predicted():
    failure, _, hits = check_arrivals(RtlDecoder(STREAM), seed=1, frames=300)
    assert failure is None and hits["cut off"] and hits["longest wait"]


@pytest.mark.heavy
def test_frames_that_are_cut_out_are_refused():
    with pytest.raises(InputError, match="decode_stream"):
        RtlDecoder(STREAM).decode(np.ones((1, 27)))
    with pytest.raises(InputError, match=r"sync.word"):
        Scoreboard(STREAM)


@pytest.mark.slow
def test_starts_wrap_around_at_32_bits():
    """The count of values begins just below 2^32, where it would be after a long time."""
    design, skipped = STREAM.replace(buffer=0), (1 << 32) - 1024
    verilog = decoder_verilog(design)
    assert "tested <= 32'hffffffec;" in verilog
    late = verilog.replace("tested <= 32'hffffffec;", f"tested <= 32'd{skipped - 20};")
    player = RtlDecoder(design, late).player()
    player.values = skipped
    values = corner_stream(design, seed=1, frames=60)
    found = player.play(values, np.append(np.zeros(len(values), int), 5000)).received
    expected = ModelDecoder(design).decode_stream(values)
    assert found.start[0] < 1 << 32 < found.start[-1]
    assert (found.start - skipped).tolist() == expected.start.tolist()


@pytest.mark.heavy
def test_byte_ports_and_a_randomizer_keep_the_deadlines_of_several_codes():
    design = CODES.replace(buffer=3, overload="drop")
    timed = under_load(design, seed=1, count=2000)
    expected = ModelDecoder(design).decode_at(*timed)
    assert (
        expected.cut.any() and not RtlDecoder(design).decode_at(*timed).differences(expected).size
    )


@pytest.mark.parametrize(
    ("changes", "cure"),
    [({"cores": 2}, "in.order"), ({"llrs_per_beat": 64}, "llrs.per.beat")],
)
def test_a_byte_port_that_cannot_keep_a_deadline_is_refused(changes, cure):
    design = Design(PacCode(128, 120), ports="bytes", buffer=4, **changes)
    with pytest.raises(InputError, match=f"bytes.*buffer.*{cure}"):
        decoder_verilog(design)


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    [
        STREAM,
        STREAM.replace(buffer=0, auto_gain=True),
        STREAM.replace(ports="frames", front_end=True, in_order=True, cores=2, overload="drop"),
        CODES,
        PLAIN.replace(ports="bytes", randomizer="ccsds", buffer=3, cores=2, in_order=True),
    ],
    ids=lambda design: design.id,
)
def test_verify_passes_and_hits_the_bins_of_a_link(design):
    report = verify(design, frames=20)
    assert report.passed, [outcome for outcome in report.outcomes if outcome.failure]
    names = list(report.bins)
    assert all(report.bins[name] for name in names[names.index("negated zero") :]), report.bins


@pytest.mark.slow
def test_verify_fails_on_another_threshold(tmp_path):
    wrong = decoder_verilog(STREAM.replace(sync_threshold=STREAM.sync_threshold - 0.02))
    report = verify(STREAM, verilog=wrong, frames=5, folder=tmp_path)
    failed = {outcome.test.split("/")[0] for outcome in report.outcomes if outcome.failure}
    assert failed >= {"false_starts", "bulk_stream", "arrivals"} and report.waveform.exists()


@pytest.mark.parametrize("flags", [["--sync-word", "ccsds-64"], ["--ports", "bytes"]])
@pytest.mark.parametrize(
    "verb",
    [
        "build --board icebreaker",
        "flash --board icebreaker --dry-run",
        "selftest --board virtual",
        "demo",
    ],
)
def test_the_verbs_of_a_board_refuse_a_stream_and_byte_ports(
    tmp_path, monkeypatch, capsys, verb, flags
):
    monkeypatch.chdir(tmp_path)
    assert main([*verb.split(), *flags]) != 0
    assert f"leave {flags[0]}" in capsys.readouterr().err and not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_board_and_its_tester_take_a_randomizer():
    flags = "-N 27 -K 15 --randomizer ccsds --max-cycles 500"
    assert main(f"selftest --board virtual {flags}".split()) == 0


def test_the_calls_of_a_board_refuse_them_too(tmp_path):
    for call in (
        lambda: BoardDecoder(STREAM, "virtual"),
        lambda: build(STREAM, "icebreaker", tmp_path),
    ):
        with pytest.raises(InputError, match="whole frames"):
            call()
