"""The GNU Radio module, built and installed, against the model. `make test-gnuradio` runs this."""

import json
import os
import re
import subprocess
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from pacfano import Awgn, CodeSet, Decoded, Design, ModelDecoder, NrCode, PacCode, random_frames
from pacfano.golden.fixed import quantize
from pacfano.golden.sources.streams import corner_stream
from pacfano.hdl.beats import status_words
from pacfano.software import generate_gnuradio

pytestmark = [
    pytest.mark.gnuradio,
    pytest.mark.heavy,
    pytest.mark.filterwarnings("ignore:the sync word"),
]

ROOT = Path(__file__).parents[2]
PYTHON = "/usr/bin/python3"  # the one that Debian's GNU Radio is built for
KINDS = "stream", "tagged", "async"
FRAMES = 1500  # at an Eb/N0 of 1 dB
# These frames are loud noise alone, as the default design times out on little else. With one clean
# frame after them the total is even, which GNU Radio needs to flush a decoder of two threads.
JAMMED_FRAMES = 101
MALFORMED = 2

# In doubles, 29 / 100 * 100 is below 29. With the status, the first code of the set has this rate.
DESIGNS = {
    "pac": Design(),
    "short": Design(PacCode(104, 56, rate_matching="shorten"), crc=8, auto_gain=True),
    "several": CodeSet([PacCode(100, 21), PacCode(32, 16)], max_cycles=300, randomizer="ccsds"),
}
SYNC_DESIGNS = {
    "telemetry": Design(
        PacCode(128, 80),
        crc="ccsds",
        auto_gain=True,
        max_cycles=2000,
        sync_word="ccsds-64",
        randomizer="ccsds",
    ),
    "beacon": Design(PacCode(50, 21), max_cycles=300, sync_word="1ACFFC1D5"),
}
NR_DESIGNS = {
    "control": CodeSet(["dci:40:108", "pbch"], max_cycles=5000),
    "uplink": Design(NrCode("uci", 361, 1089), max_cycles=5000),  # which is segmented
}
CASES = [("pac", 0), ("short", 0), ("several", 0), ("several", 1)]  # a module, and its code


class Radio:
    """Runs programs with the modules that are installed under `prefix`."""

    def __init__(self, prefix):
        self.prefix = prefix
        (package,) = prefix.glob("lib/**/pac/__init__.py")
        self.environment = {
            **os.environ,
            "HOME": str(prefix),  # GNU Radio keeps caches and settings there
            "PYTHONPATH": str(package.parents[1]),
            "GRC_BLOCKS_PATH": str(prefix / "share/gnuradio/grc/blocks"),
        }

    def run(self, *command, text=None, status=0):
        """Return all that the `command` prints, with `text` as its input."""
        return run(command, status, env=self.environment, cwd=self.prefix, input=text)

    def flowgraph(self, *chains):
        """Return the packets from each of the `chains` of flowgraphs.py, and then the log."""
        results = self.prefix / "results.json"
        text = json.dumps(chains, default=np.ndarray.tolist)
        log = self.run(PYTHON, Path(__file__).with_name("flowgraphs.py"), results, text=text)
        return *json.loads(results.read_text()), log


def run(command, status=0, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=500, **options)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.fixture(scope="module")
def radio(tmp_path_factory):
    """Build and install all modules. Their C++ is the same, so ccache compiles it only once."""
    prefix = tmp_path_factory.mktemp("prefix")
    for name, design in (DESIGNS | SYNC_DESIGNS | NR_DESIGNS).items():
        folder = prefix / "sources" / name
        generate_gnuradio(design, folder, name)
        ccache = {"CCACHE_BASEDIR": str(folder), "CCACHE_DIR": str(ROOT / "build/ccache")}
        settings = [
            f"-DCMAKE_INSTALL_PREFIX={prefix}",
            "-DCMAKE_CXX_COMPILER_LAUNCHER=ccache",
            "-DCMAKE_CXX_FLAGS=-Wall -Wextra -Werror",
            "-DCMAKE_C_FLAGS=-Wall -Wextra -Werror",
        ]
        for step in ["-B", "build", *settings], ["--build", "build"], ["--install", "build"]:
            run(["cmake", *step], cwd=folder, env={**os.environ, **ccache})
    return Radio(prefix)


