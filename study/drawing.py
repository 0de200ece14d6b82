"""Where a plot goes: into the caller's axes, a file, or a new window of pyplot's."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..common.errors import InputError, WrongType, describe
from ..common.storage import StrPath, as_path, check_writable, replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FORMATS = (".png", ".svg", ".pdf")


def check_plot_path(path: StrPath) -> None:
    if as_path(path).suffix.lower() not in _FORMATS:
        raise InputError(f"the plot {path} must end in {', '.join(_FORMATS)}")
    check_writable(path)


@contextmanager
def figure(
    path: StrPath | None,
    columns: int = 1,
    size: tuple[float, float] = (7, 4.6),
    ax: "Axes | None" = None,
) -> Iterator[Any]:
    """Yields the axes, or an array of them, and saves them in the format of the path's ending."""
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    if path is not None:
        check_plot_path(path)
    axes: Any = ax
    if ax is None and path is None:
        from matplotlib import pyplot  # a notebook shows only the figures that pyplot made

        axes = pyplot.subplots(1, columns, figsize=size, layout="constrained")[1]
    elif ax is None:
        axes = Figure(figsize=size, layout="constrained").subplots(1, columns)
    elif not isinstance(ax, Axes):
        raise WrongType(f"ax must be matplotlib's Axes, not {describe(ax)}")
    yield axes
    panels = [axes] if isinstance(axes, Axes) else list(axes)
    for panel in panels:
        panel.grid(which="major", alpha=0.4)
        panel.grid(which="minor", alpha=0.12)
        if panel.get_legend_handles_labels()[0]:
            for text in panel.legend(fontsize="small").get_texts():
                text.set_parse_math(False)  # a label may come from a file's name
    if path is not None:
        with replacing(path) as scratch:
            whole: Any = panels[0].figure
            whole.figure.savefig(scratch, format=Path(path).suffix.lower()[1:], dpi=130)
