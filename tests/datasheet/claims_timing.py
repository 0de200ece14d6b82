"""Measures the datasheet's latencies and spacings at the decoder's ports."""

import re
import shlex
from contextlib import chdir
from functools import cache

import numpy as np

from pacfano.cli.main import main
from pacfano.golden import ModelDecoder
from pacfano.golden.timing import gain_slots

from .package import ABORTED, MALFORMED, TIMED_OUT
from .sheet import claim, numbers


def stated(package, row):
    """Return the figure for each code in the `row` of a table, which is given by its first word."""
    return numbers(re.search(rf"(?m)^\| {row}\b.*? \| (.*) \|$", package.text)[1])


def alone(package, code):
    return [result for result in package.alone if result.frame.code == code]


@claim(r"^\| a frame without noise.*? \| (.*) \|$")
def latency_without_noise(package, cells):
    assert [alone(package, code)[0].latency for code in range(len(package.codes))] == numbers(cells)


@claim(r"^\| a frame that a search decodes: its cycles, plus \| (.*) \|$")
def latency_of_a_search(package, cells):
    for code, clocks in enumerate(numbers(cells)):
        clean, backtracking, *_ = alone(package, code)
        assert backtracking.latency == backtracking.cycles + clocks
        assert clean.latency == clean.cycles + clocks or package.design.front_end


@claim(r"^\| worst case: a search that times out \| (.*) \|$")
def worst_latency(package, cells):
    for code, clocks in enumerate(numbers(cells)):
        assert max(result.latency for result in alone(package, code)) == clocks
    assert max(result.latency for result in package.alone) == max(numbers(cells))


@claim(r"^A change of code takes no clock")
def change_of_code(package):
    """A frame after a frame of another code is as quick as after a frame of its own code."""
    first, last = package.clean(0), package.clean(len(package.codes) - 1)
    results = package.send([first, first, last, last, first], package.idle_clocks).results
    latencies = [result.latency for result in results]
    assert latencies[4] == latencies[1] and latencies[2] == latencies[3]
    # The input does not pause either, wherever it takes two frames of one code without a pause.
    (_, same), (_, changed) = (package.send([first, second]).results for second in (first, last))
    assert changed.first_beat == same.first_beat


@claim(
    r"^The SC pre-decoder answers the frames on which the search would never backtrack",
    r"^Their bits and `m_axis_tuser` are those that a core would give",
)
def answers(package):
    design = package.design
    llrs = package.clean(0).llrs // 3 + package.rng.integers(-4, 5, (60, design.code.n))
    frames = [frame for frame in package.frames(0, llrs) if frame.cycles == design.min_cycles][:4]
    results = package.send(frames, package.idle_clocks).results
    assert {result.latency for result in results} == set(stated(package, "a frame without noise"))
    assert f"with {results[0].cycles} cycles" in package.text


@claim(r"^Outside a reset, `s_axis_tready` falls only between frames")
def ready_within_a_frame(package):
    for run in package.flooded, package.stalled:
        for result in run.results:
            assert not run.unready & set(range(result.first_beat, result.arrival + 1))


@claim(r"^With `m_axis_tready` high, no result comes later than (\d+) clocks")
def latency_under_load(package, bound):
    """The bound holds, and is not far above what a run of timeouts reaches."""
    design = package.design
    results = list(package.flooded.results)
    if design.cores > 1:  # the searches end together, and the short frames pile up behind them
        frames = [package.timing_out(0)] * (design.cores - 1) + [package.malformed(0, 1)] * 20
        results += package.send(frames).results
    slack = 2 * (design.cores + design.reorder_depth) + max(code.n for code in package.codes)
    assert bound - slack <= max(result.latency for result in results) <= bound


@claim(r"^The next frame loads while this one is decoded")
def loads_meanwhile(package):
    first, second, third, *_ = package.flooded.results
    assert second.first_beat < first.output.clock < third.first_beat


@claim(r"^A frame is taken only when a core is free")
def waits_for_a_core(package):
    """Count the frames that are inside, and have yet to end their search, as each frame begins."""
    design, results = package.design, package.flooded.results
    searching, inside = [], []
    for number, result in enumerate(results):
        before = results[:number]
        searching.append(sum(x.arrival + x.cycles > result.first_beat for x in before))
        inside.append(sum(x.output.clock >= result.first_beat for x in before))
    assert max(searching) < design.cores
    assert max(inside) < design.reorder_depth or not design.reorder_depth