class Link(NamedTuple):
    """Noisy frames of one code, and what the model makes of them."""

    module: str
    design: Design
    options: dict  # of the decoder
    sent: np.ndarray
    samples: np.ndarray  # a 1 is sent as +1, as in GNU Radio
    model: Decoded

    @property
    def flags(self):
        return status_words(self.model) & 0xFF

    def decoding(self, kind, **changes):
        """Return a chain that decodes each frame as one packet."""
        fields = dict(kind=kind, role="decoder", options=self.options, packets=self.samples)
        return {"module": self.module, **fields, **changes}

    def encoding(self, kind, **changes):
        """Return a chain that encodes each payload as one packet."""
        options = {"code": self.options["code"]}
        fields = dict(kind=kind, role="encoder", options=options, packets=self.sent)
        return {"module": self.module, **fields, **changes}


@cache
def link_of(module, code=0):
    design = DESIGNS[module].designs[code]
    channel = Awgn.from_ebn0(1.0, design.payload_bits / design.code.n)
    sent, llrs = random_frames(design.code, channel, FRAMES + JAMMED_FRAMES + 1, 1, design.crc)
    llr_scale = np.float32(2 / channel.sigma**2)
    if design.randomizer:
        llrs = design.randomizer.flip(llrs)
    samples = (-llrs / llr_scale).astype(np.float32)
    samples[FRAMES:] = np.random.default_rng(2).normal(0, 3, samples[FRAMES:].shape)
    samples[-1] = 2.0 * design.encode(sent[-1:])[0] - 1  # a chain of messages must end well
    options = {"status": True, "code": code}
    if design.auto_gain:
        model = ModelDecoder(design).decode(-samples)
    else:
        model = ModelDecoder(design).decode(-samples * llr_scale)
        options["llr_scale"] = float(llr_scale)
    return Link(module, design, options, sent, samples, model)


def column(packets, key):
    return [packet[key] for packet in packets]


def marks(flags):
    """Return what the check blocks attach for `flags`: nothing, where there is none."""
    return [int(each) or None for each in flags]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("module", "code"), CASES)
def test_a_flowgraph_gives_the_models_bits_and_flags(radio, module, code, kind):
    link = link_of(module, code)
    encoded, plain, marked, kept, _ = radio.flowgraph(
        link.encoding(kind),
        link.decoding(kind, options={**link.options, "status": False}),
        link.decoding(kind, drop=False),
        link.decoding(kind, drop=True),
    )
    assert column(encoded, "data") == link.design.encode(link.sent).tolist()
    assert column(plain, "data") == link.model.bits.tolist()
    assert column(marked, "data") == link.model.bits.tolist()
    assert column(marked, "flags") == marks(link.flags)
    good = np.flatnonzero(link.flags == 0)
    assert column(kept, "index") == good.tolist()
    assert column(kept, "data") == link.model.bits[good].tolist()
    assert column(kept, "flags") == [None] * len(good)
    if kind == "async":
        assert column(plain, "iterations") == link.model.cycles.tolist()

    flags = np.array([each or 0 for each in column(marked, "flags")])
    is_wrong = (column(marked, "data") != link.sent).any(axis=1)
    errors = (is_wrong | (flags != 0))[:FRAMES].sum()
    timeouts, only_crc = (flags & 1).sum(), (flags == 4).sum()
    print(
        f"{module} code {code}, {kind}: {errors} errors in {FRAMES} frames; "
        f"with the jammed ones, {timeouts} timed out and {only_crc} more failed the CRC"
    )
    assert timeouts > 0
    assert (only_crc > 0) == (link.design.crc is not None)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("module", "code", "rnti"),
    [("control", 0, None), ("control", 0, 0x4601), ("control", 1, None), ("uplink", 0, None)],
)
def test_a_flowgraph_takes_5g_codes(radio, module, code, rnti, kind):
    design = NR_DESIGNS[module].designs[code]
    rng = np.random.default_rng(1)
    sent = rng.integers(0, 2, (100, design.payload_bits))
    codewords = design.encode(sent, rnti)
    channel = Awgn.from_ebn0(1.5, design.payload_bits / design.frame_bits)
    llrs = channel.transmit(codewords, rng).astype(np.float32)
    llrs[0] = rng.permutation(llrs[0])
    model = ModelDecoder(design).decode(llrs, rnti=rnti)
    assert 0 < model.flagged.sum() < len(sent)

    options = {"code": code, "rnti": rnti}
    link = Link(module, design, {**options, "llr_scale": 1, "status": True}, sent, -llrs, model)
    encoded, marked, _ = radio.flowgraph(
        link.encoding(kind, options=options), link.decoding(kind, drop=False)
    )
    assert column(encoded, "data") == codewords.tolist()
    assert column(marked, "data") == model.bits.tolist()
    assert column(marked, "flags") == marks(link.flags)


