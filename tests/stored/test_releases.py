"""Programs written against a release keep working. Each release has a folder, from release.py."""

import csv
import json
import shutil
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
import release

from pacfano.golden import CodeSet, load_design, save_design
from pacfano.study import Failures, load_results

FOLDERS = sorted(path.parent for path in Path(__file__).parent.glob("*/names.json"))

each_release = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
each_release_with_files = pytest.mark.parametrize(
    "folder", [x for x in FOLDERS if (x / "files").exists()], ids=lambda folder: folder.name
)


def recorded(folder, part):
    """Return one part of a release's record. An early release lacks some parts."""
    path = folder / f"{part}.json"
    return json.loads(path.read_text()) if path.exists() else {}


def each_entry(part, is_heavy=lambda key: False):
    """Run a test for each `key` and `promised` value of one part, in each release's `folder`."""
    cases = []
    for folder in FOLDERS:
        for key, value in recorded(folder, part).items():
            marks = [pytest.mark.heavy] if is_heavy(key) else []
            cases.append(pytest.param(folder, key, value, id=f"{folder.name} {key}", marks=marks))
    return pytest.mark.parametrize(("folder", "key", "promised"), cases)


class Parameter(NamedTuple):
    kind: str
    default: str


def by_name(parameters):
    split = (text.split(maxsplit=2) for text in parameters)
    return {name: Parameter(kind, default) for name, kind, default in split}


def required(parameters):
    return {
        name
        for name, parameter in parameters.items()
        if parameter.default == "required" and not parameter.kind.startswith("var")
    }


@each_release
def test_every_name_takes_the_calls_that_it_took(folder):
    today, promised = release.names(), recorded(folder, "names")
    assert len(promised) > 200
    assert not promised.keys() - today.keys()
    for name in promised:
        before, now = by_name(promised[name]), by_name(today[name])
        for place, (parameter, old) in enumerate(before.items()):
            where = f"{name}: {parameter}"
            assert parameter in now, where
            if old.kind == "positional_or_keyword":
                assert list(now).index(parameter) == place, f"{where} has moved"
            assert now[parameter].kind in (old.kind, "positional_or_keyword"), where
            assert old.default in ("required", now[parameter].default), where
        assert required(now) <= required(before), name


@each_release
def test_import_pacfano_has_the_names_that_it_had(folder):
    today = release.top_level_names()
    for name, aliases in recorded(folder, "top-level").items():
        assert set(aliases) <= set(today[name]), name


@each_release
def test_instances_have_the_attributes_that_they_had(folder):
    today = release.instance_attributes()
    for cls, attributes in recorded(folder, "attributes").items():
        assert not set(attributes) - set(today[cls]), cls


class Flag(NamedTuple):
    takes_value: bool
    is_required: bool
    choices: list


@each_release
def test_every_flag_takes_the_values_that_it_took(folder):
    today = {name: Flag(*facts) for name, facts in release.flags().items()}
    before = {name: Flag(*facts) for name, facts in recorded(folder, "flags").items()}
    assert len(before) > 200
    for name, old in before.items():
        assert today[name].takes_value == old.takes_value, name
        if today[name].choices:
            assert old.choices and set(old.choices) <= set(today[name].choices), name
    old_verbs = {name.split()[0] for name in before}
    for name, flag in today.items():
        if flag.is_required and name.split()[0] in old_verbs:
            assert before[name].is_required, name


@each_entry("designs", is_heavy=lambda name: name in ("longest", "pac-512-256", "pac-1024-512"))
def test_a_design_keeps_its_id_bits_cycles_and_file(tmp_path, folder, key, promised):
    options, behaviour, counts = promised
    design, counts_today = release.simulated(f"{options} --ebn0 2")
    stored = folder / f"{key}.toml"
    assert design == load_design(stored)
    assert release.behaviour(design) == behaviour
    assert counts_today == counts
    save_design(design, tmp_path / "again.toml")
    assert (tmp_path / "again.toml").read_text() == stored.read_text()


