"""The folder that a user of the core receives."""

from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
from amaranth.lib import wiring

from ...common.errors import expect
from ...common.storage import StrPath, as_path, check_writable, write_text
from ...golden import deadline
from ...golden.code_set import AnyDesign, CodeSet, has_crc, longest, title_of
from ...golden.codes.analysis import check_decodable
from ...golden.design_file import keep_or_save_design
from ..axi import check_buildable, decoder_ports, encoder_ports
from ..layouts import datapath_in_block_ram
from .vectors import vectors
from .verilog import DECODER_NAME, decoder_verilog, encoder_name, encoder_verilog

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)


def generate(design: AnyDesign, folder: StrPath, name: str = DECODER_NAME) -> list[Path]:
    """Write the IP package, whose files docs/core.md lists. Returns their paths.

    Args:
        design: the decoder and its code; or a `CodeSet`.
        folder: where to.
        name: of the decoder's module.
    """
    encoder, folder = encoder_name(expect("name", name, str)), as_path(folder, "folder")
    check_writable(Path(folder, "design.toml"))
    check_buildable(design)
    check_decodable(design)
    files = {"decoder": decoder_verilog(design, name), "encoder": encoder_verilog(design, encoder)}
    lines = vectors(design)
    files |= {kind: "\n".join([*own, ""]) for kind, own in lines.items()}
    facts = {
        "name": name,
        "encoder": encoder,
        "design": design,
        "several": isinstance(design, CodeSet),
        "title": title_of(design),
        "longest": longest(design),
        "has_crc": has_crc(design),
        "timing": deadline,
        "in_block_ram": datapath_in_block_ram(design),
        "version": version("pacfano"),
        "decoder_ports": _describe(decoder_ports(design)),
        "encoder_ports": _describe(encoder_ports(design)),
        "count": {kind: len(own) - 1 for kind, own in lines.items()},
    }
    for template in "testbench.v", "instance.vh", "fusesoc.core", "datasheet.md":
        files[template] = _TEMPLATES.get_template(f"{template}.jinja").render(facts)
    paths = {part: Path(folder, file) for part, file in file_names(name).items()}
    keep_or_save_design(design, paths["design"])
    for part, text in files.items():
        write_text(paths[part], text)
    return list(paths.values())


def file_names(name: str) -> dict[str, str]:
    return {
        "decoder": f"{name}.v",
        "encoder": f"{encoder_name(name)}.v",
        "design": "design.toml",
        **{kind: f"{name}_{kind}.hex" for kind in ("beats", "results", "codewords")},
        "testbench.v": f"{name}_tb.v",
        "instance.vh": f"{name}_instance.vh",
        "fusesoc.core": f"{name}.core",
        "datasheet.md": f"{name}.md",
    }


def _describe(ports: dict[str, Any]) -> dict[str, dict[str, Any]]:
    return {
        name: {"way": "in" if member.flow == wiring.In else "out", "width": member.shape}
        for name, member in ports.items()
    }
