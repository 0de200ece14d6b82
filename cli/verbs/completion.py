"""`pacfano completion` prints a script with which a shell completes verbs, flags and values."""

import copy
from argparse import Action, Namespace
from functools import partial

from ...golden import catalogue
from ...golden.settings import PRESETS, SETTINGS
from ..registry import VerbRegistry

_FILE_METAVARS = ("IN", "OUT", "FILE", "RESULTS", "DESIGN")


def register(registry: VerbRegistry) -> None:
    """Declare the verb and its flags."""
    group = registry.add(
        "completion",
        partial(run, registry),
        summary="print a script for the shell's completion",
        examples=(
            "bash > ~/.local/share/bash-completion/completions/pacfano",
            "zsh > ~/.zfunc/_pacfano",
        ),
        takes_design=False,
    )
    group.add_argument(
        "shell", choices=("bash", "zsh", "fish"), metavar="SHELL", help="bash, zsh or fish"
    )


def run(registry: VerbRegistry, arguments: Namespace) -> None:
    """Print the script."""
    import shtab

    # The parser itself leaves the checking of names to the library, whose errors say more.
    registry = copy.deepcopy(registry)
    for verb in registry.verbs.values():
        for action in verb._actions:
            action.help = (action.help or "").partition("\n")[0]
            action.choices = action.choices or _names_for(action, registry)
            if action.metavar in _FILE_METAVARS:
                vars(action)["complete"] = shtab.FILE
            elif action.metavar == "DIR":
                vars(action)["complete"] = shtab.DIRECTORY
    print(shtab.complete(registry.parser, arguments.shell))


def _names_for(action: Action, registry: VerbRegistry) -> list[str] | None:
    """Return the names that an argument usually takes, or `None` if it takes no names."""
    if action.dest == "preset":
        return [*PRESETS, *catalogue.FILES]
    if action.dest == "topic":
        return ["design", *registry.verbs]
    if action.dest == "board":
        from ...boards.catalog import BOARDS

        return list(BOARDS)
    if action.dest in SETTINGS:
        return list(SETTINGS[action.dest].values.names) or None
    return None
