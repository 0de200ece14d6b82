# amaranth: UnusedElaboratable=no
"""Measures what a release promises, so that tests/stored can hold later versions to it.

To pin a release, run `python tests/release.py tests/stored/VERSION` with that release's own Python.
The tests call the same functions on today's code, and compare.
"""

import argparse
import contextlib
import dataclasses
import hashlib
import importlib
import inspect
import json
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

import pacfano
from pacfano.cli.main import _parser, main

PACKAGES = ("golden", "golden.paper", "files", "hdl", "sim", "boards", "study")

CATALOGUE = (
    "pac-32-16",
    "pac-64-32",
    "pac-128-32",
    "pac-128-64",
    "pac-128-64-deep",
    "pac-128-64-fast",
    "pac-128-64-fastest",
    "pac-128-96",
    "pac-256-64",
    "pac-256-128",
    "pac-256-192",
    "pac-512-256",
    "pac-1024-512",
)

# The name of each stored design file, and the flags that make the design.
DESIGNS = {
    "default": "",
    "small": "--preset small",
    "fast": "--preset fast",
    "fastest": "--preset fastest",
    "array": "--preset fast --cores 8",
    "ordered": "-N 32 -K 11 --conv 0o15 --cores 3 --in-order --lanes 2",
    "narrow": "-N 64 --llr-bits 3 --max-cycles 400",
    "wide": "-N 64 -K 42 --channel-bits 6 --tilt 0.3 --design-ebn0-db 4",
    "own-scale": "-N 16 --profile 6A35 --conv 111 --scale 0.7 --delta 4 --llrs-per-beat 8",
    "polar": "-N 128 -K 32 --conv 1 --profile capacity --profile-ebn0-db 1",
    "long": "-N 256 --profile rm-cutoff --lanes 32 --max-cycles 9000",
    "longest": "-N 1024 -K 512 --profile cutoff --max-cycles 20000",
    "shortened": "-N 48 -K 30 --rate-matching shorten",
    "punctured": "-N 53 -K 16 --rate-matching puncture",
    "chosen-rate-matching": "-N 100 -K 50",
    "block-moves": "-N 64 -K 40 --moves block --lanes 4 --memories lut",
    "crc": "-N 64 -K 26 --crc 6",
    "buffer": "-N 32 --buffer 4",
    "auto-gain": "-N 32 --auto-gain",
    "front-end": "-N 32 --front-end --in-order",
    "ring-depth": "-N 32 --cores 2 --in-order --ring-depth 16",
    "bsc": "-N 32 --design-channel bsc:0.04",
    "bec": "-N 32 --design-channel bec:0.3",
    "rayleigh": "-N 32 --design-channel rayleigh",
} | {name: f"--preset {name}" for name in CATALOGUE}

# Flags that change the stored default design.
OVERRIDES = (
    "--channel-bits 3",
    "--channel-bits 5",
    "--llr-bits 8",
    "-N 64",
    "--cores 4",
    "--scale 3",
    "-N 96",
    "--crc 8",
    "--moves block",
)

# Flags of `pacfano simulate -N 32`.
RUNS = (
    "--decoder fano --ebn0 2",
    "--decoder sc --bsc 0.05",
    "--decoder list --list-size 4 --crc 6 --ebn0 1",
    "--bec 0.4",
    "--on board --port virtual --ebn0 1",
    "--decoder sc --exact-f --ebn0 1",
    "--source direct --ebn0 1",
    "--fading symbol --ebn0 4",
    "--fading frame --ebn0 4",
    "--auto-gain --gain 0.5:2 --ebn0 1",
    "-K 10 --crc 6 --noise-share 0.25 --ebn0 1",
    "--buffer 2 --frame-period 60 --ebn0 1",
)

# The name of each stored file of several codes, and the catalogue's designs in it.
CODE_SETS = {"code-set": ["pac-32-16", "pac-64-32"]}

# The stored designs whose Verilog ports are pinned.
EXPORTED = (
    "default",
    "ordered",
    "own-scale",
    "shortened",
    "crc",
    "buffer",
    "auto-gain",
    "front-end",
    "code-set",
)

