"""Labels that tell runs apart, in as few words as that takes."""

import hashlib
from collections import Counter
from collections.abc import Sequence

from ..golden import PacCode
from ..golden.settings import SETTINGS
from .experiment import Experiment


def _with_code(experiment: Experiment) -> str:
    """The label, with whatever sets the code apart from the default of its size."""
    code, usual = experiment.design.code, PacCode(experiment.n, experiment.design.code.k)
    size, decoder = experiment.label.split(", ", 1)
    facts = [size]
    if code.conv not in ("1", usual.conv):
        facts.append(f"c = {int(code.conv, 2):#o}")
    if code.rate_matching != usual.rate_matching:
        facts.append(str(code.rate_matching))
    if code.profile != usual.profile:
        digest = hashlib.sha256(code.profile.encode()).hexdigest()[:4]
        facts.append(f"profile {code.profile}" if code.n <= 32 else f"profile #{digest}")
    return ", ".join([*facts, decoder])


def _settings(experiment: Experiment) -> dict[str, object]:
    design = {name: getattr(experiment.design, name) for name in SETTINGS if name != "bias"}
    return design | {name: getattr(experiment, name) for name in ("max_visits", "seed", "source")}


def labels(experiments: Sequence[Experiment], names: Sequence[str] | None = None) -> list[str]:
    """Where two would read the same they get the settings that differ, or else their names."""
    plain, found = [_with_code(experiment) for experiment in experiments], []
    for experiment, label in zip(experiments, plain, strict=True):
        twins = [
            _settings(x) for x, other in zip(experiments, plain, strict=True) if other == label
        ]
        own = _settings(experiment).items()
        differing = [f"{k} {x}" for k, x in own if any(twin[k] != x for twin in twins)]
        found.append(", ".join([label, *differing[:2]]))
    names, seen = names or [f"run {i + 1}" for i in range(len(found))], Counter(found)
    return [f"{x} [{name}]" if seen[x] > 1 else x for x, name in zip(found, names, strict=True)]
