"""The lines of information that a command prints about its design. None of them is a warning."""

import math
from argparse import Namespace
from typing import TYPE_CHECKING

from ...golden import catalogue
from ..messages import note
from .code import PROFILE_ARGUMENTS

if TYPE_CHECKING:
    from ...golden import Design, PacCode

# With the other verbs a transmitter or a core exists already, so another code is of no use.
_VERBS_THAT_CHOOSE_A_CODE = ("code", "simulate", "sweep", "size", "generate", "build", "demo")
_MUCH_FEWER_ERRORS = 3  # the least ratio of two frame error rates that is worth a line
# A shorter code gained little from `optimize`, and so does one with only a few codewords.
_LEAST_N_TO_OPTIMIZE = 64
_LEAST_K_TO_OPTIMIZE = 9


def print_design_notes(arguments: Namespace, design: "Design") -> None:
    """Print how a CRC's polynomial was read, and name a much better design if there is one."""
    from ...golden.decodability import is_decodable

    if design.crc and str(arguments.crc).strip().lower().startswith("0x"):
        note(
            f"The CRC {design.crc.polynomial:#x} has {design.crc.width} bits, so {design.code} "
            f"carries a payload of {design.payload_bits}"
        )
    # The warning of a profile that is not decodable names a better design itself.
    if _leaves_the_code_to_us(arguments, design) and is_decodable(design):
        hint = _better_design_hint(design.code)
        if hint:
            note(hint)


def _leaves_the_code_to_us(arguments: Namespace, design: "Design") -> bool:
    """Return whether the user gave only the code's size, for the core on the AWGN channel."""
    if arguments.verb not in _VERBS_THAT_CHOOSE_A_CODE or arguments.preset in catalogue.FILES:
        return False
    if not design.code.matcher.is_one_run:
        return False
    for name in ("design", "codes", "conv", "profile_ebn0_db", *PROFILE_ARGUMENTS):
        if getattr(arguments, name) is not None:
            return False
    for name in ("bsc", "bec", "fading"):
        if getattr(arguments, name, None):
            return False
    is_fixed_point = getattr(arguments, "decoder", None) in (None, "fixed")
    return is_fixed_point and design.design_channel == "awgn"


def _better_design_hint(code: "PacCode") -> str | None:
    """Return a line on how to get far fewer errors than the default `code` has, if we know how."""
    name = f"pac-{code.n}-{code.k}"
    if name in catalogue.COMPARISONS:
        measured = catalogue.COMPARISONS[name]
        if measured.error_ratio < _MUCH_FEWER_ERRORS:
            return None
        return (
            f"--preset {name} is a better code of this size: FER {measured.fer:.1e} at "
            f"{measured.ebn0_db:g} dB, where the default has {measured.default_fer:.1e}"
        )

    # At other lengths the default profile is already fitted to the cutoff rates.
    goes_by_row_weight = code.n.bit_count() == 1
    if not goes_by_row_weight or code.n < _LEAST_N_TO_OPTIMIZE or code.k < _LEAST_K_TO_OPTIMIZE:
        return None
    if _has_a_whole_reed_muller_profile(code):
        return None
    ratios = [measured.error_ratio for measured in catalogue.COMPARISONS.values()]
    gains = sum(ratio >= _MUCH_FEWER_ERRORS for ratio in ratios)
    return (
        f"{code} is not tuned. `pacfano optimize` cut the FER {_MUCH_FEWER_ERRORS}-fold or more "
        f"at {gains} of the catalogue's {len(ratios)} sizes"
    )


def _has_a_whole_reed_muller_profile(code: "PacCode") -> bool:
    """Return whether K is the size of a Reed-Muller code, so that the rule `rm` breaks no tie."""
    levels = code.n.bit_length() - 1
    size = 0
    for order in range(levels + 1):
        size += math.comb(levels, order)
        if size == code.k:
            return True
    return False
