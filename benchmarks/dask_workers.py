"""The same twelve jobs on a loopback Dask cluster of two workers, against one of one worker.

The workers have four threads, as in the manual's SLURM recipe. Each job does a fixed amount of
arithmetic on one core, so two free cores are needed. Starting the cluster is not timed. The peer is
the same arithmetic in a plain pool of processes, which shows what a second core gives here.
"""

import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from distributed import LocalCluster
from harness import report, seconds

import neobench
from neobench.runner.run import run_seeds
from neobench_datasets.simulators import simulate

ADDITIONS = int(sys.argv[1]) if sys.argv[1:] else 150_000_000
SEEDS = 4


def busy(additions: int) -> type:
    class Busy:
        def fit(self, recordings, labels):
            sum(range(additions))

        def predict(self, recordings):
            return [1] * len(recordings)

    return Busy


def timed(workers: int) -> float:
    with LocalCluster(
        n_workers=workers, threads_per_worker=4, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        address = cluster.scheduler_address
        # Each worker imports neobench on its first job.
        neobench.run("tiny/3fold", busy(0), scheduler=address)
        return seconds(partial(run_seeds, "tiny/3fold", busy(ADDITIONS), SEEDS, scheduler=address))


def plain(workers: int) -> float:
    with ProcessPoolExecutor(workers) as pool:
        return seconds(lambda: list(pool.map(sum, [range(ADDITIONS)] * 3 * SEEDS)))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NEOBENCH_HOME"] = folder
        simulate("hie", "tiny", subjects=6, minutes=5)
        one, two = timed(1), timed(2)
    report(
        ratio=one / two,
        plain_pool_ratio=plain(1) / plain(2),
        one_worker_s=one,
        two_workers_s=two,
        jobs=3 * SEEDS,
    )


if __name__ == "__main__":
    main()
