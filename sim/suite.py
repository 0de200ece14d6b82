"""Runs the regression on one piece of Verilog: the cocotb tests, and those of many frames."""

import re
import shlex
import shutil
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..common.errors import InputError, ToolError
from ..common.storage import replacing, replacing_files, write_text
from ..golden.batches import Codes, Masks, masks_of
from ..golden.code_set import AnyDesign
from ..golden.design_file import save_design
from ..golden.fixed import Quantized
from ..golden.model import ModelDecoder
from ..golden.sources.stimulus import of_every_code, under_load, with_random_masks
from ..hdl.export.verilog import top_module
from .batch import RtlDecoder
from .coverage import arrival_hits, bins_of
from .hierarchy import search_prefixes
from .job import FRAMES_CHECKED, Job, total_counts
from .report import Outcome, Verification
from .runner import build_simulator, read_code_coverage, run_tests
from .stream_checks import Checked, check_arrivals, check_bulk

ARRIVALS_TEST = "arrivals"
BULK_STREAM_TEST = "bulk_stream"
BATCH_TESTS = ARRIVALS_TEST, BULK_STREAM_TEST
"""The names of the tests that run in the batch simulator alone, and so have no waveform."""

# A run of the batch simulator takes about this many clocks, if no frame backtracks.
_BULK_CYCLES = 1_000_000
_BULK_STREAM_CYCLES = 200_000  # fewer, as a stream has many false starts
_LEAST_BULK_FRAMES = 60
# Of the frames that differ in the bulk run, cocotb traces this many.
_TRACED_SUSPECTS = 3


class BulkRun(NamedTuple):
    """Holds what the batch simulator found among many frames.

    Args:
        frames: how many frames were decoded.
        suspects: the frames whose results differ from the model's, as `[suspects, longest N]`.
        suspect_codes: the number of each suspect's code, as `[suspects]`.
        suspect_masks: each suspect's RNTI, as `[suspects]`.
    """

    frames: int
    suspects: Quantized
    suspect_codes: Codes
    suspect_masks: Masks


class BatchRun(NamedTuple):
    """Holds the outcome of a test in the batch simulator, and how many frames hit each bin."""

    outcome: Outcome
    hits: dict[str, int]


class KeptFailure(NamedTuple):
    """Holds the command that shows a failure again, and the path of the failure's waveform."""

    replay: str
    waveform: Path


@dataclass
class _Findings:
    """Collects the outcomes, the counts of frames and bins, and Verilator's code coverage."""

    outcomes: list[Outcome] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)
    code_coverage: dict[str, tuple[int, int]] = field(default_factory=dict)


_NO_BULK_RUN = BulkRun(0, np.zeros(0, np.int8), np.zeros(0, np.uint8), np.zeros(0, np.uint16))


