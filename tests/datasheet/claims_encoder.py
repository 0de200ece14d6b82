"""Checks the datasheet's section on the encoder. Its handshakes are proved, too."""

from functools import cache

import numpy as np
from support import to_int

from pacfano.golden import CodeSet
from pacfano.hdl import encoder_verilog

from .bench import Beat, top_ports
from .claims_link import frames_of_bytes
from .claims_ports import RESET_PATHS
from .package import ENCODER
from .sheet import claim

_BEATS, _CLOCKS = 60, 300
_FIRST_STALL = 20


@cache
def encoded(package):
    """Return random beats, the clocks on which the output stalls, and the encoder's `Trace`."""
    rng = package.rng
    _, width = top_ports(package.encoder_verilog)["s_axis_tdata"]
    numbers = len(package.codes) + 1 if isinstance(package.design, CodeSet) else 1
    beats = []
    for earliest in np.cumsum(rng.choice([0, 0, 0, 5], _BEATS)).tolist():
        tdata, tid = to_int(rng.integers(0, 2, width)), int(rng.integers(1 << 16))
        beat = Beat(earliest, tdata, tid, int(rng.integers(numbers)), rng.random() < 0.5)
        beats.append(beat._replace(tuser=tid ^ 0x5A3C))
    stalls = {clock for clock in range(_FIRST_STALL, _CLOCKS) if rng.random() < 0.5}
    return beats, stalls, package.encoder.run(beats, _CLOCKS, stalls)


@claim(r"^The encoder has the clock, reset and stream ports of the decoder")
def ports(package):
    assert top_ports(package.verilog).keys() - top_ports(package.encoder_verilog).keys() <= {
        "m_axis_tuser"
    }
    assert top_ports(package.encoder_verilog).keys() >= {"s_axis_tlast", "s_axis_tid"}
    assert top_ports(package.encoder_verilog)["m_axis_tid"] == ("out", 16)
    beats = [Beat(0, tdata=0, tid=tid, tdest=0, tlast=True) for tid in range(5)]
    trace = package.encoder.run(beats, clocks=400, stalls=set(range(6)), resets={5})
    kept = [tid for tid, clock in enumerate(trace.taken) if clock > 5]
    assert kept and [output.tid for output in trace.outputs if output.tlast] == kept


@claim(
    r"^`tid` and `tlast` pass through",
    r"^The encoder appends the CRC",
    r"^`s_axis_tuser` is the mask on the CRC, and is taken like `tid`",
    r"^The first \d+ bits are the sync word",
    r"^`tdest` picks the code, and passes through too",
    r"^Bits above the code's own are ignored, and leave as 0",
    r"^If there is no such code, `m_axis_tuser` is 1 and the word is all zero",
)
def codewords(package):
    if package.design.ports == "bytes":
        frames_of_bytes(package)
        return
    beats, _, trace = encoded(package)
    for beat, output in zip(beats, trace.outputs, strict=True):
        assert (output.tid, output.tlast, output.tdest) == (beat.tid, beat.tlast, beat.tdest)
        if beat.tdest == len(package.codes):
            assert (output.tuser, output.tdata) == (1, 0)
            continue
        code = package.codes[beat.tdest]
        payload = [(beat.tdata >> i) & 1 for i in range(code.payload_bits)]
        assert (output.tuser, output.tdata) == (0, to_int(code.frame(payload, beat.tuser)))


@claim(r"^One beat of (?:(\d+) )?data bits gives one beat of (\w+) code bits a clock later")
def latency(package, payload_bits, n):
    if n != "N":
        assert [(x.payload_bits, len(x.word_bits) + x.n) for x in package.codes] == [
            (payload_bits, n)
        ]
    _, _, trace = encoded(package)
    pairs = zip(trace.taken, trace.outputs, strict=True)
    assert {output.clock - clock for clock, output in pairs if clock < _FIRST_STALL - 1} == {1}


@claim(r"^The encoder's `s_axis_tready` follows `m_axis_tready` through gates alone")
def ready_through_gates(package):
    assert package.paths[ENCODER] == RESET_PATHS | {"s_axis_tready": {"aresetn", "m_axis_tready"}}


@claim(r"^It takes a beat every clock, unless a codeword is offered and not taken")
def ready_without_skid_buffer(package):
    _, stalls, trace = encoded(package)
    assert trace.unready - {0} == stalls & {output.clock for output in trace.offered}


@claim(r"^`pacfano generate --registered-ready` adds a skid buffer")
def names_the_option(package):
    assert "skid_buffer" not in package.encoder_verilog
    assert "skid_buffer" in encoder_verilog(package.design, registered_ready=True)


@claim(r"^The encoder has a skid buffer, .* only `aresetn` reaches an output through gates")
def no_path_through_gates(package):
    assert package.paths[ENCODER] == RESET_PATHS


@claim(r"^It takes a beat every clock, and `s_axis_tready` is low while two beats are inside")
def ready_with_skid_buffer(package):
    _, _, trace = encoded(package)

    def inside(clock):
        return sum(x < clock for x in trace.taken) - sum(x.clock < clock for x in trace.outputs)

    assert trace.unready - {0} == {clock for clock in range(_CLOCKS) if inside(clock) == 2}
    assert len(trace.unready) > 1
