"""Defines the bins of functional coverage, and finds the bins that a frame hits.

The names of the bins are released, so some keep older words. A "stride" is a multi-bit step, and a
"rider" is one of its trailing information bits. A "turn" is the end of a backtrack, where the
search moves forward again. "Gave up" means timed out, and "cut off" means aborted at the deadline.
"""

from bisect import bisect_right
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ..common.frames import Decoded
from ..golden.batches import Codes
from ..golden.code_set import MAX_CODES, AnyDesign, CodeSet, has_crc
from ..golden.compiler import compile_code
from ..golden.deadline import allowed_cycles, as_arrivals
from ..golden.design import Design, without_link
from ..golden.fano import Move
from ..golden.gain import BYTE_LIMIT, Gains
from ..golden.model import ModelDecoder
from ..golden.nodes import BLOCK
from ..golden.schedule import CHECK_CYCLES, REFILL_CYCLES, UNROLLED_BITS
from ..golden.sources.stimulus import Stimulus
from ..golden.timing import beats, min_spacing, recovers_rate
from ..hdl.core.search import State

_COMMON_BINS = (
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

_STREAM_BINS = (
    "inverted frame",
    "frames back to back",
    "overlapping frames",
    "false start withheld",
    "flagged frame delivered",
    "window of silence",
    "window too weak",
    "window with too many errors",
    "reset within a frame",
)
_TRIES_BINS = (
    "passed on a later try",
    "passed on the last try",
    "failed the last try",
    "path checked again",
    "timeout within a check",
    "rejected on the last cycle",
)
# A stream has no malformed frames, and its tests neither time their resets nor fill these FIFOs.
_FRAMED_BINS = ("frame too", "reset in", "front end full", "ring full")

_CLOSE_PATH_FRAMES = 1000  # enough for one whose check ends on a given cycle

# For each bin, a condition or an array of conditions. A frame hits the bin if any is true.
_Conditions = Mapping[str, ArrayLike]


def bins_of(design: AnyDesign) -> list[str]:
    """Return the names of the bins that apply to a design, in the order of the report."""
    bins = list(_COMMON_BINS)
    if design.moves == "block":
        bins += [
            "turn at a rider",
            "turn at what is left of a stride",
            "back over a frozen stride",
        ]
    if any(_has_biased_trailing_bit(each) for each in design.designs):
        bins.append("tightened by a rider")
    if design.unrolled:
        places = {name for each in design.designs for name in _unrolled_turns(each).values()}
        bins += sorted(places)
    if design.front_end:
        bins += ["answered ahead", "passed on", "front end full"]
    if beats(design) == 1:
        bins.remove("frame too short")
        bins += ["stalled by hard frames", "answer beside a hard frame"]
    if design.reorder_depth:
        bins.append("ring full")
    if has_crc(design):
        bins += ["CRC passed", "CRC failed"]
    if tries_paths(design):
        bins += _TRIES_BINS
    if has_masks(design):
        bins += ["change of mask", "wrong mask"]
    if any(has_masks(each) and tries_paths(each) for each in design.designs):
        bins.append("ended by a near mask")
    most_copies = max(each.code.matcher.copies.max() for each in design.designs)
    if most_copies > 1:
        bins.append("sum of copies saturated")
    if most_copies > 2:
        bins.append("saturated sum reduced")
    if recovers_rate(design) and not design.sync_word:
        bins.append("reset within a frame")
    if isinstance(design, CodeSet):
        code_count = len(design.designs)
        bins += [f"code {number}" for number in range(code_count)]
        if code_count > 1:
            bins.append("change of code")
        if code_count < MAX_CODES:
            bins.append("no such code")
    if design.auto_gain:
        bins += ["highest gain", "lowest gain", "gain between octaves"]
    if design.buffer:
        bins += ["cut off", "finished at the deadline", "cut off a cycle short", "closest spacing"]
    if design.overload == "drop":
        bins += ["dropped", "searched after a drop"]
    if design.randomizer:
        bins += ["negated zero", "negated full scale"]
    if design.ports == "bytes" and design.payload_bits > 8:
        bins.append("stall within a result")
    if design.sync_word:
        bins = [name for name in bins if not name.startswith(_FRAMED_BINS)]
        bins += [*_STREAM_BINS, "longest wait" if design.buffer else "history full"]
    return bins


def tries_paths(design: AnyDesign) -> bool:
    """Return whether the search of any code may check several paths against the CRC."""
    return any(each.crc_tries > 1 for each in design.designs)


def has_masks(design: AnyDesign) -> bool:
    """Return whether the core takes an RNTI with each frame."""
    return any(each.rnti is not None for each in design.designs)


def _has_biased_trailing_bit(design: Design) -> bool:
    """Return whether a trailing information bit has a bias, and so can tighten the threshold."""
    for step in compile_code(design).schedule.steps:
        first_trailing = step.first_node + 1
        if any(design.bias[first_trailing : first_trailing + step.trailing_bits]):
            return True
    return False


def _unrolled_turns(design: Design) -> dict[int, str]:
    """Return, for each node with data, the bin of a backtrack that ends there in an unrolled core.

    The next block's LLRs come from other registers after each block of a subtree, and so a
    checkpoint must restore all of them.
    """
    turns = {}
    for number, node in enumerate(design.nodes):
        if node.has_data:
            side = "right" if node.start & UNROLLED_BITS else "left"
            block = (node.start % UNROLLED_BITS) // BLOCK
            turns[number] = f"turn in block {block} of a {side} subtree"
    return turns


def arrival_hits(
    design: AnyDesign, unhurried: Decoded, arrivals: np.ndarray, codes: Codes
) -> dict[str, int]:
    """Return how many frames hit each bin of the buffer.

    Args:
        design: a design with a buffer.
        unhurried: the frames' results if no search has a deadline.
        arrivals: the clock of each frame's last beat, as `[frames]`.
        codes: the number of each frame's code, as `[frames]`.
    """
    allowed = allowed_cycles(design, unhurried, as_arrivals(design, arrivals, len(arrivals)), codes)
    is_dropped = allowed == 0
    is_hit = {
        "cut off": (unhurried.cycles > allowed) & ~is_dropped,
        "dropped": is_dropped,
        "searched after a drop": is_dropped[:-1] & ~is_dropped[1:],
        "finished at the deadline": unhurried.cycles == allowed,
        "cut off a cycle short": unhurried.cycles == allowed + 1,
        "closest spacing": np.diff(arrivals) == min_spacing(design),
    }
    return {name: int(np.count_nonzero(frames)) for name, frames in is_hit.items()}


class FrameCoverage:
    """Finds the bins that single frames of one `design` hit."""

    def __init__(self, design: Design) -> None:
        self._design = design
        self._model = ModelDecoder(design)
        self._plain_design = without_link(design)
        self._gains = compile_code(design).gains
        self._step_starts = [step.first_node for step in compile_code(design).schedule.steps]
        self._unrolled_turns = _unrolled_turns(design)
        self._node_has_data = np.array([node.has_data for node in design.nodes])

    def bin_of_malformed(self, frame: np.ndarray) -> str:
        """Return the bin that a frame of the wrong length hits."""
        return "frame too short" if len(frame) < self._design.code.n else "frame too long"

    def bins_hit(self, frame: np.ndarray, moves: np.ndarray, rnti: int | None = None) -> list[str]:
        """Return the bins that a well-formed frame hits.

        Args:
            frame: the quantized LLRs, as `[N]`.
            moves: the part of the model's trace that the core has been seen to follow.
            rnti: the frame's own RNTI, in place of the design's.
        """
        design = self._design
        result = self._model.decode_quantized(frame, rnti=rnti)
        conditions = {
            **self._llr_conditions(frame, result, rnti),
            **self._search_conditions(moves),
            **self._result_conditions(result),
        }
        if design.crc_tries > 1:
            conditions.update(self._tries_conditions(moves, result))
        if self._gains:
            conditions.update(self._gain_conditions(self._gains, frame))
        if design.moves == "block":
            conditions.update(self._multi_bit_conditions(moves))
        if design.unrolled:
            resumed_at = moves["node"][1:][_ends_backtrack(moves)]
            conditions.update({self._unrolled_turns[node]: True for node in resumed_at})
        return [name for name, condition in conditions.items() if np.any(condition)]

    def covering_frames(self, frames: np.ndarray) -> list[np.ndarray]:
        """Return those of `frames`, in order, that hit a bin which no earlier frame hits."""
        covered: set[str] = set()
        chosen = []
        for frame in frames:
            bins = self.bins_hit(frame, self._model.trace(frame))
            if not covered.issuperset(bins):
                covered.update(bins)
                chosen.append(frame)
        return chosen

    def _llr_conditions(self, frame: np.ndarray, result: Decoded, rnti: int | None) -> _Conditions:
        design = self._design
        plain = design.randomizer.flip(frame) if design.randomizer else frame
        scaled = self._gains.apply(plain[None], design.channel_bits)[0] if self._gains else plain
        llrs = scaled.astype(int).clip(-design.channel_limit, design.channel_limit)
        matcher, limit = design.code.matcher, design.channel_limit
        certain = design.llr_limit if matcher.is_one_run else limit
        mother_llrs = matcher.recover(llrs, certain, limit)
        exact_sums = matcher.recover(llrs, certain)
        g_saturated = False
        if not result.flagged[0]:
            # A shortened bit is 0. A punctured bit's value adds to no LLR, so it may be 0 too.
            codeword = np.zeros(matcher.mother_length, np.uint8)
            codeword[matcher.positions] = self._plain_design.encode(result.bits, rnti)[0]
            g_saturated = _any_g_saturates(mother_llrs, codeword, design.llr_limit)
        is_negated = design.randomizer.bits(len(frame)) == 1 if design.randomizer else False
        # An input is saturated if it is at the limit now, and did not arrive with that value.
        return {
            "input saturated": (abs(llrs) == design.channel_limit) & (llrs != plain),
            "input -128": frame == -128,
            "g saturated": g_saturated,
            "sum of copies saturated": mother_llrs != exact_sums,
            "saturated sum reduced": (matcher.copies > 2)
            & (mother_llrs != exact_sums.clip(-limit, limit)),
            "negated zero": is_negated & (frame == 0),
            "negated full scale": is_negated & (frame <= -BYTE_LIMIT),
        }

    def _search_conditions(self, moves: np.ndarray) -> _Conditions:
        threshold_change = _threshold_changes(moves)
        ends_backtrack = _ends_backtrack(moves)
        return {
            "tie": moves["tie"],
            "threshold up": threshold_change > 0,
            "threshold down": threshold_change < 0,
            "second branch": ends_backtrack & (threshold_change[:-1] == 0),
            "best branch again": ends_backtrack & (threshold_change[:-1] < 0),
            "return to the root": (moves["kind"] == Move.BACK) & (moves["node"] == 0),
        }

    def _result_conditions(self, result: Decoded) -> _Conditions:
        timed_out = bool(result.gave_up[0])
        took_all_cycles = result.cycles[0] == self._design.max_cycles
        conditions = {
            "gave up": timed_out,
            "finished on the last cycle": took_all_cycles and not timed_out,
        }
        if self._design.crc:
            crc_failed = bool(result.crc_failed[0])
            conditions["CRC passed"] = not crc_failed
            conditions["CRC failed"] = crc_failed and not timed_out
        return conditions

    def _tries_conditions(self, moves: np.ndarray, result: Decoded) -> _Conditions:
        design = self._design
        is_first_visit = _first_visits(design, moves)
        tries = np.count_nonzero(is_first_visit)
        completed_at = moves["cycle"][_completes_path(design, moves)]
        cycles_left = design.max_cycles - completed_at
        timed_out = bool(result.gave_up[0])
        passed = not result.crc_failed[0]
        return {
            "passed on a later try": passed and tries > 1,
            "passed on the last try": passed and tries == design.crc_tries,
            "failed the last try": not passed and not timed_out and tries == design.crc_tries,
            "ended by a near mask": not passed and not timed_out and tries < design.crc_tries,
            "path checked again": ~is_first_visit,
            "timeout within a check": cycles_left < CHECK_CYCLES,
            "rejected on the last cycle": timed_out & (cycles_left == CHECK_CYCLES),
        }

    def _gain_conditions(self, gains: Gains, frame: np.ndarray) -> _Conditions:
        number = gains.numbers(frame[None])[0]
        return {
            "highest gain": number == gains.first,
            "lowest gain": number == gains.first + len(gains.thresholds),
            "gain between octaves": number % 2 == 0,  # 3, 1.5, 0.75, ...: no power of two
        }

    def _multi_bit_conditions(self, moves: np.ndarray) -> _Conditions:
        # These arrays have an entry for each move but the first.
        cycles_since_previous = np.diff(moves["cycle"])
        nodes = moves["node"][1:]
        resumes = _ends_backtrack(moves)
        # A trailing information bit shares the cycle of the move before it. To resume at such a
        # bit takes one clock more than the refill and the look, as its step is split in two.
        is_trailing = cycles_since_previous == 0
        splits_step = resumes & (cycles_since_previous == REFILL_CYCLES + 2)
        is_back = moves["kind"] == Move.BACK
        return {
            "turn at a rider": splits_step,
            "turn at what is left of a stride": self._resumes_at_split_step(
                resumed_at=nodes[resumes], split_at=nodes[splits_step]
            ),
            "back over a frozen stride": ~self._node_has_data[moves["node"][is_back]],
            "tightened by a rider": is_trailing & (_threshold_changes(moves)[1:] > 0),
        }

    def _resumes_at_split_step(self, resumed_at: np.ndarray, split_at: np.ndarray) -> bool:
        """Return whether the search resumes at the first node of a step that it split before."""
        for i, node in enumerate(resumed_at):
            if node in split_at:
                step = bisect_right(self._step_starts, node) - 1
                if self._step_starts[step] in resumed_at[i:]:
                    return True
        return False


def frames_for_tries(stimulus: Stimulus) -> list[np.ndarray]:
    """Return frames that hit the bins of CRC tries, and that fail each check bit alone."""
    design = stimulus.design
    if not design.crc or design.crc_tries == 1:
        return []
    close = stimulus.close_paths(_CLOSE_PATH_FRAMES)
    covering = FrameCoverage(design).covering_frames(close)
    return [*close[:8], *covering, *stimulus.wrong_check_bits(design.crc.width)]


def _threshold_changes(moves: np.ndarray) -> np.ndarray:
    """Return by how much each move changes the threshold, as `[moves]`."""
    return np.diff(moves["threshold"], prepend=0)


def _ends_backtrack(moves: np.ndarray) -> np.ndarray:
    """Return whether each move goes back and the next does not, as `[moves - 1]`."""
    is_back = moves["kind"] == Move.BACK
    return is_back[:-1] & ~is_back[1:]


def _completes_path(design: Design, moves: np.ndarray) -> np.ndarray:
    """Return whether each move takes a branch of the last node, as `[moves]`."""
    return (moves["kind"] == Move.FORWARD) & (moves["node"] == len(design.nodes) - 1)


def _first_visits(design: Design, moves: np.ndarray) -> np.ndarray:
    """Return, for each move that completes a path, whether the search is there for the first time.

    The move before it went forward to the last node or back to it, and so has that node's metric.
    """
    ends = np.flatnonzero(_completes_path(design, moves))
    metric_before = np.append(0, moves["metric"])[ends]
    threshold_before = np.append(0, moves["threshold"])[ends]
    return np.minimum(metric_before, moves["metric"][ends]) < threshold_before + design.delta


def _any_g_saturates(llrs: np.ndarray, codeword: np.ndarray, limit: int) -> bool:
    """Return whether a g operation exceeds `limit` when a subtree is decoded to `codeword`."""
    if len(llrs) <= BLOCK:  # Within a block, g is exact.
        return False
    a, b = llrs.reshape(2, -1)
    first_half, right_word = codeword.reshape(2, -1)
    left_word = first_half ^ right_word
    f = np.sign(a * b) * np.minimum(abs(a), abs(b))
    g = np.where(left_word, b - a, b + a)
    if abs(g).max() > limit:
        return True
    return _any_g_saturates(f, left_word, limit) or _any_g_saturates(g, right_word, limit)
