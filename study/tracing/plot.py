"""Draws the search of one frame: its tree, and its metric and its depth against time."""

import textwrap
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...common.storage import StrPath
from ...golden.fano import Move
from ..drawing import figure, panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CHOSEN, _SENT, _THRESHOLD, _BLOCKED, _TRIED = "C0", "C2", "C1", "C3", "0.45"
_MOST_SINGLE_MOVES = 2000  # more moves than this are drawn as bands
_BANDS = 400
_MOST_MARKERS = 150
_TITLE_COLUMNS = 135
_METRIC_LABEL = "path metric, in quantizer steps"
_DEPTH_LABEL = "depth, in bits decided"


class SearchPicture(NamedTuple):
    """What is drawn of a search. `SearchTrace` describes the moves and the paths."""

    title: str
    bits: np.ndarray
    """The number of bits that are decided at each depth."""
    moves: np.ndarray
    chosen: np.ndarray
    sent: np.ndarray | None


def plot_search(
    picture: SearchPicture, path: StrPath | None, ax: "Axes | None", what: str
) -> "Axes":
    """Draw `what` of a search, as `SearchTrace.plot` describes."""
    if what != "all" or ax is not None:
        draw = {"time": _draw_metric_in_time, "progress": _draw_progress}.get(what, _draw_tree)
        with figure(path, ax=ax) as axes:
            draw(axes, picture)
        return axes
    with panels(path, "AB;AC", size=(11.5, 5.4)) as axes:
        _draw_tree(axes["A"], picture)
        _draw_metric_in_time(axes["B"], picture)
        _draw_progress(axes["C"], picture)
        axes["B"].sharex(axes["C"])
        axes["B"].set_xlabel("")
        title = "\n".join(
            textwrap.fill(line, _TITLE_COLUMNS) for line in picture.title.splitlines()
        )
        axes["A"].figure.suptitle(title, fontsize="medium")
    return axes["A"]


def _depth_after(moves: np.ndarray) -> np.ndarray:
    return moves["node"] + (moves["kind"] == Move.FORWARD)


def _metric_after(moves: np.ndarray) -> np.ndarray:
    """Return the metric of the path after each move. A blocked move leaves the path as it was."""
    has_moved = moves["kind"] != Move.BLOCKED
    latest = np.maximum.accumulate(np.where(has_moved, np.arange(len(moves)) + 1, 0))
    return np.concatenate([[0], moves["metric"]])[latest]


def _draw_tree(axes: "Axes", picture: SearchPicture) -> None:
    """Draw every branch that the search took or found blocked, and the two paths on top."""
    from matplotlib.collections import LineCollection

    moves, bits = picture.moves, picture.bits
    before = np.concatenate([[0], _metric_after(moves)[:-1]])
    branches = np.column_stack([moves["node"], before, moves["metric"]])
    # The search takes a branch again at each lower threshold. Once is enough for the picture.
    taken = np.unique(branches[moves["kind"] == Move.FORWARD], axis=0)
    node, start, end = taken.T
    segments = np.column_stack([bits[node], start, bits[node + 1], end]).reshape(-1, 2, 2)
    opacity = float(np.clip(600 / max(len(taken), 1), 0.12, 0.8))
    tree = LineCollection(list(segments), colors=_TRIED, linewidths=0.7, alpha=opacity)
    axes.add_collection(tree)
    axes.plot([], [], color=_TRIED, linewidth=0.7, label="branches tried")

    node, start, end = np.unique(branches[moves["kind"] == Move.BLOCKED], axis=0).T
    if 0 < len(node) <= _MOST_MARKERS:
        is_complete = node == len(bits) - 1  # such a path is blocked by its CRC
        ahead = bits[np.where(is_complete, node, node + 1)]
        end = np.where(is_complete, start, end)
        axes.plot([bits[node], ahead], [start, end], color=_BLOCKED, linewidth=0.6, linestyle=":")
        axes.plot(ahead, end, "x", color=_BLOCKED, markersize=5, label="blocked: a backtrack")

    depths = bits[: len(picture.chosen)]
    axes.step(depths, _thresholds(picture), where="pre", color=_THRESHOLD, label="threshold")
    is_complete = len(picture.chosen) == len(bits)
    label = "chosen path" if is_complete else "last path"
    axes.plot(depths, picture.chosen, color=_CHOSEN, linewidth=2.6, label=label)
    if picture.sent is not None:
        axes.plot(bits, picture.sent, "--", color=_SENT, linewidth=1.8, label="sent path")
    axes.set(xlabel=_DEPTH_LABEL, ylabel=_METRIC_LABEL)
    axes.locator_params(integer=True)


def _thresholds(picture: SearchPicture) -> np.ndarray:
    """Return the threshold that each branch of the path had to meet, when it was last taken."""
    forward = picture.moves[picture.moves["kind"] == Move.FORWARD][::-1]
    _, latest = np.unique(forward["node"], return_index=True)
    after = np.concatenate([[0], forward["threshold"][latest]])[: len(picture.chosen)]
    # A move may raise the threshold, but only once its branch has been taken.
    return np.minimum(after, np.concatenate([[0], after[:-1]]))


def _draw_metric_in_time(axes: "Axes", picture: SearchPicture) -> None:
    moves = picture.moves
    _draw_in_time(axes, moves, _metric_after(moves), _CHOSEN, "path metric")
    _draw_in_time(axes, moves, moves["threshold"], _THRESHOLD, "threshold")
    axes.set_ylabel("metric")
    axes.margins(y=0.2)  # leaves room for the legend


def _draw_progress(axes: "Axes", picture: SearchPicture) -> None:
    moves = picture.moves
    depth = picture.bits[_depth_after(moves)]
    _draw_in_time(axes, moves, depth, _CHOSEN, None)
    is_blocked = moves["kind"] == Move.BLOCKED
    if 0 < is_blocked.sum() <= _MOST_MARKERS:
        cycles = moves["cycle"][is_blocked]
        axes.plot(cycles, depth[is_blocked], "x", color=_BLOCKED, markersize=5, label="backtrack")
    axes.set_ylabel(_DEPTH_LABEL)


def _draw_in_time(
    axes: "Axes", moves: np.ndarray, values: np.ndarray, color: str, label: str | None
) -> None:
    """Draw the value after each move. For a long search, draw its range and its mean."""
    cycles = moves["cycle"]
    axes.set_xlabel("time, in clock cycles")
    axes.locator_params(integer=True)
    if len(moves) <= _MOST_SINGLE_MOVES:
        width = 1.1 if color == _THRESHOLD else 2.2  # both show where the two are equal
        axes.step(cycles, values, where="post", color=color, linewidth=width, label=label)
        return
    starts = np.linspace(0, len(moves), _BANDS, endpoint=False).astype(int)
    low, high = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
    mean = np.add.reduceat(values, starts) / np.diff(starts, append=len(moves))
    axes.fill_between(cycles[starts], low, high, color=color, alpha=0.3, linewidth=0, step="post")
    label = f"{label or 'depth'}: mean and range"
    axes.plot(cycles[starts], mean, color=color, linewidth=0.9, label=label)
