"""Builds a bitstream that meets timing, and saves it with its report, its logs and its decoder."""

import hashlib
import json
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path

from ... import __version__
from ...common.errors import whole_number
from ...common.storage import StrPath, as_path, check_writable, replacing_files, write_text
from ...golden.code_set import AnyDesign
from ...golden.decodability import check_decodable
from ...golden.design_file import keep_or_save_design
from ...hdl.axi import check_buildable
from ..catalog import Board, find_board
from ..protocol import check_has_protocol
from .chip import DECODER_FILE
from .timing_closure import MAX_ATTEMPTS, close_timing, first_clock
from .toolchain import ROUTED_NETLIST_FILE, Flow, Usage, bitstream_suffix, family

REPORT_VERSION = 1
_MAX_SEED = 2**31 - 1


@dataclass(frozen=True)
class Bitstream:
    """Describes a bitstream that `build` made.

    Args:
        path: the bitstream's file.
        board: the name of the board.
        design_id: the ID of the design inside.
        clock_mhz: the clock that the PLL makes.
        max_mhz: the highest clock that place-and-route allows.
        seed: the seed of place-and-route.
        baud: the serial link's rate.
        tester: whether the bitstream has the on-chip tester.
        usage: for each resource, how many the design uses and how many the device has.
    """

    path: Path
    board: str
    design_id: str
    clock_mhz: float
    max_mhz: float
    seed: int
    baud: int
    tester: bool
    usage: Usage


def build(
    design: AnyDesign,
    board: str | Board,
    folder: StrPath,
    *,
    mhz: float | None = None,
    seed: int = 1,
    tester: bool = True,
    progress: Callable[[str], None] = lambda line: None,
) -> Bitstream:
    """Write a bitstream, its report, its design and the Verilog of its decoder.

    If the build fails or any file cannot be written, the folder stays as it was.

    Args:
        design: the decoder to put behind the serial link: a `Design` or a `CodeSet`.
        board: a `Board`, or its name.
        folder: the folder to write into.
        mhz: an upper limit for the clock, which is then the fastest that the PLL can make. By
            default several clocks are tried, until one is near the limit of place-and-route.
        seed: the seed of place-and-route.
        tester: whether to include the on-chip tester.
        progress: a function that is called with a line of text at each step.
    """
    check_has_protocol(design)
    check_buildable(design)
    check_decodable(design)
    board = find_board(board)
    folder = as_path(folder, "folder")
    seed = whole_number("the seed", seed, low=0, high=_MAX_SEED)
    clock = first_clock(board.platform(), mhz)
    path = bitstream_path(board, folder)
    check_writable(path)

    with tempfile.TemporaryDirectory(prefix="pacfano-") as scratch:
        best = close_timing(
            design,
            board,
            clock,
            Path(scratch),
            max_attempts=MAX_ATTEMPTS if mhz is None else 1,
            seed=seed,
            tester=tester,
            progress=progress,
        )
        best.flow.pack()
        bitstream = Bitstream(
            path=path,
            board=board.name,
            design_id=design.id,
            clock_mhz=best.clock.hz / 1e6,
            max_mhz=round(best.routed.max_mhz, 2),
            seed=seed,
            baud=best.baud,
            tester=tester,
            usage=best.routed.usage,
        )
        _save(bitstream, design, board, best.flow)
    return bitstream


def bitstream_path(board: Board, folder: Path) -> Path:
    """Return the path in `folder` at which `build` puts the bitstream for a board."""
    return folder / f"pacfano{bitstream_suffix(board.platform())}"


def is_built(design: AnyDesign, board: Board, folder: Path, tester: bool) -> bool:
    """Return whether the report in `folder` shows that this pacfano has built this bitstream."""
    try:
        report = json.loads((folder / "report.json").read_text())
        expected = {
            "design_id": design.id,
            "board": board.name,
            "tester": tester,
            "built_by": _built_by(),
            "sha256": _sha256(bitstream_path(board, folder)),
        }
        if any(report[key] != value for key, value in expected.items()):
            return False
        return report["sources"] == {name: _sha256(folder / name) for name in _source_names(board)}
    except (OSError, ValueError, KeyError, TypeError):
        return False


def _source_names(board: Board) -> list[str]:
    """Return the files that a build keeps to show what its bitstream was made from."""
    if family(board.platform()) == "ecp5":
        return [DECODER_FILE, ROUTED_NETLIST_FILE]
    return [DECODER_FILE]


def _save(bitstream: Bitstream, design: AnyDesign, board: Board, flow: Flow) -> None:
    """Copy the results of `flow` out of its scratch folder, and add the design and the report."""
    sources = {name: flow.folder / name for name in _source_names(board)}
    copies = {
        **sources,
        bitstream.path.name: flow.bitstream,
        "synthesis.log": flow.synthesis_log,
        "routing.log": flow.routing_log,
    }
    report = {
        "format_version": REPORT_VERSION,
        **asdict(bitstream),
        "path": bitstream.path.name,  # without the folder, which may be moved
        "sha256": _sha256(flow.bitstream),
        "sources": {name: _sha256(path) for name, path in sources.items()},
        "built_by": _built_by(),
    }
    with replacing_files(bitstream.path.parent, editing=["design.toml"]) as scratch:
        for name, original in copies.items():
            shutil.copyfile(original, scratch / name)
        keep_or_save_design(design, scratch / "design.toml")
        write_text(scratch / "report.json", json.dumps(report, indent=2) + "\n")


@cache
def _built_by() -> str:
    """Return pacfano's version, with a hash of the source files that shape a bitstream.

    The version alone would not tell two commits apart.
    """
    digest = hashlib.sha256()
    root = Path(__file__).parents[2]
    for package in "common", "golden", "hdl", "boards":  # all that `build` imports from
        for source in sorted((root / package).rglob("*.py")):
            digest.update(_sha256(source).encode())
    return f"pacfano {__version__}+{digest.hexdigest()[:8]}"


def _sha256(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
