"""Says why a search ended as it did."""

from typing import NamedTuple

import numpy as np

from ...common.frames import Bits, Decoded, Reals
from ...golden import Design
from ...golden.compiler import compile_design
from ...golden.design import crc_masks
from ...golden.fixed import Quantized
from ...golden.model import CodeModel

_LARGEST_LLR = 1e6  # an infinite LLR must not make NaN of a sum


def bits_decided(design: Design) -> np.ndarray:
    """Return how many bits of the carrier word lie behind a path of each depth."""
    return np.array([design.nodes[0].start, *(node.last + 1 for node in design.nodes)])


class Diagnosis(NamedTuple):
    """The fields of `SearchTrace` that have these names."""

    sent: np.ndarray | None
    outcome: str
    explanation: str


def diagnose(
    design: Design,
    llrs: Reals,
    quantized: Quantized,
    result: Decoded,
    chosen: np.ndarray,
    payload: Bits | None,
) -> Diagnosis:
    """Explain the `result` of the one frame in `llrs`, whose search ended on the path `chosen`."""
    timeout = f"The frame timed out: the search reached its limit of {design.max_cycles:,} cycles"
    if payload is None:
        if result.gave_up[0]:
            return Diagnosis(None, "timeout", f"{timeout}.")
        return Diagnosis(None, *_explain_without_sent(design, result))

    tables = compile_design(design)
    model = CodeModel(tables, tables.codes[0])
    masks = crc_masks(design, None, 1)
    data = design.crc.append(payload[None], masks)[0] if design.crc else payload
    sent = model.path_metrics(quantized, data)
    if result.gave_up[0]:
        return Diagnosis(sent, "timeout", f"{timeout}, and {_describe_dip(design, sent)}.")
    if not result.frame_errors(payload[None])[0]:
        return Diagnosis(sent, "correct", "The frame is correct: the search found the sent path.")

    rival = model.last_path(quantized, masks)
    advantage = _log_likelihood(design, llrs, rival) - _log_likelihood(design, llrs, data)
    outcome, cause = _explain_error(design, chosen, sent, advantage)
    return Diagnosis(sent, outcome, f"{_describe_error(design, result, payload)}: {cause}.")


def _log_likelihood(design: Design, llrs: Reals, data: Bits) -> float:
    """Return the log-likelihood of the codeword of `data`, apart from a constant."""
    (codeword,) = design.code.encode(data[None])
    if design.randomizer:
        codeword = codeword ^ design.randomizer.bits(len(codeword))
    return float(-llrs[0].clip(-_LARGEST_LLR, _LARGEST_LLR) @ codeword)


def _describe_dip(design: Design, sent: np.ndarray) -> str:
    """Return a clause on the sent path's deepest fall, which the threshold had to follow."""
    fall = np.maximum.accumulate(sent) - sent
    depth = int(fall.argmax())
    return (
        f"the sent path's metric falls by {fall[depth]}, to {sent[depth]} after "
        f"{bits_decided(design)[depth]} bits"
    )


def _explain_without_sent(design: Design, result: Decoded) -> tuple[str, str]:
    if result.crc_failed[0]:
        return "rejected", "The frame failed: the search ended on a path that fails the CRC."
    if design.crc:
        return "decoded", "The search found a path that passes the CRC."
    return "decoded", "The search found a path. Only the sent bits can tell whether it is right."


def _describe_error(design: Design, result: Decoded, payload: Bits) -> str:
    if result.crc_failed[0]:
        return "The frame failed its CRC"
    wrong_bits = np.count_nonzero(result.bits[0] != payload)
    return f"The frame has {wrong_bits} of {design.payload_bits} bits wrong"


def _explain_error(
    design: Design, chosen: np.ndarray, sent: np.ndarray, advantage: float
) -> tuple[str, str]:
    """Return the outcome and its cause. `advantage` is the chosen path's, in log-likelihood."""
    if advantage >= 0:
        comparison = "likelier than" if advantage else "as likely as"
        return "likelier", f"the noise made a wrong path {comparison} the sent one"
    if chosen[-1] >= sent[-1]:
        return "quantized", (
            "the sent path is likelier, but in fixed point a wrong path seemed at least as "
            f"likely, with the metric {chosen[-1]} against {sent[-1]}"
        )
    return "passed by", (
        f"the search passed the sent path by. That path ends higher, at {sent[-1]} against "
        f"{chosen[-1]}, but on the way {_describe_dip(design, sent)}"
    )
