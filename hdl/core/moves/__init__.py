"""The kinds of moves that a search can make. This is the RTL's one home of their differences.

The other components of the core ask a `Moves` object for whatever depends on the kind. A new kind
is a subclass, a line in `_KINDS`, and its schedule in golden/schedule.py.
"""

from ....golden.tables import Tables
from .base import Moves
from .block import BlockMoves
from .node import NodeMoves

_KINDS: dict[str, type[Moves]] = {"node": NodeMoves, "block": BlockMoves}


def moves_of(tables: Tables) -> Moves:
    """Return the kind of moves that the setting `moves` names."""
    return _KINDS[tables.moves](tables)
