"""Frames that failed in a run, stored so that any decoder can replay them."""

import json
import zipfile
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..common.errors import InputError, expect
from ..common.frames import Bits, Decoded, Reals, as_bits, as_llrs
from ..common.storage import StrPath, as_path, check_ending, replacing
from ..golden.design import without_sync_word
from .decoders import DECODER_OPTIONS, kind_of
from .experiment import Experiment
from .records import experiment_from, experiment_record
from .results import Results


@dataclass(frozen=True, eq=False)
class Failures:
    """The frames that failed in a run. Each array has a row for each frame.

    Args:
        experiment: the experiment in which the frames failed.
        points: each frame's point.
        numbers: each frame's number at its point.
        data: the data bits that were sent, `[frames, k]`.
        llrs: the LLRs that were received, `[frames, n]`.
    """

    experiment: Experiment
    points: Reals
    numbers: np.ndarray
    data: Bits
    llrs: Reals

    @classmethod
    def of(cls, results: Results) -> "Failures":
        """Return the first hundred failures of each point of `results`, redrawn from the seed."""
        experiment = expect("results", results, Results).experiment
        points = []
        numbers = []
        data_rows = []
        llr_rows = []
        for point, tally in results.points.items():
            for number in tally.failures:
                data, llrs = next(experiment.frames(point, number, number + 1))
                points.append(point)
                numbers.append(number)
                data_rows.append(data)
                llr_rows.append(llrs)
        return cls(
            experiment,
            points=np.array(points, float),
            numbers=np.array(numbers, np.int64),
            data=np.array(data_rows, np.uint8).reshape(-1, experiment.k),
            llrs=np.array(llr_rows, float).reshape(-1, experiment.n),
        )

    def for_decoder(self, **options: Any) -> "Failures":
        """Return these frames with a changed experiment, so that another decoder replays them.

        Args:
            options: arguments of `Experiment`, such as `decoder="list", list_size=128`.
        """
        # A replay has no deadline and draws no frame, so these two must not restrict the decoder.
        changes: dict[str, Any] = {"frame_period": None, "source": "channel"}
        decoder = options.get("decoder", self.experiment.decoder)
        changes["design"] = without_sync_word(self.experiment.design)  # the frames are cut out
        if decoder != self.experiment.decoder:
            for name in DECODER_OPTIONS:
                if name not in kind_of(decoder).defaults:
                    changes[name] = None
        return replace(self, experiment=replace(self.experiment, **(changes | options)))

    def replay(self) -> Decoded:
        """Decode the frames again, each with no deadline."""
        result = Decoded.empty(*self.data.shape)
        for point in np.unique(self.points):
            rows = self.points == point
            at_point = self.experiment.decoder_at(float(point)).decode(self.llrs[rows])
            for field in fields(Decoded):
                getattr(result, field.name)[rows] = getattr(at_point, field.name)
        return result

    def save(self, path: StrPath) -> None:
        """Write the frames to the .npz file at `path`.

        The file's entry `experiment` is a record in JSON, which also has the format's version.
        """
        check_ending(path, "NumPy's archive")
        with replacing(path) as scratch, scratch.open("wb") as file:
            np.savez_compressed(
                file,
                experiment=json.dumps(experiment_record(self.experiment)),
                points=self.points,
                numbers=self.numbers,
                data=self.data,
                llrs=self.llrs,
            )

    @classmethod
    def load(cls, path: StrPath) -> "Failures":
        """Return the frames that `save` wrote to the file at `path`."""
        try:
            with np.load(as_path(path), allow_pickle=False) as file:
                experiment = experiment_from(json.loads(str(file["experiment"])))
                data = as_bits(file["data"], experiment.k)
                llrs = as_llrs(file["llrs"], experiment.n)
                return cls(experiment, file["points"], file["numbers"], data, llrs)
        except InputError as error:
            raise InputError(f"{path} cannot be read: {error}") from None
        except (KeyError, ValueError, TypeError, EOFError, zipfile.BadZipFile):
            raise InputError(f"{path} is not a file from `simulate --save-failures`") from None
