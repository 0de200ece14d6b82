"""Tunes the scale and the bias for each pair of LLR widths, so that widths are compared fairly."""

from dataclasses import replace

from ...golden import Design
from ..experiment import Experiment
from .axes import WIDTH_AXES, Changes
from .loss import Point
from .points import Meter

_TUNING_SEED_BIT = 1 << 62  # flipped in the sweep's seed, to give tuning other noise
_FULL_SCALES_NATS = (5, 6, 7.5, 9, 11, 14)  # the values tried for the largest channel LLR
_BIAS_SHIFTS_DB = (0, -0.4, 0.4)  # the shifts tried for `design_ebn0_db`
_MAX_CYCLES_RATIO = 1.1  # of a tuned design's mean cycles to the base design's


class Tuner:
    """Finds the best scale and bias of a pair of widths, on noise that the sweep never sees.

    A smaller bias or threshold step always trades cycles for fewer errors. So the best setting is
    the one with the fewest errors among those that take about the base design's cycles.

    Args:
        base: the experiment with the sweep's base design and seed.
        ebn0_db: the point at which settings are compared.
        frames: the number of frames for each setting.
        meter: measures that point.
    """

    def __init__(self, base: Experiment, ebn0_db: float, frames: int, meter: Meter) -> None:
        self._experiment = replace(base, seed=base.seed ^ _TUNING_SEED_BIT)
        self._ebn0_db = ebn0_db
        self._frames = frames
        self._meter = meter
        self._allowed_cycles = _MAX_CYCLES_RATIO * self._measure(base.design).work_mean

    def tune(self, changes: Changes) -> Design:
        """Return the base design with `changes`.

        If `changes` set a width, the scale and the bias are tuned, unless `changes` set them too.
        """
        base = self._experiment.design
        widths = {name: changes[name] for name in WIDTH_AXES if name in changes}
        if not widths:
            return base.replace(**changes)
        # A setting of `None` is derived anew from the other settings.
        design = base.replace(**widths, scale=changes.get("scale"), delta=None)
        if "scale" not in changes:
            scales = {round(design.channel_limit / nats, 2) for nats in _FULL_SCALES_NATS}
            scales.add(design.scale)
            design = self._best(
                [design.replace(scale=scale, delta=None) for scale in sorted(scales)]
            )
        if "design_ebn0_db" not in changes:
            points = [round(design.design_ebn0_db + shift, 2) for shift in _BIAS_SHIFTS_DB]
            design = self._best([design.replace(design_ebn0_db=point) for point in points])
        return design.replace(**changes)

    def _best(self, designs: list[Design]) -> Design:
        """Return the design with the lowest FER within the allowed cycles, or else the quickest."""

        def rank(design: Design) -> tuple[float, float, float]:
            point = self._measure(design)
            # All designs within the allowed cycles tie on the first key.
            return max(point.work_mean, self._allowed_cycles), point.fer, point.work_mean

        return min(designs, key=rank)

    def _measure(self, design: Design) -> Point:
        experiment = replace(self._experiment, design=design)
        return self._meter.measure(experiment, self._ebn0_db, self._frames)
