from pathlib import Path

import pytest

from pacfano.cli.main import main
from pacfano.study.figures import SECTIONS


def test_code(pacfano):
    printed = pacfano("code --plot p.svg --bit-channels")
    assert "3,120 words of weight 16" in printed and "\n127,1,1,1," in printed
    assert Path("p.svg").exists()
    assert "No word has weight 4" in pacfano("code --max-weight 4")


def test_figures(pacfano):
    printed = pacfano("figures --errors 2 -o paper")
    assert printed.count("## ") == len(SECTIONS) and "86.7" in printed
    assert len(list(Path("paper").glob("*.png"))) == 5
    assert "did you mean tree" in pacfano("figures tre", status=2)


def test_the_help_names_every_figure(capsys):
    with pytest.raises(SystemExit):
        main(["figures", "--help"])
    assert f"NAME {', '.join(SECTIONS)} (default" in " ".join(capsys.readouterr().out.split())
