"""Faults that Yosys injects at random into the exported Verilog must fail the regression."""

import re
from concurrent.futures import ThreadPoolExecutor
from itertools import compress

import numpy as np
import pytest

from pacfano.common import tools
from pacfano.golden import CodeSet, Design, ModelDecoder, NrCode, PacCode, ToolError
from pacfano.golden.sources.stimulus import of_every_code, with_random_masks
from pacfano.golden.sources.streams import corner_stream, threshold_stream
from pacfano.hdl import decoder_verilog
from pacfano.sim import RtlDecoder
from pacfano.sim.verification import Suite, with_tight_limit


def mutants(design, count, folder, cells="t:*"):
    """Verilog in which the variable MUTANT of the environment picks a fault, and their list.

    `cells` selects, in the words of Yosys, where the faults may lie.
    """
    (folder / "core.v").write_text(decoder_verilog(design))
    kept = " ".join(f"w:*.{name}" for name in WATCHED)
    # Not the clock, nor the sink of unused bits, which is no logic.
    read = "read_verilog core.v; hierarchy -top pac_decoder; proc; flatten -noscopeinfo; "
    read += f"setattr -set keep 1 {kept}; "
    read += "opt -nodffe -nosdff -purge; wreduce; opt_clean -purge; "
    select = f"{cells} t:$mem* t:$dff %u %d"
    listing = f"mutate -list {count} -seed 1 -ctrl mutant 8 1 -o faults.ys {select}"
    write = "script faults.ys; memory_collect; write_verilog -noattr mutants.v"
    tools.run([tools.yowasp("yosys"), "-q", "-p", f"{read}{listing}; {write}"], folder)
    text = (folder / "mutants.v").read_text().replace(", mutant);", ");", 1)
    path = rf"\\([\w.]+\.({'|'.join(map(re.escape, WATCHED))}))(?= )"
    text = re.sub(path, lambda found: found[1].replace(".", "_"), text)  # as in flat Verilog
    text = re.sub(r"  input \[7:0\] mutant;\n  wire \[7:0\] mutant;", PICK, text)
    lines = (folder / "core.v").read_text().splitlines()
    faults = []
    for command in (folder / "faults.ys").read_text().splitlines():
        what = re.search(r"-mode (\w+).* -port (\w+) -portbit (\d+)", command).groups()
        sources = [lines[int(x) - 1].strip() for x in re.findall(r"core\.v:(\d+)", command)]
        own = [x for x in sources if not x.startswith("pac_decoder__")]  # not the instances above
        faults.append(f"{' '.join(what)}: {(own or sources or [''])[0][:130]}")
    return text, faults


WATCHED = [f"search.{x}" for x in ("state", "looking", "depth", "metric", "threshold", "lowered")]
WATCHED += ["head", "tail", "written", "freed"]
PICK = (
    '  reg [7:0] mutant;\n  initial mutant = 8\'($c32("std::atoi(std::getenv(\\\\"MUTANT\\\\"))"));'
)


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    [
        Design(PacCode(32, 16), lanes=4),
        # With every kind of block, and biases for the trailing bits.
        Design(PacCode(32, profile="0135D7EF"), moves="block", design_ebn0_db=1, tilt=0.3),
        Design(
            PacCode(16, profile="6A35"),
            lanes=1,
            llrs_per_beat=2,
            buffer=3,
            auto_gain=True,
            crc="0xb:0x7",
        ),
        Design(PacCode(16, profile="0737"), lanes=2, front_end=True, in_order=True, ring_depth=32),
        Design(PacCode(16, profile="0737"), front_end=True, llrs_per_beat=16, in_order=True),
        Design(PacCode(16, profile="6A35"), lanes=1, llrs_per_beat=2, buffer=5, overload="drop"),
        CodeSet(
            [
                Design(PacCode(21, 9, rate_matching="puncture"), delta=1),
                Design(PacCode(8, profile="69", conv="111")),
                Design(PacCode(27, 14, rate_matching="shorten"), crc="0xb"),
            ],
            lanes=4,
            llrs_per_beat=2,
        ),
    ],
    ids=["node", "block", "receiver", "pre-decoder", "unrolled", "drop", "codes"],
)
def test_the_regression_catches_the_faults_that_change_behaviour(tmp_path, monkeypatch, design):
    count = 120 if design.designs[0].code.n == 32 else 60  # those have longer regressions
    check_mutants(with_tight_limit(design, 1), count, "t:*", tmp_path, monkeypatch)


