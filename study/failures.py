"""Frames that failed in a run, stored so that any decoder can replay them."""

import json
import zipfile
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..common.errors import expect
from ..common.frames import Bits, Reals, as_bits, as_llrs
from ..common.storage import StrPath, as_path, check_ending, replacing
from ..golden import Decoded, InputError
from .decoders import OPTIONS, kind_of
from .experiment import Experiment
from .records import experiment_from, experiment_record
from .results import Results


@dataclass(frozen=True, eq=False)
class Failures:
    """Frames that failed, one a row.

    Args:
        experiment: the run that they come from.
        points: each frame's point.
        numbers: each frame's number at its point.
        data: the bits sent.
        llrs: what was received.
    """

    experiment: Experiment
    points: Reals
    numbers: np.ndarray
    data: Bits
    llrs: Reals

    @classmethod
    def of(cls, results: Results) -> "Failures":
        """The first hundred of each point of `results`, drawn again from the seed."""
        experiment = expect("results", results, Results).experiment
        places = [(x, number) for x, tally in results.points.items() for number in tally.failures]
        frames = [next(experiment.frames(point, number, number + 1)) for point, number in places]
        return cls(
            experiment,
            np.array([point for point, _ in places], float),
            np.array([number for _, number in places], np.int64),
            np.array([data for data, _ in frames], np.uint8).reshape(-1, experiment.k),
            np.array([llrs for _, llrs in frames], float).reshape(-1, experiment.n),
        )

    def for_decoder(self, **options: Any) -> "Failures":
        """The same frames, to be replayed otherwise.

        Args:
            options: arguments of `Experiment`, such as `decoder="list", list_size=128`.
        """
        if options.get("decoder", self.experiment.decoder) != self.experiment.decoder:
            kept = kind_of(options["decoder"]).options
            options = {name: None for name in OPTIONS if name not in kept} | options
        options = {"frame_period": None, "source": "channel"} | options
        return replace(self, experiment=replace(self.experiment, **options))

    def replay(self) -> Decoded:
        """Decode the frames again, each without a deadline."""
        whole = Decoded.empty(*self.data.shape)
        for point in np.unique(self.points):
            rows = self.points == point
            part = self.experiment.decoder_at(float(point)).decode(self.llrs[rows])
            for name, values in vars(part).items():
                getattr(whole, name)[rows] = values
        return whole

    def save(self, path: StrPath) -> None:
        """As .npz at `path`. The record in `experiment` carries the format's version."""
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
        """From the file at `path`."""
        try:
            with np.load(as_path(path), allow_pickle=False) as file:
                experiment = experiment_from(json.loads(str(file["experiment"])))
                data, llrs = (
                    as_bits(file["data"], experiment.k),
                    as_llrs(file["llrs"], experiment.n),
                )
                return cls(experiment, file["points"], file["numbers"], data, llrs)
        except InputError as error:
            raise InputError(f"{path} cannot be read: {error}") from None
        except (KeyError, ValueError, TypeError, EOFError, zipfile.BadZipFile):
            raise InputError(f"{path} is not a file from `simulate --save-failures`") from None
