"""What a regression has exercised: named events, and Verilator's line and toggle counts."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..common.frames import Decoded
from ..golden.batches import Codes
from ..golden.code_set import MAX_CODES, AnyDesign, CodeSet, has_crc
from ..golden.codes.code import rate_matcher_of
from ..golden.deadline import allowed_cycles, as_arrivals, min_spacing
from ..golden.design import Design
from ..golden.fano import ModelDecoder, Move
from ..golden.gain import gain_numbers, gains, with_gain
from ..golden.schedule import BLOCK, REFILL_CYCLES, plan_strides
from ..hdl.search import State

_OF_RIDERS = (
    "turn at a rider",
    "turn at what is left of a stride",
    "back over a frozen stride",
)
_OF_ARRIVALS = ("cut off", "finished at the deadline", "cut off a cycle short", "closest spacing")
_BINS = (
    "input saturated",
    "input -128",
    "g saturated",
    "tie",
    "threshold up",
    "threshold down",
    "second branch",
    "best branch again",
    "return to the root",
    "gave up",
    "finished on the last cycle",
    "frame too short",
    "frame too long",
    *(f"reset in {state.name}" for state in State),
)


def bins_of(design: AnyDesign) -> tuple[str, ...]:
    designs = design.designs
    earns = any(any(d.bias[x.head + 1 :][: x.riders]) for d in designs for x in plan_strides(d))
    of_codes = [f"code {number}" for number in range(len(designs))]
    of_codes += ["change of code"] * (len(designs) > 1) + ["no such code"] * (
        len(designs) < MAX_CODES
    )
    return (
        _BINS
        + _OF_RIDERS * (design.moves == "block")
        + ("tightened by a rider",) * earns
        + ("answered ahead", "passed on", "front end full") * design.front_end
        + ("ring full",) * bool(design.reorder_depth)
        + ("CRC passed", "CRC failed") * has_crc(design)
        + tuple(of_codes) * isinstance(design, CodeSet)
        + ("highest gain", "lowest gain", "gain between octaves") * design.auto_gain
        + _OF_ARRIVALS * bool(design.buffer)
    )


def arrival_events(
    design: AnyDesign, free: Decoded, arrivals: np.ndarray, codes: Codes
) -> dict[str, int]:
    """The bins that frames hit at these arrivals. `free` is their result without a deadline."""
    allowed = allowed_cycles(design, free, as_arrivals(design, arrivals, len(arrivals)), codes)
    hits = (
        free.cycles > allowed,
        free.cycles == allowed,
        free.cycles == allowed + 1,
        np.diff(arrivals) == min_spacing(design),
    )
    return {name: int(hit.sum()) for name, hit in zip(_OF_ARRIVALS, hits, strict=True)}


def covering(design: Design, frames: np.ndarray) -> list[np.ndarray]:
    """For each bin, the first of these frames that hits it."""
    model, first = ModelDecoder(design), dict[str, int]()
    for number, frame in enumerate(frames):
        first = dict.fromkeys(frame_events(design, frame, model.trace(frame)), number) | first
    return [frames[number] for number in sorted(set(first.values()))]


def frame_events(design: Design, frame: np.ndarray, moves: np.ndarray | None) -> Iterator[str]:
    """The bins that a frame hits. Its `moves` are those that the core has been seen to make."""
    if moves is None:
        yield "frame too short" if len(frame) < design.code.n else "frame too long"
        return
    result = ModelDecoder(design).decode_quantized(frame)
    scaled = with_gain(design, frame[None])[0] if design.auto_gain else frame
    llrs = scaled.astype(int).clip(-design.channel_limit, design.channel_limit)
    fill, limit, gave_up = rate_matcher_of(design.code).recover, design.llr_limit, result.gave_up[0]
    whole = fill(design.encode(result.bits)[0], 0)  # a punctured bit's value adds to no LLR
    back, steps = moves["kind"] == Move.BACK, np.diff(moves["threshold"], prepend=0)
    turns = back[:-1] & ~back[1:]
    hits = {
        "input saturated": (abs(llrs) == design.channel_limit) & (llrs != frame),
        "input -128": frame == -128,
        "g saturated": not result.flagged[0] and _saturates(fill(llrs, limit), whole, limit),
        "tie": moves["tie"],
        "threshold up": steps > 0,
        "threshold down": steps < 0,
        "second branch": turns & (steps[:-1] == 0),
        "best branch again": turns & (steps[:-1] < 0),
        "return to the root": back & (moves["node"] == 0),
        "gave up": gave_up,
        "finished on the last cycle": not gave_up and result.cycles[0] == design.max_cycles,
    }
    if design.crc:
        hits |= {"CRC passed": ~result.crc_failed, "CRC failed": result.crc_failed & ~gave_up}
    if design.auto_gain:
        table, number = gains(design), gain_numbers(design, frame[None])[0]
        hits |= {"highest gain": number == table.first, "gain between octaves": number % 2 == 0}
        hits["lowest gain"] = number == table.first + len(table.thresholds)
    if design.moves == "block":
        # A rider shares the cycle of the move before it, and a turn at one takes a clock more.
        waits, has_data = np.diff(moves["cycle"]), np.array([x.has_data for x in design.nodes])
        turned = moves["node"][1:][turns]
        cuts = moves["node"][1:][turns & (waits == REFILL_CYCLES + 2)]
        hits |= {
            "turn at a rider": len(cuts),
            "turn at what is left of a stride": [
                _head_of(design, x) in turned[i:] for i, x in enumerate(turned) if x in cuts
            ],
            "back over a frozen stride": back & ~has_data[moves["node"]],
            "tightened by a rider": (waits == 0) & (steps[1:] > 0),
        }
    yield from (name for name, hit in hits.items() if np.any(hit))


def _head_of(design: Design, node: int) -> int:
    return max(stride.head for stride in plan_strides(design) if stride.head <= node)


def _saturates(llrs: np.ndarray, word: np.ndarray, limit: int) -> bool:
    """Whether any g saturates on the path to `word`."""
    if len(llrs) <= BLOCK:
        return False
    (a, b), (first, second) = np.split(llrs, 2), np.split(word, 2)
    total = np.where(first ^ second, b - a, b + a)
    return (
        bool(abs(total).max() > limit)
        or _saturates(np.sign(a * b) * np.minimum(abs(a), abs(b)), first ^ second, limit)
        or _saturates(total, second, limit)
    )


def code_coverage(path: Path) -> dict[str, tuple[int, int]]:
    """For "line" and "toggle", the points hit and all the points in Verilator's data file."""
    points = re.findall(r"\x01page\x02v_(\w+)/.*' (\d+)$", path.read_text(), re.M)
    kinds = {"line": ("line", "branch"), "toggle": ("toggle",)}
    counts = {name: [int(n) for kind, n in points if kind in of] for name, of in kinds.items()}
    return {name: (int(np.count_nonzero(hits)), len(hits)) for name, hits in counts.items()}
