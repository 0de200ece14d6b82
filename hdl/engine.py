"""The parts that a design asks for, one inside the other."""

from amaranth.lib import wiring

from ..golden.code_set import AnyDesign, has_crc
from ..golden.design import Design
from .array import CoreArray, Reordered
from .core import Core
from .crc import Checked
from .frame_queue import Queued
from .front.front_end import FrontEnd


def engine(design: AnyDesign) -> wiring.Component:
    """The component with `beats` and `results`."""
    behind = design.behind
    inner = Core(behind) if design.cores == 1 else CoreArray(behind)
    if isinstance(design, Design) and design.front_end:
        inner = FrontEnd(design, Queued(behind, inner, is_told=True) if design.buffer else inner)
    inner = Checked(design, inner) if has_crc(design) else inner
    inner = Reordered(design, inner) if design.reorder_depth else inner
    has_queue = design.auto_gain or (design.buffer and not design.front_end)
    return Queued(design, inner) if has_queue else inner
