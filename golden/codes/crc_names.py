"""The names of CRCs, and the other ways in which documents write their polynomials.

The names are those of 3GPP TS 38.212 and TS 36.212, and of Greg Cook's catalogue of CRCs with its
aliases. Amaranth holds the catalogue's parameters and most of its aliases.
"""

import re
from functools import cache
from typing import NamedTuple

from ...common.errors import InputError, suggestion, warn
from ...common.integers import log2

MAX_WIDTH = 32
POLYNOMIAL_OF_WIDTH = {6: 0x61, 8: 0x107, 11: 0xE21, 16: 0x11021, 24: 0x1B2B117}
"""These are CRC-8 and CRC-16 of the CCITT, and CRC6, CRC11 and CRC24C of 3GPP TS 38.212."""

_3GPP_POLYNOMIALS = {
    "crc6": 0x61,
    "crc11": 0xE21,
    "crc24a": 0x1864CFB,
    "crc24b": 0x1800063,
    "crc24c": 0x1B2B117,
}
# The aliases that Amaranth lacks, each with a name that Amaranth has.
_ALIASES = {
    "ccsds": "crc16-ibm-3740",
    "crc7": "crc7-mmc",
    "crc8-ebu": "crc8-tech-3250",
    "dow-crc": "crc8-maxim-dow",
    "crc10": "crc10-atm",
    "crc12-x": "crc12-dect",
    "x-crc12": "crc12-dect",
    "crc15": "crc15-can",
    "arc": "crc16-arc",
    "crc16-lha": "crc16-arc",
    "crc-ibm": "crc16-arc",
    "r-crc16": "crc16-dect-r",
    "x-crc16": "crc16-dect-x",
    "crc-a": "crc16-iso-iec-14443-3-a",
    "crc-b": "crc16-ibm-sdlc",
    "x-25": "crc16-ibm-sdlc",
    "crc-ccitt": "crc16-kermit",
    "kermit": "crc16-kermit",
    "modbus": "crc16-modbus",
    "xmodem": "crc16-xmodem",
    "zmodem": "crc16-xmodem",
    "crc32": "crc32-iso-hdlc",
    "pkzip": "crc32-iso-hdlc",
    "crc32c": "crc32-iscsi",
    "crc32d": "crc32-base91-d",
    "crc32q": "crc32-aixm",
    "b-crc32": "crc32-bzip2",
    "cksum": "crc32-cksum",
    "jamcrc": "crc32-jamcrc",
    "xfer": "crc32-xfer",
}
# 3GPP writes CRC16 and the catalogue writes CRC-16, and they mean different CRCs. Each of these
# spellings has its own source's CRC first, and then the CRC that the other source would mean.
_AMBIGUOUS_NAMES = {
    "crc8": ("crc8-lte", "crc8-smbus"),
    "crc-8": ("crc8-smbus", "crc8-lte"),
    "crc-11": ("crc11-flexray", "crc11"),
    "crc16": ("crc16-lte", "crc16-arc"),
    "crc-16": ("crc16-arc", "crc16-lte"),
    "crc-24": ("crc24-openpgp", "crc24c"),
}
# Short polynomials are few, so one of them often equals another in a rare notation by chance.
_LEAST_WIDTH_FOR_RARE_NOTATIONS = 16


class CrcParameters(NamedTuple):
    """The arguments of `Crc`."""

    polynomial: int
    initial: int = 0
    final: int = 0


@cache
def named_crcs() -> dict[str, CrcParameters]:
    """Return every CRC that has a name of its own, by that name.

    A `Crc` works on bits. For a reflected CRC, the user puts each byte's low bit first.
    """
    from amaranth.lib.crc import Algorithm, catalog  # slow to import, and only names need it

    by_name = {name: CrcParameters(polynomial) for name, polynomial in _3GPP_POLYNOMIALS.items()}
    for identifier, algorithm in vars(catalog).items():
        if not isinstance(algorithm, Algorithm) or algorithm.crc_width > MAX_WIDTH:
            continue
        width = algorithm.crc_width
        polynomial = (1 << width) | algorithm.polynomial  # the catalogue leaves out x^width
        final = algorithm.xor_output
        if algorithm.reflect_output:
            final = _reversed_bits(final, width)
        name = identifier.lower().replace("_", "-")
        by_name[name] = CrcParameters(polynomial, algorithm.initial_crc, final)
    return by_name | {alias: by_name[name] for alias, name in _ALIASES.items()}


def find_crc(text: str) -> CrcParameters:
    """Return the CRC that `text`, in lower case, names. Punctuation within a name is ignored."""
    known = named_crcs()
    spelling = re.sub("[_ ]", "-", text)
    if spelling in _AMBIGUOUS_NAMES:
        taken, other = _AMBIGUOUS_NAMES[spelling]
        warn(
            f"3GPP and the catalogue of CRCs differ on what {text.upper()} is. It is taken as "
            f"{taken} ({known[taken].polynomial:#x}), and not as {other} "
            f"({known[other].polynomial:#x}): write the one that you mean"
        )
        return known[taken]
    if spelling == "crc24":
        raise InputError("3GPP has three CRCs of 24 bits: write crc24a, crc24b or crc24c")

    for name, parameters in known.items():
        if _without_punctuation(name) == _without_punctuation(text):
            return parameters
    widths = ", ".join(str(width) for width in POLYNOMIAL_OF_WIDTH)
    raise InputError(
        f"the CRC must be one of {widths} bits, a name like ccsds or crc24a, or a polynomial like "
        f"0x107, not {text!r}{suggestion(text.replace('crc-', 'crc'), known)}"
    )


def likely_meant(polynomial: int, hex_digits: int) -> str | None:
    """Return a sentence that names the well-known polynomial that a number probably stands for.

    Return `None` if the number is a well-known polynomial as it is, or resembles none.

    Args:
        polynomial: the number that the user gave as a polynomial.
        hex_digits: how many digits the user wrote. Leading zeros show the width, as in 0x07.
    """
    # The polynomials of one digit are the only ones of up to 3 bits, so they may well be meant.
    if hex_digits == 1 or polynomial in POLYNOMIAL_OF_WIDTH.values():
        return None
    well_known = {parameters.polynomial for parameters in named_crcs().values()}
    has_leading_zero = hex_digits > len(f"{polynomial:x}")
    if polynomial in well_known and not has_leading_zero:
        return None

    for full in sorted(well_known, reverse=True):  # the widest first, as 0x07 is mostly CRC-8's
        for notation, number in _other_notations(full).items():
            if number == polynomial:
                return (
                    f"{full:#x} is likely meant, the polynomial of {log2(full)} bits that "
                    f"documents write as {polynomial:#0{hex_digits + 2}x} {notation}"
                )
    return None


def _other_notations(polynomial: int) -> dict[str, int]:
    """Return the numbers that documents print for `polynomial`, by a phrase for each notation."""
    width = log2(polynomial)
    without_top_term = polynomial ^ (1 << width)
    notations = {"without its top term": without_top_term}
    if width >= _LEAST_WIDTH_FOR_RARE_NOTATIONS:
        notations["in reversed bit order"] = _reversed_bits(without_top_term, width)
        notations["in Koopman's notation"] = polynomial >> 1
    return notations


def _reversed_bits(value: int, width: int) -> int:
    return int(f"{value:0{width}b}"[::-1], 2)


def _without_punctuation(name: str) -> str:
    return re.sub("[-_/. ]", "", name)
