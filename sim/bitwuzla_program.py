"""Runs the solver Bitwuzla as a program, which its makers' wheel holds only as a library.

yosys-smtbmc writes one SMT-LIB command on each line, and waits for the answer to some of them. This
file is run as a script, and imports nothing of pacfano's.
"""

import sys


def main() -> None:
    """Execute the commands on standard input. The library prints and flushes the answers."""
    import bitwuzla  # only the developers' set-up installs it

    if "--help" in sys.argv:
        print("--lang smt2")  # this option tells yosys-smtbmc that the version is 0.3 or later
        return
    options = bitwuzla.Options()
    options.set(bitwuzla.Option.PRODUCE_MODELS, True)
    parser = bitwuzla.Parser(bitwuzla.TermManager(), options)
    for command in sys.stdin:
        if command.strip() == "(exit)":  # yosys-smtbmc then waits, and leaves the pipe open
            return
        parser.parse(command, parse_only=False, parse_file=False)


if __name__ == "__main__":
    main()
