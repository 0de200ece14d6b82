"""`pacfano plot` draws result files, of `simulate` or of AFF3CT, in one figure."""

from argparse import Namespace

from ..registry import VerbRegistry

# Each flag, the `what` of the library's plots that the flag selects, and the flag's help.
_QUANTITIES = (
    ("--ber", "ber", "draw the bit error rate (default: the frame error rate)"),
    ("--cycles", "cycles", "draw the mean decoding work per frame"),
    ("--work", "tail", "draw the tail distribution of the decoding work per frame"),
    ("--latency", "latency", "draw the FER against the latency, for runs with --frame-period"),
)


def register(registry: VerbRegistry) -> None:
    """Declare the verb and its flags."""
    group = registry.add(
        "plot",
        run,
        summary="draw result files",
        examples=("a.csv b.csv -o fer.pdf", "a.csv --cycles -o cycles.png"),
        takes_design=False,
    )
    group.add_argument(
        "inputs",
        nargs="+",
        metavar="RESULTS",
        help="result files from `pacfano simulate` or from AFF3CT",
    )
    group.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        required=True,
        help="file to draw the figure in: .png, .svg or .pdf",
    )
    quantity = group.add_mutually_exclusive_group()
    for flag, what, help_text in _QUANTITIES:
        quantity.add_argument(flag, action="store_const", dest="what", const=what, help=help_text)
    quantity.set_defaults(what="fer")


def run(arguments: Namespace) -> None:
    """Load the result files and draw them."""
    from ...study import load_results, load_trace
    from ...study.curves import plot_runs
    from ...study.traces import is_trace

    runs = [load_trace(path) if is_trace(path) else load_results(path) for path in arguments.inputs]
    plot_runs(runs, arguments.output, arguments.inputs, what=arguments.what)
