"""Drives the ports of an exported module under Icarus, and records each transfer with its clock."""

import re
from typing import NamedTuple

from pacfano.common import tools

_BENCH = """
module bench;
  reg aclk = 0;
  integer now = 0, sent = 0, clocks;
  reg [{in_bits} + 71:0] beats[0:65535];  // tuser, the earliest clock, tlast, tdest, tid and tdata
  reg [1:0] controls[0:65535];  // aresetn and m_axis_tready, for each clock
  wire [{in_bits} + 71:0] beat = beats[sent];
  wire aresetn = controls[now][1], m_axis_tready = controls[now][0];
  wire s_axis_tvalid = now >= beat[{in_bits} + 24+:32];
  wire s_axis_tready, m_axis_tvalid, m_axis_tlast;
  wire [{out_bits} - 1:0] m_axis_tdata;
  wire [{tid_bits} - 1:0] m_axis_tid;
  tri0 [3:0] m_axis_tdest;
  tri0 [{user_bits} - 1:0] m_axis_tuser;
  wire [15:0] s_axis_tuser = beat[{in_bits} + 56+:16];
  wire s_axis_tlast = beat[{in_bits} + 20];
  wire [3:0] s_axis_tdest = beat[{in_bits} + 16+:4];
  wire [15:0] s_axis_tid = beat[{in_bits}+:16];
  wire [{in_bits} - 1:0] s_axis_tdata = beat;
  {top} dut (.*);

  initial begin
    $readmemh("beats.hex", beats);
    $readmemh("controls.hex", controls);
    if ($value$plusargs("clocks=%d", clocks)) repeat (2 * clocks) #1 aclk = !aclk;
  end
  always @(posedge aclk) begin
    now <= now + 1;
    if (s_axis_tready !== 1) $display("unready %0d", now);
    else if (s_axis_tvalid) begin
      $display("in %0d", now);
      sent <= sent + 1;
    end
    if (m_axis_tvalid !== 0)
      $display("out %0d %0d %0d %0d %0d %0d", now,
               m_axis_tid, m_axis_tdata, m_axis_tuser, m_axis_tdest, m_axis_tlast);
  end
endmodule
"""
_NEVER = 2**31 - 1


class Beat(NamedTuple):
    """An input beat. It is offered from the clock `earliest` on, once those before it are taken."""

    earliest: int
    tdata: int
    tid: int
    tdest: int
    tlast: bool
    tuser: int = 0


class Output(NamedTuple):
    """What the output offers on one clock."""

    clock: int
    tid: int
    tdata: int
    tuser: int
    tdest: int
    tlast: int


class Trace(NamedTuple):
    """What happened at the ports. Clock 0 is always a reset."""

    taken: list[int]
    """The clock of each input beat that was taken."""
    unready: set[int]
    """The clocks on which `s_axis_tready` was low."""
    offered: list[Output]
    outputs: list[Output]
    """Those of the `offered` that were taken."""


def joined(beats, width):
    """Return the output `beats` of one frame, of `width` bits each, as its first with all data."""
    first = beats[0]
    assert {(x.tid, x.tuser, x.tdest) for x in beats} == {(first.tid, first.tuser, first.tdest)}
    assert all(beat.tdata < 1 << width for beat in beats)
    tdata = sum(beat.tdata << (width * number) for number, beat in enumerate(beats))
    return first._replace(tdata=tdata, tlast=1)


def split_at_tlast(outputs):
    """Return the beats of each frame among the `outputs`."""
    ends = [number + 1 for number, output in enumerate(outputs) if output.tlast]
    assert [0, *ends][-1] == len(outputs)
    return [outputs[first:end] for first, end in zip([0, *ends], ends, strict=False)]


def top_ports(verilog):
    """Return the direction, "in" or "out", and the width of each port of the first module."""
    header = verilog[: verilog.index("\n);")]
    found = re.findall(r"(?m)^ +(in|out)put +\w+ (?:\[(\d+):0\] )?(\w+)", header)
    return {name: (way, int(top_bit or 0) + 1) for way, top_bit, name in found}


