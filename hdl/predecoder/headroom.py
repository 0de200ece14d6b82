"""Tells whether the search would backtrack, from the metrics of the path that it takes first."""

from amaranth import Cat, Const, Mux, Value

from ...common.integers import log2
from ..primitives import is_negative, larger
from .pipeline import Pipeline, Timed, zeros


class Headroom:
    """Follows the path metric node by node, and notices when Fano's search would backtrack.

    The search backtracks once the path metric falls below the *floor*: the best metric among the
    rejected branches, rounded down to a multiple of delta. Only the metric's height above the floor
    is kept. That height is the *headroom*, and takes only a few bits.
    """

    def __init__(self, pipeline: Pipeline, delta: int) -> None:
        self._pipeline = pipeline
        self._delta = delta
        self._fraction_bits = log2(delta)
        self.backtracks = zeros(1)
        # Before the first data bit there is no floor, and only the metric modulo delta counts.
        self._room = zeros(self._fraction_bits)
        self._most_room: int | None = None

    def look(self, bias: int, penalty: Timed | None, margin: Timed | None) -> None:
        """Take a node whose better branch has the metric `bias` - `penalty`.

        The metric of the node's other branch is lower by `margin`. Leave out the `penalty` if it is
        always 0, and the `margin` if the node has no other branch that could raise the floor.
        """
        pipeline = self._pipeline
        metric = Timed(Const(bias))
        if penalty:
            metric = pipeline.stage("metric", lambda value: bias - value, penalty)
        if penalty or bias:
            self._advance(metric, bias, may_fall=penalty is not None)
        if margin and bias:
            # The floor can rise no higher than the path metric before this node.
            bits = max(len(margin.value), bias.bit_length())
            margin = pipeline.stage("margin", lambda a, b: larger(a, b)[:bits], margin, metric)
        if margin:
            self._raise_floor(margin)

    def _advance(self, metric: Timed, bias: int, may_fall: bool) -> None:
        """Add a branch `metric`, which is at most `bias`, to the headroom."""
        pipeline = self._pipeline
        ahead = pipeline.stage("ahead", lambda room, added: room + added, self._room, metric)
        if self._most_room is not None:
            self._most_room += bias
            if may_fall:
                self.backtracks = pipeline.stage(
                    "backtracks",
                    lambda earlier, room: earlier | is_negative(room),
                    self.backtracks,
                    ahead,
                )
        self._room = pipeline.combine(self._narrowed, ahead)

    def _raise_floor(self, margin: Timed) -> None:
        """Raise the floor to the rejected branch, which lies `margin` below the path, if higher."""
        has_floor = self._most_room is not None
        largest_margin = (1 << len(margin.value)) - 1
        most_room = largest_margin + self._delta - 1
        self._most_room = most_room if self._most_room is None else min(self._most_room, most_room)

        def new_room(room: Value, margin: Value) -> Value:
            above_floor = room - margin  # the height of the rejected branch
            is_below = is_negative(above_floor)
            extended = Cat(above_floor, is_below.replicate(self._fraction_bits))
            # The new floor is the rejected branch's metric, rounded down to a multiple of delta.
            above_new_floor = margin + extended[: self._fraction_bits]
            if has_floor:
                return self._narrowed(Mux(is_below, room, above_new_floor))
            return self._narrowed(above_new_floor)

        self._room = self._pipeline.stage("room", new_room, self._room, margin)

    def _narrowed(self, room: Value) -> Value:
        """Return `room` as an unsigned number with just the bits that it can need."""
        bits = max((self._most_room or 0).bit_length(), self._fraction_bits)
        return Cat(room, Const(0, bits))[:bits]
