"""Lays out the help of a verb, so that it fits a screen.

The first line of an argument's `help` is what `--help` shows. Any further line holds details, for
`pacfano help VERB` and the manual's reference.
"""

import argparse
import textwrap
from collections.abc import Iterable
from typing import Any, NamedTuple

from .options import OptionGroup

_WIDTH = 80
_FLAG_COLUMNS = 26


class Entry(NamedTuple):
    """The help of one argument."""

    invocation: str
    """The argument as it is typed, such as "-o, --output DIR"."""
    brief: str
    details: str


def entries_of(group: OptionGroup) -> list[Entry]:
    """Return the help of each argument of `group`."""
    entries = []
    for action in group._group_actions:
        brief, _, details = (action.help or "").partition("\n")
        entries.append(Entry(_invocation(action, action.option_strings), brief, details))
    return entries


def _invocation(action: argparse.Action, flags: Iterable[str]) -> str:
    value = str(action.metavar or action.dest.upper())
    if action.choices and not action.metavar:
        choices = [str(choice) for choice in action.choices]
        is_listed = all(choice in str(action.help) for choice in choices)
        value = "NAME" if is_listed and not choices[0].isdigit() else "|".join(choices)
    if action.nargs in ("+", "*"):
        value += "..."
    words = [", ".join(flags), "" if action.nargs == 0 else value]
    return " ".join(words).strip()


def format_entries(entries: Iterable[Entry], with_details: bool) -> list[str]:
    """Return the lines of a table that has each argument beside its help."""
    lines = []
    indent = " " * _FLAG_COLUMNS
    for entry in entries:
        text = _wrap(entry.brief, indent)
        if with_details:
            text += _wrap(entry.details, indent)
        flags = f"  {entry.invocation}  "
        if len(flags) > _FLAG_COLUMNS:
            lines.append(flags.rstrip())
        else:
            text[0] = flags + text[0][len(flags) :]
        lines += text
    return lines


def _wrap(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(
        text, _WIDTH, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
    )


class VerbParser(argparse.ArgumentParser):
    """The parser of one verb. Its help leaves out the design's flags, which most verbs share."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        self.own_options = self.add_argument_group("options")
        self.design_groups: list[OptionGroup] = []
        self.examples: list[str] = []

    def synopsis(self) -> str:
        """Return the command with its positional and required arguments."""
        words = [self.prog]
        for action in self.own_options._group_actions:
            word = _invocation(action, action.option_strings[:1])
            if not action.option_strings and action.nargs in ("?", "*"):
                words.append(f"[{word}]")
            elif action.required:
                words.append(word)
        for group in self._mutually_exclusive_groups:
            if group.required:
                choices = [_invocation(each, each.option_strings) for each in group._group_actions]
                words.append(f"({' | '.join(choices)})")
        return " ".join([*words, "[OPTIONS]"])

    def format_usage(self) -> str:
        """Return the line that comes before the help, and before an error."""
        return f"usage: {self.synopsis()}\n"

    def format_help(self, with_details: bool = False) -> str:
        """Return what the verb does, two examples, and its own options."""
        entries = entries_of(self.own_options)
        lines = [self.format_usage(), *_wrap(self.description or ""), "", "examples:"]
        lines += [f"  {example}" for example in self.examples]
        lines += ["", "options:", *format_entries(entries, with_details), ""]
        if self.design_groups:
            lines.append("`pacfano help design` lists the flags that choose the code and the core.")
        if not with_details and any(entry.details for entry in entries):
            verb = self.get_default("verb")
            lines.append(f"`pacfano help {verb}` says more about the options above.")
        return "\n".join(lines).rstrip() + "\n"
