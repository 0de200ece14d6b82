import os
import re
import subprocess
import sys

import pytest
from pyslang.driver import Driver
from support import lint, numbered_share

from pacfano.common import tools
from pacfano.golden import CodeSet, Design, InputError, PacCode, preset
from pacfano.hdl import decoder_verilog, encoder_verilog
from pacfano.study.bench.families import FLOWS, family_row

SMALL = Design(PacCode(16, profile="6A35"), lanes=2)
KINDS = {
    "default": Design(),
    "fastest": preset("fastest"),
    "receiver": SMALL.replace(buffer=2, auto_gain=True, crc="0xb", llrs_per_beat=8),
    "front end": SMALL.replace(front_end=True, cores=2, in_order=True),
    "codes": CodeSet([PacCode(13, 9), PacCode(32, 16), PacCode(50, 25)], moves="block"),
}
each_kind = pytest.mark.parametrize("design", KINDS.values(), ids=KINDS)


def modules(text):
    return dict(re.findall(r"(?ms)^module (\w+)(.*?)^endmodule", text))


def test_the_text_is_the_same_from_any_process_and_folder(tmp_path):
    script = "import pacfano.golden as g, pacfano.hdl as h; print(h.decoder_verilog(g.Design()))"
    env = os.environ | {"PYTHONHASHSEED": "7"}
    text = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=env, text=True)
    assert text == decoder_verilog(Design()) + "\n"
    assert ".py" not in text