# Each command line, and the files of it that are stored.
SIMULATE = (
    "simulate -N 32 -K 10 --crc 6 --buffer 2 --frame-period 60 --ebn0 1,2 --frames 64 "
    "-o results.csv -o results.json --save-failures failures.npz"
)
SWEEP = (
    "sweep -N 16 -K 11 --channel-bits 4 --llr-bits 5 --target-fer 0.05 --errors 20 "
    "-o sweep --max-loss 2"
)
OPTIMIZE = "optimize -N 16 -K 8 --ebn0 3 --max-cycles 60 --budget 0.01 -o best.toml"
VECTOR_KINDS = ("beats", "results", "codewords")
PACKAGES_GENERATED = {
    "vectors-1": "generate -N 16 -K 5 --crc 0xb -o vectors-1",
    "vectors-2": "generate --codes vectors-1/design.toml pac-32-16 --lanes 2 -o vectors-2",
}
STORED_FILES = {
    SIMULATE: ["results.csv", "results.json", "failures.npz"],
    SWEEP: ["sweep/sweep.csv", "sweep/journal.json", "sweep/design.toml"],
    OPTIMIZE: ["best.toml", "best.journal.json"],
} | {
    command: [f"{folder}/design.toml", *(f"{folder}/pac_decoder_{x}.hex" for x in VECTOR_KINDS)]
    for folder, command in PACKAGES_GENERATED.items()
}


def parameters(function):
    """Return "NAME KIND DEFAULT" for each parameter. Only plain data is spelled as a default."""
    found = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.default is parameter.empty:
            default = "required"
        elif isinstance(parameter.default, bool | int | float | str | tuple | None):
            default = repr(parameter.default)
        else:
            default = "optional"
        found.append(f"{parameter.name} {parameter.kind.name.lower()} {default}")
    return found


def public_objects():
    """Yield the dotted name and the value of everything that a subpackage makes public."""
    for package in PACKAGES:
        module = importlib.import_module(f"pacfano.{package}")
        for name in module.__all__:
            yield f"{package}.{name}", getattr(module, name)
    bench = importlib.import_module("pacfano.sim.bench")
    for name in "Beat", "Driver", "Scoreboard":
        yield f"sim.bench.{name}", getattr(bench, name)


def is_ours(cls):
    return cls.__module__.startswith("pacfano")


def class_members(cls):
    """Return the public members of a class, each with its parameters if it is a method."""
    found = {}
    for base in filter(is_ours, cls.__mro__):
        for name in vars(base):
            if name.startswith("_"):
                continue
            value = getattr(cls, name)
            is_method = inspect.isfunction(value) or inspect.ismethod(value)
            found[name] = parameters(value) if is_method else []
    if dataclasses.is_dataclass(cls):
        found |= {field.name: [] for field in dataclasses.fields(cls)}
    return found


def names(private_bases=True):
    """Return every public name, with its parameters if it can be called.

    A release does not promise the base classes that it keeps private, so it is recorded without
    `private_bases`.
    """
    objects = dict(public_objects())
    public_classes = set(filter(inspect.isclass, objects.values()))
    found = {}
    for name, value in objects.items():
        is_error = inspect.isclass(value) and issubclass(value, Exception)
        found[name] = parameters(value) if callable(value) and not is_error else []
        if not inspect.isclass(value):
            continue
        for base in value.__mro__[1:-1]:
            if private_bases or base in public_classes or not is_ours(base):
                found[f"{name} is a {base.__name__}"] = []
        for member, member_parameters in class_members(value).items():
            found[f"{name}.{member}"] = member_parameters
    return dict(sorted(found.items()))


def top_level_names():
    """Return each name of `import pacfano`, with the subpackages' names for the same object."""
    objects = dict(public_objects())
    return {
        name: [other for other, value in objects.items() if value is getattr(pacfano, name)]
        for name in pacfano.__all__
    }


def instance_attributes():
    """Return the public attributes of a sample of each class, as `__init__` may add some."""
    code = pacfano.PacCode(16, 8)
    design = pacfano.Design(code)
    samples = [
        code,
        design,
        pacfano.CodeSet([design]),
        pacfano.Crc.parse("6"),
        pacfano.Awgn.from_ebn0(2, 0.5),
        pacfano.Bsc(0.1),
        pacfano.Bec(0.1),
        pacfano.ModelDecoder(design),
        pacfano.FloatFanoDecoder(code, pacfano.Bsc(0.1)),
        pacfano.ListDecoder(code, 2),
        pacfano.Experiment(design=design),
        pacfano.hdl.PacDecoder(design),
        pacfano.hdl.PacEncoder(design),
    ]
    return {
        type(sample).__name__: [name for name in dir(sample) if not name.startswith("_")]
        for sample in samples
    }


def flags():
    """Return for each "VERB FLAG" whether it takes a value, whether it is required, its choices."""
    (verbs,) = (x for x in _parser()._actions if isinstance(x, argparse._SubParsersAction))
    found = {}
    for verb, parser in verbs.choices.items():
        for action in parser._actions:
            takes_value = action.nargs != 0
            for flag in action.option_strings or [action.metavar]:
                found[f"{verb} {flag}"] = [takes_value, action.required, list(action.choices or ())]
    return found


def run(command, folder):
    """Run a `pacfano` command line in `folder`. The command must succeed."""
    with contextlib.chdir(folder):
        assert main(shlex.split(command)) == 0