@pytest.mark.parametrize("module", NR_DESIGNS)
def test_the_example_of_a_5g_code_compiles_and_decodes(radio, module):
    radio.run("grcc", f"sources/{module}/example.grc")
    printed = radio.run(PYTHON, f"{module}_example.py", "--ebn0-db", "8")
    assert "10000 frames at 8.0 dB: 0 wrong, 0 flagged" in printed


@pytest.mark.parametrize("kind", KINDS)
def test_two_modules_work_in_one_flowgraph(radio, kind):
    links = link_of("pac"), link_of("short")
    *outputs, _ = radio.flowgraph(*(link.decoding(kind, drop=False) for link in links))
    for link, packets in zip(links, outputs, strict=True):
        assert column(packets, "data") == link.model.bits.tolist()
        assert column(packets, "flags") == marks(link.flags)


def test_threads_and_a_scale_that_is_set_later(radio):
    link = link_of("pac")
    threaded, rescaled, _ = radio.flowgraph(
        link.decoding("stream", drop=True, threads=2),
        link.decoding(
            "stream", options={"llr_scale": 0.1}, later_llr_scale=link.options["llr_scale"]
        ),
    )
    assert threaded[0]["data"] == link.model.bits[link.flags == 0].ravel().tolist()
    assert column(rescaled, "data") == link.model.bits.tolist()


@pytest.mark.parametrize("kind", ["tagged", "async"])
@pytest.mark.parametrize("module", ["short", "several"])
def test_a_packet_may_have_any_number_of_frames(radio, module, kind):
    link = link_of(module)
    # A packet of 32 frames or more is decoded as a batch. The last frame has no noise.
    groups = [np.arange(length) + 10 * length for length in range(1, 41)] + [[-1]]

    def packets(frames):
        return [frames[group].ravel().tolist() for group in groups]

    encoded, marked, _ = radio.flowgraph(
        link.encoding(kind, packets=packets(link.sent)),
        link.decoding(kind, packets=packets(link.samples), drop=False),
    )
    assert column(encoded, "data") == packets(link.design.encode(link.sent))
    assert column(marked, "data") == packets(link.model.bits)
    assert column(marked, "flags") == marks(np.bitwise_or.reduce(link.flags[x]) for x in groups)


@pytest.mark.parametrize("order", ["big", "little"])
def test_packed_messages_in_either_order_of_bits(radio, order):
    link = link_of("short")

    def packed(bits):
        return np.packbits(bits, axis=1, bitorder=order).tolist()

    packing = {"packed": True, "lsb_first": order == "little"}
    encoded, marked, raw, _ = radio.flowgraph(
        link.encoding("async", packets=packed(link.sent), **packing),
        link.decoding("async", drop=False, **packing),
        link.decoding("async", **packing),
    )
    assert column(encoded, "data") == packed(link.design.encode(link.sent))
    assert column(marked, "data") == packed(link.model.bits)
    assert column(marked, "flags") == marks(link.flags)
    assert {data[-1] for data in column(raw, "data")} == {0x00, 0x24, 0xA5}