@pytest.mark.slow
def test_the_regression_catches_the_faults_of_tries_and_rate_recovery(tmp_path, monkeypatch):
    repeating = PacCode(70, 20, rate_matching="repeat", mother_length=32)
    codes = [NrCode("uci", 12, 33), Design(repeating, crc=16, rnti=0, crc_tries=3)]
    design = CodeSet(codes, channel_bits=4, llr_bits=6, lanes=4, max_cycles=200)
    cells = "c:*tries.* c:*recovery.* w:*parity* %x1 %%"
    check_mutants(design, 50, cells, tmp_path, monkeypatch, other_frames=40_000)


@pytest.mark.slow
def test_the_regression_catches_the_faults_of_the_unrolled_levels(tmp_path, monkeypatch):
    design = with_tight_limit(Design(PacCode(64, 32), lanes=32, moves="block", unrolled=True), 1)
    check_mutants(design, 60, "c:*unrolled.*", tmp_path, monkeypatch, other_frames=40_000)


def check_mutants(design, count, cells, folder, monkeypatch, other_frames=300_000):
    verilog, faults = mutants(design, count, folder, cells)
    suite = Suite(design, verilog)

    def passes_in_bulk(number):
        monkeypatch.setenv("MUTANT", str(number))
        is_in_time = not design.buffer or not suite.under_load()[0].failure
        return is_in_time and not len(suite.bulk_mismatches()[1])

    def passes_under_cocotb(number):
        env = {"MUTANT": str(number), "COCOTB_MAX_FAILURES": "1"}
        return suite.run("^(?!.*bulk_frames|arrivals)", env=env).passed

    assert passes_in_bulk(0) and passes_under_cocotb(0) and len(faults) == count
    survivors = list(filter(passes_in_bulk, range(1, count + 1)))
    with ThreadPoolExecutor(2) as pool:
        survivors = list(compress(survivors, pool.map(passes_under_cocotb, survivors)))

    # Whether a survivor changes behaviour is judged on many times as many other frames.
    llrs, codes = of_every_code(design, 2, lambda x: x.bulk(other_frames // len(design.designs)))
    llrs, rntis = with_random_masks(design, 2, llrs, codes)
    frames = llrs, codes, rntis
    expected, missed = ModelDecoder(design).decode_quantized(*frames), 0
    for number in survivors:
        monkeypatch.setenv("MUTANT", str(number))
        changed = RtlDecoder(design, verilog).decode_quantized(*frames).differences(expected).size
        missed += bool(changed)
        print(f"survivor {number}, changes {changed} frames: {faults[number - 1]}")
    caught = count - len(survivors)
    print(f"{caught} caught, {missed} missed, {len(survivors) - missed} without effect")
    assert caught >= 0.95 * (caught + missed)


LINK = Design(PacCode(24, 12), lanes=2, sync_word="1ACFF", randomizer="ccsds", ports="bytes")
LINK_PARTS = "synchronizer", "derandomizer", "false_starts", "waiting", "serializer"


@pytest.mark.slow
@pytest.mark.parametrize("buffer", [0, 2])
def test_the_regression_catches_the_faults_of_a_link(tmp_path, monkeypatch, buffer):
    design = with_tight_limit(LINK.replace(buffer=buffer), 1)
    count = 60
    cells = " ".join(f"c:*{part}.*" for part in LINK_PARTS) + " %%"
    verilog, faults = mutants(design, count, tmp_path, cells)
    suite = Suite(design, verilog, frames=10)

    def passes(number):
        monkeypatch.setenv("MUTANT", str(number))
        monkeypatch.setenv("COCOTB_MAX_FAILURES", "1")
        tests = ["bulk_stream", "arrivals"] if buffer else ["bulk_stream"]
        return all(suite.run(only).passed for only in [*tests, "false_starts|reset|congestion"])

    assert passes(0) and len(faults) == count
    survivors = list(filter(passes, range(1, count + 1)))

    # Whether a survivor changes behaviour is judged on ten times as many other frames.
    values = np.append(threshold_stream(design, 2, 12_000), corner_stream(design, 2, 45_000))
    expected, missed = ModelDecoder(design).decode_stream(values), 0
    for number in survivors:
        monkeypatch.setenv("MUTANT", str(number))
        try:
            is_changed = RtlDecoder(design, verilog).decode_stream(values).differs_from(expected)
        except ToolError:
            is_changed = True
        missed += is_changed
        print(f"survivor {number}, changes the results: {is_changed}: {faults[number - 1]}")
    caught = count - len(survivors)
    print(f"{caught} caught, {missed} missed, {len(survivors) - missed} without effect")
    assert caught >= 0.95 * (caught + missed)
