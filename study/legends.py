"""Makes the labels that tell the runs of a plot apart, in as few words as that takes."""

import hashlib
from collections import Counter
from collections.abc import Sequence

from ..golden import NrCode, PacCode
from ..golden.settings import SETTINGS
from .experiment import Experiment

_MAX_SETTINGS_SHOWN = 2
_MAX_LENGTH_WITH_WHOLE_PROFILE = 32  # a longer code's rate profile is shown as a short hash
_HASH_DIGITS = 4


def distinct_labels(experiments: Sequence[Experiment], names: Sequence[str]) -> list[str]:
    """Return a label for each experiment.

    Labels that would be equal get the settings in which their experiments differ. Labels that are
    still equal get their experiment's entry of `names`.
    """
    short_labels = [_label_with_code(experiment) for experiment in experiments]
    experiments_by_label: dict[str, list[Experiment]] = {}
    for experiment, label in zip(experiments, short_labels, strict=True):
        experiments_by_label.setdefault(label, []).append(experiment)

    labels = []
    for experiment, label in zip(experiments, short_labels, strict=True):
        settings = _differing_settings(experiment, experiments_by_label[label])
        labels.append(", ".join([label, *settings[:_MAX_SETTINGS_SHOWN]]))

    uses = Counter(labels)
    return [
        f"{label} [{name}]" if uses[label] > 1 else label
        for label, name in zip(labels, names, strict=True)
    ]


def _label_with_code(experiment: Experiment) -> str:
    """Return the experiment's label, with what sets its code apart from the default of its size."""
    code = experiment.design.code
    if isinstance(code, NrCode):  # its name says all
        return experiment.label
    default = PacCode(code.n, code.k)
    code_name, decoder_name = experiment.label.split(", ", 1)
    parts = [code_name]
    if code.conv not in ("1", default.conv):  # with "1", the name already says "polar"
        parts.append(f"c = {int(code.conv, 2):#o}")
    if code.rate_matching != default.rate_matching:
        parts.append(str(code.rate_matching))
    if code.profile != default.profile:
        parts.append(f"profile {_short_profile(code)}")
    return ", ".join([*parts, decoder_name])


def _short_profile(code: PacCode) -> str:
    if code.n <= _MAX_LENGTH_WITH_WHOLE_PROFILE:
        return code.profile
    return "#" + hashlib.sha256(code.profile.encode()).hexdigest()[:_HASH_DIGITS]


def _differing_settings(experiment: Experiment, others: list[Experiment]) -> list[str]:
    """Return the settings in which `experiment` differs from any of `others`, as "lanes 4"."""
    other_settings = [_settings(other) for other in others]
    differing = []
    for name, value in _settings(experiment).items():
        if any(other[name] != value for other in other_settings):
            differing.append(f"{name} {value}")
    return differing


def _settings(experiment: Experiment) -> dict[str, object]:
    """Return the settings that a label may show. The bias is a table, and too long for that."""
    settings = {name: getattr(experiment.design, name) for name in SETTINGS if name != "bias"}
    for name in ("max_visits", "seed", "source"):
        settings[name] = getattr(experiment, name)
    return settings
