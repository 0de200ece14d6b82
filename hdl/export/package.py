"""Writes the IP package: the folder that a user of the core receives."""

from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
from amaranth.lib import wiring

from ...common.errors import expect
from ...common.integers import ceil_div
from ...common.storage import StrPath, as_path, check_writable
from ...golden import timing
from ...golden.code_set import AnyDesign, CodeSet, has_crc, has_mask, longest, title_of
from ...golden.compiler import compile_design
from ...golden.decodability import check_decodable
from ...golden.design import noise_passing
from ...golden.design_file import DESIGN_FILE, write_design_folder
from ...golden.link import timing as link_timing
from ...golden.link.word_quality import check_sync_word
from ...golden.nr.code import NrCode
from ..axi import check_buildable, decoder_ports, encoder_ports
from . import datasheet
from .vectors import FIELDS, codeword_field_bits, vectors
from .verilog import DECODER_NAME, decoder_verilog, encoder_name, encoder_verilog

_TEMPLATE_NAMES = ("testbench.v", "instance.vh", "fusesoc.core", "datasheet.md")
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
_TEMPLATES.filters["exact_number"] = datasheet.exact_number
_TEMPLATES.tests["nr_code"] = lambda code: isinstance(code, NrCode)


def generate(
    design: AnyDesign, folder: StrPath, name: str = DECODER_NAME, *, registered_ready: bool = False
) -> list[Path]:
    """Write the IP package, whose files docs/core.md lists, and return their paths.

    If any file cannot be written, the folder stays as it was. Other files in it are kept.

    Args:
        design: the decoder and its code, or a `CodeSet`.
        folder: the folder to write the files in.
        name: the name of the decoder's top module.
        registered_ready: give the encoder a skid buffer, so that its `s_axis_tready` does not
            follow `m_axis_tready` through gates alone.
    """
    expect("name", name, str)
    folder = as_path(folder, "folder")
    names = file_names(name)
    check_writable(folder / names["design"])
    check_buildable(design)
    check_decodable(design)
    check_sync_word(design.designs[0])
    texts = _file_texts(design, name, registered_ready)
    write_design_folder(folder, design, {names[role]: text for role, text in texts.items()})
    return [folder / file_name for file_name in names.values()]


def file_names(name: str) -> dict[str, str]:
    """Return the name of each file, by its role, in the package of the decoder `name`."""
    return {
        "decoder": f"{name}.v",
        "encoder": f"{encoder_name(name)}.v",
        "design": DESIGN_FILE,
        **{kind: f"{name}_{kind}.hex" for kind in FIELDS},
        "testbench.v": f"{name}_tb.v",
        "instance.vh": f"{name}_instance.vh",
        "fusesoc.core": f"{name}.core",
        "datasheet.md": f"{name}.md",
    }


def _file_texts(design: AnyDesign, name: str, registered_ready: bool) -> dict[str, str]:
    """Return the text of each file but the design's, by its role in `file_names`."""
    texts = {
        "decoder": decoder_verilog(design, name),
        "encoder": encoder_verilog(design, encoder_name(name), registered_ready=registered_ready),
    }
    vector_counts = {}
    for kind, lines in vectors(design).items():
        texts[kind] = "\n".join(lines) + "\n"
        vector_counts[kind] = len(lines) - 1  # the first line is the header
    variables = _template_variables(design, name)
    variables |= {"vector_counts": vector_counts, "registered_ready": registered_ready}
    for template in _TEMPLATE_NAMES:
        texts[template] = _TEMPLATES.get_template(f"{template}.jinja").render(variables)
    return texts


def _template_variables(design: AnyDesign, name: str) -> dict[str, Any]:
    tables = compile_design(design)
    return {
        "name": name,
        "encoder": encoder_name(name),
        "version": version("pacfano"),
        "design": design,
        "title": title_of(design),
        "is_code_set": isinstance(design, CodeSet),
        "longest_n": longest(design),
        "has_crc": has_crc(design),
        "has_mask": has_mask(design),
        "recovers_rate": timing.recovers_rate(design),
        "noise_passing": [noise_passing(each) for each in design.designs],
        "elements": tables.elements,
        "latencies": [datasheet.latencies(design, each) for each in design.designs],
        "spacings": [datasheet.spacings(design, each) for each in design.designs if design.buffer],
        "in_block_ram": tables.datapath_in_block_ram,
        "predecoder": tables.predecoder,
        "sync": tables.sync,
        "sync_bits": tables.sync_bits,
        "has_byte_ports": tables.has_byte_ports,
        "result_beats": [link_timing.payload_bytes(each.payload_bits) for each in design.designs],
        "codeword_beats": [
            ceil_div(each.frame_bits, design.symbols_per_beat or each.frame_bits)
            for each in design.designs
        ],
        "codeword_field_bits": codeword_field_bits(design),
        "link_timing": link_timing,
        "decoder_ports": _describe_ports(decoder_ports(design)),
        "encoder_ports": _describe_ports(encoder_ports(design)),
        # These are functions of a design, as not every one of them applies to every design.
        "beats": timing.beats,
        "port_clocks": timing.port_clocks,
        "late_clocks": datasheet.late_clocks,
        "full_rate_clocks": datasheet.full_rate_clocks,
        "latency_under_load": datasheet.latency_under_load,
    }


class _PortDescription(NamedTuple):
    """What the templates say of a port. The `direction` is "in" or "out"."""

    direction: str
    width: int


def _describe_ports(ports: dict[str, wiring.Member]) -> dict[str, _PortDescription]:
    return {
        name: _PortDescription("in" if member.flow == wiring.In else "out", member.shape)
        for name, member in ports.items()
    }
