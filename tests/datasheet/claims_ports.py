"""Checks what the datasheet says of the design, the ports, the LLRs, the reset and the files."""

import os
import re
import shlex
import shutil
from contextlib import chdir
from importlib.metadata import version
from inspect import getsource

import numpy as np
import pytest
from amaranth.vendor import SiliconBluePlatform
from scipy import stats
from support import to_int

from pacfano.cli.main import main
from pacfano.common import tools
from pacfano.golden import ModelDecoder
from pacfano.golden.compiler import compile_code
from pacfano.golden.fano import Move
from pacfano.golden.sources.stimulus import Stimulus
from pacfano.sim.verilator import installation, run_verilator

from .bench import top_ports
from .package import CRC_FAILED, DECODER, MALFORMED, NO_SUCH_CODE, TIMED_OUT
from .sheet import claim

RESET_PATHS = {"s_axis_tready": {"aresetn"}, "m_axis_tvalid": {"aresetn"}}


def module(package, part):
    return re.search(rf"(?ms)^module {DECODER}__{part} .*?^endmodule", package.verilog)[0]


@claim(r"^# (\w+): a Fano decoder for (.*)")
def title(package, name, codes):
    assert re.search(r"(?m)^module (\w+)", package.verilog)[1] == name
    lengths = [int(n) for n in re.findall(r"(?:PAC\(|E=)(\d+)", codes)]
    assert lengths == [code.n for code in package.codes]


@claim(r"^Design (\w+), from pacfano (.*)\.$")
def identity(package, design_id, release):
    assert f"design {str(design_id).zfill(8)}\n" in package.verilog
    assert release == version("pacfano")


@claim(r"^`pacfano (generate .*)` makes this folder again", is_slow=True)
def is_made_again(package, command):
    again = package.scratch / "again"
    again.mkdir()
    shutil.copy(package.folder / "design.toml", again)
    with chdir(again):
        assert main(shlex.split(command)) == 0
    for path in package.folder.iterdir():
        assert (again / path.name).read_text() == path.read_text(), path.name


@claim(
    r"^\| code \| `x = v T P`",
    r"^\| (?:data indices|polynomial, c0 first|transmitted positions of x)",
    r"^\| \d+ \| .* \| `\d+` \| .* \| `\w+` \|$",
    r"^\| (?:randomizer: s is added|sync word, before each codeword)",
    r"^`s_axis_tdest` picks the code",
    r"positive means bit 0",
)
def the_code_as_printed_is_decoded(package):
    """`Package.clean` encodes by the printed rows, and `Package.send` compares the data."""
    frames = [package.clean(code) for code in range(len(package.codes)) for _ in range(3)]
    assert not any(result.flags for result in package.send(frames, package.idle_clocks).results)


@claim(r"^\| CRC, in the last (\d+) of the (\d+) data bits")
def crc_size(package, width, k):
    (code,) = package.codes
    assert int(code.profile, 16).bit_count() == k == code.payload_bits + width


@claim(r"^\| `s_axis_tuser` .* the mask on the frame's CRC")
def masks(package):
    """Each frame passes with its own mask. With another, only a code without a mask passes."""
    for code, design in enumerate(package.design.designs):
        frames = [package.clean(code, int(x)) for x in package.rng.integers(0, 1 << 16, 3)]
        assert not any(result.flags for result in package.send(frames, package.idle_clocks).results)
        (wrong,) = package.frames(code, [frames[0].llrs])
        assert bool(wrong.flags & CRC_FAILED) == (design.rnti is not None)
        package.send([wrong])


@claim(r"^If a complete path fails its CRC, the search goes on, until it has checked T")
def goes_on_after_a_failed_crc(package):
    """Some frames end at the last try: they take longer than with one try fewer."""
    for code, design in enumerate(package.design.designs):
        if design.crc_tries > 1:
            llrs = Stimulus(design, seed=1).mixed(3000)
            fewer = ModelDecoder(design.replace(crc_tries=design.crc_tries - 1))
            earlier = fewer.decode_quantized(llrs)
            failed = package.frames(code, llrs[earlier.crc_failed & ~earlier.gave_up][:6])
            results = package.send(failed, package.idle_clocks).results
            cycles = earlier.cycles[earlier.crc_failed & ~earlier.gave_up][:6]
            assert len(results) and all(x.cycles > y for x, y in zip(results, cycles, strict=True))