@each_entry("code-sets")
def test_a_code_set_keeps_its_id_bits_cycles_and_file(tmp_path, folder, key, promised):
    members, behaviour = promised
    codes = CodeSet(members, lanes=4)
    stored = folder / f"{key}.toml"
    assert codes == CodeSet([stored])
    assert release.code_set_behaviour(codes) == behaviour
    save_design(codes, tmp_path / "again.toml")
    assert (tmp_path / "again.toml").read_text() == stored.read_text()


@each_entry("overrides")
def test_a_flag_changes_a_stored_design_as_it_did(folder, key, promised):
    assert release.overridden(folder, key) == promised


@each_entry("runs", is_heavy=lambda options: "--on board" in options)
def test_a_seed_gives_the_counts_that_it_gave(folder, key, promised):
    _, counts = release.simulated(f"-N 32 {key}")
    assert counts == promised


@pytest.mark.heavy
@each_entry("ports")
def test_the_verilog_has_the_ports_that_it_had(folder, key, promised):
    assert release.verilog_ports(folder / f"{key}.toml") == promised


def run_again(folder, output, scratch):
    """Run in `scratch` the command with which the release wrote `output`."""
    release.run(recorded(folder, "commands")[output], scratch)


def read_rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


@each_release_with_files
def test_results_and_failures_open_and_are_written_as_they_were(tmp_path, folder):
    stored = folder / "files"
    run_again(folder, "results.csv", tmp_path)
    for name in "results.csv", "results.json":
        assert load_results(stored / name) == load_results(tmp_path / name)
    old_columns = list(read_rows(stored / "results.csv")[0])
    assert list(read_rows(tmp_path / "results.csv")[0])[: len(old_columns)] == old_columns
    old_points = json.loads((stored / "results.json").read_text())
    new_points = json.loads((tmp_path / "results.json").read_text())
    assert old_points[0].keys() <= new_points[0].keys()

    old, new = Failures.load(stored / "failures.npz"), Failures.load(tmp_path / "failures.npz")
    assert old.experiment == new.experiment
    assert len(old.numbers) and np.array_equal(old.numbers, new.numbers)
    assert np.array_equal(old.data, new.data) and np.allclose(old.llrs, new.llrs)


def check_resumes(folder, output, journal, scratch):
    """Resume from a complete stored journal. Nothing may be measured under a new key."""
    stored, resumed = folder / "files" / journal, scratch / journal
    resumed.parent.mkdir(exist_ok=True)
    shutil.copyfile(stored, resumed)
    run_again(folder, output, scratch)
    assert json.loads(resumed.read_text())["entries"] == json.loads(stored.read_text())["entries"]


@pytest.mark.heavy
@each_release_with_files
def test_a_sweep_resumes_from_its_journal_and_writes_what_it_wrote(tmp_path, folder):
    check_resumes(folder, "sweep", "sweep/journal.json", tmp_path)
    stored, again = folder / "files/sweep", tmp_path / "sweep"
    assert (again / "design.toml").read_text() == (stored / "design.toml").read_text()
    for old, new in zip(*(read_rows(x / "sweep.csv") for x in (stored, again)), strict=True):
        assert list(new)[: len(old)] == list(old)
        for column, cell in old.items():
            assert new[column] == cell or float(new[column]) == pytest.approx(float(cell)), column


@pytest.mark.heavy
@each_release_with_files
def test_an_optimization_resumes_from_its_journal_and_finds_what_it_found(tmp_path, folder):
    check_resumes(folder, "best.toml", "best.journal.json", tmp_path)
    assert (tmp_path / "best.toml").read_text() == (folder / "files/best.toml").read_text()


@pytest.mark.heavy
@each_release_with_files
@pytest.mark.parametrize("package", ["vectors-1", "vectors-2"])
def test_a_package_has_the_test_vectors_that_it_had(tmp_path, folder, package):
    stored = folder / "files"
    if package == "vectors-2":  # one of its codes is the design of the first package
        shutil.copytree(stored / "vectors-1", tmp_path / "vectors-1")
    run_again(folder, package, tmp_path)
    for path in (stored / package).iterdir():
        assert (tmp_path / package / path.name).read_text() == path.read_text(), path.name
