"""Every decoder stops soon after Ctrl-C, and no work goes on once a run is over."""

import os
import signal
import sys
import threading
import time
import warnings
from concurrent.futures import CancelledError
from contextlib import suppress

import numpy as np
import pytest

from pacfano import Design, ModelDecoder, PacCode, simulate
from pacfano.cli.main import main
from pacfano.common import jit, tools
from pacfano.common.threads import thread_pool
from pacfano.golden import Awgn, FloatFanoDecoder, ListDecoder
from pacfano.golden.floating.fano_rules import MOVES_PER_CALL
from pacfano.golden.paper import TreeCode

CODE = PacCode(256, 64, profile="cutoff")
LONGEST_DESIGN = Design(CODE, max_cycles=2**24 - 1)

# Each of these takes many seconds for 4,000 frames of noise.
DECODE = {
    "fixed": lambda llrs: ModelDecoder(LONGEST_DESIGN).decode(llrs),
    "fano": lambda llrs: FloatFanoDecoder(CODE, Awgn(0.1), max_visits=10**8).decode(llrs),
    "list": lambda llrs: ListDecoder(CODE, 256, states=2).decode(llrs),
    "tree": lambda llrs: TreeCode.random(0.5, 256, np.random.default_rng(1)).decode(llrs, 10**8),
}


def processor_seconds_after_ctrl_c(work):
    """Press Ctrl-C during `work`. Unlike the time on the wall, the result ignores other load."""
    pressed = []

    def press():
        pressed.append(time.process_time())
        os.kill(os.getpid(), signal.SIGINT)

    # A test run in the background of a shell inherits a SIGINT that is ignored.
    earlier_handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.2, press)
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            work()
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, earlier_handler)
    return time.process_time() - pressed[0]


@pytest.mark.heavy
@pytest.mark.parametrize("name", DECODE)
def test_a_decoder_stops_on_ctrl_c_and_when_it_is_cancelled(name):
    decode = DECODE[name]
    clean_frames = np.full((16, 256), 9.0)
    decode(clean_frames)  # this compiles the model's forward pass,
    decode(clean_frames[:1])  # and this its search
    noise = np.random.default_rng(1).normal(0, 4, (4000, 256))
    assert processor_seconds_after_ctrl_c(lambda: decode(noise)) < 1

    with thread_pool(1) as submit:
        call = submit(decode, noise)
        time.sleep(0.1)
        cancelled = time.process_time()
        call.cancel()
        with pytest.raises(CancelledError):
            call.result()
    assert time.process_time() - cancelled < 1


def test_ctrl_c_is_not_lost_while_a_kernel_is_compiled(tmp_path, monkeypatch):
    is_over = threading.Event()

    def compile_as_llvm_does(*_):
        with suppress(KeyboardInterrupt):
            is_over.wait(5)
        raise RuntimeError("the kernel is never needed")

    monkeypatch.setattr(jit, "_cache_folder_for", lambda layer: str(tmp_path))
    monkeypatch.setattr(jit._KernelCache, "load_overload", compile_as_llvm_does)
    try:
        assert processor_seconds_after_ctrl_c(jit.kernel(lambda: 0)) < 1
    finally:
        is_over.set()


def test_a_search_that_pauses_gives_what_it_gave_in_one_piece():
    """The counts are those of release 0.2.0, whose searches never paused.

    The exact f and the bias round differently on different processors, and that release too then
    counts one visit more or less. So each frame is also decoded alone, and must take exactly the
    same visits. Its pauses then fall elsewhere.
    """
    noise = np.random.default_rng(1).normal(1, 2, (6, 128))
    decoder = FloatFanoDecoder(PacCode(128, 64), Awgn(0.8), max_visits=300_000)
    fano = decoder.decode(noise)
    tree = TreeCode.random(0.5, 128, np.random.default_rng(1)).decode(noise + 0.2, 10**6)
    assert min(fano.cycles.max(), tree.cycles.max()) > MOVES_PER_CALL
    assert fano.cycles == pytest.approx([300000, 300000, 64469, 161465, 99251, 76922], abs=1)
    assert fano.bits.sum() == 122
    assert fano.cycles.tolist() == [decoder.decode(frame).cycles[0] for frame in noise]
    assert tree.cycles.tolist() == [1000000, 1000000, 1000000, 505281, 1000000, 1000000]


@pytest.mark.heavy
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_no_thread_works_on_after_a_run_has_its_errors():
    before = set(threading.enumerate())
    simulate(CODE, -5, decoder="fano", max_visits=30_000, errors=1, workers=4)
    finished = time.process_time()
    for thread in set(threading.enumerate()) - before:
        thread.join()
    assert time.process_time() - finished < 0.15


def test_a_tool_ends_with_the_pool_that_started_it(tmp_path):
    program = "import os, time; os.mkdir('started'); time.sleep(30)"
    # As with g++ and its cc1plus, a child of the tool does the work, and holds the output open.
    command = ["sh", "-c", '"$@"; true', "sh", sys.executable, "-S", "-c", program]

    def run_in_a_pool_of_its_own():
        with thread_pool(1) as submit:
            submit(tools.run, command, tmp_path).result()

    with suppress(KeyboardInterrupt), thread_pool(1) as submit:
        call = submit(run_in_a_pool_of_its_own)
        while not any(tmp_path.iterdir()):
            time.sleep(0.01)
        raise KeyboardInterrupt
    # The call can end only when every process has closed the output.
    assert isinstance(call.exception(timeout=5), CancelledError)


@pytest.mark.parametrize("command", ["code -N 8", "code -N 0", "--version", "--no-such-flag"])
def test_main_leaves_the_process_as_it_was(command):
    def state():
        handlers = [signal.getsignal(number) for number in signal.valid_signals()]
        return handlers, list(warnings.filters), warnings.showwarning, dict(os.environ), os.getcwd()

    def own_handler(number, frame):
        raise AssertionError("no signal was sent")

    with suppress(SystemExit):
        main(command.split())  # the libraries that this imports add warning filters of their own
    earlier_handler = signal.signal(signal.SIGTERM, own_handler)
    try:
        before = state()
        with suppress(SystemExit):
            main(command.split())
        assert state() == before
    finally:
        signal.signal(signal.SIGTERM, earlier_handler)


def test_main_runs_in_any_thread():
    with thread_pool(1) as submit:
        assert submit(main, ["code", "-N", "8"]).result() == 0


def test_main_leaves_a_closed_pipe_to_its_caller(monkeypatch):
    read_end, write_end = os.pipe()
    os.close(read_end)
    pipe = os.fstat(write_end)
    with suppress(BrokenPipeError), open(write_end, "w", buffering=1) as output:
        monkeypatch.setattr(sys, "stdout", output)
        assert main(["code", "-N", "8"]) == 0
        assert os.path.samestat(os.fstat(write_end), pipe)
