"""How a verb is added to the command line."""

import argparse
from collections.abc import Callable, Iterable
from typing import Any

from .options import OptionGroup
from .options.design import add_design_options


class _BriefUsage(argparse.RawDescriptionHelpFormatter):
    """Shows only the required arguments in the usage line, as the others would fill a screen."""

    def add_usage(self, usage: Any, actions: Any, groups: Any, prefix: str | None = None) -> None:
        """Add a usage line that has `[OPTIONS]` in place of the optional flags."""
        required_groups = [group for group in groups if group.required]
        alternatives = []
        for group in required_groups:
            alternatives.extend(group._group_actions)
        shown = []
        for action in actions:
            is_positional = not action.option_strings
            if action.required or is_positional or action in alternatives:
                shown.append(action)
        self._prog += " [OPTIONS]"
        super().add_usage(usage, shown, required_groups, prefix)


class VerbRegistry:
    """Adds verbs to a parser, all with the same style of help."""

    def __init__(self, parser: argparse.ArgumentParser) -> None:
        self._subparsers = parser.add_subparsers(title="verbs", metavar="VERB", required=True)

    def add(
        self,
        name: str,
        run: Callable[[argparse.Namespace], int | None],
        *,
        summary: str,
        example: str,
        takes_design: bool = True,
        sweeps_design: bool = False,
        output_files: Callable[[argparse.Namespace], Iterable[str]] | None = None,
    ) -> OptionGroup:
        """Add a verb, and return the group to which the verb adds its own arguments.

        Args:
            name: the verb as the user types it.
            run: does the verb's work, and returns the exit status, or `None` for success.
            summary: a phrase in lower case, for the list of verbs.
            example: the arguments of the example that ends the verb's help.
            takes_design: whether the verb has the flags that describe a design.
            sweeps_design: whether those flags take lists and ranges of values.
            output_files: for a verb whose `-o` is a folder, returns the names of the files that
                the verb may write there. `check_paths` protects the inputs from those files.
        """
        parser = self._subparsers.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog=f"example:\n  pacfano {name} {example}".rstrip(),
            formatter_class=_BriefUsage,
            allow_abbrev=False,
        )
        parser.set_defaults(
            verb=name, run=run, output_files=output_files, sweeps_design=sweeps_design
        )
        own_options = parser.add_argument_group(name)
        if takes_design:
            add_design_options(parser, sweeps_design)
        return own_options
