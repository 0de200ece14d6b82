"""The cocotb tests that `verify` runs inside the simulator."""

import json
import os
from collections.abc import Iterable
from functools import cache
from itertools import cycle
from pathlib import Path
from typing import Any

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, FallingEdge, RisingEdge

from ..golden.code_set import MAX_CODES, CodeSet, longest
from ..golden.deadline import beats, front_slots, port_clocks
from ..golden.design_file import load_any_design
from ..golden.fano import ModelDecoder, Move
from ..golden.sources.stimulus import Stimulus
from ..hdl.search import State
from .bench import Driver
from .coverage import covering
from .hierarchy import handle, registers
from .tracer import Tracer

DESIGN, VERILOG = load_any_design("design.toml"), Path("decoder.v").read_text(encoding="utf-8")
SEED, FRAMES = int(os.environ["PACFANO_SEED"]), int(os.environ["PACFANO_FRAMES"])
LONGEST_GIVE_UP = 1 << 18  # beyond this, only the twin with a small limit gives up
LONGEST_RING = 1 << 10  # that a test fills
CODES = range(len(DESIGN.designs))
each_code = cocotb.parametrize(code=list(CODES)) if len(CODES) > 1 else lambda test: test


@cache
def _counter(name: str) -> str:
    return min(registers(VERILOG, name), key=len)


class Bench:
    """A test is about one `design`. If there are several, the others' frames go between its own."""

    def __init__(self, dut: Any, code: int = CODES[-1]) -> None:
        Clock(dut.aclk, 10, "ns", impl="gpi").start(start_high=False)
        self.code, self.design = code, DESIGN.designs[code]
        self.dut, self.driver, self.stimulus = dut, Driver(dut, DESIGN), Stimulus(self.design, SEED)
        others = [(Stimulus(DESIGN.designs[i], SEED).typical(3), i) for i in CODES if i != code]
        self._others = cycle([(x[turn % len(x)], i) for turn in range(3) for x, i in others])

    async def start(self) -> "Bench":
        await self.driver.reset()
        self.tracer = Tracer(self.dut, DESIGN, VERILOG)
        return self

    def count(self, name: str) -> int:
        """The value of a ring's counter."""
        return int(handle(self.dut, _counter(name)).value)

    def send(self, frames: Iterable[np.ndarray]) -> None:
        for frame in frames:
            self.send_one(frame, self.code)
            if len(CODES) > 1 and self.stimulus.rng.random() < 0.7:
                self.send_one(*next(self._others))

    def send_one(self, frame: np.ndarray, code: int) -> None:
        self.driver.send(frame, code=code)
        self.tracer.expect(frame, code)

    async def check(self, frames: Iterable[np.ndarray]) -> None:
        self.send(frames)
        await self.driver.finish()
        assert self.driver.scoreboard.checked, "the test found no frame to send"
        with open("events.jsonl", "a") as log:
            print(
                json.dumps({**self.tracer.events, "frames": self.driver.scoreboard.checked}),
                file=log,
            )


