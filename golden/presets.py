"""Finds a design by its name: a preset shape of the core, or an entry of the catalogue."""

from collections.abc import Collection
from typing import Any

from ..common.errors import InputError, expect, option, suggestion, warn
from . import catalogue
from .codes.code import PacCode
from .design import Design, is_derived
from .design_format import read_designs
from .nr.code import NrCode
from .settings import PRESETS, SETTINGS

PRESET_NAMES = (*PRESETS, *catalogue.FILES)
_TUNED_TO_THE_CODE: tuple[str, ...] = ("scale", "delta", "tilt", "design_ebn0_db", "max_cycles")
_TUNED_TO_THE_WIDTH = ("scale", "delta")


def preset(name: str, code: PacCode | None = None, **changes: Any) -> Design:
    """Return a named design.

    Args:
        name: "small", "default", "fast", "fastest" or "wide"; or one of the catalogue, like
            "pac-256-128".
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
    changed = design.replace(code=design.code if code is None else code, **changes)
    # A `code` brings its own polynomial.
    warn_of_kept_tuning(f"the preset {name}", design, changed, exempt={"conv", *changes})
    return changed


def warn_of_kept_tuning(
    source: str, base: Design, changed: Design, exempt: Collection[str]
) -> None:
    """Warn if `changed` keeps values that were chosen for the code or the LLR width of `base`.

    Args:
        source: what the warning calls `base`, such as the name of its file.
        base: the design that the user started from.
        changed: that design with the user's changes.
        exempt: the settings not to warn of, because the user gave them or they are not in use.
            The polynomial is called "conv".
    """
    if changed.code != base.code:
        names = _TUNED_TO_THE_CODE
        made_for = f"another code, its own {base.code}"
    elif changed.channel_bits != base.channel_bits:
        names = _TUNED_TO_THE_WIDTH
        made_for = f"channel LLRs of {base.channel_bits} bits"
    else:
        return

    kept = []
    keeps_polynomial = changed.code != base.code and changed.code.conv == base.code.conv
    is_usual_polynomial = base.code.conv == PacCode().conv or isinstance(base.code, NrCode)
    if keeps_polynomial and "conv" not in exempt and not is_usual_polynomial:
        kept.append(option("conv", base.code.conv))
    for name in names:
        value = getattr(base, name)
        was_chosen = value != SETTINGS[name].default and not is_derived(base, name)
        if was_chosen and name not in exempt and getattr(changed, name) == value:
            kept.append(option(name, value))
    if kept:
        warn(
            f"these values of {source} are kept, but were chosen for {made_for}: "
            f"{', '.join(kept)}. Give your own; `optimize` tunes all but the cycle limit"
        )