@claim(r"^It ends sooner, with bit 2 set, at a path that would pass with another low byte")
def ends_at_a_near_mask(package):
    """A clean frame for such a mask takes no more cycles than one that passes."""
    for code, design in enumerate(package.design.designs):
        if design.rnti is not None and design.crc_tries > 1:
            near = [package.clean(code, design.rnti ^ (1 << bit)) for bit in range(8)]
            frames = [frame._replace(mask=design.rnti, flags=CRC_FAILED) for frame in near]
            far = package.frames(code, [package.clean(code, design.rnti ^ 0x100).llrs])
            *ended, searched = package.send(frames + far, package.idle_clocks).results
            assert {(x.flags, x.cycles) for x in ended} == {(CRC_FAILED, design.min_cycles)}
            assert searched.cycles > design.min_cycles


@claim(r"^Noise then passes the CRC up to T times as often")
def announces_the_tries(package):
    assert "T | highest share of the frames of noise that pass |" in package.text


@claim(r"^\| (?:(\d+) \| )?(\d+) \| (\d\.\de-\d+) \|$")
def noise_that_passes(package, code, tries, share):
    """The RTL equals the model, which is quick enough to count how much noise passes."""
    design, count = package.design.designs[code or 0], 4000
    assert tries == design.crc_tries
    assert float(share) == pytest.approx(tries / 2**design.crc.width, rel=0.05)
    noise = Stimulus(design, seed=1).noise(count, design.channel_limit)
    passed = (~ModelDecoder(design).decode_quantized(noise).crc_failed).sum()
    assert stats.binomtest(int(passed), count, float(share), "greater").pvalue > 1e-3


@claim(r"^Send the LLRs in the order of transmission, as the decoder does the rate recovery")
def recovers_the_rate(package):
    assert module(package, "rate_recovery")
    the_code_as_printed_is_decoded(package)


@claim(r"^It adds the copies of a repeated bit as they arrive, .* range -(\d+) to (\d+)")
def adds_copies(package, lowest, highest):
    """A frame gives the result of another, which has each sum in its first copy and else zeros."""
    for code, design in enumerate(package.design.designs):
        positions, gains = design.code.matcher.positions.tolist(), compile_code(design).gains
        received = package.clean(code).llrs + package.rng.integers(-14, 15, (4, len(positions)))
        frames = package.frames(code, received)
        scaled = received.astype(np.int8)
        if design.randomizer:
            scaled = design.randomizer.flip(scaled)
        if gains:
            scaled = gains.apply(scaled, design.channel_bits)
        sums = np.zeros_like(received)
        for copies, position in zip(scaled.clip(-lowest, highest).T, positions, strict=True):
            first = positions.index(position)
            sums[:, first] = (sums[:, first] + copies).clip(-lowest, highest)
        same_search = {"bias": design.bias, "scale": design.scale, "delta": design.delta}
        plain = design.replace(auto_gain=False, randomizer=None, **same_search)
        results = package.send(frames, package.idle_clocks).results
        expected = ModelDecoder(plain).decode_quantized(sums)
        assert [x.cycles for x in results] == expected.cycles.tolist()
        assert [x.output.tdata for x in results] == [to_int(bits) for bits in expected.bits]


@claim(r"^\| LLR bits, at the input and inside \| (\d+) and (\d+)")
def llr_widths(package, channel_bits, llr_bits):
    def width(port, part):
        return int(re.search(rf"\[(\d+):0\] {port},", module(package, part))[1]) + 1

    elements = len(re.findall(r" element\d+ \(", module(package, "llr_tree")))
    assert width("channel_a", "llr_tree") == elements * channel_bits
    (element,) = set(re.findall(r"__(\w+) element\d+ \(", module(package, "llr_tree")))
    assert width("a_magnitude", element) == llr_bits - 1  # the sign has a port of its own


@claim(r"^\| cores, and f/g processing elements .* \| (\d+) and (\d+)")
def instance_counts(package, cores, elements):
    assert len(re.findall(rf"(?m)^  {DECODER}__core \w+ \(", package.verilog)) == cores
    assert len(re.findall(r" element\d+ \(", module(package, "llr_tree"))) == elements


@claim(r"^\| in one clock, the search moves by \| (one node|up to a block of 4 bits)")
def moves(package, how_far):
    """The RTL takes the model's cycles, so the model's moves show what the RTL does in a clock."""
    shares_a_clock = False
    for code, design in enumerate(package.design.designs):
        trace = ModelDecoder(design).trace(package.clean(code).llrs)
        assert (trace["kind"] == Move.FORWARD).all()
        shares_a_clock |= len(set(trace["cycle"])) < len(design.nodes)
    assert shares_a_clock == (how_far != "one node")


