"""What all verbs share: how they are declared."""

import argparse
from collections.abc import Callable

from . import design_options

Options = argparse._ArgumentGroup


class Verbs:
    def __init__(self, subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
        self._subparsers = subparsers

    def add(
        self,
        name: str,
        run: Callable[[argparse.Namespace], int | None],
        summary: str,
        example: str,
        design: bool = True,
        swept: bool = False,
    ) -> Options:
        """Declare a verb. Returns the group for its own arguments."""
        parser = self._subparsers.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog=f"example:\n  pacfano {name} {example}".rstrip(),
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        parser.set_defaults(run=run)
        own = parser.add_argument_group(name)
        if design:
            design_options.register(parser, swept)
        return own