@claim(r"^A frame waits in a queue until it is whole and a core has room")
def waits_in_the_queue(package):
    worst_alone = max(stated(package, "worst case"))
    assert max(result.latency for result in package.flooded.results) > worst_alone


@claim(r"^While the cores keep up.* the decoder takes a frame every (\d+) clock")
def full_rate(package, clocks):
    results = package.send([package.clean(0)] * 50).results
    if clocks > results[0].arrival - results[0].first_beat + 1:  # a byte port sets the pace
        assert set(np.diff([result.output.clock for result in results])) == {clocks}
        return
    for number in range(1, len(results)):
        earlier = results[number - 1]
        inside = sum(x.output.clock > earlier.arrival for x in results[:number])
        is_full = inside == package.design.reorder_depth
        assert results[number].arrival - earlier.arrival == clocks or is_full


@cache
def bursts(package):
    """Return a run at the accepted spacing, with a few wider gaps, that overloads the cores."""
    design = package.design
    overload = [package.timing_out(0)] * (design.buffer + 3 * design.cores + 2)
    frames = overload + package.mixture(30) + overload
    pauses = package.rng.choice([0, 0, 0, 0, 1, 2, design.min_cycles], len(frames))
    pauses[: len(overload)] = 0
    return package.send(frames, stated(package, "accepted")[0] + pauses)


@claim(
    r"^\| accepted: the ports take the frames",
    r"^Keep `m_axis_tready` high, and keep the \*accepted\* spacing",
    r"^Then:$",
    r"^`s_axis_tready` never falls",
)
def never_stalls(package):
    assert len(set(stated(package, "accepted"))) == 1
    assert not bursts(package).unready


@claim(
    r"^A search is aborted when (\d+) later frames? ha\w+ arrived, .* at most (\d+) clocks after",
    r"the latency is at most (\d+) T \+ (\d+) clocks",
)
def deadline(package, buffer, late):
    results = bursts(package).results
    pairs = list(zip(results, results[buffer:], strict=False))
    assert max(result.output.clock - later.arrival for result, later in pairs) <= late
    aborted = [(x, later) for x, later in pairs if x.is_aborted and not x.is_dropped]
    assert aborted and all(result.output.clock > later.arrival for result, later in aborted)


@claim(r"^If frames stop coming, the last searches have no deadline")
def last_frames(package):
    last = bursts(package).results[-package.design.buffer :]
    assert all(result.is_dropped or result.cycles == result.frame.cycles for result in last)


@claim(r"^With closer frames or a stalled output, `s_axis_tready` may fall")
def overrun(package):
    design = package.design
    count = design.buffer + 4 * design.cores + design.reorder_depth + 12
    if design.front_end:
        count += int(re.search(r"its FIFO holds (\d+)", package.text)[1]) + gain_slots(design)
    stalls = set(range(count * stated(package, "accepted")[0]))
    run = package.send([package.backtracking(0)] * count, stalls=stalls)
    assert run.unready and any(result.is_aborted for result in run.results)


def lost_in_a_stream(package, design, frame, spacing):
    """Return whether each frame of a steady stream is lost, by the model of the `design`.

    Just below a limit, a backlog takes hundreds of frames to build up, which is too many for
    Icarus. The regression holds the model's deadlines to the RTL, and so does `stream` here.
    """
    count = 2000
    llrs = np.tile(frame.llrs, (count, 1))
    result = ModelDecoder(design.designs[frame.code]).decode_at(llrs, spacing)
    return result.cut[: count - design.buffer]


def stream(package, frame, spacing):
    """Return whether each frame of a steady stream is lost.

    The start of the stream goes through the Verilog too, past the first loss if that comes soon.
    """
    lost = lost_in_a_stream(package, package.design, frame, spacing)
    buffer = package.design.buffer
    first_loss = int(lost[:200].argmax())  # 0 if there is none
    count = first_loss + 12
    results = package.send([frame] * (count + buffer), spacing).results
    assert [result.is_aborted for result in results[:count]] == lost[:count].tolist()
    return lost


def quickest_search(package, code):
    return package.backtracking(code) if package.design.front_end else package.clean(code)


def overloads(package):
    """Yield a frame and a spacing that the ports accept, but that lies below the decoded one."""
    accepted = stated(package, "accepted")[0]
    for code, decoded in enumerate(stated(package, "decoded")):
        if decoded > accepted:
            for spacing in sorted({accepted, decoded - 1}):
                yield quickest_search(package, code), spacing


