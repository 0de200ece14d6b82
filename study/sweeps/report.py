"""A sweep as a table, a CSV file and a plot."""

import json
import math
from dataclasses import fields
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from ...common.errors import expect
from ...common.storage import StrPath, check_ending
from ...golden.design_file import to_tables
from ..drawing import figure
from ..tables import markdown_table, write_csv
from .search import AXES, Candidate, Sweep

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMAT_VERSION = 1


def save_sweep(sweep: Sweep, path: StrPath) -> None:
    """Write every candidate of `sweep`, with its design, as CSV to `path`."""
    expect("sweep", sweep, Sweep)
    check_ending(path, "CSV")
    shared = {f.name: getattr(sweep, f.name) for f in fields(sweep) if f.name != "candidates"}
    shared |= {"pacfano_version": version("pacfano"), "format_version": FORMAT_VERSION}
    write_csv(
        path,
        [
            {name: getattr(candidate.design, name) for name in AXES}
            | {f.name: getattr(candidate, f.name) for f in fields(candidate) if f.name != "design"}
            | shared
            | {"design": json.dumps(to_tables(candidate.design))}
            for candidate in sweep.candidates
        ],
    )


def _varying(sweep: Sweep, names: tuple[str, ...]) -> list[str]:
    return [n for n in names if len({getattr(c.design, n) for c in sweep.candidates}) > 1]


def sweep_table(sweep: Sweep) -> str:
    def row(c: Candidate) -> dict[str, Any]:
        design, reached = c.design, math.isfinite(c.loss_db)
        cells = {
            "bits": f"{design.channel_bits}/{design.llr_bits}",
            "scale": f"{design.scale:g}",
            "delta": design.delta,
            "bias dB": f"{design.design_ebn0_db:g}",
            **{name: getattr(design, name) for name in _varying(sweep, ("max_cycles", "lanes"))},
            "loss dB": f"{c.loss_db:.3f}" if reached else "floor",
            "95% interval": f"{c.loss_low:.3f} to {c.loss_high:.3f}" if reached else "-",
            "errors": c.errors if reached else "-",
            "cycles": f"{c.mean_cycles:.0f}" if reached else "-",
            "clipped": f"{c.channel_saturation:.1%}",
            "g saturated": f"{c.internal_saturation:.1%}",
        }
        if c.luts:
            cells |= {"LUT4": c.luts, "RAM": c.block_rams, "MHz": f"{c.mhz:.1f}" if c.mhz else "-"}
        return cells

    return markdown_table([row(candidate) for candidate in sweep.candidates])


def plot_sweep(
    sweep: Sweep, path: StrPath | None = None, max_loss_db: float = 0.1, *, ax: "Axes | None" = None
) -> "Axes":
    """Each candidate's loss, cheapest first, and beside it what it costs. Returns the loss's axes.

    Args:
        sweep: what to draw.
        path: a .png, .svg or .pdf file to write.
        max_loss_db: the limit to mark.
        ax: axes for the loss alone, without the costs; by default a new figure's.
    """
    expect("sweep", sweep, Sweep)
    ordered = sorted(sweep.candidates, key=lambda candidate: candidate.cost)
    chosen, by_widths = sweep.cheapest(max_loss_db), _varying(sweep, AXES[:2])
    named = _varying(sweep, AXES[-2:]) if by_widths else _varying(sweep, AXES)
    labels = [
        ", ".join(
            [f"{c.design.channel_bits}/{c.design.llr_bits} bits"]
            + [f"{name} {getattr(c.design, name):g}" for name in named]
        )
        for c in ordered
    ]
    if len(set(labels)) < len(labels):
        tuned = (c.design for c in ordered)
        labels = [
            f"{x}, scale {d.scale:g}, delta {d.delta}, {d.design_ebn0_db:g} dB"
            for x, d in zip(labels, tuned, strict=True)
        ]
    costs = {"mean cycles at the target": [c.mean_cycles for c in ordered]}
    if ordered[0].luts:
        costs = {"LUT4": [c.luts or 0 for c in ordered], **costs}
    size = 4 + 2.2 * len(costs) + max(map(len, labels)) / 14, min(1.6 + 0.28 * len(ordered), 60)
    with figure(path, 1 + len(costs), size, ax) as panels:
        loss, *others = panels if ax is None else [ax]
        colours = ["C2" if candidate is chosen else "C0" for candidate in ordered]
        for y, (c, colour) in enumerate(zip(ordered, colours, strict=True)):
            if math.isfinite(c.loss_db):
                loss.plot(
                    [c.loss_low, min(c.loss_high, 4)], [y, y], "|-", c.loss_db, y, "o", color=colour
                )
            else:
                loss.text(max_loss_db, y, " never reaches the target", va="center", size="small")
        loss.axvline(max_loss_db, color="C3", ls="--", lw=1, label=f"limit {max_loss_db:g} dB")
        loss.set_xlabel(f"loss in dB at FER {sweep.target_fer:g}")
        for axes, (name, values) in zip(others, costs.items(), strict=False):
            axes.barh(range(len(ordered)), values, color=colours, height=0.6)
            axes.set_xlabel(name)
        for axes in loss, *others:
            axes.set_yticks(range(len(ordered)), labels if axes is loss else [""] * len(labels))
            axes.set_ylim(len(ordered) - 0.5, -0.5)
        (loss.set_title if ax else loss.figure.suptitle)(
            f"{ordered[0].design.code} against floating point"
            + ("; green is the cheapest within the limit" if chosen else "")
        )
    return loss
