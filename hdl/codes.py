"""What differs from code to code. For a single code each of these is a constant, and no logic."""

from collections.abc import Callable, Sequence
from typing import Any

from amaranth import Const, Mux, Value

from ..golden.code_set import MAX_CODES, AnyDesign, CodeSet
from ..golden.deadline import beats

CODE_BITS = (MAX_CODES - 1).bit_length()


def code_bits(design: AnyDesign) -> int:
    """Of the number that goes with a frame."""
    return CODE_BITS * isinstance(design, CodeSet)


def per_code(design: AnyDesign, code: Any, of: Callable[..., Any]) -> Any:
    """What `of` gives for the design numbered `code`; for some design, if that names none."""
    return _among([of(each) for each in design.designs], code)


def _among(values: Sequence[Any], code: Any) -> Any:
    if len(values) == 1 or all(isinstance(x, int) and x == values[0] for x in values):
        return values[0]
    bit = (len(values) - 1).bit_length() - 1
    return Mux(code[bit], _among(values[1 << bit :], code), _among(values[: 1 << bit], code))


def names_no_code(design: AnyDesign, code: Value) -> Any:
    count = len(design.designs)
    return code >= count if count < 1 << len(code) else Const(0)


def span(design: AnyDesign) -> int:
    """Of the tree, in whose first part a shorter code lies."""
    return max(each.code.mother_length for each in design.designs)


def beat_bits(design: AnyDesign) -> int:
    """Of a count of a frame's beats."""
    return (span(design) // design.llrs_per_beat - 1).bit_length()


def fills_the_tree(design: AnyDesign) -> bool:
    return all(each.code.n == span(design) for each in design.designs)


def is_last_beat(design: AnyDesign, code: Any, count: Value) -> Value:
    if fills_the_tree(design):
        return count.all()
    return count == per_code(design, code, lambda each: beats(each) - 1)


def is_read_out(design: AnyDesign, code: Any, count: Value) -> Value:
    """For a count that ends at the last beat. Beyond it too, which spares the proofs that case."""
    if fills_the_tree(design):
        return count.all()
    return count >= per_code(design, code, lambda each: beats(each) - 1)


def next_beat(design: AnyDesign, code: Any, count: Value, step: Any = 1) -> Value:
    """The count after a `step`, which must be 1 at a frame's last beat."""
    if fills_the_tree(design):
        return count + step
    return Mux(is_read_out(design, code, count), 0, count + step)
