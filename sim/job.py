"""Passes a regression's inputs into the simulator's process, and its coverage counts back out.

Both travel as files in the folder where the simulator runs.
"""

import json
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..common.storage import write_text
from ..golden.batches import Codes, Masks
from ..golden.code_set import AnyDesign, load_any_design
from ..golden.design_file import save_design
from ..golden.fixed import Quantized

FRAMES_CHECKED = "frames"
"""Among the counts, this key holds the frames that were checked. Every other key is a bin."""

_DESIGN_FILE = "design.toml"
_VERILOG_FILE = "decoder.v"
_STIMULUS_FILE = "stimulus.npz"
_COUNTS_FILE = "counts.jsonl"


@dataclass(frozen=True)
class Job:
    """Holds what the cocotb tests need to know.

    Args:
        design: the design whose model predicts the results.
        verilog: the text that is being simulated.
        seed: the seed of all frames.
        noisy_frames: how many frames the test of that name sends.
        suspects: frames that the batch simulator decoded wrongly, as `[frames, longest N]`.
        suspect_codes: the number of each suspect's code, as `[frames]`.
        suspect_masks: each suspect's RNTI, which a core without one does not get.
    """

    design: AnyDesign
    verilog: str
    seed: int
    noisy_frames: int
    suspects: Quantized
    suspect_codes: Codes
    suspect_masks: Masks

    def save(self, folder: Path) -> None:
        """Write the job's files into `folder`."""
        save_design(self.design, folder / _DESIGN_FILE)
        write_text(folder / _VERILOG_FILE, self.verilog)
        np.savez(
            folder / _STIMULUS_FILE,
            seed=self.seed,
            noisy_frames=self.noisy_frames,
            suspects=self.suspects,
            suspect_codes=self.suspect_codes,
            suspect_masks=self.suspect_masks,
        )

    @classmethod
    def load(cls, folder: Path) -> "Job":
        """Return the job that was saved into `folder`."""
        with np.load(folder / _STIMULUS_FILE) as stimulus:
            return cls(
                design=load_any_design(folder / _DESIGN_FILE),
                verilog=(folder / _VERILOG_FILE).read_text(encoding="utf-8"),
                seed=int(stimulus["seed"]),
                noisy_frames=int(stimulus["noisy_frames"]),
                suspects=stimulus["suspects"],
                suspect_codes=stimulus["suspect_codes"],
                suspect_masks=stimulus["suspect_masks"],
            )


def add_counts(folder: Path, counts: Mapping[str, int]) -> None:
    """Record the counts of one test that has passed."""
    with (folder / _COUNTS_FILE).open("a") as file:
        print(json.dumps(counts), file=file)


def total_counts(folder: Path) -> Counter[str]:
    """Return the sum of the counts that the tests have recorded in `folder`."""
    total: Counter[str] = Counter()
    path = folder / _COUNTS_FILE
    if path.exists():
        for line in path.read_text().splitlines():
            total.update(json.loads(line))
    return total
