"""Rate profiles are read as other tools write them, and a doubtful one is named."""

import warnings
from pathlib import Path

import numpy as np
import pytest
import scipy.io

from pacfano.common.errors import InputWarning
from pacfano.golden import Design, PacCode, save_design


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ("--profile 17", ""),
        ("--profile p", "# RM\r\n0x17\r\n"),
        ("--data-mask 00010111", ""),
        ("--frozen-mask p", "frozen\nTrue;True;True;False;True;False;False;False"),
        ("--data-indices 3,5,6,7 --index-base 0", ""),
        ("--data-indices p", "index\n4\n6\n\n7\n8\n"),
        ("--frozen-indices p", "[0, 1, 2, 4]"),
        ("--frozen-indices p --index-base 1", "1.0e+00\t2\t3\t5"),
        ("--reliability p", "0\n1\n2\n4\n8\n3\n5\n9\n6\n10\n12\n7\n11\n13\n14\n15"),
        ("--reliability p", "8, 7, 6, 4, 5, 3, 2, 1"),
        ("--data-indices p --index-base 0", "info = [3,\n 5,\n 6,\n 7]"),
        ("--data-indices p --index-base 0", "info: 3,\n5,\n6,\n7"),
        ("--frozen-indices p", "const int frozen[4] = {0, 1,\n2, 4};"),
        ("--frozen-indices p", "array([0, 1, 2, 4], dtype=int32)"),
        ("--data-mask p", "0001 0111"),
        ("--frozen-indices p", "frozen = (0, 1, 2, 4)"),
        ("--profile p", "0x1, 0x7"),
        ("--profile 17 --conv '[1 0 1 1 0 1 1]'", ""),
        ("--profile 17 --conv 1,0,1,1,0,1,1", ""),
        ("--reliability p", "8\nawgn\n0.8\n7 6 5 3 4 2 1 0\n"),
    ],
)
def test_a_profile_is_read_from_any_form_of_text(pacfano, options, text):
    Path("p").write_text(text, encoding="utf-16")
    save_design(Design(PacCode(8, profile="4D")), "d.toml")
    printed = pacfano(f"code --design d.toml {options}")
    assert printed.startswith("PAC(8,4), polynomial 1011011 (0o133)\nProfile 17\n")
    assert "warning" not in printed


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--data-indices 3,5,6,7", "pass --index-base"),
        ("--data-indices 0,0,0,1,0,1,1,1", "is it a mask"),
        ("--data-mask 3,5,6,7", "8 values of 0 or 1"),
        ("--profile 00010111", "--data-mask or --frozen-mask"),
        ("--frozen-indices empty", "holds no indices"),
        ("--data-mask empty:mask", "has no named arrays"),
        ("--data-mask empty", "holds no values"),
        ("--profile '3 5'", "pass indices as indices"),
        ("--reliability 3,5,6,7", "names every index once"),
        ("--reliability 1,0,2,4,3,5,7,6", "at one end"),
        ("--data-mask square.npy", "save it as a vector"),
        ("--cores 33", "from 1 to 32"),
    ],
)
def test_ambiguous_profiles_and_limits(pacfano, options, cause):
    Path("empty").write_text("# none\n")
    np.save("square.npy", PacCode(8).data_mask.reshape(2, 4))
    assert cause in pacfano(f"generate -N 8 {options} -o ip", status=2)


def octave_variable(name, type_name, *lines):
    return "\n".join([f"# name: {name}", f"# type: {type_name}", *lines, ""])


def found(name, indices):
    """Return a result of Octave's `find`, as its `save` writes that."""
    shape = ["# rows: 1", f"# columns: {len(indices.split())}"]
    value = octave_variable("index_value", "matrix", *shape, indices)
    return octave_variable(name, "lazy_index", value)


@pytest.mark.parametrize(("encoding", "line_end"), [("utf-8", "\n"), ("utf-16", "\r")])
def test_octave_variables_within_variables(pacfano, encoding, line_end):
    Path("a.mat").write_text(
        found("idx", "4 6 7 8")
        + octave_variable("f", "function handle", "@<anonymous>", "@(x) x(idx)", "# length: 1")
        + found("idx", "1 2")  # the value that the function has captured
        + octave_variable("code", "scalar struct", "# ndims: 2", " 1 1", "# length: 2")
        + found("frozen", "1 2 3 5")
        + octave_variable("steps", "double_range", "# base, limit, increment", "2 7 3"),
        encoding,
        newline=line_end,
    )
    code = "code -N 8 --index-base 1"
    assert "3 arrays, idx, code.frozen, code.steps:" in pacfano(
        f"{code} --data-indices a.mat", status=2
    )
    assert "Profile 17\n" in pacfano(f"{code} --data-indices a.mat:idx")
    assert "Profile 17\n" in pacfano(f"{code} --frozen-indices a.mat:code.frozen")
    assert "Profile B7\n" in pacfano(f"{code} --frozen-indices a.mat:code.steps")  # 2:3:7 lacks 8.


@pytest.mark.parametrize(
    "options",
    [
        "--frozen-indices f.npy",
        "--data-mask m.mat",
        "--frozen-indices a.npz:frozen",
        "--data-mask m.i8",
        "--data-mask o.mat",
    ],
)
def test_profiles_in_arrays(pacfano, options):
    mask = PacCode(8).data_mask
    np.save("f.npy", [0, 1, 2, 4])
    np.savez("a.npz", data=mask, frozen=[[0, 1], [2, 4]])
    scipy.io.savemat("m.mat", {"mask": mask == 1})
    mask.tofile("m.i8")
    Path("o.mat").write_text(
        "# name: m\n# type: bool matrix\n# ndims: 2\n 1 8\n" + "\n".join("00010111")
    )
    assert "Profile 17\n" in pacfano(f"code -N 8 {options}")


def test_what_is_probably_not_meant_draws_a_warning(pacfano):
    Path("p").write_text("first: 3\n5\n6\n7")
    assert "holds the number 3" in pacfano("code -N 8 --data-indices p --index-base 0")
    assert "as --reliability" in pacfano("code -N 4 --data-indices 0,2,1,3")
    assert "does nothing" in pacfano("code -N 8 --profile 17 --profile-ebn0-db 1")
    assert "Profile 0117177F" in pacfano("code -N 32 --profile '0117 177F'")
    with pytest.warns(InputWarning, match='If you mean "1011011"'):
        assert PacCode(conv=1011011).conv == f"{1011011:b}"
    with warnings.catch_warnings(action="error"):
        assert PacCode(conv=0o133) == PacCode()


@pytest.mark.parametrize(
    "verb", ["generate -o ip", "code", "encode x -o -", "simulate --ebn0 9 --frames 1"]
)
def test_a_profile_beyond_sequential_decoding_draws_one_warning(pacfano, verb):
    Path("x").write_text("0" * 20)
    data_on_the_worst_indices = "-N 32 --profile 7FFFF001"
    assert pacfano(f"{verb} {data_on_the_worst_indices}").count("--profile rm-cutoff") == 1


@pytest.mark.heavy
def test_a_long_reed_muller_profile_draws_that_warning_and_the_advice_ends_it(pacfano):
    Path("x").write_text("0" * 93)
    command = "encode x -o - -N 256 -K 93"
    assert pacfano(command).count("--profile rm-cutoff") == 1
    assert "warning" not in pacfano(f"{command} --profile rm-cutoff")
    assert "warning" not in pacfano("code")  # The default code is within reach.