@pytest.mark.parametrize(("kind", "packed"), [("tagged", False), ("async", False), ("async", True)])
def test_a_packet_of_a_wrong_length_is_never_good_and_the_next_one_is(radio, kind, packed):
    link = link_of("pac")
    frame, payload = link.samples[-1], link.sent[-1]
    codeword = link.design.encode(link.sent)[-1]
    if packed:
        payload, codeword = np.packbits(payload), np.packbits(codeword)
    frames = [np.resize(frame, length) for length in (1, 100, 130, 200, 128)]
    payloads = [payload[:-1], np.resize(payload, len(payload) + 1), payload]
    encoded, kept, marked, log = radio.flowgraph(
        link.encoding(kind, packets=payloads, packed=packed),
        link.decoding(kind, packets=frames, packed=packed, drop=True),
        link.decoding(kind, packets=frames, packed=packed, drop=False),
    )
    assert [data for data in column(encoded, "data") if data] == [codeword.tolist()]
    assert column(kept, "data") == [payload.tolist()]
    # A tagged stream cannot hold the empty packets that the two shortest inputs give.
    malformed = 2 if kind == "tagged" else 4
    assert column(marked, "flags") == [MALFORMED] * malformed + [None]
    assert log.count("not made of payloads of 64 bits") == 2
    assert log.count("not made of frames of 128 values") == 2 * 4


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("module", SYNC_DESIGNS)
def test_the_encoder_sends_the_sync_word(radio, module, kind):
    design = SYNC_DESIGNS[module]
    frames_in_packet = 1 if kind == "stream" else 3
    sent = np.random.default_rng(1).integers(0, 2, (40 * frames_in_packet, design.payload_bits))
    chain = dict(module=module, kind=kind, role="encoder", options={}, packets=sent.reshape(40, -1))
    encoded, _ = radio.flowgraph(chain)
    assert column(encoded, "data") == design.encode(sent).reshape(40, -1).tolist()


def assert_same_frames(packets, expected):
    assert column(packets, "pac_start") == expected.start.tolist()
    assert column(packets, "pac_inverted") == expected.inverted.tolist()
    assert column(packets, "pac_cycles") == expected.cycles.tolist()
    assert column(packets, "flags") == marks(status_words(expected) & 0x0F)
    assert column(packets, "data") == expected.bits.tolist()


@pytest.mark.parametrize(
    ("module", "name", "value"), [("telemetry", "scale", 16), ("beacon", "llr_scale", 2.5)]
)
def test_the_receiver_gives_the_models_frames(radio, module, name, value):
    design = SYNC_DESIGNS[module]
    factor = float(np.float32(value * (1 if design.auto_gain else design.scale)))
    # The stream ends on the last value of a frame, which must come out too.
    last_frame = 9 - 18 * design.encode(np.ones((1, design.payload_bits), int))[0].astype(int)
    stream = np.append(corner_stream(design, 1, 600), last_frame)
    below_half_a_step = np.random.default_rng(1).uniform(-0.4, 0.4, len(stream))
    values = ((stream + below_half_a_step) / -factor).astype(np.float32)
    values[:: 7 * design.frame_bits] *= 1e6
    expected = ModelDecoder(design).decode_stream(quantize(-values.astype(float), factor, 8))
    assert expected.flagged.any() and 0 < expected.inverted.mean() < 1
    assert expected.start[-1] == len(values) - design.frame_bits

    chain = {"module": module, "values": values}
    usual = {} if design.auto_gain else {name: value}
    marked, kept, in_pieces, rescaled, _ = radio.flowgraph(
        {**chain, "options": {**usual, "drop": False}},
        {**chain, "options": {**usual, "length_tag": "bits"}},
        {**chain, "options": {name: value, "drop": False}, "most_items": design.payload_bits},
        {**chain, "options": {name: 0.01, "drop": False}, "later": {f"set_{name}": value}},
    )
    for packets in marked, in_pieces, rescaled:
        assert_same_frames(packets, expected)
    assert_same_frames(kept, expected.select(~expected.flagged))
    print(f"{module}: {len(marked)} frames agree, of which {expected.flagged.sum()} are flagged")


REFUSALS = {
    "control.encoder(rnti=65536)": "rnti must be from 0 to 65535",
    "control.decoder(llr_scale=1, code=1, rnti=1)": "masked by no rnti",
    "pac.decoder()": "needs llr_scale",
    "pac.decoder(llr_scale=-1)": "positive and finite",
    "pac.decoder(llr_scale=float('nan'))": "positive and finite",
    "short.decoder(llr_scale=1)": "takes no llr_scale",
    "pac.encoder(code=1)": "no code 1",
    "several.decoder(llr_scale=1, code=-1)": "no code -1",
    "short.stream_check(short.decoder())": "status=True",
    "short.tagged_check(short.decoder(status=True), length_tag='')": "must not be empty",
    "several.async_check(several.decoder(llr_scale=1, status=True), packed=True)": "of 21 bits",
    "pac.receiver(llr_scale=1)": "--sync-word",
    "telemetry.decoder()": "use the receiver block",
    "telemetry.receiver(llr_scale=1)": "takes no llr_scale",
    "telemetry.receiver(scale=0)": "scale must be positive and finite",
    "telemetry.receiver(length_tag='')": "must not be empty",
    "beacon.receiver()": "needs llr_scale",
    "beacon.receiver(scale=16)": "llr_scale in place of scale",
}


