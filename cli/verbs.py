"""What all verbs share: how they are declared."""

import argparse
from collections.abc import Callable, Iterable
from typing import Any

from . import design_options

Options = argparse._ArgumentGroup


class _BriefUsage(argparse.RawDescriptionHelpFormatter):
    """The usage line has only what is required: the design's options alone would fill a screen."""

    def add_usage(self, usage: Any, actions: Any, groups: Any, prefix: str | None = None) -> None:
        groups = [group for group in groups if group.required]
        one_of = [action for group in groups for action in group._group_actions]
        needed = [x for x in actions if x.required or not x.option_strings or x in one_of]
        self._prog += " [OPTIONS]"
        super().add_usage(usage, needed, groups, prefix)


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
            formatter_class=_BriefUsage,
            allow_abbrev=False,
        )
        parser.set_defaults(run=run, writes=writes, remakes_design=not swept)
        own = parser.add_argument_group(name)
        if design:
            design_options.register(parser, swept)
        return own
