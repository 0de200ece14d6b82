"""What pacfano keeps for later is made again if its file was cut short."""

import json
import os

import pytest

from pacfano import Design, InputError, PacCode, sweep
from pacfano.common import jit
from pacfano.common.build_cache import cached_build
from pacfano.study import records
from pacfano.study.journal import Journal, open_journal
from pacfano.study.sweeps import points


def add_one(number):
    return number + 1


@pytest.mark.heavy
@pytest.mark.parametrize("ending", ["nbi", "nbc"])  # numba's index, and its machine code
def test_a_kernel_is_compiled_again(tmp_path, monkeypatch, ending):
    monkeypatch.setattr(jit, "_cache_folder_for", lambda layer: str(tmp_path))

    def comes_from_the_cache():
        kernel = jit.kernel(add_one)
        assert kernel(1) == 2
        return bool(kernel.stats.cache_hits)

    assert not comes_from_the_cache()
    for fraction in 0, 0.5:
        (path,) = tmp_path.rglob(f"*.{ending}")
        os.truncate(path, int(fraction * path.stat().st_size))
        assert not comes_from_the_cache()
        assert comes_from_the_cache()


@pytest.mark.parametrize("is_folder", [False, True])
def test_a_build_is_made_again(tmp_path, monkeypatch, is_folder):
    monkeypatch.setenv("PACFANO_CACHE", str(tmp_path))
    builds = []

    def make(scratch):
        builds.append(scratch)
        (scratch / "built").mkdir()
        (scratch / "built/file").write_text("all of it")
        return scratch / ("built" if is_folder else "built/file")

    def built_file():
        target = cached_build("things", "key", make)
        return target / "file" if is_folder else target

    file = built_file()
    (sizes,) = tmp_path.rglob("*.sizes")
    damages = [lambda: os.truncate(file, 3), file.unlink, lambda: os.truncate(sizes, 3)]
    for damage in damages:
        damage()
        assert built_file().read_text() == built_file().read_text() == "all of it"
    assert len(builds) == 1 + len(damages)


def test_a_journal_keeps_its_whole_entries_wherever_it_is_cut(tmp_path):
    path = tmp_path / "journal.json"
    values = [[1, 20], 345, {"counts": [6.5]}]
    keys = [Journal.key(value) for value in values]
    with open_journal(path) as journal:
        for key, value in zip(keys, values, strict=True):
            journal.put(key, value)
    whole = path.read_bytes().rstrip()

    kept_counts = set()
    for length in range(1, len(whole)):
        path.write_bytes(whole[:length] + bytes(length % 3))
        with pytest.warns(UserWarning, match="was cut short"):
            journal = Journal(path)
        kept = [journal.get(key) for key in keys if journal.get(key) is not None]
        assert kept == values[: len(kept)]
        kept_counts.add(len(kept))
    assert kept_counts == {0, 1, 2, 3}


@pytest.mark.parametrize("text", ["my notes", '{"mine": 1}', '{"mine": ', "[1]"])
def test_another_file_is_not_taken_for_a_damaged_journal(tmp_path, text):
    path = tmp_path / "journal.json"
    path.write_text(text)
    with pytest.raises(InputError, match="is not a journal"), open_journal(path):
        pass
    assert path.read_text() == text


@pytest.mark.heavy
def test_a_sweep_resumes_in_a_later_version_and_from_half_a_journal(tmp_path, monkeypatch):
    path = tmp_path / "journal.json"

    def run():
        axes = {"channel_bits": [4]}
        return sweep(Design(PacCode(16)), axes, target_fer=0.1, errors=50, journal=path)

    first = run()
    entries = json.loads(path.read_text())["entries"]
    monkeypatch.setattr(records, "version", lambda package: "9.0.0")
    with monkeypatch.context() as resumed:
        resumed.setattr(points, "_run_batch", lambda *_: pytest.fail("a point was measured again"))
        assert run() == first
    os.truncate(path, path.stat().st_size // 2)
    with pytest.warns(UserWarning, match="was cut short"):
        assert run() == first
    assert json.loads(path.read_text())["entries"] == entries