def test_a_wrong_argument_is_refused_by_name(radio):
    script = "import beacon, control, pac, telemetry, several, short\n"
    for call in REFUSALS:
        script += f"try: {call}\nexcept ValueError as error: print(error)\n"
    messages = radio.run(PYTHON, "-c", script).splitlines()
    for expected, message in zip(REFUSALS.values(), messages, strict=True):
        assert expected in message


@pytest.mark.parametrize("module", DESIGNS)
def test_the_example_compiles_and_has_the_models_error_rate(radio, module):
    radio.run("grcc", f"sources/{module}/example.grc")
    printed = radio.run(PYTHON, f"{module}_example.py", "--ebn0-db", "2")
    print(printed)
    frames, wrong = map(int, re.search(r"(\d+) frames at 2.0 dB: (\d+) wrong", printed).groups())

    design = DESIGNS[module].designs[0]
    channel = Awgn.from_ebn0(2, design.payload_bits / design.code.n)
    sent, llrs = random_frames(design.code, channel, frames, 1, design.crc)
    if design.randomizer:
        llrs = design.randomizer.flip(llrs)
    expected = (ModelDecoder(design).decode(llrs).bits != sent).any(axis=1).sum()
    print(f"the model, on other noise: {expected} wrong")
    assert frames == 10_000
    assert abs(wrong - expected) < 4 * np.sqrt(2 * expected)  # four standard deviations


@pytest.mark.parametrize("module", SYNC_DESIGNS)
def test_the_receivers_example_compiles_and_loses_what_the_model_does(radio, module):
    radio.run("grcc", f"sources/{module}/example.grc")
    printed = radio.run(PYTHON, f"{module}_example.py", "--ebn0-db", "3")
    print(printed)
    counts = re.search(r"10000 frames at 3.0 dB: (\d+) wrong, (\d+) missed", printed)
    lost = int(counts[1]) + int(counts[2])

    design = SYNC_DESIGNS[module]
    rng = np.random.default_rng(1)
    sigma = Awgn.from_ebn0(3, design.payload_bits / design.code.n).sigma
    sent = rng.integers(0, 2, (10_000, design.payload_bits))
    samples = rng.normal(1 - 2.0 * design.encode(sent), sigma)
    factor = 16 if design.auto_gain else 2 / sigma**2 * design.scale
    found = ModelDecoder(design).decode_stream(quantize(samples, factor, 8))
    found = found.select(found.start % design.frame_bits == 0)
    is_right = (found.bits == sent[found.start // design.frame_bits]).all(axis=1)
    expected = len(sent) - is_right.sum()
    print(f"the model, on other noise: {expected} lost")
    assert abs(lost - expected) < 4 * np.sqrt(2 * expected)  # four standard deviations


def test_the_companion_makes_the_other_check_blocks(radio):
    example = (radio.prefix / "sources/pac/example.grc").read_text()
    state = "states: {coordinate: [0, 0], rotation: 0, state: enabled}"
    more_blocks = f"""
- {{name: fec_pdus, id: fec_async_decoder, parameters: {{decoder: pac_decoder}}, {state}}}
- {{name: check_pdus, id: pacfano_pac_async_check, parameters: {{decoder: pac_decoder}}, {state}}}
- {{name: show_pdus, id: blocks_message_debug, parameters: {{}}, {state}}}
connections:
- [fec_pdus, out, check_pdus, in]
- [check_pdus, out, show_pdus, store]"""
    example = example.replace("pacfano_pac_stream_check", "pacfano_pac_tagged_check")
    example = example.replace("\nconnections:", more_blocks).replace("pac_example", "other")
    (radio.prefix / "other.grc").write_text(example)
    radio.run("grcc", "other.grc")
    script = (
        "import other; top = other.other(); top.set_sigma(0.5); "
        "print(top.pac_check.name(), top.check_pdus.name())"
    )
    assert radio.run(PYTHON, "-c", script).split() == ["pac_tagged_check", "pac_async_check"]
    assert "self.pac_decoder.set_llr_scale(" in (radio.prefix / "other.py").read_text()
