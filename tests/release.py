"""What a release promises, as data. `python tests/release.py FOLDER` records the installed one."""

import argparse
import dataclasses
import hashlib
import importlib
import inspect
import json
import shlex
import sys
import tempfile
from pathlib import Path

import numpy as np

from pacfano.cli.main import _parser, main
from pacfano.golden import ModelDecoder, load_design, save_design
from pacfano.study import load_results

PACKAGES = ("golden", "golden.paper", "files", "hdl", "sim", "boards", "study")
DESIGNS = {
    "default": "",
    "small": "--preset small",
    "fast": "--preset fast",
    "array": "--preset fast --cores 8",
    "ordered": "-N 32 -K 11 --conv 0o15 --cores 3 --in-order --lanes 2",
    "narrow": "-N 64 --llr-bits 3 --max-cycles 400",
    "wide": "-N 64 -K 42 --channel-bits 6 --tilt 0.3 --design-ebn0-db 4",
    "own-scale": "-N 16 --profile 6A35 --conv 111 --scale 0.7 --delta 4 --llrs-per-beat 8",
    "polar": "-N 128 -K 32 --conv 1 --profile capacity --profile-ebn0-db 1",
    "long": "-N 256 --profile rm-cutoff --lanes 32 --max-cycles 9000",
    "longest": "-N 1024 -K 512 --profile cutoff --max-cycles 20000",
}
OVERRIDES = (
    "--channel-bits 3",
    "--channel-bits 5",
    "--llr-bits 8",
    "-N 64",
    "--cores 4",
    "--scale 3",
)
RUNS = (
    "--decoder fano --ebn0 2",
    "--decoder sc --bsc 0.05",
    "--decoder list --list-size 4 --crc 6 --ebn0 1",
    "--bec 0.4",
    "--on board --port virtual --ebn0 1",
)


def parameters(call):
    """Each as its name, its kind, and its default if that is plain data."""
    found = []
    for p in inspect.signature(call).parameters.values():
        plain = isinstance(p.default, bool | int | float | str | tuple | None)
        default = "required" if p.default is p.empty else repr(p.default) if plain else "optional"
        found.append(f"{p.name} {p.kind.name.lower()} {default}")
    return found


def public_objects():
    for package in PACKAGES:
        module = importlib.import_module(f"pacfano.{package}")
        yield from ((f"{package}.{name}", getattr(module, name)) for name in module.__all__)
    bench = importlib.import_module("pacfano.sim.bench")
    yield from ((f"sim.bench.{n}", getattr(bench, n)) for n in ("Beat", "Driver", "Scoreboard"))


def names():
    """Every public name, with its parameters if it is called."""
    found = {}
    for name, thing in public_objects():
        is_error = inspect.isclass(thing) and issubclass(thing, Exception)
        found[name] = parameters(thing) if callable(thing) and not is_error else []
        if not inspect.isclass(thing):
            continue
        own = [base for base in thing.__mro__ if base.__module__.startswith("pacfano")]
        found |= {f"{name} is a {base.__name__}": [] for base in thing.__mro__[1:-1]}
        for member in {member for base in own for member in vars(base) if member[0] != "_"}:
            value = getattr(thing, member)
            is_method = inspect.isfunction(value) or inspect.ismethod(value)
            found[f"{name}.{member}"] = parameters(value) if is_method else []
        if dataclasses.is_dataclass(thing):
            found |= {f"{name}.{field.name}": [] for field in dataclasses.fields(thing)}
    return dict(sorted(found.items()))


def flags():
    """For each flag of each verb: whether it takes a value or is needed, and its choices."""
    (verbs,) = (a for a in _parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        f"{verb} {flag}": [action.nargs != 0, action.required, list(action.choices or ())]
        for verb, parser in verbs.choices.items()
        for action in parser._actions
        for flag in action.option_strings or [action.metavar]
    }


def simulated(options):
    """The design and the counts of a short run, which hold the seed's frames in place too."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "run.json")
        assert not main(["simulate", *shlex.split(options), "--frames=128", "-o", str(path)])
        results = load_results(path)
    (tally,) = results.points.values()
    counts = tally.frames, tally.frame_errors, tally.bit_errors, tally.work_total
    return results.experiment.design, list(counts)


def behaviour(design):
    """The ID, and a digest of the bits and cycles of frames that NumPy never draws otherwise."""
    rng, code = np.random.RandomState(1), design.code
    sigma = (2 * code.rate * 10 ** (design.design_ebn0_db / 10)) ** -0.5
    sent = 1 - 2.0 * code.encode(rng.randint(2, size=(200, code.k)))
    result = ModelDecoder(design).decode(2 * rng.normal(sent, sigma) / sigma**2)
    digest = hashlib.sha256(result.bits.tobytes() + result.cycles.astype("<i8").tobytes())
    return [design.id, int(result.cycles.sum()), digest.hexdigest()[:16]]


def record(folder):
    designs = {}
    for name, options in DESIGNS.items():
        design, counts = simulated(f"{options} --ebn0 2")
        save_design(design, folder / f"{name}.toml")
        assert load_design(folder / f"{name}.toml") == design
        designs[name] = [options, behaviour(design), counts]
    stored = shlex.quote(str(folder / "default.toml"))
    overrides = {x: behaviour(simulated(f"--design {stored} {x} --ebn0 2")[0]) for x in OVERRIDES}
    runs = {options: simulated(f"-N 32 {options}")[1] for options in RUNS}
    parts = {"names": names(), "flags": flags(), "designs": designs}
    for name, part in (parts | {"overrides": overrides, "runs": runs}).items():
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in part.items())
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
