"""Checks what the datasheet says of finding frames in a stream, and of byte ports."""

import re
from functools import cache
from itertools import accumulate, pairwise

import numpy as np
from support import to_int

from pacfano.golden import CodeSet
from pacfano.golden.sources.streams import corner_stream

from .bench import Beat, joined, split_at_tlast
from .claims_timing import stated
from .package import ABORTED, CRC_FAILED, INVERTED, NO_SUCH_CODE, TIMED_OUT
from .sheet import claim

_FIRST_STALL, _ENCODER_CLOCKS = 600, 6000


def frames_by_the_text(package, values):
    """Return the start and the `Frame` of each window that passes the test as it is printed."""
    code = package.codes[0]
    a, b, c, d = map(
        int,
        re.search(r"`(\d+) C\^2 >= (\d+) E` and\s`(\d+) \|C\| >= (\d+) S`", package.text).groups(),
    )
    signs = 1 - 2 * np.array(code.word_bits)
    values = np.maximum(np.array(values, int), -127)
    found = []
    for start in range(len(values) - len(signs) - code.n + 1):
        x, codeword = np.split(values[start : start + len(signs) + code.n], [len(signs)])
        correlation, magnitude, energy = x @ signs, abs(x).sum(), x @ x
        if magnitude and a * correlation**2 >= b * energy and c * abs(correlation) >= d * magnitude:
            (frame,) = package.frames(0, [codeword * np.sign(correlation)])
            sign = INVERTED if correlation < 0 else 0
            found.append((start, frame._replace(flags=frame.flags | sign)))
    return found


def play(package, values, pauses=0, clocks_after=0):
    """Send `values`, each after its idle clocks in `pauses`, and return the `Trace`."""
    clocks = np.cumsum(1 + np.broadcast_to(pauses, len(values))).tolist()
    beats = [Beat(at, int(x) % 256, 0, 0, False) for at, x in zip(clocks, values, strict=True)]
    return package.decoder.run(beats, clocks[-1] + clocks_after)


@claim(
    r"^Take any \d+ values x in a row, with -127 in place of -128",
    r"^Let C be the sum of x times the word's signs",
    r"^A frame starts there if S > 0",
    r"^The next \d+ values are its codeword, and are negated if C < 0",
    r"^Every such frame is decoded, even if frames overlap",
    r"^A result with bit 0.* is withheld if it starts less than \d+ values after",
)
def finds_frames(package):
    length = int(re.search(r"starts less than (\d+) values", package.text)[1])
    assert f"Take any {len(package.codes[0].word_bits)} values" in package.text
    values = corner_stream(package.design, seed=1, frames=1)
    found = frames_by_the_text(package, values)
    pauses = np.zeros(len(values), int)  # so that no search waits, or is aborted
    for start, frame in found:
        pauses[start + length] = frame.cycles + package.idle_clocks - package.design.max_cycles
    delivered, latest_good = [], -length
    for start, frame in found:
        if not frame.flags & (TIMED_OUT | CRC_FAILED):
            latest_good = start
        elif start - latest_good < length:
            continue
        delivered.append((start, frame))
    outputs = package.results_of(play(package, values, pauses, package.idle_clocks))
    assert [output.tid for output in outputs] == [start for start, _ in delivered]
    for output, (_, frame) in zip(outputs, delivered, strict=True):
        package.check_result(frame, output)
    assert any(b - a < length for (a, _), (b, _) in pairwise(delivered))


def as_values(package, frame):
    return [(beat.tdata ^ 128) - 128 for beat in package.beats_of(frame, tid=0)]


@claim(
    r"^Values outside these frames are never searched",
    r"^A result needs no input after its frame's last value",
    r"^The decoder takes a value on every clock, and passes the frames to the search one after",
)
def noise_costs_nothing(package):
    """A frame behind noise and silence is as quick as a frame alone."""
    noise = package.rng.integers(-9, 10, 200).tolist()
    values = [*noise, *[0] * 100, *noise, *as_values(package, package.clean(0))]
    trace = play(package, values, clocks_after=package.idle_clocks)
    (output,) = package.results_of(trace)
    assert trace.taken == list(range(1, len(values) + 1))
    assert [output.clock - trace.taken[-1]] == stated(package, "a frame without noise")