def simulated(options):
    """Return the design and the counts of a short run. The counts also pin the seed's frames."""
    with tempfile.TemporaryDirectory() as folder:
        run(f"simulate {options} --frames=128 -o run.json", folder)
        results = pacfano.load_results(Path(folder, "run.json"))
    (tally,) = results.points.values()
    counts = [tally.frames, tally.frame_errors, tally.bit_errors, tally.work_total]
    return results.experiment.design, counts


def behaviour(design):
    """Return the design's ID, and the total cycles and a digest of 200 decoded frames."""
    rng = np.random.RandomState(1)  # NumPy promises that this generator's numbers never change
    code = design.code
    sigma = (2 * code.rate * 10 ** (design.design_ebn0_db / 10)) ** -0.5
    symbols = 1 - 2.0 * code.encode(rng.randint(2, size=(200, code.k)))
    result = pacfano.ModelDecoder(design).decode(2 * rng.normal(symbols, sigma) / sigma**2)
    digest = hashlib.sha256(result.bits.tobytes() + result.cycles.astype("<i8").tobytes())
    return [design.id, int(result.cycles.sum()), digest.hexdigest()[:16]]


def code_set_behaviour(codes):
    """Return the ID of a `CodeSet`, and then the `behaviour` of each of its designs."""
    return [codes.id, *map(behaviour, codes)]


def top_ports(verilog):
    """Return the top module's name, and then "DIRECTION NAME WIDTH" for each port, in order."""
    module, port_list = re.search(r"(?ms)^module (\w+) \((.*?)^\);", verilog).groups()
    declarations = re.findall(r"(?m)^ +(input|output) +\w+ (?:\[(\d+):0\] )?(\w+)", port_list)
    return [module, *(f"{way} {name} {int(msb or 0) + 1}" for way, msb, name in declarations)]


def verilog_ports(path):
    """Return the ports of the decoder and of the encoder for the design file at `path`."""
    codes = pacfano.CodeSet([path]) if path.stem in CODE_SETS else pacfano.load_design(path)
    return {
        "decoder": top_ports(pacfano.hdl.decoder_verilog(codes)),
        "encoder": top_ports(pacfano.hdl.encoder_verilog(codes)),
    }


def record_designs(folder):
    designs = {}
    for name, options in DESIGNS.items():
        design, counts = simulated(f"{options} --ebn0 2")
        pacfano.save_design(design, folder / f"{name}.toml")
        assert pacfano.load_design(folder / f"{name}.toml") == design
        designs[name] = [options, behaviour(design), counts]
    return designs


def record_code_sets(folder):
    code_sets = {}
    for name, members in CODE_SETS.items():
        codes = pacfano.CodeSet(members, lanes=4)
        pacfano.save_design(codes, folder / f"{name}.toml")
        code_sets[name] = [members, code_set_behaviour(codes)]
    return code_sets


def overridden(folder, options):
    """Return the `behaviour` of the default design in `folder`, as the flags `options` alter it."""
    stored = shlex.quote(str(folder / "default.toml"))
    design, _ = simulated(f"--design {stored} {options} --ebn0 2")
    return behaviour(design)


def run_until_unchanged(command, journal):
    """Resume until the journal is complete.

    Version 0.2.0 keys a job by the `repr` of its arguments, which differs between a NumPy number
    and the same number read back from the journal. So a resumed run measures some jobs again.
    """
    before = None
    while journal.read_text() != before:
        before = journal.read_text()
        run(command, journal.parent)


def record_files(folder):
    with tempfile.TemporaryDirectory() as scratch:
        for command, files in STORED_FILES.items():
            run(command, scratch)
            if command == OPTIMIZE:
                run_until_unchanged(command, Path(scratch, "best.journal.json"))
            for file in files:
                (folder / file).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(Path(scratch, file), folder / file)


def write_part(path, part):
    """Write a dictionary as JSON, an entry a line."""
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in part.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def record(folder):
    """Record the installed release in `folder`."""
    record_files(folder / "files")
    parts = {
        "commands": {command.split(" -o ")[1].split()[0]: command for command in STORED_FILES},
        "names": names(private_bases=False),
        "top-level": top_level_names(),
        "attributes": instance_attributes(),
        "flags": flags(),
        "designs": record_designs(folder),
        "code-sets": record_code_sets(folder),
        "overrides": {options: overridden(folder, options) for options in OVERRIDES},
        "runs": {options: simulated(f"-N 32 {options}")[1] for options in RUNS},
        "ports": {name: verilog_ports(folder / f"{name}.toml") for name in EXPORTED},
    }
    for name, part in parts.items():
        write_part(folder / f"{name}.json", part)


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
