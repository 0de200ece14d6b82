"""`pacfano generate` writes the core as a Verilog IP package."""

from argparse import Namespace

from ..options.design import core_from
from ..registry import VerbRegistry

_DEFAULT_MODULE_NAME = "pac_decoder"


def register(registry: VerbRegistry) -> None:
    """Declare the verb and its flags."""
    group = registry.add(
        "generate",
        run,
        summary="write the core as a Verilog IP package",
        example="-o ip --lanes 4",
        output_files=package_files,
    )
    group.add_argument(
        "-o", "--output", metavar="DIR", required=True, help="folder to write the IP package to"
    )
    group.add_argument(
        "--name",
        default=_DEFAULT_MODULE_NAME,
        help="name of the top-level Verilog module (default: %(default)s)",
    )
    group.add_argument(
        "--registered-ready",
        action="store_true",
        help="give the encoder a skid buffer, so that its s_axis_tready does not follow "
        "m_axis_tready through gates alone",
    )


def package_files(arguments: Namespace) -> list[str]:
    """Return the names of the files of the IP package."""
    from ...hdl.export.package import file_names

    module_name = getattr(arguments, "name", _DEFAULT_MODULE_NAME)  # `demo` has no --name
    return list(file_names(module_name).values())


def run(arguments: Namespace) -> None:
    """Write the IP package, and print the path of each file."""
    from ...hdl import generate

    paths = generate(
        core_from(arguments),
        arguments.output,
        arguments.name,
        registered_ready=arguments.registered_ready,
    )
    for path in paths:
        print(path)
