"""`pacfano code` shows a code's rate profile, its cost to decode, and its low-weight codewords."""

from argparse import Namespace
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ...common.errors import InputError, whole_number
from ...common.pace import Pace
from ..messages import StatusLine
from ..options.code import crc_overhead_db
from ..options.design import add_code_number_option, design_from
from ..registry import VerbRegistry

if TYPE_CHECKING:
    from ...golden import Design, PacCode

_PROFILE_TABLE_ROWS = 8
_BOUND_TABLE_ROWS = 5
_BOUND_TABLE_STEP_DB = 0.5
# The steps after which counting codewords stops. A user who gives --max-weight will wait longer.
_MAX_STEPS_FOR_MINIMUM_WEIGHT = 3 * 10**8
_MAX_STEPS_FOR_GIVEN_WEIGHT = 10**10


def register(registry: VerbRegistry) -> None:
    """Declare the verb and its flags."""
    group = registry.add(
        "code",
        run,
        summary="show a code's rate profile, decoding cost and low-weight codewords",
        examples=("--max-weight 18", "-N 96 -K 48 --plot profile.png"),
    )
    group.add_argument(
        "--max-weight",
        type=int,
        metavar="W",
        help="count the codewords of each Hamming weight up to W "
        "(default: only those of the minimum weight)",
    )
    group.add_argument(
        "--ebn0",
        type=float,
        metavar="DB",
        help="Eb/N0 in dB, for each payload bit, at which the bit-channels are evaluated "
        "(default: the noise level of --design-ebn0-db)",
    )
    group.add_argument(
        "--plot",
        metavar="FILE",
        help="draw the rate profile and the cutoff-rate profile in this .png, .svg or .pdf file",
    )
    group.add_argument(
        "--bit-channels",
        action="store_true",
        help="list the capacity, cutoff rate and Bhattacharyya parameter of every bit-channel",
    )
    add_code_number_option(group)


def run(arguments: Namespace) -> None:
    """Print what is known of the code, and draw its profile if asked to."""
    from ...study.plots import plot_profile

    design = design_from(arguments)
    code = design.code
    # Every Eb/N0 that is given or printed counts only the payload, as that of `simulate` does.
    ebn0_db = arguments.ebn0
    if ebn0_db is None:
        ebn0_db = design.design_ebn0_db + round(crc_overhead_db(design), 2)
    code_ebn0_db = ebn0_db - crc_overhead_db(design)  # counts all of code.k, as the library does
    if arguments.max_weight is not None:
        whole_number("--max-weight", arguments.max_weight, 1, code.n)
        if not code.matcher.is_one_run:
            raise InputError(f"--max-weight does not go with {code}: it interleaves or repeats")
    if arguments.plot:
        plot_profile(code, ebn0_db, arguments.plot, crc_bits=design.crc.width if design.crc else 0)
    _print_code(design)
    _print_profile(design, ebn0_db)
    if arguments.bit_channels:
        _print_bit_channels(code, code_ebn0_db)
    if code.matcher.is_one_run:
        _print_weights(design, arguments.max_weight, ebn0_db)


def _print_code(design: "Design") -> None:
    """Print the code's size, polynomial and profile, and any CRC and rate matching."""
    code, crc = design.code, design.crc
    title = f"{code}, polynomial {code.conv} ({int(code.conv, 2):#o})"
    if crc:
        title += f"; {design.payload_bits} payload bits and a CRC of {crc.width} bits ({crc})"
    print(title)
    print(f"Profile {code.profile}")
    if not code.matcher.is_one_run:
        _print_rate_matching(design)
        return
    if code.rate_matching:
        print(
            f"Rate matching: {code.rate_matching}; positions {code.transmitted[0]} to "
            f"{code.transmitted[-1]} of {code.mother_length} are transmitted"
        )
    if crc:
        print(
            f"Eb/N0 counts the {design.payload_bits} payload bits. The words and their bound are "
            f"those of {code} without the CRC."
        )


def _print_rate_matching(design: "Design") -> None:
    """Print the structure of a code that interleaves or repeats, whose words are not counted."""
    code = design.code
    if code.segmentation:
        print(f"Segmented into {code.segmentation.blocks} code blocks, each as follows")
    print(
        f"Rate matching: {code.rate_matching or 'none'}; {code.n} bits are sent of a mother code "
        f"of {code.mother_length}, with {code.k} data bits"
    )
    for bit in code.parity_bits:
        print(f"Parity bit {bit.index} is the XOR of {', '.join(map(str, bit.sources))}")
    print(f"Eb/N0 counts the {design.payload_bits} payload bits.")