@cocotb.test()
@each_code
async def noisy_frames(dut: Any, code: int = 0) -> None:
    bench = await Bench(dut, code).start()
    await bench.check(bench.stimulus.typical(-(-FRAMES // len(CODES))))


@cocotb.test()
@each_code
async def deep_backtracking(dut: Any, code: int = 0) -> None:
    bench = await Bench(dut, code).start()
    hard = bench.stimulus.backtracking(min(25_000 // bench.design.code.n, 200))
    await bench.check([*hard[:12], *covering(bench.design, hard), *bench.stimulus.typical(1)])


@cocotb.test()
@each_code
async def extreme_llrs(dut: Any, code: int = 0) -> None:
    bench = await Bench(dut, code).start()
    stimulus = bench.stimulus
    await bench.check([*stimulus.affordable(stimulus.extremes()), *stimulus.every_byte()])


@cocotb.test()
@each_code
async def pure_noise_and_ties(dut: Any, code: int = 0) -> None:
    bench = await Bench(dut, code).start()
    stimulus, sizes = bench.stimulus, (1, 2, DESIGN.channel_limit, 128)
    noise = [frame for size in sizes for frame in stimulus.affordable(stimulus.noise(20, size))[:3]]
    await bench.check([*noise, *stimulus.typical(1)])


@cocotb.test()
@each_code
async def malformed_frames(dut: Any, code: int = 0) -> None:
    bench = await Bench(dut, code).start()
    beat, count, span = DESIGN.llrs_per_beat, beats(bench.design), bench.design.code.mother_length
    n = beat * count
    lengths = [beat, count // 2 * beat, n - beat, n + beat, 2 * n, 3 * n]
    # As many as a count that wraps would take for the right number.
    lengths += [n + (1 << (longest(DESIGN) - 1).bit_length())] * (n != span or len(CODES) > 1)
    good = bench.stimulus.typical(len(lengths))
    bad = [np.resize(frame, length) for frame, length in zip(good, lengths, strict=True)]
    await bench.check([*bad, *(frame for pair in zip(good, bad, strict=True) for frame in pair)])


@cocotb.test()
@cocotb.parametrize(gaps=[0, 0.3, 0.8], stalls=[0, 0.5, 0.97])
async def gaps_and_stalls(dut: Any, gaps: float, stalls: float) -> None:
    bench = await Bench(dut).start()
    bench.driver.pause(gaps=gaps, stalls=stalls, seed=SEED)
    await bench.check(bench.stimulus.typical(3 + 2 * DESIGN.cores + min(DESIGN.reorder_depth, 64)))


@cocotb.test()
@cocotb.parametrize(state=list(State))
async def reset(dut: Any, state: State) -> None:
    """One clock of reset in each state, with the next frame on its way in."""
    bench = await Bench(dut).start()
    design, stimulus = bench.design, bench.stimulus
    good = stimulus.typical(2)
    first = good[0][: DESIGN.llrs_per_beat] if state == State.DISCARD else good[0]
    if state == State.BACK or not bench.tracer.is_searched(first):
        model, hard = (
            ModelDecoder(design.replace(max_cycles=min(design.max_cycles, stimulus.budget))),
            stimulus.backtracking(4),
        )
        first = next((x for x in hard if (model.trace(x)["kind"] == Move.BACK).any()), None)
    if first is not None:  # some codes never move back
        bench.send([first, good[1]])
        await ClockCycles(dut.aclk, 2)
        for _ in range(4 * stimulus.budget + 3 * longest(DESIGN) + port_clocks(DESIGN)):
            await FallingEdge(dut.aclk)
            if any(int(core.state.value) == state.value for core in bench.tracer.cores):
                break
        else:
            raise AssertionError(f"the search never came to {state.name}")
        bench.tracer.forget()
        await bench.driver.reset(cycles=1)
        bench.tracer.events[f"reset in {state.name}"] += 1
    await bench.check(good)


@cocotb.test()
async def early_sender(dut: Any) -> None:
    """No beat is taken during the reset, where it would be lost."""
    bench = await Bench(dut).start()
    if bench.tracer.cores[0].lowered is not None:  # Verilog from pacfano 0.1 has this fault
        dut.aresetn.value = 0
        for _ in range(3):
            await RisingEdge(dut.aclk)
            assert not dut.s_axis_tready.value, "s_axis_tready is high during the reset"
        await bench.driver.reset()
    await bench.check(bench.stimulus.typical(1))


@cocotb.test()
@each_code
async def cycle_limit(dut: Any, code: int = 0) -> None:
    bench = await Bench(dut, code).start()
    limit, stimulus = bench.design.max_cycles, bench.stimulus
    frames = [*stimulus.affordable(stimulus.at_the_edge()[1]), *stimulus.typical(1)]
    if limit <= LONGEST_GIVE_UP:
        noise = stimulus.noise(8, DESIGN.channel_limit)
        frames += list(noise[stimulus.cycles(noise, limit) > limit][:1])
    await bench.check(frames)


if isinstance(DESIGN, CodeSet) and len(CODES) < MAX_CODES:

    @cocotb.test()
    async def unknown_codes(dut: Any) -> None:
        """Each number that names no code, with frames of any length, between good ones."""
        bench = await Bench(dut).start()
        good = bench.stimulus.typical(2)
        lengths = cycle([DESIGN.llrs_per_beat, *(each.code.n for each in DESIGN.designs)])
        for code in range(len(CODES), MAX_CODES):
            for _ in range(2):
                bench.send_one(np.resize(good[0], next(lengths)), code)
            bench.send(good[1:])
        await bench.check(good)


if DESIGN.front_end or DESIGN.reorder_depth:

    @cocotb.test()
    async def congestion(dut: Any) -> None:
        """Frames pile up behind a slow output, until no ring has room for more."""
        bench = await Bench(dut).start()
        bench.driver.overruns = bool(DESIGN.buffer)
        bench.driver.pause(stalls=0.999, seed=SEED)
        count = min(DESIGN.reorder_depth or front_slots(DESIGN), LONGEST_RING) + 4 * DESIGN.cores
        pool = [*bench.stimulus.typical(30), *bench.stimulus.backtracking(3)]
        bench.send(pool[i] for i in bench.stimulus.rng.integers(0, len(pool), count + 20))
        rings = {"front end full": ("written", "freed", front_slots(DESIGN) * DESIGN.front_end)}
        rings["ring full"] = "head", "tail", DESIGN.reorder_depth
        for _ in range(count + 40):
            await ClockCycles(dut.aclk, beats(DESIGN) + DESIGN.min_cycles)
            for name, (first, last, depth) in rings.items():
                if depth and (bench.count(first) - bench.count(last)) % (2 * depth) == depth:
                    bench.tracer.events[name] = 1
            if bench.tracer.events.keys() & rings:
                break
        bench.driver.pause(stalls=0.5, seed=SEED)
        await bench.check([])


if DESIGN.buffer:

    @cocotb.test()
    @cocotb.parametrize(stalls=[0, 0.9])
    async def overrun(dut: Any, stalls: float) -> None:
        """Frames come faster than the datasheet allows. Each gets one result, right or cut."""
        bench = await Bench(dut).start()
        bench.driver.overruns = True
        bench.driver.pause(stalls=stalls, seed=SEED)
        hard = bench.stimulus.backtracking(12)
        frames = [hard[i % len(hard)] for i in range(min(2 * DESIGN.buffer, 200) + 12)]
        frames[5] = frames[5][: DESIGN.llrs_per_beat]
        await bench.check(frames)


@cocotb.test()
async def bulk_frames(dut: Any) -> None:
    """The fast harness has run thousands of frames. Any that differed are traced here."""
    bench, suspects = await Bench(dut).start(), np.load("suspects.npz")
    for row, code in zip(suspects["rows"], suspects["codes"].tolist(), strict=True):
        bench.send_one(row[: DESIGN.designs[code].code.n], code)
    await bench.check(bench.stimulus.typical(1))
    assert not len(suspects["codes"]), (
        "a frame differs in the bulk run, though not when it is sent alone"
    )