def with_random_power_up(verilog):
    """Return `verilog` with random initial values in all registers and RAMs, but not in ROMs."""
    register = r"(?m)^(    \w+) = \S+;$"
    ram_word = r"(?m)^(    for .*\]) = \S+;$"
    for pattern in register, ram_word:
        verilog = re.sub(pattern, r"\1 = {8{$random}};", verilog)
    assert "$random" in verilog
    return verilog


class Bench:
    """Simulates the module `top` of `verilog`, from a random state at power-up."""

    def __init__(self, folder, verilog, top):
        self._folder = folder
        ports = top_ports(verilog)
        self._in_bits = ports["s_axis_tdata"][1]
        bench = _BENCH.format(
            top=top,
            in_bits=self._in_bits,
            tid_bits=ports["m_axis_tid"][1],
            out_bits=ports["m_axis_tdata"][1],
            user_bits=ports["m_axis_tuser"][1] if "m_axis_tuser" in ports else 1,
        )
        folder.mkdir()
        (folder / "bench.sv").write_text(bench)
        (folder / "module.v").write_text(with_random_power_up(verilog))
        tools.run(["iverilog", "-g2012", "-o", "bench", "bench.sv", "module.v"], folder)

    def run(self, beats, clocks, stalls=frozenset(), resets=frozenset()):
        """Return the `Trace` of so many `clocks`, having checked the rules of AXI4-Stream in it.

        `m_axis_tready` is low on the clocks in `stalls`, and `aresetn` on those in `resets`.
        """
        resets = {0, *resets}
        self._write_stimulus(beats, clocks, stalls, resets)
        printed = tools.run(["vvp", "bench", f"+clocks={clocks}"], self._folder).stdout
        trace = Trace([], set(), [], [])
        for kind, *fields in map(str.split, printed.splitlines()):
            if kind == "in":
                trace.taken.append(int(fields[0]))
            elif kind == "unready":
                trace.unready.add(int(fields[0]))
            elif kind == "out":
                trace.offered.append(Output(*map(int, fields)))  # an X is no integer
        trace.outputs.extend(each for each in trace.offered if each.clock not in stalls)

        offered_on = {each.clock: each for each in trace.offered}
        assert resets <= trace.unready, "s_axis_tready is high in a reset"
        assert not resets & offered_on.keys(), "m_axis_tvalid is high in a reset"
        for clock, output in offered_on.items():
            if clock in stalls and clock + 1 < clocks and clock + 1 not in resets:
                assert offered_on.get(clock + 1) == output._replace(clock=clock + 1)
        return trace

    def _write_stimulus(self, beats, clocks, stalls, resets):
        lines = []
        for beat in [*beats, Beat(_NEVER, tdata=0, tid=0, tdest=0, tlast=False)]:
            side = f"{beat.tuser:04x}{beat.earliest:08x}{beat.tlast:x}{beat.tdest:x}{beat.tid:04x}"
            lines.append(f"{side}{beat.tdata:0{self._in_bits // 4}x}")
        (self._folder / "beats.hex").write_text("\n".join(lines))
        controls = [
            2 * (clock not in resets) + (clock not in stalls) for clock in range(clocks + 1)
        ]
        (self._folder / "controls.hex").write_text("\n".join(map(str, controls)))


def inputs_through_gates(folder, files_and_tops):
    """Return, for each top module, the inputs that reach each output with no register between.

    An output that only registers drive is left out.
    """
    commands = []
    for file, top in files_and_tops:
        commands += ["design -reset", f"read_verilog {file}", f"hierarchy -top {top}"]
        commands += ["proc -noopt", "flatten"]
        for port, (way, _) in top_ports((folder / file).read_text()).items():
            if way == "out":
                cone = f"o:{port} %ci*:-$dff"  # all that drives the port, up to the flip-flops
                commands.append(f"select -write cone.{top}.{port} {cone} i:* %i")
    tools.run([tools.yowasp("yosys"), "-q", "-p", "; ".join(commands)], folder)
    paths = {top: {} for _, top in files_and_tops}
    for listing in folder.glob("cone.*"):
        _, top, port = listing.name.split(".")
        inputs = {line.removeprefix(f"{top}/") for line in listing.read_text().split()}
        listing.unlink()
        if inputs:
            paths[top][port] = inputs
    return paths
