"""Provides the axes of a plot: the caller's own, a file's, or those of a new pyplot window.

Matplotlib is imported inside the functions, because it is slow to load.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..common.errors import InputError, WrongType, describe
from ..common.storage import StrPath, as_path, check_writable, replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SUFFIXES = (".png", ".svg", ".pdf")
_DOTS_PER_INCH = 130
_LONGEST_LABEL_INSIDE = 64


def check_plot_path(path: StrPath) -> None:
    """Raise an error unless `path` names an image format, and can be written."""
    if as_path(path).suffix.lower() not in _SUFFIXES:
        raise InputError(f"the plot {path} must end in {', '.join(_SUFFIXES)}")
    check_writable(path)


@contextmanager
def figure(
    path: StrPath | None,
    columns: int = 1,
    size: tuple[float, float] = (7, 4.6),
    ax: "Axes | None" = None,
) -> Iterator[Any]:
    """Yield the axes to draw into. Afterwards, add the grid and the legend, and save the figure.

    Args:
        path: the file to write, in the format of its suffix; or `None` to write nothing.
        columns: the number of panels side by side. With several, an array of axes is yielded.
        size: the width and the height of a new figure, in inches.
        ax: the caller's axes, to use in place of a new figure.
    """
    from matplotlib.axes import Axes

    if path is not None:
        check_plot_path(path)
    if ax is None:
        axes = _new_figure(size, is_for_file=path is not None).subplots(1, columns)
    elif isinstance(ax, Axes):
        axes = ax
    else:
        raise WrongType(f"ax must be matplotlib's Axes, not {describe(ax)}")

    yield axes

    _finish([axes] if isinstance(axes, Axes) else list(axes), path)


@contextmanager
def panels(path: StrPath | None, layout: str, size: tuple[float, float]) -> Iterator[Any]:
    """Yield the axes of a new figure by their letters in `layout`, and finish as `figure` does.

    The `layout` is a mosaic of matplotlib, such as "AB;AC". `path` and `size` are as for `figure`.
    """
    if path is not None:
        check_plot_path(path)
    axes = _new_figure(size, is_for_file=path is not None).subplot_mosaic(layout)
    yield axes
    _finish(list(axes.values()), path)


def _finish(all_axes: list["Axes"], path: StrPath | None) -> None:
    for axes in all_axes:
        _add_grid_and_legend(axes)
    if path is not None:
        _save(all_axes[0], path)


def _new_figure(size: tuple[float, float], is_for_file: bool) -> Any:
    if is_for_file:
        from matplotlib.figure import Figure

        return Figure(figsize=size, layout="constrained")
    from matplotlib import pyplot  # a notebook shows only the figures that pyplot made

    return pyplot.figure(figsize=size, layout="constrained")


def legend_labels(axes: "Axes") -> list[str]:
    """Return the labels of the curves that `axes` holds so far."""
    _, labels = axes.get_legend_handles_labels()
    return labels


def _add_grid_and_legend(axes: "Axes") -> None:
    axes.grid(which="major", alpha=0.4)
    axes.grid(which="minor", alpha=0.12)
    labels = legend_labels(axes)
    if not labels:
        return
    place: dict[str, Any] = {}
    if max(map(len, labels)) > _LONGEST_LABEL_INSIDE:  # such a legend would hide the curves
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.15)}
    for text in axes.legend(fontsize="small", **place).get_texts():
        text.set_parse_math(False)  # a label may come from a file's name, and hold a "$"


def _save(axes: Any, path: StrPath) -> None:
    image_format = Path(path).suffix.lower().removeprefix(".")
    whole_figure = axes.figure.figure  # the caller's axes may lie in a subfigure
    with replacing(path) as scratch:
        whole_figure.savefig(scratch, format=image_format, dpi=_DOTS_PER_INCH)
