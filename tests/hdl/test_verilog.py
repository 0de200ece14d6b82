"""Tests the exported Verilog as text: its ports, its readability, and what tools make of it."""

import os
import re
import subprocess
import sys
from functools import cache

import pytest
from pyslang.driver import Driver
from support import lint, numbered_share

from pacfano.common import tools
from pacfano.golden import CodeSet, Design, InputError, PacCode, preset
from pacfano.hdl import decoder_verilog, encoder_verilog
from pacfano.study.bench.families import FLOWS, family_row

SMALL = Design(PacCode(16, profile="6A35"), lanes=2)
DESIGNS = {
    "default": Design(),
    "fastest": preset("fastest"),
    "receiver": SMALL.replace(buffer=2, auto_gain=True, crc="0xb", llrs_per_beat=8),
    "pre-decoder": SMALL.replace(front_end=True, cores=2, in_order=True),
    "codes": CodeSet([PacCode(13, 9), PacCode(32, 16), PacCode(50, 25)], moves="block"),
}
each_design = pytest.mark.parametrize("design_name", DESIGNS)


@cache
def decoder_text(design_name):
    """Return the decoder of one of `DESIGNS` with the top module `mine`. The tests share it."""
    return decoder_verilog(DESIGNS[design_name], "mine")


@cache
def encoder_text(design_name):
    return encoder_verilog(DESIGNS[design_name], "mine")


def modules(text):
    """Return the text of each module by its name, the top module first."""
    return dict(re.findall(r"(?ms)^module (\w+)(.*?)^endmodule", text))


@pytest.mark.heavy
def test_the_text_is_the_same_from_any_process_and_folder(tmp_path):
    script = "import pacfano; print(pacfano.hdl.decoder_verilog(pacfano.Design(), 'mine'), end='')"
    env = os.environ | {"PYTHONHASHSEED": "7"}
    text = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=env, text=True)
    assert text == decoder_text("default")
    assert ".py" not in text


def test_the_stream_ports_have_whole_bytes_of_data():
    text = decoder_verilog(Design(PacCode(32, 9), llrs_per_beat=4))
    found = re.findall(r"(?m)^ *(input|output) +(?:wire |reg )?(?:\[(\d+):0\] )?(\w+)", text)
    ports = {name: (way, int(msb or 0) + 1) for way, msb, name in found if "axis" in name}
    assert ports == {
        "s_axis_tdata": ("input", 32),
        "s_axis_tvalid": ("input", 1),
        "s_axis_tready": ("output", 1),
        "s_axis_tlast": ("input", 1),
        "s_axis_tid": ("input", 16),
        "m_axis_tdata": ("output", 16),
        "m_axis_tvalid": ("output", 1),
        "m_axis_tready": ("input", 1),
        "m_axis_tlast": ("output", 1),
        "m_axis_tid": ("output", 16),
        "m_axis_tuser": ("output", 32),
    }


@pytest.mark.parametrize("n", [4, 2048])
def test_lengths_that_only_the_model_takes_are_refused(n):
    with pytest.raises(InputError, match="from 8 to 1024"):
        decoder_verilog(Design(PacCode(n, n)))


@pytest.mark.parametrize(("text_of", "tuser"), [(decoder_text, "m_axis_tuser"), (encoder_text, "")])
def test_the_ports_keep_their_released_order(text_of, tuser):
    released = f"""aresetn s_axis_tdata s_axis_tvalid s_axis_tlast s_axis_tid m_axis_tready
        s_axis_tready m_axis_tdata m_axis_tvalid m_axis_tlast m_axis_tid {tuser} aclk"""
    top = modules(text_of("default"))["mine"]
    assert re.findall(r"(?m)^ +(?:in|out)put .*?(\w+),?$", top) == released.split()


@pytest.mark.heavy
@each_design
def test_each_part_is_a_described_module_and_few_nets_are_numbered(design_name):
    for text in decoder_text(design_name), encoder_text(design_name):
        top, *parts = modules(text)
        assert top == "mine" and parts
        for part in parts:
            assert part.startswith("mine__")
            comment = re.search(rf"(?m)((?:^//.*\n)*)module {part} ", text).group(1)
            assert re.match(r"// .*\w+ \w+", comment), f"{part} needs a docstring"
        assert numbered_share(text) <= 0.2
        assert not re.search(r"\bnet_t\d|\b_\d+_\b", text), "a net has no name"
        assert not re.search(r"\binit\b|'[bhd]\w*[xz]", text)


@pytest.mark.heavy
def test_the_search_reads_as_a_state_machine_and_is_written_once_for_many_cores():
    one = modules(decoder_verilog(SMALL.replace(memories="lut")))
    many = modules(decoder_verilog(SMALL.replace(memories="lut", cores=5)))
    assert many.keys() - one.keys() == {"pac_decoder__core_array"}
    assert many["pac_decoder__core_array"].count("pac_decoder__core core") == 5
    search = many["pac_decoder__search"]
    assert "STATE_FORWARD, STATE_BACK: begin" in search
    assert not re.search(r"state (<=|==) \d", search)