def words_at(package, starts):
    """Return a stream of silence with a sync word at each of the `starts`, and silence after it."""
    word = 127 - 254 * np.array(package.codes[0].word_bits)
    values = np.zeros(starts[-1] + len(word) + 8 * package.codes[0].n, int)
    for start in starts:
        values[start : start + len(word)] = word
    assert [start for start, _ in frames_by_the_text(package, values)] == starts
    return values


@claim(
    r"^If a frame waits w clocks for its turn, one that starts d clocks later waits w \+ \d+ - d",
    r"^With a value on every clock, `s_axis_tready` falls exactly if a frame waits more than",
)
def longest_wait(package):
    turn = int(re.search(r"waits w \+ (\d+) - d", package.text)[1])
    longest = int(re.search(r"waits more than (\d+) clocks", package.text)[1])
    word_bits = len(package.codes[0].word_bits)
    if not package.design.buffer:
        # The output stalls, so that the decoder fills up, and a frame's last value is held up.
        longest_wait_for_room(package, longest)
        return
    for wait, falls in (longest, False), (longest + 1, True):
        whole, rest = divmod(wait, turn - word_bits)
        distances = [word_bits] * whole + [turn - rest]
        trace = play(package, words_at(package, [0, *accumulate(distances)]))
        assert bool(trace.unready - {0}) == falls


def longest_wait_for_room(package, longest):
    """Each clock for which the output stalls longer makes one frame wait a clock longer."""
    frames = [as_values(package, package.clean(0)) for _ in range(80)]
    beats = [Beat(0, x % 256, 0, 0, False) for frame in frames for x in frame]
    stalled = set(range(len(beats)))
    full_at = min(package.decoder.run(beats, len(beats), stalled).unready - {0})
    # The frame that found no room would have left the history so long before it was full.
    length, latency = len(frames[0]), 11
    assert (full_at - longest - latency - 3) % length == 0


@claim(
    r"^Frames that do not overlap never wait, and one false start among them is not enough",
    r"^A false start counts as a frame here",
)
def one_false_start(package):
    design, word_bits = package.design, len(package.codes[0].word_bits)
    starts = [design.frame_bits * number for number in range(design.buffer + 4)]
    values = words_at(package, sorted([*starts, starts[1] + word_bits]))
    assert not play(package, values).unready - {0}

    # Only false starts follow a frame whose search is long, and they abort that search.
    starts = [word_bits * number for number in range(design.buffer)]
    values = [*as_values(package, package.timing_out(0)), *words_at(package, starts)]
    first = play(package, values, clocks_after=package.idle_clocks).outputs[0]
    assert first.tid == 0 and first.tuser & ABORTED


@claim(
    r"^A frame also waits while the searches before it leave no room",
    r"^If your source cannot pause, use `--buffer`",
)
def long_searches_stall(package):
    assert package.send([package.timing_out(0)] * 40).unready


@claim(
    r"^A result has one beat for each byte of its data, and the other ports are steady",
    r"^If there is no such code, the result has one byte",
)
def bytes_of_a_result(package):
    """`Package.results_of` counts the beats of each result, and compares their ports."""
    assert package.stalled.results
    has_unknown_code = any(result.flags & NO_SUCH_CODE for result in package.alone)
    assert has_unknown_code == isinstance(package.design, CodeSet)


@claim(r"^A result makes room for the next only with its last byte")
def next_result_waits(package):
    sent = [x for tid in range(2) for x in package.beats_of(package.clean(0), tid)]
    stalls = set(range(2 * package.idle_clocks))
    trace = package.decoder.run(sent, 3 * package.idle_clocks, stalls)
    first, second = split_at_tlast(trace.outputs)
    assert [x.clock for x in first] == list(range(len(stalls), len(stalls) + len(first)))
    assert second[0].clock > first[-1].clock