def _print_profile(design: "Design", ebn0_db: float) -> None:
    """Print the data bits up to some indices, beside the sum of the cutoff rates."""
    from ...golden.codes import analysis

    code = design.code
    overhead_db = crc_overhead_db(design)
    data_bits = code.data_mask.cumsum()
    cutoff_rates = analysis.cutoff_profile(code, ebn0_db - overhead_db)
    margins = cutoff_rates - data_bits
    first_data_index = code.data_indices[0]
    tightest_index = first_data_index + int(margins[first_data_index:].argmin())

    print(f"\nUp to index   data bits   cutoff rates at {ebn0_db:g} dB")
    spacing = max(min(code.n, code.mother_length) // _PROFILE_TABLE_ROWS, 1)
    spaced_indices = code.transmitted[::-spacing]  # from the end, so that the last index is shown
    for index in sorted({tightest_index, *spaced_indices}):
        row = f"{index:11} {data_bits[index]:11} {cutoff_rates[index]:14.2f}"
        if index == tightest_index:
            row += "  tightest"
        print(row)
    print(
        "\nThe profile stays under the cutoff-rate profile from "
        f"{analysis.cutoff_ebn0_db(code) + overhead_db:.2f} dB up.\n"
        "Below that the work grows quickly, and the more so the longer the code.\n",
        flush=True,
    )


def _print_bit_channels(code: "PacCode", ebn0_db: float) -> None:
    """Print a line of CSV for each bit-channel."""
    from ...golden import Awgn
    from ...golden.channels.density import split_channels
    from ...golden.codes.code import rate_matcher_of

    channels = split_channels(Awgn.from_ebn0(ebn0_db, code.rate), rate_matcher_of(code))
    rows = zip(
        code.data_mask, channels.capacity, channels.cutoff_rate, channels.bhattacharyya, strict=True
    )
    print("index,data,capacity,cutoff_rate,bhattacharyya")
    for index, (is_data, capacity, cutoff_rate, bhattacharyya) in enumerate(rows):
        print(f"{index},{is_data},{capacity:.6g},{cutoff_rate:.6g},{bhattacharyya:.6g}")
    print()


def _print_weights(design: "Design", max_weight: int | None, ebn0_db: float) -> None:
    """Print the number of codewords of each low weight as it is found, and then the bounds."""
    code = design.code
    if max_weight is None:
        found = _count_minimum_weight(code)
    else:
        found = _count_up_to_weight(code, max_weight)

    counts: dict[int, int] = {}
    try:
        for weight, count in found:
            if not counts:
                print(f"Minimum distance {weight}")
            print(f"  {count:,} words of weight {weight}", flush=True)
            counts[weight] = count
        if max_weight and not counts:
            print(f"No word has weight {max_weight} or less")
    finally:
        # The counts so far are of use even after Ctrl-C, or if a higher weight takes too long.
        if counts:
            _print_bounds(design, counts, ebn0_db)


def _count_minimum_weight(code: "PacCode") -> Iterator[tuple[int, int]]:
    """Yield the minimum weight with its count. If counting takes too long, print a bound."""
    from ...golden.codes import analysis

    try:
        yield from analysis.low_weights(code, None, _MAX_STEPS_FOR_MINIMUM_WEIGHT).items()
    except analysis.TooManyCodewords as error:
        print(f"Minimum distance at least {analysis.distance_bound(code)}; {error}")


def _count_up_to_weight(code: "PacCode", max_weight: int) -> Iterator[tuple[int, int]]:
    """Yield each weight up to `max_weight` with its count, and show the progress."""
    from ...golden.codes import analysis

    status = StatusLine()
    pace_by_weight: dict[int, Pace] = {}

    def show_progress(weight: int, expected_steps: float, steps: int) -> None:
        pace = pace_by_weight.setdefault(weight, Pace(steps))
        text = f"Counting to weight {weight}"
        if expected_steps > steps:
            text += f", {pace.time_left(steps, expected_steps)}"
        status.write_if_due(text)

    counts = analysis.rising_weights(code, max_weight, _MAX_STEPS_FOR_GIVEN_WEIGHT, show_progress)
    for weight, count in counts:
        status.clear()
        yield weight, count


def _print_bounds(design: "Design", counts: dict[int, int], ebn0_db: float) -> None:
    """Print two estimates of the FER, at a few points from about `ebn0_db` up."""
    from ...golden import Awgn, union_bound

    print("\nEb/N0   union bound of these words   normal approximation")
    n, k = design.code.n, design.payload_bits
    first_step = round(ebn0_db / _BOUND_TABLE_STEP_DB)
    for step in range(first_step, first_step + _BOUND_TABLE_ROWS):
        point = step * _BOUND_TABLE_STEP_DB
        bound = union_bound(design.code, counts, point - crc_overhead_db(design))
        approximation = Awgn.from_ebn0(point, k / n).normal_approximation(n, k)
        print(f"{point:5.1f} {bound:28.2e} {approximation:22.2e}")
