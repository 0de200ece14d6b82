"""`pacfano figures` recomputes the figures and tables of Arikan's paper on PAC codes."""

from argparse import Namespace

from ..messages import note
from ..registry import VerbRegistry

# The keys of `study.figures.SECTIONS`, repeated because that package is slow to import.
_FIGURE_NAMES = (
    "bsc, sequential, schemes, polarization, tree, performance, profiles, questions, longer"
)


def register(registry: VerbRegistry) -> None:
    """Declare the verb and its flags."""
    group = registry.add(
        "figures",
        run,
        summary="recompute the results of Arikan's paper",
        examples=("-o paper", "performance --errors 20"),
        takes_design=False,
    )
    group.add_argument(
        "only",
        nargs="*",
        metavar="NAME",
        help=f"figures to recompute: {_FIGURE_NAMES} (default: all)",
    )
    group.add_argument(
        "-o",
        "--output",
        metavar="DIR",
        default="build/figures",
        help="folder for the figures and figures.md (default: build/figures)",
    )
    group.add_argument(
        "--errors",
        type=int,
        default=100,
        help="frame errors to simulate at each point (default: 100)",
    )


def run(arguments: Namespace) -> None:
    """Write the figures, and print the tables of each one as it is finished."""
    from ...study.figures import recompute

    recompute(arguments.output, arguments.only, errors=arguments.errors, progress=print)
    note(f"The figures and figures.md are in {arguments.output}")
