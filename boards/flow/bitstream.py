"""From a design to a bitstream that meets timing."""

import hashlib
import json
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from statistics import fmean

from amaranth.build import Platform

from ... import __version__, golden, hdl
from ...common.errors import ToolError, option, real_number, whole_number
from ...common.storage import StrPath, as_path, check_writable, replacing, write_text
from ...golden.code_set import AnyDesign
from ...golden.codes.analysis import check_decodable
from ...golden.design_file import keep_or_save_design
from ...hdl.axi import check_buildable
from .. import gateware, protocol
from ..catalog import Board, find_board
from .chip import Chip
from .clocking import Setting, fastest_setting, settings
from .toolchain import DoesNotFit, Flow, Routed, family, is_ultraplus

REPORT_VERSION = 1
_ATTEMPTS = 8
_NEAR = 0.9  # a clock within this share of its routed limit ends the search


def _smaller() -> str:
    lanes, bits, cores = map(option, ("lanes", "llr_bits", "cores"))
    return f"reduce {lanes}, {bits} or {cores}, or take a shorter code or a larger board"


@dataclass(frozen=True)
class Bitstream:
    """What `build` made.

    Args:
        path: of the file.
        board: its name.
        design_id: of the design inside.
        clock_mhz: what the PLL makes.
        max_mhz: what place-and-route allows.
        seed: of place-and-route.
        baud: the serial link's rate.
        tester: whether it has the on-chip tester.
        usage: for each resource, how many are used and how many the device has.
    """

    path: Path
    board: str
    design_id: str
    clock_mhz: float
    max_mhz: float
    seed: int
    baud: int
    tester: bool
    usage: dict[str, tuple[int, int]]


def bitstream_path(board: Board, folder: Path) -> Path:
    return folder / ("pacfano.bin" if family(board.platform()) == "ice40" else "pacfano.bit")


def is_built(design: AnyDesign, board: Board, folder: Path, tester: bool) -> bool:
    """Whether `folder` holds what this pacfano makes of this design and board, by its report."""
    try:
        report = json.loads((folder / "report.json").read_text())
        wanted = {"design_id": design.id, "board": board.name, "tester": tester}
        wanted |= {"built_by": _built_by(), "sha256": _digest(bitstream_path(board, folder))}
        return all(report[name] == value for name, value in wanted.items())
    except (OSError, ValueError, KeyError, TypeError):
        return False


@cache
def _built_by() -> str:
    """The version alone would not tell two commits apart."""
    folders = (Path(x).parent for x in (golden.__file__, hdl.__file__, gateware.__file__, __file__))
    sources = "".join(_digest(x) for folder in folders for x in sorted(folder.rglob("*.py")))
    return f"pacfano {__version__}+{hashlib.sha256(sources.encode()).hexdigest()[:8]}"


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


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
    """Write a bitstream, its report and its design.

    Args:
        design: the decoder to put behind the serial link: a `Design` or a `CodeSet`.
        board: a `Board`, or its name.
        folder: where to.
        mhz: the clock is the fastest that the PLL makes up to this; by default, near the limit.
        seed: of place-and-route.
        tester: whether to include the on-chip tester.
        progress: called with a line of text at each step.
    """
    check_buildable(design)
    protocol.check_linkable(design)
    check_decodable(design)
    board, folder = find_board(board), as_path(folder, "folder")
    seed = whole_number("the seed", seed, 0, 2**31 - 1)
    platform = board.platform()
    first_guess = 24 if is_ultraplus(platform) else 56.25  # MHz; suits the default design
    clock = fastest_setting(
        platform, 1e6 * real_number("mhz", first_guess if mhz is None else mhz, 1, 400)
    )
    check_writable(bitstream_path(board, folder))

    with tempfile.TemporaryDirectory(prefix="pacfano-") as scratch:
        # The clock is part of the netlist, so each one that is tried has its own run.
        runs: dict[Setting, tuple[Flow, Routed]] = {}
        while len(runs) < (1 if mhz else _ATTEMPTS):
            progress(f"Synthesizing and routing for {board.name} at {clock.hz / 1e6:.2f} MHz")
            flow, routed = runs[clock] = _run(design, board, clock, seed, tester, Path(scratch))
            limit = routed.max_mhz * 1e6
            if _NEAR * limit <= clock.hz <= limit:
                break
            clock = _next_clock(platform, runs, limit)
        met = [tried for tried, (_, routed) in runs.items() if tried.hz <= routed.max_mhz * 1e6]
        if not met:
            clock, (_, routed) = runs.popitem()
            raise ToolError(
                f"the design misses timing on {board.name}: it routes at {routed.max_mhz:.2f} MHz "
                f"and the clock is {clock.hz / 1e6:.2f} MHz. Lower {option('mhz')} or leave it "
                f"out, try another {option('seed')}, or {_smaller()}"
            )
        clock = max(met, key=lambda tried: tried.hz)
        flow, routed = runs[clock]
        flow.pack()
        result = Bitstream(
            path=bitstream_path(board, folder),
            board=board.name,
            design_id=design.id,
            clock_mhz=clock.hz / 1e6,
            max_mhz=round(routed.max_mhz, 2),
            seed=seed,
            baud=protocol.fastest_baud(board.max_baud, clock.hz),
            tester=tester,
            usage=routed.usage,
        )
        _keep(result, design, flow)
    return result


def _next_clock(
    platform: Platform, runs: dict[Setting, tuple[Flow, Routed]], limit_hz: float
) -> Setting:
    """A little under the last limit; if that was tried, the untried clock nearest the mean one."""
    possible = settings(family(platform), platform.default_clk_frequency)
    clock = fastest_setting(platform, max(0.95 * limit_hz, min(option.hz for option in possible)))
    if clock not in runs:
        return clock
    aim = 0.95e6 * fmean(routed.max_mhz for _, routed in runs.values())
    tried = {round(option.hz) for option in runs}
    return min((x for x in possible if round(x.hz) not in tried), key=lambda x: abs(x.hz - aim))


def _run(
    design: AnyDesign, board: Board, clock: Setting, seed: int, tester: bool, scratch: Path
) -> tuple[Flow, Routed]:
    chip = Chip(design, clock, protocol.fastest_baud(board.max_baud, clock.hz), tester)
    flow = Flow(board.platform(), chip, scratch / str(round(clock.hz)))
    flow.synthesize()
    try:
        return flow, flow.route(seed)
    except DoesNotFit as error:
        drop = f"pass {option('tester', False)}, " * tester
        raise ToolError(f"{error}. To make room, {drop}{_smaller()}") from None


def _keep(result: Bitstream, design: AnyDesign, flow: Flow) -> None:
    folder = result.path.parent
    for source, target in (
        (flow.folder / "top.rpt", folder / "synthesis.log"),
        (flow.folder / "top.tim", folder / "routing.log"),
        (flow.bitstream, result.path),
    ):
        with replacing(target) as scratch:
            shutil.copyfile(source, scratch)
    keep_or_save_design(design, folder / "design.toml")
    report = {"format_version": REPORT_VERSION, **asdict(result), "path": result.path.name}
    report |= {"sha256": _digest(result.path), "built_by": _built_by()}
    write_text(folder / "report.json", json.dumps(report, indent=2) + "\n")
