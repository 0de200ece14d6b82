"""Error-rate runs: their counts, their files, and the workers that they run on."""

import csv
import os
import signal
import subprocess
import sys
import threading
import time
import tracemalloc
from dataclasses import fields, replace
from types import SimpleNamespace

import numpy as np
import pytest
from distributed import Client, LocalCluster
from scipy import stats

from pacfano import optimize
from pacfano.golden import Crc, Decoded, Design, InputError, ModelDecoder, PacCode, ToolError
from pacfano.study import Experiment, Failures, Tally, cluster, load_results, simulate
from pacfano.study.workers import open_workers

SMALL = Experiment(design=Design(PacCode(32, 16), max_cycles=120), seed=5)
UNREACHABLE = 10**9  # with this goal for the errors, only the limit on the frames ends a run


def local_cluster(workers):
    return LocalCluster(
        host="127.0.0.1", n_workers=workers, threads_per_worker=1, dashboard_address=None
    )


def test_the_counts_are_those_of_decoding_the_frames_one_by_one():
    tally = simulate(SMALL, [1.0], errors=UNREACHABLE, frames=5000).points[1.0]
    data, llrs = map(np.concatenate, zip(*SMALL.frames(1.0, 0, 5000), strict=True))
    result = ModelDecoder(SMALL.design).decode(llrs)
    assert len(np.unique(llrs, axis=0)) == tally.frames == 5000
    assert tally.frame_errors == result.frame_errors(data).sum() > tally.gave_up > 0
    assert tally.gave_up == result.gave_up.sum()
    assert tally.bit_errors == (result.bits != data).sum()
    assert tally.work_mean == result.cycles.mean()
    assert tally.work_percentile(90) == np.percentile(result.cycles, 90, method="inverted_cdf")
    assert tally.failures == tuple(np.flatnonzero(result.frame_errors(data))[:100])


def test_a_sum_of_tallies_drops_no_count():
    ones = Tally(**{field.name: 1 for field in fields(Tally) if field.type is int})
    tally = replace(ones, work_histogram={1: 1}, failures=(0,), errors_by_buffer={1: 1})
    assert Tally() + tally == tally == tally + Tally()


def test_the_counts_depend_on_the_seed_and_not_on_the_workers():
    points = simulate(SMALL, [2, 4], workers=1).points
    assert points == simulate(SMALL, [4, 2], workers=5).points
    assert points != simulate(replace(SMALL, seed=6), [2, 4]).points
    assert all(100 <= tally.frame_errors < 260 for tally in points.values())


@pytest.mark.heavy
def test_the_rtl_gives_the_counts_of_the_model():
    assert simulate(replace(SMALL, on="rtl"), [2, 4]).points == simulate(SMALL, [2, 4]).points


def test_a_slow_batch_is_counted_before_faster_later_ones():
    def sleep(seconds):
        time.sleep(seconds)
        return seconds

    delays = [0.2, 0.0, 0.1, 0.0]
    with open_workers(4) as pool:
        assert list(pool.in_order(sleep, [(delay,) for delay in delays])) == delays


@pytest.mark.parametrize("name", ["run.csv", "run.json"])
def test_a_run_resumes_from_its_file(tmp_path, name):
    path = tmp_path / name
    experiment = Experiment(design=SMALL.design, decoder="list", list_size=2, crc=Crc(0x61))
    simulate(experiment, [1, 3], errors=UNREACHABLE, frames=700, outputs=[path])
    resumed = simulate(experiment, [3], errors=UNREACHABLE, frames=3000, outputs=[path])
    assert resumed == load_results(path) and resumed.points[1].frames == 700
    assert resumed.points[3] == simulate(experiment, [3], errors=UNREACHABLE, frames=3000).points[3]
    with pytest.raises(InputError, match="differs in seed"):
        simulate(replace(experiment, seed=2), [3], outputs=[path])
    assert resumed == load_results(path)