def test_the_ports():
    text = decoder_verilog(Design(PacCode(32, 9), llrs_per_beat=4))
    found = re.findall(r"^ *(input|output) +(?:wire |reg )?(?:\[(\d+):0\] )?(\w+)", text, re.M)
    assert {name: (way, int(top or 0) + 1) for way, top, name in found if "axis" in name} == {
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


@pytest.mark.parametrize(
    ("write", "user"), [(decoder_verilog, "m_axis_tuser"), (encoder_verilog, "")]
)
def test_the_ports_keep_their_released_order(write, user):
    released = f"""aresetn s_axis_tdata s_axis_tvalid s_axis_tlast s_axis_tid m_axis_tready
        s_axis_tready m_axis_tdata m_axis_tvalid m_axis_tlast m_axis_tid {user} aclk"""
    top = next(iter(modules(write(SMALL)).values()))
    assert re.findall(r"(?m)^ +(?:in|out)put .*?(\w+)(?: = .*)?,?$", top) == released.split()


@each_kind
def test_each_part_is_a_described_module_and_few_nets_are_numbered(design):
    for text in decoder_verilog(design, "mine"), encoder_verilog(design, "mine"):
        top, *parts = modules(text)
        assert top == "mine" and parts and all(part.startswith("mine__") for part in parts)
        assert all(re.search(rf"(?m)^// .*\w+ \w+.*\nmodule {part} ", text) for part in parts)
        assert numbered_share(text) <= 0.2 and not re.search(r"\bnet_t\d|\b_\d+_\b", text)
        assert not re.search(r"\binit\b|'[bhd]\w*[xz]", text)


def test_the_search_reads_as_one_and_is_written_once_for_many_cores():
    one, many = (modules(decoder_verilog(SMALL.replace(cores=n, memories="lut"))) for n in (1, 5))
    assert many.keys() - one.keys() == {"pac_decoder__core_array"}
    assert many["pac_decoder__core_array"].count("pac_decoder__core core") == 5
    search = many["pac_decoder__search"]
    assert "STATE_BACK: begin" in search and not re.search(r"state (<=|==) \d", search)


@pytest.mark.parametrize("name", ["core", "rst", "state"])
def test_a_core_may_have_the_name_of_one_of_its_nets_or_parts(tmp_path, name):
    (tmp_path / f"{name}.v").write_text(decoder_verilog(SMALL, name))
    lint(tmp_path, f"{name}.v")


@each_kind
@pytest.mark.parametrize("standard", ["1364-2005", "1800-2017"])
def test_slang_finds_nothing_with_every_warning(tmp_path, monkeypatch, design, standard):
    def is_clean(text):
        (tmp_path / "core.v").write_text(text)
        slang = Driver()
        slang.addStandardArgs()
        assert slang.parseCommandLine(f"slang --std {standard} -Weverything -Werror core.v")
        return slang.processOptions() and slang.parseAllSources() and slang.runFullCompilation()

    monkeypatch.chdir(tmp_path)
    assert is_clean(decoder_verilog(design)) and is_clean(encoder_verilog(design))
    assert not is_clean(encoder_verilog(design).replace("~aresetn", "{2{aresetn}}"))


def test_only_memories_worth_a_block_are_forced_into_one_and_in_each_tools_words():
    pattern = r"\(\* ([^*]*) \*\)\n +reg \[(\d+):0\] \w+ \[0:(\d+)\]"
    found = re.findall(pattern, decoder_verilog(Design()))
    rams = {(int(top) + 1, int(last) + 1): said for said, top, last in found if "rom" not in said}
    assert (8, 8) in rams and (32, 16) in rams
    for (width, depth), said in rams.items():
        assert 'ramstyle = "no_rw_check"' in said and 'rw_addr_collision = "no"' in said
        forced = 'ram_style = "block"' in said, 'syn_ramstyle = "block_ram"' in said
        assert forced == (width * depth > 128,) * 2


def test_vivado_is_told_of_every_port():
    text = decoder_verilog(KINDS["codes"])
    told = re.findall(
        r'INFO = "xilinx.com:(\S+):1.0 (\w+) (\w+)" \*\)\n(?:.*\*\)\n)?.* (\w+),?\n', text
    )
    assert len(told) == 15 and "ASSOCIATED_BUSIF s_axis:m_axis, ASSOCIATED_RESET aresetn" in text
    assert {
        ("signal:clock", "aclk", "CLK", "aclk"),
        ("signal:reset", "aresetn", "RST", "aresetn"),
    } < {*told}
    streams = [x for x in told if x[0] == "interface:axis"]
    assert len(streams) == 13 and all(f"{bus}_{role.lower()}" == x for _, bus, role, x in streams)


@pytest.mark.parametrize(
    "family", [pytest.param(x, marks=[pytest.mark.slow] * ("Xil" in x)) for x in FLOWS]
)
def test_yosys_maps_the_core_to_other_families_with_its_memories_in_ram(family):
    row = family_row(Design(), family)
    assert 800 < row["LUTs"] < 1500 and 400 < row["FF"] < 800
    assert re.search("RAMB|SDPX?9?B|M10K", row["other cells"]) and "$" not in row["other cells"]


@pytest.mark.parametrize("write", [decoder_verilog, encoder_verilog])
def test_a_sender_that_wakes_before_the_core_loses_no_beat(tmp_path, write):
    """It offers 3 beats from the first clock on, each a frame, and the reset lasts for 5."""
    (tmp_path / "core.v").write_text(write(SMALL, "core"))
    (tmp_path / "t.v").write_text(
        """module t; reg c = 0; integer n = 0; reg [15:0] sent = 0;
        wire ready, out; wire [15:0] tag;
        core d(.aclk(c), .aresetn(n > 4), .s_axis_tdata(0), .s_axis_tid(sent), .s_axis_tlast(1'b1),
          .s_axis_tvalid(sent < 3), .s_axis_tready(ready),
          .m_axis_tvalid(out), .m_axis_tid(tag), .m_axis_tready(1'b1));
        always #1 c = !c;
        always @(posedge c) begin n <= n + 1; sent <= sent + (ready && sent < 3);
          if (out) $display("%0d", tag); if (n == 99) $finish(0); end
        endmodule"""
    )
    tools.run(["iverilog", "-o", "t", "t.v", "core.v"], tmp_path)
    assert tools.run(["vvp", "t"], tmp_path).stdout.split() == ["0", "1", "2"]
