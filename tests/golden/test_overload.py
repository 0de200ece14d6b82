"""What a buffered core loses when frames come faster than it decodes them."""

from functools import cache

import numpy as np
import pytest
from support import quantized

from pacfano.golden import (
    CodeSet,
    Design,
    InputError,
    ModelDecoder,
    PacCode,
    load_design,
    preset,
    save_design,
)
from pacfano.golden.deadline import Queue, allowed_cycles, as_arrivals
from pacfano.golden.timing import busy_clocks, min_spacing

DESIGNS = {
    "default": Design(buffer=8),
    "wide input": Design(buffer=32, llrs_per_beat=32, auto_gain=True),
    "array": preset("fastest", cores=4, in_order=True, buffer=16),
    "shortened": Design(PacCode(48, 24), lanes=2, buffer=8),
}
each_design = pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)


@cache
def unhurried(design):
    return ModelDecoder(design).decode_quantized(quantized(design, 3.5, 20_000))


def allowed(design, overload, arrivals):
    result = unhurried(design)
    clocks = as_arrivals(design, arrivals, len(result.cycles))
    return allowed_cycles(design.replace(overload=overload), result, clocks)


def lost(design, overload, arrivals):
    return unhurried(design).cycles > allowed(design, overload, arrivals)


def decoding_period(design):
    return (unhurried(design).cycles.mean() + busy_clocks(design)) / design.cores


@each_design
def test_an_overloaded_core_loses_little_more_than_the_work_that_does_not_fit(design):
    needed = decoding_period(design)
    for period in np.linspace(min_spacing(design), 0.97 * needed, 12).astype(int):
        excess_work = 1 - period / needed
        assert lost(design, "drop", period).mean() <= 1.5 * excess_work, period


def test_without_dropping_overload_is_a_cliff():
    assert lost(DESIGNS["default"], "abort", 160).mean() > 0.99


@each_design
def test_at_a_steady_rate_only_frames_that_would_be_aborted_are_dropped(design):
    needed = decoding_period(design)
    for period in np.linspace(min_spacing(design), 1.5 * needed, 12).astype(int):
        only_by_dropping = lost(design, "drop", period) & ~lost(design, "abort", period)
        # The decoder cannot know that the stream will end, and so spare the last frames.
        assert not only_by_dropping[: -design.buffer].any(), period


@each_design
def test_no_frame_is_dropped_before_a_search_has_been_aborted(design):
    rng = np.random.default_rng(1)
    pauses = rng.exponential(decoding_period(design) / 2, 20_000).astype(int)
    arrivals = np.cumsum(min_spacing(design) + pauses * (rng.random(20_000) < 0.6))
    dropping, aborting = allowed(design, "drop", arrivals), allowed(design, "abort", arrivals)
    first_drop = np.flatnonzero(dropping == 0)[0]
    assert (dropping[:first_drop] == aborting[:first_drop]).all()
    assert lost(design, "abort", arrivals)[:first_drop].any()


def test_batches_of_any_size_give_the_same_drops():
    design = DESIGNS["default"].replace(overload="drop")
    result = unhurried(DESIGNS["default"])
    arrivals = 150 * np.arange(500)
    frames = arrivals, arrivals + 150 * design.buffer, result.cycles[:500], result.gave_up[:500]
    at_once = Queue(design).allowed(*frames)
    queue = Queue(design)
    batches = np.split(np.arange(500), [1, 4, 5, 40, 300])
    in_parts = [queue.allowed(*(column[rows] for column in frames)) for rows in batches]
    assert (np.concatenate(in_parts) == at_once).all()
    assert (at_once == 0).any()


def test_a_dropped_frame_is_flagged_and_has_no_cycles():
    design = Design(PacCode(32, 22), buffer=4, overload="drop", crc=6, llrs_per_beat=8)
    result = ModelDecoder(design).decode_at(quantized(design, 8, 100), min_spacing(design))
    dropped = result.cycles == 0
    assert 30 < dropped.sum() < 90
    assert (result.cut & result.gave_up & result.crc_failed)[dropped].all()
    assert not result.bits[dropped].any()


def test_dropping_needs_a_buffer_and_a_later_file_version(tmp_path):
    with pytest.raises(InputError, match="overload='drop' needs a buffer"):
        Design(overload="drop")
    path = tmp_path / "design.toml"
    aborting = Design(PacCode(8, 4), buffer=2)
    dropping = aborting.replace(overload="drop")
    assert dropping.id != aborting.id
    for design, version in (aborting, 2), (dropping, 3):
        save_design(design, path)
        assert load_design(path) == design
        assert f"format_version = {version}" in path.read_text()
        save_design(CodeSet([design, design]), path)
        assert CodeSet(path)[1] == design
        assert f"format_version = {version}" in path.read_text()
    with pytest.raises(InputError, match="overload is abort and drop"):
        CodeSet([aborting, dropping])
