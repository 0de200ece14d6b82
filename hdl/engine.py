"""The parts that a design asks for, one inside the other."""

from amaranth.lib import wiring

from ..golden.design import Design
from .array import CoreArray, Reordered
from .core import Core
from .crc import Checked
from .frame_queue import Queued


def engine(design: Design) -> wiring.Component:
    """The component with `beats` and `results`."""
    inner = Core(design) if design.cores == 1 else CoreArray(design)
    inner = Checked(design, inner) if design.crc else inner
    inner = Reordered(design, inner) if design.reorder_depth else inner
    return Queued(design, inner) if design.buffer or design.auto_gain else inner
