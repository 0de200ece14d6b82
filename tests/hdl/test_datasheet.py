"""Each statement of the datasheet holds for the Verilog beside it, in every shape of decoder."""

import traceback
from itertools import product

import pytest
from datasheet import claims_encoder, claims_link, claims_ports, claims_timing  # noqa: F401
from datasheet.package import Package
from datasheet.sheet import checks_of

from pacfano.golden import CodeSet, Design, NrCode, PacCode, preset

pytestmark = [pytest.mark.heavy, pytest.mark.filterwarnings("ignore:the sync word")]

# The limits are low enough for noise to time out. The longest code is not the slowest.
TINY = Design(PacCode(16, profile="6A35"), lanes=2, llrs_per_beat=4, max_cycles=60)
CODES = CodeSet(
    [
        TINY.replace(code=PacCode(13, 9), max_cycles=64),
        TINY.replace(
            code=PacCode(21, 4, rate_matching="puncture"), crc="0x7:0x1:0x2", max_cycles=50
        ),
    ]
)
# Each shape has one entry from each of these groups.
CODE = {"one": TINY, "set": CODES}
CORES = {"core": {}, "array": {"cores": 3}, "ordered": {"cores": 2, "in_order": True}}
QUEUE = {"plain": {}, "buffer": {"buffer": 4}, "drop": {"buffer": 4, "overload": "drop"}}
INPUT = {
    "scaled": {},
    "gain": {"auto_gain": True},
    "front": {"front_end": True},
    "gain+front": {"auto_gain": True, "front_end": True},
}
# These shapes lie at the edges of the ranges.
CORNERS = {
    "crc": TINY.replace(crc="0xb:0x5:0x1", scale=2**0.5),
    "wide": TINY.replace(lanes=16, llrs_per_beat=8, moves="block", memories="lut", max_cycles=24),
    "unrolled": preset("wide", PacCode(32, 16), max_cycles=60),
    "unrolled codes": CODES.replace(
        lanes=16, moves="block", unrolled=True, buffer=2, max_cycles=16
    ),
    "default with a buffer": Design(buffer=8, max_cycles=400),
    "shortened": TINY.replace(code=PacCode(13, 7, rate_matching="shorten"), llrs_per_beat=2),
    "buffer of 1": TINY.replace(buffer=1),
    "drop with a buffer of 1": TINY.replace(buffer=1, overload="drop", auto_gain=True),
    "more cores than buffer": TINY.replace(cores=4, buffer=2),
    "many cores with a buffer": TINY.replace(cores=8, buffer=3, llrs_per_beat=8, in_order=True),
    "short ring": TINY.replace(cores=4, in_order=True, ring_depth=2),
    "short ring with a buffer": TINY.replace(cores=4, in_order=True, ring_depth=2, buffer=6),
    "front with one ordered core": TINY.replace(front_end=True, in_order=True, crc="0x7"),
    "front with a short ring": TINY.replace(front_end=True, in_order=True, ring_depth=4),
    "front with a buffer of 1": TINY.replace(front_end=True, buffer=1, llrs_per_beat=8),
}
UNROLLED = TINY.replace(front_end=True, llrs_per_beat=16)
CORNERS |= {
    "unrolled": UNROLLED.replace(cores=2),
    "unrolled in order": UNROLLED.replace(in_order=True, auto_gain=True, crc="0x7"),
    "unrolled with a buffer": UNROLLED.replace(cores=2, in_order=True, buffer=4),
    "unrolled that drops": UNROLLED.replace(buffer=4, overload="drop", auto_gain=True),
    "unrolled with bytes": UNROLLED.replace(code=PacCode(13, 9), ports="bytes", in_order=True),
}
# Searches here can last for several frames, and a word is short enough for frames to queue up.
BYTES = Design(PacCode(32, 18), lanes=1, max_cycles=260, ports="bytes", symbols_per_beat=4)
STREAM = BYTES.replace(sync_word="ccsds-32", sync_threshold=0.8, ports="frames")
CORNERS |= {
    "randomizer": TINY.replace(randomizer="0x13:0x9", auto_gain=True),
    "bytes": BYTES.replace(llrs_per_beat=8),
    "bytes of an array": BYTES.replace(cores=3, symbols_per_beat=1),
    "bytes in order": BYTES.replace(cores=2, in_order=True, symbols_per_beat=64),
    "bytes of a front": BYTES.replace(front_end=True, llrs_per_beat=16, randomizer="ccsds"),
    "bytes with a buffer": BYTES.replace(buffer=3, cores=2, in_order=True, llrs_per_beat=16),
    "bytes of codes": CODES.replace(ports="bytes", randomizer="ccsds-17"),
    "bytes of codes that drop": CODES.replace(ports="bytes", buffer=4, overload="drop"),
    "stream": STREAM.replace(crc="0xb"),
    "stream with gain": STREAM.replace(auto_gain=True, randomizer="ccsds", cores=2, in_order=True),
    "stream of bytes": STREAM.replace(ports="bytes", buffer=2, randomizer="ccsds-tc"),
    "stream that drops": STREAM.replace(buffer=3, overload="drop", auto_gain=True),
    "stream to a front": STREAM.replace(front_end=True, in_order=True, buffer=2),
}
# These have rate recovery. The punctured UCI code is read out for longer than it takes to come in.
REPEATED = Design(
    PacCode(36, 9, rate_matching="repeat", mother_length=16),
    lanes=2,
    crc="0x13",
    crc_tries=3,
    max_cycles=110,
)
DCI = Design(NrCode("dci", 3, 40), rnti=0x4601, crc_tries=2, max_cycles=250)
UCI = Design(NrCode("uci", 12, 33), channel_bits=5, llr_bits=7, crc_tries=2, max_cycles=300)
ONE_RUN = CODES[1].replace(max_cycles=34)
RECOVERED = CodeSet([DCI, REPEATED, ONE_RUN], lanes=4, channel_bits=5, llr_bits=7, llrs_per_beat=1)
CORNERS |= {
    "repeated": REPEATED,
    "mask": Design(PacCode(32, 22), crc=16, rnti=0xBEEF, max_cycles=56, ports="bytes"),
    "dci": DCI.replace(cores=2, in_order=True, ports="bytes", randomizer="ccsds"),
    "uci with a front": UCI.replace(front_end=True),
    "uci with gain and a front": UCI.replace(front_end=True, auto_gain=True),
    "repeated, with a front and a buffer": REPEATED.replace(front_end=True, buffer=4),
    "repeated in a stream": REPEATED.replace(
        sync_word="ccsds-32", sync_threshold=0.8, buffer=2, max_cycles=260, lanes=1
    ),
    "recovered codes": RECOVERED.replace(auto_gain=True),
    "recovered codes that drop": RECOVERED.replace(buffer=4, overload="drop", auto_gain=True),
    "recovered codes in an array": RECOVERED.replace(buffer=3, cores=2),
}
# Between them, these shapes print nearly every sentence.
IN_EVERY_RUN = ["one core plain scaled", "set core drop gain", "one ordered buffer front"]
IN_EVERY_RUN += ["stream of bytes", "repeated"]


