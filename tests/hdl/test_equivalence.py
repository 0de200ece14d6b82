"""Proves that our writer's Verilog and Amaranth's own netlist are the same circuit.

Both start from their initial values, and get the same inputs, which may be anything in any clock.
"""

import pytest
from amaranth.back import rtlil

from pacfano.common import tools
from pacfano.golden import Design, PacCode
from pacfano.hdl import decoder_verilog, encoder_verilog
from pacfano.hdl.axi import PacDecoder, PacEncoder

pytestmark = pytest.mark.heavy

NODE_CORE = Design(PacCode(8, 4), lanes=1)

# The miter has one output, which rises when any output of the two circuits differs. YoWASP has ABC
# only inside Yosys's `abc` pass, so that pass is given one gate. Its script puts the gate aside
# (`&get`), proves the miter, and hands the gate back (`&put`).
YOSYS_SCRIPT = """
read_verilog ours.v
read_rtlil amaranths.il
setattr -mod -unset top
proc
flatten
opt_clean
memory_collect
memory_map
setundef -zero -init
miter -equiv -flatten amaranths {top} miter
hierarchy -top miter
techmap
setundef -zero
aigmap
opt_clean
write_aiger -zinit miter.aig
design -reset
read_verilog gate.v
simplemap
abc -script prove.abc
"""
ABC_SCRIPT = "&get -n; read_aiger miter.aig; dprove; write_status status; &put"
GATE = "module gate(input a, b, output y); assign y = a & b; endmodule"


def are_equivalent(verilog, top, component, folder):
    """Return whether the module `top` of `verilog` equals `component`. Fail if ABC cannot tell."""
    (folder / "ours.v").write_text(verilog)
    (folder / "amaranths.il").write_text(rtlil.convert(component, "amaranths", emit_src=False))
    (folder / "gate.v").write_text(GATE)
    (folder / "prove.abc").write_text(ABC_SCRIPT)
    (folder / "prove.ys").write_text(YOSYS_SCRIPT.format(top=top))
    tools.run([tools.yowasp("yosys"), "-q", "prove.ys"], folder)
    status = (folder / "status").read_text().split()[0]
    assert status in ("snl_UNSAT", "snl_SAT")
    return status == "snl_UNSAT"  # no input makes the miter's output rise


@pytest.mark.parametrize(
    "design",
    [
        pytest.param(NODE_CORE, id="node"),
    ],
)
def test_the_decoder_is_equivalent_to_amaranths(tmp_path, design):
    assert are_equivalent(decoder_verilog(design), "pac_decoder", PacDecoder(design), tmp_path)


def test_the_encoder_is_equivalent_to_amaranths_and_a_mutant_is_not(tmp_path):
    design = Design(PacCode(32, 16), crc=6)
    verilog = encoder_verilog(design)
    assert are_equivalent(verilog, "pac_encoder", PacEncoder(design), tmp_path)
    mutant = verilog.replace(" ^ ", " | ", 1)
    assert not are_equivalent(mutant, "pac_encoder", PacEncoder(design), tmp_path)
