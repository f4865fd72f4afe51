"""A Dask cluster on the loopback address whose workers come and go."""

import threading

import pytest
from conftest import EXAMPLES
from test_batch import wait_for

from pathform.runs.jobs.job import Job
from pathform.runs.workers import cluster

distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")


def test_a_scheduler_without_workers_is_reported_and_waited_for(caplog, monkeypatch):
    monkeypatch.setattr(cluster, "_COUNT", 0.05)
    monkeypatch.setattr(cluster.Worker, "run", lambda self, job: {"status": f"ran {job.id}"})
    jobs = [Job(str(at), "arcs.csv", EXAMPLES / "commute" / "arcs.csv", "auto") for at in range(5)]
    local = {"host": "127.0.0.1", "protocol": "tcp", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    statuses, go_on = [], threading.Event()

    def work(address):
        for _, outcome in cluster.run_on_cluster(jobs, address):
            statuses.append(outcome["status"])
            go_on.wait()

    with distributed.LocalCluster(n_workers=0, threads_per_worker=1, processes=False, **local) as running:
        address = running.scheduler_address
        batch = threading.Thread(target=work, args=(address,), daemon=True)
        batch.start()
        wait_for(lambda: "has no workers; waiting with 5 jobs to do" in caplog.text)
        assert f"`dask worker {address}`" in caplog.text and not statuses
        running.scale(1)
        wait_for(lambda: statuses and "worker has joined" in caplog.text)
        running.scale(0)
        wait_for(lambda: "has lost all its workers; waiting with 4 jobs to do" in caplog.text)
        go_on.set()
        running.scale(1)
        wait_for(lambda: not batch.is_alive())
    assert sorted(statuses) == [f"ran {at}" for at in range(5)] and caplog.text.count("has no workers") == 1
