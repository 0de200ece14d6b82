"""Assembles a decoder from the parts that its design asks for, from the inside out."""

from dataclasses import replace

from amaranth.lib import wiring

from ..golden.tables import Tables
from .array import CoreArray
from .core.core import Core
from .crc import CrcChecker
from .frame_queue import QueuedDecoder
from .predecoder.predecoder import Predecoder
from .predecoder.unrolled import UnrolledPredecoder
from .rate_recovery import RecoveringDecoder
from .reorder_buffer import ReorderBuffer


def engine(tables: Tables) -> wiring.Component:
    """Return the whole decoder, as a component with the streams `beats` and `results`."""
    if tables.behind_recovery:
        return RecoveringDecoder(tables, engine(tables.behind_recovery))
    # The cores behind a pre-decoder carry its tags, whose width depends on the sync word.
    searching = replace(tables.behind_predecoder or tables, sync=tables.sync)
    decoder: wiring.Component = Core(searching) if tables.cores == 1 else CoreArray(searching)
    if tables.predecoder:
        if searching.queue_slots:
            decoder = QueuedDecoder(searching, decoder, is_behind_predecoder=True)
        predecoder = UnrolledPredecoder if tables.has_whole_frame_beats else Predecoder
        decoder = predecoder(tables, decoder)
    if tables.has_crc:
        decoder = CrcChecker(tables, decoder)
    if tables.reorder_depth:
        decoder = ReorderBuffer(tables, decoder)
    if tables.queue_slots:
        decoder = QueuedDecoder(tables, decoder)
    return decoder
