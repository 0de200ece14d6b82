"""Finds a design by its name: a preset shape of the core, or an entry of the catalogue."""

from typing import Any

from ..common.errors import InputError, expect, suggestion
from . import catalogue
from .codes.code import PacCode
from .design import Design
from .design_format import read_designs
from .settings import PRESETS

PRESET_NAMES = (*PRESETS, *catalogue.FILES)


def preset(name: str, code: PacCode | None = None, **changes: Any) -> Design:
    """Return a named design.

    Args:
        name: "small", "default", "fast" or "fastest"; or one of the catalogue, like "pac-256-128".
        code: a code to use in place of the preset's.
        changes: arguments of `Design`, to use in place of the preset's.
    """
    if expect("the preset's name", name, str) not in PRESET_NAMES:
        hint = suggestion(name, PRESET_NAMES)
        known = ", ".join(PRESET_NAMES)
        raise InputError(f"there is no preset {name!r}{hint}; the presets: {known}")
    if name in PRESETS:
        settings: dict[str, Any] = {"code": code, **PRESETS[name], **changes}
        return Design(**settings)
    (design,) = read_designs(catalogue.FILES[name]).designs
    return design.replace(code=design.code if code is None else code, **changes)
