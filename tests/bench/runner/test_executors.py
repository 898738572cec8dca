"""Several processes, and a real Dask scheduler with two workers, on loopback."""

import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import neobench
import toy_models
from neobench.runner import executors
from neobench.store import Store
from toy import toy_cohort

VOTER = f"{toy_models.__file__}:Voter"


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


@pytest.fixture
def unbroken(workspace):
    toy_cohort(workspace, seconds=2)
    return Store().predictions(neobench.run("toy", VOTER))


@pytest.fixture
def fits(unbroken, tmp_path, monkeypatch):
    """The process and thread count of each fit so far."""
    (log := tmp_path / "log").touch()
    monkeypatch.setenv("TOY_LOG", str(log))
    return lambda: [line.split()[1:] for line in log.read_text().splitlines() if "fit" in line]


def test_processes_share_the_cores(unbroken, fits, monkeypatch):
    monkeypatch.setattr(executors, "cores", lambda: 6)
    entry = neobench.run("toy", VOTER, settings={"pause_s": 0.01}, jobs=2)
    pd.testing.assert_frame_equal(Store().predictions(entry), unbroken)
    assert {threads for _, threads in fits()} == {"3"}
    assert str(os.getpid()) not in {process for process, _ in fits()}


@pytest.fixture
def cluster(fits, tmp_path):
    def start(*arguments):
        common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *arguments, *common]
        started.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))

    started, file = [], tmp_path / "scheduler.json"
    try:
        start("scheduler", "--port", "0", "--scheduler-file", file)
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        for _ in range(2):
            start("worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", tmp_path)
        yield address, {str(process.pid): process for process in started}
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_a_dask_run_that_loses_a_worker_gives_the_same_predictions(unbroken, fits, cluster):
    address, processes = cluster
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(
            neobench.run, "toy", VOTER, settings={"pause_s": 0.6}, scheduler=address
        )
        victim = wait_for(lambda: fits() or (running.done() and running.result()))[0][0]
        processes[victim].kill()
        entry = running.result(180)
    pd.testing.assert_frame_equal(Store().predictions(entry), unbroken)
    assert len({process for process, _ in fits()}) == 2


def test_an_address_that_is_none_is_explained(unbroken):
    with pytest.raises(neobench.NeobenchError, match="No Dask scheduler answers"):
        neobench.run("toy", VOTER, seed=1, scheduler="carrier-pigeon://127.0.0.1:1")
