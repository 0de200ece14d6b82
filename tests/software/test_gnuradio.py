"""Writing the GNU Radio module. test_gnuradio_flowgraphs.py builds it and runs it."""

import re
from pathlib import Path

import pytest
import yaml

from pacfano import CodeSet, Design, InputError, PacCode, load_design
from pacfano.software import generate_gnuradio

SMALL = Design(PacCode(16, 8))


def test_the_command_writes_every_file_that_the_build_names(pacfano):
    printed = pacfano("generate --language gnuradio -N 16 -K 8 --name uplink -o module")
    folder = Path("module")
    assert sorted(map(Path, printed.splitlines())) == sorted(folder.iterdir())
    assert load_design(folder / "design.toml").code.n == 16

    named = re.findall(r"[\w.]+\.(?:c|cpp|yml)\b", (folder / "CMakeLists.txt").read_text())
    assert "pacfano_uplink_decoder.block.yml" in named
    for source in [*folder.glob("*.[ch]"), *folder.glob("*.cpp")]:
        named += re.findall(r'#include "(.*)"', source.read_text())
    assert [name for name in named if not (folder / name).exists()] == []


@pytest.mark.parametrize(
    ("design", "parameters"),
    [
        (SMALL, ["llr_scale", "status"]),
        (SMALL.replace(auto_gain=True), ["status"]),
        (CodeSet([SMALL, PacCode(8, 4)]), ["llr_scale", "status", "code"]),
    ],
)
def test_the_companion_offers_the_parameters_that_the_design_has(design, parameters, tmp_path):
    generate_gnuradio(design, tmp_path, "on")  # YAML would read this name, if bare, as true
    blocks = [yaml.safe_load(path.read_text()) for path in tmp_path.glob("*.block.yml")]
    by_id = {block["id"]: block for block in blocks}
    decoder = by_id["variable_pacfano_on_decoder"]
    assert [parameter["id"] for parameter in decoder["parameters"]] == parameters
    assert re.findall(r"(\w+)=\$\{\1\}", decoder["templates"]["var_make"]) == parameters

    example = yaml.safe_load((tmp_path / "example.grc").read_text())
    ours = [block["id"] for block in example["blocks"] if "pacfano" in block["id"]]
    assert len(ours) == 3
    assert set(ours) <= set(by_id)


@pytest.mark.parametrize("name", ["my-link", "2nd", "", "class", "signal", "fec", "print"])
def test_a_name_that_a_flowgraph_cannot_import_is_refused(name, tmp_path):
    with pytest.raises(InputError, match=repr(name)):
        generate_gnuradio(SMALL, tmp_path / "module", name)
    assert not (tmp_path / "module").exists()


def test_a_flag_for_hardware_is_not_ignored_in_silence(pacfano):
    command = "generate --language gnuradio -N 16 -K 8 -o module"
    assert "--registered-ready is for Verilog" in pacfano(f"{command} --registered-ready", status=2)
    assert "ignores --buffer" in pacfano(f"{command} --buffer 4")
