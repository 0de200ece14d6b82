"""A value to try for every flag of every verb. tests/cli/test_flags.py runs them all.

A new flag fails that test until it has a `Sample` here.
"""

from typing import NamedTuple


class Sample(NamedTuple):
    """How to try a flag. The command is run without the flag, and then with the flag."""

    value: str = ""
    context: str = ""
    """Other flags that both runs get, because the flag needs them."""
    replaces: str = ""
    """The part of the command that the flag excludes, and that the second run leaves out."""
    input: str = "frames.npy"
    """The file that `encode` or `decode` reads."""


SIZE = "-N 32"
# The files are those of the fixture `inputs`. The noise is strong, so that every setting shows.
COMMANDS = {
    "demo": f"demo {SIZE}",
    "generate": f"generate -o ip {SIZE}",
    "verify": f"verify {SIZE}",
    "encode": f"encode ../bits/{{input}} -o out.npy {SIZE}",
    "decode": f"decode ../llrs/{{input}} -o out.npz {SIZE}",
    "simulate": f"simulate --ebn0 1 --frames 300 --errors 999 {SIZE}",
    "plot": "plot ../results.csv -o out.png",
    "replay": "replay ../failures.npz",
    "trace": f"trace ../llrs/{{input}} {SIZE}",
    "sweep": f"sweep {SIZE}",
    "size": f"size --frame-rate 1e5 --mhz 50 --ebn0 3 --fer 0.1 {SIZE}",
    "optimize": f"optimize --ebn0 3 -o best.toml {SIZE}",
    "build": f"build --board ulx3s-85f {SIZE}",
    "flash": f"flash --board ulx3s-85f {SIZE}",
    "selftest": f"selftest --board ulx3s-85f {SIZE}",
    "code": f"code {SIZE}",
    "figures": "figures",
    "help": "help",
    "completion": "completion bash",
}

_MASK = "00000001000101110001011100111111"  # 15 data indices
_DATA_INDICES = ",".join(str(index) for index, bit in enumerate(_MASK) if bit == "1")
_FROZEN_INDICES = ",".join(str(index) for index, bit in enumerate(_MASK) if bit == "0")
_INVERTED_MASK = _MASK.translate(str.maketrans("01", "10"))
_CODES = "../other.toml pac-32-16"
_SYNC = "--sync-word ccsds-64"
_LOAD = "--buffer 2 --frame-period 60"

SAMPLES = {
    # The design.
    "--preset": Sample("small"),
    "--design": Sample("../other.toml"),
    "--codes": Sample(_CODES, replaces=SIZE),
    "--code": Sample("1", f"--codes {_CODES} --code 0"),
    "-N": Sample("16"),
    "-K": Sample("12"),
    "--rate-matching": Sample("puncture", "-N 24 --rate-matching shorten"),
    "--nr": Sample("uci", "-N 32 -K 12"),
    "--mother-length": Sample("16", "-K 8"),
    "--profile": Sample("0017177F"),
    "--data-indices": Sample(
        _DATA_INDICES, "--index-base 0 --frozen-indices 0,1", "--frozen-indices 0,1"
    ),
    "--frozen-indices": Sample(_FROZEN_INDICES),
    "--data-mask": Sample(_MASK),
    "--frozen-mask": Sample(_INVERTED_MASK),
    "--reliability": Sample("../order.txt"),
    "--index-base": Sample("1", "--data-indices 15,23,27,29,30,31 --index-base 0"),
    "--profile-ebn0-db": Sample("-9", "-K 12 --profile cutoff --profile-ebn0-db 9"),
    "--conv": Sample("1101"),
    "--scale": Sample("0.4"),
    "--channel-bits": Sample("3"),
    "--llr-bits": Sample("4", "--scale 1"),
    "--lanes": Sample("2"),
    "--llrs-per-beat": Sample("8"),
    "--cores": Sample("2"),
    "--in-order": Sample(context="--front-end"),
    "--moves": Sample("block"),
    "--unrolled": Sample(context="--moves block --lanes 16"),
    "--memories": Sample("lut"),
    "--front-end": Sample(),
    "--ring-depth": Sample("64", "--front-end --in-order"),
    "--buffer": Sample("2"),
    "--overload": Sample("drop", "--buffer 2"),
    "--auto-gain": Sample(),
    "--crc": Sample("8"),
    "--crc-tries": Sample("4", "-K 10 --crc 6"),
    "--rnti": Sample("0x1234", "-K 4 --crc 16"),
    "--sync-word": Sample("ccsds-64"),
    "--sync-threshold": Sample("0.9", _SYNC, input="stream.npy"),
    "--randomizer": Sample("ccsds"),
    "--ports": Sample("bytes"),
    "--symbols-per-beat": Sample("2", "--ports bytes"),
    "--max-cycles": Sample("40"),
    "--delta": Sample("8"),
    "--design-ebn0-db": Sample("-2"),
    "--design-channel": Sample("bsc:0.2"),
    "--tilt": Sample("0.9"),
    # The decoder.
    "--decoder": Sample("sc", "--decoder list --list-size 2", replaces="--list-size 2"),
    "--list-size": Sample("1"),
    "--max-visits": Sample("40"),
    "--exact-f": Sample(),
    "--on": Sample("rtl"),
    "--port": Sample("stand-in"),
    # Files of frames.
    "--output": Sample("other"),
    "--format": Sample("f32", input="f32.unknown"),
    "--output-format": Sample("csv"),
    "--array": Sample("second", "--array first", input="two.npz"),
    "--frames-in": Sample("columns", input="columns.npy"),
    "--skip-rows": Sample("1", input="table.txt"),
    "--skip-columns": Sample("1", input="labelled.txt"),
    "--decimal": Sample("comma", "--decimal point", input="commas.txt"),
    "--skip-samples": Sample("32"),
    "--drop-partial": Sample(context="--skip-samples 1"),
    "--bit-reversed": Sample(),
    "--bit-reversed-data": Sample(),
    "--systematic": Sample(),
    "--status": Sample("status.csv"),
    "--values": Sample("samples"),
    "--sigma": Sample("3", "--values samples"),
    "--modulation": Sample("qpsk", input="complex.npy"),
    "--word-bits": Sample("4", input="words.npy"),
    "--input-offset": Sample("1"),
    "--input-scale": Sample("0.3"),
    "--flip-sign": Sample(),
    "--phase": Sample("30", "--modulation qpsk", input="complex.npy"),
    "--swap-iq": Sample(context="--modulation qpsk", input="complex.npy"),
    "--invert-spectrum": Sample(context="--modulation qpsk", input="complex.npy"),
    "--samples-per-symbol": Sample("2", "--values samples"),
    # Simulation.
    "--ebn0": Sample("2"),
    "--bsc": Sample("0.1", replaces="--ebn0 1"),
    "--bec": Sample("0.4", replaces="--ebn0 1"),
    "--source": Sample("direct"),
    "--fading": Sample("symbol"),
    "--gain": Sample("0.3"),
    "--noise-share": Sample("0.5"),
    "--frame-period": Sample("70", "--buffer 2"),
    "--errors": Sample("20"),
    "--frames": Sample("200"),
    "--time-limit": Sample("1h"),
    "--overwrite": Sample(),
    "--plot": Sample("plot.png"),
    "--work-plot": Sample("plot.png"),
    "--latency-plot": Sample("plot.png", _LOAD),
    "--save-failures": Sample("failures.npz"),
    "--seed": Sample("2"),
    "--workers": Sample("2"),
    "--scheduler": Sample("stand-in"),
    "--frame": Sample("7"),
    "--sent": Sample("../bits/frames.npy"),
    "--ber": Sample(),
    "--cycles": Sample(),
    "--work": Sample(),
    "--latency": Sample(),
    # Studies.
    "--target-fer": Sample("0.01"),
    "--max-loss": Sample("0.5"),
    "--synthesize": Sample("ice40"),
    "--frame-rate": Sample("2e5"),
    "--fer": Sample("0.2"),
    "--journal": Sample("journal.json"),
    "--budget": Sample("1"),
    "--keep-code": Sample(),
    "--max-luts": Sample("2000"),
    "--family": Sample("ecp5", "--max-luts 2000"),
    "--max-weight": Sample("10"),
    "--bit-channels": Sample(),
    # Hardware.
    "--name": Sample("other"),
    "--language": Sample("c"),
    "--registered-ready": Sample(),
    "--junit": Sample("other.xml"),
    "--verilog": Sample("../order.txt"),
    "--test": Sample("noisy"),
    "--board": Sample("ulx3s-45f"),
    "--mhz": Sample("20"),
    "--no-tester": Sample(),
    "--write-flash": Sample(),
    "--bitstream": Sample("../order.txt"),
    "--dry-run": Sample(),
    "--simulate": Sample(),
}

