"""Names the decoders and channels that a user supplies, and stands in for them in stored runs."""

from dataclasses import dataclass
from typing import Any

from ..common.errors import InputError


def label_of(user_object: object) -> str:
    """Return an object's `label`, or else its name as a function, or else its class's name."""
    name = getattr(user_object, "__name__", type(user_object).__name__)
    return str(getattr(user_object, "label", None) or name)


@dataclass(frozen=True)
class Placeholder:
    """Stands in for a user's decoder or channel in a run that was read from a file."""

    label: str
    work_unit: str | None = None

    def decode(self, *arguments: object) -> Any:
        """Raise an error, because the file does not hold the user's object."""
        raise InputError(
            f"{self.label} was an object of yours, of which a file keeps the name only"
        )

    transmit = decode
