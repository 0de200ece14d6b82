"""Turns the loosely typed arguments of `simulate` into an `Experiment` and a list of points."""

import re
from collections.abc import Iterable
from dataclasses import fields, replace
from decimal import Decimal
from typing import Any

from ..common.errors import InputError, WrongType, describe, real_number, several, suggestion
from ..golden import CodeSet, Design, PacCode
from ..golden.settings import SETTINGS
from .channels import is_channel_object
from .experiment import Experiment

_NUMERAL = re.compile(r"\s*[-+]?[\d.]*\d\.?(e[-+]?\d+)?\s*")  # such as "2.5" or "1e-3"
_LARGEST_POINT = 1e300  # only rules out infinity: each channel checks its own range


def as_experiment(
    subject: object, options: dict[str, Any], caller_arguments: Iterable[str]
) -> Experiment:
    """Return the experiment that measures `subject`.

    Args:
        subject: a `Design`, a `PacCode`, an `Experiment`, or a decoder that knows its code.
        options: arguments of `Experiment`.
        caller_arguments: the names of the caller's own arguments, to suggest for a misspelt one.
    """
    _check_option_names(options, caller_arguments)
    if isinstance(subject, CodeSet):
        raise WrongType("simulate measures one code at a time: pass codes[0], and codes=codes")
    if isinstance(subject, Experiment):
        return replace(subject, **options) if options else subject
    if isinstance(subject, Design | PacCode):
        return Experiment(**{"design": subject, **options})

    if not hasattr(subject, "decode"):
        raise WrongType(
            "simulate takes a Design, a PacCode, an Experiment or a decoder, "
            f"not {describe(subject)}"
        )
    design = getattr(subject, "design", None) or getattr(subject, "code", None)
    if design is None and "design" not in options:
        raise WrongType("the decoder has no .code: call simulate(code, points, decoder=decoder)")
    return Experiment(**{"design": design, "decoder": subject, **options})


def _check_option_names(options: dict[str, Any], caller_arguments: Iterable[str]) -> None:
    known = [field.name for field in fields(Experiment)]
    unknown = [name for name in options if name not in known]
    if not unknown:
        return
    name = unknown[0]
    if name in SETTINGS:
        hint = "; it is a setting of Design"
    else:
        hint = suggestion(name, [*caller_arguments, *known])
    raise WrongType(f"simulate has no argument {name!r}{hint}")


def as_points(points: float | Iterable[float] | None, experiment: Experiment) -> list[float]:
    """Return the points as a list of floats, in their given order and without repeats.

    An experiment with a single channel object has one point, which is 0 unless it is given.
    """
    has_single_channel = is_channel_object(experiment.channel)
    if points is None:
        if not has_single_channel:
            raise WrongType("simulate needs points, such as [2, 2.5, 3] for Eb/N0 in dB")
        return [0.0]

    distinct = list(dict.fromkeys(_as_point(point) for point in several(points, str)))
    if has_single_channel and len(distinct) > 1:
        raise InputError(
            "one channel is one point: for more, pass a function that gives each one's"
        )
    return distinct


def _as_point(point: Any) -> float:
    is_numeral = isinstance(point, str) and _NUMERAL.fullmatch(point)
    if is_numeral or isinstance(point, Decimal):
        point = float(point)
    return real_number("a point", point, -_LARGEST_POINT, _LARGEST_POINT)
