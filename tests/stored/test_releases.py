"""Programs written against a release keep working. Each release has a folder, from release.py."""

import json
import shlex
from pathlib import Path

import pytest
import release

from pacfano.golden import load_design, save_design

FOLDERS = sorted(path.parent for path in Path(__file__).parent.glob("*/names.json"))


def promised(part):
    return [
        pytest.param(folder, key, value, id=f"{folder.name} {key}")
        for folder in FOLDERS
        for key, value in json.loads((folder / f"{part}.json").read_text()).items()
    ]


def test_every_name_takes_the_calls_that_it_took():
    today = release.names()
    assert len(promised("names")) > 200
    for _, name, parameters in (case.values for case in promised("names")):
        now = {text.split()[0]: text.split(maxsplit=2)[1:] for text in today[name]}
        for place, text in enumerate(parameters):
            parameter, kind, default = text.split(maxsplit=2)
            if kind == "positional_or_keyword":
                assert list(now).index(parameter) == place, f"{name}: {parameter} has moved"
            assert now[parameter][0] in (kind, "positional_or_keyword"), f"{name}: {parameter}"
            assert default in ("required", now[parameter][1]), f"{name}: {parameter}"
        needed = {p for p, (kind, x) in now.items() if x == "required" and kind[:3] != "var"}
        assert needed <= {text.split()[0] for text in parameters if text.endswith(" required")}


def test_every_flag_takes_the_values_that_it_took():
    today, before = release.flags(), {case.values[1]: case.values[2] for case in promised("flags")}
    assert len(before) > 200
    for flag, (takes_value, _, choices) in before.items():
        assert today[flag][0] == takes_value, flag
        assert not today[flag][2] or (choices and set(choices) <= set(today[flag][2])), flag
    verbs = {flag.split()[0] for flag in before}
    needed = [flag for flag in today if today[flag][1] and flag.split()[0] in verbs]
    assert all(before[flag][1] for flag in needed)


@pytest.mark.parametrize(("folder", "name", "facts"), promised("designs"))
def test_a_design_keeps_its_id_bits_cycles_and_file(tmp_path, folder, name, facts):
    options, behaviour, counts = facts
    by_flags, found = release.simulated(f"{options} --ebn0 2")
    stored = folder / f"{name}.toml"
    assert by_flags == load_design(stored)
    assert (release.behaviour(by_flags), found) == (behaviour, counts)
    save_design(by_flags, tmp_path / "again.toml")
    assert (tmp_path / "again.toml").read_text() == stored.read_text()


@pytest.mark.parametrize(("folder", "options", "behaviour"), promised("overrides"))
def test_a_flag_changes_a_stored_design_as_it_did(folder, options, behaviour):
    stored = shlex.quote(str(folder / "default.toml"))
    design, _ = release.simulated(f"--design {stored} {options} --ebn0 2")
    assert release.behaviour(design) == behaviour


@pytest.mark.parametrize(("folder", "options", "counts"), promised("runs"))
def test_a_seed_gives_the_counts_that_it_gave(folder, options, counts):
    assert release.simulated(f"-N 32 {options}")[1] == counts
