"""Uses the generated IP package as a Verilog engineer would: with the tools, without pacfano."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from support import lint

from pacfano.common import tools
from pacfano.common.errors import InputWarning
from pacfano.golden import CodeSet, Design, InputError, NrCode, PacCode
from pacfano.hdl import generate
from pacfano.sim.verilator import installation, run_verilator

SOURCES = ["pac_decoder_tb.v", "pac_decoder.v", "pac_encoder.v"]
SMALL = Design(PacCode(16, profile="6A35"), lanes=2, max_cycles=90)
PUNCTURED_WITH_CRC = Design(PacCode(21, 9, rate_matching="puncture"), crc=6)
DESIGNS = {
    "default": Design(),
    "array": SMALL.replace(cores=3),
    "receiver": SMALL.replace(buffer=2, auto_gain=True, crc="0xb:0x7", moves="block", lanes=8),
    "pre-decoder": SMALL.replace(front_end=True),
    "unrolled": Design(PacCode(13, 7), front_end=True, llrs_per_beat=16, max_cycles=200),
    "ordered with buffer": SMALL.replace(cores=2, in_order=True, buffer=3),
    "codes": CodeSet([PacCode(13, 9), PUNCTURED_WITH_CRC], llrs_per_beat=4),
    "stream": SMALL.replace(sync_word="ccsds-16", randomizer="ccsds", crc="0x7"),
    "stream of bytes": Design(
        PacCode(27, 13), sync_word="1ACFF", ports="bytes", symbols_per_beat=2, buffer=2
    ),
    "bytes of codes": CodeSet(
        [PacCode(13, 9), PUNCTURED_WITH_CRC],
        llrs_per_beat=4,
        ports="bytes",
        symbols_per_beat=16,
        randomizer="ccsds-17",
    ),
}
MASKED = {
    "dci": Design(NrCode("dci", 5, 48), rnti=0x4601),
    "5G codes": CodeSet(["dci:12:140", "dci:20:70", "uci:12:33"], ports="bytes", buffer=2),
}
LINKS = "stream", "stream of bytes", "bytes of codes"


def run_testbench(folder, standard="2005"):
    tools.run(["iverilog", f"-g{standard}", "-o", "tb", *SOURCES], folder)
    return tools.run(["vvp", "tb"], folder, check=False)


def flip_last_bit(path):
    text = path.read_text().removesuffix("\n")
    last_digit = int(text[-1], 16)
    path.write_text(f"{text[:-1]}{last_digit ^ 1:x}\n")


@pytest.mark.heavy
@pytest.mark.filterwarnings("ignore:the sync word")
@pytest.mark.parametrize(
    "design",
    [*DESIGNS.values(), MASKED["dci"], pytest.param(MASKED["5G codes"], marks=pytest.mark.slow)],
    ids=[*DESIGNS, *MASKED],
)
def test_the_package_is_clean_and_passes_its_testbench(tmp_path, design):
    generate(design, tmp_path)
    lint(tmp_path, "pac_decoder.v")
    lint(tmp_path, "pac_encoder.v")
    waivers = re.findall(r"lint_off (\w+)", (tmp_path / "pac_decoder.v").read_text())
    assert waivers == ["DECLFILENAME"], "Verilator 5.006 must know each name, or it stops"
    for standard in "2005", "2012":
        done = run_testbench(tmp_path, standard)
        assert done.returncode == 0 and "PASS" in done.stdout, done.stdout


@pytest.mark.heavy
def test_the_testbench_reads_each_vector_and_skips_the_headers(tmp_path):
    generate(DESIGNS["codes"], tmp_path)
    kinds = "beats", "results", "codewords"
    dumps = "".join(f'$writememh("{kind}.read", pac_decoder_tb.{kind}); ' for kind in kinds)
    (tmp_path / "dump.v").write_text(f"module dump; initial begin #1 {dumps}$finish; end endmodule")
    tools.run(["iverilog", "-o", "dump", "dump.v", *SOURCES], tmp_path)
    assert "WARNING" not in tools.run(["vvp", "dump"], tmp_path).stdout

    def words(name):
        lines = (tmp_path / name).read_text().splitlines()
        return [int(line, 16) for line in lines if not line.startswith("//")]  # an X is no number

    for kind in kinds:
        assert words(f"{kind}.read") == words(f"pac_decoder_{kind}.hex")


@pytest.mark.heavy
@pytest.mark.parametrize("kind", ["results", "codewords"])
@pytest.mark.parametrize(
    "design", [SMALL, pytest.param(DESIGNS["stream of bytes"], marks=pytest.mark.slow)]
)
def test_the_testbench_fails_on_a_wrong_or_missing_vector(tmp_path, kind, design):
    generate(design, tmp_path)
    for damage in flip_last_bit, Path.unlink:
        damage(tmp_path / f"pac_decoder_{kind}.hex")
        done = run_testbench(tmp_path)
        assert done.returncode != 0
        assert "FAIL" in done.stdout and "PASS" not in done.stdout


def build_with_verilator(folder):
    """Do what `verilator --binary` does, but as one C++ file, which parses the headers once."""
    run_verilator(["--cc", "--main", "--timing", *SOURCES], folder)
    runtime = ["verilated.cpp", "verilated_threads.cpp", "verilated_timing.cpp"]
    model = sorted(f"obj_dir/{path.name}" for path in folder.glob("obj_dir/*.cpp"))
    (folder / "all.cpp").write_text("".join(f'#include "{name}"\n' for name in runtime + model))
    include = installation().include
    flags = ["-std=c++20", "-pthread", "-DVL_TIME_CONTEXT", f"-I{include}", f"-I{include}/vltstd"]
    tools.run(["c++", *flags, "all.cpp", "-o", "simulator"], folder)
    return folder / "simulator"


@pytest.mark.heavy
@pytest.mark.parametrize(
    "design",
    [SMALL, *(pytest.param(DESIGNS[name], marks=pytest.mark.slow) for name in LINKS)],
)
def test_the_testbench_passes_and_fails_under_verilator(tmp_path, design):
    generate(design, tmp_path)
    simulator = build_with_verilator(tmp_path)
    assert "PASS" in tools.run([simulator], tmp_path).stdout
    flip_last_bit(tmp_path / "pac_decoder_results.hex")
    assert tools.run([simulator], tmp_path, check=False).returncode != 0


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("target", "expected"), [("lint", "verilator"), ("lint_encoder", "verilator"), ("sim", "PASS")]
)
def test_fusesoc_runs_each_target(tmp_path, target, expected):
    generate(SMALL, tmp_path / "ip")
    verilator = installation()
    env = {"PATH": f"{verilator.program.parent}{os.pathsep}{os.environ['PATH']}", **verilator.env}
    arguments = ["--cores-root", "ip", "run", "--target", target, "pacfano:ip:pac_decoder"]
    assert expected in tools.run([tools.script("fusesoc"), *arguments], tmp_path, env=env).stdout


@pytest.mark.heavy
def test_two_cores_and_their_instance_templates_fit_in_one_project(tmp_path):
    generate(SMALL, tmp_path, "left")
    generate(Design(PacCode(8, 4)), tmp_path, "left_decoder")
    instances = "".join(path.read_text() for path in tmp_path.glob("*_instance.vh"))
    bit_ranges = dict(re.findall(r"\((\w+)\),? +// \w+( \[\d+:0\]|)", instances))
    wires = "".join(f"wire{bit_range} {name};\n" for name, bit_range in bit_ranges.items())
    (tmp_path / "top.sv").write_text(f"module top;\n{wires}{instances}endmodule\n")
    modules = [path.name for path in tmp_path.glob("*.v") if "_tb" not in path.name]
    assert len(modules) == 4
    assert tools.run(["iverilog", "-Wall", "-o", "top", "top.sv", *modules], tmp_path).stdout == ""


@pytest.mark.parametrize("name", ["2x", "a-b", "module", "logic", "", "a\n", "x;y", "é", "aclk"])
def test_a_name_that_is_not_an_identifier_is_refused(tmp_path, name):
    with pytest.raises(InputError, match=r"identifier|ports"):
        generate(SMALL, tmp_path / "ip", name)
    assert not list(tmp_path.iterdir())


@pytest.mark.heavy
def test_the_example_checks_the_core_in_another_top_level(tmp_path):
    example = Path(__file__).parents[2] / "examples" / "own_top" / "check.py"
    env = os.environ.copy()
    del env["PYTEST_CURRENT_TEST"]  # cocotb's runner behaves differently under pytest
    env["COCOTB_REWRITE_ASSERTION_FILES"] = ""  # or cocotb compiles every imported module again
    done = subprocess.run([sys.executable, example], cwd=tmp_path, env=env, capture_output=True)
    assert done.returncode == 0 and b"PASS=1" in done.stdout, done.stdout[-2000:]


def test_a_weak_sync_word_draws_a_warning(tmp_path):
    with pytest.warns(InputWarning, match="the sync word"):
        generate(SMALL.replace(sync_word="AAAA"), tmp_path)
