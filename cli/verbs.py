"""What all verbs share: how they are declared."""

import argparse
from collections.abc import Callable, Iterable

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
        writes: Callable[[argparse.Namespace], Iterable[str]] | None = None,
    ) -> Options:
        """Declare a verb. Returns the group for its own arguments.

        If its output is a folder, `writes` gives the names of the files that it may write there.
        """
        parser = self._subparsers.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog=f"example:\n  pacfano {name} {example}".rstrip(),
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        parser.set_defaults(run=run, writes=writes, remakes_design=not swept)
        own = parser.add_argument_group(name)
        if design:
            design_options.register(parser, swept)
        return own
