"""`pacfano help` prints a verb's whole help, or the flags that describe a design."""

from argparse import Namespace
from functools import partial

from ...common.errors import one_of
from ..help_text import entries_of, format_entries
from ..registry import VerbRegistry

_ABOUT_DESIGNS = """\
These flags describe a design, in every verb that needs one. Without them it is
PAC(128,64), with the RM profile and the polynomial 1011011."""


def register(registry: VerbRegistry) -> None:
    """Declare the verb and its flags."""
    group = registry.add(
        "help",
        partial(run, registry),
        summary="list the flags of a design, or all details of a verb",
        examples=("design", "decode"),
        takes_design=False,
    )
    group.add_argument(
        "topic", nargs="?", metavar="TOPIC", help="design, or a verb (default: list the verbs)"
    )


def run(registry: VerbRegistry, arguments: Namespace) -> None:
    """Print the help on the topic."""
    if arguments.topic is None:
        registry.parser.print_help()
    elif one_of("the topic", arguments.topic, ("design", *registry.verbs)) == "design":
        print(_ABOUT_DESIGNS)
        for group in registry.verbs["generate"].design_groups:
            print(f"\n{group.title}:")
            print(*format_entries(entries_of(group), with_details=True), sep="\n")
    else:
        print(registry.verbs[arguments.topic].format_help(with_details=True), end="")