SAMPLES_OF_ONE_VERB = {
    ("encode", "--output"): Sample("other.npy"),
    ("decode", "--output"): Sample("other.npy"),
    ("decode", "--rnti"): Sample("0x1234", "-K 4 --crc 16", input="masked.npy"),
    ("decode", "--ebn0"): Sample("-9", "--values samples"),
    ("decode", "--port"): Sample("stand-in", "--on board"),
    ("simulate", "--port"): Sample("stand-in", "--on board"),
    ("trace", "--output"): Sample("search.png"),
    ("trace", "--ebn0"): Sample("-9", "--values samples"),
    ("verify", "--on"): Sample("c"),
    ("simulate", "--output"): Sample("other.csv"),
    ("plot", "--output"): Sample("other.png"),
    ("size", "--overload"): Sample("drop"),
    ("size", "--output"): Sample("other.toml"),
    ("optimize", "--output"): Sample("other.toml"),
}

_FLOATING = {"--on", "--port"}
_FLOATING_RUN = _FLOATING | {"--source", "--frame-period", "--latency-plot"}
_NOT_OF_THE_DECODER = {
    "fixed": {"--list-size", "--max-visits", "--exact-f"},
    "fano": {"--list-size", "--exact-f"},
    "sc": {"--list-size", "--max-visits"},
    "list": {"--max-visits"},
}
_NOT_ON_A_BOARD = {"--sync-word", "--sync-threshold", "--ports", "--symbols-per-beat"}
# The verbs with a `--code` refuse `--codes` alone. The sample of `--code` has both.
_REFUSED = {
    "demo": {"--codes", *_NOT_ON_A_BOARD},
    "flash": _NOT_ON_A_BOARD,
    "selftest": _NOT_ON_A_BOARD,
    "encode": {"--codes"},
    "decode": {"--codes"},
    "simulate": {"--codes"},
    "sweep": {"--codes"},
    "size": {"--codes", "--cores", "--buffer"},
    "optimize": {"--codes"},
    "code": {"--codes"},
    "trace": {"--codes", "--seed", "--sync-word", "--sync-threshold"},
}


def refused_flags(verb, decoder):
    """Return the flags that the verb refuses with this decoder. It must accept all others."""
    refused = set(_REFUSED.get(verb, ()))
    if decoder is None:
        return refused
    refused |= _NOT_OF_THE_DECODER[decoder]
    if decoder != "fixed":
        refused |= {"decode": _FLOATING, "simulate": _FLOATING_RUN, "replay": {"--on"}}[verb]
    if verb == "simulate" and decoder in ("sc", "list"):
        refused.add("--work-plot")
    return refused
