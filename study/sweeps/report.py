"""Presents a sweep as a CSV file, a Markdown table and a plot."""

import json
import math
from dataclasses import fields
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from ...common.errors import expect
from ...common.storage import StrPath, check_ending
from ...golden import Design
from ...golden.design_format import to_document
from ..drawing import figure
from ..tables import markdown_table, write_csv
from .axes import AXES, WIDTH_AXES
from .outcome import Candidate, Sweep

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMAT_VERSION = 1

_CORE_AXES = ("max_cycles", "lanes")  # the axes that tuning never touches
_CHOSEN_COLOUR = "C2"
_OTHER_COLOUR = "C0"
_LIMIT_COLOUR = "C3"
_MAX_PLOTTED_LOSS_DB = 4  # an interval's upper end may be infinite


def save_sweep(sweep: Sweep, path: StrPath) -> None:
    """Write every candidate of `sweep`, with its design, as CSV to `path`."""
    expect("sweep", sweep, Sweep)
    check_ending(path, "CSV")
    shared = _fields_of(sweep, without="candidates")
    shared |= {"pacfano_version": version("pacfano"), "format_version": FORMAT_VERSION}
    rows = []
    for candidate in sweep.candidates:
        row = {name: getattr(candidate.design, name) for name in AXES}
        row |= _fields_of(candidate, without="design")
        row |= shared
        row["design"] = json.dumps(to_document(candidate.design))
        rows.append(row)
    write_csv(path, rows)


def sweep_table(sweep: Sweep) -> str:
    """Return a Markdown table with a row for each candidate of `sweep`."""
    extra_columns = _varying(sweep, _CORE_AXES)
    return markdown_table([_table_row(candidate, extra_columns) for candidate in sweep.candidates])


def plot_sweep(
    sweep: Sweep, path: StrPath | None = None, max_loss_db: float = 0.1, *, ax: "Axes | None" = None
) -> "Axes":
    """Plot each candidate's loss and its costs, the cheapest first, and return the loss's axes.

    Args:
        sweep: the sweep to draw.
        path: a .png, .svg or .pdf file to write.
        max_loss_db: the limit on the loss, which is marked with a line.
        ax: axes for the loss alone, without the costs; by default a new figure is made.
    """
    expect("sweep", sweep, Sweep)
    candidates = sorted(sweep.candidates, key=lambda candidate: candidate.cost)
    chosen = sweep.cheapest(max_loss_db)
    labels = _labels(sweep, [candidate.design for candidate in candidates])
    colours = [_CHOSEN_COLOUR if each is chosen else _OTHER_COLOUR for each in candidates]
    costs = _costs(candidates)
    title = f"{candidates[0].design.code} against floating point"
    if chosen:
        title += "; green is the cheapest within the limit"

    with figure(path, 1 + len(costs), _figure_size(labels, len(costs)), ax) as panels:
        loss_axes, *cost_panels = panels if ax is None else [ax]
        _draw_losses(loss_axes, candidates, colours, max_loss_db)
        loss_axes.set_xlabel(f"loss in dB at FER {sweep.target_fer:g}")
        _label_rows(loss_axes, labels)
        for axes, (name, values) in zip(cost_panels, costs.items(), strict=False):
            axes.barh(range(len(values)), values, color=colours, height=0.6)
            axes.set_xlabel(name)
            _label_rows(axes, [""] * len(labels))
        if ax is None:
            loss_axes.figure.suptitle(title)
        else:
            loss_axes.set_title(title)
    return loss_axes


def _fields_of(record: Sweep | Candidate, without: str) -> dict[str, Any]:
    names = [field.name for field in fields(record) if field.name != without]
    return {name: getattr(record, name) for name in names}


def _varying(sweep: Sweep, names: tuple[str, ...]) -> list[str]:
    """Return the settings among `names` in which the candidates of `sweep` differ."""
    varying = []
    for name in names:
        values = {getattr(candidate.design, name) for candidate in sweep.candidates}
        if len(values) > 1:
            varying.append(name)
    return varying


