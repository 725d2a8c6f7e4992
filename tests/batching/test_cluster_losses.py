"""The workers are threads here, and die by being struck off, which spares starting processes."""

import time
from pathlib import Path

import dask
import pandas as pd
import pytest
from distributed import LocalCluster, get_worker

from regreport.batching import cluster as on_cluster
from regreport.batching.task import run_task
from tests.support import call, sound, with_groups


@pytest.fixture
def cluster():
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            processes=False,
            protocol="tcp://",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
        ) as started,
    ):
        yield started


@pytest.fixture
def arguments(cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with_groups(sound(80, 1), "abcd").to_csv("d.csv", index=False)
    flags = ["--by", "g", "--out-dir", "out", "--format", "json", "--scheduler", cluster.scheduler_address]
    return ["batch", "y ~ x1", "d.csv", *flags]


def kill_this_worker(cluster):
    """As the scheduler sees a crash."""
    address = get_worker().address
    cluster.sync(cluster.scheduler.remove_worker, address, stimulus_id="crash", expected=False)


def add_worker(cluster):
    cluster.scale(len(cluster.worker_spec) + 1)


def test_a_dataset_that_kills_workers_takes_no_other_with_it(cluster, arguments, monkeypatch):
    deaths = []

    def deadly(task):
        if task.name == "a":
            while not deaths and sum(len(w.processing) for w in cluster.scheduler.workers.values()) < 2:
                time.sleep(0.01)  # Until an innocent dataset is queued behind it.
            deaths.append(task.name)
            kill_this_worker(cluster)
            add_worker(cluster)
        return run_task(task)

    monkeypatch.setattr(on_cluster, "run_task", deadly)
    done = call(*arguments)
    errors = pd.read_csv("out/summary.csv").set_index("dataset").error.dropna()
    assert done.returncode == 3 and errors.index.tolist() == ["a"] and "died" in errors["a"]
    assert len(deaths) == 2


def test_without_workers_a_batch_stops_and_a_rerun_finishes(cluster, arguments, monkeypatch):
    def leaving(task):
        if task.name == "c":
            address = get_worker().address
            cluster.sync(cluster.scheduler.remove_worker, address, stimulus_id="left", expected=True)
        return run_task(task)

    with monkeypatch.context() as patch:
        patch.setattr(on_cluster, "run_task", leaving)
        patch.setattr(on_cluster, "_WORKER_SECONDS", 2)
        patch.setattr(on_cluster, "_RESTART_SECONDS", 0)
        stopped = call(*arguments, "--jobs", 1)
    assert stopped.returncode == 2 and "Waiting up to 2 seconds" in stopped.stderr
    assert "no workers for 2 seconds" in stopped.stderr
    summary = pd.read_csv("out/summary.csv")
    assert sorted(summary.report.dropna()) == sorted(p.name for p in Path("out").glob("*.json"))
    assert summary.dataset[summary.error.str.contains("stopped", na=False)].tolist() == ["c", "d"]
    add_worker(cluster)
    finished = call(*arguments)
    assert finished.returncode == 0 and "2 up to date" in finished.stdout


def test_a_lost_scheduler_is_blamed_on_no_dataset(cluster, arguments, monkeypatch):
    def last(task):
        if task.name == "b":
            for stream in list(cluster.scheduler.client_comms.values()):
                cluster.loop.add_callback(stream.abort)
        return run_task(task)

    monkeypatch.setattr(on_cluster, "run_task", last)
    done = call(*arguments, "--jobs", 1)
    assert done.returncode == 2 and "went away" in done.stderr and "could not run" not in done.stderr
    assert Path("out/a.json").exists()


def test_a_worker_with_other_code_is_named(arguments, monkeypatch):
    def version():
        try:
            get_worker()
        except ValueError:
            return "0.2.0+client"
        return "0.2.0+worker"

    monkeypatch.setattr(on_cluster, "code_version", version)
    done = call(*arguments)
    assert done.returncode == 2 and "0.2.0+client (it has 0.2.0+worker)" in " ".join(done.stderr.split())
    assert not list(Path("out").glob("*.json"))
