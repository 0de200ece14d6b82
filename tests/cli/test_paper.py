"""The verbs `code` and `figures`."""

from pathlib import Path

import pytest

from pacfano.cli.main import main
from pacfano.study.figures import SECTIONS


def test_code(pacfano):
    printed = pacfano("code --plot p.svg --bit-channels")
    assert "3,120 words of weight 16" in printed
    assert "\n127,1,1,1," in printed  # the last bit-channel carries data, and is perfect
    assert Path("p.svg").exists()
    assert "No word has weight 4" in pacfano("code --max-weight 4")


@pytest.mark.heavy
def test_figures(pacfano):
    printed = pacfano("figures --errors 2 -o paper")
    assert printed.count("## ") == len(SECTIONS)
    assert "86.7" in printed
    assert len(list(Path("paper").glob("*.png"))) == 5
    assert "did you mean tree" in pacfano("figures tre", status=2)


def test_the_help_names_every_figure(capsys):
    with pytest.raises(SystemExit):
        main(["figures", "--help"])
    unwrapped_help = " ".join(capsys.readouterr().out.split())
    assert f"figures to recompute: {', '.join(SECTIONS)} (default" in unwrapped_help
