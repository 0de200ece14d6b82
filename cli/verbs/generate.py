"""`pacfano generate` writes a design as a Verilog IP package, a C library or GNU Radio blocks."""

from argparse import Namespace
from pathlib import Path

from ...common.errors import InputError
from ..options.design import core_from
from ..registry import VerbRegistry

_DEFAULT_NAMES = {"verilog": "pac_decoder", "c": "pac", "gnuradio": "pac"}
"""The default of `--name` for each `--language`."""


def register(registry: VerbRegistry) -> None:
    """Declare the verb and its flags."""
    group = registry.add(
        "generate",
        run,
        summary="write a Verilog IP package, a C library, or blocks for GNU Radio",
        about="Each comes with a datasheet and a test on known vectors.",
        examples=("-o ip --lanes 4", "-o pac --language c -K 48 --crc ccsds"),
        output_files=package_files,
    )
    group.add_argument("-o", "--output", metavar="DIR", required=True, help="folder to write to")
    group.add_argument(
        "--language",
        choices=tuple(_DEFAULT_NAMES),
        default="verilog",
        help="what to write: the core as Verilog, or an encoder and a decoder in C or as "
        "a GNU Radio module (default: verilog)",
    )
    group.add_argument(
        "--name",
        help="name of the top-level Verilog module (default: pac_decoder), prefix of the C "
        "library's files and names, or name of the GNU Radio module (default: pac)",
    )
    group.add_argument(
        "--registered-ready",
        action="store_true",
        help="give the encoder a skid buffer, so that its s_axis_tready does not follow "
        "m_axis_tready through gates alone",
    )


def _language_and_name(arguments: Namespace) -> tuple[str, str]:
    """Return what to write, and its name. `demo` also writes a package, and has neither flag."""
    language = getattr(arguments, "language", "verilog")
    name = getattr(arguments, "name", None)
    return language, _DEFAULT_NAMES[language] if name is None else name


def package_files(arguments: Namespace) -> list[str]:
    """Return the names of the files that the verb writes."""
    language, name = _language_and_name(arguments)
    if language == "c":
        from ...software import package

        return package.file_names(name)
    if language == "gnuradio":
        from ...software import gnuradio_module

        return gnuradio_module.file_names(name)
    from ...hdl.export.package import file_names

    return list(file_names(name).values())


def run(arguments: Namespace) -> None:
    """Write the package, and print the path of each file."""
    for path in _generate(arguments):
        print(path)


def _generate(arguments: Namespace) -> list[Path]:
    language, name = _language_and_name(arguments)
    if language != "verilog" and arguments.registered_ready:
        raise InputError(f"--registered-ready is for Verilog, not for --language {language}")
    design = core_from(arguments)
    if language == "c":
        from ...software import generate_c

        return generate_c(design, arguments.output, name)
    if language == "gnuradio":
        from ...software import generate_gnuradio

        return generate_gnuradio(design, arguments.output, name)
    from ...hdl import generate

    return generate(design, arguments.output, name, registered_ready=arguments.registered_ready)
