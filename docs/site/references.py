"""Writes the references of the commands, the settings and the Python interface, from the source."""

import inspect
import re
from importlib import import_module

import pacfano
from pacfano.cli.help_text import entries_of
from pacfano.cli.main import command_line
from pacfano.cli.options import OptionGroup

_PACKAGES = ("golden", "golden.paper", "files", "hdl", "software", "sim", "boards", "study")


def _escaped(text: str) -> str:
    return re.sub(r"([|*_<>\[\]\\])", r"\\\1", text)


def _table(group: OptionGroup) -> list[str]:
    rows = ["| argument | meaning |", "| --- | --- |"]
    for entry in entries_of(group):
        meaning = f"{entry.brief}. {entry.details}" if entry.details else entry.brief
        invocation = entry.invocation.replace("|", r"\|")
        rows.append(f"| `{invocation}` | {_escaped(meaning)} |")
    return [*rows, ""]


def commands() -> str:
    """Return a section for each verb."""
    lines = []
    for name, verb in command_line().verbs.items():
        lines += [
            f"## {name}",
            "",
            f"`{verb.synopsis()}`",
            "",
            _escaped(verb.description or ""),
            "",
        ]
        lines += ["```sh", *verb.examples, "```", "", *_table(verb.own_options)]
        if verb.design_groups:
            lines += ["It also takes the [flags of a design](settings.md).", ""]
    return "\n".join(lines)


def settings() -> str:
    """Return a section for each group of the design's flags."""
    lines = []
    for group in command_line().verbs["generate"].design_groups:
        lines += [f"## {group.title}", "", *_table(group)]
    return "\n".join(lines)


def python() -> str:
    """Return a section for each public package. A name stands under the shortest way to it."""
    modules = [pacfano, *(import_module(f"pacfano.{name}") for name in (*_PACKAGES, "sim.bench"))]
    lines = []
    listed: list[object] = []
    for module in modules:
        lines += [f"## {module.__name__}", "", "```{eval-rst}"]
        lines += [f".. py:currentmodule:: {module.__name__}", ""]
        for name in module.__all__:
            member = getattr(module, name)
            if inspect.ismodule(member) or any(member is each for each in listed):
                continue
            listed.append(member)
            lines += [*_directive(name, member), ""]
        lines += ["```", ""]
    return "\n".join(lines)


def _directive(name: str, member: object) -> list[str]:
    if inspect.isclass(member):
        # What a class inherits from pacfano's own bases belongs to its interface.
        foreign = [base.__name__ for base in member.__mro__ if "pacfano" not in base.__module__]
        inherited = f"   :inherited-members: {', '.join(foreign)}"
        return [f".. autoclass:: {name}", "   :members:", inherited]
    if callable(member):
        return [f".. autofunction:: {name}"]
    return [f".. py:data:: {name}", f"   :type: {type(member).__name__}"]


REFERENCES = {"commands": commands, "settings": settings, "python": python}
