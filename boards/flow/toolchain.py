"""Runs synthesis and place-and-route with Yosys and nextpnr, and reads their reports."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from subprocess import CompletedProcess

from amaranth import Elaboratable
from amaranth.build import Platform
from amaranth.vendor import SiliconBluePlatform

from ...common import tools
from ...common.errors import InputError, ToolError

ROUTED_NETLIST_FILE = "routed.json"
"""The file in which `Flow.route` leaves the cells and nets that it has placed and routed."""

Usage = dict[str, tuple[int, int]]
"""Maps the name of each resource to how many the design uses and how many the device has."""

# Maps the cell types in nextpnr's log to the names of the resources in our reports.
_RESOURCE_NAMES = {
    "ICESTORM_LC": "logic cells",
    "ICESTORM_RAM": "block RAMs",
    "ICESTORM_SPRAM": "SPRAMs",
    "TRELLIS_COMB": "LUT4s",
    "TRELLIS_FF": "flip-flops",
    "DP16KD": "block RAMs",
}


class DoesNotFit(ToolError):
    """Reports that a design needs more of some resource than the device has."""


@dataclass(frozen=True)
class RoutingResult:
    """Holds the highest clock that a routed design allows, and the resources that it uses."""

    max_mhz: float
    usage: Usage


def family(platform: Platform) -> str:
    """Return the FPGA family of a platform: "ice40" or "ecp5"."""
    if isinstance(platform, SiliconBluePlatform):
        return "ice40"
    if getattr(platform, "family", None) == "ecp5":
        return "ecp5"
    raise InputError(f"{type(platform).__name__} is neither an iCE40 nor an ECP5 platform")


def is_ultraplus(platform: Platform) -> bool:
    """Return whether the FPGA is an iCE40 UltraPlus, which has large single-port RAMs (SPRAM)."""
    return str(platform.device).startswith("iCE40UP")


def bitstream_suffix(platform: Platform) -> str:
    """Return the file suffix of a bitstream for the platform, with its dot."""
    return ".bin" if family(platform) == "ice40" else ".bit"


class Flow:
    """Takes an Amaranth top level to a bitstream: call `synthesize`, `route` and then `pack`.

    The constructor writes the tools' input files into `folder`, where the tools then run.
    """

    def __init__(self, platform: Platform, top: Elaboratable, folder: Path) -> None:
        self.folder = folder
        self.device = str(platform.device)
        self.bitstream = folder / f"top{bitstream_suffix(platform)}"
        self.synthesis_log = folder / "top.rpt"
        self.routing_log = folder / "top.tim"

        overrides = {}
        if is_ultraplus(platform):
            overrides["synth_opts"] = "-device u -spram"
            # SPRAM cannot have initial contents, but Amaranth gives every memory some. So Yosys
            # deletes the initial contents in each module that has a memory of the style "huge".
            overrides["script_after_read"] = "delete a:ram_style=huge %m t:$meminit_v2 %i"
        plan = platform.prepare(top, "top", emit_src=False, **overrides)
        plan.extract(folder)
        # We run the plan's commands ourselves, as its shell script also wants a programmer.
        commands = json.loads(plan.files["build_top.json"])["commands"]
        self._synthesis_command, self._routing_command, self._packing_command = commands

    def synthesize(self) -> None:
        """Run Yosys."""
        process = self._run(self._synthesis_command, check=False)
        if process.returncode:
            # When one of Yosys's own assertions fails, only the log says so.
            output = process.stdout.strip() or _read_log(self.synthesis_log)
            raise ToolError(f"synthesis failed:\n{tools.last_lines(output)}")

    def route(self, seed: int) -> RoutingResult:
        """Run nextpnr. Missed timing is no error here, but too large a design is `DoesNotFit`."""
        options = ["--seed", str(seed), "--timing-allow-fail", "--report", "report.json"]
        options += ["--write", ROUTED_NETLIST_FILE]
        process = self._run([*self._routing_command, *options], check=False)
        usage = _parse_usage(_read_log(self.routing_log))
        is_overfull = any(used > available for used, available in usage.values())
        cannot_place = process.returncode and re.search("[Uu]nable to (find|place)", process.stdout)
        if is_overfull or cannot_place:
            raise DoesNotFit(f"the design does not fit the {self.device}: {describe_usage(usage)}")
        if process.returncode:
            raise ToolError(f"place-and-route failed:\n{tools.last_lines(process.stdout)}")
        clocks = json.loads((self.folder / "report.json").read_text())["fmax"]
        max_mhz = min(clock["achieved"] for clock in clocks.values())
        return RoutingResult(max_mhz, usage)

    def pack(self) -> None:
        """Write the routed design to the file `self.bitstream`."""
        self._run(self._packing_command)

    def _run(self, command: list[str], check: bool = True) -> CompletedProcess[str]:
        tool, *arguments = command
        return tools.run([tools.flow_tool(tool), *arguments], self.folder, check=check)


def _read_log(path: Path) -> str:
    """Return the text of a log, or nothing if the tool stopped before it wrote one."""
    return path.read_text() if path.exists() else ""


def _parse_usage(routing_log: str) -> Usage:
    """Read nextpnr's utilisation table, whose lines look like `ICESTORM_LC: 4729/ 5280 89%`."""
    usage = {}
    for cell, used, available in re.findall(r"(\w+): +(\d+)/ *(\d+) ", routing_log):
        if cell in _RESOURCE_NAMES:
            usage[_RESOURCE_NAMES[cell]] = (int(used), int(available))
    return usage


def describe_usage(usage: Usage) -> str:
    """Return a line such as "4,729 of 5,280 logic cells, 26 of 30 block RAMs"."""
    return ", ".join(
        f"{used:,} of {available:,} {resource}" for resource, (used, available) in usage.items()
    )
