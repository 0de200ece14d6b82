"""Checks the CRC of each complete path, and counts the paths that the search has tried."""

from amaranth import Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.tables import Tables
from ..codes import per_code
from ..crc import path_remainder
from ..primitives import register


class CrcTries(wiring.Component):
    """Tells whether a complete path is the answer: it passes its CRC, or it is the last try.

    A path that would pass with a mask near the frame's own is the answer too, and is flagged.
    Fano's algorithm walks a path again at each lower threshold, so only first visits are tries.
    The path of a code with a single try is the answer at once, and its CRC is checked later.

    Ports:
        code, mask: the number of the frame's code, and the mask on the frame's CRC.
        idle, running: no frame is being searched; the search moves forward.
        completes: the search takes the last step of a path.
        is_first_visit: it does so for the first time on this path.
        bits: the path's data bits, from the clock after `completes`.
        checking: the path is being checked, and so must stay as it is.
        accepts: the path is the answer.
        rejects: it is not, and the search is to backtrack.
        failed: the path that is accepted or rejected has failed its CRC.

    Latency: 2 clocks from `completes`, or none for a code with a single try.
    """

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        super().__init__(
            {
                "code": In(tables.code_bits),
                "mask": In(tables.mask_bits),
                "idle": In(1),
                "running": In(1),
                "completes": In(1),
                "is_first_visit": In(1),
                "bits": In(tables.k),
                "checking": Out(1),
                "accepts": Out(1),
                "rejects": Out(1),
                "failed": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        tables, code = self._tables, self.code
        has_one_try = per_code(tables, code, lambda each: each.crc_tries == 1)
        is_masked = per_code(tables, code, lambda each: each.mask_bits > 0)

        # The first clock of a check takes the remainder and counts the try.
        is_dividing = Signal()
        was_first_visit = register(1)
        unmasked = path_remainder(m, tables, code, self.bits) ^ Mux(is_masked, self.mask, 0)
        remainder = register(len(unmasked))
        tried = register(range(max(each.crc_tries for each in tables.codes) + 1))
        m.d.sync += [
            is_dividing.eq(self.completes),
            was_first_visit.eq(self.is_first_visit),
            remainder.eq(unmasked),
        ]
        with m.If(self.idle):
            m.d.sync += tried.eq(0)
        with m.Elif(is_dividing & was_first_visit):
            m.d.sync += tried.eq(tried + 1)

        # The second clock judges the path, unless the search has ended meanwhile.
        has_remainder = Signal()
        m.d.sync += has_remainder.eq(is_dividing & self.running)
        is_judging = has_remainder & self.running
        is_last_try = tried == per_code(tables, code, lambda each: each.crc_tries)
        far_bits = per_code(tables, code, lambda each: (1 << len(remainder)) - each.near_masks)
        ends_search = (remainder & far_bits) == 0
        m.d.comb += [
            self.checking.eq(is_dividing | has_remainder),
            self.failed.eq(is_judging & remainder.any()),
            self.rejects.eq(is_judging & ~ends_search & ~is_last_try),
            self.accepts.eq(Mux(has_one_try, self.completes, is_judging & ~self.rejects)),
        ]
        return m
