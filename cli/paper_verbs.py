"""`code` and `figures`."""

from argparse import Namespace
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..common.pace import Pace
from .design_options import add_code_option, design_from
from .messages import StatusLine, note
from .verbs import Verbs

if TYPE_CHECKING:
    from ..golden import PacCode


def register(verbs: Verbs) -> None:
    verb = verbs.add("code", code, "show a code's profile, cost and low weights", "--max-weight 18")
    verb.add_argument("--max-weight", type=int, metavar="W", help="default: the least weight only")
    verb.add_argument("--ebn0", type=float, metavar="DB", help="default: the design's")
    verb.add_argument("--plot", metavar="FILE", help="draw the profiles: .png, .svg or .pdf")
    verb.add_argument("--bit-channels", action="store_true", help="list every bit-channel")
    add_code_option(verb)

    verb = verbs.add(
        "figures", figures, "recompute the results of Arikan's paper", "-o paper", False
    )
    names = "bsc, sequential, schemes, polarization, tree, performance, profiles, questions, longer"
    verb.add_argument("only", nargs="*", metavar="NAME", help=f"{names} (default: all)")
    verb.add_argument(
        "-o", "--output", metavar="DIR", default="build/figures", help="default: build/figures"
    )
    verb.add_argument("--errors", type=int, default=100, help="for each point (default: 100)")


def figures(arguments: Namespace) -> None:
    from ..study.figures import recompute

    recompute(arguments.output, arguments.only, errors=arguments.errors, progress=print)
    note(f"The figures and figures.md are in {arguments.output}")


def code(arguments: Namespace) -> None:
    from ..common.errors import whole_number
    from ..golden import Awgn
    from ..golden.channels.density import split_channels
    from ..golden.codes import analysis
    from ..golden.codes.code import rate_matcher_of
    from ..study.plots import plot_profile

    design = design_from(arguments)
    code, ebn0_db = design.code, design.design_ebn0_db if arguments.ebn0 is None else arguments.ebn0
    if arguments.max_weight is not None:
        whole_number("--max-weight", arguments.max_weight, 1, code.n)
    if arguments.plot:
        plot_profile(code, ebn0_db, arguments.plot)
    carried, room = code.data_mask.cumsum(), analysis.cutoff_profile(code, ebn0_db)
    first = code.data_indices[0]
    tightest = first + int((room - carried)[first:].argmin())
    print(f"{code}, polynomial {code.conv} ({int(code.conv, 2):#o})\nProfile {code.profile}")
    if code.rate_matching:
        sent = (
            f"bits {code.transmitted[0]} to {code.transmitted[-1]} of {code.mother_length} are sent"
        )
        print(f"Rate matching: {code.rate_matching}; {sent}")
    print(f"\nUp to index   data bits   cutoff rates at {ebn0_db:g} dB")
    step = max(code.n // 8, 1)
    for index in sorted({tightest, *code.transmitted[::-step]}):
        print(
            f"{index:11} {carried[index]:11} {room[index]:14.2f}"
            + "  tightest" * (index == tightest)
        )
    print(
        "\nThe profile stays under the cutoff-rate profile from "
        f"{analysis.cutoff_ebn0_db(code):.2f} dB up.\n"
        "Below that the work grows quickly, and the more so the longer the code.\n",
        flush=True,
    )
    if arguments.bit_channels:
        split = split_channels(Awgn.from_ebn0(ebn0_db, code.rate), rate_matcher_of(code))
        print("index,data,capacity,cutoff_rate,bhattacharyya")
        measures = split.capacity, split.cutoff_rate, split.bhattacharyya
        for index, (data, *values) in enumerate(zip(code.data_mask, *measures, strict=True)):
            print(index, data, *(f"{value:.6g}" for value in values), sep=",")
        print()
    _print_weights(code, arguments.max_weight, ebn0_db)


def _counted(code: "PacCode", max_weight: int | None) -> Iterator[tuple[int, int]]:
    from ..golden.codes import analysis

    status, paces = StatusLine(), dict[int, Pace]()

    def progress(weight: int, expected: float, steps: int) -> None:
        pace = paces.setdefault(weight, Pace(steps))
        left = f", {pace.time_left(steps, expected)}" if expected > steps else ""
        status.show(f"Counting to weight {weight}{left}")

    if max_weight is None:
        try:
            yield from analysis.low_weights(code, None, 3 * 10**8).items()
        except analysis.TooManyWords as error:
            print(f"Minimum distance at least {analysis.distance_bound(code)}; {error}")
        return
    for found in analysis.rising_weights(code, max_weight, 10**10, progress):
        status.clear()
        yield found


def _print_weights(code: "PacCode", max_weight: int | None, ebn0_db: float) -> None:
    """Whatever ends the count, what it found is shown."""
    from ..golden import Awgn, union_bound

    weights: dict[int, int] = {}
    try:
        for weight, count in _counted(code, max_weight):
            print(f"Minimum distance {weight}\n" * (not weights), end="")
            print(f"  {count:,} words of weight {weight}", flush=True)
            weights[weight] = count
        if max_weight and not weights:
            print(f"No word has weight {max_weight} or less")
    finally:
        if weights:
            print("\nEb/N0   union bound of these words   normal approximation")
        for point in (round(2 * ebn0_db) / 2 + step / 2 for step in range(5 * bool(weights))):
            best = Awgn.from_ebn0(point, code.rate).normal_approximation(code.n, code.k)
            print(f"{point:5.1f} {union_bound(code, weights, point):28.2e} {best:22.2e}")
