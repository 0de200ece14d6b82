"""How a verb is added to the command line."""

import argparse
from collections.abc import Callable, Iterable

from .help_text import VerbParser
from .options import OptionGroup
from .options.design import add_design_options


class VerbRegistry:
    """Adds verbs to a parser, all with the same style of help."""

    def __init__(self, parser: argparse.ArgumentParser) -> None:
        self.parser = parser
        self.verbs: dict[str, VerbParser] = {}
        self._subparsers = parser.add_subparsers(
            title="verbs", metavar="VERB", required=True, parser_class=VerbParser
        )

    def add(
        self,
        name: str,
        run: Callable[[argparse.Namespace], int | None],
        *,
        summary: str,
        examples: tuple[str, str],
        about: str = "",
        takes_design: bool = True,
        sweeps_design: bool = False,
        output_files: Callable[[argparse.Namespace], Iterable[str]] | None = None,
    ) -> OptionGroup:
        """Add a verb, and return the group to which the verb adds its own arguments.

        Args:
            name: the verb as the user types it.
            run: does the verb's work, and returns the exit status, or `None` for success.
            summary: a phrase in lower case, for the list of verbs.
            examples: the arguments of the two examples in the verb's help.
            about: a sentence or two that follow the summary in the verb's help.
            takes_design: whether the verb has the flags that describe a design.
            sweeps_design: whether those flags take lists and ranges of values.
            output_files: for a verb whose `-o` is a folder, returns the names of the files that
                the verb may write there. `check_paths` protects the inputs from those files.
        """
        description = f"{summary[0].upper()}{summary[1:]}. {about}".rstrip()
        parser = self._subparsers.add_parser(name, help=summary, description=description)
        parser.examples = [f"pacfano {name} {example}".rstrip() for example in examples]
        parser.set_defaults(
            verb=name, run=run, output_files=output_files, sweeps_design=sweeps_design
        )
        if takes_design:
            parser.design_groups = add_design_options(parser, sweeps_design)
        self.verbs[name] = parser
        return parser.own_options