def all_shapes():
    """Return the arguments of each shape by its name: a design, and the changes to it."""
    shapes = {name: (design, {}) for name, design in CORNERS.items()}
    for code, cores, queue, input_ in product(CODE, CORES, QUEUE, INPUT):
        changes = CORES[cores] | QUEUE[queue] | INPUT[input_]
        if code == "one" or "front_end" not in changes:  # a set cannot have a pre-decoder
            shapes[f"{code} {cores} {queue} {input_}"] = CODE[code], changes
    return shapes


SHAPES = all_shapes()


def check_datasheet(name, folder, with_slow_claims):
    design, changes = SHAPES[name]
    # The option touches only the encoder, so the shapes take turns with it.
    registered_ready = list(SHAPES).index(name) % 2 == 1
    package = Package(design.replace(**changes), folder, registered_ready)
    checks, unchecked = checks_of(package.text)
    assert not unchecked, "give each of these statements a check in tests/datasheet/"
    done, failures = [], []
    for claim, arguments in checks:
        if (with_slow_claims or not claim.is_slow) and (claim.check, arguments) not in done:
            done.append((claim.check, arguments))
            try:
                claim.check(package, *arguments)
            except Exception:  # report every false statement, and not only the first
                failures.append(traceback.format_exc())
    assert not failures, "\n".join(failures)


@pytest.mark.parametrize("name", IN_EVERY_RUN)
def test_each_statement_holds(tmp_path, name):
    check_datasheet(name, tmp_path, with_slow_claims=False)


@pytest.mark.slow
@pytest.mark.parametrize("name", SHAPES)
def test_each_statement_and_command_holds_in_every_shape(tmp_path, name):
    check_datasheet(name, tmp_path, with_slow_claims=True)
