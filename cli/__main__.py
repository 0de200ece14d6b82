"""Runs the command line as `python -m pacfano.cli`."""

from .main import script

if __name__ == "__main__":
    script()
