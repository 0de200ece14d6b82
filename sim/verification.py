"""The cocotb regression of a design's exported Verilog against the model."""

import json
import re
import shlex
import shutil
import tempfile
import time
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ..common.errors import InputError, ToolError, whole_number
from ..common.storage import StrPath, replacing, write_text
from ..golden.batches import Codes
from ..golden.code_set import AnyDesign, CodeSet, expect_design
from ..golden.design import preset
from ..golden.design_file import save_design
from ..golden.fano import ModelDecoder
from ..golden.fixed import Quantized
from ..golden.settings import PRESETS
from ..golden.sources.stimulus import Stimulus, of_every_code, under_load
from ..hdl.export.verilog import decoder_verilog, top_module
from .batch import RtlDecoder
from .coverage import arrival_events, bins_of, code_coverage
from .hierarchy import searches
from .runner import Outcome, build_simulator, run_tests

_BULK_CYCLES = 1_000_000  # if no frame moved back


@dataclass(frozen=True)
class Verification:
    """What `verify` found.

    Args:
        outcomes: each test's name, failure and time.
        frames: how many frames agreed with the model.
        bins: for each point of functional coverage, the frames that hit it.
        code_coverage: for "line" and "toggle", the points hit and all the points.
        replay: after a mismatch, the command that shows it again.
        waveform: and the file that shows it.
    """

    outcomes: list[Outcome]
    frames: int
    bins: dict[str, int]
    code_coverage: dict[str, tuple[int, int]] = field(default_factory=dict)
    replay: str | None = None
    waveform: Path | None = None

    @property
    def passed(self) -> bool:
        return all(outcome.failure is None for outcome in self.outcomes)

    def save_junit(self, path: StrPath) -> None:
        """Write the outcomes as JUnit XML to `path`."""
        failures = sum(outcome.failure is not None for outcome in self.outcomes)
        counts = {"tests": str(len(self.outcomes)), "failures": str(failures)}
        root = ElementTree.Element("testsuites")
        suite = ElementTree.SubElement(root, "testsuite", {"name": "pacfano verify", **counts})
        for outcome in self.outcomes:
            facts = {"name": outcome.test, "classname": "verify", "time": f"{outcome.seconds:.3f}"}
            case = ElementTree.SubElement(suite, "testcase", facts)
            if outcome.failure is not None:
                ElementTree.SubElement(case, "failure", message=outcome.failure)
        ElementTree.indent(root)
        write_text(path, ElementTree.tostring(root, "unicode") + "\n")