@pytest.mark.heavy
@pytest.mark.parametrize("name", ["core", "rst", "state"])
def test_a_core_may_have_the_name_of_one_of_its_nets_or_parts(tmp_path, name):
    (tmp_path / f"{name}.v").write_text(decoder_verilog(SMALL, name))
    lint(tmp_path, f"{name}.v")


@pytest.mark.heavy
@each_design
def test_slang_finds_nothing_with_every_warning(tmp_path, monkeypatch, design_name):
    def is_clean(text, standard):
        (tmp_path / "core.v").write_text(text)
        slang = Driver()
        slang.addStandardArgs()
        assert slang.parseCommandLine(f"slang --std {standard} -Weverything -Werror core.v")
        return slang.processOptions() and slang.parseAllSources() and slang.runFullCompilation()

    monkeypatch.chdir(tmp_path)
    with_wrong_width = encoder_text(design_name).replace("~aresetn", "{2{aresetn}}")
    for standard in "1364-2005", "1800-2017":
        assert is_clean(decoder_text(design_name), standard)
        assert is_clean(encoder_text(design_name), standard)
        assert not is_clean(with_wrong_width, standard)


def test_only_large_memories_are_forced_into_block_ram_and_in_each_tools_words():
    declaration = r"\(\* ([^*]*) \*\)\n +reg \[(\d+):0\] \w+ \[0:(\d+)\]"
    attributes_by_shape = {
        (int(msb) + 1, int(last_address) + 1): attributes
        for attributes, msb, last_address in re.findall(declaration, decoder_text("default"))
        if "rom" not in attributes
    }
    assert (8, 8) in attributes_by_shape and (32, 16) in attributes_by_shape
    for (width, depth), attributes in attributes_by_shape.items():
        assert 'ramstyle = "no_rw_check"' in attributes
        assert 'rw_addr_collision = "no"' in attributes
        is_large = width * depth > 128
        assert ('ram_style = "block"' in attributes) == is_large
        assert ('syn_ramstyle = "block_ram"' in attributes) == is_large


@pytest.mark.heavy
def test_vivado_is_told_of_every_port():
    text = decoder_text("codes")
    info_then_port = r'INFO = "xilinx.com:(\S+):1.0 (\w+) (\w+)" \*\)\n(?:.*\*\)\n)?.* (\w+),?\n'
    described = re.findall(info_then_port, text)
    assert len(described) == 15
    assert "ASSOCIATED_BUSIF s_axis:m_axis, ASSOCIATED_RESET aresetn" in text
    assert ("signal:clock", "aclk", "CLK", "aclk") in described
    assert ("signal:reset", "aresetn", "RST", "aresetn") in described
    for kind, interface, role, port in described:
        if port not in ("aclk", "aresetn"):
            assert kind == "interface:axis"
            assert port == f"{interface}_{role.lower()}"


@pytest.mark.heavy
@pytest.mark.parametrize(
    "family",
    [pytest.param(name, marks=pytest.mark.slow) if "Xilinx" in name else name for name in FLOWS],
)
def test_yosys_maps_the_core_to_other_families_with_its_memories_in_ram(family):
    row = family_row(Design(), family)
    assert 800 < row["LUTs"] < 1500
    assert 400 < row["FF"] < 800
    assert re.search("RAMB|SDPX?9?B|M10K", row["other cells"])
    assert "$" not in row["other cells"], "a cell was not mapped"


@pytest.mark.heavy
@pytest.mark.parametrize("write", [decoder_verilog, encoder_verilog])
def test_a_sender_that_starts_during_the_reset_loses_no_beat(tmp_path, write):
    """The sender offers 3 frames of one beat from the first clock on. The reset takes 5 clocks."""
    (tmp_path / "core.v").write_text(write(SMALL, "core"))
    (tmp_path / "sender.v").write_text(
        """
        module sender;
          reg clock = 0;
          integer now = 0;
          reg [15:0] sent = 0;
          wire ready, has_result;
          wire [15:0] tag;
          core dut (
              .aclk(clock), .aresetn(now > 4),
              .s_axis_tdata(0), .s_axis_tid(sent), .s_axis_tlast(1'b1),
              .s_axis_tvalid(sent < 3), .s_axis_tready(ready),
              .m_axis_tvalid(has_result), .m_axis_tid(tag), .m_axis_tready(1'b1));
          always #1 clock = !clock;
          always @(posedge clock) begin
            now <= now + 1;
            sent <= sent + (ready && sent < 3);
            if (has_result) $display("%0d", tag);
            if (now == 99) $finish(0);
          end
        endmodule
        """
    )
    tools.run(["iverilog", "-o", "sender", "sender.v", "core.v"], tmp_path)
    assert tools.run(["vvp", "sender"], tmp_path).stdout.split() == ["0", "1", "2"]