@claim(r"^\| answered: the SC pre-decoder answers every frame without noise \| (\d+)")
def answered_spacing(package, spacing):
    assert not stream(package, package.clean(0), spacing).any()


@claim(r"^\| decoded: (.*?) \| (.*) \|$")
def decoded_spacing(package, meaning, cells):
    for code, spacing in enumerate(numbers(cells)):
        frame = quickest_search(package, code)
        if "at best" in meaning:  # a frame that needs a search takes more than the fewest cycles
            spacing += frame.cycles - package.design.min_cycles
        assert not stream(package, frame, spacing).any()
    for frame, spacing in overloads(package):
        assert lost_in_a_stream(package, package.design, frame, spacing).any(), (
            frame.code,
            spacing,
        )


@claim(r"closer than the \*decoded\* spacing, nearly every one is lost")
def cliff(package):
    for frame, spacing in overloads(package):
        assert stream(package, frame, spacing)[-1000:].mean() > 0.9, (frame.code, spacing)


def fits_the_buffer(package, frame, spacing):
    """Return whether the first frame of a stream, which finds the cores idle, is decoded."""
    return not lost_in_a_stream(package, package.design, frame, spacing)[0]


@claim(r"^With `--overload drop`, some get through, if the buffer is long enough")
def dropping_helps(package):
    dropping = package.design.replace(overload="drop")
    for frame, spacing in overloads(package):
        if fits_the_buffer(package, frame, spacing):
            assert not lost_in_a_stream(package, dropping, frame, spacing)[-1000:].all()


@claim(r"^Below the \*decoded\* spacing, the decoder drops each frame that it expects to miss")
def drops_in_an_overload(package):
    for frame, spacing in overloads(package):
        if spacing == stated(package, "accepted")[0]:
            results = package.send([frame] * 60, spacing).results
            is_overloaded = any(result.is_aborted for result in results[:40])
            assert any(result.is_dropped for result in results) or not is_overloaded


@claim(r"^Behind the SC pre-decoder every search backtracks, so nearly every frame .* may still")
def dropping_may_not_help(package):
    frame, accepted = package.backtracking(0), stated(package, "accepted")[0]
    spacings = range(accepted, frame.cycles)
    shares = [lost_in_a_stream(package, package.design, frame, x).mean() for x in spacings]
    assert max(shares) > 0.9 or not list(overloads(package))


@claim(r"^So other frames get through, though a search that backtracks may still be aborted")
def others_get_through(package):
    for frame, spacing in overloads(package):
        lost = stream(package, frame, spacing)[-1000:]
        if fits_the_buffer(package, frame, spacing):
            assert not lost.all(), (frame.code, spacing)
        else:
            assert "as the buffer is too short" in package.text


@claim(r"^Below (\d+) clocks, every frame(?: that needs a search)?(?: of code (\d+))? is lost")
def buffer_too_short(package, spacing, code):
    frame = quickest_search(package, code or 0)
    assert stream(package, frame, spacing - 1).all()
    assert fits_the_buffer(package, frame, spacing) or package.design.front_end


@claim(
    r"^A dropped frame is not searched: its result has bits 0 and 3 .* and 0 cycles",
    r"^No frame is dropped until a search has been aborted",
    r"^After an overload, those frames may still be dropped",
)
def dropped_frames(package):
    results = bursts(package).results
    dropped = [result for result in results if result.cycles == 0 and not result.flags & MALFORMED]
    assert all(result.flags & TIMED_OUT and result.flags & ABORTED for result in dropped)
    assert dropped or stated(package, "decoded")[0] == stated(package, "accepted")[0]
    assert not next(result for result in results if result.is_aborted).is_dropped


@claim(r"^Noise makes searches longer")
def noise_needs_more(package):
    spacing = stated(package, "decoded")[0]
    assert lost_in_a_stream(package, package.design, package.timing_out(0), spacing).any()


@claim(r"^This command gives the error rate at E dB")
def announces_a_command(package):
    assert "```sh\npacfano simulate" in package.text


@claim(r"^pacfano (simulate .*)", is_slow=True)
def simulate_runs(package, command):
    spacing = stated(package, "decoded")[0]
    command = command.replace(" E ", " 3 ").removesuffix("T") + f"{spacing} --frames 500"
    with chdir(package.folder):
        assert main(shlex.split(command)) == 0
