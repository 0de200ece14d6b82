import pickle

import pytest

from pacfano.common.storage import replacing
from pacfano.golden import (
    Bec,
    Design,
    Discrete,
    FloatFanoDecoder,
    InputError,
    ModelDecoder,
    PacCode,
    designed_bias,
    load_design,
    random_frames,
    save_design,
)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"lanes": 3}, "power of two"),
        ({"lanes": 128}, "from 1 to 64"),
        ({"llr_bits": 13}, "from 3 to 12"),
        ({"channel_bits": 9}, "one byte"),
        ({"channel_bits": 6, "llr_bits": 5}, "at least channel_bits"),
        ({"scale": float("nan")}, "scale must"),
        ({"design_channel": "bec"}, "like awgn, rayleigh, bsc:0.04"),
        ({"delta": 3}, "power of two"),
        ({"max_cycles": 50}, "noiseless frame takes"),
        ({"max_cycles": 1 << 24}, "max_cycles must"),
        ({"bias": [1, 2]}, "one value for each"),
        ({"llrs_per_beat": 128}, "whole frame, which needs front_end"),
        ({"llrs_per_beat": 256}, "llrs_per_beat must .* to 64"),
        ({"llrs_per_beat": 256, "front_end": True}, "llrs_per_beat must .* to 128"),
    ],
)
def test_impossible_designs_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Design(**arguments)


def test_replace_derives_anew_only_what_was_derived():
    assert Design().replace(channel_bits=7, llr_bits=8) == Design(channel_bits=7, llr_bits=8)
    assert Design().replace(code=PacCode(32, 8)) == Design(PacCode(32, 8))
    assert Design(scale=1.25).replace(channel_bits=4).scale == 1.25
    assert Design().replace(channel_bits=6) == Design(channel_bits=6)
    assert Design().replace(llr_bits=3) == Design(llr_bits=3)
    own = Design(bias=[1] * len(Design().nodes))
    assert own.replace(lanes=2).bias == own.bias


def test_a_bias_for_the_erasure_channel_decodes_as_floating_point_does(tmp_path):
    design, (data, llrs) = (
        Design(design_channel=Bec(0.38)),
        random_frames(PacCode(), Bec(0.38), 4000, 1),
    )
    ours, usual, floating = (
        decoder.decode(llrs).frame_errors(data).sum()
        for decoder in (
            ModelDecoder(design),
            ModelDecoder(Design()),
            FloatFanoDecoder(PacCode(), Bec(0.38)),
        )
    )
    assert floating > 20 and ours < 1.3 * floating and usual > 4 * floating
    save_design(design, tmp_path / "d.toml")
    assert load_design(tmp_path / "d.toml") == Design(design_channel="BEC:.38")
    as_table = Discrete([[0.96, 0.04], [0.04, 0.96]])
    assert (
        designed_bias(design, as_table) == Design(design_channel="bsc:0.04").bias != Design().bias
    )


def test_a_design_survives_its_file_and_a_process_boundary(tmp_path):
    code = PacCode(32, profile="0117377E", conv="1101")
    design = Design(code, scale=0.7, lanes=2, bias=range(len(Design(code).nodes)))
    save_design(design, tmp_path / "d.toml")
    assert load_design(tmp_path / "d.toml") == design == pickle.loads(pickle.dumps(design))
    assert design.id != design.replace(max_cycles=999).id


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_design_files_as_windows_saves_them(tmp_path, encoding):
    text = "# für später\r\nformat_version = 1\r\n[core]\r\nlanes = 2\r\n"
    (tmp_path / "d.toml").write_bytes(text.encode(encoding))
    assert load_design(tmp_path / "d.toml") == Design(lanes=2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("format_version = 99", "later release"),
        ("[core]\nlanes = 2", "must begin with format_version"),
        ("format_version = 1\n[core]\nlnaes = 2", "did you mean lanes"),
        ("format_version = 1\nlanes = 2", r"belongs in the table \[core\]"),
        ("format_version = 1\ncore = 2", "must be a table"),
        ("format_version = 1\n[core]\nlanes = '2'", "power of two"),
        ("format_version = 1\n[code]\nconv = 1011011", "in quotes"),
        ("format_version = 1\n[code]\nprofile = 1.5", "the profile must"),
        ("format_version = ", "not valid TOML"),
    ],
)
def test_bad_design_files_name_their_fault(tmp_path, text, cause):
    (tmp_path / "d.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        load_design(tmp_path / "d.toml")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "kept"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as scratch:
        scratch.write_text("new")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
