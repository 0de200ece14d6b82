"""The unchanged host driver against the board top, with faults on the cable between them."""

import errno
import fcntl
import os
import pty
import termios
import threading
import tty
from types import SimpleNamespace

import numpy as np
import pytest
import serial
from serial import serialposix
from support import noisy

from pacfano.boards import BoardDecoder, protocol
from pacfano.boards.host import ports
from pacfano.boards.host.virtual import VirtualPort, top_verilog
from pacfano.golden import Design, InputError, ModelDecoder, PacCode, ToolError
from pacfano.study import Experiment, simulate

SMALL = Design(PacCode(32, 13), lanes=2, llrs_per_beat=2, max_cycles=150)
_, LLRS = noisy(SMALL.code, 0, 400)


class Cable(VirtualPort):
    """Passes what the host writes through `up`, and what it reads through `down`."""

    def __init__(self, design=SMALL):
        super().__init__({"top.v": top_verilog(design)})
        self.up = self.down = lambda data: data

    def write(self, data):
        return super().write(self.up(data))

    def read(self, size):
        return self.down(super().read(size))


def agrees(board, llrs=LLRS):
    return not board.decode(llrs).differences(ModelDecoder(board.design).decode(llrs)).size


def damage(kind, rate):
    rng = np.random.default_rng(1)

    def apply(data):
        data = bytearray(data)
        for at in np.flatnonzero(rng.random(len(data)) < rate)[::-1]:
            extra = rng.choice([protocol.FLAG, protocol.ESCAPE, rng.integers(256)])
            changed = {"lost": [], "corrupted": [data[at] ^ 1 << rng.integers(8)]}
            data[at : at + 1] = changed.get(kind, [data[at], extra])
        return bytes(data)

    return apply


def after(calls, action):
    """A cable filter that does something once, in mid-run."""
    count = iter(range(10**9))
    return lambda data: (next(count) == calls and action(), data)[1]


def test_the_default_core_gives_the_models_answers():
    with BoardDecoder(Design(), "virtual") as board:
        assert agrees(board, noisy(PacCode(), 2, 150)[1]) and board.retries == 0


def test_escaped_bytes_and_full_credits_need_no_retry():
    frames = np.random.default_rng(1).choice([0x7E, 0x7D, 0x5E, -128], (700, 32)).astype(np.int8)
    with BoardDecoder(SMALL, Cable()) as board:
        found = board.decode_quantized(frames)
        assert not found.differences(ModelDecoder(SMALL).decode_quantized(frames)).size
        assert board.retries == 0


@pytest.mark.parametrize("way", ["up", "down"])
@pytest.mark.parametrize("kind", ["lost", "corrupted", "extra"])
def test_damaged_bytes_end_in_a_retry(kind, way):
    with BoardDecoder(SMALL, cable := Cable()) as board:
        setattr(cable, way, damage(kind, 2e-3))
        assert agrees(board, LLRS[:150]) and board.retries > 0


def test_a_reset_in_mid_run_ends_in_a_retry():
    with BoardDecoder(SMALL, cable := Cable()) as board:
        cable.down = after(100, cable.press_reset)
        assert agrees(board) and board.retries > 0


def test_a_reset_during_a_test_changes_no_count():
    experiment, limits = Experiment(design=SMALL, on="board"), {"errors": 10**6, "frames": 3000}
    clean = simulate(experiment, [2], port=Cable(), **limits)
    cable, resets = Cable(), []
    cable.up = after(4, lambda: setattr(cable, "down", lose))

    def lose(data):
        cable.press_reset()
        resets.append(1)
        cable.down = lambda data: data
        return b""

    assert simulate(experiment, [2], port=cable, **limits) == clean and resets


def test_an_unplugged_port_is_an_error():
    with BoardDecoder(SMALL, cable := Cable()) as board:
        cable.down = after(100, cable.close)
        with pytest.raises(ToolError, match="was lost"):
            board.decode(LLRS)


@pytest.mark.parametrize(
    "down", [lambda data: b"", lambda data: b"\x55" * 600], ids=["mute", "noise"]
)
def test_a_board_that_stops_answering_is_an_error(down):
    with BoardDecoder(SMALL, cable := Cable()) as board:
        cable.down = down
        with pytest.raises(ToolError, match="no intact reply"):
            board.decode(LLRS[:3])


def test_an_overfull_buffer_and_stale_work_do_not_reach_the_next_program():
    cable = Cable()
    stale = protocol.frame(protocol.REQUEST_HEADER.pack(protocol.Request.DECODE, 7) + bytes(32))
    cable.write(40 * stale + protocol.frame(b"\x02" + bytes(17_000)) + stale[:20])
    cable.timeout = 0.065
    cable.read(10**6)
    cable.write(40 * stale)
    cable.read(100)
    with BoardDecoder(SMALL, cable) as board:
        assert agrees(board, LLRS[:20])


def test_another_design_is_refused():
    with pytest.raises(ToolError, match=rf"PAC\(32,13\) decoder, design {SMALL.id}, but"):
        BoardDecoder(SMALL.replace(delta=1), Cable())


def test_pyserial_drives_the_board_through_a_terminal():
    board_end, host_end = pty.openpty()
    tty.setraw(host_end)
    os.set_blocking(board_end, False)
    cable, stop = Cable(), threading.Event()
    cable.timeout = 1e-4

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
            assert agrees(board, LLRS[:40])
            stop.set(), thread.join(), os.close(board_end)
            with pytest.raises(ToolError, match="was lost"):
                board.decode(LLRS[:1])
    finally:
        stop.set(), cable.close(), os.close(host_end)


@pytest.mark.parametrize("is_new_glibc", [False, True])
def test_every_rate_reaches_the_kernel(monkeypatch, is_new_glibc):
    def tcsetattr(descriptor, when, attributes, real=termios.tcsetattr):
        if is_new_glibc and attributes[4] == serialposix.BOTHER:
            raise termios.error(errno.EINVAL, "Invalid argument")
        real(descriptor, when, attributes)

    monkeypatch.setattr(termios, "tcsetattr", tcsetattr)
    ends = pty.openpty()
    with ports.open_port(os.ttyname(ends[1])) as port:
        for baud in protocol.BAUD_RATES:
            assert ports.set_baud(port, baud)
            settings = fcntl.ioctl(port.fd, serialposix.TCGETS2, bytes(44))
            assert int.from_bytes(settings[-4:], "little") == baud
    for end in ends:
        os.close(end)


def test_a_port_that_only_echoes_is_no_board():
    with pytest.raises(ToolError, match="no pacfano board answers"):
        BoardDecoder(SMALL, serial.serial_for_url("loop://"))


def test_finding_and_opening_ports(monkeypatch, tmp_path):
    def present(*found):
        names = "device", "vid", "pid", "location"
        listed = [SimpleNamespace(**dict(zip(names, port, strict=True))) for port in found]
        monkeypatch.setattr(ports.list_ports, "comports", lambda: listed)

    icebreaker = ("a", 0x403, 0x6010, "1-2:1.0"), ("b", 0x403, 0x6010, "1-2:1.1")
    present(*icebreaker, ("modem", 0x1234, 1, "1-3:1.0"))
    assert ports.find_port() == "b"
    present(*icebreaker, ("c", 0x403, 0x6015, "1-4"))
    with pytest.raises(InputError, match="b, c"):
        ports.find_port()
    present()
    with pytest.raises(ToolError, match="port='virtual'"):
        ports.find_port()
    with pytest.raises(ToolError, match="plug the board in"):
        ports.open_port(str(tmp_path / "ttyUSB9"))