@dataclass(frozen=True)
class Suite:
    """The regression of one piece of Verilog."""

    design: AnyDesign
    verilog: str
    seed: int = 1
    frames: int = 100

    def __post_init__(self) -> None:
        if not searches(self.verilog):
            raise InputError("this Verilog is not a decoder from `pacfano generate`")

    def bulk_mismatches(self) -> tuple[int, Quantized, Codes]:
        """Many frames through the fast harness. Returns their number, and those that differ."""
        design = self.design
        count = max(_BULK_CYCLES // sum(each.min_cycles for each in design.designs), 60)
        frames, codes = of_every_code(design, self.seed, lambda x: x.mixed(count))
        rtl = RtlDecoder(design, self.verilog)
        try:
            found = rtl.decode_quantized(frames, codes)
        except ToolError:  # it hung, or lost a tag
            return len(frames), frames, codes
        differing = found.differences(ModelDecoder(design).decode_quantized(frames, codes))
        return len(frames), frames[differing], codes[differing]

    def under_load(self) -> tuple[Outcome, dict[str, int]]:
        """Frames that do not wait, through the fast harness. Returns the bins that they hit too."""
        design, started = self.design, time.monotonic()
        count = max(_BULK_CYCLES * design.cores // design.min_cycles, 12 * design.buffer)
        frames, arrivals, codes = under_load(design, self.seed, count)
        model = ModelDecoder(design)
        try:
            found = RtlDecoder(design, self.verilog).decode_at(frames, arrivals, codes)
            differing = found.differences(model.decode_at(frames, arrivals, codes))
            failure = f"frame {differing[0]} differs from the model's" if len(differing) else None
        except ToolError as error:
            failure = str(error)
        events = arrival_events(design, model.decode_quantized(frames, codes), arrivals, codes)
        return Outcome("arrivals", failure, time.monotonic() - started), events

    def run(
        self,
        only: str = "",
        *,
        coverage: bool = False,
        waveform: Path | None = None,
        env: Mapping[str, str] | None = None,
    ) -> Verification:
        """The tests whose names match the pattern `only`."""
        top = top_module(self.verilog)
        bulk, suspects, codes = 0, np.zeros(0, np.int8), np.zeros(0, np.uint8)
        if re.search(only, "bulk_frames"):
            bulk, suspects, codes = self.bulk_mismatches()
        options = ["--coverage-line", "--coverage-toggle"] * coverage + ["--trace"] * bool(waveform)
        simulator = build_simulator({"decoder.v": self.verilog}, top, options)
        command = [str(simulator), *["--trace"] * bool(waveform)]
        env = {**(env or {}), "COCOTB_TEST_FILTER": only}
        env |= {"PACFANO_SEED": str(self.seed), "PACFANO_FRAMES": str(self.frames)}
        with tempfile.TemporaryDirectory(prefix="pacfano-") as scratch:
            folder = Path(scratch)
            save_design(self.design, folder / "design.toml")
            write_text(folder / "decoder.v", self.verilog)
            np.savez(folder / "suspects.npz", rows=suspects[:3], codes=codes[:3])
            (folder / "events.jsonl").touch()
            outcomes = (
                []
                if only == "arrivals" and self.design.buffer
                else run_tests(command, top, f"{__package__}.regression", folder, env)
            )
            lines = (folder / "events.jsonl").read_text().splitlines()
            events = sum((Counter(json.loads(line)) for line in lines), Counter[str]())
            if waveform:
                with replacing(waveform) as target:
                    shutil.copyfile(folder / "dump.vcd", target)
            measured = code_coverage(folder / "coverage.dat") if coverage and outcomes else {}
        if self.design.buffer and re.search(only, "arrivals"):
            outcome, hits = self.under_load()
            outcomes, events = [*outcomes, outcome], events + Counter(hits)
        frames = events["frames"] + bulk - len(suspects)
        return Verification(
            outcomes, frames, {b: events[b] for b in bins_of(self.design)}, measured
        )

    def keep_failure(self, test: str, folder: Path) -> tuple[str, Path]:
        """Store what shows a failing test again. Returns the command, and its waveform."""
        design, verilog, waveform = (folder / f"failure.{end}" for end in ("toml", "v", "vcd"))
        save_design(self.design, design)
        write_text(verilog, self.verilog)
        self.run(f"{re.escape(test)}$", waveform=waveform)
        options = {"design": design, "verilog": verilog, "seed": self.seed, "frames": self.frames}
        words = [f"--{name}={value}" for name, value in (options | {"test": test}).items()]
        return shlex.join(["pacfano", "verify", *words]), waveform


def impatient(design: AnyDesign, seed: int) -> AnyDesign:
    """With a cycle limit that some frames just keep, and some just miss."""
    twins = [x.replace(max_cycles=Stimulus(x, seed).at_the_edge()[0]) for x in design.designs]
    return CodeSet(twins) if isinstance(design, CodeSet) else twins[0]


def verify(
    design: AnyDesign,
    *,
    seed: int = 1,
    frames: int = 100,
    folder: StrPath | None = None,
    verilog: str | None = None,
    test: str | None = None,
) -> Verification:
    """Check the exported Verilog against the model, under cocotb and Verilator.

    Args:
        design: what to check: a `Design` or a `CodeSet`.
        seed: of the frames.
        frames: how many noisy frames go beside the directed tests.
        folder: where a mismatch leaves its waveform.
        verilog: the text to check in place of the design's own.
        test: run only the tests whose names contain this.
    """
    expect_design(design)
    seed = whole_number("the seed", seed, 0, 2**63 - 1)
    frames = whole_number("the number of frames", frames, 1, 100_000)
    suite = Suite(design, decoder_verilog(design) if verilog is None else verilog, seed, frames)
    report = suite.run(re.escape(test or ""), coverage=True)
    failed = [(suite, outcome.test) for outcome in report.outcomes if outcome.failure]
    if verilog is None and test is None:
        # Few frames reach a large cycle limit, and none on its very last step. A twin of the
        # design with a small one takes those cases.
        twin = impatient(design, seed)
        suite = replace(suite, design=twin, verilog=decoder_verilog(twin))
        edge = suite.run("cycle_limit|extreme|pure_noise")
        failed += [(suite, outcome.test) for outcome in edge.outcomes if outcome.failure]
        renamed = [replace(o, test=f"{o.test} (limit {twin.max_cycles})") for o in edge.outcomes]
        bins = {name: report.bins[name] + edge.bins[name] for name in report.bins}
        if any(design == preset(name) for name in PRESETS):
            empty = ", ".join(name for name in bins if not bins[name])
            renamed.append(
                Outcome("functional coverage", f"never hit: {empty}" if empty else None, 0)
            )
        total = report.frames + edge.frames
        report = replace(report, outcomes=report.outcomes + renamed, frames=total, bins=bins)
    failed = [(suite, name) for suite, name in failed if name != "arrivals"]  # it has no waveform
    if failed and folder is not None:
        suite, name = failed[0]
        replay, waveform = suite.keep_failure(name, Path(folder))
        report = replace(report, replay=replay, waveform=waveform)
    return report