@claim(r"^\| unrolled levels \| within a subtree of (\d+) bits, no clock passes between the steps")
def unrolled_levels(package, bits):
    assert module(package, "unrolled_levels")
    for code, design in enumerate(package.design.designs):
        trace = ModelDecoder(design).trace(package.clean(code).llrs)
        subtrees = np.array([node.start // bits for node in design.nodes])
        assert np.diff(trace["cycle"])[np.diff(subtrees) == 0].max() == 1


@claim(r"^\| wide, shallow memories \| (block RAM|left to synthesis)")
def memory_style(package, style):
    attributes = re.search(r"\(\* ([^*]*) \*\)\n.* bank_a ", module(package, "frame_loader"))[1]
    assert bool(re.search("ram_style|ram_block", attributes)) == (style == "block RAM")


@claim(r"^\| SC pre-decoder .* its FIFO holds (\d+) frames")
def predecoder_fifo(package, frames):
    if package.design.llrs_per_beat < package.design.code.n:
        assert f" decisions [0:{frames - 1}];" in module(package, "predecoder")
    else:
        assert f" frames [0:{frames - 1}];" in module(package, "unrolled_predecoder")


@claim(r"^\| reorder buffer \| holds (\d+) frames")
def reorder_depth(package, frames):
    assert re.search(rf" tags \[0:{frames - 1}\];", module(package, "reorder_buffer"))


@claim(r"^\| order of the results \| (that of the frames|as they finish)")
def order(package, how):
    def is_in_order(run):
        clocks = [result.output.clock for result in run.results]
        return clocks == sorted(clocks)

    if how == "that of the frames":
        assert is_in_order(package.flooded) and is_in_order(package.stalled)
    elif package.design.buffer != 1:  # a buffer of one frame aborts a search before it is overtaken
        quick = package.clean(0) if package.design.front_end else package.malformed(0, 1)
        assert not is_in_order(package.send([package.timing_out(0), quick]))


@claim(r"^\| (\d+) \| (\w{8}) \| \d+ \| \d+ \| (\d+) \| (\S+) \| (\d+) \| (\d+) \|$")
def row_of_a_code(package, code, design_id, beats, scale, min_cycles, max_cycles):
    design = package.design.designs[code]
    assert str(design_id).zfill(8) == design.id
    assert scale == "automatic" if design.auto_gain else float(scale) == design.scale
    last_beat(package, beats, code)
    cycle_counts(package, min_cycles, max_cycles, code)


@claim(r"^\| cycles of a search: without noise, and the limit \| (\d+) and (\d+)")
def cycle_counts(package, min_cycles, max_cycles, code=0):
    clean, _, timeout, *_ = [x for x in package.alone if x.frame.code == code]
    assert (clean.cycles, timeout.cycles) == (min_cycles, max_cycles)


@claim(r"`s_axis_tlast` .* which is beat (\d+)")
def last_beat(package, beat, code=0):
    whole = [x for x in package.alone if x.frame.code == code and not x.flags & MALFORMED]
    assert {result.arrival - result.first_beat + 1 for result in whole} == {beat}


@claim(r"^AXI4-Stream\.$", r"^Each `tlast` in gives exactly one (?:beat out|result)")
def streams(package):
    """`Bench.run` checks the rules of a stream, and `Package.send` counts the results."""
    design = package.design
    assert package.stalled.unready or design.front_end or design.buffer or design.sync_word
    assert package.flooded.results


@claim(r"^Everything happens on the rising edge of `aclk`")
def one_clock(package):
    for verilog in package.verilog, package.encoder_verilog:
        assert set(re.findall(r"always (.*) begin", verilog)) <= {
            "@(posedge clk)",
            "@(posedge aclk)",
        }
        assert set(re.findall(r"\.clk\((.*)\)", verilog)) <= {"clk", "aclk"}


@claim(r"^No input reaches an output through gates alone, except that `aresetn`")
def no_path_through_gates(package):
    assert package.paths[DECODER] == RESET_PATHS


@claim(r"^\| `(\w+)` \| (in|out) \| (\d+) \|")
def port(package, name, way, width):
    """`Package.beats_of` and `Package.check_result` hold each port to its meaning."""
    ports = top_ports(package.verilog)
    assert ports[name] == (way, width)
    assert all(f"| `{each}` |" in package.text for each in ports)


@claim(r"`s_axis_tdata` .* \| (\d+) of a frame's")
def llrs_in_a_beat(package, count):
    assert top_ports(package.verilog)["s_axis_tdata"][1] == 8 * count


@claim(r"^\| `m_axis_tuser` \| out \| 32 \| (.*) Bits 31:8: cycles")
def flags(package, meanings):
    """Each flag that the text names is seen, and no other is."""
    seen = 0
    for result in [*package.alone, *package.flooded.results]:
        seen |= result.flags
    if package.design.buffer:
        frames = [package.timing_out(0)] * (package.design.buffer + 4 * package.design.cores)
        for result in package.send(frames).results:
            seen |= result.flags
    assert seen == sum(1 << int(bit) for bit in re.findall(r"Bit (\d):", meanings))
    assert all(x.flags & MALFORMED for x in package.alone if x.flags & NO_SUCH_CODE)


@claim(r"^With bit 0(?: or bit 1)? of `m_axis_tuser` set, the data is all zero")
def no_data_with_a_flag(package):
    results = [*package.alone, *package.flooded.results]
    assert {x.output.tdata for x in results if x.flags & (TIMED_OUT | MALFORMED)} == {0}


@claim(r"^With bit 2 alone, the data is what the search found")
def data_with_a_failed_crc(package):
    failed = [result for result in package.alone if result.flags == CRC_FAILED]
    assert failed
    for result in failed:
        design = package.design.designs[result.frame.code]
        if design.crc_tries > 1 or not design.code.matcher.is_one_run:
            continue  # the search needs its CRC. `Package.send` has compared the data
        found = ModelDecoder(design.replace(crc=None, bias=design.bias, scale=design.scale))
        if not design.auto_gain:  # the gain depends on the rate, which a CRC changes
            bits = found.decode_quantized(result.frame.llrs).bits[0, : design.payload_bits]
            assert result.output.tdata == sum(int(bit) << i for i, bit in enumerate(bits))


@claim(
    r"^For BPSK that sends 0 as \+1 it is `2y / sigma\^2`",
    r"^The scale matters: the search's bias is made for it",
)
def bias_follows_scale(package):
    y, sigma = 0.3, 0.8
    likelihoods = np.exp(-((y - np.array([1, -1])) ** 2) / (2 * sigma**2))
    assert np.isclose(np.log(likelihoods[0] / likelihoods[1]), 2 * y / sigma**2)
    for design in package.design.designs:
        assert design.replace(scale=4 * design.scale).bias != design.bias


@claim(r"^Multiply it by (.*), round half away from zero")
def quantization(package, scale):
    for design in package.design.designs:
        factor = design.scale if scale == "its code's scale" else float(scale)
        assert factor == design.scale
        llrs = np.resize([0.5, -0.5, 2.5, -2.5, 1.49, -1.51], design.code.n) / factor
        scaled = llrs * factor
        rounded = np.sign(scaled) * np.floor(abs(scaled) + 0.5)
        assert ModelDecoder(design).quantize(llrs).ravel().tolist() == rounded.tolist()


@claim(r"^The core saturates it to the range -(\d+) to (\d+), so any byte is legal")
def saturation(package, lowest, highest):
    llrs = package.rng.integers(-2 * lowest, 2 * highest, (4, package.codes[0].n)).clip(-128, 127)
    llrs[:, :2] = -128, 127
    clipped = package.frames(0, llrs.clip(-lowest, highest))
    frames = [x._replace(llrs=row.astype(np.int8)) for x, row in zip(clipped, llrs, strict=True)]
    package.send(frames, package.idle_clocks)
    assert lowest == highest == package.design.channel_limit


@claim(
    r"^The core scales each frame by its mean magnitude, in half octaves",
    r"^Keep that mean from 4 to 32; the gain may change from frame to frame",
)
def automatic_gain(package):
    """A frame with a mean magnitude of 4 gives the same result at 2, 4 and 8 times its size."""
    magnitudes = package.rng.permutation(np.resize([1, 7, 2, 6, 3, 5], package.codes[0].n))
    (frame,) = package.frames(0, [magnitudes * np.sign(package.backtracking(0).llrs | 1)])
    frames = [frame._replace(llrs=frame.llrs * gain) for gain in (1, 8, 2, 4)]
    package.send(frames, package.idle_clocks)


@claim(
    r"^Hold `aresetn` low for one clock or more",
    r"^That discards every frame in flight;",
    r"^`s_axis_tready` and `m_axis_tvalid` are low for as long as `aresetn` is",
)
def reset(package):
    """Each reset meets frames at another stage. The frame after it is offered during the reset."""
    if package.design.sync_word:
        stream_reset(package)
        return
    idle = package.idle_clocks
    sent, resets, stalls, survivors = [], set(), set(), {}
    ages = [*package.rng.integers(1, idle, 4).tolist(), idle]
    clock = 1
    for tid, age in enumerate(ages, 1):
        # The decoder takes two frames at once, or one and a part, so the sender is never blocked.
        whole = package.beats_of(package.mixture(1)[0], tid=0)
        part = package.beats_of(package.clean(0), tid=0)[:-1]
        sent += [beat._replace(earliest=clock) for beat in whole + part]
        reset_clock = clock + len(whole + part) + 2 + age
        stalls.update(range(clock, reset_clock + 1))
        resets.update(range(reset_clock, reset_clock + (3 if tid == 1 else 1)))
        survivors[tid] = package.backtracking(0)
        sent += [x._replace(earliest=reset_clock) for x in package.beats_of(survivors[tid], tid)]
        clock = reset_clock + idle + 4
    trace = package.decoder.run(sent, clock + idle, stalls, resets)
    assert any(output.clock + 1 in resets for output in trace.offered), "no result met a reset"
    assert [output.tid for output in package.results_of(trace)] == list(survivors)
    for output in package.results_of(trace):
        package.check_result(survivors[output.tid], output)


@claim(r"^That discards every frame in flight, and the stream begins anew")
def stream_reset(package):
    """A reset meets a result and a part of a frame. The next frame is offered during the reset."""
    frame, reset_clock = package.backtracking(0), 2 * package.idle_clocks
    whole = package.beats_of(frame, tid=0)
    sent = [*whole, *whole[:-1], *(beat._replace(earliest=reset_clock) for beat in whole)]
    trace = package.decoder.run(sent, 2 * reset_clock, set(range(reset_clock)), {reset_clock})
    assert any(output.clock + 1 == reset_clock for output in trace.offered)
    (output,) = package.results_of(trace)
    package.check_result(frame, output)
    assert output.tid == 0


@claim(r"^Registers and RAMs may power up with any contents, but .* ROM needs its own")
def power_up(package):
    """Every run of a `Bench` starts from random contents, with a reset of one clock."""
    assert package.flooded.results
    assert re.search(r"\[0\] = \d+'h", module(package, "sequencer"))


@claim(r"^On iCE40, hold the reset for (\d+) us or more")
def ice40_delay(package, microseconds):
    """No simulator shows this. Amaranth's platform for the iCE40 reports the same delay."""
    assert f"~{microseconds} us" in getsource(SiliconBluePlatform.create_missing_domain)


@claim(r"holds a module for each part, named `(\w+)` and the part, under a comment")
def parts(package, prefix):
    _, *names = re.findall(r"(?m)^module (\w+)", package.verilog)
    assert re.findall(rf"(?m)^//.*\nmodule ({prefix}\w+)", package.verilog) == names


def run_in_a_copy(package, command):
    """Run a shell `command` on a copy of the package, and return what it prints."""
    copy = package.scratch / command.split()[0]
    shutil.copytree(package.folder, copy / "ip")
    verilator = installation()
    folders = [tools.script("fusesoc").parent, verilator.program.parent, os.environ["PATH"]]
    env = {"PATH": os.pathsep.join(map(str, folders)), **verilator.env}
    return tools.run(["sh", "-c", command], copy / "ip", env=env).stdout


@claim(r"^(iverilog .*)", r"^(fusesoc .*)", is_slow=True)
def passes_its_testbench(package, command):
    assert "PASS" in run_in_a_copy(package, command)


@claim(r"^verilator --binary (.*) && ", is_slow=True)
def verilator_takes_the_testbench(package, sources):
    """The C++ is built and run for one shape only, in tests/hdl/test_package.py."""
    assert "%" not in run_verilator(["--lint-only", "--timing", *sources.split()], package.folder)
    for source in sources.split()[1:]:
        assert "%" not in run_verilator(["--lint-only", "-Wall", source], package.folder)
