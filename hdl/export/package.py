"""The folder that a user of the core receives."""

from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from amaranth.lib import wiring

from ...common.errors import expect
from ...common.storage import StrPath, as_path, check_writable, write_text
from ...golden import deadline
from ...golden.codes.analysis import check_decodable
from ...golden.design import Design
from ...golden.design_file import keep_or_save_design
from ...golden.fano import ModelDecoder
from ...golden.sources.stimulus import Stimulus
from ..axi import check_buildable, decoder_ports, encoder_ports
from ..layouts import datapath_in_block_ram
from .verilog import DECODER_NAME, decoder_verilog, encoder_name, encoder_verilog

VECTOR_VERSION = 1
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)


def generate(design: Design, folder: StrPath, name: str = DECODER_NAME) -> list[Path]:
    """Write the IP package, whose files docs/core.md lists. Returns their paths.

    Args:
        design: the decoder and its code.
        folder: where to.
        name: of the decoder's module.
    """
    encoder, folder = encoder_name(expect("name", name, str)), as_path(folder, "folder")
    check_writable(Path(folder, "design.toml"))
    check_buildable(design)
    check_decodable(design)
    files = {"decoder": decoder_verilog(design, name), "encoder": encoder_verilog(design, encoder)}
    beats, results, codewords = _vectors(design)
    for kind, fields, lines in (
        ("beats", "tlast, tid, tdata", beats),
        ("results", "tuser, tdata", results),
        ("codewords", "data, codeword", codewords),
    ):
        header = f"// pacfano vectors, version {VECTOR_VERSION}, design {design.id}: {fields}"
        files[kind] = "\n".join([header, *lines, ""])
    facts = {
        "name": name,
        "encoder": encoder,
        "design": design,
        "code": design.code,
        "timing": deadline,
        "in_block_ram": datapath_in_block_ram(design),
        "version": version("pacfano"),
        "decoder_ports": _describe(decoder_ports(design)),
        "encoder_ports": _describe(encoder_ports(design)),
        "beats": len(beats),
        "frames": len(results),
        "codewords": len(codewords),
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


def _hex(values: np.ndarray) -> str:
    """Bytes as one number, the first lowest."""
    return values.tobytes()[::-1].hex()


def _bits(bits: np.ndarray) -> str:
    return _hex(np.packbits(bits, bitorder="little"))


def _vectors(design: Design) -> tuple[list[str], list[str], list[str]]:
    """The lines of the testbench's three files. A frame's tag is its number."""
    stimulus, code, width = Stimulus(design, seed=1), design.code, design.llrs_per_beat
    hard = [stimulus.backtracking(3), stimulus.extremes(), stimulus.noise(2, design.channel_limit)]
    frames = [*stimulus.typical(6), *stimulus.affordable(np.concatenate(hard))]
    frames[3:3] = frames[0][:width], np.tile(frames[1], 2)  # too short, and too long
    beats, results = [], []
    for tag, frame in enumerate(frames):
        parts = frame.reshape(-1, width)
        beats += [f"{i == len(parts):d}_{tag:04x}_{_hex(x)}" for i, x in enumerate(parts, 1)]
        user, bits = 0b110 if design.crc else 0b10, np.zeros(design.payload_bits, np.uint8)
        if len(frame) == code.n:
            result = ModelDecoder(design).decode_quantized(frame)
            user, bits = int(result.cycles[0]) << 8 | int(result.gave_up[0]), result.bits[0]
            user |= int(result.crc_failed[0]) << 2
        results.append(f"{user:08x}_{_bits(bits)}")
    data = stimulus.rng.integers(0, 2, (16, design.payload_bits), np.uint8)
    pairs = zip(data, design.encode(data), strict=True)
    return beats, results, [f"{_bits(word)}_{_bits(codeword)}" for word, codeword in pairs]
