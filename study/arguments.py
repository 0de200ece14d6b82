"""What `simulate` takes for an experiment and for its points."""

import re
from collections.abc import Iterable
from dataclasses import fields, replace
from decimal import Decimal
from inspect import signature
from typing import Any

from ..common.errors import (
    WrongType,
    describe,
    real_number,
    several,
    suggestion,
)
from ..golden import CodeSet, Design, InputError, PacCode
from ..golden.settings import SETTINGS
from .channels import is_one_channel
from .experiment import Experiment


def as_experiment(subject: object, options: dict[str, Any], others: Iterable[str]) -> Experiment:
    """`others` are the caller's own arguments, for a hint at a misspelt one."""
    for name in options.keys() - {field.name for field in fields(Experiment)}:
        known = [*others, *signature(Experiment).parameters]
        hint = "; it is a setting of Design" if name in SETTINGS else suggestion(name, known)
        raise WrongType(f"simulate has no argument {name!r}{hint}")
    if isinstance(subject, CodeSet):
        raise WrongType("simulate measures one code at a time: pass codes[0], and codes=codes")
    if isinstance(subject, Experiment):
        return replace(subject, **options) if options else subject
    if isinstance(subject, Design | PacCode):
        return Experiment(**{"design": subject, **options})
    design = getattr(subject, "design", None) or getattr(subject, "code", None)
    if not hasattr(subject, "decode"):
        raise WrongType(
            "simulate takes a Design, a PacCode, an Experiment or a decoder, "
            f"not {describe(subject)}"
        )
    if design is None and "design" not in options:
        raise WrongType("the decoder has no .code: call simulate(code, points, decoder=decoder)")
    return Experiment(**{"design": design, "decoder": subject, **options})


def _is_numeral(point: object) -> bool:
    return isinstance(point, str) and bool(
        re.fullmatch(r"\s*[-+]?[\d.]*\d\.?(e[-+]?\d+)?\s*", point)
    )


def as_points(points: float | Iterable[float] | None, experiment: Experiment) -> list[float]:
    fixed = is_one_channel(experiment.channel)
    if points is None and not fixed:
        raise WrongType("simulate needs points, such as [2, 2.5, 3] for Eb/N0 in dB")
    given = several(0 if points is None else points, str)
    given = [float(x) if isinstance(x, Decimal) or _is_numeral(x) else x for x in given]
    found = list(dict.fromkeys(real_number("a point", x, -1e300, 1e300) for x in given))
    if fixed and len(found) > 1:
        raise InputError(
            "one channel is one point: for more, pass a function that gives each one's"
        )
    return found