@dataclass(frozen=True)
class Suite:
    """Checks one piece of Verilog against the model of a design.

    Args:
        design: the design whose model predicts the results.
        verilog: the text to simulate.
        seed: the seed of all frames.
        frames: how many frames the test `noisy_frames` sends.
    """

    design: AnyDesign
    verilog: str
    seed: int = 1
    frames: int = 100

    def __post_init__(self) -> None:
        if not search_prefixes(self.verilog):
            raise InputError("this Verilog is not a decoder from `pacfano generate`")

    def run(
        self,
        only: str = "",
        *,
        coverage: bool = False,
        waveform: Path | None = None,
        env: Mapping[str, str] | None = None,
    ) -> Verification:
        """Run the tests, and return the report.

        Args:
            only: a regular expression. Only the tests whose names contain a match are run.
            coverage: whether Verilator measures line and toggle coverage.
            waveform: where to write a VCD file of the cocotb tests.
            env: more environment variables for the cocotb simulator.
        """
        has_bulk_frames = not self.design.sync_word and re.search(only, "bulk_frames")
        bulk = self.bulk_mismatches() if has_bulk_frames else _NO_BULK_RUN
        batch_tests = [run for name, run in self._batch_tests().items() if re.search(only, name)]
        is_batch_only = only in BATCH_TESTS or (self.design.sync_word and "bulk" in only)
        if batch_tests and is_batch_only:
            findings = _Findings()  # cocotb would refuse a filter that leaves it no test.
        else:
            environment = {**(env or {}), "COCOTB_TEST_FILTER": only}
            findings = self._run_cocotb(bulk, environment, coverage, waveform)
        for run in batch_tests:
            outcome, hits = run()
            findings.outcomes.append(outcome)
            findings.counts.update(hits)
        return Verification(
            outcomes=findings.outcomes,
            frames=findings.counts[FRAMES_CHECKED] + bulk.frames - len(bulk.suspects),
            bins={name: findings.counts[name] for name in bins_of(self.design)},
            code_coverage=findings.code_coverage,
        )

    def _batch_tests(self) -> dict[str, Callable[[], BatchRun]]:
        """Return the design's tests that need only the batch simulator, by name."""
        tests: dict[str, Callable[[], BatchRun]] = {}
        if self.design.sync_word:
            tests[BULK_STREAM_TEST] = lambda: self._check_stream(BULK_STREAM_TEST, check_bulk)
        if self.design.buffer:
            tests[ARRIVALS_TEST] = self.under_load
        return tests

    def _check_stream(self, test: str, check: Callable[..., Checked]) -> BatchRun:
        """Run one of the checks of stream_checks.py, as the `test` of this name."""
        started = time.monotonic()
        design = self.design.designs[0]
        clocks_per_frame = max(design.min_cycles, design.frame_bits)
        count = max(_BULK_STREAM_CYCLES // clocks_per_frame, _LEAST_BULK_FRAMES, 12 * design.buffer)
        rtl = RtlDecoder(design, self.verilog)
        try:
            failure, frames, hits = check(rtl, self.seed, count)
        except ToolError as error:
            failure, frames, hits = str(error), 0, Counter()
        outcome = Outcome(test, failure, time.monotonic() - started)
        return BatchRun(outcome, {**hits, FRAMES_CHECKED: frames})

    def bulk_mismatches(self) -> BulkRun:
        """Decode many frames in the batch simulator, and find those that differ from the model."""
        design = self.design
        cycles_for_all_codes = sum(each.min_cycles for each in design.designs)
        per_code = max(_BULK_CYCLES // cycles_for_all_codes, _LEAST_BULK_FRAMES)
        frames, codes = of_every_code(design, self.seed, lambda stimulus: stimulus.bulk(per_code))
        frames, rntis = with_random_masks(design, self.seed, frames, codes)
        masks = masks_of(design, codes, rntis)
        rtl = RtlDecoder(design, self.verilog)
        try:
            found = rtl.decode_quantized(frames, codes, rntis)
        except ToolError:  # The core hung or lost a tag, so any frame may be at fault.
            return BulkRun(len(frames), frames, codes, masks)
        differing = found.differences(ModelDecoder(design).decode_quantized(frames, codes, rntis))
        return BulkRun(len(frames), frames[differing], codes[differing], masks[differing])

    def under_load(self) -> BatchRun:
        """Run the arrivals test: frames come at given clocks, and the model predicts each abort."""
        if self.design.sync_word:
            return self._check_stream(ARRIVALS_TEST, check_arrivals)
        started = time.monotonic()
        design = self.design
        count = max(_BULK_CYCLES * design.cores // design.min_cycles, 12 * design.buffer)
        frames, arrivals, codes = under_load(design, self.seed, count)
        frames, rntis = with_random_masks(design, self.seed, frames, codes)
        model = ModelDecoder(design)
        failure = None
        try:
            found = RtlDecoder(design, self.verilog).decode_at(frames, arrivals, codes, rntis)
        except ToolError as error:
            failure = str(error)
        else:
            differing = found.differences(model.decode_at(frames, arrivals, codes, rntis))
            if len(differing):
                failure = f"frame {differing[0]} differs from the model's"
        hits = arrival_hits(design, model.decode_quantized(frames, codes, rntis), arrivals, codes)
        return BatchRun(Outcome(ARRIVALS_TEST, failure, time.monotonic() - started), hits)

    def keep_failure(self, test: str, folder: Path) -> KeptFailure:
        """Write the design, the Verilog and the waveform of a failing `test` into `folder`."""
        design_file = folder / "failure.toml"
        verilog_file = folder / "failure.v"
        waveform = folder / "failure.vcd"
        with replacing_files(folder) as scratch:
            save_design(self.design, scratch / design_file.name)
            write_text(scratch / verilog_file.name, self.verilog)
            self.run(f"{re.escape(test)}$", waveform=scratch / waveform.name)
        command = [
            "pacfano",
            "verify",
            f"--design={design_file}",
            f"--verilog={verilog_file}",
            f"--seed={self.seed}",
            f"--frames={self.frames}",
            f"--test={test}",
        ]
        return KeptFailure(shlex.join(command), waveform)

    def _run_cocotb(
        self, bulk: BulkRun, env: Mapping[str, str], coverage: bool, waveform: Path | None
    ) -> _Findings:
        """Build the cocotb simulator, and run the tests of regression.py in a scratch folder."""
        build_options = []
        run_options = []
        if coverage:
            build_options += ["--coverage-line", "--coverage-toggle"]
        if waveform:
            build_options.append("--trace")
            run_options.append("--trace")
        top = top_module(self.verilog)
        simulator = build_simulator({"decoder.v": self.verilog}, top, build_options)
        job = Job(
            design=self.design,
            verilog=self.verilog,
            seed=self.seed,
            noisy_frames=self.frames,
            suspects=bulk.suspects[:_TRACED_SUSPECTS],
            suspect_codes=bulk.suspect_codes[:_TRACED_SUSPECTS],
            suspect_masks=bulk.suspect_masks[:_TRACED_SUSPECTS],
        )
        with tempfile.TemporaryDirectory(prefix="pacfano-") as scratch:
            folder = Path(scratch)
            job.save(folder)
            module = "stream_regression" if self.design.sync_word else "regression"
            tests = f"{__package__}.{module}"
            outcomes = run_tests([simulator, *run_options], top, tests, folder, env)
            findings = _Findings(outcomes, total_counts(folder))
            if waveform:
                with replacing(waveform) as target:
                    shutil.copyfile(folder / "dump.vcd", target)
            if coverage:
                findings.code_coverage = read_code_coverage(folder / "coverage.dat")
        return findings
