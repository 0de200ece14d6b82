"""Writing the GNU Radio module. test_gnuradio_flowgraphs.py builds it and runs it."""

import re
from pathlib import Path

import pytest
import yaml

from pacfano import CodeSet, Design, InputError, NrCode, PacCode, load_design
from pacfano.software import generate_gnuradio

SMALL = Design(PacCode(16, 8))


@pytest.mark.parametrize(
    ("flags", "block"), [("", "decoder"), ("--sync-word ccsds-64", "receiver")]
)
def test_the_command_writes_every_file_that_the_build_names(pacfano, flags, block):
    printed = pacfano(f"generate --language gnuradio -N 16 -K 8 {flags} --name uplink -o module")
    folder = Path("module")
    assert sorted(map(Path, printed.splitlines())) == sorted(folder.iterdir())
    assert load_design(folder / "design.toml").code.n == 16

    named = re.findall(r"[\w.]+\.(?:c|cpp|yml)\b", (folder / "CMakeLists.txt").read_text())
    assert f"pacfano_uplink_{block}.block.yml" in named
    for source in [*folder.glob("*.[ch]"), *folder.glob("*.cpp")]:
        named += re.findall(r'#include "(.*)"', source.read_text())
    assert [name for name in named if not (folder / name).exists()] == []


@pytest.mark.parametrize(
    ("design", "parameters"),
    [
        (SMALL, ["llr_scale", "status"]),
        (SMALL.replace(auto_gain=True), ["status"]),
        (CodeSet([SMALL, PacCode(8, 4)]), ["llr_scale", "status", "code"]),
        (Design(NrCode("dci", 12, 54)), ["llr_scale", "status", "rnti"]),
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


@pytest.mark.parametrize(("auto_gain", "scale"), [(True, "scale"), (False, "llr_scale")])
def test_with_a_sync_word_the_companion_offers_a_receiver_and_no_decoder(
    auto_gain, scale, tmp_path
):
    generate_gnuradio(SMALL.replace(sync_word="ccsds-64", auto_gain=auto_gain), tmp_path)
    blocks = [yaml.safe_load(path.read_text()) for path in sorted(tmp_path.glob("*.block.yml"))]
    ids = [block["id"] for block in blocks]
    assert ids == ["variable_pacfano_pac_encoder", "pacfano_pac_receiver"]
    parameters = [parameter["id"] for parameter in blocks[1]["parameters"]]
    assert parameters == [scale, "drop", "length_tag"]
    assert re.findall(r"(\w+)=\$\{\1\}", blocks[1]["templates"]["make"]) == parameters
    example = yaml.safe_load((tmp_path / "example.grc").read_text())
    assert [block["id"] for block in example["blocks"] if "pacfano" in block["id"]] == ids


@pytest.mark.parametrize("name", ["my-link", "2nd", "", "class", "signal", "fec", "print"])
def test_a_name_that_a_flowgraph_cannot_import_is_refused(name, tmp_path):
    with pytest.raises(InputError, match=repr(name)):
        generate_gnuradio(SMALL, tmp_path / "module", name)
    assert not (tmp_path / "module").exists()


def test_a_flag_for_hardware_is_not_ignored_in_silence(pacfano):
    command = "generate --language gnuradio -N 16 -K 8 -o module"
    assert "--registered-ready is for Verilog" in pacfano(f"{command} --registered-ready", status=2)
    assert "ignores --buffer" in pacfano(f"{command} --buffer 4")
