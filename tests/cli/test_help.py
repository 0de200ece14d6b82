"""The help of every verb and flag, and the shell's completion."""

import argparse
import re
import shlex
import subprocess
import sys

import pytest

from pacfano.cli.main import _parser

PARSER = _parser()
(_SUBPARSERS,) = [x for x in PARSER._actions if isinstance(x, argparse._SubParsersAction)]
VERBS = _SUBPARSERS.choices

PRINT_HELP_AND_MODULES = """
import sys
from pacfano.cli.main import main
main(["help", "design"])
print(*sys.modules)
"""


def mentions(text, flag):
    return re.search(rf"(?m)^  (\S+, )?{flag}[ ,\n]", text) is not None


def test_help_loads_nothing_heavy():
    printed = subprocess.check_output([sys.executable, "-c", PRINT_HELP_AND_MODULES], text=True)
    assert "--lanes" in printed and not {"numpy", "numba", "amaranth"} & set(printed.split())


@pytest.mark.parametrize("verb", VERBS)
def test_a_verbs_help_fits_a_screen_and_leads_to_every_flag(pacfano, capsys, verb):
    with pytest.raises(SystemExit):
        pacfano(f"{verb} --help")
    text = capsys.readouterr().out
    assert len(text.splitlines()) <= 60 and max(map(len, text.splitlines())) <= 80

    examples = re.findall(rf"(?m)^  pacfano ({verb}\b[^>\n]*)", text)
    assert len(examples) == 2
    for example in examples:
        PARSER.parse_args(shlex.split(example))

    of_design = pacfano("help design")
    assert text.count("pacfano help design`") == ("--lanes" in VERBS[verb]._option_string_actions)
    for flag in VERBS[verb]._option_string_actions.keys() - {"-h", "--help"}:
        assert mentions(text, flag) != mentions(of_design, flag), flag


def test_every_flag_has_help_that_is_more_than_its_default():
    for verb, parser in VERBS.items():
        for action in parser._actions:
            assert action.help, (verb, action.dest)
            assert not action.help.startswith(("default", "of ", "for ")), (verb, action.dest)


def test_help_has_the_details_and_names_a_near_topic(pacfano):
    assert "iq-text" in pacfano("help decode") and "iq-text" not in VERBS["decode"].format_help()
    assert "(1 to 32; default: 1)" in " ".join(pacfano("help design").split())
    assert "simulate" in pacfano("help")
    assert "did you mean decode" in pacfano("help decdoe", status=2)


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("sim", "simulate"),
        ("decode --flip", "--flip-sign"),
        ("generate --preset pac-64", "pac-64-32"),
        ("generate --moves b", "block"),
        ("build --board ulx3s-8", "ulx3s-85f"),
        ("decode ll", "llrs.npy"),
    ],
)
def test_bash_completes_verbs_flags_names_and_files(pacfano, typed, offered):
    script = pacfano("completion bash")
    function = re.search(r"complete .*-F (\w+) pacfano", script)[1]
    script += f"""
touch llrs.npy
COMP_WORDS=(pacfano {typed})
COMP_CWORD={len(typed.split())}
{function}
echo "${{COMPREPLY[@]}}"
"""
    printed = subprocess.run(["bash"], input=script, text=True, capture_output=True).stdout
    assert printed.split() == [offered]
