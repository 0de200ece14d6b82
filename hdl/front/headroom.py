"""Whether the search would turn, from the gains and margins of the path that it takes first."""

from amaranth import Cat, Const, Mux, Value

from ...golden.design import Design
from ..layouts import less, log2
from .pipeline import Pipeline, Timed, zeros


class Headroom:
    """Follows golden/forward.py, node by node."""

    def __init__(self, pipe: Pipeline, design: Design) -> None:
        self._pipe, self._delta, self._fraction = pipe, design.delta, log2(design.delta)
        self.turns = zeros(1)
        # Before the first data bit there is no other branch: only the fraction of a step counts.
        self._room = zeros(self._fraction)
        self._most: int | None = None

    def _narrowed(self, room: Value) -> Value:
        bits = (
            self._fraction if self._most is None else max(self._most.bit_length(), self._fraction)
        )
        return Cat(room, Const(0, bits))[:bits]

    def look(self, bias: int, penalty: Timed | None, margin: Timed | None) -> None:
        """A node's better branch gains `bias` - `penalty`, and its other one `margin` less."""
        pipe, gain = self._pipe, Timed(Const(bias))
        if penalty:
            gain = pipe.step("gain", lambda penalty: bias - penalty, penalty)
        if penalty or bias:
            ahead = pipe.step("ahead", lambda room, gain: room + gain, self._room, gain)
            if self._most is not None:
                self._most += bias
                if penalty:
                    self.turns = pipe.step("turns", lambda x, y: x | y[-1], self.turns, ahead)
            self._room = pipe.combine(self._narrowed, ahead)
        if margin and bias:
            margin = pipe.step("margin", lambda a, b: _larger(a, b, bias), margin, gain)
        if margin:
            self._note(margin)

    def _note(self, margin: Timed) -> None:
        """The other branch lifts the floor, if its step lies above it."""
        is_first, most = self._most is None, (1 << len(margin.value)) + self._delta - 2
        self._most = most if self._most is None else min(self._most, most)

        def lifted(room: Value, margin: Value) -> Value:
            excess = room - margin
            new = margin + Cat(excess, excess[-1].replicate(self._fraction))[: self._fraction]
            return self._narrowed(new if is_first else Mux(excess[-1], room, new))

        self._room = self._pipe.step("room", lifted, self._room, margin)


def _larger(margin: Value, gain: Value, most_gain: int) -> Value:
    bits = max(len(margin), most_gain.bit_length())
    return Mux(less(margin, gain), gain, margin)[:bits]
