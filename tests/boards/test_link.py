"""Runs the host's driver against the virtual board, with faults on the cable between them."""

import itertools
import os
import pty
import threading
import tty
from functools import cache

import numpy as np
import pytest
from support import noisy

from pacfano.boards import BoardDecoder, protocol
from pacfano.boards.host.virtual import VirtualPort, top_verilog
from pacfano.golden import Design, ModelDecoder, PacCode, ToolError
from pacfano.study import Experiment, simulate

pytestmark = pytest.mark.heavy

SMALL = Design(PacCode(32, 13), lanes=2, llrs_per_beat=2, max_cycles=150)
_, LLRS = noisy(SMALL.code, 0, 400)


@cache
def small_board_verilog():
    return top_verilog(SMALL)


def unchanged(data):
    return data


class Cable(VirtualPort):
    """Leads to a board with the small design, through the filters `to_board` and `to_host`."""

    def __init__(self):
        super().__init__({"top.v": small_board_verilog()})
        self.to_board = unchanged
        self.to_host = unchanged

    def write(self, data):
        return super().write(self.to_board(data))

    def read(self, size):
        return self.to_host(super().read(size))


def agrees_with_model(board, llrs):
    expected = ModelDecoder(board.design).decode(llrs)
    return board.decode(llrs).differences(expected).size == 0


def damaging_filter(fault, rate):
    """Return a cable filter that gives each byte the fault with the probability `rate`."""
    rng = np.random.default_rng(1)

    def damage(data):
        data = bytearray(data)
        positions = np.flatnonzero(rng.random(len(data)) < rate)
        for position in reversed(positions):  # so that the earlier positions stay valid
            extra_byte = rng.choice([protocol.FLAG, protocol.ESCAPE, rng.integers(256)])
            flipped_bit = 1 << rng.integers(8)
            if fault == "lost":
                del data[position]
            elif fault == "corrupted":
                data[position] ^= flipped_bit
            else:
                data.insert(position + 1, extra_byte)
        return bytes(data)

    return damage


def once_after(calls, action):
    """Return a cable filter that changes no data, but calls `action` once, in mid-run."""
    counter = itertools.count()

    def pass_on(data):
        if next(counter) == calls:
            action()
        return data

    return pass_on


def test_the_default_core_gives_the_models_answers():
    _, llrs = noisy(PacCode(), 2, 150)
    with BoardDecoder(Design(), "virtual") as board:
        assert agrees_with_model(board, llrs)
        assert board.retries == 0


def test_escaped_bytes_and_full_credits_need_no_retry():
    awkward_llrs = [protocol.FLAG, protocol.ESCAPE, protocol.FLAG ^ protocol.ESCAPE_MASK, -128]
    frames = np.random.default_rng(1).choice(awkward_llrs, (700, 32)).astype(np.int8)
    expected = ModelDecoder(SMALL).decode_quantized(frames)
    with BoardDecoder(SMALL, Cable()) as board:
        assert board.decode_quantized(frames).differences(expected).size == 0
        assert board.retries == 0


@pytest.mark.parametrize("direction", ["to_board", "to_host"])
@pytest.mark.parametrize("fault", ["lost", "corrupted", "extra"])
def test_damaged_bytes_end_in_a_retry(fault, direction):
    cable = Cable()
    with BoardDecoder(SMALL, cable) as board:
        setattr(cable, direction, damaging_filter(fault, 2e-3))
        assert agrees_with_model(board, LLRS[:150])
        assert board.retries > 0


def test_a_reset_in_mid_run_ends_in_a_retry():
    cable = Cable()
    with BoardDecoder(SMALL, cable) as board:
        cable.to_host = once_after(100, cable.press_reset)
        assert agrees_with_model(board, LLRS)
        assert board.retries > 0


def test_a_reset_during_a_test_changes_no_count():
    def run(cable):
        experiment = Experiment(design=SMALL, on="board")
        return simulate(experiment, [2], port=cable, errors=10**6, frames=3000)

    cable = Cable()
    resets = 0

    def lose_reply_and_reset(data):
        nonlocal resets
        resets += 1
        cable.press_reset()
        cable.to_host = unchanged
        return b""

    def spoil_next_read():
        cable.to_host = lose_reply_and_reset

    cable.to_board = once_after(4, spoil_next_read)
    assert run(cable) == run(Cable())
    assert resets == 1


def test_an_unplugged_port_is_an_error():
    cable = Cable()
    with BoardDecoder(SMALL, cable) as board:
        cable.to_host = once_after(100, cable.close)
        with pytest.raises(ToolError, match="was lost"):
            board.decode(LLRS)


@pytest.mark.parametrize("received", [b"", b"\x55" * 600], ids=["silence", "noise"])
def test_a_board_that_stops_answering_is_an_error(received):
    cable = Cable()
    with BoardDecoder(SMALL, cable) as board:
        cable.to_host = lambda data: received
        with pytest.raises(ToolError, match="no intact reply in 7 attempts"):
            board.decode(LLRS[:3])
        assert board.retries == 7  # one after each attempt


def test_an_overfull_buffer_and_stale_work_do_not_reach_the_next_program():
    header = protocol.REQUEST_HEADER.pack(protocol.Request.DECODE, 7)
    stale = protocol.frame_packet(header + bytes(32))
    larger_than_buffer = protocol.frame_packet(bytes([protocol.Request.DECODE]) + bytes(17_000))
    cable = Cable()
    cable.write(40 * stale + larger_than_buffer + stale[:20])
    cable.timeout = 0.065  # long enough to send all of that
    cable.read(10**6)
    cable.write(40 * stale)
    cable.read(100)
    with BoardDecoder(SMALL, cable) as board:
        assert agrees_with_model(board, LLRS[:20])


def test_another_design_is_refused():
    with pytest.raises(ToolError, match=rf"PAC\(32,13\) decoder, design {SMALL.id}, but"):
        BoardDecoder(SMALL.replace(delta=1), Cable())


def test_pyserial_drives_the_board_through_a_terminal():
    board_end, host_end = pty.openpty()
    tty.setraw(host_end)
    os.set_blocking(board_end, False)
    cable = Cable()
    cable.timeout = 1e-4
    stop = threading.Event()

    def bridge():
        while not stop.is_set():
            try:
                cable.write(os.read(board_end, 4096))
            except BlockingIOError:
                os.write(board_end, cable.read(4096))

    thread = threading.Thread(target=bridge)
    thread.start()
    try:
        with BoardDecoder(SMALL, os.ttyname(host_end)) as board:
            assert agrees_with_model(board, LLRS[:40])
            stop.set()
            thread.join()
            os.close(board_end)
            with pytest.raises(ToolError, match="was lost"):
                board.decode(LLRS[:1])
    finally:
        stop.set()
        cable.close()
        os.close(host_end)
