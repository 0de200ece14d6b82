"""Follows the search of one frame, and says why it ended as it did."""

import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ...common.errors import InputError, expect, one_of, option, whole_number
from ...common.frames import Decoded
from ...common.storage import StrPath
from ...golden import Design, ModelDecoder, PacCode
from ...golden.design import refuse_segmented, without_sync_word
from ...golden.fano import Move
from ..failures import Failures
from .diagnosis import bits_decided, diagnose
from .frames import Frames, choose_frame, drawn_frames, given_frames
from .plot import SearchPicture, plot_search

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class SearchTrace:
    """The search of one frame. Printed, it says what happened; in a notebook, it draws itself.

    Args:
        design: the design that searched.
        frame: the frame's number in its source.
        moves: every move, as from `ModelDecoder.trace`.
        result: the decoder's result for the frame.
        chosen: the path metric at the start, and after each node of the path that the search ended
            on. After a timeout, that path is incomplete.
        sent: the same for the path that was sent, or `None` if that is not known.
        outcome: "correct", "timeout", "likelier" (a wrong path was likelier), "quantized" (it only
            seemed so in fixed point) or "passed by" (the sent path was likelier). If the sent path
            is not known: "decoded", "timeout" or "rejected" (by the CRC).
        explanation: the outcome in a sentence.
    """

    design: Design
    frame: int
    moves: np.ndarray
    result: Decoded
    chosen: np.ndarray
    sent: np.ndarray | None
    outcome: str
    explanation: str

    def __repr__(self) -> str:
        return f"{self._heading()}.\n{self.explanation}"

    def _heading(self) -> str:
        kinds = self.moves["kind"]
        backtracks = np.count_nonzero(kinds == Move.BLOCKED)
        return (
            f"Frame {self.frame} of {self.design.code}: {self.result.cycles[0]:,} cycles, "
            f"{np.count_nonzero(kinds == Move.FORWARD):,} moves forward, "
            f"{backtracks:,} {'backtrack' if backtracks == 1 else 'backtracks'}, "
            f"final metric {self.chosen[-1]}"
        )

    def plot(
        self, path: StrPath | None = None, *, ax: "Axes | None" = None, what: str = "all"
    ) -> "Axes":
        """Draw the search, and return the axes of the first panel.

        Args:
            path: a .png, .svg or .pdf file to write.
            ax: matplotlib's axes to draw one panel into.
            what: the metric against "depth", the metric against "time", the "progress" in depth
                against time, or "all" three. With `ax`, "all" means "depth".
        """
        what = one_of("what", what, ("all", "depth", "time", "progress"))
        picture = SearchPicture(
            repr(self), bits_decided(self.design), self.moves, self.chosen, self.sent
        )
        return plot_search(picture, path, ax, what)

    def _repr_png_(self) -> bytes:
        with tempfile.TemporaryDirectory() as folder:
            self.plot(Path(folder, "search.png"))
            return Path(folder, "search.png").read_bytes()


def trace(
    design: Design | PacCode | Failures,
    llrs: ArrayLike | None = None,
    sent: ArrayLike | None = None,
    *,
    ebn0_db: float | None = None,
    seed: int | None = None,
    frame: int | str | None = None,
) -> SearchTrace:
    """Return the fixed-point decoder's search of one frame.

    Args:
        design: the design; or `Failures`, which bring their own design and frames.
        llrs: one frame or several, as for `decode`.
        sent: the payload that was sent in each of those frames, if it is known.
        ebn0_db: in place of `llrs`, draws the frames that `simulate` draws at this Eb/N0.
        seed: the seed of those frames; by default 1.
        frame: the number of the frame, from 0; or "failed" for the first frame that fails. By
            default it is the first frame that backtracks, or else the first of all. Of
            `Failures`, it is the first.
    """
    if isinstance(design, Failures):
        if any(given is not None for given in (llrs, sent, ebn0_db, seed)):
            raise InputError("saved failures bring their own frames: choose one by its number")
        failures = design.for_decoder(decoder="fixed", on="model")
        design, llrs, sent = failures.experiment.design, failures.llrs, failures.data
        frame = frame or 0
    design = Design(design) if isinstance(design, PacCode) else expect("design", design, Design)
    design = without_sync_word(design)  # the frames are cut out
    refuse_segmented(design, "a trace")
    if frame not in (None, "failed"):
        frame = whole_number(f"{option('frame')}, unless it is failed,", frame, 0, 2**40)

    if llrs is not None:
        if ebn0_db is not None or seed is not None:
            raise InputError("ebn0_db and seed draw frames, and so do not go with llrs")
        source = given_frames(design, llrs, sent, frame)
    elif ebn0_db is None or sent is not None:
        raise InputError("trace needs llrs, with or without what was sent, or else ebn0_db")
    else:
        source = drawn_frames(design, ebn0_db, 1 if seed is None else seed, frame)
    return _trace_frame(design, choose_frame(design, source, frame))


def _trace_frame(design: Design, frames: Frames) -> SearchTrace:
    """Trace the first of `frames`."""
    model = ModelDecoder(design)
    llrs = frames.llrs[:1]
    quantized = model.quantize(llrs)
    result = model.decode_quantized(quantized)
    moves = model.trace(quantized)
    chosen = _last_path(moves)
    payload = None if frames.sent is None else frames.sent[0]
    sent, outcome, explanation = diagnose(design, llrs, quantized, result, chosen, payload)
    return SearchTrace(design, frames.first, moves, result, chosen, sent, outcome, explanation)


def _last_path(moves: np.ndarray) -> np.ndarray:
    """Return the metrics of the path on which the `moves` end."""
    forward = moves[moves["kind"] == Move.FORWARD]
    depth = moves["node"][-1] + (moves["kind"][-1] == Move.FORWARD)
    metrics = np.zeros(forward["node"].max(initial=0) + 2, np.int64)
    nodes, from_the_end = np.unique(forward["node"][::-1], return_index=True)
    metrics[nodes + 1] = forward["metric"][::-1][from_the_end]
    return metrics[: depth + 1]