@pytest.mark.heavy
@pytest.mark.parametrize(("stop_signal", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_a_stopped_command_resumes_to_the_same_counts(tmp_path, stop_signal, status):
    path = tmp_path / "run.csv"
    command = "-m pacfano.cli simulate --ebn0 3 --errors 1e9 --frames 1e7 --workers 1 -o"
    process = subprocess.Popen(
        [sys.executable, *command.split(), path],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not path.exists() and process.poll() is None:
        time.sleep(0.01)
    process.send_signal(stop_signal)
    _, stderr = process.communicate()
    assert b"Traceback" not in stderr and process.returncode == status
    stopped_at = load_results(path).points[3].frames
    assert 0 < stopped_at < 1e7

    frames = stopped_at + 70_000  # more than two batches of the largest size
    resumed = simulate(Experiment(), [3], errors=UNREACHABLE, frames=frames, outputs=[path])
    assert resumed == simulate(Experiment(), [3], errors=UNREACHABLE, frames=frames)
    assert next(csv.DictReader(path.read_text().splitlines()))["frames"] == str(frames)


@pytest.mark.heavy
def test_a_cluster_that_loses_a_worker_gives_the_same_counts():
    limits = {"errors": UNREACHABLE, "frames": 600_000}
    killed = []
    with local_cluster(workers=2) as local, Client(local) as client:
        victim, _ = client.run(os.getpid).values()

        def kill_once(point, tally, final):
            # By now both workers hold batches, and further batches are yet to be submitted.
            if tally.frames > 10_000 and not killed:
                os.kill(victim, signal.SIGKILL)
                killed.append(victim)

        address = local.scheduler_address
        results = simulate(SMALL, [4], scheduler=address, progress=kill_once, **limits)
        best = optimize(SMALL.design, 3, budget=0.01, scheduler=address)
    assert killed and results == simulate(SMALL, [4], **limits)
    assert best == optimize(SMALL.design, 3, budget=0.01)


@pytest.mark.heavy
def test_a_cluster_is_watched_for_its_size_and_its_versions(monkeypatch):
    def change_the_version():
        __import__("pacfano").__version__ = "0.0.1"

    def hide_the_package():
        __import__("sys").modules["pacfano"] = None

    with local_cluster(workers=1) as local, Client(local) as client:
        address = local.scheduler_address
        with open_workers(scheduler=address) as pool:
            assert pool.count() == 1
            local.scale(2)
            client.wait_for_workers(2)
            time.sleep(1)  # the cluster is polled once a second
            assert pool.count() == 2

        worker, _ = client.nthreads()
        client.run(change_the_version, workers=[worker])
        with pytest.raises(ToolError, match=f"worker {worker} has pacfano 0.0.1"):
            simulate(SMALL, 1, scheduler=address)
        client.run(hide_the_package, workers=[worker])
        with pytest.raises(ToolError, match=f"worker {worker} has no pacfano"):
            simulate(SMALL, 1, scheduler=address)

        local.scale(0)
        while client.nthreads():
            time.sleep(0.1)
        with pytest.raises(ToolError, match="time_limit has passed, and the Dask cluster has no"):
            simulate(SMALL, 1, scheduler=address, time_limit=0.5)

        monkeypatch.setattr("pacfano.__version__", "0.0.1")  # the scheduler is in this process
        with pytest.raises(ToolError, match="scheduler has pacfano 0"):
            simulate(SMALL, 1, scheduler=address)


@pytest.mark.heavy
def test_a_cluster_that_grows_on_demand_is_waited_for(monkeypatch):
    """The cluster starts its first worker only after an hour, by the clock that pacfano reads."""
    clock = SimpleNamespace(monotonic=time.monotonic)
    monkeypatch.setattr(cluster, "time", clock)
    warnings = []
    with local_cluster(workers=0) as local:
        submit = cluster.Cluster.submit

        def submit_an_hour_ago(*arguments):
            clock.monotonic = lambda: time.monotonic() + 3600
            return submit(*arguments)

        def grow(warning):
            warnings.append(warning)
            local.adapt(minimum=0, maximum=1, interval="100ms")

        monkeypatch.setattr(cluster.Cluster, "submit", submit_an_hour_ago)
        monkeypatch.setattr(cluster, "warn", grow)
        results = simulate(SMALL, 1, scheduler=local.scheduler_address)
    assert results == simulate(SMALL, 1)
    assert len(warnings) == 1 and "waiting until one starts" in warnings[0]


def test_two_runs_on_one_file_keep_each_others_points(tmp_path):
    path = tmp_path / "run.csv"

    def run_other_points_meanwhile(point, tally, final):
        if point == 1 and final:
            simulate(SMALL, [3, 4], outputs=path)

    simulate(SMALL, [1, 2], outputs=path, progress=run_other_points_meanwhile)
    assert load_results(path) == simulate(SMALL, [1, 2, 3, 4])


def test_points_that_differ_by_rounding_are_one(tmp_path):
    simulate(SMALL, [1.1, 1.2, 1.3], outputs=tmp_path / "run.csv")
    points = np.arange(1, 1.35, 0.1)
    results = simulate(SMALL, points, outputs=tmp_path / "run.csv")
    assert points[2] != 1.2 and results.ebn0_db.tolist() == [1, 1.1, 1.2, 1.3]
    assert results.points[points[2]] is results.points[1.2]


@pytest.mark.heavy
def test_memory_does_not_grow_with_the_frames():
    def peak_bytes(frames):
        tracemalloc.start()
        simulate(SMALL, [1], errors=UNREACHABLE, frames=frames, workers=1)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return peak

    # The workers of an earlier test may still be finishing a batch, whose memory would count too.
    for thread in threading.enumerate():
        if thread.name.startswith("ThreadPoolExecutor"):
            thread.join(timeout=10)
    peak_bytes(100)  # the first run loads the kernels
    assert peak_bytes(1_000_000) < 1.2 * peak_bytes(100_000)


def test_saved_failures_fail_again(tmp_path):
    results = simulate(SMALL, [2, 3], errors=20)
    Failures.of(results).save(tmp_path / "bad.npz")
    failures = Failures.load(tmp_path / "bad.npz")
    assert len(failures.data) == sum(tally.frame_errors for tally in results.points.values())
    decoder = ModelDecoder(failures.experiment.design)
    assert decoder.decode(failures.llrs).frame_errors(failures.data).all()


def test_the_intervals_cover_the_truth():
    assert Tally(1000, 7).fer_interval == pytest.approx(stats.binomtest(7, 1000).proportion_ci())

    # One frame in a hundred has a burst of errors, whose density is uniform from 0 to 1.
    true_ber = 0.005
    rng = np.random.default_rng(1)
    sent = np.zeros((2000, 20), np.uint8)
    covered = 0
    for _ in range(300):
        has_burst = rng.random(2000) < 0.01
        density = np.where(has_burst, rng.random(2000), 0)
        result = Decoded.empty(*sent.shape)
        result.bits[:] = rng.random(sent.shape) < density[:, None]
        low, high = Tally.of(result, sent).ber_interval(20)
        if low <= true_ber <= high:
            covered += 1
    assert 275 <= covered < 300