@cache
def encoded_bytes(package):
    """Return the beats of random payloads, the clocks on which the output stalls, and the `Trace`.

    The first payload is alone, and the next few follow one another with no pause and no stall.
    """
    rng, codes = package.rng, package.codes
    numbers = len(codes) + 1 if isinstance(package.design, CodeSet) else 1
    payloads = []
    for earliest in [1, *[100] * 5, *np.cumsum(rng.choice([0, 0, 90], 30)) + _FIRST_STALL]:
        code, tid = int(rng.integers(numbers)), int(rng.integers(1 << 16))
        whole = -(-max(each.payload_bits for each in codes[code : code + 1] or codes) // 8)
        count = int(rng.choice([whole, rng.integers(1, whole + 1)]))
        data = rng.integers(0, 256, count).tolist()
        beats = [Beat(int(earliest), byte, tid ^ 0xFFFF, code ^ 1, False) for byte in data]
        beats[0] = beats[0]._replace(tid=tid, tdest=code, tuser=tid ^ 0x5A3C)
        beats[-1] = beats[-1]._replace(tlast=count < whole or rng.random() < 0.5)
        payloads.append(beats)
    stalls = {clock for clock in range(_FIRST_STALL, _ENCODER_CLOCKS) if rng.random() < 0.4}
    sent = [beat for beats in payloads for beat in beats]
    return payloads, stalls, package.encoder.run(sent, _ENCODER_CLOCKS, stalls)


@claim(
    r"^It takes a payload a byte at a time, the first bit in bit 0",
    r"^A payload ends after .* or at an earlier `tlast`, and is then padded with zeros",
    r"^The frame's last beat has `tlast`, and is padded with zeros",
    r"^`tid` is taken from a payload's first byte, and is steady over the frame",
    r"^`tdest` picks the code, and passes through like `tid`",
    r"^If there is no such code, the payload is as long as the longest, and gives one beat",
)
def frames_of_bytes(package):
    width = int(re.search(r"leaves in the low (\d+) of", package.text)[1])
    payloads, _, trace = encoded_bytes(package)
    for beats, outputs in zip(payloads, split_at_tlast(trace.outputs), strict=True):
        output, number = joined(outputs, width), beats[0].tdest
        assert (output.tid, output.tdest) == (beats[0].tid, number)
        if number == len(package.codes):
            assert (len(outputs), output.tuser, output.tdata) == (1, 1, 0)
            continue
        code = package.codes[number]
        data = sum(beat.tdata << (8 * i) for i, beat in enumerate(beats))
        frame = code.frame([(data >> i) & 1 for i in range(code.payload_bits)], beats[0].tuser)
        assert (output.tuser, output.tdata) == (0, to_int(frame))
        assert len(outputs) == -(-len(frame) // width)
    if last_byte := re.search(r"ends after byte (\d+)", package.text):
        assert max(map(len, payloads)) == int(last_byte[1])


def whole_at(package):
    """Return the clock on which the last byte of each payload was taken."""
    payloads, _, trace = encoded_bytes(package)
    return [trace.taken[end - 1] for end in accumulate(map(len, payloads))]


@claim(
    r"^Its frame of (\w+) bits leaves in the low \d+ of .* from (\d+) clocks after the last byte"
)
def first_beat(package, bits, clocks):
    code = package.codes[0]
    assert bits in ("N", len(code.word_bits) + code.n)
    assert encoded_bytes(package)[2].outputs[0].clock == whole_at(package)[0] + clocks


@claim(r"^No clock is idle between two frames if the second payload is whole in time")
def no_idle_clock(package):
    frames = split_at_tlast(encoded_bytes(package)[2].outputs)[:6]
    for (before, frame), whole in zip(pairwise(frames), whole_at(package)[1:], strict=False):
        assert frame[0].clock == max(before[-1].clock + 1, whole + 2)
    gaps = [frame[0].clock - before[-1].clock for before, frame in pairwise(frames)]
    assert 1 in gaps or len(frames[0]) == 1  # a payload may take longer than a single beat


@claim(r"^It takes a byte every clock, unless a whole payload waits behind the frame")
def ready_for_bytes(package):
    """A skid buffer's `ready` is a clock late."""
    _, _, trace = encoded_bytes(package)
    ends = [output.clock for output in trace.outputs if output.tlast]
    wholes = whole_at(package)
    lag = int("skid_buffer" in package.encoder_verilog)
    assert trace.unready - {0}
    for clock in trace.unready - {0}:
        assert sum(x < clock for x in wholes) - sum(x < clock - lag for x in ends) >= 2
