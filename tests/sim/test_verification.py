"""`verify` passes the right Verilog with its bins hit, and explains a mismatch."""

import re
import shlex
from xml.etree import ElementTree

import pytest

from pacfano.cli.main import main
from pacfano.golden import CodeSet, Design, NrCode, PacCode, preset
from pacfano.hdl import decoder_verilog
from pacfano.sim import verify
from pacfano.sim.hierarchy import search_prefixes


def slow(value):
    return pytest.param(value, marks=pytest.mark.slow)


def passing_report(design):
    report = verify(design, frames=30)
    assert [outcome for outcome in report.outcomes if outcome.failure] == []
    assert len(report.outcomes) >= 23
    assert report.frames > 120
    return report


@pytest.mark.heavy
@pytest.mark.parametrize("name", ["default", "fastest", slow("small"), slow("fast"), slow("wide")])
def test_a_preset_passes_with_every_bin_hit(name):
    report = passing_report(preset(name))
    print(report.bins, report.code_coverage)
    assert all(report.bins.values())
    assert report.outcomes[-1].test == "functional coverage"
    assert all(0.8 * points < hit <= points for hit, points in report.code_coverage.values())


@pytest.mark.heavy
@pytest.mark.parametrize(
    "design",
    [
        Design(PacCode(16, 1), lanes=2),
        slow(Design(PacCode(16, 16), cores=2, in_order=True)),
    ],
    ids=lambda design: str(design.code),
)
@pytest.mark.usefixtures("without_code_coverage")
def test_other_designs_pass(design):
    passing_report(design)


@pytest.mark.heavy
@pytest.mark.usefixtures("without_code_coverage")
def test_a_receivers_array_passes_with_its_own_bins_hit():
    design = Design(
        PacCode(32, profile="0135D7EF", conv="1"),
        moves="block",
        buffer=3,
        auto_gain=True,
        crc="0x13:0xf",
        lanes=1,
        llr_bits=3,
        max_cycles=400,
        cores=2,
        llrs_per_beat=4,
    )
    report = passing_report(design)
    assert {"arrivals", "overrun/stalls=0"} <= {outcome.test for outcome in report.outcomes}
    receiver_bins = list(report.bins)[-9:]  # 2 of the CRC, 3 of the gain and 4 of the buffer
    assert receiver_bins[0] == "CRC passed"
    assert all(report.bins[name] for name in receiver_bins)


@pytest.mark.slow
@pytest.mark.usefixtures("without_code_coverage")
def test_a_set_of_5g_codes_passes_with_the_bins_of_tries_masks_and_copies_hit():
    repeated = Design(PacCode(52, 9, rate_matching="repeat", mother_length=16), crc=6)
    codes = [NrCode("dci", 12, 60), NrCode("uci", 12, 33), repeated]
    report = passing_report(CodeSet(codes, channel_bits=5, llr_bits=7, moves="block"))
    print(report.bins)
    names = list(report.bins)
    assert {"ended by a near mask", "saturated sum reduced"} < set(names)
    assert all(report.bins[name] for name in names[names.index("CRC passed") :]), report.bins


@pytest.mark.heavy
def test_a_mismatch_names_its_cycle_and_leaves_a_waveform_and_a_replay(tmp_path, capsys):
    design = Design(PacCode(32, 16))
    bias = list(design.bias)
    bias[2] += 1
    wrong = decoder_verilog(design.replace(bias=bias))
    report = verify(design, verilog=wrong, test="noisy", folder=tmp_path / "a b")
    (outcome,) = report.outcomes
    assert re.search(r"frame 0 first differs in search cycle \d+: .*node 2 \(", outcome.failure)
    assert re.search(r"(?s)module search .* threshold ", report.waveform.read_text())
    junit = tmp_path / "results.xml"
    _, *arguments = shlex.split(report.replay)
    assert main([*arguments, "-o", str(tmp_path)]) == 1
    assert outcome.failure in capsys.readouterr().out
    assert ElementTree.parse(junit).find(".//failure").get("message") == outcome.failure


@pytest.mark.heavy
@pytest.mark.usefixtures("without_code_coverage")
def test_a_core_that_is_ready_during_its_reset_fails():
    design = Design(PacCode(8, 4))
    eager, count = re.subn(
        r"(assign s_axis_tready = \w+) & aresetn", r"\1", decoder_verilog(design)
    )
    (outcome,) = verify(design, verilog=eager, test="early_sender").outcomes
    assert count == 1
    assert "high during the reset" in outcome.failure


def test_the_searches_are_found_in_the_flat_verilog_of_the_first_release_too():
    flat = "module d(a);\n  reg [9:0] core_search_threshold = 0;\nendmodule\n"
    assert search_prefixes(flat) == ["core_search_"]
    array = decoder_verilog(Design(PacCode(8, 4), cores=2, in_order=True))
    assert search_prefixes(array) == ["core.array.core0.search.", "core.array.core1.search."]
