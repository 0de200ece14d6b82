"""Verifies a design's exported Verilog against the model, as `pacfano verify` does."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ..common.errors import InputError, one_of, option, whole_number
from ..common.storage import StrPath
from ..golden.code_set import AnyDesign, CodeSet, expect_design
from ..golden.presets import preset
from ..golden.settings import PRESETS
from ..golden.sources.stimulus import Stimulus
from ..hdl.export.verilog import decoder_verilog
from .report import Outcome, Verification
from .software import verify_library
from .suite import BATCH_TESTS, Suite

# These tests send the frames that come near a cycle limit.
_TIGHT_LIMIT_TESTS = "cycle_limit|extreme|pure_noise|false_starts|crc_tries"


class _Failure(NamedTuple):
    """Names a test that failed, and the suite that it failed in."""

    suite: Suite
    test: str


def verify(
    design: AnyDesign,
    *,
    seed: int = 1,
    frames: int = 100,
    folder: StrPath | None = None,
    verilog: str | None = None,
    test: str | None = None,
    on: str = "rtl",
) -> Verification:
    """Check the exported Verilog, under cocotb and Verilator, or the C library against the model.

    Args:
        design: what to check: a `Design` or a `CodeSet`.
        seed: the seed of all frames.
        frames: how many noisy frames are sent besides those of the directed tests.
        folder: where a mismatch leaves its waveform, and the files that replay it.
        verilog: the text to check in place of the design's own.
        test: run only the tests whose names contain this text.
        on: "rtl" checks the Verilog, and "c" the C library.
    """
    expect_design(design)
    seed = whole_number("the seed", seed, low=0, high=2**63 - 1)
    frames = whole_number("the number of frames", frames, low=1, high=100_000)
    if one_of(option("on"), on, ("rtl", "c")) == "c":
        if verilog is not None:
            raise InputError(f"{option('verilog')} does not go with {option('on', 'c')}")
        return verify_library(design, with_tight_limit(design, seed), seed, frames, test or "")
    is_full_run = verilog is None and test is None
    if verilog is None:
        verilog = decoder_verilog(design)

    suite = Suite(design, verilog, seed, frames)
    report = suite.run(re.escape(test or ""), coverage=True)
    failures = _replayable_failures(suite, report)

    if is_full_run:
        # Few frames reach a large cycle limit, and none ends on its very last cycle. A variant of
        # the design with a tight limit covers those cases.
        tight = with_tight_limit(design, seed)
        tight_suite = Suite(tight, decoder_verilog(tight), seed, frames)
        tight_report = tight_suite.run(_TIGHT_LIMIT_TESTS)
        failures += _replayable_failures(tight_suite, tight_report)
        report = _merged(report, tight_report, label=f"limit {tight.max_cycles}")
        # Only a preset fails for an empty bin. Another design's empty bins are just reported.
        if any(design == preset(name) for name in PRESETS):
            report = replace(report, outcomes=[*report.outcomes, _coverage_outcome(report.bins)])

    if failures and folder is not None:
        first = failures[0]
        kept = first.suite.keep_failure(first.test, Path(folder))
        report = replace(report, replay=kept.replay, waveform=kept.waveform)
    return report


def with_tight_limit(design: AnyDesign, seed: int) -> AnyDesign:
    """Return the design with a cycle limit that some frames of a `seed` just keep or just miss."""
    variants = []
    for each in design.designs:
        limit, _ = Stimulus(each, seed).near_cycle_limit()
        variants.append(each.replace(max_cycles=limit))
    return CodeSet(variants) if isinstance(design, CodeSet) else variants[0]


def _replayable_failures(suite: Suite, report: Verification) -> list[_Failure]:
    """Return the failures in a suite's `report` that cocotb can show in a waveform."""
    return [
        _Failure(suite, outcome.test)
        for outcome in report.outcomes
        if outcome.failure and outcome.test not in BATCH_TESTS
    ]


def _merged(report: Verification, extra: Verification, label: str) -> Verification:
    """Return `report` with the frames, bins and tests of `extra`, whose names get a `label`."""
    labelled = [replace(outcome, test=f"{outcome.test} ({label})") for outcome in extra.outcomes]
    return replace(
        report,
        outcomes=report.outcomes + labelled,
        frames=report.frames + extra.frames,
        bins={name: hits + extra.bins[name] for name, hits in report.bins.items()},
    )


def _coverage_outcome(bins: Mapping[str, int]) -> Outcome:
    """Return an outcome that fails if any bin is empty."""
    empty = [name for name, hits in bins.items() if not hits]
    failure = f"never hit: {', '.join(empty)}" if empty else None
    return Outcome("functional coverage", failure, seconds=0)