def _table_row(candidate: Candidate, extra_columns: list[str]) -> dict[str, Any]:
    design = candidate.design
    row: dict[str, Any] = {
        "bits": f"{design.channel_bits}/{design.llr_bits}",
        "scale": f"{design.scale:g}",
        "delta": design.delta,
        "bias dB": f"{design.design_ebn0_db:g}",
    }
    row |= {name: getattr(design, name) for name in extra_columns}
    if math.isfinite(candidate.loss_db):
        row["loss dB"] = f"{candidate.loss_db:.3f}"
        row["95% interval"] = f"{candidate.loss_low:.3f} to {candidate.loss_high:.3f}"
        row["errors"] = candidate.errors
        row["cycles"] = f"{candidate.mean_cycles:.0f}"
    else:
        row |= {"loss dB": "floor", "95% interval": "-", "errors": "-", "cycles": "-"}
    row["clipped"] = f"{candidate.channel_saturation:.1%}"
    row["g saturated"] = f"{candidate.internal_saturation:.1%}"
    if candidate.luts:
        row["LUT4"] = candidate.luts
        row["RAM"] = candidate.block_rams
        row["MHz"] = f"{candidate.mhz:.1f}" if candidate.mhz else "-"
    return row


def _labels(sweep: Sweep, designs: list[Design]) -> list[str]:
    """Return a label for each of the sweep's `designs`, with the settings that tell them apart."""
    # The scale and the bias follow the widths, so they are left out while the widths vary.
    widths_vary = bool(_varying(sweep, WIDTH_AXES))
    names = _varying(sweep, _CORE_AXES if widths_vary else AXES)
    labels = []
    for design in designs:
        settings = [f"{name} {getattr(design, name):g}" for name in names]
        labels.append(", ".join([f"{design.channel_bits}/{design.llr_bits} bits", *settings]))
    if len(set(labels)) == len(labels):
        return labels
    return [
        f"{label}, scale {design.scale:g}, delta {design.delta}, {design.design_ebn0_db:g} dB"
        for label, design in zip(labels, designs, strict=True)
    ]


def _costs(candidates: list[Candidate]) -> dict[str, list[float]]:
    """Return each kind of cost, by the label of its panel, with a value for each candidate."""
    costs: dict[str, list[float]] = {}
    if candidates[0].luts:
        costs["LUT4"] = [candidate.luts or 0 for candidate in candidates]
    costs["mean cycles at the target"] = [candidate.mean_cycles for candidate in candidates]
    return costs


def _figure_size(labels: list[str], cost_panels: int) -> tuple[float, float]:
    """Return the width and the height in inches that leave room for every label and panel."""
    label_inches = max(len(label) for label in labels) / 14  # at 14 characters an inch
    width = 4 + 2.2 * cost_panels + label_inches
    height = min(1.6 + 0.28 * len(labels), 60)
    return width, height


def _draw_losses(
    axes: "Axes", candidates: list[Candidate], colours: list[str], max_loss_db: float
) -> None:
    """Draw each candidate's loss and interval in a row of its own, and the limit as a line."""
    for row, (candidate, colour) in enumerate(zip(candidates, colours, strict=True)):
        if math.isfinite(candidate.loss_db):
            interval = [candidate.loss_low, min(candidate.loss_high, _MAX_PLOTTED_LOSS_DB)]
            axes.plot(interval, [row, row], "|-", color=colour)
            axes.plot(candidate.loss_db, row, "o", color=colour)
        else:
            axes.text(max_loss_db, row, " never reaches the target", va="center", size="small")
    label = f"limit {max_loss_db:g} dB"
    axes.axvline(max_loss_db, color=_LIMIT_COLOUR, linestyle="--", linewidth=1, label=label)


def _label_rows(axes: "Axes", labels: list[str]) -> None:
    """Give each row its label, with the first row at the top."""
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.5, -0.5)
