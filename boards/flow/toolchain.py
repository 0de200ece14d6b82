"""Synthesis and place-and-route with Yosys and nextpnr, and what they report."""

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

_RESOURCES = {
    "ICESTORM_LC": "logic cells",
    "ICESTORM_RAM": "block RAMs",
    "ICESTORM_SPRAM": "SPRAMs",
    "TRELLIS_COMB": "LUT4s",
    "TRELLIS_FF": "flip-flops",
    "DP16KD": "block RAMs",
}


class DoesNotFit(ToolError):
    pass


@dataclass(frozen=True)
class Routed:
    max_mhz: float
    usage: dict[str, tuple[int, int]]
    """For each resource, how many are used and how many the device has."""


def family(platform: Platform) -> str:
    if isinstance(platform, SiliconBluePlatform):
        return "ice40"
    if getattr(platform, "family", None) == "ecp5":
        return "ecp5"
    raise InputError(f"{type(platform).__name__} is neither an iCE40 nor an ECP5 platform")


def is_ultraplus(platform: Platform) -> bool:
    return str(platform.device).startswith("iCE40UP")


class Flow:
    """The steps from an Amaranth top to a bitstream, with their files in `folder`."""

    def __init__(
        self, platform: Platform, top: Elaboratable, folder: Path, **overrides: str
    ) -> None:
        self.folder = folder
        self.device = str(platform.device)
        self.bitstream = folder / ("top.bin" if family(platform) == "ice40" else "top.bit")
        if is_ultraplus(platform):
            overrides["synth_opts"] = "-device u -spram"
            # SPRAM has no initial contents, and Amaranth gives every memory some.
            overrides["script_after_read"] = "delete a:ram_style=huge %m t:$meminit_v2 %i"
        # The plan's commands are run here, not by its shell script, which also wants a programmer.
        plan = platform.prepare(top, "top", emit_src=False, **overrides)
        plan.extract(folder)
        commands = json.loads(plan.files["build_top.json"])["commands"]
        self._synthesize, self._route, self._pack = commands

    def _run(self, command: list[str], check: bool = True) -> CompletedProcess[str]:
        return tools.run([tools.flow_tool(command[0]), *command[1:]], self.folder, check=check)

    def synthesize(self) -> None:
        done, log = self._run(self._synthesize, check=False), self.folder / "top.rpt"
        if done.returncode:  # when an assertion of its own fails, only the log says so
            said = done.stdout.strip() or (log.read_text() if log.exists() else "")
            raise ToolError(f"synthesis failed:\n{tools.last_lines(said)}")

    def route(self, seed: int) -> Routed:
        options = ["--seed", str(seed), "--timing-allow-fail", "--report", "report.json"]
        done = self._run([*self._route, *options], check=False)
        log = self.folder / "top.tim"
        counts = re.findall(r"(\w+): +(\d+)/ *(\d+) ", log.read_text() if log.exists() else "")
        usage = {
            _RESOURCES[cell]: (int(used), int(present))
            for cell, used, present in counts
            if cell in _RESOURCES
        }
        overfull = any(used > present for used, present in usage.values())
        if overfull or (done.returncode and re.search("[Uu]nable to (find|place)", done.stdout)):
            raise DoesNotFit(f"the design does not fit the {self.device}: {describe(usage)}")
        if done.returncode:
            raise ToolError(f"place-and-route failed:\n{tools.last_lines(done.stdout)}")
        clocks = json.loads((self.folder / "report.json").read_text())["fmax"]
        return Routed(min(clock["achieved"] for clock in clocks.values()), usage)

    def pack(self) -> None:
        self._run(self._pack)


def describe(usage: dict[str, tuple[int, int]]) -> str:
    return ", ".join(f"{used:,} of {present:,} {name}" for name, (used, present) in usage.items())
